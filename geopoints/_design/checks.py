"""Measuring anyone's sites against a frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from geopoints._design.constraints.obstacles import place_points
from geopoints._design.constraints.polygon_strata import PolygonStrata
from geopoints._design.wording import figure
from geopoints._engine.arrays import FloatArray, IntArray, minima, owners
from geopoints._engine.neighbours import kdtree
from geopoints._engine.segments import Segments
from geopoints._frames.window import WindowLike, as_frame
from geopoints._io.read.points import PointsLike, point_layer

_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])


@dataclass(frozen=True, eq=False)
class DesignCheck:
    """What `check_design` measured. Distances are in metres, and NaN stands for too few sites.

    Attributes
    ----------
    min_distance : float
        The smallest distance between two sites.
    min_edge_distance : float
        The smallest distance from a site in the frame to the boundary of its stratum.
    balance : float
        The mean of (v - 1)² over the sites in the frame, where v is the area of the frame that is
        nearest to a site, over the mean of those areas. Lower is more even: 0 for a perfect grid,
        and about 0.3 for random sites.
    outside : int
        The number of sites that are not in the frame.
    strata : DataFrame
        A row for each stratum: `stratum`, `area` (m² on the ground), `sites`, `min_distance` (to
        a site of any stratum) and `min_edge_distance`.

    Examples
    --------
    >>> import geopoints as gp
    >>> check = gp.check_design([(1, 2), (3, 2), (9, 2)], (0, 0, 4, 4))
    >>> check.outside, check.strata["sites"].tolist()
    (1, [2])
    """

    min_distance: float
    min_edge_distance: float
    balance: float
    outside: int
    strata: pd.DataFrame = field(repr=False)

    def _repr_html_(self) -> str:
        """The figures and the first strata, for a notebook."""
        measured = {
            name: getattr(self, name)
            for name in ("min_distance", "min_edge_distance", "balance", "outside")
        }
        tables = (
            table.to_html(index=False, float_format=figure, na_rep="-", max_rows=20)
            for table in (pd.DataFrame([measured]), self.strata)
        )
        return f"<div>{''.join(tables)}</div>"


def check_design(sites: PointsLike, frame: WindowLike, *, by: str | None = None) -> DesignCheck:
    """Measure the counts, spacing, edge distance and spatial balance of any set of sites.

    Parameters
    ----------
    sites : points
        Anything that `read_points` takes, in any CRS. Every row counts, so select the base sites
        of a design to check them alone.
    frame : window
        The polygons: anything that `read_window` takes.
    by : str, optional
        The frame's column that names the strata. A site's place decides its stratum.

    Returns
    -------
    DesignCheck
        The figures for all the sites, and a table of the strata.

    References
    ----------
    Stevens, D. L. and Olsen, A. R. (2004). Spatially balanced sampling of natural resources.
    *Journal of the American Statistical Association* 99, 262-278.

    Examples
    --------
    >>> import geopoints as gp
    >>> check = gp.check_design([(1, 1), (3, 1), (1, 3), (3, 3)], (0, 0, 4, 4))
    >>> check.min_distance, check.min_edge_distance, round(check.balance, 9)
    (2.0, 1.0, 0.0)
    """
    surveyed = as_frame(frame, "frame")
    surveyed = surveyed.outlined("check_design")
    native, points = place_points(point_layer(sites, "sites", surveyed.crs), surveyed, "sites")
    return measure(PolygonStrata(surveyed, [] if by is None else [by]), native, points)


def measure(strata: PolygonStrata, native: FloatArray, points: FloatArray) -> DesignCheck:
    """The checks of sites that are given both in the frame's CRS and in metres."""
    located = strata.locate(native)
    inside, stratum = points[located >= 0], located[located >= 0]
    spacing = kdtree(points).query(points, [2])[0].ravel() if len(points) else np.empty(0)
    edge = _edge_distances(strata, inside, stratum)
    table = pd.DataFrame(
        {
            "stratum": strata.labels,
            "area": strata.ground_area,
            "sites": np.bincount(stratum, minlength=len(strata)),
            "min_distance": _known(minima(spacing[located >= 0], stratum, len(strata))),
            "min_edge_distance": _known(edge),
        }
    )
    return DesignCheck(
        min_distance=float(_known(spacing.min(initial=np.inf))),
        min_edge_distance=float(_known(edge.min())),
        balance=balance(inside, strata.frame.region.polygon),
        outside=len(points) - len(inside),
        strata=table,
    )


def _known(values: FloatArray | float) -> FloatArray:
    return np.where(np.isinf(values), np.nan, values)


def _edge_distances(strata: PolygonStrata, points: FloatArray, stratum: IntArray) -> FloatArray:
    """Each stratum's smallest. Only the sites that could hold the record are measured exactly."""
    segments = Segments(strata.polygons)
    least, most = segments.bounds(points)
    record = minima(most, stratum, len(strata))
    rivals = least < record[stratum]
    exact = segments.distances(points[rivals], record[stratum[rivals]])
    return np.minimum(record, minima(exact, stratum[rivals], len(strata)))


def balance(points: FloatArray, polygon: BaseGeometry) -> float:
    """The variance of the Voronoi areas within the polygon, over their squared mean."""
    from scipy.spatial import Voronoi

    if len(points) == 0:
        return math.nan
    lower, upper = shapely.bounds(polygon).reshape(2, 2)
    centre, extent = (lower + upper) / 2, float(np.max(upper - lower))
    # Four far corners close every cell, and are nearest to no part of the polygon.
    diagram = Voronoi(np.concatenate([points - centre, 3 * extent * _CORNERS]))
    used, cell, sharers = np.unique(diagram.point_region[: len(points)], False, True, True)
    regions = [diagram.regions[at] for at in used]
    vertices = diagram.vertices[list(chain.from_iterable(regions))] + centre
    corners = owners(np.array([len(region) for region in regions]))
    cells = shapely.convex_hull(shapely.linestrings(vertices, indices=corners))
    shapely.prepare(polygon)
    cut = ~shapely.contains_properly(polygon, cells)
    cells[cut] = shapely.intersection(cells[cut], polygon)
    areas = (shapely.area(cells) / sharers)[cell]  # Sites in one place share its cell.
    return float(np.mean((areas / areas.mean() - 1) ** 2))
