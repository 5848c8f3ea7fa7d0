"""`estimate`: its choices, its units, its field data, and what it refuses to pass over."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from support import SAMPLE_DATA, shared

import geopoints as gp

FOREST = SAMPLE_DATA / "forest.gpkg"


@pytest.fixture(scope="module")
def sites():
    return gp.sample(FOREST, 40, method="grts", keep=["volume", "type"], oversample=2, rng=1).pipe(
        lambda drawn: drawn.assign(volume=drawn["volume"].where(drawn["status"] == "base"))
    )


def plain(**columns):
    return pd.DataFrame({"weight": 10.0, **columns})


def warns(text):
    return pytest.warns(gp.GeopointsWarning, match=text)


@pytest.mark.parametrize("crs", [None, 5070])
def test_the_lake_survey_matches_spsurvey(crs):
    lakes = pd.read_csv(shared("reference/survey/sample_nla_pnw.csv"))
    expected = pd.read_csv(shared("reference/survey/estimates.csv")).fillna({"class": "Total"})
    if crs:
        lakes = gpd.GeoDataFrame(lakes, geometry=gpd.points_from_xy(lakes.x, lakes.y), crs=crs)
    for (divided, variance, name), rows in expected.groupby(["stratified", "vartype", "statistic"]):
        options = {"variance": variance.lower(), "stratum": "stratum" if divided else None}
        options["interval"] = "normal"
        columns = {"extent": ["class", None], "proportion": ["class"]}.get(name, ["value"])
        found = pd.concat(gp.estimate(lakes, c, name, by="domain", **options) for c in columns)
        keys = list(zip(found["domain"], [c or "Total" for c in found["class"]], strict=True))
        rows = rows.set_index(["domain", "class"]).loc[keys]
        assert list(found["n"]) == list(rows["n"])
        np.testing.assert_allclose(
            found[["estimate", "se"]], rows[["estimate", "se_expected"]], 1e-6
        )
        right = (rows["check"] == "ok").to_numpy()
        np.testing.assert_allclose(
            found[["lower", "upper"]][right], rows[["lower95", "upper95"]][right], 1e-6
        )


def test_a_small_survey_by_hand():
    table = plain(z=[1, 1, 1, 5], kind=list("aaab"))
    estimate = partial(gp.estimate, interval="normal")
    mean, total = (estimate(table, "z", name).iloc[0] for name in ("mean", "total"))
    assert (mean["estimate"], mean["se"], total["estimate"], total["se"]) == (2, 1, 80, 40)
    assert mean["upper"] == pytest.approx(2 + 1.959964)
    assert estimate(table, "z", level=0.8)["lower"][0] == pytest.approx(2 - 1.281552)
    share = estimate(table, "kind", "proportion")
    assert share[["class", "n", "estimate"]].to_numpy().tolist() == [["a", 3, 0.75], ["b", 1, 0.25]]
    assert (share["upper"][0], share["lower"][1]) == (1, 0)
    assert list(gp.estimate(table.assign(big=table["z"] > 1), "big", "extent")["class"]) == [
        False,
        True,
    ]


def test_auto_follows_the_design_also_through_a_file_and_field_data(sites, tmp_path):
    local = gp.estimate(sites, "volume", variance="local")
    field = pd.DataFrame({"Site_ID": sites["site_id"], "measured": sites["volume"]})[::-1]
    field.to_csv(tmp_path / "field.csv", index=False, sep=";", decimal=",")
    for name in ("sites.gpkg", "sites.csv", "sites.shp"):
        found = gp.estimate(
            gp.write(sites, tmp_path / name), "measured", data=tmp_path / "field.csv"
        )
        assert (found["variance"][0], found["se"][0]) == ("local", pytest.approx(local["se"][0]))
    random = gp.sample(FOREST, 20, keep=["volume"], rng=1)
    assert gp.estimate(random, "volume")["variance"][0] == "srs"
    assert "measured" not in sites


def test_an_unknown_design_gets_the_simple_variance_and_advice(sites):
    merged = sites.merge(pd.DataFrame({"site_id": sites["site_id"]}))
    with warns('variance="local"'):
        assert gp.estimate(merged, "volume")["variance"][0] == "srs"
    with pytest.raises(gp.InputError, match="needs coordinates"):
        gp.estimate(plain(z=[1, 2, 3, 4]), "z", variance="local")


def test_bas_in_a_thin_frame_does_not_get_the_local_variance_in_silence():
    square = shapely.box(0, 0, 100, 100)
    ring = square - square.buffer(-2)
    with warns("BAS spreads sites poorly"):
        gp.estimate(gp.sample(ring, 20, method="bas", rng=1), "order")
    for frame, method in ((ring, "grts"), (square, "bas")):
        drawn = gp.sample(frame, 20, method=method, rng=1)
        assert gp.estimate(drawn, "order")["variance"][0] == "local"


@pytest.mark.parametrize(("name", "unit"), [("ponds", "units"), ("streams", "m")])
def test_the_extent_of_a_frame_is_in_its_own_measure(name, unit):
    frame = gpd.read_file(SAMPLE_DATA / f"{name}.gpkg")
    found = gp.estimate(gp.sample(frame, 20, method="grts", rng=1), None, "extent").iloc[0]
    size = frame.length.sum() or len(frame)
    assert (found["estimate"], found["unit"]) == (pytest.approx(size, rel=1e-3), unit)


def test_neighbours_are_by_ground_distance_wherever_the_sites_are():
    rng = np.random.default_rng(5)
    x, y = rng.uniform(-2e4, 2e4, (2, 50))
    table = plain(x=x, y=y, z=x / 1e4 + rng.normal(size=50))
    expected = gp.estimate(table, "z", variance="local")["se"][0]
    for lon, lat in ((180, 70), (0, -90)):
        crs = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"
        degrees = gpd.GeoSeries.from_xy(x, y, crs=crs).to_crs(4326)
        moved = plain(lon=degrees.x, lat=degrees.y, z=table["z"])
        assert gp.estimate(moved, "z", variance="local")["se"][0] == pytest.approx(expected)
    lon, lat = rng.uniform(-180, 180, 50), np.degrees(np.arcsin(rng.uniform(-1, 1, 50)))
    world, turned = (
        gp.estimate(plain(lon=each, lat=lat, z=table["z"]), "z", variance="local")["se"][0]
        for each in (lon, (lon + 300) % 360 - 180)
    )
    assert world == pytest.approx(turned)


def test_totals_and_extents_state_their_unit(sites):
    hectares = gp.read_window(FOREST).area / 1e4
    mean = gp.estimate(sites, "volume").iloc[0]
    total = gp.estimate(sites, "volume", "total", per="ha").iloc[0]
    assert (total["estimate"], total["unit"]) == (
        pytest.approx(mean["estimate"] * hectares),
        "volume × ha",
    )
    assert gp.estimate(sites, "volume", "total")["unit"][0] == "volume × m²"
    extent = gp.estimate(sites[sites["status"] == "base"], "type", "extent", unit="km2")
    assert (extent["estimate"].sum(), extent["unit"][0]) == (pytest.approx(hectares / 100), "km²")
    with warns('per="ha"'):
        gp.estimate(sites.rename(columns={"volume": "t_ha"}), "t_ha", "total")
    with pytest.raises(gp.InputError, match="does not suit weights in m²"):
        gp.estimate(sites, "volume", "total", per="km")
    with pytest.raises(gp.InputError, match="does not suit weights in units"):
        gp.estimate(plain(z=[1, 2], incl_prob=0.1), "z", "total", per="ha")


def test_the_extent_of_a_scattered_domain_is_not_passed_off_as_certain(sites):
    found = gp.estimate(sites, None, "extent", by="type")
    assert (found["se"][1:] > 0.1 * found["estimate"][1:]).all()
    base = sites[sites["status"] == "base"].assign(half=np.arange(40) % 2)
    with warns("far too small.*local_all"):
        gp.estimate(base, None, "extent", by="half", variance="local")


def test_stratum_id_is_the_default_stratum():
    table = plain(z=[1, 1, 5, 5], stratum="oak", stratum_id=[1, 1, 2, 2])
    assert gp.estimate(table, "z")["se"][0] == 0
    assert gp.estimate(table, "z", stratum=None)["se"][0] == pytest.approx((4 / 3) ** 0.5)


def test_small_strata_fall_back_and_warn():
    table = plain(x=range(8), y=0, z=[1, 3, 2, 5, 4, 9, 7, 2], stratum=list("aaaaabbb"))
    with warns("fewer in the stratum b"):
        found = gp.estimate(table, "z", "total", by="stratum", variance="local")
    assert list(found["variance"]) == ["local+srs", "local", "srs"]
    assert found["se"][2] == pytest.approx(30 * np.std([9, 7, 2], ddof=1) / 3**0.5)
    assert found["se"][0] == pytest.approx(np.hypot(*found["se"][1:]))
    lonely = plain(z=[1, 3, 8], stratum=list("aab"))
    with warns("One site gives no variance in the stratum b"):
        found = gp.estimate(lonely, "z", "total", by="stratum")
    assert list(found["se"][:2]) == pytest.approx([np.hypot(20, 10 * (8 - 4)), 20])
    with warns("One site gives no"):
        assert np.isnan(gp.estimate(lonely, "z", by="stratum")["se"][2])


def test_nothing_is_dropped_in_silence():
    table = plain(site_id=list("abcd"), z=[1, 2, 3, 6], zone=["N", "N", "N", " "])
    with warns(r"weight but not a value of z at 1 site \(d\).*25.0%"):
        assert gp.estimate(table.assign(z=[1, 2, 3, None]), "z")["estimate"][0] == 2
    with warns(r"no weight at 1 site \(d\)"):
        assert gp.estimate(table.assign(weight=[1, 1, 1, None]), "z")["n"][0] == 3
    with warns(r"zone is empty at 1 site \(d\)"):
        assert list(gp.estimate(table, "z", by="zone")["n"]) == [4, 3]


def test_field_data_names_its_strays_and_repeats():
    table = plain(site_id=[1, 2, 3])
    field = pd.DataFrame({"site_id": ["3", " 2", "1", "9"], "z": [6, 2, 1, 99], "weight": 0.2})
    with warns("left out: 9"):
        assert gp.estimate(table, "z", "total", data=field)["estimate"][0] == 90
    with pytest.raises(gp.InputError, match="more than one row for the site_id 3"):
        gp.estimate(table, "z", data=field.iloc[[0, 0, 1]])
    with pytest.raises(gp.InputError, match="No site_id of data"):
        gp.estimate(table, "z", data=field[3:])
    with warns("replaces that of sites"):
        assert gp.estimate(table.assign(z=0), "z", data=field[:3])["estimate"][0] == 3


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"z": [1, "n/a", 3]}, {}, "must hold numbers, but has 'n/a'"),
        ({"z": [1, np.inf, 3]}, {}, "must hold numbers"),
        ({"weight": [1, -1, 1]}, {}, "is negative"),
        ({"z": [None] * 3}, {}, "No site has both"),
        ({"site_id": list("aab")}, {}, "more than one row"),
        ({"stratum": ["a", None, "a"]}, {}, "gives no stratum"),
        ({"incl_prob": 2}, {}, "between 0 and 1"),
        ({}, {"by": "nothing"}, "no column 'nothing'"),
        ({}, {"stratum": "nothing"}, "no column 'nothing'"),
        ({}, {"per": "ha"}, "applies only"),
        ({}, {"level": 95}, "between 0 and 1"),
        ({}, {"variance": "best"}, "must be one of"),
    ],
)
def test_bad_input_is_refused(columns, options, message):
    with pytest.raises(gp.InputError, match=message):
        gp.estimate(plain(**{"z": [1, 2, 3], **columns}), "z", **options)
