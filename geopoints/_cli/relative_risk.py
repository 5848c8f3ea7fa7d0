"""`geopoints relative-risk`."""

from __future__ import annotations

from pathlib import Path

import click

from geopoints._cli import patterns, smoothing
from geopoints._progress import Progress


@click.command("relative-risk")
@patterns.pattern_options
@click.option("--by", required=True, metavar="COLUMN", help="The column of the points' types.")
@click.option(
    "--case", required=True, metavar="VALUE", help="The type to map. The others are the controls."
)
@smoothing.map_options("likelihood", "The GeoTIFF to write.")
def command(
    points: str,
    window: str,
    sim: int | None,
    by: str,
    case: str,
    bandwidth: str | None,
    rule: str,
    resolution: str | None,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    overwrite: bool,
    progress: Progress,
) -> None:
    """Map the probability that one of the POINTS in WINDOW is of a given type.

    \b
    Example:
      geopoints relative-risk trees.gpkg forest.gpkg --by health --case dead -o dead.tif
    """
    from geopoints._analysis.smoothing.risk import relative_risk

    save = smoothing.map_outputs(output, plot, overwrite)
    pattern, win = patterns.read_pattern(points, window, sim)
    raster = relative_risk(
        pattern,
        win,
        by,
        case,
        bandwidth=bandwidth or rule,
        resolution=resolution,
        progress=progress,
    )
    save(raster)
    smoothing.report_map(raster, as_json, output, plot)
