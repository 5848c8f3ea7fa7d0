"""What a field map shows, for both the report and Matplotlib to draw.

Everything is in the units of the page, whose y runs down, and on which the frame's longer side is
1000 long.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from geopandas import GeoSeries

from geopoints._design.constraints.obstacles import shapes_near
from geopoints._design.design import Design
from geopoints._design.populations.population import Population
from geopoints._design.report.labels import Label, placed_labels
from geopoints._design.strata import FeatureStrata
from geopoints._design.table import lon_lat
from geopoints._engine.arrays import FloatArray, IntArray, ShapeArray
from geopoints._engine.geometry import single_parts
from geopoints._io.read.layers import Layer
from geopoints._io.write.shapes import waypoints
from geopoints._plotting import style
from geopoints.errors import GeopointsWarning

INK, REMOVED, OBSTACLE, NEAR = "#1A1A1A", "#BEBEBE", "#8A5A2B", "#6B4C9A"
#: Light tints for areas, on which black marks stand out, and full colours for lines and points.
_TINTS = ("#BFDCEC", "#F9E3B3", "#BFE7DC", "#F2D7E6", "#F7F3B5", "#F5CDB3", "#D9D2F0", "#D3E8B0")
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#B5A800", "#D55E00", "#56B4E9", "#6A9A1F")
_SIZE, _MARGIN, _FOOT = 1000, 45, 60
_MOST_LABELS = 120
_CELLS_ACROSS = 320

Kind = Literal["fill", "cells", "line", "dots"]


@dataclass(frozen=True)
class Mark:
    label: str
    shape: str  # As Matplotlib names it: "o" or "s".
    fill: str


MARKS = {
    "base": Mark("base site", "o", INK),
    "over": Mark("spare", "o", "#FFFFFF"),
    "legacy": Mark("legacy site", "s", style.BLUE),
    "existing": Mark("existing site", "s", style.VERMILION),
    "site": Mark("site", "o", INK),
}


@dataclass(frozen=True)
class Stroke:
    """Paths in one colour. "cells" are filled without smoothing, lest seams show between rows."""

    kind: Kind
    paths: list[FloatArray]
    colour: str
    width: float = 0.0


class Scene:
    """
    Attributes
    ----------
    strokes, points, labels
        The ground, then the sites by status, then their names.
    legend
        For each entry other than the sites, a stroke that shows its look.
    captions
        The texts of the scale bar and the north arrow, each with the middle of its baseline.
    """

    def __init__(
        self, population: Population, sites: ShapeArray, status: Sequence[str], ids: Sequence[str]
    ) -> None:
        """The sites are in the frame's CRS."""
        self._population, frame = population, population.frame
        self._frame = frame
        self._lower, self._upper = frame.region.footprint()
        self._scale = _SIZE / float(np.max(self._upper - self._lower))
        width, height = (self._upper - self._lower) * self._scale
        self.width, self.height = max(width + 2 * _MARGIN, 420), height + 2 * _MARGIN + _FOOT
        self._corner = np.array([(self.width - width) / 2, _MARGIN])
        self.strokes: list[Stroke] = []
        self.legend: dict[str, Stroke] = {}
        self.captions: list[tuple[str, FloatArray]] = []
        self._draw_strata()
        request = population.request
        self._draw_layers(request.exclude, OBSTACLE, "excluded")
        self._draw_layers([request.near] if request.near else [], NEAR, "to be near")
        self._outline(self._in_metres(sites[shapely.get_dimensions(sites) > 0]), INK, 1.6)
        points = self._on_page(frame.to_metric(shapely.get_coordinates(waypoints(sites))))
        statuses = np.array(status, dtype=object)
        self.points = {name: points[statuses == name] for name in MARKS if name in status}
        #: The width of a mark, which shrinks where there are many.
        self.mark_size = 10 * float(np.clip(16 / math.sqrt(len(sites) + 1), 0.1, 1))
        self.labels: list[Label] = []
        if len(sites) <= _MOST_LABELS:
            room = np.array([self.width, self.height - _FOOT])
            self.labels = placed_labels(ids, points, self.mark_size / 2, room)
        if frame.region.metric.is_flat:  # No one scale holds on a map of the world.
            self._draw_scale_bar()
        self._draw_north_arrow()

    @classmethod
    def of(cls, design: Design) -> Scene:
        sites = design.sites
        shapes = sites.geometry.to_numpy()
        return cls(design.population, shapes, sites["status"].tolist(), sites["site_id"].tolist())

    def _on_page(self, points: FloatArray) -> FloatArray:
        offsets = points[:, :2] - [self._lower[0], self._upper[1]]
        return np.round(offsets * [self._scale, -self._scale] + self._corner, 1)

    def _in_metres(self, shapes: ShapeArray) -> ShapeArray:
        series = GeoSeries(single_parts(shapes), crs=self._frame.crs)
        return self._frame.project(series, 0.1 / self._scale) if len(series) else shapes

    def _add(self, stroke: Stroke, name: str | None = None) -> None:
        if stroke.paths:
            self.strokes.append(stroke)
            if name is not None:
                self.legend.setdefault(name, stroke)

    def _paths(self, shapes: ShapeArray, dimension: int) -> list[FloatArray]:
        """The vertices of the parts of one dimension. Holes run against their shells."""
        parts = single_parts(shapes)
        parts = parts[shapely.get_dimensions(parts) == dimension]
        if dimension == 0:
            spots = np.unique(self._on_page(shapely.get_coordinates(parts)).round(), axis=0)
            return [spots] if len(spots) else []
        parts = shapely.simplify(parts, 0.25 / self._scale)
        if dimension == 2:
            parts = shapely.get_rings(shapely.normalize(parts))
        xy, path = shapely.get_coordinates(parts, return_index=True)
        return np.split(self._on_page(xy), np.flatnonzero(np.diff(path)) + 1) if len(xy) else []

    def _paint(self, shapes: ShapeArray, tint: str, colour: str, name: str | None) -> None:
        self._add(Stroke("fill", self._paths(shapes, 2), tint), name)
        self._add(Stroke("line", self._paths(shapes, 1), colour, 2), name)
        self._add(Stroke("dots", self._paths(shapes, 0), colour, 5), name)

    def _outline(
        self, shapes: ShapeArray, colour: str, width: float, name: str | None = None
    ) -> None:
        paths = self._paths(shapes, 2) + self._paths(shapes, 1)
        self._add(Stroke("line", paths, colour, width), name)

    def _draw_strata(self) -> None:
        population, strata = self._population, self._population.strata
        names = list(dict.fromkeys(strata.names))
        constrained = bool((population.eligible < population.size * (1 - 1e-9)).any())
        outlines = population.outlines()
        if strata.divided and len(names) <= len(_TINTS):
            look = np.array([names.index(name) for name in strata.names])
        else:
            names = ["eligible" if outlines and constrained else "frame"]
            look = np.zeros(len(strata), dtype=np.int64)
        if outlines is not None:
            whole, eligible = outlines.strata, outlines.eligible
            if constrained:
                self._paint(whole, REMOVED, REMOVED, "not eligible")
        elif population.request.unit == "feature":
            features = self._frame.features.geometry
            whole = eligible = self._frame.project(features, 0.1 / self._scale)
            if isinstance(strata, FeatureStrata):  # Legacy sites may follow the frame's own units.
                look = look[strata.of_feature[: len(features)]]
            else:
                places = shapely.get_coordinates(shapely.point_on_surface(features.to_numpy()))
                look = look[population.locate(places)]
        else:
            self._draw_cells(look, names)
            return
        for at, name in enumerate(names):
            self._paint(eligible[look == at], _TINTS[at], _COLOURS[at], name)
        self._add(Stroke("line", self._paths(whole, 2), style.OUTLINE, 0.8))

    def _draw_cells(self, look: IntArray, names: list[str]) -> None:
        """The strata at the centres of a grid, as a rectangle for each run along a row."""
        side = _SIZE / _CELLS_ACROSS / self._scale
        columns, rows = np.ceil((self._upper - self._lower) / side).astype(int)
        centres = self._lower + side * (np.mgrid[:rows, :columns].reshape(2, -1).T[:, ::-1] + 0.5)
        native, stratum = self._frame.to_native(centres), np.full(len(centres), -1)
        known = np.isfinite(native).all(axis=1)
        stratum[known] = self._population.locate(native[known])
        grid = np.append(look, -1)[stratum].reshape(rows, columns)
        for at, name in enumerate(names):
            row, column = np.nonzero(np.diff(grid == at, axis=1, prepend=False, append=False))
            bottom, left, right = row[::2], column[::2], column[1::2]
            corners = np.array(
                [[left, bottom], [right, bottom], [right, bottom + 1], [left, bottom + 1]]
            )[[0, 1, 2, 3, 0]]
            on_page = self._on_page(self._lower + side * corners.transpose(2, 0, 1).reshape(-1, 2))
            stroke = Stroke("cells", list(on_page.reshape(-1, 5, 2)), _TINTS[at])
            self._add(stroke)
            self.legend[name] = stroke  # Even for a class too rare to be seen.

    def _draw_layers(self, layers: list[Layer], colour: str, name: str) -> None:
        for layer in layers:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", GeopointsWarning)  # The design gave them already.
                shapes = shapes_near(layer, 0, self._frame, name)
            self._outline(shapes, colour, 1.8, name)
            self._add(Stroke("dots", self._paths(shapes, 0), colour, 4), name)

    def _draw_scale_bar(self) -> None:
        most = _SIZE / 5 / self._scale
        power = 10.0 ** math.floor(math.log10(most))
        length = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
        text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        left, right, y = _MARGIN, _MARGIN + length * self._scale, self.height - 12
        self._add(Stroke("line", [np.array([[left, y], [right, y]]).round(1)], INK, 3))
        middle = np.array([(left + right) / 2, y - 8])
        self.captions.append((text if self._frame.crs else f"{length:g}", middle))

    def _draw_north_arrow(self) -> None:
        """True north at the middle of the map, which is seldom straight up a grid."""
        steps = np.array([[0, 0], [1, 0], [0, 1]]) / self._scale
        places = lon_lat(
            self._frame, self._frame.to_native((self._lower + self._upper) / 2 + steps)
        )
        lon, lat = ((places[1:] - places[0] + 180) % 360 - 180).T
        if not np.isfinite(places).all() or np.abs(lon).max() > 1:  # No CRS, or round a pole.
            return
        along = np.array([-lon[1], lon[0]])  # The direction in which longitude stays the same.
        north = along * np.sign(along @ lat) * [1, -1] / np.hypot(*along)
        across, centre = north[::-1] * [1, -1], np.array([self.width - _MARGIN, self.height - 26])
        arrow = np.array([[18, 0], [-18, 8], [-10, 0], [-18, -8], [18, 0]]) @ [north, across]
        self._add(Stroke("fill", [(centre + arrow).round(1)], INK))
        self.captions.append(("N", centre + 28 * north + [0, 5]))
