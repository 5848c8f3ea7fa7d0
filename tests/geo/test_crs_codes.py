import geopandas as gpd
import pytest
import shapely
from pyproj import CRS

import geopoints as gp
from geopoints._geo.crs import crs_text, true_code, without_false_code

UTM = CRS(32633)
EDITS = {
    "wkt1": UTM.to_wkt("WKT1_GDAL").replace("500000", "400000"),
    "wkt2": UTM.to_wkt().replace("500000", "400000"),
    "ellipsoid": CRS(23033).to_wkt("WKT1_GDAL").replace("6378388", "6378000"),
    "compound": CRS("EPSG:32633+5773").to_wkt("WKT1_GDAL").replace("500000", "400000"),
    "bound": CRS(23033)
    .to_wkt("WKT1_GDAL")
    .replace("500000", "400000")
    .replace('"7022"]]', '"7022"]],TOWGS84[-87,-98,-121,0,0,0,0]'),
}


@pytest.mark.parametrize("code", [4326, 32633, 3006, 2263, 27700, 3857, 3035, 7405, 3031])
@pytest.mark.parametrize("form", ["WKT1_GDAL", "WKT2_2019"])
def test_an_unedited_crs_keeps_its_code(code, form):
    crs = CRS(CRS(code).to_wkt(form))
    assert true_code(crs) == ("EPSG", str(code)) and crs_text(crs) == f"EPSG:{code}"
    assert without_false_code(crs) is crs


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_crs_loses_its_code_and_keeps_its_definition(edit):
    crs = CRS(EDITS[edit])
    text = crs_text(crs)
    assert true_code(crs) is None and CRS(text).equals(crs, ignore_axis_order=True)
    assert not any(code in text for code in ("32633", "23033", "16033"))


@pytest.mark.parametrize("edit", ["wkt1", "wkt2"])
def test_an_edited_crs_is_not_the_same_as_its_old_code(edit):
    plot = gpd.GeoSeries([shapely.box(5e5, 66e5, 500_100, 6_600_100)], crs=EDITS[edit])
    with pytest.raises(gp.InputError, match=r"already in .* \(edited\)"):
        gp.read_window(plot, crs=UTM)
