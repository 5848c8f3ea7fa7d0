"""Pairs of points at most r apart, from an R-tree, SciPy's k-d tree or a search in strips."""

from __future__ import annotations

from typing import Any

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray, owners, radix_order
from geopoints._engine.strips import strip_pairs

INDEXES = ("auto", "rtree", "kdtree")
#: The R-tree is the default up to so many points. The index never changes a result.
_RTREE_POINTS = 20_000
#: From so many points in the plane, the search in strips is used in place of the k-d tree.
_STRIPS_PAY_FROM = 1_000
#: The entries in a node of the R-tree. It affects only the speed.
_NODE_CAPACITY = 16

Pairs = tuple[IntArray, IntArray]


def choose_index(index: str, points: float) -> str:
    """Resolve "auto" for a call that handles about so many points.

    "fastest" is strips or the k-d tree, whichever suits each search.
    """
    if index != "auto":
        return index
    return "rtree" if points <= _RTREE_POINTS else "fastest"


def close_pairs(points: FloatArray, r: float, index: str) -> Pairs:
    """Each close pair once, the lower position first."""
    planar = index == "fastest" and points.shape[1] == 2 and len(points) >= _STRIPS_PAY_FROM
    if planar and (found := strip_pairs(points, r)) is not None:
        return found
    if index != "rtree":
        pairs = kdtree(points).query_pairs(r, output_type="ndarray")
        return pairs[:, 0], pairs[:, 1]
    first, second = cross_pairs(points, points, r, index)
    once = first < second
    return first[once], second[once]


def cross_pairs(points: FloatArray, others: FloatArray, r: float, index: str) -> Pairs:
    """Positions in `points` and in `others` of the close pairs between them."""
    if len(points) == 0 or len(others) == 0:
        return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
    if index != "rtree":
        found = kdtree(points).sparse_distance_matrix(kdtree(others), r, output_type="ndarray")
        return found["i"], found["j"]
    if points.shape[1] == 1:  # The R-tree needs two axes.
        points, others = (np.pad(array, ((0, 0), (0, 1))) for array in (points, others))
    first, second = overlapping(rtree(others, others), points - r, points + r)
    gaps = points[first] - others[second]
    close = (gaps * gaps).sum(axis=1) <= r * r
    return first[close], second[close]


def spatial_order(points: FloatArray) -> IntArray:
    """Positions by the cells of a coarse grid on the first two axes, row after row."""
    cell = np.zeros(len(points), dtype=np.int64)
    for values in points.T[:2]:
        low, high = values.min(initial=np.inf), values.max(initial=-np.inf)
        if high > low:
            cell = cell * 256 + ((values - low) / (high - low) * 255).astype(np.int64)
    return radix_order(cell, 256**2)


def kdtree(points: FloatArray) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(points, balanced_tree=False, compact_nodes=False)


def rtree(lower: FloatArray, upper: FloatArray) -> Any:
    """A bulk-loaded R-tree of one or more boxes, known by their positions."""
    from rtree.index import Index, Property

    properties = Property(
        dimension=lower.shape[1],
        leaf_capacity=_NODE_CAPACITY,
        index_capacity=_NODE_CAPACITY,
        near_minimum_overlap_factor=_NODE_CAPACITY // 2,
        fill_factor=0.9,
    )
    boxes = (np.arange(len(lower)), np.ascontiguousarray(lower), np.ascontiguousarray(upper))
    return Index(boxes, properties=properties)


def overlapping(tree: Any, lower: FloatArray, upper: FloatArray) -> Pairs:
    """Positions of query boxes, and of the tree's boxes that they meet."""
    while True:
        try:
            found, counts = tree.intersection_v(*map(np.ascontiguousarray, (lower, upper)))
            return owners(counts.astype(np.int64)), found
        except TypeError:
            if int(np.__version__.partition(".")[0]) >= 2 or len(lower) > 2**27:
                raise
            # On NumPy 1, rtree 1.4 fails to grow its buffer of two results a query. Queries that
            # meet nothing make the room.
            padding = ((0, 3 * len(lower)), (0, 0))
            lower, upper = (np.pad(ends, padding, constant_values=1e300) for ends in (lower, upper))
