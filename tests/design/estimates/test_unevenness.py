"""How uneven a design is taken to be, on layouts where that can be worked out by hand."""

import numpy as np
import pytest
import shapely

import geopoints as gp
from geopoints._design.estimates.unevenness import _unfilled


def test_the_empty_share_of_the_box_around_some_sites():
    # Four sites, each with a row and a column to itself, span 3 by 6 of a box of about 4 by 8.
    places = np.array([[0.0, 2], [1, 6], [2, 0], [3, 4]])
    found = _unfilled(np.full(4, 2.0), np.zeros(4, int), places, 1)
    assert found == pytest.approx(1 - 8 / (3 * 6 * (5 / 4) ** 2))


@pytest.mark.parametrize(("crs", "metre"), [(32633, 1), (3857, 2)])
def test_bas_is_doubted_in_a_thin_frame_in_any_unit_and_for_either_interval(crs, metre):
    # So far north, Web Mercator doubles every length.
    square = shapely.box(6e5, 84e5, 6e5 + 1000 * metre, 84e5 + 1000 * metre)
    thin, thick = (
        gp.sample(
            gp.read_window(square - square.buffer(-m * metre), crs=crs), 30, method="bas", rng=1
        )
        for m in (20, 200)
    )
    gp.estimate(thick, "order")
    for interval, effect in {"auto": "that of random sites", "normal": "far too small"}.items():
        with pytest.warns(gp.GeopointsWarning, match=effect):
            gp.estimate(thin, "order", interval=interval)
