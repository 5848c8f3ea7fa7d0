"""Populations whose total is known, and what a crew would record of them at a site."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd
import shapely

from geopoints._analysis.fitting.fit import Fit
from geopoints._analysis.trials.runs import Run
from geopoints._checks import warn
from geopoints._design.wording import percent
from geopoints._engine.arrays import FloatArray, IntArray, owners
from geopoints._engine.disc_overlap import DiscAreas, DiscLengths
from geopoints._engine.neighbours import kdtree
from geopoints._frames.frame import Frame
from geopoints._frames.lines import LineFrame
from geopoints._frames.raster import RasterFrame
from geopoints._geo.cell_grid import lattice
from geopoints._geo.ground_area import GroundArea
from geopoints._geo.projection import Transform
from geopoints._io.columns import numeric_column, require_column
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import point_layer
from geopoints._io.read.rasters import is_raster
from geopoints._progress import Report
from geopoints._run.job import POINTS, Job
from geopoints._run.model import Model
from geopoints._surfaces.arguments import checked_surface, names_column, surface_of
from geopoints._surfaces.raster import Raster
from geopoints._surfaces.surface import Surface
from geopoints._surfaces.zones import Zones
from geopoints._units import is_quantity
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_PROBES, _MOST_TRIED, _FEWEST_PROBES = 2**19, 2**22, 2**15
_NOTABLE_GAP = 1e-3
#: Huge plots are counted in steps of under a second, which bounds the memory and shows progress.
_HITS_AT_ONCE, _ZONES_AT_ONCE = 2**20, 2**11


@dataclass(frozen=True)
class Measurement:
    total: float
    #: The value at each site, which times its weight adds up to the estimate. If that takes long,
    #: the fraction that is done is reported.
    at: Callable[[Run, Report], FloatArray]


class Values:
    """A column of the frame, or a surface."""

    def __init__(self, frame: Frame, source: object, name: str) -> None:
        self._frame, self._name = frame, name
        self.column: str | None = None
        self._surface: Surface | None = None
        if names_column(source, frame.column_table.columns):
            require_column(frame.column_table, source, name, frame.label)
            self.column = str(source)
        else:
            self._surface = surface_of(checked_surface(source, name, density=name == "population"))
            frame.meet_crs(getattr(self._surface, "crs", None), name)

    @cached_property
    def _of_features(self) -> FloatArray:
        frame = self._frame
        if isinstance(frame, RasterFrame):
            return np.asarray(frame.cells.values, dtype=float)
        return numeric_column(frame.features, self.column, self._name, frame.label, signed=True)

    def at(self, native: FloatArray) -> FloatArray:
        """NaN where there is no value."""
        frame = self._frame
        if self._surface is not None:
            return self._surface._at(native, frame.crs, self._name)
        return self._of_features[frame.feature_at(frame.to_metric(native), native)]

    def measurement(self, unit: str, radius: float | None) -> Measurement:
        if unit != "feature":
            return Measurement(self._integral, lambda run, _: np.nan_to_num(self.at(run.native)))
        frame = self._frame
        if self._surface is None:
            return _by_feature(_known(self._of_features, self._name, "features"))
        if frame.noun != "points":
            raise InputError(
                f"A surface as {named('population')} has no one value for a whole polygon or line.",
                "Put each feature's amount in a column of the frame, and name that.",
                argument="population",
            )
        native = shapely.get_coordinates(frame.features.geometry.to_numpy())
        return _by_feature(_known(self.at(native), self._name, "features"))

    @cached_property
    def _integral(self) -> float:
        frame, surface = self._frame, self._surface
        if frame.noun == "polygons" and frame.region.metric.is_flat and not _ground(frame).matters:
            surface = surface or Zones(frame.features, str(self.column))
            if isinstance(surface, Raster | Zones):
                with suppress(InputError):  # Negative values have no exact integral.
                    field = surface._over(frame, self._name)
                    if exact := field.integrals(np.array([frame.region.polygon])):
                        return float(exact.mass[0])
        native, size = _even_places(frame)
        return float(_known(self.at(native), self._name, "frame") @ size)


def _known(values: FloatArray, name: str, what: str) -> FloatArray:
    if np.isinf(values).any():
        raise InputError(f"{named(name)} has infinite values.", "Correct them.", argument=name)
    if (gap := np.isnan(values).mean()) > (_NOTABLE_GAP if what == "frame" else 0):
        warn(f"{named(name)} has no value for {percent(gap)} of the {what}, and counts as 0 there.")
    return np.nan_to_num(values)


def _by_feature(amounts: FloatArray) -> Measurement:
    def at(run: Run, _: Report) -> FloatArray:
        assert run.unit_id is not None
        if (run.unit_id < 0).any():
            raise InputError(
                f"Some {named('legacy')} sites are not features of the frame, so have no value.",
                "Add them to the frame.",
                argument="designs",
            )
        return amounts[run.unit_id]

    return Measurement(float(amounts.sum()), at)


def _ground(frame: Frame) -> GroundArea:
    """The scale by which a design's weights differ from areas on the frame's map."""
    if frame.per == "length":
        return GroundArea()
    return GroundArea.of(frame.projection, frame.region.polygon)


def _even_places(frame: Frame) -> tuple[FloatArray, FloatArray]:
    """Places in the frame's CRS that are spread evenly over it, and the size of each one's part."""
    region, rng = frame.region, np.random.default_rng(0)
    if isinstance(frame, LineFrame):
        step = region.measure / _PROBES
        position = frame.region.at(np.arange(0.5, _PROBES, dtype=float) * step)[:, 2]
        return frame.region.native_at(position), np.full(_PROBES, step)
    if isinstance(frame, RasterFrame) and math.prod(frame.grid.shape) <= _MOST_TRIED:
        rows, columns = frame.grid.shape
        y, x = np.nonzero(frame.cells.mask.rows(0, rows, columns))
        across = max(math.isqrt(_PROBES // len(x)), 1)
        within = (lattice(*2 * [np.arange(across, dtype=float)]) + 0.5) / across
        places = (np.column_stack([x, y])[:, None] + within).reshape(-1, 2)
        areas = np.broadcast_to(frame.areas.of((0, 0, rows, columns)), (rows, columns))[y, x]
        return frame.grid.to_native(places), areas.repeat(across**2) / across**2
    extent = region.upper - region.lower
    side = math.sqrt(max(region.measure / _PROBES, extent.prod() / _MOST_TRIED))
    counts = np.ceil(extent / side)
    cells = lattice(*(np.arange(count, dtype=float) for count in counts))
    points = region.lower + (cells + rng.random(cells.shape)) * (extent / counts)
    points = points[region.contains(points)]
    if len(points) < _FEWEST_PROBES:
        points = frame.draw(_PROBES, rng)
    return frame.to_native(points), _ground(frame).scale(points) * (region.measure / len(points))


class Objects:
    """Points, such as trees, each with an amount. They are given in the frame's CRS."""

    def __init__(
        self, frame: Frame, native: FloatArray, table: pd.DataFrame, value: object, label: str
    ) -> None:
        self._frame, self._native, self._table = frame, native, table
        self._value, self._label = value, label
        self._made: dict[str, Measurement] = {}

    def measurement(self, unit: str, radius: float | None) -> Measurement:
        frame = self._frame
        if unit not in self._made:
            if unit == "place":
                self._made[unit] = self._in_plots(radius)
            elif isinstance(frame, RasterFrame):
                self._made[unit] = self._in_cells(frame)
            else:
                self._made[unit] = self._in_features()
        return self._made[unit]

    def _amounts(self, rows: IntArray) -> FloatArray:
        value, frame = self._value, self._frame
        if len(rows) == 0:
            raise InputError(
                f"No point of {self._label} is in {frame.label}.",
                "Check its CRS, or the units of a model: a plain density is points per m².",
                argument="population",
            )
        if value is None:
            return np.ones(len(rows))
        own, theirs = self._table.columns, frame.column_table.columns
        if names_column(value, own) and (value in own or value not in theirs):
            amounts = numeric_column(self._table, value, "value", self._label, signed=True)[rows]
        else:
            amounts = Values(frame, value, "value").at(self._native[rows])
        return _known(amounts, "value", "points")

    def _inside(self, frame: Frame) -> tuple[IntArray, FloatArray]:
        points = frame.to_metric(self._native)
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        if frame.per == "area":
            rows = rows[frame.region.contains(points[rows])]
        return rows, points[rows]

    def _in_plots(self, radius: float | None) -> Measurement:
        """A point counts by the inverse of its inclusion zone: the frame within the radius of it.

        That is where the sites that see it lie, so the values integrate to the total.
        """
        if radius is None:
            raise InputError(
                f"A population of points is counted in plots, and {named('plot_radius')} is "
                "missing.",
                "Give their radius, such as 10.",
                argument="plot_radius",
            )
        frame = self._frame
        zone_of: DiscAreas | DiscLengths
        if not isinstance(frame, LineFrame):
            frame = frame.outlined("Counting in plots")
            zone_of = DiscAreas(frame.region.polygon)
        elif frame.region.metric.is_flat:
            zone_of = DiscLengths(*frame.region.edges, frame.region.lengths)
        else:
            raise InputError(
                f"Counting in plots needs one flat map, and {frame.label} is too large for one.",
                "Try the designs on a part of it.",
                argument="frame",
            )
        rows, points = self._inside(frame)
        zones = np.full(len(rows), np.nan)
        if frame.per == "length":
            zones = zone_of(points, radius)
            rows, points, zones = rows[zones > 0], points[zones > 0], zones[zones > 0]
        amounts, tree, ground = self._amounts(rows), kdtree(points), _ground(frame)

        def counted(sites: FloatArray, report: Report) -> FloatArray:
            found = tree.query_ball_point(sites, radius, return_sorted=False)
            site = owners(np.array([len(each) for each in found]))
            hit = np.fromiter(chain.from_iterable(found), np.int64, len(site))
            new = np.unique(hit[np.isnan(zones[hit])])
            for start in range(0, len(new), _ZONES_AT_ONCE):
                report(start / len(new))
                some = new[start : start + _ZONES_AT_ONCE]
                zones[some] = zone_of(points[some], radius)
            report(1.0)
            return np.bincount(site, amounts[hit] / zones[hit], len(sites)).astype(float)

        def at(run: Run, report: Report) -> FloatArray:
            sites = frame.to_metric(run.native)
            hits = tree.query_ball_point(sites, radius, return_length=True).sum()
            groups = np.array_split(sites, min(hits // _HITS_AT_ONCE + 1, len(sites)))
            sums = [
                counted(group, lambda part, done=done: report((done + part) / len(groups)))  # type: ignore[misc]
                for done, group in enumerate(groups)
            ]
            return np.concatenate(sums) / ground.scale(sites)

        return Measurement(float(amounts.sum()), at)

    def _in_cells(self, frame: RasterFrame) -> Measurement:
        def cell_of(native: FloatArray) -> IntArray:
            x, y = np.floor(frame.grid.to_places(native)).astype(np.int64).T
            return y * frame.grid.shape[1] + x

        rows = self._inside(frame)[0]
        sums = pd.Series(self._amounts(rows)).groupby(cell_of(self._native[rows])).sum()

        def at(run: Run, _: Report) -> FloatArray:
            assert run.incl_prob is not None
            amounts = sums.reindex(cell_of(run.native), fill_value=0).to_numpy(float)
            return amounts / (run.weight * run.incl_prob)

        return Measurement(float(sums.sum()), at)

    def _in_features(self) -> Measurement:
        frame = self._frame
        _require_polygons(frame)
        feature = frame.locator.first_holder(self._native)
        rows = np.flatnonzero(feature >= 0)
        sums = np.bincount(feature[rows], self._amounts(rows), len(frame.features))
        return _by_feature(sums.astype(float))


def _require_polygons(frame: Frame) -> None:
    if frame.noun != "polygons":
        raise InputError(
            f"The sites are whole {frame.noun} of {frame.label}, which hold no other points.",
            f"Give a column of the frame as {named('population')}.",
            argument="population",
        )


def is_surface(population: object, frame: Frame) -> bool:
    """Whether a population is a column or a surface, and not points."""
    return (
        names_column(population, frame.column_table.columns)
        or isinstance(population, Surface | int | float)
        or (isinstance(population, str) and is_quantity(population))
        or is_raster(population)
        or callable(population)
    )


def truth_of(frame: Frame, population: object, value: object, seed: int) -> Values | Objects:
    model = population.model if isinstance(population, Fit) else population
    if isinstance(model, Model):
        if frame.noun == "points":
            _require_polygons(frame)
        job = Job(model, frame, rng=seed, index="kdtree")
        job.require_memory()
        batch = job.run(range(job.unit_count))[POINTS]
        table = pd.DataFrame(job.columns(batch))
        return Objects(frame, batch.xyz[:, :2], table, value, "the simulated population")
    if isinstance(population, type):
        cause = f"{named('population')} is the class {population.__name__}, with no parameters."
        raise InputError(cause, "Call it with its parameters.", argument="population")
    if not is_surface(population, frame):
        layer: Layer = point_layer(population, "population", frame.crs)  # type: ignore[arg-type]
        frame.meet_crs(layer.features.crs, "population")
        xy = shapely.get_coordinates(layer.features.geometry.to_numpy())
        native = Transform.between(layer.features.crs, frame.crs, sum(frame.bounds[::2]) / 2)(xy)
        return Objects(frame, native, layer.features, value, layer.label)
    if value is not None:
        raise InputError(
            f"{named('value')} is the amount of each point, and this {named('population')} has no "
            "points.",
            f"Leave {keyword('value')} out.",
            argument="value",
        )
    return Values(frame, population, "population")
