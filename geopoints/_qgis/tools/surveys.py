"""The controls that the dialogs for a finished survey share."""

from __future__ import annotations

from typing import Any

from geopoints._qgis.controls import Options
from geopoints._qgis.plugin.description import Control

GROUP = "Survey estimates"
_VARIANCES = {
    "auto": "Automatic",
    "local": "Local (GRTS, BAS, pivotal method and grids)",
    "srs": "Simple (random sites)",
    "local-all": "Local, with domains from all sites",
}
_READING = {
    "layer": ("text", "Sheet of the field data", "Needed if several sheets have a column site_id."),
    "encoding": ("text", "Encoding of the field data", "Such as cp1250."),
    "decimal": ("text", "Decimal mark of the field data", "A full stop or a comma."),
    "literal": ("flag", "Take the field data as it stands", "No row or value is guessed at."),
}


def surveyed(options: Options) -> list[Control]:
    text = "A CSV file or workbook, whose rows are joined by site_id."
    tables = ["Tables", ".csv", ".tsv", ".txt", ".xlsx"]
    return [
        options.control("sites", "points", "Sites", id="INPUT", with_record=True),
        options.control("--data", "input_file", "File of field data", help=text, file_type=tables),
        *(
            options.control(f"--data-{name}", kind, label, help=text, advanced=True)
            for name, (kind, label, text) in _READING.items()
        ),
    ]


def column(options: Options, option: str, label: str, **details: Any) -> list[Control]:
    """A field of the sites, or else a column of the field data."""
    name = option[2:].upper()
    details |= {"default": None}
    return [
        options.control(option, "field", label, parent="INPUT", **details),
        options.control(
            option, "text", "Or that column of the field data", id=f"{name}_IN_DATA", **details
        ),
    ]


def design_fields(options: Options) -> list[Control]:
    details = {"parent": "INPUT", "default": None, "advanced": True}
    strata = "By default stratum_id or stratum."
    return [
        options.control(
            "--weight", "numeric_field", "Weights", help="By default weight.", **details
        ),
        options.control("--stratum", "field", "Strata of the design", help=strata, **details),
    ]


def precision(options: Options) -> list[Control]:
    text = (
        "Automatic follows the run record of the sites. If they have none, choose by their method."
    )
    return [
        options.control("--variance", "choice", "Variance", choices=_VARIANCES, help=text),
        level(options),
        options.control("--interval", "choice", "Kind of interval", advanced=True),
        options.control("--weight-unit", "text", "Unit of the weights (such as ha)", advanced=True),
    ]


def level(options: Options) -> Control:
    return options.control("--level", "number", "Confidence level", advanced=True)


def report(options: Options) -> Control:
    return options.control("--report", "file", "Report", file_type=["HTML files", ".html"])
