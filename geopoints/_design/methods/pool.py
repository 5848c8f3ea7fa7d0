"""Methods that choose among a pool of evenly spread points, as if it were a list of units.

Each point of the pool has exactly a site's distribution and the same chance, so inclusion is exact.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from geopoints._design.lists.draw import SPATIAL_SYSTEMATIC, ListDraw, ListMethod
from geopoints._design.lists.orders import hierarchical_order, spatial_line
from geopoints._design.lists.pivotal import pivotal
from geopoints._design.methods.grts import GrtsQueue, pool_bits
from geopoints._design.methods.halton import even_points
from geopoints._design.methods.method import Queue, Quota, SamplingMethod
from geopoints._engine.arrays import FloatArray, IntArray, owners, ranks, shares

#: The tries that a pool may cost. It is a choice: a finer pool spreads the sites more evenly.
_POOL_TRIES = 2**17


class PoolQueue:
    """The chosen points in their order of use, and then points that fill the gaps between them.

    A legacy site takes the place of the points around it.
    """

    rounds, in_turn, fills_gaps = 16, False, True

    def __init__(self, quota: Quota, rng: np.random.Generator, *, method: ListMethod) -> None:
        self.counts, totals, legacy = quota.counts, quota.totals, quota.legacy
        sizes = totals << pool_bits(quota, _POOL_TRIES)[1]
        pool = even_points(quota.inclusion, sizes, rng)
        found = np.isfinite(pool[:, 0])
        pool, stratum = pool[found], owners(sizes)[found]
        chance = np.minimum(shares(totals, np.bincount(stratum, minlength=len(totals))), 1)
        self._points = np.concatenate([pool, legacy.points])
        self._stratum = np.append(stratum, legacy.stratum)
        self._draw = ListDraw(
            method,
            quota.places(self._points, self._stratum),
            np.append(chance[stratum], np.zeros(len(legacy.stratum))),
            rng,
            np.arange(len(pool), len(self._points)),
            self._stratum,
            len(totals),
        )
        self._waiting = self._draw.base

    def offer(self, stratum: IntArray, turn: IntArray) -> FloatArray:
        tally = partial(np.bincount, minlength=len(self.counts))
        rows, needed = self._waiting, tally(stratum)
        while len(more := self._draw.more(tally(self._stratum[rows]) < needed)):
            rows = np.append(rows, more)
        rows = rows[np.argsort(self._stratum[rows], kind="stable")]
        holder = self._stratum[rows]
        given = ranks(holder) < needed[holder]
        points = np.full((len(stratum), 2), np.nan)
        points[ranks(stratum) < tally(holder)[stratum]] = self._points[rows[given]]
        self._waiting = rows[~given]
        return points


def _grts(quota: Quota, rng: np.random.Generator) -> Queue:
    if len(quota.legacy.points):
        return PoolQueue(quota, rng, method=SPATIAL_SYSTEMATIC)
    # A quadtree on the world map would have long, thin cells near the poles.
    on_map = quota.inclusion.eligible.metric.is_flat
    return GrtsQueue(quota, rng, hierarchical_order if on_map else spatial_line)


_from_pool = partial(SamplingMethod, takes_legacy=True, balanced_order=True)
_PIVOTAL = ListMethod(spatial_line, pivotal)
GRTS = _from_pool(
    name="grts",
    title="Generalised random-tessellation stratified sampling",
    queue=_grts,
    from_list=SPATIAL_SYSTEMATIC,
    bytes_a_site=1000,
)
LPM = _from_pool(
    name="lpm",
    title="The local pivotal method",
    queue=partial(PoolQueue, method=_PIVOTAL),
    from_list=_PIVOTAL,
    bytes_a_site=2000,
    takes_spread=True,
)
