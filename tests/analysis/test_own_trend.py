"""Tests and fits with a trend that was estimated from the same points."""

import json

import numpy as np
import pytest
import rasterio
from support import SAMPLE_DATA, run_cli, xy

import geopoints as gp
from geopoints._analysis.inference.own_trend import reestimator
from geopoints._analysis.pattern import read_pattern
from geopoints._analysis.provenance import provenance

FOREST = gp.read_window(SAMPLE_DATA / "forest.gpkg")
POINTS = gp.uniform(120, FOREST, rng=1).assign(size=np.linspace(1, 3, 120))
OWN = gp.density(POINTS, FOREST, 120, resolution=30)
SQUARE = (0, 0, 1, 1)


def bands(points=POINTS, win=FOREST, **options):
    return gp.envelope(points, win, nsim=19, rng=1, **options).table


def origin(surface, points, win=FOREST):
    pattern = read_pattern(points, win)
    return provenance(surface, pattern.point_set.points, pattern.frame)


@pytest.mark.parametrize(
    "options",
    [{}, {"edge": "diggle"}, {"edge": None}, {"resolution": 200}, {"weights": "size"}],
    ids=str,
)
def test_a_simulation_is_smoothed_as_the_data_were(options):
    options = {"resolution": 30, **options}
    pattern = read_pattern(POINTS, FOREST, gp.density(POINTS, FOREST, 120, **options))
    other = gp.uniform(80, FOREST, rng=2)
    found = reestimator(pattern, None)(xy(other), np.random.default_rng(3))
    other["size"] = np.random.default_rng(3).choice(POINTS["size"], 80)
    ratio = found / gp.density(other, FOREST, 120, **options)._at(xy(other), other.crs, "map")
    np.testing.assert_allclose(ratio, ratio[0])


def test_a_map_knows_its_points_after_a_file_a_unit_and_another_crs(tmp_path):
    path = gp.write(OWN.to_unit("ha"), tmp_path / "density.tif")
    moved = POINTS[::-1].to_crs(4326)
    moved.geometry = moved.geometry.set_precision(1e-6)
    saved = gp.Raster.read(path).to_unit("km2")
    assert origin(saved, moved, FOREST.features.to_crs(4326)).same_points
    found, expected = bands(moved, intensity=path), bands(intensity=OWN)
    np.testing.assert_allclose(found["sim_mean"], expected["sim_mean"], atol=1e-6)
    with rasterio.open(path) as file:
        stored = json.loads(file.tags(1)["GEOPOINTS_MADE_FROM"])
    assert len(stored["wave_sums"]) == 64 and stored["smoothing"]["bandwidth"] == 120


def test_the_commands_keep_the_points_of_a_map(tmp_path):
    points, path = gp.write(POINTS, tmp_path / "points.gpkg"), tmp_path / "density.tif"
    given = points, SAMPLE_DATA / "forest.gpkg"
    run_cli("density", *given, "--bandwidth", 120, "--resolution", 30, "--per", "ha", "-o", path)
    done = run_cli("analyse", *given, "--intensity", path, "--nsim", 19, "--seed", 1, "--json")
    found = json.loads(done.stdout)["table"]["sim_mean"]
    np.testing.assert_allclose(found, bands(intensity=OWN)["sim_mean"], atol=1e-6)


def test_a_density_of_other_points_is_an_ordinary_trend():
    assert all(origin(OWN, each) is None for each in gp.poisson(OWN, FOREST, nsim=30, rng=2))
    other, plain = gp.uniform(120, FOREST, rng=2), gp.Raster(OWN.values, OWN.bounds, OWN.crs)
    np.testing.assert_allclose(bands(other, intensity=OWN), bands(other, intensity=plain))


@pytest.mark.parametrize(
    "text", ["", "{", "[]", '{"crs": "nowhere"}', '{"crs": null, "wave_axes": 1}']
)
def test_a_damaged_tag_makes_an_ordinary_trend(text):
    raster = OWN.to_unit("ha")
    raster._made_from = text
    assert origin(raster, POINTS) is None


def test_a_map_that_cannot_be_made_again_warns(tmp_path):
    edited = gp.write(OWN, tmp_path / "edited.tif")
    with rasterio.open(edited, "r+") as file:
        file.write(file.read() ** 2)
    for points, trend in [
        (POINTS[:100], OWN),
        (POINTS, edited),
        (POINTS, gp.density(POINTS, FOREST, 120, resolution=30, weights=POINTS["size"])),
    ]:
        with pytest.warns(gp.GeopointsWarning, match="cannot be repeated"):
            bands(points, intensity=trend)


def test_a_model_of_the_own_density_warns():
    with pytest.warns(gp.GeopointsWarning, match="follows these very points"):
        bands(model=gp.fit(POINTS, FOREST, "poisson", intensity=OWN).model)


def test_fits_warn_of_the_own_density():
    points = gp.thomas(30, 0.02, 8, rng=1)
    own = gp.density(points, SQUARE, 0.15, resolution=0.02)
    with pytest.warns(gp.GeopointsWarning, match="too many and too weak"):
        fit = gp.fit(points, SQUARE, "thomas", intensity=own)
    with pytest.warns(gp.GeopointsWarning, match="too many and too weak"):
        fit.confint(0.5, nsim=3, rng=1)
    with pytest.warns(gp.GeopointsWarning, match="covariate d is a density map of these"):
        gp.fit(POINTS, FOREST, "poisson", covariates={"d": OWN})
    other = gp.density(gp.uniform(300, rng=2), SQUARE, 0.3, resolution=0.02)
    assert gp.fit(points, SQUARE, "thomas", intensity=other).status == "ok"


def test_a_fitted_trend_is_fitted_again_to_each_simulation():
    points, classes = gp.uniform(200, rng=1), gp.Raster(np.arange(16).reshape(4, 4), SQUARE)
    fit = gp.fit(points, SQUARE, "poisson", covariates={"z": classes}, categorical=["z"])
    refit = reestimator(read_pattern(points, SQUARE, fit.model.intensity), fit.model)
    other = xy(gp.uniform(200, rng=2))
    cell = (other // 0.25 @ [4, 1]).astype(int)
    np.testing.assert_allclose(refit(other, None), 16 * np.bincount(cell)[cell], rtol=1e-6)
    with pytest.warns(gp.GeopointsWarning, match="follows these very points"):
        bands(points, SQUARE, model=fit.model)
    with pytest.warns(gp.GeopointsWarning, match="cannot be repeated"):
        bands(points, SQUARE, intensity=fit.predict())
