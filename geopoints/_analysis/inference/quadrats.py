"""A grid of tiles clipped to a window, and the points in each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import polygons_of
from geopoints._engine.regions import Region

#: The share of a whole tile that rounding alone can leave of one outside the window.
_SLIVER = 1e-9


@dataclass(frozen=True)
class Quadrats:
    """The tiles that hold some of the window, row by row from the north-west."""

    row: IntArray
    column: IntArray
    shapes: ShapeArray
    area: FloatArray
    count: IntArray


def count_in_quadrats(points: FloatArray, region: Region, nx: int, ny: int) -> Quadrats:
    x, y = (np.linspace(region.lower[at], region.upper[at], n + 1) for at, n in enumerate((nx, ny)))
    shapes = np.empty((ny, nx), dtype=object)
    for column in range(nx):
        # Cutting strips first spares each tile most of a long boundary.
        left, right = x[column : column + 2]
        strip = polygons_of(region.polygon.intersection(shapely.box(left, y[0], right, y[-1])))
        shapes[::-1, column] = shapely.intersection(strip, shapely.box(left, y[:-1], right, y[1:]))
    area = shapely.area(shapes.ravel())
    kept = np.flatnonzero(area > _SLIVER * min((x[1] - x[0]) * (y[1] - y[0]), region.measure))
    tiles = shapes.ravel()[kept]

    # A point on a line of the grid belongs to the tile to its west or south.
    across, up = np.searchsorted(x[1:-1], points[:, 0]), np.searchsorted(y[1:-1], points[:, 1])
    position = np.full(nx * ny, -1)
    position[kept] = np.arange(len(kept))
    tile = position[(ny - 1 - up) * nx + across]
    stray = tile < 0  # That tile is outside the window, and the point is on the boundary.
    if stray.any():
        tile[stray] = shapely.STRtree(tiles).nearest(shapely.points(points[stray]))
    return Quadrats(
        kept // nx, kept % nx, tiles, area[kept], np.bincount(tile, minlength=len(kept))
    )
