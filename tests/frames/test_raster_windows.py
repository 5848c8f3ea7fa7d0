"""A raster's cells with data as a window."""

import json
import pickle

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from raster_support import TEN_METRES, UTM, cell_boxes, cells_of, geodesic_areas, write_raster
from scipy import stats
from scipy.spatial.distance import pdist
from support import ALPHA, Z, first_is_quick, run_cli, xy

import geopoints as gp
from geopoints._engine.masks import Mask, bit_counts, packed
from geopoints._frames import raster
from geopoints._io.read.rasters import RasterFile
from geopoints._io.read.where import CellFilter, plain_literals
from geopoints._run.job import Job

COVER = np.random.default_rng(0).integers(-1, 4, (12, 15)).astype("int16")
ROTATED = (8, 6, 500_000, 6, -8, 6_650_000)
EARTH = 510_065_621.724e6


@pytest.fixture
def cover(tmp_path):
    return write_raster(tmp_path / "cover.tif", COVER, nodata=3)


@pytest.fixture
def never_traced(monkeypatch):
    monkeypatch.setattr(raster.RasterFrame, "_traced", lambda *_: pytest.fail("It was traced."))


@settings(max_examples=40, deadline=None)
@given(arrays(bool, st.tuples(st.integers(1, 5), st.sampled_from([1, 7, 64, 70]))).filter(np.any))
def test_a_mask_agrees_with_its_array(cells):
    mask, listed = Mask(packed(cells)), np.argwhere(cells)[:, ::-1]
    assert np.array_equal(mask.cells(np.arange(len(mask))), listed)
    assert np.array_equal(mask.ranks(listed + 0.5), np.arange(len(listed)))
    exact = shapely.union_all(cell_boxes(cells, (1, 0, 0, 0, 1, 0)))
    assert mask.polygon().is_valid and mask.polygon().equals(exact)
    hull = mask.hull(2)
    assert hull.is_valid and hull.covers(exact) and hull.bounds == exact.bounds


def test_bits_are_counted_on_an_older_numpy(monkeypatch):
    monkeypatch.delattr(np, "bitwise_count", raising=False)
    cells = np.random.default_rng(0).random((3, 128)) < [[0], [0.5], [1]]
    assert np.array_equal(bit_counts(packed(cells)), cells.reshape(3, 2, 64).sum(axis=2))


@pytest.mark.parametrize("transform", [TEN_METRES, ROTATED, (10, 0, 500_000, 0, 10, 6_650_000)])
def test_points_are_uniform_on_the_cells_with_data(tmp_path, transform, never_traced):
    window = gp.read_window(write_raster(tmp_path / "a.tif", COVER, transform, nodata=3))
    assert window.area == 100 * (COVER != 3).sum()
    points = gp.uniform(20_000, window, keep=["value"], rng=1)
    row, column = cells_of(points, transform)
    assert np.array_equal(points["value"], COVER[row, column])
    counts = np.bincount(row * 15 + column, minlength=COVER.size).reshape(COVER.shape)
    assert not counts[COVER == 3].any()
    assert stats.chisquare(counts[COVER != 3]).pvalue > ALPHA
    assert "cells" in window._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize("runs", [2, 10_000])
@pytest.mark.parametrize(
    "simulate",
    [
        lambda win: gp.poisson(0.05, win, rng=1),
        lambda win: gp.poisson(lambda x, y: 0.05 + 0 * x, win, rng=1),
        lambda win: gp.matern_ii(0.05, 3, win, rng=1),
        lambda win: gp.thomas(0.005, 5, 10, win, rng=1),
        lambda win: gp.ssi(6, win=win, rng=1),
        lambda win: gp.systematic(win=win, dx=4, angle=20, rng=1),
    ],
)
def test_simulators_keep_to_the_cells(cover, simulate, runs, monkeypatch, never_traced):
    monkeypatch.setattr(raster, "_HULL_RUNS", runs)
    points = simulate(gp.read_window(cover, where="value IN (-1, 0)"))
    assert len(points) > 100
    assert set(COVER[cells_of(points)]) == {-1, 0}


def test_a_sparse_mask_gets_its_poisson_count(tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "_HULL_RUNS", 2)
    values = (np.random.default_rng(1).random((600, 600)) < 1e-4).astype("uint8")
    points = gp.poisson(30, write_raster(tmp_path / "a.tif", values, nodata=0), rng=1)
    mean = 3000 * int(values.sum())
    assert abs(len(points) - mean) < Z * mean**0.5
    _, counts = np.unique(cells_of(points), axis=1, return_counts=True)
    assert len(counts) == values.sum() and stats.chisquare(counts).pvalue > ALPHA


def test_near_is_the_distance_to_the_cells(tmp_path):
    values = (np.random.default_rng(1).random((300, 300)) < 2e-3).astype("uint8")
    region = gp.read_window(
        write_raster(tmp_path / "a.tif", values, ROTATED, nodata=0)
    )._frame.region
    points = np.random.default_rng(2).uniform(region.lower - 200, region.upper + 200, (2000, 2))
    distance = shapely.union_all(cell_boxes(values, ROTATED)).distance(shapely.points(points))
    for reach in (70.0, np.linspace(0, 300, len(points))):
        assert np.array_equal(region.near(points, reach), distance <= reach)


@first_is_quick(
    ("crs", "transform"),
    [
        (4326, (0.01, 0, 10, 0, -0.01, 60)),
        (4326, (4, 0, 150, 0, -4, 80)),
        (4326, (0.8, 0.6, 10, 0.6, -0.8, 60)),
        (3857, (1e5, 0, 0, 0, -1e5, 9e6)),
        (3413, (2e5, 0, -15e5, 0, -2e5, 12e5)),
    ],
)
def test_areas_are_true_on_the_ground(tmp_path, crs, transform):
    path = write_raster(tmp_path / "a.tif", COVER, transform, f"EPSG:{crs}")
    window = gp.read_window(path, where="value = 1")
    areas = geodesic_areas(cell_boxes(COVER == 1, transform), crs)
    assert window.area == pytest.approx(areas.sum(), rel=1e-6)
    for points in (gp.uniform(8000, window, rng=1), gp.poisson(8000 / window.area, window, rng=1)):
        row, column = cells_of(points, transform)
        counts = np.bincount(row * 15 + column, minlength=COVER.size)[COVER.ravel() == 1]
        assert counts.sum() == len(points) and abs(len(points) - 8000) < Z * 90
        assert stats.chisquare(counts, areas / areas.sum() * len(points)).pvalue > ALPHA


@pytest.mark.parametrize(
    ("shape", "transform", "crs"),
    [
        ((2, 4), (90, 0, -180, 0, -90, 90), "EPSG:4326"),
        ((19, 36), (10, 0, -5, 0, -10, 95), "EPSG:4326"),
        ((19, 37), (10, 0, -185, 0, -10, 95), "EPSG:4326"),
        ((90, 180), (200_500, 0, -18_045_000, 0, -200_500, 9_022_500), "ESRI:54009"),
    ],
)
def test_a_global_raster_is_the_earth_once(tmp_path, shape, transform, crs):
    window = gp.read_window(
        write_raster(tmp_path / "a.tif", np.ones(shape, "uint8"), transform, crs)
    )
    assert window.area == pytest.approx(EARTH, rel=1e-7 if crs == "EPSG:4326" else 2e-3)
    for points in (gp.uniform(5000, window, rng=1), gp.poisson(5000 / EARTH, window, rng=1)):
        assert abs(len(points) - 5000) < Z * 71
        lon, lat = xy(points.to_crs(4326)).T
        assert stats.kstest(np.sin(np.radians(lat)), stats.uniform(-1, 2).cdf).pvalue > ALPHA
        assert stats.kstest(lon % 360, stats.uniform(0, 360).cdf).pvalue > ALPHA


def test_distances_hold_across_the_edge_of_a_global_raster(tmp_path):
    values = np.zeros((18, 36), "uint8")
    values[2:5, [0, -1]] = 1
    path = write_raster(tmp_path / "a.tif", values, (10, 0, -180, 0, -10, 90), "EPSG:4326", 0)
    lon, lat = xy(gp.ssi("300 km", win=path, rng=1)).T
    first, second = np.triu_indices(len(lon), 1)
    gaps = pyproj.Geod(ellps="WGS84").inv(lon[first], lat[first], lon[second], lat[second])[2]
    assert len(lon) > 30 and gaps.min() > 299_000 and np.abs(lon).min() >= 170


def test_a_small_part_of_a_global_raster_has_a_flat_map(tmp_path):
    values = np.zeros((180, 360), "uint8")
    values[40:42, 190:193] = 1
    path = write_raster(tmp_path / "a.tif", values, (1, 0, -180, 0, -1, 90), "EPSG:4326", 0)
    points = gp.systematic(win=path, dx="10 km", rng=1)
    assert len(points) == pytest.approx(gp.read_window(path).area / 1e8, rel=0.1)


def test_summaries_equal_those_in_the_same_polygons(cover):
    window = gp.read_window(cover)
    polygons = gpd.GeoSeries(cell_boxes(COVER != 3), crs=UTM)
    points = gp.uniform(80, window, rng=1)
    ours, theirs = (gp.k_function(points, win, r=[0, 5, 10, 20]) for win in (window, polygons))
    assert np.allclose(ours, theirs)
    assert window.geometry.equals(polygons.union_all())
    areas = window.features.set_index("value").area
    assert areas.to_dict() == {value: 100 * (value == COVER).sum() for value in (-1, 0, 1, 2)}


@pytest.mark.parametrize("kind", ["uint8", "int16", "int32", "float32", "float64"])
@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("value IN (1, 2) OR value > 7.5", lambda v: np.isin(v, [1, 2]) | (v > 7.5)),
        ('NOT "value" BETWEEN -3 AND 4', lambda v: v > 4),
        ("value % 2 = 1", lambda v: v % 2 == 1),
        ("value -1 > 2", lambda v: v > 3),
        (f"value IN {tuple(range(0, 40, 2))}", lambda v: v % 2 == 0),
    ],
)
def test_filters(kind, where, expected):
    values = np.arange(12).astype(kind).reshape(3, 4)
    assert np.array_equal(CellFilter(where, "a")(values), expected(values))


@pytest.mark.parametrize("column", ["value", "abs(value)"])
def test_a_cell_of_a_rounded_number_equals_that_number(column):
    values = np.array([0.1, 0.7, 0.8], "float32")
    for test, expected in {">= 0.7": [0, 1, 1], "<= 0.1": [1, 0, 0], "= 0.7": [0, 1, 0]}.items():
        assert CellFilter(f"{column} {test}", "a")(values).tolist() == expected


@pytest.mark.parametrize("where", ["abs(value) > 1", "value > 1 --", "value >> 1", "value(1)", "a"])
def test_only_comparisons_are_plain(where):
    assert plain_literals(where) is None


def test_rasters_in_memory_give_the_points_of_their_file(cover):
    rasterio = pytest.importorskip("rasterio")
    expected = xy(gp.uniform(50, cover, rng=1))
    array = gp.Raster(np.ma.masked_equal(COVER, 3), (500_000, 6_649_880, 500_150, 6_650_000), UTM)
    with rasterio.open(cover) as file, rasterio.MemoryFile(cover.read_bytes()) as memory:
        with memory.open() as held:
            windows = [gp.read_window(source) for source in (array, file, held)]
        surface = gp.Raster.read(file)
    for window in windows:
        assert np.array_equal(xy(gp.uniform(50, window, rng=1)), expected)
    assert surface.shape == COVER.shape
    with pytest.raises(gp.InputError, match="closed"):
        gp.read_window(file)


def test_a_rioxarray_array_gives_the_points_of_its_file(cover):
    array = pytest.importorskip("rioxarray").open_rasterio(cover)
    expected = xy(gp.uniform(50, cover, rng=1))
    for source in (array, array.squeeze().T, array.to_dataset(name="cover")):
        assert np.array_equal(xy(gp.uniform(50, source, rng=1)), expected)
    assert gp.read_window(array[:, ::2, ::3]).area == 600 * (COVER[::2, ::3] != 3).sum()


def test_values_are_scaled_before_they_are_filtered(cover):
    with pytest.importorskip("rasterio").open(cover, "r+") as file:
        file.scales, file.offsets = [0.1], [0.1]
    points = gp.uniform(20, gp.read_window(cover, where="value = 0.3"), keep=True, rng=1)
    assert set(COVER[cells_of(points)]) == {2} and set(points["value"]) == {0.3}


def test_reading_a_window_reads_no_cells(cover, monkeypatch):
    monkeypatch.setattr(RasterFile, "cells", lambda *_: pytest.fail("Cells were read."))
    assert gp.read_window(cover, where="value > 0").crs == UTM


def test_a_job_runs_without_its_file(cover):
    job = Job(gp.models.MaternII(0.05, 3), cover, rng=1, keep=True)
    packed_job = pytest.importorskip("cloudpickle").dumps(job)
    cover.unlink()
    job = pickle.loads(packed_job)
    points = job.result(job.run(range(job.unit_count))["points"])
    assert np.array_equal(points["value"], COVER[cells_of(points)]) and pdist(xy(points)).min() >= 3


def test_replay_runs_only_plain_comparisons(tmp_path):
    path = write_raster(tmp_path / "two.tif", np.stack([COVER * 0, COVER]))
    for name, where in (("plain", "value IN (1, 2)"), ("other", "abs(value) = 1")):
        points = gp.uniform(20, gp.read_window(path, band=2, where=where), keep=True)
        saved = gp.write(points, tmp_path / f"{name}.gpkg")
    with pytest.raises(gp.InputError, match="runs no SQL"):
        gp.replay(saved)
    assert gp.replay(saved, win=gp.read_window(path, band=2, where=where)).equals(points)
    assert set(gp.replay(tmp_path / "plain.gpkg")["value"]) == {1, 2}
    write_raster(path, np.stack([COVER * 0, COVER[::-1]]))
    with pytest.raises(gp.InputError, match=r"the cells of .* are not those"):
        gp.replay(tmp_path / "plain.gpkg")


@pytest.mark.parametrize(
    ("options", "argument", "words"),
    [
        ({"where": "value > 9"}, "where", "matches no cell"),
        ({"where": "class = 1"}, "where", "The columns are: value"),
        ({"band": 2}, "band", "no band 2"),
        ({"layer": "a"}, "layer", "does not apply"),
        ({"crs": 4326}, "win", "already in"),
    ],
)
def test_bad_options_are_refused(cover, options, argument, words):
    with pytest.raises(gp.InputError, match=words) as caught:
        gp.uniform(1, gp.read_window(cover, **options))
    assert caught.value.argument == argument


def test_the_command_line_takes_rasters(cover, tmp_path):
    output = tmp_path / "points.geojson"
    options = "--band", 1, "--where", "value < 0"
    run_cli("simulate", "uniform", cover, "-o", output, "--n", 9, *options, "--keep", "value")
    features = json.loads(output.read_text())["features"]
    assert [feature["properties"]["value"] for feature in features] == [-1] * 9
    text = run_cli("info", cover).output
    assert "12 rows × 15 columns" in text and "-1, 0, 1, 2\n" in text
    assert f"{100 * (COVER != 3).sum():,} m²" in text
    gpd.GeoSeries([shapely.LineString([(5e5, 6e6), (5e5, 6.0015e6)])], crs=UTM).to_file(
        tmp_path / "road.gpkg"
    )
    assert "1,500 m = 1.500 km" in run_cli("info", tmp_path / "road.gpkg").output
