"""`geopoints adjust-weights`: a design's weights after the fieldwork."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
from geopandas import GeoDataFrame

from geopoints._cli import inputs, options, surveys
from geopoints._cli.by_stratum import read_numbers
from geopoints._cli.outputs import Outputs
from geopoints._design.estimates.adjustment import adjust_weights
from geopoints._design.wording import figure
from geopoints._run.record import RunRecord


@click.command("adjust-weights")
@click.option(
    "--outcome",
    metavar="COLUMN",
    required=True,
    help="What happened at each site: sampled, nonresponse, nontarget, or empty if not visited.",
)
@click.option(
    "--size",
    metavar="VALUES",
    help="Each stratum's size in the unit of the weights: pine=2e6,oak=5e5, or a column. Default: "
    "the sum of its weights.",
)
@click.option(
    "--prob",
    metavar="COLUMN",
    help="What inclusion was proportional to at each site, if spares need it.",
)
@surveys.survey_options
@click.option(
    "-o",
    "--output",
    type=surveys.FILE,
    required=True,
    help="A file for the sites with their field data and new weights: .gpkg, .csv and others.",
)
@options.output_layer_option
@options.overwrite_option
def command(
    sites: str,
    data: str | None,
    size: str | None,
    output: Path,
    output_layer: str | None,
    overwrite: bool,
    **settings: Any,
) -> None:
    """Adjust the weights of SITES to the spares that were used and the sites that were lost.

    \b
    Example:
      geopoints adjust-weights sites.gpkg --data field.xlsx --outcome visit -o surveyed.gpkg
    """
    planned, field = surveys.read_survey(sites, data)
    with inputs.reading("sites", sites) as given:
        origin = {"path": Path(sites).expanduser(), "layer": given.get("layer")}
    outputs = Outputs(overwrite, origin, data and {"path": Path(data).expanduser()})
    on_map = isinstance(planned, GeoDataFrame)
    save_sites = outputs.layers(output if on_map else None, output_layer)
    save_table = outputs.table(None if on_map else output)
    sizes = size if size is None or size in planned else read_numbers(size, "size")
    result = adjust_weights(planned, size=sizes, **field, **settings)
    if isinstance(result, GeoDataFrame):
        # QGIS expects a record with all points.
        result.attrs = result.attrs or RunRecord("adjust_weights", settings, None).attrs()
        save_sites(result)
    else:
        save_table(result)
    visited, in_target = result["visit_wt"], result["in_target"] == 1
    share = visited[in_target].sum() / visited.sum()
    click.echo(
        f"{visited.count():,} sites were visited, and {in_target.sum():,} are in the target. They "
        f"represent {figure(visited[in_target].sum())}, or {share:.1%} of the weight."
    )
    click.echo(f"{len(result):,} sites: {output}")
