"""A user's function f(x, y) as a surface, with a bound that is never broken in silence."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import CRS

from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._engine.scatter import in_cells
from geopoints._frames.frame import Frame
from geopoints._geo.projection import Transform
from geopoints._io.record import Json
from geopoints._surfaces.surface import PlaceFunction, Surface
from geopoints._wording import named
from geopoints.errors import InputError

_SEARCH_POINTS = 40_000
_CLIMBS, _CLIMB_STEPS, _TRIES = 16, 12, 32
_MARGIN = 1.2


def evaluate(function: PlaceFunction, x: FloatArray, y: FloatArray, name: str) -> FloatArray:
    try:
        values = np.asarray(function(x.copy(), y.copy()), dtype=float)
        return np.broadcast_to(values, x.shape)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{named(name)} must be a function f(x, y) that takes two arrays and returns an array "
            f"of as many numbers. It failed with: {error}.",
            "Use NumPy's functions, not math's.",
            argument=name,
        ) from error


def function_record(function: object) -> Json:
    return {"kind": "function", "name": getattr(function, "__name__", "function")}


@dataclass(frozen=True)
class FunctionSurface(Surface):
    function: PlaceFunction

    def _at(self, xy: FloatArray, crs: CRS | None, name: str) -> FloatArray:
        return evaluate(self.function, xy[:, 0], xy[:, 1], name) if len(xy) else np.empty(0)

    def _over(
        self, frame: Frame, name: str, reach: float = 0.0, bound: float | None = None
    ) -> FunctionField:
        frame.require_plane(f"A surface as {named(name)}")
        return FunctionField(self.function, frame, name, reach, bound)

    def _scaled(self, factor: float) -> PlaceFunction:
        return partial(_times, self.function, factor)

    def _record(self) -> Json:
        return function_record(self.function)

    def _anchored(self, frame: Frame, name: str) -> Surface:
        return _AnchoredFunction(self.function, frame.crs, sum(frame.bounds[::2]) / 2)


@dataclass(frozen=True)
class _AnchoredFunction(FunctionSurface):
    """It keeps the coordinates of a fit's window, also where another window has another CRS."""

    crs: CRS | None
    #: The x of that window, around which longitudes run on past 180°.
    middle: float

    def __call__(self, x: FloatArray, y: FloatArray) -> ArrayLike:
        return self.function(x, y)

    def _from(self, crs: CRS | None, name: str, x: FloatArray, y: FloatArray) -> FloatArray:
        if crs != self.crs:
            x, y = Transform.between(crs, self.crs, self.middle)(np.column_stack([x, y])).T
        return evaluate(self.function, x, y, name)

    def _at(self, xy: FloatArray, crs: CRS | None, name: str) -> FloatArray:
        return FunctionSurface(partial(self._from, crs, name))._at(xy, crs, name)

    def _over(
        self, frame: Frame, name: str, reach: float = 0.0, bound: float | None = None
    ) -> FunctionField:
        local = FunctionSurface(partial(self._from, frame.crs, name))
        return local._over(frame, name, reach, bound)

    def _scaled(self, factor: float) -> _AnchoredFunction:
        return replace(self, function=super()._scaled(factor))

    def _anchored(self, frame: Frame, name: str) -> Surface:
        return self


def _times(function: PlaceFunction, factor: float, x: FloatArray, y: FloatArray) -> FloatArray:
    return np.asarray(function(x, y), dtype=float) * factor


class FunctionField:
    resolution = np.inf

    def __init__(
        self,
        function: PlaceFunction,
        frame: Frame,
        name: str,
        reach: float,
        bound: float | None,
    ) -> None:
        self.name, self._function, self._projection = name, function, frame.projection
        self._region = frame.region
        self._estimated = bound is None
        self.peak = np.inf if bound is None else bound
        self.mean = float(self.values(frame.probes).mean())
        if bound is None:
            self.peak = _MARGIN * self._highest(frame, reach)
        self.record = function_record(function)

    def values(self, points: FloatArray) -> FloatArray:
        if len(points) == 0:
            return np.empty(0)
        x, y = self._projection.to_native(points).T
        values = evaluate(self._function, x, y, self.name)
        wrong = ~np.isfinite(values) | (values < 0)
        if wrong.any():
            at = wrong.argmax()
            place, remedy = f"({x[at]:.8g}, {y[at]:.8g})", "Correct the function there."
            if not self._region.contains(points[at : at + 1])[0]:
                remedy = (
                    "That place is outside the window, but parents or proposals are drawn there "
                    "too. Extend the function, for instance with np.maximum(..., 0)."
                )
            raise InputError(
                f"{named(self.name)} is {values[at]:g} at {place}, but must be finite and not "
                "negative.",
                remedy,
                argument=self.name,
            )
        if values.max() > self.peak:
            at = values.argmax()
            raise InputError(
                f"{named(self.name)} is {values[at]:g} at ({x[at]:.8g}, {y[at]:.8g}), above its "
                f"{'estimated' if self._estimated else 'given'} bound of {self.peak:g}.",
                f"Pass {named(f'{self.name}_max')}, at least the function's highest value.",
                argument=self.name,
            )
        return values

    def bounds(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        return np.full(len(lower), self.peak)

    def integrals(self, polygons: ShapeArray) -> None:
        """A function is known only at the places where it is called."""

    def _highest(self, frame: Frame, reach: float) -> float:
        """Search the grown window, then climb from the best places found."""
        region, rng = frame.region, np.random.default_rng(0)
        corners = shapely.get_coordinates(region.polygon)
        places = np.vstack([frame.draw(_SEARCH_POINTS, rng)[:, :2], corners[:_SEARCH_POINTS]])
        if reach > 0:
            places = np.vstack([places, places + rng.uniform(-reach, reach, places.shape)])
        places = places[region.near(places, reach)]
        values = self.values(places)
        best = np.argsort(values)[-_CLIMBS:]
        places, values = places[best], values[best]
        step = 4 * (region.measure**0.5 + 2 * reach) / _SEARCH_POINTS**0.5
        for _ in range(_CLIMB_STEPS):
            tries = in_cells(np.repeat(places - step, _TRIES, axis=0), np.full(2, 2 * step), rng)
            heights, allowed = np.zeros(len(tries)), region.near(tries, reach)
            heights[allowed] = self.values(tries[allowed])
            top = heights.reshape(-1, _TRIES).argmax(axis=1) + _TRIES * np.arange(len(places))
            places = np.where((heights[top] > values)[:, None], tries[top], places)
            values, step = np.maximum(values, heights[top]), step * 0.6
        return float(values.max())
