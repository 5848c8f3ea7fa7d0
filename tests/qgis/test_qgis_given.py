"""What scripts and models give to the algorithms: text for numbers, and layers of other runs."""

import json
import subprocess

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from qgis_support import SAMPLE_DATA, SCRIPTS, environment_with_plugin, program, running_qgis
from scipy.spatial.distance import pdist
from support import xy

import geopoints as gp
from geopoints._qgis.bundle import descriptions

pytestmark = pytest.mark.slow

FOREST = SAMPLE_DATA / "forest.gpkg"
FOOT = 1200 / 3937
NOT_NUMBERS = ["abc", "1,5", "1 000", "nan", "5%", True, [1, 2], {"expression": "1 +"}]
REFUSED = {
    "number": NOT_NUMBERS,
    "whole": [*NOT_NUMBERS, "2.7", "20 m", {"expression": "'2.7'"}],
    "band": ["abc", "1.5"],
    "choice": ["abc", 99, -1, 0.5, {"expression": "99"}],
    "flag": ["abc", 2],
    "crs": ["abc", "EPSG:99999999"],
    "text": [["a", "b"]],
}


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    with running_qgis(tmp_path_factory.mktemp("qgis")) as running:
        yield running


def outcomes(script, home, *arguments):
    words = [program("python3"), SCRIPTS / script, *arguments]
    done = subprocess.run(words, cwd=home, env=environment_with_plugin(home), capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads((home / "outcomes.json").read_text())


@pytest.mark.parametrize("about", descriptions(), ids=lambda about: about.id)
def test_every_parameter_refuses_what_it_cannot_read(qgis, about):
    for control in about.controls:
        with_unit = ["20 m"] if control.kind == "number" and not control.unit else []
        for value in REFUSED.get(control.kind, []) + with_unit:
            error = qgis.attempt(about.id, {control.id: value}).error or ""
            said = (f"“{control.label}” must be", f"“{control.label}”: the expression")
            assert any(words in error for words in said), (control.id, value, error)


def test_every_distance_and_density_passes_its_unit_on(tmp_path):
    found = outcomes("arguments.py", tmp_path)
    assert len(found) == sum(bool(it.unit) for about in descriptions() for it in about.controls)
    assert [name for name, is_passed in found.items() if not is_passed] == []


def test_units_are_understood_as_in_python(qgis):
    values = {"INPUT": FOREST, "KAPPA": "8/ha", "R": "100ft", "DISTANCE_UNIT": "km", "SEED": 2**60}
    made = qgis.run("matern_ii", values | {"STATIONARY": "no"}).outputs["OUTPUT"]["xy"]
    assert np.array_equal(made, xy(gp.matern_ii("8/ha", "100ft", FOREST, False, rng=2**60)))
    assert "is not a distance" in qgis.attempt("matern_ii", values | {"R": "8/ha"}).error
    assert "is not a density" in qgis.attempt("matern_ii", values | {"KAPPA": "20 m"}).error


def test_expressions_give_numbers_units_and_choices(qgis):
    expressions = {"N": "59 / 2", "MIN_DISTANCE": "100 || ' m'", "METHOD": "'grts'", "SEED": "1"}
    values = {name: {"expression": text} for name, text in expressions.items()}
    reply = qgis.run("sample", {"INPUT": FOREST, "EDGE_DISTANCE": {"expression": "NULL"}, **values})
    expected = gp.sample(FOREST, 30, min_distance=100, method="grts", rng=1)
    assert np.array_equal(reply.outputs["OUTPUT"]["xy"], xy(expected))
    assert any("29.5 is rounded to 30" in text for text in reply.warnings)


def test_the_steps_of_a_model_are_read_in_the_same_way(qgis):
    def attempt(**values):
        first = ["geopoints:uniform", {"INPUT": FOREST, "N": 300, "SEED": 1}]
        second = ["geopoints:sample", {"INPUT": FOREST, "N": 30, "SEED": 1, **values}]
        model = {"first": first, "second": second, "links": {}}
        return qgis.attempt(model, {"second:result": "TEMPORARY_OUTPUT"})

    assert pdist(attempt(MIN_DISTANCE="0.2 km").outputs["second:result"]["xy"]).min() >= 200
    assert attempt(MIN_DISTANCE="1,5").error
    assert attempt(EXCLUDE=[SAMPLE_DATA / "roads.gpkg", "missing.gpkg"], EXCLUDE_DISTANCE=5).error


def test_a_layer_with_no_crs_gets_a_warning(qgis):
    bare = {"path": SAMPLE_DATA / "plots.gpkg", "memory": True, "crs": ""}
    for name, values in {"lay_plots": {"RADIUS": 10}, "jitter": {"R": 10}}.items():
        reply = qgis.run(name, {"INPUT": bare, "OUTPUT": qgis.home / f"{name}.gpkg", **values})
        assert any("has no CRS" in text for text in reply.warnings), name


def test_a_crs_outlives_the_thread_that_made_it(tmp_path):
    own = "PROJ:+proj=tmerc +lon_0=-79.2 +x_0=600000 +ellps=GRS80 +units=us-ft"
    sites = geopandas.GeoSeries(shapely.points([2e6, 2.001e6], [7e5, 7e5]), crs=2264)
    sites.to_file(tmp_path / "sites.gpkg")
    grid = {"width": 2, "height": 2, "transform": rasterio.Affine(500, 0, 2e6, 0, -500, 7e5)}
    with rasterio.open(tmp_path / "r.tif", "w", count=1, dtype="uint8", crs=32617, **grid) as file:
        file.write(np.ones((1, 2, 2), "uint8"))
    found = outcomes("lost_crs.py", tmp_path, "sites.gpkg", "r.tif", "EPSG:2264", own)
    for text, outcome in found.items():
        assert pyproj.CRS(outcome["our WKT"]).axis_info[0].unit_name == "US survey foot"
        assert [outcome["ours"], outcome["theirs"]] == pytest.approx([20 / FOOT] * 2, rel=0.01)
        if text == own and outcome["is lost"]:
            # Neither a code nor the layer's source says what this CRS was.
            assert all("lost the definition" in outcome[key] for key in ("assigned", "raster"))
        else:
            assert outcome["assigned"] == pytest.approx(20 / FOOT, rel=0.01)
            assert pdist(outcome["raster"]).min() == pytest.approx(100 / FOOT, rel=0.01)
