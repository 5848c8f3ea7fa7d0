import openpyxl
import pyproj
import pytest
import shapely

from geopoints import InputError
from geopoints._io.tables.wkt import has_wkt, read_wkt

TRIANGLE = "POLYGON ((0 0, 1 0, 1 1, 0 0))"


def save(folder, text):
    (folder / "stands.csv").write_text(text, encoding="utf-8")
    return folder / "stands.csv"


@pytest.mark.parametrize(
    "text",
    [
        f'WKT,id\n"{TRIANGLE}",007\n,8\n',
        f"the_geom;id\n{TRIANGLE};007\n;8\n",
        f"Stands\n\nid\toutline\n007\t{TRIANGLE.lower()}\n8\tNULL\n",
    ],
)
def test_wkt_by_heading_or_content(tmp_path, text):
    table, shapes, crs = read_wkt(save(tmp_path, text))
    assert table.to_dict("list") == {"id": ["007", "8"]}
    assert (shapes[0].wkt, shapes[1], crs) == (TRIANGLE, None, None)
    assert has_wkt(tmp_path / "stands.csv")


def test_a_column_named_shape_need_not_be_wkt(tmp_path):
    assert not has_wkt(save(tmp_path, "x,y,shape\n1,2,point\n3,4,Polygon (large)\n"))


def test_the_crs_comes_from_the_cells_or_a_prj_file(tmp_path):
    (tmp_path / "stands.prj").write_text(pyproj.CRS(32633).to_wkt("WKT1_ESRI"))
    assert read_wkt(save(tmp_path, f"WKT\n{TRIANGLE}"))[2].to_epsg() == 32633
    assert read_wkt(save(tmp_path, f"geom\nSRID=3006;{TRIANGLE}"))[2].to_epsg() == 3006


def test_a_very_long_cell(tmp_path):
    circle = shapely.Point(0, 0).buffer(1, quad_segs=2000)
    shapes = read_wkt(save(tmp_path, f'id,WKT\n1,"{circle.wkt}"\n'))[1]
    assert len(circle.wkt) > 250_000 and shapes[0].equals_exact(circle, 1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,WKT\n1,POINT (1 2)\n\n2,POINT (1)", "row 4 has WKT = 'POINT \\(1\\)'"),
        ("id;WKT\n1;POINT (1 2)\n2;CIRCULARSTRING (0 0, 1 1, 2 0)", "row 3 has WKT"),
        ("WKT\nSRID=4326;POINT (1 2)\nSRID=3006;POINT (1 2)", "several SRIDs"),
        ("a,b\nPOINT (1 2),POINT (3 4)", "more than one column of WKT"),
        ("a,b\n1,2", "no column of geometry"),
    ],
)
def test_faults(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_wkt(save(tmp_path, text))


def test_wkt_in_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "stands.xlsx"
    sheet = book.create_sheet("stands")
    sheet.append(["age", "Shape"])
    sheet.append([40, TRIANGLE])
    book.save(path)
    assert has_wkt(path) and not has_wkt(path, "Sheet")
    table, shapes, _ = read_wkt(path)
    assert (table["age"].tolist(), shapes[0].wkt) == ([40], TRIANGLE)
