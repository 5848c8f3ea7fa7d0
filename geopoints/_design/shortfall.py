"""Saying why a design has not the number of sites that was asked for."""

from __future__ import annotations

import math

import numpy as np
import shapely

from geopoints._checks import warn
from geopoints._design.constraints.eligible import Eligible
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.methods.halton import success_of_halton
from geopoints._design.request import Request
from geopoints._design.wording import area_text, figure, listing
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.packing import jammed_count
from geopoints.errors import InputError

_QUICK_TO_FILL = 20_000
_AFFORDABLE_TRIES = 2e7
_TRIES_A_SITE = 20


def _grown_area(eligible: Eligible, r: float) -> FloatArray:
    """A bound on the area within r/2 of each eligible area, which holds a disc for each site."""
    shapes = np.where(eligible.counted, eligible.strata.polygons, eligible.polygons)
    corners = shapely.get_num_geometries(shapes) * math.pi * r * r / 4
    return shapely.area(shapes) + shapely.length(shapes) * r / 2 + corners


def worth_trying(request: Request, inclusion: Inclusion, counts: IntArray) -> IntArray:
    """The counts, cut to what could ever fit. Refuses what would take long only to fail."""
    eligible, r = inclusion.eligible, request.min_distance
    zero = np.flatnonzero((counts > 0) & (inclusion.mass == 0) & (eligible.area > 0))
    if len(zero):
        raise InputError(
            f"prob is zero on all the eligible area of {eligible.strata.title(zero[0])}. "
            "Give it values there, or give n for each stratum and none to that one."
        )
    counts = counts * (inclusion.mass > 0)
    if r * r > 0:
        grown, jammed = _grown_area(eligible, r), jammed_count(1, r)
        hopeless = np.flatnonzero(counts > 1.02 * jammed * grown + 3 * counts**0.5)
        slow = np.minimum(counts, jammed * eligible.area).sum() > _QUICK_TO_FILL
        on_lattice = request.method == "systematic"
        if len(hopeless) and slow and request.on_shortfall == "raise" and not on_lattice:
            at = hopeless[0]
            raise InputError(
                f"Only about {jammed * eligible.area[at]:,.0f} of the {counts[at]:,} sites would "
                f"fit in {_place(eligible, at)}. {_remedy(request, 'n')}"
            )
        if not on_lattice:
            counts = np.minimum(counts, np.ceil(grown / (math.pi * r * r / 4))).astype(np.int64)
    _refuse_needles(request, inclusion, counts)
    return counts


def _refuse_needles(request: Request, inclusion: Inclusion, counts: IntArray) -> None:
    success = success_of_halton(inclusion) if request.method == "bas" else inclusion.success
    sites = (counts + request.oversample) * (counts > 0)
    tries = sites / np.maximum(success, 1e-300)
    if tries.sum() > _AFFORDABLE_TRIES + _TRIES_A_SITE * sites.sum():
        at = int(tries.argmax())
        cause = "its eligible area is little more than a line. Check for slivers"
        if request.field is not None:
            cause = "prob is far above its mean in one small part. Cap its values"
            cause += ', or use method="grts"' if request.method == "bas" else ""
        raise InputError(
            f"Only one try in {1 / success[at]:,.0f} finds a site in "
            f"{inclusion.eligible.strata.title(at)}: {cause}, or lower n."
        )


def report_shortfall(
    request: Request, eligible: Eligible, got: IntArray, wanted: IntArray, kind: str
) -> None:
    """Raise or warn if some strata lack "sites" or "spares"."""
    short = np.flatnonzero(got < wanted)
    if len(short) == 0:
        return
    at, names = short[0], eligible.strata.names
    some = f"Only {got[at]:,}" if got[at] else "None"
    message = f"{some} of the {wanted[at]:,} {kind} fitted in {_place(eligible, at)}. "
    if len(short) > 1:
        others = [f"{names[other]} ({got[other]:,} of {wanted[other]:,})" for other in short[1:]]
        message += f"Also short: {listing(others)}. "
    count = "oversample" if kind == "spares" else "n" if request.density is None else "density"
    message += _remedy(request, count, bool(eligible.area[at]))
    if request.on_shortfall == "raise":
        raise InputError(message)
    warn(message)


def _place(eligible: Eligible, stratum: int) -> str:
    strata, area = eligible.strata, eligible.area[stratum]
    size = area_text(area, strata.frame.crs is not None) + " of" if area else "no"
    return f"{strata.title(stratum)}, which has {size} eligible area"


def _remedy(request: Request, count: str, has_area: bool = True) -> str:
    unit = " m" if request.frame.crs else ""
    spaced = has_area or request.existing is not None
    distances = {
        "min_distance": request.min_distance * spaced,
        "edge_distance": request.edge_distance,
        "exclude_distance": max(request.exclude_distances, default=0),
    }
    knobs = [f"{name} ({value:g}{unit})" for name, value in distances.items() if value > 0]
    remedy = f"Lower {' or '.join([count] * has_area + knobs)}"
    if not (has_area or knobs):
        remedy = "Check whether exclude or other features cover it, and whether it is a sliver"
    if request.on_shortfall == "raise":
        remedy += ', or pass on_shortfall="warn" to take those that fit'
    return f"{remedy}."


def check_lattice(request: Request, eligible: Eligible, side: FloatArray) -> FloatArray:
    """The spacings of the lattices, which must keep the minimum distance themselves."""
    least = request.min_distance * (1 + 1e-9)
    tight = np.flatnonzero((side > 0) & (side < least * (1 - 1e-8)))
    if len(tight):
        at = tight[0]
        room = max(eligible.area[at] / least**2, 1)
        message = (
            f"The lattice of {eligible.strata.title(at)} has a spacing of {figure(side[at])}, "
            f"under min_distance: only about {room:,.0f} would fit. "
            + _remedy(request, "n" if request.density is None else "density")
        )
        if request.on_shortfall == "raise":
            raise InputError(message)
        warn(message)
    return np.where(side > 0, np.maximum(side, least), 0)


def report_grid_count(request: Request, got: IntArray, laid: IntArray, asked: IntArray) -> None:
    dropped = int((laid - got).sum())
    if dropped:
        warn(
            f"min_distance removed {dropped:,} of the {laid.sum():,} sites of the grid, which "
            f"leaves {got.sum():,}. For an exact number, use the method grts or bas."
        )
    elif request.density is None and (got != asked).any():
        strata = " (and others in some strata)" if got.sum() == asked.sum() else ""
        warn(
            f"The method {request.method} cannot meet an exact n: its grid gave {got.sum():,} "
            f"sites for n={asked.sum():,}{strata}. For an exact number, use grts or bas."
        )
