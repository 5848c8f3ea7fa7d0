"""A fitted log-linear intensity as a surface, which any simulator takes on any window."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from pyproj import CRS

from geopoints._analysis.fitting.covariates import Effect, factor_of
from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._engine.scatter import Field, Integrals, Rate
from geopoints._frames.frame import Frame
from geopoints._io.record import Json
from geopoints._surfaces.function import FunctionField
from geopoints._surfaces.surface import Surface
from geopoints._wording import named

_PEAK_CELLS = 32


@dataclass(frozen=True, eq=False, repr=False)
class FittedTrend(Surface):
    """The exponential of a level plus the effects of some covariates."""

    level: float
    effects: Sequence[Effect]

    def __repr__(self) -> str:
        return f"<Trend in {', '.join(effect.covariate.name for effect in self.effects)}>"

    def of_values(self, values: FloatArray) -> FloatArray:
        """From a row of values for each covariate."""
        return np.full(values.shape[1], math.exp(self.level)) * factor_of(self.effects, values)

    def _at(self, xy: FloatArray, crs: CRS | None, name: str) -> FloatArray:
        rows = [effect.covariate.at(xy, crs) for effect in self.effects]
        return self.of_values(np.reshape(rows, (len(rows), len(xy))))

    def _over(
        self, frame: Frame, name: str, reach: float = 0.0, bound: float | None = None
    ) -> Rate:
        frame.require_plane(f"A surface as {named(name)}")
        if bound is not None:

            def trend(x: FloatArray, y: FloatArray) -> FloatArray:
                return self._at(np.column_stack([x, y]), frame.crs, name)

            return FunctionField(trend, frame, name, reach, bound)
        # Effects that cancel, as those of a height and its square do, must be bounded together.
        groups: dict[Hashable, list[Effect]] = {}
        for effect in self.effects:
            groups.setdefault(effect.covariate.layout, []).append(effect)
        factors = [some[0].covariate.field(some, frame, name, reach) for some in groups.values()]
        return _Product(math.exp(self.level), factors, frame, name, reach, self._record())

    def _scaled(self, factor: float) -> FittedTrend | float:
        scaled = replace(self, level=self.level + math.log(factor))
        return scaled if self.effects else math.exp(scaled.level)

    def _record(self) -> Json:
        return {"kind": "function", "name": repr(self).strip("<>")}


class _Product:
    """A number times some fields, as a `Field`."""

    def __init__(
        self,
        scale: float,
        factors: Sequence[Field],
        frame: Frame,
        name: str,
        reach: float,
        record: Json,
    ) -> None:
        self.name, self.record, self._scale, self._factors = name, record, scale, factors
        self.resolution = min(factor.resolution for factor in factors)
        self.mean = float(self.values(frame.probes).mean())
        # The factors seldom peak at the same place.
        lower, upper = frame.region.footprint(reach)
        size = (upper - lower) / _PEAK_CELLS
        corners = lower + np.argwhere(np.ones((_PEAK_CELLS, _PEAK_CELLS))) * size
        self.peak = float(self.bounds(corners, corners + size).max())

    def values(self, points: FloatArray) -> FloatArray:
        return self._scale * reduce(np.multiply, (each.values(points) for each in self._factors))

    def bounds(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        bounds = (each.bounds(lower, upper) for each in self._factors)
        return self._scale * reduce(np.multiply, bounds)

    def integrals(self, polygons: ShapeArray) -> Integrals | None:
        exact = self._factors[0].integrals(polygons) if len(self._factors) == 1 else None
        return None if exact is None else exact._replace(mass=self._scale * exact.mass)
