import json

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame
from pyproj import Geod
from scipy import stats
from support import ALPHA, SAMPLE_DATA, assert_mean, first_is_quick, run_cli, xy

import geopoints as gp

PONDS = gp.read_points(SAMPLE_DATA / "ponds.gpkg")


def copies(x, y, count, crs=None):
    return GeoDataFrame(geometry=[shapely.Point(x, y)] * count, crs=crs)


def assert_uniform(values, low, high):
    assert low <= values.min() and values.max() <= high
    assert stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > ALPHA


@first_is_quick(
    ("place", "crs"),
    [
        ((10, 60), 4326),
        ((179.999, -17), 4326),
        ((0, 89.999), 4326),
        ((10, 70), 3857),
        ((-74, 40.7), 2263),
    ],
)
def test_moves_are_uniform_in_a_ring_on_the_ground(place, crs):
    moved = gp.jitter(copies(*place, 3000, 4326).to_crs(crs), "1 km", min_r=400, rng=1)
    assert moved.crs == crs
    azimuth, _, distance = Geod(ellps="WGS84").inv(
        *np.tile(place, (3000, 1)).T, *xy(moved.to_crs(4326)).T
    )
    assert_uniform(distance**2, 399.9**2, 1000.1**2)
    assert_uniform(azimuth, -180, 180)


def test_a_disc_as_large_as_the_earth_is_uniform_by_area():
    moved = gp.jitter(copies(0, 90, 3000, 4326), "20000 km", rng=2)
    assert_uniform(np.sin(np.radians(moved.geometry.y)), -1, 1)


def test_radii_may_be_columns_and_the_rows_stay():
    ponds = PONDS.set_index(PONDS.index[::-1] * 2).assign(least=PONDS["area"].to_numpy() / 2)
    moved = gp.jitter(ponds, "area", min_r="least", rng=3)
    assert moved.drop(columns="geometry").equals(ponds.drop(columns="geometry"))
    assert_uniform((moved.distance(ponds) / ponds["area"]).to_numpy() ** 2, 0.25, 1)


@pytest.mark.slow
def test_moves_are_uniform_on_the_part_of_the_ring_in_the_window():
    window = shapely.box(-200, 55, 200, 58) | shapely.box(-30, -200, -29, -70)
    moved = gp.jitter(copies(0, 0, 1500), 100, window, min_r=60, rng=4)
    centre = shapely.Point(0, 0)
    parts = shapely.get_parts(window & centre.buffer(100, 256) - centre.buffer(60, 256))
    inside = np.array([moved.within(part.buffer(0.01)) for part in parts]).T
    assert inside.any(axis=1).all()
    assert_mean(inside, shapely.area(parts) / shapely.area(parts).sum())


def test_a_speck_of_window_in_another_crs_is_found():
    speck = GeoDataFrame(geometry=[shapely.box(500_900, 0, 500_900.5, 0.5)], crs=32633)
    moved = gp.jitter(copies(15, 0, 300, 4326), 1000, speck, rng=5).to_crs(32633)
    assert_uniform(moved.geometry.x, 500_900, 500_900.5)


def test_points_stay_in_a_window_as_large_as_the_earth():
    north = gp.read_window((-180, -10, 180, 90), crs=4326)
    moved = gp.jitter(copies(179.9, -10.5, 200, 4326), "70 km", north, rng=6)
    assert (moved.geometry.y >= -10).all()
    assert_mean(moved.geometry.x % 360, 179.9)


def test_points_stay_in_the_cells_of_a_raster():
    wetland = gp.read_window(SAMPLE_DATA / "landcover.tif", where="value = 5")
    assert gp.jitter(PONDS, 2000, wetland, rng=7).within(wetland.geometry).all()


def test_rows_with_no_room_are_named():
    points = [(0.5, 0.5), (9, 9), (0.1, 0.1), (2, 0.5)]  # The last ring only touches the window.
    with pytest.raises(gp.InputError, match=r"rows 2, 4 \(counted from 1\) cannot be moved"):
        gp.jitter(points, 1, (0, 0, 1, 1))
    with pytest.raises(gp.InputError, match="row 1 "):
        gp.jitter(points[:1], 2, (0, 0, 1, 1), min_r=1)


@pytest.mark.parametrize(
    ("r", "min_r", "argument"),
    [
        (0, 0, "r"),
        (5, 5, "min_r"),
        ("size", 0, "r"),
        ([np.nan] * 150, 0, "r"),
        ("area", 200, "min_r"),
    ],
)
def test_bad_radii_are_refused(r, min_r, argument):
    with pytest.raises(gp.InputError) as caught:
        gp.jitter(PONDS, r, min_r=min_r)
    assert caught.value.argument == argument


def test_points_that_do_not_move_warn_and_no_points_are_fine():
    with pytest.warns(gp.GeopointsWarning, match="zero in row 2 "):
        gp.jitter([(0, 0), (1, 1)], [1, 0])
    assert list(gp.jitter(PONDS.iloc[:0], 5)) == list(PONDS)


def test_the_record_holds_nothing_that_undoes_the_move():
    homes = gp.uniform(20, SAMPLE_DATA / "forest.gpkg", rng=987654321)
    moved = gp.jitter(homes, 50, tuple(homes.total_bounds), rng=123456789)
    assert moved.attrs["parameters"] == {"r": 50, "min_r": 0}
    assert [moved.attrs[key] for key in ("seed", "window", "metric_crs")] == [None] * 3
    assert "step" not in json.dumps(gp.thin(moved, 0.5).attrs)
    assert homes.attrs["seed"] == 987654321
    assert not np.isin(xy(gp.jitter(homes, 50)), xy(gp.jitter(homes, 50))).any()


LONLAT = PONDS.to_crs(4326).geometry
GIVEAWAYS = {
    "parent_x": PONDS["area"],
    "Latitude": PONDS["area"],
    "own": PONDS.geometry.y.round(),
    "degrees": LONLAT.x.round(3),
    "national": PONDS.to_crs(3006).geometry.x,
    "mercator": PONDS.to_crs(3857).geometry.y.astype(str),
    "km": PONDS.to_crs(3035).geometry.y / 1000,
    "pair": [f"{point.y:.5f}, {point.x:.5f}" for point in LONLAT],
    "comma": [f"{point.y:.5f}".replace(".", ",") for point in LONLAT],
    "shape": LONLAT,
    "text": LONLAT.to_wkt(),
    "binary": LONLAT.to_wkb(),
    "hexadecimal": LONLAT.to_wkb(hex=True),
    "angle": ["60°0'12\"N"] * len(PONDS),
}


@pytest.mark.parametrize("name", GIVEAWAYS)
def test_columns_that_look_like_coordinates_warn(name):
    with pytest.warns(gp.GeopointsWarning, match=f"undo the move: {name}\\."):
        gp.jitter(PONDS.assign(**{name: GIVEAWAYS[name]}), 100)


@pytest.mark.slow
def test_coordinates_are_noticed_in_the_index_for_one_point_and_round_the_world():
    world = gp.uniform(3000, gp.read_window((-180, -80, 180, 80), crs=4326), rng=1)
    for points in (
        PONDS.set_index(LONLAT.x),
        PONDS.assign(a=LONLAT.y).iloc[:1],
        world.assign(a=world.to_crs(3857).geometry.x),
    ):
        with pytest.warns(gp.GeopointsWarning, match="undo the move"):
            gp.jitter(points, 100)


def test_ordinary_columns_raise_no_warning():
    grid = gp.systematic(SAMPLE_DATA / "forest.gpkg", dx=100, keep=True, rng=1)
    grid = grid.assign(id=range(len(grid)), case=[f"C{at}" for at in range(len(grid))], none=None)
    assert list(gp.jitter(grid.assign(year=2020, name_x="oak"), 30))[-2:] == ["year", "name_x"]


def test_the_command_shows_no_seed_and_drops_a_tables_coordinates(tmp_path):
    output = tmp_path / "hidden.geojson"
    window = ["--window", SAMPLE_DATA / "forest.gpkg"]
    done = run_cli(
        "jitter", SAMPLE_DATA / "plots.csv", "--r", "1km", *window, "--seed", 424242, "-o", output
    )
    assert "left out the columns lon, lat" in done.output
    written = done.output + "".join(path.read_text() for path in tmp_path.iterdir())
    assert "424242" not in written and "fingerprint" not in written
    assert list(gp.read_points(output)) == ["site_id", "geometry"]
    done = run_cli("jitter", SAMPLE_DATA / "ponds.gpkg", "--r", "area", "--drop", "area,type")
    assert done.output.splitlines()[0] == "x,y"
    with pytest.warns(gp.GeopointsWarning, match="left out the columns x, y"):
        assert list(gp.jitter(pd.DataFrame({"x": [3.0], "y": [4.0]}), 1)) == ["geometry"]


def test_the_command_protects_the_original_file(tmp_path):
    homes = gp.write(PONDS, tmp_path / "homes.gpkg")
    assert run_cli("jitter", homes, "--r", 9, "-o", homes, "--overwrite").exit_code == 2
    done = run_cli("jitter", homes, "--r", 9, "-o", homes, "--output-layer", "moved")
    assert "holds the original points too" in done.output


def test_replay_refuses_with_the_reason(tmp_path):
    with pytest.raises(gp.InputError, match="cannot be undone"):
        gp.replay(gp.write(gp.jitter(PONDS, 50), tmp_path / "hidden.gpkg"))
