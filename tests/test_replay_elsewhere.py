"""Replaying what was made on another system, where every point came out a little differently."""

import shutil
from contextlib import contextmanager

import numpy as np
import pytest
import shapely
from pyproj import CRS
from support import SAMPLE_DATA, first_is_quick, run_cli, xy
from test_replay import edit_record

import geopoints as gp
from geopoints._geo import projection
from geopoints._geo.projection import Projection
from geopoints._geo.tolerance import distances
from geopoints._run.comparison import Positions, compare

HABITAT = SAMPLE_DATA / "habitat.tif"
#: Degrees of latitude in a metre, near enough.
METRE = 1 / 111_400


@pytest.fixture(scope="module")
def window(tmp_path_factory):
    path = tmp_path_factory.mktemp("elsewhere") / "degrees.gpkg"
    gp.read_window(SAMPLE_DATA / "forest.gpkg").features.to_crs(4326).to_file(path)
    return path


@contextmanager
def another_proj(north=0.002):
    """The way back from the metric CRS ends so many metres further north."""
    exact = Projection.to_native
    with pytest.MonkeyPatch.context() as patch:
        shift = np.array([0, north * METRE])
        patch.setattr(Projection, "to_native", lambda self, places: exact(self, places) + shift)
        yield


def with_one_moved(points, step):
    places = xy(points)
    places[3, 1] += step
    points.geometry = shapely.points(places)
    return points


@first_is_quick("suffix", ["gpkg", "shp", "geojson", "fgb", "parquet", "csv", "gpx", "kml"])
@first_is_quick("crs", [4326, 32633])
def test_millimetres_are_no_difference_and_centimetres_are(window, tmp_path, suffix, crs):
    with another_proj():
        points = gp.uniform(20, window, rng=1)
    path = gp.write(points.to_crs(crs), tmp_path / f"a.{suffix}")
    assert 0 < np.abs(xy(gp.replay(path)) - xy(points)).max() < 0.003 * METRE
    done = run_cli("replay", path, "-o", tmp_path / f"b.{suffix}")
    assert (done.exit_code, done.stderr) == (0, "")
    path = gp.write(with_one_moved(points, 0.03 * METRE).to_crs(crs), tmp_path / f"c.{suffix}")
    done = run_cli("replay", path, "-o", tmp_path / f"d.{suffix}")
    assert done.exit_code == 1 and "1 of 20 by up to 0.03 m" in done.stderr


def test_other_libraries_are_named_and_the_user_is_not_blamed(window, tmp_path):
    with another_proj(north=2):
        path = gp.write(gp.uniform(20, window, rng=1), tmp_path / "a.csv")
    edit_record(path, lambda record: record["libraries"].update(PROJ="4.9"))
    with pytest.warns(gp.GeopointsWarning, match=r"20 of 20 by up to 2\.00 m.* PROJ 4\.9") as said:
        gp.replay(path)
    assert not {"filtered", "edited"} & set(str(said[0].message).replace(".", "").split())


def test_with_no_crs_the_tolerance_follows_the_size_of_the_window(tmp_path):
    for size in (1e-6, 1e6):
        points = gp.uniform(9, (0, 0, size, size), rng=1)
        gp.replay(gp.write(with_one_moved(points, size * 1e-13), tmp_path / f"a{size:.0f}.gpkg"))
        path = gp.write(with_one_moved(points, size * 1e-7), tmp_path / f"b{size:.0f}.gpkg")
        with pytest.warns(gp.GeopointsWarning, match="1 of 9"):
            gp.replay(path)


def test_the_tolerance_is_on_the_ground_in_any_unit():
    feet = np.array([[2e6, 7e5]])
    assert distances(feet, feet + np.array([1, 0]), CRS(2264)) == pytest.approx(0.3048, rel=1e-3)
    # At 60° north, Web Mercator doubles every distance.
    north = np.array([[0, 8_399_738.0]])
    assert distances(north, north + np.array([1, 0]), CRS(3857)) == pytest.approx(0.5, rel=1e-2)


def test_chunks_of_any_size_are_compared_row_by_row():
    places = np.random.default_rng(1).random((100, 2))
    moved = places.copy()
    moved[[0, 41, 99], 0] += [0.1, 0.3, 0.2]
    old = Positions(np.split(places, [7, 7, 60]), None)
    found = compare(old, Positions(np.split(moved, [1, 41, 42, 99]), None))
    assert (found.moved, found.farthest) == (3, pytest.approx(0.3))
    found = compare(old, Positions([places, places[:5]], None))
    assert (found.old_count, found.new_count, found.agrees) == (100, 105, False)


@pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
def test_a_streamed_layer_is_compared_in_chunks(window, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("geopoints._cli.results.STREAMED_FROM", 0)
    monkeypatch.setattr("geopoints._io.read.stored._CHUNK_ROWS", 70)
    monkeypatch.setattr(
        "geopoints._differences.read_sites", None
    )  # That would read the whole layer.
    model = gp.models.Thomas("9/km2", 30, 9)
    for north, code in [(0.002, 0), (0.02, 1)]:
        with another_proj(north):
            path = gp.stream(model, window, tmp_path / f"a{code}.{suffix}", return_parents=True)
        assert run_cli("replay", path, "-o", tmp_path / f"b{code}.{suffix}").exit_code == code


def test_a_folder_of_parts_is_compared(window, tmp_path):
    pytest.importorskip("dask_geopandas")
    import dask

    from geopoints import distributed

    with another_proj(), dask.config.set(scheduler="synchronous"):
        lazy = distributed.simulate(gp.models.Poisson("250/ha"), window, partition_points=1, rng=1)
        lazy.to_parquet(tmp_path / "parts")
    assert lazy.npartitions > 1
    assert len(gp.replay(tmp_path / "parts")) == len(gp.read_points(tmp_path / "parts"))


@pytest.mark.slow
def test_weights_are_compared_although_the_last_digits_differ(window, tmp_path):
    with another_proj():
        sites = gp.sample(window, 9, rng=1)
    path = tmp_path / "a.gpkg"
    shutil.copy(SAMPLE_DATA / "plots.gpkg", path)  # Another layer of points is no obstacle.
    gp.replay(gp.write(sites, path))
    sites["weight"] *= 2
    with pytest.warns(gp.GeopointsWarning, match="weights differ"):
        gp.replay(gp.write(sites, path, overwrite=True))


CHAINS = {
    "thin": lambda points, window: gp.thin(points, HABITAT, rng=2),
    "cluster_around": lambda points, window: gp.cluster_around(points, 20, 3, window, rng=2),
    "no window": lambda points, window: gp.cluster_around(gp.thin(points, 0.5, rng=2), 20, 3),
    "sample": lambda points, window: gp.sample(window, 99, existing=points, min_distance=40, rng=2),
}


@first_is_quick("chain", CHAINS)
def test_a_chain_is_judged_by_its_final_points(window, tmp_path, chain):
    with another_proj():
        first = gp.uniform(40, window, rng=1)
    gp.replay(path := gp.write(CHAINS[chain](first, window), tmp_path / "a.gpkg"))
    assert run_cli("replay", path, "-o", tmp_path / "b.gpkg").exit_code == 0
    path = gp.write(CHAINS[chain](first[10:], window), tmp_path / "c.gpkg")
    with pytest.raises(gp.InputError, match=r"not as uniform made them: they were filtered"):
        gp.replay(path)
    assert run_cli("replay", path, "-o", tmp_path / "d.gpkg").exit_code == 2
    assert not (tmp_path / "d.gpkg").exists()


def test_the_fingerprint_of_a_surface_may_differ_with_other_libraries(window, tmp_path):
    path = gp.write(gp.thomas("9/km2", 30, HABITAT, window, rng=1), tmp_path / "a.csv")
    edit_record(path, lambda record: record["parameters"]["mu"].update(fingerprint="0"))
    with pytest.raises(gp.InputError, match="given as mu has changed"):
        gp.replay(path)
    edit_record(path, lambda record: record["libraries"].update(PROJ="4.9"))
    assert np.array_equal(xy(gp.replay(path)), xy(gp.read_points(path)))
    edit_record(path, lambda record: record.update(seed=2))
    with pytest.raises(gp.InputError, match="given as mu has changed"):
        gp.replay(path)


@first_is_quick("suffix", ["gpkg", "shp", "geojson", "gpx"])
@first_is_quick("frame", ["polygons", "whole features", "points"])
def test_a_window_that_was_computed_is_judged_by_the_points(tmp_path, frame, suffix):
    here = gp.read_window(SAMPLE_DATA / "forest.gpkg").features[["geometry"]].to_crs(3035)
    here = gp.uniform(30, here, rng=1) if frame == "points" else here
    there = here.set_geometry(here.translate(1e-7, 1e-7))
    unit = {"unit": "feature"} if frame == "whole features" else {}
    path = gp.write(gp.sample(there, 5, rng=1, **unit), tmp_path / f"a.{suffix}")
    assert len(gp.replay(path, win=here)) == 5
    with pytest.raises(gp.InputError, match="The window has changed"):
        gp.replay(path, win=here.set_geometry(here.translate(0.5, 0)))


@pytest.mark.slow
def test_the_recorded_centre_of_the_projection_is_used(tmp_path, monkeypatch):
    """Linux and Windows centre this rectangle's projection 0.02° apart."""
    bounds, centred = (-84, 34, -76, 36.5), projection.local_equal_area
    with monkeypatch.context() as patch:
        patch.setattr(
            projection, "local_equal_area", lambda crs, xy, label: centred(crs, xy + 0.05, label)
        )
        points = gp.uniform(9, gp.read_window(bounds, crs=4326), rng=1)
    here = gp.uniform(9, gp.read_window(bounds, crs=4326), rng=1)
    assert np.abs(xy(points) - xy(here)).max() > 10 * METRE
    assert xy(gp.replay(gp.write(points, tmp_path / "a.gpkg"))) == pytest.approx(
        xy(points), abs=1e-9
    )
