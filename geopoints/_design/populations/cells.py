"""The cells of a raster, or any place in the classes that a raster gives."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from geopoints._checks import warn
from geopoints._design.lists.spacing import ListSpacing, point_pairs
from geopoints._design.methods.covariates import Covariates
from geopoints._design.populations import listed
from geopoints._design.populations.cells_census import take_census
from geopoints._design.populations.cells_classes import Block, ClassMap
from geopoints._design.populations.cells_open import CLOSED, PARTLY, OpenCells, States
from geopoints._design.populations.cells_pool import (
    CANDIDATE,
    TO_SPREAD,
    Candidates,
    Pools,
    Shelves,
    by_block,
)
from geopoints._design.populations.population import Population, Selection
from geopoints._design.populations.unit_list import UnitList
from geopoints._design.raking import summing_to
from geopoints._design.repeats import spare_weights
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

_TO_SPACE = 32  # Candidates for a site, with a minimum distance.
#: The least pool that a spaced design is corrected on, and the most that a crowded one grows to.
_SMALL_POOL, _LARGE_POOL = 2**13, 2**20
_CANDIDATE_BYTES, _TRIES_IN_A_CELL = 400, 32
_NOTABLE_GAP = 1e-4


class CellPopulation(Population):
    """Sizes are m² on the ground. A cell's inclusion follows its area, times any `prob`."""

    measure = "area"

    def __init__(self, request: Request) -> None:
        _refuse_unsuited(request)
        super().__init__(request)
        self._once, self._classes = request.unit == "cell", ClassMap(request)
        census = take_census(self._classes)
        self.strata, of_key = self._classes.strata(census.keys)
        self._stratum_of = dict(zip(census.keys, of_key.tolist(), strict=True))
        self._keys = sorted(census.keys, key=self._stratum_of.__getitem__)
        order = np.lexsort((census.block, of_key[census.key]))
        self._shelves = shelves = Shelves(
            of_key[census.key[order]],
            census.block[order],
            census.count[order],
            census.area[order],
            census.largest[order],
        )
        self.size = self.eligible = self._positive = self._total(shelves.mass)
        self._warn_of_gaps()
        self._open = self._open_cells()
        #: The cells of the existing sites, which are not drawn again.
        self._taken = self._ids(
            self._cells_at(request.existing.native[: None if self._once else 0])
        )
        self._is_weighed = self._open is not None or self.request.has_prob or len(self._taken) > 0
        if self._is_weighed:
            self._weigh()
        if self._once:
            self.capacity = self._total(shelves.count).astype(np.int64)

    def locate(self, native: FloatArray) -> IntArray:
        keys = self._classes.keys_at(native)[0] if len(native) else []
        return np.array([-1 if k is None else self._stratum_of.get(k, -1) for k in keys], np.int64)

    def _total(self, values: FloatArray | IntArray) -> FloatArray:
        return np.bincount(self._shelves.stratum, values, len(self.strata)).astype(float)

    def _cells_at(self, native: FloatArray) -> IntArray:
        """The cells of those places that are in a stratum."""
        return np.floor(self._classes.to_places(native[self.locate(native) >= 0])).astype(np.int64)

    def _ids(self, cells: IntArray) -> IntArray:
        return cells[:, 1] * self._classes.grid.shape[1] + cells[:, 0]

    def _warn_of_gaps(self) -> None:
        classes = self._classes
        if classes.polygons is not None:
            gap = 1 - self.size.sum() / classes.polygons.ground_area.sum()
            notable = gap > _NOTABLE_GAP
        elif notable := not classes.is_plain:
            gap = 1 - self._shelves.count.sum() / len(classes.base.mask)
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
        clearance = listed.clearance_of(request, self.strata, self.locate(request.existing.native))
        # Strata differ in what is open only by their distance from the existing sites.
        distances = request.min_distance.of(self.strata) * (len(request.existing) > 0)
        _, first, level = np.unique(distances, return_index=True, return_inverse=True)
        self._alike = first[level]
        return OpenCells(
            clearance, self._classes.to_metric, self.frame.projection.metric, self._once
        )

    def _states(self, block: Block, cells: IntArray, stratum: IntArray) -> States:
        states, (top, left, _, _) = np.ones(len(cells), dtype=np.uint8), block.span
        if self._open is not None:
            alike = self._alike[stratum]
            for one in np.flatnonzero(np.bincount(alike)).tolist():
                x, y = cells[alike == one].T
                states[alike == one] = self._open.of_block(top, left, one)[y - top, x - left]
        if len(self._taken):
            states[np.isin(self._ids(cells), self._taken)] = CLOSED
        return states

    def _prob(self, cells: IntArray, values: FloatArray) -> FloatArray:
        if not self.request.has_prob or len(cells) == 0:
            return np.ones(len(cells))
        if self.request.prob_column is None:
            native = self._classes.to_native(self._classes.grid.centres(cells))
            return listed.prob_at(self.request, self.frame, native, np.arange(len(cells)))
        if (wrong := (values < 0) | np.isinf(values)).any():
            raise InputError(
                f"{named('prob')}: {self.frame.label} has the value {values[wrong][0]:g}, but must "
                "be finite and not negative.",
                f"Leave such cells out with {keyword('where')}.",
                argument="prob",
            )
        return values

    def _sizes(self, block: Block, pieces: IntArray, stratum: IntArray) -> FloatArray:
        size = self._classes.area_of(block, pieces)
        if self._is_weighed:
            cells = block.cells(pieces)
            possible = self._states(block, cells, stratum) != CLOSED
            size[~possible] = 0
            size[possible] *= self._prob(cells[possible], block.values[pieces[possible]])
        return size

    def _weigh(self) -> None:
        """A second pass, for what the constraints and `prob` leave of each block."""
        shelves, rng = self._shelves, np.random.default_rng(0)
        eligible, positive, mass = np.zeros((3, len(shelves.block)))
        for block, rows in by_block(self._classes, shelves.block, np.arange(len(shelves.block))):
            parts = [block.matching(self._keys[at]) for at in shelves.stratum[rows].tolist()]
            lengths = np.array([len(part) for part in parts])
            pieces, stratum = np.concatenate(parts), shelves.stratum[rows].repeat(lengths)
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
            eligible[rows], positive[rows], mass[rows], shelves.mass[rows], shelves.count[rows] = (
                sums
            )
            shelves.largest[rows] = np.maximum.reduceat(size, firsts)
        self.eligible, self._positive, self._open_mass = map(
            self._total, (eligible, positive, mass)
        )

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

    def select(self, counts: IntArray, streams: Streams, report: Report) -> Selection:
        request, classes, rng = self.request, self._classes, self.generator(streams)
        listed.check_prob(self, self._positive, counts)
        possible = counts * (self._positive > 0)
        possible = possible if self.capacity is None else np.minimum(possible, self.capacity)
        is_even = classes.areas.constant is not None and classes.polygons is None
        sizer = None if is_even and not self._is_weighed else self._sizes
        pools = Pools(classes, self._keys, self._shelves, sizer, possible, self._once)
        legacy, asked = self._legacy(), request.oversample.of(self.strata).astype(np.int64)
        asked *= possible > 0
        if self.capacity is not None:
            asked = self._spares_left(asked, self.capacity - possible)
        each = self._pool_sizes(pools, possible, asked, sizer is None)
        while True:
            pool = self._pool(pools, each, possible, legacy, rng)
            base, spares = pool.sites(asked, rng)
            got, more = pool.count(np.append(base, pool.forced)), pool.count(spares)
            short = (got < possible) | (more < asked)
            if self.capacity is not None:
                short &= pool.eligible < self.capacity
            if not short.any() or (each * possible)[short].sum() * 8 > _LARGE_POOL:
                break
            each = np.where(short, 8 * each, each)
        self.report_shortfall(got, counts, "sites")
        self.report_shortfall(more, asked, "spares")
        sites, rows = np.append(base, pool.forced), np.append(base, spares)
        correction, repeats = pool.correction(sites, streams, report)
        both = pool.rows[np.append(sites, spares)]
        nominal = self._nominal(pools, both, possible)
        corrected = nominal[: len(sites)] * correction
        weight = self._weights(pool.rows[sites], corrected, possible, got, repeats)
        as_base = spare_weights(weight, nominal, both["stratum"])
        new = np.append(weight[: len(base)], np.full(len(spares), np.nan))
        return Selection(
            native=pool.native[rows],
            stratum=pool.rows["stratum"][rows],
            spare=np.arange(len(rows)) >= len(base),
            weight=new,
            spare_weight=as_base if request.weighs_spares else None,
            represented=self._positive * (got > 0),
            columns=self._columns(pool.rows[rows], np.append(weight[: len(base)], as_base)),
            repeats=repeats,
            legacy_weight=weight[len(base) :],
            legacy_columns=self._columns(pool.rows[pool.forced], weight[len(base) :]),
        )

    def _spares_left(self, asked: IntArray, left: IntArray) -> IntArray:
        """A census has no cell left over, and needs none."""
        if (few := (left > 0) & (left < asked)).any():
            warn(
                f"{named('oversample')} asks for more spares than there are cells left in "
                f"{self.strata.titles(few)}, so all those cells are spares."
            )
        return np.minimum(asked, left)

    def _pool_sizes(
        self, pools: Pools, counts: IntArray, spares: IntArray, is_even: bool
    ) -> IntArray:
        """The candidates for each site."""
        request = self.request
        # With unequal sizes a cell may be drawn twice, and a place may be lost to rounding.
        sites = (counts + spares) * (1 if is_even and self._once else 2)
        wanted = np.ceil(shares(sites, counts))
        if request.min_distance:
            wanted = np.maximum(wanted, max(_TO_SPACE, _SMALL_POOL // max(int(counts.sum()), 1)))
        elif request.spread or (len(request.legacy) and request.method.balanced):
            wanted = np.maximum(wanted, TO_SPREAD)
        elif request.method.balanced or (self._once and not is_even):
            wanted = np.where(pools.are_far_apart(sites), wanted, np.maximum(wanted, TO_SPREAD))
        if self._once:
            return wanted.astype(np.int64)
        if self._is_weighed:
            waste = 2 * shares(self._total(self._shelves.mass), self._open_mass)
            wanted = np.maximum(
                wanted, np.minimum(wanted * waste, _LARGE_POOL / (counts.sum() + 1))
            )
        return np.ceil(wanted).astype(np.int64)

    def _legacy(self) -> Candidates:
        given, classes = self.request.legacy, self._classes
        legacy = np.zeros(len(given), CANDIDATE)
        if len(given) == 0:
            return legacy
        legacy["stratum"], legacy["value"] = (
            self.locate(given.native),
            classes.keys_at(given.native)[1],
        )
        cells = legacy["cell"] = self._cells_at(given.native)
        if self._once and (twice := pd.Index(self._ids(cells)).duplicated()).any():
            raise InputError(
                f"{named('legacy')}: the site in row {twice.argmax() + 1} is in the same cell of "
                f"{self.frame.label} as an earlier one.",
                "Give each cell once.",
                argument="legacy",
            )
        legacy["area"] = [classes.areas.of((y, x, y + 1, x + 1))[0, 0] for x, y in cells.tolist()]
        legacy["size"] = legacy["area"] * self._prob(cells, legacy["value"])
        allowed = (legacy["size"] > 0) & ~np.isin(self._ids(cells), self._taken)
        if self._open is not None:
            places = classes.grid.centres(cells) if self._once else classes.to_places(given.native)
            allowed &= self._open.allows(places, legacy["stratum"])
        listed.check_legacy(allowed)
        return legacy

    def _pool(
        self,
        pools: Pools,
        each: IntArray,
        counts: IntArray,
        legacy: Candidates,
        rng: np.random.Generator,
    ) -> _Pool:
        classes, given = self._classes, self.request.legacy.native
        name = self.request.count_argument
        size = _CANDIDATE_BYTES * float(each @ counts)
        require_memory(size, f"About {counts.sum():,} sites", f"Lower {named(name)}.", name)
        rows = pools.draw(each, self.request.method, rng)
        if self._once:
            forced = pd.Index(self._ids(rows["cell"])).get_indexer(
                pd.Index(self._ids(legacy["cell"]))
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
        return _Pool(self, rows, native, forced, 1 / np.maximum(each, 1))

    def _places_in(
        self, rows: Candidates, rng: np.random.Generator
    ) -> tuple[FloatArray, BoolArray]:
        """A uniform place in each piece, in the frame's CRS, and which of those are eligible."""
        classes, cells, stratum = self._classes, rows["cell"], rows["stratum"]
        places, missing = np.empty((len(rows), 2)), np.arange(len(rows))
        rim = (cells[:, None] + lattice(*np.array([[0, 0.5, 1]] * 2))).clip(*classes.extent)
        peak = classes.areas.density(rim.reshape(-1, 2)).reshape(len(rows), 9).max(axis=1)
        for _ in range(_TRIES_IN_A_CELL):
            tries = places[missing] = cells[missing] + rng.random((len(missing), 2))
            kept = rng.random(len(missing)) * peak[missing] <= classes.areas.density(tries)
            missing = missing[~(kept & self._in_polygons(tries, stratum[missing]))]
        if classes.polygons is not None:
            # What is left are small parts of their cells.
            groups = pd.Series(missing).groupby([self._ids(cells[missing]), stratum[missing]])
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

    def _nominal(self, pools: Pools, sites: Candidates, counts: IntArray) -> FloatArray:
        """The weights, if no minimum distance moves the sites."""
        if self._once:
            return sites["area"] / pools.probability(sites["size"], sites["stratum"])
        mass = self._open_mass if self._is_weighed else self.size
        return sites["area"] / (sites["size"] * shares(counts, mass)[sites["stratum"]])

    def _weights(
        self,
        sites: Candidates,
        weight: FloatArray,
        counts: IntArray,
        got: IntArray,
        repeats: int | None,
    ) -> FloatArray:
        """The weights, made to suit the sites that fitted."""
        stratum, area = sites["stratum"], sites["area"]
        if repeats is not None or (got < counts).any():
            weight *= shares(counts, got)[stratum] if repeats is None else 1
            weight = weight if self.request.has_prob else summing_to(self.eligible, weight, stratum)
        return np.maximum(weight, area) if self._once else weight

    def _columns(self, rows: Candidates, weight: FloatArray) -> dict[str, FloatArray | IntArray]:
        if not self._once:
            return {}
        chance = np.minimum(rows["area"] / weight, 1)
        return {"unit_id": self._ids(rows["cell"]), "incl_prob": chance}


class _Pool:
    """Candidates as a list of units, which are drawn, spaced and corrected as features are."""

    def __init__(
        self,
        whole: CellPopulation,
        rows: Candidates,
        native: FloatArray,
        forced: IntArray,
        typical: FloatArray,
    ) -> None:
        request, projection = whole.request, whole.frame.projection
        self.rows, self.native, self.forced = rows, native, forced
        stratum, self._chance = rows["stratum"].copy(), rows["chance"].copy()
        # A legacy site that was added has no chance of its own, and is weighed as the others.
        self._prob = np.where(self._chance > 0, self._chance, typical[stratum])
        points = projection.to_metric(native)
        placed = space = projection.metric.placed(points)
        if request.spread and len(rows):
            covariates = _CellCovariates(request, rows["value"])
            covariates.check(points, stratum)
            space = covariates(points, stratum)
        self.eligible = np.bincount(stratum, minlength=len(whole.strata)).astype(float)
        distances = request.min_distance.of(whole.strata)
        spacing = ListSpacing(stratum, distances, point_pairs(placed, projection.metric))
        self._units = UnitList(request, spacing, placed, space, self.eligible)

    def count(self, rows: IntArray) -> IntArray:
        return self._units.spacing.count(rows)

    def sites(self, spares: IntArray, rng: np.random.Generator) -> tuple[IntArray, IntArray]:
        """The new base sites, and the spares."""
        run, base = self._units.draw(self._chance, self.forced, rng)
        return base, run.take(spares)

    def correction(
        self, sites: IntArray, streams: Streams, report: Report
    ) -> tuple[FloatArray, int | None]:
        """The factors by which a minimum distance changes the weights, and the repeats."""
        weights, repeats = self._units.weights(self._chance, self._prob, sites, streams, report)
        return np.ones(len(sites)) if repeats is None else weights * self._prob[sites], repeats


class _CellCovariates(Covariates):
    """Of a pool's candidates, whose cells' values are known."""

    def __init__(self, request: Request, values: FloatArray) -> None:
        super().__init__(request.spread, request.frame, each_feature=False)
        self._own = values

    def _values(self, item: str | Surface, points: FloatArray, stratum: IntArray) -> FloatArray:
        if item == VALUE and self._frame.noun == "raster":
            return self._own
        return super()._values(item, points, stratum)


def _refuse_unsuited(request: Request) -> None:
    frame = request.frame
    if frame.per == "length":
        raise InputError(
            f"A raster as {named('by')} does not work on lines.",
            "Split the lines by the classes, and give their column.",
            argument="by",
        )
    listed.refuse_unsuited(request, "cells", "on the cells or classes of a raster")
    by_value = frame.noun == "raster" and request.prob is None
    if request.unit == "place" and not by_value:
        request.refuse(
            ["prob"],
            "for places in the classes of a raster, since it may vary within a cell",
            "Make the raster the frame, and sample its cells.",
        )
