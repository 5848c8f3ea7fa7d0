import shutil
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from sample_layers import UTM, polygons, save, square, stands
from support import SAMPLE_DATA, need, shared

from geopoints import GeopointsWarning, InputError
from geopoints._io.read.layers import list_layers, read_layer

BIG = 2**60 + 1

pytestmark = [
    pytest.mark.filterwarnings("ignore:'crs' was not provided"),
    pytest.mark.filterwarnings("ignore:(Normalized/laundered l|L)ayer name"),
]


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


def test_geo_interface():
    class Features:
        __geo_interface__ = stands().__geo_interface__

    assert polygons(Features(), where="age > 20").features["type"].tolist() == ["Fôret", "oak"]
    assert polygons(square(0).__geo_interface__).features.area.tolist() == [1e4]


@pytest.mark.slow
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


@pytest.mark.slow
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
