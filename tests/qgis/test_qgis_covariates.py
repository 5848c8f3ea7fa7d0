"""A fit with covariates, in real QGIS."""

import numpy as np
import pytest
import rasterio
from qgis_support import SAMPLE_DATA, running_qgis

import geopoints as gp

pytestmark = pytest.mark.slow

FOREST, ROADS = SAMPLE_DATA / "forest.gpkg", SAMPLE_DATA / "roads.gpkg"
HABITAT = SAMPLE_DATA / "habitat.tif"


def test_covariates_give_the_table_and_the_maps_of_the_python_call(tmp_path):
    nests = gp.write(gp.uniform(300, FOREST, rng=1), tmp_path / "nests.gpkg")
    parameters = {"INPUT": nests, "WIN": FOREST, "MODEL": "poisson", "COVARIATE_2": HABITAT}
    parameters |= {"ZONES": FOREST, "ZONES_COLUMNS": ["type"], "DISTANCE_TO": [ROADS]}
    parameters |= {"COEFFICIENTS": "memory:", "RESOLUTION": 50}
    maps = {"PREDICT": tmp_path / "predicted.tif", "RESIDUALS": tmp_path / "residuals.tif"}
    with running_qgis(tmp_path) as qgis:
        outputs = qgis.run("fit", parameters | maps).outputs
    covariates = {"habitat": HABITAT, "type": (FOREST, "type")}
    fitted = gp.fit(nests, FOREST, "poisson", covariates=covariates, distance_to={"roads": ROADS})
    table = outputs["COEFFICIENTS"]["fields"]
    assert table["name"] == list(fitted.coefficients.index)
    np.testing.assert_allclose(table["estimate"], fitted.coefficients["estimate"], rtol=1e-6)
    assert outputs["AIC"] == pytest.approx(fitted.aic)
    rasters = fitted.predict(resolution=50), fitted.residuals(resolution=50)
    for path, raster in zip(maps.values(), rasters, strict=True):
        with rasterio.open(path) as saved:
            np.testing.assert_allclose(saved.read(1), raster.values, rtol=1e-5)
