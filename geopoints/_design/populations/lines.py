"""Any place on lines.

The sites are chosen from a pool of candidates, as from a list. Each candidate has exactly the
distribution of a site, and all have the same chance, so inclusion is exact.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from geopoints._checks import warn
from geopoints._design.lists.draw import RANDOM_SYSTEMATIC, ListDraw
from geopoints._design.lists.spacing import ListSpacing, SpacedDraw, point_pairs
from geopoints._design.methods.covariates import Covariates
from geopoints._design.populations import listed
from geopoints._design.populations.listed_weights import (
    RIVALS_A_SITE,
    Rivals,
    probe_count,
    raked_weights,
)
from geopoints._design.populations.population import Outlines, Population, Selection
from geopoints._design.populations.stretches import Stretches, eligible_stretches, even_stretches
from geopoints._design.raking import summing_to
from geopoints._design.repeats import judge_correction, spare_weights
from geopoints._design.request import Request
from geopoints._design.strata import FeatureStrata
from geopoints._design.wording import figure
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray, owners, ranks, shares
from geopoints._engine.geometry import GEOS_LOCK, make_points
from geopoints._engine.streams import Streams
from geopoints._frames.lines import LineFrame
from geopoints._progress import Report
from geopoints._wording import keyword, named

#: Places on the lines: each one's position on the region, and its value of `prob`.
_PLACE = np.dtype([("position", float), ("prob", float)])
Places = NDArray[np.void]

_POOL, _FEWEST_A_SITE, _MOST_A_SITE = 2**20, 2, 32
#: Where the sites do not fit, a second pool is tried, which is this much finer.
_FINER = 4
_MOST_RIVALS = 2**18
#: A given site this many times `same_place` from a line is still on it, as a GPS position may be.
_ASTRAY = 100


class LinePopulation(Population):
    measure = "length"
    frame: LineFrame
    strata: FeatureStrata

    def __init__(self, request: Request) -> None:
        listed.refuse_unsuited(request, "lines", "on lines")
        frame, method = request.frame, request.method
        assert isinstance(frame, LineFrame)
        if not method.takes_legacy:
            where = f"with {keyword('method', method.name)}"
            request.refuse(["legacy"], where, "Use one of the methods random, grts, lpm.")
        self._length_once = frame.measure
        if request.each:
            frame = frame.overlapping()
        elif method.steps_along_lines and not request.each_feature:
            frame = frame.chained()
        request = request.on(frame)
        super().__init__(request)
        self._region, self._feature = frame.region, frame.segment_features
        self.strata = FeatureStrata(frame, request.by, each_feature=request.each_feature)
        self._stratum = self.strata.of_feature[self._feature]
        self._distances = request.min_distance.of(self.strata)
        self._covariates = Covariates(request.spread, frame, request.each_feature)
        existing = self.locate(request.existing.native)
        self._clearance = listed.clearance_of(request, self.strata, existing)
        self._open = stretches = eligible_stretches(frame.region, self._clearance, self._stratum)
        self.size, self.eligible = (
            self._lengths(Stretches.whole(frame.region)),
            self._lengths(stretches),
        )
        if request.prob is not None:
            stretches = even_stretches(stretches, request.prob, frame)
        prob = self._prob_at(stretches.position(0.5))
        rows = np.flatnonzero(prob > 0)
        rows = rows[np.argsort(self._stratum[stretches.segment[rows]], kind="stable")]
        self._stretches, self._prob = stretches[rows], prob[rows]
        #: The integral of `prob` along each stratum.
        self._mass = self._lengths(self._stretches, self._prob)

    def locate(self, native: FloatArray) -> IntArray:
        position, gap = self._nearest(native)
        near = gap <= _ASTRAY * listed.same_place(self.frame)
        return np.where(near, self._stratum[self._region.segment_of(position)], -1)

    def overlaps(self, native: FloatArray) -> bool:
        return self.request.each and self.frame.measure > self._length_once * (1 + 1e-4)

    def outlines(self) -> Outlines:
        return Outlines(self._drawn(Stretches.whole(self._region)), self._drawn(self._open))

    def select(self, counts: IntArray, streams: Streams, report: Report) -> Selection:
        request, rng, legacy = self.request, self.generator(streams), self._legacy()
        positive = self._lengths(self._stretches)
        listed.check_prob(self, positive, counts)
        possible = counts * (self._mass > 0)
        if request.spread and possible.any():
            probes = self._probes(possible, streams("covariates"))[0]
            points = self._region.points_at(probes["position"])
            self._covariates.check(points, self._strata_of(probes))
        base = self._base(possible, legacy, rng)
        sites = np.append(base, legacy)
        got = self._count(sites)
        if request.method.steps_along_lines and got[possible > 0].all() and (got < possible).any():
            warn(
                f"{named('min_distance')} removed {(possible - got).sum():,} of the "
                f"{possible.sum():,} evenly spaced sites, which leaves {got.sum():,}. For an exact "
                "number, use one of the methods random, grts, lpm."
            )
            counts = np.where(possible > 0, got, counts)
        self.report_shortfall(got, counts, "sites")
        wanted = request.oversample.of(self.strata).astype(np.int64) * (got > 0)
        spares = self._more(wanted, sites, rng)
        self.report_shortfall(self._count(spares), wanted, "spares")
        weights, repeats = self._weights(possible, sites, streams, report)
        new, both = np.append(base, spares), np.append(sites, spares)
        stratum = self._strata_of(both)
        nominal = shares(self._mass, got)[stratum] / both["prob"]
        return Selection(
            native=self.frame.to_native(self._region.points_at(new["position"])),
            stratum=self._strata_of(new),
            spare=np.arange(len(new)) >= len(base),
            weight=np.append(weights[: len(base)], np.full(len(spares), np.nan)),
            spare_weight=spare_weights(weights, nominal, stratum)
            if request.weighs_spares
            else None,
            represented=positive * (got > 0),
            feature=self._features_at(new["position"]),
            repeats=repeats,
            legacy_weight=weights[len(base) :],
            legacy_feature=self._features_at(legacy["position"]),
        )

    def _features_at(self, position: FloatArray) -> IntArray:
        return self._feature[self._region.segment_of(position)]

    def _strata_of(self, places: Places) -> IntArray:
        return self._stratum[self._region.segment_of(places["position"])]

    def _count(self, places: Places) -> IntArray:
        return np.bincount(self._strata_of(places), minlength=len(self.strata))

    def _lengths(self, stretches: Stretches, times: float | FloatArray = 1.0) -> FloatArray:
        stratum = self._stratum[stretches.segment]
        return np.bincount(stratum, stretches.length * times, len(self.strata)).astype(float)

    def _prob_at(self, position: FloatArray) -> FloatArray:
        native = self._region.native_at(position)
        return listed.prob_at(self.request, self.frame, native, self._features_at(position))

    def _drawn(self, stretches: Stretches) -> ShapeArray:
        """The lines of each stratum."""
        stretches = stretches[np.argsort(self._stratum[stretches.segment], kind="stable")]
        ends = np.stack([stretches.points(0), stretches.points(1)], axis=1)
        # On a map of the whole Earth, leave out the pieces that cross from one edge to the other.
        seen = np.ptp(ends[:, :, 0], axis=1) < getattr(self._region.metric, "half_turn", np.inf)
        shapes = np.full(len(self.strata), shapely.MultiLineString(), dtype=object)
        if seen.any():
            stratum = self._stratum[stretches.segment[seen]]
            shapely.multilinestrings(shapely.linestrings(ends[seen]), indices=stratum, out=shapes)
        return shapely.line_merge(shapes)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(
            np.asarray(shapely.linestrings(np.stack(self._region.edges, axis=1)))
        )

    def _nearest(self, native: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The position on the lines that is nearest to each place, and how far that is."""
        if len(native) == 0:
            return np.empty(0), np.empty(0)
        region, points = self._region, self.frame.to_metric(native)
        with GEOS_LOCK:
            segment = self._tree.nearest(make_points(points))
        lines = self._tree.geometries[segment]
        share = shapely.line_locate_point(lines, make_points(points), normalized=True)
        position = region.position(segment, np.nan_to_num(share))
        step = region.placed(region.points_at(position)) - region.placed(points)
        return position, np.linalg.norm(step, axis=1)

    def _legacy(self) -> Places:
        position, gap = self._nearest(self.request.legacy.native)
        places = np.empty(len(position), _PLACE)
        if len(places) == 0:
            return places
        places["position"], places["prob"] = position, self._prob_at(position)
        allowed = self._clearance.allows(self._region.points_at(position), self._strata_of(places))
        listed.check_legacy(allowed & (places["prob"] > 0))
        if (off := gap > listed.same_place(self.frame)).any():
            warn(
                f"{named('legacy')}: {off.sum():,} site(s) are beside the lines of "
                f"{self.frame.label}, by up to {figure(gap.max())}{' m' if self.frame.crs else ''}."
                " Each counts for the nearest line."
            )
        return places

    @cached_property
    def _edges(self) -> tuple[FloatArray, IntArray]:
        """The running share of its stratum's mass at each stretch, and each stratum's first."""
        stratum = self._stratum[self._stretches.segment]
        share = self._stretches.length * self._prob / self._mass[stratum]
        first = np.searchsorted(stratum, np.arange(len(self.strata) + 1))
        return np.append(0, np.cumsum(share)), first

    def _places(self, stratum: IntArray, share: FloatArray) -> Places:
        """The places at these shares of the mass of their strata."""
        edges, first = self._edges
        start, stop = first[stratum], first[stratum + 1]
        along = edges[start] + share * (edges[stop] - edges[start])
        row = (np.searchsorted(edges, along, side="right") - 1).clip(start, stop - 1)
        within = shares(along - edges[row], edges[row + 1] - edges[row]).clip(0, 1)
        places = np.empty(len(row), _PLACE)
        places["position"], places["prob"] = self._stretches[row].position(within), self._prob[row]
        return places

    def _evenly(self, counts: IntArray, rng: np.random.Generator) -> Places:
        """Equal steps along each stratum, from a random start."""
        stratum = owners(counts)
        start = rng.random(len(counts))[stratum]
        return self._places(stratum, (ranks(stratum) + start) / counts[stratum])

    def _spacing(self, places: Places) -> tuple[ListSpacing, FloatArray]:
        placed = self._region.placed(self._region.points_at(places["position"]))
        search = point_pairs(placed, self._region.metric)
        return ListSpacing(self._strata_of(places), self._distances, search), placed

    def _base(self, counts: IntArray, legacy: Places, rng: np.random.Generator) -> Places:
        if self.request.method.steps_along_lines:
            return self._systematic(counts, rng)
        wanted = counts - self._count(legacy)

        def attempt() -> tuple[Places, IntArray]:
            base = self._more(wanted, legacy, rng)
            return base, self._count(base)

        return listed.best_attempt(attempt, wanted)

    def _systematic(self, counts: IntArray, rng: np.random.Generator) -> Places:
        """Of two sites that are too close, a random one is removed."""
        places, none = self._evenly(counts, rng), np.empty(0, dtype=np.int64)
        if not self._distances.any():
            return places
        spacing, placed = self._spacing(places)
        draw = ListDraw(
            RANDOM_SYSTEMATIC, placed, np.ones(len(places)), rng, none, spacing.stratum, len(counts)
        )
        return places[np.sort(SpacedDraw(draw, spacing, none).take(counts))]

    def _more(self, wanted: IntArray, placed: Places, rng: np.random.Generator) -> Places:
        """Up to so many more sites in each stratum, in order of stratum and of use."""
        before, wanted = len(placed), wanted + self._count(placed)
        for finer in (1, _FINER):
            missing = wanted - self._count(placed)
            if not missing.any():
                break
            counts = wanted * (missing > 0)
            each = np.clip(_POOL // counts.sum(), _FEWEST_A_SITE, _MOST_A_SITE * finer)
            placed = np.append(placed, self._from_pool(counts, int(each), placed, rng))
        new = placed[before:]
        return new[np.argsort(self._strata_of(new), kind="stable")]

    def _from_pool(
        self, counts: IntArray, each: int, placed: Places, rng: np.random.Generator
    ) -> Places:
        """The sites that bring those placed up to `counts`, from a pool with `each` for a site."""
        request, method = self.request, self.request.method
        if method.balanced:
            pool = self._evenly(counts * each, rng)
        else:
            pool = self._places(owners(counts * each), rng.random(counts.sum() * each))
        places, forced = np.append(placed, pool), np.arange(len(placed))
        spacing, space = self._spacing(places)
        if request.spread:
            space = self._covariates(self._region.points_at(places["position"]), spacing.stratum)
        chance = np.append(np.zeros(len(placed)), np.full(len(pool), 1 / each))
        draw = ListDraw(
            method.list_method, space, chance, rng, forced, spacing.stratum, len(counts)
        )
        missing = np.maximum(counts - self._count(placed), 0)
        return places[SpacedDraw(draw, spacing, forced).take(missing)]

    def _weights(
        self, counts: IntArray, sites: Places, streams: Streams, report: Report
    ) -> tuple[FloatArray, int | None]:
        """The metres that each site represents, and the repeats that corrected them."""
        got, rng = self._count(sites), streams("probes")
        density = shares(got, self._mass)
        nominal = 1 / (density[self._strata_of(sites)] * sites["prob"])
        each = int(np.clip(_MOST_RIVALS // max(len(sites), 1), _FEWEST_A_SITE, RIVALS_A_SITE))
        others = self._evenly(got * each * self._distances.any(), rng)

        def rivals_among(places: Places) -> Rivals:
            """The rivals come last."""
            spacing = self._spacing(np.append(places, others))[0]
            rows = len(places) + np.arange(len(others))
            return Rivals(spacing, rows, np.full(len(others), 1 / each))

        repeats = listed.repeats_for(
            self.request,
            len(sites),
            int(counts.sum()) * _MOST_A_SITE,
            lambda: rivals_among(sites[:0]).around(np.arange(len(others)))[0],
        )
        if repeats is None:
            return nominal, None
        designs = [sites]
        for repeat in range(1, repeats + 1):
            # With no legacy sites, since those are to get the weights of an ordinary design.
            designs.append(self._base(counts, sites[:0], streams("repeat", repeat)))
            report(repeat / (repeats + 1))
        pool = np.concatenate(designs)
        if self.request.method.steps_along_lines and len(pool) == len(designs) * counts.sum():
            return nominal, None
        probes, worth = self._probes(got, rng)
        places = np.append(pool, probes)
        rate = density[self._strata_of(places)] * places["prob"]
        rows, known = np.arange(len(pool)), len(pool) + np.arange(len(probes))
        raked, error = raked_weights(rivals_among(places), rate, rows[rate[rows] > 0], known, worth)
        judge_correction(error)
        weights = len(designs) * raked[: len(sites)]
        if not self.request.has_prob:
            weights = summing_to(self.eligible, weights, self._strata_of(sites))
        return weights, repeats

    def _probes(self, counts: IntArray, rng: np.random.Generator) -> tuple[Places, FloatArray]:
        """A random place in each of many equal parts of the mass, and the length it stands for."""
        parts = counts * -(-probe_count(counts.sum()) // counts.sum())
        stratum = owners(parts)
        probes = self._places(stratum, (ranks(stratum) + rng.random(len(stratum))) / parts[stratum])
        return probes, summing_to(self._lengths(self._stretches), 1 / probes["prob"], stratum)
