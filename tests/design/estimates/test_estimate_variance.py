"""The variances against their definitions, against R's survey package, and against repetition."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_mean, need_r_survey, run_r

import geopoints as gp
from geopoints._design.estimates.variance import Estimator, Neighbourhoods


def total_and_se(weights, values, places=None, incl_prob=None):
    found = Estimator(weights, np.zeros(len(weights), int), places, incl_prob).total(values)
    return found.value, found.se


def local_by_definition(weights, u, xy):
    """Stevens and Olsen's steps one by one, with a dense least-squares solution."""
    n = len(u)
    distance = np.linalg.norm(xy[:, None] - xy, axis=2)
    near = distance.argsort(axis=1).argsort(axis=1) < 4
    near |= near.T
    start = np.zeros((n, n))
    for i in range(n):
        others = sorted(np.flatnonzero(near[i]), key=distance[i].__getitem__)
        start[i, others] = (1 - np.arange(len(others)) / len(others)) * weights[others]
    start /= start.sum(axis=1, keepdims=True)
    rows, columns = np.nonzero(near)
    sums = 1.0 * np.vstack([rows == np.arange(n)[:, None], columns == np.arange(n)[:, None]])
    start[near] += np.linalg.lstsq(sums, 1 - sums @ start[near], rcond=None)[0]
    return (start * (u - (start @ u)[:, None]) ** 2).sum()


@pytest.fixture
def table():
    rng, n = np.random.default_rng(3), 60
    x, y = rng.uniform(0, 1000, (2, n))
    x[:15] += 1e5  # A cluster that is nobody else's neighbour.
    columns = {"x": x, "y": y, "weight": rng.uniform(5, 15, n), "z": y / 100 + rng.normal(size=n)}
    classes = {"stratum": "ab", "zone": "NS", "seen": "pqr", "map": "pqr"}
    return pd.DataFrame(columns | {k: rng.choice(list(v), n) for k, v in classes.items()})


@pytest.mark.parametrize("statistic", ["total", "mean"])
def test_the_local_variance_follows_its_definition(table, statistic, recwarn):
    found = gp.estimate(table, "z", statistic, by="zone", variance="local", interval="normal")
    for row, domain in zip(
        found.itertuples(), [table, *dict(list(table.groupby("zone"))).values()], strict=True
    ):
        variance = 0
        for _, part in domain.groupby("stratum"):
            w, z = part["weight"].to_numpy(), part["z"].to_numpy()
            u = (
                w * z
                if statistic == "total"
                else w * (z - w @ z / w.sum()) / domain["weight"].sum()
            )
            variance += local_by_definition(w, u, part[["x", "y"]].to_numpy())
        assert row.se == pytest.approx(variance**0.5, rel=1e-9)


def test_a_domain_from_all_sites_is_a_total_with_zeros_outside(table):
    found = gp.estimate(table, "z", "total", by="zone", variance="local_all")
    zeros = table.assign(z=table["z"] * (table["zone"] == "N"))
    assert found["se"][1] == pytest.approx(gp.estimate(zeros, "z", "total", variance="local").se[0])
    assert list(found["variance"]) == ["local", "local_all", "local_all"]


@settings(max_examples=25, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=4, max_size=30))
def test_shares_sum_to_one_both_ways_even_with_ties_and_shared_places(places):
    n = len(places)
    near = Neighbourhoods(np.arange(1.0, n + 1), np.zeros(n, int), np.array(places, float))
    for side in (near.site, near.other):
        np.testing.assert_allclose(np.bincount(side, near.share), 1)
    assert (near.site == near.other).sum() == n


@pytest.mark.slow
def test_the_simple_variance_and_stehmans_accuracies_match_r_survey(table):
    need_r_survey()
    table["units"] = table["stratum"].map({"a": 50, "b": 200})
    expected = run_r(
        """suppressMessages(library(survey)); t <- as.data.frame(input$table)
        d <- svydesign(~1, strata = ~stratum, weights = ~weight, data = t)
        f <- svydesign(~1, strata = ~stratum, fpc = ~units, data = t)
        both <- function(x) unname(c(coef(x), SE(x)))
        right <- ~as.numeric(seen == "p" & map == "p")
        list(mean = both(svyby(~z, ~zone, d, svymean)), total = both(svyby(~z, ~zone, d, svytotal)),
             proportion = both(svymean(~factor(seen), d)),
             extent = both(svytotal(~factor(seen), d)),
             finite = both(svytotal(~z, f)), overall = both(svymean(~as.numeric(seen == map), d)),
             users = both(svyratio(right, ~as.numeric(map == "p"), d)),
             producers = both(svyratio(right, ~as.numeric(seen == "p"), d)))""",
        table=table.to_dict("list"),
    )

    def check(name, *found):
        np.testing.assert_allclose(np.hstack(found), expected[name], rtol=1e-9, err_msg=name)

    for name in ("mean", "total"):
        found = gp.estimate(table, "z", name, by="zone", variance="srs")[1:]
        check(name, found["estimate"], found["se"])
    for name in ("proportion", "extent"):
        found = gp.estimate(table, "seen", name, variance="srs")
        check(name, found["estimate"], found["se"])
    p = table.groupby("stratum")["z"].transform("size") / table["units"]
    found = gp.estimate(table.assign(incl_prob=p, weight=1 / p), "z", "total", variance="srs")
    check("finite", found["estimate"], found["se"])
    result = gp.accuracy(table, "seen", "map")
    check("overall", result.overall, result.overall_se)
    check("extent", result.classes["area"], result.classes["area_se"])
    for name in ("users", "producers"):
        check(name, result.classes.loc["p", [name, f"{name}_se"]].to_numpy(float))


def test_over_all_samples_of_a_finite_frame_the_variance_is_unbiased():
    values = np.array([1.0, 4, 2, 9, 7, 3])
    found = np.array(
        [
            total_and_se(np.full(3, 2.0), values[list(rows)], incl_prob=np.full(3, 0.5))
            for rows in itertools.combinations(range(6), 3)
        ]
    )
    assert found[:, 0].mean() == pytest.approx(values.sum())
    assert (found[:, 1] ** 2).mean() == pytest.approx(found[:, 0].var())


@pytest.mark.parametrize("variance", ["srs", "local"])
def test_a_certain_unit_adds_to_the_total_and_not_to_its_error(table, variance):
    table["incl_prob"] = 1 / table["weight"]
    giant = table[:1].assign(weight=1.0, incl_prob=1.0, z=1e6)
    without, with_it, census = (
        gp.estimate(sites, "z", "total", variance=variance).iloc[0]
        for sites in (table, pd.concat([table, giant]), table.assign(weight=1.0, incl_prob=1.0))
    )
    assert with_it["estimate"] == pytest.approx(without["estimate"] + 1e6)
    assert (with_it["se"], census["se"]) == (pytest.approx(without["se"]), 0)


def test_for_evenly_spread_sites_the_local_error_is_near_the_real_one():
    rng, found = np.random.default_rng(1), []
    corners = np.array(list(itertools.product(range(8), repeat=2)), float)
    for _ in range(300):
        xy = corners + rng.random(corners.shape)
        z = xy[:, 0] + rng.normal(0, 2, 64)
        found.append([*total_and_se(np.ones(64), z, xy), total_and_se(np.ones(64), z)[1]])
    total, local, simple = np.array(found).T
    assert_mean(total, 64 * 4)
    real = (64 * (4 + 1 / 12)) ** 0.5
    assert 0.85 < local.mean() / real < 1.1 < 1.4 < simple.mean() / real
