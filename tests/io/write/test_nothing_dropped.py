"""What a format's usual writer would leave out."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geopoints as gp


def test_a_shapefile_keeps_the_shift_of_an_unnamed_datum(tmp_path):
    crs = "+proj=utm +zone=33 +ellps=intl +towgs84=-87,-98,-121"
    points = gpd.GeoDataFrame(geometry=[shapely.Point(500_000, 6_000_000)], crs=crs)
    path = gp.write(points, tmp_path / "plots.shp")
    for back in (gpd.read_file(path), gp.read_points(path)):
        assert back.to_crs(32633).distance(points.to_crs(32633))[0] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [({}, {"z": 55.5}), ({"ele": [55.5]}, {"ele": 55.5}), ({"z": [1]}, {"z": 1, "z_1": 55.5})],
)
def test_a_csv_has_the_heights_once(tmp_path, columns, expected):
    points = gpd.GeoDataFrame(columns, geometry=[shapely.Point(15, 60, 55.5)], crs=4326)
    table = pd.read_csv(gp.write(points, tmp_path / "plots.csv"))
    assert table.iloc[0].to_dict() == expected | {"lon": 15, "lat": 60}
