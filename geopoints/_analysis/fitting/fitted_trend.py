"""A fitted log-linear intensity as a surface, which any simulator takes on any window.

The intensity is exp(level) times a factor for each covariate. A simulator needs an upper bound of
it on any rectangle, which is the product of the bounds of the factors.

A prediction or a simulation warns where a covariate is beyond its range in the window of the fit by
over a tenth of that range, on over 1% of the area or of the expected points.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
from geopandas import GeoDataFrame
from pyproj import CRS

from geopoints._analysis.fitting.covariates import Covariate, Loader, finite, values_of
from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._engine.scatter import Field, Integrals, Rate
from geopoints._frames.frame import Frame
from geopoints._geo.cell_grid import PixelSpan
from geopoints._io.read.rasters import Cells, RasterGrid
from geopoints._io.record import Json
from geopoints._surfaces.function import FunctionField
from geopoints._surfaces.raster_field import RasterField
from geopoints._surfaces.surface import Surface
from geopoints._surfaces.zones import Zones
from geopoints._wording import named

#: The highest bound is sought on so many rectangles along each side. More would barely lower it.
_PEAK_CELLS = 32
#: A value is extrapolated if it is beyond the fitted range by this share of that range. The range
#: is known only from places within the window's pieces, so it needs some slack.
_BEYOND = 0.1
#: Extrapolation gets a warning if it makes up this share of the area, or of the expected points.
_EXTRAPOLATED = 0.01


@dataclass(frozen=True)
class Effect:
    """What a covariate adds to the logarithm of the intensity."""

    covariate: Covariate
    #: The categories in increasing order, or None for a number.
    levels: FloatArray | None
    #: One for each category, or the slope.
    coefficients: FloatArray
    #: The value at which a number has no effect. It keeps the exponential in range.
    centre: float = 0.0
    #: The lowest and the highest value of a number in the window of the fit.
    fitted_range: tuple[float, float] = (-math.inf, math.inf)

    def record(self) -> Json:
        record = {**self.covariate.record(), "coefficients": self.coefficients.tolist()}
        if self.levels is not None:
            return record | {"levels": self.levels.tolist()}
        return record | {"centre": self.centre, "range": list(self.fitted_range)}

    @classmethod
    def from_record(cls, record: Json, load: Loader) -> Effect:
        covariate, coefficients = Covariate.from_record(record, load), record["coefficients"]
        if "levels" in record:
            levels, coefficients = np.array([record["levels"], coefficients], dtype=float)
            return cls(covariate, levels, coefficients)
        slope, centre, low, high = map(float, (*coefficients, record["centre"], *record["range"]))
        return cls(covariate, None, np.array([slope]), centre, (low, high))

    def __call__(self, values: FloatArray) -> FloatArray:
        if self.levels is None:
            return self.coefficients[0] * (finite(values) - self.centre)
        level = np.searchsorted(self.levels[:-1], values)
        return np.where(self.levels[level] == values, self.coefficients[level], np.nan)

    def factor(self, values: FloatArray) -> FloatArray:
        return _factor([self], [values])


def _factor(effects: Iterable[Effect], values: Iterable[FloatArray]) -> FloatArray:
    """What some effects multiply the intensity by, given their covariates' values."""
    total = sum(effect(some) for effect, some in zip(effects, values, strict=True))
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(total))


@dataclass(frozen=True, eq=False, repr=False)
class FittedTrend(Surface):
    """The exponential of a level plus the effects of some covariates."""

    level: float
    effects: Sequence[Effect]
    _made_from: str = ""
    #: The `_refitter` for these covariates.
    refitter: Callable[[Frame], Callable[[FloatArray], FloatArray]] | None = None

    @classmethod
    def from_record(cls, record: Json, load: Loader) -> FittedTrend:
        """A record holds only numbers, and names files for `load` to read."""
        effects = [Effect.from_record(each, load) for each in record["covariates"]]
        return cls(float(record["level"]), effects)

    def __repr__(self) -> str:
        return f"<Trend in {', '.join(effect.covariate.name for effect in self.effects)}>"

    def of_values(self, values: FloatArray) -> FloatArray:
        """From a row of values for each covariate."""
        return np.full(values.shape[1], math.exp(self.level)) * _factor(self.effects, values)

    def warn_of_extrapolation(self, values: FloatArray, area: FloatArray) -> None:
        """For the covariates' values on pieces of a window, which have these areas."""
        expected = area * np.nan_to_num(self.of_values(values), posinf=1e200)
        for effect, row in zip(self.effects, values, strict=True):
            low, high = effect.fitted_range
            slack = _BEYOND * (high - low)
            beyond = (row < low - slack) | (row > high + slack)
            if any(each[beyond].sum() > _EXTRAPOLATED * each.sum() for each in (area, expected)):
                warn(
                    f"The covariate {effect.covariate.name} runs from {np.nanmin(row):.4g} to "
                    f"{np.nanmax(row):.4g} here, but the fit saw only {low:.4g} to {high:.4g}. The "
                    "intensity beyond that is extrapolated, and may be far off. Keep to places "
                    "that are like the window of the fit."
                )

    def _values(self, xy: FloatArray, crs: CRS | None) -> FloatArray:
        return values_of([effect.covariate for effect in self.effects], xy, crs)

    def _at(self, xy: FloatArray, crs: CRS | None, name: str) -> FloatArray:
        return self.of_values(self._values(xy, crs))

    def _refitter(self, frame: Frame) -> Callable[[FloatArray], FloatArray] | None:
        return None if self.refitter is None else self.refitter(frame)

    def _over(
        self, frame: Frame, name: str, reach: float = 0.0, bound: float | None = None
    ) -> Rate:
        frame.require_plane(f"A surface as {named(name)}")
        probed = self._values(frame.to_native(frame.probes), frame.crs)
        self.warn_of_extrapolation(probed, np.ones(probed.shape[1]))
        # The record of a raster has no fingerprint, so its values across the window stand for one.
        on_cells = [effect.covariate.surface._cells is not None for effect in self.effects]
        digest = hashlib.sha256(np.nan_to_num(probed[on_cells]).tobytes())
        for effect in self.effects:
            digest.update(effect.covariate.record()["source"].get("fingerprint", "").encode())
        record = self._record() | {"fingerprint": digest.hexdigest()[:32]}
        if bound is not None:

            def trend(x: FloatArray, y: FloatArray) -> FloatArray:
                return self._at(np.column_stack([x, y]), frame.crs, name)

            bounded = FunctionField(trend, frame, name, reach, bound)
            bounded.record = record
            return bounded
        # Effects that cancel, as those of a height and its square do, must be bounded together.
        groups: dict[Hashable, list[Effect]] = {}
        for effect in self.effects:
            groups.setdefault(effect.covariate.surface._layout, []).append(effect)
        factors = [_factor_field(some, frame, name, reach) for some in groups.values()]
        return _Product(math.exp(self.level), factors, frame, name, reach, record)

    def _scaled(self, factor: float) -> FittedTrend | float:
        scaled = replace(self, level=self.level + math.log(factor))
        return scaled if self.effects else math.exp(scaled.level)

    def _record(self) -> Json:
        return {
            "kind": "trend",
            "level": self.level,
            "covariates": [effect.record() for effect in self.effects],
        }


def _factor_field(effects: Sequence[Effect], frame: Frame, name: str, reach: float) -> Field:
    """The factor of effects whose covariates share a layout, with the tightest bounds it allows."""
    surfaces = [effect.covariate.surface for effect in effects]
    origin = f"from {', '.join(effect.covariate.name for effect in effects)}"
    if grids := [grid for each in surfaces if (grid := each._cells) is not None]:
        return RasterField(_FactorGrid(effects, grids), 1.0, {}, frame, f"{name} ({origin})", reach)
    if layers := [layer for each in surfaces if (layer := each._polygons) is not None]:
        factor = _factor(effects, (layer["value"].to_numpy() for layer in layers))
        zones = Zones(GeoDataFrame({origin: factor}, geometry=layers[0].geometry), origin)
        return zones._over(frame, name, reach)
    bounded = surfaces[0]._monotone_field(effects[0].factor, frame, name, reach)
    return bounded or FunctionField(partial(_near, effects, frame, reach), frame, name, reach, None)


def _near(
    effects: Sequence[Effect], frame: Frame, reach: float, x: FloatArray, y: FloatArray
) -> FloatArray:
    """The factor within `reach` of the window, and zero beyond, where a function may not exist."""
    xy, factor = np.column_stack([x, y]), np.zeros(len(x))
    near = frame.region.near(frame.to_metric(xy), reach)
    factor[near] = _factor(effects, (each.covariate.at(xy[near], frame.crs) for each in effects))
    return factor


class _FactorGrid(RasterGrid):
    """The factor of rasters that share a grid. Their cells are read when they are needed."""

    def __init__(self, effects: Sequence[Effect], grids: Sequence[RasterGrid]) -> None:
        self._effects, self._grids = effects, grids
        self.shape, self.placement, self.crs = grids[0].shape, grids[0].placement, grids[0].crs

    def cells(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        for values in zip(*(grid.read(spans) for grid in self._grids), strict=True):
            factor = _factor(self._effects, values)
            yield Cells(factor, ~np.isnan(factor))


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
