"""The `progress` keyword: a bar, a callback or silence."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from geopoints._checks import must_be

Report = Callable[[float], object]
Progress = bool | Report | None

_QUIET_SECONDS = 1.0


def _someone_watches() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def reporting(progress: Progress, label: str) -> Iterator[Report]:
    """Give a function to call with the fraction done."""
    if callable(progress):
        yield progress
    elif progress is not None and not isinstance(progress, bool):
        raise must_be("progress", "True, False, None or a function", progress)
    elif progress or (progress is None and _someone_watches()):
        from tqdm import tqdm

        with tqdm(
            total=1.0,
            desc=label,
            delay=0 if progress else _QUIET_SECONDS,
            leave=bool(progress),
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
        ) as bar:
            yield lambda fraction: bar.update(min(fraction, 1.0) - bar.n)
    else:
        yield lambda fraction: None


def ignore_progress(fraction: float) -> None:
    """The `Report` of a step whose progress is not shown."""
