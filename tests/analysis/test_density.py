"""Kernel estimates against their definitions, and against spatstat."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame, GeoSeries
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import ndtr
from support import HOLED, SAMPLE_DATA, assert_mean, first_is_quick, run_cli, shared, xy

import geopoints as gp
from geopoints._analysis.smoothing.at_points import kernel_mass, kernel_sums

FOREST, PONDS = SAMPLE_DATA / "forest.gpkg", SAMPLE_DATA / "ponds.gpkg"
SQUARE = (0, 0, 1, 1)
#: A window with a hole and an island, made of rectangles so that a kernel's mass is known.
BOXES = [
    (0, 0, 1, 0.3),
    (0, 0.3, 0.2, 1),
    (0.5, 0.3, 0.7, 0.8),
    (0.2, 0.6, 0.5, 0.8),
    (0.9, 0.9, 1, 1),
]
BLOCKS = shapely.union_all([shapely.box(*box) for box in BOXES])


def mass_in_blocks(places, bandwidth):
    ends = ndtr((np.reshape(BOXES, (-1, 2, 1, 2)) - places) / bandwidth)
    return (ends[:, 1] - ends[:, 0]).prod(axis=2).sum(axis=0)


def kernels(places, points, bandwidth):
    squares = cdist(places, points, "sqeuclidean") / bandwidth**2
    return np.exp(-squares / 2) / (2 * np.pi * bandwidth**2)


def cells_of(raster):
    (left, bottom, right, top), (rows, columns) = raster.bounds, raster.shape
    x, y = np.meshgrid(np.linspace(left, right, columns + 1), np.linspace(top, bottom, rows + 1))
    return shapely.box(x[:-1, :-1], y[1:, 1:], x[1:, 1:], y[:-1, :-1]).ravel()


def centres(raster):
    return shapely.get_coordinates(shapely.centroid(cells_of(raster)))


@pytest.fixture(scope="module")
def bei():
    return pd.read_csv(shared("reference/models/bei_points.csv"))[["x", "y"]].to_numpy()


@pytest.mark.parametrize("edge", [None, "uniform", "diggle"])
@pytest.mark.parametrize("leave_one_out", [True, False])
def test_the_estimate_at_the_points_follows_its_definition(edge, leave_one_out):
    points = xy(gp.uniform(40, BLOCKS, rng=2))
    each = kernels(points, points, 0.1) * (1 - leave_one_out * np.eye(40))
    mass = mass_in_blocks(points, 0.1)
    expected = (each / {None: 1, "uniform": mass[:, None], "diggle": mass}[edge]).sum(axis=1)
    ours = gp.density(points, BLOCKS, 0.1, edge=edge, at="points", leave_one_out=leave_one_out)
    np.testing.assert_allclose(ours, expected, rtol=1e-5)


@pytest.mark.parametrize("edge", ["uniform", "diggle"])
@pytest.mark.parametrize("leave_one_out", [True, False])
def test_spatstat_at_the_points(bei, edge, leave_one_out):
    table = pd.read_csv(shared("reference/models/bei_intensity_at_points.csv"))
    name = f"{edge.replace('uniform', 'edge')}_{'leaveoneout' if leave_one_out else 'all'}"
    ours = gp.density(
        bei, (0, 0, 1000, 500), 30, edge=edge, at="points", leave_one_out=leave_one_out
    )
    np.testing.assert_allclose(ours, table[name], rtol=1e-6)


def test_spatstat_bandwidths(bei):
    theirs = json.loads(shared("reference/models/density.json").read_text())
    scott = gp.density(bei, (0, 0, 1000, 500)).bandwidth
    assert scott == pytest.approx(theirs["bw_scott_isotropic"]["sigma"])
    likely = gp.density(bei, (0, 0, 1000, 500), "likelihood", at="points").bandwidth
    assert likely == pytest.approx(theirs["bw_ppl_fine"]["sigma"], abs=0.5)


@pytest.mark.parametrize("bandwidth", [0.0005, 0.01, 0.1, 50])
def test_the_mass_in_a_polygon_at_any_angle(bandwidth):
    places = np.vstack([xy(gp.uniform(300, BLOCKS, rng=1)), shapely.get_coordinates(BLOCKS)])
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    mass = kernel_mass(places @ turn, shapely.transform(BLOCKS, lambda p: p @ turn), bandwidth)
    np.testing.assert_allclose(mass, mass_in_blocks(places, bandwidth), rtol=1e-6)


def test_a_distant_islet_keeps_its_own_small_mass():
    land = shapely.Point(0, 0).buffer(3) | shapely.box(20, 0, 20.001, 0.001)
    assert kernel_mass(np.array([[20.0, 0]]), land, 1) == pytest.approx(1e-6 / (2 * np.pi), 1e-4)


@pytest.mark.parametrize("bandwidth", [0.002, 0.05, 3, 100])
def test_sums_over_crowds_and_lone_points(bandwidth):
    rng = np.random.default_rng(1)
    points = np.vstack([rng.normal(0, 0.02, (1100, 2)), rng.uniform(-50, 50, (200, 2))])
    weights = rng.uniform(0.5, 2, len(points))
    each = kernels(points, points, bandwidth)
    np.fill_diagonal(each, 0)
    ours = kernel_sums(points, weights, bandwidth, leave_one_out=True)
    np.testing.assert_allclose(ours, each @ weights, rtol=1e-5, atol=1e-300)


@pytest.mark.parametrize("edge", ["uniform", "diggle", None])
def test_a_map_holds_the_estimate_at_its_centres(edge):
    points, weights = xy(gp.uniform(40, BLOCKS, rng=2)), np.arange(40.0)
    raster = gp.density(points, BLOCKS, 0.06, edge=edge, resolution=0.0125, weights=weights)
    known = ~np.isnan(raster.values.ravel())
    places = centres(raster)[known]
    if edge == "diggle":
        weights = weights / mass_in_blocks(points, 0.06)
    expected = kernels(places, points, 0.06) @ weights
    if edge == "uniform":
        expected /= mass_in_blocks(places, 0.06)
    error = raster.values.ravel()[known] - expected
    assert np.abs(error).max() < (2e-3 if edge == "diggle" else 1e-4) * expected.max()
    assert (known == shapely.dwithin(cells_of(raster), BLOCKS, 1e-9)).all()


def test_a_large_cell_holds_its_mean():
    raster = gp.density([(0.1, 0.1), (0.6, 0.9), (0.75, 0.9)], SQUARE, 0.01, resolution=0.25)
    counts = np.zeros((4, 4))
    counts[3, 0], counts[0, 2:] = 1, (1.5, 0.5)
    np.testing.assert_allclose(raster.values / 16, counts, atol=1e-4)


def test_a_bandwidth_that_no_map_can_show_is_raised_with_a_warning(monkeypatch):
    monkeypatch.setattr("geopoints._analysis.smoothing.maps.MOST_NODES", 10_000)
    with pytest.warns(gp.GeopointsWarning, match="1e-05 is too small .* 0.015 is used"):
        raster = gp.density([(0.2, 0.2), (0.5, 0.7)], SQUARE, 1e-5, resolution=0.1)
    assert raster.bandwidth == pytest.approx(0.015)
    assert raster.values.mean() == pytest.approx(2, 1e-3)


@settings(max_examples=12, deadline=None)
@given(st.floats(0.02, 20), st.floats(0.03, 3), st.integers(0, 99))
def test_diggle_integrates_to_the_count(bandwidth, resolution, seed):
    points = gp.uniform(15, HOLED, rng=seed)
    raster = gp.density(points, HOLED, bandwidth, edge="diggle", resolution=resolution)
    areas = shapely.area(shapely.intersection(cells_of(raster), HOLED))
    assert raster.values.ravel()[areas > 0] @ areas[areas > 0] == pytest.approx(15)
    assert np.nanmin(raster.values) >= 0


WINDOWS = {
    "feet": GeoSeries([shapely.transform(HOLED, lambda p: 2e6 + 9000 * p - [0, 1.3e6])], crs=2264),
    "degrees": GeoSeries([shapely.transform(HOLED, lambda p: np.add(p, [10, 60]))], crs=4326),
    "mercator": GeoSeries([shapely.transform(HOLED, lambda p: 8e6 + 5e4 * p)], crs=3857),
    "antimeridian": GeoSeries(shapely.box([179, -180], -17, [180, -179], -16), crs=4326),
    "pole": GeoSeries([shapely.box(-180, 88, 180, 90)], crs=4326),
}


@first_is_quick("name", WINDOWS)
def test_a_map_serves_as_the_intensity_in_its_window(name):
    win = gp.read_window(WINDOWS[name])
    points = gp.uniform(60, win, rng=3)
    if name in ("feet", "degrees", "mercator"):  # Points on the boundary too.
        corners = np.unique(shapely.get_coordinates(WINDOWS[name]), axis=0)
        points = GeoSeries(shapely.points(np.vstack([xy(points), corners])), crs=win.crs)
    side = win.area**0.5 / 100
    raster = gp.density(points, win, resolution=side)
    assert (raster.crs == win.crs) == (name not in ("antimeridian", "pole"))
    by_map = gp.k_function(points, win, r=20 * side, intensity=raster)
    at_points = gp.density(points, win, at="points")
    by_points = gp.k_function(points, win, r=20 * side, intensity=at_points)
    np.testing.assert_allclose(by_map.iloc[-1], by_points.iloc[-1], rtol=0.02)
    count = len(gp.poisson(raster, win, nsim=100, stack=True, rng=1)) / 100
    assert count == pytest.approx(len(points), rel=0.08)


def test_a_map_serves_the_simulators_that_reach_beyond_the_window():
    points = gp.uniform(200, HOLED, rng=1)
    even = gp.density(points, HOLED, 100, resolution=0.02)
    runs = gp.thomas(even, 0.05, 2, HOLED, nsim=60, rng=1)
    assert_mean([len(run) for run in runs], 400)
    kappa = 200 / HOLED.area
    kept = -np.expm1(-kappa * np.pi * 0.05**2) / (np.pi * 0.05**2) * HOLED.area
    assert_mean([len(run) for run in gp.matern_ii(even, 0.05, HOLED, nsim=60, rng=1)], kept)
    with pytest.raises(gp.InputError, match="must cover the window"):
        gp.thomas(even, 0.05, 2, (0, 0, 1.1, 1))


def test_a_map_of_a_raster_window_serves_an_envelope():
    win = gp.read_window(SAMPLE_DATA / "landcover.tif", where="value = 2")
    points = gp.uniform(50, win, rng=1)
    raster = gp.density(points, win, resolution=25)
    result = gp.envelope(points, win, r=30, nsim=19, intensity=raster, correction="none", rng=1)
    curve = gp.l_function(points, win, r=30, intensity=raster, correction="none")
    np.testing.assert_array_equal(result.table["value"], curve["value"])
    assert np.isfinite(result.table["sim_mean"]).all()


@pytest.mark.parametrize("edge", ["uniform", "diggle", None])
def test_one_point_gives_one_kernel(edge):
    raster = gp.density([(0.5, 0.5)], SQUARE, 0.05, edge=edge, resolution=0.01)
    assert raster.values.mean() == pytest.approx(1, rel=1e-3)
    at_point = gp.density([(0.5, 0.5)], SQUARE, 0.05, edge=edge, at="points")
    np.testing.assert_allclose(at_point, 1 / (2 * np.pi * 0.05**2), rtol=1e-5)
    assert gp.density([(0.5, 0.5)], SQUARE, 0.05, at="points", leave_one_out=True)[0] == 0
    with pytest.raises(gp.InputError, match="no rule can choose"):
        gp.density([(0.5, 0.5)], SQUARE)


def test_values_stay_in_the_rows_of_their_points():
    with pytest.warns(gp.GeopointsWarning, match="outside the window"):
        values = gp.density(
            [(0.4, 0.5), (7, 7), (0.5, 0.5)], SQUARE, 0.1, at="points", edge=None, weights=[1, 5, 0]
        )
    np.testing.assert_allclose(values * 0.02 * np.pi, [1, np.nan, np.exp(-0.5)], rtol=1e-6)
    assert values.bandwidth == 0.1
    assert isinstance(values[::2].sum(), float)


def test_repeated_records_do_not_shrink_the_likely_bandwidth():
    points = xy(gp.thomas(8, 0.03, 10, rng=1))
    once = gp.density(points, SQUARE, "likelihood", edge="diggle", at="points")
    with pytest.warns(gp.GeopointsWarning, match="duplicate"):
        twice = gp.density(
            np.vstack([points] * 2), SQUARE, "likelihood", edge="diggle", at="points"
        )
    assert twice.bandwidth == pytest.approx(once.bandwidth)


@pytest.mark.parametrize("edge", ["uniform", "diggle", None])
def test_the_likely_bandwidth_by_brute_force(edge):
    points = xy(gp.thomas(12, 0.05, 8, BLOCKS, rng=1))
    nodes = np.mgrid[0.005:1:0.01, 0.005:1:0.01].reshape(2, -1).T
    nodes = nodes[shapely.contains_xy(BLOCKS, *nodes.T)]

    def log_likelihood(bandwidth):
        def estimate(each, places):
            if edge == "diggle":
                return each @ (1 / mass_in_blocks(points, bandwidth))
            return each.sum(axis=1) / (mass_in_blocks(places, bandwidth) if edge else 1)

        others = kernels(points, points, bandwidth) * (1 - np.eye(len(points)))
        integral = estimate(kernels(nodes, points, bandwidth), nodes).sum() * 1e-4
        return np.log(estimate(others, points)).sum() - integral

    best = max(np.geomspace(0.02, 0.2, 60), key=log_likelihood)
    ours = gp.density(points, BLOCKS, "likelihood", edge=edge, at="points").bandwidth
    assert ours == pytest.approx(best, rel=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "on one line"),
        ({"bandwidth": "silverman's"}, "a distance, scott or likelihood"),
        ({"bandwidth": 0}, "greater than zero"),
        ({"bandwidth": "500km"}, "Check its unit"),
        ({"edge": "none"}, "one of uniform, diggle"),
        ({"leave_one_out": True}, 'at="points"'),
        ({"at": "points", "resolution": 1}, "only to a map"),
        ({"bandwidth": 1, "resolution": 1e-6}, "limit"),
        ({"weights": [1, -1]}, "negative"),
        ({"weights": [0, 0]}, "zero for every"),
        ({"weights": 2}, "a number for each"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(gp.InputError, match=message):
        gp.density([(0.2, 0.5), (0.7, 0.5)], SQUARE, **options)


def typed(places, types):
    return GeoDataFrame({"kind": types}, geometry=shapely.points(places))


def test_risk_is_a_ratio_near_points_and_the_overall_share_far_from_them():
    places = np.random.default_rng(1).random((80, 2)) * [0.4, 1]
    is_case = places[:, 1] > 0.7
    raster = gp.relative_risk(
        typed(places, is_case * 1.0), SQUARE, "kind", "1", bandwidth=0.05, resolution=0.0125
    )
    values, gaps = raster.values.ravel(), cdist(centres(raster), places).min(axis=1)
    each = kernels(centres(raster)[gaps < 0.1], places, 0.05)
    np.testing.assert_allclose(values[gaps < 0.1], each @ is_case / each.sum(axis=1), atol=1e-3)
    np.testing.assert_allclose(values[gaps > 0.25], is_case.mean(), atol=1e-3)
    assert raster.per is None


def test_the_default_bandwidth_finds_a_known_risk():
    def truth(places):
        return 0.5 + 0.4 * np.sin(4 * np.pi * places[:, 0])

    rng = np.random.default_rng(1)
    places = rng.random((2000, 2))
    points = typed(places, np.where(rng.random(2000) < truth(places), "ill", "well"))

    def error(**options):
        raster = gp.relative_risk(points, SQUARE, "kind", "ill", resolution=0.02, **options)
        return np.std(raster.values.ravel() - truth(centres(raster)))

    assert error() < 0.7 * min(error(bandwidth=0.015), error(bandwidth=0.12))


def test_types_that_cannot_be_compared():
    points = typed([(0.1, 0.2), (0.5, 0.9), (0.8, 0.4)], ["a", "b", None])
    with pytest.raises(gp.InputError, match=r"its values: a, b\."):
        gp.relative_risk(points, SQUARE, "kind", "c")
    with pytest.raises(gp.InputError, match="other types"):
        gp.relative_risk(points.iloc[::2], SQUARE, "kind", "a")
    with pytest.warns(gp.GeopointsWarning, match="1 of the 3 points have no kind"):
        gp.relative_risk(points, SQUARE, "kind", "a", bandwidth=0.2, resolution=0.1)


def test_the_commands(tmp_path):
    tif, png, layer = (tmp_path / name for name in ("a.tif", "a.png", "a.gpkg"))
    done = run_cli(
        "density", PONDS, FOREST, "--per=ha", "--resolution=20", "-o", tif, "--plot", png
    )
    expected, written = gp.density(PONDS, FOREST, resolution=20), gp.Raster.read(tif)
    assert f"Bandwidth: {expected.bandwidth:.6g} m" in done.output
    np.testing.assert_allclose(written.values, expected.values * 1e4)
    assert written.per == "ha"
    assert png.stat().st_size > 10_000

    run_cli(
        "density", PONDS, FOREST, "--at=points", "--weights=area", "--leave-one-out", "-o", layer
    )
    values = gp.density(PONDS, FOREST, at="points", weights="area", leave_one_out=True)
    np.testing.assert_allclose(gp.read_points(layer)["density"], values)

    given = "--by=type", "--case=dug", "--bandwidth=0.2km", "--resolution=20", "--overwrite"
    done = run_cli("relative-risk", PONDS, FOREST, *given, "-o", tif, "--json")
    risk = gp.relative_risk(PONDS, FOREST, "type", "dug", bandwidth=200, resolution=20)
    assert json.loads(done.stdout)["bandwidth"] == 200
    np.testing.assert_allclose(gp.Raster.read(tif).values, risk.values)

    assert "nowhere to go" in run_cli("density", PONDS, FOREST).output
    again = run_cli("density", layer, FOREST, "--at=points", "-o", layer, "--overwrite")
    assert "never replaced" in again.output


def test_scotts_rule():
    points = xy(gp.uniform(64, (0, 0, 1, 0.25), rng=1))
    expected = (points[:, 0].var(ddof=1) * points[:, 1].var(ddof=1)) ** 0.25 / 2
    assert gp.density(points, SQUARE, at="points").bandwidth == pytest.approx(expected)
