import geopandas
import numpy as np
import pytest
import shapely
from patterns import counts
from support import SAMPLE_DATA, Z, assert_mean, first_is_quick, shared, xy

import geopoints as gp
from geopoints._engine.scatter import Patches
from geopoints._frames.window import as_frame
from geopoints._io.read.rasters import RasterFile

rasterio = pytest.importorskip("rasterio")
Affine = rasterio.Affine

PLOT = geopandas.GeoSeries([shapely.box(500_000, 6_650_000, 501_000, 6_651_000)], crs=32633)
NORTH_UP = Affine(100, 0, 499_500, 0, -100, 6_651_500)


def tiff(path, values, transform=NORTH_UP, crs=32633, mask=None, scale=1, offset=0, **profile):
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(
        path, "w", crs=crs and f"EPSG:{crs}", transform=transform, **shape, **profile
    ) as file:
        file.write(values, 1)
        file.scales, file.offsets = [scale], [offset]
        if mask is not None:
            file.write_mask(mask)
    return path


@first_is_quick(
    ("transform", "crs"),
    [
        (NORTH_UP, 32633),
        (Affine(100, 0, 499_500, 0, 100, 6_649_500), 32633),
        (Affine(86.6, 45, 499_184, 50, -77.9, 6_650_779), 32633),
        (Affine(0.002, 0, 14.99, 0, -0.001, 60.002), 4326),
        (Affine(200, 0, 1_668_800, 0, -200, 8_400_200), 3857),
    ],
    ids=["north up", "south up", "rotated", "degrees", "Web Mercator"],
)
def test_points_follow_the_cells_of_any_grid(tmp_path, transform, crs):
    values = np.random.default_rng(0).integers(0, 3, (20, 20)).astype("int16")
    path = tiff(tmp_path / "stems.tif", values, transform, crs, scale=20.0)
    points = gp.poisson(gp.Raster.read(path, per="ha"), PLOT, nsim=30, stack=True, rng=1)
    with rasterio.open(path) as file:
        found, everywhere = (
            np.concatenate(list(file.sample(xy(places.to_crs(crs)).tolist())))
            for places in (points[:3000], gp.systematic(PLOT, dx=7, angle=13, rng=1))
        )
    assert found.min() == 1
    assert_mean(found == 2, 2 * (everywhere == 2).sum() / everywhere.sum())
    assert_mean(counts(points), 2000 * everywhere.mean())


@pytest.mark.parametrize("marker", ["nodata", "mask", "nan"])
def test_nodata_counts_as_zero_with_a_warning_and_the_offset_applies(tmp_path, marker):
    values, west = np.zeros((20, 20), "float32"), np.tile(np.arange(20) < 10, (20, 1))
    values[west] = np.nan if marker == "nan" else -9999
    options = {"nodata": {"nodata": -9999}, "mask": {"mask": ~west}, "nan": {}}[marker]
    path = tiff(tmp_path / "gaps.tif", values, offset=1e-3, **options)
    with pytest.warns(gp.GeopointsWarning, match="NoData"):
        points = gp.poisson(path, PLOT, nsim=50, stack=True, rng=2)
    assert points.geometry.x.min() > 500_500
    assert_mean(counts(points), 500)


def test_bad_cells_matter_only_where_the_raster_is_needed(tmp_path):
    values = np.full((20, 20), 1e-4)
    values[:, 4], values[:, 15] = np.nan, -1
    path = tiff(tmp_path / "edges.tif", values)
    assert len(gp.poisson(str(path), PLOT, rng=1)) > 50
    with pytest.raises(gp.InputError, match=r"kappa \(edges.tif\) has the value -1"):
        gp.matern_cluster(path, 100, 3, PLOT)


def test_a_raster_kappa_must_cover_the_grown_window_but_mu_need_not(tmp_path):
    path = tiff(tmp_path / "small.tif", np.full((20, 20), 1e-4))
    with pytest.raises(gp.InputError, match="grown by 620 m, and falls short by 120 m"):
        gp.matern_cluster(path, 620, 3, PLOT)
    assert len(gp.matern_cluster(path, 500, 3, PLOT, rng=1)) > 0
    assert len(gp.matern_cluster(1, 620, path, PLOT, rng=1)) > 0
    with pytest.raises(gp.InputError, match=r"must cover the window, and falls short by 0\.5"):
        gp.poisson(gp.Raster([[1]], (0, 0, 0.5, 1)), (0, 0, 1, 1))


def test_only_the_needed_part_of_a_raster_is_read(tmp_path, monkeypatch):
    grid = Affine(10, 0, 500_000, 0, -10, 6_680_000)
    path = tiff(tmp_path / "wide.tif", np.ones((3000, 3000), "uint8"), grid, compress="lzw")
    plots = [shapely.box(x, x + 6_150_000, x + 100, x + 6_150_100) for x in (500_100, 529_000)]
    spans, read = [], RasterFile.read
    monkeypatch.setattr(
        RasterFile, "read", lambda self, asked: read(self, spans.extend(asked) or asked)
    )
    points = gp.poisson(path, geopandas.GeoSeries(plots, crs=32633), rng=1)
    assert abs(len(points) - 20_000) < Z * 20_000**0.5
    assert sum((bottom - top) * (right - left) for top, left, bottom, right in spans) < 150_000


@pytest.mark.slow
def test_a_global_raster_serves_across_the_antimeridian_and_the_pole():
    values = np.zeros((180, 360))
    values[:, 0] = 1e-7  # Between 180 and 179 degrees west.
    world = gp.Raster(values, (-180, -90, 180, 90), 4326)
    fiji = gp.read_window((178, -18, 183, -15), crs=4326)
    points = gp.matern_cluster(world, 10, 1, fiji, nsim=30, stack=True, rng=1)
    assert points.geometry.x.between(179.999, 181.001).all()
    assert_mean(counts(points), 1e-7 * fiji.area / 5)
    cap = gp.read_window((-180, 88, 180, 90), crs=4326)
    assert_mean(counts(gp.poisson(world, cap, nsim=100, stack=True, rng=1)), 1e-7 * cap.area / 360)


def test_one_bright_pixel_does_not_raise_the_bound_elsewhere():
    values = np.full((1000, 1000), 100.0)
    values[123, 456] = 1e10
    raster = gp.Raster(values, (0, 0, 1, 1))
    field = raster._over(as_frame(None), "intensity")
    assert (
        Patches.under(field, np.zeros((1, 2)), np.ones(2), heavy=64).mass.sum() < 3 * values.mean()
    )
    assert_mean(counts(gp.poisson(raster, nsim=40, stack=True, rng=3)), values.mean())


def test_a_spike_that_the_estimate_misses_is_still_refused():
    values = np.ones((1000, 1000))
    values[123, 456] = 1e19
    with pytest.raises(gp.InputError, match="max_points"):
        gp.poisson(gp.Raster(values, (0, 0, 1, 1)))
    with pytest.raises(gp.InputError, match="max_points"):
        gp.matern_cluster(100, 0.1, gp.Raster(values, (0, 0, 1, 1)), rng=1)


@pytest.mark.slow
def test_the_public_elevation_raster():
    raster = gp.Raster.read(shared("data/elev.tif"), per="km2")
    window = gp.read_window((-0.1, -0.1, 0.1, 0.1), crs=4326)
    with rasterio.open(shared("data/elev.tif")) as file:
        mean = file.read(1)[2:4, 2:4].mean()
    assert_mean(
        counts(gp.poisson(raster, window, nsim=20, stack=True, rng=1)), mean * window.area / 1e6
    )


@pytest.mark.slow
def test_zones_in_another_crs():
    stands = gp.read_window(SAMPLE_DATA / "forest.gpkg").features
    zones = gp.Zones(stands.to_crs(4326), "age", per="km2")
    inner = geopandas.GeoSeries([stands.union_all().buffer(-1)], crs=stands.crs)
    points = gp.poisson(zones, inner, nsim=300, stack=True, rng=4)
    for chosen in (stands[stands.age < 50], stands[stands.age >= 50]):
        expected = (chosen.intersection(inner[0]).area * chosen.age).sum() / 1e6
        assert_mean(counts(points, points.within(chosen.union_all()).to_numpy()), expected)


def test_zones_warn_of_gaps_and_refuse_bad_values():
    halves = [shapely.box(0, 0, 0.5, 1), shapely.box(0.5, 0, 1, 1)]
    table = {"null": [None, 100], "low": [-1, 1], "text": ["a", "b"], "fine": [50, 100]}
    frame = geopandas.GeoDataFrame(table, geometry=halves)
    with pytest.warns(gp.GeopointsWarning, match=r"no value on about (49|50|51)"):
        assert gp.poisson(gp.Zones(frame, "null"), rng=1).geometry.x.min() > 0.5
    with pytest.warns(gp.GeopointsWarning, match=r"does not cover the 0\.1"):
        gp.matern_cluster(gp.Zones(frame, "fine"), 0.1, 2)
    for column, message in [("low", "has -1"), ("text", "must hold numbers"), ("no", "null, low")]:
        with pytest.raises(gp.InputError, match=message):
            gp.poisson(gp.Zones(frame, column))
    with pytest.raises(gp.InputError, match="mu is not a density"):
        gp.matern_cluster(1, 0.1, gp.Zones(frame, "fine", per="ha"))


def test_a_function_gets_the_windows_own_coordinates_and_gives_points_per_square_metre():
    window = gp.read_window((980_000, 190_000, 981_000, 191_000), crs=2263)
    points = gp.poisson(lambda x, y: 1e-3 * (x > 980_750), window, nsim=200, stack=True, rng=5)
    assert points.geometry.x.min() > 980_750
    assert_mean(counts(points), 1e-3 * window.area / 4)


def test_a_narrow_peak_is_found_and_the_function_need_not_exist_outside():
    def peak(x, y):
        return 20 * np.sqrt(x) + 1e5 * np.exp(-((x - 0.31) ** 2 + (y - 0.77) ** 2) / 2e-5)

    points = gp.poisson(peak, shapely.box(0, 0, 1, 1), nsim=40, stack=True, rng=6)
    assert_mean(counts(points), 40 / 3 + 2 * np.pi)


@pytest.mark.parametrize(
    ("function", "bound", "message"),
    [
        (lambda x, y: 100 * x, 50, "above its given bound of 50. Pass intensity_max"),
        (lambda x, y: np.where(abs(x - 0.3) < 1e-6, 1e8, 3e6), None, "above its estimated bound"),
        (lambda x, y: x - 0.5, None, "not negative"),
        (lambda x, y: np.where(x > 0.9, np.inf, 1), 10, "finite"),
        (lambda x, y: x * np.nan, None, "is nan"),
        (lambda x, y: [1, 2], None, "array of as many"),
        (lambda x: x, None, r"f\(x, y\)"),
    ],
)
def test_a_function_is_never_clipped_in_silence(function, bound, message):
    with pytest.raises(gp.InputError, match=message):
        gp.poisson(function, intensity_max=bound, rng=7)


def test_bad_rasters(tmp_path):
    (tmp_path / "text.tif").write_text("no raster")
    for make, message in [
        (lambda: gp.Raster([1, 2], (0, 0, 1, 1)), "rows and columns"),
        (lambda: gp.Raster([[1]], (1, 0, 0, 1)), "bounds"),
        (lambda: gp.Raster([[1]], (0, 0, 1, 1), per="kg"), "not a unit of"),
        (lambda: gp.Raster.read(tmp_path / "text.tif"), "cannot be read as a raster"),
        (lambda: gp.Raster.read(SAMPLE_DATA / "habitat.tif", band=2), "no band 2"),
        (lambda: gp.poisson("missing.tif"), "neither .* nor a raster file"),
        (lambda: gp.poisson(np.ones((3, 3))), r"Raster\(array, bounds\)"),
    ]:
        with pytest.raises(gp.InputError, match=message):
            make()
