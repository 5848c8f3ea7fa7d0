"""Comparing two results row by row, a chunk at a time, within the tolerance of a seed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.geometry import make_points
from geopoints._geo.crs import WGS84
from geopoints._geo.projection import Transform
from geopoints._geo.tolerance import distances, tolerance
from geopoints._io.write.shapes import waypoints

#: Results of up to this many points are also compared without regard to their order.
_MOST_MATCHED = 1_000_000


@dataclass(frozen=True)
class Positions:
    """The x and y of a result's rows, in chunks of any size."""

    chunks: Iterable[FloatArray]
    crs: CRS | None

    @classmethod
    def of(cls, layer: GeoDataFrame) -> Positions:
        """A polygon or a line counts as the point that a GPX file would hold for it."""
        return cls([shapely.get_coordinates(waypoints(layer.geometry.to_numpy()))], layer.crs)


@dataclass
class Comparison:
    """How a new result differs from an old one."""

    has_crs: bool
    old_count: int = 0
    new_count: int = 0
    #: The rows whose two points lie beyond the tolerance, and the largest such distance.
    moved: int = 0
    farthest: float = 0.0
    #: Whether every old point is among the new ones. It is False if there were too many to tell.
    is_selection: bool = False

    @property
    def agrees(self) -> bool:
        return self.old_count == self.new_count and not self.moved


def compare(old: Positions, new: Positions) -> Comparison:
    """Compare two results, which may be in different CRSs, in memory that does not grow."""
    # Writing goes towards WGS 84, and the way back through a datum shift is not exact.
    crs = new.crs if new.crs == WGS84 else old.crs or new.crs
    found = Comparison(has_crs=crs is not None)
    kept: list[tuple[FloatArray, FloatArray]] = []
    for before, after in _side_by_side(_in_crs(old, crs), _in_crs(new, crs)):
        found.old_count += len(before)
        found.new_count += len(after)
        if len(before) == len(after):
            apart = distances(before, after, crs)
            beyond = apart[~(apart <= tolerance(before, crs))]
            found.moved += len(beyond)
            found.farthest = float(np.fmax.reduce(beyond, initial=found.farthest))
        if found.new_count <= _MOST_MATCHED and found.old_count <= found.new_count:
            kept.append((before, after))
    if not found.agrees and 0 < found.old_count <= found.new_count <= _MOST_MATCHED:
        before, after = (np.concatenate(chunks) for chunks in zip(*kept, strict=True))
        found.is_selection = bool(_twins(before, after, crs)[1].all())
    return found


def _in_crs(positions: Positions, crs: CRS | None) -> Iterator[FloatArray]:
    transform = Transform.between(positions.crs, crs)
    return (transform(chunk[:, :2]) for chunk in positions.chunks if len(chunk))


def _side_by_side(
    first: Iterator[FloatArray], second: Iterator[FloatArray]
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Pairs of chunks that hold the same rows. When one side has ended, its chunks are empty."""
    one = other = none = np.empty((0, 2))
    while True:
        one = one if len(one) else next(first, none)
        other = other if len(other) else next(second, none)
        size = min(len(one), len(other)) or max(len(one), len(other))
        if not size:
            return
        yield one[:size], other[:size]
        one, other = one[size:], other[size:]


def _twins(xy: FloatArray, others: FloatArray, crs: CRS | None) -> tuple[FloatArray, BoolArray]:
    """The nearest of the others to each point, and whether it is within the tolerance."""
    from scipy.spatial import KDTree

    if not (len(others) and np.isfinite(xy).all() and np.isfinite(others).all()):
        return xy, np.zeros(len(xy), dtype=bool)
    nearest = others[KDTree(others).query(xy)[1]]
    return nearest, distances(xy, nearest, crs) <= tolerance(xy, crs)


def snapped(points: GeoDataFrame, targets: Positions) -> GeoDataFrame:
    """The points, each moved on to a target if one is within the tolerance."""
    xy = shapely.get_coordinates(points.geometry.to_numpy())
    places = np.concatenate([xy[:0], *_in_crs(targets, points.crs)])
    nearest, is_near = _twins(xy, places, points.crs)
    moved = points.copy()
    moved.geometry = make_points(np.where(is_near[:, None], nearest, xy))
    return moved
