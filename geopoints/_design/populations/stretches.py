"""Lines cut into stretches, on each of which a design's constraints and `prob` do not change."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geopoints._checks import warn
from geopoints._design.constraints.clearance import Clearance
from geopoints._design.constraints.obstacles import shapes_near
from geopoints._design.wording import percent
from geopoints._engine.arrays import BoolArray, FloatArray, IntArray, owners, ranks
from geopoints._engine.lines import LineRegion
from geopoints._engine.locate import Locator
from geopoints._engine.margins import Margin
from geopoints._frames.lines import LineFrame
from geopoints._geo.projection import Projection
from geopoints._io.read.rasters import RasterGrid
from geopoints._surfaces.raster_grid import placement_of
from geopoints._surfaces.surface import Surface
from geopoints._wording import named

#: A boundary is found to within this share of the mean segment, and at least to a millimetre.
_PRECISION, _MILLIMETRE = 1e-6, 1e-3
#: Where a line follows a boundary, halving would never end. It stops at so many stretches.
_MOST_UNDECIDED = 2**16
#: The run warns if more than this share of the length could not be decided.
_NOTABLE_LOSS = 1e-3
#: A function is taken as constant on each of so many stretches, which trades time for precision.
_FUNCTION_STRETCHES = 2**16
_STRAIGHT_ENOUGH = 100  # Metres of a line that are straight in another CRS too.
_MAP_SCALE = 1.02  # The most by which a stretch is longer on the map than on the ground.


@dataclass(frozen=True)
class Stretches:
    """Parts of a region's segments, each from one share of its segment to another."""

    region: LineRegion
    segment: IntArray
    low: FloatArray
    high: FloatArray

    @classmethod
    def whole(cls, region: LineRegion) -> Stretches:
        count = len(region.lengths)
        return cls(region, np.arange(count), np.zeros(count), np.ones(count))

    @classmethod
    def joined(cls, parts: list[Stretches]) -> Stretches:
        """In order along the lines."""
        segment, low, high = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("segment", "low", "high")
        )
        return cls(parts[0].region, segment, low, high)[np.lexsort((low, segment))]

    def __len__(self) -> int:
        return len(self.segment)

    def __getitem__(self, which: IntArray | BoolArray) -> Stretches:
        return Stretches(self.region, self.segment[which], self.low[which], self.high[which])

    @property
    def length(self) -> FloatArray:
        return self.region.lengths[self.segment] * (self.high - self.low)

    def position(self, share: float | FloatArray) -> FloatArray:
        """The position on the region that is a share of the way along each."""
        return self.region.position(self.segment, self.low + share * (self.high - self.low))

    def points(self, share: float) -> FloatArray:
        return self.region.points_at(self.position(share))[:, :2]

    def split(self, parts: IntArray) -> Stretches:
        """Each in so many equal parts."""
        at = owners(parts)
        step = ((self.high - self.low) / parts)[at]
        low = self.low[at] + ranks(at) * step
        return Stretches(self.region, self.segment[at], low, low + step)

    def no_longer_than(self, length: float) -> Stretches:
        return self.split(np.maximum(np.ceil(self.length / length), 1).astype(np.int64))

    def cut(self, which: IntArray, share: FloatArray) -> Stretches:
        """With a cut at each of these shares of these stretches."""
        at, share = np.append(np.arange(len(self)), which), np.append(np.zeros(len(self)), share)
        order = np.lexsort((share, at))
        at, share = at[order], share[order]
        low = self.low[at] + share * (self.high - self.low)[at]
        is_last = np.append(at[1:] != at[:-1], True)[: len(at)]
        high = np.where(is_last, self.high[at], np.roll(low, -1))
        return Stretches(self.region, self.segment[at], low, high)[high > low]


def _halved(
    stretches: Stretches, settled: Callable[[Stretches, FloatArray, FloatArray], BoolArray]
) -> tuple[Stretches, Stretches]:
    """Halves those that are not `settled`, given their middles and radii. Gives both kinds."""
    finest = min(_PRECISION * stretches.region.lengths.mean(), _MILLIMETRE)
    most = _MOST_UNDECIDED + 2 * len(stretches)
    none = stretches[np.zeros(len(stretches), dtype=bool)]
    done, open_ = [none], [none]
    while len(stretches):
        length = stretches.length
        known = settled(stretches, stretches.points(0.5), _MAP_SCALE * length / 2)
        again = ~known & (length > finest)
        if again.sum() > most:
            again &= length > 2 * length[again].mean()
        done.append(stretches[known])
        open_.append(stretches[~known & ~again])
        stretches = stretches[again].split(np.full(again.sum(), 2))
    return Stretches.joined(done), Stretches.joined(open_)


def eligible_stretches(region: LineRegion, clearance: Clearance, stratum: IntArray) -> Stretches:
    """The parts that the constraints allow. `stratum` is that of each segment."""
    whole = Stretches.whole(region)
    if not clearance.obstacles and clearance.near is None:
        return whole
    outlines, excluded = Margin(clearance.excluded, 0, region.metric), Locator(clearance.excluded)

    def settled(some: Stretches, middle: FloatArray, radius: FloatArray) -> BoolArray:
        group = stratum[some.segment]
        known = ~clearance.keeps_distances(middle, group, radius)
        at = np.flatnonzero(~known)
        at = at[~outlines.covers(middle[at], radius[at])]
        known[at] = excluded.first_holder(middle[at]) >= 0
        at = at[~known[at]]
        known[at] = clearance.room(middle[at], group[at], radius.max()) >= radius[at]
        return known

    known, unknown = _halved(whole, settled)
    known = known[clearance.allows(known.points(0.5), stratum[known.segment])]
    group = stratum[unknown.segment]
    allowed = np.array([clearance.allows(unknown.points(share), group) for share in (0, 0.5, 1)])
    votes = allowed.sum(axis=0)
    eligible = Stretches.joined([known, unknown[votes == 3]])
    lost = unknown.length[(votes > 0) & (votes < 3)].sum()
    if lost > _NOTABLE_LOSS * eligible.length.sum():
        warn(
            f"{percent(lost / region.measure)} of the lines follow or cross the limits of the "
            "constraints too closely to be divided, and count as not eligible. If they run along "
            f"a limit, change {named('exclude_distance')} or {named('near_distance')} a little."
        )
    return eligible


def even_stretches(stretches: Stretches, surface: Surface, frame: LineFrame) -> Stretches:
    """Cut at the edges of cells or zones. A function is taken as constant on short stretches."""
    if len(stretches) == 0:
        return stretches
    if surface._cells is not None:
        return _in_cells(stretches, surface._cells, frame)
    if (layer := surface._polygon_layer) is not None:
        edges = Margin(shapes_near(layer, 0, frame, "prob"), 0, frame.region.metric)
        parts = _halved(stretches, lambda some, middle, radius: ~edges.covers(middle, radius))
        return Stretches.joined(list(parts))
    return stretches.no_longer_than(stretches.length.sum() / _FUNCTION_STRETCHES)


def _in_cells(stretches: Stretches, grid: RasterGrid, frame: LineFrame) -> Stretches:
    placement = placement_of(grid, Projection(frame.crs))
    if not placement.is_linear:
        stretches = stretches.no_longer_than(_STRAIGHT_ENOUGH)
    for axis, cells in enumerate(grid.shape[::-1]):
        start, end = (
            placement.points(frame.region.native_at(stretches.position(share)))[:, axis]
            for share in (0, 1)
        )
        # The raster itself refuses lines that leave it.
        first, last = (np.floor(np.nan_to_num(x).clip(-1, cells)) for x in (start, end))
        at = owners(np.abs(last - first).astype(np.int64))
        line = np.minimum(first, last)[at] + 1 + ranks(at)
        stretches = stretches.cut(
            at, np.nan_to_num((line - start[at]) / (end - start)[at]).clip(0, 1)
        )
    return stretches[stretches.high - stretches.low > 1e-9]
