"""A field map and its legend, as markup for a page."""

from __future__ import annotations

from dataclasses import replace
from html import escape

import numpy as np

from geopoints._design.report.labels import FONT_SIZE
from geopoints._design.report.scene import INK, MARKS, Mark, Scene, Stroke
from geopoints._engine.arrays import FloatArray

_SWATCH = np.array([[0, 0], [16, 0], [16, 16], [0, 16]])
_KEYS = {"fill": _SWATCH, "cells": _SWATCH, "line": np.array([[0, 8], [16, 8]])}
_CENTRE = np.array([[8, 8]])


def map_svg(scene: Scene) -> str:
    leaders = [label.leader.round(1) for label in scene.labels if label.leader is not None]
    parts = [_path(stroke) for stroke in (*scene.strokes, Stroke("line", leaders, INK, 0.6))]
    parts += [_marks(xy, MARKS[status], scene.mark_size) for status, xy in scene.points.items()]
    parts.append(f'<g class="id" font-family="monospace" font-size="{FONT_SIZE}">')
    parts += [_text(label.text, label.baseline) for label in scene.labels]
    parts.append('</g><g font-size="14">')
    parts += [_text(text, place) for text, place in scene.captions]
    return (
        f'<svg class="map" viewBox="0 0 {scene.width:.0f} {scene.height:.0f}" role="img" '
        f'aria-label="Map" text-anchor="middle">{"".join(parts)}</g></svg>'
    )


def legend_html(scene: Scene) -> str:
    keys = [(MARKS[status].label, _marks(_CENTRE, MARKS[status], 10)) for status in scene.points]
    keys += [
        (name, _path(replace(stroke, paths=[_KEYS.get(stroke.kind, _CENTRE)])))
        for name, stroke in scene.legend.items()
    ]
    items = (f'<li><svg viewBox="0 0 16 16">{key}</svg>{escape(name)}</li>' for name, key in keys)
    return f'<ul class="legend">{"".join(items)}</ul>'


def _text(text: str, place: FloatArray) -> str:
    return f'<text x="{place[0]:.1f}" y="{place[1]:.1f}">{escape(text)}</text>'


def _path(stroke: Stroke) -> str:
    if stroke.kind == "dots":
        return _dots(stroke.paths[0], "round", stroke.colour, stroke.width)
    look = f'fill="{stroke.colour}"'
    if stroke.kind == "cells":
        look += ' shape-rendering="crispEdges"'
    elif stroke.kind == "line":
        look = f'fill="none" stroke="{stroke.colour}" stroke-width="{stroke.width}"'
        look += ' stroke-linejoin="round"'
    pieces = ("M" + " ".join(map(str, path.ravel().tolist())) for path in stroke.paths)
    return f'<path d="{"".join(pieces)}" {look}/>'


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
