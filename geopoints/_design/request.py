"""The arguments of `sample`, checked and read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geopoints import _checks, _units
from geopoints._checks import show
from geopoints._design.constraints.obstacles import read_obstacles
from geopoints._design.methods.placing import GRID_METHODS, METHODS
from geopoints._design.wording import text_of
from geopoints._engine.scatter import Field
from geopoints._frames.frame import Frame
from geopoints._io.columns import numeric_column
from geopoints._io.read.points import point_layer
from geopoints._run.record import layer_record, points_record
from geopoints._surfaces.arguments import checked_surface, names_column, surface_of
from geopoints._surfaces.surface import Surface
from geopoints._surfaces.zones import Zones
from geopoints.errors import InputError

ALLOCATIONS = ("proportional", "equal", "neyman")
MAX_SITES = 10_000_000


class Request:
    def __init__(
        self,
        frame: Frame,
        *,
        n: Any,
        density: Any,
        method: str,
        by: Any,
        allocation: str,
        sd: Any,
        prob: Any,
        min_distance: Any,
        edge_distance: Any,
        exclude: Any,
        exclude_distance: Any,
        existing: Any,
        oversample: int,
        calibrate: int | None,
        on_shortfall: str,
        prob_max: float | None = None,
    ) -> None:
        frame.require_plane("A sampling design")
        if (n is None) == (density is None):
            raise InputError(
                'Give either n (such as 40) or density (such as "2/km2")'
                + (", not both." if n is not None else ".")
            )
        self.frame, self.by = frame, by
        self.n = _counts(n)
        self.density = None if n is not None else _units.density(density, "density", positive=True)
        self.method = _checks.choice(method, "method", METHODS)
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
        self.prob_column: str | None = prob if is_column else None
        self.field = None if prob is None else self._field(prob)
        sources, self.exclude_distances = _exclusions(exclude, exclude_distance)
        self.exclude = [read_obstacles(source) for source in sources]
        self.existing = None if existing is None else point_layer(existing, "existing", frame.crs)

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords, as the run record holds them."""
        return {
            "n": _recorded(self.n),
            "density": self.density,
            "method": self.method,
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

    def _check_combinations(self, prob: Any) -> None:
        for name, value in (("n", self.n), ("sd", self.sd), ("allocation", self.allocation)):
            needs_strata = isinstance(value, dict) or (name, value) == ("allocation", "neyman")
            if needs_strata and self.by is None:
                raise InputError(f"This {name} needs strata. Name their column with by.")
        if isinstance(self.n, dict | str) and self.allocation != "proportional":
            raise InputError(
                "allocation shares out a total, but n gives each count already. Leave one out."
            )
        if (self.allocation == "neyman") != (self.sd is not None):
            raise InputError(
                'allocation="neyman" and sd go together. sd is the standard deviation in each '
                "stratum, as a mapping or a column."
            )
        if self.prob_max is not None and not callable(prob):
            raise InputError("prob_max bounds a function given as prob. Leave it out.")
        if self.method in GRID_METHODS and (prob is not None or self.oversample):
            lacks = "unequal inclusion (prob)" if prob is not None else "spares (oversample)"
            raise InputError(
                f'method="{self.method}" has one site in each cell of a grid, and so no {lacks}. '
                'Use method="grts" or "bas".'
            )

    def _field(self, prob: Any) -> Field:
        frame = self.frame
        if self.prob_column is not None:
            numeric_column(frame.features, prob, "prob", frame.label)  # For its messages.
            surface: Surface = Zones(frame.features, prob)
        else:
            surface = surface_of(checked_surface(prob, "prob", density=False))
        field = surface._over(frame, "prob", bound=self.prob_max)
        if isinstance(field, int | float):
            raise InputError(
                f"prob must be a column, a raster, Zones or a function, not {show(prob)}. "
                "For equal inclusion, leave it out."
            )
        return field


def _is_mapping(value: Any) -> bool:
    return isinstance(value, Mapping | pd.Series)


def _counts(n: Any) -> Any:
    if n is None or isinstance(n, str):
        return n
    if _is_mapping(n):
        return {
            key: _checks.whole(count, f"n for {key}", most=MAX_SITES) for key, count in n.items()
        }
    if isinstance(n, list | tuple | np.ndarray):
        raise InputError(
            "n must be a total, a mapping from stratum to count, or the name of a column of "
            f"counts, not {show(n)}."
        )
    return _checks.whole(n, "n", most=MAX_SITES)


def _deviations(sd: Any) -> Any:
    if sd is None or isinstance(sd, str):
        return sd
    if not _is_mapping(sd):
        raise InputError(
            f"sd must be a mapping from stratum to number, or a column's name, not {show(sd)}."
        )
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
        raise InputError("exclude_distance is a distance from exclude, which is missing.")
    if several and len(distances) != len(sources):
        raise InputError(
            f"exclude has {len(sources)} layer(s) and exclude_distance has {len(distances)} "
            "distance(s). Give one distance for all, or one for each."
        )
    return sources, distances if several else distances * len(sources)


def _recorded(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    keys = (key.item() if isinstance(key, np.number | np.bool_) else key for key in value)
    plain = [key if isinstance(key, str | int | float) else text_of(key) for key in keys]
    return {"kind": "mapping", "items": [list(p) for p in zip(plain, value.values(), strict=True)]}
