import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from sample_layers import polygons, save, stands

import geopoints as gp
from geopoints._io.read import database

WRITER = """
import os, sqlite3, sys
database = sqlite3.connect(sys.argv[1], timeout=0, isolation_level=None)
database.executescript(sys.argv[2])
os._exit(0)
"""


def elsewhere(path, script):
    command = [sys.executable, "-S", "-c", WRITER, path, script]
    return subprocess.run(command, capture_output=True, text=True).stderr


@pytest.fixture
def path(tmp_path):
    return save(stands(), tmp_path / "a.gpkg")


def test_the_callers_own_lock_survives_a_read(path):
    with closing(sqlite3.connect(path, isolation_level=None)) as mine:
        mine.execute("BEGIN IMMEDIATE")
        assert len(polygons(path).features) == 3
        assert "locked" in elsewhere(path, "BEGIN IMMEDIATE")


def test_a_killed_write_is_undone(path):
    script = "PRAGMA cache_size = 1; BEGIN; DELETE FROM a; CREATE TABLE b AS SELECT zeroblob(1e6)"
    assert not elsewhere(path, script) and Path(f"{path}-journal").stat().st_size
    assert len(polygons(path).features) == 3
    assert list(path.parent.iterdir()) == [path]


def test_commits_in_a_log_are_read_and_no_log_is_left(path):
    with closing(sqlite3.connect(path, isolation_level=None)) as mine:
        mine.executescript("PRAGMA journal_mode = WAL; DELETE FROM a WHERE age = 10")
        assert polygons(path).features["age"].tolist() == [50, 90]
    assert len(polygons(path).features) == 2
    assert list(path.parent.iterdir()) == [path]


def test_a_locked_file_is_not_called_damaged(path, monkeypatch):
    monkeypatch.setattr(database, "_WAIT", 0)
    with closing(sqlite3.connect(path, isolation_level=None)) as mine:
        mine.execute("BEGIN EXCLUSIVE")
        with pytest.raises(gp.InputError, match="a write to it is unfinished") as caught:
            polygons(path)
    assert caught.value.argument == "win"
