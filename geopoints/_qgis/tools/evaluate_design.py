"""The dialog of `geopoints evaluate-design`."""

from __future__ import annotations

from geopoints._cli import evaluate_design
from geopoints._qgis.controls import Options, describe, table
from geopoints._qgis.plugin.description import Description, Output
from geopoints._qgis.tools import designs


def description() -> Description:
    options = Options(evaluate_design.command)
    row = options.control
    process = "Such as: matern-cluster --kappa 2/ha --r 30 --mu 50"
    several = "Such as: random: --n 40; even: --n 40 --method grts --by type"
    variances = {"auto": "Automatic", "local": "Local", "srs": "Simple"}
    controls = [
        *designs.frame(options, "INPUT"),
        row("--population", "points", "Population of points", help="Such as a map of trees."),
        row(
            "--population",
            "raster",
            "Or a raster of values",
            id="POPULATION_RASTER",
            help="It is read at each site.",
        ),
        options.band("--population", "POPULATION_RASTER"),
        row(
            "--population",
            "numeric_field",
            "Or a field of the frame",
            id="POPULATION_FIELD",
            help="It is read at each site.",
            parent="INPUT",
        ),
        row("--model", "text", "Or a process to simulate", help=process),
        row("--design", "text", "Designs, with a semicolon between them", help=several),
        options.distance("--plot-radius", "Radius of a plot", "For a population of points."),
        row("--value", "text", "Field with the amount of each point (value)"),
        row("--nsim", "whole", "Runs of each design"),
        row("--variance", "choice", "Variance", choices=variances, advanced=True),
        options.seed(),
        options.metric_crs(),
        table("table", "Errors of the designs", "A row for each design."),
        options.plot("Chart of the errors"),
    ]
    paragraphs = [
        "Runs each design many times on a population whose total is known, and gives its bias and "
        "error as fractions of that total, and how often its 95% interval held the total.",
        "A design is a name, a colon, and options of the command geopoints sample. Name any file "
        "in it by its whole path.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="evaluate_design",
        command=["evaluate-design"],
        title="Try designs on a population",
        group="Sampling design",
        outputs=[
            Output("TOTAL", "number", "True total", ["total"]),
            Output("BEST", "text", "Design with the lowest error", ["best"]),
        ],
    )
