"""The summary functions, against their definitions, closed forms and spatstat."""

import json
import tracemalloc
import typing

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from support import HOLED, assert_mean, first_is_quick, run_r, shared, xy, z_score

import geopoints as gp
from geopoints._analysis.summaries import estimators, functions, pairs

WIN = gp.read_window(HOLED)
SQUARE = (0, 0, 1, 1)
R = np.array([0, 0.013, 0.05, 0.11, 0.17])
POINTS = xy(gp.matern_cluster(40, 0.06, 4, WIN, rng=1))
N = len(POINTS)
APART = cdist(POINTS, POINTS) + np.diag(np.full(N, np.inf))
TO_EDGE = shapely.distance(shapely.points(POINTS), HOLED.boundary)
FUNCTIONS = [
    gp.k_function,
    gp.l_function,
    gp.pair_correlation,
    gp.g_function,
    gp.f_function,
    gp.j_function,
]


def slope(x, y):
    return 120 * np.exp(2 * x)


def value(function, *arguments, **keywords):
    return function(*arguments, **keywords)["value"].to_numpy()


@pytest.fixture(params=["one block", "many blocks"])
def block_size(request, monkeypatch):
    if request.param == "many blocks":
        monkeypatch.setattr(pairs, "BLOCK_PAIRS", 60)


def test_uncorrected_k_counts_pairs(block_size):
    expected = [(r >= APART).sum() * HOLED.area / (N * (N - 1)) for r in R]
    np.testing.assert_allclose(value(gp.k_function, POINTS, WIN, R, correction="none"), expected)


@pytest.mark.parametrize("intensity", [None, slope])
def test_border_k_uses_only_points_clear_of_the_boundary(block_size, intensity):
    mass = np.ones(N) if intensity is None else 1 / slope(*POINTS.T)
    mass *= HOLED.area / mass.sum()
    expected = [np.average((r >= APART) @ mass, weights=mass * (r <= TO_EDGE)) for r in R]
    found = value(gp.k_function, POINTS, WIN, [*R, 0.5], correction="border", intensity=intensity)
    np.testing.assert_allclose(found, [*expected, np.nan], atol=1e-15)


@pytest.mark.parametrize("intensity", [None, slope])
def test_isotropic_k_and_pair_correlation_weigh_pairs_by_clipped_circles(intensity):
    first, second = np.nonzero(APART <= 0.12)
    apart = APART[first, second]
    circles = shapely.boundary(shapely.buffer(shapely.points(POINTS[first]), apart, quad_segs=128))
    weights = shapely.length(circles) / shapely.length(shapely.intersection(circles, HOLED))
    if intensity is None:
        weights *= HOLED.area / (N * (N - 1))
    else:
        mass = 1 / slope(*POINTS.T)
        weights *= HOLED.area * mass[first] * mass[second] / mass.sum() ** 2
    r = np.array([0.05, 0.1])
    k = value(gp.k_function, POINTS, WIN, r, intensity=intensity)
    np.testing.assert_allclose(k, (apart <= r[:, None]) @ weights, rtol=1e-3)
    kernel = np.maximum(1 - ((apart - r[:, None]) / 0.02) ** 2, 0) * 0.75 / 0.02
    g = value(gp.pair_correlation, POINTS, WIN, r, intensity=intensity, bandwidth=0.02)
    np.testing.assert_allclose(g, kernel @ weights / (2 * np.pi * r), rtol=1e-3)


def test_translation_k_on_a_polygon(block_size):
    first, second = np.nonzero(R[-1] >= APART)
    overlaps = [
        (HOLED & shapely.affinity.translate(HOLED, *shift)).area
        for shift in POINTS[first] - POINTS[second]
    ]
    weights = HOLED.area**2 / np.array(overlaps) / (N * (N - 1))
    expected = [weights[APART[first, second] <= r].sum() for r in R]
    found = value(gp.k_function, POINTS, WIN, R, correction="translation")
    np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_pair_correlation_is_an_unbinned_kernel_sum(block_size):
    kernel = [np.maximum(1 - ((APART - r) / 0.02) ** 2, 0).sum() * 0.75 / 0.02 for r in R[1:]]
    expected = kernel / (2 * np.pi * R[1:]) * HOLED.area / (N * (N - 1))
    found = value(gp.pair_correlation, POINTS, WIN, R, correction="none", bandwidth=0.02)
    np.testing.assert_allclose(found, [np.nan, *expected])


def test_g_follows_its_definitions():
    nearest = APART.min(axis=1)
    followed, seen = np.minimum(nearest, TO_EDGE), nearest <= TO_EDGE
    times, deaths = np.unique(nearest[seen], return_counts=True)
    hazard = deaths / (followed >= times[:, None]).sum(axis=1)
    expected = {
        "none": [(nearest <= r).mean() for r in R],
        "border": [(nearest[r <= TO_EDGE] <= r).mean() for r in R],
        "kaplan-meier": [1 - np.prod(1 - hazard[times <= r]) for r in R],
    }
    for correction, values in expected.items():
        found = value(gp.g_function, POINTS, WIN, R, correction=correction)
        np.testing.assert_allclose(found, values, err_msg=correction)


def test_f_is_the_covered_share_of_the_window():
    r = [0.02, 0.05, 0.08]
    discs = [shapely.multipoints(POINTS).buffer(radius, quad_segs=64) for radius in r]
    for correction, eroded in (("none", 0), ("border", 1)):
        cores = [HOLED.buffer(-radius * eroded, quad_segs=64) for radius in r]
        expected = shapely.area(shapely.intersection(discs, cores)) / shapely.area(cores)
        # Two standard errors of as many independent locations, which stratified ones beat.
        atol = (2**14 * cores[-1].area / HOLED.area) ** -0.5
        found = value(gp.f_function, POINTS, WIN, r, correction=correction)
        np.testing.assert_allclose(found, expected, atol=atol)


def test_the_kaplan_meier_f_is_that_of_a_fine_grid():
    # The corrections differ most where all the points lie along one side.
    points, r = xy(gp.uniform(30, (0, 0, 0.1, 1), rng=1)), [0.1, 0.2, 0.3]
    nodes = np.mgrid[0.002:1:0.004, 0.002:1:0.004].reshape(2, -1).T
    empty, to_edge = cKDTree(points).query(nodes)[0], np.minimum(nodes, 1 - nodes).min(axis=1)
    followed = np.minimum(empty, to_edge)
    order = followed.argsort()
    survival = np.cumprod(1 - (empty <= to_edge)[order] / np.arange(len(nodes), 0, -1))
    expected = 1 - survival[np.searchsorted(followed[order], r)]
    # Two standard errors of the independent locations that are so far from the boundary.
    atol = (2**14 * (to_edge > r[-1]).mean()) ** -0.5
    np.testing.assert_allclose(value(gp.f_function, points, SQUARE, r), expected, atol=atol)
    for other in ("none", "border"):
        found = value(gp.f_function, points, SQUARE, r, correction=other)
        assert np.abs(found - expected).max() > atol


def test_l_and_j_derive_from_the_others():
    k, big_l, _, g, f, j = (value(function, POINTS, WIN, R[:3]) for function in FUNCTIONS)
    np.testing.assert_allclose(big_l, np.sqrt(k / np.pi))
    np.testing.assert_allclose(j, (1 - g) / (1 - f))
    assert np.isnan(value(gp.j_function, POINTS, WIN, [0.5], correction="none")).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "correction", "r"),
    [
        (gp.k_function, "isotropic", [0.05, 0.2]),
        (gp.pair_correlation, "isotropic", [0.05, 0.2]),
        (gp.k_function, "translation", [0.05, 0.2]),
        (gp.g_function, "kaplan-meier", [0.03, 0.05]),
        (gp.f_function, "kaplan-meier", [0.03, 0.05]),
    ],
)
def test_corrections_remove_the_bias_that_none_has(function, correction, r):
    win = gp.read_window((0, 0, 2, 0.4)) if correction == "translation" else WIN
    patterns = gp.uniform(200, win, nsim=40 if function is gp.f_function else 100, rng=2)
    expected = function(patterns[0], win, r)["theo"].to_numpy()
    if correction == "kaplan-meier":  # The number of points is fixed.
        expected = 1 - (1 - np.pi * np.square(r) / win.area) ** (200 - (function is gp.g_function))
    assert_mean([value(function, p, win, r, correction=correction) for p in patterns], expected)
    biased = [value(function, p, win, r, correction="none") for p in patterns]
    assert z_score(biased, expected).min() < -6


def test_inhomogeneous_k_removes_a_trend():
    patterns, r = gp.poisson(slope, WIN, nsim=60, rng=3), np.array([0.05, 0.15])
    assert_mean([value(gp.k_function, p, WIN, r, intensity=slope) for p in patterns], np.pi * r**2)
    assert z_score([value(gp.k_function, p, WIN, r) for p in patterns], np.pi * r**2).min() > 6


def test_every_form_of_intensity_agrees():
    points = geopandas.GeoDataFrame(geometry=shapely.points(POINTS))
    points["rate"] = np.where(POINTS[:, 0] < 0.5, 1.0, 3.0)
    halves = [shapely.box(0, 0, 0.5, 1), shapely.box(0.5, 0, 1, 1)]
    expected = value(gp.k_function, points, WIN, R, intensity="rate")
    assert not np.allclose(expected, value(gp.k_function, points, WIN, R, intensity=7))
    for intensity in (
        points["rate"] * 1e-6,
        lambda x, y: np.where(x < 0.5, 2, 6),
        gp.Raster([[10, 30]], SQUARE, per="ha"),
        gp.Zones(geopandas.GeoDataFrame({"v": [1, 3]}, geometry=halves), "v"),
    ):
        found = value(gp.k_function, points, WIN, R, intensity=intensity)
        np.testing.assert_allclose(found, expected)


@pytest.mark.slow
def test_agreement_with_spatstat_on_holes_and_islands():
    r = np.linspace(0, 0.15, 3001)  # So fine that spatstat's binning hardly shows.
    theirs = run_r(
        """X <- ppp(input$xy[, 1], input$xy[, 2], window = as.owin(sf::st_as_sfc(input$wkt)))
        r <- seq(0, 0.15, length.out = 3001)
        K <- Kest(X, r = r, correction = c("isotropic", "border"))
        G <- Gest(X, r = r, correction = c("km", "rs"))
        list(iso = K$iso, border = K$border, km = G$km, rs = G$rs,
             inhom = Kinhom(X, input$rate, r = r, correction = "isotropic", normpower = 2)$iso,
             f = as.function(Fest(X, eps = 0.001, correction = "km"), value = "km")(r))""",
        xy=POINTS.tolist(),
        wkt=HOLED.wkt,
        rate=slope(*POINTS.T).tolist(),
    )
    cases = [
        ("iso", gp.k_function, {}, 1e-8, 0),
        ("inhom", gp.k_function, {"intensity": slope}, 1e-8, 0),
        ("border", gp.k_function, {"correction": "border"}, 1e-8, 0),
        ("rs", gp.g_function, {"correction": "border"}, 1e-8, 0),
        ("km", gp.g_function, {}, 0, 1e-3),
        ("f", gp.f_function, {}, 0, 0.02),
    ]
    # Just after a point drops out, spatstat still counts it for the rest of that bin.
    clean = np.setdiff1d(np.arange(len(r)), np.searchsorted(r, TO_EDGE))
    for key, function, keywords, rtol, atol in cases:
        ours, expected = value(function, POINTS, WIN, r, **keywords), np.array(theirs[key], float)
        np.testing.assert_allclose(ours[clean], expected[clean], rtol, atol + 1e-14, err_msg=key)


@pytest.mark.parametrize("name", ["redwood", "cells", "urkiola"])
def test_agreement_with_the_reference_patterns(name):
    data = json.loads(shared(f"reference/{name}.json").read_text())
    pattern = (np.column_stack([data["x"], data["y"]]), shapely.from_wkt(data["window_wkt"]))
    for key, function, rtol in [
        ("k_isotropic", gp.k_function, 1e-9),
        ("k_translation", gp.k_function, 5e-3 if name == "urkiola" else 1e-9),
        ("k_border", gp.k_function, 0.03),
        # Binning keeps up to 3 more of the 42 cells in spatstat's denominator.
        ("g_border", gp.g_function, 0.12 if name == "cells" else 0.04),
        ("pcf_isotropic", gp.pair_correlation, 0.01),
    ]:
        found = value(function, *pattern, data["r"], correction=key.partition("_")[2])
        np.testing.assert_allclose(found, np.array(data[key], float), rtol, 1e-12, err_msg=key)


@pytest.mark.slow
@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=2, unique=True),
    st.sampled_from(["isotropic", "translation"]),
)
def test_k_rises_and_ignores_order_even_on_a_lattice(points, correction):
    win = (0, 0, 12, 12)
    k = value(gp.k_function, points, win, 8, correction=correction)
    assert np.all(np.diff(k) >= 0)
    assert np.all(k >= value(gp.k_function, points, win, 8, correction="none"))
    np.testing.assert_allclose(value(gp.k_function, points[::-1], win, 8, correction=correction), k)
    g = value(gp.g_function, points, win, 8)
    assert g[0] == 0 and g[-1] <= 1 and np.all(np.diff(g) >= 0)


def test_memory_stays_far_below_that_of_all_close_pairs(monkeypatch):
    monkeypatch.setattr(functions, "worker_count", lambda workers: 1)
    points = gp.uniform(6000, rng=4)
    tracemalloc.start()
    try:
        k = value(gp.k_function, points, SQUARE, [0.5], correction="none")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < k[0] * 6000**2 * 24 / 8  # A pair takes 24 bytes.


@pytest.mark.parametrize("function", FUNCTIONS)
@first_is_quick("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2264"])
def test_distances_are_metres_in_any_crs(function, crs):
    metric = geopandas.GeoSeries([HOLED], crs="EPSG:32119").scale(2e3, 2e3, origin=(0, 0))
    metric = metric.translate(600_000, 200_000)
    points = gp.thomas("30/km2", 40, 8, metric, rng=5)
    found = function(points.to_crs("EPSG:4269"), metric.to_crs(crs), ["40 m", "0.08km"])
    assert found.attrs["unit"] == "m"
    np.testing.assert_allclose(found, function(points, metric, [40, 80]), rtol=0.04)


def test_vertices_of_a_window_in_degrees_count_as_inside():
    ring = geopandas.GeoSeries([shapely.Point(15, 60).buffer(0.3, quad_segs=8)], crs="EPSG:4326")
    corners = geopandas.GeoSeries(shapely.points(xy(ring)[:-1]), crs=ring.crs).to_crs("EPSG:3006")
    seen = gp.k_function(corners, ring, ["4 km"], correction="none")
    assert seen.attrs["n"] == 32
    assert 2 < value(gp.k_function, corners, ring, ["4 km"])[0] / seen["value"][0] < 2.4


def test_default_distances():
    table = gp.k_function(gp.uniform(50, (0, 0, 8, 2), rng=6), (0, 0, 8, 2))
    assert list(table.columns) == ["r", "theo", "value"]
    np.testing.assert_allclose(table["r"], np.linspace(0, 0.5, 513))
    scattered = shapely.box(0, 0, 1, 1) | shapely.box(900, 900, 901, 901)
    assert gp.k_function(gp.uniform(50, scattered, rng=6), scattered)["r"].max() < 1


@pytest.mark.slow
def test_a_narrow_strip_is_measured_without_bias_or_with_a_warning():
    strip = gp.read_window(shapely.affinity.rotate(shapely.box(0, 0, 5000, 1), 40))
    tables = [gp.k_function(points, strip) for points in gp.uniform(500, strip, nsim=30, rng=8)]
    assert_mean([table["value"].iloc[-1] for table in tables], tables[0]["theo"].iloc[-1])
    for correction, r in (("isotropic", 60), ("translation", 2)):
        with pytest.warns(gp.GeopointsWarning, match=f"too far for the {correction}"):
            gp.k_function(gp.uniform(50, strip, rng=8), strip, r, correction=correction)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_progress_reaches_the_end(function, monkeypatch):
    monkeypatch.setattr(pairs, "BLOCK_PAIRS", 1000)
    whole, seen = function(POINTS, WIN), []
    monkeypatch.setattr(estimators, "_BLOCK_PLACES", 64)
    assert function(POINTS, WIN, progress=seen.append).equals(whole)
    assert len(seen) > 2 and seen == sorted(seen) and seen[-1] == 1


@pytest.mark.parametrize("function", [gp.k_function, gp.pair_correlation, gp.g_function])
def test_every_correction_in_the_annotation_works_and_r_names_mean_ours(function):
    default = function(POINTS, SQUARE, R).attrs["correction"]
    ours = {"iso": "isotropic", "Ripley": "isotropic", "rs": "border", "un": "none", "raw": "none"}
    ours |= {"translate": "translation", "trans": "translation", "best": default, "good": default}
    ours |= dict.fromkeys(["km", "KM", "Kaplan"], "kaplan-meier")
    for name in typing.get_args(typing.get_type_hints(function)["correction"]):
        assert function(POINTS, SQUARE, R, correction=name).attrs["correction"] == ours.get(
            name, name
        )
    with pytest.raises(gp.InputError, match="not 'Hanisch'"):
        function(POINTS, SQUARE, correction="Hanisch")


def test_points_outside_are_left_out_with_their_intensity():
    extended, rate = np.vstack([(0.3, 0.3), POINTS, (5, 5)]), slope(*POINTS.T)
    with pytest.warns(gp.GeopointsWarning, match=f"2 of the {N + 2} points are outside"):
        found = value(gp.k_function, extended, WIN, R, intensity=[np.nan, *rate, 0])
    np.testing.assert_allclose(found, value(gp.k_function, POINTS, WIN, R, intensity=rate))


def test_duplicates_count_at_distance_zero():
    with pytest.warns(gp.GeopointsWarning, match="1 of the 3 points duplicate"):
        found = value(gp.k_function, [(0.1, 0.5), (0.1, 0.5), (0.9, 0.5)], SQUARE, [0, 0.2])
    np.testing.assert_allclose(found, 2 / 6)


def test_doubtful_input_is_warned_of():
    with pytest.warns(gp.GeopointsWarning, match="count as about 1\\."):
        gp.k_function(POINTS, WIN, intensity=[1e-6] + [1] * (N - 1))
    with pytest.warns(gp.GeopointsWarning, match="too far for the isotropic"):
        gp.k_function(POINTS, WIN, 20)
    with pytest.warns(gp.GeopointsWarning, match=r"unit of the points \(degree\)"):
        gp.k_function(geopandas.GeoSeries(shapely.points(POINTS), crs="EPSG:4326"), WIN)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": np.empty((0, 2))}, "no points"),
        ({"points": [(0.1, 0.1)]}, "only one point"),
        ({"points": POINTS + 10}, "None of the .* Check the CRS"),
        ({"points": gp.uniform(9, WIN, nsim=2, rng=1)}, r"points\[0\]"),
        ({"points": gp.thomas(9, 0.1, 3, rng=1, return_parents=True)}, r"points\[0\]"),
        ({"points": gp.uniform(9, WIN, nsim=3, stack=True, rng=1)}, "3 realisations"),
        ({"win": gp.Box((0, 1), (0, 1), (0, 1))}, "in the plane"),
        ({"r": 0}, "greater than zero"),
        ({"r": [0.2, 0.1]}, "increasing"),
        ({"r": []}, "increasing"),
        ({"r": [0.1, np.nan]}, "finite"),
        ({"r": "3 parsecs"}, "not a distance"),
        ({"correction": "border"}, "correction for pcf must be one of"),
        ({"bandwidth": 1e-9}, "too narrow"),
        ({"intensity": "height"}, "no column 'height'"),
        ({"intensity": "absent.tif"}, "nor a raster file"),
        ({"intensity": [1, 2]}, "one value for each"),
        ({"intensity": ["a"] * N}, "sequence of numbers"),
        ({"intensity": lambda x, y: x - 0.5}, "greater than zero wherever"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(gp.InputError, match=message):
        gp.pair_correlation(**{"points": POINTS, "win": WIN, **change})


@pytest.mark.parametrize(
    "work",
    [
        lambda **more: gp.density(POINTS, WIN, "likelihood", **more),
        lambda **more: gp.relative_risk(
            gp.uniform(60, WIN, rng=1).assign(odd=[0, 1] * 30), WIN, "odd", 1, **more
        ),
        lambda **more: gp.quadrat_test(POINTS, WIN, 60, nsim=1999, rng=1, **more),
    ],
    ids=["density", "relative_risk", "quadrat_test"],
)
def test_searches_and_simulations_report_progress(work):
    seen = []
    work(progress=seen.append)
    assert len(seen) > 1 and seen == sorted(seen) and seen[-1] == 1
