import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import xy

from geopoints import GeopointsWarning, InputError, read_points, write
from geopoints._io.read.points import load_points

UTM, LONG_ISLAND_FEET, BRITISH_GRID = 32633, 2263, 27700


def save(folder, text):
    (folder / "plots.csv").write_text(text, encoding="utf-8")
    return folder / "plots.csv"


@pytest.mark.parametrize(
    "text",
    [
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n-33,30,0,-70,14,60",
        "LatD,LatM,LatS,LonD,LonM,LonS\n-33,30,,-70,15,0",
        "latd,latm,lats,latNS,longd,longm,longs,longEW\n33,30,0,S,70,15,0,W",
        "Lat (deg),Lat (min),Long (deg),Long (min)\n-33,30.0,-70,-15",
        "Latitude,min,sec,N/S,Longitude,min,sec,E/W\n33,30,0,S,70,15,0,W",
        "Latitude,,,,Longitude,,,\ndeg,min,sec,,deg,min,sec,\n33,30,0,S,70,15,0,W",
        "Lat °;Lat ';Lon °;Lon '\n33°;30,0' S;70°;15,0' W",
        "Latitude (°S),Longitude (°W)\n33.5,70.25",
        "Latitude (°S),Longitude (°W)\n-33.5,-70.25",
        "Latitude (°N),Longitude (°E)\n-33.5,-70.25",
        "Lat_S,Lon_W\n33.5,70.25 W",
        "Latitude South,West longitude\n33.5,70.25",
        "lat,lon\ndegrees_south,°W\n33.5,70.25",
        "lat,lat_hem,lon,lon_dir\n33.5,south,-70.25,w",
        "GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\n33.5,S,70.25,W",
        "lat,lon,hemisphere\n33.5,-70.25,Southern",
        "lat,lon,hemisphere\n33.5,70.25,SW",
        "deg_lat,min_lat,deg_lon,min_lon\n-33,30,-70,15",
        "gps_lat,lat_min,gps_lon,lon_min\n-33,30,-70,15",
        "Lat Deg (0-90),Lat Min (0-60),Lon Deg,Lon Min (mm.mmm)\n-33,30,-70,15",
        "lat,lon,lat_min,lat_max\n-33.5,-70.25,-34,-33",
        "lat,lon,lat_min,lon_min\n-33.5,-70.25,-34,-71",
        "lat,lat_min,lat_sec,lon,lon_min,lon_sec\n-33.5,30,0,-70.25,15,0",
        f"lat (rad),lon (rad)\n{np.radians(-33.5)},{np.radians(-70.25)}",
    ],
)
def test_one_place_in_many_forms(tmp_path, text):
    np.testing.assert_allclose(xy(read_points(save(tmp_path, text))), [[-70.25, -33.5]], rtol=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,lat_min,lat_max,lon_min,lon_max\n44,10,20,50,5,15",
        "lon,lat,minutes\n10,44,20",
        "lat,lon,min_lat\n44,10,30",
        "lat,lon,min,max\n44,10,30,50",
        "lat,aspect,lon,direction\n44,S,10,W",
        "lat (south is negative),lon (-W)\n44,10",
        "lat (d m s),lon (E/W)\n44 0 0,10",
        "lat (°S),lon (°W)\n44 N,10 E",
    ],
)
def test_what_only_looks_like_minutes_or_a_hemisphere(tmp_path, text):
    assert xy(read_points(save(tmp_path, text))).tolist() == [[10, 44]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat_deg,lat_min,lon_deg,lon_min\n44,75,10,0", "row 2 has lat_min = '75'"),
        ("lat_deg,lat_min,lon_deg,lon_min\n44,-5,10,0", "row 2 has lat_min = '-5'"),
        ("lat_deg,lat_min,lon_deg,lon_min\n44,half,10,0", "row 2 has lat_min = 'half'"),
        ("lat,lat_minutes,lon\n44.1,50,10", "has a fraction already"),
        ("lat (°S),lon\n33,10\n-2,10", "row 3.*could mean N or S"),
        ("lat,lon,lon_hem\n33,70,O", "Write E or W"),
        ("lat,NS,lon\n-33,N,10", "other hemisphere"),
        ("lat,NS,lon\n33,S,10\n34,,10", "row 3.*not a hemisphere"),
        ("lat (dd.mmss),lon (dd.mmss)\n44.3000,10.4500", "minutes after the decimal point"),
        ("x,y,xy_unit\n500,6650,km\n500,6650,", "row 3.*not a unit"),
    ],
)
def test_contradictions_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_points(save(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat_deg,north_minutes,lon_deg\n44,30,10", "only whole degrees"),
        ("lat (N),lon (O)\n44,10", "read as east"),
        ("lat,lon,lat_min\n44,10,43.5", "minutes or a minimum"),
        ("lat_deg,lat_min,lon_deg\n44,,10", "no minutes in row 2"),
    ],
)
def test_a_doubtful_heading_gets_a_warning(tmp_path, text, message):
    with pytest.warns(GeopointsWarning, match=message):
        assert xy(read_points(save(tmp_path, text))).tolist() == [[10, 44]]


def test_minutes_on_one_axis_settle_the_other(tmp_path):
    path = save(tmp_path, "lat,lat_min,lon,lon_min\n44,30,10,9")
    assert xy(read_points(path)).tolist() == [[10.15, 44.5]]


@settings(max_examples=30)
@given(st.lists(st.integers(-5000, 5000) | st.integers(-324_000, 324_000), min_size=1, max_size=4))
def test_any_angle_survives_as_columns(tmp_path_factory, seconds):
    text = "lon,lat_deg,lat_min,lat_sec\n" + "".join(
        f"1,{'-' if s < 0 else ''}{abs(s) // 3600},{abs(s) // 60 % 60},{abs(s) % 60}\n"
        for s in seconds
    )
    frame = pd.read_csv(io.StringIO(text), dtype=str)
    for source in (save(tmp_path_factory.getbasetemp(), text), frame):
        np.testing.assert_allclose(read_points(source).geometry.y * 3600, seconds, atol=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "Easting (km),Northing [km]\n512.5,6650.25",
        "x [1000 m],y [1000 m]\n512.5,6650.25",
        "x_km,y_km\n512.5,6650.25",
        "x,y\nkm,km\n512.5,6650.25",
        "x,y,xy_unit\n512.5,6650.25,km\n512500,6650250,m",
        "x,y,unit,rain\n512500,6650250,mm,31",
        "x,y,unit,rain\n512500,6650250,mm,31\n512500,6650250,kg,2",
        "rain,x,y,unit\n31,512500,6650250,km",
        "unit,x,y\nft,512500,6650250",
        "x,y,map_unit\n512500,6650250,Km\n512500,6650250,Lo",
        "coord_units,x,y\nkilometres,512.5,6650.25",
        "x,y,height,unit\n512500,6650250,12,cm",
        "x,y,unit\n512500,6650250,North block",
        f"x (ft),y (ft)\n{512_500 / 0.3048},{6_650_250 / 0.3048}",
        f"x (US survey feet),y (ftUS)\n{512_500 * 3937 / 1200},{6_650_250 * 3937 / 1200}",
    ],
)
def test_units_become_those_of_the_crs(tmp_path, text):
    found = xy(read_points(save(tmp_path, text), crs=UTM))
    np.testing.assert_allclose(found, [[512_500, 6_650_250]] * len(found), rtol=1e-14)


def test_a_crs_in_feet(tmp_path):
    feet = read_points(save(tmp_path, "x (ft),y (ft)\n984250,196850"), crs=LONG_ISLAND_FEET)
    assert xy(feet).tolist() == [[984_250, 196_850]]
    metres = pd.DataFrame({"x (m)": [300_000], "y (m)": [60_000]})
    found = load_points(metres, argument="existing", fallback_crs=LONG_ISLAND_FEET).features
    np.testing.assert_allclose(xy(found), xy(feet), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "crs", "message", "x"),
    [
        ("x,y (km)\n512.5,6650", UTM, "only one", 512_500),
        ("x (km),y (km)\n512.5,6650", None, "converted to metres", 512_500),
        ("x,y,unit,dbh\n150,420,cm,31", None, "not applied", 150),
        ("x,y,unit\n150,420,cm", None, "converted", 1.5),
        ("x,y,unit\n512.5,6650.25,km\n512500,6650250,m", UTM, "literal=True", 512_500),
        ("unit,x,y,h\nkm,512.5,6650.25,3", UTM, "literal=True", 512_500),
        ("x,y,unit,h\n400,300,km,3", BRITISH_GRID, "literal=True", 400_000),
        ("x,y,unit,h\n1640000,21800000,ft,3", UTM, "literal=True", 499_872),
    ],
)
def test_a_doubtful_unit_gets_a_warning(text, crs, message, x):
    with pytest.warns(GeopointsWarning, match=message):
        assert xy(read_points(pd.read_csv(io.StringIO(text)), crs=crs))[0, 0] == x


def test_decimal_degrees_take_no_minutes_from_a_bare_heading(tmp_path):
    points = read_points(save(tmp_path, "lat,min,sec,lon,minutes\n44.5,7,9,10.25,50"))
    assert xy(points).tolist() == [[10.25, 44.5]]


@pytest.mark.parametrize(
    ("text", "crs"),
    [
        ("x,y,unit\n500,6000,km", UTM),
        ("x (km),y (km)\n500,6000", UTM),
        ("lon,lon_minutes,lat (S)\n10,30,44", None),
    ],
)
def test_literal_coordinates_are_the_numbers_in_their_columns(tmp_path, text, crs):
    found = xy(read_points(save(tmp_path, text), crs=crs, literal=True)).tolist()
    assert found == [[500, 6000] if crs else [10, 44]]


def test_what_we_wrote_is_not_converted_again(tmp_path):
    with pytest.warns(GeopointsWarning, match="converted"):
        points = read_points(save(tmp_path, "x,y,unit\n512.5,6650.25,km"), crs=UTM)
    again = read_points(write(points, tmp_path / "out.csv"))
    assert xy(again).tolist() == [[512_500, 6_650_250]]


@pytest.mark.parametrize(
    "text",
    [
        "lat_dms,lon_dms\n33.3015,70.1500\n33.0000,70.5959",
        "Lat (DDMMSS);Lon (DDDMMSS)\n33,3015 S;70,15 W",
        "Lat (degrees minutes seconds),Lon (degrees minutes seconds)\n33.3015,70.15",
        "Lat (D.MS),Lon (D.MS)\n33.3015,70.15",
        "Lat (deg.min),Lon (deg.min)\n33.30,70.15",
        "lat_dms,lon_dms\n33.6012,70.15" + "\n33.3015,70.15" * 10,
        "lat_dm,lon_dm\n-33.305,-70.15",
        "lat_dms,lon_dms\n33 45 15,70 50 00\n33.3015,70.15",
    ],
)
def test_minutes_packed_into_a_fraction_are_not_read_as_decimal_degrees(tmp_path, text):
    with pytest.raises(InputError, match="could be minutes"):
        read_points(save(tmp_path, text))


@pytest.mark.parametrize(
    "cells", ["33.75,70.25", "33 45 00,70 15 00", "33°45.0',70°15.0'", "33:45:00.0,70:15:00.0"]
)
def test_a_heading_of_minutes_over_cells_that_leave_no_doubt(tmp_path, cells):
    points = read_points(save(tmp_path, f"lat_dms,lon_dms\n{cells}"))
    np.testing.assert_allclose(xy(points), [[70.25, 33.75]])


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("Easting (chains),Northing (chains)", 66 * 0.3048),
        ("x [link],y [link]", 0.66 * 0.3048),
        ("x_rods,y_rods", 16.5 * 0.3048),
        ("x (nautical miles),y (nautical miles)", 1852),
        ("x,y\ninches,inches", 0.3048 / 12),
        ("x (hm),y (hm)", 100),
        ("x (n. mi.),y (sea miles)", 1852),
        ("x (NM),y (NM)", 1852),
        ("UTM E (mi),UTM N (mi)", 1609.344),
        ("x (in),y (in.)", 0.0254),
        ("x (ch),y (chs)", 20.1168),
        ("x (1000 ft),y (thousands of feet)", 304.8),
        ("x (x1000 m),y (kms)", 1000),
        ("x (10³ m),y (1 000 m)", 1000),
        ("x (UTM 33N),y (UTM 33N)", 1),
        ("x (±10 m),y (±10 m)", 1),
    ],
)
def test_rare_units_of_length(tmp_path, header, metres):
    points = read_points(save(tmp_path, f"{header}\n3000,9000"), crs=UTM)
    np.testing.assert_allclose(xy(points), [[3000 * metres, 9000 * metres]])


def test_a_chain_is_the_crs_s_own_chain(tmp_path):
    borneo = 29871  # In Sears's chains.
    points = read_points(save(tmp_path, "x (chains),y (chains)\n30000,25000"), crs=borneo)
    assert xy(points).tolist() == [[30000, 25000]]


@pytest.mark.parametrize("unit", ["100 m", "10 km", "0.1 km", "vara", "dam"])
def test_brackets_that_may_hold_another_unit(tmp_path, unit):
    with pytest.warns(GeopointsWarning, match=rf"\({unit}\) may be the unit"):
        read_points(save(tmp_path, f"x ({unit}),y ({unit})\n500,6000"), crs=UTM)
