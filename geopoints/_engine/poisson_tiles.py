"""A Poisson process on a region, in tiles that can be drawn one by one."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from geopoints._engine.arrays import FloatArray
from geopoints._engine.lines import LineRegion
from geopoints._engine.scatter import Rate, Scatter, admit_candidates, peak_of, values_under
from geopoints._engine.tiles import TILE_POINTS, BandTiling, Tiling


class PoissonTiles(ABC):
    """With a `halo`, points that near to each other are in one tile, or in the rims of two."""

    #: Where the tiles lie on the map, if they are pieces of it.
    tiling: Tiling | None = None
    #: The margin around the region in which points fall too. Where there is none, points may
    #: still fall a little outside.
    reach: float = 0.0

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def draw(self, tile: int, rng: np.random.Generator, part: str = "whole") -> FloatArray:
        """The points of a tile: all, or those of its "rim" or its "core"."""


class AreaTiles(PoissonTiles):
    tiling: Tiling

    def __init__(self, scatter: Scatter, halo: float) -> None:
        self._scatter, self.reach, region = scatter, scatter.reach, scatter.region
        kind = BandTiling if halo and not region.metric.is_flat else Tiling
        self.tiling = kind.for_intensity(region, scatter.load, scatter.reach, halo)

    def __len__(self) -> int:
        return len(self.tiling)

    def draw(self, tile: int, rng: np.random.Generator, part: str = "whole") -> FloatArray:
        return self._scatter.draw(self.tiling.corners(tile, part), self.tiling.grid.size, rng)


class LineTiles(PoissonTiles):
    """Equal stretches of chainage. Any two may pass close by, so with a halo there is one."""

    def __init__(self, region: LineRegion, rate: Rate, halo: float, limit: float) -> None:
        self._region, self._rate = region, rate
        candidates = peak_of(rate) * region.measure
        if not isinstance(rate, int | float):
            admit_candidates(candidates, limit, rate.name)
        self._count = 1 if halo else max(math.ceil(candidates / TILE_POINTS), 1)

    def __len__(self) -> int:
        return self._count

    def draw(self, tile: int, rng: np.random.Generator, part: str = "whole") -> FloatArray:
        length, peak = self._region.measure / self._count, peak_of(self._rate)
        points = self._region.at((tile + np.sort(rng.random(rng.poisson(peak * length)))) * length)
        if isinstance(self._rate, int | float):
            return points
        values = values_under(self._rate, points[:, :2], np.full(len(points), peak))
        return points[rng.random(len(points)) * peak < values]
