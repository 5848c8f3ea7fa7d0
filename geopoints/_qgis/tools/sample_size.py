"""The dialog of `geopoints sample-size`."""

from __future__ import annotations

from geopoints._cli import sample_size
from geopoints._qgis.controls import Options, describe, table
from geopoints._qgis.plugin.description import Description, Output
from geopoints._qgis.tools import surveys


def description() -> Description:
    options = Options(sample_size.command)
    row = options.control
    controls = [
        row("frame", "features", "Layer to survey", id="INPUT"),
        *options.raster_window("frame", "INPUT"),
        row("--by", "field", "Field of strata (by)", parent="INPUT", help="By default none."),
        row("--sizes", "text", "Or the sizes of the strata", help="Such as pine=300,oak=100."),
        row("--sd", "text", "Standard deviation (sd)"),
        row("--mean", "text", "Expected mean"),
        row("--margin", "number", "Margin of error, as a fraction", default=0.1),
        row("--allocation", "choice", "Allocation among the strata"),
        surveys.level(options),
        row("--finite", "flag", "The sizes are numbers of units", advanced=True),
        options.metric_crs(),
        table("table", "Sites needed", "A row for each stratum."),
    ]
    paragraphs = [
        "Finds how many sites each stratum needs to estimate a mean or a total within a margin of "
        "error. In a model, the counts can feed Plan survey sites.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="sample_size",
        command=["sample-size"],
        title="Find the number of sites",
        group="Sampling design",
        outputs=[
            Output("TOTAL", "number", "Sites in all", ["total"]),
            Output("N_BY_STRATUM", "text", "n for each stratum", ["n"]),
        ],
    )
