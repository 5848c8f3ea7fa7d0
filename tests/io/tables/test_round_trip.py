"""Any table that pandas writes comes back whole. A warning fails the test, as in every test."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import xy

from geopoints import read_points
from geopoints._io.tables.loading import read_plain_table

# The one warning allowed is true: a last site with such a name does look like a summary.
pytestmark = pytest.mark.filterwarnings("ignore:.*'(Total|mean|Sum)', is read as data, but looks")

IDS = [
    "SE",
    "N",
    "S",
    "Total",
    "mean",
    "Sum",
    "Max",
    "count",
    "m",
    "km",
    "north",
    "#1",
    "P1",
    "007",
]
WORDS = [*IDS, "mm", "ft", "deg", "min", "%", "W", "x", "lat", "WGS84", "oak"]
HEADINGS = ["unit", "units", "datum", "zone", "min", "sec", "minutes", "note", "n", "total", "dir"]
PIECES = [*'",;\t|\n #', "\r\n", '""', "oak", "é", "5", "12.5", '6" pipe', "\nP9,15.2,60.2,a"]
# A note starts and ends with a letter: padding is trimmed, and the text 5 is written as 5 is.
NOTES = st.lists(st.sampled_from(PIECES), max_size=6).map(lambda some: f"a{''.join(some)}z")
FORMATS = [
    {"sep": sep, "decimal": mark, "quoting": quoting}
    for sep in ",;\t|"
    for mark in ".,"
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
]


@st.composite
def tables(draw, coordinates):
    """Sites with ids and attributes, in any order of columns. The first column may be the index."""
    count = draw(st.integers(1, 7))

    def column(cells, **rules):
        return draw(st.lists(cells, min_size=count, max_size=count, **rules))

    # Measured values have too many digits to sum up the rows above by chance, and show their
    # decimal mark, which 1,234 alone does not.
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    columns = {"site_id": column(st.sampled_from(IDS), unique=True)}
    for name, (low, high) in coordinates.items():
        columns[name] = rng.uniform(low, high, count)
    for name in draw(st.lists(st.sampled_from(HEADINGS), max_size=4, unique=True)):
        kind = draw(st.sampled_from(["word", "same word", "note", "count", "measure", "flag"]))
        cells = {
            "word": st.sampled_from(WORDS),
            "same word": st.just(draw(st.sampled_from(WORDS))),
            "note": NOTES,
            "count": st.integers(0, 9),
            "measure": st.sampled_from([1.234, 0.5, 30.0, 1250.75, -2.5e-7]),
            "flag": st.booleans(),
        }[kind]
        columns[name] = pd.array(column(cells | st.none()))
    order = draw(st.permutations(list(columns)))
    if draw(st.booleans()):
        order = list(columns)
    return pd.DataFrame(columns)[order]


def saved(frame, folder, dialect, index):
    if dialect is None:
        # A workbook stores a line break as one character.
        frame = frame.replace("\r\n", "\n", regex=True)
        frame.to_excel(path := folder / "sites.xlsx", index=index)
    else:
        frame.to_csv(path := folder / "sites.csv", index=index, **dialect)
    return path, frame


def cells(frame):
    """Each column's values, with floats to the 12 digits that any format keeps."""
    return {
        name: [
            None if pd.isna(cell) else float(f"{cell:.12g}") if isinstance(cell, float) else cell
            for cell in column.astype(object)
        ]
        for name, column in frame.items()
    }


DIALECTS = st.none() | st.sampled_from(FORMATS) | st.sampled_from(FORMATS[::2])
PLACES = {
    4326: {"lon": (-170, 170), "lat": (-80, 80)},
    32633: {"x": (400_000, 520_000), "y": (6_000_000, 6_700_000)},
}


@pytest.mark.slow
@settings(max_examples=100)
@given(st.data(), st.sampled_from(list(PLACES)), DIALECTS, st.booleans(), st.booleans())
def test_points_come_back_whole(tmp_path_factory, data, crs, dialect, index, literal):
    frame = data.draw(tables(PLACES[crs]))
    path, frame = saved(frame, tmp_path_factory.getbasetemp(), dialect, index)
    points = read_points(path, crs=None if crs == 4326 else crs, literal=literal)
    assert cells(points.iloc[:, int(index) : -1]) == cells(frame)
    np.testing.assert_allclose(xy(points), frame[list(PLACES[crs])], rtol=1e-14)


@pytest.mark.slow
@settings(max_examples=100)
@given(
    tables({"volume": (0, 500), "height": (0, 40)}),
    DIALECTS,
    st.booleans(),
    st.sampled_from(["site_id", None]),
)
def test_field_data_comes_back_whole(tmp_path_factory, frame, dialect, index, expect):
    path, frame = saved(frame, tmp_path_factory.getbasetemp(), dialect, index)
    found = read_plain_table(path, "data", expect=expect)
    assert cells(found.iloc[:, int(index) :]) == cells(frame)
