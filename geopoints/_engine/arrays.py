"""Array types, and idioms for arrays that hold the members of many groups at once.

The idioms return 64-bit integers, since callers multiply them to make keys. NumPy 1's default
integer on Windows has 32 bits, and the product of two indices then overflows from 46,341.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
#: Shapely geometries.
ShapeArray = NDArray[np.object_]


def owners(counts: IntArray) -> IntArray:
    """For groups of the given sizes laid end to end, each member's group."""
    return np.repeat(np.arange(len(counts), dtype=np.int64), counts)


def ranges(starts: IntArray, stops: IntArray) -> IntArray:
    """The integers of all the half-open ranges, end to end."""
    lengths = stops - starts
    offsets = np.repeat(stops - np.cumsum(lengths, dtype=np.int64), lengths)
    return np.arange(len(offsets)) + offsets


def starts(counts: IntArray) -> IntArray:
    """Where each group begins, for groups of these sizes laid end to end."""
    return np.cumsum(counts, dtype=np.int64) - counts


def ranks(group: IntArray) -> IntArray:
    """Each member's place in its group, from 0. The groups must be in order.

    >>> ranks(np.array([0, 0, 2, 2, 2])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.arange(len(group)) - starts(np.bincount(group))[group]


def minima(values: FloatArray, group: IntArray, count: int) -> FloatArray:
    """Each group's lowest value, or infinity."""
    lowest = np.full(count, np.inf)
    np.minimum.at(lowest, group, values)
    return lowest


def shares(part: FloatArray | IntArray, whole: FloatArray | IntArray) -> FloatArray:
    """A quotient that is zero where the whole is."""
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)


def radix_order(keys: IntArray, limit: int) -> IntArray:
    """The stable order of integers from 0 to below `limit`.

    NumPy sorts 16-bit digits in linear time, and wider ones slowly on some processors.

    >>> radix_order(np.array([70_000, 5, 65_536, 5]), 10**5).tolist()
    [1, 3, 2, 0]
    """
    shifts = range(0, max(limit - 1, 1).bit_length(), 16)
    return np.lexsort([(keys >> shift).astype(np.uint16) for shift in shifts])


def reversed_digits(numbers: IntArray, base: int, digits: int | IntArray) -> IntArray:
    """Numbers of so many digits, read backwards.

    >>> reversed_digits(np.arange(4), 2, 2)
    array([0, 2, 1, 3])
    """
    result = np.zeros_like(numbers)
    for place in range(np.max(digits, initial=0)):
        numbers, digit = np.divmod(numbers, base)
        result = np.where(place < digits, result * base + digit, result)
    return result
