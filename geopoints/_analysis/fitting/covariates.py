"""What explains an intensity: rasters, zones, functions and distances, behind one interface."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

from geopoints._checks import must_be
from geopoints._design.constraints.obstacles import read_obstacles
from geopoints._engine.arrays import FloatArray
from geopoints._engine.geometry import fingerprint
from geopoints._engine.locate import Locator
from geopoints._engine.scatter import Field
from geopoints._frames.frame import Frame
from geopoints._frames.window import Window, read_frame
from geopoints._geo.cell_grid import PixelSpan
from geopoints._geo.projection import Projection, Transform
from geopoints._io.columns import numeric_column, require_column
from geopoints._io.read.layers import Layer, LayerLike, read_layer
from geopoints._io.read.rasters import Cells, RasterGrid, RasterObject, is_raster
from geopoints._io.sources import StrPath, is_path
from geopoints._surfaces.distance import DistanceField, Distances
from geopoints._surfaces.function import FunctionField, FunctionSurface
from geopoints._surfaces.placement import Placement, warn_of_missing_crs
from geopoints._surfaces.raster import Raster
from geopoints._surfaces.raster_field import RasterField
from geopoints._surfaces.raster_grid import ScaledGrid, placement_of, values_at
from geopoints._surfaces.surface import PlaceFunction, Surface
from geopoints._surfaces.zones import Zones
from geopoints._wording import either, named
from geopoints.errors import InputError

#: A raster, `Zones`, polygons with the name of a column, or a function ``f(x, y)``.
CovariateLike = StrPath | RasterObject | Surface | tuple[LayerLike | Window, str] | PlaceFunction

_Value = TypeVar("_Value")

INTERCEPT = "intercept"
_EDGE_SLACK = 1e-6  # Cells. A raster cut to the window's bounds covers it.
_VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".fgb", ".parquet", ".kml")


class Covariate(ABC):
    """A value of any sign at each place. It is NaN where there is none."""

    #: The argument that it was given as.
    argument = "covariates"
    #: Whether the values stand for categories, and the names of 0, 1, 2, … if they had any.
    categorical = False
    labels: Sequence[str] = ()
    name: str

    @abstractmethod
    def at(self, xy: FloatArray, crs: CRS | None) -> FloatArray:
        """The values at coordinates in a CRS."""

    @property
    def layout(self) -> Hashable:
        """Equal for covariates that change at the same places, and so can be added up there."""
        return "anywhere"

    def label(self, value: float) -> str:
        return self.labels[int(value)] if self.labels else f"{value:.12g}"

    def field(self, effects: Sequence[Effect], frame: Frame, name: str, reach: float) -> Field:
        """The exponential of the sum of some effects, which all have this one's `layout`."""
        return FunctionField(partial(_within, effects, frame, reach), frame, name, reach, None)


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

    def __call__(self, values: FloatArray) -> FloatArray:
        if self.levels is None:
            return self.coefficients[0] * (_finite(values) - self.centre)
        level = np.searchsorted(self.levels[:-1], values)
        return np.where(self.levels[level] == values, self.coefficients[level], np.nan)

    def factor(self, values: FloatArray) -> FloatArray:
        return factor_of([self], [values])


def factor_of(effects: Iterable[Effect], values: Iterable[FloatArray]) -> FloatArray:
    """What some effects multiply the intensity by, given their covariates' values."""
    total = sum(effect(some) for effect, some in zip(effects, values, strict=True))
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(total))


def _finite(values: FloatArray) -> FloatArray:
    return np.where(np.isfinite(values), values, np.nan)


def _within(
    effects: Sequence[Effect], frame: Frame, reach: float, x: FloatArray, y: FloatArray
) -> FloatArray:
    """Clusters reach beyond the window, where a function need not be defined."""
    xy, factor = np.column_stack([x, y]), np.zeros(len(x))
    near = frame.region.near(frame.to_metric(xy), reach)
    factor[near] = factor_of(effects, (each.covariate.at(xy[near], frame.crs) for each in effects))
    return factor


def _label(name: str, effects: Sequence[Effect]) -> str:
    return f"{name} (from {', '.join(effect.covariate.name for effect in effects)})"


class FunctionCovariate(Covariate):
    """It keeps the coordinates of the fit's window, also where another window has another CRS."""

    def __init__(self, name: str, surface: Surface, frame: Frame) -> None:
        self.name, self._surface = name, surface
        self._crs, self._middle = frame.crs, sum(frame.bounds[::2]) / 2

    def at(self, xy: FloatArray, crs: CRS | None) -> FloatArray:
        own = Transform.between(crs, self._crs, self._middle)(xy)
        with np.errstate(all="ignore"):  # What is not finite gets an error of its own.
            return _finite(self._surface._at(own, self._crs, f"covariates ({self.name})"))


class RasterCovariate(Covariate):
    def __init__(self, name: str, raster: Raster, frame: Frame) -> None:
        frame.meet_crs(raster.crs, raster._label(f"covariates {name}", frame.crs))
        self.name, self.grid = name, ScaledGrid(raster._grid, 1.0)
        self.grid.crs = raster.crs or frame.crs
        self._categories = raster._grid.info.categories

    def label(self, value: float) -> str:
        return self._categories.get(value) or super().label(value)

    @cached_property
    def layout(self) -> Hashable:
        return self.grid.placement.tobytes(), tuple(self.grid.shape), self.grid.crs

    def at(self, xy: FloatArray, crs: CRS | None) -> FloatArray:
        return self.in_grid(placement_of(self.grid, Projection(crs)).points(xy))

    def in_grid(self, places: FloatArray) -> FloatArray:
        """The values at places that are given in columns and rows."""
        grid, values = self.grid, np.full(len(places), np.nan)
        size = np.array(grid.shape[::-1])
        covered = (np.abs(places - size / 2) <= size / 2 + _EDGE_SLACK).all(axis=1)
        column, row = (np.floor(places[covered]).clip(0, size - 1) + 0.5).T
        centres = np.column_stack([a * column + b * row + c for a, b, c in grid.placement])
        values[covered] = values_at(grid, centres, grid.crs, self.name)
        return _finite(values)

    def field(self, effects: Sequence[Effect], frame: Frame, name: str, reach: float) -> Field:
        return RasterField(_FactorGrid(effects), 1.0, {}, frame, _label(name, effects), reach)


class _FactorGrid(RasterGrid):
    """The effects of rasters that share a grid. Their cells are read when they are needed."""

    def __init__(self, effects: Sequence[Effect]) -> None:
        rasters = [
            each.covariate for each in effects if isinstance(each.covariate, RasterCovariate)
        ]
        self._effects, self._grids = effects, [raster.grid for raster in rasters]
        first = self._grids[0]
        self.shape, self.placement, self.crs = first.shape, first.placement, first.crs

    def cells(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        for values in zip(*(grid.read(spans) for grid in self._grids), strict=True):
            factor = factor_of(self._effects, values)
            yield Cells(factor, ~np.isnan(factor))


class ZonesCovariate(Covariate):
    def __init__(self, name: str, layer: Layer, column: str, frame: Frame) -> None:
        self.name, self.polygons = name, _placed(layer, frame, f"covariates {name}")
        self._locator = Locator(self.polygons.to_numpy())
        cells = require_column(layer.features, column, self.argument, layer.label)
        if pd.api.types.is_numeric_dtype(cells):
            self.values = numeric_column(
                layer.features, column, self.argument, layer.label, signed=True
            )
            return
        if cells.dtype.kind in "Mm":
            raise InputError(
                f"The column {column} holds dates or times, so each value would be a category.",
                "Turn it into a number, such as the years since then.",
                argument=self.argument,
            )
        # A pandas category keeps its own order, which is how a user chooses the reference.
        is_ordered = isinstance(cells.dtype, pd.CategoricalDtype)
        categories = pd.Categorical(cells if is_ordered else cells.astype("string"))
        self.categorical, self.labels = True, [str(each) for each in categories.categories]
        self.values = np.where(categories.codes < 0, np.nan, categories.codes.astype(float))

    @cached_property
    def layout(self) -> Hashable:
        return fingerprint(self.polygons.to_numpy()), self.polygons.crs

    def placement(self, projection: Projection) -> Placement:
        return Placement(projection, self.polygons.crs, self.polygons.total_bounds[::2].mean())

    def at(self, xy: FloatArray, crs: CRS | None) -> FloatArray:
        zone = self._locator.first_holder(self.placement(Projection(crs)).points(xy))
        return np.append(self.values, np.nan)[zone]

    def field(self, effects: Sequence[Effect], frame: Frame, name: str, reach: float) -> Field:
        zones = [each.covariate for each in effects if isinstance(each.covariate, ZonesCovariate)]
        column = f"from {', '.join(each.name for each in zones)}"
        factors = {column: factor_of(effects, (each.values for each in zones))}
        return Zones(GeoDataFrame(factors, geometry=self.polygons), column)._over(
            frame, name, reach
        )


class DistanceCovariate(Covariate):
    argument = "distance_to"

    def __init__(self, name: str, layer: Layer, frame: Frame) -> None:
        self.name, self._features = name, _placed(layer, frame, f"{self.argument} {name}")
        self._frame, self._distances = frame, self._from(frame)

    def _from(self, frame: Frame) -> Distances:
        return Distances(self._features, frame, f"{self.argument} ({self.name})")

    @property
    def layout(self) -> Hashable:
        return self

    def at(self, xy: FloatArray, crs: CRS | None) -> FloatArray:
        metric = self._frame.to_metric(xy, crs)
        if self._distances.cover(metric):
            return self._distances(metric)
        # The fit's own projection is not true to distance so far away.
        crs = crs or self._frame.crs
        xy = Transform.between(crs, crs, xy[0, 0])(xy)  # In one piece across 180°.
        margin = 1e-6 * max(np.abs(xy).max(), 1)
        around = shapely.box(*xy.min(axis=0) - margin, *xy.max(axis=0) + margin)
        frame = read_frame(around, crs=crs).flat("The distance to a layer")
        return self._from(frame)(frame.to_metric(xy))

    def field(self, effects: Sequence[Effect], frame: Frame, name: str, reach: float) -> Field:
        if not frame.region.metric.is_flat:
            return super().field(effects, frame, name, reach)
        return DistanceField(self._from(frame), effects[0].factor, frame, name, reach)


def _placed(layer: Layer, frame: Frame, name: str) -> GeoSeries:
    """A layer's geometries, in the CRS of the fit's window if they have none."""
    geometries = layer.features.geometry
    frame.meet_crs(geometries.crs, name)
    if geometries.crs is not None or frame.crs is None:
        return geometries
    if layer.path is not None:
        warn_of_missing_crs(layer.label, frame.crs)
    return geometries.set_crs(frame.crs)


def read_covariates(
    covariates: Mapping[str, CovariateLike] | None,
    categorical: str | Iterable[str] | None,
    distance_to: Mapping[str, LayerLike | Window] | None,
    frame: Frame,
) -> list[Covariate]:
    given, layers = _by_name(covariates, "covariates"), _by_name(distance_to, "distance_to")
    if twice := given.keys() & layers.keys():
        cause = f"{named('covariates')} and {named('distance_to')} both have the name {min(twice)}."
        raise InputError(cause, "Rename one.", argument="distance_to")
    found = {name: _covariate(name, value, frame) for name, value in given.items()}
    if not isinstance(categorical, Iterable | None):
        raise must_be("categorical", "a list of names of covariates", categorical)
    for name in [categorical] if isinstance(categorical, str) else list(categorical or ()):
        if not isinstance(found.get(name), RasterCovariate | ZonesCovariate):
            raise InputError(
                f"{named('categorical')} names {name}, which is no raster and no column of "
                f"polygons in {named('covariates')}.",
                f"The names there are: {', '.join(found) or 'none'}.",
                argument="categorical",
            )
        found[name].categorical = True
    for name, source in layers.items():
        found[name] = DistanceCovariate(name, read_obstacles(source, "distance_to"), frame)
    return list(found.values())


def _by_name(given: Mapping[str, _Value] | None, argument: str) -> Mapping[str, _Value]:
    if given is None:
        return {}
    if not (isinstance(given, Mapping) and all(isinstance(key, str) and key for key in given)):
        raise must_be(argument, 'a mapping from names, such as {"name": "file"}', given)
    if INTERCEPT in given:
        cause = f"The name {INTERCEPT} is taken by the constant, which every fit has."
        raise InputError(cause, f"Give another name in {named(argument)}.", argument=argument)
    return given


def _covariate(name: str, value: object, frame: Frame) -> Covariate:
    if isinstance(value, Zones):
        layer = value._layer
        numbers = layer.features.assign(**{str(value._column): value._values})
        return ZonesCovariate(name, replace(layer, features=numbers), str(value._column), frame)
    if isinstance(value, tuple) and len(value) == 2:
        source = value[0].features if isinstance(value[0], Window) else value[0]
        if not isinstance(source, Layer):
            source = read_layer(source, kind="polygon", argument="covariates")
        return ZonesCovariate(name, source, value[1], frame)
    if isinstance(value, Raster):
        return RasterCovariate(name, value, frame)
    if isinstance(value, Surface):
        return FunctionCovariate(name, value, frame)
    if callable(value):
        return FunctionCovariate(name, FunctionSurface(value), frame)
    if is_raster(value) or is_path(value):
        try:
            return RasterCovariate(name, Raster._read(value, argument="covariates"), frame)
        except InputError:
            if not (is_path(value) and _may_hold_features(Path(value).expanduser())):
                raise
    pair = either(python='a pair such as ("stands.gpkg", "type")', cli=named("zones"))
    raise InputError(
        f"The covariate {name} is not a raster{either(python=', zones or a function', cli='')}.",
        f"For a column of polygons, give {pair}. For the distance to features, give "
        f"{named('distance_to')}.",
        argument="covariates",
    )


def _may_hold_features(path: Path) -> bool:
    return path.suffix.lower() in _VECTOR_SUFFIXES and path.is_file()
