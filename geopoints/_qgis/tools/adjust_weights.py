"""The dialog of `geopoints adjust-weights`."""

from __future__ import annotations

from geopoints._cli import adjust_weights
from geopoints._qgis.controls import Options, describe
from geopoints._qgis.plugin.description import Description
from geopoints._qgis.tools import surveys


def description() -> Description:
    options = Options(adjust_weights.command)
    row = options.control
    controls = [
        *surveys.surveyed(options),
        *surveys.column(options, "--outcome", "Outcome of the visit"),
        row("--size", "text", "Sizes of the strata", advanced=True),
        row("--prob", "numeric_field", "Inclusion in proportion to", parent="INPUT", advanced=True),
        *surveys.design_fields(options),
        options.points("Surveyed sites"),
    ]
    paragraphs = [
        "Gives the spares that were used their weight, moves the weight of sites that could not be "
        "measured to the others of their stratum, and drops that of sites outside the target.",
        "The outcome is sampled, nonresponse or nontarget, and is empty where nobody went.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="adjust_weights",
        command=["adjust-weights"],
        title="Adjust weights after fieldwork",
        group=surveys.GROUP,
    )
