"""Raking (Deville and Särndal 1992): scaling weights until they give the known sizes of classes.

The places are put into classes in several ways. For each way in turn, the weights in every class
are scaled so that they sum to its size, and that is repeated until they settle.

In each array of places, the first `pooled` are the sites of a design and of its repeats. The rest
are *probes*: evenly spread places that measure the sizes of the classes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray, shares

#: The most ranges that a variable is cut into, and the most values of `prob` that count as kinds.
LEVELS = 32
#: The limits on the fewest sites for a class. They are choices: small classes follow the bias
#: closely, and large ones add less noise to the weights.
SMALLEST_CLASS, _LARGE_CLASS = 30, 150
#: Raking stops after so many rounds, or when no weight changes by more than this share.
_ROUNDS, _SETTLED = 30, 2e-3


@dataclass(frozen=True)
class Calibration:
    """The corrected weights of a design, and how far they can be trusted."""

    weights: FloatArray
    #: The largest relative error, beyond chance, that the pooled sites make in a class's size.
    error: float
    #: The share of the ground whose value of `prob` none of the pooled sites has.
    unseen: float = 0.0


def class_size(pooled: int) -> int:
    """The fewest sites that a class should hold."""
    return int(np.clip(pooled / 16, SMALLEST_CLASS, _LARGE_CLASS))


def summing_to(totals: FloatArray, weights: FloatArray, group: IntArray) -> FloatArray:
    """The weights, scaled to a total in each group."""
    return weights * shares(totals, np.bincount(group, weights, len(totals)))[group]


def grouped(part: IntArray, kind: IntArray, pooled: int, least: int) -> IntArray:
    """Each kind of ground, cut into its parts. The parts with too few sites stay together."""
    cell = (part + 1) * LEVELS + kind
    sites = np.bincount(cell[:pooled], minlength=cell.max() + 1)
    group = np.where(sites[cell] >= least, cell, kind)
    return np.cumsum(np.bincount(group) > 0)[group] - 1


def graded(values: FloatArray, group: IntArray, pooled: int, least: int) -> IntArray:
    """Each group, cut into ranges of the values that hold at least so many sites.

    A range may hold fewer where it is the last, or would be lost in a large one of equal values.
    """
    values = values.astype(np.float32).astype(float)  # Equal sums may differ in their last digits.
    distinct = np.unique(values[:pooled])
    cuts = np.unique(distinct[np.linspace(0, len(distinct) - 1, LEVELS).astype(np.int64)])[1:]
    level, groups = np.searchsorted(cuts, values, side="right"), int(group.max()) + 1
    cell = group * LEVELS + level
    sites = np.bincount(cell[:pooled], minlength=groups * LEVELS).reshape(groups, LEVELS)
    begins, held, left = np.ones_like(sites), sites[:, 0], sites[:, 1:].sum(axis=1)
    for at in range(1, LEVELS):
        is_full = (held >= least) | (sites[:, at] >= least)
        begins[:, at] = is_full & (np.minimum(held, left) >= SMALLEST_CLASS)
        held, left = np.where(begins[:, at], 0, held) + sites[:, at], left - sites[:, at]
    return np.cumsum(begins)[cell] - 1


def raked(weights: FloatArray, targets: list[tuple[IntArray, FloatArray]]) -> FloatArray:
    """Iterative proportional fitting. A class that no probe fell in keeps its weights."""
    for _ in range(_ROUNDS):
        change = 0.0
        for classes, areas in targets:
            sums = np.bincount(classes, weights, len(areas))
            factor = np.where((areas > 0) & (sums > 0), shares(areas, sums), 1)
            weights = weights * factor[classes]
            change = max(change, float(np.abs(factor - 1).max()))
        if change < _SETTLED:
            break
    return weights


def class_error(weights: FloatArray, classes: IntArray, areas: FloatArray) -> float:
    """The largest relative error in the size of a class, beyond three standard errors."""
    sites = np.bincount(classes, minlength=len(areas))
    known = (sites > 0) & (areas > 0)
    error = np.abs(np.bincount(classes, weights, len(areas))[known] / areas[known] - 1)
    return float((error - 3 / np.sqrt(sites[known])).max(initial=0))
