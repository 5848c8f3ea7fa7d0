"""Estimates against their textbook formulas, worked out here with no help from R or other files."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from test_estimate_variance import local_by_definition

import geopoints as gp


@pytest.fixture
def table():
    rng, n = np.random.default_rng(8), 80
    x, y = rng.uniform(0, 1000, (2, n))
    columns = {"x": x, "y": y, "weight": rng.uniform(2, 9, n), "z": y / 100 + rng.normal(size=n)}
    classes = {"stratum": "ab", "zone": "NS", "seen": "pqr", "map": "pqr"}
    return pd.DataFrame(columns | {k: rng.choice(list(v), n) for k, v in classes.items()})


def simple_total(table, values):
    """A total and its standard error, for sites drawn with replacement within strata."""
    parts = (table["weight"] * values).groupby(table["stratum"])
    return parts.sum().sum(), (parts.size() * parts.var()).sum() ** 0.5


def simple_ratio(table, values, base):
    """The same for the mean over the sites `base`, by linearisation."""
    size = table["weight"] @ base
    ratio = table["weight"] @ (values * base) / size
    return ratio, simple_total(table, (values - ratio) * base / size)[1]


def local_total(table, values):
    parts = table.assign(u=table["weight"] * values).groupby("stratum")
    variances = [
        local_by_definition(*(part[name].to_numpy() for name in ("weight", "u", ["x", "y"])))
        for _, part in parts
    ]
    return table["weight"] @ values, sum(variances) ** 0.5


@pytest.mark.parametrize("statistic", ["total", "mean", "extent", "proportion"])
def test_the_simple_variance_in_domains_that_cut_across_unequal_strata(table, statistic):
    column = "z" if statistic in ("total", "mean") else "seen"
    found = gp.estimate(table, column, statistic, by="zone", variance="srs", interval="normal")
    assert len(found) == (3 if column == "z" else 9)
    for row in found.to_dict("records"):
        inside = (table["zone"] == row["domain"]) | (row["domain"] not in ("N", "S"))
        values = table["z"] if column == "z" else 1.0 * (table["seen"] == row["class"])
        is_total = statistic in ("total", "extent")
        value, se = (
            simple_total(table, values * inside)
            if is_total
            else simple_ratio(table, values, inside)
        )
        assert (row["estimate"], row["se"]) == pytest.approx((value, se))
        assert row["upper"] == pytest.approx(value + stats.norm.ppf(0.975) * se)
        assert row["n"] == (inside if column == "z" else values * inside).sum()


def test_the_local_variance_of_extents_and_proportions(table):
    options = {"variance": "local", "interval": "normal"}
    seen = 1.0 * (table["seen"] == "p")
    extent = gp.estimate(table, "seen", "extent", **options).iloc[0]
    assert (extent["estimate"], extent["se"]) == pytest.approx(local_total(table, seen))
    table["stratum"] = "a"
    share = np.average(seen, weights=table["weight"])
    se = local_total(table, (seen - share) / table["weight"].sum())[1]
    found = gp.estimate(table, "seen", "proportion", **options).iloc[0]
    assert (found["estimate"], found["se"]) == pytest.approx((share, se))


@pytest.mark.parametrize("interval", ["normal", "auto"])
@pytest.mark.parametrize("variance", ["local", "srs"])
def test_a_finite_frame_shrinks_each_stratums_variance_by_the_share_that_was_drawn(
    table, variance, interval
):
    def total(sites):
        return gp.estimate(sites, "z", "total", variance=variance, interval=interval)["se"][0] ** 2

    drawn = {"a": 0.6, "b": 0.25}
    table["weight"] = 1 / table["stratum"].map(drawn)
    expected = sum((1 - drawn[name]) * total(part) for name, part in table.groupby("stratum"))
    assert total(table.assign(incl_prob=1 / table["weight"])) == pytest.approx(expected)


def test_accuracies_where_the_strata_are_not_the_classes_of_the_map(table):
    """The estimators are those of Stehman (2014)."""
    result = gp.accuracy(table, "seen", "map", interval="normal")
    right = 1.0 * (table["seen"] == table["map"])
    assert (result.overall, result.overall_se) == pytest.approx(
        simple_ratio(table, right, np.ones(len(table)))
    )
    for name in "pqr":
        seen, mapped, row = table["seen"] == name, table["map"] == name, result.classes.loc[name]
        for figure, expected in {
            "area": simple_total(table, 1.0 * seen),
            "users": simple_ratio(table, right, mapped),
            "producers": simple_ratio(table, right, seen),
        }.items():
            assert (row[figure], row[f"{figure}_se"]) == pytest.approx(expected), figure
        assert row["mapped"] == pytest.approx(table["weight"] @ mapped)


def test_a_share_has_the_interval_of_korn_and_graubard():
    table = pd.DataFrame({"weight": 10.0, "stratum": list("ab") * 20, "hit": [1] * 8 + [0] * 32})
    share, se = simple_ratio(table, table["hit"], np.ones(40))
    sites = share * (1 - share) / se**2 * (stats.t.ppf(0.975, 39) / stats.t.ppf(0.975, 38)) ** 2
    hits, misses = sites * share, sites * (1 - share)
    expected = stats.beta.ppf(0.025, hits, misses + 1), stats.beta.ppf(0.975, hits + 1, misses)
    found = gp.estimate(table, "hit", "proportion").iloc[1]
    assert (found["lower"], found["upper"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sd", "margin", "text"),
    [({"oak": 1, "elm": 2, "ash": 3}, 0.1, "names 'elm'"), (1, 0, "margin must be")],
)
def test_a_sample_size_needs_known_strata_and_a_margin(sd, margin, text):
    with pytest.raises(gp.InputError, match=text):
        gp.sample_size({"oak": 100}, sd, margin=margin)
