"""`geopoints adjust-weights`: a design's weights after the fieldwork."""

from __future__ import annotations

from pathlib import Path

import click
from geopandas import GeoDataFrame

from geopoints._cli import inputs, kinds, surveys
from geopoints._cli.by_stratum import read_numbers
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Input, Kind, Output
from geopoints._cli.outputs import Outputs
from geopoints._design.estimates.adjustment import adjust_weights
from geopoints._design.wording import figure
from geopoints._run.record import RunRecord


@tool(
    adjust_weights,
    title="Adjust weights after fieldwork",
    group=surveys.GROUP,
    tags="nonresponse, oversample, spare sites, replacement, lost plots, reweight",
    about=[
        "Keeps a survey's estimates right when the fieldwork did not go as planned. It gives the "
        "spares that were used their weight, moves the weight of sites that could not be measured "
        "to the others of their stratum, and drops that of sites outside the target.",
        "The outcome is sampled, nonresponse or nontarget, and is empty where nobody went.",
    ],
    inputs=[
        *surveys.SURVEYED,
        surveys.column(
            "outcome",
            "Outcome of the visit",
            "sampled, nonresponse, nontarget, or empty if the site was not visited.",
        ),
        Input(
            "size",
            Kind("text", metavar="VALUES"),
            "Sizes of the strata",
            "In the unit of the weights, such as pine=2e6,oak=5e5, or a column. By default, the "
            "sum of each stratum's weights.",
            advanced=True,
        ),
        Input(
            "prob",
            kinds.NUMERIC_COLUMN,
            "Inclusion in proportion to",
            "Only if the spares need it.",
            advanced=True,
        ),
        *surveys.DESIGN_COLUMNS,
    ],
    outputs=[
        Output(
            "output",
            "points",
            "Surveyed sites",
            "With their field data and new weights.",
            required=True,
            is_plain=False,
            style="sites",
        )
    ],
    elsewhere=surveys.READING,
)
def command(run: Run) -> None:
    """Adjust the weights of SITES to the spares that were used and the sites that were lost.

    \b
    Example:
      geopoints adjust-weights sites.gpkg --data field.xlsx --outcome visit -o surveyed.gpkg
    """
    planned, size, data, typed = run["sites"], run["size"], run["data"], run.typed
    with inputs.reading("sites", True) as given:
        origin = {"path": Path(typed["sites"]).expanduser(), "layer": given.get("layer")}
    outputs = Outputs(typed["overwrite"], origin, data and {"path": Path(data).expanduser()})
    if isinstance(planned, GeoDataFrame):
        save = outputs.layers(typed["output"], typed["output_layer"])
    else:
        save = outputs.table(typed["output"])
    sizes = size if size is None or size in planned else read_numbers(size, "size")
    result = adjust_weights(**surveys.keywords(run) | {"size": sizes})
    # QGIS expects a record with all points.
    settings = {name: run[name] for name in ("outcome", "prob", "weight", "stratum")}
    result.attrs = result.attrs or RunRecord("adjust_weights", settings, None).attrs()
    save(result)  # type: ignore[arg-type]
    visited, in_target = result["visit_wt"], result["in_target"] == 1
    share = visited[in_target].sum() / visited.sum()
    click.echo(
        f"{visited.count():,} sites were visited, and {in_target.sum():,} are in the target. They "
        f"represent {figure(visited[in_target].sum())}, or {share:.1%} of the weight."
    )
    click.echo(f"{len(result):,} sites: {typed['output']}")
