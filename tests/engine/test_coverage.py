"""The shares of cells, against Shapely's intersections."""

import numpy as np
import pytest
import shapely

from geopoints._engine import coverage as module
from geopoints._engine.coverage import coverage


@pytest.mark.parametrize("pieces", [2**18, 40])
@pytest.mark.parametrize("on_lines", [False, True])
def test_shares_are_those_of_intersections(monkeypatch, pieces, on_lines):
    monkeypatch.setattr(module, "_PIECES", pieces)
    corners = np.random.default_rng(1).uniform(-8, 8, (12, 9, 2))
    shapes = shapely.make_valid(shapely.polygons(corners.round() if on_lines else corners))
    holed = shapely.box(-7, -7.5, 7.25, 7) - shapely.Point(1, 1).buffer(4)
    shapes = np.append(shapes, [holed, holed.reverse(), shapely.Polygon()])
    got = np.zeros((len(shapes), 16, 16))
    for runs in coverage(shapes):
        cells = runs.cut(1)
        np.add.at(got, (cells.polygon, cells.row + 8, cells.start + 8), cells.share)
    y, x = np.mgrid[-8:8, -8:8]
    boxes = shapely.box(x, y, x + 1, y + 1)
    assert got == pytest.approx(
        shapely.area(shapely.intersection(shapes[:, None, None], boxes)), abs=1e-11
    )


def test_a_large_polygon_costs_only_its_outline():
    disc = shapely.Point(10_000, 10_000).buffer(9_999, quad_segs=2_000)
    batches = list(coverage(np.array([disc])))
    assert sum(len(runs.row) for runs in batches) < 120_000
    assert sum(runs.share @ (runs.stop - runs.start) for runs in batches) == pytest.approx(
        disc.area, rel=1e-12
    )
