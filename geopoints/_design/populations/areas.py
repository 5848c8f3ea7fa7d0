"""Any place in polygons."""

from __future__ import annotations

import numpy as np

from geopoints._design import shortfall
from geopoints._design.constraints.eligible import Eligible
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.constraints.obstacles import Obstacle, exclusion, within_reach
from geopoints._design.constraints.polygon_strata import PolygonStrata
from geopoints._design.methods.method import Quota
from geopoints._design.methods.placing import Placer, Sites
from geopoints._design.populations.population import Outlines, Population, Selection
from geopoints._design.request import Request
from geopoints._design.weights import planned_repeats, site_weights, warn_of_zero_prob
from geopoints._engine.arrays import FloatArray, IntArray, shares
from geopoints._engine.geometry import make_points
from geopoints._engine.streams import Streams
from geopoints._progress import Report


class AreaPopulation(Population):
    measure = "area"
    strata: PolygonStrata

    def __init__(self, request: Request) -> None:
        request = request.on(request.frame.outlined("A sampling design"))
        request.refuse(
            ["each", "near", "legacy", *request.by_stratum],
            "in polygons",
            "Leave it out, or give one value for all the strata.",
        )
        super().__init__(request)
        self.strata = PolygonStrata(self.frame, request.by, each_feature=request.each_feature)
        self._eligible = Eligible(self.strata, request.edge_distance.most, _obstacles(request))
        self._scale = self.strata.ground.mean_scale(self._eligible.polygons)
        self.size, self.eligible = self.strata.ground_area, self._eligible.area * self._scale

    @property
    def allocated_by(self) -> FloatArray:
        return self._eligible.area  # On the map, where the sites are placed.

    def locate(self, native: FloatArray) -> IntArray:
        return self.strata.locate(native)

    def outlines(self) -> Outlines:
        return Outlines(self.strata.polygons, self._eligible.polygons)

    def select(self, counts: IntArray, streams: Streams, report: Report) -> Selection:
        placer = _placer(self.request, self._eligible, counts, streams)
        repeats = planned_repeats(self.request, placer)
        runs = 1 + (repeats or 0)
        base, spares = placer.draw(self.generator(streams), lambda done: report(done / runs))
        _report_counts(self.request, placer, counts, base, spares)
        weights = site_weights(placer, base, repeats, streams, report)
        stratum = np.append(base.stratum, spares.stratum)
        return Selection(
            native=self.frame.to_native(np.concatenate([base.points, spares.points])),
            stratum=stratum,
            spare=np.arange(len(stratum)) >= len(base.points),
            weight=np.append(weights, np.full(len(spares.points), np.nan)),
            represented=placer.quota.inclusion.represented * self._scale * (base.counts > 0),
            repeats=repeats,
        )


def _obstacles(request: Request) -> list[Obstacle]:
    frame, r = request.frame, request.min_distance.most
    obstacles = [
        exclusion(layer, distance, frame)
        for layer, distance in zip(request.exclude, request.exclude_distances, strict=True)
    ]
    if r > 0:
        # No new site can fall around an existing one, so no weight may claim that ground.
        obstacles.append(Obstacle(within_reach(make_points(request.existing.points), r, frame), r))
    return obstacles


def _placer(request: Request, eligible: Eligible, counts: IntArray, streams: Streams) -> Placer:
    is_column = request.prob_column is not None
    inclusion = Inclusion(eligible, request.field, streams("integral"), column=is_column)
    possible = shortfall.worth_trying(request, inclusion, counts)
    warn_of_zero_prob(inclusion, counts)
    side = np.sqrt(shares(eligible.area, possible))
    if request.density is not None and request.allocation == "proportional":
        side = np.where(possible == counts, (side > 0) * request.density**-0.5, side)
    if request.method.rigid:
        side = shortfall.check_lattice(request, eligible, side)
    return Placer(
        request.method,
        Quota(inclusion, possible, side, int(request.oversample.most)),
        request.min_distance.most,
    )


def _report_counts(
    request: Request, placer: Placer, counts: IntArray, base: Sites, spares: Sites
) -> None:
    eligible, on_grid = placer.quota.inclusion.eligible, not request.method.exact_count
    # A grid owes no exact number, unless it got none or that many could never fit.
    owed = np.where(on_grid & (base.counts > 0) & (placer.quota.counts == counts), 0, counts)
    shortfall.report_shortfall(request, eligible, base.counts, owed, "sites")
    shortfall.report_shortfall(request, eligible, spares.counts, spares.wanted, "spares")
    if on_grid and not owed.any():
        shortfall.report_grid_count(request, eligible, base.counts, base.wanted, counts)
