"""What all our pictures share."""

from __future__ import annotations

from geopoints._axes import Axes as Axes
from geopoints._axes import literal as literal
from geopoints._axes import pyplot_axes as pyplot_axes
from geopoints._extras import require

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION = "#0072B2", "#D55E00"
LAND, OUTLINE = "#F1F0E8", "#555555"


def file_axes(size: tuple[float, float]) -> Axes:
    """Axes on a figure that is only to be saved, and so needs no screen."""
    figure = require("matplotlib.figure", "plot", "Plotting")
    return figure.Figure(figsize=size, layout="constrained").subplots()
