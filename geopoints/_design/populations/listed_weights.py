"""Correcting the weights of sites on a list or on lines for a minimum distance.

As in polygons, the sites of the design and of its repeats are pooled and raked to the known sizes
of classes. Here the classes are by stratum, by `prob`, and by the sites expected within reach.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geopoints._design.lists.spacing import ListSpacing
from geopoints._design.raking import (
    SMALLEST_CLASS,
    class_error,
    class_size,
    graded,
    grouped,
    raked,
)
from geopoints._engine.arrays import FloatArray, IntArray, shares

#: How many rivals stand for one site.
RIVALS_A_SITE = 32


@dataclass(frozen=True)
class Rivals:
    """Rows that stand for the places where sites would fall with no minimum distance."""

    spacing: ListSpacing
    rows: IntArray
    #: The expected sites that each stands for.
    sites: FloatArray

    def around(self, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """The sites expected too close to each row; and the same less those refused themselves."""
        both = np.append(self.rows, rows)
        first, second = self.spacing.too_close(both, self.rows)
        distinct = both[first] != self.rows[second]
        first, second = first[distinct], second[distinct]
        crowding = np.bincount(first, self.sites[second], len(both)).astype(float)
        standing = np.bincount(
            first, (self.sites / (1 + crowding[: len(self.rows)]))[second], len(both)
        )
        return crowding[len(self.rows) :], standing[len(self.rows) :].astype(float)


def probe_count(sites: int) -> int:
    """Enough places to measure the classes by."""
    return int(np.clip(8 * sites, 2**13, 2**20))


def raked_weights(
    rivals: Rivals, rate: FloatArray, pool: IntArray, probes: IntArray, worth: FloatArray
) -> tuple[FloatArray, float]:
    """The weights of the pooled sites, which together stand for the `worth` of the probes.

    `rate` is each row's nominal inclusion. Also gives the largest error that is left in a class.
    """
    rows, pooled = np.append(pool, probes), len(pool)
    stratum, rate = rivals.spacing.stratum[rows], rate[rows]
    least = class_size(pooled)
    # Ground with about the same inclusion answers to crowding in the same way.
    octave = np.unique(np.rint(np.log2(rate / rate.max())), return_inverse=True)[1]
    one_kind = np.zeros_like(stratum)
    by_stratum = grouped(stratum, one_kind, pooled, SMALLEST_CLASS)
    alike = grouped(octave, one_kind, pooled, 2 * least)
    margins = [graded(values, alike, pooled, least) for values in rivals.around(rows)]
    margins += [graded(rate, by_stratum, pooled, least)]
    targets = [
        (classes[:pooled], np.bincount(classes[pooled:], worth, classes.max() + 1).astype(float))
        for classes in margins
    ]
    weights = shares(np.ones(pooled), rate[:pooled])
    weights = raked(weights * worth.sum() / weights.sum(), targets)
    return weights, max(class_error(weights, *target) for target in targets)
