"""How many sites each stratum gets."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Mapping

import numpy as np

from geopoints._checks import show, warn
from geopoints._design.request import MAX_SITES, Request
from geopoints._design.strata import Strata
from geopoints._design.wording import area_text, listing, percent, text_of
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._io.columns import numeric_column
from geopoints._memory import require_memory
from geopoints._run.plan import units_hint
from geopoints._wording import named
from geopoints.errors import InputError

_BYTES_TO_SAVE = 500  # What writing a file adds to a site's peak memory.


def largest_remainders(total: int, sizes: FloatArray) -> IntArray:
    """Whole shares of a total, each within one of its exact share.

    >>> largest_remainders(10, np.array([1.0, 1.0, 4.0]))
    array([2, 2, 6])
    """
    exact = total * (sizes / sizes.sum())
    counts = np.floor(exact).astype(np.int64)
    # Rounding lets remainders that are equal in truth tie, and then the first stratum wins.
    neediest = np.argsort(np.round(counts - exact, 9), kind="stable")
    counts[neediest[: total - counts.sum()]] += 1
    return counts


def allocate(request: Request, strata: Strata, area: FloatArray) -> IntArray:
    """The base sites of each stratum, given their eligible areas."""
    if isinstance(request.n, str):
        counts = _as_given(_from_column(request.n, strata), strata, area)
    elif isinstance(request.n, dict):
        counts = _as_given(_from_mapping(request.n, "n", strata), strata, area)
    else:
        total = (
            _from_density(request, area.sum() or strata.area.sum())
            if request.n is None
            else request.n
        )
        counts = _shared_out(total, request, strata, area)
    _require_room(request, counts)
    return counts


def _require_room(request: Request, counts: IntArray) -> None:
    base, spares = int(counts.sum()), request.oversample * int(np.count_nonzero(counts))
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


def _as_given(given: FloatArray, strata: Strata, area: FloatArray) -> IntArray:
    """Counts that the user gave. A zero is meant, unless it hides in a name that has sites."""
    counts = np.nan_to_num(given).astype(np.int64)
    if (missing := np.isnan(given) & (area > 0)).any():
        warn(
            f"{named('n')} leaves out {strata.titles(missing)}, {_left_out(area, missing)}. Give "
            "a count of 0 if that is meant."
        )
    name = np.unique(strata.names, return_inverse=True)[1]
    if (hidden := (given == 0) & (area > 0) & (np.bincount(name, counts)[name] > 0)).any():
        warn(
            f"{named('n')} is 0 for {strata.titles(hidden)}, {_left_out(area, hidden)}. The sites "
            "in other features of the same name represent only their own feature."
        )
    return counts


def _left_out(area: FloatArray, chosen: BoolArray) -> str:
    return (
        f"so no weight represents {percent(area[chosen].sum() / area.sum())} of the eligible area"
    )


def _shared_out(total: int, request: Request, strata: Strata, area: FloatArray) -> IntArray:
    if not area.any():
        area = strata.area  # Nothing will fit, which the shortfall explains.
    sizes = np.sign(area) if request.allocation == "equal" else area
    if request.sd is not None:
        sizes = area * _deviations(request.sd, strata)
        if not sizes.any():
            raise InputError(
                f"{named('sd')} is zero in every stratum with room.",
                "Give some above zero.",
                argument="sd",
            )
    counts = largest_remainders(total, sizes)
    if total and len(strata) > 1:
        _warn_of_thin_strata(strata, area, sizes, counts)
    return counts


def _warn_of_thin_strata(
    strata: Strata, area: FloatArray, sizes: FloatArray, counts: IntArray
) -> None:
    """Name each stratum that a shared total leaves with no site or with one, and say why."""
    remedy = f"Ask for more sites, or give {named('n')} for each stratum."
    if (covered := strata.area == 0).any():
        warn(
            f"No sites go to {strata.titles(covered)}, which earlier features of other strata "
            "cover. To sample there, put the covered features first in the layer."
        )
    if (removed := (area == 0) & ~covered).any():
        warn(
            f"No sites go to {strata.titles(removed)}, where the constraints leave no "
            "eligible area."
        )
    if (steady := (sizes == 0) & (area > 0)).any():
        warn(
            f"No sites go to {strata.titles(steady)}, where {named('sd')} is zero, "
            f"{_left_out(area, steady)}. Give a value above zero."
        )
    if (small := (counts == 0) & (sizes > 0)).any():
        warn(
            f"No sites go to {strata.titles(small)}, whose share of the total rounds to zero, "
            f"{_left_out(area, small)}. {remedy}"
        )
    if (single := counts == 1).any():
        warn(
            f"Only one site goes to {'each of ' if single.sum() > 1 else ''}"
            f"{strata.titles(single)}, and one site gives no estimate of variance. {remedy}"
        )


def _from_density(request: Request, area: float) -> int:
    expected = (request.density or 0) * area
    if not 0.5 < expected <= MAX_SITES:
        hint = units_hint(request.frame, ["density"], request.density)
        raise InputError(
            f"{named('density')} gives {expected:,.3g} sites on the eligible "
            f"{area_text(area, request.frame.crs is not None)}, and must give from 1 to "
            f"{MAX_SITES:,}.",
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


def _from_mapping(mapping: Mapping[Hashable, float], name: str, strata: Strata) -> FloatArray:
    """Each stratum's value, or NaN. Keys may be text, as they are on a command line."""
    places = {text: at for at, text in enumerate(strata.names)}
    values = np.full(len(strata), np.nan)
    for key, value in mapping.items():
        if text_of(key) not in places:
            close = difflib.get_close_matches(text_of(key), places, 1)
            raise InputError(
                f"{named(name)} names {show(key)}, which is not a stratum.",
                (f"Did you mean {close[0]}? " if close else "")
                + f"The strata are: {listing(strata.names)}.",
                argument=name,
            )
        values[places[text_of(key)]] = value
    return values


def _deviations(sd: dict[Hashable, float] | str, strata: Strata) -> FloatArray:
    if isinstance(sd, dict):
        values = _from_mapping(sd, "sd", strata)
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
