import openpyxl
import pandas as pd
import pytest

import geopoints as gp
from geopoints import InputError
from geopoints._io.tables.loading import read_plain_table
from geopoints._io.tables.values import ambiguous_number


@pytest.mark.parametrize("expect", ["site_id", None])
def test_a_field_sheet_with_a_title_and_units(tmp_path, expect):
    path = tmp_path / "field.csv"
    path.write_text("Field work\n\nsite_id;height;note\n;m;\n007;1,5;wet\n008;;\n", "utf-16")
    found = read_plain_table(path, "data", expect=expect)
    assert (found["site_id"].tolist(), found["height"][0]) == (["007", "008"], 1.5)


def test_the_expected_column_chooses_the_sheet(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "field.xlsx"
    book.active.append(["Read", "me"])
    sheet = book.create_sheet("June")
    for row in [["Field work"], ["Site ID", "trees"], ["P1", 4]]:
        sheet.append(row)
    book.save(path)
    found = read_plain_table(path, "data", expect="site_id")
    assert found.to_dict("list") == {"site_id": ["P1"], "trees": [4]}


@pytest.mark.parametrize(
    ("source", "message"),
    [(pd.DataFrame({"plot": [1]}), "no column 'site_id'.*are: plot"), (5, "not a table")],
)
def test_faults_name_the_argument(source, message):
    with pytest.raises(InputError, match=message) as caught:
        read_plain_table(source, "data", expect="site_id")
    assert caught.value.argument == "data"


def test_a_block_of_statistics_is_no_plot_but_a_lone_max_is(tmp_path):
    path, rows = tmp_path / "plots.csv", "id,lat,lon\nAda,33,70\nBo,34,71\n"
    path.write_text(rows + "Average,33.5,70.5\nMin,33,70\nMax,34,71\n")
    with pytest.warns(gp.GeopointsWarning, match="sums up"):
        assert gp.read_points(path)["id"].tolist() == ["Ada", "Bo"]
    path.write_text(rows + "Max,35,72\n")
    assert gp.read_points(path)["id"].tolist() == ["Ada", "Bo", "Max"]


def plots_and(folder, count, ending):
    lines = [f"p{at},{500_000 + at},6000000,{at}" for at in range(count)]
    (folder / "plots.csv").write_text("\n".join(["id,x,y,h", *lines, ending]), encoding="utf-8")
    with pytest.warns(gp.GeopointsWarning) as caught:
        points = gp.read_points(folder / "plots.csv", crs=32633)
    return len(points) - count, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("count", [5, 2000], ids=["row by row", "in bulk"])
@pytest.mark.parametrize(
    ("ending", "extra", "message"),
    [
        ("Mean,500002,6000000,2\nSource: survey 2020,,,\n", 0, "'Mean', which sums up"),
        ("Mean,500002,6000000,2\nn,5,5,5\n", 0, "'n', which sums up"),
        ("Sum (n=5),500002,6000000,2\n", 0, "which sums up"),
        ("Avg.,500002,6000000,2\n", 0, "'Avg.', which sums up"),
        ("Mean of plots,500002,6000000,2\n", 0, "'Mean of plots', which sums up"),
        ("Mean,500002,6000000,2\nP90,500004,6000000,4\n", 2, "'Mean', is read as data"),
        ("last,500009,600", 1, "may be cut off"),
    ],
)
def test_the_last_rows_add_no_place_in_silence(tmp_path, count, ending, extra, message):
    found, warned = plots_and(tmp_path, count, ending)
    assert found == extra and message in warned


def test_field_data_takes_the_reading_options(tmp_path):
    path = tmp_path / "field.csv"
    path.write_text("site_id;volume\nŁ1;1.250\nŁ2;980\n", "cp1250")
    with pytest.warns(gp.GeopointsWarning, match=r'decimal="," or decimal="\."\.$'):
        unsettled = read_plain_table(path, "data", encoding="cp1250")
    assert ambiguous_number(unsettled["volume"]) == "1.250 could mean 1.25 or 1250"
    found = read_plain_table(path, "data", encoding="cp1250", decimal=",", literal=True)
    assert found.to_dict("list") == {"site_id": ["Ł1", "Ł2"], "volume": [1250, 980]}
    with pytest.raises(InputError, match="layer= is for a file"):
        read_plain_table(found, "data", layer="June")
