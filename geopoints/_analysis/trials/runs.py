"""One design, prepared once and drawn many times."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from geopoints._design.design import population_of
from geopoints._design.pipeline import SPARE, allocated, select_many
from geopoints._design.request import Request
from geopoints._engine.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Run:
    """The base and legacy sites of one draw."""

    native: FloatArray
    stratum: IntArray
    weight: FloatArray
    #: The share of the frame that the weights represent.
    represented: float
    #: For features and cells.
    unit_id: IntArray | None = None
    incl_prob: FloatArray | None = None


class Candidate:
    def __init__(self, request: Request) -> None:
        self.population = population_of(request)
        self._counts = allocated(self.population)

    def runs(self, seed: int, nsim: int) -> Iterator[Run]:
        for new in select_many(self.population, self._counts, seed, nsim):
            used, ids = new.status != SPARE, new.rows.unit_id
            yield Run(
                new.rows.native[used],
                new.stratum[used],
                new.weight[used],
                float(new.represented.sum() / self.population.size.sum()),
                None if ids is None else ids[used],
                None if ids is None else new.columns["incl_prob"][used].astype(float),
            )
