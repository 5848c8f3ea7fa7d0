"""Any place in polygons."""

from __future__ import annotations

import numpy as np

from geopoints._design import shortfall
from geopoints._design.constraints.clearance import Clearance
from geopoints._design.constraints.eligible import Eligible
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.constraints.polygon_strata import PolygonStrata, without_union
from geopoints._design.methods.covariates import Covariates
from geopoints._design.methods.method import Quota, Sites
from geopoints._design.methods.placing import Placer
from geopoints._design.populations.population import Outlines, Population, Selection
from geopoints._design.request import Request
from geopoints._design.weights import (
    repeats_for,
    site_weights,
    warn_of_zero_prob,
    weights_of_spares,
)
from geopoints._engine.arrays import FloatArray, IntArray, owners, shares
from geopoints._engine.streams import Streams
from geopoints._progress import Report
from geopoints._wording import named
from geopoints.errors import InputError

_COVARIATE_PROBES, _OVERLAP_PROBES = 2_000, 1_000


class AreaPopulation(Population):
    measure = "area"
    strata: PolygonStrata

    def __init__(self, request: Request) -> None:
        frame = request.frame
        if request.each and not request.has_prob:
            frame = without_union(frame)
        if request.method.needs_flat_map or frame.region.metric.is_flat:
            frame = frame.outlined("A sampling design")
        super().__init__(request := request.on(frame))
        if not request.method.takes_legacy:
            request.refuse(["legacy"], f"with the method {request.method.name}", "Use grts or lpm.")
        self.strata = strata = PolygonStrata(
            frame, request.by, each_feature=request.each_feature, overlapping=request.each
        )
        self._min_distance, existing = request.min_distance.of(strata), request.existing
        # No new site can fall around an existing one, so no weight may claim that ground.
        clearance = Clearance.of(
            frame,
            exclude=request.exclude,
            exclude_distances=request.exclude_distances,
            near=request.near,
            near_distance=request.near_distance,
            existing=existing.points,
            existing_stratum=self.locate(existing.native) if len(existing) else None,
            min_distance=self._min_distance,
        )
        self._eligible = Eligible(strata, request.edge_distance.of(strata), clearance)
        self._scale = self.strata.ground.mean_scale(self._eligible.polygons)
        self.size, self.eligible = self.strata.ground_area, self._eligible.area * self._scale

    @property
    def allocated_by(self) -> FloatArray:
        return self._eligible.area  # On the map, where the sites are placed.

    def locate(self, native: FloatArray) -> IntArray:
        return self.strata.locate(native)

    def overlaps(self, native: FloatArray) -> bool:
        if not self.strata.overlapping:
            return False
        site, _ = self.strata.holders(native[:: len(native) // _OVERLAP_PROBES + 1])
        return len(np.unique(site)) < len(site)

    def outlines(self) -> Outlines:
        return Outlines(self.strata.polygons, self._eligible.polygons)

    def select(self, counts: IntArray, streams: Streams, report: Report) -> Selection:
        request = self.request
        placer = self.placer_for(counts, streams)
        quota, repeats = placer.quota, repeats_for(request, placer)
        runs = 1 + (repeats or 0)
        base, spares = placer.draw(self.generator(streams), lambda done: report(done / runs))
        self.report_counts(placer, counts, base + quota.legacy, spares)
        weights = site_weights(placer, base, repeats, streams, report)
        new, sites = len(base.points), base + spares
        sampled = (base + quota.legacy).counts > 0
        return Selection(
            native=self.frame.to_native(sites.points),
            stratum=sites.stratum,
            spare=np.arange(len(sites.points)) >= new,
            weight=np.append(weights[:new], np.full(len(spares.points), np.nan)),
            spare_weight=weights_of_spares(placer, base + quota.legacy, weights, spares)
            if request.weighs_spares
            else None,
            represented=quota.inclusion.represented * self._scale * sampled,
            repeats=repeats,
            legacy_weight=weights[new:],
        )

    def report_counts(self, placer: Placer, counts: IntArray, base: Sites, spares: Sites) -> None:
        on_grid = not self.request.method.exact_count
        # A grid owes no exact number, unless it got none or that many could never fit.
        owed = np.where(on_grid & (base.counts > 0) & (placer.quota.counts == counts), 0, counts)
        self.report_shortfall(base.counts, owed, "sites")
        self.report_shortfall(spares.counts, spares.wanted, "spares")
        if on_grid and not owed.any():
            shortfall.report_grid_count(
                self.request, self._eligible, base.counts, base.wanted, counts
            )

    def placer_for(self, counts: IntArray, streams: Streams) -> Placer:
        request, eligible = self.request, self._eligible
        exact = request.prob_column is not None or request.each or not eligible.metric.is_flat
        inclusion = Inclusion(eligible, request.field, streams("integral"), exact=exact)
        legacy = self._legacy(inclusion)
        wanted = np.maximum(counts - legacy.counts, 0)
        possible = shortfall.worth_trying(request, inclusion, wanted)
        warn_of_zero_prob(inclusion, counts)
        side = np.sqrt(shares(eligible.area, possible))
        if request.density is not None and request.allocation == "proportional":
            side = np.where(possible == counts, (side > 0) * request.density**-0.5, side)
        if request.method.rigid:
            side = shortfall.check_lattice(request, eligible, side)
        totals = possible + legacy.counts
        spares = request.oversample.of(self.strata).astype(np.int64) * (totals > 0)
        spread = self._covariates(inclusion, totals, streams) if request.spread else None
        quota = Quota(inclusion, possible, spares, side, legacy, request.angle or 0.0, spread)
        return Placer(request.method, quota, self._min_distance)

    def _legacy(self, inclusion: Inclusion) -> Sites:
        given = self.request.legacy
        if len(given) == 0:
            none = np.zeros(len(self.strata), dtype=np.int64)
            return Sites(given.points, none[:0], none)
        stratum = self.locate(given.native)
        possible = self._eligible.allows(given.points, stratum) & (inclusion.mass > 0)[stratum]
        possible[possible] = inclusion.values(given.points[possible]) > 0
        if not possible.all():
            raise InputError(
                f"{named('legacy')}: {(~possible).sum():,} of the {len(given):,} sites stand where "
                f"this design allows no site, first the one in row {possible.argmin() + 1}. They "
                "can represent none of the eligible area.",
                f"Relax its limits, or give those as {named('existing')}, which get no weight.",
                argument="legacy",
            )
        return Sites(given.points, stratum, np.bincount(stratum, minlength=len(self.strata)))

    def _covariates(self, inclusion: Inclusion, totals: IntArray, streams: Streams) -> Covariates:
        covariates = Covariates(self.request.spread, self.frame, self.request.each_feature)
        each = np.ceil(_COVARIATE_PROBES * totals / max(totals.sum(), 1)).astype(np.int64)
        probes = inclusion.draw(each, streams("covariates"))
        found = np.isfinite(probes[:, 0])
        covariates.check(probes[found], owners(each)[found])
        return covariates
