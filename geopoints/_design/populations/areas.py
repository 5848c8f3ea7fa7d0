"""Any place in polygons."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import shapely

from geopoints._design.calibration.areas import calibrated, nominal_weights
from geopoints._design.calibration.raking import Calibration, summing_to
from geopoints._design.constraints.eligible import Eligible
from geopoints._design.constraints.inclusion import Inclusion
from geopoints._design.constraints.polygon_strata import PolygonStrata
from geopoints._design.methods.covariates import Covariates
from geopoints._design.methods.method import Quota, Sites
from geopoints._design.methods.placing import Placer
from geopoints._design.populations import shortfall
from geopoints._design.populations.population import Outlines, Population
from geopoints._design.populations.sampler import Sampler, SiteRows
from geopoints._design.request import Request
from geopoints._engine.arrays import FloatArray, IntArray, owners, shares
from geopoints._engine.streams import Streams
from geopoints._progress import Report, ignore_progress

#: How many places are tried for gaps in the covariates, and how many sites for overlapping strata.
_COVARIATE_PROBES, _OVERLAP_PROBES = 2_000, 1_000
#: The most tries that the repeats may take by default. It is a choice, of precision against time.
_REPEATED_TRIES = 200_000


class AreaPopulation(Population):
    """Sites are placed on a map, and sizes and weights are then scaled to m² on the ground."""

    kind, where, measure = "areas", "in polygons", "area"
    strata: PolygonStrata
    shares_repeats = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.strata = strata = PolygonStrata(
            self.frame, request.by, each_feature=request.each_feature, overlapping=request.each
        )
        clearance = self._clearance_from(self.strata_of(self.request.existing))
        self._eligible = Eligible(strata, request.edge_distance.of(strata), clearance)
        self.ground_scale = self.strata.ground.mean_scale(self._eligible.polygons)
        self.size, self.eligible = self.strata.ground_area, self._eligible.area * self.ground_scale

    def _prepared(self, request: Request) -> Request:
        frame = request.frame
        if request.each and not request.has_prob:
            frame = frame.without_union()
        if request.method.needs_flat_map or frame.region.metric.is_flat:
            frame = frame.outlined("A sampling design")
        return request.on(frame)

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

    def sampler(self, streams: Streams) -> AreaSampler:
        request, eligible = self.request, self._eligible
        exact = request.prob_column is not None or request.each or not eligible.metric.is_flat
        inclusion = Inclusion(eligible, request.field, streams("integral"), exact=exact)
        return AreaSampler(self, inclusion, streams)


class AreaSampler(Sampler[Sites]):
    is_exact = False

    def __init__(self, population: AreaPopulation, inclusion: Inclusion, streams: Streams) -> None:
        self._population, self._inclusion, self._streams = population, inclusion, streams
        self._ground = population.strata.ground
        self.positive = inclusion.represented * population.ground_scale * (inclusion.mass > 0)
        given = population.request.legacy
        points, stratum = given.points, population.strata_of(given)
        self._legacy = Sites(points, stratum, population.count(stratum))
        self.legacy_allowed = allowed = inclusion.mass[stratum] > 0
        if len(given):
            allowed &= inclusion.eligible.allows(points, stratum)
            allowed[allowed] = inclusion.values(points[allowed]) > 0

    def draw(
        self, counts: IntArray, spares: IntArray, rng: np.random.Generator, report: Report
    ) -> tuple[Sites, Sites]:
        request, inclusion, legacy = self._population.request, self._inclusion, self._legacy
        new = shortfall.worth_trying(request, inclusion, np.maximum(counts - legacy.counts, 0))
        self.counts = new + legacy.counts
        side = np.sqrt(shares(inclusion.eligible.area, new))
        if request.density is not None and request.allocation == "proportional":
            side = np.where(new == counts, (side > 0) * request.density**-0.5, side)
        if request.method.rigid:
            side = shortfall.check_lattice(request, inclusion.eligible, side)
        spread = self._covariates() if request.spread else None
        quota = Quota(inclusion, new, spares, side, legacy, request.angle or 0.0, spread)
        distances = request.min_distance.of(self._population.strata)
        self._placer = Placer(request.method, quota, distances)
        base, more = self._placer.draw(rng, report)
        return base + legacy, base + legacy + more

    def _covariates(self) -> Covariates:
        request, counts = self._population.request, self.counts
        covariates = Covariates(request.spread, request.frame, request.each_feature)
        each = np.ceil(_COVARIATE_PROBES * counts / max(counts.sum(), 1)).astype(np.int64)
        probes = self._inclusion.draw(each, self._streams("covariates"))
        found = np.isfinite(probes[:, 0])
        covariates.check(probes[found], owners(each)[found])
        return covariates

    def strata_of(self, sites: Sites) -> IntArray:
        return sites.stratum

    def describe(self, sites: Sites) -> SiteRows:
        return SiteRows(self._population.frame.to_native(sites.points))

    def on_grid(self, sites: Sites) -> IntArray:
        return sites.wanted

    def nominal(self, sites: Sites, places: Sites) -> FloatArray:
        on_map = nominal_weights(self._inclusion, sites.counts, places)
        return on_map * self._ground.scale(places.points) if self._ground.matters else on_map

    def weights(self, sites: Sites) -> FloatArray:
        return self._on_ground(nominal_weights(self._inclusion, sites.counts, sites), sites)

    def _on_ground(self, weights: FloatArray, sites: Sites) -> FloatArray:
        """Weights in m² on the map, as m² on the ground. With no `prob`, their sum is known."""
        if not self._ground.matters:
            return weights
        weights = weights * self._ground.scale(sites.points)
        if self._inclusion.field is not None:
            return weights
        return summing_to(self._population.eligible, weights, sites.stratum)

    def sites_in_a_repeat(self, sites: Sites) -> int:
        return int(self.counts.sum()) if self._placer.quota.counts.any() else 0

    def crowding(self, sites: Sites, rng: np.random.Generator) -> float:
        placer, inclusion, strata = self._placer, self._inclusion, self._population.strata
        # The sites of one lattice keep their distance anyway, so only other lattices remove any.
        competing = np.count_nonzero(self.counts) if placer.method.rigid else self.counts.sum()
        peak, r = inclusion.cells.largest(inclusion.cells.ceiling), placer.min_distance.max()
        density = shares(self.counts + placer.quota.spares, inclusion.mass) * peak
        if strata.overlapping and r > 0:
            stratum, other = shapely.STRtree(strata.polygons).query(strata.polygons)
            density = np.bincount(stratum, density[other]).astype(float)
        return float(density.max() * math.pi * r**2) if competing > 1 else 0.0

    def affordable_repeats(self) -> float:
        tries = shares(self.counts, self._placer.method.success(self._inclusion)).sum()
        return float(_REPEATED_TRIES / max(tries, 1))

    def repeat(self, rng: np.random.Generator) -> Sites:
        quota, legacy = self._placer.quota, self._legacy
        if len(legacy.points):
            points = self._inclusion.draw(legacy.counts, rng)
            found = np.isfinite(points[:, 0])
            legacy = Sites(points[found], owners(legacy.counts)[found], legacy.wanted)
        quota = replace(quota, spares=np.zeros_like(quota.spares), legacy=legacy)
        return replace(self._placer, quota=quota).draw(rng, ignore_progress)[0] + legacy

    def calibrate(self, designs: list[Sites], rng: np.random.Generator) -> Calibration | None:
        if len(designs[0].points) == 0:
            return None
        on_map = calibrated(self._inclusion, designs, self._placer.min_distance, rng)
        return replace(on_map, weights=self._on_ground(on_map.weights, designs[0]))
