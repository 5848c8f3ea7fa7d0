"""Plots around sites, against closed forms, fine polygons and geodesics."""

import math

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from support import HOLED, SAMPLE_DATA, first_is_quick, run_cli, xy

import geopoints as gp
from geopoints._engine.disc_overlap import DiscAreas, DiscLengths

FOREST = SAMPLE_DATA / "forest.gpkg"
EARTH = Geod(ellps="WGS84")


def sites_at(places, crs):
    return geopandas.GeoDataFrame(geometry=shapely.points(places), crs=crs)


def test_shares_of_circles_are_exact():
    places = [(0, 0), (50, 0), (50, 5), (50, -5), (50, 10), (50, 50), (500, 0)]
    segment = 1 / 3 - math.sqrt(3) / (4 * math.pi)
    shares = gp.lay_plots(places, 10, frame=(0, 0, 100, 100))["in_frame"]
    assert list(shares) == pytest.approx([0.25, 0.5, 1 - segment, segment, 1, 1, 0], abs=1e-6)
    assert shares[2] == pytest.approx(1 - segment, abs=1e-13)


@settings(max_examples=40, deadline=None)
@given(st.integers(-4, 24), st.integers(-4, 24), st.sampled_from([0.05, 0.2, 0.33, 2]))
def test_a_disc_agrees_with_a_fine_polygon_even_on_edges_and_corners(x, y, r):
    centre = np.array([[x, y]]) / 20
    disc = shapely.Point(centre[0]).buffer(r, quad_segs=512)
    assert DiscAreas(HOLED)(centre, r) == pytest.approx((disc & HOLED).area, abs=2e-5 * r**2)
    start, end = np.array([[0.013, 0.0], [1, 0.31]]), np.array([[1, 0.31], [0.21, 1.0]])
    line = shapely.LineString([*start, end[1]])
    found = DiscLengths(start, end, np.hypot(*(end - start).T))(centre, r)
    assert found == pytest.approx((disc & line).length, abs=4e-3 * r)


@pytest.mark.parametrize("crs", [4326, 3857, 32633, "+proj=utm +zone=33 +units=ft"])
def test_plots_are_metres_on_the_ground_in_any_crs(crs):
    sites = sites_at([(15.2, 61)], 4326).to_crs(crs).assign(name="a")
    plots = gp.lay_plots(sites, side="20 m", offsets=[(0, 0), ("-0.1 km", 0), (0, 50)])
    assert plots.crs == sites.crs
    assert plots[["name", "subplot", "plot_area"]].values.tolist() == [
        ["a", number, 400] for number in (1, 2, 3)
    ]
    shapes = plots.to_crs(4326).geometry.to_numpy()
    areas = [EARTH.geometry_area_perimeter(shape)[0] for shape in shapes]
    assert areas == pytest.approx([400] * 3, rel=1e-3)
    lon, lat = shapely.get_coordinates(shapely.centroid(shapes[1:])).T
    azimuth, _, distance = EARTH.inv([15.2] * 2, [61] * 2, list(lon), list(lat))
    assert distance == pytest.approx([100, 50], rel=1e-3)
    assert azimuth == pytest.approx([-90, 0], abs=0.2)


@first_is_quick("size", [{"radius": 60}, {"side": 90}])
@pytest.mark.parametrize("frame", [FOREST, SAMPLE_DATA / "landcover.tif"])
def test_shares_in_a_frame_of_another_crs(size, frame):
    sites = gp.sample(FOREST, 40, rng=1)
    plots = gp.lay_plots(sites.to_crs(4326), frame=frame, **size)
    shapes = plots.to_crs(sites.crs).geometry
    expected = shapes.intersection(gp.read_window(frame).geometry).area / shapes.area
    assert (expected < 0.9).any()
    assert list(plots["in_frame"]) == pytest.approx(list(expected), abs=1e-3)
    assert list(plots["site_id"]) == list(sites["site_id"])


@pytest.mark.slow
def test_a_plot_on_the_antimeridian_of_a_frame_round_the_earth():
    belt = gp.read_window((-180, 0, 180, 60), crs=4326)
    plots = gp.lay_plots(sites_at([(179.9999, 0), (180, 30), (0, 60)], 4326), 100, frame=belt)
    assert list(plots["in_frame"]) == pytest.approx([0.5, 1, 0.5], abs=2e-3)
    assert (plots.bounds["maxx"] - plots.bounds["minx"]).max() < 0.01


def test_no_sites_give_the_same_columns():
    sites = gp.sample(FOREST, 2, rng=1)
    some, none = (gp.lay_plots(sites[:n], 5, offsets=[(0, 9)], frame=FOREST) for n in (2, 0))
    assert list(none) == list(some)
    assert xy(some.set_geometry(some.centroid)) == pytest.approx(xy(sites) + np.array([0, 9]))


@pytest.mark.parametrize(
    ("keywords", "argument"),
    [
        ({}, "radius"),
        ({"radius": 1, "side": 1}, "radius"),
        ({"side": 0}, "side"),
        ({"radius": 1, "offsets": [1, 2]}, "offsets"),
        ({"radius": 1, "offsets": [(1, 2), (3,)]}, "offsets"),
        ({"radius": 1, "offsets": [(1, 2), (1, 2)]}, "offsets"),
        ({"radius": 1, "offsets": [(1, math.nan)]}, "offsets"),
        ({"radius": 1, "frame": SAMPLE_DATA / "streams.gpkg"}, "frame"),
        ({"radius": "500 km"}, "sites"),
    ],
)
def test_bad_input_names_its_argument(keywords, argument):
    with pytest.raises(gp.InputError) as caught:
        gp.lay_plots(sites_at([(15, 88)], 4326), **keywords)
    assert caught.value.argument == argument


def test_the_command_writes_the_same_plots(tmp_path):
    sites, output = SAMPLE_DATA / "plots.gpkg", tmp_path / "plots.gpkg"
    given = "--radius", "24ft", "--offsets", "0,0; -300, -120ft", "--frame", FOREST
    assert run_cli("lay-plots", sites, *given, "-o", output).exit_code == 0
    expected = gp.lay_plots(sites, "24ft", offsets=[(0, 0), (-300, "-120ft")], frame=FOREST)
    written = geopandas.read_file(output)
    assert xy(written) == pytest.approx(xy(expected), abs=1e-6)
    assert list(written["in_frame"]) == list(expected["in_frame"])
