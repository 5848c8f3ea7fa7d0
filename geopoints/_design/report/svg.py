"""A design's map and its legend, as SVG."""

from __future__ import annotations

from html import escape

import numpy as np
import shapely

from geopoints._design.report.scene import INK, MARKS, OBSTACLE, REMOVED, Mark, Scene, paths_of
from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._plotting import style

_SIZE = 1000  # The longer side, in the drawing's units.


def map_svg(scene: Scene) -> str:
    scale = _SIZE / scene.extent
    width, height = (scene.upper - scene.lower) * scale

    def on_page(points: FloatArray) -> FloatArray:
        return np.round((points - [scene.lower[0], scene.upper[1]]) * [scale, -scale], 1)

    def path(geometry: ShapeArray, look: str) -> str:
        pieces = (" ".join(map(str, on_page(p).ravel().tolist())) for p in paths_of(geometry))
        return f'<path d="{"".join(f"M{piece}" for piece in pieces)}" {look}/>'

    spots = shapely.get_dimensions(scene.obstacles) == 0
    parts = [path(scene.strata, f'fill="{REMOVED}"')] if scene.constrained else []
    for fill in dict.fromkeys(scene.fills):
        parts.append(path(scene.eligible[np.array(scene.fills) == fill], f'fill="{fill}"'))
    parts += [
        path(scene.strata, f'fill="none" stroke="{style.OUTLINE}" stroke-width="0.8"'),
        path(scene.obstacles[~spots], f'fill="none" stroke="{OBSTACLE}" stroke-width="1.8"'),
        _dots(on_page(shapely.get_coordinates(scene.obstacles[spots])), "round", OBSTACLE, 3),
    ]
    for status, points in scene.points.items():
        parts.append(_marks(on_page(points), MARKS[status], 10 * scene.mark_scale))
    for name, point in scene.labels:
        x, y = on_page(point)
        parts.append(f'<text x="{x}" y="{y - 8:.1f}" class="id">{escape(name)}</text>')
    parts += [
        f'<path d="M4 {height + 14:.0f}h{scene.bar * scale:.1f}" stroke="{INK}" stroke-width="3"/>',
        f'<text x="4" y="{height + 6:.0f}" font-size="14">{scene.bar_label}</text>',
    ]
    box = f"0 0 {max(width + 30, 250):.0f} {height + 20:.0f}"
    return f'<svg class="map" viewBox="{box}" role="img" aria-label="Map">{"".join(parts)}</svg>'


def legend_html(scene: Scene) -> str:
    centre = np.array([[8, 8]])
    keys = [(MARKS[status].label, _marks(centre, MARKS[status], 10)) for status in scene.points]
    areas = list(scene.legend.items())
    if scene.constrained:
        areas.append(("not eligible", REMOVED))
    keys += [(name, f'<rect width="16" height="16" fill="{fill}"/>') for name, fill in areas]
    if shapely.get_dimensions(scene.obstacles).any():
        keys.append(("excluded", f'<path d="M0 8h16" stroke="{OBSTACLE}" stroke-width="2"/>'))
    items = (f'<li><svg viewBox="0 0 16 16">{key}</svg>{escape(name)}</li>' for name, key in keys)
    return f'<ul class="legend">{"".join(items)}</ul>'


def _marks(points: FloatArray, mark: Mark, size: float) -> str:
    cap = "square" if mark.shape == "s" else "round"
    centres = "" if mark.fill == INK else _dots(points, cap, mark.fill, 0.72 * size)
    return _dots(points, cap, INK, size) + centres


def _dots(points: FloatArray, cap: str, colour: str, size: float) -> str:
    """One path of strokes with no length is far smaller than an element for each point."""
    strokes = "".join(f"M{x} {y}h0" for x, y in points.tolist())
    return (
        f'<path d="{strokes}" stroke="{colour}" stroke-width="{size:.2f}" stroke-linecap="{cap}"/>'
    )
