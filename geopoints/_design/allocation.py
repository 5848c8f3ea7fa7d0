"""How many sites each stratum gets."""

from __future__ import annotations

import difflib
from typing import Any

import numpy as np

from geopoints._checks import show, warn
from geopoints._design.request import MAX_SITES, Request
from geopoints._design.strata import Strata
from geopoints._design.wording import area_text, listing, text_of
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._io.columns import numeric_column
from geopoints.errors import InputError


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
        counts = _from_column(request.n, strata)
    elif isinstance(request.n, dict):
        given = _from_mapping(request.n, "n", strata)
        if np.isnan(given).any():
            warn(
                f"n leaves out {_named(strata, np.isnan(given))}, which get no sites. Give them 0 "
                "if that is meant."
            )
        counts = np.nan_to_num(given).astype(np.int64)
    else:
        counts = _shared_out(request, strata, area)
    if (total := (counts + request.oversample * (counts > 0)).sum()) > MAX_SITES:
        raise InputError(
            f"n and oversample come to {total:,} sites, and the limit is {MAX_SITES:,}."
        )
    return counts


def _shared_out(request: Request, strata: Strata, area: FloatArray) -> IntArray:
    if not area.any():
        area = strata.area  # Nothing will fit, which the shortfall explains.
    total = request.n if request.density is None else _from_density(request, area.sum())
    sizes = np.sign(area) if request.allocation == "equal" else area
    if request.allocation == "neyman":
        sizes = area * _deviations(request.sd, strata)
        if not sizes.any():
            raise InputError("sd is zero in every stratum with room. Give some above zero.")
    counts = largest_remainders(total, sizes)
    if total and (missed := (counts == 0) & (strata.area > 0)).any():
        warn(
            f"No sites go to {_named(strata, missed)}, too small a share of the eligible area. "
            "The weights leave them out. Ask for more sites, or give n for each stratum."
        )
    return counts


def _from_density(request: Request, area: float) -> int:
    expected = (request.density or 0) * area
    if not 0.5 < expected <= MAX_SITES:
        raise InputError(
            f"density gives {expected:,.3g} sites on the eligible "
            f"{area_text(area, request.frame.crs is not None)}, and must give from 1 to "
            f'{MAX_SITES:,}. A plain number is sites per m²: write a unit, as in "2/km2".'
        )
    return round(expected)


def _from_column(column: str, strata: Strata) -> IntArray:
    frame = strata.frame
    values = np.nan_to_num(numeric_column(frame.features, column, "n", frame.label))
    if (wrong := (values % 1 != 0) | (values > MAX_SITES)).any():
        raise InputError(
            f"n: the column {column} has {values[wrong][0]:g} in feature {wrong.argmax() + 1}, "
            f"but must hold whole numbers up to {MAX_SITES:,}."
        )
    return values.astype(np.int64)


def _from_mapping(mapping: dict[Any, float], name: str, strata: Strata) -> FloatArray:
    """Each stratum's value, or NaN. Keys may be text, as they are on a command line."""
    places = {text: at for at, text in enumerate(strata.names)}
    values = np.full(len(strata), np.nan)
    for key, value in mapping.items():
        if text_of(key) not in places:
            close = difflib.get_close_matches(text_of(key), places, 1)
            raise InputError(
                f"{name} names {show(key)}, which is not a stratum. "
                + (f"Did you mean {close[0]}? " if close else "")
                + f"The strata are: {listing(strata.names)}."
            )
        values[places[text_of(key)]] = value
    return values


def _deviations(sd: Any, strata: Strata) -> FloatArray:
    if isinstance(sd, dict):
        values = _from_mapping(sd, "sd", strata)
    else:
        given = numeric_column(strata.frame.features, sd, "sd", strata.frame.label)
        known, values = ~np.isnan(given), np.full(len(strata), np.nan)
        values[strata.of_feature[known]] = given[known]
        if (mixed := known & (values[strata.of_feature] != given)).any():
            raise InputError(
                f"sd: the column {sd} varies within {strata.title(strata.of_feature[mixed][0])}. "
                "It must hold one standard deviation for each stratum."
            )
    if np.isnan(values).any():
        raise InputError(f"sd has no value for {_named(strata, np.isnan(values))}. Give one each.")
    return values


def _named(strata: Strata, chosen: Any) -> str:
    return "the strata " + listing([strata.names[at] for at in np.flatnonzero(chosen)])
