"""From the ZIP to points, in a profile that knows no Python with geopoints."""

import json
import os
import shutil
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from qgis_support import SAMPLE_DATA, environment_of, in_desktop, program, running_qgis
from support import run_cli, xy

import geopoints as gp
from geopoints._qgis import wheel

pytestmark = pytest.mark.slow

FOREST = SAMPLE_DATA / "forest.gpkg"
ANY_POINTS = {"INPUT": FOREST, "N": 50, "SEED": 1}
PLUGIN = "profiles/default/python/plugins/geopoints_qgis"
PRIVATE = "profiles/default/geopoints"


def unzip_plugin(home):
    assert run_cli("qgis", "package", "-o", home / "plugin.zip").exit_code == 0
    shutil.unpack_archive(home / "plugin.zip", (home / PLUGIN).parent)


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    home = tmp_path_factory.mktemp("nouveau profil é")
    environment = environment_of(home) | {"PIP_CONFIG_FILE": os.devnull}
    unzip_plugin(home)
    with running_qgis(home, environment) as running:
        yield running


def left_in_profile(home):
    return list((home / "profiles/default").glob("geopoints*")) + list(home.glob("pip-*"))


def fake_python(folder, answer):
    (folder / "python").write_text(f"#!/bin/sh\necho '{answer}'")
    (folder / "python").chmod(0o755)
    return folder / "python"


def test_a_tool_that_is_run_too_early_names_the_set_up(qgis):
    error = qgis.attempt("uniform", ANY_POINTS).error
    assert "not set up yet" in error and "geopoints:set_up" in error


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ('[[3, 9], "pip"]', "is Python 3.9, which is too old"),
        ('[[3, 12], ""]', "has no pip"),
        ("Hello", "does not run as a Python"),
    ],
)
def test_a_python_that_will_not_do_is_named_with_the_cause(qgis, tmp_path, answer, cause):
    assert cause in qgis.attempt("set_up", {"PYTHON": fake_python(tmp_path, answer)}).error
    assert left_in_profile(qgis.home) == []


def test_with_no_network_nothing_is_left(qgis):
    with socket.socket() as deaf:  # Nobody else can have this port, and it takes no connection.
        deaf.bind(("127.0.0.1", 0))
        index = {"PIP_INDEX_URL": f"http://127.0.0.1:{deaf.getsockname()[1]}"}
        assert "There is no network" in qgis.attempt("set_up", {}, environment=index).error
    assert left_in_profile(qgis.home) == []


@pytest.fixture
def empty_libraries(tmp_path):
    """Variables that lead pip to a wheel with no code for each library."""
    for requirement in wheel.requirements()[1]:
        name = requirement.partition(">")[0].replace("-", "_")
        with zipfile.ZipFile(tmp_path / f"{name}-999-py3-none-any.whl", "w") as archive:
            files = {"METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 999\n"}
            files |= {"WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n", "RECORD": ""}
            for file, text in files.items():
                archive.writestr(f"{name}-999.dist-info/{file}", text)
    return {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(tmp_path)}


def test_a_cancelled_set_up_leaves_nothing(qgis, empty_libraries):
    reply = qgis.attempt("set_up", {}, environment=empty_libraries, cancel_at=5)
    assert reply.error == "Cancelled." and left_in_profile(qgis.home) == []


def test_libraries_that_do_not_load_are_not_kept_nor_taken_from_qgis(qgis, empty_libraries):
    error = qgis.attempt("set_up", {}, environment=empty_libraries).error
    assert "do not load" in error and "No module named" in error
    assert left_in_profile(qgis.home) == []


@pytest.mark.parametrize(
    ("system", "executable", "prefix", "python"),
    [
        ("win32", "Q/bin/qgis-bin.exe", "Q/apps/Python312", "Q/apps/Python312/python.exe"),
        (
            "darwin",
            "Q.app/Contents/MacOS/QGIS",
            "Q.app/Contents/Frameworks",
            "Q.app/Contents/MacOS/python",
        ),
        (
            "darwin",
            "Q.app/Contents/MacOS/bin/p.app/Contents/MacOS/qgis_process",
            "built",
            "Q.app/Contents/MacOS/bin/python3",
        ),
        ("linux", "usr/bin/qgis", "usr", "usr/bin/python3"),
    ],
)
def test_the_python_of_each_installer_is_found_and_qgis_itself_is_not(
    qgis, tmp_path, system, executable, prefix, python
):
    for name in (executable, python):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    script = (
        "import sys; from pathlib import Path; from geopoints_qgis.pythons import candidates\n"
        "print(next(filter(Path.is_file, candidates(sys.argv[1], *map(Path, sys.argv[2:])))))"
    )
    command = [program("python3"), "-c", script, system, tmp_path / executable, tmp_path / prefix]
    found = subprocess.check_output(command, cwd=(qgis.home / PLUGIN).parent, text=True)
    assert found.strip() == str(tmp_path / python)


@pytest.fixture(scope="module")
def set_up_by_button(tmp_path_factory):
    """This downloads the libraries, with the pip settings of whoever runs the tests."""
    home = tmp_path_factory.mktemp("from_zip_é")
    passed_on = {
        key: text for key, text in os.environ.items() if "PIP_" in key or "PROXY" in key.upper()
    }
    environment = (
        environment_of(home) | passed_on | {"XDG_CONFIG_HOME": str(Path.home() / ".config")}
    )
    assert run_cli("qgis", "package", "-o", home / "plugin.zip").exit_code == 0
    yield in_desktop("from_zip.py", home, environment)
    shutil.rmtree(home / PRIVATE, ignore_errors=True)


def test_a_new_user_gets_from_the_zip_to_points(set_up_by_button):
    report, home = set_up_by_button
    assert (report["at_first"], report["at_last"]) == (["Set up geopoints"], 0)
    expected = xy(gp.matern_cluster("20/km2", 60, 15, FOREST, rng=1))
    np.testing.assert_allclose(report["xy"], expected, rtol=0, atol=0.01)
    state = json.loads((home / PRIVATE / "environment.json").read_text())
    assert state["python"] != sys.executable and not list(home.glob(".local/lib"))


def test_a_new_zip_upgrades_it_and_a_failed_set_up_keeps_it(set_up_by_button, empty_libraries):
    _, home = set_up_by_button
    (old,) = (home / PRIVATE).glob("code-*")
    with zipfile.ZipFile(home / PLUGIN / wheel.NAME, "a") as archive:
        archive.writestr("geopoints/newer.py", "")
    with running_qgis(home, environment_of(home)) as qgis:
        qgis.run("uniform", ANY_POINTS)
        assert not old.exists() and list((home / PRIVATE).glob("code-*/geopoints/newer.py"))
        before = set((home / PRIVATE).iterdir())
        assert "do not load" in qgis.attempt("set_up", {}, environment=empty_libraries).error
        assert set((home / PRIVATE).iterdir()) == before
        qgis.run("density", {"INPUT": SAMPLE_DATA / "plots.gpkg", "WIN": FOREST, "BANDWIDTH": 200})
    catalogue = json.loads((home / PLUGIN / "algorithms.json").read_text())
    catalogue["requirements"].append("another>=1")
    (home / PLUGIN / "algorithms.json").write_text(json.dumps(catalogue))
    with running_qgis(home, environment_of(home)) as qgis:
        assert "needs other libraries" in qgis.attempt("uniform", ANY_POINTS).error
