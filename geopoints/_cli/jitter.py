"""`geopoints jitter`."""

from __future__ import annotations

from pathlib import Path

import click

from geopoints._checks import warn
from geopoints._cli import inputs
from geopoints._cli.parameters import listed_columns
from geopoints._cli.simulate import output_options


@click.command("jitter")
@click.argument("points")
@click.option(
    "--r",
    required=True,
    metavar="DISTANCE",
    help="The longest move. Metres, or with a unit: 100ft, 1.5km. Or a column of metres.",
)
@click.option("--min-r", metavar="DISTANCE", help="The shortest move, likewise. Default: 0.")
@click.option("--window", "--win", "window", metavar="FILE", help="An area to stay in.")
@inputs.file_options("window", ("layer", "where", "crs", *inputs.RASTER))
@click.option(
    "--drop", multiple=True, metavar="COLUMNS", help="Columns to leave out of the result: a,b."
)
@inputs.file_options("points", inputs.POINTS, main=True)
@output_options
@click.option(
    "--seed",
    "--rng",
    "seed",
    type=click.IntRange(min=0),
    help="For tests only: anyone who guesses it can undo the move. It is never recorded.",
)
def command(
    points: str,
    r: str,
    min_r: str | None,
    window: str | None,
    drop: tuple[str, ...],
    output: Path | None,
    output_layer: str | None,
    plot: Path | None,
    overwrite: bool,
    seed: int | None,
) -> None:
    """Move each point of the file POINTS to a random place within a disc or a ring.

    The move cannot be undone or replayed, since no seed is kept or shown.

    \b
    Example:
      geopoints jitter homes.gpkg --r 500 --min-r 100 --window land.gpkg -o hidden.gpkg
    """
    from geopoints._cli import results
    from geopoints._cli.outputs import Outputs
    from geopoints._frames.window import read_frame
    from geopoints._tools.jitter import jitter_layer

    with inputs.reading("window", window) as given:
        frame = None if window is None else read_frame(window, argument="window", **given)
    layer = inputs.points("points", points, frame.crs if frame else None)
    outputs = Outputs(overwrite, layer.origin, frame and frame.origin)
    save_points, save_plot = outputs.layers(output, output_layer), outputs.picture(plot)
    if output is not None and output.expanduser().resolve() == layer.path:
        warn(f"{output} holds the original points too, so do not share that file.")
    moved = jitter_layer(layer, r, frame, min_r or 0, seed, drop=listed_columns(drop))
    with outputs.together():
        save_points(moved)
        save_plot(lambda: results.draw_map([moved], frame, "Jitter"))
    if files := results.file_names(output, plot):
        click.echo(f"Wrote {len(moved):,} moved points to {files}")
    else:
        results.print_points(moved)
