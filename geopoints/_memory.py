"""Refusing, before it starts, a job that cannot fit in memory."""

from __future__ import annotations

import sys
from contextlib import suppress
from pathlib import Path

from geopoints.errors import InputError

_ALWAYS_FITS = 100e6
#: Address space that threads and allocators reserve and never fill.
_RESERVED = 400e6
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def room() -> float:
    """The bytes that this process could still get, under the tightest limit that it has."""
    import psutil

    used = psutil.Process().memory_info()
    limits: list[float] = [psutil.virtual_memory().total + psutil.swap_memory().total - used.rss]
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()) - used.rss)
    if sys.platform == "linux":
        import resource

        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append(limit - taken - _RESERVED)
    return max(min(limits), 0)


def require_memory(size: float, what: str, remedy: str, argument: str | None) -> None:
    """`what`, such as "About 9,000,000 sites", would take `size` bytes at the peak."""
    if size > _ALWAYS_FITS and size > (free := room()):
        cause = (
            f"{what} need about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free."
        )
        raise InputError(cause, remedy, argument=argument)
