"""The seam between a design and its frame: what can be drawn, its measure and its strata."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from geopoints._design.constraints.clearance import Clearance
from geopoints._design.given import GivenSites
from geopoints._design.methods.catalog import methods_that
from geopoints._design.methods.method import PopulationKind
from geopoints._design.populations.sampler import Sampler
from geopoints._design.request import Request
from geopoints._design.strata import Strata
from geopoints._design.wording import Amounts, Measure
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.streams import Streams
from geopoints._frames.frame import Frame
from geopoints._io.columns import numeric_column
from geopoints._wording import keyword, named
from geopoints.errors import InputError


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
    kind, where
        What a method must work on, and the same for a message, such as "on lines".
    measure
        What sizes and weights are in: m², metres, or a count.
    size, eligible
        Each stratum's measure on the ground, and what the constraints leave of it.
    capacity
        The most sites that each stratum can give, where there is a limit.
    shares_repeats
        Whether a repeat is a whole new draw of the design, and costs as much. In a trial of the
        design, the runs then serve as each other's repeats.
    """

    kind: ClassVar[PopulationKind]
    where: ClassVar[str]
    measure: Measure
    strata: Strata
    size: FloatArray
    eligible: FloatArray
    capacity: IntArray | None = None
    shares_repeats = False

    def __init__(self, request: Request) -> None:
        method, chosen = request.method, keyword("method", request.method.name)
        if not method.works_on(self.kind):
            raise InputError(
                f"{chosen} does not work {self.where}.",
                f"Use one of the methods {methods_that(lambda other: other.works_on(self.kind))}.",
                argument="method",
            )
        if not method.takes_legacy:
            able = methods_that(lambda other: other.takes_legacy and other.works_on(self.kind))
            request.refuse(["legacy"], f"with {chosen}", f"Use one of the methods {able}.")
        self.request = self._prepared(request)
        self.frame = self.request.frame

    def _prepared(self, request: Request) -> Request:
        """Refuse the keywords that do not suit, and put the frame in the form that is needed."""
        remedy = f"To keep clear of a layer, use {named('exclude')}."
        request.refuse(["edge_distance"], self.where, remedy)
        request.refuse(["angle", "prob_max"], self.where, "Leave it out.")
        return request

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
    def sampler(self, streams: Streams) -> Sampler[Any]:
        """What draws and weighs one design."""

    def overlaps(self, native: FloatArray) -> bool:
        """Whether strata share ground, as far as these sites show. Only `each` allows that."""
        return False

    def outlines(self) -> Outlines | None:
        """Without them, a map draws the features, or for cells what `locate` says of a grid."""
        return None

    def strata_of(self, given: GivenSites) -> IntArray:
        """The stratum of each legacy or existing site, or -1."""
        return self.locate(given.native) if len(given) else np.empty(0, dtype=np.int64)

    def count(self, stratum: IntArray) -> IntArray:
        """How many of these sites each stratum has. Those with -1 are in none."""
        return np.bincount(stratum + 1, minlength=len(self.strata) + 1)[1:]

    @property
    def same_place(self) -> float:
        """How far apart two records of one place may be: a metre, or very little in plain units."""
        region = self.frame.region
        return 1.0 if self.frame.crs else 1e-6 * float(np.max(region.upper - region.lower))

    def _clearance_from(self, existing_stratum: IntArray) -> Clearance:
        """No new site can fall around an existing one, so no weight may claim that ground."""
        request = self.request
        return Clearance.of(
            self.frame,
            exclude=request.exclude,
            exclude_distances=request.exclude_distances,
            near=request.near,
            near_distance=request.near_distance,
            existing=request.existing.points,
            existing_stratum=existing_stratum,
            min_distance=request.min_distance.of(self.strata),
        )


def prob_at(request: Request, frame: Frame, native: FloatArray, feature: IntArray) -> FloatArray:
    """`prob` at places on these features. It is zero where it has no value."""
    if request.prob_column is not None:
        values = numeric_column(frame.features, request.prob_column, "prob", frame.label)[feature]
    elif request.prob is not None:
        frame.meet_crs(getattr(request.prob, "crs", None), "prob")
        values = request.prob._at(native, frame.crs, "prob")
    else:
        return np.ones(len(feature))
    if (wrong := (values < 0) | np.isinf(values)).any():
        x, y = native[wrong.argmax()]
        raise InputError(
            f"{named('prob')} is {values[wrong][0]:g} at ({x:.8g}, {y:.8g}), but must be finite "
            "and not negative.",
            "Correct it there.",
            argument="prob",
        )
    return np.nan_to_num(values)
