"""A band means the same from a file, a rasterio dataset, a WarpedVRT and an xarray array."""

import os
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np
import pytest
from raster_support import UTM, name_classes, write_raster
from scipy.io import netcdf_file
from support import first_is_quick

import geopoints as gp

rasterio = pytest.importorskip("rasterio")
pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

STORED = 1001 + 37 * np.arange(24).reshape(4, 6)
CLASSES = np.tile(np.uint8([1, 2, 3]), (4, 2))
NAMES = {1: "forest", 2: "bog", 3: "lake"}
MARKED, HIDDEN = STORED % 5 == 0, STORED % 7 == 0


@dataclass
class Expected:
    values: np.ndarray
    per: str = "m2"
    names: dict = field(default_factory=dict)
    band: int = 1


def blank(where, values=STORED):
    return np.where(where, np.nan, values)


def edited(path, **properties):
    with rasterio.open(path, "r+") as file:
        for name, value in properties.items():
            setattr(file, name, value)


def packed(path, scale=0.01):
    write_raster(path, np.where(MARKED, -1, STORED).astype("int16"), nodata=-1)
    edited(path, scales=[scale], offsets=[5])
    return Expected(blank(MARKED, (STORED + 500) / 100))


def with_alpha(path, dtype, nodata=None):
    from rasterio.enums import ColorInterp

    values = np.where(MARKED & bool(nodata), nodata or 0, STORED % 200)
    bands = np.stack([values, 255 * ~HIDDEN]).astype(dtype)
    write_raster(path, bands, nodata=nodata, alpha="yes")
    edited(path, colorinterp=[ColorInterp.gray, ColorInterp.alpha])
    return Expected(blank(HIDDEN | MARKED & bool(nodata), values))


def with_mask(path, nodata=None):
    write_raster(path, np.where(MARKED, nodata or STORED, STORED).astype("float32"), nodata=nodata)
    with rasterio.open(path, "r+") as file:
        file.write_mask(~HIDDEN)
    return Expected(blank(HIDDEN | MARKED & bool(nodata)))


def with_rough_nodata(path):
    least = np.finfo("float32").min
    write_raster(path, np.where(MARKED, least, STORED).astype("float32"), nodata=-3.4e38)
    return Expected(blank(MARKED))


def per_hectare(path):
    gp.write(gp.Raster(STORED, (500_000, 6_649_960, 500_060, 6_650_000), UTM, per="ha"), path)
    return Expected(STORED, "ha")


def second_band(path):
    write_raster(path, np.stack([STORED * 0, STORED]).astype("int16"))
    edited(path, scales=[1, 0.1], offsets=[0, 2])
    return Expected((STORED + 20) / 10, band=2)


def with_names(path, how):
    name_classes(write_raster(path, CLASSES), NAMES, how)
    return Expected(CLASSES, names=NAMES)


PROPERTIES = {
    "unit": per_hectare,
    "scale": packed,
    "single-precision scale": lambda path: packed(path, float(np.float32(0.01))),
    "scales by band": second_band,
    "rough NoData": with_rough_nodata,
    "mask": with_mask,
    "mask and NoData": lambda path: with_mask(path, -9999),
    "byte alpha": lambda path: with_alpha(path, "uint8"),
    "real alpha": lambda path: with_alpha(path, "float32"),
    "alpha and NoData": lambda path: with_alpha(path, "int16", -1),
    **{
        how: lambda path, how=how: with_names(path, how)
        for how in ("categories", "table", "dbf", "flags")
    },
}


def warped(path, stack, **grid):
    from rasterio.vrt import WarpedVRT

    return stack.enter_context(WarpedVRT(stack.enter_context(rasterio.open(path)), **grid))


def array(path, stack, **options):
    return stack.enter_context(pytest.importorskip("rioxarray").open_rasterio(path, **options))


def xarray_dataset(path, stack):
    pytest.importorskip("rioxarray")
    return stack.enter_context(pytest.importorskip("xarray").open_dataset(path, engine="rasterio"))


def unchanged(values):
    return values


#: Cells of half the size, with a margin of one where the file has nothing.
FINER = {"transform": rasterio.Affine(5, 0, 499_995, 0, -5, 6_650_005)}


def on_finer_grid(values):
    return np.pad(np.kron(values, np.ones((2, 2))), 1, constant_values=np.nan)


#: How to open a file, and what that does to its values.
SOURCES = {
    "path": (lambda path, _: path, unchanged),
    "dataset": (lambda path, stack: stack.enter_context(rasterio.open(path)), unchanged),
    "dataset with options": (lambda p, s: s.enter_context(rasterio.open(p, "r+")), unchanged),
    "WarpedVRT": (warped, unchanged),
    "finer WarpedVRT": (lambda *a: warped(*a, **FINER, height=10, width=14), on_finer_grid),
    "array": (array, unchanged),
    "masked": (lambda *a: array(*a, masked=True), unchanged),
    "mask_and_scale": (lambda *a: array(*a, mask_and_scale=True), unchanged),
    "loaded": (lambda *a: array(*a, masked=True).load(), unchanged),
    "open_dataset": (xarray_dataset, unchanged),
    "clipped": (
        lambda *a: array(*a).rio.clip_box(500_011, 6_649_961, 500_049, 6_649_989),
        lambda values: values[1:, 1:5],
    ),
    "reprojected": (
        lambda *a: array(*a, masked=True).rio.reproject(UTM, **FINER, shape=(10, 14)),
        on_finer_grid,
    ),
    "selected": (array, unchanged),
}


@pytest.mark.filterwarnings("ignore:(Scales|Offsets) differ")
@first_is_quick("source", SOURCES)
@pytest.mark.parametrize("made", PROPERTIES)
def test_every_source_gives_every_property(tmp_path, made, source):
    if made == "alpha and NoData" and "VRT" in source and rasterio.__version__.startswith("1.3"):
        pytest.skip("beside an alpha band, its warper turns NoData into the next number")
    expected = PROPERTIES[made](path := tmp_path / "a.tif")
    opener, change = SOURCES[source]
    values, band = change(expected.values), expected.band
    with ExitStack() as stack:
        given = opener(path, stack)
        if source == "selected":
            given, band = given.sel(band=band), 1
        raster = gp.Raster.read(given, band)
        np.testing.assert_array_equal(raster.values, values)
        assert (raster.per, raster.crs) == (expected.per, UTM)
        window = gp.read_window(given, band=band)
        cell = 25 if change is on_finer_grid else 100
        assert window.area == cell * np.isfinite(values).sum()
        if expected.names:
            sites = gp.sample(window, 9, by="value", min_n=2, rng=1)
            assert dict(zip(sites["class_code"], sites["stratum"], strict=True)) == NAMES


@pytest.fixture
def opened(tmp_path):
    """A function that opens a packed file with rioxarray, and the file's values."""
    xarray = pytest.importorskip("xarray")
    values = packed(tmp_path / "a.tif").values
    with ExitStack() as stack, xarray.set_options(keep_attrs=True):
        yield lambda **options: array(tmp_path / "a.tif", stack, **options), values


def scaled_in_place(cells):
    cells = cells.load()
    cells *= 0.01
    cells += 5
    return cells


@pytest.mark.parametrize(
    ("options", "compute", "change"),
    [
        ({}, lambda a: a * 0.01 + 5, unchanged),
        ({"masked": True}, lambda a: a * 0.01 + 5, unchanged),
        ({"masked": True}, lambda a: a * 0.01, lambda v: v - 5),
        ({"masked": True}, lambda a: (a * 0.01 + 5).rio.reproject(UTM), unchanged),
        ({"masked": True}, scaled_in_place, unchanged),
        ({"mask_and_scale": True}, lambda a: a * 2, lambda v: v * 2),
        ({}, lambda a: a.astype("float32"), unchanged),
        ({}, lambda a: a.where(a > 1500), lambda v: blank(v <= 20, v)),
        ({"masked": True}, lambda a: a.where(a > 1500), lambda v: blank(v <= 20, v)),
        ({}, lambda a: a > 1500, lambda v: v > 20),
        ({"masked": True}, lambda a: (a > 1500).astype("uint8"), lambda v: v > 20),
    ],
)
def test_a_computed_array_is_scaled_once(opened, options, compute, change):
    read, values = opened
    found = gp.Raster.read(compute(read(**options))).values
    np.testing.assert_allclose(found, change(values), rtol=1e-6)


@pytest.mark.parametrize("compute", [lambda a: a / 7, lambda a: a * 0 + 70])
def test_an_array_that_may_or_may_not_be_scaled_gets_a_warning(opened, compute):
    computed = compute(opened[0](masked=True))
    with pytest.warns(gp.GeopointsWarning, match="do not show whether.*mask_and_scale"):
        np.testing.assert_array_equal(gp.Raster.read(computed).values, computed[0])


def test_a_computed_array_keeps_only_the_attributes_that_can_hold(tmp_path):
    xarray = pytest.importorskip("xarray")
    per_hectare(tmp_path / "a.tif")
    with_names(tmp_path / "b.tif", "flags")
    write_raster(tmp_path / "c.tif", np.where(MARKED, -9999, CLASSES.astype("int16")), nodata=-9999)
    with ExitStack() as stack, xarray.set_options(keep_attrs=True):
        density, cover, holed = (array(tmp_path / f"{name}.tif", stack) for name in "abc")
        assert gp.Raster.read(density > 1500).per == "m2"
        assert gp.Raster.read(density / 1e4, per="m2").per == "m2"
        assert gp.Raster.read(density * 2).per == "ha"
        with pytest.warns(gp.GeopointsWarning, match="computed from a map with values per ha"):
            gp.poisson(density / 1e4, rng=1)
        points = gp.uniform(20, density, rng=1)
        assert len(gp.thin(points, density / density, rng=1)) == 20
        for computed, strata in [
            (cover.where(cover < 3), {"forest", "bog"}),
            (cover + 1, {2, 3, 4}),
            (cover == 1, {0, 1}),
        ]:
            assert set(gp.sample(computed, 6, by="value", rng=1)["stratum"]) == strata
        with pytest.warns(gp.GeopointsWarning, match="-4999.5.*NoData"):
            gp.Raster.read(holed / 2).values  # noqa: B018


def write_netcdf(path, units=("degrees_north", "degrees_east")):
    with netcdf_file(path, "w") as file:
        for name, unit, start, size in zip(("lat", "lon"), units, (60, 15), (4, 6), strict=True):
            file.createDimension(name, size)
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = start + np.arange(size) / 100, unit
        rain = file.createVariable("rain", "h", ("lat", "lon"))
        rain[:] = np.where(MARKED, -1, np.where(HIDDEN, -2, STORED))
        rain.scale_factor, rain._FillValue = np.float32(0.01), np.int16(-1)
        rain.missing_value = np.int16(-2)
    return path


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*multiple fill values")
@pytest.mark.parametrize("source", ["path", "rioxarray", "xarray", "undecoded"])
def test_netcdf_with_axes_in_degrees_is_in_wgs84(tmp_path, source):
    path, expected = write_netcdf(tmp_path / "rain.nc"), blank(MARKED | HIDDEN, STORED / 100)
    with ExitStack() as stack:
        given = path if source == "path" else array(path, stack)
        if source in ("xarray", "undecoded"):
            options = {"mask_and_scale": source == "xarray", "engine": "scipy"}
            given = stack.enter_context(pytest.importorskip("xarray").open_dataset(path, **options))
        else:
            expected = expected[::-1]  # GDAL puts north first.
        raster = gp.Raster.read(given)
        assert raster.crs == "EPSG:4326"
        assert raster.bounds == pytest.approx((14.995, 59.995, 15.055, 60.035))
        np.testing.assert_array_equal(raster.values, expected)
        assert gp.Raster.read(given, crs=4258).crs == gp.read_window(given, crs=4258).crs == 4258


def test_a_given_crs_places_a_raster_and_is_replayed(tmp_path):
    east = np.tile(np.float32([0, 0, 0, 1, 1, 1]), (4, 1))
    path = write_raster(tmp_path / "a.tif", east, (0.001, 0, 14.997, 0, -0.001, 60.002), crs=None)
    window = gp.read_window((499_900, 6_651_350, 500_100, 6_651_450), crs=UTM)
    points = gp.poisson(gp.Raster.read(path, per="acre", crs=4326), window, rng=3)
    assert len(points) and points.geometry.x.min() > 500_000
    assert gp.replay(gp.write(points, tmp_path / "a.gpkg")).equals(points)
    with (
        pytest.warns(gp.GeopointsWarning, match="Name its CRS with crs="),
        pytest.raises(gp.InputError),
    ):
        gp.poisson(path, window)
    with pytest.raises(gp.InputError, match="already in WGS 84 / UTM zone 33N"):
        gp.Raster.read(write_raster(tmp_path / "b.tif", east), crs=3006)


@pytest.mark.parametrize("fate", ["replaced", "deleted", "edited", "tile replaced"])
def test_a_raster_notices_that_its_file_has_changed(tmp_path, fate):
    import rasterio.shutil

    source = path = write_raster(tmp_path / "a.tif", STORED.astype("int16"))
    if fate == "tile replaced":
        rasterio.shutil.copy(path, source := tmp_path / "a.vrt", driver="VRT")
    raster, window = gp.Raster.read(source), gp.read_window(source)
    before = path.stat()
    if fate == "deleted":
        path.unlink()
    elif fate == "edited":
        edited(path, nodata=1001)
    else:  # By a file of the same size and age.
        write_raster(tmp_path / "b.tif", STORED.astype("int16") + 1).replace(path)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    for use in (lambda: raster.to_unit("ha").values, lambda: gp.uniform(5, window)):
        with pytest.raises(gp.InputError, match=r"a\.tif has been (replaced|deleted)"):
            use()


def test_statistics_beside_a_file_do_not_change_it(tmp_path):
    with_names(path := tmp_path / "a.tif", "categories")
    raster = gp.Raster.read(path)
    name_classes(path, NAMES, "table")
    assert np.array_equal(raster.values, CLASSES)


@pytest.mark.parametrize("source", ["path", "array"])
def test_a_raster_is_not_saved_over_the_file_that_holds_it(tmp_path, source):
    per_hectare(path := tmp_path / "a.tif")
    with ExitStack() as stack:
        raster = gp.Raster.read(SOURCES[source][0](path, stack)).to_unit("km2")
        with pytest.raises(gp.InputError, match="never replaced"):
            gp.write(raster, path, overwrite=True)
        assert np.array_equal(raster.values, STORED * 100)


def fingerprints(path):
    """Of a file as a window, as an intensity, and as strata."""
    box = gp.read_window((500_000, 6_649_960, 500_060, 6_650_000), crs=UTM)
    found = [
        gp.uniform(1, path, rng=1).attrs["window"],
        gp.poisson(gp.Raster.read(path, per="km2"), box, rng=1).attrs["parameters"]["intensity"],
        gp.sample(box, 30, by=path, rng=1).attrs["parameters"]["by"],
    ]
    return " ".join(each["fingerprint"][:8] for each in found)


@pytest.mark.filterwarnings("ignore::geopoints.GeopointsWarning")
@pytest.mark.parametrize(
    ("made", "released"),
    [
        ("unit", "c894d8dd c9ada6a5 6c2b770e"),
        ("scale", "1aa5ff45 db29d9cd 39031a04"),
        ("single-precision scale", "ae09fc98 18b18de9 e993e5d6"),
        ("mask", "d12c8b4a 28a6545a 826df3f2"),
        ("byte alpha", "dc0a44a0 388611fc a284a9ce"),
    ],
)
def test_fingerprints_are_those_of_release_0_2(tmp_path, made, released):
    PROPERTIES[made](tmp_path / "a.tif")
    assert fingerprints(tmp_path / "a.tif") == released


@pytest.mark.parametrize("source", ["file", "warped", "array", "mosaic"])
def test_an_intensity_warns_of_a_unit_that_another_program_stated(tmp_path, source):
    path = write_raster(tmp_path / "trees.tif", np.full((4, 6), 0.5, "float32"))
    edited(path, units=["trees/ha"])
    with ExitStack() as stack:
        raster = path
        if source == "mosaic":
            from rasterio.shutil import copy

            copy(path, raster := tmp_path / "all.vrt", driver="VRT")
            raster.write_text(raster.read_text().replace("<UnitType>trees/ha</UnitType>", ""))
        elif source != "file":
            raster = {"warped": warped, "array": array}[source](path, stack)
        with pytest.warns(gp.GeopointsWarning, match="'trees/ha', but is taken to be per m²"):
            points = gp.poisson(raster, rng=1)
        assert len(gp.poisson(gp.Raster.read(raster, per="ha"), rng=1)) < 5 < len(points)
        assert 0 < len(gp.thin(points, raster, rng=1)) < len(points)


def test_nodata_may_be_the_stored_number_or_the_value_that_it_stands_for(tmp_path):
    expected = packed(tmp_path / "cells.tif").values
    for nodata in (1038, 15.38):
        values = gp.Raster.read(tmp_path / "cells.tif", nodata=nodata).values
        np.testing.assert_allclose(values, blank(STORED == 1038, expected))
