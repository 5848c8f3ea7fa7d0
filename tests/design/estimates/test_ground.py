"""A total is checked against its design, and says what ground it covers."""

import numpy as np
import pandas as pd
import pytest
from support import SAMPLE_DATA, run_cli

import geopoints as gp

FOREST = SAMPLE_DATA / "forest.gpkg"
STANDS = gp.read_window(FOREST).features
HECTARES = STANDS.area.groupby(STANDS["type"]).sum() / 1e4
CROSS = [(0, 0), (0, 30), (30, 0), (30, 30)]


def warns(text):
    return pytest.warns(gp.GeopointsWarning, match=text)


def extent(sites, **options):
    return gp.estimate(sites, None, "extent", unit="ha", **options)["estimate"][0]


def without_record(sites):
    bare = sites.copy()
    bare.attrs = {}
    return bare


def design(n=40, **options):
    return gp.sample(FOREST, n, by="type", keep=["volume"], rng=1, **options)


@pytest.fixture(scope="module")
def sites():
    return design(method="grts").assign(visit="sampled", seen=lambda each: each["stratum"])


@pytest.mark.parametrize(
    "tool",
    [
        extent,
        lambda sites: gp.estimate(sites, "volume"),
        lambda sites: gp.adjust_weights(sites, "visit"),
        lambda sites: gp.accuracy(sites, "seen"),
    ],
)
def test_deleted_rows_are_counted(sites, tool):
    with warns("lacks 2 of the design's sites.*represents 390.9 ha"):
        tool(sites.drop([3, 20]))


def test_deleted_rows_are_seen_with_unequal_weights_and_with_no_record(sites):
    with warns("lacks 1 of"):
        extent(design(prob="age").drop(7))
    merged = without_record(sites.drop([2, 20]))
    with warns("lacks at least 2"):
        gp.estimate(merged, "volume", variance="srs")


def test_sizes_make_up_for_deleted_rows(sites):
    adjusted = gp.adjust_weights(sites.drop([3, 20]), "visit", size=HECTARES * 1e4)
    assert extent(adjusted) == pytest.approx(HECTARES.sum())


def test_a_used_spare_that_is_deleted_afterwards_is_missed():
    sites = design(oversample=1)
    adjusted = gp.adjust_weights(sites.assign(visit="sampled"), "visit")
    with warns("The weights add up to 3[0-8]"):
        extent(adjusted[adjusted["status"] == "base"])


def test_one_stratum_is_an_ordinary_selection_and_one_panel_gives_no_total(sites):
    pine = gp.estimate(sites[sites["stratum"] == "pine"], "volume", "total", per="ha")
    assert pine["covers"][0] == f"{HECTARES['pine']:.1f} ha"
    assert f"{HECTARES['pine'] / HECTARES.sum():.1%} of the frame's" in pine.attrs["ground"]
    panel = design(41, method="grts", panels=2).query("panel == 2")
    gp.estimate(panel, "volume", variance="srs")
    with warns("The other panels have the rest"):
        extent(panel, variance="srs")
    whole = gp.adjust_weights(panel.assign(visit="sampled"), "visit", size=HECTARES * 1e4)
    assert extent(whole, variance="srs") == pytest.approx(HECTARES.sum())


def test_weights_in_hectares_are_noticed_and_can_be_declared(sites):
    converted = sites.assign(weight=sites["weight"] / 1e4)
    with warns("another unit, name it with weight_unit"):
        extent(converted)
    right = gp.estimate(sites, "volume", "total", per="ha")
    for per in ("ha", None):
        found = gp.estimate(converted, "volume", "total", per=per, weight_unit="ha")
        pd.testing.assert_frame_equal(found, right)
    with warns("represents 390.9 ha"):
        extent(sites, weight_unit="ha")
    with pytest.raises(gp.InputError, match="does not suit weights in m²"):
        extent(sites, weight_unit="km")


@pytest.mark.parametrize("factor", [1, 1e4 / 0.3048**2])
def test_sizes_in_another_unit_are_noticed(sites, factor):
    with warns("size is taken in the unit of the weights, which is m²"):
        gp.adjust_weights(sites, "visit", size=HECTARES * factor)


def test_an_assumed_unit_is_told():
    plots = pd.DataFrame({"weight": 2.5, "stratum": list("aabb"), "seen": list("aabb")})
    for tool in (extent, lambda sites, **more: gp.accuracy(sites, "seen", unit="ha", **more)):
        with warns("they are taken to be m²"):
            tool(plots)
    assert extent(plots, weight_unit="km2") == 1000


def test_the_terminal_the_table_and_the_report_say_what_a_total_covers(tmp_path):
    sites = design(near=SAMPLE_DATA / "roads.gpkg", near_distance=100)
    files = tmp_path / "total.csv", tmp_path / "total.html"
    options = "--column", "volume", "--statistic", "total", "--per", "ha"
    path = gp.write(sites, tmp_path / "sites.gpkg")
    done = run_cli("estimate", path, *options, "-o", files[0], "--report", files[1])
    covered = sites["weight"].sum() / 1e4
    assert pd.read_csv(files[0])["covers"][0] == f"{covered:.2f} ha"
    for text in (done.output, files[1].read_text("utf-8")):
        assert f"is for {covered:.2f} ha, which is {covered / HECTARES.sum():.1%} of" in text


def test_subplots_give_the_estimate_and_the_error_of_their_sites_means(sites, tmp_path):
    plots = gp.lay_plots(sites, 10, offsets=CROSS)
    plots["site_id"] += "." + plots["subplot"].astype(str)
    plots["z"] = np.random.default_rng(1).normal(100, 20, len(plots)) + plots["volume"]
    means = sites.assign(z=plots["z"].to_numpy().reshape(-1, 4).mean(axis=1))
    columns, options = ["estimate", "se", "lower", "upper"], {"per": "ha", "variance": "srs"}
    expected = gp.estimate(means, "z", "total", **options)[columns]
    divided = plots.assign(weight=plots["weight"] / 4)
    for each in (plots, plots[::-1], divided, gp.write(plots, tmp_path / "plots.gpkg")):
        np.testing.assert_allclose(gp.estimate(each, "z", "total", **options)[columns], expected)
    assert gp.estimate(plots, "z")["variance"][0] == "local"
    for bare in (
        without_record(plots),
        without_record(plots.drop(columns="subplot")),
    ):
        with warns("Up to 4 rows are subplots"):
            found = gp.estimate(bare, "z", "total", weight_unit="m2", **options)
        np.testing.assert_allclose(found[columns], expected)
    with pytest.raises(gp.InputError, match="Adjust the sites first"):
        gp.adjust_weights(plots, "visit")


def test_two_designs_in_one_table_keep_their_strata():
    parts = [
        gp.sample(STANDS[STANDS["type"] == name], n, by="type", rng=1)
        for name, n in (("spruce", 10), ("birch", 30))
    ]
    both = pd.concat(parts, ignore_index=True).assign(visit=["nonresponse"] * 4 + ["sampled"] * 36)
    found = gp.adjust_weights(both, "visit").groupby("stratum")["weight"].sum()
    np.testing.assert_allclose(found, HECTARES[found.index] * 1e4)
    twice = pd.concat([gp.sample(FOREST, 10, rng=seed) for seed in (1, 2)]).drop(columns="site_id")
    with warns("as if two designs were put together"):
        gp.estimate(twice, "order", variance="srs")


def test_merging_strata_moves_only_the_weight_of_the_nonresponses():
    sites = design({"birch": 20, "mixed": 5, "pine": 5, "spruce": 5}, oversample=8)
    birch = sites["stratum"] == "birch"
    sites["visit"] = np.where((sites["status"] == "base") | birch, "sampled", None)
    sites.loc[birch & (sites["order"] <= 7), "visit"] = "nonresponse"
    sites["group"] = sites["stratum"].isin(["birch", "spruce"])
    found = gp.adjust_weights(sites, "visit", stratum="group")
    np.testing.assert_allclose(found["visit_wt"][birch], HECTARES["birch"] * 1e4 / 28)
    group = HECTARES["birch"] + HECTARES["spruce"]
    spruce = found["weight"][found["stratum"] == "spruce"].sum() / 1e4
    assert spruce == pytest.approx(HECTARES["spruce"] * group / (group - HECTARES["birch"] / 4))


def test_subplots_may_keep_the_id_of_their_site_and_need_no_other_column(sites):
    plots = gp.lay_plots(sites, 10, offsets=CROSS)
    columns, options = ["estimate", "se"], {"per": "ha", "variance": "srs"}
    expected = gp.estimate(sites, "volume", "total", **options)[columns]
    few = plots[["site_id", "stratum", "subplot", "weight", "volume"]]
    for each in (plots, few):
        np.testing.assert_allclose(
            gp.estimate(each, "volume", "total", **options)[columns], expected
        )
    with warns("nothing says which belong to one site"):
        gp.estimate(few.assign(site_id=range(len(few))), "volume", variance="srs")


def test_weights_that_were_shared_among_subplots_are_not_shared_again(sites):
    plots = gp.lay_plots(sites, 10, offsets=CROSS)
    plots = plots.assign(weight=plots["weight"] / 4).drop(plots.index[[5, 10, 15, 50]])
    with warns("The weights add up to"):
        assert extent(plots) == pytest.approx(plots["weight"].sum() / 1e4)
    unequal = design(prob="volume")
    assert extent(gp.lay_plots(unequal, 10, offsets=CROSS)) == pytest.approx(extent(unequal))


def test_two_visits_are_not_taken_for_subplots_in_silence(sites):
    visits = [sites.assign(year=year, site_id=sites["site_id"] + year) for year in "12"]
    with warns("If they are visits or species"):
        extent(pd.concat(visits), by="year")


def test_the_rows_of_one_stratum_are_checked_too():
    pine = design(60, method="grts", panels=2).query("stratum == 'pine'")
    assert extent(pine) == pytest.approx(HECTARES["pine"])
    faults = {
        "The other panels have the rest": pine.query("panel == 1"),
        "another unit": pine.assign(weight=pine["weight"] / 1e4),
        "lacks 3 of the design's sites": pine[:-3],
    }
    for text, rows in faults.items():
        with warns(text):
            extent(rows)
    mean = gp.estimate(
        design(60, method="grts", panels=2).query("panel == 1"), "volume", variance="srs"
    )
    assert "the whole frame" in mean.attrs["ground"]


def test_strata_that_the_design_did_not_have_need_their_true_sizes():
    sites = gp.sample(FOREST, 60, keep=["type", "volume"], rng=1).assign(visit="sampled")
    with warns("not drawn within the classes of type"):
        gp.estimate(sites, "volume", stratum="type")
    known = gp.adjust_weights(sites, "visit", stratum="type", size=HECTARES * 1e4)
    gp.estimate(known, "volume", stratum="type")


def test_sites_that_are_lost_together_are_told_from_those_lost_at_random():
    sites = gp.sample((0, 0, 1000, 1000), 60, method="grts", rng=1)
    behind_a_gate = np.where(sites.geometry.x < 250, "nonresponse", "sampled")
    with warns("The nonresponses lie together"):
        gp.adjust_weights(sites.assign(visit=behind_a_gate), "visit")
    for seed in range(10):
        at_random = np.random.default_rng(seed).permutation(behind_a_gate)
        gp.adjust_weights(sites.assign(visit=at_random), "visit")


def test_weights_scaled_to_a_known_size_give_a_total_the_error_of_the_mean():
    sites = gp.sample(FOREST, 40, prob="volume", keep=["volume"], rng=1).assign(visit="sampled")
    scaled = gp.adjust_weights(sites, "visit", size=HECTARES.sum() * 1e4)
    total, mean = gp.estimate(scaled, "volume", "total", per="ha"), gp.estimate(scaled, "volume")
    assert total["se"][0] == pytest.approx(mean["se"][0] * HECTARES.sum())
    # With no site lost and no size, the weights and the error stay as they were.
    same = gp.estimate(gp.adjust_weights(sites, "visit").assign(one=2), "one", "total")
    assert same["se"][0] == pytest.approx(gp.estimate(sites.assign(one=2), "one", "total")["se"][0])


def test_yes_and_no_in_percent_get_the_interval_of_a_share(sites):
    alive, columns = np.arange(len(sites)) > 0, ["estimate", "se", "lower", "upper"]
    share, percent = (gp.estimate(sites.assign(z=z), "z")[columns] for z in (alive, alive * 100))
    np.testing.assert_allclose(percent, share * 100)


def test_a_total_row_in_a_table_of_sites_is_noticed():
    rows = {"site_id": ["p1", "p2", "p3", "p4", "Total"], "weight": [5, 5, 5, 5, 20]}
    table = pd.DataFrame(rows).assign(volume=[50, 60, 70, 60, 240])
    with warns("looks like a summary"):
        gp.estimate(table, "volume")
    gp.estimate(table, "volume", literal=True)
