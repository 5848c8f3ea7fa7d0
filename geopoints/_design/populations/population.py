"""The seam between a design and its frame."""

from __future__ import annotations

import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from geopoints._design.request import Request
from geopoints._design.shortfall import fall_short, place_of
from geopoints._design.strata import Strata
from geopoints._design.wording import Amounts, Measure, listing
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray
from geopoints._engine.streams import Streams
from geopoints._progress import Report


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The new sites: base sites and then spares, each in order of stratum and of use."""

    #: In the frame's CRS. For a whole polygon or line, a point in it.
    native: FloatArray
    stratum: IntArray
    spare: BoolArray
    #: NaN for spares.
    weight: FloatArray
    #: For places drawn with `prob`: what a base site would weigh in the place of each spare.
    spare_weight: FloatArray | None = None
    #: How much of each stratum the weights represent, those of legacy sites included.
    represented: FloatArray
    #: The rows that `keep` copies from. By default, the features that hold the sites.
    feature: IntArray | None = None
    #: More columns of the result, such as unit_id and incl_prob.
    columns: dict[str, FloatArray | IntArray] = field(default_factory=dict)
    #: Each site's shape, where it is a whole polygon or line.
    geometry: ShapeArray | None = None
    #: How many repeats corrected the weights, or None if they are nominal.
    repeats: int | None = None
    #: The same for the legacy sites, in their own order.
    legacy_weight: FloatArray | None = None
    legacy_feature: IntArray | None = None
    legacy_columns: dict[str, FloatArray | IntArray] = field(default_factory=dict)
    legacy_geometry: ShapeArray | None = None


@dataclass(frozen=True)
class Outlines:
    """What a map shows of a population, in the frame's metres."""

    #: A shape for each stratum, and one for its eligible part.
    strata: ShapeArray
    eligible: ShapeArray


class Population(ABC):
    """Honours every keyword of its request, or refuses it. It never ignores one.

    Attributes
    ----------
    measure
        What sizes and weights are in: m², metres, or a count.
    size, eligible
        Each stratum's measure on the ground, and what the constraints leave of it.
    capacity
        The most sites that each stratum can give, where there is a limit.
    """

    measure: Measure
    strata: Strata
    size: FloatArray
    eligible: FloatArray
    capacity: IntArray | None = None

    def __init__(self, request: Request) -> None:
        self.request, self.frame = request, request.frame

    @property
    def amounts(self) -> Amounts:
        return Amounts(self.measure, self.frame.crs is not None)

    @property
    def allocated_by(self) -> FloatArray:
        """The sizes by which a total is shared out, and which a density multiplies."""
        return self.eligible

    @abstractmethod
    def locate(self, native: FloatArray) -> IntArray:
        """The stratum of each site, given in the frame's CRS, or -1."""

    @abstractmethod
    def select(self, counts: IntArray, streams: Streams, report: Report) -> Selection:
        """Draw the sites, and report any shortfall. `counts` include the legacy sites."""

    def overlaps(self, native: FloatArray) -> bool:
        """Whether strata share ground, as far as these sites show. Only `each` allows that."""
        return False

    def outlines(self) -> Outlines | None:
        """Without them, a map draws the features, or for cells what `locate` says of a grid."""
        return None

    def report_shortfall(self, got: IntArray, wanted: IntArray, kind: str) -> None:
        """Raise or warn if some strata lack "sites" or "spares"."""
        short = np.flatnonzero(got < wanted)
        if len(short) == 0:
            return
        at, name, size = short[0], self.strata.name, self.allocated_by[short[0]]
        some = f"Only {got[at]:,}" if got[at] else "None"
        place = place_of(self.strata, at, size, self.amounts)
        cause = f"{some} of the {wanted[at]:,} {kind} fitted in {place}."
        if len(short) > 1:
            others = [f"{name(other)} ({got[other]:,} of {wanted[other]:,})" for other in short[1:]]
            cause += f" Also short: {listing(others)}."
        count = "oversample" if kind == "spares" else self.request.count_argument
        fall_short(self.request, cause, count, has_area=bool(size))

    def generator(self, streams: Streams) -> np.random.Generator:
        """Differs with the given sites, lest last year's seed put the new sites on the old."""
        given = np.concatenate([self.request.existing.points, self.request.legacy.points])
        return streams("sites", zlib.crc32((given.round(2) + 0.0).tobytes()))
