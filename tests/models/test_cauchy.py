"""The Cauchy cluster process, against its closed forms and against parents drawn by brute force."""

import numpy as np
import pytest
import shapely
from scipy import integrate, stats
from support import ALPHA, HOLED, assert_mean, xy

import geopoints as gp


def brute_force(kappa, scale, mu, rng, margin):
    """Parents in a wide square, and offsets by inverting the law of their length."""
    parents = rng.uniform(-margin, 1 + margin, (rng.poisson(kappa * (1 + 2 * margin) ** 2), 2))
    owner = np.repeat(np.arange(len(parents)), rng.poisson(mu, len(parents)))
    length = scale * np.sqrt(rng.random(len(owner)) ** -2 - 1)
    angle = rng.uniform(0, 2 * np.pi, len(owner))
    points = parents[owner] + length[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return owner[shapely.contains_xy(HOLED, *points.T)]


@pytest.mark.slow
def test_counts_and_cluster_sizes_agree_with_brute_force():
    runs, rng = 600, np.random.default_rng(1)
    # The margin loses about 0.3% of the points, a tenth of what the test can see.
    theirs = [brute_force(6, 0.02, 8, rng, margin=6) for _ in range(runs)]
    ours = [run.parent_id for run in gp.cauchy_cluster(6, 0.02, 8, HOLED, nsim=runs, rng=1)]
    for measure in (len, lambda owner: len(set(owner))):
        assert stats.ks_2samp([*map(measure, ours)], [*map(measure, theirs)]).pvalue > ALPHA


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0.01, 5])
def test_no_intensity_is_lost_however_wide_the_clusters(scale, small_tiles):
    points = gp.cauchy_cluster(100, scale, 8, HOLED, nsim=200, stack=True, rng=2)
    assert_mean(np.bincount(points.sim), 800 * HOLED.area)
    # Seen from one of its offspring, a parent is at an ordinary offset.
    assert_mean((points.parent_d > 3 * scale).groupby(points.sim).mean(), 1 / np.sqrt(10))


def test_close_pairs_follow_k():
    model, r = gp.models.CauchyCluster(30, 0.01, 6), np.array([0.01, 0.03, 0.1])
    pairs = []
    for run in model.simulate(nsim=300, rng=3):
        points = xy(run)
        inner = points[((points > 0.1) & (points < 0.9)).all(axis=1)]
        gaps = np.linalg.norm(inner[:, None] - points, axis=2)
        pairs.append((gaps[..., None] <= r).sum(axis=(0, 1)) - len(inner))
    assert_mean(pairs, model.intensity**2 * 0.64 * model.k(r))


def test_k_is_the_integral_of_the_pair_correlation():
    model = gp.models.CauchyCluster(30, 0.01, 6)
    area = integrate.quad(lambda r: 2 * np.pi * r * model.pcf(r), 0, 0.2)[0]
    assert model.k(0.2) == pytest.approx(area)


def test_mu_is_read_at_the_offspring():
    mu = gp.Raster([[2, 10]], (0, 0, 1, 1))
    runs = gp.cauchy_cluster(30, 0.05, mu, nsim=200, rng=4)
    assert_mean([np.bincount(xy(run)[:, 0] > 0.5, minlength=2) for run in runs], [30, 150])


def test_the_parents_are_those_of_the_points():
    points, parents = gp.cauchy_cluster(30, 0.05, 4, rng=5, return_parents=True)
    assert points.groupby("parent_id").size().tolist() == parents.parent_n.tolist()
    assert points.equals(gp.cauchy_cluster(30, 0.05, 4, rng=5))
