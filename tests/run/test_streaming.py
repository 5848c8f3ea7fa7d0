import datetime
import signal
import subprocess
import sys
import tracemalloc

import geopandas
import pandas as pd
import pytest
import shapely
from catalog import EXAMPLES, FOREST
from support import SAMPLE_DATA, first_is_quick, run_cli

import geopoints as gp

READERS = {"parquet": geopandas.read_parquet, "gpkg": geopandas.read_file}


@first_is_quick("suffix", READERS)
@pytest.mark.parametrize("model", EXAMPLES, ids=lambda model: model._name)
def test_a_stream_equals_the_run_in_memory(small_tiles, monkeypatch, tmp_path, model, suffix):
    monkeypatch.setattr("geopoints._run.results.TILE_POINTS", 200)
    path = gp.stream(model, FOREST, tmp_path / f"a.{suffix}", rng=1, nsim=2, keep=["type"])
    expected = model.simulate(FOREST, rng=1, nsim=2, stack=True, keep=["type"])
    assert READERS[suffix](path).equals(expected)


@pytest.mark.parametrize("suffix", READERS)
def test_the_second_layer_streams_too(tmp_path, suffix):
    model = gp.models.MaternII("5/ha", 20)
    gp.stream(model, FOREST, tmp_path / f"a.{suffix}", rng=1, return_proposals=True)
    source = {"gpkg": ("a.gpkg", "proposals"), "parquet": ("a_proposals.parquet", None)}[suffix]
    found = gp.read_points(tmp_path / source[0], layer=source[1])
    expected = model.simulate(FOREST, rng=1, return_proposals=True)[1]
    pd.testing.assert_frame_equal(found[expected.columns], expected)


@pytest.mark.parametrize("suffix", READERS)
def test_an_empty_stream_is_an_empty_layer(tmp_path, suffix):
    path = gp.stream(gp.models.MaternII(0, 1), FOREST, tmp_path / f"a.{suffix}")
    assert list(READERS[suffix](path).columns) == ["proposal", "arrival", "geometry"]


@pytest.mark.slow
def test_parquet_needs_no_shapely_points_and_no_more_memory_for_more_points(tmp_path, monkeypatch):
    monkeypatch.setattr("geopoints._run.results.PointArray", None)
    peaks = []
    for count in (3e6, 9e6):
        tracemalloc.start()
        gp.stream(gp.models.Poisson(count), None, tmp_path / "a.parquet", overwrite=True, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize("suffix", READERS)
def test_an_interrupted_stream_leaves_the_old_file_and_nothing_else(tmp_path, suffix):
    def interrupt(fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    path = gp.write(gp.uniform(3), tmp_path / f"a.{suffix}")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(KeyboardInterrupt):
        gp.stream(gp.models.Poisson(6e5), None, path, overwrite=True, progress=interrupt)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL"])
def test_a_killed_command_leaves_no_output(tmp_path, how):
    command = [
        sys.executable,
        "-m",
        "geopoints",
        "simulate",
        "poisson",
        SAMPLE_DATA / "forest.gpkg",
    ]
    command += ["--intensity", "50", "-o", tmp_path / "a.parquet", "--progress", "lines"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        assert "progress: 1%\n" in child.stderr
        child.send_signal(getattr(signal, how))
        assert "Traceback" not in child.stderr.read()
    left = [path.name for path in tmp_path.iterdir()]
    assert all(name.startswith(".") for name in left) if how == "SIGKILL" else left == []


def test_the_command_streams_large_jobs_by_itself(tmp_path, monkeypatch):
    monkeypatch.setattr("geopoints._cli.results.STREAMED_FROM", 100)
    monkeypatch.setattr("geopoints._cli.results.collect", None)
    options = ["--kappa", "1/ha", "--sigma", 9, "--mu", 3, "--seed", 1, "-o", tmp_path / "a.gpkg"]
    assert run_cli("simulate", "thomas", SAMPLE_DATA / "forest.gpkg", *options).exit_code == 0
    expected = gp.thomas("1/ha", 9, 3, FOREST, rng=1, return_parents=True)
    for layer, frame in zip(("a", "parents"), expected, strict=True):
        assert geopandas.read_file(tmp_path / "a.gpkg", layer=layer).equals(frame)


def test_what_cannot_stream_says_so(tmp_path):
    with pytest.raises(gp.InputError, match=r"\.parquet or \.gpkg"):
        gp.stream(gp.models.Uniform(5), None, tmp_path / "a.shp")
    with pytest.raises(gp.InputError, match="model must be one of"):
        gp.stream("matern_ii", None, tmp_path / "a.gpkg")
    with pytest.raises(gp.InputError, match="max_points, which is 50,000,000"):
        gp.stream(gp.models.SSI(1e-4), None, tmp_path / "a.parquet")


@pytest.mark.parametrize("suffix", READERS)
def test_types_come_from_all_the_features(small_tiles, monkeypatch, tmp_path, suffix):
    monkeypatch.setattr("geopoints._run.results.TILE_POINTS", 20)
    monkeypatch.setattr("geopoints._io.write.chunked.ROW_GROUP", 2)
    day = datetime.date(2020, 5, 17)
    columns = {"rate": [1, 2.5], "cut": [None, day], "mixed": [True, "a"], "n": [None, 3]}
    boxes = [shapely.box(5e5, y, 5e5 + 100, y + 100) for y in (6e6, 6e6 + 300)]
    window = geopandas.GeoDataFrame(pd.DataFrame(columns, dtype=object), geometry=boxes, crs=32633)
    model = gp.models.Poisson(0.02)
    streamed = gp.stream(model, window, tmp_path / f"a.{suffix}", rng=1, keep=True)
    whole = gp.write(model.simulate(window, rng=1, keep=True), tmp_path / f"b.{suffix}")
    pd.testing.assert_frame_equal(gp.read_points(streamed), gp.read_points(whole))
    assert set(gp.read_points(streamed)["rate"]) == {1, 2.5}
