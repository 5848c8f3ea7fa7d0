"""A pool of candidates from more cells than a list could hold, with exact inclusion.

It is the first of two phases of sampling. A *piece* is a cell, or the part of one that is in a
stratum, and its *size* is its area times any `prob`. A stratum's pieces are laid end to end on a
line, each as long as its size. M random marks are set on the line, and a piece becomes a candidate
once for each mark that it holds. In the second phase n sites are drawn from the candidates, and a
piece with k marks has the probability k n / M. That sums to n, and on average it is n times the
piece's share of the size, as it should be.

The line is never built. The totals of the raster's blocks say which block each mark falls in, and
only those blocks are read. Where a cell can be drawn only once, a piece whose probability would
pass 1 is certain to be a site, and is taken off the line first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geopoints._design.lists.draw import select
from geopoints._design.lists.probabilities import CERTAIN, inclusion_probabilities
from geopoints._design.methods.method import SamplingMethod
from geopoints._design.populations.cells.classes import Block, ClassMap, Key
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, minima, shares
from geopoints._frames.raster_cells import STRIP

#: A piece in a pool. `chance` is that of being chosen from the pool.
CANDIDATE = np.dtype(
    [(name, float) for name in ("area", "size", "value", "chance")]
    + [("cell", np.int64, 2), ("stratum", np.int64)]
)
Candidates = NDArray[np.void]
#: The size of some pieces of a block, given their strata.
Sizer = Callable[[Block, IntArray, IntArray], FloatArray]

#: The candidates for each site that a balanced method chooses among. It is a choice: more of them
#: spread the sites more evenly, and more blocks must be read.
TO_SPREAD = 8
#: A stratum with no more pieces than this is simply listed whole.
_SHORT_LIST = 512
#: Below this inclusion probability, candidates may be drawn independently. With eight candidates
#: for each site, the chance that one cell gets too many of them is then under 1e-9.
_INDEPENDENT_BELOW = 0.05


@dataclass
class BlockTotals:
    """What each stratum has in each block of the raster, in order of stratum and then of block.

    Only pieces with a size above zero count.
    """

    stratum: IntArray
    block: IntArray
    #: The number of pieces, and the sum of their sizes.
    count: IntArray
    mass: FloatArray
    #: A bound on the size of any one piece.
    largest: FloatArray


class CandidatePools:
    """Draws pools for a design with so many sites in each stratum.

    Attributes
    ----------
    rate
        By stratum: a piece's inclusion probability is this times its size, or 1.
    """

    def __init__(
        self,
        classes: ClassMap,
        keys: list[Key],
        totals: BlockTotals,
        sizer: Sizer | None,
        counts: IntArray,
        once: bool,
    ) -> None:
        """`sizer` is None if all pieces are of one size. With `once`, none gives two sites."""
        self._classes, self._keys, self._totals, self._sizer = classes, keys, totals, sizer
        self._once, self._counts, self._mass = once, counts, totals.mass.copy()
        self._first = np.searchsorted(totals.stratum, np.arange(len(keys) + 1))
        self._largest = totals.largest.copy()
        self._certain = np.empty(0, CANDIDATE)
        #: Pieces of this size or more are certain, and are not on the line.
        self._cap = np.full(len(keys), np.inf)
        self.rate = shares(counts, self._total(self._mass))
        if once and sizer is not None:
            self._set_certain_aside()

    def _total(self, values: FloatArray | IntArray) -> FloatArray:
        return np.bincount(self._totals.stratum, values, len(self._keys)).astype(float)

    @property
    def _left(self) -> IntArray:
        """The sites of each stratum that are not certain pieces."""
        return self._counts - np.bincount(self._certain["stratum"], minlength=len(self._keys))

    def _set_certain_aside(self) -> None:
        """Taking certain pieces off the line raises the rate, which may make others certain."""
        stratum = self._totals.stratum
        while len(rows := np.flatnonzero(self._largest * self.rate[stratum] >= CERTAIN)):
            found, cap = [self._certain], np.minimum(self._cap, CERTAIN / self.rate.clip(1e-300))
            for row, block, pieces, size in self._read(rows):
                heavy = size >= cap[stratum[row]] * (1 - 1e-12)
                found.append(self._described(block, pieces[heavy], size[heavy], stratum[row], 1.0))
                self._mass[row], self._largest[row] = (
                    size[~heavy].sum(),
                    size[~heavy].max(initial=0),
                )
            self._certain = np.concatenate(found)
            np.minimum.at(self._cap, self._certain["stratum"], self._certain["size"])
            self.rate = shares(self._left, self._total(self._mass))

    def probability(self, size: FloatArray, stratum: IntArray) -> FloatArray:
        """The inclusion probabilities of pieces of these sizes."""
        return np.where(size >= self._cap[stratum], 1, np.minimum(size * self.rate[stratum], 1))

    def are_far_apart(self, sites: IntArray) -> BoolArray:
        """The strata that expect at most half a site in any block, and have no likely piece.

        There, it is enough to spread the sites evenly among the blocks.
        """
        stratum = self._totals.stratum
        heaviest = -minima(-self._mass, stratum, len(sites))
        likeliest = -minima(-self._largest, stratum, len(sites)) * self.rate
        return (2 * sites * heaviest <= self._total(self._mass)) & (likeliest < 1e-3)

    def _marks_on_line(
        self, at: int, marks: int, balanced: bool, rng: np.random.Generator
    ) -> FloatArray:
        """Where the marks fall on a stratum's line, in order, from 0 to 1."""
        own = slice(*self._first[at : at + 2])
        likeliest = self._largest[own].max() * self.rate[at] * self._once
        if not balanced and self._once and self._sizer is None:
            count = int(self._totals.count[own].sum())
            return (np.sort(rng.choice(count, marks, replace=False)) + 0.5) / count
        if not balanced and likeliest < _INDEPENDENT_BELOW:
            return np.sort(rng.random(marks))
        # Each mark falls at random in its own equal part of the line, since equal steps could match
        # the width of a block. Very likely pieces do need equal steps, which keep a piece
        # from getting more marks than a probability of 1 allows.
        return (np.arange(marks) + rng.random(marks if likeliest < 0.5 else 1)) / marks

    def _marks_by_block(
        self, at: int, each: int, method: SamplingMethod, rng: np.random.Generator
    ) -> dict[int, FloatArray]:
        """For each row of the totals that holds marks, their places in it, from 0 to 1."""
        own, wanted = slice(*self._first[at : at + 2]), each * int(self._left[at])
        finer = TO_SPREAD if method.balanced and each < TO_SPREAD else 1
        mass = self._mass[own]
        ends = np.cumsum(mass)
        along = self._marks_on_line(at, wanted * finer, method.balanced, rng) * ends[-1]
        row = np.minimum(np.searchsorted(ends, along, side="right"), np.flatnonzero(mass)[-1])
        within = 1 - (ends[row] - along) / mass[row]
        if finer > 1:
            # More marks were set than are wanted, and the method keeps an evenly spread part of
            # them. It goes by their blocks alone, so the blocks of the others need not be read.
            corners = np.column_stack(np.divmod(self._totals.block[own][row], self._classes.across))
            points = self._classes.to_metric(STRIP * (corners[:, ::-1] + rng.random(corners.shape)))
            placed = self._classes.frame.projection.metric.placed(
                np.where(np.isinf(points), 0, points)
            )
            kept = np.sort(select(method.list_method, placed, np.full(len(row), 1 / finer), rng))
            row, within = row[kept], within[kept]
        rows, firsts = np.unique(row + own.start, return_index=True)
        return dict(zip(rows.tolist(), np.split(within, firsts[1:]), strict=True))

    def draw(self, each: IntArray, method: SamplingMethod, rng: np.random.Generator) -> Candidates:
        """A pool with `each` candidates for a site, or all the pieces if they are few."""
        totals, wanted = self._totals, each * self._left
        marks: dict[int, FloatArray] = {}
        is_short = self._total(totals.count) <= np.maximum(2 * wanted, _SHORT_LIST)
        whole = is_short & (self._counts > 0) & self._once
        for at in np.flatnonzero((wanted > 0) & ~whole).tolist():
            marks |= self._marks_by_block(at, int(each[at]), method, rng)
        rows = np.union1d(np.flatnonzero(whole[totals.stratum] & (self._mass > 0)), list(marks))
        found = [self._certain]
        for row, block, pieces, size in self._read(rows.astype(np.int64)):
            at = int(totals.stratum[row])
            if whole[at]:
                chosen = np.arange(len(pieces))
            elif self._sizer is None:
                chosen = (marks[row] * len(pieces)).astype(np.int64)
            else:
                ends = np.cumsum(size)
                chosen = np.searchsorted(ends, marks[row] * ends[-1], side="right")
            chosen = np.minimum(chosen, len(pieces) - 1)
            chance = size[chosen] * self.rate[at] if whole[at] else 1 / each[at]
            found.append(self._described(block, pieces[chosen], size[chosen], at, chance))
        pool = np.concatenate(found)
        if self._once:
            pool = _merged(pool)
            pool["chance"] = inclusion_probabilities(pool["chance"], self._counts, pool["stratum"])
        return pool

    def _read(self, rows: IntArray) -> Iterator[tuple[int, Block, IntArray, FloatArray]]:
        """For each of these rows of the totals, the pieces on the line and their sizes."""
        for block, own in by_block(self._classes, self._totals.block, rows):
            strata = self._totals.stratum[own]
            parts = [block.matching(self._keys[at]) for at in strata.tolist()]
            if self._sizer is None:
                size = np.broadcast_to(self._classes.areas.peak, len(block.values))
                yield from (
                    (row, block, part, size[: len(part)])
                    for row, part in zip(own.tolist(), parts, strict=True)
                )
                continue
            lengths = [len(part) for part in parts]
            sizes = self._sizer(block, np.concatenate(parts), strata.repeat(lengths))
            for row, at, part, size in zip(
                own.tolist(), strata, parts, np.split(sizes, np.cumsum(lengths)), strict=False
            ):
                kept = (size > 0) & (size < self._cap[at])
                yield (
                    (row, block, part, size) if kept.all() else (row, block, part[kept], size[kept])
                )

    def _described(
        self,
        block: Block,
        pieces: IntArray,
        size: FloatArray,
        stratum: int,
        chance: float | FloatArray,
    ) -> Candidates:
        found = np.empty(len(pieces), CANDIDATE)
        found["cell"], found["stratum"], found["chance"] = block.cells(pieces), stratum, chance
        found["area"] = size if self._sizer is None else self._classes.area_of(block, pieces)
        found["size"], found["value"] = size, block.values[pieces]
        return found


def by_block(
    classes: ClassMap, block: IntArray, rows: IntArray
) -> Iterator[tuple[Block, IntArray]]:
    """Reads each block that some rows name once, and gives it with its rows."""
    rows = rows[np.argsort(block[rows], kind="stable")]
    numbers, firsts = np.unique(block[rows], return_index=True)
    return zip(classes.blocks(numbers.tolist()), np.split(rows, firsts[1:]), strict=False)


def _merged(pool: Candidates) -> Candidates:
    """Each cell once, with the sum of its chances."""
    _, first, same = np.unique(pool["cell"] @ [1, 2**31], return_index=True, return_inverse=True)
    merged = pool[first]
    merged["chance"] = np.bincount(same, pool["chance"], len(first))
    return merged
