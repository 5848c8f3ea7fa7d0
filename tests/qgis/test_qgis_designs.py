"""Designs on every kind of frame, and their checks, in real QGIS."""

import geopandas
import numpy as np
import pytest
from qgis_support import SAMPLE_DATA, running_qgis
from support import xy

import geopoints as gp

pytestmark = pytest.mark.slow

FOREST, STREAMS, PLOTS, ROADS, COVER = (
    SAMPLE_DATA / name
    for name in ("forest.gpkg", "streams.gpkg", "plots.gpkg", "roads.gpkg", "landcover.tif")
)


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    with running_qgis(tmp_path_factory.mktemp("qgis")) as running:
        yield running


@pytest.mark.parametrize(
    ("parameters", "frame", "keywords"),
    [
        (
            {"INPUT": STREAMS, "DENSITY": 2, "DENSITY_UNIT": "km", "PANELS": "2"},
            STREAMS,
            {"density": "2/km", "panels": 2},
        ),
        (
            {"INPUT_RASTER": COVER, "N": 20, "BY_NAME": "value", "MIN_N": 2},
            COVER,
            {"n": 20, "by": "value", "min_n": 2},
        ),
        (
            {"INPUT": FOREST, "N": 6, "UNIT": "feature", "METHOD": "lpm", "SPREAD": ["age"]},
            FOREST,
            {"n": 6, "unit": "feature", "method": "lpm", "spread": "age"},
        ),
        (
            {"INPUT": FOREST, "N": 30, "BY": "type", "LEGACY": PLOTS, "NEAR": ROADS}
            | {"NEAR_DISTANCE": 900, "MIN_DISTANCE_BY_STRATUM": "pine=50m"},
            FOREST,
            {"n": 30, "by": "type", "legacy": PLOTS, "near": ROADS}
            | {"near_distance": 900, "min_distance": {"pine": 50}},
        ),
    ],
    ids=["lines", "raster", "features", "legacy"],
)
def test_a_design_is_that_of_the_python_call(qgis, tmp_path, parameters, frame, keywords):
    path = tmp_path / "sites.gpkg"
    qgis.run("sample", {**parameters, "SEED": 1, "OUTPUT": path})
    expected = gp.sample(frame, **keywords, rng=1)
    for sites in (geopandas.read_file(path), gp.replay(path)):
        np.testing.assert_array_equal(xy(sites), xy(expected))
        assert list(sites) == list(expected)


def test_check_gives_the_figures_of_the_python_call(qgis, tmp_path):
    parameters = {"INPUT": PLOTS, "FRAME": FOREST, "BY": "type", "REPORT": tmp_path / "r.html"}
    outputs = qgis.run("check", parameters).outputs
    expected = gp.check_design(PLOTS, FOREST, by="type")
    assert (outputs["BALANCE"], outputs["OUTSIDE"]) == (pytest.approx(expected.balance), 0)
    assert list(outputs["OUTPUT"]["fields"]) == list(expected.strata)
    assert "INPUT" not in (tmp_path / "r.html").read_text(encoding="utf-8")
