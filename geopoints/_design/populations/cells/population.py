"""The cells of a raster, or any place in the classes that a raster gives.

A first pass over the raster counts each stratum's cells in each block (`census.py`). Constraints
and `prob` need a second pass. A draw then takes a pool of candidates (`candidates.py`), and chooses
the sites from those as from any list. Where a site is any place, each candidate gets a uniform
place in its cell.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from geopoints._checks import warn
from geopoints._design.calibration.raking import Calibration, summing_to
from geopoints._design.lists.spacing import ListSpacing, point_pairs
from geopoints._design.methods.covariates import Covariates
from geopoints._design.populations.cells.candidates import (
    CANDIDATE,
    TO_SPREAD,
    BlockTotals,
    CandidatePools,
    Candidates,
    by_block,
)
from geopoints._design.populations.cells.census import take_census
from geopoints._design.populations.cells.classes import Block, ClassMap
from geopoints._design.populations.cells.eligible import CLOSED, PARTLY, OpenCells, States
from geopoints._design.populations.list_sampler import ListSampler, UnitList
from geopoints._design.populations.population import Population, prob_at
from geopoints._design.populations.sampler import SiteRows
from geopoints._design.request import Request
from geopoints._design.wording import percent
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, ShapeArray, shares
from geopoints._engine.geometry import GEOS_LOCK, polygons_of
from geopoints._engine.regions import PolygonRegion
from geopoints._engine.scatter import UniformSampler
from geopoints._engine.streams import Streams
from geopoints._frames.raster import VALUE
from geopoints._geo.cell_grid import lattice
from geopoints._memory import require_memory
from geopoints._progress import Report
from geopoints._surfaces.surface import Surface
from geopoints._wording import keyword, named
from geopoints.errors import InputError

# The sizes of pools are choices: a larger pool leaves a minimum distance more room, and costs time
# and memory. Changing one would move the points of a seed.
#: The candidates for each site, with a minimum distance.
_TO_SPACE = 32
#: The least pool on which weights are calibrated, and the most that a crowded one grows to.
_SMALL_POOL, _LARGE_POOL = 2**13, 2**20
#: The factor by which a pool grows when its sites do not fit.
_GROWTH = 8
#: The peak memory for one candidate.
_CANDIDATE_BYTES = 400
#: After so many random places have missed a piece, its polygon is cut out and sampled directly.
_TRIES_IN_A_CELL = 32
#: A smaller share of the frame with no class is taken for the noise of digitising.
_NOTABLE_GAP = 1e-4


class CellPopulation(Population):
    """Sizes are m² on the ground. A cell's inclusion follows its area, times any `prob`."""

    kind, where, measure = "cells", "on the cells or classes of a raster", "area"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._whole_cells, self._classes = request.unit == "cell", ClassMap(request)
        census = take_census(self._classes)
        self.strata, of_key = self._classes.strata(census.keys)
        self._stratum_of = dict(zip(census.keys, of_key.tolist(), strict=True))
        self._keys = sorted(census.keys, key=self._stratum_of.__getitem__)
        order = np.lexsort((census.block, of_key[census.key]))
        self._totals = totals = BlockTotals(
            of_key[census.key[order]],
            census.block[order],
            census.count[order],
            census.area[order],
            census.largest[order],
        )
        self.size = self.eligible = self.positive = self._total(totals.mass)
        self._warn_of_gaps()
        self._open = self._open_cells()
        #: The cells of the existing sites, which are not drawn again.
        self._taken = self.ids(
            self._cells_at(request.existing.native[: None if self._whole_cells else 0])
        )
        self._has_second_pass = (
            self._open is not None or self.request.has_prob or len(self._taken) > 0
        )
        if self._has_second_pass:
            self._measure_eligible()
        if self._whole_cells:
            self.capacity = self._total(totals.count).astype(np.int64)

    def _prepared(self, request: Request) -> Request:
        frame = request.frame
        if frame.per == "length":
            raise InputError(
                f"A raster as {named('by')} does not work on lines.",
                "Split the lines by the classes, and give their column.",
                argument="by",
            )
        super()._prepared(request)
        by_value = frame.cells is not None and request.prob is None
        if request.unit == "place" and not by_value:
            request.refuse(
                ["prob"],
                "for places in the classes of a raster, since it may vary within a cell",
                "Make the raster the frame, and sample its cells.",
            )
        return request

    def locate(self, native: FloatArray) -> IntArray:
        keys = self._classes.keys_at(native)[0] if len(native) else []
        return np.array([-1 if k is None else self._stratum_of.get(k, -1) for k in keys], np.int64)

    def _total(self, values: FloatArray | IntArray) -> FloatArray:
        return np.bincount(self._totals.stratum, values, len(self.strata)).astype(float)

    def _cells_at(self, native: FloatArray) -> IntArray:
        """The cells of those places that are in a stratum."""
        return np.floor(self._classes.to_places(native[self.locate(native) >= 0])).astype(np.int64)

    def ids(self, cells: IntArray) -> IntArray:
        return cells[:, 1] * self._classes.grid.shape[1] + cells[:, 0]

    def _warn_of_gaps(self) -> None:
        classes = self._classes
        if classes.polygons is not None:
            gap = 1 - self.size.sum() / classes.polygons.ground_area.sum()
            notable = gap > _NOTABLE_GAP
        elif notable := not classes.is_plain:
            gap = 1 - self._totals.count.sum() / len(classes.base.mask)
            notable = gap > 0
        if notable:
            warn(
                f"{named('by')} has no class on {percent(gap)} of {self.frame.label}. That part is "
                "in no stratum, so it is never sampled and the weights leave it out."
            )

    def _open_cells(self) -> OpenCells | None:
        request = self.request
        if not (
            request.exclude or request.near or (len(request.existing) and request.min_distance)
        ):
            return None
        clearance = self._clearance_from(self.strata_of(request.existing))
        # Strata differ in what is open only by their distance from the existing sites.
        distances = request.min_distance.of(self.strata) * (len(request.existing) > 0)
        _, first, level = np.unique(distances, return_index=True, return_inverse=True)
        self._alike = first[level]
        return OpenCells(
            clearance, self._classes.to_metric, self.frame.projection.metric, self._whole_cells
        )

    def _states(self, block: Block, cells: IntArray, stratum: IntArray) -> States:
        """Whether each of these cells of a block is closed, open or partly open."""
        states, (top, left, _, _) = np.ones(len(cells), dtype=np.uint8), block.span
        if self._open is not None:
            alike = self._alike[stratum]
            for one in np.flatnonzero(np.bincount(alike)).tolist():
                x, y = cells[alike == one].T
                states[alike == one] = self._open.of_block(top, left, one)[y - top, x - left]
        if len(self._taken):
            states[np.isin(self.ids(cells), self._taken)] = CLOSED
        return states

    def _prob(self, cells: IntArray, values: FloatArray) -> FloatArray:
        if not self.request.has_prob or len(cells) == 0:
            return np.ones(len(cells))
        if self.request.prob_column is None:
            native = self._classes.to_native(self._classes.grid.centres(cells))
            return prob_at(self.request, self.frame, native, np.arange(len(cells)))
        if (wrong := (values < 0) | np.isinf(values)).any():
            raise InputError(
                f"{named('prob')}: {self.frame.label} has the value {values[wrong][0]:g}, but must "
                "be finite and not negative.",
                f"Leave such cells out with {keyword('where')}.",
                argument="prob",
            )
        return values

    def _sizes(self, block: Block, pieces: IntArray, stratum: IntArray) -> FloatArray:
        """What inclusion is proportional to: area times `prob`, or zero for a closed piece."""
        size = self._classes.area_of(block, pieces)
        if self._has_second_pass:
            cells = block.cells(pieces)
            possible = self._states(block, cells, stratum) != CLOSED
            size[~possible] = 0
            size[possible] *= self._prob(cells[possible], block.values[pieces[possible]])
        return size

    def _measure_eligible(self) -> None:
        """A second pass, for what the constraints and `prob` leave of each block."""
        totals, rng = self._totals, np.random.default_rng(0)
        eligible, positive, mass = np.zeros((3, len(totals.block)))
        for block, rows in by_block(self._classes, totals.block, np.arange(len(totals.block))):
            parts = [block.matching(self._keys[at]) for at in totals.stratum[rows].tolist()]
            lengths = np.array([len(part) for part in parts])
            pieces, stratum = np.concatenate(parts), totals.stratum[rows].repeat(lengths)
            cells, size = block.cells(pieces), self._sizes(block, pieces, stratum)
            states = self._states(block, cells, stratum)
            share, partly = (states != CLOSED).astype(float), states == PARTLY
            if partly.any():
                share[partly] = self._open_shares(cells[partly], stratum[partly], rng)
            area, firsts = (
                self._classes.area_of(block, pieces) * share,
                np.cumsum(lengths) - lengths,
            )
            sums = np.add.reduceat(
                [area, area * (size > 0), size * share, size, size > 0], firsts, 1
            )
            eligible[rows], positive[rows], mass[rows], totals.mass[rows], totals.count[rows] = sums
            totals.largest[rows] = np.maximum.reduceat(size, firsts)
        self.eligible, self.positive, self._open_mass = map(self._total, (eligible, positive, mass))

    def _open_shares(
        self, cells: IntArray, stratum: IntArray, rng: np.random.Generator
    ) -> FloatArray:
        """How much of each piece is open, from a random point in each square of a lattice."""
        assert self._open is not None
        across = int(np.clip(2048 / np.ptp(self._classes.extent, axis=0).max(), 4, 256))
        squares, found = lattice(*[np.arange(across, dtype=float)] * 2), []
        for some in np.array_split(np.arange(len(cells)), len(cells) * across**2 // 2**18 + 1):
            jittered = (squares + rng.random((len(some), across**2, 2))) / across
            places, own = (
                (cells[some, None] + jittered).reshape(-1, 2),
                stratum[some].repeat(across**2),
            )
            allowed = self._open.allows(places, own).reshape(len(some), -1)
            inside = self._in_polygons(places, own).reshape(len(some), -1)
            inside |= ~inside.any(axis=1, keepdims=True)
            found.append((allowed & inside).sum(axis=1) / inside.sum(axis=1))
        return np.concatenate(found)

    @cached_property
    def _shapes(self) -> ShapeArray:
        """Each stratum's polygons, on the grid."""
        return self._classes.shapes[[int(key[0]) for key in self._keys]]

    def _in_polygons(self, places: FloatArray, stratum: IntArray) -> BoolArray:
        if self._classes.polygons is None:
            return np.ones(len(places), dtype=bool)
        with GEOS_LOCK:
            shapely.prepare(self._shapes)
            return shapely.intersects_xy(self._shapes[stratum], *places.T)

    def sampler(self, streams: Streams) -> CellSampler:
        return CellSampler(self)

    @property
    def _is_even(self) -> bool:
        """Whether all the pieces have one size."""
        is_whole = self._classes.areas.constant is not None and self._classes.polygons is None
        return is_whole and not self._has_second_pass

    def pools(self, counts: IntArray) -> CandidatePools:
        sizer = None if self._is_even else self._sizes
        return CandidatePools(
            self._classes, self._keys, self._totals, sizer, counts, self._whole_cells
        )

    def pool_sizes(self, pools: CandidatePools, counts: IntArray, spares: IntArray) -> IntArray:
        """The candidates for each site, in each stratum."""
        request, is_even = self.request, self._is_even
        # With unequal sizes a cell may be drawn twice, and a place may be lost to rounding.
        sites = (counts + spares) * (1 if is_even and self._whole_cells else 2)
        wanted = np.ceil(shares(sites, counts))
        if request.min_distance:
            wanted = np.maximum(wanted, max(_TO_SPACE, _SMALL_POOL // max(int(counts.sum()), 1)))
        elif request.spread or (len(request.legacy) and request.method.balanced):
            wanted = np.maximum(wanted, TO_SPREAD)
        elif request.method.balanced or (self._whole_cells and not is_even):
            wanted = np.where(pools.are_far_apart(sites), wanted, np.maximum(wanted, TO_SPREAD))
        if self._whole_cells:
            return wanted.astype(np.int64)
        if self._has_second_pass:
            waste = 2 * shares(self._total(self._totals.mass), self._open_mass)
            wanted = np.maximum(
                wanted, np.minimum(wanted * waste, _LARGE_POOL / (counts.sum() + 1))
            )
        return np.ceil(wanted).astype(np.int64)

    def legacy_candidates(self) -> tuple[Candidates, BoolArray]:
        """The legacy sites with their cells, and which of them the design allows."""
        given, classes = self.request.legacy, self._classes
        legacy = np.zeros(len(given), CANDIDATE)
        if len(given) == 0:
            return legacy, np.ones(0, dtype=bool)
        legacy["stratum"], legacy["value"] = (
            self.locate(given.native),
            classes.keys_at(given.native)[1],
        )
        cells = legacy["cell"] = self._cells_at(given.native)
        if self._whole_cells and (twice := pd.Index(self.ids(cells)).duplicated()).any():
            raise InputError(
                f"{named('legacy')}: the site in row {twice.argmax() + 1} is in the same cell of "
                f"{self.frame.label} as an earlier one.",
                "Give each cell once.",
                argument="legacy",
            )
        legacy["area"] = [classes.areas.of((y, x, y + 1, x + 1))[0, 0] for x, y in cells.tolist()]
        legacy["size"] = legacy["area"] * self._prob(cells, legacy["value"])
        allowed = (legacy["size"] > 0) & ~np.isin(self.ids(cells), self._taken)
        if self._open is not None:
            places = (
                classes.grid.centres(cells)
                if self._whole_cells
                else classes.to_places(given.native)
            )
            allowed &= self._open.allows(places, legacy["stratum"])
        return legacy, allowed

    def draw_pool(
        self,
        pools: CandidatePools,
        each: IntArray,
        counts: IntArray,
        legacy: Candidates,
        rng: np.random.Generator,
    ) -> tuple[Candidates, FloatArray, IntArray]:
        """Candidates, their places in the frame's CRS, and the rows of the legacy sites."""
        classes, given = self._classes, self.request.legacy.native
        name = self.request.count_argument
        size = _CANDIDATE_BYTES * float(each @ counts)
        require_memory(size, f"About {counts.sum():,} sites", f"Lower {named(name)}.", name)
        rows = pools.draw(each, self.request.method, rng)
        if self._whole_cells:
            forced = pd.Index(self.ids(rows["cell"])).get_indexer(
                pd.Index(self.ids(legacy["cell"]))
            )
            native = classes.to_native(classes.grid.centres(rows["cell"]))
        else:
            forced, (native, kept) = np.full(len(legacy), -1), self._places_in(rows, rng)
            rows, native, stratum = rows[kept], native[kept], rows["stratum"][kept]
            rows["chance"] = shares(counts, np.bincount(stratum, minlength=len(counts))).clip(
                max=1
            )[stratum]
        added = forced < 0
        forced[added] = len(rows) + np.arange(added.sum())
        rows, native = np.append(rows, legacy[added]), np.vstack([native, given[added]])
        native[forced] = given
        return rows, native, forced

    def _places_in(
        self, rows: Candidates, rng: np.random.Generator
    ) -> tuple[FloatArray, BoolArray]:
        """A uniform place in each piece, in the frame's CRS, and which of those are eligible."""
        classes, cells, stratum = self._classes, rows["cell"], rows["stratum"]
        places, missing = np.empty((len(rows), 2)), np.arange(len(rows))
        nodes = (cells[:, None] + lattice(*np.array([[0, 0.5, 1]] * 2))).clip(*classes.extent)
        peak = classes.areas.density(nodes.reshape(-1, 2)).reshape(len(rows), 9).max(axis=1)
        for _ in range(_TRIES_IN_A_CELL):
            tries = places[missing] = cells[missing] + rng.random((len(missing), 2))
            kept = rng.random(len(missing)) * peak[missing] <= classes.areas.density(tries)
            missing = missing[~(kept & self._in_polygons(tries, stratum[missing]))]
        if classes.polygons is not None:
            # What is left are small parts of their cells.
            groups = pd.Series(missing).groupby([self.ids(cells[missing]), stratum[missing]])
            for some in (group.to_numpy() for _, group in groups):
                box = shapely.box(*cells[some[0]], *cells[some[0]] + 1)
                part = polygons_of(shapely.make_valid(self._shapes[stratum[some[0]]]) & box)
                if part.area > 0:
                    places[some] = UniformSampler(PolygonRegion(part)).draw(len(some), rng)
        native = classes.to_native(places)
        kept = (np.floor(classes.to_places(native)) == cells).all(axis=1)
        kept &= ((places >= classes.grid.lower) & (places <= classes.grid.upper)).all(axis=1)
        if classes.polygons is not None:
            kept &= classes.polygons.locate(native) == np.array([k[0] for k in self._keys])[stratum]
        if self._open is not None:
            kept &= self._open.allows(places, stratum)
        return native, kept

    def nominal(self, pools: CandidatePools, sites: Candidates, counts: IntArray) -> FloatArray:
        """The weights, if all the sites fit and no minimum distance moves them."""
        if self._whole_cells:
            return sites["area"] / pools.probability(sites["size"], sites["stratum"])
        mass = self._open_mass if self._has_second_pass else self.size
        return sites["area"] / (sites["size"] * shares(counts, mass)[sites["stratum"]])


class CellSampler(ListSampler):
    """Draws a pool of candidates, and then draws the sites from that as from any list."""

    def __init__(self, cells: CellPopulation) -> None:
        self._cells, self.request, self.positive = cells, cells.request, cells.positive
        self._legacy, self.legacy_allowed = cells.legacy_candidates()

    def draw(
        self, counts: IntArray, spares: IntArray, rng: np.random.Generator, report: Report
    ) -> tuple[IntArray, IntArray]:
        """Where the sites do not fit, a larger pool is tried."""
        cells, capacity = self._cells, self._cells.capacity
        self.counts, self._pools = counts, cells.pools(counts)
        if capacity is not None:
            spares = np.minimum(spares, capacity - counts)
        each = cells.pool_sizes(self._pools, counts, spares)
        while True:
            legacy = self._list_pool(each, rng)
            run, base = self._base(legacy, rng)
            sites, more, count = np.append(base, legacy), run.take(spares), self.units.spacing.count
            short = (count(sites) < counts) | (count(more) < spares)
            if capacity is not None:
                short &= self.units.eligible < capacity
            if not short.any() or (each * counts)[short].sum() * _GROWTH > _LARGE_POOL:
                return sites, np.append(sites, more)
            each = np.where(short, _GROWTH * each, each)

    def _list_pool(self, each: IntArray, rng: np.random.Generator) -> IntArray:
        """Make a new pool the list, and return the rows of the legacy sites."""
        request, cells, projection = self.request, self._cells, self.request.frame.projection
        rows, native, legacy = cells.draw_pool(self._pools, each, self.counts, self._legacy, rng)
        self._rows, self._native = rows, native
        stratum, self.chance = rows["stratum"].copy(), rows["chance"].copy()
        # A legacy site that was added has no chance of its own, and is weighed as the others.
        self.inclusion = np.where(self.chance > 0, self.chance, 1 / np.maximum(each, 1)[stratum])
        points = projection.to_metric(native)
        placed = space = projection.metric.placed(points)
        if request.spread and len(rows):
            covariates = _CellCovariates(request, rows["value"])
            covariates.check(points, stratum)
            space = covariates(points, stratum)
        distances = request.min_distance.of(cells.strata)
        spacing = ListSpacing(stratum, distances, point_pairs(placed, projection.metric))
        self.units = UnitList(spacing, placed, space, cells.count(stratum).astype(float))
        return legacy

    def describe(self, sites: IntArray) -> SiteRows:
        rows = self._rows[sites]
        ids = self._cells.ids(rows["cell"]) if self.request.unit == "cell" else None
        return SiteRows(self._native[sites], unit_id=ids, unit_size=rows["area"])

    def nominal(self, sites: IntArray, places: IntArray) -> FloatArray:
        return self._cells.nominal(self._pools, self._rows[places], self.counts)

    def weights(self, sites: IntArray) -> FloatArray:
        weights, got = self.nominal(sites, sites), self.units.spacing.count(sites)
        if is_short := bool((got < self.counts).any()):
            weights *= shares(self.counts, got)[self.strata_of(sites)]
        return self._finished(weights, sites, is_rescaled=is_short)

    def calibrate(self, designs: list[IntArray], rng: np.random.Generator) -> Calibration:
        """The minimum distance changes a weight by the same factor as within the pool."""
        sites, in_pool = designs[0], super().calibrate(designs, rng)
        weights = self.nominal(sites, sites) * (in_pool.weights * self.inclusion[sites])
        return replace(in_pool, weights=self._finished(weights, sites, is_rescaled=True))

    def _finished(self, weights: FloatArray, sites: IntArray, *, is_rescaled: bool) -> FloatArray:
        """With no `prob`, the weights sum to the eligible area. A cell weighs at least its own."""
        if is_rescaled and not self.request.has_prob:
            weights = summing_to(self._cells.eligible, weights, self.strata_of(sites))
        is_whole = self.request.unit == "cell"
        return np.maximum(weights, self._rows["area"][sites]) if is_whole else weights


class _CellCovariates(Covariates):
    """Of a pool's candidates, whose cells' values are known."""

    def __init__(self, request: Request, values: FloatArray) -> None:
        super().__init__(request.spread, request.frame, each_feature=False)
        self._own = values

    def _values(self, item: str | Surface, points: FloatArray, stratum: IntArray) -> FloatArray:
        if item == VALUE and self._frame.cells is not None:
            return self._own
        return super()._values(item, points, stratum)
