"""Messages name options that the running command has, and those options work."""

import ast
import os
import subprocess
import sys

import click
import geopandas
import numpy as np
import pandas as pd
import pytest
from support import ROOT, SAMPLE_DATA, run_cli, xy

import geopoints as gp
from geopoints._cli import inputs
from geopoints._cli.main import cli
from geopoints._cli.wording import CommandWording, FileOption
from geopoints._qgis.wording import DialogWording
from geopoints._wording import either, keyword, named

FOREST, HABITAT = SAMPLE_DATA / "forest.shp", SAMPLE_DATA / "habitat.tif"
PLOTS = gp.uniform(12, FOREST, rng=1)


def commands(group=cli):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield from commands(command) if isinstance(command, click.Group) else [command]


COMMANDS = {command.name: command for command in commands()}


def worded(name, message, wording=None, reading=None):
    wording = wording or CommandWording()
    wording.command, wording.reading = COMMANDS[name], reading
    return wording.fill(message)


@pytest.mark.parametrize(
    ("command", "slot", "expected"),
    [
        ("sample", keyword("layer", of="existing"), "--existing-layer"),
        ("sample", keyword("crs", of="win"), "--crs"),
        ("sample", keyword("crs", "EPSG:4326", of="frame"), "--crs EPSG:4326"),
        ("sample", keyword("where", "age > 4"), '--where "age > 4"'),
        ("sample", named("rng"), "--seed"),
        ("sample", named("win"), "FRAME"),
        ("sample", keyword("overwrite", True), "--overwrite"),
        ("matern-ii", named("win"), "WINDOW"),
        ("matern-ii", keyword("stationary", False), "--no-stationary"),
        ("matern-ii", keyword("layer"), "--output-layer"),
        ("matern-ii", keyword("band", 2, of="kappa"), "--kappa-band 2"),
        ("cell", named("N"), "--N"),
        ("thin", keyword("x", of="points"), "--x"),
        ("fit", keyword("x", of="points"), "--points-x"),
        ("fit", keyword("model", "matern_ii"), "--model matern-ii"),
        ("fit", named("kappa"), "kappa"),
        ("fit", either(python="a", cli="b", qgis="c"), "b"),
    ],
)
def test_a_slot_becomes_the_commands_own_option(command, slot, expected):
    assert worded(command, slot) == expected


def test_a_readers_keyword_belongs_to_the_input_that_is_being_read():
    assert worded("sample", keyword("crs"), reading="existing") == "--existing-crs"
    assert worded("sample", keyword("crs"), reading="win") == "--crs"
    assert "--crs" not in worded("sample", keyword("crs"), reading="prob")


def test_qgis_names_its_controls_and_its_own_settings():
    dialog = DialogWording(
        {"--method": "Method", "frame": "Polygons"}, {"--method": {"bas": "BAS"}}
    )
    assert worded("sample", keyword("method", "bas"), dialog) == "“Method” = “BAS”"
    assert worded("sample", named("win"), dialog) == "“Polygons”"
    assert "layer's properties" in worded("sample", keyword("crs", of="existing"), dialog)


def recommended(*places):
    """The keywords in the slots of some source files, but for those that only Python shows."""

    def names(node):
        if isinstance(node, ast.keyword) and node.arg == "python":
            return
        is_slot = isinstance(node, ast.Call) and ast.unparse(node.func) == "keyword"
        if is_slot and isinstance(node.args[0], ast.Constant):
            yield node.args[0].value
        for child in ast.iter_child_nodes(node):
            yield from names(child)

    files = [path for place in places for path in (ROOT / "geopoints").glob(place)]
    assert files
    return {name for path in files for name in names(ast.parse(path.read_text("utf-8")))}


#: The commands that run each part of the source. Any command may meet the rest.
USERS = {"_design/**/*.py": ["sample", "sample-size", "estimate"]}
USERS |= {"_analysis/**/*.py": ["analyse", "fit", "density", "evaluate-design"]}
USERS |= {"_replay.py": ["replay"], "*/**/*.py": list(COMMANDS)}
#: Advice on arguments that only a Python caller can get wrong.
ONLY_IN_PYTHON = {"stack"}


@pytest.mark.parametrize("place", USERS)
def test_every_keyword_that_a_message_recommends_is_an_option(place):
    lacking = {
        name
        for name in recommended(place)
        if not any(worded(user, keyword(name, 1)).startswith("--") for user in USERS[place])
    }
    assert lacking <= ONLY_IN_PYTHON


def test_every_file_input_takes_every_keyword_of_its_reader():
    of_tables = recommended("_io/tables/*.py", "_io/read/points.py")
    assert {"x", "y"} <= of_tables <= {*inputs.POINTS}
    for command in COMMANDS.values():
        taken = {}
        for option in command.params:
            if isinstance(option, FileOption):
                taken.setdefault(option.owner, set()).add(option.keyword)
        names = {each.name for each in command.params}
        for name in names & {"points", "existing", "parents", "exclude"}:
            assert taken[name] >= of_tables, (command.name, name)
        for name, keywords in taken.items():
            assert ("band" in keywords) == ("variable" in keywords), (command.name, name)


@pytest.fixture
def table(tmp_path):
    """Points that cannot be read without every option."""
    columns = {"öst": PLOTS.geometry.x, "łuk": PLOTS.geometry.y}
    path = tmp_path / "plots.csv"
    pd.DataFrame(columns).to_csv(path, sep=";", decimal=",", encoding="cp1250", index=False)
    return path


@pytest.mark.parametrize(
    ("line", "prefix"),
    [
        ("info TABLE", "--"),
        ("simulate thin TABLE --p 1", "--"),
        ("analyse TABLE FOREST", "--points-"),
        ("simulate ssi FOREST --r 1 --n 3 --existing TABLE", "--existing-"),
        ("simulate cluster-around FOREST --r 9 --mu 3 --parents TABLE", "--parents-"),
        ("sample FOREST --n 3 -o OUT --existing TABLE", "--existing-"),
        ("sample FOREST --n 3 -o OUT --exclude-distance 9 --exclude TABLE", "--exclude-"),
    ],
)
def test_the_advice_on_a_table_can_be_followed(table, line, prefix):
    files = {"TABLE": table, "FOREST": FOREST, "OUT": table.with_name("sites.gpkg")}
    words = [files.get(word, word) for word in line.split()]
    refused = run_cli(*words)
    assert refused.exit_code == 2 and f"{prefix}x and {prefix}y" in refused.stderr
    given = {"x": "öst", "y": "łuk", "encoding": "cp1250", "decimal": ",", "crs": "EPSG:32633"}
    done = run_cli(*words, *(f"{prefix}{name}={value}" for name, value in given.items()))
    assert (done.exit_code, "Warning" in done.stderr) == (0, False), done.stderr


def test_a_table_is_read_and_replayed_literally_as_advised(tmp_path):
    path, kept = tmp_path / "plots.csv", tmp_path / "kept.gpkg"
    path.write_text("id,lon,lat\nA,15.1,60.1\nB,15.3,60.5\nMean,15.2,60.3\n")
    assert "To keep it, use --literal." in run_cli("info", path).stderr
    done = run_cli("simulate", "thin", path, "--p", 1, "--literal", "-o", kept)
    assert "Warning" not in done.stderr
    assert gp.replay(kept)["id"].tolist() == ["A", "B", "Mean"]
    words = ["sample", FOREST, "--n", 3, "--exclude-distance", 9, "--exclude", path]
    words += ["--exclude", path, "-o", tmp_path / "sites.gpkg", "--overwrite"]
    assert "use --exclude-literal" in run_cli(*words).stderr
    done = run_cli(*words, "--exclude-literal")
    assert (done.exit_code, "sums up" in done.stderr) == (0, False)


def test_the_band_of_an_inclusion_raster_is_chosen(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    with rasterio.open(HABITAT) as habitat:
        profile, cells = habitat.profile | {"count": 2}, habitat.read(1)
    with rasterio.open(tmp_path / "two.tif", "w", **profile) as file:
        file.write(np.stack([np.ones_like(cells), cells]))
    options = ["--prob", tmp_path / "two.tif", "--prob-band", 2, "--seed", 1]
    run_cli("sample", FOREST, "--n", 9, *options, "-o", tmp_path / "sites.gpkg")
    expected = gp.sample(FOREST, 9, prob=HABITAT, rng=1)
    np.testing.assert_array_equal(xy(geopandas.read_file(tmp_path / "sites.gpkg")), xy(expected))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--existing-crs", 4326], "--existing-crs belongs to --existing, which is missing"),
        (["--exclude", FOREST, "--exclude-x", "a", "--exclude-x", "b"], "1 --exclude and 2"),
    ],
)
def test_an_option_without_its_file_is_refused(tmp_path, options, message):
    assert message in run_cli("sample", FOREST, "--n", 3, "-o", tmp_path / "s.csv", *options).stderr


def test_zones_without_a_crs_are_given_one(tmp_path):
    zones = geopandas.read_file(FOREST).to_crs(4326)
    zones.to_file(path := tmp_path / "zones.shp")
    path.with_suffix(".prj").unlink()
    words = ["simulate", "poisson", FOREST, "--intensity", path, "--intensity-column", "age"]
    words += ["--intensity-per", "km2", "--seed", 1, "-o", tmp_path / "points.gpkg"]
    assert "--intensity-crs" in run_cli(*words).stderr
    run_cli(*words, "--intensity-crs", "EPSG:4326")
    expected = gp.poisson(gp.Zones(zones, "age", "km2"), FOREST, rng=1)
    np.testing.assert_array_equal(xy(gp.read_points(tmp_path / "points.gpkg")), xy(expected))


def test_a_layer_that_must_not_be_replaced_is_avoided_as_advised(tmp_path):
    geopandas.read_file(FOREST).to_file(path := tmp_path / "survey.gpkg")
    words = ["sample", path, "--n", 3, "-o", path, "--overwrite"]
    assert "Choose another layer" in run_cli(*words).stderr
    assert run_cli(*words, "--output-layer", "sites").exit_code == 0
    again = run_cli("replay", path, "--layer", "sites", "-o", path, "--output-layer", "again")
    assert "the same 3 points" in again.stdout, again.stderr
    assert len(gp.read_points(path, layer="again")) == 3


def test_running_out_of_memory_gives_the_hint_about_units(monkeypatch):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr("geopoints._cli.results.print_csv", exhaust)
    done = run_cli("simulate", "uniform", FOREST, "--n", 5)
    assert done.exit_code == 2 and "8/ha" in done.stderr


@pytest.mark.slow
def test_csv_on_standard_output_is_utf8_on_a_legacy_console(tmp_path):
    geopandas.read_file(FOREST).assign(kind="лес").to_file(path := tmp_path / "stands.gpkg")
    words = ["simulate", "uniform", path, "--n", "2", "--keep", "kind"]
    done = subprocess.run(
        [sys.executable, "-m", "geopoints", *words],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert done.stdout.decode("utf-8").count("лес") == 2
