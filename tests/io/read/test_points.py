import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from support import SAMPLE_DATA, xy

from geopoints import GeopointsWarning, InputError, read_points
from geopoints._io.read.points import load_points

UTM = "EPSG:32633"
CLEAN = "plot,x,y,height\n007,500100.5,6650200.25,1.5\nÅ2,500300,6650400.75,\n"
POINTS = [[500100.5, 6650200.25], [500300, 6650400.75]]


def table(folder, content, name="plots.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def test_gpx_falls_back_on_track_points(tmp_path):
    content = (
        '<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk>'
        '<trkseg><trkpt lat="60" lon="15"><ele>5.5</ele><name>12</name></trkpt>'
        "</trkseg></trk></gpx>"
    )
    points = read_points(table(tmp_path, content, "walk.gpx"))
    assert (xy(points).tolist(), points["ele"][0], points["name"][0]) == ([[15, 60]], 5.5, "12")


@pytest.mark.parametrize(
    "source",
    [
        POINTS,
        np.array(POINTS),
        pd.DataFrame(POINTS, columns=["Easting", "Northing"], index=[5, 5]),
        shapely.MultiPoint(POINTS),
        shapely.force_3d(shapely.points(POINTS)),
        gpd.GeoSeries(shapely.points(POINTS), index=[3, 1]),
        gpd.GeoDataFrame({"n": [1]}, geometry=[shapely.MultiPoint(POINTS)], crs=UTM),
    ],
)
def test_points_in_memory(source):
    points = read_points(source, crs=UTM)
    assert (xy(points).tolist(), points.crs, points.index.tolist()) == (POINTS, UTM, [0, 1])
    assert not points.has_z.any()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.zeros((4, 3)), r"shape \(n, 2\)"),
        ([(1, 2), (3, np.nan)], "row 1 has no coordinates"),
        (shapely.box(0, 0, 1, 1), "must hold points, but has a Polygon"),
        (None, "must be a file's path"),
    ],
)
def test_what_is_not_points(source, message):
    with pytest.raises(InputError, match=message):
        read_points(source)


def test_no_points_give_an_empty_frame(tmp_path):
    for source in ([], np.empty((0, 2)), gpd.GeoSeries([]), table(tmp_path, "id,lon,lat\n")):
        points = read_points(source)
        assert isinstance(points, gpd.GeoDataFrame) and points.empty


def test_points_without_a_crs_take_the_windows(tmp_path):
    path = table(tmp_path, CLEAN)
    assert load_points(POINTS, argument="existing", fallback_crs=UTM).features.crs == UTM
    with pytest.warns(GeopointsWarning, match="taken to be in the window's"):
        assert load_points(path, argument="existing", fallback_crs=UTM).features.crs == UTM
    with pytest.raises(InputError, match="too large for degrees"):
        load_points(path, argument="existing", fallback_crs=4326)
    assert load_points(path, argument="existing", plain_ok=True).features.crs is None
    with pytest.warns(GeopointsWarning, match="taken as metres"):
        read_points(path)


def test_the_sample_plots_agree():
    from_table = read_points(SAMPLE_DATA / "plots.csv").to_crs(UTM)
    np.testing.assert_allclose(
        xy(from_table), xy(read_points(SAMPLE_DATA / "plots.gpkg")), atol=0.02, rtol=0
    )
