"""The local pivotal method (Grafström, Lundström and Schelin 2012).

Two units that are each other's nearest neighbours compete for their summed probability, until one
of them has 0 or 1. Each keeps its probability on average, so inclusion is exact however they are
paired. Such pairs share no unit, so all of them compete at once.
"""

from __future__ import annotations

import numpy as np

from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.neighbours import Pairs, kdtree

_TIE_BREAK = 1e-10  # Of the extent.
_FEW_PAIRS = 1 / 32  # Of the undecided units.


def pivotal(
    places: FloatArray, probabilities: FloatArray, stratum: IntArray, rng: np.random.Generator
) -> BoolArray:
    """Which units are chosen. The probabilities sum to a whole number in each stratum."""
    places = places - places.min(axis=0)
    places = places / (places.max() or 1) + _TIE_BREAK * rng.random(places.shape)
    if stratum[0] != stratum[-1]:  # One more axis keeps the strata apart.
        places = np.column_stack([places, 2.0 * places.shape[1] * stratum])
    chance, undecided = probabilities.copy(), np.arange(len(places))
    while True:
        undecided = undecided[(chance[undecided] > 0) & (chance[undecided] < 1)]
        # The last unit of a stratum is left with 0 or 1, but for rounding.
        undecided = undecided[np.bincount(stratum[undecided])[stratum[undecided]] > 1]
        if len(undecided) == 0:
            return chance > 0.5
        first, second = (undecided[side] for side in _pairs(places.take(undecided, axis=0), rng))
        total = chance[first] + chance[second]
        high = np.minimum(total, 1)
        low = total - high
        wins = rng.random(len(first)) * (high - low) < chance[first] - low
        chance[first], chance[second] = np.where(wins, high, low), np.where(wins, low, high)


def _pairs(places: FloatArray, rng: np.random.Generator) -> Pairs:
    rows, found = np.arange(len(places)), kdtree(places).query(places, k=2)[1]
    nearest = np.where(found[:, 0] == rows, found[:, 1], found[:, 0])
    first = np.flatnonzero((nearest[nearest] == rows) & (rows < nearest))
    if len(first) < _FEW_PAIRS * len(rows):
        # Where the gaps grow steadily, mutual pairs would take a round each. So a random half of
        # the units ask their nearest neighbours, as in the paper's second variant.
        asks = rng.random(len(rows)) < 0.5
        first = np.flatnonzero(asks & ~asks[nearest])
        first = first[np.unique(nearest[first], return_index=True)[1]]
    return first, nearest[first]
