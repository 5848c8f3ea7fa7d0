"""GRTS on a list: the units are laid along a line, and a systematic sample is taken from it."""

from __future__ import annotations

import numpy as np

from geopoints._design.methods.finite_probabilities import CERTAIN
from geopoints._design.methods.grts import hierarchical_order
from geopoints._design.methods.halton import reversed_digits
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, minima, owners, ranks

_LEVELS = 30


def shuffled_line(places: FloatArray, stratum: IntArray, rng: np.random.Generator) -> IntArray:
    """The rows of each stratum in random order."""
    rows = rng.permutation(len(places))
    return rows[np.argsort(stratum[rows], kind="stable")]


def spatial_line(places: FloatArray, stratum: IntArray, rng: np.random.Generator) -> IntArray:
    """The rows of each stratum in an order that keeps neighbours together. Ties fall at random."""
    rows = rng.permutation(len(places))
    places, stratum = places.take(rows, axis=0), stratum[rows]
    if places.shape[1] == 1:
        return rows[np.lexsort((places[:, 0], stratum))]
    order = hierarchical_order if places.shape[1] == 2 else _halving_order
    return rows[order(places, stratum, rng)]


def _halving_order(places: FloatArray, stratum: IntArray, rng: np.random.Generator) -> IntArray:
    """The order of a shuffled tree that halves its cells along each axis in turn."""
    count = int(stratum.max()) + 1
    offsets = np.array([axis - minima(axis, stratum, count)[stratum] for axis in places.T])
    side = np.maximum(-minima(-offsets.max(axis=0), stratum, count), 1e-300)
    unit = (offsets / side[stratum] + rng.random((len(offsets), count))[:, stratum]) / 2
    axes = np.minimum(unit * 2**_LEVELS, 2**_LEVELS - 1).astype(np.int32)
    order, cell = np.arange(len(places)), stratum
    for level in reversed(range(_LEVELS)):
        for axis in rng.permutation(len(axes)):
            flipped = rng.integers(2, size=count, dtype=np.int8)
            address = 2 * cell + ((axes[axis] >> level & 1) ^ flipped[cell])
            renumbered = np.cumsum(np.bincount(address) > 0)
            cell, count = renumbered[address] - 1, int(renumbered[-1])
        if count >= len(places):
            break
        if level % 4 == 0:  # In order, the look-ups stay in the processor's cache.
            by_cell = np.argsort(cell, kind="stable")
            order, cell, axes = order[by_cell], cell[by_cell], axes.take(by_cell, axis=1)
    return order[np.argsort(cell, kind="stable")]


def systematic(
    places: FloatArray, probabilities: FloatArray, stratum: IntArray, rng: np.random.Generator
) -> BoolArray:
    """Which units of a line hold a tooth of a comb that is laid on it at random (Madow 1949)."""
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
    """
    counts = np.bincount(stratum)
    count, start = counts[stratum], rng.integers(np.maximum(counts, 1))[stratum]
    bits = np.ceil(np.log2(count)).astype(np.int64)
    place = (ranks(stratum) + start) % count
    # A site has one or two of the 2^bits marks along the line, and the even one comes first.
    low, high = (-((-at << bits) // count) for at in (place, place + 1))
    mark = np.where(high - low > 1, low + low % 2, low)
    return np.lexsort((reversed_digits(mark, 2, bits), stratum))
