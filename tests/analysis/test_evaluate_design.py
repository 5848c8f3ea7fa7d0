"""Trials of designs, against closed forms and against `sample` and `estimate` run by hand."""

import json
import math
import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from support import HOLED, SAMPLE_DATA, Z, assert_mean, first_is_quick, run_cli

import geopoints as gp
from geopoints._analysis.trials.runs import Candidate, Run
from geopoints._analysis.trials.truths import _even_places, truth_of
from geopoints._design.request import Request
from geopoints._frames.window import as_frame

FOREST, PONDS, STREAMS = (SAMPLE_DATA / f"{name}.gpkg" for name in ("forest", "ponds", "streams"))
COVER = SAMPLE_DATA / "landcover.tif"
WITHIN = gp.read_window((512_200, 6_651_200, 512_600, 6_651_600), crs=32633)
SQUARE = (0, 0, 1, 1)


def tried(frame, population, design, **keywords):
    keywords = {"nsim": 100, "rng": 1} | keywords
    return gp.evaluate_design(frame, population, {"a": design}, **keywords)


def assert_close(result, **expected):
    row = result.iloc[0]
    for name, value in expected.items():
        assert abs(row[name] - value) < Z * row[f"{name}_se"], row


def test_random_sites_on_a_slope_have_the_error_of_the_closed_form():
    result = tried(SQUARE, lambda x, y: x, {"n": 48}, nsim=400)
    assert result.attrs["total"] == pytest.approx(0.5, abs=1e-5)
    assert_close(result, bias=0, rmse=1 / 12, coverage=0.95)
    row = result.loc["a"]
    assert row["bias_se"] == pytest.approx(1 / 12 / 20, rel=0.15)
    assert row["rmse_se"] == pytest.approx(1 / 12 / math.sqrt(800), rel=0.35)
    assert row["margin"] == pytest.approx(2.012 / 12, rel=0.02)  # Student's t for 48 sites.


def test_a_finite_frame_has_the_error_of_sampling_without_replacement():
    area = geopandas.read_file(PONDS)["area"]
    result = tried(PONDS, "area", {"n": 100}, nsim=300)
    assert result.attrs["total"] == pytest.approx(area.sum())
    assert_close(result, bias=0, rmse=area.std() / area.mean() * math.sqrt(1 / 100 - 1 / 150))
    census = tried(PONDS, "area", {"n": 150}, nsim=2).iloc[0]
    assert [census["rmse"], census["coverage"]] == pytest.approx([0, 1])


@pytest.mark.parametrize("frame", [HOLED, HOLED.boundary])
def test_counts_in_plots_integrate_to_the_total_though_every_tree_is_at_an_edge(frame):
    frame = as_frame(geopandas.GeoSeries([frame]))
    trees = [(0.01, 0.01), (0.19, 0.2), (0.99, 0.59), (0.71, 0.71), (0.5, 0.98), (5, 5)]
    measurement = truth_of(frame, trees, None, 0).measurement("place", 0.15)
    places, size = (each[::7] for each in _even_places(frame))
    assert measurement.total == 5
    assert measurement.at(Run(places, None, size, 1), lambda _: None) @ size * 7 == pytest.approx(
        5, rel=0.01
    )


@pytest.mark.slow
def test_weights_and_plots_agree_where_the_map_misstates_areas():
    frame = gp.read_window((0, 550_000, 1000, 551_000), crs=3395)
    trees = gp.uniform(20, frame, rng=1)
    result = tried(frame, trees, {"n": 3}, plot_radius=2000, nsim=2)
    assert list(result.runs["estimate"]) == pytest.approx([20, 20], rel=1e-4)
    assert tried(frame, 1, {"n": 3}, nsim=2)["rmse"].item() < 1e-4


def test_ground_that_a_design_leaves_out_shows_as_bias():
    result = tried(SQUARE, lambda x, y: x, {"n": 30, "edge_distance": 0.1})
    assert result["represented"].item() == pytest.approx(0.64)
    assert_close(result, bias=-0.36)
    assert result["coverage"].item() == 0


@pytest.mark.slow
def test_runs_that_share_their_repeats_get_the_weights_that_sample_gives():
    design = {"n": 12, "min_distance": 0.2, "calibrate": 9}
    runs = list(Candidate(Request(as_frame(SQUARE), **design)).runs(1, 30))
    own = [gp.sample(SQUARE, rng=seed, **design)["weight"].std(ddof=0) for seed in range(12)]
    shared = [run.weight.std() for run in runs]
    assert min(shared) > 0
    error = np.std(shared + own) * math.sqrt(1 / 30 + 1 / 12)
    assert abs(np.mean(shared) - np.mean(own)) < Z * error
    assert_mean([run.weight @ (abs(run.native - 0.5).max(axis=1) > 0.4) for run in runs], 0.36)


TREES = gp.models.Poisson("5/ha")


@first_is_quick(
    ("frame", "population", "design", "keywords"),
    [
        (FOREST, "volume", {"method": "grts", "by": "type"}, {}),
        (FOREST, "volume", {"unit": "feature", "prob": "age"}, {}),
        (FOREST, SAMPLE_DATA / "habitat.tif", {"prob": "age"}, {}),
        (FOREST, TREES, {"method": "bas", "oversample": 2}, {"plot_radius": 80, "value": "age"}),
        (WITHIN, TREES, {"by": COVER, "min_n": 2}, {"plot_radius": 80}),
        (FOREST, PONDS, {"unit": "feature"}, {"value": "area"}),
        (STREAMS, "order", {"method": "grts"}, {}),
        (STREAMS, gp.models.Poisson("50/km"), {}, {"plot_radius": 100}),
        (COVER, "value", {}, {}),
        (COVER, gp.models.Poisson("200/ha"), {"by": "value", "min_n": 4}, {}),
        (COVER, TREES, {"unit": "place"}, {"plot_radius": 80}),
        (PONDS, SAMPLE_DATA / "habitat.tif", {"method": "lpm"}, {}),
        (gp.read_window((-80, -60, 80, 80), crs=4326), lambda x, y: y + 60, {}, {}),
    ],
)
def test_every_kind_of_frame_is_unbiased(frame, population, design, keywords):
    result = tried(frame, population, {"n": 30} | design, nsim=30, **keywords)
    assert_close(result, bias=0)
    assert result["bias_se"].item() < 0.06
    assert result[["sites", "represented"]].values[0] == pytest.approx([30, 1])


@pytest.mark.slow
def test_totals_of_columns_are_those_of_the_layers():
    stands, streams = map(geopandas.read_file, (FOREST, STREAMS))
    total = tried(FOREST, "volume", {"n": 5}, nsim=2).attrs["total"]
    assert total == pytest.approx(stands["volume"] @ stands.area, rel=1e-9)
    total = tried(STREAMS, "order", {"n": 5}, nsim=2).attrs["total"]
    assert total == pytest.approx(streams["order"] @ streams.length, rel=1e-3)


def test_a_surface_may_be_negative_and_its_gaps_are_reported():
    signed = gp.Raster(np.array([[-1.0, 5.0]]), SQUARE)
    assert tried(SQUARE, signed, {"n": 5}, nsim=2).attrs["total"] == pytest.approx(2, rel=1e-3)
    with pytest.warns(gp.GeopointsWarning, match="population"):
        half = tried(SQUARE, gp.Raster(np.array([[np.nan, 5.0]]), SQUARE), {"n": 50}, nsim=9)
    assert half.attrs["total"] == pytest.approx(2.5)


def test_legacy_sites_count_in_every_run():
    old = gp.sample(PONDS, 10, rng=2)
    assert tried(PONDS, "area", {"n": 15, "legacy": old}, nsim=3)["sites"].item() == 15
    result = tried(SQUARE, 2, {"n": 5, "legacy": [(0.5, 0.5)], "method": "grts"}, nsim=3)
    assert list(result.runs["estimate"]) == pytest.approx([2] * 3)


def test_a_seed_gives_a_design_the_same_runs_beside_any_others():
    fit = gp.fit(gp.poisson(200, rng=1), SQUARE, "poisson")
    common = {"plot_radius": 0.1, "nsim": 4, "rng": 5}
    both = gp.evaluate_design(SQUARE, fit, {"b": {"n": 9}, "a": {"n": 9}}, **common)
    pd.testing.assert_series_equal(both.loc["a"], tried(SQUARE, fit, {"n": 9}, **common).loc["a"])
    assert both["bias"].nunique() == 2


def test_a_warning_comes_once_and_names_its_design():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tried(HOLED, 1, {"n": 20, "method": "systematic"}, nsim=20)
    assert [str(each.message)[:9] for each in caught] == ["Design a:"]


@pytest.mark.parametrize(
    ("frame", "population", "designs", "keywords", "argument"),
    [
        (SQUARE, 1, {"n": 5}, {}, "designs"),
        (SQUARE, 1, {"a": {"n": 5, "rng": 1}}, {}, "designs"),
        (SQUARE, 1, {"a": {"n": -5}}, {}, "n"),
        (SQUARE, 0, None, {}, "population"),
        (SQUARE, gp.models.Poisson, None, {}, "population"),
        (SQUARE, 1, None, {"plot_radius": 1}, "plot_radius"),
        (SQUARE, 1, None, {"value": 2}, "value"),
        (SQUARE, 1, None, {"nsim": 1}, "nsim"),
        (SQUARE, [(0.5, 0.5)], None, {}, "plot_radius"),
        (SQUARE, [(5, 5)], None, {"plot_radius": 1}, "population"),
        (FOREST, PONDS, None, {"plot_radius": 9, "value": "height"}, "value"),
        (FOREST, "height", None, {}, "population"),
        (FOREST, "age", {"a": {"n": 5}, "b": {"n": 5, "unit": "feature"}}, {}, "designs"),
        (FOREST, 1, {"a": {"n": 5, "unit": "feature"}}, {}, "population"),
        (PONDS, TREES, None, {}, "population"),
    ],
)
def test_bad_input_names_its_argument(frame, population, designs, keywords, argument):
    with pytest.raises(gp.InputError) as caught:
        gp.evaluate_design(frame, population, designs or {"a": {"n": 5}}, **keywords)
    assert caught.value.argument == argument


@pytest.mark.slow
def test_the_command_gives_the_same_table_and_a_chart(tmp_path):
    roads = SAMPLE_DATA / "roads.gpkg"
    designs = {"plain": {"n": 9}, "off road": {"n": 9, "exclude": roads, "exclude_distance": 50}}
    expected = gp.evaluate_design(FOREST, TREES, designs, plot_radius=30, nsim=5, rng=1)
    text = f'plain: --n 9; off road: --n 9 --exclude "{roads}" --exclude-distance 50'
    table, chart = tmp_path / "table.csv", tmp_path / "chart.svg"
    given = "evaluate-design", FOREST, "--plot-radius", 30, "--nsim", 5, "--seed", 1
    model = "--model", "poisson --intensity 5/ha"
    done = run_cli(*given, *model, "--design", text, "-o", table, "--plot", chart, "--json")
    assert json.loads(done.stdout)["total"] == expected.attrs["total"]
    saved = pd.read_csv(table, index_col="design")
    pd.testing.assert_frame_equal(saved, pd.DataFrame(expected))
    assert "off road" in chart.read_text("utf-8")
    for wrong in (
        [*model, "--design", "a: --m 9"],
        [*model, "--design", "a: --n 9; a: --n 8"],
        ["--model", "poison", "--design", "--n 9"],
        ["--design", "--n 9"],
    ):
        assert run_cli(*given, *wrong).exit_code == 2


def test_the_chart_has_a_dot_for_each_run():
    from matplotlib.figure import Figure

    result = tried(shapely.box(0, 0, 1, 1), lambda x, y: x**4, {"n": 4}, nsim=40)
    _, held, missed = result.plot(ax=Figure().subplots()).lines
    assert len(held.get_xdata()) == round(40 * result["coverage"].item()) < 40
    errors = np.append(held.get_xdata(), missed.get_xdata())
    assert errors.mean() == pytest.approx(100 * result["bias"].item())


def test_huge_plots_are_counted_in_steps_that_report_progress(monkeypatch):
    def tried(**more):
        model, designs = gp.models.Uniform(300), {"a": {"n": 10}}
        return gp.evaluate_design((0, 0, 1, 1), model, designs, plot_radius=0.8, nsim=2, **more)

    at_once, done = tried(rng=1), []
    monkeypatch.setattr("geopoints._analysis.trials.truths._HITS_AT_ONCE", 500)
    monkeypatch.setattr("geopoints._analysis.trials.truths._ZONES_AT_ONCE", 50)
    in_steps = tried(rng=1, progress=done.append)
    np.testing.assert_allclose(in_steps.runs["estimate"], at_once.runs["estimate"], rtol=1e-12)
    assert done == sorted(done) and done[-1] == 1
    assert np.diff([0, *done]).max() < 0.15
