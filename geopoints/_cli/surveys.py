"""The inputs that `estimate`, `accuracy` and `adjust-weights` share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from geopoints._cli import inputs, kinds
from geopoints._cli.command import Run
from geopoints._cli.declaration import Input, Kind, Row
from geopoints._design.estimates.survey import read_sites
from geopoints._design.wording import text_of
from geopoints._wording import either

GROUP = "Survey estimates"
#: The keywords that say how the field data is read.
READING = ("layer", "encoding", "decimal", "literal")


def _sites(source: str, about: Input, _: object) -> pd.DataFrame:
    with inputs.reading(about.owner, source) as given:
        return read_sites(source, **given)


def _of_data(name: str, control: str, label: str, text: str) -> Row:
    return Row(control, f"DATA_{name.upper()}", label, text, flag=f"--data-{name}")


SURVEYED = [
    Input(
        "sites",
        replace(kinds.POINTS, read=_sites),
        "Sites",
        positional=True,
        main=True,
        id="INPUT",
        with_record=True,
    ),
    Input(
        "data",
        Kind("input_file", metavar="FILE", reading=READING),
        "File of field data",
        "A CSV file or workbook, whose rows are joined by site_id.",
        rows=(
            _of_data("layer", "text", "Sheet of the field data", "Where it has several."),
            _of_data("encoding", "text", "Encoding of the field data", "Such as cp1250."),
            _of_data("decimal", "text", "Decimal mark of the field data", "A point or a comma."),
            _of_data("literal", "flag", "Take the field data as it stands", "Nothing is guessed."),
        ),
    ),
]
DESIGN_COLUMNS = [
    Input(
        "weight", kinds.NUMERIC_COLUMN, "Weights", either(qgis="By default weight."), advanced=True
    ),
    Input(
        "stratum",
        kinds.COLUMN,
        "Strata of the design",
        "By default stratum_id or stratum." + either(cli=" Write none for no strata.", qgis=""),
        advanced=True,
    ),
]
LEVEL = Input("level", kinds.SHARE, "Confidence level", advanced=True, least=0, most=1)
PRECISION = [
    Input(
        "variance",
        kinds.HYPHENATED,
        "Variance",
        "The simple one (srs) is for random sites, and the local one for evenly spread sites. The "
        "automatic choice follows their run record.",
        choices={
            "auto": "Automatic",
            "local": "Local (GRTS, BAS, pivotal method and grids)",
            "srs": "Simple (random sites)",
            "local-all": "Local, with domains from all sites",
        },
    ),
    LEVEL,
    Input(
        "interval",
        kinds.CHOICE,
        "Kind of interval",
        "The automatic one keeps its level on field data. The normal one is that of spsurvey.",
        advanced=True,
        choices={"auto": "Automatic", "normal": "Normal"},
    ),
    Input(
        "weight_unit",
        kinds.UNIT,
        "Unit of the weights",
        "For weights that came from elsewhere, such as ha or km.",
        advanced=True,
    ),
]


def column(name: str, label: str, text: str = "", *, advanced: bool = False) -> Input:
    """A column of the sites or of the field data. A dialog can only list those of the sites."""
    typed = Row("text", "{}_IN_DATA", f"{label}, if it is in the field data", "Its heading there.")
    return Input(name, kinds.COLUMN, label, text, rows=(replace(typed, advanced=advanced),))


def keywords(run: Run) -> dict[str, Any]:
    """The arguments of the tool's function, with those that say how its field data is read."""
    with inputs.reading("sites", True) as of_sites:
        # With no field data, the sites hold the values that are to be taken as meant.
        reading = {"literal": True} if run["data"] is None and "literal" in of_sites else {}
    with inputs.reading("data", run["data"]) as of_data:
        reading |= of_data
    return run.keywords | reading | ({"stratum": None} if run["stratum"] == "none" else {})


def json_columns(table: pd.DataFrame, *names: str) -> dict[str, list[Any]]:
    """A table by column. Those in `names` hold labels of any type, and become text."""
    return {
        str(name): [None if x is None else text_of(x) for x in column]
        if name in names
        else column.tolist()
        for name, column in table.items()
    }
