"""Refusing, before it starts, a job that cannot fit in memory."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from geopoints.errors import InputError

_ALWAYS_FITS = 100e6
#: Address space that threads and allocators reserve and never fill.
_RESERVED = 400e6
_PROCESS = Path("/proc/self")


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's control group and of those above it, on Linux.

    Containers, batch systems and systemd set them. Version 1 has a tree of groups for each
    resource, and version 2 has one tree for all, which names no resource.
    """
    try:
        groups, mounts = (
            os.fsdecode((_PROCESS / name).read_bytes()).splitlines()
            for name in ("cgroup", "mountinfo")
        )
    except OSError:
        return
    for _, resources, group in (line.split(":", 2) for line in groups):
        if resources and "memory" not in resources.split(","):
            continue
        kind, file = ("cgroup", "memory.limit_in_bytes") if resources else ("cgroup2", "memory.max")
        for mount in (line for line in mounts if f" - {kind} " in line):
            # A container sees only the part of the tree from `root` down, mounted at `folder`.
            root, folder = mount.split()[3:5]
            own = PurePosixPath(group)
            below = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
            for level in (below, *below.parents):
                with suppress(OSError, ValueError):  # No limit is written as "max".
                    yield int(Path(folder, level, file).read_text())


def room() -> float:
    """The bytes that this process could still get, under the tightest limit that it has."""
    import psutil

    used, total = psutil.Process().memory_info(), psutil.virtual_memory().total
    with suppress(RuntimeError, OSError):  # On Windows, the performance counters may be off.
        total += psutil.swap_memory().total
    limits: list[float] = [limit - used.rss for limit in (total, *_cgroup_limits())]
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
