"""Fits that would mislead say so, and sound ones stay silent."""

import warnings

import numpy as np
import pytest
import shapely
from geopandas import GeoSeries
from scipy import stats
from support import ALPHA, HOLED, xy

import geopoints as gp
from geopoints._analysis.fitting.dispersion import variance_inflation

SQUARE = gp.read_window((0, 0, 1, 1))
PLOT = gp.read_window((500_000, 6_000_000, 501_000, 6_001_000), crs=32633)


def quiet_fit(*arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gp.GeopointsWarning)
        return gp.fit(*arguments, **keywords)


def rounded(points, crs, step):
    return GeoSeries(
        shapely.points(np.unique(np.rint(xy(points.to_crs(crs)) / step) * step, axis=0)), crs=crs
    )


@pytest.mark.parametrize(
    "options", [{}, {"covariates": {"x": lambda x, y: x}}, {"intensity": lambda x, y: 2 + x}]
)
def test_a_poisson_fit_to_clusters_warns(options):
    with pytest.warns(gp.GeopointsWarning, match="clustered about the fitted intensity"):
        gp.fit(gp.thomas(30, 0.02, 6, rng=1), SQUARE, "poisson", **options)


def test_the_inflation_is_that_of_counts_of_tight_clusters():
    """Each of 2,000 places is taken three times, which triples the variance of any count."""
    points = np.repeat(xy(gp.uniform(2000, rng=1)), 3, axis=0)
    # The highest of seven estimates is taken, and the coarsest has an error of √(2 / 16).
    assert 2.8 < variance_inflation(points, SQUARE._frame, lambda places: np.ones(len(places))) < 7


def test_poisson_points_with_a_steep_trend_are_seldom_called_clustered():
    win = gp.read_window(HOLED)
    patterns = gp.poisson(lambda x, y: 5 * np.exp(6 * x), win, nsim=150, rng=1)
    alarms = sum(
        variance_inflation(xy(each), win._frame, lambda places: np.exp(6 * places[:, 0]))
        is not None
        for each in patterns
    )
    assert stats.binomtest(alarms, 150, 0.005, alternative="greater").pvalue > ALPHA


@pytest.mark.parametrize("model", ["matern_i", "matern_ii", "hard_core"])
@pytest.mark.parametrize(
    ("crs", "step", "given_in"),
    [(32633, 5, 32633), (4326, 1e-4, 4326), (4326, 1e-4, 32633), (None, 20, None)],
)
def test_the_step_of_rounded_coordinates_is_no_inhibition(model, crs, step, given_in):
    feet = "+proj=utm +zone=33 +datum=WGS84 +units=ft"
    points = rounded(gp.thomas(2e-5, 25, 25, PLOT, rng=1), crs or feet, step)
    inside = points[points.to_crs(32633).within(PLOT.geometry)].to_crs(given_in or feet)
    with pytest.warns(gp.GeopointsWarning, match="as rounded coordinates do"):
        assert gp.fit(inside, PLOT, model).status == "no inhibition"


def test_real_inhibition_survives_rounding_and_its_interval_allows_for_it():
    points = rounded(gp.matern_ii(2e-3, 20, PLOT, rng=1), 32633, 1)
    fit = gp.fit(points, PLOT, "matern_ii")
    r = fit.confint(nsim=39, rng=1).loc["r"]
    assert fit.status == "ok" and r["lower"] < r["estimate"] < 20 < r["upper"]
    assert r["upper"] - r["estimate"] == pytest.approx(2**0.5)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "load"), [("matern_i", 1), ("matern_ii", 12)])
def test_the_densest_true_patterns_are_seldom_too_dense(name, load):
    patterns = getattr(gp, name)(load / (np.pi * 0.06**2), 0.06, nsim=60, rng=1)
    dense = sum(quiet_fit(each, SQUARE, name).status == "too dense" for each in patterns)
    assert stats.binomtest(dense, 60, 0.02, alternative="greater").pvalue > ALPHA


def test_matern_ii_at_its_limit_says_that_kappa_is_open():
    full = gp.matern_ii(5000, 0.06, nsim=10, rng=1)
    assert "ambiguous" in {quiet_fit(each, SQUARE, "matern_ii").status for each in full}
    assert quiet_fit(gp.ssi(0.06, win=SQUARE, rng=1), SQUARE, "matern_ii").status == "too dense"
