"""The dialog of `geopoints estimate`."""

from __future__ import annotations

from geopoints._cli import estimate
from geopoints._qgis.controls import Options, describe, table
from geopoints._qgis.plugin.description import Description, Output
from geopoints._qgis.tools import surveys


def description() -> Description:
    options = Options(estimate.command)
    row = options.control
    controls = [
        *surveys.surveyed(options),
        *surveys.column(options, "--column", "What was observed"),
        row("--statistic", "choice", "Statistic"),
        row("--per", "text", "For a total, the unit that values are per (such as ha)"),
        row("--unit", "text", "For an extent, its unit (such as ha)"),
        *surveys.column(options, "--by", "Domains (by)"),
        *surveys.precision(options),
        *surveys.design_fields(options),
        table("table", "Estimates", "A row for each domain and class."),
        surveys.report(options),
    ]
    paragraphs = [
        "Estimates a mean, a total, proportions or extents from surveyed sites and their weights, "
        "with confidence intervals, overall and for each domain.",
        "Weights are square metres. For the total of values per hectare, give ha as their unit.",
    ]
    labels = {"estimate": "Estimate", "se": "Standard error"}
    labels |= {"lower": "Lower limit", "upper": "Upper limit"}
    return describe(
        options,
        controls,
        paragraphs,
        id="estimate",
        title="Estimate from a survey",
        group=surveys.GROUP,
        outputs=[
            Output(name.upper(), "number", f"{label}, in the first row", ["first", name])
            for name, label in labels.items()
        ],
    )
