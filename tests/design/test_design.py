"""How many sites go where, the table that comes back, and its run record."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLE_DATA, xy

import geopoints as gp
from geopoints._design.allocation import largest_remainders
from geopoints._io.read.layers import read_layer
from geopoints._io.read.points import load_points

FOREST = SAMPLE_DATA / "forest.gpkg"
#: Pine has 6 ha in two stands, oak 3 ha and ash 1 ha.
STANDS = gpd.GeoDataFrame(
    {
        "type": ["pine", "oak", "pine", "ash"],
        "code": [10, 2, 10, 3],
        "plots": [2, None, 5, 0],
        "spread": [1, 4, 1, 12],
        "age": [30, 40, 50, 60],
    },
    geometry=[
        shapely.box(500_000 + left, 6_650_000, 500_000 + right, 6_650_100)
        for left, right in [(0, 200), (200, 500), (500, 900), (900, 1000)]
    ],
    crs="EPSG:32633",
)


def counts(sites):
    return sites["stratum"].value_counts().to_dict()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"n": 20}, (12, 6, 2)),
        ({"n": 13}, (8, 4, 1)),
        ({"density": "3/ha"}, (18, 9, 3)),
        ({"n": 10, "allocation": "equal"}, (3, 3, 4)),
        ({"n": 30, "allocation": "neyman", "sd": "spread"}, (6, 12, 12)),
        ({"n": 15, "allocation": "neyman", "sd": {"pine": 1, "oak": 2, "ash": 3}}, (6, 6, 3)),
        ({"n": {"pine": 1, "oak": 2, "ash": 3}}, (1, 2, 3)),
        ({"n": pd.Series({"pine": 4, "oak": 2, "ash": 3})}, (4, 2, 3)),
        # The eligible parts are 120 + 320, 220 and 20 m long.
        ({"n": 34, "edge_distance": 40}, (22, 11, 1)),
    ],
)
@pytest.mark.filterwarnings("ignore:Only one site goes")
def test_allocation(options, expected):
    sites = gp.sample(STANDS, by="type", keep="type", rng=1, **options)
    assert counts(sites) == dict(zip(("pine", "oak", "ash"), expected, strict=True))
    assert sites["stratum"].tolist() == sites["type"].tolist()


@given(st.integers(0, 10**7), st.lists(st.floats(0, 1e9), min_size=1, max_size=30))
def test_rounding_keeps_the_total_and_strays_under_one(total, sizes):
    sizes = np.array([*sizes, 1e-3, 0])
    shares = largest_remainders(total, sizes)
    assert shares.sum() == total and shares[-1] == 0
    assert np.abs(shares - total * sizes / sizes.sum()).max() < 1


def test_a_column_gives_each_feature_its_count():
    stands = STANDS.fillna({"plots": 0})
    sites = gp.sample(stands, "plots", keep="age", oversample=1, rng=2)
    assert counts(sites) == {1: 3, 3: 6}
    assert sites.groupby("age")["weight"].sum().to_dict() == pytest.approx({30: 2e4, 50: 4e4})
    named = gp.sample(stands, "plots", by="type", keep="age", rng=2)
    assert named["site_id"].tolist() == [f"pine-0{number}" for number in range(1, 8)]
    assert named["age"].tolist() == [30] * 2 + [50] * 5


def test_numeric_strata_take_keys_as_numbers_or_text():
    sites = gp.sample(STANDS, {"10": 1, np.int64(2): 1, 3.0: 1}, by="code")
    assert sites["stratum"].tolist() == [2, 3, 10]
    assert sites["site_id"].tolist() == ["S2-01", "S3-01", "S10-01"]


def test_overlapping_features_count_once_and_the_first_wins():
    boxes = [shapely.box(1, 0, 3, 1), shapely.box(0, 0, 4, 1), shapely.box(2, 0, 5, 1)]
    frame = gpd.GeoDataFrame({"kind": ["z", "a", "z"]}, geometry=boxes)
    with pytest.warns(gp.GeopointsWarning, match="overlap.*first counts"):
        sites = gp.sample(frame, 500, by="kind", rng=3)
    assert counts(sites) == {"a": 200, "z": 300}
    assert ((sites.geometry.x // 1).isin([0, 3]) == (sites["stratum"] == "a")).all()
    assert gp.sample(frame, 5)["weight"].tolist() == [1] * 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 2}, "No sites go to stratum ash, whose share.*10.0% of the eligible"),
        ({"n": {"pine": 2, "ash": 0}}, "n leaves out stratum oak,"),
        ({"n": 77, "method": "stratified_grid"}, "cannot meet an exact n"),
        ({"density": "25/ha", "method": "stratified_grid", "min_distance": 19}, "removed"),
    ],
)
@pytest.mark.filterwarnings("ignore:Only one site goes")
def test_what_falls_short_is_said(options, message):
    with pytest.warns(gp.GeopointsWarning, match=message):
        gp.sample(STANDS, by="type", rng=4, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": None}, "either n .* or density"),
        ({"density": 1}, "not both"),
        ({"n": None, "density": 2e3}, 'Did you mean "2000/ha"'),
        ({"n": None, "density": "1/km2"}, "density gives 0.1 sites"),
        ({"n": 2.5}, "n must be a whole number"),
        ({"n": [1, 2]}, "n must be a total, a mapping"),
        ({"n": "type"}, "must hold numbers"),
        ({"n": "plot"}, "no column 'plot'.*plots"),
        ({"n": {"pine": 1}}, "needs strata"),
        ({"n": {"pien": 1}, "by": "type"}, "'pien'.*mean pine.*strata are: ash, oak, pine"),
        ({"n": {"pine": -1}, "by": "type"}, "n for pine must be at least 0"),
        ({"n": "plots", "allocation": "equal"}, "n gives each count already"),
        ({"by": "kind"}, "no column 'kind'.*type, code"),
        ({"by": "plots"}, "null or blank in 1 .*feature 2. The strata are: 0, 2, 5"),
        ({"by": "type", "allocation": "neyman"}, "and sd go together"),
        ({"by": "type", "sd": "spread"}, "and sd go together"),
        ({"by": "type", "allocation": "neyman", "sd": "age"}, "varies within stratum pine"),
        ({"by": "type", "allocation": "neyman", "sd": {"oak": 1}}, "no value for .*ash, pine"),
        ({"method": "halton"}, "method must be one of random, grts"),
        ({"method": "systematic", "prob": "age"}, "no unequal inclusion"),
        ({"method": "stratified_grid", "oversample": 1}, "no spares"),
        ({"prob": "volume"}, "prob: frame has no column 'volume'"),
        ({"prob": 0.5}, "prob must be a column, a raster"),
        ({"prob": lambda x, y: 0 * x}, "prob is zero on all"),
        ({"prob": lambda x, y: x, "prob_max": 1}, "Pass prob_max"),
        ({"prob": "age", "prob_max": 1}, "prob_max bounds a function"),
        ({"min_distance": "3 ha"}, 'min_distance="3 ha" is not a distance'),
        ({"exclude_distance": 5}, "exclude, which is missing"),
        ({"exclude": STANDS, "exclude_distance": [1, 2]}, "1 layer.*2 distance"),
        ({"exclude": STANDS}, "no eligible area. Check whether exclude"),
        ({"on_shortfall": "ignore"}, "on_shortfall must be one of"),
        ({"oversample": 10**7}, "the limit is"),
        ({"n": 1000, "min_distance": 1, "calibrate": 10**5}, "Lower it to 20,000"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(gp.InputError, match=message):
        gp.sample(STANDS, **{"n": 10, **options})


def test_a_box_must_be_flat():
    with pytest.raises(gp.InputError, match="in the plane"):
        gp.sample(gp.Box((0, 1), (0, 1), (0, 1)), 3)


def test_the_columns():
    sites = gp.sample(STANDS, {"pine": 2, "oak": 1, "ash": 0}, by="type", oversample=1, rng=5)
    assert list(sites.columns)[5:] == ["lon", "lat", "stratum_id", "geometry"]
    assert sites.iloc[:, :5].fillna(-1).to_dict("list") == {
        "site_id": ["oak-01", "oak-02s", "pine-01", "pine-02", "pine-03s"],
        "stratum": ["oak", "oak", "pine", "pine", "pine"],
        "status": ["base", "over", "base", "base", "over"],
        "order": [1, 2, 1, 2, 3],
        "weight": [3e4, -1, 3e4, 3e4, -1],
    }
    np.testing.assert_allclose(sites[["lon", "lat"]], xy(sites.to_crs("EPSG:4326")), atol=1e-10)
    assert gp.sample((0, 0, 1, 1), 1)["lon"].isna().all()


@pytest.mark.parametrize("method", ["random", "grts", "bas", "systematic", "stratified_grid"])
@pytest.mark.filterwarnings("ignore:.*For an exact number", "ignore:Only one site goes")
def test_an_empty_design_has_the_same_columns_and_types(method):
    options = {"by": "type", "keep": True, "method": method, "min_distance": 1, "calibrate": 1}
    empty, full = (gp.sample(STANDS, n, **options) for n in (0, 10))
    assert len(empty) == 0 and empty.dtypes.to_dict() == full.dtypes.to_dict()


@pytest.mark.slow
@given(st.lists(st.text(min_size=1).filter(str.strip), min_size=1, max_size=4, unique=True))
def test_ids_are_distinct_and_short_whatever_the_names(names):
    names = list(dict.fromkeys([*names, "Old-growth forest A", "old growth forest B"]))
    boxes = [shapely.box(at, 0, at + 1, 1) for at in range(len(names))]
    sites = gp.sample(gpd.GeoDataFrame({"name": names}, geometry=boxes), 2 * len(names), by="name")
    assert sites["site_id"].str.lower().is_unique and sites["site_id"].str.len().max() <= 16


def test_a_kept_column_does_not_replace_ours():
    with pytest.warns(gp.GeopointsWarning, match="kept as status_1"):
        sites = gp.sample(STANDS.assign(status="felled"), 1, keep="status")
    assert sites[["status", "status_1"]].to_numpy().tolist() == [["base", "felled"]]


def test_seeds():
    fresh = gp.sample(STANDS, 5)
    assert np.array_equal(xy(fresh), xy(gp.sample(STANDS, 5, rng=fresh.attrs["seed"])))
    assert not np.array_equal(xy(fresh), xy(gp.sample(STANDS, 5)))


def test_progress_rises_to_one():
    seen = []
    gp.sample(STANDS, 50, min_distance=30, calibrate=3, progress=seen.append, rng=6)
    assert seen == sorted(seen) and len(seen) > 4 and seen[0] < 0.3 and seen[-1] == 1


def revived(value):
    if isinstance(value, list):
        return [revived(item) for item in value]
    match value:
        case {"kind": "mapping", "items": items}:
            return dict(items)
        case {"kind": "layer", "path": path, "layer": layer}:
            return read_layer(path, kind="any", layer=layer)
        case {"kind": "points", "path": path, "layer": layer}:
            return load_points(path, argument="existing", layer=layer)
        case {"kind": "raster", "path": path}:
            return gp.Raster.read(path)
    return value


@pytest.mark.parametrize(
    "options",
    [
        {"n": {"pine": 4, "spruce": np.int64(3), "mixed": 2, "birch": 1}, "prob": "volume"},
        {"density": "10/km2", "prob": SAMPLE_DATA / "habitat.tif", "method": "bas"},
        {"n": 30, "allocation": "neyman", "sd": {"pine": 2, "spruce": 3, "mixed": 2, "birch": 2}},
    ],
)
def test_the_run_record_makes_the_same_sites(options):
    sites = gp.sample(
        FOREST,
        by="type",
        min_distance="100 ft",
        exclude=[SAMPLE_DATA / "roads.gpkg", SAMPLE_DATA / "plots.gpkg"],
        exclude_distance=["20 m", 50],
        existing=SAMPLE_DATA / "plots.csv",
        oversample=1,
        calibrate=2,
        keep=["age"],
        **options,
    )
    record = json.loads(json.dumps(sites.attrs, allow_nan=False))
    assert record == sites.attrs and record["model"] == "sample"
    parameters = {name: revived(value) for name, value in record["parameters"].items()}
    again = gp.sample(FOREST, **parameters, keep=record["keep"], rng=record["seed"])
    pd.testing.assert_frame_equal(again, sites, check_exact=True)
    assert again.attrs == record


def test_the_record_stays_small_with_thousands_of_strata():
    boxes = [shapely.box(at, 0, at + 1, 1) for at in range(2000)]
    sites = gp.sample(gpd.GeoDataFrame({"n": [1] * 2000}, geometry=boxes), "n")
    assert len(json.dumps(sites.attrs)) < 1000 and sites.attrs["summary"]["strata"] == 2000
