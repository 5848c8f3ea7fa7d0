import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from patterns import counts, nearest, polygons, seeds
from scipy.spatial.distance import cdist, pdist
from support import HOLED, Z, assert_mean, first_is_quick, xy, z_score

import geopoints as gp
from geopoints.models import MaternI, MaternII

MODELS = [MaternI, MaternII]
BALLS = {1: 2, 2: math.pi, 3: 4 * math.pi / 3, 4: math.pi**2 / 2}


def formula(model, kappa, r, ndim=2):
    volume = BALLS[ndim] * r**ndim
    if model is MaternI:
        return kappa * np.exp(-kappa * volume)
    return (1 - np.exp(-kappa * volume)) / volume


def brute_force(model, places, arrival, r):
    close = cdist(places, places) <= r
    np.fill_diagonal(close, False)
    if model is MaternII:
        close &= arrival[None, :] < arrival[:, None]
    return ~close.any(axis=1)


@pytest.mark.parametrize("model", MODELS)
def test_mean_counts_follow_the_formula_right_up_to_the_boundary(model):
    kappa, r = 150, 0.05
    strip_area = HOLED.area - HOLED.buffer(-r, quad_segs=64).area
    for stationary in (True, False):
        points = model(kappa, r, stationary).simulate(HOLED, nsim=1500, stack=True, rng=1)
        in_strip = counts(points, points.distance(HOLED.boundary).to_numpy() < r)
        expected = formula(model, kappa, r) * strip_area
        if stationary:
            assert_mean(counts(points), formula(model, kappa, r) * HOLED.area)
            assert_mean(in_strip, expected)
        else:
            assert z_score(in_strip, expected) > 3 * Z
            inner = formula(model, kappa, r) * (HOLED.area - strip_area)
            assert_mean(counts(points) - in_strip, inner)


@first_is_quick("model", MODELS)
@pytest.mark.parametrize(("ndim", "r"), [(1, 0.004), (3, 0.12), (4, 0.2)])
def test_mean_counts_in_boxes(model, ndim, r):
    box = gp.Box((0, 2), *[(-1, 0)] * (ndim - 1))
    points = model(100, r).simulate(box, nsim=400, stack=True, rng=2)
    assert model(100, r).intensity_in(ndim) == pytest.approx(formula(model, 100, r, ndim))
    assert_mean(counts(points), formula(model, 100, r, ndim) * 2)
    places = points[[f"x{axis + 1}" for axis in range(ndim)]].to_numpy()
    low, high = np.transpose(box.ranges)
    in_strip = (np.minimum(places - low, high - places) < r).any(axis=1)
    strip_volume = 2 - np.prod(high - low - 2 * r)
    assert_mean(counts(points, in_strip), formula(model, 100, r, ndim) * strip_volume)
    assert np.array_equal(
        shapely.get_coordinates(points.geometry, include_z=True)[:, :ndim], places[:, :3]
    )


@first_is_quick("model", MODELS)
@pytest.mark.parametrize("index", ["rtree", "kdtree"])
@pytest.mark.parametrize("stationary", [True, False])
@pytest.mark.parametrize("r", [0.01, 0.05], ids=["sparse", "crowded"])
def test_survivors_equal_brute_force_across_tile_seams(small_tiles, model, index, stationary, r):
    process = model(3000, r, stationary)
    points, proposals = process.simulate(HOLED, rng=3, index=index, return_proposals=True)
    assert proposals.proposal.is_unique
    assert (proposals.proposal // 2**32).nunique() > 8
    places = xy(proposals)
    arrival = proposals.arrival.to_numpy() if model is MaternII else None
    assert np.array_equal(proposals.retained, brute_force(model, places, arrival, r))
    assert np.array_equal(proposals.inside, proposals.within(HOLED))
    assert proposals.distance(HOLED).max() <= r * stationary
    assert np.array_equal(xy(points), places[proposals.retained & proposals.inside])
    assert points.equals(process.simulate(HOLED, rng=3, index="kdtree"))

    deleted = proposals[~proposals.retained]
    culprits = proposals.set_index("proposal").loc[deleted.deleted_by]
    assert proposals.deleted_by[proposals.retained].isna().all()
    assert (np.hypot(*(xy(deleted) - xy(culprits)).T) > 0).all()
    assert (np.hypot(*(xy(deleted) - xy(culprits)).T) <= r).all()
    if model is MaternII:
        assert (culprits.arrival.to_numpy() < deleted.arrival.to_numpy()).all()


@pytest.mark.parametrize(("ndim", "r"), [(1, 4e-4), (3, 0.05), (4, 0.08)])
def test_survivors_equal_brute_force_across_seams_of_boxes(small_tiles, ndim, r):
    _, proposals = gp.matern_ii(2000, r, gp.Box(*[(0, 1)] * ndim), rng=4, return_proposals=True)
    places = proposals[[f"x{axis + 1}" for axis in range(ndim)]].to_numpy()
    assert (proposals.proposal // 2**32).nunique() > 3
    expected = brute_force(MaternII, places, proposals.arrival.to_numpy(), r)
    assert np.array_equal(proposals.retained, expected)


def test_the_hard_core_holds_across_full_sized_tiles():
    points = gp.matern_ii(500_000, 0.001, HOLED, rng=5)
    assert (points.proposal // 2**32).nunique() > 4
    assert nearest(xy(points)).min() > 0.001
    expected = formula(MaternII, 500_000, 0.001) * HOLED.area
    assert abs(len(points) - expected) < Z * expected**0.5  # A hard core varies less than Poisson.


def test_very_crowded_proposals_fill_to_the_limit_without_listing_every_pair():
    """Every pair would be 150 million of them."""
    points = gp.matern_ii(50_000, 0.2, nsim=20, stack=True, rng=6)
    assert_mean(counts(points), 1 / (math.pi * 0.2**2))


@first_is_quick("model", MODELS)
def test_a_surface_as_kappa(small_tiles, model):
    """With a linear kappa, the proposals expected in a disc are as if it were constant."""
    points = model(lambda x, y: 100 + 900 * x, 0.02).simulate(nsim=60, stack=True, rng=7)
    x = (np.arange(500) + 0.5) / 1000
    west = (points.geometry.x < 0.5).to_numpy()
    for half, offset in ((west, 0), (~west, 0.5)):
        assert_mean(counts(points, half), formula(model, 100 + 900 * (x + offset), 0.02).mean() / 2)


@pytest.mark.slow
@given(polygons(), seeds, st.floats(0.01, 3), st.booleans())
def test_invariants(polygon, seed, r, stationary):
    lone, timed = (f(40, r, polygon, stationary, rng=seed) for f in (gp.matern_i, gp.matern_ii))
    assert timed.intersects(polygon).all()
    assert (pdist(xy(timed)) > r).all()
    assert set(lone.proposal) <= set(timed.proposal)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("share", [0, 1e-9, 0.3, 0.999])
def test_from_intensity_inverts_the_intensity(model, share):
    volume = math.pi * 20**2
    target = share * (1 / math.e if model is MaternI else 1) / volume
    found = model.from_intensity(target, "20 m")
    assert found.intensity == pytest.approx(target, rel=1e-9, abs=0)
    assert model is MaternII or found.kappa * volume <= 1


def test_from_intensity_names_the_highest_reachable():
    assert MaternI.from_intensity(1 / (math.e * math.pi), 1).kappa == pytest.approx(
        1 / math.pi, 1e-6
    )
    with pytest.raises(gp.InputError, match=r"at most .*\(2\.92749/ha\)"):
        MaternI.from_intensity("3/ha", 20)
    with pytest.raises(gp.InputError, match=r"at most .*\(7\.95775/ha\)"):
        MaternII.from_intensity("8/ha", 20)


def test_r_of_zero_deletes_nothing():
    points, proposals = gp.matern_i(100, 0, rng=1, return_proposals=True)
    assert len(points) == len(proposals) > 0
