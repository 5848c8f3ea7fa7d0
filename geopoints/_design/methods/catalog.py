"""The sampling methods. Saved QGIS models know them by position, so add new ones at the end."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

from geopoints._design.methods.grids import HEXAGONAL, STRATIFIED_GRID, SYSTEMATIC
from geopoints._design.methods.halton import BAS
from geopoints._design.methods.independent import RANDOM
from geopoints._design.methods.method import SamplingMethod
from geopoints._design.methods.pool import GRTS, LPM

Method = Literal["random", "grts", "bas", "systematic", "stratified_grid", "lpm", "hexagonal"]

METHODS: dict[str, SamplingMethod] = {
    method.name: method
    for method in (RANDOM, GRTS, BAS, SYSTEMATIC, STRATIFIED_GRID, LPM, HEXAGONAL)
}


def methods_that(test: Callable[[SamplingMethod], bool]) -> str:
    """The names of the methods that pass a test, for a message."""
    return ", ".join(name for name, method in METHODS.items() if test(method))
