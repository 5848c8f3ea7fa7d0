"""`geopoints accuracy`: a map's accuracy and its corrected class areas."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from geopoints._cli import surveys
from geopoints._cli.outputs import Outputs
from geopoints._cli.patterns import echo_json
from geopoints._design.estimates import pages
from geopoints._design.estimates.map_accuracy import Accuracy, accuracy, class_table, headline


@click.command("accuracy")
@click.option("--reference", metavar="COLUMN", required=True, help="Each site's true class.")
@click.option(
    "--mapped",
    metavar="COLUMN",
    default="stratum",
    show_default=True,
    help="Each site's class on the map.",
)
@click.option("--unit", metavar="UNIT", help="The unit of the areas, such as ha. Default: m2.")
@surveys.variance_option("srs")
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
    """Estimate a map's accuracy, and the true area of each class, from reference SITES.

    \b
    Examples:
      geopoints accuracy sites.gpkg --data labels.xlsx --reference seen --unit ha
      geopoints accuracy sites.gpkg --reference seen --mapped map2020 --report accuracy.html
    """
    outputs = Outputs(overwrite)
    save_table, save_report = outputs.table(output), outputs.page(report)
    with surveys.noting_warnings() as warned:
        surveyed, field = surveys.read_survey(sites, data)
        result = accuracy(surveyed, **field, **settings)
    classes = result.classes.reset_index().assign(unit=result.unit)
    with outputs.together():
        save_table(classes)
        save_report(lambda: pages.accuracy_page(result, Path(sites).name, warned))
    blocks = [
        headline(result),
        class_table(result).to_string(index=False),
        "\n".join(pages.accuracy_notes(result)),
        "Numbers of sites:\n" + pages.count_table(result).to_string(index=False),
    ]
    text = "\n\n".join(blocks)
    if as_json:
        figures = {name: x for name, x in vars(result).items() if isinstance(x, float | str)}
        tables = {"classes": surveys.json_columns(classes, "class"), "matrix": _cells(result)}
        echo_json(figures | tables | {"summary": text.splitlines(), "warnings": warned})
    else:
        click.echo(text)


def _cells(result: Accuracy) -> dict[str, list[Any]]:
    """The error matrix with a row for each cell, since a class may be no name for a column."""
    cells = result.counts.melt(ignore_index=False, value_name="sites").reset_index()
    cells["share"] = result.matrix.to_numpy().ravel(order="F")
    return surveys.json_columns(cells, "mapped", "reference")
