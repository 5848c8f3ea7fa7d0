"""Any place on lines.

The sites are chosen from a pool of candidate places, as from a list. Each candidate has exactly the
distribution of a site, and all have the same chance, so inclusion is exact. A systematic design
needs no pool: it takes equal steps along the lines from a random start.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from geopoints._checks import warn
from geopoints._design.attempts import best_attempt
from geopoints._design.calibration.lists import (
    PLACES_A_SITE,
    ExpectedSites,
    probe_count,
    raked_weights,
)
from geopoints._design.calibration.raking import Calibration, summing_to
from geopoints._design.lists.draw import RANDOM_SYSTEMATIC, ListDraw
from geopoints._design.lists.spacing import ListSpacing, SpacedDraw, point_pairs
from geopoints._design.methods.covariates import Covariates
from geopoints._design.populations.list_sampler import REPEATED_ROWS
from geopoints._design.populations.population import Outlines, Population, prob_at
from geopoints._design.populations.sampler import Sampler, SiteRows
from geopoints._design.populations.stretches import Stretches, eligible_stretches, even_stretches
from geopoints._design.request import Request
from geopoints._design.strata import FeatureStrata
from geopoints._design.wording import figure
from geopoints._engine.arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    ShapeArray,
    owners,
    ranks,
    shares,
)
from geopoints._engine.geometry import GEOS_LOCK, make_points
from geopoints._engine.streams import Streams
from geopoints._frames.lines import LineFrame
from geopoints._progress import Report
from geopoints._wording import named

#: Places on the lines: each one's position on the region, and its value of `prob`.
_PLACE = np.dtype([("position", float), ("prob", float)])
Places = NDArray[np.void]

# These sizes are choices: a finer pool spreads the sites better, and costs time and memory.
# Changing one would move the points or the weights of a seed.
#: The most candidates in a pool, and the limits on their number for each site.
_POOL, _FEWEST_A_SITE, _MOST_A_SITE = 2**20, 2, 32
#: Where the sites do not fit, a second pool is tried, which is this much finer.
_FINER = 4
#: The most places by which the crowding is measured.
_MOST_EXPECTED = 2**18
#: A given site this many times `same_place` from a line is still on it, as a GPS position may be.
_ASTRAY = 100


class LinePopulation(Population):
    """The eligible lines are cut into stretches, on each of which `prob` is constant.

    Attributes
    ----------
    mass
        The integral of `prob` along each stratum.
    positive
        Each stratum's eligible length on which `prob` is above zero.
    """

    kind, where, measure = "lines", "on lines", "length"
    frame: LineFrame
    strata: FeatureStrata

    def __init__(self, request: Request) -> None:
        self._length_once = request.frame.measure
        super().__init__(request)
        request, frame = self.request, self.frame
        self._region, self._feature = frame.region, frame.segment_features
        self.strata = FeatureStrata(frame, request.by, each_feature=request.each_feature)
        self._stratum = self.strata.of_feature[self._feature]
        self._clearance = self._clearance_from(self.strata_of(request.existing))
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
        self.mass = self._lengths(self._stretches, self._prob)
        self.positive = self._lengths(self._stretches)

    def _prepared(self, request: Request) -> Request:
        frame = super()._prepared(request).frame
        assert isinstance(frame, LineFrame)
        if request.each:
            frame = frame.overlapping()
        elif request.method.steps_along_lines and not request.each_feature:
            frame = frame.chained()
        return request.on(frame)

    def locate(self, native: FloatArray) -> IntArray:
        position, gap = self._nearest(native)
        near = gap <= _ASTRAY * self.same_place
        return np.where(near, self._stratum[self._region.segment_of(position)], -1)

    def overlaps(self, native: FloatArray) -> bool:
        return self.request.each and self.frame.measure > self._length_once * (1 + 1e-4)

    def outlines(self) -> Outlines:
        return Outlines(self._drawn(Stretches.whole(self._region)), self._drawn(self._open))

    def sampler(self, streams: Streams) -> LineSampler:
        return LineSampler(self, streams)

    def points_at(self, places: Places) -> FloatArray:
        return self._region.points_at(places["position"])

    def features_at(self, position: FloatArray) -> IntArray:
        return self._feature[self._region.segment_of(position)]

    def strata_at(self, places: Places) -> IntArray:
        return self._stratum[self._region.segment_of(places["position"])]

    def _lengths(self, stretches: Stretches, times: float | FloatArray = 1.0) -> FloatArray:
        stratum = self._stratum[stretches.segment]
        return np.bincount(stratum, stretches.length * times, len(self.strata)).astype(float)

    def _prob_at(self, position: FloatArray) -> FloatArray:
        native = self._region.native_at(position)
        return prob_at(self.request, self.frame, native, self.features_at(position))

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

    def legacy_places(self) -> tuple[Places, BoolArray]:
        """The legacy sites on their nearest lines, and which of them the design allows."""
        position, gap = self._nearest(self.request.legacy.native)
        places = np.empty(len(position), _PLACE)
        if len(places) == 0:
            return places, np.ones(0, dtype=bool)
        places["position"], places["prob"] = position, self._prob_at(position)
        allowed = self._clearance.allows(self._region.points_at(position), self.strata_at(places))
        if (off := gap > self.same_place).any():
            warn(
                f"{named('legacy')}: {off.sum():,} site(s) are beside the lines of "
                f"{self.frame.label}, by up to {figure(gap.max())}{' m' if self.frame.crs else ''}."
                " Each counts for the nearest line."
            )
        return places, allowed & (places["prob"] > 0)

    @cached_property
    def _edges(self) -> tuple[FloatArray, IntArray]:
        """The running share of its stratum's mass at each stretch, and each stratum's first."""
        stratum = self._stratum[self._stretches.segment]
        share = self._stretches.length * self._prob / self.mass[stratum]
        first = np.searchsorted(stratum, np.arange(len(self.strata) + 1))
        return np.append(0, np.cumsum(share)), first

    def at_shares(self, stratum: IntArray, share: FloatArray) -> Places:
        """The places at these shares of the mass of their strata."""
        edges, first = self._edges
        start, stop = first[stratum], first[stratum + 1]
        along = edges[start] + share * (edges[stop] - edges[start])
        row = (np.searchsorted(edges, along, side="right") - 1).clip(start, stop - 1)
        within = shares(along - edges[row], edges[row + 1] - edges[row]).clip(0, 1)
        places = np.empty(len(row), _PLACE)
        places["position"], places["prob"] = self._stretches[row].position(within), self._prob[row]
        return places

    def evenly(self, counts: IntArray, rng: np.random.Generator) -> Places:
        """Equal steps along each stratum, from a random start."""
        stratum = owners(counts)
        start = rng.random(len(counts))[stratum]
        return self.at_shares(stratum, (ranks(stratum) + start) / counts[stratum])

    def probes(self, counts: IntArray, rng: np.random.Generator) -> tuple[Places, FloatArray]:
        """A random place in each of many equal parts of the mass, and the length it stands for."""
        parts = counts * -(-probe_count(counts.sum()) // counts.sum())
        stratum = owners(parts)
        probes = self.at_shares(
            stratum, (ranks(stratum) + rng.random(len(stratum))) / parts[stratum]
        )
        return probes, summing_to(self.positive, 1 / probes["prob"], stratum)


class LineSampler(Sampler[Places]):
    def __init__(self, lines: LinePopulation, streams: Streams) -> None:
        self._lines, self._request, self._streams = lines, lines.request, streams
        request, self.positive = lines.request, lines.positive
        self._legacy, self.legacy_allowed = lines.legacy_places()
        self._distances = request.min_distance.of(lines.strata)
        self._covariates = Covariates(request.spread, lines.frame, request.each_feature)

    def draw(
        self, counts: IntArray, spares: IntArray, rng: np.random.Generator, report: Report
    ) -> tuple[Places, Places]:
        self.counts = counts
        if self._request.spread and counts.any():
            probes = self._lines.probes(counts, self._streams("covariates"))[0]
            self._covariates.check(self._lines.points_at(probes), self.strata_of(probes))
        sites = np.append(self._base(self._legacy, rng), self._legacy)
        return sites, np.append(sites, self._more(spares * (self._count(sites) > 0), sites, rng))

    def strata_of(self, sites: Places) -> IntArray:
        return self._lines.strata_at(sites)

    def describe(self, sites: Places) -> SiteRows:
        lines = self._lines
        native = lines.frame.to_native(lines.points_at(sites))
        return SiteRows(native, lines.features_at(sites["position"]))

    def _count(self, places: Places) -> IntArray:
        return self._lines.count(self.strata_of(places))

    def _spacing(self, places: Places) -> tuple[ListSpacing, FloatArray]:
        """The minimum distance between some places, and the coordinates in which it holds."""
        region = self._lines.frame.region
        placed = region.placed(self._lines.points_at(places))
        search = point_pairs(placed, region.metric)
        return ListSpacing(self.strata_of(places), self._distances, search), placed

    def _base(self, legacy: Places, rng: np.random.Generator) -> Places:
        if self._request.method.steps_along_lines:
            return self._systematic(rng)
        wanted = self.counts - self._count(legacy)

        def attempt() -> tuple[Places, IntArray]:
            base = self._more(wanted, legacy, rng)
            return base, self._count(base)

        return best_attempt(attempt, wanted)

    def _systematic(self, rng: np.random.Generator) -> Places:
        """Of two sites that are too close, a random one is removed."""
        places, none = self._lines.evenly(self.counts, rng), np.empty(0, dtype=np.int64)
        if not self._distances.any():
            return places
        (spacing, placed), certain = self._spacing(places), np.ones(len(places))
        strata = len(self.counts)
        draw = ListDraw(RANDOM_SYSTEMATIC, placed, certain, rng, none, spacing.stratum, strata)
        return places[np.sort(SpacedDraw(draw, spacing, none).take(self.counts))]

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
        return new[np.argsort(self.strata_of(new), kind="stable")]

    def _from_pool(
        self, counts: IntArray, each: int, placed: Places, rng: np.random.Generator
    ) -> Places:
        """The sites that bring those placed up to `counts`, from a pool with `each` for a site."""
        lines, method = self._lines, self._request.method
        if method.balanced:
            pool = lines.evenly(counts * each, rng)
        else:
            pool = lines.at_shares(owners(counts * each), rng.random(counts.sum() * each))
        places, forced = np.append(placed, pool), np.arange(len(placed))
        spacing, space = self._spacing(places)
        if self._request.spread:
            space = self._covariates(lines.points_at(places), spacing.stratum)
        chance = np.append(np.zeros(len(placed)), np.full(len(pool), 1 / each))
        draw = ListDraw(
            method.list_method, space, chance, rng, forced, spacing.stratum, len(counts)
        )
        missing = np.maximum(counts - self._count(placed), 0)
        return places[SpacedDraw(draw, spacing, forced).take(missing)]

    def _rate(self, sites: Places, places: Places) -> FloatArray:
        """The sites expected in a metre at some places, if no minimum distance changes that."""
        return shares(self._count(sites), self._lines.mass)[self.strata_of(places)] * places["prob"]

    def nominal(self, sites: Places, places: Places) -> FloatArray:
        return shares(self._lines.mass, self._count(sites))[self.strata_of(places)] / places["prob"]

    def weights(self, sites: Places) -> FloatArray:
        """As `nominal`, but rounded in the order that gives a seed's weights to the last digit."""
        return 1 / self._rate(sites, sites)

    def _expected(self, sites: Places, rng: np.random.Generator) -> tuple[Places, FloatArray]:
        """Evenly spread places, and the expected number of sites that each stands for."""
        each = int(np.clip(_MOST_EXPECTED // len(sites), _FEWEST_A_SITE, PLACES_A_SITE))
        places = self._lines.evenly(self._count(sites) * each * self._distances.any(), rng)
        return places, np.full(len(places), 1 / each)

    def crowding(self, sites: Places, rng: np.random.Generator) -> float:
        places, share = self._expected(sites, rng)
        return ExpectedSites(self._spacing(places)[0], np.arange(len(places)), share).crowding

    def affordable_repeats(self) -> float:
        return REPEATED_ROWS / (int(self.counts.sum()) * _MOST_A_SITE)

    def repeat(self, rng: np.random.Generator) -> Places:
        return self._base(self._legacy[:0], rng)

    def calibrate(self, designs: list[Places], rng: np.random.Generator) -> Calibration | None:
        sites, pool = designs[0], np.concatenate(designs)
        if self._request.method.steps_along_lines and len(pool) == len(designs) * self.counts.sum():
            return None  # The minimum distance removed no site from any of them.
        others, share = self._expected(sites, rng)
        probes, lengths = self._lines.probes(self._count(sites), rng)
        places = np.concatenate([pool, probes, others])
        pooled, probed, rest = np.split(np.arange(len(places)), np.cumsum([len(pool), len(probes)]))
        expected = ExpectedSites(self._spacing(places)[0], rest, share)
        rate = self._rate(sites, places)
        raked, error = raked_weights(expected, rate, pooled[rate[pooled] > 0], probed, lengths)
        weights = len(designs) * raked[: len(sites)]
        if not self._request.has_prob:
            weights = summing_to(self._lines.eligible, weights, self.strata_of(sites))
        return Calibration(weights, error)
