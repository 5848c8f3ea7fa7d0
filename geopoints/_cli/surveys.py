"""What `estimate`, `accuracy` and `adjust-weights` share: their inputs, and their reports."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geopoints._cli import inputs
from geopoints._cli.options import Decorator, overwrite_option, together
from geopoints._cli.wording import current_wording
from geopoints.errors import GeopointsWarning

if TYPE_CHECKING:
    import pandas as pd

FILE = click.Path(dir_okay=False, path_type=Path)

survey_options = together(
    click.argument("sites", type=click.Path()),
    click.option(
        "--data", type=click.Path(), help="Field data to join by site_id: a .csv or .xlsx file."
    ),
    inputs.file_options("data", ("layer", "encoding", "decimal", "literal")),
    click.option(
        "--weight", metavar="COLUMN", default="weight", show_default=True, help="The weights."
    ),
    click.option(
        "--stratum",
        metavar="COLUMN",
        default="stratum",
        callback=lambda context, parameter, value: None if value == "none" else value,
        help="The design's strata, or none. Default: stratum_id or stratum, if SITES has one.",
    ),
    inputs.file_options("sites", inputs.POINTS, main=True),
)
level_option = click.option(
    "--level",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.95,
    show_default=True,
    help="The confidence level.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
report_options = together(
    level_option,
    click.option(
        "--interval",
        type=click.Choice(["auto", "normal"]),
        default="auto",
        show_default=True,
        help="auto keeps its level on field data. normal is that of spsurvey and the papers.",
    ),
    click.option(
        "--weight-unit",
        metavar="UNIT",
        help="The unit of weights from elsewhere, such as ha or km.",
    ),
    click.option("-o", "--output", type=FILE, help="A .csv file for the table."),
    json_option,
    click.option("--report", type=FILE, help="An .html page with the tables and charts."),
    overwrite_option,
)


def variance_option(default: str) -> Decorator:
    return click.option(
        "--variance",
        type=click.Choice(["auto", "local", "srs", "local-all"]),
        default=default,
        show_default=True,
        callback=lambda context, parameter, value: value.replace("-", "_"),
        help="srs is for random sites, and local for evenly spread ones. local-all also allows for "
        "the chance in a domain's number of sites. auto follows the run record.",
    )


def read_survey(sites: str, data: str | None) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The sites, and the keywords that give the field data and say how to read it."""
    from geopoints._design.estimates.survey import read_sites

    with inputs.reading("sites", sites) as given:
        table = read_sites(sites, **given)
    # With no field data, the sites' own columns hold the values that are to be taken as meant.
    literal = {"literal": True} if data is None and given.get("literal") else {}
    with inputs.reading("data", data) as given:
        return table, {"data": data, **literal, **given}


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """The warnings shown in the block, for a report that will be read without them."""
    noted, show = [], warnings.showwarning

    def note(message: Warning | str, *details: Any, **more: Any) -> None:
        if isinstance(message, GeopointsWarning):
            noted.append(message._worded(current_wording()))
        show(message, *details, **more)

    with warnings.catch_warnings():
        warnings.showwarning = note
        yield noted


def json_columns(table: pd.DataFrame, *names: str) -> dict[str, list[Any]]:
    """A table by column. Those in `names` hold labels of any type, and become text."""
    from geopoints._design.wording import text_of

    return {
        str(name): [None if x is None else text_of(x) for x in column]
        if name in names
        else column.tolist()
        for name, column in table.items()
    }
