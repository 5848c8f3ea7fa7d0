import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from support import SAMPLE_DATA, xy

from geopoints import InputError, read_points, write
from geopoints._io.read.layers import list_layers
from geopoints._io.read.stored import read_record
from geopoints._io.write import chunked
from geopoints._io.write.chunked import ChunkedLayer, write_chunked

RECORD = {"format": 1, "version": "0.1.0", "seed": 1}
BOTH = pytest.mark.parametrize("suffix", ["parquet", "gpkg"])


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(chunked, "ROW_GROUP", 1000)


def pattern(count):
    rng = np.random.default_rng(count)
    positions = rng.uniform(0, 1000, (count, 2)) + np.array([5e5, 665e4])
    late = np.arange(count) > 700  # so that the first batch holds only nulls
    columns = {
        "n": np.arange(count),
        "arrival": rng.random(count),
        "inside": late,
        "type": pd.Series(np.where(late, "oak", None), dtype=object),
        "age": pd.array(np.where(late, 5, None), "Int64"),
    }
    positions = positions[np.argsort(positions[:, 0])]
    frame = gpd.GeoDataFrame(columns, geometry=shapely.points(positions), crs=32633)
    frame.attrs = RECORD
    return frame


def stream(points, path, layer=None, overwrite=False, at_the_end=lambda: None):
    def chunks():
        for start in range(0, len(points), 300):
            part = points[start : start + 300]
            yield xy(part), pd.DataFrame(part).drop(columns="geometry")
        at_the_end()

    layers = {layer: ChunkedLayer(points[:0], chunks())}
    assert write_chunked(layers, path, overwrite=overwrite) == [len(points)]
    return path


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("count", [0, 1, 2000])
def test_streaming_equals_writing_at_once(tmp_path, suffix, count):
    points = pattern(count)
    streamed = read_points(stream(points, tmp_path / f"a.{suffix}"))
    whole = read_points(write(points, tmp_path / f"b.{suffix}"))
    pd.testing.assert_frame_equal(streamed, whole)
    assert xy(streamed).tolist() == xy(points).tolist()
    assert read_record(tmp_path / f"a.{suffix}") == whole.attrs


def test_parquet_row_groups_can_be_pruned(tmp_path):
    import pyarrow.parquet as pq

    points = pattern(3000)
    path = stream(points, tmp_path / "a.parquet")
    read = gpd.read_parquet(path, bbox=(500_000, 0, 500_100, 1e7))
    assert list(read.columns) == list(points.columns) and read.crs == points.crs
    assert read["n"].tolist() == points["n"][points.geometry.x <= 500_100].tolist()
    metadata = pq.read_metadata(path)
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    (xmin,) = (i for i in range(metadata.num_columns) if metadata.schema[i].path == "bbox.xmin")
    assert [group.column(xmin).statistics.min for group in groups] == list(xy(points)[::600, 0])


@pytest.mark.parametrize("count", [0, 1, 51, 52, 3000])
def test_the_geopackage_index_is_sound_and_follows_edits(tmp_path, count):
    points = pattern(count)
    path = stream(points, tmp_path / "a.gpkg")
    box = (500_200, 6_650_100, 500_700, 6_650_600)
    inside = points["n"][points.intersects(shapely.box(*box))].tolist()
    assert sorted(pyogrio.read_dataframe(path, bbox=box)["n"]) == inside
    assert pyogrio.read_info(path)["capabilities"]["fast_spatial_filter"]
    if count:
        np.testing.assert_allclose(pyogrio.read_info(path)["total_bounds"], points.total_bounds)

    pyogrio.write_dataframe(pattern(5), path, layer="a", append=True)
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT rtreecheck('rtree_a_geom'), count(*) FROM rtree_a_geom"
        assert database.execute(query).fetchone() == ("ok", count + 5)
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    assert pyogrio.read_info(path)["features"] == count + 5


@BOTH
def test_three_dimensions_and_no_attributes(tmp_path, suffix):
    path, template = tmp_path / f"a.{suffix}", gpd.GeoDataFrame(geometry=[])

    def layers(*rows):
        return {None: ChunkedLayer(template, ((np.array([row]), pd.DataFrame()) for row in rows))}

    with pytest.raises(InputError, match="alike in every chunk"):
        write_chunked(layers([1.0, 2, 3], [1.0, 2]), path, overwrite=False)
    write_chunked(layers([1.0, 2, 3]), path, overwrite=False)
    read = gpd.read_parquet(path) if suffix == "parquet" else gpd.read_file(path)
    assert read.geometry[0].wkt == "POINT Z (1 2 3)"


@BOTH
def test_an_interrupted_run_leaves_the_old_file_and_nothing_else(tmp_path, suffix):
    points, path = pattern(2000), stream(pattern(3), tmp_path / f"a.{suffix}")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}

    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stream(points, path, overwrite=True, at_the_end=interrupt)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_other_layers_are_kept(tmp_path):
    path = stream(pattern(3), shutil.copy(SAMPLE_DATA / "forest.gpkg", tmp_path), layer="trees")
    assert [info.name for info in list_layers(path)] == ["stands", "trees"]
    with pytest.raises(InputError, match="already exists"):
        stream(pattern(3), path, layer="trees")


def test_a_layer_added_meanwhile_is_not_lost(tmp_path):
    path = tmp_path / "a.gpkg"
    stream(pattern(2), path, at_the_end=lambda: write(pattern(3), path, layer="other"))
    # The file is not locked while the points are drawn, so even its own name can be taken.
    with pytest.raises(InputError, match="already exists"):
        stream(pattern(4), path, "b", at_the_end=lambda: write(pattern(5), path, layer="b"))
    assert {i.name: i.features for i in list_layers(path)} == {"other": 3, "a": 2, "b": 5}


def test_other_formats_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"Use \.parquet or \.gpkg"):
        stream(pattern(3), tmp_path / "a.shp")
