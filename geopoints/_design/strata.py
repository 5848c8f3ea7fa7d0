"""The frame, divided into strata that do not overlap."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoSeries

from geopoints._checks import warn
from geopoints._design.wording import listing, text_of
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import dissolve, polygons_of
from geopoints._frames.frame import Frame
from geopoints._geo.ground_area import GroundArea
from geopoints._io.columns import require_column
from geopoints._wording import keyword, named
from geopoints.errors import InputError

WHOLE_FRAME = "all"
_NOTABLE_OVERLAP = 1e-4  # Of the frame. Less is the noise of digitising.


class Strata:
    """
    Attributes
    ----------
    labels, names
        Each stratum's value in the `by` column, and the same as text.
    of_feature
        Each feature's stratum.
    native, polygons
        Each stratum's geometry in the frame's CRS, and in metres.
    """

    def __init__(self, frame: Frame, by: object, *, each_feature: bool = False) -> None:
        self.frame, self.divided = frame, each_feature or by is not None
        self._shares_names = each_feature and by is not None
        count = len(frame.features)
        if by is not None:
            column = _complete_column(frame, by)
            self.of_feature, self.labels = _factorised(column, by)
        else:
            self.of_feature, self.labels = np.zeros(count, dtype=np.int64), pd.Index([WHOLE_FRAME])
        if each_feature:
            self.labels = pd.Index(np.arange(1, count + 1) if by is None else column.array)
            self.of_feature = np.arange(count)
        self.names = [text_of(label) for label in self.labels]
        if len(self) == 1:
            self.native, self.polygons = (
                np.array([shape]) for shape in (frame.geometry, frame.region.polygon)
            )
        else:
            self.native = self._dissolved()
            self.polygons = in_metres(frame, self.native)
        self.area: FloatArray = shapely.area(self.polygons)

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def ground(self) -> GroundArea:
        return GroundArea.of(self.frame.projection, self.frame.region.polygon)

    @property
    def ground_area(self) -> FloatArray:
        """The areas to report. Sites are shared out and placed by `area`, which is on the map."""
        return self.area * self.ground.mean_scale(self.polygons)

    def name(self, stratum: int) -> str:
        """A name that no other stratum has."""
        name = self.names[stratum]
        return f"{name} (feature {stratum + 1})" if self._shares_names else name

    def titles(self, chosen: BoolArray) -> str:
        """How a message names one or more strata."""
        strata = np.flatnonzero(chosen).tolist()
        if len(strata) == 1:
            return self.title(strata[0])
        return f"the strata {listing([self.name(at) for at in strata])}"

    def title(self, stratum: int) -> str:
        """How a message names a stratum."""
        if self.divided:
            return f"stratum {self.name(stratum)}"
        return self.frame.label if "path" in self.frame.origin else "the frame"

    def locate(self, xy: FloatArray) -> IntArray:
        """The stratum of each point in the frame's CRS, or -1."""
        return np.append(self.of_feature, -1)[self.frame.locator.first_holder(xy)]

    def _dissolved(self) -> ShapeArray:
        pieces = first_claims(self.frame, self.of_feature)
        order = np.argsort(self.of_feature, kind="stable")
        groups = np.split(pieces[order], np.cumsum(np.bincount(self.of_feature))[:-1])
        lost = self.frame.features.geometry.to_numpy()
        share = (shapely.area(lost) - shapely.area(pieces)).sum() / self.frame.geometry.area
        if share > _NOTABLE_OVERLAP:
            warn(
                f"Strata overlap on {share:.2%} of {self.frame.label}. There, the feature that "
                "comes first counts."
            )
        return np.array([dissolve(group) for group in groups])


def first_claims(frame: Frame, group: IntArray) -> ShapeArray:
    """Each feature without what earlier features of other groups cover, in the frame's CRS."""
    shapes = frame.features.geometry.to_numpy()
    if shapely.area(shapes).sum() <= frame.geometry.area * (1 + 1e-10):
        return shapes
    later, earlier = frame.locator.tree.query(shapes, predicate="intersects")
    rivals = (earlier < later) & (group[earlier] != group[later])
    return subtract(shapes, later[rivals], shapes[earlier[rivals]])


def subtract(polygons: ShapeArray, owner: IntArray, cuts: ShapeArray) -> ShapeArray:
    """Polygons without their cuts. `owner`, in order, gives the polygon of each cut."""
    result = polygons.copy()
    for at, first, count in zip(*np.unique(owner, True, False, True), strict=True):
        cut = shapely.union_all(cuts[first : first + count])
        result[at] = polygons_of(shapely.difference(polygons[at], cut))
    return result


def in_metres(frame: Frame, polygons: ShapeArray) -> ShapeArray:
    """Polygons of the frame's CRS, some of which may be empty."""
    result, filled = polygons.copy(), ~shapely.is_empty(polygons)
    result[filled] = frame.project(GeoSeries(polygons[filled], crs=frame.crs))
    return result


def _complete_column(frame: Frame, by: object) -> pd.Series:
    column = require_column(frame.features, by, "by", frame.label)
    blank = (column.isna() | (column.astype(str).str.strip() == "")).to_numpy()
    if blank.any():
        names = sorted({text_of(label) for label in column[~blank]})
        raise InputError(
            f"{named('by')}: the column {by} is null or blank in {blank.sum():,} of the "
            f"features of {frame.label}, first in feature {blank.argmax() + 1}. The strata are: "
            f"{listing(names)}.",
            f"Give those features a stratum, or filter them out with {keyword('where')}.",
            argument="by",
        )
    return column


def _factorised(column: pd.Series, by: object) -> tuple[IntArray, pd.Index]:
    try:
        codes, labels = pd.factorize(column, sort=True)
    except TypeError:
        raise InputError(
            f"{named('by')}: the column {by} must hold names or numbers.",
            "Choose another.",
            argument="by",
        ) from None
    return codes.astype(np.int64), labels
