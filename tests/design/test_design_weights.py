"""Weights under a minimum distance and in a distorting CRS, against areas that are known."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLE_DATA, Z, first_is_quick, xy, z_score

import geopoints as gp
from geopoints._design.calibration.raking import graded

EXACT = ["random", "grts", "bas"]
SQUARE = (0, 0, 1000, 1000)


def squares(copies):
    """Square kilometres far apart, each with a western fifth where `p` is ten times as high."""
    sides = [
        (2000 * at + a, 2000 * at + b) for at in range(copies) for a, b in [(0, 200), (200, 1000)]
    ]
    columns = {"copy": np.repeat(np.arange(copies), 2), "p": [10.0, 1.0] * copies}
    return gpd.GeoDataFrame(columns, geometry=[shapely.box(a, 0, b, 1000) for a, b in sides])


def estimates(sites):
    """For each copy, the estimated area of some parts over their true area."""
    copy, x = np.divmod(sites.geometry.x.to_numpy(), 2000)
    y = sites.geometry.y.to_numpy()
    parts = {
        "total": (x >= 0) / 1e6,
        "west": (x < 200) / 2e5,
        "east": (x >= 200) / 8e5,
        "band": (np.minimum.reduce([x, y, 1000 - x, 1000 - y]) < 50) / 19e4,
        "border": ((x > 200) & (x < 300)) / 1e5,
    }
    return {
        name: np.bincount(copy.astype(int), sites["weight"] * part) for name, part in parts.items()
    }


def assert_promise_kept(found):
    for name, limit in {"total": 0.05, "west": 0.1, "east": 0.1, "band": 0.1}.items():
        assert np.mean(found[name]) == pytest.approx(1, abs=limit), name


@first_is_quick(
    "prob", [None, "p", lambda x, y: np.exp(-(x % 2000) / 250)], ids=["equal", "classes", "smooth"]
)
@first_is_quick("method", EXACT)
def test_crowded_designs_give_true_areas_by_default(method, prob):
    sites = gp.sample(
        squares(60), 2700, by="copy", method=method, prob=prob, min_distance=100, rng=1
    )
    found = estimates(sites)
    assert_promise_kept(found)
    assert abs(z_score(found["border"], 1)) < Z
    if prob is None:
        assert found["total"] == pytest.approx(np.ones(60))


@pytest.mark.parametrize(("prob", "part"), [(None, "band"), ("p", "total")])
def test_nominal_weights_are_kept_on_request_and_are_biased(prob, part):
    sites = gp.sample(squares(60), 2700, by="copy", prob=prob, min_distance=100, calibrate=0, rng=1)
    assert z_score(estimates(sites)[part], 1.1) > Z
    assert sites["weight"].round().nunique() <= 2 and not sites.attrs["summary"]["calibrated"]


@pytest.mark.slow
def test_one_small_design_with_prob_is_unbiased():
    options = {"prob": "p", "min_distance": 100, "calibrate": 3}
    runs = [estimates(gp.sample(squares(1), 40, rng=seed, **options)) for seed in range(12)]
    for part in ("total", "west", "east"):
        assert abs(z_score(np.ravel([run[part] for run in runs]), 1)) < Z


def test_a_dense_stratum_crowds_its_sparse_neighbour():
    frame = squares(150).assign(n=[14, 12] * 150)
    nominal, corrected = (
        estimates(gp.sample(frame, "n", min_distance=100, calibrate=repeats, rng=2))
        for repeats in (0, None)
    )
    assert z_score(nominal["band"], 1) > Z
    assert_promise_kept(corrected)
    assert abs(z_score(corrected["border"], 1)) < Z


def test_a_large_design_is_its_own_set_of_repeats():
    sites = gp.sample(SQUARE, 20_000, min_distance=5, rng=3)
    band = np.minimum(xy(sites), 1000 - xy(sites)).min(axis=1) < 2.5
    assert sites.attrs["summary"]["repeats"] == 0 and sites.attrs["summary"]["calibrated"]
    assert band.mean() * 1e6 > 1.2 * (1e6 - 995**2)
    assert sites["weight"][band].sum() == pytest.approx(1e6 - 995**2, rel=0.1)


@pytest.mark.parametrize(
    ("options", "repeats"),
    [
        ({}, 0),
        ({"prob": lambda x, y: 1 + 30.0 * (x < 100)}, 50),
        ({"oversample": 40}, 50),
        ({"calibrate": 2}, 2),
        ({"min_distance": 100, "method": "systematic"}, 0),
    ],
)
def test_local_crowding_decides_whether_to_correct(options, repeats):
    sites = gp.sample(SQUARE, 25, **{"min_distance": 25, "rng": 4, **options})
    summary = sites.attrs["summary"]
    assert (summary["repeats"], summary["calibrated"]) == (repeats, repeats > 0)
    assert sites.attrs["parameters"]["calibrate"] == options.get("calibrate")


def test_an_ordinary_design_gets_steady_weights_and_no_warning():
    sites = gp.sample(SAMPLE_DATA / "forest.gpkg", 40, min_distance=100, rng=5)
    assert sites["weight"].sum() == pytest.approx(sites.attrs["summary"]["eligible_area"])
    assert 0 < sites["weight"].std() / sites["weight"].mean() < 0.15


def test_ground_that_no_repeat_reaches_is_warned_of():
    with pytest.warns(gp.GeopointsWarning, match="may still bias the weights: on 80.0% of"):
        gp.sample(squares(1).assign(p=[1, 1e-9]), 5, prob="p", min_distance=50, rng=6)


def test_strata_of_one_site_cannot_be_corrected_and_that_is_said():
    cells = [shapely.box(x, y, x + 1, y + 1) for x in range(0, 200, 5) for y in range(2)]
    with pytest.warns(gp.GeopointsWarning, match="may still bias the weights: even when"):
        frame = gpd.GeoDataFrame({"n": [1] * 80}, geometry=cells)
        gp.sample(frame, "n", min_distance=0.99, rng=7)


def test_calibration_without_a_minimum_distance_is_skipped():
    with pytest.warns(gp.GeopointsWarning, match="weights are exact"):
        assert set(gp.sample((0, 0, 1, 1), 4, calibrate=10)["weight"]) == {0.25}


@given(st.integers(1, 600), st.integers(1, 50), st.integers(0, 2**32))
def test_classes_are_ranges_within_a_group_and_none_is_tiny(count, distinct, seed):
    rng = np.random.default_rng(seed)
    values, group = rng.integers(distinct, size=count) / 7, rng.integers(2, size=count)
    classes = graded(values, group, count, 40)
    assert (np.diff(classes[np.lexsort((values, group))]) >= 0).all()
    for one in np.unique(classes):
        (home,) = set(group[classes == one])
        assert (classes == one).sum() >= min(30, (group == home).sum())


def on_ellipsoid(shape):
    return abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shape)[0])


@pytest.mark.parametrize("prob", [None, "p"])
def test_areas_and_weights_are_those_on_the_ground_in_world_mercator(prob):
    shapes = [shapely.box(10, south, 11, south + 1).segmentize(0.01) for south in (4.5, 6.5)]
    frame = gpd.GeoDataFrame({"p": [1, 2]}, geometry=shapes, crs=4326).to_crs(3395)
    truth = [on_ellipsoid(shape) for shape in shapes]
    sites = gp.sample(frame, 200, by="p", prob=prob, method="bas", rng=8)
    assert sites.groupby("stratum")["weight"].sum().tolist() == pytest.approx(truth, rel=1e-4)
    for name in ("area", "eligible_area", "represented_area"):
        assert sites.attrs["summary"][name] == pytest.approx(sum(truth), rel=1e-6)
    assert gp.check_design(sites, frame, by="p").strata["area"].tolist() == pytest.approx(truth)
    north = sites[sites["stratum"] == 2]
    assert np.corrcoef(north["lat"], north["weight"])[0, 1] < -0.99


def test_weights_in_utm_are_its_own_areas():
    frame = gp.read_window((500_000, 0, 501_000, 1000), crs=32633)
    assert gp.sample(frame, 4)["weight"].tolist() == [250_000] * 4
