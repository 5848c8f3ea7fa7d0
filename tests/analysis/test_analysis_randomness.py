"""The Clark-Evans and quadrat tests."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from patterns import nearest, polygons
from scipy import stats
from support import ALPHA, HOLED, SAMPLE_DATA, Z, assert_mean, run_cli, shared, xy

import geopoints as gp
from geopoints._plotting.style import file_axes

WIN, SQUARE = gp.read_window(HOLED), gp.read_window((0, 0, 1, 1))
PONDS, FOREST = SAMPLE_DATA / "ponds.gpkg", SAMPLE_DATA / "forest.shp"


def reference(data, result):
    table, window, values = (
        shared(f"reference/models/{name}")
        for name in (f"{data}_points.csv", f"{data}_window.wkt", f"{result}.json")
    )
    win = shapely.from_wkt(window.read_text())
    return pd.read_csv(table), win, json.loads(values.read_text())[data]


def has_size(p, alpha):
    return stats.binomtest(int((np.array(p) <= alpha).sum()), len(p), alpha).pvalue > ALPHA


@pytest.mark.parametrize("data", ["bei", "swedishpines"])
def test_clark_evans_matches_spatstat(data):
    points, win, expected = reference(data, "clarkevans")
    result = gp.clark_evans(points, win)
    ratios = result.table.set_index("correction")["ratio"]
    assert result.statistic == ratios["none"] == pytest.approx(expected["index"]["naive"])
    assert ratios["donnelly"] == pytest.approx(expected["index"]["Donnelly"])
    assert result.method == "normal" and result.p_value < 1e-4
    if data == "swedishpines":  # In bei, spatstat leaves out the longest distances.
        assert ratios["kaplan-meier"] == pytest.approx(expected["index"]["cdf"], abs=0.004)


@pytest.mark.parametrize(("data", "nx", "ny"), [("bei", 7, 3), ("swedishpines", 3, None)])
def test_quadrats_match_spatstat(data, nx, ny):
    points, win, expected = reference(data, "quadrat")
    result, columns = (
        gp.quadrat_test(points, win, nx, ny),
        ["x", "y", "area", "observed", "expected"],
    )
    np.testing.assert_allclose(result.table[columns], pd.DataFrame(expected["tiles"])[columns])
    found = (result.statistic, result.table.attrs["df"], result.p_value)
    assert found == pytest.approx((expected["X2"], expected["df"], expected["p_value"]))


def test_the_corrected_indices_follow_their_definitions():
    box = shapely.box(0, 0, 2, 1)
    points = xy(gp.uniform(80, box, rng=7))
    apart, to_edge = nearest(points), shapely.distance(shapely.points(points), box.boundary)
    seen, followed = apart <= to_edge, np.minimum(apart, to_edge)
    times, deaths = np.unique(apart[seen], return_counts=True)
    survival = np.cumprod(1 - deaths / (followed >= times[:, None]).sum(axis=1))
    censored = np.average(times, weights=-np.diff(survival, prepend=1))
    endless = 0.5 * np.sqrt(2 / 80)
    donnelly = endless + (0.0514 + 0.0412 / np.sqrt(80)) * 6 / 80
    found = gp.clark_evans(points, box).table.set_index("correction")["ratio"]
    assert found["donnelly"] == pytest.approx(apart.mean() / donnelly, rel=1e-4)
    assert found["kaplan-meier"] == pytest.approx(censored / endless)


def test_quadrats_give_pearsons_test():
    points = xy(gp.uniform(150, (0, 0, 2, 1), rng=8))
    counts = np.histogram2d(*points.T, (4, 3), [(0, 2), (0, 1)])[0].T[::-1].ravel()
    statistic, p = stats.chisquare(counts)
    sides = {"clustered": p, "regular": 1 - p, "two-sided": 2 * min(p, 1 - p)}
    for alternative, expected in sides.items():
        found = gp.quadrat_test(points, (0, 0, 2, 1), 4, 3, alternative=alternative)
        assert (found.statistic, found.p_value) == pytest.approx((statistic, expected))
    np.testing.assert_allclose(found.table["residual"], (counts - 12.5) / np.sqrt(12.5))


def test_the_indices_of_points_far_from_the_boundary():
    points = [(40, 50), (41, 50), (44, 50), (44, 54)]
    table = gp.clark_evans(points, (0, 0, 100, 100), nsim=39, rng=1).table
    assert table["correction"].tolist() == ["none", "kaplan-meier", "simulation"]
    np.testing.assert_allclose(table["observed"], 9 / 4)
    np.testing.assert_allclose(table["ratio"][:2], 9 / 4 / 25)


@pytest.mark.slow
def test_clark_evans_keeps_its_size_with_a_hole_and_an_island():
    results = [
        gp.clark_evans(points, WIN, alternative="regular", nsim=19, rng=seed)
        for seed, points in enumerate(gp.uniform(40, WIN, nsim=150, rng=1))
    ]
    p = [result.p_value for result in results]
    assert has_size(p, 0.05)
    assert_mean(p, 21 / 40)
    assert_mean([result.table["ratio"].iloc[-1] for result in results], 1)
    # The textbook test, which ignores the boundary, calls far too many patterns regular.
    z = [(result.statistic - 1) * np.sqrt(40) / 0.5227 for result in results]
    assert not has_size(stats.norm.sf(z), 0.05)


def test_donnellys_p_value_is_that_of_simulations_in_a_turned_rectangle():
    shape = shapely.affinity.rotate(shapely.box(5e5, 66e5, 5e5 + 200, 66e5 + 100), 30)
    win = gp.read_window(shape, crs=32633)
    patterns = gp.uniform(60, win, nsim=1000, rng=2, stack=True)
    means = np.array([nearest(each).mean() for each in xy(patterns).reshape(1000, 60, 2)])
    for share in (0.05, 0.5, 0.95):
        points = patterns[patterns["sim"] == means.argsort()[int(1000 * share)]]
        result = gp.clark_evans(points, win, alternative="clustered")
        assert result.method == "normal" and result.table.attrs["seed"] is None
        assert abs(result.p_value - share) < Z * np.sqrt(share * (1 - share) / 1000)


@pytest.mark.parametrize("shape", [shapely.box(0, 0, 50, 1), shapely.Point(0, 0).buffer(1), HOLED])
def test_other_windows_are_simulated(shape, monkeypatch):
    monkeypatch.setattr("geopoints._analysis.inference.randomness._NSIM", 39)
    points = gp.uniform(100, shape, rng=3)
    result = gp.clark_evans(points, shape)
    assert result.method == "simulation" and "donnelly" not in set(result.table["correction"])
    again = gp.clark_evans(points, shape, rng=result.table.attrs["seed"])
    pd.testing.assert_frame_equal(again.table, result.table)


@pytest.mark.slow
def test_quadrats_keep_their_size_with_small_clipped_tiles():
    results = [
        gp.quadrat_test(points, WIN, 6, alternative="clustered", nsim=199, rng=seed)
        for seed, points in enumerate(gp.uniform(25, WIN, nsim=300, rng=4))
    ]
    p = [result.p_value for result in results]
    assert has_size(p, 0.05)
    assert_mean(p, 201 / 400)
    assert_mean([result.statistic for result in results], results[0].table.attrs["expected"])


@pytest.mark.parametrize("west", [10, 14])
def test_two_tiles_give_the_binomial_test(west):
    points = [(0.25 if at < west else 0.75, at / 20) for at in range(20)]
    for alternative, exact in {
        "clustered": stats.binomtest(west, 20).pvalue,
        "regular": stats.binom.pmf(range(20 - west, west + 1), 20, 0.5).sum(),
    }.items():
        found = gp.quadrat_test(points, SQUARE, 2, 1, alternative=alternative, rng=5)
        assert found.method == "simulation"
        assert abs(found.p_value - exact) <= Z * np.sqrt(exact * (1 - exact) / 999) + 1e-3


@pytest.mark.parametrize(("n", "method"), [(45, "chi-squared"), (44, "simulation")])
def test_chi_squared_needs_five_points_to_a_tile(n, method):
    assert gp.quadrat_test(gp.uniform(n, rng=6), SQUARE, 3).method == method


@settings(max_examples=20, deadline=None)
@given(polygons(), st.integers(2, 7), st.integers(1, 7))
def test_tiles_are_the_clipped_boxes_and_hold_every_point(shape, nx, ny):
    points = gp.uniform(40, shape, rng=7)
    table = gp.quadrat_test(points, shape, nx, ny, nsim=39, rng=1).table
    left, bottom, right, top = shape.bounds
    x, y = np.linspace(left, right, nx + 1), np.linspace(top, bottom, ny + 1)
    boxes = shapely.box(x[table.column], y[table.row + 1], x[table.column + 1], y[table.row])
    np.testing.assert_allclose(table["area"], shapely.area(shape.intersection(boxes)), atol=1e-12)
    assert table["observed"].tolist() == [points.within(box).sum() for box in boxes]
    assert table["observed"].sum() == 40 and table["area"].sum() == pytest.approx(shape.area)


def test_a_point_on_the_boundary_goes_to_a_tile_of_the_window():
    shape = shapely.box(0, 0, 2, 2).difference(shapely.box(0, 0, 1, 1))
    table = gp.quadrat_test([(0.5, 1), (1, 0.5), (2, 2), (1, 1.5)], shape, 2, rng=1).table
    assert table[["row", "column", "observed"]].to_numpy().tolist() == [
        [0, 0, 2],
        [0, 1, 1],
        [1, 1, 1],
    ]


@pytest.mark.parametrize(
    ("model", "truth", "other"),
    [
        (gp.models.Thomas(20, 0.02, 8), "clustered", "regular"),
        (gp.models.MaternII(2000, 0.06), "regular", "clustered"),
    ],
)
def test_each_alternative_finds_its_own_kind(model, truth, other):
    points = model.simulate(WIN, rng=8)
    for test, tiles in [(gp.clark_evans, ()), (gp.quadrat_test, (5,))]:
        p = {
            side: test(points, WIN, *tiles, alternative=side, nsim=39, rng=9).p_value
            for side in (truth, other, "two-sided")
        }
        assert p == {truth: 1 / 40, other: 1, "two-sided": 2 / 40}


def test_degrees_are_measured_on_the_ground_and_results_show_themselves():
    forest = gp.read_window(FOREST)
    win = gp.read_window(forest.features.to_crs(4326), metric_crs=forest.crs)
    counts, plain = (gp.quadrat_test(PONDS, each, 4, rng=1) for each in (win, forest))
    assert counts.statistic == pytest.approx(plain.statistic, rel=1e-4)
    assert shapely.contains_xy(win.geometry, counts.table["x"], counts.table["y"]).all()
    labels = [int(text.get_text()) for text in counts.plot(ax=file_axes((6, 4))).texts]
    assert labels == counts.table["observed"].tolist()
    assert "999 simulations, seed 1" in counts._repr_html_()
    distances, plain = (gp.clark_evans(PONDS, each, nsim=39, rng=1) for each in (win, forest))
    assert distances.statistic == pytest.approx(plain.statistic, rel=1e-4)
    assert distances.plot(ax=file_axes((6, 4))).get_title().startswith("Clark-Evans test: R = 1.1")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nx": 1}, "one tile"),
        ({"nx": 2.5}, "whole number"),
        ({"nx": 1000}, "at most 500"),
        ({"nx": 3, "ny": 0}, "ny must be at least 1"),
        ({"nx": 3, "alternative": "less"}, "two-sided, clustered, regular"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(gp.InputError, match=message):
        gp.quadrat_test(gp.uniform(9, rng=1), SQUARE, **options)


def test_the_command_gives_the_librarys_results(tmp_path):
    common = ["test", PONDS, FOREST, "--seed", 1, "--nsim", 39]
    found = json.loads(run_cli(*common, "--json").stdout)
    expected = gp.clark_evans(PONDS, FOREST, nsim=39, rng=1)
    assert (found["statistic"], found["p_value"]) == (expected.statistic, expected.p_value)
    table, picture = tmp_path / "q.csv", tmp_path / "q.png"
    done = run_cli(
        *common, "--method", "quadrat", "--nx", 4, "--ny", 3, "-o", table, "--plot", picture
    )
    assert "from 39 simulations, seed 1" in done.stdout and picture.exists()
    np.testing.assert_allclose(pd.read_csv(table), gp.quadrat_test(PONDS, FOREST, 4, 3).table)
    assert "such as --nx 5" in run_cli(*common, "--method", "quadrat").output
    assert "--method quadrat" in run_cli(*common, "--nx", 3).output
