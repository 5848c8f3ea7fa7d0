"""What a sampling method declares. The rest of a design asks the declaration, never the name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal, Protocol

import numpy as np

from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.lists.draw import ListMethod
from geopoints._engine.arrays import FloatArray, IntArray

#: Places in polygons, places on lines, whole features, and the cells of a raster.
PopulationKind = Literal["areas", "lines", "units", "cells"]


@dataclass(frozen=True)
class Sites:
    """Points in metres. New sites are in order of stratum and then of use."""

    points: FloatArray
    stratum: IntArray
    #: How many each stratum should have had.
    wanted: IntArray

    @property
    def counts(self) -> IntArray:
        return np.bincount(self.stratum, minlength=len(self.wanted))

    def __add__(self, other: Sites) -> Sites:
        points = np.concatenate([self.points, other.points])
        return Sites(points, np.append(self.stratum, other.stratum), self.wanted + other.wanted)


@dataclass(frozen=True)
class Quota:
    """What a method is asked to draw."""

    inclusion: Inclusion
    #: The new base sites of each stratum, and its spares.
    counts: IntArray
    spares: IntArray
    #: The side of a square with the area of one site, in each stratum. Zero where there is none.
    side: FloatArray
    legacy: Sites
    #: The degrees by which a grid is turned anticlockwise.
    angle: float = 0.0
    #: Gives points of some strata their covariates, if the sites are to be spread in those.
    spread: Callable[[FloatArray, IntArray], FloatArray] | None = None

    @property
    def totals(self) -> IntArray:
        """The new base sites and the legacy sites."""
        return self.counts + self.legacy.counts

    def places(self, points: FloatArray, stratum: IntArray) -> FloatArray:
        """Points in the space in which the sites are spread."""
        if self.spread is None:
            return self.inclusion.eligible.metric.placed(points)
        return self.spread(points, stratum)


class Queue(Protocol):
    """A method's candidates: first the sites that it draws, and then their replacements."""

    #: The base sites that it has for each stratum.
    counts: IntArray
    #: How often a site may ask.
    rounds: int
    #: Whether a site keeps its turn in the order when it is refused, or else goes to the back.
    in_turn: bool
    #: Whether a site that runs out of candidates takes a random place in the space left.
    fills_gaps: bool

    def offer(self, stratum: IntArray, turn: IntArray) -> FloatArray:
        """An eligible point, or NaN, for each of these sites. They are in order of stratum."""
        ...


@dataclass(frozen=True, kw_only=True)
class SamplingMethod:
    """One way to select sites. List it in `catalog.py`."""

    name: str
    #: Its label in a dialog.
    title: str
    #: Starts one draw in polygons.
    queue: Callable[[Quota, np.random.Generator], Queue]
    #: How it draws from a list: of features, of cells, or of candidate places on lines.
    from_list: ListMethod | None = None
    #: Whether, with no `from_list`, it works on lines by taking equal steps along them.
    steps_along_lines: bool = False
    #: The peak memory that a site takes, with a minimum distance.
    bytes_a_site: int
    #: Whether it gives the very number of sites that is asked for.
    exact_count: bool = True
    takes_prob: bool = True
    takes_spares: bool = True
    takes_legacy: bool = False
    takes_spread: bool = False
    takes_angle: bool = False
    #: Whether its sites are more evenly spread than independent ones.
    balanced: bool = True
    #: Whether it is even over the plane, so that its sites near a frame's edges are left to chance.
    ignores_edges: bool = False
    #: Whether that does not hold for the edges of the frame's bounding box, which it fills exactly.
    even_over_box: bool = False
    #: Whether every stretch of its order is itself such a sample, as panels need.
    balanced_order: bool = False
    #: Whether, in polygons, it needs one map that is true to distance.
    needs_flat_map: bool = False
    #: Whether a stratum's sites are a rigid lattice, which must itself keep the minimum distance.
    rigid: bool = False
    #: The distance between neighbours of that lattice, over the side of a site's square.
    spacing: float = 1.0
    #: The share of its tries that give a site, in each stratum.
    success: Callable[[Inclusion], FloatArray] = attrgetter("success")

    def works_on(self, kind: PopulationKind) -> bool:
        on_lines = kind == "lines" and self.steps_along_lines
        return kind == "areas" or on_lines or self.from_list is not None

    @property
    def list_method(self) -> ListMethod:
        """`from_list`, for a population that has checked `works_on`."""
        assert self.from_list is not None
        return self.from_list
