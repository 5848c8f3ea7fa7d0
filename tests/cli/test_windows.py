"""What differs on Windows: the expansion of arguments, code pages, and files that are held."""

import io
import os
import sys
from pathlib import Path

import pytest
import shapely
from geopandas import GeoDataFrame
from support import run_cli

import geopoints as gp
from geopoints._cli import main

WINDOWS = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


@pytest.fixture(autouse=True)
def stands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    boxes = shapely.box([5e5, 5e5 + 100], 6e6, [5e5 + 100, 5e5 + 200], 6e6 + 100)
    GeoDataFrame({"type": ["森林", "草地"]}, geometry=boxes, crs=32633).to_file("stands.gpkg")


def redirected(monkeypatch, line):
    """What the program prints to a file on a western European Windows."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.delenv("PYTHONIOENCODING", raising=False)
        patch.setattr(sys, "argv", ["geopoints", *line.split()])
        patch.setattr(sys, "stdout", stream)
        patch.setattr("signal.signal", lambda *_: None)
        patch.setattr(main._LazyGroup, "owns_process", False)
        main.main()
    stream.flush()
    return stream.buffer.getvalue()


def test_redirected_output_is_utf_8(monkeypatch):
    printed = redirected(monkeypatch, "sample stands.gpkg --n 4 --by type -o a.csv")
    assert "森林" in printed.decode("utf-8")


def test_a_name_with_brackets_is_that_name(monkeypatch):
    Path("plan1.csv").write_text("mine")
    redirected(monkeypatch, "simulate uniform stands.gpkg --n 7 -o plan[1].csv --overwrite")
    assert (Path("plan1.csv").read_text(), len(gp.read_points("plan[1].csv"))) == ("mine", 7)


def test_the_home_folder_variables_and_wildcards_are_expanded(monkeypatch):
    monkeypatch.setenv("DATA", "there")
    for name in ("a1.csv", "a[1]x.csv"):
        Path(name).touch()
    expected = {
        "~/a.csv": os.path.expanduser("~") + "/a.csv",  # noqa: PTH111
        "$DATA/a.csv": "there/a.csv",
        "st*.gpkg": "stands.gpkg",
        "a[1]?.csv": "a[1]x.csv",
    } | {word: word for word in ("a[1].csv", "a$DATA", "$$", "name LIKE %DATA%", "none*")}
    if sys.platform == "win32":
        expected[r"%DATA%\a.csv"] = r"there\a.csv"
    assert {word: main._expanded_for_windows(word) for word in expected} == {
        word: [result] for word, result in expected.items()
    }


@WINDOWS
@pytest.mark.parametrize("held", ["a.csv", "a.csv.json", "a.shp", "a.dbf", "a.html"])
def test_a_file_that_another_program_holds_stops_everything(held):
    words = "sample stands.gpkg --n 4 -o a.csv -o a.shp -o b.gpkg --report a.html --overwrite"
    assert run_cli(*words.split()).exit_code == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with Path(held).open("rb"):
        assert "Nothing was changed" in run_cli(*words.split()).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
