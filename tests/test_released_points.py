"""A seed keeps its points from release to release, and an old record replays to them."""

import json
import shutil
from functools import cache

import numpy as np
import pytest
import released_runs
from pins import STORED, Pins, matches, quietly, summary
from pyproj import CRS
from support import SAMPLE_DATA, first_is_quick

import geopoints as gp
from geopoints._engine.streams import binomial, multinomial

PINS = Pins("0.1.0")
RECORDS = json.loads((STORED / "records-0.1.0.json").read_text("utf-8"))

runs = cache(released_runs.runs)


def marked(name):
    """The designs with options take the longest. Each method also has a plain one."""
    is_slow = name.startswith("sample") and not name.endswith(("plain", "in degrees"))
    return pytest.param(name, marks=[pytest.mark.slow] if is_slow else [])


@pytest.mark.parametrize("name", [marked(name) for name in PINS.digests])
def test_a_seed_keeps_its_points(name):
    PINS.check(name, quietly(runs()[name]))


@first_is_quick("name", RECORDS)
def test_a_format_1_record_replays_to_its_points(name, tmp_path):
    shutil.copytree(SAMPLE_DATA, tmp_path, dirs_exist_ok=True)
    (tmp_path / "old.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    (tmp_path / "old.geojson.json").write_text(json.dumps(RECORDS[name]))
    PINS.check(name, quietly(lambda: gp.replay(tmp_path / "old.geojson")))


@pytest.mark.parametrize(
    ("crs", "corner", "size", "noise", "step"),
    [
        (CRS(32633), (5e5, 6.6e6), 2000, 1e-8, 0.011),
        (None, (0, 0), 1, 1e-15, 2e-9),
        # Every point is up to 2 mm off, and the step is a metre.
        (CRS(4326), (179.9, 0), 0.02, 0.002 / 111_000, 1 / 111_000),
    ],
)
def test_a_pin_allows_rounding_and_catches_one_point_in_300000(crs, corner, size, noise, step):
    rng = np.random.default_rng(1)
    xy = corner + size * rng.random((300_000, 2))
    pinned = summary(xy, crs)
    assert matches(xy + noise * rng.uniform(-1, 1, xy.shape), crs, pinned)
    assert matches(xy + np.array([0, noise]), crs, pinned)
    assert not matches(xy + np.array([0, step / 20]), crs, pinned)
    for row, other in rng.integers(1, len(xy), (5, 2)):
        moved = xy.copy()
        moved[row, row % 2] += step
        assert not matches(moved, crs, pinned)
        assert not matches(np.delete(xy, row, axis=0), crs, pinned)
        for pair in ([row, other], [row, row - 1]):
            swapped = xy.copy()
            swapped[pair] = xy[pair[::-1]]
            assert not matches(swapped, crs, pinned)


def test_large_counts_are_those_of_numpy_before_2_5():
    """The expected values come from the `Generator` of NumPy 2.4.6. That of 2.5 gives others."""
    chance = np.random.default_rng(0).random(100_000)
    chance[::9], trials = 0, np.where(np.arange(100_000) % 7, 1000, 0)
    rows = np.arange(100_000, dtype=np.int64)
    assert binomial(np.random.default_rng(1), trials, chance) @ rows == 1896844017372
    counts = multinomial(np.random.default_rng(1), 3000, np.array([0.2, 0.3, 0.5]), 100_000)
    assert (rows @ counts).tolist() == [2999793330824, 4499913737185, 7500142931991]


if __name__ == "__main__":
    PINS.add(runs())
