"""`geopoints density`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from geopoints._cli import patterns, smoothing
from geopoints._cli.options import output_layer_option
from geopoints._wording import keyword, named
from geopoints.errors import InputError


@click.command("density")
@patterns.pattern_options
@click.option(
    "--edge",
    type=click.Choice(["uniform", "diggle", "none"]),
    default="uniform",
    show_default=True,
    help="The edge correction. With diggle, the map integrates to the number of points.",
)
@click.option("--weights", metavar="COLUMN", help="How much each point counts.")
@click.option(
    "--per",
    default="m2",
    show_default=True,
    metavar="UNIT",
    help="The unit of area of the result, such as ha or km2.",
)
@click.option(
    "--at",
    type=click.Choice(["grid", "points"]),
    default="grid",
    show_default=True,
    help="grid: a map. points: the points with a density column.",
)
@click.option(
    "--leave-one-out", is_flag=True, help="At the points, leave each out of its own estimate."
)
@smoothing.map_options("scott", "The GeoTIFF to write, or with --at points the layer.")
@output_layer_option
def command(
    points: str,
    window: str,
    sim: int | None,
    edge: str,
    per: str,
    at: str,
    bandwidth: str | None,
    rule: str,
    output: Path | None,
    output_layer: str | None,
    plot: Path | None,
    as_json: bool,
    overwrite: bool,
    **settings: Any,
) -> None:
    """Map the density of the POINTS observed in WINDOW, with a Gaussian kernel.

    \b
    Examples:
      geopoints density trees.gpkg forest.gpkg --per ha -o density.tif --plot density.png
      geopoints density trees.gpkg forest.gpkg --bandwidth 150 --at points -o trees.csv
    """
    from geopoints._analysis.smoothing.density import density
    from geopoints._cli import results
    from geopoints._cli.outputs import Outputs
    from geopoints._io.columns import unused_name
    from geopoints._units import counting_unit

    unit = counting_unit(per, "per")
    if at == "grid":
        _refuse("output_layer", output_layer, "points")
        save_map = smoothing.map_outputs(output, plot, overwrite)
    else:
        _refuse("plot", plot, "grid")
        origins = [{"path": Path(each).expanduser()} for each in (points, window)]
        save_points = Outputs(overwrite, origins).layers(output, output_layer)
    pattern, win = patterns.read_pattern(points, window, sim)
    win._frame.require_area("A density map")
    win._frame.check_density(unit, "per")
    settings["edge"] = None if edge == "none" else edge
    if at == "grid":
        raster = density(pattern, win, bandwidth or rule, **settings).to_unit(per)
        save_map(raster)
        smoothing.report_map(raster, as_json, output, plot)
        return
    values = density(pattern, win, bandwidth or rule, at="points", **settings)
    column = unused_name("density", pattern.columns)
    pattern = pattern.assign(**{column: values * unit})
    pattern.attrs = {}  # A run record would describe the layer without this column.
    save_points(pattern)
    if output is None and not as_json:
        results.print_points(pattern)
    summary = [smoothing.bandwidth_line(values.bandwidth, win.crs is not None)]
    if as_json:
        facts = {"bandwidth": values.bandwidth, "per": per, "density": pattern[column].tolist()}
        patterns.echo_json({**facts, "summary": summary})
    elif output is not None:
        click.echo(f"{summary[0]}\nWrote {len(pattern):,} points with {column} to {output}")


def _refuse(option: str, value: object, needs: str) -> None:
    if value is not None:
        cause = f"{named(option)} applies only with {keyword('at', needs)}."
        raise InputError(cause, "Leave it out.", argument=option)
