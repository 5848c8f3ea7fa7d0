"""Layers added inside a GeoPackage that holds other things, or that others are using."""

import shutil
import sqlite3
import struct
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from support import need

from geopoints import InputError, read_points, write
from geopoints._io.write import atomic, geopackage_file
from geopoints._io.write.output import write_layers


def points(count=3, crs=32633, **columns):
    shapes = shapely.points([(at / 10, at / 20) for at in range(count)])
    frame = gpd.GeoDataFrame({"n": range(count), **columns}, geometry=shapes, crs=crs)
    frame.attrs = {"format": 1, "version": "0.1.0", "seed": count}
    return frame


def sql(path, query):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(query).fetchall()


def counts(path):
    names = pyogrio.list_layers(path)[:, 0]
    return {name: pyogrio.read_info(path, layer=name)["features"] for name in names}


@pytest.mark.parametrize("journal", ["delete", "wal"])
@pytest.mark.parametrize("version", ["1.0", "1.2", "1.3"])
def test_replacing_a_layer_that_gdal_made(tmp_path, version, journal):
    path = tmp_path / "a #1%.gpkg"
    for layer in ("kept", "sites"):
        options = {"VERSION": version, "layer_metadata": {"about": layer}}
        pyogrio.write_dataframe(points(7).rename(columns={"n": "m"}), path, layer=layer, **options)
    sql(path, f"PRAGMA journal_mode = {journal}")
    before = path.stat().st_ino
    write(points(300), path, layer="sites", overwrite=True)
    assert path.stat().st_ino == before
    assert sql(path, "PRAGMA journal_mode") == [(journal,)]
    assert sql(path, "SELECT count(*) FROM gpkg_metadata") == [(2,)]
    assert pyogrio.read_info(path, layer="kept")["layer_metadata"] == {"about": "kept"}
    assert read_points(path, layer="sites").attrs["seed"] == 300
    assert len(pyogrio.read_dataframe(path, layer="sites", bbox=(0.95, 0, 1.95, 9))) == 10
    pyogrio.write_dataframe(points(2), path, layer="sites", append=True)
    assert counts(path) == {"kept": 7, "sites": 302}
    index = "SELECT rtreecheck('rtree_sites_geom'), count(*) FROM rtree_sites_geom"
    assert sql(path, index) == [("ok", 302)]
    assert sql(path, "PRAGMA foreign_key_check") == []


@pytest.mark.slow
def test_each_layer_keeps_its_own_crs(tmp_path):
    path = tmp_path / "a.gpkg"
    custom = [f"+proj=laea +lat_0={lat} +lon_0=20 +datum=WGS84" for lat in (10, 20)]
    systems = [*custom, custom[1], 32633, 32633, 4326, None, "+proj=eqearth +datum=WGS84"]
    for at, crs in enumerate(systems):
        write(points(crs=crs), path, layer=f"v{at}")
    numbers = dict(sql(path, "SELECT table_name, srs_id FROM gpkg_geometry_columns"))
    assert len(set(numbers.values())) == 6
    for at, crs in enumerate(systems):
        read = read_points(path, layer=f"v{at}")
        assert read.crs == points(crs=crs).crs
        assert read.geometry.tolist() == points().geometry.tolist()
        ((blob,),) = sql(path, f"SELECT geom FROM v{at} LIMIT 1")
        assert struct.unpack_from("<i", blob, 4) == (numbers[f"v{at}"],)


@pytest.mark.parametrize("version", ["1.2", "1.4"])
def test_a_file_with_only_the_required_tables_stays_valid(tmp_path, version):
    validator = ["/usr/bin/python3", "-m", "osgeo_utils.samples.validate_gpkg"]
    if version == "1.4" and pyogrio.__gdal_version__ < (3, 8):
        pytest.skip("this GDAL does not write version 1.4")
    path = tmp_path / "a.gpkg"
    options = {"VERSION": version, "ADD_GPKG_OGR_CONTENTS": "NO"}
    pyogrio.write_dataframe(points(), path, dataset_options=options, SPATIAL_INDEX="NO")
    write(points(seen=pd.Timestamp("2020-05-17 10:30")), path, layer="b")
    assert sql(path, "SELECT DISTINCT seen FROM b") == [("2020-05-17T10:30:00.000Z",)]
    pyogrio.write_dataframe(points(2), path, layer="b", append=True)
    assert counts(path) == {"a": 3, "b": 5}
    triggers = sql(path, "SELECT name FROM sqlite_master WHERE type = 'trigger'")
    assert (("rtree_b_geom_update7",) in triggers) == (version == "1.4")
    if version == "1.2":
        need(shutil.which("ogrinfo") and shutil.which(validator[0]), "needs GDAL's validator")
        done = subprocess.run([*validator, path], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


def test_writers_that_all_create_the_file_lose_no_layer(tmp_path):
    path, names = tmp_path / "a.gpkg", [f"run{at}" for at in range(6)]
    staged = [write(points(), tmp_path / f"{name}.gpkg") for name in names]
    all_staged = threading.Barrier(6)

    def add(file):
        with atomic.transaction() as changes:
            geopackage_file.stage(changes, [file], path, True)
            all_staged.wait()

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(add, staged))
    assert counts(path) == dict.fromkeys(names, 3)


def test_a_failure_in_the_second_layer_undoes_the_first(tmp_path):
    path = write(points(), tmp_path / "a.gpkg")
    sql(path, "CREATE TABLE rtree_b_geom_node (taken)")
    with pytest.raises(InputError, match="Nothing was changed") as caught:
        write_layers({"a": points(5), "b": points(5)}, path, overwrite=True)
    assert "disk" not in str(caught.value)
    assert counts(path)["a"] == 3


def test_a_locked_file_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(geopackage_file, "_BUSY_SECONDS", 0.05)
    path = write(points(), tmp_path / "a.gpkg")
    for lock in ("IMMEDIATE", "EXCLUSIVE"):
        with closing(sqlite3.connect(path)) as other:
            other.execute(f"BEGIN {lock}")
            with pytest.raises(InputError, match=r"kept a\.gpkg locked"):
                write(points(5), path, overwrite=True)
    assert counts(path) == {"a": 3}


def test_the_locks_of_this_process_survive(tmp_path):
    path = write(points(), tmp_path / "a.gpkg")
    script = "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); c.execute('VACUUM'); c.close()"
    with closing(sqlite3.connect(path)) as mine:
        mine.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (text TEXT)")
        write(points(), path, layer="b")
        subprocess.run([sys.executable, "-c", script, path], check=True)
        # A program that believes itself the last user deletes the log.
        assert (tmp_path / "a.gpkg-wal").exists()


def test_a_name_that_starts_with_punctuation(tmp_path):
    assert counts(write(points(), tmp_path / "(draft) a.gpkg")) == {"points_(draft) a": 3}
    with pytest.raises(InputError, match="reserves names"):
        write(points(), tmp_path / "a.gpkg", layer="[a]")


@pytest.mark.parametrize("content", ["attributes", "tiles"])
def test_a_file_with_no_features_gets_its_first(tmp_path, content):
    path = tmp_path / "a.gpkg"
    if content == "attributes":
        pyogrio.write_dataframe(pd.DataFrame({"n": [1, 2]}), path, layer="old")
    else:
        shape = {"width": 2, "height": 2, "count": 1, "dtype": "uint8", "crs": "EPSG:32633"}
        place = rasterio.Affine(10, 0, 0, 0, -10, 20)
        with rasterio.open(path, "w", "GPKG", transform=place, RASTER_TABLE="old", **shape) as file:
            file.write(np.ones((1, 2, 2), "uint8"))
    for table in ("gpkg_geometry_columns", "gpkg_extensions"):
        sql(path, f"DROP TABLE IF EXISTS {table}")
    write(points(), path, layer="new")
    assert read_points(path, layer="new").geometry.tolist() == points().geometry.tolist()
    kinds = dict(sql(path, "SELECT table_name, data_type FROM gpkg_contents"))
    assert kinds == {"old": content, "new": "features"}
