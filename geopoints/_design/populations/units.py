"""Whole features, each drawn at most once: points, polygons or lines."""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geopoints._checks import warn
from geopoints._design.constraints.clearance import Clearance
from geopoints._design.lists.probabilities import inclusion_probabilities
from geopoints._design.lists.spacing import (
    JUST_UNDER,
    ListSpacing,
    ShapePairs,
    point_pairs,
)
from geopoints._design.methods.covariates import Covariates
from geopoints._design.populations.list_sampler import ListSampler, UnitList
from geopoints._design.populations.population import Population, prob_at
from geopoints._design.populations.sampler import SiteRows
from geopoints._design.request import Request
from geopoints._design.strata import FeatureStrata, Strata, classes_of, named_strata, raster_classes
from geopoints._design.wording import figure
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import GEOS_LOCK, make_points
from geopoints._engine.neighbours import cross_pairs, kdtree
from geopoints._engine.streams import Streams
from geopoints._frames.frame import Frame
from geopoints._progress import Report
from geopoints._surfaces.raster import Raster
from geopoints._surfaces.raster_grid import values_at
from geopoints._surfaces.surface import Surface
from geopoints._wording import named
from geopoints.errors import InputError

#: So many values may be classes even in a short list, where each has only a feature or two.
_FEW_CLASSES = 10


class UnitPopulation(Population):
    """The list is the frame's features, and after them any legacy points that the frame lacks.

    Attributes
    ----------
    legacy
        The row of each legacy site in the list.
    prob
        Each row's `prob`, which is zero where it is not eligible.
    """

    kind, where, measure = "units", "among whole features", "units"
    capacity: IntArray

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        frame = self._list = self.frame
        self._shapes: ShapeArray | None = None
        if frame.point_features is not None:
            self._native = frame.point_features
        else:
            self._shapes = frame.project(frame.features.geometry)
            inside = shapely.point_on_surface(frame.features.geometry.to_numpy())
            self._native = shapely.get_coordinates(inside)
        self._points = frame.to_metric(self._native)
        if repeated := len(frame.rows) - len(np.unique(frame.rows)):
            warn(
                f"{frame.label} has features with several points. Each point is a unit of its own, "
                f"so there are {repeated:,} more units than features. To choose whole features, "
                "give one point for each."
            )
        self.legacy = self._legacy_units()
        self._placed = frame.region.placed(self._points)
        self.strata, self._stratum = _strata(request, self._list, self._native)
        self._open = self._eligible_units()
        self.size = self.count(self._stratum).astype(float)
        self.eligible = self.count(self._stratum[self._open]).astype(float)
        self.prob, rows = np.zeros(len(self._open)), np.flatnonzero(self._open)
        self.prob[rows] = prob_at(request, self._list, self._native[rows], rows)
        self.capacity = self.count(self._stratum[self.prob > 0])

    def locate(self, native: FloatArray) -> IntArray:
        is_legacy = native is self.request.legacy.native
        return np.append(self._stratum, -1)[self.legacy if is_legacy else self._unit_at(native)]

    def sampler(self, streams: Streams) -> UnitSampler:
        return UnitSampler(self)

    def describe(self, rows: IntArray) -> SiteRows:
        frame = self.frame
        feature = np.where(rows < len(frame.features), rows, -1)
        shapes = None if self._shapes is None else frame.features.geometry.to_numpy()[rows]
        return SiteRows(self._native[rows], feature, shapes, np.append(frame.rows, -1)[feature])

    def _unit_at(self, native: FloatArray) -> IntArray:
        """The feature at each place, or -1."""
        frame, unit = self.frame, np.full(len(native), -1)
        if len(native) == 0:
            return unit
        points, reach = frame.to_metric(native), self.same_place
        if self._shapes is None:
            placed = frame.region.placed(self._points[: len(frame.features)])
            gap, nearest = kdtree(placed).query(frame.region.placed(points))
            return np.where(gap <= reach, nearest, -1)
        with GEOS_LOCK:
            tree = shapely.STRtree(self._shapes)
            site, found = tree.query_nearest(make_points(points), reach, all_matches=False)
        unit[site] = found
        return unit

    def _matched(self, name: str) -> IntArray:
        """The units of given sites. Sites at a place that has several units get one each."""
        given, frame = getattr(self.request, name), self.frame
        unit = self._unit_at(given.native)
        if self._shapes is not None or (unit < 0).all():
            return unit
        homes = np.unique(unit[unit >= 0])
        home, twin = cross_pairs(
            self._points[homes], self._points[: len(frame.rows)], 0.0, "kdtree"
        )
        ids = given.layer.features.get("unit_id", pd.Series(np.full(len(unit), -1)))
        stated = pd.to_numeric(ids, errors="coerce").fillna(-1).to_numpy()
        first = unit.copy()
        for at in np.flatnonzero(np.bincount(home) > 1):
            twins = np.sort(twin[home == at])
            sites = np.flatnonzero(np.isin(first, twins))
            known = np.isin(stated[sites], frame.rows[twins])
            unit[sites[known]] = twins[np.searchsorted(frame.rows[twins], stated[sites[known]])]
            free = np.setdiff1d(twins, unit[sites[known]])
            unit[sites[~known]] = np.resize(free if len(free) else twins, (~known).sum())
        return unit

    def _legacy_units(self) -> IntArray:
        unit = self._matched("legacy")
        if (twice := pd.Index(unit).duplicated() & (unit >= 0)).any():
            raise InputError(
                f"{named('legacy')}: the site in row {twice.argmax() + 1} is at the same feature "
                f"of {self.frame.label} as an earlier one.",
                "Give each feature once.",
                argument="legacy",
            )
        if self._shapes is None and (lacking := unit < 0).any():
            unit[lacking] = len(self._native) + np.arange(lacking.sum())
            self._add_to_list(lacking)
        return unit

    def _add_to_list(self, lacking: BoolArray) -> None:
        """Such legacy sites are units too, and their own columns describe them."""
        request, frame, legacy = self.request, self.frame, self.request.legacy
        assert legacy.layer is not None
        table, region = legacy.layer.features, frame.region
        gaps = kdtree(region.placed(self._points)).query(region.placed(legacy.points[lacking]))[0]
        cause = (
            f"{named('legacy')}: {lacking.sum():,} of the {len(lacking):,} sites are not points of "
            f"{frame.label} (the closest is {figure(region.metric.arc(gaps).min())}"
            f"{' m' if frame.crs else ''} from one)"
        )
        if gaps.max() > np.max(region.upper - region.lower):
            raise InputError(f"{cause}.", "Check their CRS.", argument="legacy")
        named_columns = [*request.by, request.prob_column, *request.spread]
        needed = [c for c in frame.features.columns if any(c == name for name in named_columns)]
        for column in needed:
            if column not in table.columns or table[column][lacking].isna().any():
                raise InputError(
                    f"{cause}, and have no value in a column {column}.",
                    "Give them that column, or move them onto their points of the frame.",
                    argument="legacy",
                )
        warn(
            f"{cause}. They are added to the frame as units of their own. If they are units that "
            "it has already, move them onto those points."
        )
        self._native = np.vstack([self._native, legacy.native[lacking]])
        self._points = np.vstack([self._points, legacy.points[lacking]])
        if isinstance(request.sd, str):
            table, needed = table.assign(**{request.sd: np.nan}), list({*needed, request.sd})
        columns = pd.concat(
            [frame.features.filter(needed), table.filter(needed)[lacking]], ignore_index=True
        )
        self._list = copy.copy(frame)
        self._list.features = GeoDataFrame(columns, geometry=make_points(self._native))

    def _eligible_units(self) -> BoolArray:
        """An existing site's own unit is not drawn again."""
        existing = self._matched("existing")
        clearance = self._clearance_from(np.append(self._stratum, -1)[existing])
        if self._shapes is None:
            eligible = clearance.allows(self._points, self._stratum)
        else:
            eligible = _allowed_shapes(clearance, self._shapes, self._stratum, self.frame)
        eligible[existing[existing >= 0]] = False
        return eligible

    @cached_property
    def units(self) -> UnitList:
        metric, shapes = self.frame.region.metric, self._shapes
        search = point_pairs(self._placed, metric) if shapes is None else ShapePairs(shapes, metric)
        spacing = ListSpacing(self._stratum, self.request.min_distance.of(self.strata), search)
        return UnitList(spacing, self._placed, self._space(), self.eligible)

    def _space(self) -> FloatArray:
        """The coordinates in which the sites are spread."""
        rows = np.flatnonzero(self.prob > 0)
        if not self.request.spread or len(rows) == 0:
            return self._placed
        covariates = _CovariatesOfUnits(self.request, self._list, rows)
        covariates.check(self._points[rows], self._stratum[rows])
        known = covariates(self._points[rows], self._stratum[rows])
        space = np.zeros((len(self.prob), known.shape[1]))
        space[rows] = known
        return space


class UnitSampler(ListSampler):
    def __init__(self, population: UnitPopulation) -> None:
        self._population, self.request = population, population.request
        self.positive = population.capacity.astype(float)
        self.legacy_allowed = population.prob[population.legacy] > 0

    def draw(
        self, counts: IntArray, spares: IntArray, rng: np.random.Generator, report: Report
    ) -> tuple[IntArray, IntArray]:
        population = self._population
        self.counts, self.units = counts, population.units
        stratum = self.units.spacing.stratum
        self.chance = self.inclusion = inclusion_probabilities(population.prob, counts, stratum)
        run, base = self._base(population.legacy, rng)
        sites = np.append(base, population.legacy)
        got = population.count(stratum[sites])
        if (got < counts).any():
            self.inclusion = inclusion_probabilities(population.prob, got, stratum)
        more = run.take(np.minimum(spares * (got > 0), population.capacity - got))
        return sites, np.append(sites, more)

    def describe(self, sites: IntArray) -> SiteRows:
        return self._population.describe(sites)

    def nominal(self, sites: IntArray, places: IntArray) -> FloatArray:
        return 1 / self.inclusion[places]


class _CovariatesOfUnits(Covariates):
    """Several units may share a place, so a column is read by row."""

    def __init__(self, request: Request, frame: Frame, rows: IntArray) -> None:
        super().__init__(request.spread, frame, each_feature=True)
        self._rows = rows

    def _values(self, item: str | Surface, points: FloatArray, stratum: IntArray) -> FloatArray:
        return super()._values(item, points, self._rows)


def _strata(request: Request, frame: Frame, native: FloatArray) -> tuple[Strata, IntArray]:
    """The strata, and that of each unit."""
    if not request.by_rasters:
        strata = FeatureStrata(frame, request.by)
        return strata, strata.of_feature
    classes, categories = [], []
    for by in request.by:
        if isinstance(by, Raster):
            classes.append(_raster_classes(by, frame, native))
            categories.append(by._grid.info.categories)
        else:
            classes.append(classes_of(frame, by))
            categories.append({})
    return named_strata(frame, classes, categories)


def _raster_classes(raster: Raster, frame: Frame, native: FloatArray) -> tuple[IntArray, pd.Index]:
    values = values_at(raster._grid, native, frame.crs, raster._label("by", frame.crs))
    if (wrong := ~np.isfinite(values)).any():
        raise InputError(
            f"The raster {named('by')} has no class at feature {wrong.argmax() + 1} of "
            f"{frame.label}.",
            "Give a raster that has a class at every feature, or leave such features out.",
            argument="by",
        )
    stratum, labels = raster_classes(values)
    # Measurements, such as heights, would give nearly every feature a stratum of its own.
    if labels.dtype.kind == "f" and len(labels) > max(len(values) / 2, _FEW_CLASSES):
        raise InputError(
            f"The raster {named('by')} has {len(labels):,} different values, such as "
            f"{labels[0]:g}, at the {len(values):,} features of {frame.label}, so they are not "
            "classes.",
            "Give a classified raster.",
            argument="by",
        )
    return stratum, labels


def _allowed_shapes(
    clearance: Clearance, shapes: ShapeArray, stratum: IntArray, frame: Frame
) -> BoolArray:
    """A feature is excluded if any part of it is, and near if any part of it is."""

    def within(others: ShapeArray, rows: IntArray, r: float) -> IntArray:
        search = ShapePairs(np.append(shapes, others), frame.region.metric)
        return rows[search(rows, len(shapes) + np.arange(len(others)), r)[0]]

    allowed = np.full(len(shapes), clearance.near is None)
    if clearance.near is not None:
        allowed[within(clearance.near.shapes, np.arange(len(shapes)), clearance.near.farthest)] = (
            True
        )
    for obstacle in clearance.distanced:
        distance = obstacle.distance_in(stratum)
        for r in np.unique(distance[distance > 0]):
            allowed[within(obstacle.shapes, np.flatnonzero(distance == r), r * JUST_UNDER)] = False
    with GEOS_LOCK:
        row, solid = shapely.STRtree(clearance.excluded).query(shapes, "intersects")
        # A neighbour of an excluded polygon is not in it.
        allowed[row[~shapely.touches(shapes[row], clearance.excluded[solid])]] = False
    return allowed
