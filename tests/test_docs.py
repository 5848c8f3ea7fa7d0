"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest
from support import ROOT, SAMPLE_DATA, run_cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The other pages' examples are run by the tests of their own subjects.
RUN_HERE = [
    "README",
    "processes",
    "simulating",
    "spatstat",
    "large-jobs",
    "reading-points",
    "writing",
    "run-record",
    "frames",
]


@pytest.mark.parametrize("page", [p for p in PAGES if p.stem in RUN_HERE], ids=lambda p: p.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(SAMPLE_DATA, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"```(python|sh)\n(.*?)```", page.read_text("utf-8"), re.DOTALL), {}
    assert blocks
    for language, code in blocks:
        if language == "python":
            exec(code, names)
            continue
        for arguments in re.findall(
            r"(?:^|bin/)geopoints (.*)", code.replace("\\\n", ""), re.MULTILINE
        ):
            result = run_cli(*shlex.split(arguments))
            assert result.exit_code == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
