"""`geopoints lay-plots`."""

from __future__ import annotations

from pathlib import Path

import click

from geopoints._cli import inputs, options
from geopoints._cli.outputs import Outputs


@click.command("lay-plots")
@click.argument("sites", type=click.Path())
@click.option("--radius", metavar="LENGTH", help="Of a circle. Metres, or with a unit: 24ft.")
@click.option("--side", metavar="LENGTH", help="Instead of --radius: the side of a square.")
@click.option(
    "--offsets",
    metavar="PAIRS",
    help='For a cluster, each subplot\'s metres east and north of the site: "0,0; 0,40; -35,-20".',
)
@click.option(
    "--frame", type=click.Path(), help="The surveyed area, for the share of each plot in it."
)
@inputs.file_options("frame", ("layer", "where", "crs", *inputs.RASTER))
@inputs.file_options("sites", inputs.POINTS, main=True)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    required=True,
    help="A file for the polygons: .gpkg, .shp, .geojson, .fgb or .parquet.",
)
@options.output_layer_option
@options.overwrite_option
def command(
    sites: str,
    radius: str | None,
    side: str | None,
    offsets: str | None,
    frame: str | None,
    output: Path,
    output_layer: str | None,
    overwrite: bool,
) -> None:
    """Lay out a circular or square plot, or a cluster of subplots, at each of the SITES.

    \b
    Example:
      geopoints lay-plots sites.gpkg --radius 10 --frame forest.gpkg -o plots.gpkg
    """
    from geopoints._design.plots import plots_at
    from geopoints._frames.window import read_frame

    with inputs.reading("frame", frame) as given:
        area = None if frame is None else read_frame(frame, argument="frame", **given)
    layer = inputs.points("sites", sites, area.crs if area else None)
    save = Outputs(overwrite, layer.origin, area and area.origin).layers(output, output_layer)
    pairs = None if offsets is None else [pair.split(",") for pair in offsets.split(";") if pair]
    plots = plots_at(layer, radius, side, pairs, area)
    save(plots)
    cut = f", {(plots['in_frame'] < 1).sum():,} not wholly in the frame" if area else ""
    click.echo(f"{len(plots):,} plots{cut}: {output}")
