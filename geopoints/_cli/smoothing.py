"""What `density` and `relative-risk` share: their options, and saving and describing a map."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

from geopoints._cli import patterns
from geopoints._cli.options import Decorator, overwrite_option, progress_option, together
from geopoints._wording import named
from geopoints.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def check_map_files(output: Path | None, plot: Path | None, overwrite: bool) -> None:
    """Refuse before the work what could not be saved after it."""
    from geopoints._cli.side_files import check_file, check_picture
    from geopoints._extras import require
    from geopoints._io.write.geotiff import SUFFIXES

    if output is None and plot is None:
        remedy = f"Give {named('output')} for a GeoTIFF, or {named('plot')} for a picture."
        raise InputError("The map has nowhere to go.", remedy, argument="output")
    if output is not None:
        check_file("output", output, SUFFIXES, overwrite)
        require("rasterio", "raster", "Writing a GeoTIFF")
    if plot is not None:
        check_picture(plot, overwrite)


def save_map(raster: SmoothedMap, output: Path | None, plot: Path | None, overwrite: bool) -> None:
    from geopoints._io.axes import MAP_SIZE
    from geopoints._io.write.atomic import atomic_file
    from geopoints._io.write.output import write
    from geopoints._plotting.style import file_axes

    if output is not None:
        write(raster, output, overwrite=overwrite)
    if plot is not None:
        ax = raster.plot(file_axes(MAP_SIZE))
        ax.set_title(bandwidth_line(raster.bandwidth, raster.crs is not None), loc="left")
        with atomic_file(plot, overwrite=overwrite) as staged:
            cast("Figure", ax.figure).savefig(staged, dpi=150, bbox_inches="tight")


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
