"""`geopoints fit` with covariates."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
from support import SAMPLE_DATA, run_cli

import geopoints as gp

FOREST, ROADS = SAMPLE_DATA / "forest.gpkg", SAMPLE_DATA / "roads.gpkg"
HABITAT, COVER = SAMPLE_DATA / "habitat.tif", SAMPLE_DATA / "landcover.tif"


@pytest.fixture(scope="module")
def nests(tmp_path_factory):
    return gp.write(gp.uniform(300, FOREST, rng=1), tmp_path_factory.mktemp("fit") / "nests.gpkg")


def fit(nests, *options):
    return run_cli("fit", nests, FOREST, "--model", "poisson", *options)


def test_the_command_gives_the_coefficients_of_the_python_call(nests):
    zones = ["--zones", FOREST, "--zones-columns", "age,type"]
    done = fit(nests, "--covariate", HABITAT, *zones, f"--distance-to=road={ROADS}", "--json")
    covariates = {"habitat": HABITAT, "age": (FOREST, "age"), "type": (FOREST, "type")}
    expected = gp.fit(nests, FOREST, "poisson", covariates=covariates, distance_to={"road": ROADS})
    report = json.loads(done.stdout)
    table = pd.DataFrame(report["coefficients"]).set_index("name").rename_axis(None)
    pd.testing.assert_frame_equal(table, expected.coefficients)
    assert (report["aic"], report["reference"]) == (expected.aic, {"type": "birch"})


def test_categories_are_printed_with_their_reference(tmp_path):
    found = gp.write(gp.uniform(1000, COVER, rng=1), tmp_path / "found.gpkg")
    done = run_cli("fit", found, COVER, "--model=poisson", f"--categorical=cover={COVER}")
    assert all(text in done.stdout for text in ("cover[5]", "cover is compared with 1.", "AIC"))


def test_the_maps_are_saved(nests, tmp_path):
    paths = tmp_path / "predicted.tif", tmp_path / "residuals.tif"
    maps = ["--predict", paths[0], "--residuals", paths[1], "--resolution=40", "--bandwidth=0.1km"]
    assert fit(nests, "--covariate", HABITAT, *maps).exit_code == 0
    fitted = gp.fit(nests, FOREST, "poisson", covariates={"habitat": HABITAT})
    rasters = fitted.predict(resolution=40), fitted.residuals(100, resolution=40)
    for path, raster in zip(paths, rasters, strict=True):
        with rasterio.open(path) as saved:
            np.testing.assert_allclose(saved.bounds, raster.bounds)
            np.testing.assert_allclose(saved.read(1), raster.values, rtol=1e-6)


def test_a_map_never_replaces_a_covariate(nests, tmp_path):
    copy = shutil.copy(HABITAT, tmp_path)
    done = fit(nests, f"--covariate=h={copy}", "--predict", copy, "--overwrite")
    assert "is an input" in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--zones", FOREST], "--zones and --zones-columns belong together"),
        (["--covariate", HABITAT, "--covariate", HABITAT], "habitat and habitat_1 are collinear"),
        ([f"--covariate=a={HABITAT}", f"--distance-to=a={ROADS}"], "the name a"),
        (["--covariate", HABITAT, "--covariate-band=1", "--covariate-band=1"], "one for each"),
        (["--covariate", HABITAT, "--covariate-band=2"], "band"),
        (["--covariate", HABITAT, "--model=matern-ii"], "--covariate applies to the Poisson"),
        (["--bandwidth=50"], "belongs to --residuals"),
    ],
)
def test_mistakes_are_named_in_the_commands_words(nests, options, message):
    done = fit(nests, *options)
    assert done.exit_code != 0
    assert message in " ".join(done.stderr.split())
