import math
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import xy

from geopoints import InputError, read_points, write
from geopoints._io.tables import loading

CELLS = [
    *("", "NA", "nan", "-", "0", "-0", "7", "-12", "007", "+47", "1E5", "1e-05", "1.5e+20", "inf"),
    *("1.5", "1.10", "-0.0", "1.234", "0.234", "1234.567", ".5", "5.", "1.2.3", "1,5", "1,234"),
    *("0.30000000000000004", "9007199254740993", "2024-01-31", "1 234", " 3", "4 ", "TRUE"),
    *(
        "oak",
        " Å ",
        "#",
        "Total",
        "x",
        '"',
        '""',
        '"a,b"',
        '"a;b"',
        '"7"',
        '5"',
        '"a""b"',
        '"a\nb"',
    ),
]


def outcome(path, threshold, **options):
    with (
        mock.patch.object(loading, "_BULK_CHARACTERS", threshold),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        try:
            points = read_points(path, **options)
        except InputError as error:
            return pd.DataFrame(), str(error)
    told = [str(warning.message) for warning in caught]
    return pd.DataFrame(points).drop(columns="geometry"), (xy(points).tobytes(), told)


def assert_both_paths_agree(path, text=None, **options):
    if text is not None:
        path.write_bytes(text.encode())
    quick, careful = outcome(path, 0, **options), outcome(path, math.inf, **options)
    assert quick[1] == careful[1]
    pd.testing.assert_frame_equal(quick[0], careful[0], check_exact=True)


@pytest.mark.parametrize("cell", CELLS)
def test_one_odd_cell_in_each_kind_of_column(tmp_path, cell):
    text = f"x;y;n;h;v;note\n500100;6650200;1;2.5;1.234;a\n500300;6650400{f';{cell}' * 4}\n"
    assert_both_paths_agree(tmp_path / "a.csv", text, crs=32633)
    assert_both_paths_agree(tmp_path / "a.csv", f"lon,lat,n\n1.5,2,3\n{cell},4,5\n")


@pytest.mark.slow
@settings(max_examples=150)
@given(st.data(), st.sampled_from(",;\t"), st.sampled_from(".,"), st.sampled_from(["\n", "\r\n"]))
def test_both_paths_agree_on_any_table(tmp_path_factory, data, delimiter, mark, ending):
    number = st.floats(-90, 90).map(lambda value: repr(value).replace(".", mark))
    kinds = [number, st.integers(-99, 99).map(str), st.sampled_from(["", f"1{mark}234"])]
    columns = [data.draw(st.sampled_from(kinds)) for _ in range(4)]
    rows = data.draw(st.lists(st.tuples(*columns).map(list), min_size=1, max_size=5))
    for cell in data.draw(st.lists(st.sampled_from(CELLS), max_size=2)):
        data.draw(st.sampled_from(rows))[data.draw(st.integers(0, 3))] = cell
    header, crs = data.draw(st.sampled_from([("a lon lat id", 4326), ("a x y b", 3857)]))
    odd = data.draw(
        st.sampled_from([None, None, [], [""] * 4, ["# a", "", "", ""], header.split()])
    )
    if odd is not None:
        rows.insert(data.draw(st.integers(0, len(rows))), odd)
    text = ending.join(delimiter.join(row) for row in [["Title"], header.split(), *rows])
    assert_both_paths_agree(tmp_path_factory.getbasetemp() / "a.csv", text, crs=crs)


@pytest.mark.parametrize(
    "dialect", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "na_rep": "NA"}]
)
def test_a_regular_table_is_not_read_row_by_row_and_keeps_every_bit(tmp_path, dialect):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"lon": rng.normal(0, 1, 1000) ** 3, "lat": rng.uniform(-90, 90, 1000)})
    frame["count"] = pd.array([None, *range(999)], dtype="Int64")
    frame["note"] = ['a, "b"; c', "007"] * 500
    frame.to_csv(tmp_path / "a.csv", index=False, **dialect)
    with mock.patch.object(loading, "_with_rows", side_effect=AssertionError):
        points = read_points(tmp_path / "a.csv")
    pd.testing.assert_frame_equal(pd.DataFrame(points[list(frame)]), frame, check_exact=True)


def test_both_paths_agree_on_our_own_files(tmp_path):
    columns = {"code": ["12", "3"], "real": [1.0, np.nan], "sum": ["=1", None], "n": [1, 2]}
    points = read_points([(15.5, 60), (16, 61)], crs=4326).assign(**columns)
    assert_both_paths_agree(write(points, tmp_path / "a.csv"))
