"""A seed keeps its points from release to release, and an old record replays to them."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from functools import cache

import pytest
import released_runs
from support import ROOT, SAMPLE_DATA, need

import geopoints as gp

FIRST_RELEASE = "92dd16a"
STORED = ROOT / "tests/stored"
PINNED = json.loads((STORED / "digests-0.1.0.json").read_text("utf-8"))
RECORDS = json.loads((STORED / "records-0.1.0.json").read_text("utf-8"))
SAME_LIBRARIES = PINNED["libraries"] == released_runs.libraries()

runs = cache(released_runs.runs)


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The stored digests or, with other libraries, those that the first release gives with them."""
    if SAME_LIBRARIES:
        return PINNED["digests"]
    reason = "with another NumPy, GEOS or PROJ, this needs the project's git history"
    need(shutil.which("git"), reason)
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE, "src"], cwd=ROOT, capture_output=True
    )
    need(archive.returncode == 0, reason)
    folder = tmp_path_factory.mktemp("first_release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    printed = subprocess.check_output(
        [sys.executable, released_runs.__file__], env=os.environ | {"PYTHONPATH": f"{folder}/src"}
    )
    return json.loads(printed)["digests"]


@pytest.mark.parametrize("name", PINNED["digests"])
def test_a_seed_keeps_its_points(name, released):
    assert released_runs.digest_of(runs()[name]) == released[name]


@pytest.mark.filterwarnings("ignore::geopoints.GeopointsWarning")
@pytest.mark.parametrize("name", RECORDS)
def test_a_format_1_record_replays_to_its_points(name, released, tmp_path):
    shutil.copytree(SAMPLE_DATA, tmp_path, dirs_exist_ok=True)
    (tmp_path / "old.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    (tmp_path / "old.geojson.json").write_text(json.dumps(RECORDS[name]))
    assert released_runs.digest(gp.replay(tmp_path / "old.geojson")) == released[name]
