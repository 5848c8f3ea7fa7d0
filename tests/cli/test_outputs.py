"""A command's outputs are checked before the work, and all are written or none is."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import click
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame
from support import first_is_quick, run_cli

import geopoints as gp
from geopoints._cli import outputs
from geopoints._cli.main import cli
from geopoints._io.write import atomic, geopackage_file

#: Every command that can write several files. Each path under one/ or two/ is an output.
COMMANDS = {
    "simulate": "simulate thomas area.gpkg --kappa 1/ha --sigma 9 --mu 3 --return-parents "
    "-o one/a.shp --plot two/a.svg",
    "simulate streamed": "simulate lgcp area.gpkg --intensity 9/ha --variance 1 --scale 90 "
    "-o one/a.parquet --return-field two/a.tif",
    "simulate streamed to a layer": "simulate lgcp area.gpkg --intensity 9/ha --variance 1 "
    "--scale 90 -o one/project.gpkg --return-field two/a.tif",
    "simulate thin": "simulate thin trees.gpkg --p 0.5 -o one/project.gpkg --plot two/a.svg",
    "sample": "sample area.gpkg --n 5 -o one/project.gpkg -o two/project.gpkg -o one/a.gpkg "
    "-o two/a.csv --plot one/a.svg --report two/a.html",
    "check": "check trees.gpkg area.gpkg --plot one/a.svg --report two/a.html",
    "estimate": "estimate trees.gpkg --column height -o one/a.csv --report two/a.html",
    "accuracy": "accuracy trees.gpkg --reference kind --mapped kind -o one/a.csv "
    "--report two/a.html",
    "evaluate-design": "evaluate-design area.gpkg --population count --nsim 2 --design=--n=5 "
    "-o one/a.csv --plot two/a.svg",
    "dot-density": "dot-density area.gpkg --columns count -o one/a.gpx --plot two/a.svg",
    "jitter": "jitter trees.gpkg --r 5 -o one/a.fgb --plot two/a.svg",
    "analyse": "analyse trees.gpkg area.gpkg -o one/a.csv --plot two/a.svg",
    "test": "test trees.gpkg area.gpkg --nsim 9 -o one/a.csv --plot two/a.svg",
    "density": "density trees.gpkg area.gpkg --resolution 20 -o one/a.tif --plot two/a.svg",
    "relative-risk": "relative-risk trees.gpkg area.gpkg --by kind --case oak --bandwidth 90 "
    "--resolution 20 -o one/a.tif --plot two/a.svg",
    "fit": "fit trees.gpkg area.gpkg --model poisson --covariate slope.tif --resolution 20 "
    "--predict one/a.tif --residuals two/a.tif --plot two/a.svg",
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder, bounds = tmp_path_factory.mktemp("project"), (5e5, 6e6, 5e5 + 300, 6e6 + 300)
    area = GeoDataFrame({"count": [9]}, geometry=[shapely.box(*bounds)], crs=32633)
    area.to_file(folder / "area.gpkg")
    trees = gp.sample(area, 40, rng=1).assign(kind=["oak", "=ash"] * 20, height=range(40))
    gp.write(trees, folder / "trees.gpkg")
    gp.write(gp.Raster([[1, 2], [3, 4]], bounds, 32633), folder / "slope.tif")
    for name in ("one", "two"):
        (folder / name).mkdir()
        gp.write(trees, folder / name / "project.gpkg", layer="kept")
    return folder


@pytest.fixture(autouse=True)
def in_project(project, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(project, tmp_path / "project"))
    monkeypatch.setattr("geopoints._cli.results.STREAMED_FROM", 1)


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def refuse(patch, path):
    """As when another program holds a file: nothing can take its place, or commit to it."""
    path, replace, create, connect = path.resolve(), Path.replace, atomic._create, sqlite3.connect

    def unless_held(move):
        def guarded(source, target):
            if target == path and source.parent.suffix == ".partial":
                raise PermissionError(13, "Access is denied")
            return move(source, target)

        return guarded

    class Held(sqlite3.Connection):
        def execute(self, statement, *values):
            if statement.startswith("BEGIN"):
                raise sqlite3.OperationalError("database is locked")
            return super().execute(statement, *values)

    def connecting(name, **options):
        is_held = name == geopackage_file._uri(path, "rw")
        return connect(name, **options, factory=Held if is_held else sqlite3.Connection)

    patch.setattr(Path, "replace", unless_held(replace))
    patch.setattr(atomic, "_create", unless_held(create))
    patch.setattr(sqlite3, "connect", connecting)


def test_every_command_with_several_outputs_is_tried():
    def writes_several(command):
        if isinstance(command, click.Group):
            return any(map(writes_several, command.commands.values()))
        return len({each.name for each in command.params} & {"output", "plot", "report"}) > 1

    names = cli.list_commands(None)
    several = {name for name in names if writes_several(cli.get_command(None, name))}
    assert several | {"fit"} == {words.split()[0] for words in COMMANDS.values()}


@first_is_quick("name", COMMANDS)
def test_whichever_output_fails_nothing_changes(name, monkeypatch):
    words = [*COMMANDS[name].split(), "--overwrite"]
    paths = [Path(word) for word in words if word.startswith(("one/", "two/"))]
    # Drawing takes most of the time, and the commands' own tests look at their pictures.
    monkeypatch.setattr(outputs, "_write_picture", lambda _, path: path.write_text("new"))
    for _ in ("new files", "files that are replaced"):
        before = everything()
        for path in paths:
            with monkeypatch.context() as patch:
                refuse(patch, path)
                done = run_cli(*words)
            assert done.exit_code == 2 and "Wrote" not in done.output
            assert path.name in done.stderr and "Nothing was changed" in done.stderr
            assert everything() == before
        assert run_cli(*words).exit_code == 0
        assert all(path.read_bytes() != before.get(path) for path in paths)
        assert not list(Path().rglob(".geopoints*"))
        for path in paths:
            if path.suffix != ".gpkg":
                path.write_text("old")


def test_a_picture_that_cannot_be_drawn_stops_the_sites(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = everything()
    monkeypatch.setattr(outputs, "_write_picture", full)
    assert "No space left on device. Nothing was" in run_cli(*COMMANDS["sample"].split()).stderr
    assert everything() == before


def failing_commit(monkeypatch, folder, error, committed=False):
    class Failing(sqlite3.Connection):
        def commit(self):
            if f"{folder}/project" not in self.name or committed:
                super().commit()
            if f"{folder}/project" in self.name:
                raise error

    def connecting(name, connect=sqlite3.connect, **options):
        database = connect(name, **options, factory=Failing)
        database.name = str(name)
        return database

    monkeypatch.setattr(sqlite3, "connect", connecting)


def layers(path):
    with closing(sqlite3.connect(path)) as database:
        return {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}


TWO_PROJECTS = "sample area.gpkg --n 5 -o one/project.gpkg -o two/project.gpkg -o a.shp"


def test_a_failed_commit_takes_the_files_back(monkeypatch):
    before = everything()
    failing_commit(monkeypatch, "one", sqlite3.OperationalError("database or disk is full"))
    assert "Nothing was changed" in run_cli(*TWO_PROJECTS.split()).stderr
    assert everything() == before


def test_a_commit_that_cannot_be_undone_is_named(monkeypatch):
    failing_commit(monkeypatch, "two", sqlite3.OperationalError("database or disk is full"))
    said = run_cli(*TWO_PROJECTS.split()).stderr
    assert f"Only {Path('one/project.gpkg').resolve()} got the new layers" in said
    assert (layers("one/project.gpkg"), layers("two/project.gpkg")) == (
        {"kept", "project"},
        {"kept"},
    )
    assert not Path("a.shp").exists()


def test_an_interruption_during_a_commit_leaves_every_output(monkeypatch):
    failing_commit(monkeypatch, "one", KeyboardInterrupt(), committed=True)
    assert run_cli(*TWO_PROJECTS.split()).exit_code == 1
    assert layers("one/project.gpkg") == layers("two/project.gpkg") == {"kept", "project"}
    assert len(gp.read_points("a.shp")) == 5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sample area.gpkg --n 5 -o a.csv -o one/../a.csv", "names the same file twice"),
        ("sample area.gpkg --n 5 -o a.csv -o a.csv.json", "names the same file twice"),
        (f"{COMMANDS['fit']} --residuals one/a.tif", "--predict and --residuals name the same"),
        ("density trees.gpkg area.gpkg --at points -o trees.gpkg", "is an input"),
        ("adjust-weights a.csv --outcome kind -o a.csv --output-layer b", "is an input"),
        ("adjust-weights trees.gpkg --outcome kind -o trees.gpkg --output-layer trees", "an input"),
        ("evaluate-design area.gpkg --population count --design=--exclude=a.csv -o a.csv", "input"),
        ("simulate thin trees.gpkg --p 0.5 -o trees.gpkg", "is an input"),
    ],
)
def test_an_output_is_no_input_and_no_other_output(words, message):
    gp.write(gp.read_points("trees.gpkg"), "a.csv")
    before = everything()
    assert message in run_cli(*words.split(), "--overwrite").stderr
    assert everything() == before


@pytest.mark.parametrize(
    "words",
    [
        "sample area.gpkg --n 5 -o area.gpkg --output-layer sites",
        "simulate thin trees.gpkg --layer trees --p 0.5 -o trees.gpkg --output-layer fewer",
        "replay sites.gpkg --window area.gpkg -o area.gpkg --output-layer sites",
    ],
)
def test_a_layer_beside_the_input_can_be_replaced(words):
    gp.write(gp.uniform(5, "area.gpkg", rng=1), "sites.gpkg")
    for _ in range(2):
        done = run_cli(*words.split(), "--overwrite")
        assert done.exit_code == 0, done.stderr


def test_no_table_holds_a_formula():
    table = pd.DataFrame({"=name": ["=1+1", "oak"], "x": [-1.5, 2.0]})
    assert outputs.csv_text(table) == "'=name,x\n'=1+1,-1.5\noak,2.0\n"
    run_cli("estimate", "trees.gpkg", "--column=height", "--by=kind", "-o", "a.csv")
    assert set(pd.read_csv("a.csv")["domain"]) >= {"oak", "'=ash"}
