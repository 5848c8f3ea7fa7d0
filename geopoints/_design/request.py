"""The arguments of `sample`, checked and read."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import shapely

from geopoints import _checks, _units
from geopoints._checks import must_be
from geopoints._design.constraints.obstacles import read_obstacles
from geopoints._design.methods.catalog import METHODS
from geopoints._design.wording import text_of
from geopoints._engine.scatter import Field
from geopoints._frames.frame import Frame
from geopoints._io.columns import numeric_column
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import PointsLike, point_layer
from geopoints._io.record import Json
from geopoints._run.record import layer_record, points_record
from geopoints._surfaces.arguments import checked_surface, names_column, surface_of
from geopoints._surfaces.surface import Surface
from geopoints._surfaces.zones import Zones
from geopoints._wording import either, keyword, named
from geopoints.errors import InputError

Allocation = Literal["proportional", "equal", "neyman"]
ALLOCATIONS: tuple[Allocation, ...] = get_args(Allocation)
MAX_SITES = 10_000_000


class Request:
    def __init__(
        self,
        frame: Frame,
        *,
        n: object,
        density: object,
        method: str,
        by: object,
        allocation: str,
        sd: object,
        prob: object,
        min_distance: object,
        edge_distance: object,
        exclude: object,
        exclude_distance: object,
        existing: PointsLike | Layer | None,
        oversample: int,
        calibrate: int | None,
        on_shortfall: str,
        prob_max: float | None = None,
    ) -> None:
        frame = frame.outlined("A sampling design")
        if (n is None) == (density is None):
            example = either(python='"2/km2"', cli="2/km2", qgis="2 per km²")
            raise InputError(
                f"The number of sites is {'missing' if n is None else 'given twice'}.",
                f"Give either {named('n')} (such as 40) or {named('density')} (such as {example})"
                + ("." if n is None else ", not both."),
                argument="n",
            )
        self.frame, self.by = frame, by
        self.n = _counts(n)
        self.density = None if n is not None else _units.density(density, "density", positive=True)
        self.method = METHODS[_checks.choice(method, "method", METHODS)]
        self.allocation = _checks.choice(allocation, "allocation", ALLOCATIONS)
        self.sd = _deviations(sd)
        self.min_distance = _units.length(min_distance, "min_distance")
        self.edge_distance = _units.length(edge_distance, "edge_distance")
        self.oversample = _checks.whole(oversample, "oversample", most=MAX_SITES)
        self.calibrate = (
            None if calibrate is None else _checks.whole(calibrate, "calibrate", most=100_000)
        )
        self.on_shortfall = _checks.choice(on_shortfall, "on_shortfall", ("raise", "warn"))
        self.prob_max = (
            None if prob_max is None else _checks.number(prob_max, "prob_max", positive=True)
        )
        self._check_combinations(prob)
        is_column = names_column(prob, frame.features.columns)
        self.prob_column = str(prob) if is_column else None
        self.field = None if prob is None else self._field(prob)
        sources, self.exclude_distances = _exclusions(exclude, exclude_distance)
        self.exclude = [read_obstacles(source) for source in sources]
        self.existing = None if existing is None else point_layer(existing, "existing", frame.crs)

    @property
    def count_argument(self) -> str:
        """The argument that sets the number of sites."""
        return "n" if self.density is None else "density"

    @property
    def parameters(self) -> Json:
        """The keywords, as the run record holds them."""
        return {
            "n": _recorded(self.n),
            "density": self.density,
            "method": self.method.name,
            "by": self.by,
            "allocation": self.allocation,
            "sd": _recorded(self.sd),
            "prob": self.prob_column or (self.field and self.field.record),
            "prob_max": self.prob_max,
            "min_distance": self.min_distance,
            "edge_distance": self.edge_distance,
            "exclude": [layer_record(layer) for layer in self.exclude] or None,
            "exclude_distance": self.exclude_distances or 0.0,
            "existing": self.existing and points_record(self.existing),
            "oversample": self.oversample,
            "calibrate": self.calibrate,
            "on_shortfall": self.on_shortfall,
        }

    def _check_combinations(self, prob: object) -> None:
        for name, value in (("n", self.n), ("sd", self.sd), ("allocation", self.allocation)):
            needs_strata = isinstance(value, dict) or (name, value) == ("allocation", "neyman")
            if needs_strata and self.by is None:
                raise InputError(
                    f"This {named(name)} needs strata.",
                    f"Name their column with {named('by')}.",
                    argument=name,
                )
        if isinstance(self.n, dict | str) and self.allocation != "proportional":
            raise InputError(
                f"{named('allocation')} shares out a total, but {named('n')} gives each count "
                "already.",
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
        if self.prob_max is not None and not callable(prob):
            raise InputError(
                f"{named('prob_max')} bounds a function given as {named('prob')}.",
                "Leave it out.",
                argument="prob_max",
            )
        if prob is not None and not self.method.takes_prob:
            able = [name for name, method in METHODS.items() if method.takes_prob]
            raise self._unsupported("unequal inclusion", "prob", able)
        if self.oversample and not self.method.takes_spares:
            able = [name for name, method in METHODS.items() if method.takes_spares]
            raise self._unsupported("spares", "oversample", able)

    def _unsupported(self, feature: str, argument: str, able: list[str]) -> InputError:
        return InputError(
            f"{keyword('method', self.method.name)} has no {feature} ({named(argument)}).",
            f"Use one of the methods {', '.join(able)}.",
            argument=argument,
        )

    def _field(self, prob: object) -> Field:
        frame = self.frame
        if self.prob_column is not None:
            numeric_column(frame.features, prob, "prob", frame.label)  # For its messages.
            surface: Surface = Zones(frame.features, self.prob_column)
        else:
            surface = surface_of(checked_surface(prob, "prob", density=False))
        field = surface._over(frame, "prob", bound=self.prob_max)
        if isinstance(field, int | float):
            rule = "a column, a raster, Zones or a function"
            raise must_be("prob", rule, prob, "For equal inclusion, leave it out.")
        return field


def _counts(n: object) -> int | dict[Hashable, int] | str | None:
    if n is None or isinstance(n, str):
        return n
    if isinstance(n, Mapping | pd.Series):
        return {
            key: _checks.whole(count, f"n for {key}", most=MAX_SITES) for key, count in n.items()
        }
    if isinstance(n, list | tuple | np.ndarray):
        rule = "a total, a mapping from stratum to count, or the name of a column of counts"
        raise must_be("n", rule, n)
    return _checks.whole(n, "n", most=MAX_SITES)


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
    if not isinstance(value, dict):
        return value
    keys = (key.item() if isinstance(key, np.number | np.bool_) else key for key in value)
    plain = [key if isinstance(key, str | int | float) else text_of(key) for key in keys]
    return {"kind": "mapping", "items": [list(p) for p in zip(plain, value.values(), strict=True)]}
