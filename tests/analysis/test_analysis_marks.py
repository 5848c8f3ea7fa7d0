"""The cross K, the mark correlation, random labelling, and the user's own statistic."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist
from support import ALPHA, HOLED, SAMPLE_DATA, assert_mean, run_cli, shared, xy

import geopoints as gp
from geopoints._plotting.style import file_axes

WIN, SQUARE = gp.read_window(HOLED), gp.read_window((0, 0, 1, 1))
R = np.array([0.04, 0.1, 0.2])
TYPES = {"by": "kind", "first": "a", "second": "b"}
PONDS, FOREST = SAMPLE_DATA / "ponds.gpkg", SAMPLE_DATA / "forest.shp"


def labelled(points, seed):
    rng = np.random.default_rng(seed)
    kind = rng.permutation(np.resize(list("aabbbc"), len(points)))
    return points.assign(kind=kind, mass=rng.gamma(2, size=len(points)))


TREES = labelled(gp.uniform(48, WIN, rng=1), 1)


def reference(data, result):
    table, window, values = (
        shared(f"reference/models/{name}")
        for name in (f"{data}_points.csv", f"{data}_window.wkt", f"{result}.json")
    )
    return pd.read_csv(table), shapely.from_wkt(window.read_text()), json.loads(values.read_text())


def edge_weights(correction):
    """Those of every pair of TREES, from Shapely's overlays."""
    places, distance = xy(TREES), cdist(xy(TREES), xy(TREES))
    weights = 1 - np.eye(len(places))
    for i, j in np.argwhere((distance > 0) & (distance < 0.25)):
        if correction == "isotropic":
            circle = shapely.Point(places[i]).buffer(distance[i, j], quad_segs=64).exterior
            weights[i, j] = circle.length / circle.intersection(HOLED).length
        elif correction == "translation":
            shifted = shapely.affinity.translate(HOLED, *(places[j] - places[i]))
            weights[i, j] = HOLED.area / shifted.intersection(HOLED).area
    return distance, weights


@pytest.mark.parametrize("correction", ["isotropic", "translation", "none"])
def test_both_functions_follow_their_definitions_with_a_hole_and_an_island(correction):
    distance, weights = edge_weights(correction)
    between = np.outer(TREES["kind"] == "a", TREES["kind"] == "b")
    expected = [HOLED.area * (weights * (distance <= r))[between].mean() for r in R]
    found = gp.cross_k(TREES, WIN, "kind", "a", "b", R, correction=correction)
    np.testing.assert_allclose(found["value"], expected, rtol=2e-3)
    np.testing.assert_allclose(found["theo"], np.pi * R**2)

    products = np.outer(TREES["mass"], TREES["mass"]) / TREES["mass"].mean() ** 2
    kernels = [weights * np.maximum(1 - ((distance - r) / 0.05) ** 2, 0) for r in R]
    expected = [np.average(products, weights=kernel) for kernel in kernels]
    found = gp.mark_correlation(TREES, WIN, "mass", R, bandwidth=0.05, correction=correction)
    np.testing.assert_allclose(found["value"], expected, rtol=1e-3)


def test_the_border_correction_counts_around_the_inner_points_of_the_first_type():
    a, b = (TREES[TREES["kind"] == kind] for kind in "ab")
    distance, clear, r = cdist(xy(a), xy(b)), a.distance(HOLED.boundary).to_numpy(), [0.05, 0.09]
    expected = [(distance[clear >= s] <= s).mean() * HOLED.area for s in r]
    found = gp.cross_k(TREES, WIN, "kind", "a", "b", r, correction="border")
    assert expected[-1] > 0
    np.testing.assert_allclose(found["value"], expected)


@pytest.mark.parametrize("correction", ["isotropic", "border"])
def test_one_type_twice_is_its_own_k(correction):
    own = gp.k_function(TREES[TREES["kind"] == "b"], WIN, R, correction=correction)
    found = gp.cross_k(TREES, WIN, "kind", "b", "b", R, correction=correction)
    np.testing.assert_allclose(found, own)


def test_cross_k_matches_spatstat():
    points, win, results = reference("amacrine", "kcross")
    for name, types in {"forward": ("on", "off"), "backward": ("off", "on")}.items():
        found = gp.cross_k(points, win, "type", *types, results[name]["r"])
        np.testing.assert_allclose(found["value"], results[name]["iso"], rtol=1e-9)


def test_mark_correlation_matches_spatstat():
    points, win, results = reference("longleaf", "markcorr")
    r, expected = (np.array(results["pinned"][key]) for key in ("r", "iso"))
    found = gp.mark_correlation(points, win, "mark", r, bandwidth=2)["value"]
    inner = (r > 2) & (r < 48)  # spatstat has no pairs beyond its last distance, 50.
    np.testing.assert_allclose(found[inner], expected[inner], rtol=1e-3)


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 10**6), st.floats(1e-6, 1e6))
def test_the_order_of_rows_and_the_unit_of_marks_do_not_matter(seed, unit):
    other = TREES.sample(frac=1, random_state=seed).assign(mass=lambda rows: rows["mass"] * unit)
    for measure, names in [(gp.cross_k, ("kind", "a", "b")), (gp.mark_correlation, ("mass",))]:
        np.testing.assert_allclose(measure(other, WIN, *names, R), measure(TREES, WIN, *names, R))


def test_pairs_at_the_very_ends_of_the_kernel_give_no_value():
    grid = gp.read_points([(x / 10, y / 10) for x in range(10) for y in range(10)])
    table = gp.mark_correlation(
        labelled(grid, 2), SQUARE, "mass", [0.09, 0.1, 0.11], bandwidth=0.01
    )
    assert table["value"].isna().tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("values", "first", "second"),
    [
        ([1, 2, 3], "1", "2.0"),
        ([1.0, 2.5, 3.0], 1, "2.5"),
        (["007", "7", "x"], "007", 7),
        ([True, False, None], "true", 0),
        (pd.Categorical([5, 6, 7]), "5", np.int64(6)),
    ],
)
def test_types_match_however_they_are_typed(values, first, second):
    known = TREES[TREES["kind"] != "c"]
    coded = known.assign(code=pd.Series(values).take((known["kind"] == "b").astype(int)).array)
    found = gp.cross_k(coded, WIN, "code", first, second, R)
    np.testing.assert_allclose(found, gp.cross_k(TREES, WIN, "kind", "a", "b", R))


def test_nulls_and_outside_points_are_named_and_the_rest_keep_their_values():
    outside = gp.read_points([(5, 5)]).assign(kind="a", mass=99.0)
    points = pd.concat([outside, TREES], ignore_index=True)
    points.loc[[3, 7], ["kind", "mass"]] = None
    for measure, names in [(gp.cross_k, ("kind", "a", "b")), (gp.mark_correlation, ("mass",))]:
        with pytest.warns(gp.GeopointsWarning) as caught:
            found = measure(points, WIN, *names, R)
        assert "null at 2 of the 48 points in the window, first in feature 4" in str(
            caught[1].message
        )
        np.testing.assert_allclose(found, measure(TREES.drop([2, 6]), WIN, *names, R))


def mean_x_of_a(points):
    return xy(points[points["kind"] == "a"])[:, 0].mean()


def x_quartiles(points):
    return np.quantile(xy(points)[:, 0], [0.25, 0.5, 0.75])


def assert_size(p, alpha):
    assert stats.binomtest(int((np.array(p) <= alpha).sum()), len(p), alpha).pvalue > ALPHA


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statistic", "options"),
    [
        ("cross_k", {**TYPES, "r": np.linspace(0.02, 0.2, 10), "correction": "translation"}),
        (
            "mark_correlation",
            {"mark": "mass", "r": np.linspace(0.02, 0.2, 10), "correction": "none"},
        ),
        (mean_x_of_a, {"model": "random_labelling"}),
    ],
    ids=["cross_k", "mark_correlation", "own"],
)
def test_random_labelling_keeps_its_size_on_clustered_places(statistic, options):
    places = gp.thomas(8, 0.04, 6, rng=3)
    p = [
        gp.envelope(
            labelled(places, seed), SQUARE, statistic, nsim=9, alpha=0.2, rng=seed, **options
        ).p_value
        for seed in range(120)
    ]
    assert_size(p, 0.2)
    assert_mean(p, 0.6 if callable(statistic) else 0.55)  # Uniform on fifths, or on tenths.


@pytest.mark.slow
def test_an_own_curve_keeps_its_size():
    patterns = gp.uniform(30, WIN, nsim=120, rng=4)
    p = [
        gp.envelope(points, WIN, x_quartiles, nsim=9, alpha=0.2, rng=seed).p_value
        for seed, points in enumerate(patterns)
    ]
    # With three values the ranks can tie, and a tie never rejects.
    assert stats.binomtest(sum(np.array(p) <= 0.2), 120, 0.2, "greater").pvalue > ALPHA
    assert min(p) <= 0.2


def test_types_and_marks_that_follow_the_places_are_detected():
    points = gp.uniform(150, rng=5)
    x = xy(points)[:, 0]
    points = points.assign(kind=np.where(x < 0.5, "a", "b"), mass=np.where(x < 0.3, 10, 1))
    common = {"nsim": 39, "rng": 6}
    apart = gp.envelope(points, SQUARE, "cross_k", r=R, **TYPES, **common)
    alike = gp.envelope(points, SQUARE, "mark_correlation", r=R, mark="mass", **common)
    own = gp.envelope(points, SQUARE, mean_x_of_a, "random_labelling", **common)
    assert max(apart.p_value, alike.p_value, own.p_value) <= 0.05
    assert apart.table.eval("value < lower").all() and alike.table.eval("value > upper").all()
    np.testing.assert_allclose(apart.table["sim_mean"], gp.k_function(points, SQUARE, R).value, 0.1)
    for result, label in [
        (apart, "Cross K(r) from a to b"),
        (alike, "Mark correlation of mass"),
        (own, "mean_x_of_a"),
    ]:
        assert result.plot(ax=file_axes((6, 4))).get_ylabel() == label
        assert "Random labelling: p" in result._repr_html_()


@pytest.mark.parametrize(
    ("name", "options", "own", "model"),
    [
        ("L", {}, lambda points: gp.l_function(points, WIN, R), gp.models.Poisson(70)),
        ("cross_k", TYPES, lambda p: gp.cross_k(p, WIN, r=R, **TYPES), "random_labelling"),
    ],
)
def test_a_built_in_statistic_as_ones_own_gives_the_same_test(name, options, own, model):
    built_in = gp.envelope(TREES, WIN, name, model, 19, r=R, rng=7, **options)
    found = gp.envelope(TREES, WIN, own, model, 19, rng=7)
    np.testing.assert_allclose(found.table, built_in.table.drop(columns="theo"))
    assert found.p_value == built_in.p_value


def test_an_own_statistic_gets_the_windows_crs_and_whole_rows():
    win, seen = gp.read_window(gp.read_window(FOREST).features.to_crs(4326)), []
    ponds = gp.read_points(PONDS)

    def spoil(points):
        seen.append(points.copy())
        points["area"] = 0
        return len(points)

    for model in (None, "random_labelling"):
        assert gp.envelope(ponds, win, spoil, model, 3, alpha=0.5, rng=8).p_value == 1
    assert all(each.crs == win.crs and each.within(win.geometry).all() for each in seen)
    assert [list(each) for each in seen[:4]] == [["geometry"]] * 4
    rows = [list(zip(each["area"], each["type"], strict=True)) for each in (ponds, *seen[4:])]
    assert rows[0] == rows[1] != rows[2] and sorted(rows[0]) == sorted(rows[-1])
    np.testing.assert_allclose(xy(seen[-1]), xy(ponds.to_crs(4326)), atol=1e-8, rtol=0)


def test_one_number_needs_twice_the_simulations():
    with pytest.warns(gp.GeopointsWarning, match="at least 39 simulations"):
        gp.envelope(TREES, WIN, len, nsim=19, rng=1)


@pytest.mark.parametrize(
    ("statistic", "options", "message"),
    [
        ("cross_k", {}, "by is missing"),
        ("cross_k", {**TYPES, "by": "sort"}, "no column 'sort'"),
        ("cross_k", {**TYPES, "second": "z"}, "its types: 'a', 'b', 'c'"),
        ("cross_k", {**TYPES, "first": None}, "first is missing"),
        ("cross_k", {"by": "id", "first": 3, "second": 3}, "no pair"),
        ("cross_k", {**TYPES, "model": gp.models.Poisson(5)}, "no types or marks"),
        ("cross_k", {**TYPES, "intensity": np.ones(48)}, "not to random labelling"),
        ("mark_correlation", {}, "mark is missing"),
        ("mark_correlation", {"mark": "kind"}, "must hold numbers"),
        ("mark_correlation", {"mark": "signed"}, "not negative"),
        ("mark_correlation", {"mark": "zero"}, "zero at every point"),
        ("mark_correlation", {"mark": "null"}, "null at 48 of the 48"),
        ("L", {"model": "random_labelling"}, "moves no point"),
        ("L", {"mark": "mass"}, "not to L"),
        (len, {"r": 0.1}, "not to your own"),
        (mean_x_of_a, {}, 'column kind.*model="random_labelling"'),
        (lambda points: points.mass.sum(), {}, "column mass"),
        (lambda points: None, {}, "gave None"),
        (lambda points: xy(points), {}, "Return a number"),
        (lambda points: [1, np.nan], {}, "observed points: value 2 of 2 is nan"),
        (lambda p: 1 if len(p) == 48 else np.inf, {"model": gp.models.Uniform(9)}, "simulation 1"),
        (lambda p: xy(p)[:, 0], {"model": gp.models.Uniform(9)}, "9 values for simulation 1"),
        (lambda p: gp.g_function(p, WIN), {"model": gp.models.Uniform(9)}, "other distances"),
    ],
)
def test_bad_input(statistic, options, message):
    points = TREES.assign(id=range(48), signed=-1, zero=0, null=np.nan)
    with pytest.raises(gp.InputError, match=message):
        gp.envelope(points, WIN, statistic, nsim=39, rng=1, **options)


def test_the_command_gives_the_librarys_results(tmp_path):
    ponds = gp.read_points(PONDS)
    ponds["code"] = ponds["type"].map({"dug": 1.0, "permanent": 2.0, "seasonal": 3.0})
    common = ["analyse", gp.write(ponds, tmp_path / "ponds.gpkg"), FOREST, "--statistic"]
    types = ["cross-k", "--by", "code", "--first", 2, "--second", 3, "--nsim", 19, "--seed", 1]
    found = json.loads(run_cli(*common, *types, "--json").stdout)
    expected = gp.envelope(
        ponds, FOREST, "cross_k", nsim=19, rng=1, by="type", first="permanent", second="seasonal"
    )
    np.testing.assert_allclose(pd.DataFrame(found["table"]), expected.table)
    assert found["summary"][-1].startswith("Random labelling: ")

    done = run_cli(*common, "mark-correlation", "--mark", "area", "-o", tmp_path / "k.csv")
    assert done.stdout.startswith("Mark correlation of area at 150 points")
    expected = gp.mark_correlation(ponds, FOREST, "area")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "k.csv"), expected)
    assert "--by is missing" in run_cli(*common, "cross-k").output
    assert "Leave --model at its default" in run_cli(*common, *types, "--model", "thomas").output
