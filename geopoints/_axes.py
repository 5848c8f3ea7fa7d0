"""Matplotlib's axes for a map. They lie below the room of plots, since a raster draws itself."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Protocol

from pyproj import CRS

from geopoints._extras import require
from geopoints._geo.crs import horizontal

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:

    class Axes(Protocol):
        """Stands for Matplotlib's, so that annotations resolve without importing it."""


MAP_SIZE = (8.0, 7.0)
_UNITS = {"metre": "m", "US survey foot": "US ft", "foot": "ft", "degree": "°"}


def pyplot_axes(size: tuple[float, float]) -> Axes:
    """Axes on a new figure that pyplot knows, so that a notebook or `plt.show()` displays it."""
    pyplot = require("matplotlib.pyplot", "plot", "Plotting")
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def literal(text: str) -> str:
    """Text that may hold the user's names. Matplotlib reads a formula between dollar signs."""
    return text.replace("$", r"\$")


def label_map(ax: Axes, crs: CRS | None) -> None:
    """Name the axes with their unit, and keep shapes true."""
    names, aspect = ["x", "y"], 1.0
    if crs is not None:
        unit = horizontal(crs).axis_info[0].unit_name
        kinds = ("Longitude", "Latitude") if crs.is_geographic else ("Easting", "Northing")
        names = [f"{kind} ({_UNITS.get(unit, unit)})" for kind in kinds]
        if crs.is_geographic:
            aspect = 1 / max(math.cos(math.radians(sum(ax.get_ylim()) / 2)), 0.1)
    ax.set(xlabel=literal(names[0]), ylabel=literal(names[1]), aspect=aspect)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=6)
    ax.tick_params(labelsize="small")
