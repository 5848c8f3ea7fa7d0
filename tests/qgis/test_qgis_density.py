"""The algorithms that make a raster, in real QGIS."""

import numpy as np
import pytest
from qgis_support import SAMPLE_DATA, running_qgis

import geopoints as gp

pytestmark = pytest.mark.slow

FOREST, PONDS = SAMPLE_DATA / "forest.gpkg", SAMPLE_DATA / "ponds.gpkg"


def test_maps_of_density_and_risk(tmp_path):
    given = {"INPUT": PONDS, "WIN": FOREST, "RESOLUTION": 20}
    with running_qgis(tmp_path) as qgis:
        density = qgis.run("density", {**given, "DENSITY_UNIT": "ha"}).outputs
        written = gp.Raster.read(density["OUTPUT"])
        expected = gp.density(PONDS, FOREST, resolution=20)
        np.testing.assert_allclose(written.values, expected.values * 1e4)
        np.testing.assert_array_equal(gp.replay(density["OUTPUT"]).values, written.values)
        assert written._made_from == expected._made_from != ""
        trend = {"INTENSITY_RASTER": density["OUTPUT"], "NSIM": 19, "SEED": 1}
        tested = qgis.run("analyse", {"INPUT": PONDS, "WIN": FOREST, **trend}).outputs
        same = gp.envelope(PONDS, FOREST, nsim=19, intensity=expected, rng=1)
        assert tested["P_VALUE"] == same.p_value
        given |= {"BY": "type", "CASE": "dug", "BANDWIDTH": 200, "OUTPUT": tmp_path / "risk.tif"}
        qgis.run("relative_risk", given)
        refused = qgis.attempt("relative_risk", {**given, "CASE": "lake"})
    assert density["BANDWIDTH_USED"] == pytest.approx(expected.bandwidth)
    assert (written.crs, written.per) == (expected.crs, "ha")
    risk = gp.relative_risk(PONDS, FOREST, "type", "dug", bandwidth=200, resolution=20)
    np.testing.assert_allclose(gp.Raster.read(tmp_path / "risk.tif").values, risk.values)
    assert "Choose “Type to map” from its values: dug, permanent, seasonal." in refused.error
