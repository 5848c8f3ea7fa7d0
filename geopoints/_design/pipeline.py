"""The one sampling pipeline, for places in polygons, places on lines, features and cells.

Its steps are to allocate the sites to the strata, check `prob` and the legacy sites, draw, report
any shortfall, and weigh. A weight is the inverse of a site's inclusion. A minimum distance changes
inclusion in a way that has no formula, so the design is then repeated, and the weights are
calibrated on the repeats. Whatever depends on the kind of population is asked of its `Sampler`.

Each step has its own random stream, so that a change to one leaves the others' numbers alone.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from geopoints._checks import warn
from geopoints._design.allocation import allocate
from geopoints._design.calibration.repeats import (
    judge_calibration,
    most_repeats,
    planned_repeats,
    spare_weights,
)
from geopoints._design.populations import shortfall
from geopoints._design.populations.population import Population
from geopoints._design.populations.sampler import Sampler, SiteRows, SiteSet
from geopoints._design.wording import percent
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.streams import Streams
from geopoints._progress import Report, ignore_progress
from geopoints._wording import named
from geopoints.errors import InputError

#: The values of `Selection.status`.
BASE, SPARE, LEGACY = 0, 1, 2
#: The share of the eligible ground that may have no `prob` without a warning, where that share is
#: exact and where it is not. Less is rounding in the first case, and digitising in the second.
_ROUNDING, _DIGITISING = 1e-9, 1e-4


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The new base sites, then the legacy sites, and then the spares."""

    rows: SiteRows
    stratum: IntArray
    status: IntArray
    #: NaN for spares.
    weight: FloatArray
    #: More columns of the result: unit_id and incl_prob, or spare_wt.
    columns: dict[str, FloatArray | IntArray]
    #: How much of each stratum the weights represent.
    represented: FloatArray
    #: How many repeats corrected the weights, or None if they are nominal.
    repeats: int | None


def allocated(population: Population) -> IntArray:
    """The number of base and legacy sites in each stratum."""
    legacy = population.request.legacy
    stratum = population.strata_of(legacy)
    if (outside := stratum < 0).any():
        raise InputError(
            f"{named('legacy')}: {outside.sum():,} of the {len(legacy):,} sites are not in "
            f"{population.frame.label}, first the one in row {outside.argmax() + 1}.",
            f"Check their CRS, or give those as {named('existing')}, which get no weight.",
            argument="legacy",
        )
    return allocate(population, population.count(stratum))


def select(
    population: Population, counts: IntArray, streams: Streams, report: Report = ignore_progress
) -> Selection:
    """Draw and weigh one design. `counts` include the legacy sites."""
    return _Pipeline(population, counts, streams).select(report)


def select_many(
    population: Population, counts: IntArray, seed: int, nsim: int
) -> Iterator[Selection]:
    """Many draws of a design, for a trial of it. They may lack the spares."""
    if population.shares_repeats and len(population.request.legacy) == 0:
        # The runs have the realisations from 0, so the design is prepared with the next.
        return _Pipeline(population, counts, Streams(seed, nsim)).in_groups(seed, nsim)
    return (select(population, counts, Streams(seed, run)) for run in range(nsim))


class _Pipeline(Generic[SiteSet]):
    def __init__(self, population: Population, counts: IntArray, streams: Streams) -> None:
        self._population, self._request = population, population.request
        self._counts, self._streams = counts, streams
        self._sampler: Sampler[SiteSet] = population.sampler(streams)

    def select(self, report: Report) -> Selection:
        request, sampler, capacity = self._request, self._sampler, self._population.capacity
        self._check_prob()
        self._check_legacy()
        counts = self._counts * (sampler.positive > 0)
        if capacity is not None:
            counts = np.minimum(counts, capacity)
        spares = request.oversample.of(self._population.strata).astype(np.int64) * (counts > 0)
        draws = 1 + most_repeats(request, int(counts.sum()))
        sites, with_spares = sampler.draw(
            counts, spares, self._generator(), lambda done: report(done / draws)
        )
        self._report_sites(sites)
        self._report_spares(spares, self._count(sites), self._count(with_spares))
        return self._selection(sites, with_spares, *self._weigh(sites, report))

    def in_groups(self, seed: int, nsim: int) -> Iterator[Selection]:
        """Many runs, in groups in which each has the others as its repeats.

        A run so gets as many independent repeats as `sample` would give it, and its weights have
        the same distribution. One large pool for all would make them better than they will be.
        """
        sampler, first = self._sampler, self.select(ignore_progress)
        size = 1 + (first.repeats or 0)
        for start in range(0, nsim, size):
            streams = [Streams(seed, run) for run in range(start, start + size)]
            group = [sampler.repeat(own("run")) for own in streams]
            for at, sites in enumerate(group[: nsim - start]):
                if start + at:  # The draw above has given the warnings for the first run.
                    self._report_sites(sites)
                calibration = None
                if first.repeats is not None:
                    calibration = sampler.calibrate(group[at:] + group[:at], streams[at]("probes"))
                weights = calibration.weights if calibration else sampler.weights(sites)
                run = self._selection(sites, sites, weights, first.repeats)
                yield replace(run, represented=first.represented)

    def _count(self, sites: SiteSet) -> IntArray:
        return self._population.count(self._sampler.strata_of(sites))

    def _generator(self) -> np.random.Generator:
        """It differs with the given sites, or last year's seed would put new sites on the old."""
        given = np.concatenate([self._request.existing.points, self._request.legacy.points])
        return self._streams("sites", zlib.crc32((given.round(2) + 0.0).tobytes()))

    def _check_prob(self) -> None:
        population, positive, used = self._population, self._sampler.positive, self._counts > 0
        eligible, measure, is_exact = (
            population.eligible,
            population.measure,
            self._sampler.is_exact,
        )
        if (zero := used & (positive == 0) & (eligible > 0)).any():
            raise InputError(
                f"{named('prob')} is zero on all the eligible {measure} of "
                f"{population.strata.title(int(zero.argmax()))}.",
                f"Give it values there, or give {named('n')} for each stratum and none to that "
                "one.",
                argument="prob",
            )
        whole, lost = eligible[used].sum(), (eligible - positive)[used].sum()
        if lost > (_ROUNDING if is_exact else _DIGITISING) * whole:
            warn(
                f"{named('prob')} is zero or has no value on {'' if is_exact else 'about '}"
                f"{population.amounts.text(lost)}, or {percent(lost / whole)} of the eligible "
                f"{measure}. That part is never sampled, and the weights leave it out."
                + (f" It still counts for {named('density')}." if self._request.density else "")
            )

    def _check_legacy(self) -> None:
        if not (allowed := self._sampler.legacy_allowed).all():
            raise InputError(
                f"{named('legacy')}: {(~allowed).sum():,} of the {len(allowed):,} sites stand "
                f"where this design allows none, first the one in row {allowed.argmin() + 1}. No "
                "weight is right for them.",
                f"Give those as {named('existing')}, which get no weight, or relax the constraints "
                f"and {named('prob')}.",
                argument="legacy",
            )

    def _report_sites(self, sites: SiteSet) -> None:
        population, asked, got = self._population, self._counts, self._count(sites)
        on_grid = not self._request.method.exact_count
        # A grid owes no exact number, unless it got none or that many could never fit.
        owed = np.where(on_grid & (got > 0) & (self._sampler.counts == asked), 0, asked)
        shortfall.report_shortfall(population, got, owed, "sites")
        if on_grid and not owed.any():
            shortfall.report_grid_count(population, got, self._sampler.on_grid(sites), asked)

    def _report_spares(self, asked: IntArray, sites: IntArray, with_spares: IntArray) -> None:
        """A census has no unit left over, and needs none."""
        population, got, asked = self._population, with_spares - sites, asked * (sites > 0)
        left = asked if population.capacity is None else population.capacity - sites
        shortfall.report_shortfall(population, got, np.minimum(asked, left), "spares")
        if (few := (left > 0) & (got == left) & (left < asked)).any():
            units = "cells" if self._request.unit == "cell" else "units"
            warn(
                f"{named('oversample')} asks for more spares than there are {units} left in "
                f"{population.strata.titles(few)}, so all those {units} are spares."
            )

    def _weigh(self, sites: SiteSet, report: Report) -> tuple[FloatArray, int | None]:
        """The weights, and how many repeats corrected them."""
        request, sampler, streams = self._request, self._sampler, self._streams
        repeats = planned_repeats(
            request,
            sampler.sites_in_a_repeat(sites),
            lambda: sampler.crowding(sites, streams("probes")),
            sampler.affordable_repeats,
        )
        if request.min_distance and request.calibrate != 0:
            sampler.warn_of_lasting_bias(sites)
        if repeats is not None:
            designs = [sites]
            for repeat in range(1, repeats + 1):
                designs.append(sampler.repeat(streams("repeat", repeat)))
                report(repeat / (repeats + 1))
            if calibration := sampler.calibrate(designs, streams("probes")):
                judge_calibration(calibration)
                return calibration.weights, repeats
        return sampler.weights(sites), None

    def _selection(
        self, sites: SiteSet, with_spares: SiteSet, weights: FloatArray, repeats: int | None
    ) -> Selection:
        request, sampler = self._request, self._sampler
        rows, stratum = sampler.describe(with_spares), sampler.strata_of(with_spares)
        legacy, spares = len(request.legacy), len(stratum) - len(weights)
        status = np.repeat([BASE, LEGACY, SPARE], [len(weights) - legacy, legacy, spares])
        rows.native[status == LEGACY] = request.legacy.native  # They stay exactly where they were.
        columns: dict[str, FloatArray | IntArray] = {}
        if request.weighs_spares or rows.unit_id is not None:
            as_base = spare_weights(weights, sampler.nominal(sites, with_spares), stratum)
            if rows.unit_id is None:
                columns["spare_wt"] = np.append(np.full(len(weights), np.nan), as_base)
            else:
                columns["unit_id"] = rows.unit_id
                columns["incl_prob"] = np.minimum(rows.unit_size / np.append(weights, as_base), 1)
        return Selection(
            rows=rows,
            stratum=stratum,
            status=status,
            weight=np.append(weights, np.full(spares, np.nan)),
            columns=columns,
            represented=sampler.positive * (self._count(sites) > 0),
            repeats=repeats,
        )
