"""`geopoints estimate`: means, totals, proportions and extents from a survey."""

from __future__ import annotations

from pathlib import Path
from typing import Any, get_args

import click

from geopoints._cli import surveys
from geopoints._cli.outputs import Outputs
from geopoints._cli.patterns import echo_json
from geopoints._cli.wording import current_wording
from geopoints._design.estimates import pages
from geopoints._design.estimates.estimation import Statistic, estimate
from geopoints._wording import keyword


@click.command("estimate")
@click.option("--column", metavar="COLUMN", help="What was observed: numbers, or classes.")
@click.option(
    "--statistic",
    type=click.Choice(get_args(Statistic)),
    default="mean",
    show_default=True,
    help="An extent is the area, length or number of units in each class.",
)
@click.option("--by", metavar="COLUMN", help="A column of domains, each with its own estimate.")
@click.option(
    "--per",
    metavar="UNIT",
    help="For a total, what the values are per: ha for m³/ha. Default: m2, or m on lines.",
)
@click.option("--unit", metavar="UNIT", help="The unit of an extent, such as ha or km.")
@surveys.variance_option("auto")
@surveys.survey_options
@surveys.report_options
def command(
    sites: str,
    data: str | None,
    output: Path | None,
    report: Path | None,
    as_json: bool,
    overwrite: bool,
    **settings: Any,
) -> None:
    """Estimate a mean, a total, proportions or extents from the surveyed SITES.

    \b
    Examples:
      geopoints estimate sites.gpkg --data field.xlsx --column volume --by stratum
      geopoints estimate sites.gpkg --column volume --statistic total --per ha --report volume.html
      geopoints estimate sites.gpkg --column health --statistic extent --unit ha -o health.csv
    """
    outputs = Outputs(overwrite)
    save_table, save_report = outputs.table(output), outputs.page(report)
    with surveys.noting_warnings() as warned:
        surveyed, field = surveys.read_survey(sites, data)
        table = estimate(surveyed, **field, **settings)
    with outputs.together():
        save_table(table)
        save_report(lambda: pages.estimate_page(table, Path(sites).name, warned))
    notes = pages.estimate_notes(table)
    if settings["statistic"] == "total" and table.attrs["weight_unit"] in ("m²", "weight"):
        hint = f"For values per hectare and weights in m², use {keyword('per', 'ha')}."
        notes.insert(2, current_wording().fill(hint))
    shown = pages.estimate_table(table).to_string(index=False)
    lines = [pages.estimate_title(table), "", *shown.splitlines(), "", *notes]
    if as_json:
        columns = surveys.json_columns(table, "domain", "class")
        first = {name: values[0] for name, values in columns.items()}
        asked = {str(name): value for name, value in table.attrs.items()}
        echo_json(asked | {"first": first, "table": columns, "summary": lines, "warnings": warned})
    else:
        click.echo("\n".join(lines))
