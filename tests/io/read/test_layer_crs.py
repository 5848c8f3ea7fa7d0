import sqlite3
from contextlib import closing

import geopandas as gpd
import pytest
import shapely
from sample_layers import UTM, polygons, save, stands

from geopoints import GeopointsWarning, InputError
from geopoints._geo.crs import parse_crs

pytestmark = [
    pytest.mark.filterwarnings("ignore:'crs' was not provided"),
    pytest.mark.filterwarnings("ignore:(Normalized/laundered l|L)ayer name"),
]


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


def test_a_prj_edited_under_its_old_code_is_believed(tmp_path):
    path = save(stands(), tmp_path / "a.shp")
    edited = stands().crs.to_wkt("WKT1_GDAL").replace("500000", "400000")
    path.with_suffix(".prj").write_text(edited)
    assert polygons(path).features.to_crs(UTM).total_bounds[0] == pytest.approx(600_000)
