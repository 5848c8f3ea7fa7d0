import json
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLE_DATA, need, shared

from geopoints import GeopointsWarning, InputError
from geopoints._geo.crs import parse_crs
from geopoints._io.read.layers import list_layers, read_layer

UTM = "EPSG:32633"
BIG = 2**60 + 1

pytestmark = [
    pytest.mark.filterwarnings("ignore:'crs' was not provided"),
    pytest.mark.filterwarnings("ignore:(Normalized/laundered l|L)ayer name"),
]


def square(number):
    return shapely.box(500_000 + 200 * number, 6_650_000, 500_100 + 200 * number, 6_650_100)


def stands(crs=UTM):
    columns = {"type": ["oak", "Fôret", "oak"], "age": [10, 50, 90]}
    return gpd.GeoDataFrame(columns, geometry=[square(n) for n in range(3)], crs=crs)


def save(frame, path, **options):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        if path.suffix == ".fgb":
            options["SPATIAL_INDEX"] = "NO"
        if path.suffix == ".kml":
            options["driver"] = "KML"
        if path.suffix == ".gdb":
            options["driver"] = "OpenFileGDB"
            frame = frame.astype({"age": "int32"})
        pyogrio.write_dataframe(frame, path, **options)
    return path


def polygons(source, **options):
    return read_layer(source, kind="polygon", **options)


def zipped(folder, path, inside=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in folder.iterdir():
            archive.write(file, inside + file.name)
            archive.writestr(f"__MACOSX/{inside}._{file.name}", "resource fork")
    return path


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "kml", "gdb", "parquet"])
def test_every_format_is_read_filtered_and_listed(tmp_path, suffix):
    if suffix == "kml" and "LIBKML" not in pyogrio.list_drivers():
        pytest.skip("this GDAL reads no attributes from KML")
    path = save(stands(), tmp_path / f"é stands.{suffix}")
    layer = polygons(path)
    assert layer.features.to_crs(UTM).area.tolist() == pytest.approx([1e4] * 3)
    assert layer.features["type"].tolist() == ["oak", "Fôret", "oak"]
    assert (layer.path, layer.label, layer.fids) == (path, path.name, None)

    chosen = polygons(path, where="type = 'oak' AND age > 20")
    assert chosen.features.geometry.tolist() == [layer.features.geometry[2]]
    assert chosen.features.index.tolist() == [0]
    again = polygons(path, layer=chosen.name, fids=chosen.fids, where="never evaluated")
    assert again.features.equals(chosen.features)
    with pytest.raises(InputError, match="no feature with the id 99"):
        polygons(path, fids=[99])

    (info,) = list_layers(path)
    assert (info.features, info.crs) == (3, layer.features.crs)
    assert "Polygon" in info.geometry_type


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "kml", "parquet", "zip"])
@pytest.mark.parametrize("fraction", [0, 0.5, 0.97])
def test_a_truncated_file_is_named_as_such(tmp_path, suffix, fraction):
    if suffix == "zip":
        (tmp_path / "in").mkdir()
        path = zipped(save(stands(), tmp_path / "in" / "a.shp").parent, tmp_path / "a.zip")
    else:
        path = save(stands(), tmp_path / f"a.{suffix}")
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * fraction)])
    with pytest.raises(InputError, match=rf"a\.{suffix}.*(truncated|empty|damaged)"):
        polygons(path)


@pytest.mark.parametrize("inside", ["", "données/sub folder/"])
@pytest.mark.parametrize("case", [str.lower, str.upper, str.title])
def test_zipped_shapefiles(tmp_path, inside, case):
    folder = tmp_path / "in"
    folder.mkdir()
    save(stands(), folder / "a.shp")
    for file in list(folder.iterdir()):
        file.rename(file.with_suffix(case(file.suffix)))
    for source in (zipped(folder, tmp_path / f"a{case('.zip')}", inside), folder):
        frame = polygons(source).features
        assert (frame.crs, frame["type"][1]) == (UTM, "Fôret")


def test_a_zip_with_two_polygon_layers_lists_them(tmp_path):
    (folder := tmp_path / "in").mkdir()
    save(stands(), folder / "a.shp")
    save(stands()[:1], folder / "b.shp")
    path = zipped(folder, tmp_path / "both.zip")
    with pytest.raises(InputError, match=r"2 polygon layers \(a, b\)"):
        polygons(path)
    assert len(polygons(path, layer="b").features) == 1


@pytest.mark.parametrize("name", ["new!/a.shp", "a;b.gpkg", "a#1 (50%)?.gpkg"])
def test_punctuation_in_a_path(tmp_path, name):
    target = tmp_path / name
    target.parent.mkdir(exist_ok=True)
    save(stands(), tmp_path / f"plain{target.suffix}")
    for file in list(tmp_path.glob("plain.*")):
        file.rename(target.with_suffix(file.suffix))
    assert polygons(target).features.crs == UTM


def test_code_pages(tmp_path):
    path = save(stands().assign(type="Łódź"), tmp_path / "a.shp", encoding="cp1250")
    assert polygons(path).features["type"][0] == "Łódź"
    path.with_suffix(".cpg").write_text("UTF-8")
    with pytest.raises(InputError, match="encoding"):
        polygons(path)

    save(stands(), path, encoding="UTF-8").with_suffix(".cpg").unlink()
    assert polygons(path).features["type"][1] == "Fôret"
    save(stands().assign(type="cœur"), path, encoding="cp1252").with_suffix(".cpg").unlink()
    with pytest.warns(GeopointsWarning, match="Windows-1252"):
        assert polygons(path).features["type"][0] == "cœur"


def test_a_shapefile_with_a_part_missing_or_short(tmp_path):
    path = save(stands(), tmp_path / "a.shp")
    table = path.with_suffix(".dbf")
    with pytest.raises(InputError, match=r"give a\.shp"):
        polygons(table)
    table.write_bytes(table.read_bytes()[:-50])
    with pytest.raises(InputError, match=r"a\.dbf is truncated"):
        polygons(path)
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"lacks its index, a\.shx"):
        polygons(path)


def test_the_only_polygon_layer_is_taken(tmp_path):
    path = tmp_path / "forest.gpkg"
    save(stands().set_geometry(stands().boundary), path, layer="roads")
    save(stands().set_geometry(stands().centroid), path, layer="plots")
    with pytest.raises(InputError, match=r"no polygon layer, only .*roads \(LineString\)"):
        polygons(path)
    save(stands(), path, layer="stands", geometry_type="Unknown")
    assert polygons(path).name == "stands"
    assert read_layer(path, kind="point").name == "plots"
    save(stands(), path, layer="lakes")
    with pytest.raises(InputError, match=r"2 polygon layers \(.*lakes.*Choose one with layer="):
        polygons(path)
    assert polygons(path, layer="LAKES").name == "lakes"
    with pytest.raises(InputError, match=r"no layer 'bogs'.*roads"):
        polygons(path, layer="bogs")


def test_curves_heights_and_measures(tmp_path):
    need(shutil.which("ogr2ogr"), "needs ogr2ogr")
    (tmp_path / "in.csv").write_text(
        'id,WKT\n1,"CURVEPOLYGON(CIRCULARSTRING(1000 1000,1200 1000,1000 1000))"\n'
        '2,"POLYGON ZM((500 500 1 2,600 500 1 2,600 600 1 2,500 500 1 2))"\n'
    )
    command = ["ogr2ogr", "-a_srs", UTM, "-dim", "XYZM", "a.gpkg", "in.csv"]
    subprocess.run(command, cwd=tmp_path, check=True)
    frame = polygons(tmp_path / "a.gpkg").features
    assert frame.area.tolist() == pytest.approx([np.pi * 1e4, 5000], rel=2e-3)
    assert (shapely.get_coordinate_dimension(frame.geometry.values) == 2).all()


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "fgb", "parquet"])
def test_attributes_keep_their_types_and_nulls(tmp_path, suffix):
    frame = stands().assign(
        big=pd.array([BIG, None, -1], "Int64"),
        small=pd.array([1, None, 3], "Int32"),
        wet=pd.array([True, None, False], "boolean"),
        code=["007", None, "2020-01-02"],
    )
    read = polygons(save(frame, tmp_path / f"a.{suffix}")).features
    pd.testing.assert_frame_equal(read[["big", "small", "wet", "code"]], frame[frame.columns[3:]])


def test_parquet_from_other_programs_keeps_integers_with_nulls(tmp_path):
    import pyarrow.parquet as pq

    path = save(stands().assign(big=pd.array([BIG, None, 1], "Int64")), tmp_path / "a.parquet")
    table = pq.read_table(path)
    pq.write_table(table.replace_schema_metadata({"geo": table.schema.metadata[b"geo"]}), path)
    assert polygons(path).features["big"].tolist() == [BIG, pd.NA, 1]


def test_a_geopackage_offers_its_ids(tmp_path):
    path = save(stands().assign(fid=[7, 8, 30]), tmp_path / "a.gpkg")
    layer = polygons(path, where="fid > 7")
    assert (layer.fid_column, layer.features["fid"].tolist(), layer.fids) == (
        "fid",
        [8, 30],
        [8, 30],
    )


@pytest.mark.parametrize(
    ("where", "ages"),
    [
        ("\"type\" = 'oak'", [10, 90]),
        ('type = "oak"', [10, 90]),
        ("TYPE ILIKE 'OA%' -- a comment", [10, 90]),
        ("age IN ('10', 50)", [10, 50]),
        ("cut >= '2020-01-02' and cut <= '2020-01-02'", [50]),
        ("cut IS NULL", [90]),
    ],
)
def test_where_on_a_frame(where, ages):
    frame = stands().assign(cut=pd.to_datetime(["2019-01-01", "2020-01-02", None]))
    assert polygons(frame.set_axis(list("xyz")), where=where).features["age"].tolist() == ages


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("type = 'elm'", "matches no feature.*type holds 'oak'"),
        ("\"tpye\" <> 'oak'", "no such column: tpye.*columns are: fid, type, age"),
        ("type = oak", "no such column: oak"),
        ("1); DROP TABLE features; --", "cannot be applied"),
        (
            "age IN (WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i+1 FROM n) SELECT i FROM n)",
            "cannot",
        ),
        (5, "where must be"),
    ],
)
def test_a_bad_filter(tmp_path, where, message):
    with pytest.raises(InputError, match=message):
        polygons(save(stands(), tmp_path / "a.gpkg"), where=where)


@pytest.mark.parametrize(
    ("wkt", "area"),
    [
        ("POLYGON((0 0,2 2,2 0,0 2,0 0))", 2),  # a bow tie
        ("MULTIPOLYGON(((0 0,2 0,2 2,0 2,0 0)),((1 1,3 1,3 3,1 3,1 1)))", 7),  # overlapping parts
        ("MULTIPOLYGON(((0 0,2 0,2 2,0 2,0 0)),((0 0,2 0,2 2,0 2,0 0)))", 4),  # a part twice
        ("POLYGON((0 0,2 0,2 2,0 2,0 0),(5 5,6 5,6 6,5 6,5 5))", 5),  # an island as a hole
        ("POLYGON((0 0,2 0,2 2,0 2,0 0),(1 1,3 1,3 3,1 3,1 1))", 3),  # a hole over the edge
        ("POLYGON((0 0,4 0,4 3,1 3,1 1,3 1,3 4,0 4,0 0))", 15),  # a loop, circled twice
        ("POLYGON((0 0,2 0,2 2,5 5,2 2,0 2,0 0))", 4),  # a spike
        ("POLYGON((0 0,2 0,2 2,0 2,0 0,2 0,2 2,0 2,0 0))", 4),  # traced twice
    ],
)
def test_repair_keeps_the_intended_area(wkt, area):
    with pytest.warns(GeopointsWarning, match="repaired 2 invalid polygons") as caught:
        frame = polygons([shapely.from_wkt(wkt), square(0), shapely.from_wkt(wkt)]).features
    assert len(caught) == 1
    assert frame.is_valid.all()
    assert frame.area.tolist() == pytest.approx([area, 1e4, area])


@pytest.mark.filterwarnings("ignore::geopoints.GeopointsWarning")
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=4, max_size=12))
def test_any_ring_is_repaired_to_all_that_it_winds_around(corners):
    frame = polygons([shapely.Polygon(corners), square(0)]).features
    assert frame.is_valid.all() and (frame.area > 0).all()
    assert set(frame.geom_type) <= {"Polygon", "MultiPolygon"}
    probes = np.random.default_rng(0).uniform(0, 6, (300, 2))
    rays = (np.array(corners) @ [1, 1j])[:, None] - probes @ [1, 1j]
    winding = np.round(np.angle(np.roll(rays, -1, axis=0) / rays).sum(axis=0) / (2 * np.pi))
    assert shapely.contains_xy(frame.union_all(), *probes.T)[winding != 0].all()


def test_a_ring_that_crosses_itself_only_at_the_antimeridian_is_unwrapped():
    ring = shapely.Polygon(
        [(178, 10), (179, 10), (-178, 11), (-178, 13), (179, 14), (178, 14), (178.5, 12), (177, 11)]
    )
    with pytest.warns(GeopointsWarning, match="antimeridian"):
        (found,) = polygons(ring, crs=4326).features.geometry
    assert sorted(part.bounds[::2] for part in found.geoms) == [(-180, -178), (177, 180)]
    unwrapped = shapely.Polygon([(lon % 360, lat) for lon, lat in ring.exterior.coords])
    assert found.area == pytest.approx(unwrapped.area)


@pytest.mark.parametrize("hemisphere", [1, -1])
@pytest.mark.parametrize("wobble", [0, 1])
@pytest.mark.parametrize("start", [-175, 5])
def test_a_ring_round_a_pole_encloses_it(hemisphere, wobble, start):
    lon = np.arange(start, start + 360, 10.0)
    ring = np.column_stack([lon, hemisphere * (85 + wobble * np.cos(np.radians(lon)))])
    hole = np.column_stack([lon + 2, np.full(len(lon), hemisphere * 89)])
    for holes, height in [([], 5), ([hole[::-1]], 4)]:
        with pytest.warns(GeopointsWarning, match="enclose the pole"):
            (cap,) = polygons(shapely.Polygon(ring, holes), crs=4326).features.geometry
        assert cap.is_valid and cap.area == pytest.approx(360 * height)


def test_a_band_round_the_world_is_left_as_it_is():
    band = shapely.Polygon([(-180, 60), (0, 60), (180, 60), (180, 70), (-180, 70)])
    assert polygons(band, crs=4326).features.geometry[0] == band


def test_collections_nulls_and_heights_leave_the_callers_frame_alone():
    line = shapely.LineString([(0, 0), (1, 1)])
    shapes = [
        None,
        shapely.GeometryCollection([square(0), line]),
        line,
        shapely.force_3d(square(1)),
    ]
    frame = gpd.GeoDataFrame({"n": range(4), "shape": shapes}, geometry="shape", crs=UTM)
    before = frame.copy()
    with pytest.warns(GeopointsWarning) as caught:
        read = polygons(frame).features
    assert ["no geometry" in str(w.message) for w in caught] == [True, False]
    assert read["n"].tolist() == [1, 3]
    assert read.geom_type.tolist() == ["Polygon"] * 2 and not read.has_z.any()
    assert frame.to_wkb().equals(before.to_wkb())
    assert read_layer(frame[1:], kind="any").features["n"].tolist() == [1, 2, 3]


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    ("source", "message"),
    [
        (shapely.Point(0, 0), "only points"),
        (square(0).boundary, "lines, not polygons"),
        (shapely.Polygon([(0, 0), (1, 1), (2, 2)]), "collapsed"),
        (shapely.Polygon([(0, 0), (1, np.inf), (2, 0)]), "not finite"),
        (shapely.Polygon(), "none of its features has a geometry"),
        (stands()[:0], "no features"),
        (42, "win must be a file's path"),
        ({"type": "Polygon"}, "well-formed"),
        ("absent.gpkg", "absent.gpkg does not exist"),
        ("https://example.invalid/a.gpkg", "not a local file"),
        ("/vsimem/a.gpkg", "not a local file"),
        ("", "not a usable path"),
    ],
)
def test_a_source_that_cannot_be_a_window(source, message):
    with pytest.raises(InputError, match=message):
        polygons(source)


@pytest.mark.parametrize("name", ["a.vrt", "a.geojson", "a.kml", "a.gpkg"])
def test_a_virtual_layer_is_refused_under_any_name(tmp_path, name):
    real = save(stands(), tmp_path / "real.shp")
    (tmp_path / name).write_text(
        '<OGRVRTDataSource><!-- <kml --><OGRVRTLayer name="real">'
        f"<SrcDataSource>{real}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError, match="is not"):
        polygons(tmp_path / name)


def test_a_linked_crs_is_not_followed(tmp_path):
    link = {"properties": {"href": str(tmp_path / "a.prj")}, "type": "link"}
    (path := tmp_path / "a.geojson").write_text(
        json.dumps({**stands().__geo_interface__, "crs": link})
    )
    with pytest.raises(InputError, match="as a link"):
        polygons(path)


def test_geo_interface():
    class Features:
        __geo_interface__ = stands().__geo_interface__

    assert polygons(Features(), where="age > 20").features["type"].tolist() == ["Fôret", "oak"]
    assert polygons(square(0).__geo_interface__).features.area.tolist() == [1e4]


@pytest.mark.parametrize("form", ["shp", "gpkg", "gpkg 0", "gpkg -1", "parquet"])
def test_a_file_without_a_crs(tmp_path, form):
    suffix, _, srs_id = form.partition(" ")

    def without_crs(frame, name):
        path = save(frame.set_crs(None, allow_override=True), tmp_path / f"{name}.{suffix}")
        if srs_id:
            with closing(sqlite3.connect(path)) as database, database:
                for table in ("gpkg_contents", "gpkg_geometry_columns"):
                    database.execute(f"UPDATE {table} SET srs_id = ?", [int(srs_id)])
        return path

    with pytest.warns(GeopointsWarning, match="taken as metres"):
        assert polygons(without_crs(stands(), "metres")).features.crs is None
    path = without_crs(stands().to_crs(4326), "degrees")
    with pytest.raises(InputError, match=r"could be degrees.*crs="):
        polygons(path)
    assert polygons(path, crs=4326).features.crs == "EPSG:4326"


def test_data_in_memory_without_a_crs_is_plain():
    lonlat = shapely.box(15.1, 60.1, 15.2, 60.2)
    for source in (lonlat, gpd.GeoSeries([shapely.box(0, 0, 50, 50)]), stands(None)):
        assert polygons(source).features.crs is None
    with pytest.warns(GeopointsWarning, match="look like degrees"):
        polygons(gpd.GeoSeries([lonlat]))


def test_coordinates_that_cannot_be_in_the_declared_crs():
    metres = stands("EPSG:4326")
    with pytest.raises(InputError, match="cannot be in WGS 84: they are too large for degrees"):
        polygons(metres)
    assert polygons(metres, crs=UTM).features.crs == UTM
    assert metres.crs == "EPSG:4326"

    degrees = stands().to_crs(4326).set_crs(UTM, allow_override=True)
    with pytest.raises(InputError, match="look like degrees"):
        polygons(degrees)
    assert polygons(degrees, crs=4326).features.crs == "EPSG:4326"
    with pytest.warns(GeopointsWarning, match="look like degrees"):
        polygons(degrees.set_crs(3857, allow_override=True))
    with pytest.raises(InputError, match="swapped"):
        polygons(shapely.box(35, -120, 36, -119), crs=4326)


def test_unusual_but_possible_coordinates_pass():
    for box, crs in [((350, 0, 360, 90), 4326), ((0, 0, 50, 50), UTM), ((0, 95, 1, 99), 4807)]:
        assert polygons(gpd.GeoSeries([shapely.box(*box)], crs=crs)).features.crs == crs


def test_crs_does_not_relabel_a_sound_layer():
    assert polygons(stands(), crs="32633").features.crs == UTM
    with pytest.raises(InputError, match="already in WGS 84 / UTM zone 33N"):
        polygons(stands(), crs=32634)


@pytest.mark.parametrize("value", ["nonsense", 1.5, "EPSG:5703", "EPSG:4978", None, ""])
def test_a_bad_crs_is_named(value):
    with pytest.raises(InputError, match="metric_crs"):
        parse_crs(value, "metric_crs")


def test_public_files():
    assert len(polygons(shared("data/nc.shp"), where="AREA > 0.2").features) == 11
    assert (
        polygons(shared("data/nybb_16a.zip")).features.crs.axis_info[0].unit_name.endswith("foot")
    )
    with pytest.warns(GeopointsWarning, match="repaired 5 invalid polygons"):
        assert len(polygons(shared("data/NY8_utm18.gpkg")).features) == 281


def test_the_sample_forest_has_a_lake_with_an_island():
    layer = polygons(SAMPLE_DATA / "forest.gpkg")
    island, mainland = sorted(layer.features.union_all().geoms, key=lambda part: part.area)
    (lake,) = mainland.interiors
    assert layer.name == "stands" and shapely.Polygon(lake).contains(island)
    assert layer.features.geom_equals(polygons(SAMPLE_DATA / "forest.shp").features).all()


def test_importing_needs_no_optional_library():
    blocked = "pyarrow", "openpyxl", "xlrd", "rasterio"
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({blocked}));"
        "import geopoints._io.read.points, geopoints._io.write.chunked;"
        "import geopoints._io.read.layers as layers;"
        "print(len(layers.read_layer(sys.argv[1], kind='polygon', where='age >= 0').features))"
    )
    command = [sys.executable, "-c", code, SAMPLE_DATA / "forest.gpkg"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "47\n"
