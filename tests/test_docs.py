"""The manual's examples run, its links lead somewhere, and its pictures have their scripts."""

import re
import runpy
import shlex
import shutil

import pytest
from support import ROOT, SAMPLE_DATA, run_cli

from geopoints._qgis.bundle import descriptions

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md")), *sorted(DOCS.glob("reference/*.md"))]
SCRIPTS = sorted(DOCS.glob("figures/[!_]*.py"))
# The tests in design/ and qgis/ run these.
RUN_ELSEWHERE = {"sampling", "tutorial-forest-inventory", "qgis"}
# A block of code and, if it follows at once, a block of what the code prints.
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.M)


def read(path):
    return path.read_text("utf-8")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.stem not in RUN_ELSEWHERE and EXAMPLE.search(read(page))],
    ids=lambda page: page.stem,
)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(SAMPLE_DATA, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code, shown in EXAMPLE.findall(read(page)):
        if language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        else:
            printed = ""
            for arguments in re.findall(
                r"(?:^|bin/)geopoints (.*)", code.replace("\\\n", ""), re.M
            ):
                result = run_cli(*shlex.split(arguments))
                assert result.exit_code == 0, result.stderr
                printed += result.stdout
        if shown:
            assert printed == shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    assert "../shared" not in read(page)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(file), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_the_qgis_walk_uses_the_labels_of_the_dialogs():
    labels = {each.title: {control.label for control in each.controls} for each in descriptions()}
    steps = [step for step in read(DOCS / "walk-qgis.md").split("\n## ") if "| field |" in step]
    assert steps
    for step in steps:
        title = re.search(r"[Oo]pen \*\*(.*?)\*\*", step)[1]
        fields = re.findall(r"^\| (.*?) \|", step, re.MULTILINE)[2:]
        assert set(fields) <= labels[title]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_figure_script_loads_and_uses_names_that_exist(script, monkeypatch):
    """Drawing every picture would be slow, and would change the files of the checkout."""
    monkeypatch.syspath_prepend(script.parent)
    names = runpy.run_path(str(script))
    for module, name in re.findall(r"(?<![\w.])(gp|models)\.(\w+)", read(script)):
        assert hasattr(names[module], name), name


def test_every_picture_is_in_the_gallery_with_its_script():
    pictures_of = runpy.run_path(str(DOCS / "reference/generated_pages.py"))["pictures_of"]
    drawn = [name for script in SCRIPTS for name in pictures_of(script)]
    pictures = [path.name for path in DOCS.glob("images/*") if not path.name.startswith("qgis-")]
    assert sorted(drawn) == sorted(pictures)
