"""A job fits in memory, or is refused before it starts."""

import subprocess
import sys

import psutil
import pytest
from catalog import FOREST
from support import SAMPLE_DATA

import geopoints as gp
from geopoints import _memory


@pytest.fixture
def one_gigabyte(monkeypatch):
    monkeypatch.setattr("geopoints._memory.room", lambda: 1e9)


def test_a_result_that_cannot_fit_is_refused_with_the_hint_about_units(one_gigabyte):
    with pytest.raises(gp.InputError, match=r'need about 2\.2 GB .* Did you mean "2/ha"'):
        gp.poisson(2, FOREST)


def test_proposals_that_are_deleted_do_not_count(monkeypatch):
    monkeypatch.setattr("geopoints._memory.room", lambda: 1e6)
    monkeypatch.setattr("geopoints._memory._ALWAYS_FITS", 0)
    assert len(gp.matern_ii(20_000, 0.1, rng=1)) < 100
    with pytest.raises(gp.InputError, match="of memory"):
        gp.matern_ii(20_000, 0.1, return_proposals=True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit")
@pytest.mark.parametrize("words", ["sample --density 2", "simulate poisson --intensity 4"])
def test_a_limit_on_address_space_counts(words, tmp_path):
    command = f'ulimit -v 3500000; exec "$0" -m geopoints {words} "$1" -o "$2"'
    files = [SAMPLE_DATA / "forest.gpkg", tmp_path / "a.shp"]
    done = subprocess.run(
        ["bash", "-c", command, sys.executable, *files], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "GB of memory" in done.stderr and "/ha" in done.stderr


V1 = "36 32 0:33 {root} {folder} rw,relatime - cgroup cgroup rw,memory"
V2 = "42 32 0:39 {root} {folder} rw,relatime shared:9 - cgroup2 cgroup2 rw"
UNLIMITED = "9223372036854771712"


@pytest.mark.parametrize(
    ("groups", "mount", "root", "limits"),
    [
        ("0::/user/job", V2, "/", {"user/job": 7, "user": "max", "other": 1}),
        ("0::/user/job/step", V2, "/", {"user/job/step": 9, "user": 7}),
        ("0::/", V2, "/", {".": 7}),
        ("5:cpu:/other\n4:memory:/job\n0::/", V1, "/", {"job": 7, ".": UNLIMITED, "other": 1}),
        ("4:cpu,memory:/docker/a:b", V1, "/docker/a:b", {".": 7}),
        ("4:memory:/docker/a/job", V1, "/docker/a", {"job": 7, ".": 9}),
    ],
)
def test_the_limit_is_the_lowest_of_the_groups_that_hold_this_process(
    groups, mount, root, limits, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path)
    (tmp_path / "cgroup").write_text(groups + "\n")
    (tmp_path / "mountinfo").write_text(mount.format(root=root, folder="tree") + "\n")
    for group, limit in limits.items():
        (folder := tmp_path / "tree" / group).mkdir(parents=True, exist_ok=True)
        file = folder / ("memory.max" if mount == V2 else "memory.limit_in_bytes")
        file.write_text(f"{limit}\n")
    assert min(_memory._cgroup_limits()) == 7
    assert _memory.room() == 0


def test_there_is_room_where_the_system_tells_nothing_of_swap_or_groups(tmp_path, monkeypatch):
    def no_counters():
        raise RuntimeError("PdhAddEnglishCounterW failed")

    monkeypatch.setattr("psutil.swap_memory", no_counters)
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path)
    assert 0 < _memory.room() < psutil.virtual_memory().total
