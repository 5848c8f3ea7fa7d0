"""The small formulas on which a fit's status, warnings and limits rest."""

import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial.distance import pdist
from support import Z

import geopoints as gp
from geopoints._analysis.fitting.contrast import clustering_score
from geopoints._analysis.fitting.dispersion import _upper_tail, variance_inflation
from geopoints._analysis.fitting.inhibition import chance_of_spacing
from geopoints._frames.window import as_frame


@pytest.mark.parametrize(("df", "scale"), [(3, 0.5), (40, 7.0)])
def test_three_cumulants_give_the_tail_of_a_chi_squared_exactly(df, scale):
    law = stats.chi2(df, loc=-df * scale, scale=scale)
    variance, skewness = law.stats("vs")
    for tail in (0.2, 0.002):
        assert _upper_tail(law.isf(tail), variance, skewness * variance**1.5) == pytest.approx(tail)


def test_points_that_come_in_threes_have_three_times_the_variance():
    points = np.random.default_rng(1).random((2000, 2)).repeat(3, axis=0)
    frame = as_frame(shapely.box(0, 0, 1, 1))
    found = variance_inflation(points, frame, lambda places: np.ones(len(places)))
    # The coarsest grid has 16 cells, so its estimate varies as a χ² with 15 degrees of freedom.
    assert 2.9 < found < 3 * (1 + Z * np.sqrt(2 / 15))


def test_the_chance_of_a_spacing_is_that_of_independent_points():
    runs, spacing = 4000, 0.06
    patterns = np.random.default_rng(2).random((runs, 6, 2)) * 2
    share = np.mean([pdist(points).min() > 2 * spacing for points in patterns])
    # The boundary hides 5% of the close pairs, which raises the share by under 0.01.
    error = Z * np.sqrt(share * (1 - share) / runs)
    assert chance_of_spacing(6, 2 * spacing, 4) == pytest.approx(share - 0.007, abs=error)


@pytest.mark.parametrize("spread", [0, 0.5])
def test_the_clustering_score_of_independent_points_is_standard_normal(spread):
    """The points are on a torus, which has no edges, and K is a weighted count of close pairs."""
    rng, n, r, scores = np.random.default_rng(3), 150, np.array([0.15]), []
    for _ in range(300):
        mass = rng.lognormal(0, spread, n)
        offsets = np.array([pdist(axis[:, None]) for axis in rng.uniform(0, 3, (2, n))])
        close = np.hypot(*np.minimum(offsets, 3 - offsets)) < r
        k = 9 * np.average(close, weights=np.outer(mass, mass)[np.triu_indices(n, 1)])
        scores.append(clustering_score(np.array([k]), r, mass, 9, 0))
    assert abs(np.mean(scores)) < Z / np.sqrt(300)
    assert abs(np.std(scores) - 1) < Z / np.sqrt(2 * 300)


@pytest.mark.filterwarnings("ignore::geopoints.errors.GeopointsWarning")
def test_the_limits_of_a_spacing_allow_for_rounding_and_only_for_rounding():
    box = (0, 0, 100, 100)
    exact = shapely.get_coordinates(gp.matern_ii(0.01, 5, box, rng=1).geometry.values)
    for points, rounding in ((exact, 0), (exact.round(1), np.hypot(0.1, 0.1))):
        limits = gp.fit(points, box, gp.models.MaternII).confint(nsim=39, rng=2)
        assert limits["upper"]["r"] == pytest.approx(pdist(points).min() + rounding)


def test_a_sparse_hard_core_fit_is_simulated_exactly():
    fitted = gp.fit(gp.matern_ii(150, 0.035, rng=1), (0, 0, 1, 1), gp.models.HardCore)
    assert fitted.model.beta * np.pi * fitted.model.r**2 < 1
    assert fitted.model.method == "exact"
