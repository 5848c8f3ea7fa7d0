"""The sampling methods. Saved QGIS models know them by position, so add new ones at the end."""

from __future__ import annotations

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
