import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from sample_layers import polygons, square

from geopoints import GeopointsWarning


@pytest.mark.parametrize(
    ("wkt", "area"),
    [
        ("POLYGON((0 0,2 2,2 0,0 2,0 0))", 2),  # a bow tie
        ("MULTIPOLYGON(((0 0,2 0,2 2,0 2,0 0)),((1 1,3 1,3 3,1 3,1 1)))", 7),  # overlapping parts
        ("MULTIPOLYGON(((0 0,2 0,2 2,0 2,0 0)),((0 0,2 0,2 2,0 2,0 0)))", 4),  # a part twice
        ("POLYGON((0 0,2 0,2 2,0 2,0 0),(5 5,6 5,6 6,5 6,5 5))", 5),  # an island as a hole
        ("POLYGON((0 0,2 0,2 2,0 2,0 0),(1 1,3 1,3 3,1 3,1 1))", 3),  # a hole over the edge
        ("POLYGON((0 0,4 0,4 3,1 3,1 1,3 1,3 4,0 4,0 0))", 15),  # a loop, circled twice
        ("POLYGON((0 0,2 0,2 2,5 5,2 2,0 2,0 0))", 4),  # a spike
        ("POLYGON((0 0,2 0,2 2,0 2,0 0,2 0,2 2,0 2,0 0))", 4),  # traced twice
    ],
)
def test_repair_keeps_the_intended_area(wkt, area):
    with pytest.warns(GeopointsWarning, match="repaired 2 invalid polygons") as caught:
        frame = polygons([shapely.from_wkt(wkt), square(0), shapely.from_wkt(wkt)]).features
    assert len(caught) == 1
    assert frame.is_valid.all()
    assert frame.area.tolist() == pytest.approx([area, 1e4, area])


@pytest.mark.filterwarnings("ignore::geopoints.GeopointsWarning")
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=4, max_size=12))
def test_any_ring_is_repaired_to_all_that_it_winds_around(corners):
    frame = polygons([shapely.Polygon(corners), square(0)]).features
    assert frame.is_valid.all() and (frame.area > 0).all()
    assert set(frame.geom_type) <= {"Polygon", "MultiPolygon"}
    probes = np.random.default_rng(0).uniform(0, 6, (300, 2))
    rays = (np.array(corners) @ [1, 1j])[:, None] - probes @ [1, 1j]
    winding = np.round(np.angle(np.roll(rays, -1, axis=0) / rays).sum(axis=0) / (2 * np.pi))
    assert shapely.contains_xy(frame.union_all(), *probes.T)[winding != 0].all()


def test_a_ring_that_crosses_itself_only_at_the_antimeridian_is_unwrapped():
    ring = shapely.Polygon(
        [(178, 10), (179, 10), (-178, 11), (-178, 13), (179, 14), (178, 14), (178.5, 12), (177, 11)]
    )
    with pytest.warns(GeopointsWarning, match="antimeridian"):
        (found,) = polygons(ring, crs=4326).features.geometry
    assert sorted(part.bounds[::2] for part in found.geoms) == [(-180, -178), (177, 180)]
    unwrapped = shapely.Polygon([(lon % 360, lat) for lon, lat in ring.exterior.coords])
    assert found.area == pytest.approx(unwrapped.area)


@pytest.mark.parametrize("hemisphere", [1, -1])
@pytest.mark.parametrize("wobble", [0, 1])
@pytest.mark.parametrize("start", [-175, 5])
def test_a_ring_round_a_pole_encloses_it(hemisphere, wobble, start):
    lon = np.arange(start, start + 360, 10.0)
    ring = np.column_stack([lon, hemisphere * (85 + wobble * np.cos(np.radians(lon)))])
    hole = np.column_stack([lon + 2, np.full(len(lon), hemisphere * 89)])
    for holes, height in [([], 5), ([hole[::-1]], 4)]:
        with pytest.warns(GeopointsWarning, match="enclose the pole"):
            (cap,) = polygons(shapely.Polygon(ring, holes), crs=4326).features.geometry
        assert cap.is_valid and cap.area == pytest.approx(360 * height)


def test_a_band_round_the_world_is_left_as_it_is():
    band = shapely.Polygon([(-180, 60), (0, 60), (180, 60), (180, 70), (-180, 70)])
    assert polygons(band, crs=4326).features.geometry[0] == band


@pytest.mark.parametrize("pole", [-89.999, -90, 89.999])
@pytest.mark.parametrize("last", [170, 180])
def test_polar_land_stored_as_a_hole_is_kept(pole, last):
    lons, coast = range(-180, last + 1, 10), np.copysign(70, pole)
    land = shapely.Polygon([(x, pole) for x in lons], [[(x, coast) for x in lons[::-1]]])
    with pytest.warns(GeopointsWarning, match="enclose the pole"):
        (cap,) = polygons(land, crs=4326).features.geometry
    assert cap.is_valid and cap.area == pytest.approx(360 * abs(pole - coast))
