"""The Python that the plugin keeps alive between runs."""

import sys

import numpy as np
import psutil
import pytest
from qgis_support import SAMPLE_DATA, running_qgis
from support import xy

import geopoints as gp

pytestmark = pytest.mark.slow

FOREST = SAMPLE_DATA / "forest.gpkg"
ANY_POINTS = {"INPUT": FOREST, "N": 50, "SEED": 1}


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    with running_qgis(tmp_path_factory.mktemp("worker")) as running:
        yield running


def workers(qgis):
    return psutil.Process(qgis.pid).children(recursive=True)


def test_one_worker_serves_run_after_run_and_holds_nothing_of_them(qgis, tmp_path):
    raster = {"INTENSITY_RASTER": SAMPLE_DATA / "habitat.tif", "INTENSITY_UNIT": "ha"}
    first = qgis.run("uniform", ANY_POINTS).outputs
    (worker,) = workers(qgis)
    qgis.run("poisson", {"INPUT": FOREST, **raster, "OUTPUT": tmp_path / "points.gpkg"})
    assert (
        "must be"
        in qgis.attempt("matern_cluster", {"INPUT": FOREST, "KAPPA": 1e-5, "R": 0, "MU": 3}).error
    )
    qgis.run("density", {"INPUT": tmp_path / "points.gpkg", "WIN": FOREST, "BANDWIDTH": 200})
    assert qgis.run("uniform", ANY_POINTS).outputs == first
    assert workers(qgis) == [worker]
    held = [worker.cwd(), *(each.path for each in (*worker.open_files(), *worker.memory_maps()))]
    assert [path for path in held if str(qgis.home) in path or "sample_data" in path] == []


def test_a_warning_comes_in_every_run_that_deserves_it_and_in_no_other(qgis):
    no_crs = {**ANY_POINTS, "INPUT": {"path": FOREST, "crs": ""}}
    runs = [qgis.run("uniform", each).warnings for each in (no_crs, no_crs, ANY_POINTS)]
    assert runs[0] == runs[1] != [] and runs[2] == []


def test_a_worker_that_died_while_it_waited_is_replaced(qgis):
    first = qgis.run("uniform", ANY_POINTS).outputs
    (worker,) = workers(qgis)
    worker.kill()
    while worker.status() != psutil.STATUS_ZOMBIE or worker.num_threads() > 1:
        pass
    assert qgis.run("uniform", ANY_POINTS).outputs == first


def test_runs_at_the_same_time_get_their_own_points_and_leave_one_worker(qgis):
    layers = qgis.run("uniform", ANY_POINTS, seeds=[1, 2, 3]).outputs
    for seed in (1, 2, 3):
        np.testing.assert_array_equal(layers[str(seed)]["xy"], xy(gp.uniform(50, FOREST, rng=seed)))
    assert len(workers(qgis)) == 1


def test_an_idle_worker_ends(qgis):
    qgis.run("uniform", ANY_POINTS, idle=0.2)
    assert psutil.wait_procs(workers(qgis), timeout=60)[1] == []


def test_the_worker_ends_with_qgis_even_if_that_crashes(tmp_path):
    with running_qgis(tmp_path) as qgis:
        qgis.run("uniform", ANY_POINTS)
        (worker,) = workers(qgis)
        psutil.Process(qgis.pid).kill()
    alive = psutil.wait_procs([worker], timeout=10)[1]
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []


def test_cancelling_ends_the_child_and_leaves_nothing(qgis, tmp_path):
    # Minutes of work, so the child cannot have ended by itself.
    parameters = {"KAPPA": 0.05, "R": 20, "NSIM": 200}
    parameters |= {"INPUT": FOREST, "OUTPUT": tmp_path / "points.gpkg"}
    reply = qgis.attempt("matern_ii", parameters, cancel_at=0.4)
    assert reply.error == "Cancelled." and max(reply.percents) < 25
    assert psutil.Process(qgis.pid).children(recursive=True) == []
    assert reply.left_behind == [] and list(tmp_path.iterdir()) == []


def test_the_settings_of_qgis_and_its_working_folder_do_not_reach_the_child(qgis, tmp_path):
    for folder in (tmp_path, qgis.home):
        (folder / "click.py").write_text("raise SystemExit('shadowed')")
    names = ("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH")
    spy = tmp_path / "python"
    spy.write_text(f'#!/bin/sh\nenv > "{tmp_path}/seen"\nexec "{sys.executable}" "$@"\n')
    spy.chmod(0o755)
    environment = dict.fromkeys((*names, "KEPT"), tmp_path)
    qgis.run("uniform", ANY_POINTS, python=spy, environment=environment)
    seen = {line.partition("=")[0] for line in (tmp_path / "seen").read_text().splitlines()}
    assert seen & set(environment) == {"KEPT"}


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (None, "There is no Python at"),
        ("not a program", "cannot be started"),
        ("#!/bin/sh\necho No module named geopoints >&2; exit 1", "(No module named geopoints)"),
        ("#!/bin/sh\necho geopoints, version 0.0.1", f"is for geopoints {gp.__version__}, but"),
    ],
)
def test_a_wrong_interpreter_gets_a_remedy(qgis, tmp_path, script, message):
    python = tmp_path / "python"
    if script:
        python.write_text(script)
        python.chmod(0o755)
    error = qgis.attempt("uniform", ANY_POINTS, python=python).error
    assert message in error and "geopoints qgis install" in error


def test_a_child_that_is_killed_is_reported(qgis, tmp_path):
    python = tmp_path / "python"
    version = f"echo geopoints, version {gp.__version__}"
    python.write_text(f"#!/bin/sh\n{version}; read request; kill -9 $$")
    python.chmod(0o755)
    assert "stopped with status -9" in qgis.attempt("uniform", ANY_POINTS, python=python).error
