"""Inhibition with an r for each point, against brute force."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from scipy import stats
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from support import ALPHA, SAMPLE_DATA, assert_mean, first_is_quick, run_cli, xy

import geopoints as gp
from geopoints.models import SSI, MaternI, MaternII

FOREST = SAMPLE_DATA / "forest.gpkg"
HALVES = gp.Raster([[0.02, 0.1]], (-1, -1, 2, 2))


def close_pairs(points):
    places, r = xy(points), points.r.to_numpy()
    first, second = cKDTree(places).query_pairs(r.max(), output_type="ndarray").T
    close = np.hypot(*(places[first] - places[second]).T) <= (r[first] + r[second]) / 2
    return first[close], second[close]


@pytest.mark.parametrize("kind", [MaternI, MaternII])
@first_is_quick(
    ("kappa", "r", "r_max", "index"),
    [
        (300, "uniform:0,0.08", None, "rtree"),
        (300, HALVES, None, "kdtree"),
        (300, lambda x, y: 0.02 + 0.05 * x * x, None, "auto"),
        (2000, "lognormal:0.01,1", 0.2, "rtree"),  # Crowded
        (150_000, stats.triang(0.2, 0, 0.004), None, "auto"),  # Several tiles
    ],
)
def test_matern_deletes_what_brute_force_does(kind, kappa, r, r_max, index):
    model = kind(kappa, r, r_max=r_max)
    points, proposals = model.simulate(rng=1, index=index, return_proposals=True)
    first, second = close_pairs(proposals)
    deleted = np.append(first, second)
    if kind is MaternII:
        arrival = proposals.arrival.to_numpy()
        deleted = np.where(arrival[first] > arrival[second], first, second)
    kept = proposals.drop(index=deleted).query("inside")
    assert 0 < len(kept) < proposals.inside.sum()
    np.testing.assert_array_equal(points[["proposal", "r"]], kept[["proposal", "r"]])
    assert model.simulate(rng=1, index="kdtree").equals(points)


@pytest.mark.slow
def test_matern_ii_has_its_intensity_up_to_the_edge():
    r = np.linspace(0.05, 0.45, 401)
    load = 30 * np.pi * (((r[:, None] + r) / 2) ** 2).mean(axis=1)
    points = gp.matern_ii(30, "uniform:0.05,0.45", nsim=400, stack=True, rng=2, index="kdtree")
    assert_mean(np.bincount(points.sim), 30 * np.mean(-np.expm1(-load) / load))


def test_a_surface_of_one_value_is_the_constant():
    points = gp.matern_ii(300, gp.Raster([[0.05]], (-1, -1, 2, 2)), rng=3)
    assert points.drop(columns="r").equals(gp.matern_ii(300, 0.05, rng=3))


@pytest.mark.parametrize(
    ("r", "law"),
    [
        ("uniform:2,5", stats.uniform(2, 3)),
        ("triangular:100cm,2,5", stats.triang(0.25, 1, 4)),
        ("normal:2,3", stats.norm(2, 3)),
        ("lognormal:3,0.5", stats.lognorm(0.5, scale=3)),
        ("gamma:2,3", stats.gamma(2, scale=3)),
        ("weibull:2,3", stats.weibull_min(2, scale=3)),
    ],
)
def test_proposals_follow_the_distribution_up_to_r_max(r, law):
    _, proposals = gp.matern_i(2e-3, r, (0, 0, 1000, 1000), r_max=6, rng=4, return_proposals=True)
    shares = (law.cdf(proposals.r) - law.cdf(0)) / (law.cdf(6) - law.cdf(0))
    assert stats.kstest(shares, "uniform").pvalue > ALPHA


def test_ssi_is_the_process_of_one_proposal_at_a_time():
    rng, theirs = np.random.default_rng(5), []
    for _ in range(150):
        discs = np.empty((0, 3))
        while len(discs) < 20:
            new = rng.uniform([0, 0, 0.05], [1, 1, 0.35])
            if (np.hypot(*(discs - new)[:, :2].T) > (discs[:, 2] + new[2]) / 2).all():
                discs = np.vstack([discs, new])
        theirs.append(discs[:, 2])
    ours = gp.ssi("uniform:0.05,0.35", 20, nsim=150, stack=True, rng=5, index="kdtree")
    difference = ours.r.to_numpy().reshape(150, 20) - theirs
    assert_mean(difference.reshape(150, 4, 5).mean(axis=2), 0)


def test_ssi_fills_the_window_around_existing_points():
    existing = gp.uniform(5, rng=1)
    points = gp.ssi(HALVES, existing=existing, rng=6)
    np.testing.assert_array_equal(points.r, np.where(points.geometry.x < 0.5, 0.02, 0.1))
    assert len(close_pairs(points)[0]) == 0
    assert (cdist(xy(points), xy(existing)).min(axis=1) > points.r).all()
    assert np.sum(np.pi * points.r**2 / 4) > 0.5


def test_ssi_has_the_same_points_with_each_index():
    first, second = (gp.ssi(HALVES, 300, rng=7, index=index) for index in ("rtree", "kdtree"))
    assert first.equals(second)


@pytest.mark.parametrize("model", [MaternII("1/km", "uniform:20,90"), SSI("uniform:20,90", 20)])
def test_on_lines(model):
    points = model.simulate(SAMPLE_DATA / "roads.gpkg", rng=8)
    assert len(points) > 2
    assert len(close_pairs(points)[0]) == 0


@pytest.mark.parametrize("model", [MaternII(2e-12, "uniform:4e5,2e6"), SSI("uniform:4e5,2e6", 150)])
def test_round_the_earth(model):
    points = model.simulate(gpd.GeoSeries([shapely.box(-180, -90, 180, 90)], crs=4326), rng=9)
    (first, second), r = np.triu_indices(len(points), 1), points.r.to_numpy()
    gaps = pyproj.Geod(ellps="WGS84").inv(*xy(points)[first].T, *xy(points)[second].T)[2]
    assert 0.998 < np.min(gaps / (r[first] + r[second]) * 2) < 1.05


@pytest.mark.parametrize(
    "r", [stats.beta(2, b=3, scale=30), stats.randint(10, 30), "uniform:10,30", "habitat"]
)
def test_a_run_replays(r, tmp_path):
    r = SAMPLE_DATA / "habitat.tif" if r == "habitat" else r
    points = gp.matern_ii("1/ha", r, FOREST, rng=10)
    assert gp.replay(gp.write(points, tmp_path / "points.gpkg")).equals(points)


def test_the_command_takes_a_distribution(tmp_path):
    options = ["--r=gamma:9,5", "--r-max=0.1km", "--n=50", "--seed=1"]
    run_cli("simulate", "ssi", FOREST, *options, "-o", tmp_path / "points.gpkg")
    expected = gp.ssi("gamma:9,5", 50, FOREST, r_max=100, rng=1)
    np.testing.assert_array_equal(gp.read_points(tmp_path / "points.gpkg").r, expected.r)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MaternII(1, stats.expon()), "needs a largest value"),
        (lambda: MaternII(1, stats.uniform(-1, 2)), "none below zero"),
        (lambda: MaternII(1, stats.gamma), "missing or not possible"),
        (lambda: MaternII(1, "uniform:5,2"), "missing or not possible"),
        (lambda: MaternII(1, "uniform:5"), "cannot be read"),
        (lambda: MaternII(1, "scipy.describe:5"), "cannot be read"),
        (lambda: MaternII(1, "uniform:2,5", r_max=1), "has no values"),
        (lambda: MaternII(1, 3, r_max=1), "applies only"),
        (lambda: MaternII(1, "uniform:2,5").intensity, "it is a distribution"),
        (lambda: MaternI(1, HALVES).k(1), "it is a surface"),
        (lambda: MaternI(1, HALVES).pcf(1), "it is a surface"),
        (lambda: gp.matern_i(1, lambda x, y: 3 * abs(x)), "keeps growing"),
        (lambda: gp.ssi("uniform:0,0.1"), "never fills"),
        (lambda: gp.ssi("uniform:0.2,0.3", 100), "cannot be placed"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(gp.InputError, match=message):
        call()
