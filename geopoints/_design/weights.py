"""The ground that each base site represents, and the ground that none does."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import shapely

from geopoints._checks import warn
from geopoints._design.calibration import Calibration, calibrated, nominal_weights
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.methods.method import Sites
from geopoints._design.methods.placing import Placer
from geopoints._design.raking import summing_to
from geopoints._design.repeats import judge_correction, planned_repeats, spare_weights, warn_of_bias
from geopoints._design.request import Request
from geopoints._design.wording import percent
from geopoints._engine.arrays import FloatArray, IntArray, owners, shares
from geopoints._engine.streams import Streams
from geopoints._progress import Report
from geopoints._wording import named

#: The most tries that the repeats may take by default.
_REPEATED_TRIES = 200_000
_NOTABLE_UNSEEN = 0.05


def repeats_for(request: Request, placer: Placer) -> int | None:
    """How many repeats correct the weights, or None if they stay nominal."""
    quota = placer.quota

    def affordable() -> float:
        tries = shares(quota.totals, placer.method.success(quota.inclusion)).sum()
        return float(_REPEATED_TRIES / max(tries, 1))

    sites = int(quota.totals.sum()) if quota.counts.any() else 0
    return planned_repeats(request, sites, lambda: _crowding(placer), affordable)


def _crowding(placer: Placer) -> float:
    """The sites expected within the minimum distance of a place, where they are densest."""
    quota, cells = placer.quota, placer.quota.inclusion.cells
    rivals, r = quota.totals.sum(), placer.min_distance.max()
    if placer.method.rigid:
        rivals = np.count_nonzero(quota.counts)
    density = shares(quota.totals + quota.spares, quota.inclusion.mass) * cells.largest(
        cells.ceiling
    )
    strata = quota.inclusion.eligible.strata
    if strata.overlapping and r > 0:
        stratum, other = shapely.STRtree(strata.polygons).query(strata.polygons)
        density = np.bincount(stratum, density[other]).astype(float)
    return float(density.max() * math.pi * r**2) if rivals > 1 else 0.0


def site_weights(
    placer: Placer, base: Sites, repeats: int | None, streams: Streams, report: Report
) -> FloatArray:
    """The m² on the ground that each new base site represents, and then each legacy site."""
    inclusion, base = placer.quota.inclusion, base + placer.quota.legacy
    if repeats is None or len(base.points) == 0:
        weights = nominal_weights(inclusion, base)
    else:
        designs = [base]
        for repeat in range(1, repeats + 1):
            designs.append(_repeated(placer, streams("repeat", repeat)))
            report(repeat / (repeats + 1))
        calibration = calibrated(inclusion, designs, placer.min_distance, streams("probes"))
        _judge(calibration)
        weights = calibration.weights
    eligible = inclusion.eligible
    ground = eligible.strata.ground
    if not ground.matters:
        return weights
    weights = weights * ground.scale(base.points)
    if inclusion.field is not None:
        return weights
    return summing_to(eligible.area * ground.mean_scale(eligible.polygons), weights, base.stratum)


def weights_of_spares(
    placer: Placer, base: Sites, weights: FloatArray, spares: Sites
) -> FloatArray:
    """What a base site would weigh in the place of each spare. `base` includes the legacy sites."""
    inclusion, both = placer.quota.inclusion, base + spares
    ground = inclusion.eligible.strata.ground
    nominal = shares(inclusion.mass, base.counts)[both.stratum] / inclusion.values(both.points)
    if ground.matters:
        nominal *= ground.scale(both.points)
    return spare_weights(weights, nominal, both.stratum)


def _repeated(placer: Placer, rng: np.random.Generator) -> Sites:
    """The design again. Legacy sites are taken for a random sample, so they too are drawn again."""
    quota, legacy = placer.quota, placer.quota.legacy
    if len(legacy.points):
        points = quota.inclusion.draw(legacy.counts, rng)
        found = np.isfinite(points[:, 0])
        legacy = Sites(points[found], owners(legacy.counts)[found], legacy.wanted)
    quota = replace(quota, spares=np.zeros_like(quota.spares), legacy=legacy)
    return replace(placer, quota=quota).draw(rng, lambda fraction: None)[0] + legacy


def _judge(calibration: Calibration) -> None:
    if calibration.unseen > _NOTABLE_UNSEEN:
        warn_of_bias(
            f"on {percent(calibration.unseen)} of the ground, {named('prob')} is so low that no "
            "site fell there, in the design or in its repeats",
            f"Raise the lowest values of {named('prob')}, or raise {named('calibrate')}.",
        )
    else:
        judge_correction(calibration.error)


def warn_of_zero_prob(inclusion: Inclusion, counts: IntArray) -> None:
    area = inclusion.eligible.area[counts > 0].sum()
    barren = area - inclusion.represented[counts > 0].sum()
    if barren > 1e-4 * area:  # Less is the noise of digitising.
        warn(
            f"{named('prob')} is zero on about {percent(barren / area)} of the eligible area. "
            "That ground is never sampled and the weights leave it out, but the eligible area and "
            f"{named('density')} include it."
        )
