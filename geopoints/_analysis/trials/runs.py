"""One design, prepared once and drawn many times."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geopoints._design import weights
from geopoints._design.allocation import allocate
from geopoints._design.calibration import calibrated, summing_to
from geopoints._design.design import legacy_strata, population_of
from geopoints._design.methods.method import Sites
from geopoints._design.methods.placing import Placer
from geopoints._design.populations.areas import AreaPopulation
from geopoints._design.request import Request
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.streams import Streams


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


def _unreported(fraction: float) -> None:
    """Progress is counted in runs."""


class Candidate:
    def __init__(self, request: Request) -> None:
        self.population = population = population_of(request)
        self._legacy = legacy_strata(population)
        self._counts = allocate(
            population, np.bincount(self._legacy, minlength=len(population.strata))
        )

    def runs(self, seed: int, nsim: int) -> Iterator[Run]:
        population = self.population
        if isinstance(population, AreaPopulation) and len(self._legacy) == 0:
            return self._in_polygons(population, seed, nsim)
        return (self._selected(Streams(seed, run)) for run in range(nsim))

    def _selected(self, streams: Streams) -> Run:
        """Just what `sample` does, with repeats of its own for a minimum distance."""
        population = self.population
        new = population.select(self._counts, streams, _unreported)
        base, old = ~new.spare, np.empty(0) if new.legacy_weight is None else new.legacy_weight
        unit_id = incl_prob = None
        if "unit_id" in new.columns:
            unit_id, incl_prob = (
                np.append(new.columns[name][base], new.legacy_columns.get(name, []))
                for name in ("unit_id", "incl_prob")
            )
        return Run(
            np.vstack([new.native[base], population.request.legacy.native]),
            np.append(new.stratum[base], self._legacy),
            np.append(new.weight[base], old),
            float(new.represented.sum() / population.size.sum()),
            None if unit_id is None else unit_id.astype(np.int64),
            None if incl_prob is None else incl_prob.astype(float),
        )

    def _in_polygons(self, population: AreaPopulation, seed: int, nsim: int) -> Iterator[Run]:
        """The runs come in groups, in which each has the others as its repeats.

        A run so gets as many independent repeats as `sample` would give it, and its weights have
        the same distribution. One large pool for all would make them better than they will be.
        """
        first = population.select(self._counts, Streams(seed, nsim), _unreported)
        represented = float(first.represented.sum() / population.size.sum())
        placer = population.placer_for(self._counts, Streams(seed, nsim))
        # Spares are placed after the base sites, and do not move them.
        quota = replace(placer.quota, spares=np.zeros_like(placer.quota.spares))
        placer, size = replace(placer, quota=quota), 1 + (first.repeats or 0)
        for start in range(0, nsim, size):
            streams = [Streams(seed, run) for run in range(start, start + size)]
            group = [placer.draw(each("run"), _unreported) for each in streams]
            bases = [base for base, _ in group]
            for at, (base, spares) in enumerate(group[: nsim - start]):
                if start + at:  # The trial draw above has spoken for the first run.
                    population.report_counts(placer, self._counts, base, spares)
                if first.repeats is None or len(base.points) == 0:
                    weight = weights.site_weights(placer, base, None, streams[at], _unreported)
                else:
                    weight = _corrected(placer, bases[at:] + bases[:at], streams[at])
                native = population.frame.to_native(base.points)
                yield Run(native, base.stratum, weight, represented)


def _corrected(placer: Placer, designs: list[Sites], streams: Streams) -> FloatArray:
    """The first design's weights on the ground."""
    inclusion, base = placer.quota.inclusion, designs[0]
    weight = calibrated(inclusion, designs, placer.min_distance, streams("probes")).weights
    eligible = inclusion.eligible
    ground = eligible.strata.ground
    weight = weight * ground.scale(base.points)
    if inclusion.field is not None or not ground.matters:
        return weight
    return summing_to(eligible.area * ground.mean_scale(eligible.polygons), weight, base.stratum)
