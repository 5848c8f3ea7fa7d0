import numpy as np
import pytest
import shapely
from catalog import FOREST
from support import xy

import geopoints as gp

pyplot = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def test_points_and_parents_are_drawn_in_the_windows_crs():
    points, parents = gp.matern_cluster("20/km2", 50, 5, FOREST, rng=1, return_parents=True)
    for ax in (
        gp.plot(points.to_crs(4326), FOREST, parents=parents),
        gp.plot((points, parents), FOREST),
    ):
        for line, frame in zip(ax.lines, (points, parents), strict=True):
            assert np.allclose(line.get_xydata(), xy(frame), rtol=0, atol=1e-3)
        assert ax.get_xlabel() == "Easting (m)"
        assert ax.get_legend().get_texts()[1].get_text() == f"{len(parents)} parents"


def test_degrees_are_stretched_to_keep_shapes_true():
    ax = gp.plot(gp.uniform(50, gp.read_window((10, 59, 12, 61), crs=4326), rng=1))
    assert ax.get_aspect() == pytest.approx(2, rel=0.02)
    assert ax.get_ylabel() == "Latitude (°)"


def test_an_empty_pattern_shows_its_window_and_a_list_is_refused():
    assert gp.plot(gp.uniform(0, FOREST), FOREST).get_xlim()[0] > 500_000
    with pytest.raises(gp.InputError, match="list of realisations"):
        gp.plot(gp.uniform(3, nsim=2))


def test_a_window_split_by_the_antimeridian_is_drawn_in_one_piece():
    halves = shapely.box(178, -18, 180, -16) | shapely.box(-180, -18, -179, -16)
    window = gp.read_window(halves, crs=4326)
    ax = gp.plot(gp.uniform(50, window, rng=1), window)
    assert np.ptp(ax.get_xlim()) < 4
