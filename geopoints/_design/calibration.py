"""Correcting weights for a minimum distance, from repeats of the design.

The sites of all the repeats and of the design itself are pooled. Evenly spread probes stand for
the stratum, and each shares its worth among the nearest pooled sites. Where the design crowds its
sites, each gets less. No shape is assumed for the effect, and more repeats resolve it more finely.
"""

from __future__ import annotations

import math

import numpy as np

from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.methods.halton import even_points
from geopoints._design.methods.placing import Sites
from geopoints._engine.arrays import FloatArray, owners, shares
from geopoints._engine.neighbours import kdtree

_PROBES_A_SITE = 2
_FEWEST_PROBES = 2**14
_CHUNK = 2**16


def corrections(
    inclusion: Inclusion, base: Sites, repeats: list[Sites], rng: np.random.Generator
) -> FloatArray:
    """A factor for each base site's weight. In each stratum they average 1."""
    pooled = np.concatenate([sites.points for sites in (base, *repeats)])
    stratum = np.concatenate([sites.stratum for sites in (base, *repeats)])
    each = max(_PROBES_A_SITE, _FEWEST_PROBES // len(pooled))
    counts = each * np.bincount(stratum, minlength=len(base.wanted)) * (base.counts > 0)
    probes = even_points(inclusion, counts, rng)
    # A third axis holds the strata farther apart than any two places in one of them.
    region = inclusion.eligible.strata.frame.region
    reach = 2 * float(np.max(region.upper - region.lower))
    tree = kdtree(np.column_stack([pooled, 2 * reach * stratum]))
    probes = np.column_stack([probes, 2 * reach * owners(counts)])[np.isfinite(probes[:, 0])]
    sharers = list(range(1, math.isqrt(len(repeats)) + 2))
    worth = np.ones(len(base.points))  # As if a probe stood on each site: no weight is zero.
    for at in range(0, len(probes), _CHUNK):
        _, nearest = tree.query(probes[at : at + _CHUNK], sharers, distance_upper_bound=reach)
        worth += np.bincount(nearest[nearest < len(worth)], minlength=len(worth))
    return worth * shares(base.counts, np.bincount(base.stratum, worth, len(counts)))[base.stratum]
