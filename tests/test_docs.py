"""The manual's examples run, its links lead somewhere, and its pictures have their scripts."""

import re
import runpy
import shlex
import shutil

import pytest
from click.shell_completion import ShellComplete
from support import ROOT, SAMPLE_DATA, run_cli

import geopoints as gp
from geopoints._cli.main import cli
from geopoints._design.methods.catalog import METHODS
from geopoints._qgis.bundle import descriptions
from geopoints.models._catalog import CATALOG

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md")), *sorted(DOCS.glob("reference/*.md"))]
SCRIPTS = sorted(DOCS.glob("figures/[!_]*.py"))
# The tests in design/ and qgis/ run these.
RUN_ELSEWHERE = {"sampling", "tutorial-forest-inventory", "qgis"}
# A block of code and, if it follows at once, a block of what the code prints.
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.M)
SIMULATE_FOR_LONG = {"analysis", "cell-process-lesson", "marks", "trying-designs"}


def read(path):
    return path.read_text("utf-8")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] if page.stem in SIMULATE_FOR_LONG else [])
        for page in PAGES
        if page.stem not in RUN_ELSEWHERE and EXAMPLE.search(read(page))
    ],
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


def test_every_picture_is_shown_and_has_a_script_that_draws_it():
    pictures = {path.name for path in DOCS.glob("images/*")}
    assert pictures == set(re.findall(r"images/([\w-]+\.png)", "".join(map(read, PAGES))))
    drawing = "".join(map(read, [*SCRIPTS, DOCS / "gallery.md"]))
    assert {name for name in pictures if f'{name}"' not in drawing} == set()


def test_the_tables_of_fits_processes_and_methods_are_complete():
    named = {
        "analysis.md": [
            f'"{model._name}"' for model in CATALOG.values() if getattr(model, "_fitting", None)
        ],
        "processes.md": list(CATALOG),
        "sampling-methods.md": list(METHODS),
    }
    for page, names in named.items():
        first_cells = " ".join(re.findall(r"^\| (.*?) \|", read(DOCS / page), re.MULTILINE))
        assert names and [name for name in names if f"`{name}`" not in first_cells] == []


def test_the_sample_data_can_be_had_with_no_clone(tmp_path):
    for _ in range(2):
        assert run_cli("example", tmp_path).exit_code == 0
    assert (
        gp.read_window(tmp_path / "forest.shp").area
        == gp.read_window(gp.example("forest.shp")).area
    )
    (tmp_path / "plots.csv").write_text("mine")
    assert "--overwrite" in run_cli("example", tmp_path).stderr
    assert read(tmp_path / "plots.csv") == "mine"
    with pytest.raises(gp.InputError, match=r"forest\.gpkg"):
        gp.example("../pyproject.toml")


def test_a_slip_in_a_name_gets_the_right_one():
    assert "Did you mean 'analyse'?" in run_cli("analyze").stderr
    for function in (gp.sample, gp.uniform, gp.envelope, gp.models.Uniform(5).simulate):
        with pytest.raises(TypeError, match="Give the seed as rng"):
            function(None, seed=1)


def test_the_shell_can_complete_commands_and_options():
    def offered(*words):
        completion = ShellComplete(cli, {}, "geopoints", "_GEOPOINTS_COMPLETE")
        return [item.value for item in completion.get_completions(list(words[:-1]), words[-1])]

    assert offered("sam") == ["sample", "sample-size"] and offered("sample", "--meth") == [
        "--method"
    ]


def test_a_raster_shows_as_a_picture_in_a_notebook():
    assert gp.Raster.read(gp.example("habitat.tif"))._repr_png_().startswith(b"\x89PNG")
