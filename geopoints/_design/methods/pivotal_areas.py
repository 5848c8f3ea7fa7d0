"""The local pivotal method (Grafström, Lundström and Schelin 2012)."""

from __future__ import annotations

import numpy as np

from geopoints._design.methods.method import EVERY_POPULATION, Queue, Quota, SamplingMethod


def _queue(quota: Quota, rng: np.random.Generator) -> Queue:
    raise NotImplementedError("The local pivotal method in polygons awaits the finite selection.")


LPM = SamplingMethod(
    name="lpm",
    title="The local pivotal method",
    queue=_queue,
    bytes_a_site=2000,
    takes_legacy=True,
    takes_spread=True,
    populations=EVERY_POPULATION,
    balanced_order=True,
)
