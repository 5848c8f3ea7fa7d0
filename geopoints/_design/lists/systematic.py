"""Systematic sampling with unequal probabilities (Madow 1949).

The units are laid end to end on a line, each as long as its inclusion probability. Marks are set
one apart from a random start, and a unit is chosen if it holds a mark. On a line that keeps
neighbours together, this is GRTS.
"""

from __future__ import annotations

import numpy as np

from geopoints._design.lists.probabilities import CERTAIN
from geopoints._engine.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    owners,
    ranks,
    reversed_digits,
)


def systematic(
    places: FloatArray, probabilities: FloatArray, stratum: IntArray, rng: np.random.Generator
) -> BoolArray:
    """Which units a systematic sample chooses. The rows must be in order of stratum."""
    chosen = probabilities >= CERTAIN
    edges = np.append(0, np.cumsum(np.where(chosen, 0, probabilities)))
    ends = edges[np.searchsorted(stratum, np.arange(stratum[-1] + 2))]
    length = np.diff(ends)
    counts = np.rint(length).astype(np.int64)
    group = owners(counts)
    share = (ranks(group) + rng.random(len(counts))[group]) / counts[group]
    chosen[np.searchsorted(edges, ends[group] + share * length[group], side="right") - 1] = True
    return chosen


def order_of_use(stratum: IntArray, rng: np.random.Generator) -> IntArray:
    """For sites along a line, an order in which every beginning is spread evenly along it.

    It is the reverse hierarchical order in base 2, stretched to fit any count. It starts at a
    random site, so each site is as likely as any other to have a given turn.

    GRTS in polygons has its own order, in base 4 (`methods/grts.py`). The two give different
    sequences, so merging them would move the points of a seed.
    """
    counts = np.bincount(stratum)
    count, start = counts[stratum], rng.integers(np.maximum(counts, 1))[stratum]
    bits = np.ceil(np.log2(count)).astype(np.int64)
    place = (ranks(stratum) + start) % count
    # A site has one or two of the 2^bits marks along the line, and the even one comes first.
    low, high = (-((-at << bits) // count) for at in (place, place + 1))
    mark = np.where(high - low > 1, low + low % 2, low)
    return np.lexsort((reversed_digits(mark, 2, bits), stratum))
