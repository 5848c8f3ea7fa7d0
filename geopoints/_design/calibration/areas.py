"""Correcting weights for a minimum distance, by raking (Deville and Särndal 1992).

A minimum distance moves sites from crowded ground to ground with few neighbours. So the ground is
put into classes in several ways: by stratum and `prob`, by distance to an edge, and by the sites
expected within reach. Evenly spread probes measure the area of each class. The sites of the design
and of its repeats are pooled, and their weights are scaled, class by class, until they give these
areas. The design is one of the pool like any other, so its estimate of each area is unbiased.

Places that are alike share a class wherever they are. That keeps the noise low with few repeats,
and a very large design needs none.
"""

from __future__ import annotations

import math

import numpy as np

from geopoints._design.calibration.raking import (
    LEVELS,
    SMALLEST_CLASS,
    Calibration,
    class_error,
    class_size,
    graded,
    grouped,
    raked,
    summing_to,
)
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.methods.halton import even_points
from geopoints._design.methods.method import Sites
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, owners, shares

#: The limits on the probes that measure the classes. They trade precision against time.
_FEWEST_PROBES, _MOST_PROBES, _PROBES_A_STRATUM = 2**12, 2**15, 8
_EDGE_REACH = 1.5  # In minimum distances. Farther in, an edge hardly moves inclusion.
#: The places whose surroundings are measured at once, which limits the memory.
_CHUNK = 2**13

# Sixteen places that stand for equal parts of the unit disc, on a spiral with the golden angle.
_STEPS = np.arange(16) + 0.5
_TURNS = _STEPS * math.pi * (3 - math.sqrt(5))
_DISC = np.sqrt(_STEPS / len(_STEPS))[:, None] * np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])


def nominal_weights(inclusion: Inclusion, counts: IntArray, sites: Sites) -> FloatArray:
    """The inverse of each site's inclusion density, with these counts and no minimum distance."""
    return shares(inclusion.mass, counts)[sites.stratum] / inclusion.values(sites.points)


def calibrated(
    inclusion: Inclusion, designs: list[Sites], r: FloatArray, rng: np.random.Generator
) -> Calibration:
    """The first design's weights, corrected for each stratum's minimum distance `r`."""
    counts, area = designs[0].counts, inclusion.eligible.area
    stratum = np.concatenate([sites.stratum for sites in designs])
    used = counts[stratum] > 0
    points = np.concatenate([sites.points for sites in designs])[used]
    weights = np.concatenate(
        [nominal_weights(inclusion, sites.counts, sites) for sites in designs]
    )[used]
    design = owners(np.array([len(sites.points) for sites in designs]))[used]
    stratum, pooled = stratum[used], len(points)

    probes, probe_stratum, probe_area = _probes(inclusion, counts, pooled, rng)
    places = np.concatenate([points, probes])
    margins, seen = _margins(
        inclusion, counts, r, places, np.append(stratum, probe_stratum), pooled
    )
    targets: list[tuple[IntArray, FloatArray]] = [
        (
            classes[:pooled],
            np.bincount(classes[pooled:], probe_area * seen, classes.max() + 1).astype(float),
        )
        for classes in margins
    ]
    weights = raked(weights / len(designs), targets)
    if inclusion.field is None:
        totals = np.tile(area / len(designs), len(designs))
        weights = summing_to(totals, weights, design * len(area) + stratum)
    return Calibration(
        weights[design == 0] * len(designs),
        max(class_error(weights, classes, areas) for classes, areas in targets),
        float(probe_area[~seen].sum() / probe_area.sum()) if len(probe_area) else 0.0,
    )


def _probes(
    inclusion: Inclusion, counts: IntArray, pooled: int, rng: np.random.Generator
) -> tuple[FloatArray, IntArray, FloatArray]:
    """Evenly spread places where a site may fall, their strata, and the area that each stands for.

    Under `prob`, half of them follow it, so that small and likely ground is measured too.
    """
    eligible, total = inclusion.eligible, np.clip(2 * pooled, _FEWEST_PROBES, _MOST_PROBES)
    share = (counts / counts.sum() + eligible.area / eligible.area[counts > 0].sum()) / 2
    each = np.maximum(total * share, _PROBES_A_STRATUM).astype(np.int64) * (counts > 0)
    distributions = (
        [inclusion] if inclusion.field is None else [inclusion, Inclusion(eligible, None, rng)]
    )
    probes = np.concatenate(
        [even_points(distribution, each, rng) for distribution in distributions]
    )
    stratum = np.tile(owners(each), len(distributions))
    found = np.isfinite(probes[:, 0])
    found[found] = inclusion.values(probes[found]) > 0
    probes, stratum = probes[found], stratum[found]
    density = np.sum(
        [
            shares(each, distribution.mass)[stratum] * distribution.values(probes)
            for distribution in distributions
        ],
        axis=0,
    )
    return probes, stratum, summing_to(inclusion.represented, 1 / density, stratum)


def _margins(
    inclusion: Inclusion,
    counts: IntArray,
    r: FloatArray,
    places: FloatArray,
    stratum: IntArray,
    pooled: int,
) -> tuple[list[IntArray], BoolArray]:
    """Several ways to class the places, of which the first `pooled` are sites and the rest probes.

    Also says which probes have a value of `prob` that the sites can stand for.
    """
    least = class_size(pooled)
    eligible, prob = inclusion.eligible, inclusion.values(places)
    edge = eligible.room(places, stratum, _EDGE_REACH * r.max())
    rate = shares(counts, inclusion.mass)
    own, foreign = rate[stratum] * prob, np.zeros(len(places))
    own *= (r[stratum] / r.max()) ** 2
    anywhere = inclusion.field is not None or eligible.strata.overlapping
    varied = np.flatnonzero((edge < r.max()) | anywhere)
    for start in range(0, len(varied), _CHUNK):
        at = varied[start : start + _CHUNK]
        own[at], foreign[at] = _density_around(inclusion, rate, places[at], stratum[at], r)
    gradients = [edge, own + foreign, foreign]

    kind = np.unique(prob, return_inverse=True)[1]
    if kind.max() >= LEVELS:
        gradients.append(prob)
        kind = np.zeros_like(kind)
    by_stratum = grouped(stratum, kind, pooled, SMALLEST_CLASS)
    sites = np.bincount(by_stratum[:pooled], minlength=by_stratum.max() + 1)
    # Crowding has about the same effect on strata whose densities are within a factor of two.
    rate_class = np.unique(np.rint(np.log2(rate[stratum] / rate.max())), return_inverse=True)[1]
    if np.ptp(r) > 0:
        level = np.unique(r, return_inverse=True)[1][stratum]
        rate_class = np.unique(level * (rate_class.max() + 1) + rate_class, return_inverse=True)[1]
    alike = grouped(rate_class, kind, pooled, 2 * least)
    ranges = [graded(values, alike, pooled, least) for values in gradients if np.ptp(values) > 0]
    return [*ranges, by_stratum], sites[by_stratum[pooled:]] > 0


def _density_around(
    inclusion: Inclusion, rate: FloatArray, places: FloatArray, stratum: IntArray, r: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The sites expected too close to each place, of its own stratum and of the others.

    They are given as densities in a disc of the largest minimum distance.
    """
    eligible, home = inclusion.eligible, np.repeat(stratum, len(_DISC))
    centres, disc = np.repeat(places, len(_DISC), axis=0), np.tile(_DISC, (len(places), 1))
    around = eligible.metric.moved(centres, r[home, None] * disc)
    held, (own, foreign) = eligible.holds(around, home), np.zeros((2, len(around)))
    own[held] = rate[home[held]] * inclusion.values(around[held]) * (r[home[held]] / r.max()) ** 2
    if len(rate) > 1:
        around = eligible.metric.moved(centres, r.max() * disc)
        asked = np.flatnonzero(~held | eligible.strata.overlapping | (np.ptp(r) > 0))
        at, holder = eligible.strata.holders(eligible.strata.frame.to_native(around[asked]))
        at = asked[at]
        too_close = r.max() * np.hypot(*disc[at].T) < np.maximum(r[holder], r[home[at]])
        too_close &= holder != home[at]
        too_close[too_close] = eligible.holds(around[at[too_close]], holder[too_close])
        at, holder = at[too_close], holder[too_close]
        np.add.at(foreign, at, rate[holder] * inclusion.values(around[at]))
    return own.reshape(-1, len(_DISC)).mean(axis=1), foreign.reshape(-1, len(_DISC)).mean(axis=1)
