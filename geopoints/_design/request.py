"""The arguments of `sample`, checked and read."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import shapely

from geopoints import _checks, _units
from geopoints._checks import must_be
from geopoints._design.constraints.obstacles import read_obstacles
from geopoints._design.given import GivenSites, read_sites, sites_record
from geopoints._design.methods.catalog import METHODS, methods_that
from geopoints._design.methods.covariates import AXES
from geopoints._design.strata import Strata
from geopoints._design.wording import text_of
from geopoints._engine.arrays import FloatArray
from geopoints._engine.scatter import Field
from geopoints._frames.frame import Frame, SiteUnit
from geopoints._io.columns import numeric_column, require_column
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import PointsLike
from geopoints._io.read.rasters import is_raster
from geopoints._io.record import Json
from geopoints._run.record import layer_record
from geopoints._run.recording import completed
from geopoints._surfaces.arguments import checked_surface, names_column, surface_of
from geopoints._surfaces.raster import Raster
from geopoints._surfaces.raster_grid import fingerprint_over
from geopoints._surfaces.surface import Constant, Surface
from geopoints._surfaces.zones import Zones
from geopoints._wording import either, keyword, named
from geopoints.errors import InputError

Allocation = Literal["proportional", "equal", "neyman"]
ALLOCATIONS: tuple[Allocation, ...] = get_args(Allocation)
Unit = SiteUnit
UNITS: tuple[Unit, ...] = get_args(Unit)
MAX_SITES = 10_000_000


class ByStratum:
    """One value for all the strata, or a mapping, in which a stratum that is left out has 0."""

    def __init__(self, value: object, name: str, check: Callable[[Any, str], float]) -> None:
        self.name = name
        self.given: float | dict[Hashable, float] = (
            {key: check(one, name) for key, one in value.items()}
            if isinstance(value, Mapping | pd.Series)
            else check(value, name)
        )
        self.is_mapping = isinstance(self.given, dict)
        #: The largest of the values.
        self.most = (
            max(self.given.values(), default=0) if isinstance(self.given, dict) else self.given
        )

    def __bool__(self) -> bool:
        return self.most > 0

    def of(self, strata: Strata) -> FloatArray:
        if isinstance(self.given, dict):
            return np.nan_to_num(strata.values(self.given, self.name))
        return np.full(len(strata), float(self.given))


class Request:
    """The keywords of `sample`. Each reaches the run record, as given unless it is converted.

    Attributes
    ----------
    by
        Columns and classified rasters, which are crossed. Empty for one stratum.
    prob, prob_column
        A surface or a column, at most one of them. `field` is either, over the frame.
    spread
        The columns and surfaces to spread the sites in. Empty for space alone.
    min_distance, edge_distance, oversample
        By stratum. Two sites of different strata keep the larger of their distances.
    angle
        Of a grid, in degrees anticlockwise, or None.
    """

    def __init__(
        self,
        frame: Frame,
        *,
        n: object = None,
        density: object = None,
        method: str = "random",
        by: object = None,
        allocation: str = "proportional",
        sd: object = None,
        prob: object = None,
        prob_max: float | None = None,
        min_distance: object = 0,
        edge_distance: object = 0,
        exclude: object = None,
        exclude_distance: object = 0,
        existing: PointsLike | Layer | None = None,
        oversample: object = 0,
        calibrate: int | None = None,
        on_shortfall: str = "raise",
        unit: str | None = None,
        each: bool = False,
        min_n: int | None = None,
        near: Any = None,
        near_distance: object = None,
        legacy: PointsLike | Layer | None = None,
        panels: object = None,
        spread: object = None,
        angle: object = None,
    ) -> None:
        self._keywords = {k: v for k, v in locals().items() if k not in ("self", "frame")}
        frame.require_plane("A sampling design")
        if (n is None) == (density is None):
            example = either(python='"2/km2"', cli="2/km2", qgis="2 per km²")
            raise InputError(
                f"The number of sites is {'missing' if n is None else 'given twice'}.",
                f"Give either {named('n')} (such as 40) or {named('density')} (such as {example})"
                + ("." if n is None else ", not both."),
                argument="n",
            )
        if not isinstance(each, bool | np.bool_):
            raise must_be("each", "True or False", each)
        self.frame, self.each, self.unit = frame, bool(each), _unit(unit, frame)
        self.by = [self._classes(item) for item in _listed(by)]
        self.n = _counts(n, self.each)
        self.density = None if n is not None else _units.density(density, "density", positive=True)
        frame.check_density(self.density, "density")
        self.min_n = 0 if min_n is None else _count(min_n, "min_n")
        self.method = METHODS[_checks.choice(method, "method", METHODS)]
        self.allocation = _checks.choice(allocation, "allocation", ALLOCATIONS)
        self.sd = _deviations(sd)
        self.min_distance = ByStratum(min_distance, "min_distance", _units.length)
        self.edge_distance = ByStratum(edge_distance, "edge_distance", _units.length)
        self.oversample = ByStratum(oversample, "oversample", _count)
        self.calibrate = (
            None if calibrate is None else _checks.whole(calibrate, "calibrate", most=100_000)
        )
        self.on_shortfall = _checks.choice(on_shortfall, "on_shortfall", ("raise", "warn"))
        self.prob_max = (
            None if prob_max is None else _checks.number(prob_max, "prob_max", positive=True)
        )
        self.panels, self.angle = _panels(panels), _angle(angle)
        self.spread = [
            item
            if isinstance(item, str) and item in AXES
            else self._column_or_surface(item, "spread")
            for item in _listed(spread)
        ]
        self._check_counts()
        self._check_method(prob)
        values = None if prob is None else self._column_or_surface(prob, "prob")
        self.prob_column = values if isinstance(values, str) else None
        self.prob = values if isinstance(values, Surface) else None
        sources, self.exclude_distances = _exclusions(exclude, exclude_distance)
        self.exclude = [read_obstacles(source) for source in sources]
        self.near, self.near_distance = _reach(near, near_distance)
        self._given = {
            name: None if sites is None else read_sites(sites, name, frame.crs, measured=True)
            for name, sites in (("existing", existing), ("legacy", legacy))
        }

    def on(self, frame: Frame) -> Request:
        """The same request on another form of its frame, such as a flat one."""
        if frame is self.frame:
            return self
        other = copy.copy(self)
        other.frame = frame
        for name in ("existing", "legacy", "field"):
            vars(other).pop(name, None)
        return other

    @cached_property
    def existing(self) -> GivenSites:
        return GivenSites.on(self.frame, self._given["existing"], "existing")

    @cached_property
    def legacy(self) -> GivenSites:
        return GivenSites.on(self.frame, self._given["legacy"], "legacy")

    @cached_property
    def field(self) -> Field | None:
        """`prob` in the frame's metres. Only on polygons may it be a column."""
        surface = self.prob
        if self.prob_column is not None:
            surface = Zones(self.frame.features, self.prob_column)
        field = None if surface is None else surface._over(self.frame, "prob", bound=self.prob_max)
        return None if isinstance(field, int | float) else field

    @property
    def by_rasters(self) -> list[Raster]:
        """The items of `by` that are not columns."""
        return [by for by in self.by if isinstance(by, Raster)]

    @property
    def by_columns(self) -> list[str | int]:
        return [by for by in self.by if not isinstance(by, Raster)]

    @property
    def has_cells(self) -> bool:
        """Whether the frame or the strata are made of a raster's cells."""
        return self.frame.cells is not None or bool(self.by_rasters)

    @property
    def has_prob(self) -> bool:
        return self.prob is not None or self.prob_column is not None

    @property
    def weighs_spares(self) -> bool:
        """Whether the spares need a column of weights. Features and cells have `incl_prob`."""
        return self.has_prob and bool(self.oversample) and self.unit == "place"

    @property
    def each_feature(self) -> bool:
        """Whether every feature is a stratum. Only with `each` do they keep their overlaps."""
        return self.each or isinstance(self.n, str)

    @property
    def by_stratum(self) -> list[str]:
        """The constraints that are given as mappings."""
        values = self.min_distance, self.edge_distance, self.oversample
        return [value.name for value in values if value.is_mapping]

    @property
    def count_argument(self) -> str:
        """The argument that sets the number of sites."""
        return "n" if self.density is None else "density"

    def refuse(self, keywords: Iterable[str], where: str, remedy: str) -> None:
        """Raise if one of these keywords is in use. `where` is such as "on lines"."""
        given = self.parameters
        for name in keywords:
            if given[name] or (name == "angle" and self.angle is not None):
                raise InputError(f"{named(name)} does not work {where}.", remedy, argument=name)

    @property
    def parameters(self) -> Json:
        """The keywords, as the run record holds them."""
        by = [_recorded(item) for item in self.by]
        field = vars(self).get("field")  # Once it is read, its record has a fingerprint.
        given = {name: layer and sites_record(layer) for name, layer in self._given.items()}
        converted = {
            "n": _recorded(self.n),
            "density": self.density,
            "by": by[0] if len(by) == 1 else by or None,
            "sd": _recorded(self.sd),
            "prob": self.prob_column or (field.record if field else _recorded(self.prob)),
            "prob_max": self.prob_max,
            "min_distance": _recorded(self.min_distance.given),
            "edge_distance": _recorded(self.edge_distance.given),
            "exclude": [layer_record(layer) for layer in self.exclude] or None,
            "exclude_distance": self.exclude_distances or 0.0,
            "existing": given["existing"],
            "oversample": _recorded(self.oversample.given),
            "calibrate": self.calibrate,
            "unit": self.unit,
            "min_n": self.min_n or None,
            "near": self.near and layer_record(self.near),
            "near_distance": self.near and self.near_distance,
            "legacy": given["legacy"],
            "panels": _recorded(self.panels),
            "spread": [_recorded(item) for item in self.spread] or None,
            "angle": self.angle,
        }
        return dict.fromkeys(self._keywords) | completed(converted, self._keywords)

    def recorded(self) -> Json:
        """`parameters` with a fingerprint of each raster's file, for which its cells are read."""
        parameters = self.parameters
        for name, items in (("by", self.by), ("prob", [self.prob]), ("spread", self.spread)):
            for item, record in zip(items, _listed(parameters[name]), strict=False):
                grid = item._cells if isinstance(item, Surface) else None
                if grid is None or not isinstance(record, dict):
                    continue
                if "path" in record and "fingerprint" not in record:
                    record["fingerprint"] = fingerprint_over(grid, self.frame)
        return parameters

    def _classes(self, by: object) -> str | int | Raster:
        if isinstance(by, Raster):
            return by
        if not isinstance(by, str) and is_raster(by):
            return Raster._read(by, argument="by")
        table = self.frame.column_table
        is_path = isinstance(by, str) and not names_column(by, table.columns)
        if isinstance(by, os.PathLike) or (is_path and not _units.is_quantity(str(by))):
            return Raster._read(by, argument="by")  # type: ignore[arg-type]
        require_column(table, by, "by", self.frame.label)
        return by  # type: ignore[return-value]

    def _column_or_surface(self, value: object, name: str) -> str | Surface:
        if names_column(value, self.frame.column_table.columns):
            numeric_column(
                self.frame.column_table, value, name, self.frame.label, signed=name != "prob"
            )
            return str(value)
        surface = surface_of(checked_surface(value, name, density=False, relative=True))
        if isinstance(surface, Constant):
            rule = "a column, a raster, Zones or a function"
            raise must_be(name, rule, value, "Where it is the same everywhere, leave it out.")
        return surface

    def _check_counts(self) -> None:
        mappings = [name for name in ("n", "sd") if isinstance(getattr(self, name), dict)]
        neyman = ["allocation"] if self.allocation == "neyman" else []
        for name in (*mappings, *neyman, *self.by_stratum):
            if not self.by:
                raise InputError(
                    f"This {named(name)} needs strata.",
                    f"Name their column with {named('by')}.",
                    argument=name,
                )
        if (self.each or isinstance(self.n, dict | str)) and self.allocation != "proportional":
            raise InputError(
                f"{named('allocation')} shares out a total, but {named(self.count_argument)} gives "
                "each count already.",
                "Leave one out.",
                argument="allocation",
            )
        if (self.allocation == "neyman") != (self.sd is not None):
            raise InputError(
                f"{keyword('allocation', 'neyman')} and {named('sd')} go together.",
                f"Give both or neither. {named('sd')} is the standard deviation in each stratum, "
                "as a mapping or a column.",
                argument="sd",
            )
        if self.each_feature and (self.unit != "place" or self.has_cells):
            name = "each" if self.each else "n"
            raise InputError(
                f"This {named(name)} gives every feature its own sites, which needs places in "
                "polygons or on lines, not whole features or cells.",
                f"Give {named('n')} as a total, or for each stratum of {named('by')}.",
                argument=name,
            )
        if self.unit == "feature" and self.density is not None:
            raise InputError(
                f"{named('density')} needs an area or a length, not whole features.",
                f"Give {named('n')}.",
                argument="density",
            )

    def _check_method(self, prob: object) -> None:
        if self.prob_max is not None and not callable(prob):
            raise InputError(
                f"{named('prob_max')} bounds a function given as {named('prob')}.",
                "Leave it out.",
                argument="prob_max",
            )
        for used, argument, feature, ability in (
            (prob is not None, "prob", "unequal inclusion", "takes_prob"),
            (self.oversample, "oversample", "spares", "takes_spares"),
            (self.panels, "panels", "order to cut panels from", "balanced_order"),
            (self.spread, "spread", "covariates", "takes_spread"),
            (self.angle is not None, "angle", "grid to turn", "takes_angle"),
        ):
            if used and not getattr(self.method, ability):
                raise InputError(
                    f"{keyword('method', self.method.name)} has no {feature} ({named(argument)}).",
                    f"Use one of the methods {methods_that(attrgetter(ability))}.",
                    argument=argument,
                )


def _listed(value: object) -> list[object]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _count(value: object, name: str) -> int:
    return _checks.whole(value, name, most=MAX_SITES)


def _unit(unit: str | None, frame: Frame) -> str:
    possible = frame.site_units
    if unit is not None and _checks.choice(unit, "unit", UNITS) not in possible:
        raise InputError(
            f"{keyword('unit', unit)} does not suit the {frame.noun} of {frame.label}.",
            f"Use {' or '.join(possible)}.",
            argument="unit",
        )
    return unit or possible[0]


def _counts(n: object, each: bool) -> int | list[int] | dict[Hashable, int] | str | None:
    if n is None or isinstance(n, str):
        return n
    if each and isinstance(n, list | tuple | np.ndarray | pd.Series) and np.ndim(n) == 1:
        return [_count(count, "n") for count in n]
    if isinstance(n, Mapping | pd.Series):
        return {key: _count(count, f"n for {key}") for key, count in n.items()}
    if isinstance(n, list | tuple | np.ndarray):
        rule = "a total, a mapping from stratum to count, or the name of a column of counts"
        raise must_be("n", rule, n, f"A count for each feature needs {keyword('each', True)}.")
    return _count(n, "n")


def _panels(panels: object) -> int | dict[Hashable, int] | None:
    if not isinstance(panels, Mapping | pd.Series):
        return None if panels is None else _checks.whole(panels, "panels", least=1, most=MAX_SITES)
    counts = {key: _checks.whole(count, "panels", least=1) for key, count in panels.items()}
    if not counts:
        raise must_be("panels", "a count, or a mapping from names to counts", panels)
    return counts


def _angle(angle: Any) -> float | None:
    if angle is None:
        return None
    if (
        isinstance(angle, bool)
        or not isinstance(angle, int | float | np.number)
        or not np.isfinite(angle)
    ):
        raise must_be("angle", "a number of degrees", angle)
    return float(angle)


def _reach(near: Any, distance: object) -> tuple[Layer | None, float]:
    if (near is None) != (distance is None):
        raise InputError(
            f"{named('near')} and {named('near_distance')} go together.",
            "Give the layer and how far from it a site may be, or neither.",
            argument="near" if near is None else "near_distance",
        )
    if near is None:
        return None, 0.0
    return read_obstacles(near, "near"), _units.length(distance, "near_distance")


def _deviations(sd: object) -> dict[Hashable, float] | str | None:
    if sd is None or isinstance(sd, str):
        return sd
    if not isinstance(sd, Mapping | pd.Series):
        raise must_be("sd", "a mapping from stratum to number, or a column's name", sd)
    return {key: _checks.number(value, f"sd for {key}") for key, value in sd.items()}


def _exclusions(exclude: Any, distance: Any) -> tuple[list[Any], list[float]]:
    several = isinstance(distance, list | tuple | np.ndarray)
    sources = [] if exclude is None else [exclude]
    if isinstance(exclude, list | tuple):
        one_layer = not several and all(isinstance(item, shapely.Geometry) for item in exclude)
        sources = [exclude] if one_layer and exclude else list(exclude)
    distances = [
        _units.length(one, "exclude_distance") for one in (distance if several else [distance])
    ]
    if not sources and any(distances):
        raise InputError(
            f"{named('exclude_distance')} is a distance from {named('exclude')}, which is missing.",
            "Give the layer, or leave the distance out.",
            argument="exclude_distance",
        )
    if several and len(distances) != len(sources):
        raise InputError(
            f"{named('exclude')} has {len(sources)} layer(s) and {named('exclude_distance')} has "
            f"{len(distances)} distance(s).",
            "Give one distance for all, or one for each.",
            argument="exclude_distance",
        )
    return sources, distances if several else distances * len(sources)


def _recorded(value: object) -> object:
    if isinstance(value, Surface):
        return value._record()
    if not isinstance(value, dict):
        return value
    keys = (key.item() if isinstance(key, np.number | np.bool_) else key for key in value)
    plain = [key if isinstance(key, str | int | float) else text_of(key) for key in keys]
    return {"kind": "mapping", "items": [list(p) for p in zip(plain, value.values(), strict=True)]}
