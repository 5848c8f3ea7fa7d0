"""How many sites each stratum gets."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from geopoints._checks import warn
from geopoints._design.populations.population import Population
from geopoints._design.request import MAX_SITES, Request
from geopoints._design.strata import FeatureStrata, Strata
from geopoints._design.wording import percent
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._io.columns import numeric_column
from geopoints._memory import require_memory
from geopoints._run.plan import units_hint
from geopoints._wording import named
from geopoints.errors import InputError

_BYTES_TO_SAVE = 500  # What writing a file adds to a site's peak memory.


def largest_remainders(total: int, sizes: FloatArray) -> IntArray:
    """Whole shares of a total, each within one of its exact share.

    >>> largest_remainders(10, np.array([1.0, 1.0, 4.0])).tolist()
    [2, 2, 6]
    """
    exact = total * (sizes / sizes.sum())
    counts = np.floor(exact).astype(np.int64)
    # Rounding lets remainders that are equal in truth tie, and then the first stratum wins.
    neediest = np.argsort(np.round(counts - exact, 9), kind="stable")
    counts[neediest[: total - counts.sum()]] += 1
    return counts


def bounded_shares(total: int, sizes: FloatArray, least: IntArray, most: IntArray) -> IntArray:
    """Whole shares of a total, in proportion to the sizes wherever the bounds allow.

    >>> bounded_shares(20, np.array([1.0, 30, 69]), np.array([3, 3, 3]), np.array([9, 9, 10]))
    array([ 3,  7, 10])
    """
    counts, free = least.copy(), sizes > 0
    while free.any():
        rest = total - int(counts[~free].sum())
        exact = rest * sizes / sizes[free].sum()
        under, over = free * np.maximum(least - exact, 0), free * np.maximum(exact - most, 0)
        if not (under.any() or over.any()):
            counts[free] = largest_remainders(rest, sizes[free])
            break
        # The side that is further out stays out, whatever becomes of the other.
        held, bound = (under > 0, least) if under.sum() >= over.sum() else (over > 0, most)
        counts[held] = bound[held]
        free &= ~held
    return counts


def allocate(population: Population, legacy: IntArray) -> IntArray:
    """The base and legacy sites of each stratum, given how many legacy sites it has."""
    request = population.request
    if request.each or isinstance(request.n, str | dict):
        counts = _as_given(population, legacy)
    else:
        counts = _shared_out(population, legacy)
    _require_room(request, population.strata, counts)
    return counts


def _require_room(request: Request, strata: Strata, counts: IntArray) -> None:
    base, spares = int(counts.sum()), int(request.oversample.of(strata)[counts > 0].sum())
    total, culprit = base + spares, "oversample" if spares > base else request.count_argument
    remedy = f"Lower {named(culprit)}."
    if culprit == "density":
        remedy = units_hint(request.frame, ["density"], request.density)
    if total > MAX_SITES:
        raise InputError(
            f"{named(request.count_argument)} and {named('oversample')} come to {total:,} sites, "
            f"and the limit is {MAX_SITES:,}.",
            remedy,
            argument=culprit,
        )
    size = total * (request.method.bytes_a_site + _BYTES_TO_SAVE)
    require_memory(size, f"About {total:,} sites", remedy, culprit)


def _floors(population: Population) -> IntArray:
    """`min_n` for each stratum that has room, or all its units if it has fewer."""
    floors = np.where(population.eligible > 0, population.request.min_n, 0)
    return floors if population.capacity is None else np.minimum(floors, population.capacity)


def _given_counts(population: Population) -> FloatArray:
    """Each stratum's count as the user gave it, or NaN."""
    request, strata = population.request, population.strata
    n = request.n
    if isinstance(n, str):
        return _from_column(n, strata)
    if isinstance(n, dict):
        return strata.values(n, "n")
    if n is None:
        _from_density(population)  # For its limits.
        return np.round((request.density or 0) * population.allocated_by)
    if isinstance(n, list) and len(n) == strata.frame.row_count:
        return np.array(n, dtype=float)[strata.frame.rows]
    if isinstance(n, list) and len(n) != len(strata):
        raise InputError(
            f"{named('n')} has {len(n):,} counts, and {strata.frame.label} has {len(strata):,} "
            "features.",
            "Give one for each feature, in their order.",
            argument="n",
        )
    return np.zeros(len(strata)) + n


def _as_given(population: Population, legacy: IntArray) -> IntArray:
    """Counts that the user gave. A zero is meant, unless it hides in a name that has sites."""
    request, strata, given = population.request, population.strata, _given_counts(population)
    counts = np.maximum(np.nan_to_num(given).astype(np.int64), _floors(population))
    if (surplus := legacy > counts).any():
        at = int(surplus.argmax())
        raise InputError(
            f"{named(request.count_argument)} gives {counts[at]:,} sites to {strata.title(at)}, "
            f"which has {legacy[at]:,} legacy sites.",
            "Raise it: legacy sites count within it.",
            argument=request.count_argument,
        )
    empty = (counts == 0) & (population.eligible > 0)
    if request.n is None and empty.any():
        warn(
            f"{named('density')} rounds to no site in {strata.titles(empty)}, "
            f"{_left_out(population, empty)}. Raise it, or give {named('min_n')}."
        )
        return counts
    if (missing := np.isnan(given) & empty).any():
        warn(
            f"{named('n')} leaves out {strata.titles(missing)}, {_left_out(population, missing)}. "
            "Give a count of 0 if that is meant."
        )
    name = np.unique(strata.names, return_inverse=True)[1]
    if (hidden := (given == 0) & empty & (np.bincount(name, counts)[name] > 0)).any():
        warn(
            f"{named('n')} is 0 for {strata.titles(hidden)}, {_left_out(population, hidden)}. The "
            "sites in other features of the same name represent only their own feature."
        )
    return counts


def _left_out(population: Population, chosen: BoolArray) -> str:
    share = population.allocated_by[chosen].sum() / population.allocated_by.sum()
    return f"so no weight represents {percent(share)} of the eligible {population.measure}"


def _shared_out(population: Population, legacy: IntArray) -> IntArray:
    request, strata = population.request, population.strata
    total = request.n if isinstance(request.n, int) else _from_density(population)
    # With no room nothing will fit, which the shortfall explains.
    room = population.allocated_by if population.eligible.any() else population.size
    sizes = np.sign(room) if request.allocation == "equal" else room
    if request.sd is not None:
        sizes = room * _deviations(request.sd, strata)
        if not sizes.any():
            raise InputError(
                f"{named('sd')} is zero in every stratum with room.",
                "Give some above zero.",
                argument="sd",
            )
    least = np.maximum(_floors(population), legacy)
    if least.sum() > total:
        causes = {"min_n": request.min_n, "legacy": legacy.any()}
        raise InputError(
            f"{named(request.count_argument)} gives {total:,} sites, and at least {least.sum():,} "
            f"are needed for {' and '.join(named(name) for name in causes if causes[name])}.",
            "Raise it: those sites count within it.",
            argument=request.count_argument,
        )
    most = np.full(len(strata), total)
    if population.capacity is not None:
        most = np.maximum(population.capacity, least)
    counts = bounded_shares(total, sizes, least, most)
    # What no stratum has room for is a shortfall, which the population reports.
    counts += largest_remainders(total - int(counts.sum()), sizes)
    if total and len(strata) > 1:
        _warn_of_thin_strata(population, room, sizes, counts)
    return counts


def _warn_of_thin_strata(
    population: Population, room: FloatArray, sizes: FloatArray, counts: IntArray
) -> None:
    """Name each stratum that a shared total leaves with no site or with one, and say why."""
    strata = population.strata
    remedy = f"Ask for more sites, or give {named('min_n')}, or {named('n')} for each stratum."
    if (covered := population.size == 0).any():
        warn(
            f"No sites go to {strata.titles(covered)}, which earlier features of other strata "
            "cover. To sample there, put the covered features first in the layer."
        )
    if (removed := (room == 0) & ~covered).any():
        warn(
            f"No sites go to {strata.titles(removed)}, where the constraints leave no "
            f"eligible {population.measure}."
        )
    if (steady := (counts == 0) & (sizes == 0) & (room > 0)).any():
        warn(
            f"No sites go to {strata.titles(steady)}, where {named('sd')} is zero, "
            f"{_left_out(population, steady)}. Give a value above zero."
        )
    if (small := (counts == 0) & (sizes > 0)).any():
        warn(
            f"No sites go to {strata.titles(small)}, whose share of the total rounds to zero, "
            f"{_left_out(population, small)}. {remedy}"
        )
    # A stratum's only unit is a census, which has no variance to estimate.
    census = False if population.capacity is None else population.capacity == 1
    if (single := (counts == 1) & np.logical_not(census)).any():
        warn(
            f"Only one site goes to {'each of ' if single.sum() > 1 else ''}"
            f"{strata.titles(single)}, and one site gives no estimate of variance. {remedy}"
        )


def _from_density(population: Population) -> int:
    request, size = population.request, population.allocated_by.sum() or population.size.sum()
    expected = (request.density or 0) * size
    if not 0.5 < expected <= MAX_SITES:
        hint = units_hint(request.frame, ["density"], request.density)
        raise InputError(
            f"{named('density')} gives {expected:,.3g} sites on the eligible "
            f"{population.amounts.text(size)}, and must give from 1 to {MAX_SITES:,}.",
            hint if expected > 1 else f"Raise it, or give {named('n')}.",
            argument="density",
        )
    return round(expected)


def _from_column(column: str, strata: Strata) -> FloatArray:
    """Each feature's count, or NaN."""
    values = numeric_column(strata.frame.features, column, "n", strata.frame.label)
    if (wrong := (values % 1 > 0) | (values > MAX_SITES)).any():
        raise InputError(
            f"{named('n')}: the column {column} has {values[wrong][0]:g} in feature "
            f"{wrong.argmax() + 1}, but must hold whole numbers up to {MAX_SITES:,}.",
            "Correct that value.",
            argument="n",
        )
    return values


def _deviations(sd: dict[Hashable, float] | str, strata: Strata) -> FloatArray:
    if isinstance(sd, dict):
        values = strata.values(sd, "sd")
    elif not isinstance(strata, FeatureStrata):
        raise InputError(
            f"{named('sd')} names a column, but these strata are classes of a raster.",
            "Give a standard deviation for each stratum.",
            argument="sd",
        )
    else:
        given = numeric_column(strata.frame.features, sd, "sd", strata.frame.label)
        known, values = ~np.isnan(given), np.full(len(strata), np.nan)
        values[strata.of_feature[known]] = given[known]
        if (mixed := known & (values[strata.of_feature] != given)).any():
            raise InputError(
                f"{named('sd')}: the column {sd} varies within "
                f"{strata.title(strata.of_feature[mixed][0])}.",
                "It must hold one standard deviation for each stratum.",
                argument="sd",
            )
    if np.isnan(values).any():
        cause = f"{named('sd')} has no value for {strata.titles(np.isnan(values))}."
        raise InputError(cause, "Give one for each stratum.", argument="sd")
    return values
