"""Covariates: named surfaces that may explain an intensity, and the reading of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
import pandas as pd
from pyproj import CRS

from geopoints._checks import must_be
from geopoints._design.constraints.obstacles import read_obstacles
from geopoints._engine.arrays import FloatArray
from geopoints._frames.frame import Frame
from geopoints._frames.window import Window
from geopoints._geo.projection import Projection
from geopoints._io.columns import numeric_column, require_column
from geopoints._io.read.layers import Layer, LayerLike, read_layer
from geopoints._io.read.rasters import RasterGrid, RasterObject, is_raster
from geopoints._io.record import Json
from geopoints._io.sources import StrPath, is_path
from geopoints._surfaces.arguments import surface_of
from geopoints._surfaces.distance import DistanceSurface
from geopoints._surfaces.raster import Raster
from geopoints._surfaces.raster_grid import placement_of, values_at
from geopoints._surfaces.surface import PlaceFunction, Surface
from geopoints._surfaces.zones import Zones
from geopoints._wording import either, named
from geopoints.errors import InputError

#: A raster, `Zones`, polygons with the name of a column, or a function ``f(x, y)``.
CovariateLike = StrPath | RasterObject | Surface | tuple[LayerLike | Window, str] | PlaceFunction

#: Reads the file that a part of a run record names. The text is how messages call it.
Loader = Callable[[Json, str], object]

_Value = TypeVar("_Value")

INTERCEPT = "intercept"
_EDGE_SLACK = 1e-6  # Cells. A raster cut to the window's bounds covers it.
_VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".fgb", ".parquet", ".kml")


@dataclass(frozen=True, eq=False)
class Covariate:
    """A surface under the name that the user gave it. Its values may have any sign."""

    name: str
    surface: Surface
    #: The argument that it was given as.
    argument: str = "covariates"
    #: Whether the values stand for categories, and the names of those that have any.
    categorical: bool = False
    labels: Mapping[float, str] = field(default_factory=dict)

    def record(self) -> Json:
        source = self.surface._record()
        source = source if isinstance(source, dict) else {"kind": "function"}
        if self.labels and self.surface._polygons is not None:
            source["kind"] = "polygons"  # `Zones` cannot read a column of text.
        return {"name": self.name, "argument": self.argument, "source": source}

    @staticmethod
    def from_record(record: Json, load: Loader) -> Covariate:
        name, source = str(record["name"]), dict(record["source"])
        loaded = load(source, f"the covariate {name}")
        if record["argument"] == "distance_to":
            return _of_distance(name, cast(Layer, loaded))
        return _of_entry(
            name, (loaded, source["column"]) if source["kind"] == "polygons" else loaded
        )

    def label(self, value: float) -> str:
        return self.labels.get(value) or f"{value:.12g}"

    def at(self, xy: FloatArray, crs: CRS | None) -> FloatArray:
        """The values at coordinates in a CRS. NaN where there is none, as beyond a raster."""
        if (grid := self.surface._cells) is not None:
            return self.in_cells(grid, placement_of(grid, Projection(crs)).points(xy))
        with np.errstate(all="ignore"):  # What is not finite gets an error of its own.
            return finite(self.surface._at(xy, crs, f"{self.argument} ({self.name})"))

    def in_cells(self, grid: RasterGrid, places: FloatArray) -> FloatArray:
        """The values at places that are given in the columns and rows of its own grid."""
        values, size = np.full(len(places), np.nan), np.array(grid.shape[::-1])
        covered = (np.abs(places - size / 2) <= size / 2 + _EDGE_SLACK).all(axis=1)
        column, row = (np.floor(places[covered]).clip(0, size - 1) + 0.5).T
        centres = np.column_stack([a * column + b * row + c for a, b, c in grid.placement])
        values[covered] = values_at(grid, centres, grid.crs, self.name)
        return finite(values)


def values_of(covariates: Sequence[Covariate], xy: FloatArray, crs: CRS | None) -> FloatArray:
    """A row for each covariate, and a column for each place."""
    return np.reshape([each.at(xy, crs) for each in covariates], (len(covariates), len(xy)))


def finite(values: FloatArray) -> FloatArray:
    return np.where(np.isfinite(values), values, np.nan)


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
    found = {name: _of_entry(name, value) for name, value in given.items()}
    if not isinstance(categorical, Iterable | None):
        raise must_be("categorical", "a list of names of covariates", categorical)
    for name in [categorical] if isinstance(categorical, str) else list(categorical or ()):
        surface = found[name].surface if name in found else None
        if surface is None or (surface._cells is None and surface._polygons is None):
            raise InputError(
                f"{named('categorical')} names {name}, which is no raster and no column of "
                f"polygons in {named('covariates')}.",
                f"The names there are: {', '.join(found) or 'none'}.",
                argument="categorical",
            )
        found[name] = replace(found[name], categorical=True)
    for name, source in layers.items():
        found[name] = _of_distance(name, _with_file(read_obstacles(source, "distance_to"), source))
    return [
        replace(each, surface=each.surface._anchored(frame, f"{each.argument} {name}"))
        for name, each in found.items()
    ]


def _by_name(given: Mapping[str, _Value] | None, argument: str) -> Mapping[str, _Value]:
    if given is None:
        return {}
    if not (isinstance(given, Mapping) and all(isinstance(key, str) and key for key in given)):
        raise must_be(argument, 'a mapping from names, such as {"name": "file"}', given)
    if INTERCEPT in given:
        cause = f"The name {INTERCEPT} is taken by the constant, which every fit has."
        raise InputError(cause, f"Give another name in {named(argument)}.", argument=argument)
    return given


def _of_distance(name: str, layer: Layer) -> Covariate:
    return Covariate(name, DistanceSurface(layer, f"distance_to ({name})"), "distance_to")


def _of_entry(name: str, value: object) -> Covariate:
    """One entry of the argument `covariates`."""
    if isinstance(value, tuple) and len(value) == 2:
        source = value[0].features if isinstance(value[0], Window) else value[0]
        if not isinstance(source, Layer):
            source = read_layer(source, kind="polygon", argument="covariates")
        return _of_column(name, _with_file(source, value[0]), value[1])
    surface = _surface(name, value)
    grid = surface._cells
    return Covariate(name, surface, labels={} if grid is None else grid.info.categories)


def _with_file(layer: Layer, source: object) -> Layer:
    """If a layer holds the features of a window, add the file from which a replay reads them."""
    origin = source._frame.origin if isinstance(source, Window) else {}
    if "layer" not in origin or "where" in origin:
        return layer
    read_with = {"crs": origin["given_crs"]} if "given_crs" in origin else {}
    return replace(layer, path=Path(origin["path"]), name=origin["layer"], read_with=read_with)


def _of_column(name: str, layer: Layer, column: str) -> Covariate:
    """A column of numbers as it is, and any other as the categories 0, 1, 2, …"""
    cells = require_column(layer.features, column, "covariates", layer.label)
    if pd.api.types.is_numeric_dtype(cells):
        values = numeric_column(layer.features, column, "covariates", layer.label, signed=True)
        return Covariate(name, Zones._of_values(layer, column, values))
    if cells.dtype.kind in "Mm":
        raise InputError(
            f"The column {column} holds dates or times, so each value would be a category.",
            "Turn it into a number, such as the years since then.",
            argument="covariates",
        )
    # A pandas category keeps its own order, which is how a user chooses the reference.
    categories = pd.Categorical(cells if cells.dtype == "category" else cells.astype("string"))
    codes = np.where(categories.codes < 0, np.nan, categories.codes.astype(float))
    labels = {float(code): str(label) for code, label in enumerate(categories.categories)}
    return Covariate(name, Zones._of_values(layer, column, codes), categorical=True, labels=labels)


def _surface(name: str, value: object) -> Surface:
    if isinstance(value, Surface) or callable(value):
        return surface_of(value)
    if is_raster(value) or is_path(value):
        try:
            return Raster._read(value, argument="covariates")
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
