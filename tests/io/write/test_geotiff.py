"""A raster as a GeoTIFF, and as a picture."""

import numpy as np
import pytest
import rasterio
from support import SAMPLE_DATA

import geopoints as gp
from geopoints._plotting.style import file_axes

BOUNDS = (500_000, 6_600_000, 500_300, 6_600_200)
VALUES = np.array([[1e-200, np.nan, 3], [4, 0, 0.1]])


@pytest.mark.parametrize("crs", [32633, 2264, 8857, None])
def test_everything_comes_back(tmp_path, crs):
    raster = gp.Raster(VALUES, BOUNDS, crs, per="ha")
    back = gp.Raster.read(gp.write(raster, tmp_path / "a.tif"))
    np.testing.assert_array_equal(back.values, VALUES)
    assert (back.bounds, back.crs, back.per) == (BOUNDS, raster.crs, "ha")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.units == ("per ha",)
        assert file.read(1, masked=True).count() == 5
    with pytest.warns(gp.GeopointsWarning, match="saved with values per ha, but is read as per m2"):
        gp.Raster.read(tmp_path / "a.tif", per="m2")


def test_a_file_of_many_tiles_is_copied(tmp_path):
    values = np.arange(600.0 * 300).reshape(600, 300)
    first = gp.Raster.read(gp.write(gp.Raster(values, BOUNDS, 32633), tmp_path / "a.tif"))
    second = gp.Raster.read(gp.write(first.to_unit("ha"), tmp_path / "b.tif"))
    np.testing.assert_array_equal(second.values, values * 1e4)
    with pytest.raises(gp.InputError, match="never replaced"):
        gp.write(first, tmp_path / "a.tif", overwrite=True)


def test_an_old_file_is_replaced_only_on_request_and_with_its_statistics(tmp_path):
    raster, path = gp.Raster(VALUES, BOUNDS, 32633), tmp_path / "a.tif"
    path.write_text("old")
    (tmp_path / "a.tif.aux.xml").write_text("<PAMDataset/>")
    for name, options, message in [
        ("a.tif", {}, "already exists"),
        ("a.gpkg", {}, r"End the name in \.tif"),
        ("b.tif", {"layer": "b"}, "no layers"),
    ]:
        with pytest.raises(gp.InputError, match=message):
            gp.write(raster, tmp_path / name, **options)
    assert path.read_text() == "old"
    gp.write(raster, path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]


def test_the_picture_puts_each_cell_in_its_place():
    ax = gp.Raster(VALUES, BOUNDS, 32633, per="km2").plot(file_axes((4, 3)))
    (image,) = ax.images
    to_map = image.get_transform() - ax.transData
    assert to_map.transform([2.5, 0.5]) == pytest.approx([500_250, 6_600_150])
    assert image.get_array()[0].tolist() == [1e-200, None, 3]
    assert image.colorbar.ax.get_ylabel() == "Points per km²"
    habitat = gp.Raster.read(SAMPLE_DATA / "habitat.tif").plot(file_axes((4, 3)))
    assert habitat.images[0].colorbar.ax.get_ylabel() == ""
