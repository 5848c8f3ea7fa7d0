"""A picture of a raster's cells."""

from __future__ import annotations

import math

import numpy as np

from geopoints._axes import Axes, label_map, literal
from geopoints._io.read.rasters import RasterGrid
from geopoints._surfaces.raster_grid import corners

_MOST_PIXELS = 2000  # Along a side.


def draw_raster(ax: Axes, grid: RasterGrid, legend: str, cmap: str | None) -> None:
    from matplotlib.colors import CenteredNorm
    from matplotlib.transforms import Affine2D

    rows, columns = grid.shape
    step = math.ceil(max(rows, columns) / _MOST_PIXELS)
    spans = [(row, 0, row + 1, columns) for row in range(0, rows, step)]
    values = np.ma.masked_invalid([line[0, ::step].copy() for line in grid.read(spans)])
    # Values of both signs, such as residuals, get a colour for each sign.
    known = values.compressed()
    is_signed = len(known) > 0 and min(-known.min(), known.max()) > np.ptp(known) / 20
    image = ax.imshow(
        values,
        cmap or ("RdBu_r" if is_signed else "viridis"),
        CenteredNorm() if is_signed else None,
        extent=(0, columns, rows, 0),
        origin="upper",
        interpolation="nearest",
        transform=Affine2D(np.vstack([grid.placement, [0, 0, 1]])) + ax.transData,
    )
    x, y = corners(grid).T
    ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    label_map(ax, grid.crs)
    ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label=literal(legend))
