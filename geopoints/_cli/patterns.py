"""What `analyse`, `test` and `fit` share: reading an observed pattern, and reporting on it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from geopoints._cli import inputs
from geopoints._cli.options import together
from geopoints._wording import keyword, named
from geopoints.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes

    from geopoints._frames.window import Window

#: The keywords of `read_pattern`.
pattern_options = together(
    click.argument("points", type=click.Path()),
    click.argument("window", type=click.Path()),
    inputs.file_options("points", inputs.POINTS),
    click.option(
        "--sim",
        type=click.IntRange(min=0),
        help="The realisation to use, where POINTS holds several.",
    ),
    inputs.window_options,
)
intensity_options = together(
    click.option(
        "--intensity",
        metavar="RASTER|COLUMN",
        help="A trend to allow for: a raster, or a column of POINTS. Only its shape matters.",
    ),
    inputs.file_options("intensity", inputs.RASTER_ONLY),
)
report_options = together(
    click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table."),
    click.option("--plot", type=click.Path(), metavar="PNG", help="Save a picture of the result."),
)


def read_pattern(points: str, window: str, sim: int | None) -> tuple[GeoDataFrame, Window]:
    """The points of one realisation, and their window."""
    from geopoints._frames.window import Window

    frame = inputs.window(window)
    layer = inputs.points("points", points, frame.crs)
    chosen = layer.features
    if sim is not None:
        if "sim" not in chosen:
            cause = f"{layer.label} has no sim column."
            raise InputError(cause, f"Leave {named('sim')} out.", argument="sim")
        chosen = chosen[chosen["sim"].astype(str).isin([f"{sim}", f"{sim}.0"])]
        if chosen.empty:
            cause = f"{layer.label} has no points with sim = {sim}."
            raise InputError(cause, "Choose another.", argument="sim")
    elif "sim" in chosen and (count := chosen["sim"].nunique()) > 1:
        cause = f"{layer.label} holds {count:,} realisations."
        raise InputError(cause, f"Choose one with {keyword('sim')}.", argument="sim")
    return chosen, Window(frame)


def curve(draw: Callable[..., Axes]) -> Callable[[], Axes]:
    """A result's plot, on axes that need no screen."""
    from geopoints._plotting.curves import CURVE_SIZE
    from geopoints._plotting.style import file_axes

    return lambda: draw(ax=file_axes(CURVE_SIZE))


def echo_json(report: dict[str, Any]) -> None:
    """Print a report in ASCII, which every console can carry and which is also UTF-8."""
    click.echo(json.dumps(_finite(report), allow_nan=False))


def _finite(value: object) -> object:
    """JSON has no NaN, so an undefined value is null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
