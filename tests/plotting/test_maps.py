import numpy as np
import pytest
import shapely
from catalog import FOREST
from support import SAMPLE_DATA, xy

import geopoints as gp
from geopoints._cli.results import draw_map
from geopoints._frames.window import as_frame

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


@pytest.mark.parametrize("name", ["streams.gpkg", "ponds.gpkg", "landcover.tif"])
def test_every_kind_of_window_is_in_view(name):
    ax = gp.plot(gp.uniform(0, FOREST), SAMPLE_DATA / name)
    assert len(ax.collections) + len(ax.images) == 1
    assert 2000 < np.ptp(ax.get_xlim()) < 3500


def test_a_raster_shows_its_cells_with_data():
    water = gp.read_window(SAMPLE_DATA / "landcover.tif", where="value = 4")
    (image,) = gp.plot(gp.uniform(5, water), water).images
    left, right, bottom, top = image.get_extent()
    shown = image.get_array()[..., 3].mean() * (right - left) * (top - bottom)
    assert shown == pytest.approx(water.area, rel=0.01)


def test_the_whole_earth_is_in_view():
    globe = gp.read_window((-180, -90, 180, 90), crs=4326)
    ax = gp.plot(gp.uniform(9, globe), globe)
    assert ax.dataLim.bounds == (-180, -90, 360, 180)


def test_dots_are_coloured_by_category_in_their_own_order():
    dots = gp.dot_density(FOREST, ["age", "volume"], 100, rng=1)
    ax = gp.plot(dots)
    colours, is_age = ax.collections[0].get_facecolors(), dots["category"] == "age"
    assert ((colours == ax.lines[0].get_color()).all(axis=1) == is_age).all()
    assert ax.get_legend().get_texts()[0].get_text() == f"age ({is_age.sum()})"


def test_a_commands_map_shows_the_window_even_with_no_points():
    ax = draw_map([gp.uniform(0, FOREST)], as_frame(FOREST), "Uniform")
    assert 2000 < np.ptp(ax.get_xlim()) < 3500
