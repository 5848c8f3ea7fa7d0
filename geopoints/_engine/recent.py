"""A small cache for the points at a tile's rim, which the neighbouring tiles ask for again."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")

_MOST_BYTES, _MOST_ENTRIES = 2**23, 256


class Recent(Generic[Value]):
    """A cache of bounded size that threads can share. A pickled copy starts empty."""

    def __init__(self, bytes_of: Callable[[Value], int]) -> None:
        self._bytes_of, self._bytes, self._lock = bytes_of, 0, threading.Lock()
        self._held: dict[Hashable, Value] = {}

    def __reduce__(self) -> tuple[type[Recent[Value]], tuple[Callable[[Value], int]]]:
        return Recent, (self._bytes_of,)

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """The value of a key, which the caller must not change."""
        if (value := self._held.get(key)) is not None:
            return value
        value = make()
        with self._lock:
            if key not in self._held:
                self._held[key] = value
                self._bytes += self._bytes_of(value)
            while self._bytes > _MOST_BYTES or len(self._held) > _MOST_ENTRIES:
                self._bytes -= self._bytes_of(self._held.pop(next(iter(self._held))))
        return value
