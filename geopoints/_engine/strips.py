"""Close pairs in the plane, found by sorting.

Points are sorted by their strip of height r, and along it. A point's neighbours that sort after it
then lie in two short runs: just ahead in its own strip, and right above it in the next.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geopoints._engine.arrays import FloatArray, IntArray, radix_order

_COLUMNS = 32  # In the width r. Runs are found by whole columns.
#: With this margin on r, and at most so many strips, rounding cannot hide a neighbour.
_MARGIN, _MOST_STRIPS = 1 + 1e-6, 2**26
_LONGEST_RUN = 2.5  # The mean run ahead, beyond which a k-d tree is faster.
_BLOCK = 2**17  # A whole tile. With smaller steps, threads queue for the interpreter.


def strip_pairs(points: FloatArray, r: float) -> tuple[IntArray, IntArray] | None:
    """Each close pair of two or more points once, the lower position first.

    It is None if the points are crowded, or if r is minute beside their extent.
    """
    if (found := _sorted_keys(points, r)) is None:
        return None
    key, order, stride = found
    some = np.arange(0, len(order), 61)
    if np.mean(np.searchsorted(key, key[some] + _COLUMNS, "right") - some - 1) > _LONGEST_RUN:
        return None
    x, y = points.take(order, axis=0).T
    firsts, seconds = [], []
    for start in range(0, len(order), _BLOCK):
        stop = min(start + _BLOCK, len(order))
        own = key[start:stop]
        ahead = _runs(key, np.arange(start + 1, stop + 1), own + _COLUMNS)
        above = _runs(key, _places(key, own + (stride - _COLUMNS)), own + (stride + _COLUMNS))
        first, second = map(np.concatenate, zip(*ahead, *above, strict=True))
        first += start
        across, up = x[first] - x[second], y[first] - y[second]
        close = np.flatnonzero(across * across + up * up <= r * r)
        first, second = order.take(first.take(close)), order.take(second.take(close))
        firsts.append(np.minimum(first, second))
        seconds.append(np.maximum(first, second))
    return np.concatenate(firsts), np.concatenate(seconds)


def _sorted_keys(points: FloatArray, r: float) -> tuple[IntArray, IntArray, int] | None:
    """The keys in order and one that ends every run; their points; and the keys in a strip."""
    (x, y), side = points.T, r * _MARGIN
    across, up = x - x.min(), y - y.min()
    width, height = float(across.max()), float(up.max())
    if not all(extent < side * _MOST_STRIPS for extent in (width, height, 1e-100)):
        return None
    # Empty columns at the end of a strip keep a run from reaching into another.
    stride = (int(width / side) + 3) * _COLUMNS
    key = np.multiply(up, 1 / side, out=up).astype(np.int64)
    key *= stride
    key += np.multiply(across, _COLUMNS / side, out=across).astype(np.int64)
    order = radix_order(key, (int(height / side) + 2) * stride)
    return np.append(key.take(order), np.iinfo(np.int64).max), order, stride


def _places(key: IntArray, wanted: IntArray) -> IntArray:
    """`np.searchsorted` for values that are in order too, which a merge does in half the time."""
    low, high = np.searchsorted(key, wanted[[0, -1]])
    merged = np.concatenate([2 * wanted, 2 * key[low:high] + 1])
    merged.sort(kind="stable")
    return np.flatnonzero(merged & 1 == 0) - np.arange(-low, len(wanted) - low)


def _runs(key: IntArray, start: IntArray, last: IntArray) -> Iterator[tuple[IntArray, IntArray]]:
    """Pair each point with the one at its `start`, and so on while their keys are up to `last`."""
    point = np.flatnonzero(key.take(start) <= last)
    other = start.take(point)
    yield point, other
    while len(point):
        other = other + 1
        going = np.flatnonzero(key.take(other) <= last.take(point))
        point, other = point.take(going), other.take(going)
        yield point, other
