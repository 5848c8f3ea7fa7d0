"""What the tools for an observed pattern share: its points, its window, and a curve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from geopoints._cli import kinds
from geopoints._cli.command import Run
from geopoints._cli.declaration import Figure, Input
from geopoints._wording import keyword, named
from geopoints.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from geopoints._io.read.layers import Layer

GROUP = "Analysis"
_TREND = "A trend to allow for. Only its shape matters."
OBSERVED = [
    Input("points", kinds.POINTS, "Observed points", positional=True, id="INPUT"),
    Input(
        "win",
        kinds.WINDOW,
        "Polygons that were searched",
        "The whole area where points could have been found, in any CRS.",
        option="window",
        positional=True,
        main=True,
        id="WIN",
    ),
    Input(
        "sim",
        kinds.WHOLE,
        "Realisation to use (sim)",
        "Where the points hold several.",
        advanced=True,
        least=0,
    ),
]
INTENSITY = Input(
    "intensity",
    kinds.SURFACE,
    "A trend to allow for",
    "Only its shape matters.",
    advanced=True,
    rows=(
        *kinds.or_raster("Intensity from a raster", _TREND, "A raster."),
        kinds.or_field("Or intensity from a field", _TREND, "Or a column of the points."),
    ),
)
RMAX = Input("rmax", kinds.LENGTH, "Largest distance (rmax)", "By default, to suit the data.")
P_VALUE = Figure("P_VALUE", "p-value of the test", ("p_value",))


def keywords(run: Run) -> dict[str, Any]:
    """The arguments of the tool's function, with the points of one realisation."""
    return run.keywords | {"points": _realisation(run["points"], run["sim"])}


def _realisation(layer: Layer, sim: int | None) -> Layer:
    points = layer.features
    if sim is None:
        if "sim" in points and (count := points["sim"].nunique()) > 1:
            cause = f"{layer.label} holds {count:,} realisations."
            raise InputError(cause, f"Choose one with {keyword('sim')}.", argument="sim")
        return layer
    if "sim" not in points:
        cause = f"{layer.label} has no sim column."
        raise InputError(cause, f"Leave {named('sim')} out.", argument="sim")
    chosen = points[points["sim"].astype(str).isin([f"{sim}", f"{sim}.0"])]
    if chosen.empty:
        cause = f"{layer.label} has no points with sim = {sim}."
        raise InputError(cause, "Choose another.", argument="sim")
    # These are not the points of the file, so a run record must not name it.
    return replace(layer, features=chosen.reset_index(drop=True), path=None)


def curve(draw: Callable[..., Axes]) -> Callable[[], Axes]:
    """A result's plot, on axes that need no screen."""
    from geopoints._plotting.curves import CURVE_SIZE
    from geopoints._plotting.style import file_axes

    return lambda: draw(ax=file_axes(CURVE_SIZE))
