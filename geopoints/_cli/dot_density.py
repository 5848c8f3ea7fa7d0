"""`geopoints dot-density`."""

from __future__ import annotations

from typing import Any

import click

from geopoints._cli import inputs, options
from geopoints._cli.parameters import listed_columns
from geopoints._cli.simulate import output_options, run_job


@click.command("dot-density")
@click.argument("polygons")
@click.option(
    "--columns",
    required=True,
    multiple=True,
    metavar="COLUMNS",
    help="The columns of counts, one for each category: a,b.",
)
@click.option("--per", default=1.0, show_default=True, help="The count that one dot stands for.")
@inputs.file_options("win", ("layer", "where", "crs"), main=True)
@options.keep_option
@output_options
@options.seed_option
@options.max_points_option
def command(polygons: str, columns: tuple[str, ...], per: float, **given: Any) -> None:
    """Draw one dot for so many of the counts in each polygon of the file POLYGONS.

    \b
    Example:
      geopoints dot-density tracts.gpkg --columns owners,renters --per 25 -o dots.gpkg
    """
    from geopoints._run.job import Job
    from geopoints._tools.dot_density import DotDensity

    job = Job(
        DotDensity.checked(listed_columns(columns), per),
        inputs.window(polygons, "polygons"),
        rng=given["seed"],
        keep=options.kept_columns(given["keep"]),
        max_points=given["max_points"],
    )
    run_job(job, given)
