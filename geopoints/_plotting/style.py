"""What all our pictures share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from geopoints._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:

    class Axes(Protocol):
        """Stands for Matplotlib's, so that annotations resolve without importing it."""


#: Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION = "#0072B2", "#D55E00"
LAND, OUTLINE = "#F1F0E8", "#555555"


def pyplot_axes(size: tuple[float, float]) -> Axes:
    """Axes on a new figure that pyplot knows, so that a notebook or `plt.show()` displays it."""
    pyplot = require("matplotlib.pyplot", "plot", "Plotting")
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def file_axes(size: tuple[float, float]) -> Axes:
    """Axes on a figure that is only to be saved, and so needs no screen."""
    figure = require("matplotlib.figure", "plot", "Plotting")
    return figure.Figure(figsize=size, layout="constrained").subplots()
