"""The kernel estimate of a pattern's intensity."""

from __future__ import annotations

from functools import partial
from typing import Literal, cast, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from geopoints._analysis.pattern import Pattern, read_pattern
from geopoints._analysis.provenance import Smoothing, made_from
from geopoints._analysis.smoothing.at_points import kernel_mass, kernel_sums
from geopoints._analysis.smoothing.bandwidths import (
    Bandwidth,
    choose_bandwidth,
    distinct_places,
    most_likely,
)
from geopoints._analysis.smoothing.maps import MapCells, SmoothedMap
from geopoints._checks import choice, flag, must_be
from geopoints._engine.arrays import FloatArray
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike
from geopoints._io.columns import numeric_column
from geopoints._io.read.points import PointsLike
from geopoints._progress import Progress, Report
from geopoints._run.recording import replayable
from geopoints._surfaces.arguments import values_for_each
from geopoints._tools.thin import warn_of_order
from geopoints._units import Length, length
from geopoints._wording import keyword, named
from geopoints.errors import InputError

Edge = Literal["uniform", "diggle"]

#: A kernel's mass in the window is known to about this much.
_LEAST_MASS = 1e-14


class PointDensities(np.ndarray[tuple[int], np.dtype[np.float64]]):
    """An array that knows the bandwidth that made it. Arithmetic gives plain arrays."""

    #: The standard deviation of the kernel, in metres.
    bandwidth: float

    def __array_finalize__(self, source: object) -> None:
        self.bandwidth = getattr(source, "bandwidth", np.nan)

    def __array_wrap__(self, array: FloatArray, *_: object) -> FloatArray:  # type: ignore[override]
        return np.asarray(array)[()]


@overload
def density(
    points: PointsLike,
    win: WindowLike,
    bandwidth: Bandwidth = "scott",
    *,
    edge: Edge | None = "uniform",
    at: Literal["grid"] = "grid",
    resolution: Length | None = None,
    weights: str | ArrayLike | None = None,
    leave_one_out: Literal[False] = False,
    progress: Progress = None,
) -> SmoothedMap: ...
@overload
def density(
    points: PointsLike,
    win: WindowLike,
    bandwidth: Bandwidth = "scott",
    *,
    edge: Edge | None = "uniform",
    at: Literal["points"],
    resolution: None = None,
    weights: str | ArrayLike | None = None,
    leave_one_out: bool = False,
    progress: Progress = None,
) -> PointDensities: ...
@replayable(window="win")
def density(
    points: PointsLike,
    win: WindowLike,
    bandwidth: Bandwidth = "scott",
    *,
    edge: Edge | None = "uniform",
    at: Literal["grid", "points"] = "grid",
    resolution: Length | None = None,
    weights: str | ArrayLike | None = None,
    leave_one_out: bool = False,
    progress: Progress = None,
) -> SmoothedMap | PointDensities:
    """Estimate the number of points per m², with a Gaussian kernel.

    Parameters
    ----------
    points : points
        Anything that `read_points` takes, in any CRS. Points outside the window are left out.
    win : window
        The whole area where points could have been found.
    bandwidth : float, str, "scott" or "likelihood"
        The kernel's standard deviation: metres, or text such as "2km". "scott" is Scott's rule,
        which shows the broad trend. "likelihood" is the bandwidth that best predicts each point
        from the others, which also shows clusters.
    edge : "uniform", "diggle" or None
        The correction for the part of a kernel that is outside the window. "uniform" has no bias
        for an even pattern. With "diggle" the map integrates to the number of points.
    at : "grid" or "points"
        Whether to give a map, or the estimate at each point.
    resolution : float or str, optional
        The side of the map's cells. By default, an eighth of the bandwidth or less, as far as
        4 million cells allow.
    weights : str or array_like, optional
        A column, or a number for each point, that says how much it counts.
    leave_one_out : bool
        At the points, whether to leave each point out of its own estimate.
    progress : bool or callable, optional
        For the search of a bandwidth: True shows a bar, and a function is called with the
        fraction that is done. By default, long work shows a bar at a terminal or in a notebook.

    Returns
    -------
    Raster or numpy.ndarray
        A map with NoData outside the window, or a value for each point with NaN for those outside.
        Both are per m², and both have ``.bandwidth``, in metres. A map knows the points that it
        was made from, so that `envelope` can allow for that.

    References
    ----------
    Diggle, P. J. (1985). A kernel method for smoothing point process data. Applied Statistics 34,
    138-147.

    Jones, M. C. (1993). Simple boundary correction for kernel density estimation. Statistics and
    Computing 3, 135-146.

    Scott, D. W. (1992). Multivariate Density Estimation. Wiley.

    Examples
    --------
    >>> import geopoints as gp
    >>> ponds = gp.density("sample_data/ponds.gpkg", "sample_data/forest.gpkg", 150, resolution=10)
    >>> ponds.bandwidth, ponds.per
    (150.0, 'm2')
    """
    edge = None if edge is None else choice(edge, "edge", get_args(Edge))
    on_grid = choice(at, "at", ("grid", "points")) == "grid"
    if flag(leave_one_out, "leave_one_out") and on_grid:
        cause = f"{named('leave_one_out')} applies only to the estimates at the points."
        remedy = f"Leave it out, or use {keyword('at', 'points')}."
        raise InputError(cause, remedy, argument="leave_one_out")
    if resolution is not None and not on_grid:
        cause = f"{named('resolution')} applies only to a map."
        raise InputError(cause, "Leave it out.", argument="resolution")
    pattern = read_pattern(points, win, fewest=1)
    warn_of_order(points, weights=weights)
    frame, xy, counts = pattern.frame, pattern.point_set.points, _weights(weights, pattern)
    counted = xy if weights is None else xy[counts > 0]
    metres = choose_bandwidth(
        bandwidth,
        counted,
        frame.region,
        partial(_by_likelihood, counted, counts[counts > 0], frame, edge),
        progress,
    )
    if on_grid:
        cells = MapCells.of_map(frame, metres, resolution)
        values = _on_cells(cells, xy, counts, edge)
        quantity = (
            weights if isinstance(weights, str) else "Points" if weights is None else "Weight"
        )
        if edge == "diggle":  # The cells that the boundary cuts leave a small error in the total.
            field = cells.raster(values, quantity)._over(frame, "density")
            values *= counts.sum() / field.integrals(np.array([frame.region.polygon])).mass[0]
        raster = cells.raster(values, quantity)
        side = None if resolution is None else length(resolution, "resolution")
        weighted_by = weights if isinstance(weights, str | None) else True
        raster._made_from = made_from(
            xy, frame, Smoothing(cells.bandwidth, side, edge, weighted_by)
        )
        raster.attrs = pattern.record("density")
        return raster
    result = np.full(len(pattern.inside), np.nan).view(PointDensities)
    result[pattern.inside] = _at_points(xy, counts, frame, metres, edge, leave_one_out)
    result.bandwidth = metres
    return result


class Smoother:
    """Makes the density map of any points as that of a pattern was made, and reads it at them."""

    def __init__(self, pattern: Pattern, smoothing: Smoothing) -> None:
        self._frame, self._edge = pattern.frame, cast("Edge | None", smoothing.edge)
        self._cells = MapCells.of_map(self._frame, smoothing.bandwidth, smoothing.resolution)
        #: Those of the pattern's own points.
        self.weights = _weights(smoothing.weights, pattern)

    def __call__(self, points: FloatArray, weights: FloatArray) -> FloatArray:
        frame, cells = self._frame, self._cells
        raster = cells.raster(_on_cells(cells, points, weights, self._edge), "")
        return raster._at(frame.to_native(points), frame.crs, "intensity")


def _weights(weights: object, pattern: Pattern) -> FloatArray:
    """Those of the points in the window."""
    if weights is None:
        return np.ones(len(pattern.point_set))
    layer = pattern.layer
    if isinstance(weights, str):
        values = numeric_column(layer.features, weights, "weights", layer.label)
    elif (given := values_for_each(weights, len(pattern.inside), "weights")) is not None:
        values = given
    else:
        raise must_be("weights", "a column's name, or a number for each point", weights)
    values = values[pattern.inside]
    if wrong := int((~(np.isfinite(values) & (values >= 0))).sum()):
        cause = f"{named('weights')} is missing, negative or infinite for {wrong:,} of the points."
        raise InputError(cause, "Correct those, or drop the points.", argument="weights")
    if not values.any():
        cause = f"{named('weights')} is zero for every point in the window."
        raise InputError(cause, "Give other weights.", argument="weights")
    return values


def _at_points(
    points: FloatArray,
    weights: FloatArray,
    frame: Frame,
    bandwidth: float,
    edge: Edge | None,
    leave_one_out: bool,
) -> FloatArray:
    if edge is None:
        return kernel_sums(points, weights, bandwidth, leave_one_out=leave_one_out)
    mass = kernel_mass(points, frame.region.polygon, bandwidth).clip(_LEAST_MASS)
    if edge == "diggle":
        return kernel_sums(points, weights / mass, bandwidth, leave_one_out=leave_one_out)
    return kernel_sums(points, weights, bandwidth, leave_one_out=leave_one_out) / mass


def _on_cells(
    cells: MapCells, points: FloatArray, weights: FloatArray, edge: Edge | None
) -> FloatArray:
    mesh = cells.mesh
    if edge is None:
        return cells.read(mesh.sums(points, weights))
    if edge == "diggle":
        return cells.read(
            mesh.sums(points, weights / mesh.at(cells.mass, points).clip(_LEAST_MASS))
        )
    return cells.read(mesh.sums(points, weights)) / cells.mass_in_parts.clip(_LEAST_MASS)


def _by_likelihood(
    points: FloatArray, weights: FloatArray, frame: Frame, edge: Edge | None, report: Report
) -> float:
    places, which = distinct_places(points)
    counts = np.bincount(which, weights).astype(float)

    def log_likelihood(bandwidth: float) -> float:
        """That of a Poisson process, with each place left out of its own intensity."""
        intensity = _at_points(places, counts, frame, bandwidth, edge, leave_one_out=True)
        # Few narrow kernels meet the boundary, so their integral is close to the total too.
        cells = None if edge == "diggle" else MapCells.to_integrate(frame, bandwidth)
        expected = counts.sum()
        if cells is not None:
            expected = cells.integral(_on_cells(cells, places, counts, edge))
        return float((counts * np.log(intensity.clip(1e-300))).sum() - expected)

    return most_likely(log_likelihood, places, frame.region, report)
