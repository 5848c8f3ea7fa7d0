"""What the populations that select from a list share: values at places, checks and attempts."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from geopoints._checks import warn
from geopoints._design.constraints.clearance import Clearance
from geopoints._design.methods.catalog import METHODS
from geopoints._design.methods.method import PopulationKind
from geopoints._design.populations.population import Population
from geopoints._design.repeats import planned_repeats
from geopoints._design.request import Request
from geopoints._design.strata import Strata
from geopoints._design.wording import percent
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._frames.frame import Frame
from geopoints._io.columns import numeric_column
from geopoints._wording import keyword, named
from geopoints.errors import InputError

_Result = TypeVar("_Result")
_REPEATED_ROWS = 3_000_000
_MOST_ATTEMPTS, _RETRIED_SITES, _NEAR_MISS = 8, 4_000, 0.75


def refuse_unsuited(request: Request, kind: PopulationKind, where: str) -> None:
    """`where` is such as "on lines"."""
    able = [name for name, method in METHODS.items() if method.works_on(kind)]
    if request.method.name not in able:
        raise InputError(
            f"{keyword('method', request.method.name)} does not work {where}.",
            f"Use one of the methods {', '.join(able)}.",
            argument="method",
        )
    request.refuse(["edge_distance"], where, f"To keep clear of a layer, use {named('exclude')}.")
    request.refuse(["angle", "prob_max"], where, "Leave it out.")


def same_place(frame: Frame) -> float:
    """How far apart two records of one place may be: a metre, or a hair in plain units."""
    return 1.0 if frame.crs else 1e-6 * float(np.max(frame.region.upper - frame.region.lower))


def clearance_of(request: Request, strata: Strata, existing_stratum: IntArray) -> Clearance:
    return Clearance.of(
        request.frame,
        exclude=request.exclude,
        exclude_distances=request.exclude_distances,
        near=request.near,
        near_distance=request.near_distance,
        existing=request.existing.points if len(request.existing) else None,
        existing_stratum=existing_stratum,
        min_distance=request.min_distance.of(strata),
    )


def prob_at(request: Request, frame: Frame, native: FloatArray, feature: IntArray) -> FloatArray:
    """`prob` at places on these features. It is zero where it has no value."""
    if request.prob_column is not None:
        values = numeric_column(frame.features, request.prob_column, "prob", frame.label)[feature]
    elif request.prob is not None:
        frame.meet_crs(getattr(request.prob, "crs", None), "prob")
        values = request.prob._at(native, frame.crs, "prob")
    else:
        return np.ones(len(feature))
    if (wrong := (values < 0) | np.isinf(values)).any():
        x, y = native[wrong.argmax()]
        raise InputError(
            f"{named('prob')} is {values[wrong][0]:g} at ({x:.8g}, {y:.8g}), but must be finite "
            "and not negative.",
            "Correct it there.",
            argument="prob",
        )
    return np.nan_to_num(values)


def check_prob(population: Population, positive: FloatArray, counts: IntArray) -> None:
    """`positive` is what is eligible in each stratum, and has a `prob` above zero."""
    eligible, measure = population.eligible, population.measure
    if (zero := (counts > 0) & (positive == 0) & (eligible > 0)).any():
        raise InputError(
            f"{named('prob')} is zero on all the eligible {measure} of "
            f"{population.strata.title(int(zero.argmax()))}.",
            f"Give it values there, or give {named('n')} for each stratum and none to that one.",
            argument="prob",
        )
    whole, barren = eligible[counts > 0].sum(), (eligible - positive)[counts > 0].sum()
    if barren > 1e-9 * whole:
        warn(
            f"{named('prob')} is zero or has no value on {population.amounts.text(barren)}, or "
            f"{percent(barren / whole)} of the eligible {measure}. That part is never sampled, "
            "and the weights leave it out."
        )


def check_legacy(possible: BoolArray) -> None:
    if not possible.all():
        raise InputError(
            f"{named('legacy')}: {(~possible).sum():,} of the sites are where this design allows "
            f"none, first the one in row {possible.argmin() + 1}. No weight is right for them.",
            f"Give those as {named('existing')}, which get no weight, or relax the constraints "
            f"and {named('prob')}.",
            argument="legacy",
        )


def best_attempt(draw: Callable[[], tuple[_Result, IntArray]], wanted: IntArray) -> _Result:
    """A small design that just fails is tried again. `draw` gives a design and its counts."""
    tried = []
    for _ in range(int(np.clip(_RETRIED_SITES / max(wanted.sum(), 1), 1, _MOST_ATTEMPTS))):
        result, got = draw()
        tried.append((result, got.sum()))
        if (got >= wanted).all() or (got + 2 < _NEAR_MISS * wanted).any():
            break
    return max(tried, key=lambda attempt: attempt[1])[0]


def repeats_for(
    request: Request, sites: int, rows: int, crowding: Callable[[], FloatArray]
) -> int | None:
    """How many repeats, each through so many rows, correct the weights; or None."""
    return planned_repeats(
        request,
        sites if sites > 1 else 0,
        lambda: float(crowding().max(initial=0)),
        lambda: _REPEATED_ROWS / rows,
    )
