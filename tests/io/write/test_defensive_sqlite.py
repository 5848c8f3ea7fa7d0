"""Every way to a GeoPackage, with SQLite in its defensive mode, as it is on macOS."""

import _sqlite3
import ctypes
import importlib
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from unittest import mock

import pyogrio
import pytest
import shapely
from support import SAMPLE_DATA, run_cli

import geopoints as gp
from geopoints._io.read.database import snapshot

FOREST = SAMPLE_DATA / "forest.gpkg"
SQLITE_DBCONFIG_DEFENSIVE = 1010


@pytest.fixture(autouse=True)
def defensive(tmp_path, monkeypatch):
    """SQLite calls an automatic extension for each new connection, and ours sets the mode."""
    monkeypatch.chdir(tmp_path)
    if sys.platform == "darwin":  # ctypes cannot call a variadic function there in this way.
        yield
        return
    module = getattr(_sqlite3, "__file__", None)
    library = ctypes.CDLL("sqlite3.dll" if sys.platform == "win32" else module)
    if not hasattr(library, "sqlite3_auto_extension"):
        pytest.skip("this Python hides its SQLite")

    @ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 3)
    def set_mode(database, *_):
        return library.sqlite3_db_config(
            ctypes.c_void_p(database), SQLITE_DBCONFIG_DEFENSIVE, 1, None
        )

    library.sqlite3_auto_extension(set_mode)
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute("CREATE VIRTUAL TABLE tree USING rtree(id, low, high)")
            with pytest.raises(sqlite3.OperationalError, match="may not be modified"):
                database.execute("DELETE FROM tree_node")
        yield
    finally:
        library.sqlite3_cancel_auto_extension(set_mode)


def assert_indexed(path, layer, count):
    """The index is sound, and GDAL finds through it the features that are in a box."""
    features = pyogrio.read_dataframe(path, layer=layer)
    with closing(sqlite3.connect(path)) as database:
        query = f"SELECT rtreecheck('rtree_{layer}_geom'), count(*) FROM rtree_{layer}_geom"
        assert database.execute(query).fetchone() == ("ok", count) == ("ok", len(features))
    left, bottom, right, top = features.total_bounds
    box = left, bottom, (left + right) / 2, top
    found = pyogrio.read_dataframe(path, layer=layer, bbox=box)
    assert len(found) == features.intersects(shapely.box(*box)).sum() > 0


@pytest.mark.parametrize("count", [2, 3000])
def test_a_layer_is_made_added_and_replaced(count):
    points = gp.uniform(count, FOREST, rng=1)
    gp.write(points, "a.gpkg")
    gp.write(points.to_crs("+proj=eqearth +datum=WGS84"), "a.gpkg", layer="b")
    assert_indexed("a.gpkg", "a", count)
    gp.write(gp.uniform(70, FOREST, rng=1), "a.gpkg", overwrite=True)
    assert_indexed("a.gpkg", "a", 70)
    assert_indexed("a.gpkg", "b", count)
    assert len(gp.replay("a.gpkg", layer="a")) == 70


def test_several_layers_whole_features_and_no_features():
    points, parents = gp.thomas("9/km2", 30, 5, FOREST, rng=1, return_parents=True)
    gp.write((points, parents), "a.gpkg")
    gp.write(gp.sample(FOREST, 6, unit="feature", rng=1), "a.gpkg", layer="stands")
    gp.write(points[:0], "a.gpkg", layer="none")
    for layer, count in {"a": len(points), "parents": len(parents), "stands": 6}.items():
        assert_indexed("a.gpkg", layer, count)
    assert pyogrio.read_info("a.gpkg", layer="none")["features"] == 0


def test_a_stream_of_many_chunks(small_tiles, monkeypatch):
    monkeypatch.setattr("geopoints._io.write.chunked.ROW_GROUP", 400)
    monkeypatch.setattr("geopoints._io.write.geopackage._BATCH", 150)
    for layer in ("new", "added"):
        gp.stream(gp.models.Uniform(2000), FOREST, "a.gpkg", layer=layer, rng=1)
        assert_indexed("a.gpkg", layer, 2000)


def test_the_command_line_with_and_without_a_cluster(monkeypatch):
    distributed = pytest.importorskip("distributed")
    words = "simulate", "uniform", FOREST, "--n=500", "-o", "a.gpkg"
    assert run_cli(*words).exit_code == 0
    monkeypatch.setattr("geopoints._cli.results.STREAMED_FROM", 1)
    with distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        done = run_cli(*words, "--output-layer=b", "--scheduler", cluster.scheduler_address)
    assert done.exit_code == 0, done.stderr
    assert_indexed("a.gpkg", "a", 500)
    assert_indexed("a.gpkg", "b", 500)


def test_the_copies_for_reading_and_for_qgis():
    points = gp.uniform(500, FOREST, rng=1)
    path = gp.write(points, "a.gpkg")
    snapshot(path, Path("read.gpkg"))
    assert_indexed("read.gpkg", "a", 500)
    # The plugin's use of sqlite3 needs nothing of QGIS but the name of a CRS.
    with mock.patch.dict(sys.modules, dict.fromkeys(("qgis", "qgis.core", "osgeo"), mock.Mock())):
        files = importlib.import_module("geopoints._qgis.plugin.files")
        records = importlib.import_module("geopoints._qgis.plugin.records")
    assert records.read_record(path, "a")["seed"] == 1
    assert files.copy_geopackage(path, Path("copy.gpkg"), mock.Mock(authid=points.crs.to_string))
    assert_indexed("copy.gpkg", "a", 500)
