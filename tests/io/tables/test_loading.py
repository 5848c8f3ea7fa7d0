import numpy as np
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
    middle = (count - 1) // 2
    ending = ending.format(mean=f"{500_000 + middle},6000000,{middle}", n=count)
    (folder / "plots.csv").write_text("\n".join(["id,x,y,h", *lines, ending]), encoding="utf-8")
    with pytest.warns(gp.GeopointsWarning) as caught:
        points = gp.read_points(folder / "plots.csv", crs=32633)
    return len(points) - count, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("count", [5, 2001], ids=["row by row", "in bulk"])
@pytest.mark.parametrize(
    ("ending", "extra", "message"),
    [
        ("Mean,{mean}\nSource: survey 2020,,,\n", 0, "'Mean', which sums up"),
        ("Mean,{mean}\nn,{n},{n},{n}\n", 0, "'n', which sums up"),
        ("Sum (n=5),{mean}\n", 0, "which sums up"),
        ("Avg.,{mean}\n", 0, "'Avg.', which sums up"),
        ("Mean of plots,{mean}\n", 0, "'Mean of plots', which sums up"),
        ("Mean,{mean}\nP90,500004,6000000,4\n", 2, "'Mean', is read as data"),
        ("Mean,500040,6000000,77\n", 1, "'Mean', is read as data, but looks like a summary"),
        ("Total,999999,6000000,\nSource: us,,,\n", 1, "'Total', is read as data, but looks"),
        (",{mean}\n", 1, "which has no id, is read as data, but looks like a summary"),
        ("last,500009,600", 1, "may be cut off"),
    ],
)
def test_the_last_rows_add_no_place_in_silence(tmp_path, count, ending, extra, message):
    found, warned = plots_and(tmp_path, count, ending)
    assert found == extra and message in warned


NAMED_SITES = "site_id,weight,v\nOak hill,100,5\nFen,100,15\nLong ride,200,40\nMill,100,20\n"


@pytest.mark.parametrize("ending", ["Total,400,60", "Average,130,22", "Total,,60", ",500,80"])
def test_a_summary_that_would_count_as_a_site_gets_a_warning(tmp_path, ending):
    (path := tmp_path / "sites.csv").write_text(f"{NAMED_SITES}{ending}\n")
    with pytest.warns(gp.GeopointsWarning, match="row 6.*looks like a summary.*literal=True"):
        assert len(read_plain_table(path, "sites")) == 5
    assert len(read_plain_table(path, "sites", literal=True)) == 5


@pytest.mark.parametrize("ending", ["Total,100,38", "SE,125,20", ",130,22", "Total,,"])
def test_a_last_site_that_is_like_the_others_gets_none(tmp_path, ending):
    (path := tmp_path / "sites.csv").write_text(f"{NAMED_SITES}{ending}\n")
    assert len(read_plain_table(path, "sites")) == 5


def test_a_total_that_was_added_to_our_own_file_or_a_dataframe(tmp_path):
    table = pd.DataFrame({"id": ["p1", "p2", "p3"], "lon": [1.0, 2, 4], "lat": [5.0, 6, 8]})
    path = gp.write(gp.read_points(table), tmp_path / "plots.csv")
    path.write_text(path.read_text() + "Total,7,19\n")
    for source in (path, pd.read_csv(path)):
        with pytest.warns(gp.GeopointsWarning, match="'Total', is read as data"):
            gp.read_points(source)


def field_ids(folder, text, **options):
    (folder / "field.csv").write_text(text, encoding="utf-8")
    found = read_plain_table(folder / "field.csv", "data", expect="site_id", **options)
    return " ".join(found["site_id"].fillna("-"))


FIELD = "site_id;year;volume;trees\nA;2024;10,4;3\nB;2024;20,4;4\nC;2024;35,4;9\n"


@pytest.mark.parametrize(
    "ending",
    [
        "Total;;66,2;16",
        "Total;2024;66,3;",  # with digits that the spreadsheet did not export
        "Mean;2024;22,1;5",
        "Total;3;22,07;16",
        "Median;;20,4;",
        "SD;;12,58;3,21\nSE;;7,26;1,86\nCV;;57;60",
    ],
)
def test_a_row_is_a_summary_if_its_numbers_show_it(tmp_path, ending):
    with pytest.warns(gp.GeopointsWarning, match="sums up the rows above. To keep it, use literal"):
        assert field_ids(tmp_path, FIELD + ending) == "A B C"


@pytest.mark.parametrize(
    "ending",
    [
        "SE;2024;18,0;5\nN;2024;12,5;2",
        "Total;2024;30,1;7",
        "Total;;;",
        "Mean;2024;22,4;",
        "Mean;2024;30,1;5",  # One of two numbers agrees by chance.
        "N;2024;;3",  # So does the only one.
        "#4;;;",
    ],
)
def test_a_label_alone_is_no_evidence(tmp_path, ending):
    labels = [line.split(";")[0] for line in ending.splitlines()]
    assert field_ids(tmp_path, FIELD + ending).split() == ["A", "B", "C", *labels]


@pytest.mark.parametrize("digits", [0, 2])
def test_summaries_of_digits_that_were_not_exported(tmp_path, digits):
    rng = np.random.default_rng(1)
    for label, statistic in [("Mean", np.mean), ("Total", np.sum)] * 20:
        values = rng.uniform(0, 5000, 5)
        cells = zip([*"ABCDE", label], [*values, statistic(values)], strict=True)
        text = "site_id,volume\n" + "".join(f"{name},{v:.{digits}f}\n" for name, v in cells)
        with pytest.warns(gp.GeopointsWarning, match="sums up"):
            assert field_ids(tmp_path, text) == "A B C D E"


def test_a_total_below_subtotals(tmp_path):
    rows = "Subtotal;;66,2;16\nD;2024;1,5;1\nE;2024;2,5;2\nSubtotal;;4,0;3\nTotal;;70,2;19"
    with pytest.warns(gp.GeopointsWarning, match="sums? up the rows above") as caught:
        assert field_ids(tmp_path, FIELD + rows) == "A B C Subtotal D E"
    assert "row 5, 'Subtotal', is read as data" in str(caught[0].message)


@pytest.mark.parametrize("first", ["P1,water,north", "N,m,", "north,,m"])
def test_a_first_row_with_an_id_is_data(tmp_path, first):
    assert len(field_ids(tmp_path, f"site_id,a,b\n{first}\nP2,3,\nP3,4,5\n").split()) == 3


def test_a_row_of_units_with_other_words_is_named(tmp_path):
    with pytest.warns(gp.GeopointsWarning, match="row 2 is read as the columns' units.*literal"):
        assert field_ids(tmp_path, "site_id,height\ntext,m\nP1,3\n") == "P1"


def test_literal_keeps_every_row(tmp_path):
    text = "sep=,\nsite_id,h\n,m\nA,1\n\n# a note,\nB,2\nsite_id,h\nTotal,3\n"
    with pytest.warns(gp.GeopointsWarning, match="sums up"):
        assert field_ids(tmp_path, text) == "A B"
    assert field_ids(tmp_path, text, literal=True) == "- A # a note B site_id Total"
    with pytest.raises(InputError, match="row 2 has 2 cells"):
        field_ids(tmp_path, "Title\nsite_id,h\nA,1", literal=True)
    with pytest.raises(InputError, match="True or False"):
        field_ids(tmp_path, text, literal="no")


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


def test_a_mean_directly_below_the_header_gets_a_warning(tmp_path):
    rows = "id,lon,lat\nMean,15.25,60.25\na,15.1,60.1\nb,15.2,60.2\nc,15.3,60.3\nd,15.4,60.4\n"
    (tmp_path / "plots.csv").write_text(rows)
    with pytest.warns(gp.GeopointsWarning, match="summary of the rows below"):
        assert len(gp.read_points(tmp_path / "plots.csv")) == 5
