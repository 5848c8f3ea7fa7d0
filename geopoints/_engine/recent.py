"""Arrays that were made a moment ago, and that neighbouring tiles will ask for again."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Arrays = TypeVar("Arrays", bound=tuple[NDArray[np.generic], ...])

_MOST_BYTES, _MOST_ENTRIES = 2**23, 256


class Recent(Generic[Arrays]):
    """A cache of bounded size that threads can share. A pickled copy starts empty."""

    def __init__(self) -> None:
        self._lock, self._bytes = threading.Lock(), 0
        self._held: dict[Hashable, Arrays] = {}

    def __reduce__(self) -> tuple[type[Recent[Arrays]], tuple[()]]:
        return Recent, ()

    def get(self, key: Hashable, make: Callable[[], Arrays]) -> Arrays:
        """The arrays of a key, which the caller must not change."""
        if (arrays := self._held.get(key)) is not None:
            return arrays
        arrays = make()
        with self._lock:
            if self._held.setdefault(key, arrays) is arrays:
                self._bytes += sum(array.nbytes for array in arrays)
            while self._bytes > _MOST_BYTES or len(self._held) > _MOST_ENTRIES:
                self._bytes -= sum(array.nbytes for array in self._held.pop(next(iter(self._held))))
        return arrays
