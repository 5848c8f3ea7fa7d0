"""Placing the sites of all strata together, under their minimum distances.

A method offers candidates from its `Queue`, and each is accepted if it is far enough from the sites
so far. A site that is refused asks again, and in the end takes a random place in the space that is
left. The strata take turns, so that none fills the ground along a shared boundary first.

GRTS offers the other points of the site's own stretch of the quadtree. With legacy sites it offers
points in the gaps between the sites, as the pivotal method does.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geopoints._design.attempts import best_attempt
from geopoints._design.constraints.spacing import Gaps, PlacedSites
from geopoints._design.methods.method import Queue, Quota, SamplingMethod, Sites
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, owners, ranks
from geopoints._progress import Report


@dataclass(frozen=True)
class Placer:
    """A design that can be drawn again and again."""

    method: SamplingMethod
    quota: Quota
    #: By stratum.
    min_distance: FloatArray

    def draw(self, rng: np.random.Generator, report: Report) -> tuple[Sites, Sites]:
        """The base sites and then the spares."""
        spares = self.quota.spares
        was_short = np.zeros(len(spares), dtype=bool)

        def attempt() -> tuple[tuple[_Run, Sites], IntArray]:
            """The strata that were short in an earlier attempt are filled first."""
            queue = self.method.queue(self.quota, rng)
            run = _Run(self, queue, rng, report, int((queue.counts + spares).sum()))
            base = run.place(np.zeros_like(queue.counts), queue.counts, was_short)
            was_short[base.counts < queue.counts] = True
            return (run, base), base.counts

        is_exact = self.method.exact_count
        run, base = best_attempt(attempt, self.quota.counts) if is_exact else attempt()[0]
        return base, run.place(base.wanted, spares, np.zeros_like(was_short))


class _Run:
    def __init__(
        self,
        placer: Placer,
        queue: Queue,
        rng: np.random.Generator,
        report: Report,
        total: int,
    ) -> None:
        self._queue, legacy = queue, placer.quota.legacy
        self._spacing = PlacedSites(placer.min_distance, placer.quota.inclusion.eligible.metric)
        if placer.min_distance.any():
            self._spacing.add(legacy.points, legacy.stratum)
        self._gaps = Gaps(placer.quota.inclusion, self._spacing, rng)
        self._gaps.filled += legacy.counts
        self._by_area = np.argsort(np.argsort(placer.quota.inclusion.eligible.area, kind="stable"))
        self._report, self._total, self._arrived = report, total, 0

    def place(self, first_turn: IntArray, counts: IntArray, favoured: BoolArray) -> Sites:
        """Place so many more sites in each stratum. The favoured strata are filled first."""
        self._stratum = stratum = owners(counts)
        self._rank = ranks(stratum)
        self._turn = first_turn[stratum] + self._rank
        self._points = np.full((len(stratum), 2), np.nan)
        self._arrival = np.full(len(stratum), -1)
        stage = self._stages(counts, favoured)
        for number in np.unique(stage):
            self._fill(np.flatnonzero(stage == number))
        order = np.flatnonzero(self._arrival >= 0)
        if not self._queue.in_turn:
            order = order[np.argsort(stratum[order] * self._arrived + self._arrival[order])]
        return Sites(self._points[order], stratum[order], counts)

    def _stages(self, counts: IntArray, favoured: BoolArray) -> IntArray:
        """No stratum runs far ahead of one that needs fewer sites, before that one has them all."""
        if not self._spacing.r.any():
            return np.zeros_like(self._rank)
        ends = np.unique(2 ** np.ceil(np.log2(counts[counts > 0])))
        stage = np.searchsorted(ends, self._rank, side="right")
        return np.where(favoured[self._stratum], stage - len(ends), stage)

    def _fill(self, sites: IntArray) -> None:
        queue, strata = self._queue, len(self._by_area)
        for _ in range(queue.rounds):
            sites = sites[self._gaps.has_room[self._stratum[sites]] & (self._arrival[sites] < 0)]
            if len(sites) == 0:
                return
            points = queue.offer(self._stratum[sites], self._turn[sites])
            clear = np.isfinite(points[:, 0])
            clear[clear] = self._spacing.clear(points[clear], self._stratum[sites[clear]])
            self._settle(sites[clear], points[clear])
        while queue.fills_gaps:
            sites = sites[self._gaps.has_room[self._stratum[sites]] & (self._arrival[sites] < 0)]
            if len(sites) == 0:
                return
            stratum = self._stratum[sites]
            points, found_in = self._gaps.find(np.bincount(stratum, minlength=strata))
            found = np.bincount(found_in, minlength=strata)
            self._settle(sites[ranks(stratum) < found[stratum]], points)

    def _settle(self, sites: IntArray, points: FloatArray) -> None:
        """The strata take turns, the smallest first."""
        stratum = self._stratum[sites]
        order = np.argsort(ranks(stratum) * len(self._by_area) + self._by_area[stratum])
        order = order[self._spacing.admit(points[order], stratum[order])]
        self._points[sites[order]] = points[order]
        self._arrival[sites[order]] = self._arrived + np.arange(len(order))
        self._arrived += len(order)
        self._gaps.filled += np.bincount(stratum[order], minlength=len(self._by_area))
        self._report(self._arrived / self._total)
