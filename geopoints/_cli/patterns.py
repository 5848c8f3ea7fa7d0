"""What `analyse` and `fit` share: reading an observed pattern, and reporting on it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from typing import Any

import click

from geopoints._cli.options import together, window_options
from geopoints.errors import InputError

FITTED_MODELS = ["matern-cluster", "thomas", "matern-i", "matern-ii"]

#: The keywords of `read_pattern`.
pattern_options = together(
    click.argument("points", type=click.Path()),
    click.argument("window", type=click.Path()),
    click.option("--points-layer", help="The layer of POINTS, where the file has several."),
    click.option("--points-crs", help="The CRS of POINTS, where the file lacks one."),
    click.option(
        "--sim",
        type=click.IntRange(min=0),
        help="The realisation to use, where POINTS holds several.",
    ),
    window_options,
)
intensity_option = click.option(
    "--intensity",
    metavar="RASTER|COLUMN",
    help="A trend to allow for: a raster, or a column of POINTS. Only its shape matters.",
)
report_options = together(
    click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table."),
    click.option("--plot", type=click.Path(), metavar="PNG", help="Save a picture of the curves."),
)


def read_pattern(
    points: str,
    window: str,
    points_layer: str | None,
    points_crs: str | None,
    sim: int | None,
    **selection: Any,
) -> tuple[Any, Any]:
    """The points of one realisation as a GeoDataFrame, and the Window."""
    from geopoints._frames.window import read_window
    from geopoints._io.read.points import load_points

    win = read_window(window, **selection)
    layer = load_points(
        points,
        argument="POINTS",
        layer=points_layer,
        crs=points_crs,
        fallback_crs=win.crs,
        plain_ok=win.crs is None,
    )
    frame = layer.features
    if sim is not None:
        if "sim" not in frame:
            raise InputError(f"{layer.label} has no sim column. Leave --sim out.")
        frame = frame[frame["sim"].astype(str).isin([f"{sim}", f"{sim}.0"])]
        if frame.empty:
            raise InputError(f"{layer.label} has no points with sim = {sim}. Choose another.")
    elif "sim" in frame and (count := frame["sim"].nunique()) > 1:
        raise InputError(f"{layer.label} holds {count:,} realisations. Choose one with --sim.")
    return frame, win


def check_outputs(plot: str | None, table: str | None, overwrite: bool) -> None:
    """Refuse before the work what could not be saved after it."""
    from geopoints._cli.side_files import check_file, check_picture

    if table is not None:
        check_file("-o", table, (".csv",), overwrite)
    if plot is not None:
        check_picture(plot, overwrite)


def save_plot(draw: Callable[..., Any], path: str, overwrite: bool) -> None:
    from geopoints._io.write.atomic import atomic_file
    from geopoints._plotting.curves import CURVE_SIZE
    from geopoints._plotting.style import file_axes

    with atomic_file(path, overwrite=overwrite) as staged:
        draw(ax=file_axes(CURVE_SIZE)).figure.savefig(staged, dpi=150)


def echo_json(report: dict[str, Any]) -> None:
    click.echo(json.dumps(_finite(report), allow_nan=False))


def _finite(value: Any) -> Any:
    """JSON has no NaN, so an undefined value is null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
