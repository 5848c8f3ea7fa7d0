"""Sums of Gaussian kernels, and their mass in a window, at points and for any bandwidth.

Points that are too far apart for one mesh are halved until they fit, or are summed pair by pair.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import shapely
from scipy.special import ndtr
from shapely.geometry.base import BaseGeometry

from geopoints._analysis.smoothing.mesh import MOST_NODES, NODES_PER_BANDWIDTH, REACH, Mesh
from geopoints._analysis.summaries.pairs import BLOCK_PAIRS, blocks, pairs_within
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray
from geopoints._engine.geometry import make_points, polygons_of
from geopoints._engine.neighbours import kdtree

#: So many nodes cost about as much as making a mesh at all, or as one point on it.
_FEW_NODES, _NODES_PER_POINT = 2**15, 16
_NEAREST = 16


def peak(bandwidth: float) -> float:
    """The height of a point's kernel at the point."""
    return 1 / (2 * math.pi * bandwidth**2)


def kernel_sums(
    points: FloatArray, weights: FloatArray, bandwidth: float, *, leave_one_out: bool
) -> FloatArray:
    """At each point, the weighted sum of all the kernels, or of all but its own."""
    own = weights * peak(bandwidth)
    others, meshed = np.empty(len(points)), np.zeros(len(points), dtype=bool)
    for targets, sources in _crowds(points, bandwidth):
        mesh = Mesh(points[sources], bandwidth)
        nodes = mesh.sums(points[sources], weights[sources])
        others[targets], meshed[targets] = mesh.at(nodes, points[targets]) - own[targets], True
    # Where a point's own kernel is most of the sum, what is left of it is not accurate.
    lonely = ~meshed
    if leave_one_out:
        lonely[meshed] = others[meshed] < own[meshed]
    if lonely.any():
        others[lonely] = _pair_by_pair(points, weights, np.flatnonzero(lonely), bandwidth)
    return others if leave_one_out else others + own


def _crowds(points: FloatArray, bandwidth: float) -> Iterator[tuple[IntArray, IntArray]]:
    """Groups of points for which a mesh pays, each with all the points within its reach."""
    reach, everything = REACH * bandwidth, np.arange(len(points))
    waiting = [(everything, everything)]
    while waiting:
        targets, sources = waiting.pop()
        here, around = points[targets], points[sources]
        near = ((around >= here.min(axis=0) - reach) & (around <= here.max(axis=0) + reach)).all(1)
        sources, around = sources[near], around[near]
        if _mesh_pays(around, len(around), bandwidth):
            yield targets, sources
        elif (pairs := (len(blocks(here, around, reach)) - 1) * BLOCK_PAIRS) > 20 * len(here):
            if _nodes(around, bandwidth) < min(pairs / 4, MOST_NODES):
                yield targets, sources
            else:
                half = _first_half(here)
                waiting += [(targets[half], sources), (targets[~half], sources)]


def _pair_by_pair(
    points: FloatArray, weights: FloatArray, targets: IntArray, bandwidth: float
) -> FloatArray:
    """At the targets, the sum of the kernels of the other points."""
    tree, here, reach = kdtree(points), points[targets], REACH * bandwidth
    sums = np.zeros(len(targets))
    for block in blocks(here, points, reach):
        first, second, distance = pairs_within(here[block], tree, reach)
        terms = weights[second] * np.exp(-((distance / bandwidth) ** 2) / 2)
        terms[targets[block][first] == second] = 0
        sums[block] = np.bincount(first, terms, len(here[block]))
    # With nothing within 5 bandwidths the sum is tiny, but its logarithm still matters.
    remote = np.flatnonzero(sums < math.exp(-12.5) * weights.mean())
    distance, nearest = tree.query(here[remote], range(1, min(_NEAREST, len(points)) + 1))
    terms = weights[nearest] * np.exp(-((distance / bandwidth) ** 2) / 2)
    sums[remote] += terms.sum(axis=1, where=distance > reach)
    return sums * peak(bandwidth)


def kernel_mass(points: FloatArray, polygon: BaseGeometry, bandwidth: float) -> FloatArray:
    """The share of each point's kernel that is in the polygon which holds the points."""
    corners = shapely.bounds(polygon).reshape(2, 2)
    if shapely.get_num_coordinates(polygon) == 5 and polygon.equals(polygon.envelope):
        below, above = ndtr((corners[:, None] - points) / bandwidth)
        return np.prod(above - below, axis=1)
    if _mesh_pays(corners, len(points), bandwidth):
        mesh = Mesh(np.vstack([corners, points]), bandwidth)
        return mesh.at(mesh.mass(polygon), points)
    reach, mass, boundary = REACH * bandwidth, np.ones(len(points)), polygon.boundary
    shapely.prepare(boundary)
    near = np.flatnonzero(shapely.dwithin(boundary, make_points(points), reach))
    halves = _first_half(points[near]) if len(near) else np.zeros(0, dtype=bool)
    for half in filter(len, (near[halves], near[~halves])):
        around = shapely.box(*points[half].min(axis=0) - reach, *points[half].max(axis=0) + reach)
        mass[half] = kernel_mass(points[half], polygons_of(polygon & around), bandwidth)
    return mass


def _nodes(places: FloatArray, bandwidth: float) -> float:
    return float(np.prod(np.ptp(places, axis=0) / bandwidth * NODES_PER_BANDWIDTH + 12))


def _mesh_pays(places: FloatArray, count: int, bandwidth: float) -> bool:
    return _nodes(places, bandwidth) <= min(_FEW_NODES + _NODES_PER_POINT * count, MOST_NODES)


def _first_half(points: FloatArray) -> BoolArray:
    """Those on one side of the middle of the longer axis."""
    along = points[:, np.ptp(points, axis=0).argmax()]
    return along <= (along.min() + along.max()) / 2
