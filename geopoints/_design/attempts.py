"""Drawing a small design again when its sites only just fail to fit."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from geopoints._engine.arrays import IntArray

_Result = TypeVar("_Result")

# These values are choices, which trade time against a needless shortfall. They decide how many
# random numbers a crowded design uses, so changing one would move the points of a seed.
#: The most attempts, and the most sites that all the attempts together may place.
_MOST_ATTEMPTS, _RETRIED_SITES = 8, 4_000
#: A stratum that gets less than about this share of its sites is not worth another attempt.
_NEAR_MISS = 0.75


def best_attempt(draw: Callable[[], tuple[_Result, IntArray]], wanted: IntArray) -> _Result:
    """The first draw that has all its sites, or else the fullest. `draw` also gives its counts."""
    tried = []
    for _ in range(int(np.clip(_RETRIED_SITES / max(wanted.sum(), 1), 1, _MOST_ATTEMPTS))):
        result, got = draw()
        tried.append((result, got.sum()))
        if (got >= wanted).all() or (got + 2 < _NEAR_MISS * wanted).any():
            break
    return max(tried, key=lambda attempt: attempt[1])[0]
