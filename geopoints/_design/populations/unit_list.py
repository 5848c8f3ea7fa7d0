"""Drawing, spacing and weighting the rows of a list: features, or the candidates of a raster."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geopoints._design.lists.draw import SPATIAL_SYSTEMATIC, ListDraw, select
from geopoints._design.lists.probabilities import inclusion_probabilities
from geopoints._design.lists.spacing import ListSpacing, SpacedDraw
from geopoints._design.populations import listed
from geopoints._design.populations.listed_weights import (
    RIVALS_A_SITE,
    Rivals,
    probe_count,
    raked_weights,
)
from geopoints._design.raking import summing_to
from geopoints._design.repeats import judge_correction, warn_of_bias
from geopoints._design.request import Request
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.streams import Streams
from geopoints._progress import Report
from geopoints._wording import named

#: A unit that the repeats should choose so often has its own probability counted from them.
_OFTEN = 25


@dataclass(frozen=True)
class UnitList:
    request: Request
    spacing: ListSpacing
    #: Each unit's place on the ground, and in the space in which the sites are spread.
    placed: FloatArray
    space: FloatArray
    #: The number of eligible units in each stratum.
    eligible: FloatArray

    def draw(
        self, chance: FloatArray, forced: IntArray, rng: np.random.Generator
    ) -> tuple[SpacedDraw, IntArray]:
        """A draw that can go on to spares, and its new base sites."""
        method, strata = self.request.method.list_method, len(self.eligible)
        counts = np.rint(np.bincount(self.spacing.stratum, chance, strata)).astype(np.int64)
        wanted = counts - self.spacing.count(forced)

        def attempt() -> tuple[tuple[SpacedDraw, IntArray], IntArray]:
            draw = ListDraw(method, self.space, chance, rng, forced, self.spacing.stratum, strata)
            run = SpacedDraw(draw, self.spacing, forced)
            base = run.take(wanted, priority=chance == 1)
            return (run, base), self.spacing.count(base)

        return listed.best_attempt(attempt, wanted)

    def weights(
        self,
        chance: FloatArray,
        nominal: FloatArray,
        sites: IntArray,
        streams: Streams,
        report: Report,
    ) -> tuple[FloatArray, int | None]:
        """The sites' weights, and the repeats that corrected them."""
        request, stratum, rng = self.request, self.spacing.stratum, streams("probes")
        rivals = self._rivals(nominal, rng) if request.min_distance else None
        repeats = listed.repeats_for(
            request,
            len(sites),
            len(nominal),
            lambda: rivals.around(rivals.rows)[0] if rivals else np.empty(0),
        )
        if request.calibrate != 0:
            self._warn_of_blocked(chance, sites)
        if repeats is None or rivals is None:
            return 1 / nominal[sites], None
        designs = [sites]
        for repeat in range(1, repeats + 1):
            # With no legacy sites, since those are to get the weights of an ordinary design.
            designs.append(self.draw(chance, sites[:0], streams("repeat", repeat))[1])
            report(repeat / (repeats + 1))
        pool, runs = np.concatenate(designs), len(designs)
        # The design is one of the runs, which makes this estimate unbiased (Fattorini 2006).
        weights = runs / np.bincount(pool)[sites]
        rare = (nominal > 0) & (nominal < 1) & (nominal * runs < _OFTEN)
        if rare[sites].any():
            probes, share = self._subsample(nominal * rare, probe_count(len(sites)), rng, even=True)
            raked, error = raked_weights(rivals, nominal, pool[rare[pool]], probes, 1 / share)
            weights[rare[sites]] = runs * raked[: rare[sites].sum()]
            judge_correction(error)
        if not request.has_prob:
            weights = summing_to(self.eligible, weights, stratum[sites])
        return np.maximum(weights, 1), repeats

    def _rivals(self, nominal: FloatArray, rng: np.random.Generator) -> Rivals:
        rows, share = self._subsample(nominal, RIVALS_A_SITE * round(nominal.sum()), rng)
        return Rivals(self.spacing, rows, nominal[rows] / share)

    def _subsample(
        self, size: FloatArray, count: int, rng: np.random.Generator, *, even: bool = False
    ) -> tuple[IntArray, FloatArray]:
        """Up to so many rows, and their probabilities. With `even`, half ignore the size."""
        if even:
            size = size / size.sum() + (size > 0) / np.count_nonzero(size)
        share = inclusion_probabilities(size, count)
        rows = select(SPATIAL_SYSTEMATIC, self.placed, share, rng)
        return rows, share[rows]

    def _warn_of_blocked(self, chance: FloatArray, sites: IntArray) -> None:
        """No repeat can correct for a unit that is never chosen."""
        if not self.request.min_distance:
            return
        certain, others = sites[chance[sites] == 1], np.flatnonzero((chance > 0) & (chance < 1))
        if blocked := len(others) - len(self.spacing.clear(others, certain)):
            warn_of_bias(
                f"{blocked:,} unit(s) are too close to one that is certain to be chosen, so they "
                "never are",
                f"Lower {named('min_distance')}.",
            )
