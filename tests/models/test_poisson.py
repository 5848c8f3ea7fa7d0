import numpy as np
import pytest
import shapely
from patterns import counts
from scipy import stats
from support import ALPHA, HOLED, SAMPLE_DATA, assert_mean, xy

import geopoints as gp


@pytest.mark.slow
@pytest.mark.parametrize("intensity", [40, 2000])
def test_counts_are_poisson(small_tiles, intensity):
    total = counts(gp.poisson(intensity, HOLED, nsim=500, stack=True, rng=1))
    assert_mean(total, intensity * HOLED.area)
    assert_mean((total - intensity * HOLED.area) ** 2, intensity * HOLED.area)


@pytest.mark.parametrize(
    "model", [gp.models.Poisson(200_000), gp.models.Uniform(150_000)], ids=repr
)
def test_points_are_uniform(model):
    points = xy(model.simulate(HOLED, rng=2))
    found = np.histogram2d(*points.T, bins=13, range=[(0, 1), (0, 1)])[0].ravel()
    left, bottom = np.mgrid[:13, :13].reshape(2, -1) / 13
    area = shapely.area(
        shapely.intersection(shapely.box(left, bottom, left + 1 / 13, bottom + 1 / 13), HOLED)
    )
    used = area > 1e-4
    assert found[area == 0].sum() == 0
    assert (
        stats.chisquare(found[used], area[used] * found[used].sum() / area[used].sum()).pvalue
        > ALPHA
    )


@pytest.mark.parametrize("n", [0, 1, 2**16, 2**16 + 1])
def test_uniform_gives_exactly_n_distinct_points(n):
    assert len(np.unique(xy(gp.uniform(n, HOLED, rng=3)), axis=0)) == n


def test_uniform_in_a_box():
    points = gp.uniform(2000, gp.Box((0, 1), (2, 4), (5, 8), (-1, 0)), rng=4)
    for axis, law in enumerate([(0, 1), (2, 2), (5, 3), (-1, 1)], start=1):
        assert stats.kstest(points[f"x{axis}"], stats.uniform(*law).cdf).pvalue > ALPHA


def test_thinning_by_number_column_and_surface():
    points = gp.uniform(20_000, rng=5)
    points = points.assign(chance=points.geometry.x).set_axis(points.index * 2)
    assert_mean(points.index.isin(gp.thin(points, 0.3, rng=6).index), 0.3)
    kept = gp.thin(points, "chance", rng=6)
    assert kept.equals(points.loc[kept.index])
    assert kept.equals(gp.thin(points, lambda x, y: x, rng=6))
    assert stats.kstest(kept.geometry.x, stats.powerlaw(2).cdf).pvalue > ALPHA
    checks = np.indices((300, 300)).sum(axis=0) % 2
    on = checks[
        (299 - points.geometry.y * 300 // 1).astype(int), (points.geometry.x * 300).astype(int)
    ]
    assert gp.thin(points, gp.Raster(checks, (0, 0, 1, 1))).equals(points[on == 1])


def test_thinning_by_zones_in_another_crs():
    window = gp.read_window(SAMPLE_DATA / "forest.gpkg")
    points = gp.uniform(2000, window, keep=["type"], rng=7)
    zones = window.features.assign(p=lambda stands: (stands["type"] == "birch") * 1.0)
    kept = gp.thin(points.to_crs(4326), gp.Zones(zones, "p"))
    assert list(kept.index) == list(points.index[points["type"] == "birch"]) != []


@pytest.mark.parametrize(
    ("p", "message"),
    [
        (1.5, "p must be at most 1"),
        (-0.1, "p must be zero or more"),
        (lambda x, y: 2 * x, "p must be from 0 to 1"),
        (lambda x, y: x * np.nan, "p must be from 0 to 1"),
        ("chance", "no column 'chance'"),
        (gp.Raster([[1]], (0, 0, 0.5, 1)), "must cover the points"),
    ],
)
def test_bad_probabilities(p, message):
    with pytest.raises(gp.InputError, match=message):
        gp.thin(gp.uniform(50, rng=8), p)
