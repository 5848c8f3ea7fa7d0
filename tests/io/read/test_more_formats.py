import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pyogrio
import pytest
from sample_layers import UTM, polygons, save, stands, zipped

import geopoints as gp
from geopoints._io.read.layers import list_layers

RING = [[15, 60], [15, 60.5], [16, 60.5], [15, 60]]
SPATIALITE = pytest.mark.skipif(
    pyogrio.__version__.startswith("0.10."), reason="this pyogrio cannot write SpatiaLite"
)


@pytest.mark.parametrize("crs", [UTM, 4326])
@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        ("tab", {"driver": "MapInfo File", "encoding": "CP1252"}),
        ("mif", {"driver": "MapInfo File", "encoding": "CP1252"}),
        ("gml", {"driver": "GML"}),
        pytest.param("sqlite", {"driver": "SQLite", "SPATIALITE": "YES"}, marks=SPATIALITE),
    ],
)
def test_a_format_is_read_loose_and_zipped_and_leaves_no_file(tmp_path, suffix, options, crs):
    (folder := tmp_path / "in").mkdir()
    frame = stands().to_crs(crs).astype({"age": "int32"}).assign(type=["oak", "ash", "oak"])
    path = save(frame, folder / f"a.{suffix}", **options)
    before = sorted(folder.iterdir())
    for source in (path, zipped(folder, tmp_path / "a.zip")):
        read = polygons(source, where="type = 'oak'").features.to_crs(UTM)
        assert read["age"].tolist() == [10, 90]
        np.testing.assert_allclose(read.total_bounds, stands().total_bounds, rtol=0, atol=0.1)
    assert [info.features for info in list_layers(path)] == [3]
    assert sorted(folder.iterdir()) == before


def test_gml_fetches_no_schema(tmp_path):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    path = save(stands(), tmp_path / "a.gml", driver="GML")
    path.with_suffix(".xsd").unlink()
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/?SERVICE=WFS&amp;REQUEST=DescribeFeatureType"
        text = path.read_text("utf-8").replace("ogr:FeatureCollection", "wfs:FeatureCollection")
        text = text.replace("xmlns:ogr", 'xmlns:wfs="http://www.opengis.net/wfs" xmlns:ogr')
        path.write_text(text.replace(" a.xsd", f" {url}&amp;TYPENAME=a"), "utf-8")
        assert url in path.read_text("utf-8")
        assert polygons(path).features["type"].tolist() == ["oak", "Fôret", "oak"]
        server.shutdown()
    assert not asked and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", ["json", "topojson"])
def test_each_topojson_object_is_a_layer(tmp_path, suffix):
    lake, park = ({"type": "Polygon", "arcs": [[arc]]} for arc in (0, 1))
    objects = {
        "lake": lake,
        "park": {"type": "GeometryCollection", "geometries": [park]},
        "bog": lake,
    }
    arcs = [RING, [[2 * x, y] for x, y in RING]]
    path = tmp_path / f"a.{suffix}"
    path.write_text(json.dumps({"type": "Topology", "objects": objects, "arcs": arcs}))
    with pytest.raises(gp.InputError, match=r"3 polygon layers \(lake, park, bog\)"):
        polygons(path)
    read = polygons(path, layer="park").features
    assert (read.crs, read.total_bounds.tolist()) == ("EPSG:4326", [30, 60, 32, 60.5])


def test_esri_json(tmp_path):
    content = {
        "geometryType": "esriGeometryPolygon",
        "spatialReference": {"wkid": 4258},
        "fields": [{"name": "age", "type": "esriFieldTypeInteger"}],
        "features": [{"attributes": {"age": 7}, "geometry": {"rings": [RING]}}],
    }
    (path := tmp_path / "a.json").write_text(json.dumps(content))
    read = polygons(path).features
    assert (read.crs, read["age"].tolist()) == ("EPSG:4258", [7])
    path.write_text(json.dumps({**content, "exceededTransferLimit": True}))
    with pytest.warns(gp.GeopointsWarning, match="first page"):
        polygons(path)


@pytest.mark.parametrize("suffix", ["csv", "tab", "xlsx"])
def test_a_table_with_wkt(tmp_path, suffix):
    path, table = tmp_path / f"a.{suffix}", stands().to_wkt()
    if suffix == "xlsx":
        table.to_excel(path, sheet_name="stands", index=False)
    else:
        table.to_csv(path, sep="," if suffix == "csv" else "\t", index=False)
    layer = polygons(path, crs=UTM, where="age > 20", layer="stands" if suffix == "xlsx" else None)
    assert layer.features.geometry.tolist() == stands().geometry[1:].tolist()
    assert [(info.geometry_type, info.features) for info in list_layers(path)] == [("Polygon", 3)]


def test_a_netcdf_variable_is_chosen_by_name(tmp_path):
    rasterio, copy = pytest.importorskip("rasterio"), pytest.importorskip("rasterio.shutil").copy
    grid = {"width": 2, "height": 2, "count": 2, "dtype": "float32", "crs": UTM}
    placement = rasterio.Affine(10, 0, 5e5, 0, -10, 66e5)
    with rasterio.open(tmp_path / "a.tif", "w", transform=placement, **grid) as file:
        file.write(np.arange(8, dtype="float32").reshape(2, 2, 2))
    copy(tmp_path / "a.tif", path := tmp_path / "a.nc", driver="netCDF")
    with pytest.raises(gp.InputError, match=r"2 variables \(Band1, Band2\).*variable="):
        gp.Raster.read(path)
    with pytest.raises(gp.InputError, match=r"no variable 'rain'.*Band1, Band2"):
        gp.Raster.read(path, variable="rain")
    with pytest.raises(gp.InputError, match="Leave out variable="):
        gp.Raster.read(tmp_path / "a.tif", variable="rain")
    raster = gp.Raster.read(path, variable="Band2")
    assert next(raster._grid.read([(0, 0, 2, 2)])).tolist() == [[4, 5], [6, 7]]
    assert raster._record()["variable"] == "Band2"
