"""A rectangular window in any number of dimensions."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from geopandas import GeoDataFrame

from geopoints._checks import show
from geopoints._engine.geometry import fingerprint
from geopoints._engine.regions import BoxRegion
from geopoints._frames.frame import Frame
from geopoints._geo.projection import Projection
from geopoints._wording import named
from geopoints.errors import InputError

MAX_DIMENSIONS = 10


@dataclass(frozen=True, init=False)
class Box:
    """A window that is a product of intervals, in plain units.

    Parameters
    ----------
    *ranges : pair of float
        One ``(low, high)`` pair for each axis, from 1 to 10 of them.

    Examples
    --------
    >>> import geopoints as gp
    >>> gp.Box((0, 10), (0, 10), (0, 5)).volume
    500.0
    """

    ranges: tuple[tuple[float, float], ...]

    def __init__(self, *ranges: Iterable[float]) -> None:
        if not 1 <= len(ranges) <= MAX_DIMENSIONS:
            raise InputError(
                f"A Box takes one (low, high) pair for each of 1 to {MAX_DIMENSIONS} axes, "
                f"not {len(ranges)}.",
                "Write Box((0, 10), (0, 5)) for a rectangle.",
                argument="ranges",
            )
        pairs = []
        for axis, pair in enumerate(ranges, start=1):
            try:
                low, high = map(float, pair)
            except (TypeError, ValueError):
                low = high = math.nan
            if not (low < high and math.isfinite(high - low)):
                raise InputError(
                    f"Axis {axis} of the Box must be a pair (low, high) of finite numbers with "
                    f"low < high, not {show(pair)}.",
                    "Correct that pair.",
                    argument="ranges",
                )
            pairs.append((low, high))
        object.__setattr__(self, "ranges", tuple(pairs))

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.ranges)

    @property
    def volume(self) -> float:
        """The product of the lengths of the axes."""
        return math.prod(high - low for low, high in self.ranges)


class BoxFrame(Frame):
    def __init__(self, box: Box) -> None:
        super().__init__(None, "the Box", {"box": [list(pair) for pair in box.ranges]})
        self._box, self.projection = box, Projection()
        self.region = BoxRegion(*np.array(box.ranges).T)
        self.geometry = self.region.polygon
        self.features = GeoDataFrame(geometry=[self.geometry])
        if not 0 < self.measure < np.inf:
            cause = f"the Box is empty: its volume is {self.measure:g}."
            raise InputError(cause, "Give its axes in other units.", argument="win")

    @property
    def axis_columns(self) -> list[str]:
        return [f"x{axis + 1}" for axis in range(self.region.ndim)]

    def require_plane(self, purpose: str) -> None:
        if self.region.ndim != 2:
            raise InputError(
                f"{purpose} needs a window in the plane, and {named('win')} has "
                f"{self.region.ndim} dimension(s).",
                "Give polygons, or a Box with two axes.",
                argument="win",
            )

    def _fingerprint(self) -> str:
        return fingerprint([self.geometry], repr(self._box.ranges).encode())
