"""Lines, rasters and single features in real QGIS."""

import numpy as np
import pytest
from qgis_support import SAMPLE_DATA, running_qgis
from support import xy

import geopoints as gp

pytestmark = pytest.mark.slow

FOREST, PONDS, STREAMS = (SAMPLE_DATA / f"{name}.gpkg" for name in ("forest", "ponds", "streams"))
COVER = SAMPLE_DATA / "landcover.tif"


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    with running_qgis(tmp_path_factory.mktemp("qgis")) as running:
        yield running


CALLS = {
    "uniform": (
        {"INPUT": FOREST, "N_FIELD": "age", "EACH": True},
        lambda: gp.uniform("age", FOREST, each=True, rng=1),
    ),
    "poisson": (
        {"INPUT": STREAMS, "INTENSITY": 3, "INTENSITY_UNIT": "km"},
        lambda: gp.poisson("3/km", STREAMS, rng=1),
    ),
    "ssi": (
        {"INPUT_RASTER": COVER, "INPUT_WHERE": "value = 5", "R": 50, "KEEP": ["value"]},
        lambda: gp.ssi(50, win=gp.read_window(COVER, where="value = 5"), keep="value", rng=1),
    ),
    "dot_density": (
        {"INPUT": FOREST, "COLUMNS": ["age", "volume"], "PER": 50},
        lambda: gp.dot_density(FOREST, ["age", "volume"], 50, rng=1),
    ),
    "thin": (
        {"INPUT": PONDS, "MIN_DISTANCE": 200, "PRIORITY": "area", "BY": ["type"]},
        lambda: gp.thin(PONDS, min_distance=200, priority="area", by="type", rng=1),
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_points_are_those_of_python(qgis, name):
    parameters, call = CALLS[name]
    layer, expected = qgis.run(name, {**parameters, "SEED": 1}).outputs["OUTPUT"], call()
    np.testing.assert_array_equal(layer["xy"], xy(expected))
    for column in expected.columns.drop("geometry"):
        assert layer["fields"][column] == expected[column].tolist()


def test_a_pattern_is_analysed_in_a_raster(qgis):
    table = qgis.run("analyse", {"INPUT": PONDS, "WIN_RASTER": COVER}).outputs["OUTPUT"]["fields"]
    assert table["r"] == pytest.approx(gp.k_function(PONDS, COVER)["r"].tolist())


def test_jitter_leaves_no_trace_of_a_seed_or_the_original(qgis, tmp_path):
    output = tmp_path / "hidden.gpkg"
    parameters = {"R": 90, "MIN_R": 30, "WIN": FOREST, "DROP": ["type"], "OUTPUT": output}
    reply = qgis.run("jitter", {"INPUT": PONDS, **parameters})
    moved = gp.read_points(output)
    assert moved.distance(gp.read_points(PONDS)).between(30, 90).all()
    assert "type" not in moved and moved.attrs["seed"] is None
    assert "ponds" not in str(moved.attrs)
    assert "SEED_USED" not in str(vars(reply)) and "Seed:" not in str(vars(reply))
