"""Gaussian smoothing on a mesh, at a cost that does not depend on the number of pairs.

Points are spread onto the nodes with B-splines, the nodes are blurred, and B-splines read the
result anywhere. A B-spline has the same low moments wherever the point lies, so the blur can allow
for them, and the three steps together make a Gaussian. With four nodes to a bandwidth, the error is
about 1e-4 of the kernel's peak at degree 3, and 1e-6 at degree 5.
"""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy import ndimage, sparse, special
from shapely.geometry.base import BaseGeometry

from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.cell_sets import edges

#: In bandwidths. Beyond it the kernel is less than 3e-11 of its peak.
REACH = 7
NODES_PER_BANDWIDTH = 4
MOST_NODES = 2**22
_POINTS_AT_ONCE = 2**13


class Mesh:
    def __init__(
        self, places: FloatArray, bandwidth: float, degree: int = 5, step: float | None = None
    ) -> None:
        """Nodes over the bounds of `places`. `step` is at most two thirds of the bandwidth."""
        self._degree, self._step = degree, step or bandwidth / NODES_PER_BANDWIDTH
        margin = (degree + 1) * self._step
        self._origin = places.min(axis=0) - margin
        columns, rows = np.ceil((places.max(axis=0) + margin - self._origin) / self._step)
        self._shape = int(rows), int(columns)
        # Each of the two splines adds (degree + 1) / 12 to the variance, and takes
        # (degree + 1) / 120 from the fourth cumulant. An Edgeworth term gives that back.
        sd = math.sqrt((bandwidth / self._step) ** 2 - (degree + 1) / 6)
        excess = (degree + 1) / 60 / sd**4 / 24
        t = np.arange(-math.ceil(REACH * sd), math.ceil(REACH * sd) + 1) / sd
        normal = np.exp(-(t**2) / 2) / math.sqrt(2 * math.pi)
        self._kernel = normal * (1 + excess * (t**4 - 6 * t**2 + 3)) / sd
        self._kernel_integral = special.ndtr(t) - excess * (t**3 - 3 * t) * normal

    def sums(self, points: FloatArray, weights: FloatArray) -> FloatArray:
        """The nodes of the sum of the points' kernels, per unit of area."""
        nodes = self._spread((points - self._origin) / self._step, weights / self._step**2)
        return self._blurred(nodes, self._kernel)

    def mass(self, polygon: BaseGeometry) -> FloatArray:
        """The nodes of the kernel's mass in a polygon.

        By Green's theorem, that is the integral of Φ(x - x') φ(y - y') dy' along the rings.
        """
        clockwise = shapely.segmentize(shapely.normalize(polygon), self._step)
        start, end = ((ends - self._origin) / self._step for ends in edges(clockwise))
        sloping = start[:, 1] != end[:, 1]
        start, end = start[sloping], end[sloping]
        # Between two rows the splines are polynomials, which Gauss's rule integrates exactly.
        # So the sum along a row returns to zero, and a distant islet keeps its own small mass.
        row = np.floor(np.maximum(start[:, 1], end[:, 1]))
        share = ((row - start[:, 1]) / (end - start)[:, 1]).clip(0, 1)
        cut = start + share[:, None] * (end - start)
        start, along = np.vstack([start, cut]), np.vstack([cut - start, end - cut])
        start, along = start[along[:, 1] != 0], along[along[:, 1] != 0]
        roots, weights = np.polynomial.legendre.leggauss(3)
        places = start + (roots[:, None, None] + 1) / 2 * along
        rises = self._spread(places.reshape(-1, 2), np.outer(weights / 2, along[:, 1]).ravel())
        return self._blurred(rises.cumsum(axis=1), np.diff(self._kernel_integral, prepend=0))

    def at(self, nodes: FloatArray, places: FloatArray) -> FloatArray:
        indices = ((places - self._origin) / self._step).T[::-1]
        return ndimage.map_coordinates(nodes, indices, order=self._degree, prefilter=False)

    def on_grid(self, nodes: FloatArray, x: FloatArray, y: FloatArray) -> FloatArray:
        """A row for each y, and a column for each x."""
        for values, origin in zip((x, y), self._origin, strict=True):
            first, weights = self._splines((values - origin) / self._step)
            offset, place = np.indices(weights.shape).reshape(2, -1)
            entries = weights.ravel(), (place, first[place] + offset)
            nodes = sparse.csr_array(entries, (len(values), nodes.shape[1])) @ nodes.T
        return nodes

    def _splines(self, places: FloatArray) -> tuple[IntArray, FloatArray]:
        """Along one axis, each place's first node, and the weights of that and the next ones."""
        cell = np.floor(places)
        t, weights = places - cell, np.zeros((self._degree + 1, len(places)))
        weights[0] = 1
        for degree in range(1, self._degree + 1):  # De Boor's recursion.
            passed = weights[:degree] * (t + np.arange(degree)[::-1, None]) / degree
            weights[:degree] -= passed
            weights[1 : degree + 1] += passed
        return cell.astype(np.int64) - self._degree // 2, weights

    def _spread(self, places: FloatArray, weights: FloatArray) -> FloatArray:
        nodes, width = np.zeros(math.prod(self._shape)), self._shape[1]
        span = np.arange(self._degree + 1)
        offsets = (span[:, None] * width + span)[:, :, None]
        for start in range(0, len(places), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            (column, across), (row, up) = map(self._splines, places[part].T)
            shares = (up * weights[part])[:, None] * across
            np.add.at(nodes, (offsets + (row * width + column)).ravel(), shares.ravel())
        return nodes.reshape(self._shape)

    def _blurred(self, nodes: FloatArray, along_x: FloatArray) -> FloatArray:
        # Unlike a Fourier transform, this leaves no noise where there are no points.
        nodes = ndimage.convolve1d(nodes, along_x, axis=1, mode="constant")
        return ndimage.convolve1d(nodes, self._kernel, axis=0, mode="constant")
