import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SAMPLE_DATA, assert_mean, shared

import geopoints as gp

S, R, T = "sampled", "nonresponse", "nontarget"


def design(visit, weight, **columns):
    status = ["over" if each is None else "base" for each in weight]
    return pd.DataFrame({"visit": visit, "weight": weight, "status": status, **columns})


def test_the_weights_match_spsurvey():
    table = pd.read_csv(shared("reference/survey/adjusted_weights.csv"))
    for size in ("frame_m2", table.groupby("stratum")["frame_m2"].first()):
        found = gp.adjust_weights(table, "outcome", size=size)
        np.testing.assert_allclose(found[["visit_wt", "weight"]], table[["adjwgt", "adjwgtNR"]])


def test_each_stratum_by_hand():
    visit = [S, "Non-response", T, S, None, S, S]
    sites = design(visit, [8, 8, 8, None, None, 1, 3], stratum=list("aaaaabb"))
    found = gp.adjust_weights(sites, "visit")
    np.testing.assert_allclose(found["weight"], [9, 0, 0, 9, np.nan, 1, 3])
    np.testing.assert_allclose(found["in_target"], [1, 1, 0, 1, np.nan, 1, 1])
    assert found["design_wt"].equals(sites["weight"].rename("design_wt"))
    sized = gp.adjust_weights(sites, "visit", size={"a": 48, "b": 40})
    np.testing.assert_allclose(sized["weight"], [18, 0, 0, 18, np.nan, 10, 30])
    with pytest.raises(gp.InputError, match="adjusted already"):
        gp.adjust_weights(found, "visit")


@settings(max_examples=20, deadline=None)
@given(st.lists(st.tuples(st.sampled_from([S, R, T]), st.floats(0.1, 100)), max_size=12))
def test_only_the_weight_outside_the_target_is_lost(rows):
    sites = design(*zip((S, 1.0), *rows, strict=True))
    kept = sites["weight"][sites["visit"] != T].sum()
    assert gp.adjust_weights(sites, "visit")["weight"].sum() == pytest.approx(kept)


def test_spares_among_units_follow_incl_prob_and_certain_units_keep_their_weight():
    sites = design([S, S, T, S], [1, 2, 4, None], incl_prob=[1, 0.5, 0.25, 1 / 6])
    found = gp.adjust_weights(sites, "visit")
    np.testing.assert_allclose(found["weight"], [1, 1, 0, 3])
    np.testing.assert_allclose(found["incl_prob"], [1, 1, 0.5, 1 / 3])


def test_a_spare_under_prob_gets_the_weight_of_its_place_or_a_refusal():
    frame = gpd.GeoDataFrame({"p": [1, 4]}, geometry=[shapely.box(x, 0, x + 1, 1) for x in (0, 1)])
    sites = gp.sample(frame, 20, prob="p", oversample=20, keep=["p"], rng=1).assign(visit=S)
    found = gp.adjust_weights(sites, "visit")
    assert np.ptp(found["weight"] * found["p"]) < 1e-12
    assert found["weight"].sum() == pytest.approx(sites["weight"].sum())
    assert found.attrs.items() > sites.attrs.items()
    renamed = sites.rename(columns={"p": "q"}).drop(columns="spare_wt")
    np.testing.assert_allclose(gp.adjust_weights(renamed, "visit", prob="q").weight, found.weight)
    unknown = renamed.copy()
    unknown.attrs = {}
    for each in (renamed, unknown):
        with pytest.raises(gp.InputError, match="weight of a spare is unknown"):
            gp.adjust_weights(each, "visit")


def test_spare_ponds_drawn_by_area_are_weighted_by_area():
    options = {"prob": "area", "keep": ["area"], "oversample": 5, "rng": 1}
    sites = gp.sample(SAMPLE_DATA / "ponds.gpkg", 40, **options).assign(visit=S)
    found = gp.adjust_weights(sites, "visit")
    np.testing.assert_allclose(
        found["weight"] * found["incl_prob"].where(found["weight"] >= 1),
        np.where(found["weight"] >= 1, 1, np.nan),
    )
    by_chance = found[sites["incl_prob"] != 1]
    assert np.ptp(by_chance["weight"] * by_chance["area"]) < 1e-6


def test_totals_stay_unbiased_and_their_errors_count_the_sites_outside_the_target():
    rng, found = np.random.default_rng(2), []
    for _ in range(60):
        x = rng.random(50)
        visit = np.where(x < 0.3, T, np.where(rng.random(50) < 0.1, R, S))
        sites = design(visit, [1 / 40] * 40 + [None] * 10, z=np.where(visit == S, 10 + x, np.nan))
        total = gp.estimate(gp.adjust_weights(sites, "visit"), "z", "total")
        found.append(total.loc[0, ["estimate", "se"]].to_numpy(float))
    total, se = np.array(found).T
    assert_mean(total, 0.7 * 10.65)
    assert 0.85 < se.mean() / (10.65 * (0.21 / 50) ** 0.5) < 1.25


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        (design([S, None], [1, 1]), "weight but no outcome at 1 site"),
        (design([S, S], [1, None]).assign(status=["base", "existing"]), "outcome but no weight"),
        (design([S, R], [1, 3], stratum=["a", "b"]), "No site was sampled in b.*75.0%"),
    ],
)
def test_what_is_left_over_is_named(sites, message):
    with pytest.warns(gp.GeopointsWarning, match=message):
        gp.adjust_weights(sites, "visit")


@pytest.mark.parametrize(
    ("visit", "size", "message"),
    [
        ([S, "gone"], None, "has 'gone' at 1 site"),
        ([R, T], None, "no site as sampled"),
        ([S, S], 5, "one number"),
        ([S, S], {"a": 1}, "no value for b"),
        ([S, S], {"a": 1, "b": 0}, "leaves no weight"),
    ],
)
def test_bad_outcomes_and_sizes_are_refused(visit, size, message):
    with pytest.raises(gp.InputError, match=message):
        gp.adjust_weights(design(visit, [1, 1], stratum=["a", "b"]), "visit", size=size)
