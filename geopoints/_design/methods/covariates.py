"""The space of covariates in which the local pivotal method spreads its sites."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from geopoints._checks import warn
from geopoints._design.wording import percent
from geopoints._engine.arrays import FloatArray, IntArray, shares
from geopoints._frames.frame import Frame
from geopoints._io.columns import numeric_column
from geopoints._surfaces.surface import Surface
from geopoints._wording import named
from geopoints.errors import InputError

AXES = ("x", "y")
#: The scale of the coordinates where they only part places with equal covariates.
_TIE_BREAK = 1e-4
#: A covariate that is missing on more than this share of the places gets a warning.
_NOTABLE_GAPS = 0.01


class Covariates:
    """Columns, surfaces and coordinates, each in units of its standard deviation in the stratum.

    With `each_feature`, a place's stratum is its feature.
    """

    def __init__(self, spread: Sequence[str | Surface], frame: Frame, each_feature: bool) -> None:
        self._spread, self._frame, self._each_feature = spread, frame, each_feature

    def __call__(self, points: FloatArray, stratum: IntArray) -> FloatArray:
        in_space = all(axis in self._spread for axis in AXES)
        # The axes share one scale, so that distances stay true. Where they are not asked for, they
        # still part the places that have the same values.
        space = _standardised(self._frame.region.placed(points), stratum)
        columns = [space * (2**0.5 if in_space else _TIE_BREAK)]
        for item in self._spread:
            if not (in_space and item in AXES):
                columns.append(_standardised(self._values(item, points, stratum)[:, None], stratum))
        return np.hstack(columns)

    def check(self, points: FloatArray, stratum: IntArray) -> None:
        """Report missing values, from places that are spread over the eligible ground."""
        for number, item in enumerate(self._spread if len(points) else [], 1):
            name = item if isinstance(item, str) else f"covariate {number}"
            missing = float(np.mean(~np.isfinite(self._values(item, points, stratum))))
            if missing == 1:
                raise InputError(
                    f"{named('spread')}: {name} has no value in {self._frame.label}.",
                    "Check its CRS and its NoData, or leave it out.",
                    argument="spread",
                )
            if missing > _NOTABLE_GAPS:
                warn(
                    f"{named('spread')}: {name} has no value at about {percent(missing)} of the "
                    "places where sites may fall. There it counts as its mean, which changes no "
                    "weight."
                )

    def _values(self, item: str | Surface, points: FloatArray, stratum: IntArray) -> FloatArray:
        frame = self._frame
        if item in AXES and frame.region.metric.is_flat:
            return points[:, AXES.index(item)]
        native = frame.to_native(points)
        if isinstance(item, Surface):
            return item._at(native, frame.crs, "spread")
        if item in AXES:
            return native[:, AXES.index(item)]
        feature = stratum if self._each_feature else frame.feature_at(points, native)
        return numeric_column(frame.features, item, "spread", frame.label, signed=True)[feature]


def _standardised(values: FloatArray, stratum: IntArray) -> FloatArray:
    """In each stratum, the columns have mean 0, and variances that sum to 1. Gaps become 0."""
    known = np.asarray(np.isfinite(values).all(axis=1))
    count, values = np.bincount(stratum, known), np.where(known[:, None], values, 0)
    means = np.column_stack([shares(np.bincount(stratum, column), count) for column in values.T])
    offsets = (values - means[stratum]) * known[:, None]
    deviation = np.sqrt(shares(np.bincount(stratum, (offsets**2).sum(axis=1)), count))
    deviation[deviation < 1e-11 * np.abs(means).max(axis=1)] = 0  # A constant, but for rounding.
    return offsets * shares(np.ones(len(count)), deviation)[stratum, None]
