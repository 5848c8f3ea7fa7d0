"""Write the benchmark's inputs into a folder: python inputs.py FOLDER WINDOW [COAST]

It prints the window's area.
"""

from __future__ import annotations

import compileall
import sys
from pathlib import Path

import geopandas
import numpy as np
import shapely
from numpy.typing import NDArray

import geopoints as gp

PLOT, GRID = (0, 0, 1000, 500), (-2.5, -2.5, 1002.5, 502.5)


def outline(source: str, crs: int | None = None) -> geopandas.GeoDataFrame:
    """A layer's polygons as one feature in metres: in `crs` or UTM, if they are not yet."""
    layer = geopandas.read_file(source)
    if layer.crs.axis_info[0].unit_name != "metre":
        layer = layer.to_crs(crs or layer.estimate_utm_crs())
    return layer[[layer.geometry.name]].dissolve()


def synthetic_coast(vertices: int = 75_000) -> geopandas.GeoDataFrame:
    """An island with bays of every size, and about the area, shore and vertices of New York."""
    waves = np.arange(vertices // 2 + 1)
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random(len(waves)))
    spectrum = np.where(waves >= 3, np.maximum(waves, 1.0) ** -1.28, 0) * phases
    noise = np.fft.irfft(spectrum, vertices)
    radius, angle = np.exp(0.3 * noise / noise.std()), np.linspace(0, 2 * np.pi, vertices, False)
    shore = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    shore *= np.sqrt(783e6 / shapely.Polygon(shore).area)
    island = shapely.Polygon(shore + np.array([585e3, 4505e3]))
    return geopandas.GeoDataFrame(geometry=[island], crs=32618)


def terrain(seed: int) -> NDArray[np.float64]:
    """Hills of about 100 m across in 5 m cells, with mean 0 and variance 1."""
    from scipy.ndimage import gaussian_filter

    values = gaussian_filter(np.random.default_rng(seed).normal(size=(101, 201)), 6)
    return np.asarray((values - values.mean()) / values.std())


def forest_plot() -> tuple[geopandas.GeoDataFrame, dict[str, NDArray[np.float64]]]:
    """Synthetic trees, about as many as spatstat's bei has, and the covariates that they follow."""
    a, b = terrain(1), terrain(2)
    trees = gp.poisson(gp.Raster(0.0065 * np.exp(0.2 * a + 0.4 * b), GRID), PLOT, rng=1)
    return trees, {"a": a, "b": b}


def write_land_cover(path: Path, side: int) -> None:
    """A synthetic square of 10 m cells: five classes in patches, and one of just 30 cells."""
    import rasterio

    patch = 25
    patches = np.random.default_rng(1).integers(1, 6, (side // patch + 1,) * 2, dtype=np.uint8)
    place = {"crs": 32633, "transform": rasterio.Affine(10, 0, 400_000, 0, -10, 6_700_000)}
    layout = {"tiled": True, "compress": "deflate", "dtype": "uint8", "nodata": 0}
    with rasterio.open(path, "w", "GTiff", side, side, 1, **place, **layout) as file:
        for top in range(0, side, 256):
            rows = np.arange(top, min(top + 256, side))
            cells = patches[rows // patch].repeat(patch, axis=1)[:, :side]
            if top == 0:
                cells[:5, :6] = 6
            file.write(cells, 1, window=((top, top + len(rows)), (0, side)))


def main(folder: Path, window: str, coast: str | None = None) -> None:
    # Installing does this, but a checkout would be compiled in every timed process.
    compileall.compile_dir(Path(gp.__file__).parent, quiet=2)
    land = outline(window, 32119 if Path(window).name == "nc.shp" else None)
    land.to_file(folder / "window.gpkg", VERSION="1.2")
    shore = outline(coast) if coast else synthetic_coast()
    shore.to_file(folder / "coast.gpkg")
    shore.convex_hull.to_file(folder / "hull.gpkg")
    trees, covariates = forest_plot()
    for name, values in {"trees": shapely.get_coordinates(trees.geometry), **covariates}.items():
        np.savetxt(folder / f"{name}.txt", values)
    print(land.area.sum())


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
