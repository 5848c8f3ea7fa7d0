"""Legacy sites, the local pivotal method in polygons, and hexagonal and turned grids."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist
from support import Z, assert_mean, first_is_quick, xy, z_score

import geopoints as gp
from geopoints._design.methods.covariates import Covariates
from geopoints._frames.window import as_frame

SQUARE = shapely.box(0, 0, 1, 1)
TRIANGLE = shapely.Polygon([(0, 0), (1, 0), (0, 1)])
GRID = (np.mgrid[:60, :60].reshape(2, -1).T + 0.5) / 60


def copies(shape, count):
    shapes = [shapely.affinity.translate(shape, 2 * at) for at in range(count)]
    return gpd.GeoDataFrame(geometry=shapes)


def totals(sites, function):
    values = function(sites.geometry.x % 2, sites.geometry.y)
    return (sites["weight"] * values).groupby(sites["stratum"]).sum()


def balances(points):
    """Of each copy of the square: the variance of the sites' shares of it, times their number."""
    designs = [
        points[points[:, 0] // 2 == at] % 2 for at in range(int(points[:, 0].max() // 2) + 1)
    ]
    cells = [np.bincount(cKDTree(one).query(GRID)[1], minlength=len(one)) for one in designs]
    return np.array([np.var(sizes / sizes.mean()) for sizes in cells])


@first_is_quick("earlier", ["random", "grts"])
@pytest.mark.parametrize("method", ["random", "grts", "lpm"])
def test_totals_are_unbiased_if_the_legacy_sites_were_a_probability_sample(method, earlier):
    frame = copies(TRIANGLE, 1000)
    old = gp.sample(frame, 7, each=True, method=earlier, rng=1)[["geometry"]]
    sites = gp.sample(frame, 12, each=True, method=method, legacy=old, rng=2)
    assert sites["status"].value_counts().to_dict() == {"legacy": 7000, "base": 5000}
    assert sites["weight"].to_numpy() == pytest.approx(0.5 / 12)
    assert_mean(totals(sites, lambda x, y: x**2), 1 / 12)
    assert_mean(totals(sites, lambda x, y: np.maximum(x, y) > 0.7), 0.3**2)


def test_legacy_sites_follow_prob_in_their_weights():
    frame, options = copies(SQUARE, 300), {"each": True, "prob": lambda x, y: 0.2 + y}
    old = gp.sample(frame, 4, rng=3, **options)[["geometry"]]
    sites = gp.sample(frame, 10, method="grts", legacy=old, rng=4, **options)
    assert (sites["weight"] * (0.2 + sites.geometry.y)).to_numpy() == pytest.approx(0.07, rel=0.03)
    assert_mean(totals(sites, lambda x, y: y < 0.3), 0.3)


@pytest.mark.parametrize("method", ["grts", "lpm"])
def test_spreading_away_from_legacy_sites_beats_ignoring_them(method):
    frame = copies(SQUARE, 60)
    old = gp.sample(frame, 25, each=True, rng=5)[["geometry"]]
    together = xy(gp.sample(frame, 50, each=True, method=method, legacy=old, rng=6))
    apart = np.vstack([xy(old), xy(gp.sample(frame, 25, each=True, method=method, rng=6))])
    assert z_score(balances(together) - balances(apart), 0) < -Z


@first_is_quick("method", ["random", "grts", "lpm"])
def test_legacy_sites_keep_new_ones_away_and_remove_no_ground(method):
    frame = copies(SQUARE, 150)
    old = gp.sample(frame, 25, each=True, rng=7)[["geometry"]]
    options = {"each": True, "method": method, "min_distance": 0.1, "oversample": 1}
    sites = gp.sample(frame, 50, legacy=old, calibrate=1, rng=8, **options)
    new = xy(sites[sites["status"] != "legacy"])
    assert len(new) == 26 * 150 and cKDTree(xy(sites)).query(new, [2])[0].min() > 0.1
    assert totals(sites, lambda x, y: 1).to_numpy() == pytest.approx(1)
    assert_mean(totals(sites, lambda x, y: np.maximum(abs(x - 0.5), abs(y - 0.5)) > 0.45), 0.19)


@pytest.mark.parametrize("method", ["random", "grts", "lpm"])
def test_a_stratum_that_legacy_sites_fill_still_gets_spares(method):
    old = gp.uniform(4, SQUARE, rng=9)
    sites = gp.sample(SQUARE, 4, method=method, legacy=old, oversample=9, rng=9)
    assert sites["status"].value_counts().to_dict() == {"over": 9, "legacy": 4}
    assert sites["weight"].sum() == pytest.approx(1) and pdist(xy(sites)).min() > 0


def test_legacy_sites_that_the_design_could_not_have_drawn_are_refused():
    old = gpd.GeoDataFrame(geometry=shapely.points([[0.5, 0.5], [0.05, 0.5]]))
    with pytest.raises(gp.InputError, match=r"1 of the 2 sites stand where .* row 2"):
        gp.sample(SQUARE, 5, legacy=old, edge_distance=0.1)
    with pytest.raises(gp.InputError, match="legacy"):
        gp.sample(SQUARE, 5, legacy=old, method="systematic")


def bumps(x, y):
    return np.sin(40 * (x % 2)) * np.sin(40 * y) + 0.5 * y


def test_lpm_in_a_covariate_is_unbiased_and_far_more_precise_for_it():
    frame, options = copies(SQUARE, 200), {"each": True, "method": "lpm", "rng": 10}
    spatial, spread = (
        totals(gp.sample(frame, 20, spread=covariates, **options), bumps)
        for covariates in (None, [bumps])
    )
    assert_mean(spread, ((1 - np.cos(40)) / 40) ** 2 + 0.25)
    assert spread.std() < spatial.std() / 2


@pytest.mark.parametrize("kind", ["column", "zones", "raster"])
def test_lpm_gives_each_level_of_a_covariate_its_share(kind):
    level = np.tile([-1.0, 0, 5, 0], 10)
    strips = [shapely.box(at / 40, 0, (at + 1) / 40, 1) for at in range(40)]
    frame = gpd.GeoDataFrame({"level": level}, geometry=strips)
    spread = {"column": "level", "zones": gp.Zones(frame, "level")}.get(kind)
    spread = spread or gp.Raster(level[None], SQUARE.bounds)
    for seed in range(3):
        sites = gp.sample(frame, 200, method="lpm", spread=[spread], keep=True, rng=seed)
        assert sites["level"].value_counts().sort_index().tolist() == pytest.approx(
            [50, 100, 50], abs=2
        )


def test_covariates_are_standardised_and_the_coordinates_share_one_scale():
    frame = as_frame(shapely.box(0, 0, 8, 1), "frame")
    points, stratum = frame.draw(500, np.random.default_rng(11)), np.arange(500) % 2
    along_y, both = (
        Covariates(axes, frame, False)(points, stratum) for axes in (["y"], ["y", "x"])
    )
    for own in (stratum == 0, stratum == 1):
        y = points[own, 1]
        assert pdist(along_y[own]) == pytest.approx(pdist(y[:, None]) / y.std(), abs=1e-3)
        scale = points[own].var(axis=0).mean() ** 0.5
        assert pdist(both[own]) == pytest.approx(pdist(points[own]) / scale)


def test_gaps_in_a_covariate_are_reported():
    half = gp.Raster(np.array([[1, np.nan]]), SQUARE.bounds)
    far = gp.Raster(np.array([[np.nan, 1]]), (0, 0, 4, 1))
    with pytest.warns(gp.GeopointsWarning, match=r"covariate 1 has no value at about [45]\d"):
        assert len(gp.sample(SQUARE, 10, method="lpm", spread=[half], rng=12)) == 10
    with pytest.raises(gp.InputError, match="covariate 1 has no value in"):
        gp.sample(SQUARE, 10, method="lpm", spread=[far])


@pytest.mark.parametrize("angle", [None, 20, -135])
@pytest.mark.parametrize(("method", "turn"), [("systematic", 90), ("hexagonal", 60)])
def test_a_lattice_has_its_shape_and_angle_and_lacks_no_node(method, turn, angle):
    thin = shapely.box(0, 0, 1, 0.7) | shapely.box(0, 0, 9, 0.06)
    points = xy(gp.sample(thin, density=400, method=method, angle=angle, rng=13))
    spacing = 0.05 / np.sin(np.radians(turn)) ** 0.5
    headings = np.radians(np.array([0, turn]) + (angle or 0))
    steps = spacing * np.column_stack([np.cos(headings), np.sin(headings)])
    nodes = points[0] + np.mgrid[-220:221, -220:221].reshape(2, -1).T @ steps
    nodes = nodes[shapely.contains_xy(thin, *nodes.T)]
    assert len(points) == len(nodes) and cKDTree(nodes).query(points)[0].max() < 1e-9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*cannot meet an exact n")
@pytest.mark.parametrize("method", ["systematic", "stratified_grid", "hexagonal"])
def test_turned_grids_are_unbiased(method):
    sites = gp.sample(copies(TRIANGLE, 2000), 3, each=True, method=method, angle=25, rng=14)
    assert_mean(totals(sites, lambda x, y: x**2), 1 / 12)
    assert_mean(totals(sites, lambda x, y: np.maximum(x, y) > 0.6), 0.4**2)


def test_a_hexagonal_lattice_keeps_a_distance_that_a_square_one_cannot():
    options = {"density": 400, "min_distance": 0.053, "rng": 15}
    assert pdist(xy(gp.sample(SQUARE, method="hexagonal", **options))).min() > 0.053
    with pytest.raises(gp.InputError, match=r"spacing of 0\.05"):
        gp.sample(SQUARE, method="systematic", **options)
