"""One pass over a raster, which counts each stratum's pieces and their area in each block.

A block has 256 × 256 cells. The methods grts and lpm then choose among at least eight candidates
for each site.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geopoints._design.populations.cells.classes import Block, ClassMap, Key
from geopoints._engine.arrays import FloatArray, IntArray
from geopoints._engine.masks import WORD, bit_counts, packed
from geopoints._engine.threads import ordered_map, worker_count
from geopoints._frames.raster_cells import STRIP
from geopoints._geo.cell_grid import PixelSpan
from geopoints._io.read.rasters import Cells, Values
from geopoints._wording import named
from geopoints.errors import InputError

#: Up to so many classes, a comparison with each is quicker than a histogram.
_FEW_CLASSES = 24
#: A raster with more values than this is taken to hold measurements.
_MAX_STRATA = 5_000


@dataclass(frozen=True)
class Census:
    """A row for each block and key that meet."""

    keys: list[Key]
    block: IntArray
    key: IntArray
    count: IntArray
    area: FloatArray
    #: A bound on the area of any one piece.
    largest: FloatArray


_Rows = tuple[IntArray, IntArray, IntArray, FloatArray, FloatArray]
#: The cells of one class in each row of each block of a strip.
_Counts = NDArray[np.uint16]


def take_census(classes: ClassMap) -> Census:
    numbers: dict[Key, int] = {}
    parts: list[_Rows] = []
    for rows in _counted(classes, numbers):
        parts.append(rows)
        if len(numbers) > _MAX_STRATA:
            raise InputError(
                f"{named('by')} gives over {_MAX_STRATA:,} strata, so it holds measurements and "
                "not classes.",
                "Reclassify the raster first.",
                argument="by",
            )
    if not sum(len(part[0]) for part in parts):
        raise classes.empty()
    return Census(list(numbers), *map(np.concatenate, zip(*parts, strict=True)))


def _counted(classes: ClassMap, numbers: dict[Key, int]) -> Iterator[_Rows]:
    if not (classes.is_plain and classes.areas.by_row):
        for number, block in classes.all_blocks():
            yield _of_block(classes, number, block, numbers)
        return

    def count(strip: tuple[PixelSpan, Cells]) -> tuple[PixelSpan, Cells, dict[Key, _Counts] | None]:
        return *strip, _of_strip(classes, strip[1])

    # The next strips are read meanwhile. More threads would only wait for them.
    with closing(ordered_map(count, classes.base.strips(), min(worker_count(None), 2))) as strips:
        for span, cells, counted in strips:
            if counted is not None:
                yield from _of_counts(classes, span, counted, numbers)
                continue
            for number, block in classes.blocks_of_strip(span, cells):
                yield _of_block(classes, number, block, numbers)


def _of_counts(
    classes: ClassMap, span: PixelSpan, counted: dict[Key, _Counts], numbers: dict[Key, int]
) -> Iterator[_Rows]:
    row_areas, first = classes.areas.of(span)[:, 0], span[0] // STRIP * classes.across
    for key, by_row in counted.items():
        totals = by_row.sum(axis=0, dtype=np.int64)
        met = np.flatnonzero(totals)
        keys = np.full(len(met), numbers.setdefault(key, len(numbers)))
        largest = np.full(len(met), row_areas.max())
        yield first + met, keys, totals[met], (row_areas @ by_row)[met], largest


def _of_strip(classes: ClassMap, cells: Cells) -> dict[Key, _Counts] | None:
    """Counts a few classes as bits, in all a strip's blocks at once. None if there are many."""
    values = cells.values
    left = packed(np.ones(values.shape, bool) if cells.valid is None else cells.valid)
    same = np.empty(values.shape, bool)
    counted: dict[Key, _Counts] = {}
    counts = np.zeros((len(values), classes.across * STRIP // WORD), dtype=np.uint16)
    while (filled := left.ravel() > 0).any():
        if len(counted) == _FEW_CLASSES:
            return None
        key: Key = ()
        found = left
        if classes.is_divided:
            row, word = divmod(int(filled.argmax()), left.shape[1])
            bits = int(left[row, word])
            value = values[row, word * WORD + (bits & -bits).bit_length() - 1]
            key, found = (value.item(),), packed(np.equal(values, value, out=same)) & left
        left = left ^ found
        counts[:, : left.shape[1]] = bit_counts(found)
        words = STRIP // WORD
        counted[key] = reduce(np.add, (counts[:, at::words] for at in range(words)))
    return counted


def _of_block(classes: ClassMap, number: int, block: Block, numbers: dict[Key, int]) -> _Rows:
    pieces = np.arange(len(block.values)) if block.valid is None else np.flatnonzero(block.valid)
    codes, keys = np.zeros(len(pieces), dtype=np.int64), [np.zeros(1)]
    for at, column in enumerate(block.keys):
        own, values = _factorised(column if block.valid is None else column[pieces])
        if at == 0:
            codes, keys = own, [values]
        else:
            codes, pairs = pd.factorize(codes * len(values) + own)
            keys = [*(key[pairs // len(values)] for key in keys), values[pairs % len(values)]]
    count = np.bincount(codes)
    met, constant = np.flatnonzero(count), classes.areas.constant
    if constant is not None and block.share is None:
        area, largest = count.astype(float) * constant, constant
    else:
        areas = classes.area_of(block, pieces)
        area, largest = np.bincount(codes, areas).astype(float), areas.max(initial=0)
    found = (
        zip(*(key[met].tolist() for key in keys), strict=True) if block.keys else [()] * len(met)
    )
    key = np.array([numbers.setdefault(one, len(numbers)) for one in found], dtype=np.int64)
    return np.full(len(met), number), key, count[met], area[met], np.full(len(met), largest)


def _factorised(values: Values) -> tuple[IntArray, Values]:
    if values.dtype == np.uint8:
        return values.astype(np.int64), np.arange(256)
    return pd.factorize(values)
