import io
import shlex
import shutil
import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
from support import SAMPLE_DATA, run_cli, xy

import geopoints as gp
from geopoints._cli.parameters import command_name
from geopoints.models._catalog import CATALOG


@pytest.fixture(autouse=True)
def in_sample_data(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLE_DATA, tmp_path / "data"))


def run(line):
    return run_cli(*shlex.split(line))


@pytest.mark.slow
@pytest.mark.parametrize("model", CATALOG.values(), ids=CATALOG)
def test_the_example_in_each_help_runs(tmp_path, model):
    (tmp_path / "data/kernels.py").write_text("def ring(n, rng): return rng.uniform(-9, 9, (n, 2))")
    shown = run(f"simulate {command_name(model)} --help").stdout
    example = (
        shown.split("Example:")[1].split("Options:")[0].replace("\\\n", "").split(maxsplit=1)[1]
    )
    result = run(example)
    assert result.exit_code == 0, result.stderr
    points = gp.read_points("points.gpkg", layer="points")
    assert points.attrs["model"] == model._name
    assert f"Wrote {len(points):,} points" in result.stdout


def test_the_command_gives_the_points_of_the_python_call_and_a_map():
    result = run(
        "simulate matern-ii forest.gpkg --kappa 8/ha --r 20 --no-stationary --seed 1 --nsim 2 "
        '--keep type,age --where "age > 40" -o trees.gpkg --plot trees.png'
    )
    assert result.exit_code == 0, result.stderr
    window = gp.read_window("forest.gpkg", where="age > 40")
    expected = gp.matern_ii(
        "8/ha", 20, window, False, rng=1, nsim=2, stack=True, keep=["type", "age"]
    )
    pd.testing.assert_frame_equal(geopandas.read_file("trees.gpkg"), expected)
    with open("trees.png", "rb") as picture:  # noqa: PTH123
        assert picture.read(4) == b"\x89PNG"


def test_without_a_file_the_points_go_to_standard_output():
    result = run("simulate cell forest.shp --dx 100 --N 3 --seed 1 --keep all")
    table = pd.read_csv(io.StringIO(result.stdout), dtype={"x": str, "y": str})
    expected = gp.cell_process("forest.shp", dx=100, N=3, rng=1, keep=True)
    assert np.array_equal(table[["x", "y"]].astype(float), xy(expected))
    assert list(table["type"]) == list(expected["type"])


def test_clusters_in_a_geopackage_get_their_parents_unless_those_are_countless():
    run("simulate matern-cluster forest.gpkg --kappa 20/km2 --r 60 --mu 5 --seed 1 -o a.gpkg")
    _, parents = gp.matern_cluster("20/km2", 60, 5, "forest.gpkg", rng=1, return_parents=True)
    pd.testing.assert_frame_equal(geopandas.read_file("a.gpkg", layer="parents"), parents)
    result = run("simulate matern-cluster forest.gpkg --kappa 20/km2 --r 900km --mu 5 -o b.gpkg")
    assert result.stderr.startswith("Warning: The parents far outnumber")
    assert len(pyogrio.list_layers("b.gpkg")) == 1


def test_surfaces_and_thinning():
    run(
        "simulate poisson forest.gpkg --intensity forest.shp --intensity-column age "
        "--intensity-per km2 --seed 1 -o a.gpkg"
    )
    expected = gp.poisson(gp.Zones("forest.shp", "age", "km2"), "forest.gpkg", rng=1)
    assert np.array_equal(xy(gp.read_points("a.gpkg")), xy(expected))
    run("simulate thin a.gpkg --p habitat.tif --seed 2 -o b.gpkg")
    assert np.array_equal(xy(gp.read_points("b.gpkg")), xy(gp.thin(expected, "habitat.tif", rng=2)))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("matern-i forest.gpkg --kappa 20 --r 5", '"20/ha"'),
        ("matern-i forest.gpkg --kappa 1/ha --r -5", "--r must be zero or more"),
        ("matern-i forest.gpkg --kappa 1/ha", "--r"),
        ("uniform ponds.gpkg --n 5", "ponds.gpkg"),
        ("uniform missing.shp --n 5", "missing.shp"),
        ("uniform forest.gpkg --n 5 --where 'age > 900'", "age > 900"),
        ("uniform forest.gpkg --n 5 -o plots.csv", "overwrite"),
        ("uniform forest.shp --n 5 -o forest.shp --overwrite", "never replaced"),
        ("uniform forest.gpkg --n 5 -o a.doc", "suffix"),
        ("uniform forest.gpkg --n 5 -o a.gpkg -o a.csv", "give one file"),
        ("uniform forest.gpkg --n 5 -o a.gpkg --plot a.doc", "suffix"),
        ("poisson forest.gpkg --intensity 3 --intensity-per ha", "to be a file"),
        ("neyman-scott forest.gpkg --kappa 1/ha --reach 5 --mu 1 --displace no", "FILE.py:NAME"),
    ],
)
def test_bad_input_exits_with_2_and_one_message_and_writes_nothing(tmp_path, line, message):
    before = {path: path.read_bytes() for path in (tmp_path / "data").glob("*.*")}
    result = run(f"simulate {line}")
    assert (result.exit_code, result.stdout, result.stderr.count("Error:")) == (2, "", 1)
    assert message in result.stderr
    assert before == {path: path.read_bytes() for path in (tmp_path / "data").glob("*.*")}


def test_info():
    shown = run("info forest.gpkg").stdout
    assert "stands: Polygon" in shown
    assert "Metric CRS  WGS 84 / UTM zone 33N (EPSG:32633)" in shown
    assert f"{gp.read_window('forest.gpkg').area:,.0f} m²" in shown
    gp.write(gp.uniform(3, "forest.gpkg", rng=77), "made.gpkg")
    assert "Seed        77" in run("info made.gpkg").stdout


@pytest.mark.parametrize(
    "words",
    ["", "info", "replay", "qgis"],
)
def test_help_loads_no_heavy_library(words):
    command = [sys.executable, "-X", "importtime", "-m", "geopoints", *words.split(), "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"pandas", "scipy", "pyproj", "matplotlib"}


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = run("simulate uniform forest.gpkg --n 5 --plot a.png")
    assert result.exit_code == 2
    assert "geopoints[plot]" in result.stderr
