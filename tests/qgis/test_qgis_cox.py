"""The random field, exact counts and a varying r, in real QGIS."""

import numpy as np
import pytest
from qgis_support import SAMPLE_DATA, running_qgis

import geopoints as gp

pytestmark = pytest.mark.slow

FOREST, HABITAT = SAMPLE_DATA / "forest.gpkg", SAMPLE_DATA / "habitat.tif"


def test_the_dialogs_give_the_results_of_python(tmp_path):
    kappa = {"KAPPA": 1, "KAPPA_UNIT": "ha"}
    runs = {
        "lgcp": {"INTENSITY": 2e-4, "VARIANCE": 1, "SCALE": 200, "FIELD": tmp_path / "field.tif"},
        "thomas": {**kappa, "SIGMA": 30, "MU": 2, "N": 700, "FIXED": True},
        "matern_i": {**kappa, "R_RASTER": HABITAT},
        "ssi": {"R_DISTRIBUTION": "gamma:9,5", "R_MAX": 100, "N": 50},
    }
    with running_qgis(tmp_path) as qgis:
        for name, given in runs.items():
            output = tmp_path / f"{name}.gpkg"
            qgis.run(name, {"INPUT": FOREST, "SEED": 1, "OUTPUT": output, **given})
    points, field = gp.lgcp(2e-4, 1, 200, FOREST, rng=1, return_field=True)
    expected = {
        "lgcp": points,
        "thomas": gp.thomas("1/ha", 30, 2, FOREST, n=700, fixed=True, rng=1),
        "matern_i": gp.matern_i("1/ha", HABITAT, FOREST, rng=1),
        "ssi": gp.ssi("gamma:9,5", 50, FOREST, r_max=100, rng=1),
    }
    np.testing.assert_allclose(gp.Raster.read(tmp_path / "field.tif").values, field.values)
    for name, ours in expected.items():
        theirs = gp.read_points(tmp_path / f"{name}.gpkg")
        np.testing.assert_allclose(theirs.get_coordinates(), ours.get_coordinates())
