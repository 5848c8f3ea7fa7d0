"""The installed plugin in QGIS's own programs: the desktop and qgis_process."""

import re
import subprocess
import sys

import geopandas
import numpy as np
import pytest
from qgis_support import SAMPLE_DATA, environment_with_plugin, in_desktop, program
from support import ROOT, xy

import geopoints as gp
from geopoints._qgis.bundle import descriptions

pytestmark = pytest.mark.slow

FOREST = SAMPLE_DATA / "forest.gpkg"
MANUAL = (ROOT / "docs" / "qgis.md").read_text(encoding="utf-8")


def run(arguments, environment):
    done = subprocess.run(
        arguments, env=environment, cwd=environment["HOME"], capture_output=True, timeout=300
    )
    return done.returncode, (done.stdout + done.stderr).decode()


@pytest.fixture(scope="module")
def desktop(tmp_path_factory):
    return in_desktop("dialog.py", tmp_path_factory.mktemp("desktop"))


def test_the_desktop_starts_with_the_provider_and_its_setting(desktop):
    report, _ = desktop
    assert report["has_icon"] and report["python"] == sys.executable


def test_every_dialog_opens_with_the_defaults_and_nothing_optional_filled_in(desktop):
    report, _ = desktop
    for description in descriptions():
        shown = report["untouched"][description.id]
        for control in description.controls:
            if control.default is not None:
                choices = list(control.choices)
                value = choices[shown[control.id]] if choices else shown[control.id]
                assert value == control.default, (description.id, control.id)
            elif description.raster_for(control) or control.by_default:
                assert shown[control.id], (description.id, control.id)
            elif not control.required or len(description.alternatives(control)) > 1:
                assert shown[control.id] in (None, "", []), (description.id, control.id)


def test_the_run_button_and_batch_mode_give_the_points_of_the_python_call(desktop):
    report, home = desktop
    expected = xy(gp.matern_cluster("20/km2", 60, 15, FOREST, rng=1))
    np.testing.assert_array_equal(report["xy"], expected)
    np.testing.assert_array_equal(xy(geopandas.read_file(home / "batch.gpkg")), expected)


@pytest.fixture
def environment(tmp_path):
    (tmp_path / "forest.gpkg").write_bytes(FOREST.read_bytes())
    return environment_with_plugin(tmp_path)


def test_the_manuals_qgis_process_command(environment, tmp_path):
    command = re.search(r"^qgis_process (.*?)\n```", MANUAL, re.MULTILINE | re.DOTALL)[1]
    words = command.replace("\\\n", "").split()
    status, output = run([program("qgis_process.bin", "qgis_process"), *words], environment)
    assert status == 0, output
    points = geopandas.read_file(tmp_path / "trees.gpkg")
    np.testing.assert_array_equal(xy(points), xy(gp.matern_ii("8/ha", 20, FOREST, rng=1)))


def test_the_manuals_processing_script(environment, tmp_path):
    scripts = tmp_path / "profiles/default/processing/scripts"
    scripts.mkdir(parents=True)
    script = re.search(r"```python\n(from qgis import processing\nfrom .*?)```", MANUAL, re.DOTALL)
    (scripts / "crowns.py").write_text(script[1], encoding="utf-8")
    words = ["run", "script:crowns", "--", "INPUT=forest.gpkg", "OUTPUT=crowns.gpkg"]
    status, output = run([program("qgis_process.bin", "qgis_process"), *words], environment)
    assert status == 0, output
    centres = geopandas.read_file(tmp_path / "crowns.gpkg").centroid
    expected = xy(gp.matern_ii("8/ha", 20, FOREST, rng=1))
    np.testing.assert_allclose(xy(centres), expected, rtol=0, atol=1e-3)
