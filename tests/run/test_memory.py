"""A job fits in memory, or is refused before it starts."""

import subprocess
import sys

import pytest
from catalog import FOREST
from support import SAMPLE_DATA

import geopoints as gp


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
