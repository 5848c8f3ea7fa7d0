"""Wherever the disk fills, a write gives the whole file or an error that names the disk."""

import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import pytest
from support import SAMPLE_DATA, first_is_quick

import geopoints as gp

resource = pytest.importorskip("resource", reason="needs a limit on the size of files")
FOREST = SAMPLE_DATA / "forest.gpkg"
PAGE = 4096
CONTENTS = {
    "points": lambda: gp.uniform(300, FOREST, keep=True, rng=1),
    "stands": lambda: gp.sample(FOREST, 9, unit="feature", rng=1),
    "raster": lambda: gp.Raster(np.random.default_rng(1).random((40, 40)), (0, 0, 9, 9), 32633),
}


@contextmanager
def files_of_at_most(size):
    """Python ignores the signal for this limit, so a write fails as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def content_of(path):
    if path.suffix == ".gpkg":  # It holds the time at which it was written.
        with closing(sqlite3.connect(path)) as database:
            return sorted(database.execute("SELECT name FROM sqlite_master"))
    # A shapefile's table starts with the date. A last line feed or end mark is optional.
    return {file.name: file.read_bytes().rstrip(b"\n\x1a")[4:] for file in path.parent.iterdir()}


@first_is_quick(
    "name",
    [
        *(f"points.{end}" for end in ("gpkg", "shp", "fgb", "geojson", "parquet", "csv", "gpx")),
        *(f"stands.{end}" for end in ("gpkg", "shp", "fgb", "geojson", "parquet")),
        *("points.kml", "raster.tif"),
    ],
)
def test_a_full_disk_is_an_input_error_and_leaves_nothing(name, tmp_path):
    content = CONTENTS[name.partition(".")[0]]()
    whole = content_of(path := gp.write(content, tmp_path / name))
    largest = max(file.stat().st_size for file in tmp_path.iterdir())
    step = PAGE if path.suffix == ".gpkg" else largest // 12
    for size in [0, 10, *range(100, largest, step), largest - 1]:
        for file in tmp_path.iterdir():
            file.unlink()
        try:
            with files_of_at_most(size):
                gp.write(content, path)
        except gp.InputError as error:
            assert "disk has room" in error.remedy
            assert not list(tmp_path.iterdir())
        else:
            assert content_of(path) == whole
