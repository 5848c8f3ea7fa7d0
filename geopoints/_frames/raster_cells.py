"""The cells of a raster that have data and pass a filter, read a strip at a time.

No cell is read before the first use, so a filter that matches nothing is reported then. Any filter
is quick on whole numbers of 8 or 16 bits. On other types, comparisons of `value` with numbers are
quick, and arithmetic or functions cost one step of SQL for each different value.
"""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from geopoints._engine.arrays import BoolArray, FloatArray
from geopoints._engine.masks import WORD, Mask, packed
from geopoints._geo.cell_grid import CellGrid, PixelSpan
from geopoints._geo.crs import CrsLike, could_be_degrees, parse_crs, report_missing_crs, settle_crs
from geopoints._io.read.rasters import Cells, RasterFile, RasterGrid, Values
from geopoints._io.read.where import CellFilter
from geopoints._io.record import Json
from geopoints._memory import require_memory
from geopoints._wording import keyword
from geopoints.errors import InputError

#: Rows in a strip, and the side of a block. A seed's sites depend on it, and not on a file's tiles.
STRIP = 256


def distinct(values: Values) -> Values:
    return np.sort(pd.unique(values.ravel()))


class RasterCells:
    """Making one reads no cells."""

    def __init__(
        self,
        source: RasterGrid,
        argument: str,
        where: str | None = None,
        crs: CrsLike | None = None,
        is_window: bool = True,
    ) -> None:
        self.source, self.argument, self.where = source, argument, where
        self.label = source.path.name if isinstance(source, RasterFile) else argument
        given = None if crs is None else parse_crs(crs, "crs")
        xy = shapely.get_coordinates(
            CellGrid(source.shape, source.placement, source.crs or given).outline
        )
        self.crs = settle_crs(source.crs, given, xy, self.label, argument)
        if is_window and self.crs is None and isinstance(source, RasterFile):
            report_missing_crs(xy, self.label, argument, degrees=could_be_degrees(xy))
        self.grid = CellGrid(source.shape, source.placement, self.crs)
        self._filter = None if where is None else CellFilter(where, self.label)
        self._fingerprint: str | None = None

    @property
    def origin(self) -> Json:
        """What the run record says of its file."""
        if not isinstance(self.source, RasterFile):
            return {}
        return self.source.origin | ({} if self.where is None else {"where": self.where})

    def read(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        # A fill value that the filter leaves out does no harm.
        return self.source.checked(self._filtered(spans), len(spans))

    def _filtered(self, spans: Sequence[PixelSpan]) -> Iterator[Cells]:
        for span, (values, valid) in zip(spans, self.source.cells(spans), strict=True):
            passed = None if self._filter is None else self._filter(values)
            for more in (passed, self.grid.usable(span)):
                if more is not None:
                    valid = more if valid is None else valid & more
            yield Cells(values, valid)

    def strips(self) -> Iterator[tuple[PixelSpan, Cells]]:
        """All of it. The first pass takes the fingerprint too."""
        rows, columns = self.source.shape
        spans = [(top, 0, min(top + STRIP, rows), columns) for top in range(0, rows, STRIP)]
        of_values = of_mask = 0
        for span, cells in zip(spans, self.read(spans), strict=True):
            if (
                self._fingerprint is None
            ):  # A checksum, since a digest would take as long as reading.
                stated = self.source.info.as_stated(cells.values)
                of_values = zlib.crc32(np.ascontiguousarray(stated).data, of_values)
                if cells.valid is not None and not cells.valid.all():
                    of_mask = zlib.crc32(np.packbits(cells.valid).data, of_mask)
            yield span, cells
        if self._fingerprint is None:
            facts = [rows, columns, of_values, of_mask, *self.source.placement.ravel()]
            self._fingerprint = hashlib.sha256(np.array(facts, "<f8").data).hexdigest()[:32]

    @property
    def fingerprint(self) -> str:
        if self._fingerprint is None:
            for _ in self.strips():
                pass
        return str(self._fingerprint)

    def empty(self) -> InputError:
        if self.where is None:
            cause = f"{self.label} is empty: all its cells are NoData."
            return InputError(cause, "Check its NoData value and band.", argument=self.argument)
        return InputError(
            f"{keyword('where', self.where)} matches no cell of {self.label}.",
            "Check the values that the raster holds. Cells that are NoData never match.",
            argument="where",
        )

    def _masked(self, strips: Iterable[tuple[PixelSpan, BoolArray | None]]) -> Mask:
        rows, columns = self.source.shape
        what = f"The {rows * columns:,} cells of {self.label}"
        require_memory(rows * columns / 2, what, "Clip the raster.", self.argument)
        words = np.zeros((rows, -(-columns // WORD)), dtype="<u8")
        for (top, _, bottom, _), chosen in strips:
            words[top:bottom] = packed(np.ones((1, columns), bool) if chosen is None else chosen)
        return Mask(words)

    @cached_property
    def mask(self) -> Mask:
        mask = self._masked((span, cells.valid) for span, cells in self.strips())
        if len(mask) == 0:
            raise self.empty()
        return mask

    def mask_of(self, value: float) -> Mask:
        """The cells with one value."""
        same = self._masked((span, cells.values == value) for span, cells in self.strips())
        return Mask(same.words & self.mask.words)

    @cached_property
    def values(self) -> Values:
        """The value of each cell of the mask, by rank."""
        count, filled = len(self.mask), 0
        for (top, _, bottom, columns), cells in self.strips():
            if top == 0:
                what = f"The values of the {count:,} cells of {self.label}"
                remedy = "Clip the raster, or do not keep them."
                require_memory(3 * count * cells.values.itemsize, what, remedy, "keep")
                values = np.empty(count, cells.values.dtype)
            some = cells.values[self.mask.rows(top, bottom, columns)]
            values[filled : filled + len(some)] = some
            filled += len(some)
        return values

    def values_at(self, places: FloatArray) -> np.ma.MaskedArray:
        """The values at places on the grid, masked where there is none. It reads their blocks."""
        rows, columns = self.source.shape
        on_grid = np.flatnonzero(((places >= 0) & (places < [columns, rows])).all(axis=1))
        cells = places[on_grid].astype(np.int64)
        corners, block = np.unique(cells // STRIP * STRIP, axis=0, return_inverse=True)
        spans = [(y, x, min(y + STRIP, rows), min(x + STRIP, columns)) for x, y in corners.tolist()]
        order = np.argsort(block.ravel(), kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(block.ravel()))[:-1])
        found = np.ma.masked_all(len(places), next(self.source.cells([(0, 0, 1, 1)])).values.dtype)
        for group, (values, valid) in zip(groups, self.read(spans), strict=False):
            x, y = (cells[group] % STRIP).T
            found[on_grid[group]] = np.ma.array(
                values[y, x], mask=valid is not None and ~valid[y, x]
            )
        return found
