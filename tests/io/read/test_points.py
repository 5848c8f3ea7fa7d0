import csv
import io
import warnings

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SAMPLE_DATA, xy

from geopoints import GeopointsWarning, InputError, read_points
from geopoints._io.read.points import load_points

UTM = "EPSG:32633"
CLEAN = "plot,x,y,height\n007,500100.5,6650200.25,1.5\nÅ2,500300,6650400.75,\n"
POINTS = [[500100.5, 6650200.25], [500300, 6650400.75]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def table(folder, content, name="plots.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n", "\n,,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", " , ")),
        EUROPEAN,
        EUROPEAN.replace(";", "\t"),
        "sep=;\n" + EUROPEAN,
        EUROPEAN.replace("500100", "500.100").replace("6650200", "6\xa0650\xa0200"),
        CLEAN.replace("500100.5", '"500,100.5"'),
        "Plots of 2024\nsurveyed in x, y\n\n" + CLEAN,
        "Plots,x,y\n" + CLEAN + "# the end\n",
        CLEAN.replace("x,y", "Easting (m),NORTHING (m)"),
        CLEAN.replace("height\n", "height\n,[m],[m],m2\n"),
        CLEAN.replace("height\n", "height\n,-,-,-\n"),
        CLEAN.replace("500300", "\uff15\uff10\uff10300"),
        CLEAN.replace("x,y", "POINT_X,POINT_Y"),
        CLEAN.replace("75,\n", "75,NA"),
        CLEAN.replace("75,\n", "75\n\x1a"),
    ],
)
def test_a_table_as_people_save_it(tmp_path, content):
    points = read_points(table(tmp_path, content), crs=UTM)
    assert xy(points).tolist() == POINTS
    assert points["plot"].tolist() == ["007", "Å2"]
    np.testing.assert_array_equal(points["height"], [1.5, np.nan])


def test_a_code_page_is_guessed_aloud_or_named(tmp_path):
    with pytest.warns(GeopointsWarning, match="row 3.*Windows-1252"):
        assert read_points(table(tmp_path, CLEAN.encode("cp1252")), crs=UTM)["plot"][1] == "Å2"
    path = table(tmp_path, CLEAN.replace("Å", "Ł").encode("cp1250"))
    assert read_points(path, crs=UTM, encoding="cp1250")["plot"][1] == "Ł2"
    for encoding, message in [("utf-8", "not utf-8 text"), ("klingon", "not a known encoding")]:
        with pytest.raises(InputError, match=message):
            read_points(path, encoding=encoding)


@pytest.mark.parametrize(
    "content",
    [
        "Latitude,Longitude\n60.125,-15.5",
        "LAT;LONG\n60,125;−15,5",
        "lat lon\n 60.125   -15.5 ",
        "decimalLatitude,decimalLongitude\n60.125° N,15.5°W",
        "lat\tlng\nN 60°07'30\"\tW 15° 30'",
    ],
)
def test_lon_and_lat_are_wgs84(tmp_path, content):
    points = read_points(table(tmp_path, content))
    assert (xy(points).tolist(), points.crs) == ([[-15.5, 60.125]], "EPSG:4326")
    assert read_points(table(tmp_path, content), crs=4258).crs == "EPSG:4258"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("title\n\nlon,lat,n\n1,2,a\n\n,2,b\n,,c", "row 6 has no coordinates: lon.*fault: 1"),
        ("lon,lat\n1,2\nabout 3,4", "row 3 has lon = 'about 3'"),
        ("lon,lat\n1,2\n3,inf", "row 3 has lat = 'inf'"),
        ("lon,lat\n1 N,2 E", "row 2 has lon = '1 N'"),
        ("lon,lat\n45,120", "row 2.*cannot be a latitude.*swapped"),
        ("lon,lat\n15,5,60,1", "row 2 has 4 cells.*decimal commas"),
        ('lon,lat,note\n1,2,"open\n3,4,b\n', "row 2: a quotation mark"),
        ("x;y\n512,345;650,123", "row 2: 512,345 could mean 512.345 or 512345.*decimal="),
        ("x;y\n5000,5;6000\n5000.5;6000", 'row 3.*decimal mark ","'),
        ("x,y,easting,northing\n1,2,3,4", "more than one pair.*x= and y="),
        ("lon,lat,lon\n1,2,3", "more than one pair"),
        ("a;b\n1;2", "no coordinate columns.*columns are: a, b"),
        ("x,y\n15.1,60.2\n15.2,60.3", "could be degrees"),
        ("", "is empty"),
        (b"\x89PNG\0\0\0\x01\x02\x03" * 9, "not a text file"),
        (b"PK\x03\x04 cut short", "Excel workbook"),
    ],
)
def test_a_faulty_table_gets_its_cause_and_row(tmp_path, content, message):
    with pytest.raises(InputError, match=f"plots.csv.*{message}"):
        read_points(table(tmp_path, content))


def test_a_row_of_totals_is_not_a_point(tmp_path):
    with pytest.warns(GeopointsWarning, match="left out row 4, 'Total'"):
        points = read_points(table(tmp_path, CLEAN + "Total,1000400.5,13300601,1.5\n"), crs=UTM)
    assert xy(points).tolist() == POINTS


def test_grouped_digits_in_attributes(tmp_path):
    path = table(tmp_path, "x;y;volume;phone\n500100;6650200;1.300,25;+47 123\n500300;6650400;9;")
    points = read_points(path, crs=UTM)
    assert (points["volume"].tolist(), points["phone"][0]) == ([1300.25, 9], "+47 123")


def test_options_settle_what_is_ambiguous(tmp_path):
    path = table(tmp_path, "Ost;Nord\n512,345;650,123")
    for decimal, expected in [(",", [512.345, 650.123]), (".", [512345, 650123])]:
        points = read_points(path, x="ost", y="Nord", decimal=decimal, crs=UTM)
        assert xy(points).tolist() == [expected]
    with pytest.raises(InputError, match="go together"):
        read_points(path, x="Ost")


def test_of_two_pairs_the_crs_chooses(tmp_path):
    path = table(tmp_path, "x,y,lon,lat\n500000,6650000,15.5,60.5")
    assert xy(read_points(path)).tolist() == [[15.5, 60.5]]
    assert xy(read_points(path, crs=UTM)).tolist() == [[500000, 6650000]]


def test_crs_does_not_reproject_a_table_of_degrees():
    with pytest.raises(InputError, match="look like degrees"):
        read_points(SAMPLE_DATA / "plots.csv", crs=UTM)


def test_attribute_types(tmp_path):
    content = (
        "lon,lat,n,big,wet,plot_id,code,tag,note,note,geometry\n"
        '1,2,5,9007199254740993,TRUE,1.1,NA,1E5,"a,\nb",c,d\n'
        "1,2,,1,false,1.10,EU,2E5,,c,d\n"
    )
    points = read_points(table(tmp_path, content))
    assert points["n"].tolist() == [5, pd.NA]
    assert points["big"].tolist() == [2**53 + 1, 1]
    assert points["wet"].dtype == bool
    assert points.loc[0, ["plot_id", "code", "tag", "note"]].tolist() == [
        "1.1",
        "NA",
        "1E5",
        "a,\nb",
    ]
    assert list(points.columns[-3:]) == ["note_1", "geometry_1", "geometry"]


def test_excel(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "plots.xlsx"
    book.active.append(["Read me first"])
    sheet = book.create_sheet("2024")
    for row in [
        ["Plots"],
        [],
        ["plot", "X", "Y", "n"],
        [7, *POINTS[0], 1],
        [],
        ["b", "500300", "6650400,75", "2"],
    ]:
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(path)
    points = read_points(path, crs=UTM)
    assert xy(points).tolist() == POINTS
    assert (points["plot"].tolist(), points["n"].dtype) == (["007", "b"], np.int64)

    book.copy_worksheet(sheet).append(["c", None, 1])
    book.save(path)
    with pytest.raises(InputError, match="2 sheets with coordinates"):
        read_points(path, crs=UTM)
    with pytest.raises(InputError, match="row 7 has no coordinates"):
        read_points(path, crs=UTM, layer="2024 copy")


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


@settings(max_examples=120)
@given(
    rows=st.lists(
        st.tuples(st.floats(-180, 180), st.floats(-90, 90), st.text('ab ,;\t"é', max_size=6)),
        min_size=1,
        max_size=5,
    ),
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.booleans(),
)
def test_any_dialect_gives_the_same_points(
    tmp_path_factory, rows, delimiter, decimal, encoding, title
):
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows([["A survey"], []] * title + [["note", "Lon", "Lat"]])
    for *position, note in rows:
        writer.writerow([note, *(repr(value).replace(".", decimal) for value in position)])
    path = table(tmp_path_factory.getbasetemp(), text.getvalue().encode(encoding))
    points = read_points(path)
    assert xy(points).tolist() == [[lon, lat] for lon, lat, _ in rows]
    assert points["note"].fillna("").tolist() == [note.strip() for *_, note in rows]


PIECES = [
    *'xy,;\t\n\r" .-e019°#|é\0',
    "lon",
    "lat",
    "x,y\n",
    "lon;lat\n",
    "sep=",
    "1e999",
    "9" * 30,
]


@settings(max_examples=300)
@given(
    st.sampled_from([b"", b"x,y,z\n1,2,", b"lon\tlat\n", b"\xff\xfe"]),
    st.binary(max_size=30)
    | st.lists(st.sampled_from(PIECES), max_size=25).map("".join).map(str.encode),
)
def test_any_bytes_give_points_or_an_input_error(tmp_path_factory, start, rest):
    path = table(tmp_path_factory.getbasetemp(), start + rest)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GeopointsWarning)
        try:
            assert np.isfinite(xy(read_points(path))).all()
        except InputError as error:
            assert "plots.csv" in str(error)
