"""What `density` and `relative-risk` share: their options, and saving and describing a map."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from geopoints._cli import patterns
from geopoints._cli.options import Decorator, overwrite_option, progress_option, together
from geopoints._wording import named
from geopoints.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from geopoints._analysis.smoothing.maps import SmoothedMap


def map_options(rule: str, output: str) -> Decorator:
    """`rule` is the default bandwidth, and `output` the help of -o."""
    return together(
        click.option(
            "--bandwidth",
            metavar="DISTANCE",
            help="The kernel's standard deviation, such as 150 or 2km. Default: by --rule.",
        ),
        click.option(
            "--rule",
            type=click.Choice(["scott", "likelihood"]),
            default=rule,
            show_default=True,
            help="How to choose the bandwidth, if none is given. scott shows the broad trend. "
            "likelihood best predicts each point from the others.",
        ),
        click.option(
            "--resolution",
            metavar="DISTANCE",
            help="The side of the map's cells. Default: to suit the bandwidth.",
        ),
        click.option("-o", "--output", type=click.Path(path_type=Path), help=output),
        click.option(
            "--plot", type=click.Path(path_type=Path), help="A map to draw: .png, .pdf, .svg."
        ),
        click.option("--json", "as_json", is_flag=True, help="Describe the result in JSON."),
        overwrite_option,
        progress_option,
    )


def map_outputs(
    output: Path | None, plot: Path | None, overwrite: bool
) -> Callable[[SmoothedMap], None]:
    """Declare a map's GeoTIFF and picture, and return the function that saves both."""
    from geopoints._cli.outputs import Outputs

    if output is None and plot is None:
        remedy = f"Give {named('output')} for a GeoTIFF, or {named('plot')} for a picture."
        raise InputError("The map has nowhere to go.", remedy, argument="output")
    outputs = Outputs(overwrite)
    save_raster, save_plot = outputs.raster(output), outputs.picture(plot)

    def save(raster: SmoothedMap) -> None:
        with outputs.together():
            save_raster(raster)
            save_plot(lambda: _draw(raster))

    return save


def _draw(raster: SmoothedMap) -> Axes:
    from geopoints._io.axes import MAP_SIZE
    from geopoints._plotting.style import file_axes

    ax = raster.plot(file_axes(MAP_SIZE))
    ax.set_title(bandwidth_line(raster.bandwidth, raster.crs is not None), loc="left")
    return ax


def bandwidth_line(bandwidth: float, in_metres: bool) -> str:
    return f"Bandwidth: {bandwidth:,.6g}{' m' if in_metres else ''}"


def report_map(raster: SmoothedMap, as_json: bool, output: Path | None, plot: Path | None) -> None:
    import numpy as np

    from geopoints._cli.results import file_names

    values, (rows, columns) = raster.values, raster.shape
    least, most = float(np.nanmin(values)), float(np.nanmax(values))
    unit = "" if raster.per is None else f" per {raster.per if raster.crs else 'unit of area'}"
    summary = [
        bandwidth_line(raster.bandwidth, raster.crs is not None),
        f"The map has {rows:,} rows and {columns:,} columns, with values from {least:.3g} to "
        f"{most:.3g}{unit}.",
    ]
    if as_json:
        facts = {"bandwidth": raster.bandwidth, "per": raster.per, "min": least, "max": most}
        patterns.echo_json({**facts, "rows": rows, "columns": columns, "summary": summary})
    else:
        click.echo("\n".join([*summary, f"Wrote {file_names(output, plot)}"]))
