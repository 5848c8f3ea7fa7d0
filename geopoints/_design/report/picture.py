"""A design's map, on Matplotlib."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import shapely

from geopoints._design.design import Design
from geopoints._design.report.scene import INK, MARKS, OBSTACLE, REMOVED, Scene, paths_of
from geopoints._engine.arrays import ShapeArray
from geopoints._plotting import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.path import Path as Outline


def save_picture(design: Design, path: Path, dpi: int = 150) -> None:
    scene = Scene(design)
    ax = style.file_axes((9.0, 8.0))
    _draw_ground(ax, scene)
    for status, points in scene.points.items():
        mark, size = MARKS[status], 6 * scene.mark_scale
        look: dict[str, Any] = {
            "mfc": mark.fill,
            "mec": INK,
            "ms": size,
            "mew": size / 7,
            "zorder": 4,
        }
        label = f"{mark.label} ({len(points):,})"
        ax.plot(*points.T, mark.shape, label=label, rasterized=len(points) > 20_000, **look)
    for name, point in scene.labels:
        ax.annotate(
            _literal(name), point, (0, 4), textcoords="offset points", fontsize=6, ha="center"
        )
    (left, bottom), (right, top) = scene.lower, scene.upper
    ax.plot([left, left + scene.bar], [bottom, bottom], color=INK, linewidth=2, clip_on=False)
    ax.annotate(scene.bar_label, (left, bottom), (0, 4), textcoords="offset points", fontsize=8)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect=1)
    ax.set_axis_off()
    place: dict[str, Any] = {
        "loc": "upper left",
        "bbox_to_anchor": (0, -0.01),
        "ncols": 5,
        "fontsize": "small",
    }
    legend = ax.legend(frameon=False, markerscale=1 / scene.mark_scale, **place)
    for text in legend.get_texts():
        text.set_text(text.get_text().removeprefix(" "))
    cast("Figure", ax.figure).savefig(path, dpi=dpi, bbox_inches="tight")


def _draw_ground(ax: Axes, scene: Scene) -> None:
    from matplotlib.collections import LineCollection, PathCollection

    ax.add_collection(PathCollection(_filled(scene.strata), fc=REMOVED, lw=0))
    ax.add_collection(PathCollection(_filled(scene.eligible), fc=scene.fills, lw=0))
    ax.add_collection(LineCollection(paths_of(scene.strata), color=style.OUTLINE, linewidth=0.6))
    for name, colour in scene.legend.items():
        # Matplotlib leaves a label out of the legend if it starts with an underscore.
        ax.fill([], [], color=colour, label=f" {_literal(name)}")
    if scene.constrained:
        ax.fill([], [], color=REMOVED, label="not eligible")
    spots = shapely.get_dimensions(scene.obstacles) == 0
    ax.plot(*shapely.get_coordinates(scene.obstacles[spots]).T, ".", color=OBSTACLE, ms=2)
    if lines := paths_of(scene.obstacles[~spots]):
        ax.add_collection(LineCollection(lines, color=OBSTACLE, linewidth=1.2, label="excluded"))


def _filled(polygons: ShapeArray) -> list[Outline]:
    from matplotlib.path import Path as Outline

    return [
        Outline.make_compound_path(*(Outline(ring, closed=True) for ring in rings))
        if (rings := paths_of(polygon))
        else Outline(np.empty((0, 2)))
        for polygon in polygons
    ]


def _literal(text: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics."""
    return text.replace("$", r"\$")
