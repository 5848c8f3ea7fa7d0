"""A field map, on Matplotlib."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from geopoints._design.report.labels import FONT_SIZE
from geopoints._design.report.scene import INK, MARKS, Scene, Stroke
from geopoints._plotting import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 0.58  # Typographic points in a unit of the page.


def draw_scene(scene: Scene) -> Axes:
    ax = style.file_axes((scene.width * _POINTS / 72, scene.height * _POINTS / 72))
    from matplotlib.patheffects import withStroke

    figure = cast("Figure", ax.figure)
    # The axes fill the figure, so that labels have the size that was kept free for them.
    figure.set_layout_engine("none")
    ax.set_position((0, 0, 1, 1))
    for stroke in scene.strokes:
        _draw(ax, stroke)
    keys: dict[str, Any] = {}
    for label in scene.labels:
        if label.leader is not None:
            ax.plot(*label.leader.T, color=INK, linewidth=0.4, zorder=3)
        x, y = label.baseline
        halo = [withStroke(linewidth=1.5, foreground="white", alpha=0.7)]
        look: dict[str, Any] = {"family": "monospace", "path_effects": halo, "zorder": 5}
        ax.text(x, y, style.literal(label.text), size=FONT_SIZE * _POINTS, ha="center", **look)
    for status, points in scene.points.items():
        mark, size = MARKS[status], scene.mark_size * _POINTS * 0.86
        look = {"mfc": mark.fill, "mec": INK, "zorder": 4, "rasterized": len(points) > 20_000}
        ax.plot(*points.T, mark.shape, ms=size, mew=size / 6, **look)
        (keys[f"{mark.label} ({len(points):,})"],) = ax.plot([], [], mark.shape, ms=5, **look)
    for name, stroke in scene.legend.items():
        # Matplotlib leaves a label out of the legend if it starts with an underscore.
        keys[f" {style.literal(name)}"] = _key(ax, stroke)
    for text, (x, y) in scene.captions:
        ax.text(x, y, text, size=14 * _POINTS, ha="center")
    ax.set(xlim=(0, scene.width), ylim=(scene.height, 0))
    ax.set_axis_off()
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (0.02, 0), "fontsize": "small"}
    legend = ax.legend(keys.values(), keys, frameon=False, ncols=int(scene.width / 210), **place)
    for entry in legend.get_texts():
        entry.set_text(entry.get_text().removeprefix(" "))
    return ax


def _draw(ax: Axes, stroke: Stroke) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    xy, width = np.concatenate(stroke.paths), stroke.width * _POINTS
    if stroke.kind == "dots":
        ax.plot(*xy.T, "o", color=stroke.colour, ms=width, mew=0, zorder=1)
        return
    codes = np.full(len(xy), Outline.LINETO)
    codes[np.cumsum([0, *map(len, stroke.paths[:-1])])] = Outline.MOVETO
    look: dict[str, Any] = {"fc": stroke.colour, "lw": 0, "antialiased": stroke.kind != "cells"}
    if stroke.kind == "line":
        look = {"fill": False, "ec": stroke.colour, "lw": width, "joinstyle": "round"}
    ax.add_artist(PathPatch(Outline(xy, codes), snap=False, **look))


def _key(ax: Axes, stroke: Stroke) -> object:
    if stroke.kind in ("fill", "cells"):
        return ax.fill([], [], color=stroke.colour)[0]
    return ax.plot([], [], "-" if stroke.kind == "line" else ".", color=stroke.colour)[0]
