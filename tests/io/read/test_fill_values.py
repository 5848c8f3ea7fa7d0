"""A fill value that a raster does not declare gets a warning, and real values get none."""

import numpy as np
import pytest
from raster_support import UTM, name_classes, write_raster
from support import run_cli

import geopoints as gp
from geopoints._io.read.rasters import RasterFile

BOUNDS = (500_000, 6_649_800, 500_200, 6_650_000)
GOOD = np.tile(np.repeat([1, 2], 10), (20, 1))
HOLE = np.zeros((20, 20), bool)
HOLE[5:8, 5:8] = True


def holed(path, fill, dtype="float32", **options):
    return write_raster(path / "a.tif", np.where(HOLE, fill, GOOD).astype(dtype), **options)


@pytest.mark.parametrize(
    ("fill", "dtype"),
    [
        (-9999, "float32"),
        (-999.9, "float32"),
        (-32768, "int16"),
        (65535, "uint16"),
        (255, "uint8"),
        (-(2**31), "int32"),
        (-3.4028235e38, "float32"),
        (9.96921e36, "float32"),
        (-1.7976931348623157e308, "float64"),
    ],
)
def test_the_value_that_the_warning_names_settles_it(tmp_path, fill, dtype):
    path = holed(tmp_path, fill, dtype)
    with pytest.warns(gp.GeopointsWarning, match=r"a\.tif has cells of .*NoData") as caught:
        assert gp.read_window(path).area == 40_000
    (message,) = (str(each.message) for each in caught)
    named = float(message.split("nodata=")[1].split(". ")[0])
    assert gp.read_window(path, nodata=named).area == 39_100
    assert gp.read_window(path, nodata="none").area == 40_000
    assert gp.read_window(path, where="value IN (1, 2)").area == 39_100


USES = {
    "window": lambda raster, box: gp.uniform(5, raster),
    "intensity": lambda raster, box: gp.poisson(gp.Raster.read(raster, per="km2"), box),
    "prob": lambda raster, box: gp.sample(box, 5, prob=raster),
    "strata": lambda raster, box: gp.sample(box, 9, by=raster, min_n=2),
    "strata of points": lambda raster, box: gp.sample(gp.uniform(9, box), 9, by=raster),
    "covariate": lambda raster, box: gp.fit(
        gp.uniform(200, box, rng=1), box, "poisson", covariates={"z": raster}
    ),
    "truth": lambda raster, box: gp.evaluate_design(box, raster, {"a": {"n": 5}}, nsim=3, rng=1),
}


@pytest.mark.parametrize("use", USES)
def test_every_use_warns_once(tmp_path, use):
    with pytest.warns(gp.GeopointsWarning) as caught:
        USES[use](holed(tmp_path, 9999), gp.read_window(BOUNDS, crs=UTM))
    assert sum("looks like NoData" in str(each.message) for each in caught) == 1


@pytest.mark.parametrize(
    "values",
    [
        np.arange(-10_500, -100, dtype="int16"),
        np.arange(256, dtype="uint8"),
        np.uint8([0, 255]),
        np.uint16([0, 9000, 40_000, 65535]),
        np.float32([1, 2, 255, 1e15, np.inf]),
        np.float32([-9999, -9999]),
    ],
    ids=["sea floor", "image", "mask", "saturated", "skewed", "constant"],
)
def test_real_values_get_no_warning(tmp_path, values):
    # In a column, so that the fill value and its neighbours are read in different strips.
    path = write_raster(tmp_path / "a.tif", values.reshape(-1, 1), (1, 0, 5e5, 0, -1, 66e5))
    assert gp.read_window(path).area == pytest.approx(len(values))


def test_a_named_class_is_no_fill_value_and_a_scale_hides_none(tmp_path):
    path = name_classes(holed(tmp_path, 255, "uint8"), {1: "oak", 2: "ash", 255: "other"})
    assert gp.read_window(path).area == 40_000
    path = write_raster(tmp_path / "b.tif", np.int16([[-9999, 3, 0]]), nodata=0)
    with pytest.importorskip("rasterio").open(path, "r+") as file:
        file.scales = [0.1]
    with pytest.warns(gp.GeopointsWarning, match="nodata=-9999"):
        assert gp.read_window(path).area == 200
    np.testing.assert_array_equal(
        gp.Raster.read(path, nodata=-9999).values, [[np.nan, 0.3, np.nan]]
    )


def test_an_array_takes_nodata_too():
    with pytest.warns(gp.GeopointsWarning, match="nodata=-9999"):
        assert gp.read_window(gp.Raster([[-9999, 1]], (0, 0, 2, 1))).area == 2
    assert gp.read_window(gp.Raster([[-9999, 1]], (0, 0, 2, 1), nodata=-9999)).area == 1
    with pytest.raises(gp.InputError, match="a finite number"):
        gp.Raster([[1]], (0, 0, 2, 1), nodata="sea")


def test_the_check_reads_no_cells_of_its_own(tmp_path, monkeypatch):
    read, cells = [], RasterFile.cells
    monkeypatch.setattr(RasterFile, "cells", lambda *call: read.extend(call[1]) or cells(*call))
    gp.uniform(5, gp.read_window(holed(tmp_path, -9999), nodata="none"))
    unchecked = len(read)
    with pytest.warns(gp.GeopointsWarning, match="NoData"):
        gp.uniform(5, holed(tmp_path, -9999))
    assert len(read) == 2 * unchecked


def test_a_declared_value_and_a_crs_reach_the_record_from_the_command_line(tmp_path):
    path, output = str(holed(tmp_path, -9999, crs=None)), tmp_path / "sites.gpkg"
    command = ["sample", path, "--n", "9", "--crs", UTM, "--by", path, "-o", str(output)]
    told = run_cli(*command).output
    assert all(flag in told for flag in ("--nodata -9999", "--by-nodata none", "--by-crs"))
    command += ["--nodata", "-9999", "--by-nodata", "-9999", "--by-crs", UTM, "--overwrite"]
    result = run_cli(*command)
    assert result.exit_code == 0 and "Warning" not in result.output
    again = gp.replay(output)
    assert set(again["stratum"]) == {1, 2} and again["weight"].sum() == pytest.approx(39_100)
