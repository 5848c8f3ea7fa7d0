import csv
import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SAMPLE_DATA, xy

from geopoints import GeopointsWarning, InputError, read_points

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
        ("title\n\nlon,lat,n\n1,2,a\n\n?,2,b\n?,?,c", "row 6 has lon = '.'.*fault: 1"),
        ("lon,lat,n\n,,a", "no coordinates in any row"),
        ('WKT\n"LINESTRING (0 0, 1 1)"', "must hold points"),
        ("lon,lat\n1,2\nabout 3,4", "row 3 has lon = 'about 3'"),
        ("lon,lat\n1,2\n3,inf", "row 3 has lat = 'inf'"),
        ("lon,lat\n1 N,2 E", "row 2 has lon = '1 N'"),
        ("lon,lat\n45,120", "row 2.*cannot be a latitude.*swapped"),
        ("lon,lat\n15,5,60,1", "row 2 has 4 cells.*decimal commas"),
        ("x;y\n512,345;650,123", "512,345 could mean 512.345 or 512345.*decimal="),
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
    with pytest.warns(GeopointsWarning, match=r"1 row with no coordinates \(row 7\)"):
        assert len(read_points(path, crs=UTM, layer="2024 copy")) == 2


@pytest.mark.slow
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


@pytest.mark.slow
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


def test_rows_without_coordinates_are_listed_and_left_out(tmp_path):
    path = table(tmp_path, "id,lon,lat\n1,10,44\n2,,\n\n3,NA,45\n4,11,46\nSource: a herbarium,,\n")
    with pytest.warns(GeopointsWarning, match=r"3 rows with no coordinates \(rows 3, 5, 7\)"):
        points = read_points(path)
    assert (points["id"].tolist(), xy(points).tolist()) == ([1, 4], [[10, 44], [11, 46]])
    frame = pd.DataFrame({"lon": [10, None], "lat": [44, 45], "n": [1, 2]}, index=["a", "b"])
    with pytest.warns(GeopointsWarning, match=r"\(row b\)"):
        assert read_points(frame)["n"].tolist() == [1]


@pytest.mark.parametrize(
    "header", ["location-long,location-lat", "plot_lon,plot_lat", "LONGITUDE_E,Latitude_WGS_84"]
)
def test_common_headings(tmp_path, header):
    path = table(tmp_path, f"{header},utm-easting,utm-northing\n15.5,60.5,500000,6650000")
    assert xy(read_points(path)).tolist() == [[15.5, 60.5]]


def test_the_usual_headings_win(tmp_path):
    path = table(tmp_path, "plot_lon,plot_lat,lon,lat\n1,2,15.5,60.5")
    assert xy(read_points(path)).tolist() == [[15.5, 60.5]]


@pytest.mark.parametrize(
    "notes", [['"Mill', '"Ford', "c"], ["a", "b", '"open'], ['"Big" oak', '5" pipe', '6" pipe']]
)
def test_a_quotation_mark_that_encloses_no_cell_is_text(tmp_path, notes):
    rows = "".join(f"{i},{note},{i},44\n" for i, note in enumerate(notes))
    points = read_points(table(tmp_path, "id,note,lon,lat\n" + rows))
    assert (points["note"].tolist(), points.geometry.x.tolist()) == (notes, [0, 1, 2])


@pytest.mark.parametrize(
    "rows",
    [
        'a,b,1,44\n",",2,44',
        'a,"Mill,1,44\n5",b,2,44',
        '",a,1,44\n",5" pipe,2,44',
        'the "old" road,"Mill,1,44\nb,pipe 5",2,44',
    ],
)
def test_ditto_and_inch_marks_join_nothing_in_a_file_that_is_not_valid(tmp_path, rows):
    with pytest.warns(GeopointsWarning, match="quotation mark.*literal=True"):
        points = read_points(table(tmp_path, "site,note,lon,lat\n" + rows))
    assert xy(points).tolist() == [[1, 44], [2, 44]]


@pytest.mark.parametrize(
    "rows", ['",a,1,44\n",b,2,44', 'a,"Mill,1,44\nb,pipe 5",2,44', '"a,b,0,44\na,b,1,44\n5",b,2,44']
)
def test_valid_quotes_around_what_looks_like_rows_get_a_warning(tmp_path, rows):
    path = table(tmp_path, "site,note,lon,lat\n" + rows)
    with pytest.warns(GeopointsWarning, match="in row 2 make one cell of lines"):
        assert xy(read_points(path)).tolist() == [[2, 44]]
    assert xy(read_points(path, literal=True)).tolist() == [[2, 44]]


@pytest.mark.parametrize("note", ["moved from\nP9,3,45,old", "was\nP9,3,45,old\nsee map"])
def test_a_note_that_quotes_a_row_is_no_point(tmp_path, note):
    points = read_points(table(tmp_path, f'id,lon,lat,note\nP1,1,44,"{note}"\nP2,2,44,\n'))
    assert (points["id"].tolist(), points["note"][0]) == (["P1", "P2"], note)


@pytest.mark.parametrize(
    ("heading", "count"), [("PlotID", 2), ("PLOTID", 2), ("treeNo", 2), ("Punkt", 10)]
)
def test_ids_that_differ_by_a_trailing_zero(tmp_path, heading, count):
    ids = [f"1.{number}" for number in (*range(1, count), 10)]
    path = table(tmp_path, f"{heading},lon,lat\n" + "".join(f"{each},1,44\n" for each in ids))
    assert read_points(path)[heading].tolist() == ids


@pytest.mark.parametrize("heading", ["humid", "volume per plot"])
def test_a_measurement_with_a_trailing_zero_is_a_number(tmp_path, heading):
    path = table(tmp_path, f"{heading},lon,lat\n1.1,1,44\n1.10,2,44")
    assert read_points(path)[heading].tolist() == [1.1, 1.1]


def test_na_among_the_numbers_of_a_sheet(tmp_path):
    columns = {"lon": 1, "lat": 44, "volume": [1.5, "NA"], "n": ["#N/A", 2], "code": ["NA", "EU"]}
    pd.DataFrame(columns).to_excel(tmp_path / "plots.xlsx", index=False)
    points = read_points(tmp_path / "plots.xlsx")
    np.testing.assert_array_equal(points["volume"], [1.5, np.nan])
    assert (points["n"].tolist(), points["code"].tolist()) == ([pd.NA, 2], ["NA", "EU"])


def test_a_line_break_in_quotes_is_part_of_the_cell(tmp_path):
    points = read_points(table(tmp_path, 'note,lon,lat\n"wet,\nsteep",1,44\nb,2,44'))
    assert points["note"].tolist() == ["wet,\nsteep", "b"]


@pytest.mark.parametrize(
    ("content", "volume"),
    [
        ("x;y;volume\n500100,5;6650200;1,234", 1.234),
        ("x;y;volume\n500100,5;6650200;1.234", 1234),
        ("x;y;volume;height\n500100;6650200;1,234;2,5", 1.234),
        ("x;y;volume\n500100;6650200;1,234\n500100;6650200;0,5", 1.234),
        ('x,y,volume\n500100.5,6650200,"1,234"', 1234),
        ('x,y,volume,visits\n500100,6650200,1.234,"1,2"', 1.234),
    ],
)
def test_other_numbers_settle_an_attributes_decimal_mark(tmp_path, content, volume):
    assert read_points(table(tmp_path, content), crs=UTM)["volume"][0] == volume


@pytest.mark.parametrize("x", ["500100", "500100.5"])
def test_an_ambiguous_attribute_stays_text(tmp_path, x):
    path = table(tmp_path, f"x;y;volume\n{x};6650200;1,234")
    with pytest.warns(GeopointsWarning, match="1,234 could mean 1.234 or 1234.*decimal="):
        assert read_points(path, crs=UTM)["volume"][0] == "1,234"
    assert read_points(path, crs=UTM, decimal=".")["volume"][0] == 1234


def test_points_as_wkt(tmp_path):
    text = "id|geom\n1|SRID=4326;POINT Z (15 60 9)\n2|\n3|SRID=4326;MULTIPOINT (1 2, 3 4)"
    path = table(tmp_path, text)
    with pytest.warns(GeopointsWarning, match=r"\(row 3\)"):
        points = read_points(path)
    assert xy(points).tolist() == [[15, 60], [1, 2], [3, 4]]
    assert (points["id"].tolist(), points.crs, points.has_z.any()) == (
        [1, 3, 3],
        "EPSG:4326",
        False,
    )
    frame = pd.DataFrame({"n": [1], "geometry": ["POINT (15 60)"]})
    assert list(read_points(frame, crs=4326).columns) == ["n", "geometry"]


def test_no_sheet_wins_by_its_name_or_position(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "plots.xlsx"
    for name, lon in [("Plot proposals", 1), ("Parking", 2)]:
        sheet = book.create_sheet(name)
        sheet.append(["lon", "lat"])
        sheet.append([lon, 44])
    book.save(path)
    with pytest.raises(InputError, match=r"Plot proposals, Parking.*layer="):
        read_points(path)
    assert xy(read_points(path, layer="Parking")).tolist() == [[2, 44]]


@pytest.mark.parametrize("code", [0, -9999])
def test_a_code_for_a_missing_position_gets_a_warning(tmp_path, code):
    path = table(tmp_path, f"x,y\n500100,6650200\n{code},{code}\n500300,6650400\n")
    with pytest.warns(GeopointsWarning, match=f"both coordinates are {code} in row 3"):
        read_points(path, crs=UTM)
    assert len(read_points(path, crs=UTM, literal=True)) == 3


def test_the_origin_among_other_points_is_a_place(tmp_path):
    assert len(read_points(table(tmp_path, "lon,lat\n0,0\n10,5\n20,-3\n"))) == 3
