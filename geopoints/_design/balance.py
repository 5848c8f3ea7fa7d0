"""Spatial balance: how evenly the sites' Voronoi cells share the frame's inclusion."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import chain

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from geopoints._design.lists.probabilities import inclusion_probabilities
from geopoints._design.pipeline import Selection, select
from geopoints._design.populations.population import Population
from geopoints._design.request import Request
from geopoints._engine.arrays import FloatArray, IntArray, owners, shares
from geopoints._engine.neighbours import kdtree
from geopoints._engine.streams import Streams
from geopoints._io.columns import numeric_column
from geopoints._wording import named
from geopoints.errors import InputError

_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_PROBES_A_SITE, _FEWEST_PROBES, _MOST_PROBES = 400, 100_000, 1_000_000


class Balance:
    """Measures sets of sites on a population that has no constraints.

    Voronoi areas on a flat map are exact. Anything else is summed over probes: all the units of a
    finite frame, or many random places, whose sampling variance is taken off the result.
    """

    def __init__(self, population: Population, counts: IntArray, inclusion: Request) -> None:
        """`counts` are the most sites that a set has in each stratum. `inclusion` gives `prob`."""
        self._population, self._counts, self._inclusion = population, counts, inclusion
        self._frame = population.frame

    def equal(self, points: FloatArray, weights: FloatArray | None = None) -> float:
        """From the size of each site's cell; with weights, from its size over the site's weight."""
        if len(points) == 0:
            return math.nan
        scale = 1.0 if weights is None else 1 / weights
        population, region = self._population, self._frame.region
        if population.request.unit == "place" and region.metric.is_flat and region.dimension == 2:
            return _relative_variance(voronoi_areas(points, region.polygon) * scale)
        return self._summed(points, self._probes.weight, scale)

    def stratified(self, points: FloatArray, stratum: IntArray) -> float:
        """From the sites that each cell would expect, given each stratum's count and `prob`."""
        if len(points) == 0:
            return math.nan
        probes, size = self._probes, self._probes.weight * self._prob
        counts = np.bincount(stratum, minlength=len(self._counts))
        mass = size * shares(counts, np.bincount(probes.stratum, size, len(counts)))[probes.stratum]
        if self._population.measure == "units":
            for at in np.unique(probes.stratum[mass > 1]):
                own = probes.stratum == at
                count = min(counts[at], np.count_nonzero(size[own]))
                mass[own] = inclusion_probabilities(size[own], int(count))
        return self._summed(points, mass, 1.0)

    @cached_property
    def _probes(self) -> Selection:
        population, counts = self._population, self._counts
        total = np.clip(_PROBES_A_SITE * counts.sum(), _FEWEST_PROBES, _MOST_PROBES)
        share = (counts / counts.sum() + population.size / population.size.sum()) / 2
        wanted = np.ceil(total * share).astype(np.int64) * (population.eligible > 0)
        if (capacity := population.capacity) is not None:
            wanted = capacity if population.measure == "units" else np.minimum(wanted, capacity)
        return select(population, wanted, Streams(0))

    @cached_property
    def _prob(self) -> FloatArray | float:
        frame, probes, asked = self._frame, self._probes, self._inclusion
        if asked.prob is not None:
            values = asked.prob._at(probes.rows.native, frame.crs, "prob")
        elif asked.prob_column is not None:
            table = frame.kept_attributes([asked.prob_column], [])
            rows = probes.stratum if asked.each_feature else probes.rows.feature
            if rows is None:
                rows = frame.feature_at(frame.to_metric(probes.rows.native), probes.rows.native)
            values = numeric_column(table, asked.prob_column, "prob", frame.label)[rows]  # type: ignore[arg-type]
        else:
            return 1.0
        values = np.nan_to_num(values)
        if (values < 0).any() or not values.any():
            raise InputError(
                f"{named('prob')} is negative somewhere in {frame.label}, or nowhere above zero.",
                "Give what the inclusion of the sites was proportional to.",
                argument="prob",
            )
        return values

    def _summed(self, points: FloatArray, mass: FloatArray, scale: FloatArray | float) -> float:
        probes, placed = self._probes, self._frame.region.placed
        places, cell, sharers = np.unique(points, False, True, True, axis=0)
        nearest = kdtree(placed(places)).query(placed(self._frame.to_metric(probes.rows.native)))[1]
        by_chance = 1 - probes.columns.get("incl_prob", 0.0)
        cell = cell.ravel()
        scale = scale / sharers[cell]  # Sites in one place share its cell.
        values = np.bincount(nearest, mass, len(places))[cell] * scale
        noise = np.bincount(nearest, mass**2 * by_chance, len(places))[cell] * scale**2
        if not values.any():
            return math.nan
        chance = noise.mean() * (1 - 1 / len(places)) / values.mean() ** 2
        return max(_relative_variance(values) - float(chance), 0.0)


def _relative_variance(values: FloatArray) -> float:
    return float(np.mean((values / values.mean() - 1) ** 2))


def voronoi_areas(points: FloatArray, polygon: BaseGeometry) -> FloatArray:
    """The area of the polygon that is nearest to each point."""
    from scipy.spatial import Voronoi

    lower, upper = shapely.bounds(polygon).reshape(2, 2)
    centre, extent = (lower + upper) / 2, float(np.max(upper - lower))
    # Four far corners close every cell, and are nearest to no part of the polygon.
    diagram = Voronoi(np.concatenate([points - centre, 3 * extent * _CORNERS]))
    used, cell, sharers = np.unique(diagram.point_region[: len(points)], False, True, True)
    regions = [diagram.regions[at] for at in used]
    vertices = diagram.vertices[list(chain.from_iterable(regions))] + centre
    corners = owners(np.array([len(region) for region in regions]))
    cells = shapely.convex_hull(shapely.linestrings(vertices, indices=corners))
    shapely.prepare(polygon)
    cut = ~shapely.contains_properly(polygon, cells)
    cells[cut] = shapely.intersection(cells[cut], polygon)
    return (shapely.area(cells) / sharers)[cell]  # Sites in one place share its cell.
