"""Admission in order, against taking the points one at a time."""

import numpy as np
import pytest

import geopoints as gp
from geopoints import _memory
from geopoints._engine.packing import Placed


@pytest.mark.parametrize("index", ["rtree", "kdtree"])
@pytest.mark.parametrize("ndim", [2, 3])
def test_points_are_admitted_as_if_one_at_a_time(index, ndim):
    # Whole numbers put many pairs at exactly the distance, which is too close.
    points = np.random.default_rng(1).integers(0, 30, (3000, ndim)).astype(float)
    expected = np.zeros(len(points), dtype=bool)
    for at, point in enumerate(points):
        expected[at] = (((points[expected] - point) ** 2).sum(axis=1) > 4).all()
    assert (Placed(2.0, index).admit(points) == expected).all()


def test_an_ssi_that_cannot_fit_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(_memory, "room", lambda: 2e8)
    with pytest.raises(gp.InputError, match="GB of memory") as caught:
        gp.ssi(0.001)
    assert caught.value.argument == "r"
