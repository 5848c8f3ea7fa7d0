"""Independent sites. Under a minimum distance, this is simple sequential inhibition."""

from __future__ import annotations

import numpy as np

from geopoints._design.lists.draw import RANDOM_SYSTEMATIC
from geopoints._design.methods.method import Quota, SamplingMethod
from geopoints._engine.arrays import FloatArray, IntArray


class _NoCandidates:
    """Every site takes a random place in the space left."""

    rounds, in_turn, fills_gaps = 0, False, True

    def __init__(self, quota: Quota, rng: np.random.Generator) -> None:
        self.counts = quota.counts

    def offer(self, stratum: IntArray, turn: IntArray) -> FloatArray:
        return np.full((len(stratum), 2), np.nan)


RANDOM = SamplingMethod(
    name="random",
    title="Independent random sites",
    queue=_NoCandidates,
    from_list=RANDOM_SYSTEMATIC,
    bytes_a_site=650,
    takes_legacy=True,
    balanced=False,
    balanced_order=True,
)
