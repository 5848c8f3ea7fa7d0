"""A quick part of benchmarks/levels: the intervals cover, and the tests keep their level."""

import sys
from functools import partial

import pytest
from scipy import stats
from support import ALPHA, ROOT

import geopoints as gp

sys.path.insert(0, str(ROOT / "benchmarks" / "levels"))
import pattern_scenarios
import survey_scenarios

SCENARIOS = {
    each.title: each for each in [*survey_scenarios.SCENARIOS, *pattern_scenarios.SCENARIOS]
}
RUNS = 60
#: A procedure that is right in 95% of runs falls below this share once in 16,000 checks.
LEAST = stats.binom.ppf(ALPHA, RUNS, 0.95) / RUNS
#: Normal intervals cover at most three quarters of the time in each of these.
QUICK = [
    "GRTS, 30 sites on a strip, a quarter lost",
    "GRTS, 100 sites on a straight line",
    "Square lattice, 30 sites on a strip",
    "GRTS, 40 sites with very unequal inclusion, a fifth lost and replaced",
    "A map with a class of 1%",
]


@pytest.mark.slow
@pytest.mark.parametrize("title", QUICK)
def test_the_default_intervals_cover_with_no_warning(title):
    rows = SCENARIOS[title].rows(RUNS)
    assert rows["right"].min() >= LEAST and not rows["warned"].any()


@pytest.mark.slow
def test_even_spreading_still_shortens_the_interval():
    assert SCENARIOS["GRTS, 30 sites on a strip"].rows(10)["width"]["mean, steep trend"] < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("title", [QUICK[0], QUICK[-1]])
def test_normal_intervals_fail_that_check(title, monkeypatch):
    for name in ("estimate", "accuracy"):
        monkeypatch.setattr(gp, name, partial(getattr(gp, name), interval="normal"))
    assert SCENARIOS[title].rows(RUNS)["right"].min() < LEAST


OWN_DENSITY = "150 random points with their own density"
CLUSTERS_AS_POISSON = "Coefficients, a Poisson fit to 30 clusters of 5"


@pytest.mark.slow
@pytest.mark.parametrize(
    "title", [OWN_DENSITY, "Formulas, 30 random points", "Coefficients, Poisson, 20 points"]
)
def test_patterns_keep_their_level_and_seldom_warn(title):
    rows = SCENARIOS[title].rows(RUNS)
    assert rows["right"].min() >= LEAST and rows["warned"].max() <= 1 - LEAST


@pytest.mark.slow
def test_a_poisson_fit_to_clusters_misses_but_warns():
    row = SCENARIOS[CLUSTERS_AS_POISSON].rows(RUNS).iloc[0]
    assert row["right"] < LEAST <= row["kept"]


@pytest.mark.slow
def test_an_own_density_that_is_taken_as_known_fails_that_check(monkeypatch):
    monkeypatch.setattr("geopoints._analysis.inference.envelopes.reestimator", lambda *_: None)
    assert SCENARIOS[OWN_DENSITY].rows(RUNS)["kept"].min() < LEAST
