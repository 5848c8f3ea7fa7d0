"""The warning for a value such as -9999 that marks missing data, but is not declared as NoData.

It looks only at cells that are being read anyway. A well-known fill value is reported if the other
values keep far from it, so a sea floor that passes through -9999 m is left alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from geopoints._checks import warn
from geopoints._io.read.bands import HUGE, BandInfo, Cells, Values
from geopoints._wording import either, keyword

#: Runs of nines, and the limits of the types. Any number beyond `HUGE` counts too.
_FILLS = (
    *(-999, -999.9, -9999, -9999.9, -99999, -999999, 9999, 99999, 999999, 1e20, -1e20),
    *(-32768, -32767, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1),
)
_BYTE_FILL = 255
#: The other values may go this share of the way from zero to a fill value. Then percentages keep
#: far from 255, and reflectances of up to 10,000 keep far from 32,767.
_NEAREST = 0.4


class FillCheck:
    """Warns once for a raster, from all the cells that it has been shown."""

    def __init__(
        self, info: BandInfo, label: str, argument: str, *, lost: float | None = None
    ) -> None:
        """`lost` is a NoData value that arithmetic may have turned into another number."""
        self._info, self._label, self._argument, self._lost = info, label, argument, lost
        self._fills: set[float] = set()
        #: The range of the other values, widened to include zero, and whether there are any.
        self._low, self._high, self._has_others = 0.0, 0.0, False
        self._has_warned = False

    def watching(self, parts: Iterable[Cells], count: int) -> Iterator[Cells]:
        """Pass on `count` parts. The verdict comes before the last, where a caller may stop."""
        for done, cells in enumerate(parts, 1):
            if not self._has_warned:
                self._note(self._info.stored(cells.values), cells)
                if done == count:
                    self._judge()
            yield cells

    def _note(self, numbers: Values, cells: Cells) -> None:
        if numbers.size == 0 or not (cells.valid is None or cells.valid.any()):
            return
        # This is several times as quick as selecting the cells, and most parts need no more.
        with np.errstate(invalid="ignore"):
            zeroed = numbers if cells.valid is None else numbers * cells.valid
        ends = np.array([np.fmin.reduce(zeroed, None), np.fmax.reduce(zeroed, None)])
        changed = self._changed_nodata(zeroed, ends)
        if changed or self._is_fill(ends).any() or np.isinf(ends).any():
            known = numbers if cells.valid is None else numbers[cells.valid]
            known = known[np.isfinite(known)]
            is_fill = self._is_fill(known) | np.isin(known, changed)
            self._fills.update(np.unique(known[is_fill])[:8].tolist())
            ends = known[~is_fill]
        if ends.size:
            self._low, self._high = (
                min(self._low, float(ends.min())),
                max(self._high, float(ends.max())),
            )
            self._has_others = True

    def _changed_nodata(self, numbers: Values, ends: Values) -> list[float]:
        """The extreme on the side of a lost NoData value, if it is far from all the rest."""
        if not self._lost:
            return []
        end = ends[int(self._lost > 0)]
        rest = np.abs(numbers[(numbers != end) & np.isfinite(numbers)].astype(float))
        # Any number may be such a value, so it must be much further out than a well-known one.
        is_far = end * self._lost > 0 and 0 < 10 * rest.max(initial=0) < abs(float(end))
        return [end] if is_far else []

    def _is_fill(self, numbers: Values) -> Values:
        if numbers.dtype == np.uint8:
            found = numbers == _BYTE_FILL
        elif numbers.dtype.kind != "f":
            found = np.isin(numbers, _FILLS)
        else:
            singles = np.array(_FILLS, np.float32)
            found = np.isin(numbers, _FILLS) | np.isin(numbers, singles) | (np.abs(numbers) >= HUGE)
        return np.asarray(found)

    def _is_far(self, fill: float) -> bool:
        if fill in self._info.categories:
            return False
        if fill in (_BYTE_FILL, 65535) and self._low == self._high == 0:
            return False  # A mask of black and white.
        return (self._high if fill > 0 else self._low) / fill <= _NEAREST

    def _judge(self) -> None:
        far = [fill for fill in self._fills if self._has_others and self._is_far(fill)]
        if not far:
            return
        self._has_warned, fill = True, max(far, key=abs)
        shown = int(fill) if float(fill).is_integer() and abs(fill) < 1e10 else float(f"{fill:.7g}")
        declare, accept = (keyword("nodata", v, of=self._argument) for v in (shown, "none"))
        remedy = either(
            python=f"If it marks missing data, give {declare}. If it is data, give {accept}.",
            qgis="If it marks missing data, enter it as “Additional no data value” under "
            "Transparency in the layer's properties.",
        )
        warn(
            f"{self._label} has cells of {shown}, far from its other values. That looks like "
            f"NoData, but is not declared as such, so it is used as a value. {remedy}"
        )
