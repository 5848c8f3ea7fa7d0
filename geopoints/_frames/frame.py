"""The interface of every frame: its measure, how to draw in it, and which feature holds a place."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geopoints._checks import must_be, warn
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import bend, cut_to, polygons_of
from geopoints._engine.locate import Locator
from geopoints._engine.poisson_tiles import AreaTiles, PoissonTiles
from geopoints._engine.regions import Region
from geopoints._engine.scatter import Rate, Scatter, UniformSampler
from geopoints._frames.raster_cells import RasterCells
from geopoints._geo.crs import crs_text, horizontal, parse_crs
from geopoints._geo.projection import Projection, Transform
from geopoints._geo.world_map import on_world_map
from geopoints._io.columns import require_column, unused_name
from geopoints._io.record import Json
from geopoints._units import PerArea, PerLength
from geopoints._wording import either, keyword, named
from geopoints.errors import InputError

SiteUnit = Literal["place", "feature", "cell"]

_PROBES = 4096
FINEST_TOLERANCE = 2e-3  # Metres; about what a round trip through PROJ keeps.


class Frame(ABC):
    """Where points may fall, in metres and tied to the user's layer.

    Attributes
    ----------
    features, geometry
        The layer's valid features and their union, in its own CRS.
    region
        The same in metres, as the engine draws in it.
    label
        How messages name it.
    origin
        JSON values that say where it came from, for the run record.
    """

    #: What its features are, for messages.
    noun = "polygons"
    #: What a density on it is counted by.
    per: Literal["area", "length"] = "area"
    #: What a survey site on it can be, the default first.
    site_units: tuple[SiteUnit, ...] = ("place", "feature")
    #: The cells that it is made of, if any. Its `features` and `geometry` then have to be traced
    #: from them, which is slow and may be refused.
    cells: RasterCells | None = None
    #: Where its features are single points, their coordinates in its own CRS.
    point_features: FloatArray | None = None

    features: GeoDataFrame
    geometry: BaseGeometry
    projection: Projection
    region: Region

    def __init__(self, crs: CRS | None, label: str, origin: Json) -> None:
        self.crs, self.label, self.origin = crs, label, origin

    @property
    def measure(self) -> float:
        """Its size in metres: an area, a length or a volume; or a number of points."""
        return self.region.measure

    @property
    def bounds(self) -> tuple[float, ...]:
        """Those of `geometry`, which a raster knows without tracing that."""
        return self.geometry.bounds

    @property
    def columns(self) -> list[str]:
        """The names of its attributes."""
        return list(self._attributes().columns)

    @property
    def column_table(self) -> pd.DataFrame:
        """A table in which to check a column that an argument names. It may have no rows."""
        return self.features

    @property
    def central_x(self) -> float:
        """In its own CRS. Longitudes are taken to be within half a turn of it."""
        return sum(self.geometry.bounds[::2]) / 2

    @property
    def summary(self) -> str:
        """What it is made of, such as "47 features"."""
        count = len(self.features)
        return f"{count:,} {'feature' if count == 1 else 'features'}"

    def _attributes(self) -> pd.DataFrame:
        """The table whose rows `feature_at` gives."""
        return pd.DataFrame(self.features.drop(columns=self.features.geometry.name))

    @cached_property
    def rows(self) -> IntArray:
        """Each feature's row in the user's layer, of which reading may have left out some."""
        return np.arange(len(self.features))

    @cached_property
    def row_count(self) -> int:
        """The number of rows in the user's layer."""
        return len(self.features)

    @property
    def axis_columns(self) -> list[str]:
        """The names of any columns that hold the coordinates of a result."""
        return []

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Independent, uniform places, in metres."""
        return self.sampler.draw(count, rng)

    def poisson_tiles(self, rate: Rate, reach: float, halo: float, limit: float) -> PoissonTiles:
        """A Poisson process on it, and on the land within `reach` if it is an area."""
        return AreaTiles(Scatter(self.region, reach, rate, limit), halo)

    def feature_at(self, points: FloatArray, native: FloatArray) -> IntArray:
        """The row of the first feature that holds each of its places, given both ways."""
        return self.locator.holder_or_nearest(native[:, :2])

    @abstractmethod
    def _fingerprint(self) -> str:
        """A digest of its shape. Stored run records hold it, so it must never change."""

    def require_places(self, purpose: str) -> None:  # noqa: B027
        """Refuse a frame that has no room for new points."""

    def require_area(self, purpose: str) -> None:
        self.require_places(purpose)
        self.require_plane(purpose)
        if self.region.dimension != 2:
            raise InputError(
                f"{purpose} needs an area, and {self.label} holds {self.noun}.",
                "Buffer them. On lines, uniform, poisson, systematic, ssi, matern_i, matern_ii and "
                "sample work as they are.",
                argument="win",
            )

    def flat(self, purpose: str) -> Frame:
        """The same area in one projection that is true to distance, as grids need it."""
        self.require_area(purpose)
        return self

    def outlined(self, purpose: str) -> Frame:
        """The flat area with its exact boundary as `region.polygon`, as edge corrections need."""
        return self.flat(purpose)

    def without_union(self) -> Frame:
        """The same features, for strata that keep their overlaps. Its region may be larger."""
        return self

    def chained(self) -> Frame | None:
        """For lines: the same, with the chainage running on wherever just two of them meet."""
        return None

    def check_density(self, value: object, name: str) -> None:
        """Refuse a density whose unit does not suit the frame."""
        on_lines = self.per == "length"
        if isinstance(value, PerArea if on_lines else PerLength):
            kind, example = ("area", "3/km") if on_lines else ("length", "3/km2")
            raise InputError(
                f"{named(name)} is per unit of {kind}, but {self.label} holds {self.noun}.",
                f"Give it per unit of {self.per}, such as {example}.",
                argument=name,
            )

    def require_plane(self, purpose: str) -> None:  # noqa: B027
        """Refuse a frame that has other than two axes."""

    def has_crs(self, text: str | None) -> bool:
        """Whether the window is in the CRS that a run record names."""
        if text is None or self.crs is None:
            return text is None and self.crs is None
        return self.crs.equals(parse_crs(text, "the recorded CRS"), ignore_axis_order=True)

    def to_native(self, points: FloatArray) -> FloatArray:
        return self.projection.to_native(points)

    def to_metric(self, xy: FloatArray, crs: CRS | None = None) -> FloatArray:
        """Coordinates in `crs` (by default the window's) as metres. Infinite where off the map."""
        return self.projection.to_metric(Transform.between(crs, self.crs)(xy))

    def meet_crs(self, crs: CRS | None, name: str) -> None:
        """Warn where another input shows that a window's plain units are not metres."""
        if self.crs is None and crs is not None:
            unit = horizontal(crs).axis_info[0].unit_name
            if unit != "metre":
                warn(
                    f"The window has no CRS, so distances and areas are in the unit of "
                    f"{named(name)} ({unit}). For metres, give the window a CRS with "
                    f"{either(python='read_window(..., crs=)', cli=keyword('crs'))}."
                )

    def nearby(self, geometries: GeoSeries, reach: float) -> GeoSeries:
        """Geometries cut, in their own CRS, to the window's surroundings.

        A shape that runs round the world, such as an ocean, would be turned inside out by a
        local projection.
        """
        crs = geometries.crs or self.crs
        if crs is None or self.crs is None or horizontal(self.crs).is_engineering:
            return geometries
        if not self.projection.metric.is_flat:
            return geometries  # A map of the whole Earth takes any shape.
        extent = float(np.max(self.region.upper - self.region.lower))
        # The margin also absorbs any difference between routes from one datum to the other.
        lower, upper = self.region.footprint(2 * reach + 0.1 * extent + 1000)
        outward = Transform.between(self.projection.metric_crs, crs)
        if outward.transformer is None:
            return geometries
        left, bottom, right, top = outward.transformer.transform_bounds(
            lower[0], lower[1], upper[0], upper[1], densify_pts=101
        )
        if not np.isfinite([left, bottom, right, top]).all():
            return geometries
        turn = outward.period or 0.0
        right += turn * (right < left)
        boxes = [
            shapely.box(left + shift, bottom, right + shift, top) for shift in {-turn, 0, turn}
        ]
        return GeoSeries(
            cut_to(shapely.union_all(boxes), geometries.to_numpy()), crs=geometries.crs
        )

    def project(self, geometries: GeoSeries, tolerance: float = 0.0) -> ShapeArray:
        """Geometries in any CRS as an array of geometries in metres, long edges bent."""
        to_own = Transform.between(geometries.crs, self.crs)

        def transform(xy: FloatArray) -> FloatArray:
            return self.projection.to_metric(to_own(xy))

        if to_own.transformer is None and self.projection.is_linear:
            return shapely.transform(geometries.to_numpy(), transform)
        tolerance = tolerance or max(self.region.tolerance, FINEST_TOLERANCE)
        if self.crs is None or self.projection.metric.is_flat:
            bent = bend(geometries.to_numpy(), transform, tolerance)
        else:
            crs = geometries.crs or self.crs
            bent = on_world_map(geometries.to_numpy(), crs, self.projection, tolerance)
        if not np.isfinite(shapely.get_coordinates(bent)).all():
            raise InputError(
                f"Some features are too far from {self.label} to be projected with it.",
                "Check their CRS, or clip the layer to the window's surroundings.",
                argument=None,
            )
        return made_valid(bent)

    @cached_property
    def sampler(self) -> UniformSampler:
        return UniformSampler(self.region)

    @cached_property
    def probes(self) -> FloatArray:
        """Fixed uniform places in the region, to estimate a surface by."""
        places = self.draw(_PROBES, np.random.default_rng(0))
        return places[:, : self.region.ndim]

    @cached_property
    def locator(self) -> Locator:
        """Finds the feature that holds a point given in the window's CRS."""
        return Locator(self.features.geometry.to_numpy())

    def kept_attributes(self, keep: object, taken: Iterable[str]) -> pd.DataFrame | None:
        """The features' columns that `keep` asks for, renamed where their names are `taken`."""
        if keep is None or keep is False:
            return None
        table = self._attributes()
        if keep is not True:
            names = list(dict.fromkeys(_listed(keep)))
            for name in names:
                require_column(table, name, "keep", self.label)
            table = table[names]
        table.attrs = {}
        return table.set_axis(free_names(list(map(str, table.columns)), taken), axis="columns")

    @cached_property
    def record(self) -> Json:
        """The window's part of the run record."""
        window = {**self.origin, "crs": self.crs and crs_text(self.crs)}
        metric = self.projection.metric_crs
        return {
            "metric_crs": metric and crs_text(metric),
            "window": window | {"fingerprint": self._fingerprint()},
        }


def made_valid(geometries: ShapeArray) -> ShapeArray:
    """Projection can make edges that nearly touched cross."""
    broken = (shapely.get_dimensions(geometries) == 2) & ~shapely.is_valid(geometries)
    for at in np.flatnonzero(broken):
        parts = shapely.make_valid(shapely.get_parts(geometries[at]))
        geometries[at] = polygons_of(shapely.union_all(parts))
    return geometries


def free_names(names: list[str], taken: Iterable[str]) -> list[str]:
    """Names with a number added to any that is taken, in whatever letter case."""
    taken = {name.lower() for name in (*taken, "geometry")}
    used = taken | {name.lower() for name in names}
    result = []
    for name in names:
        new = name
        if name.lower() in taken or name in result:
            new = unused_name(name, used)
            used.add(new.lower())
            warn(f"The column {name} is kept as {new}, since the result has one of that name.")
        result.append(new)
    return result


def _listed(keep: object) -> list[object]:
    if not isinstance(keep, Iterable):
        raise must_be("keep", "True or a list of column names", keep)
    return [keep] if isinstance(keep, str) else list(keep)


def kept_names(keep: object) -> list[str] | bool | None:
    """The `keep` keyword as the run record holds it."""
    if keep is None or isinstance(keep, bool):
        return keep or None
    return [str(name) for name in _listed(keep)]
