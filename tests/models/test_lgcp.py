"""The log-Gaussian Cox process against its moments."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial import cKDTree
from support import SAMPLE_DATA, Z, assert_mean, first_is_quick, run_cli, xy

import geopoints as gp
from geopoints._engine.gaussian_field import convolution_root, field_at
from geopoints._engine.streams import Streams
from geopoints.models import LGCP

FOREST = SAMPLE_DATA / "forest.gpkg"
#: Keywords, and the correlation at distances in scales.
COVARIANCES = [
    ({}, lambda t: np.exp(-t)),
    ({"covariance": "gaussian"}, lambda t: np.exp(-t * t)),
    ({"covariance": "matern", "nu": 1.5}, lambda t: (1 + 3**0.5 * t) * np.exp(-(3**0.5) * t)),
]


@first_is_quick(("keywords", "correlation"), COVARIANCES)
def test_the_field_has_its_mean_and_covariance(keywords, correlation):
    runs = gp.lgcp(5, 0.8, 1 / 16, nsim=60, rng=1, return_field=True, **keywords)
    fields = np.log([field.values for _, field in runs]) - np.log(5) + 0.4
    assert fields.shape[1:] == (128, 128)
    assert_mean(fields.mean(axis=(1, 2)), 0)
    for down, across in [(0, 0), (0, 1), (4, 0), (6, 8), (0, 127)]:
        products = fields[:, down:, across:] * fields[:, : 128 - down, : 128 - across]
        assert_mean(products.mean(axis=(1, 2)), 0.8 * correlation(np.hypot(down, across) / 8))


@pytest.mark.parametrize(("keywords", "correlation"), COVARIANCES)
def test_k_is_the_integral_of_the_pair_correlation(keywords, correlation):
    model, r = LGCP(1, 2.5, 3, **keywords), [0, 0.1, 3, 20, 500]
    excess = [quad(lambda t: t * np.expm1(2.5 * correlation(t / 3)), 0, end)[0] for end in r]
    np.testing.assert_allclose(model.k(r) - np.pi * np.square(r), 2 * np.pi * np.array(excess))
    np.testing.assert_allclose(model.pcf(r), np.exp(2.5 * correlation(np.array(r) / 3)))


@pytest.mark.slow
def test_the_points_have_the_mean_and_k():
    model, r = LGCP(600, 0.8, 0.05), np.array([0.01, 0.04, 0.1])
    rows = []
    for points in map(xy, model.simulate(nsim=200, rng=2)):
        inner = points[(np.abs(points - 0.5) < 0.4).all(axis=1)]
        pairs = cKDTree(inner).count_neighbors(cKDTree(points), r) - len(inner)
        rows.append([len(points), *(pairs / 600**2 / 0.64)])
    assert_mean(rows, [600, *model.k(r)])


def test_a_surface_is_the_mean_intensity():
    points = gp.lgcp(lambda x, y: 400 * x, 0.5, 0.1, nsim=150, stack=True, rng=3)
    east = points.geometry.x > 0.5
    assert_mean(np.bincount(points.sim[east]), 150)
    assert_mean(np.bincount(points.sim[~east]), 50)


def test_parts_of_the_field_fit_together():
    kernel = convolution_root(lambda lags: np.exp(-lags / 2))
    row, column = np.mgrid[500:530, 110:140].reshape(2, -1)
    whole = field_at(kernel, column, row, Streams(1))
    for at in (0, 17, 450, 899):
        alone = field_at(kernel, column[at : at + 1], row[at : at + 1], Streams(1))
        assert alone[0] == pytest.approx(whole[at])


def test_a_function_that_is_no_correlation_has_no_kernel(monkeypatch):
    monkeypatch.setattr("geopoints._engine.gaussian_field._MAX_RADIUS", 30)
    assert convolution_root(lambda lags: 1.0 * (lags < 5)) is None


@pytest.mark.slow
@pytest.mark.parametrize("crs", [None, 4326, 2264])
def test_the_points_of_many_tiles_follow_the_returned_field(crs):
    forest = gp.read_window(FOREST)
    win = forest if crs is None else gp.read_window(forest.features.to_crs(crs))
    points, field = gp.lgcp(150_000 / win.area, 1, 150, win, rng=4, return_field=True)
    # Campbell's formula: the sum of 1 / intensity over the points estimates the area.
    inverse = 1 / field._at(xy(points), points.crs, "field")
    assert abs(inverse.sum() - win.area) < Z * np.sqrt(np.sum(inverse**2))


def test_a_stream_has_the_same_points(tmp_path):
    model = LGCP(120_000, 1, 0.1)
    path = gp.stream(model, None, tmp_path / "points.parquet", rng=5, workers=2)
    np.testing.assert_array_equal(xy(gp.read_points(path)), xy(model.simulate(rng=5, workers=1)))
    with pytest.raises(gp.InputError, match="only points"):
        gp.stream(model, None, tmp_path / "more.parquet", return_field=True)


def test_the_command_writes_the_field_and_replays(tmp_path):
    out, tif = tmp_path / "points.gpkg", tmp_path / "field.tif"
    options = ["--intensity=2/ha", "--variance=1", "--scale=200", "--covariance=matern", "--nu=2"]
    command = ["simulate", "lgcp", FOREST, *options, "--seed=1", "--return-field", tif]
    assert run_cli(*command, "-o", out).exit_code == 0
    points, field = gp.lgcp(
        "2/ha", 1, 200, FOREST, covariance="matern", nu=2, rng=1, return_field=True
    )
    np.testing.assert_array_equal(gp.Raster.read(tif).values, field.values)
    np.testing.assert_array_equal(xy(gp.replay(out)), xy(points))
    assert run_cli(*command, "-o", tmp_path / "other.gpkg").exit_code != 0
    assert not (tmp_path / "other.gpkg").exists()
    over_input = run_cli(*command, f"--intensity={tif}", "--overwrite")
    assert "is an input of this run" in over_input.output


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"scale": 1e-6}, "would need"),
        ({"resolution": 1e-4, "scale": 1}, "too small"),
        ({"variance": 1000}, "too sharply"),
        ({"nu": 1}, "belongs to"),
        ({"covariance": "matern"}, "nu is missing"),
        ({"nsim": 2, "stack": True, "return_field": True}, "cannot be stacked"),
    ],
)
def test_what_cannot_be_right_is_refused(keywords, message):
    with pytest.raises(gp.InputError, match=message):
        gp.lgcp(**{"intensity": 10, "variance": 1, "scale": 0.1, **keywords})


def test_coarse_cells_warn():
    with pytest.warns(gp.GeopointsWarning, match="wrong by up to"):
        gp.lgcp(10, 1, 0.1, resolution=0.2)


def test_a_fine_field_with_few_points_reports_progress():
    done = []
    gp.lgcp(20, 1, 0.008, (0, 0, 1, 1), rng=1, progress=done.append)  # Four blocks of the field.
    assert done == [0.25, 0.5, 0.75, 1]
