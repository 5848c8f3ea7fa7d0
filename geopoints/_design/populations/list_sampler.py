"""Drawing and weighing the rows of a list: whole features, or the candidate cells of a raster.

Under a minimum distance, a unit that the repeats choose often has its inclusion probability
counted from them (Fattorini 2006). The inverse of a counted probability is unbiased only in the
limit of many repeats, which is why the count must be high. The rarer units are raked, as
`calibration/lists.py` describes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geopoints._design.attempts import best_attempt
from geopoints._design.calibration.lists import (
    PLACES_A_SITE,
    ExpectedSites,
    probe_count,
    raked_weights,
)
from geopoints._design.calibration.raking import Calibration, summing_to
from geopoints._design.calibration.repeats import warn_of_bias
from geopoints._design.lists.draw import SPATIAL_SYSTEMATIC, ListDraw, select
from geopoints._design.lists.probabilities import inclusion_probabilities
from geopoints._design.lists.spacing import ListSpacing, SpacedDraw
from geopoints._design.populations.sampler import Sampler
from geopoints._design.request import Request
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._wording import named

#: A unit that the repeats should choose so often has its own probability counted from them. It is
#: a choice: a count of 25 has a relative error of up to a fifth, and raking pools many units.
_OFTEN = 25
#: The most rows that the repeats may go through by default. It trades precision against time.
REPEATED_ROWS = 3_000_000


@dataclass(frozen=True)
class UnitList:
    spacing: ListSpacing
    #: Each unit's place on the ground, and in the space in which the sites are spread.
    placed: FloatArray
    space: FloatArray
    #: The number of eligible units in each stratum.
    eligible: FloatArray


class ListSampler(Sampler[IntArray]):
    """Sites are rows of the list. A subclass sets these attributes when it draws.

    Attributes
    ----------
    chance
        The probability with which each row is drawn.
    inclusion
        Its nominal probability of being a site. That differs where some sites did not fit, and for
        a legacy site that was added to the list.
    """

    request: Request
    units: UnitList
    chance: FloatArray
    inclusion: FloatArray

    def _base(self, forced: IntArray, rng: np.random.Generator) -> tuple[SpacedDraw, IntArray]:
        """A draw that can go on to spares, and its new base sites."""
        method, chance, spacing = self.request.method.list_method, self.chance, self.units.spacing
        strata = len(self.units.eligible)
        counts = np.rint(np.bincount(spacing.stratum, chance, strata)).astype(np.int64)
        wanted = counts - spacing.count(forced)

        def attempt() -> tuple[tuple[SpacedDraw, IntArray], IntArray]:
            draw = ListDraw(method, self.units.space, chance, rng, forced, spacing.stratum, strata)
            run = SpacedDraw(draw, spacing, forced)
            base = run.take(wanted, priority=chance == 1)
            return (run, base), spacing.count(base)

        return best_attempt(attempt, wanted)

    def strata_of(self, sites: IntArray) -> IntArray:
        return self.units.spacing.stratum[sites]

    def crowding(self, sites: IntArray, rng: np.random.Generator) -> float:
        return self._expected(rng).crowding

    def affordable_repeats(self) -> float:
        return REPEATED_ROWS / len(self.chance)

    def repeat(self, rng: np.random.Generator) -> IntArray:
        return self._base(np.empty(0, dtype=np.int64), rng)[1]

    def calibrate(self, designs: list[IntArray], rng: np.random.Generator) -> Calibration:
        sites, pool, runs = designs[0], np.concatenate(designs), len(designs)
        # The design is one of the runs, which makes this estimate unbiased.
        weights, error, nominal = runs / np.bincount(pool)[sites], 0.0, self.inclusion
        rare = (nominal > 0) & (nominal < 1) & (nominal * runs < _OFTEN)
        if rare[sites].any():
            expected, size = self._expected(rng), nominal * rare
            # Half of the probes follow the inclusion, and half ignore it.
            size = size / size.sum() + rare / np.count_nonzero(rare)
            probes, share = self._subsample(size, probe_count(len(sites)), rng)
            raked, error = raked_weights(expected, nominal, pool[rare[pool]], probes, 1 / share)
            weights[rare[sites]] = runs * raked[: rare[sites].sum()]
        if not self.request.has_prob:
            weights = summing_to(self.units.eligible, weights, self.strata_of(sites))
        return Calibration(np.maximum(weights, 1), error)

    def _expected(self, rng: np.random.Generator) -> ExpectedSites:
        nominal = self.inclusion
        rows, share = self._subsample(nominal, PLACES_A_SITE * round(nominal.sum()), rng)
        return ExpectedSites(self.units.spacing, rows, nominal[rows] / share)

    def _subsample(
        self, size: FloatArray, count: int, rng: np.random.Generator
    ) -> tuple[IntArray, FloatArray]:
        """Up to so many evenly spread rows, drawn in proportion to a size, and their chances."""
        share = inclusion_probabilities(size, count)
        rows = select(SPATIAL_SYSTEMATIC, self.units.placed, share, rng)
        return rows, share[rows]

    def warn_of_lasting_bias(self, sites: IntArray) -> None:
        """No repeat can correct for a unit that is never chosen."""
        chance = self.chance
        certain, others = sites[chance[sites] == 1], np.flatnonzero((chance > 0) & (chance < 1))
        if blocked := len(others) - len(self.units.spacing.clear(others, certain)):
            warn_of_bias(
                f"{blocked:,} unit(s) are too close to one that is certain to be chosen, so they "
                "never are",
                f"Lower {named('min_distance')}.",
            )
