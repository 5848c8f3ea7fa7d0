"""The user's own statistic, applied alike to the observed and the simulated patterns."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from geopoints._analysis.inference.replicates import Simulations
from geopoints._analysis.pattern import Pattern, PointSet
from geopoints._checks import show
from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._engine.geometry import make_points
from geopoints._progress import Report
from geopoints._wording import keyword, named
from geopoints.errors import InputError

#: A function of points that gives a number, a sequence of numbers, or a table with r and value.
OwnStatistic = Callable[[GeoDataFrame], ArrayLike | pd.DataFrame]


class OwnEstimator:
    """Measures the observed points at once, as `table`, and holds simulations to that shape."""

    def __init__(self, function: OwnStatistic, pattern: Pattern, *, with_columns: bool) -> None:
        self._function, self._frame = function, pattern.frame
        features = pattern.layer.features[pattern.inside].reset_index(drop=True)
        columns = pd.DataFrame(features.drop(columns=features.geometry.name))
        self._columns = columns if with_columns else None
        self._observed = pattern.point_set.points
        # A round trip through metres would move a point off the boundary that it lies on.
        as_read = self._frame.crs in (None, features.crs)
        self._places = features.geometry.to_numpy() if as_read else self._native(self._observed)
        try:
            curve = self._curve(pattern.point_set, "the observed points")
        except (KeyError, AttributeError) as error:
            wanted = getattr(error, "name", None) or next(iter(error.args), None)
            if with_columns or not isinstance(wanted, str) or wanted not in columns:
                raise
            raise InputError(
                f"{named('statistic')} uses the column {wanted}, which simulated points lack.",
                f"To shuffle it among the points, give {keyword('model', 'random_labelling')}.",
                argument="statistic",
            ) from error
        self._index = index = curve.index
        is_axis = index.dtype.kind in "iuf" and index.is_monotonic_increasing
        r = index.to_numpy(dtype=float) if is_axis else np.arange(len(index), dtype=float)
        self.table = pd.DataFrame({"r": r, "value": curve.to_numpy()})
        name = getattr(function, "__name__", "")
        self.table.attrs = {
            "statistic": "own",
            "name": name if name.isidentifier() else "your statistic",
            "n": len(pattern.point_set),
            "area": self._frame.region.measure,
        }

    def map(self, simulations: Simulations, nsim: int, report: Report) -> list[FloatArray]:
        """Measure the simulations one by one, since the function may not be safe on threads."""
        curves = []
        for sim in range(nsim):
            curve = self._curve(simulations.draw(sim), f"simulation {sim + 1}")
            if not curve.index.equals(self._index):
                what = "values at other distances or labels"
                if len(curve) != len(self._index):
                    what = f"{len(curve):,} values"
                raise InputError(
                    f"{named('statistic')} gave {what} for simulation {sim + 1}, unlike the "
                    f"{len(self._index):,} for the observed points.",
                    "Fix the distances or bins in the function, and keep them in one order.",
                    argument="statistic",
                )
            curves.append(curve.to_numpy())
            report(len(curves) / nsim)
        return curves

    def _native(self, points: FloatArray) -> ShapeArray:
        return make_points(self._frame.to_native(points))

    def _layer(self, point_set: PointSet) -> GeoDataFrame:
        """A new one each time, which the function is free to change."""
        points, columns = point_set.points, self._columns
        places = np.array(self._places if points is self._observed else self._native(points))
        if columns is not None:
            labels = np.arange(len(points)) if point_set.labels is None else point_set.labels
            columns = columns.take(labels).reset_index(drop=True)
        return GeoDataFrame(columns, geometry=places, crs=self._frame.crs)

    def _curve(self, point_set: PointSet, which: str) -> pd.Series:
        result = self._function(self._layer(point_set))
        if isinstance(result, pd.DataFrame) and {"r", "value"} <= set(result.columns):
            result = result.set_index("r")["value"]
        try:
            values = np.array([] if result is None else result, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.ndim != 1 or len(values) == 0:
            raise InputError(
                f"{named('statistic')} gave {show(result)} for {which}.",
                "Return a number, a sequence of numbers, or a table with the columns r and value.",
                argument="statistic",
            )
        wrong = np.flatnonzero(~np.isfinite(values))
        if len(wrong):
            raise InputError(
                f"{named('statistic')} is not finite for {which}: value {wrong[0] + 1:,} of "
                f"{len(values):,} is {values[wrong[0]]}.",
                "Return only values that are defined for every pattern.",
                argument="statistic",
            )
        return pd.Series(values, result.index if isinstance(result, pd.Series) else None)
