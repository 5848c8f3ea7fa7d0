"""The contract between a model and whatever runs it: threads, a stream to a file, or Dask."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd
import shapely
from numpy.typing import NDArray

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.regions import Region
from geopoints._engine.scatter import Rate
from geopoints._engine.streams import Streams
from geopoints._engine.tiles import Tiling
from geopoints._frames.frame import Frame
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import PointsLike, point_layer
from geopoints._io.record import Json
from geopoints._progress import Report
from geopoints._run.record import points_record
from geopoints._surfaces.arguments import SurfaceValue, surface_of
from geopoints._surfaces.raster import Raster
from geopoints._wording import either, keyword, named
from geopoints.errors import InputError

MAX_POINTS = 50_000_000
MAX_STREAMED_POINTS = 1_000_000_000
MAX_DISTRIBUTED_POINTS = 100_000_000_000


Column = NDArray[Any]


@dataclass
class Drawn:
    """Points in metres, with their columns."""

    points: FloatArray
    columns: dict[str, Column] = field(default_factory=dict)
    #: Each point's row in the plan's `attributes`.
    rows: IntArray | None = None
    #: The extra outputs that were asked for, by name.
    extras: dict[str, Drawn] = field(default_factory=dict)


class Plan(ABC):
    """One model on one window. A tile depends only on the streams, never on another tile."""

    #: The names and types of the columns, for the points and for each extra output.
    columns: ClassVar[dict[str, str]] = {}
    extra_columns: ClassVar[dict[str, dict[str, str]]] = {}
    #: A table of the user's, which points join by `Drawn.rows`.
    attributes: pd.DataFrame | None = None
    tiling: Tiling | None = None
    #: How far a point can be from its tile.
    spill: float = 0.0
    #: The extra outputs to draw too, and about how many rows each would have if it is large.
    wanted: Collection[str] = ()
    extra_counts: Mapping[str, float] = {}
    #: The share of the points drawn that is expected to be kept, at least.
    survival: float = 1.0
    #: A tile takes at least as long as this many points do, however few it holds.
    least_work: float = 64
    #: Set by a runner that wants news from inside a long tile.
    report: Report | None = None

    @property
    def tile_count(self) -> int:
        return 1 if self.tiling is None else len(self.tiling)

    @abstractmethod
    def draw(self, tile: int, streams: Streams) -> Drawn: ...

    def raster(self, name: str, streams: Streams) -> Raster:
        """One realisation's extra output, for a model that declares one as a raster."""
        raise NotImplementedError(name)


@dataclass
class JobContext:
    """What a model needs to know of a job in order to plan it."""

    frame: Frame
    nsim: int
    limit: float
    index: str
    #: Points drawn for one realisation, as the model expects.
    expected: float = 0.0
    #: The same within the window, and the advice on the units that give so many.
    inside: float | None = None
    hint: str = ""
    #: What the run record says of the parameters that are not plain values.
    records: Json = field(default_factory=dict)

    @property
    def region(self) -> Region:
        return self.frame.region

    def admit(self, expected: float, what: str, *suspects: str, value: object = None) -> None:
        """Refuse a job that is too large. `suspects` are the parameters likely to be wrong."""
        self.expected = max(self.expected, expected)
        total = expected * self.nsim
        if self.inside is None:  # A model admits its own points first.
            self.inside = expected
            self.hint = units_hint(self.frame, suspects, value) if total > 1e4 else ""
        if total <= self.limit:
            return
        count = f"{total:,.0f}" if total < 1e15 else f"{total:.3g}"
        runs = f" over {self.nsim:,} realisations" if self.nsim > 1 else ""
        stream = ", or stream the result to GeoParquet"
        raise InputError(
            f"This job would draw about {count} {what}{runs}, over {named('max_points')}, which "
            f"is {self.limit:,.0f}.",
            f"{units_hint(self.frame, suspects, value)} If the size is meant, raise "
            f"{named('max_points')}{either(python=stream, qgis='')}.",
            argument=suspects[0],
        )

    def rate(
        self, surface: SurfaceValue, name: str, reach: float = 0.0, bound: float | None = None
    ) -> Rate:
        """A parameter over the frame grown by `reach`."""
        rate = surface_of(surface)._over(self.frame, name, reach, bound)
        if not isinstance(rate, int | float):
            self.records[name] = rate.record
        return rate

    def points(self, source: PointsLike | Layer, name: str) -> tuple[Layer, FloatArray]:
        """A point layer of the user's, and its coordinates in metres."""
        layer = point_layer(source, name, self.frame.crs)
        xy = shapely.get_coordinates(layer.features.geometry.to_numpy())
        self.frame.meet_crs(layer.features.crs, name)
        self.records[name] = points_record(layer)
        return layer, self.frame.to_metric(xy, layer.features.crs)


def units_hint(frame: Frame, suspects: Sequence[str], density: object = None) -> str:
    """Advice on a job that is too large. `density` is the first suspect's value, if it is one."""
    area, names = frame.measure, " and ".join(map(named, suspects))
    if frame.crs is None and "path" not in frame.origin:
        return f"Check {names} against the window's size, {area:g}."
    if frame.per == "length":
        return (
            f"Check the units of {names}: plain numbers are metres, or points per metre, and the "
            f"lines are {area / 1e3:,.1f} km long."
        )
    if not isinstance(density, float):
        return f"Check the units of {names}: plain numbers are metres, or points per m²."
    size = f"{area / 1e6:,.1f} km²" if area > 1e6 else f"{area:,.0f} m²"
    question = either(
        python=f'Did you mean "{density:g}/ha" or "{density:g}/km2"?',
        qgis="Did you mean to choose another unit?",
    )
    return (
        f"A plain number is points per m², and the window is {size}: "
        f"{keyword(suspects[0], density)} is {density * 1e4:,.6g} a hectare. {question}"
    )
