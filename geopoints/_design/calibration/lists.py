"""Correcting the weights of sites on a list or on lines for a minimum distance, by raking.

A minimum distance makes a unit less likely to be chosen where many other sites are expected near
it, and more likely where few are. So the units are put into classes in three ways: by the sites
expected within the distance, by those of them that are expected to be accepted, and by stratum and
nominal inclusion. A large sample of *probes* measures the size of each class. The sites of the
design and of its repeats are pooled, and their weights are raked until they give those sizes.

`areas.py` does the same in polygons, with classes that suit an area.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geopoints._design.calibration.raking import (
    SMALLEST_CLASS,
    class_error,
    class_size,
    graded,
    grouped,
    raked,
)
from geopoints._design.lists.spacing import ListSpacing
from geopoints._engine.arrays import FloatArray, IntArray, shares

#: How many places of `ExpectedSites` stand for one site. It is a choice: more of them measure the
#: crowding with less noise, and take longer to search.
PLACES_A_SITE = 32


@dataclass(frozen=True)
class ExpectedSites:
    """Where sites would fall with no minimum distance, as a weighted sample of a list's rows."""

    spacing: ListSpacing
    rows: IntArray
    #: The expected number of sites that each of those rows stands for.
    sites: FloatArray

    def around(self, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """The sites expected too close to each row, and how many of them would be accepted.

        A site with c others expected too close to it is taken to be accepted once in 1 + c times.
        """
        both, own = np.append(self.rows, rows), len(self.rows)
        first, second = self.spacing.too_close(both, self.rows)
        distinct = both[first] != self.rows[second]
        first, second = first[distinct], second[distinct]
        expected = np.bincount(first, self.sites[second], len(both)).astype(float)
        accepted = np.bincount(first, (self.sites / (1 + expected[:own]))[second], len(both))
        return expected[own:], accepted[own:].astype(float)

    @property
    def crowding(self) -> float:
        """The most sites that are expected too close to any one place."""
        return float(self.around(self.rows)[0].max(initial=0))


def probe_count(sites: int) -> int:
    """How many probes measure the classes. The limits are choices, of precision against time."""
    return int(np.clip(8 * sites, 2**13, 2**20))


def raked_weights(
    expected: ExpectedSites,
    rate: FloatArray,
    pool: IntArray,
    probes: IntArray,
    probe_weights: FloatArray,
) -> tuple[FloatArray, float]:
    """The weights of the pooled sites, which together represent as much as the probes do.

    `pool` and `probes` are rows of the list, and `rate` is each row's nominal inclusion.
    Also gives the largest relative error that is left in the size of a class.
    """
    rows, pooled = np.append(pool, probes), len(pool)
    stratum, rate = expected.spacing.stratum[rows], rate[rows]
    least = class_size(pooled)
    # Crowding has about the same effect on rows whose inclusion is within a factor of two.
    rate_class = np.unique(np.rint(np.log2(rate / rate.max())), return_inverse=True)[1]
    one_kind = np.zeros_like(stratum)
    by_stratum = grouped(stratum, one_kind, pooled, SMALLEST_CLASS)
    alike = grouped(rate_class, one_kind, pooled, 2 * least)
    margins = [graded(values, alike, pooled, least) for values in expected.around(rows)]
    margins += [graded(rate, by_stratum, pooled, least)]
    targets = [
        (
            classes[:pooled],
            np.bincount(classes[pooled:], probe_weights, classes.max() + 1).astype(float),
        )
        for classes in margins
    ]
    weights = shares(np.ones(pooled), rate[:pooled])
    weights = raked(weights * probe_weights.sum() / weights.sum(), targets)
    return weights, max(class_error(weights, *target) for target in targets)
