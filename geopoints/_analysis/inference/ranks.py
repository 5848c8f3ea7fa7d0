"""Envelopes and the global rank test, on curves: the observed one first, then the simulated."""

from __future__ import annotations

import math

import numpy as np

from geopoints._checks import warn
from geopoints._engine.arrays import FloatArray
from geopoints._wording import keyword


def check_power(nsim: int, alpha: float, tails: int) -> None:
    """Warn where the least p-value that the simulations can give is above the level."""
    if tails / (nsim + 1) > alpha:
        warn(
            f"With {keyword('nsim', nsim)} the test can never reject at a level of {alpha:g}. Use "
            f"at least {math.ceil(tails / alpha) - 1:,} simulations."
        )


def p_values(curves: FloatArray) -> FloatArray:
    """For each curve, the share of the curves that are at least as extreme.

    A curve's rank at a distance counts from whichever end is nearer. The curve with the lower
    least rank is the more extreme, and a tie goes to the one that holds that rank at more
    distances, and so on: the extreme rank length ordering (Myllymäki and others, 2017).
    """
    ranks = np.column_stack([_middle_ranks(column) for column in curves.T])
    ranks = np.sort(np.minimum(ranks, len(curves) + 1 - ranks), axis=1)
    order = np.lexsort(ranks.T[::-1])
    differs = (np.diff(ranks[order], axis=0) != 0).any(axis=1)
    level = np.append(0, np.cumsum(differs))
    p = np.empty(len(curves))
    p[order] = np.searchsorted(level, level, side="right") / len(curves)
    return p


def _middle_ranks(values: FloatArray) -> FloatArray:
    """Ranks from 1. Equal values share the mean of theirs."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") + 1) / 2


def global_band(curves: FloatArray, p: FloatArray, alpha: float) -> FloatArray:
    """The lowest and highest values of the curves that the test would not reject."""
    kept = curves[p > alpha]
    return np.array([kept.min(axis=0), kept.max(axis=0)])


def pointwise_band(simulated: FloatArray, alpha: float) -> FloatArray:
    """The band that a true curve leaves, at any one distance, with a chance of at most alpha."""
    rank = max(math.floor(alpha * (len(simulated) + 1) / 2 + 1e-9), 1)
    return np.sort(simulated, axis=0)[[rank - 1, -rank]]
