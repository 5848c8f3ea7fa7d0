"""Designs on the cells of a raster, and on polygons that a raster divides."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from raster_support import UTM, cell_boxes, cells_of, geodesic_areas, write_raster
from scipy import stats
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist
from support import ALPHA, SAMPLE_DATA, assert_mean, first_is_quick, run_cli, xy

import geopoints as gp
from geopoints._design.pipeline import select
from geopoints._design.populations.cells import candidates
from geopoints._design.populations.cells.census import take_census
from geopoints._design.populations.cells.classes import ClassMap
from geopoints._design.populations.cells.population import CellPopulation
from geopoints._design.request import Request
from geopoints._engine.streams import Streams
from geopoints._frames import raster
from geopoints._frames.window import as_frame
from geopoints._io.read.rasters import RasterFile

METHODS = ["random", "grts", "lpm"]
LEFT, TOP = 500_000, 6_650_000
#: Four blocks, with NoData as 0, and a rare class 4.
COVER = np.random.default_rng(0).choice(4, (30, 28)).repeat(10, 0).repeat(10, 1).astype("uint8")
COVER[270, 250:262] = 4
CENTRES = shapely.centroid(cell_boxes(np.ones_like(COVER))).reshape(COVER.shape)
ROAD = gpd.GeoSeries([shapely.LineString([(LEFT, TOP), (LEFT + 2800, TOP - 2500)])], crs=UTM)
LAKE = gpd.GeoSeries([shapely.Point(LEFT + 900, TOP - 1000).buffer(433)], crs=UTM)


@pytest.fixture(autouse=True)
def never_traced(monkeypatch):
    monkeypatch.setattr(raster.RasterFrame, "_traced", lambda *_: pytest.fail("It was traced."))


@pytest.fixture
def cover(tmp_path):
    return write_raster(tmp_path / "cover.tif", COVER, nodata=0)


@pytest.fixture
def stands():
    middle = shapely.Point(LEFT + 1400, TOP - 1500).buffer(1203, quad_segs=3)
    west = shapely.box(LEFT, TOP - 3000, LEFT + 1333, TOP)
    return gpd.GeoDataFrame({"side": ["w", "e"]}, geometry=[middle & west, middle - west], crs=UTM)


def in_memory(values, cell=10):
    rows, columns = values.shape
    return gp.Raster(values, (LEFT, TOP - cell * rows, LEFT + cell * columns, TOP), UTM)


def totals(sites):
    return sites.groupby("stratum")["weight"].sum().to_dict()


def repeated(frame, counts, runs, **options):
    population = CellPopulation(Request(as_frame(frame), n=int(np.sum(counts)), **options))
    return [select(population, np.array(counts), Streams(at)) for at in range(runs)]


@pytest.mark.parametrize("method", METHODS)
def test_classes_are_strata_with_their_exact_areas(cover, method):
    sites = gp.sample(cover, 60, by="value", min_n=5, method=method, oversample=3, keep=True, rng=1)
    row, column = cells_of(sites)
    assert np.array_equal(sites["stratum"], COVER[row, column])
    assert np.array_equal(sites["value"], sites["stratum"])
    assert np.array_equal(sites["unit_id"], row * 280 + column) and sites["unit_id"].is_unique
    assert (xy(sites) % 10 == 5).all()
    base = sites[sites["status"] == "base"]
    assert len(base) == 60 and len(sites) == 72 and (base["stratum"] == 4).sum() == 5
    assert totals(base) == pytest.approx({k: 100 * (k == COVER).sum() for k in (1, 2, 3, 4)})
    assert np.allclose(base["weight"] * base["incl_prob"], 100)


def test_a_rare_class_is_taken_whole_and_no_more(cover):
    sites = gp.sample(cover, 200, by="value", min_n=20, oversample=2, rng=1)
    assert sites.loc[sites["stratum"] == 4, "incl_prob"].tolist() == [1] * 12
    with pytest.raises(gp.InputError, match="Only 12 of the 13 sites"):
        gp.sample(cover, {1: 0, 2: 0, 3: 0, 4: 13}, by="value")


def test_sites_do_not_depend_on_how_a_file_is_stored(cover, tmp_path):
    other = write_raster(
        tmp_path / "b.tif",
        COVER.astype("float32"),
        nodata=0,
        tiled=True,
        blockxsize=16,
        blockysize=16,
    )
    first, second = (gp.sample(path, 30, by="value", min_n=2, rng=1) for path in (cover, other))
    pd.testing.assert_frame_equal(first, second)


def test_only_the_blocks_with_a_site_are_read_twice(tmp_path, monkeypatch):
    path, read, cells = (
        write_raster(tmp_path / "a.tif", np.ones((1024, 1024), "uint8")),
        [],
        RasterFile.cells,
    )
    monkeypatch.setattr(RasterFile, "cells", lambda *call: read.extend(call[1]) or cells(*call))
    gp.sample(path, 2, by="value", rng=1)
    assert sum((s[2] - s[0]) * (s[3] - s[1]) for s in read) <= 1024**2 + 2 * 256**2


@pytest.mark.parametrize("classes", [3, 60])
@pytest.mark.parametrize("kind", ["uint8", "int16"])
def test_the_census_counts_every_class(tmp_path, classes, kind):
    values = np.random.default_rng(1).integers(classes, size=(270, 530)).astype(kind)
    frame = as_frame(write_raster(tmp_path / "a.tif", values, nodata=0))
    census = take_census(ClassMap(Request(frame, n=1, by="value")))
    for block, key, count in zip(census.block, census.key, census.count, strict=True):
        top, left = 256 * np.array(divmod(block, 3))
        assert count == (values[top : top + 256, left : left + 256] == census.keys[key]).sum()
    assert census.count.sum() == np.count_nonzero(values)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        (4326, (2, 0, 10, 0, -4, 80)),
        (4326, (1.6, 1.2, 10, 1.2, -1.6, 60)),
        (3395, (1e4, 0, 0, 0, -1e4, 8e5)),
    ],
)
def test_weights_are_areas_on_the_ground(tmp_path, crs, transform):
    values = COVER[:80:10, :80:10]
    path = write_raster(tmp_path / "a.tif", values, transform, f"EPSG:{crs}", 0)
    sites = gp.sample(path, 12, by="value", rng=1)
    areas = geodesic_areas(cell_boxes(np.ones_like(values), transform), crs)
    expected = {k: areas[values.ravel() == k].sum() for k in (1, 2, 3)}
    assert totals(sites) == pytest.approx(expected, rel=1e-5)
    assert np.allclose(sites["weight"] * sites["incl_prob"], areas[sites["unit_id"]], rtol=1e-5)


@first_is_quick("method", METHODS)
@pytest.mark.parametrize("unequal", [False, True])
def test_inclusion_is_exact_through_a_pool(method, unequal, monkeypatch):
    monkeypatch.setattr(candidates, "_SHORT_LIST", 0)
    values = np.ones((2, 300))
    values[0, :3], values[1, 260:] = (5000, 150, 70), 4
    expected = np.full(600, 6 / 600)
    if unequal:
        expected = np.minimum(5 * values.ravel() / (values.sum() - 5000), 1)
    runs = repeated(in_memory(values), [6], 250, method=method, prob="value" if unequal else None)
    ids = np.array([run.columns["unit_id"] for run in runs])
    assert np.allclose([run.columns["incl_prob"] for run in runs], expected[ids])
    assert all(len(set(row)) == 6 for row in ids)
    group = np.append([0, 1, 2], 3 + np.arange(597) // 40) if unequal else np.arange(600) // 30
    counts, means = np.bincount(group[ids.ravel()]), 250 * np.bincount(group, expected)
    assert stats.chisquare(counts, means).pvalue > ALPHA


def test_balanced_methods_spread_their_sites():
    def gaps(method):
        runs = repeated(in_memory(np.ones((300, 300))), [50], 8, method=method)
        return np.mean(
            [cKDTree(run.rows.native).query(run.rows.native, [2])[0].mean() for run in runs]
        )

    assert min(gaps("grts"), gaps("lpm")) > 1.15 * gaps("random")


def test_sites_that_lie_blocks_apart_are_spread_and_equally_likely():
    frame = in_memory(np.ones((40, 256 * 40 - 200)), 1)
    runs = repeated(frame, [10], 40, method="grts")
    along = np.sort([run.rows.native[:, 0] - LEFT for run in runs], axis=1) / (256 * 40 - 200)
    assert stats.kstest(along.ravel(), "uniform").pvalue > ALPHA
    assert np.abs(along - (np.arange(10) + 0.5) / 10).mean() < 0.05  # Independent sites give 0.1.


def test_sites_are_spread_in_the_cells_values():
    values = np.random.default_rng(0).random((60, 60))
    sites = gp.sample(in_memory(values), 40, method="lpm", spread="value", keep=True, rng=1)
    assert stats.kstest(sites["value"], "uniform").statistic < 0.08  # Independent sites give 0.13.


def test_constraints_remove_cells_by_their_centres(cover):
    old = gpd.GeoDataFrame(geometry=[CENTRES[150, 170], CENTRES[200, 215]], crs=UTM)
    options = {"exclude": LAKE, "near": ROAD, "near_distance": 402, "existing": old}
    sites = gp.sample(cover, 30, by="value", min_n=3, min_distance=21, rng=1, **options)
    allowed = (ROAD[0].distance(CENTRES) <= 402) & ~LAKE[0].intersects(CENTRES)
    allowed &= old.union_all().distance(CENTRES) >= 21
    new = sites[sites["status"] == "base"]
    assert allowed[cells_of(new)].all() and pdist(xy(sites)).min() >= 21
    expected = {k: 100 * (allowed & (k == COVER)).sum() for k in (1, 2, 3, 4)}
    assert totals(new) == pytest.approx(expected)


def test_existing_cells_are_not_drawn_again_and_legacy_cells_count():
    frame = in_memory(np.ones((4, 4)))
    first = gp.sample(frame, 10, rng=1)
    second = gp.sample(frame, 6, existing=first, rng=1).query("status == 'base'")
    assert sorted([*first["unit_id"], *second["unit_id"]]) == list(range(16))
    for size in (4, 100):
        sites = gp.sample(in_memory(np.ones((size, size))), 12, legacy=first, method="grts", rng=2)
        assert sites["status"].value_counts().to_dict() == {"legacy": 10, "base": 2}
        assert sites["unit_id"].is_unique and np.allclose(sites["weight"], 100 * size**2 / 12)


def test_weights_are_corrected_for_a_minimum_distance():
    runs = repeated(in_memory(np.ones((40, 40))), [20], 20, min_distance=65, calibrate=8)
    assert all(pdist(run.rows.native).min() >= 65 and run.repeats == 8 for run in runs)
    middle = np.array([LEFT + 200, TOP - 200])
    rims = [run.weight[np.abs(run.rows.native - middle).max(axis=1) > 170].sum() for run in runs]
    assert_mean(rims, 400**2 - 340**2)


@pytest.mark.parametrize("method", METHODS)
def test_a_raster_crossed_with_polygons_has_exact_areas(stands, method):
    classes = COVER[::10, ::10]
    sites = gp.sample(
        stands, 80, by=["side", in_memory(classes, 100)], method=method, keep=True, rng=1
    )
    coarse = (100, 0, LEFT, 0, -100, TOP)
    expected = {
        f"{side}/{k}": shapely.area(cell_boxes(classes == k, coarse) & shape).sum()
        for side, shape in zip(stands["side"], stands.geometry, strict=True)
        for k in range(4)
    }
    assert totals(sites) == pytest.approx(expected, rel=1e-9)
    found = sites["side"] + "/" + classes[cells_of(sites, coarse)].astype(str)
    assert found.tolist() == sites["stratum"].tolist() and "unit_id" not in sites


def test_places_are_uniform_in_partly_covered_cells():
    shapes = [
        shapely.box(LEFT + 50, TOP - 100, LEFT + 130, TOP),
        shapely.box(LEFT + 150, TOP - 9, LEFT + 160, TOP - 1),
    ]
    frame = gpd.GeoSeries(shapes, crs=UTM)
    sites = gp.sample(frame, 8080, by=in_memory(np.ones((1, 2)), 100), rng=1)
    counts = np.histogram(sites.geometry.x - LEFT, [50, 75, 100, 130, 155, 160])[0]
    assert stats.chisquare(counts, [2500, 2500, 3000, 40, 40]).pvalue > ALPHA
    assert sites.within(frame.union_all()).all()


def test_a_raster_in_degrees_divides_projected_polygons(stands, tmp_path):
    west, south, east, north = stands.to_crs(4326).total_bounds + np.array([-1, -1, 1, 1]) * 1e-3
    values = COVER[:60:10, :60:10] + 1
    transform = ((east - west) / 6, 0, west, 0, (south - north) / 6, north)
    path = write_raster(tmp_path / "a.tif", values, transform, "EPSG:4326")
    sites = gp.sample(stands, 40, by=path, rng=1)
    boxes = gpd.GeoSeries(cell_boxes(values, transform), crs=4326).segmentize(1e-4).to_crs(UTM)
    areas = boxes.intersection(stands.union_all()).area.groupby(values.ravel()).sum()
    assert totals(sites) == pytest.approx(areas.to_dict(), rel=1e-4)
    assert np.array_equal(values[cells_of(sites.to_crs(4326), transform)], sites["stratum"])


def test_places_keep_their_constraints(stands):
    by = in_memory(np.ones((30, 28)), 100)
    sites = gp.sample(stands, 300, by=by, exclude=LAKE, near=ROAD, near_distance=250, rng=1)
    eligible = (stands.union_all() & ROAD[0].buffer(250)) - LAKE[0]
    assert sites.within(eligible.buffer(0.01)).all() and len(sites) == 300
    assert sites["weight"].sum() == pytest.approx(eligible.area, rel=1e-3)


def test_any_place_on_a_raster(cover):
    sites = gp.sample(cover, 400, by="value", allocation="equal", unit="place", rng=1)
    assert np.array_equal(sites["stratum"], COVER[cells_of(sites)])
    assert totals(sites)[4] == pytest.approx(1200) and "unit_id" not in sites
    assert stats.kstest(xy(sites).ravel() % 10, stats.uniform(0, 10).cdf).pvalue > ALPHA


def test_an_open_dataset_is_a_surface_and_gives_strata(cover):
    with pytest.importorskip("rasterio").open(cover) as file:
        opened = gp.sample(cover, 30, by=file, prob=file, min_n=2, rng=1)
    named = gp.sample(cover, 30, by="value", prob="value", min_n=2, rng=1)
    assert opened["unit_id"].tolist() == named["unit_id"].tolist()


def test_two_rasters_are_crossed(cover):
    halves = np.array([[7.0, np.nan], [7, 8]])
    other = gp.Raster(halves, (LEFT, TOP - 3000, LEFT + 2800, TOP), UTM)
    with pytest.warns(gp.GeopointsWarning, match="has no class on 2"):
        sites = gp.sample(cover, 40, by=[other, "value"], min_n=2, rng=1)
    fine = halves.repeat(150, 0).repeat(140, 1)
    pairs = {
        f"{a}/{b}": 100 * ((fine == a) & (b == COVER)).sum() for a in (7, 8) for b in (1, 2, 3, 4)
    }
    assert totals(sites) == pytest.approx({name: area for name, area in pairs.items() if area})


@pytest.mark.parametrize(
    ("options", "argument", "words"),
    [
        ({"method": "systematic"}, "method", "random, grts, lpm"),
        ({"edge_distance": 5}, "edge_distance", "does not work on the cells"),
        ({"by": in_memory(np.arange(84_000.0).reshape(300, 280))}, "by", "Reclassify"),
        ({"by": gp.Raster([[1]], (0, 6e6, 10, 6.1e6), UTM)}, "by", "no class anywhere"),
        ({"prob": in_memory(-np.ones((300, 280)))}, "prob", "not negative"),
        ({"unit": "feature"}, "unit", "does not suit"),
    ],
)
def test_what_cannot_work_is_refused(cover, options, argument, words):
    with pytest.raises(gp.InputError, match=words) as caught:
        gp.sample(cover, 5, **options)
    assert caught.value.argument == argument


def test_the_command_samples_a_raster_and_replays(tmp_path):
    pytest.importorskip("rasterio")
    land, output = SAMPLE_DATA / "landcover.tif", tmp_path / "sites.gpkg"
    options = "--n", 30, "--by", "value", "--min-n", 4, "--where", "value <> 4", "--method", "grts"
    result = run_cli("sample", land, *options, "-o", output, "--report", tmp_path / "report.html")
    assert result.exit_code == 0, result.output
    sites = gpd.read_file(output)
    assert set(sites["stratum"]) == {1, 2, 3, 5}
    assert gp.replay(output)["unit_id"].tolist() == sites["unit_id"].tolist()
