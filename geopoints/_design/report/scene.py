"""What a map of a design shows, in metres, for both the report and Matplotlib to draw."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from geopoints._design.design import Design
from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._engine.geometry import single_parts
from geopoints._plotting import style

INK, REMOVED, OBSTACLE = "#1A1A1A", "#BEBEBE", "#8A5A2B"
#: Light tints of the package's colours, on which black marks stand out.
_TINTS = ("#BFDCEC", "#F9E3B3", "#BFE7DC", "#F2D7E6", "#F7F3B5", "#F5CDB3")
_MOST_LABELS = 80


@dataclass(frozen=True)
class Mark:
    label: str
    shape: str  # As Matplotlib names it: "o" or "s".
    fill: str


MARKS = {
    "base": Mark("base site", "o", INK),
    "over": Mark("spare", "o", "#FFFFFF"),
    "existing": Mark("existing site", "s", style.VERMILION),
}


class Scene:
    def __init__(self, design: Design) -> None:
        eligible, sites = design.population._eligible, design.sites
        strata, frame = eligible.strata, eligible.strata.frame
        margin = 0.04 * float(np.max(frame.region.upper - frame.region.lower))
        self.lower, self.upper = frame.region.footprint(margin)
        self.extent = float(np.max(self.upper - self.lower))
        names = list(dict.fromkeys(strata.names))
        tints = dict(zip(names, _TINTS, strict=False)) if len(names) <= len(_TINTS) else {}
        self.fills = [tints.get(name, _TINTS[2]) for name in strata.names]
        self.legend = tints if strata.divided and tints else {"eligible": self.fills[0]}
        self.constrained = bool((eligible.area < strata.area).any())
        self.strata, self.eligible = map(self._simplified, (strata.polygons, eligible.polygons))
        shapes = [obstacle.shapes for obstacle in eligible.obstacles]
        self.obstacles = self._simplified(np.concatenate([np.empty(0, object), *shapes]))
        points = frame.to_metric(shapely.get_coordinates(sites.geometry.to_numpy()))
        self.points: dict[str, FloatArray] = {
            status: points[chosen]
            for status in MARKS
            if (chosen := (sites["status"] == status).to_numpy()).any()
        }
        few = len(sites) <= _MOST_LABELS
        self.labels = list(zip(sites["site_id"], points, strict=True)) if few else []
        #: The size of a mark, from 1 where there are few.
        self.mark_scale = float(np.clip(16 / math.sqrt(len(sites) + 1), 0.1, 1))
        self.bar, self.bar_label = _scale_bar(self.extent, frame.crs is not None)

    def _simplified(self, shapes: ShapeArray) -> ShapeArray:
        return shapely.simplify(shapes, self.extent / 4000)


def paths_of(geometry: ShapeArray | BaseGeometry) -> list[FloatArray]:
    """The vertices of each ring and line. Holes run clockwise, against their shells."""
    paths = []
    for part in single_parts(geometry):
        if part.geom_type == "Polygon":
            rings = shapely.get_rings(shapely.geometry.polygon.orient(part))
            paths += [shapely.get_coordinates(ring) for ring in rings]
        else:
            paths.append(shapely.get_coordinates(part))
    return paths


def _scale_bar(extent: float, on_map: bool) -> tuple[float, str]:
    power = 10.0 ** math.floor(math.log10(extent / 5))
    length = max(step * power for step in (1, 2, 5) if step * power <= extent / 5 * (1 + 1e-9))
    if not on_map:
        return length, f"{length:g}"
    return length, f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
