"""The ground that each base site represents, and the ground that none does."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import shapely

from geopoints._checks import warn
from geopoints._design.calibration import Calibration, calibrated, nominal_weights, summing_to
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.methods.method import Sites
from geopoints._design.methods.placing import Placer
from geopoints._design.request import Request
from geopoints._design.wording import percent
from geopoints._engine.arrays import FloatArray, IntArray, owners, shares
from geopoints._engine.streams import Streams
from geopoints._progress import Report
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: Sites expected within the minimum distance of a place. So many bias an edge band by about 2%.
_CROWDED = 0.1
#: The most that the repeats may take by default, and the most that the user may ask for.
_REPEATS, _REPEATED_SITES, _REPEATED_TRIES = 50, 6_000, 200_000
_MAX_REPEATED_SITES = 20_000_000
_FEW_POOLED = 500
_NOTABLE_ERROR, _NOTABLE_UNSEEN = 0.1, 0.05


def planned_repeats(request: Request, placer: Placer) -> int | None:
    """How many repeats correct the weights, or None if they stay nominal."""
    asked, quota = request.calibrate, placer.quota
    sites = int(quota.totals.sum())
    if asked == 0 or not quota.counts.any():
        return None
    if asked is None:
        if not _is_crowded(placer):
            return None
        tries = shares(quota.totals, placer.method.success(quota.inclusion)).sum()
        repeats = min(_REPEATS, _REPEATED_SITES // sites, int(_REPEATED_TRIES / max(tries, 1)))
        if repeats < _REPEATS and (repeats + 1) * sites < _FEW_POOLED:
            _warn_of_bias(
                f"this design is so slow to draw that only {repeats} repeats correct them",
                f"Pass {keyword('calibrate', _REPEATS)} to wait for more.",
            )
        return repeats
    if request.min_distance.most == 0:
        warn(
            f"{named('calibrate')} is skipped: with no {named('min_distance')}, the weights are "
            "exact as they are."
        )
        return None
    if asked * sites > _MAX_REPEATED_SITES:
        raise InputError(
            f"{keyword('calibrate', asked)} would place over {_MAX_REPEATED_SITES:,} sites in all.",
            f"Lower it to {_MAX_REPEATED_SITES // sites:,} or less.",
            argument="calibrate",
        )
    return asked


def _is_crowded(placer: Placer) -> bool:
    """Whether, where sites are densest, the minimum distance refuses enough of them to matter."""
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
        density = np.bincount(stratum, density[other])
    return bool(rivals > 1 and density.max() * math.pi * r**2 > _CROWDED)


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
        _warn_of_bias(
            f"on {percent(calibration.unseen)} of the ground, {named('prob')} is so low that no "
            "site fell there, in the design or in its repeats",
            f"Raise the lowest values of {named('prob')}, or raise {named('calibrate')}.",
        )
    elif calibration.error > _NOTABLE_ERROR:
        _warn_of_bias(
            f"even when corrected, they misstate some of the ground by {calibration.error:.0%}",
            f"Lower {named('min_distance')}, or use fewer strata with more sites in each.",
        )


def _warn_of_bias(reason: str, remedy: str) -> None:
    warn(f"{named('min_distance')} may still bias the weights: {reason}. {remedy}")


def warn_of_zero_prob(inclusion: Inclusion, counts: IntArray) -> None:
    area = inclusion.eligible.area[counts > 0].sum()
    barren = area - inclusion.represented[counts > 0].sum()
    if barren > 1e-4 * area:  # Less is the noise of digitising.
        warn(
            f"{named('prob')} is zero on about {percent(barren / area)} of the eligible area. "
            "That ground is never sampled and the weights leave it out, but the eligible area and "
            f"{named('density')} include it."
        )
