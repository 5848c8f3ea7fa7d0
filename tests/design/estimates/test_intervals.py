"""The default intervals against closed forms and R's survey package."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import SAMPLE_DATA, need_r_survey, run_r

import geopoints as gp


def plain(**columns):
    return pd.DataFrame({"weight": 10.0, **columns})


def limits(table, row=0):
    return table[["lower", "upper"]].to_numpy()[row]


@pytest.mark.parametrize("level", [0.95, 0.8])
def test_a_mean_of_even_values_has_students_interval(level):
    z = [90.0, 100, 110]
    found = gp.estimate(plain(z=z), "z", level=level)
    assert limits(found) == pytest.approx(stats.t.interval(level, 2, 100, stats.sem(z)))


def test_two_strata_have_welchs_degrees_of_freedom():
    a, b = np.array([80.0, 100, 120]), np.linspace(195, 205, 12)
    table = pd.DataFrame({"z": [*a, *b], "stratum": ["a"] * 3 + ["b"] * 12})
    table["weight"] = [1 / 3] * 3 + [1 / 12] * 12
    welch = stats.ttest_ind(a, -b, equal_var=False).confidence_interval()
    found = gp.estimate(table, "z", "total", by="stratum")
    assert limits(found) == pytest.approx(welch)
    assert limits(found, 1) == pytest.approx(stats.t.interval(0.95, 2, 100, stats.sem(a)))


def test_a_small_domain_of_a_random_sample_has_the_interval_of_its_own_sites():
    z = np.array([95.0, 100, 105, *np.linspace(0, 50, 37)])
    found = gp.estimate(plain(z=z, zone=["a"] * 3 + ["b"] * 37), "z", by="zone")
    assert limits(found, 1) == pytest.approx(stats.t.interval(0.95, 2, 100, stats.sem(z[:3])))


@pytest.mark.parametrize("sign", [1, -1])
def test_only_the_limit_on_the_side_of_a_long_tail_moves(sign):
    z = sign * stats.lognorm.ppf((np.arange(40) + 0.5) / 40, 1)
    lower, upper = limits(gp.estimate(plain(z=z), "z")) - stats.t.interval(
        0.95, 39, z.mean(), stats.sem(z)
    )
    short, long = (lower, upper) if sign > 0 else (upper, -lower)
    assert short == pytest.approx(0, abs=1e-12) and long > stats.sem(z)


@pytest.mark.parametrize("seen", [0, 12])
def test_a_class_at_no_site_or_at_all_has_the_exact_binomial_limit(seen):
    exact = stats.binomtest(seen, 12).proportion_ci()
    table = plain(pest=[seen > 0] * 12)
    assert limits(gp.estimate(table, "pest")) == pytest.approx(exact)
    assert limits(gp.estimate(table, "pest", "total")) == pytest.approx(120 * np.array(exact))


@pytest.mark.slow
def test_a_share_has_the_interval_of_r_survey():
    need_r_survey()
    table = plain(stratum=list("ab") * 20, hit=[1] * 8 + [0] * 32)
    expected = run_r(
        """suppressMessages(library(survey)); t <- as.data.frame(input$table)
        d <- svydesign(~1, strata = ~stratum, weights = ~weight, data = t)
        as.numeric(confint(svyciprop(~hit, d, method = "beta")))""",
        table=table.to_dict("list"),
    )
    assert limits(gp.estimate(table, "hit", "proportion"), 1) == pytest.approx(expected)
    assert limits(gp.estimate(table, "hit")) == pytest.approx(expected)


@pytest.mark.slow
@given(
    st.lists(st.tuples(st.floats(0.1, 100), st.sampled_from("pqr")), min_size=2, max_size=9),
    st.lists(st.tuples(st.floats(0.1, 100), st.sampled_from("pqr")), min_size=2, max_size=9),
)
def test_a_share_lies_within_an_interval_that_has_width(first, second):
    table = pd.DataFrame(first + second, columns=["weight", "seen"])
    table["stratum"] = ["p"] * len(first) + ["q"] * len(second)
    for statistic, most in (("proportion", 1), ("extent", np.inf)):
        found = gp.estimate(table, "seen", statistic, by="stratum")
        lower, value, upper = found[["lower", "estimate", "upper"]].to_numpy().T
        assert np.all((lower >= 0) & (lower < upper) & (upper <= most))
        assert np.all((lower <= value + 1e-9) & (value <= upper + 1e-9))


def test_a_census_and_the_extent_of_whole_strata_have_no_error():
    census = plain(weight=1.0, incl_prob=1.0, seen=list("aab"))
    assert limits(gp.estimate(census, "seen", "proportion")) == pytest.approx([2 / 3] * 2)
    found = gp.estimate(plain(stratum=list("aabbb")), None, "extent", by="stratum")
    np.testing.assert_allclose(found[["lower", "upper"]], [[50, 50], [20, 20], [30, 30]])


def test_a_large_stratum_with_no_omission_widens_a_rare_class():
    sites = pd.DataFrame({"stratum": ["land"] * 100 + ["water"] * 50})
    sites = sites.assign(seen=sites["stratum"], weight=[99.0] * 100 + [2.0] * 50)
    water = gp.accuracy(sites, "seen").classes.loc["water"]
    # With none seen at 100 sites, this much may be hidden, by the two- and the one-sided limit.
    most, least = (9900 * (1 - chance ** (1 / 100)) for chance in (0.025, 0.05))
    assert water["area"] == 100 and least < water["area_upper"] - 100 < most * 1.02
    assert 100 / (100 + most * 1.1) < water["producers_lower"] < 100 / (100 + least)
    assert water["users_lower"] == pytest.approx(0.025 ** (1 / 50))
    published = gp.accuracy(sites, "seen", interval="normal").classes.loc["water"]
    assert published["area_upper"] == pytest.approx(100) and published["producers_lower"] == 1


def test_values_that_are_all_zero_are_not_passed_off_as_certain():
    table = plain(z=[0, 0, 0, 5, 7, 9], stratum=list("aaabbb"))
    with pytest.warns(gp.GeopointsWarning, match="Every value of z is 0 in a,"):
        gp.estimate(table, "z", by="stratum")


def test_the_corrected_local_variance_is_unbiased_for_noise():
    """A variance is a quadratic form, so its mean for unit noise is its sum over unit vectors."""
    xy = np.random.default_rng(1).random((12, 2))
    table = plain(x=xy[:, 0], y=xy[:, 1], weight=1.0)
    for interval, is_right in (("auto", True), ("normal", False)):
        options = {"variance": "local", "interval": interval}
        errors = [gp.estimate(table.assign(z=2 * z), "z", "total", **options) for z in np.eye(12)]
        expected = sum((each["se"][0] / 2) ** 2 for each in errors)
        assert (expected == pytest.approx(12)) == is_right


@pytest.mark.parametrize("mishap", ["nonresponse", "skipped spares", "deleted", "legacy"])
def test_sites_that_are_not_evenly_spread_move_the_variance_towards_the_simple_one(mishap):
    forest = SAMPLE_DATA / "forest.gpkg"
    if mishap == "legacy":
        sites = gp.sample(forest, 60, method="grts", legacy=gp.uniform(30, forest, rng=1), rng=1)
    elif mishap == "skipped spares":
        sites = gp.sample(forest, 20, method="grts", oversample=40, rng=1)
        sites["visit"] = np.where((sites.index < 20) | (sites.index >= 50), "sampled", None)
        sites = gp.adjust_weights(sites, "visit")
    else:
        sites = gp.sample(forest, 60, method="grts", rng=1)
        sites = gp.adjust_weights(sites.assign(visit=["sampled", "nonresponse"] * 30), "visit")
        sites = sites[sites["weight"] > 0] if mishap == "deleted" else sites
    sites = sites.assign(z=sites.geometry.x.where(sites["weight"] > 0))
    default, simple = (gp.estimate(sites, "z", variance=each)["se"][0] for each in ("auto", "srs"))
    # Half of the sites count as random ones, and a trend adds little among neighbours.
    assert 0.5 < (default / simple) ** 2 < 0.7


def test_a_lattice_in_a_rectangle_gets_the_error_of_its_shift_in_any_unit():
    """The mean of y is off by the lattice's shift, which is uniform over one spacing."""
    for crs, metre in ((32633, 1), (2264, 3937 / 1200)):
        box = gp.read_window((6e5, 2e5, 6e5 + 2000 * metre, 2e5 + 400 * metre), crs=crs)
        sites = gp.sample(box, 80, method="systematic", rng=1)
        found = gp.estimate(sites.assign(z=sites.geometry.y / metre), "z")["se"][0]
        assert 1 < found / (100 / 12**0.5) < 1.15
