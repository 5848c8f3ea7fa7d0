import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from support import SAMPLE_DATA, need, xy

from geopoints import GeopointsWarning, InputError, read_points, write
from geopoints._io.read.layers import list_layers
from geopoints._io.read.stored import read_record
from geopoints._io.record import PointDigest
from geopoints._io.write.atomic import atomic_file
from geopoints._io.write.output import write_layers
from geopoints._io.write.targets import plan
from geopoints._run.record import RunRecord

UTM = "EPSG:32633"
OWN_CRS = ["gpkg", "shp", "fgb", "parquet", "csv"]
FORMATS = [*OWN_CRS, "geojson", "gpx", "kml"]
RECORD = RunRecord("uniform", {"note": "<é&>  ]]>"}, seed=2**100).attrs()


def pattern(count=3, crs=UTM, **columns):
    positions = np.random.default_rng(count).uniform(0, 1000, (count, 2)) + np.array([5e5, 665e4])
    columns = columns or {"n": np.arange(count)}
    frame = gpd.GeoDataFrame(columns, geometry=shapely.points(positions), crs=crs)
    frame.attrs = dict(RECORD)
    return frame


def snapshot(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def read_attributes(path):
    if path.suffix == ".kml" and "LIBKML" not in pyogrio.list_drivers():
        pytest.skip("this GDAL reads no attributes from KML")
    return read_points(path)


def values(column):
    return [None if pd.isna(value) else value for value in column]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("count", [0, 1, 60])
def test_points_crs_and_record_come_back(tmp_path, suffix, count):
    points = pattern(count)
    path = write(points, tmp_path / f"é trees.{suffix}")
    read = read_points(path)
    assert read.crs == (UTM if suffix in OWN_CRS else "EPSG:4326")
    tolerance = 0 if suffix in OWN_CRS else 1e-6
    np.testing.assert_allclose(xy(read.to_crs(UTM)), xy(points), rtol=0, atol=tolerance)
    if suffix in OWN_CRS:
        assert read.dtypes.to_dict() == points.dtypes.to_dict()
    digest = PointDigest()
    digest.update(xy(points))
    stored = {**RECORD, "points": {"count": count, "digest": digest.hexdigest()}}
    assert read_record(path) == read.attrs == stored
    assert points.attrs == RECORD


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [suffix for suffix in FORMATS if suffix != "parquet"])
@pytest.mark.parametrize("count", [0, 3])
def test_ogrinfo_opens_it_without_complaint(tmp_path, suffix, count):
    need(shutil.which("ogrinfo"), "needs ogrinfo")
    times = pd.date_range("2024-05-01 12:30", periods=count)
    path = write(pattern(count, seen=times, utc=times.tz_localize("UTC")), tmp_path / f"a.{suffix}")
    done = subprocess.run(["ogrinfo", "-ro", "-al", path], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("OGRFeature(") == count
    if suffix in ("gpkg", "shp", "fgb", "gpx"):
        assert "Geometry: Point" in done.stdout


@pytest.mark.parametrize("suffix", FORMATS)
def test_attributes_keep_their_values_and_nulls(tmp_path, suffix):
    points = pattern(
        count=3,
        whole=pd.array([2**55 + 1, None, -1], "Int64"),
        small=np.array([1, 2, 200], "uint8"),
        wet=pd.array([True, None, False], "boolean"),
        real=[1234567890.125, np.nan, -0.5],
        code=["007", None, "08"],
        kind=pd.Categorical(["é", "[1]", None]),
        mixed=[1, "a", None],
        nothing=[None] * 3,
    )
    read = read_attributes(write(points, tmp_path / f"a.{suffix}"))
    for name in ["small", "wet", "real", "code", "kind"]:
        assert values(read[name]) == values(points[name]), name
    assert [value and int(value) for value in values(read["whole"])] == values(points["whole"])
    assert values(read["mixed"]) == ["1", "a", None]
    if suffix != "kml":
        assert read["whole"].dtype == "Int64"


@pytest.mark.parametrize("suffix", ["gpkg", "fgb", "parquet", "csv"])
def test_times_come_back(tmp_path, suffix):
    times = pd.to_datetime(["2024-05-01 12:30:01.5", None, "1900-01-01 00:00:00.0"])
    points = pattern(at=times, day=times.normalize(), zoned=times.tz_localize("Etc/GMT-2"))
    read = read_points(write(points, tmp_path / f"a.{suffix}"))
    for name in ("at", "day", "zoned"):
        assert values(read[name]) == values(points[name])


@pytest.mark.filterwarnings("ignore:.*cannot hold every column's name")
@pytest.mark.parametrize("suffix", FORMATS)
def test_colliding_names_lose_no_row_and_no_value(tmp_path, suffix):
    names = ["fid", "FID", "geom", "id", "x", "Y", "lon", "bbox", "time", "description", "Geometry"]
    names += [
        "parent_id",
        "PARENT_ID",
        "a_long_name_1",
        "a_long_name_2",
        "ÅÅÅÅÅÅ1",
        "a b",
        "a_b",
        "1",
    ]
    points = pattern(**{name: [100 + number] * 3 for number, name in enumerate(names)})
    read = read_attributes(write(points, tmp_path / f"a.{suffix}"))
    assert len(read) == 3
    assert set(range(100, 100 + len(names))) <= set(read.iloc[2].drop("geometry"))
    assert read["parent_id"][0] == 111
    np.testing.assert_allclose(xy(read.to_crs(UTM)), xy(points), rtol=0, atol=1e-6)


def test_a_changed_name_is_reported(tmp_path):
    with pytest.warns(
        GeopointsWarning, match="parent_id_old is now parent_id_, AREA is now AREA_1"
    ):
        write(pattern(parent_id_old=[1] * 3, area=2, AREA=3), tmp_path / "a.shp")


def test_what_a_shapefile_cannot_hold(tmp_path):
    with pytest.raises(InputError, match=r"note.*254 bytes"):
        write(pattern(note=["é" * 128] * 3), tmp_path / "a.shp")
    with pytest.warns(GeopointsWarning, match="big as text"):
        path = write(pattern(big=[2**62 + 1] * 3), tmp_path / "a.shp")
    assert read_points(path)["big"][0] == str(2**62 + 1)


def test_a_csv_holds_no_formula(tmp_path):
    texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "'=1", "-5", 'a,"b"\n1,2,3,4']
    points = pattern(len(texts), **{"=head": texts, "n": -1})
    path = write(points, tmp_path / "a.csv")
    raw = pd.read_csv(path, dtype=str)
    assert raw["'=head"].tolist() == [f"'{text}" for text in texts[:6]] + texts[6:]
    assert raw["n"][0] == "-1"
    assert read_points(path)["=head"].tolist() == texts


def test_csv_coordinates_sit_beside_lon_and_lat(tmp_path):
    lonlat = pattern().to_crs(4326).geometry
    points = pattern(lon=lonlat.x, lat=lonlat.y)
    cases = [(points, "lon,lat,x,y"), (points.to_crs(4326), "lon,lat"), (lonlat, "lon,lat")]
    for frame, header in cases:
        path = write(frame, tmp_path / "a.csv", overwrite=True)
        assert path.read_text().splitlines()[0] == header
        assert xy(read_points(path)).tolist() == xy(frame).tolist()
        assert read_points(path).crs == frame.crs


@pytest.mark.parametrize("suffix", ["gpx", "kml"])
def test_xml_has_names_and_no_markup(tmp_path, suffix):
    texts = ["<b>x</b>", "a &amp; b", "]]><c/>"]
    path = write(pattern(site_id=texts, note=texts), tmp_path / f"a.{suffix}", layer="<i>")
    assert not any(tag in path.read_text() for tag in ("<b>", "<c/>", "<i>"))
    read = read_attributes(path).rename(columns=str.lower)
    assert read["name"].tolist() == read["site_id"].tolist() == read["note"].tolist() == texts


@pytest.mark.parametrize("suffix", FORMATS)
def test_points_without_a_crs(tmp_path, suffix):
    points = gpd.GeoDataFrame(geometry=shapely.points([(0.1, 0.2, 0.3), (0.4, 0.5, 0.6)]))
    points.attrs = RECORD
    if suffix in OWN_CRS:
        read = read_points(write(points, tmp_path / f"a.{suffix}"))
        assert read.crs is None and xy(read).tolist() == xy(points).tolist()
    else:
        with pytest.raises(InputError, match="must be in WGS 84"):
            write(points, tmp_path / f"a.{suffix}")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", OWN_CRS)
def test_a_custom_crs_comes_back(tmp_path, suffix):
    points = pattern(crs="+proj=laea +lat_0=10 +lon_0=20 +ellps=GRS80 +units=us-ft")
    read = read_points(write(points, tmp_path / f"a.{suffix}"))
    np.testing.assert_allclose(xy(read.to_crs(points.crs)), xy(points), rtol=0, atol=0.01)


@pytest.mark.parametrize("suffix", FORMATS)
def test_nothing_is_replaced_without_overwrite(tmp_path, suffix):
    (folder := tmp_path / "new! a;b").mkdir()
    path = write(pattern(), folder / f"a!.{suffix.upper()}")
    before = snapshot(folder)
    for attempt in (lambda: write(pattern(5), path), lambda: plan(path, [None], False, [])):
        with pytest.raises(InputError, match=r"already exists.*overwrite"):
            attempt()
    assert snapshot(folder) == before
    plain = pattern(5)
    plain.attrs = {}
    assert len(read_points(write(plain, path, overwrite=True))) == 5
    with pytest.raises(InputError, match="no run record"):
        read_record(path)


def test_overwriting_a_shapefile_leaves_no_stale_sidecar(tmp_path):
    path = write(pattern(), tmp_path / "a.shp")
    for name in ("a.qix", "a.SBN", "a.shp.xml", "a.qml", "a.b.dbf"):
        (tmp_path / name).touch()
    write(pattern(crs=None), path, overwrite=True)
    kept = {"a.shp", "a.shx", "a.dbf", "a.cpg", "a.shp.json", "a.qml", "a.b.dbf"}
    assert set(snapshot(tmp_path)) == kept


def test_a_record_left_behind_does_not_block_a_write(tmp_path):
    write(pattern(), tmp_path / "a.csv").unlink()
    assert read_record(write(pattern(5), tmp_path / "a.csv"))["points"]["count"] == 5


def test_a_geopackage_keeps_its_other_layers(tmp_path):
    path = Path(shutil.copy(SAMPLE_DATA / "forest.gpkg", tmp_path))
    odd = "x\"; DROP TABLE 'stands'; --"
    write(pattern(2), path, layer=odd)
    write(pattern(3), path, layer="trees")
    write(pattern(4), path, layer="TREES", overwrite=True)
    assert {i.name: i.features for i in list_layers(path)} == {"stands": 47, odd: 2, "trees": 4}
    assert read_record(path, layer="trees")["points"]["count"] == 4
    with pytest.raises(InputError, match="2 layers with a run record"):
        read_record(path)


def test_a_geopackage_that_another_program_has_open(tmp_path):
    path = write(pattern(), tmp_path / "a.gpkg")
    with closing(sqlite3.connect(path)) as other:
        other.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE notes (n TEXT);"
            "INSERT INTO notes VALUES ('kept')"
        )
        write(pattern(5), path, layer="more")
        assert other.execute("SELECT n, (SELECT count(*) FROM more) FROM notes").fetchall() == [
            ("kept", 5)
        ]
    assert len(read_points(path, layer="more")) == 5


def test_inputs_are_never_replaced(tmp_path):
    for name in ("forest.gpkg", "plots.csv"):
        shutil.copy(SAMPLE_DATA / name, tmp_path)
    os.link(tmp_path / "plots.csv", tmp_path / "alias.csv")
    points = pattern()
    points.attrs["window"] = {"path": str(tmp_path / "forest.gpkg"), "layer": "stands"}
    points.attrs["parameters"] = {"exclude": [{"path": str(tmp_path / "plots.csv")}]}
    before = snapshot(tmp_path)
    for name, layer in [("forest.gpkg", "Stands"), ("plots.csv", None), ("alias.csv", None)]:
        with pytest.raises(InputError, match="is an input of this run"):
            write(points, tmp_path / name, layer=layer, overwrite=True)
    assert snapshot(tmp_path) == before
    assert len(list_layers(write(points, tmp_path / "forest.gpkg", layer="trees"))) == 2


@pytest.mark.parametrize("suffix", [suffix for suffix in FORMATS if suffix != "gpkg"])
def test_an_interruption_at_any_rename_leaves_the_old_files(tmp_path, monkeypatch, suffix):
    path = write(pattern(), tmp_path / f"a.{suffix}")
    before, rename = snapshot(tmp_path), Path.replace
    countdown = []

    def interrupted(self, target):
        if countdown and countdown.pop():
            raise KeyboardInterrupt
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    for step in range(2 * len(before) - 1):
        countdown[:] = [True] + [False] * step
        with pytest.raises(KeyboardInterrupt):
            write(pattern(5), path, overwrite=True)
        assert snapshot(tmp_path) == before


FULL_DISK = """
import resource, sys, geopoints as gp
points = gp.read_points(sys.argv[1])
resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))
for path in sys.argv[2:]:
    try:
        gp.write(points, path, overwrite=True)
    except gp.InputError as error:
        print(repr(str(error)))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_the_old_files(tmp_path):
    large = write(pattern(8000), tmp_path / "large.gpkg")
    paths = [write(pattern(), tmp_path / f"a.{suffix}") for suffix in FORMATS]
    before = snapshot(tmp_path)
    done = subprocess.run(
        [sys.executable, "-c", FULL_DISK, large, *paths], capture_output=True, text=True
    )
    assert done.stdout.count("could not be written") == len(FORMATS), done.stdout + done.stderr
    assert snapshot(tmp_path) == before


def test_pairs_become_two_layers_or_files(tmp_path):
    pair = pattern(5, parent_id=[0] * 5, parent_d=1.0), pattern(2, parent_id=[0, 1])
    path = write(pair, tmp_path / "a.gpkg")
    write(pair, path, layer="more")
    assert list(pyogrio.list_layers(path)[:, 0]) == ["a", "parents", "more", "more_parents"]
    assert len(read_points(write(pair, tmp_path / "b.gpkg"))) == 5
    assert read_record(tmp_path / "b.gpkg")["points"]["count"] == 5
    paths = write_layers({None: pair[0], "parents": pair[1]}, tmp_path / "a.shp")
    assert [(p.name, len(read_points(p))) for p in paths] == [("a.shp", 5), ("a_parents.shp", 2)]


def test_layers_are_written_all_or_none(tmp_path):
    with pytest.raises(InputError, match="no CRS"):
        write_layers({None: pattern(), "parents": pattern(crs=None)}, tmp_path / "a.geojson")
    assert snapshot(tmp_path) == {}


@pytest.mark.parametrize(
    ("points", "name", "options", "message"),
    [
        ([pattern(), pattern()], "a.gpkg", {}, "stack=True"),
        (pd.DataFrame({"x": [1]}), "a.gpkg", {}, "must be a GeoDataFrame"),
        (pattern().buffer(1), "a.gpkg", {}, "row 0 has a Polygon"),
        (pattern(), "a.docx", {}, "suffix chooses the format"),
        (pattern(), "absent/a.gpkg", {}, "does not exist"),
        (pattern(), "", {}, "is a folder"),
        (pattern(), "a.gpkg", {"layer": "gpkg_contents"}, "reserves names"),
        (pattern(), "a.gpkg", {"layer": ""}, "layer must be"),
        (pattern(), "a.gpkg", {"overwrite": "no"}, "True or False"),
    ],
)
def test_bad_arguments(tmp_path, points, name, options, message):
    with pytest.raises(InputError, match=message):
        write(points, tmp_path / name, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1, "vers', "damaged"),
        ('{"format": true, "version": "1"}', "damaged"),
        (json.dumps({**RECORD, "format": 3}), "format 3.*Upgrade"),
    ],
)
def test_a_record_that_cannot_be_read(tmp_path, text, message):
    path = write(pattern(), tmp_path / "a.shp")
    (tmp_path / "a.shp.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_record(path)
    with pytest.warns(GeopointsWarning, match=message):
        assert read_points(path).attrs == {}


def test_atomic_file(tmp_path):
    path = tmp_path / "map.png"
    with atomic_file(path, overwrite=False) as temporary:
        temporary.write_bytes(b"old")
        assert temporary.suffix == ".png" and not path.exists()
    with pytest.raises(KeyboardInterrupt), atomic_file(path, overwrite=True) as temporary:
        temporary.write_bytes(b"new")
        raise KeyboardInterrupt
    with pytest.raises(InputError, match="already exists"), atomic_file(path, overwrite=False):
        pass
    assert snapshot(tmp_path) == {"map.png": b"old"}


def test_a_csv_calls_only_wgs84_lon_and_lat(tmp_path):
    for crs, header in [(4326, "lon,lat"), (4267, "x,y")]:
        path = write(read_points([(-79.5, 35.5)], crs=crs), tmp_path / f"{crs}.csv")
        assert path.read_text().splitlines()[0] == header
        assert read_points(path).crs == crs


def test_stale_lon_and_lat_columns_get_a_warning(tmp_path):
    sites = read_points([(500_000, 0), (500_500, 0)], crs=32633).assign(lon=15.0, lat=0.0)
    with pytest.warns(GeopointsWarning, match=r"in 1 row\(s\) the columns lon and lat"):
        write(sites, tmp_path / "sites.csv")


def test_a_tuple_holds_any_extra_outputs(tmp_path):
    extras = pattern(2), pattern(1)
    extras[0].attrs["output"], extras[1].attrs["output"] = "centres", "gaps"
    path = write((pattern(), *extras), tmp_path / "a.gpkg")
    assert {i.name: i.features for i in list_layers(path)} == {"a": 3, "centres": 2, "gaps": 1}
    with pytest.raises(InputError, match="other layer"):
        write((pattern(), *extras), path, layer="gaps")


@pytest.mark.parametrize("suffix", FORMATS)
def test_an_edited_crs_is_not_written_as_its_old_code(tmp_path, suffix):
    wkt = pyproj.CRS(UTM).to_wkt("WKT1_GDAL").replace('easting",500000', 'easting",400000')
    read = read_points(write(pattern(crs=wkt), tmp_path / f"a.{suffix}"))
    np.testing.assert_allclose(xy(read.to_crs(UTM)), xy(pattern()) + np.array([1e5, 0]), atol=1e-3)


@pytest.mark.parametrize("suffix", ["gpx", "kml", "geojson"])
def test_a_ballpark_shift_gets_a_warning(tmp_path, suffix):
    with pytest.warns(GeopointsWarning, match="datum"):
        write(pattern(crs="+proj=tmerc +lon_0=-2 +ellps=airy"), tmp_path / f"a.{suffix}")


@pytest.mark.filterwarnings("ignore:.*cannot hold every column's name", "ignore:.*control char")
@pytest.mark.parametrize("suffix", ["gpx", "kml"])
def test_xml_is_well_formed_for_any_name_and_value(tmp_path, suffix):
    names = [
        "CO\u2082",
        "suprafa\u021b\u0103",
        "\uff29\uff24",
        'a"<&',
        "\x01",
        "\U0001d400",
        "a:b",
        "-",
    ]
    columns = {name: [f"{at}\r<\x0b"] for at, name in enumerate(names)}
    root = ElementTree.parse(write(pattern(1, **columns), tmp_path / f"a.{suffix}")).getroot()
    assert {f"{at}\r<" for at in range(len(names))} <= set(root.itertext())


def test_gpx_has_its_own_fields_in_the_order_of_the_schema(tmp_path):
    columns = {"sat": 7.0, "sym": "Flag", "fix": "good", "desc": "gate", "name": "A", "ele": 1e-5}
    columns |= {"magvar": -3, "time": pd.Timestamp("2024-05-01 12:30+02:00")}
    points = gpd.GeoDataFrame(columns, index=[0], geometry=[shapely.Point(180, -17)], crs=4326)
    waypoint = ElementTree.parse(write(points, tmp_path / "a.gpx")).find("{*}wpt")
    *own, extensions = waypoint
    assert [(field.tag.partition("}")[2], field.text) for field in own] == [
        *[("ele", "0.00001"), ("time", "2024-05-01T10:30:00Z"), ("name", "A")],
        *[("desc", "gate"), ("sym", "Flag"), ("sat", "7")],
    ]
    assert [field.text for field in extensions] == ["good", "-3"]  # The schema forbids these.
    assert waypoint.get("lon") == "-180.0"
