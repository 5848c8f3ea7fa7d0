"""Saying why a design has not the number of sites that was asked for."""

from __future__ import annotations

import math

import numpy as np
import shapely

from geopoints._checks import warn
from geopoints._design.constraints.eligible import Eligible
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.methods.catalog import METHODS, methods_that
from geopoints._design.populations.population import Population
from geopoints._design.request import Request
from geopoints._design.strata import Strata
from geopoints._design.wording import Amounts, figure, listing
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, shares
from geopoints._engine.margins import perimeters
from geopoints._engine.packing import jammed_count
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: Up to so many sites, a design that cannot fit is drawn anyway, so that the error can give the
#: number that did.
_QUICK_TO_FILL = 20_000
#: A draw is refused if it would take more tries than these, plus so many for each site. Both are
#: choices of how long a user should wait.
_AFFORDABLE_TRIES, _TRIES_A_SITE = 2e7, 20


def _grown_area(eligible: Eligible, r: FloatArray) -> FloatArray:
    """A bound on the area within r/2 of each eligible area, which holds a disc for each site."""
    shapes = np.where(eligible.counted, eligible.strata.polygons, eligible.polygons)
    corners = shapely.get_num_geometries(shapes) * math.pi * r * r / 4
    return shapely.area(shapes) + perimeters(shapes, eligible.metric) * r / 2 + corners


def worth_trying(request: Request, inclusion: Inclusion, counts: IntArray) -> IntArray:
    """The counts, cut to what could ever fit. Refuses what would take long only to fail."""
    eligible, r = inclusion.eligible, request.min_distance.of(inclusion.eligible.strata)
    if (spaced := r * r > 0).any():
        grown, jammed = (
            _grown_area(eligible, r),
            shares(np.where(spaced, jammed_count(1, 1), 0.0), r * r),
        )
        hopeless = np.flatnonzero(spaced & (counts > 1.02 * jammed * grown + 3 * counts**0.5))
        slow = np.minimum(counts, jammed * eligible.area).sum() > _QUICK_TO_FILL
        on_lattice = request.method.rigid
        if len(hopeless) and slow and request.on_shortfall == "raise" and not on_lattice:
            at, amounts = hopeless[0], Amounts("area", request.frame.crs is not None)
            raise InputError(
                f"Only about {jammed[at] * eligible.area[at]:,.0f} of the {counts[at]:,} sites "
                f"would fit in {_place_of(eligible.strata, at, eligible.area[at], amounts)}.",
                _remedy(request, request.count_argument),
                argument=request.count_argument,
            )
        if not on_lattice:
            discs = np.ceil(shares(grown, math.pi * r * r / 4))
            counts = np.where(spaced, np.minimum(counts, discs), counts).astype(np.int64)
    _refuse_slow_draws(request, inclusion, counts)
    return counts


def _refuse_slow_draws(request: Request, inclusion: Inclusion, counts: IntArray) -> None:
    success = request.method.success(inclusion)
    sites = (counts + request.oversample.of(inclusion.eligible.strata)) * (counts > 0)
    tries = sites / np.maximum(success, 1e-300)
    if tries.sum() > _AFFORDABLE_TRIES + _TRIES_A_SITE * sites.sum():
        at = int(tries.argmax())
        cause, remedy = "its eligible area is little more than a line", "Check for slivers"
        if request.field is not None:
            cause = f"{named('prob')} is far above its mean in one small part"
            remedy = "Cap its values"
            quicker = [
                name
                for name, method in METHODS.items()
                if method.takes_prob and method.success(inclusion)[at] > 2 * success[at]
            ]
            remedy += f", or use the method {' or '.join(quicker)}" if quicker else ""
        raise InputError(
            f"Only one try in {1 / success[at]:,.0f} finds a site in "
            f"{inclusion.eligible.strata.title(at)}: {cause}.",
            f"{remedy}, or lower {named(request.count_argument)}.",
            argument="frame" if request.field is None else "prob",
        )


def report_shortfall(population: Population, got: IntArray, wanted: IntArray, kind: str) -> None:
    """Raise or warn if some strata lack "sites" or "spares"."""
    request, strata, short = population.request, population.strata, np.flatnonzero(got < wanted)
    if len(short) == 0:
        return
    at, size = short[0], population.allocated_by[short[0]]
    some = f"Only {got[at]:,}" if got[at] else "None"
    place = _place_of(strata, at, size, population.amounts)
    cause = f"{some} of the {wanted[at]:,} {kind} fitted in {place}."
    if len(short) > 1:
        others = [
            f"{strata.name(other)} ({got[other]:,} of {wanted[other]:,})" for other in short[1:]
        ]
        cause += f" Also short: {listing(others)}."
    count = "oversample" if kind == "spares" else request.count_argument
    _fall_short(request, cause, count, has_area=bool(size))


def _fall_short(request: Request, cause: str, count: str, *, has_area: bool = True) -> None:
    remedy = _remedy(request, count, has_area)
    if request.on_shortfall == "raise":
        raise InputError(cause, remedy, argument=count)
    warn(f"{cause} {remedy}")


def _place_of(strata: Strata, stratum: int, size: float, amounts: Amounts) -> str:
    """A stratum with its eligible size, for a message."""
    if amounts.measure == "units":
        return f"{strata.title(stratum)}, which has {size:,.0f} eligible unit(s)"
    eligible = f"{amounts.text(size)} of" if size else "no"
    return f"{strata.title(stratum)}, which has {eligible} eligible {amounts.measure}"


def _remedy(request: Request, count: str, has_area: bool = True) -> str:
    unit = " m" if request.frame.crs else ""
    spaced = has_area or len(request.existing) > 0
    distances = {
        "min_distance": request.min_distance.most * spaced,
        "edge_distance": request.edge_distance.most,
        "exclude_distance": max(request.exclude_distances, default=0),
    }
    knobs = [f"{named(name)} ({value:g}{unit})" for name, value in distances.items() if value > 0]
    remedy = f"Lower {' or '.join([named(count), *knobs] if has_area else knobs)}"
    if request.near is not None:
        reach = f"{named('near_distance')} ({request.near_distance:g}{unit})"
        remedy = f"{remedy}, or raise {reach}" if has_area or knobs else f"Raise {reach}"
    elif not (has_area or knobs):
        remedy = (
            f"Check whether {named('exclude')} or other features cover it, and whether it is a "
            "sliver"
        )
    if request.on_shortfall == "raise":
        remedy += f", or pass {keyword('on_shortfall', 'warn')} to take those that fit"
    return f"{remedy}."


def check_lattice(request: Request, eligible: Eligible, side: FloatArray) -> FloatArray:
    """The sides of the sites' squares, for lattices that themselves keep the minimum distance."""
    spacing = request.method.spacing
    least = request.min_distance.of(eligible.strata) / spacing * (1 + 1e-9)
    tight = np.flatnonzero((side > 0) & (side < least * (1 - 1e-8)))
    if len(tight):
        at = tight[0]
        room = max(eligible.area[at] / least[at] ** 2, 1)
        message = (
            f"The lattice of {eligible.strata.title(at)} has a spacing of "
            f"{figure(side[at] * spacing)}, under {named('min_distance')}: only about {room:,.0f} "
            "would fit."
        )
        _fall_short(request, message, request.count_argument)
    return np.where(side > 0, np.maximum(side, least), 0)


def report_grid_count(
    population: Population, got: IntArray, laid: IntArray, asked: IntArray
) -> None:
    """Warn where a method with no exact count strays from what was asked."""
    request = population.request
    exact = methods_that(lambda method: method.exact_count and method.works_on(population.kind))
    remedy = f"For an exact number, use one of the methods {exact}."
    if dropped := int((laid - got).sum()):
        warn(
            f"{named('min_distance')} removed {dropped:,} of the {laid.sum():,} evenly spaced "
            f"sites, which leaves {got.sum():,}. {remedy}"
        )
    elif request.density is None and (got != asked).any():
        strata = " (and others in some strata)" if got.sum() == asked.sum() else ""
        warn(
            f"The method {request.method.name} cannot meet an exact {named('n')}: its grid gave "
            f"{got.sum():,} sites for {asked.sum():,}{strata}. {remedy}"
        )
    if request.density is None:
        return
    # Many narrow strata may each be a little over, and together far over.
    over = _far_over(got, asked) | ((got > asked) & _far_over(got.sum(), asked.sum()))
    if over.any():
        warn(
            f"The grid gave {got[over].sum():,} sites in {population.strata.titles(over)}, where "
            f"{named('density')} asks for about {asked[over].sum():,}. The ground is narrow for "
            f"cells of that size. The weights allow for it. {remedy}"
        )


def _far_over(got: IntArray, asked: IntArray) -> BoolArray:
    return got > 1.2 * asked + 2 * np.sqrt(asked)
