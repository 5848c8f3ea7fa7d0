"""On a real cluster of worker processes, on this machine's loopback address."""

import os
import shutil
import signal
import socket

import geopandas
import numpy as np
import pytest
from catalog import EXAMPLES, FOREST
from patterns import nearest
from support import SAMPLE_DATA, first_is_quick, run_cli, xy

import geopoints as gp
from geopoints._io import parquet

distributed = pytest.importorskip("distributed")

LARGE = gp.models.MaternII(0.12, 1.5)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, **options
        ) as cluster,
        distributed.Client(cluster) as connection,
    ):
        yield connection


@pytest.fixture(scope="module")
def in_memory():
    return LARGE.simulate(FOREST, rng=1)


def computed(lazy):
    return lazy.compute().reset_index(drop=True)


def test_partitions_equal_the_run_in_memory_and_keep_the_hard_core(client, in_memory):
    lazy = gp.distributed.simulate(LARGE, FOREST, rng=1, partition_points=1)
    points = computed(lazy)
    assert lazy.npartitions > 5
    assert points.equals(in_memory)
    assert points.proposal.is_unique
    assert nearest(xy(points)).min() > LARGE.r
    assert lazy.crs == lazy.spatial_partitions.crs == FOREST.crs


@pytest.mark.slow
@pytest.mark.parametrize("model", EXAMPLES, ids=lambda model: model._name)
def test_every_model_runs_with_several_realisations(client, model):
    lazy = gp.distributed.simulate(model, FOREST, rng=1, nsim=3, keep=["type"], partition_points=1)
    assert lazy.npartitions == 3
    assert computed(lazy).equals(model.simulate(FOREST, rng=1, nsim=3, stack=True, keep=["type"]))


@first_is_quick("crs", [32633, 4326])
@first_is_quick("model", [EXAMPLES[2], EXAMPLES[5], EXAMPLES[10]], ids=lambda model: model._name)
def test_spatial_partitions_hold_their_points_and_are_local(small_tiles, model, crs):
    window = gp.read_window(FOREST.features.to_crs(crs))
    lazy = gp.distributed.simulate(model, window, rng=1, partition_points=1)
    extents = lazy.spatial_partitions.to_numpy()
    for part, extent in zip(lazy.partitions, extents, strict=True):
        assert part.compute(scheduler="sync").intersects(extent).all()
    assert np.mean([extent.area for extent in extents]) < 0.5 * window.geometry.envelope.area


def test_total_bounds():
    lazy = gp.distributed.simulate(gp.models.Uniform(40), FOREST, rng=1, nsim=3, partition_points=1)
    for frame in (lazy, lazy[lazy.sim > 0]):
        bounds = frame.total_bounds.compute(scheduler="sync")
        assert bounds.tolist() == frame.compute(scheduler="sync").total_bounds.tolist()


@first_is_quick("options", [{}, {"overwrite": True}])
def test_a_folder_reads_back_and_replays(client, tmp_path, options):
    import dask_geopandas
    import pyarrow.parquet as pq

    window, folder = shutil.copy(SAMPLE_DATA / "forest.gpkg", tmp_path), tmp_path / "points"
    model, run = gp.models.Uniform(5), {"rng": 1, "nsim": 12, "keep": ["type"]}
    gp.distributed.simulate(model, window, partition_points=1, **run).to_parquet(folder, **options)
    expected = model.simulate(window, stack=True, **run)
    assert parquet.read(folder).equals(expected)
    assert parquet.describe(folder)[:2] == ("Point", 60)
    assert tmp_path.name not in str(pq.read_metadata(folder / "part.0.parquet").metadata)
    again = dask_geopandas.read_parquet(folder)
    assert list(again.columns) == list(expected.columns) and len(again.spatial_partitions) == 12
    assert gp.read_points(folder).attrs["window"] == expected.attrs["window"]
    assert gp.replay(folder).equals(expected)


def test_a_folder_says_when_it_is_not_one_whole_run(client, tmp_path):
    def write(seed, nsim):
        model = gp.models.Uniform(5)
        lazy = gp.distributed.simulate(model, None, rng=seed, nsim=nsim, partition_points=1)
        lazy.to_parquet(tmp_path)

    write(1, 3)
    (tmp_path / "part.1.parquet").unlink()
    with pytest.warns(gp.GeopointsWarning, match="has 2 parts, but its run has 3"):
        parquet.stored_record(tmp_path)
    write(2, 2)
    with pytest.warns(gp.GeopointsWarning, match="different runs"):
        assert parquet.stored_record(tmp_path) is None


def test_a_column_assigned_in_place_is_written(client, tmp_path):
    lazy = gp.distributed.simulate(gp.models.Uniform(5), None, rng=1)
    lazy["year"] = 2020
    lazy.to_parquet(tmp_path)
    assert parquet.read(tmp_path)["year"].tolist() == [2020] * 5


def test_the_window_is_in_the_graph_once():
    import cloudpickle

    dense = FOREST.features.assign(geometry=FOREST.features.segmentize(0.5))
    sizes = [
        len(
            cloudpickle.dumps(
                dict(gp.distributed.simulate(LARGE, dense, nsim=nsim).optimize().dask)
            )
        )
        for nsim in (2, 40)
    ]
    assert 1e6 < sizes[0] < sizes[1] < 1.1 * sizes[0]


@pytest.mark.slow
def test_the_command_line_runs_on_a_scheduler(client, tmp_path, in_memory):
    options = ["--kappa", LARGE.kappa, "--r", LARGE.r, "--seed", 1, "-o", tmp_path / "a.parquet"]
    with distributed.get_task_stream(client) as tasks:
        address = client.scheduler.address
        result = run_cli(
            "simulate", "matern-ii", SAMPLE_DATA / "forest.gpkg", *options, "--scheduler", address
        )
    assert result.exit_code == 0, result.stderr
    assert any("batches_in" in str(task["key"]) for task in tasks.data)
    assert geopandas.read_parquet(tmp_path / "a.parquet").equals(in_memory)


def test_an_absent_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr("geopoints._run.dask_tasks._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        result = run_cli(
            "simulate", "uniform", SAMPLE_DATA / "forest.gpkg", "--n", 5, "--scheduler", address
        )
    assert result.exit_code == 2
    assert "No Dask scheduler answers" in result.stderr


def test_a_process_that_cannot_tile_says_so():
    with pytest.raises(gp.InputError, match="cannot be split into tiles"):
        gp.distributed.simulate(gp.models.SSI(50), FOREST)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_killing_a_worker_midway_changes_nothing(client):
    pids = client.run(os.getpid)
    lazy = gp.distributed.simulate(LARGE, FOREST, rng=1, nsim=3, partition_points=1).persist()
    parts = distributed.futures_of(lazy)
    first = next(distributed.as_completed(parts))
    holder = client.who_has([first])[first.key][0]
    os.kill(pids[holder], signal.SIGKILL)
    assert not all(part.done() for part in parts)
    assert computed(lazy).equals(LARGE.simulate(FOREST, rng=1, nsim=3, stack=True))
    assert holder not in client.nthreads()
