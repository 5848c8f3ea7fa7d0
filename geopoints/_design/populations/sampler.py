"""How a population draws and weighs its sites. `pipeline.py` takes these steps in order."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from geopoints._design.calibration.raking import Calibration
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray
from geopoints._progress import Report

#: A population's own way to hold some sites, such as points or the rows of a list.
SiteSet = TypeVar("SiteSet")


@dataclass(frozen=True)
class SiteRows:
    """Where and what some sites are."""

    #: In the frame's CRS. For a whole polygon or line, a point in it.
    native: FloatArray
    #: The rows that `keep` copies from, or -1. By default, the features that hold the sites.
    feature: IntArray | None = None
    #: Each site's shape, where it is a whole polygon or line.
    geometry: ShapeArray | None = None
    #: For features and cells: each one's id or -1, and its own size in the population's measure.
    unit_id: IntArray | None = None
    unit_size: float | FloatArray = 1.0


class Sampler(ABC, Generic[SiteSet]):
    """Serves one design. `draw` is called once, and the other methods then refer to that draw.

    Wherever `sites` are passed, they are the new base sites and then the legacy sites.

    Attributes
    ----------
    positive
        How much of each stratum is eligible and has a `prob` above zero.
    is_exact
        Whether `positive` is known exactly, as it is for a list.
    legacy_allowed
        Whether the design could have drawn each legacy site.
    counts
        The base and legacy sites that `draw` tried to place. It may leave out some that cannot fit.
    """

    positive: FloatArray
    is_exact = True
    legacy_allowed: BoolArray
    counts: IntArray

    @abstractmethod
    def draw(
        self, counts: IntArray, spares: IntArray, rng: np.random.Generator, report: Report
    ) -> tuple[SiteSet, SiteSet]:
        """The sites that fit, and the same followed by the spares. `counts` include legacy sites.

        New sites are in order of stratum and of use. A stratum with no sites gets no spares.
        """

    @abstractmethod
    def strata_of(self, sites: SiteSet) -> IntArray: ...

    @abstractmethod
    def describe(self, sites: SiteSet) -> SiteRows: ...

    def on_grid(self, sites: SiteSet) -> IntArray:
        """For a grid: the sites that each stratum had, before a minimum distance removed any."""
        return self.counts

    @abstractmethod
    def nominal(self, sites: SiteSet, places: SiteSet) -> FloatArray:
        """The inverse of the inclusion at some places, if no minimum distance changes it."""

    def weights(self, sites: SiteSet) -> FloatArray:
        """The sites' weights, where they are not calibrated."""
        return self.nominal(sites, sites)

    def sites_in_a_repeat(self, sites: SiteSet) -> int:
        """How many sites a repeat places, or 0 if a minimum distance cannot move them."""
        count = len(self.strata_of(sites))
        return count if count > 1 else 0

    @abstractmethod
    def crowding(self, sites: SiteSet, rng: np.random.Generator) -> float:
        """The sites expected within the minimum distance of a place, where they are densest."""

    @abstractmethod
    def affordable_repeats(self) -> float:
        """How many repeats there is time for, unless the user asks for more."""

    @abstractmethod
    def repeat(self, rng: np.random.Generator) -> SiteSet:
        """Another draw, with no spares. Random sites take the place of any legacy sites."""

    @abstractmethod
    def calibrate(self, designs: list[SiteSet], rng: np.random.Generator) -> Calibration | None:
        """The weights of the first design, given its repeats. None if they need no correction."""

    def warn_of_lasting_bias(self, sites: SiteSet) -> None:
        """Warn of any effect of the minimum distance that no repeats can correct."""
