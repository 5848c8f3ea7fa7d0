"""Measuring anyone's sites against a frame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geopoints._checks import flag
from geopoints._design.balance import Balance
from geopoints._design.constraints.polygon_strata import PolygonStrata
from geopoints._design.design import population_of
from geopoints._design.given import GivenSites, read_sites
from geopoints._design.populations.population import Population
from geopoints._design.request import Request, Unit
from geopoints._design.wording import figure
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, minima
from geopoints._engine.margins import Margin
from geopoints._engine.neighbours import kdtree
from geopoints._frames.frame import Frame
from geopoints._frames.window import WindowLike, as_frame
from geopoints._io.columns import numeric_column
from geopoints._io.read.layers import Layer
from geopoints._io.read.points import PointsLike
from geopoints._io.sources import StrPath
from geopoints._surfaces.arguments import SurfaceLike
from geopoints._surfaces.raster import Raster
from geopoints._wording import named
from geopoints.errors import InputError


@dataclass(frozen=True, eq=False)
class DesignCheck:
    """What `check_design` measured. Distances are in metres, and NaN stands for too few sites.

    Attributes
    ----------
    min_distance : float
        The smallest distance between two sites.
    min_edge_distance : float
        The smallest distance from a site in the frame to the boundary of its stratum. It is
        measured only for places in polygons.
    balance : float
        The mean of (v - 1)² over the sites in the frame, where v is how much of the frame, or of
        its inclusion, is nearest to a site, over the mean for all sites. Lower is more even: 0 for
        a perfect grid, and about 0.3 for random sites in an area.
    outside : int
        The number of sites that are not in the frame.
    strata : DataFrame
        A row for each stratum: `stratum`, `area` (m² on the ground; or `length`, or `units`),
        `sites`, `min_distance` (to a site of any stratum) and `min_edge_distance`.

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


def check_design(
    sites: PointsLike,
    frame: WindowLike,
    *,
    by: StrPath | Raster | Sequence[StrPath | Raster] | None = None,
    unit: Unit | None = None,
    stratified: bool = False,
    prob: SurfaceLike | None = None,
    weight: str | None = None,
) -> DesignCheck:
    """Measure the counts, spacing, edge distance and spatial balance of any set of sites.

    Parameters
    ----------
    sites : points
        Anything that `read_points` takes, in any CRS. Every row counts, so select the base sites
        of a design to check them alone.
    frame : window
        Polygons, lines, points or a raster: anything that `read_window` takes.
    by : str, path, Raster or list of them, optional
        The strata, as for `sample`. A site's place decides its stratum.
    unit : {"place", "feature", "cell"}, optional
        What a site is, as for `sample`.
    stratified : bool
        Whether the balance allows each stratum a density of its own. By default it assumes equal
        inclusion everywhere.
    prob : str, path, Raster, Zones or callable, optional
        What inclusion was proportional to within a stratum, as for `sample`. The balance then
        allows for it, and for the strata.
    weight : str, optional
        Instead of those two, the sites' column of weights. The balance then compares each site's
        part of the frame with its weight, and leaves out the sites that have none.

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
    audit = Audit(as_frame(frame, "frame"), sites, by=by, unit=unit, prob=prob)
    return audit.check(stratified=stratified, weight=weight)


class Audit:
    """Anyone's sites, placed on a population that has no constraints."""

    def __init__(self, frame: Frame, sites: PointsLike | Layer, **design: object) -> None:
        """`design` holds the keywords of `sample` that say what the strata and inclusion are."""
        self._inclusion = Request(frame, **{"n": 0, **design})  # type: ignore[arg-type]
        self.population = population_of(Request(frame, **{"n": 0, **design, "prob": None}))  # type: ignore[arg-type]
        self.layer = read_sites(sites, "sites", frame.crs, measured=True)
        self.sites = GivenSites.on(self.population.frame, self.layer, "sites")
        self.stratum = self.population.locate(self.sites.native)
        if self._inclusion.each:  # Features may overlap, so a place does not tell which it is.
            self.stratum = self.layer.features["feature"].to_numpy(np.int64, na_value=-1)
        counts = np.bincount(self.stratum[self.stratum >= 0], minlength=len(self.population.strata))
        self.balance = Balance(self.population, counts, self._inclusion)

    def check(
        self,
        *,
        stratified: bool = False,
        weight: str | None = None,
        rows: BoolArray | slice = slice(None),
    ) -> DesignCheck:
        """The figures for these rows of the sites."""
        population, region = self.population, self.population.frame.region
        points, located = self.sites.points[rows], self.stratum[rows]
        within, count = located >= 0, len(population.strata)
        inside, stratum = points[within], located[within]
        placed = region.placed(points)
        chords = kdtree(placed).query(placed, [2])[0].ravel() if len(points) else np.empty(0)
        spacing, edge = region.metric.arc(chords), _edge_distances(population, inside, stratum)
        unequal = flag(stratified, "stratified") or bool(
            self._inclusion.prob or self._inclusion.prob_column
        )
        if weight is not None:
            weights = self._weights(weight, unequal)[rows][within]
            balance = self.balance.equal(inside[weights > 0], weights[weights > 0])
        else:
            balance = (
                self.balance.stratified(inside, stratum) if unequal else self.balance.equal(inside)
            )
        table = pd.DataFrame(
            {
                "stratum": population.strata.labels,
                population.measure: population.size,
                "sites": np.bincount(stratum, minlength=count),
                "min_distance": _known(minima(spacing[within], stratum, count)),
                "min_edge_distance": _known(edge),
            }
        )
        return DesignCheck(
            min_distance=float(_known(spacing.min(initial=np.inf))),
            min_edge_distance=float(_known(edge.min())),
            balance=balance,
            outside=len(points) - len(inside),
            strata=table,
        )

    def _weights(self, column: str, unequal: bool) -> FloatArray:
        if unequal:
            raise InputError(
                f"{named('weight')} already allows for the strata and for {named('prob')}.",
                f"Give either it, or {named('stratified')} and {named('prob')}.",
                argument="weight",
            )
        return numeric_column(self.layer.features, column, "weight", self.layer.label)


def _known(values: FloatArray | float) -> FloatArray:
    return np.where(np.isinf(values), np.nan, values)


def _edge_distances(population: Population, points: FloatArray, stratum: IntArray) -> FloatArray:
    """Each stratum's smallest. A few sites set a record, which spares measuring most others."""
    strata, region = population.strata, population.frame.region
    record = np.full(len(strata), np.inf)
    if not isinstance(strata, PolygonStrata):
        return record
    reach = float(np.hypot(*(region.upper - region.lower)))
    margin = Margin(strata.outlines, reach, region.metric, apart=strata.overlapping)
    for step in (4096, 64, 1):
        some = stratum[::step]
        found = margin.distances(points[::step], np.minimum(record[some], reach), some)
        record = np.minimum(record, minima(found, some, len(strata)))
    return record
