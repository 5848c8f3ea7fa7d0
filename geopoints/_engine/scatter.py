"""Poisson and uniform points on cells."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from geopoints._engine.arrays import FloatArray, ShapeArray, owners
from geopoints._engine.regions import Region
from geopoints._wording import named
from geopoints.errors import InputError

#: A rectangle with its own bound on the intensity is split if it expects more candidates than this.
#: It is a choice: smaller ones waste fewer candidates, and need more bounds.
_PATCH_POINTS = 64
#: The most such rectangles, which limits the memory.
_MAX_PATCHES = 2**20
#: The most places that are tried at once, which limits the memory.
_MAX_BATCH = 2**20
_MAX_TILE_POINTS = 2e8  # A tile is in memory, even in a stream.
_QUARTERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])


def too_thin() -> InputError:
    return InputError(
        "The window is too thin for so many points: it is little more than a line.",
        "Check that its polygons are not slivers.",
        argument="win",
    )


class Integrals(NamedTuple):
    """For each of some polygons, a surface's integral and the area on which it is above zero."""

    mass: FloatArray
    positive_area: FloatArray


class Field(Protocol):
    """A surface in the region's coordinates, with upper bounds."""

    name: str
    #: Its approximate mean over the region.
    mean: float
    #: Its bound everywhere.
    peak: float
    #: Bounds get no tighter on rectangles smaller than this.
    resolution: float
    #: What the run record says of it.
    record: dict[str, Any]

    def values(self, points: FloatArray) -> FloatArray: ...

    def bounds(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """An upper bound on each rectangle."""
        ...

    def integrals(self, polygons: ShapeArray) -> Integrals | None:
        """Exact integrals over polygons within the region, or None if the surface has none."""
        ...


Rate = float | Field


def mean_of(rate: Rate) -> float:
    return rate if isinstance(rate, int | float) else rate.mean


def peak_of(rate: Rate) -> float:
    return rate if isinstance(rate, int | float) else rate.peak


def quartered(lower: FloatArray, size: FloatArray) -> FloatArray:
    """The lower left corners of the quarters of equal rectangles."""
    return (lower[:, None, :] + _QUARTERS * size / 2).reshape(-1, 2)


@dataclass(frozen=True)
class Patches:
    """Rectangles, each with a ceiling on a field."""

    lower: FloatArray
    size: FloatArray
    ceiling: FloatArray

    @classmethod
    def under(cls, field: Field, lower: FloatArray, size: FloatArray, heavy: float) -> Patches:
        """Bound a field on cells, and split those whose mass is over `heavy`.

        The splitting keeps the cost of a small, bright spot to its own neighbourhood.
        """
        parts = []
        while True:
            ceiling = field.bounds(lower, lower + size)
            split = ceiling * size.prod() > heavy
            if size.max() < field.resolution / 4 or split.sum() > _MAX_PATCHES / 4:
                split[:] = False
            done = ~split & (ceiling > 0)
            parts.append((lower[done], np.tile(size, (done.sum(), 1)), ceiling[done]))
            if not split.any():
                return cls(*map(np.concatenate, zip(*parts, strict=True)))
            lower, size = quartered(lower[split], size), size / 2

    @property
    def mass(self) -> FloatArray:
        return self.ceiling * self.size[:, 0] * self.size[:, 1]


def values_under(field: Field, points: FloatArray, ceiling: FloatArray) -> FloatArray:
    """A field's values, which thinning would clip in silence if they were above their ceiling."""
    values = field.values(points)
    if np.any(values > ceiling):
        raise InputError(
            f"{named(field.name)} cannot be bounded here: its grid is too distorted in the "
            "window's projection.",
            "Reproject it to the window's CRS.",
            argument=field.name,
        )
    return values


def admit_candidates(expected: float, limit: float, name: str) -> None:
    """Refuse a spot of a surface so high that the estimate for the whole job missed it."""
    if not expected <= min(4 * limit + 1e6, _MAX_TILE_POINTS):
        raise InputError(
            f"{named(name)} is so high in one part of the window that about {expected:.3g} points "
            f"would be drawn there, over {named('max_points')} or what a tile can hold.",
            "Check its units and NoData.",
            argument=name,
        )


@dataclass(frozen=True)
class Scatter:
    """A Poisson process of intensity `share` × `rate` on the region grown by `reach`."""

    region: Region
    reach: float
    rate: Rate
    limit: float
    share: float = 1.0

    @property
    def load(self) -> float:
        """The candidates per unit volume, by which to size tiles."""
        rate = self.rate
        local = isinstance(rate, int | float) or rate.resolution < np.inf
        return self.share * (mean_of(rate) if local else peak_of(rate))

    def draw(self, lower: FloatArray, size: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The points in some cells, in the cells' order. A constant rate fills whole cells."""
        if isinstance(self.rate, int | float):
            mass = self.share * self.rate * size[0] * size[1] * self.region.depth(self.reach)
            count = rng.poisson(mass * len(lower))
            narrow = len(lower) <= 2**16
            cell = (rng.random(count) * len(lower)).astype(np.uint16 if narrow else np.int32)
            # Points in spatial order make every later search faster.
            cell.sort(kind="stable" if narrow else None)  # For 16 bits, that is a radix sort.
            return self.region.lift(in_cells(lower.take(cell, axis=0), size, rng), self.reach, rng)
        patches = Patches.under(self.rate, lower, size, _PATCH_POINTS / max(self.share, 1e-300))
        masses = self.share * patches.mass
        admit_candidates(float(masses.sum()), self.limit, self.rate.name)
        patch = owners(rng.poisson(masses))
        points = in_cells(patches.lower[patch], patches.size[patch], rng)
        ceiling = patches.ceiling[patch]
        height = rng.random(len(patch)) * ceiling
        kept = self.region.near(points, self.reach)  # The surface need not exist any further out.
        kept[kept] = height[kept] < values_under(self.rate, points[kept], ceiling[kept])
        return points[kept]


def in_cells(lower: FloatArray, size: FloatArray, rng: np.random.Generator) -> FloatArray:
    """One uniform point in each rectangle."""
    points = rng.random(lower.shape)
    for axis in (0, 1):  # NumPy broadcasts slowly along an axis of length two.
        points[:, axis] *= size[..., axis]
    points += lower
    return points


class UniformSampler:
    """Independent uniform points in a region, by rejection from a cover that hugs it."""

    def __init__(self, region: Region) -> None:
        self._region = region
        lower, upper = region.footprint()
        cell_area = float(np.prod(upper - lower)) / 1024
        while True:
            grid = region.grid(cell_area)
            cover = region.cover(grid)
            self._yield = min(region.polygon.area / (len(cover) * grid.cell_area), 1.0)
            if self._yield > 0.9 or len(cover) > (2**14 if self._yield > 0.3 else 2**18):
                break
            cell_area /= 4 if self._yield > 0.01 else 16
            if cell_area < region.polygon.area * 1e-9:
                break
        self._lower, self._size = grid.corners(cover.keys()), grid.size

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        if count / self._yield > 2e9:
            raise too_thin()
        found, missing = [np.empty((0, self._region.ndim))], count
        while missing > 0:
            batch = min(int((missing + 3 * missing**0.5 + 3) / self._yield), _MAX_BATCH)
            cell = rng.integers(len(self._lower), size=batch)
            planar = in_cells(self._lower.take(cell, axis=0), self._size, rng)
            points = self._region.lift(planar, 0.0, rng)
            found.append(points.compress(self._region.contains(points), axis=0)[:missing])
            missing -= len(found[-1])
        return np.concatenate(found)
