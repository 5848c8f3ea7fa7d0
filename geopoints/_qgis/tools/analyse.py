"""The dialog of `geopoints analyse`."""

from __future__ import annotations

from geopoints._cli import analyse
from geopoints._qgis.controls import Options, describe, table
from geopoints._qgis.plugin.description import Description, Output
from geopoints._qgis.tools.patterns import largest_distance, observed, refinements

_STATISTICS = {
    "pcf": "Pair correlation",
    "cross-k": "Cross K (two types)",
    "mark-correlation": "Mark correlation",
}


def description() -> Description:
    options = Options(analyse.command)
    row = options.control
    titles = {name: model._title for name, model in analyse.MODELS.items()}
    statistics = {name: _STATISTICS.get(name, name) for name in analyse.STATISTICS}
    controls = [
        *observed(options),
        row("--statistic", "choice", "Summary function", choices=statistics),
        row("--by", "field", "Field of types", help="For the cross K.", parent="INPUT"),
        row("--first", "text", "First type", help="For the cross K, the type to measure from."),
        row("--second", "text", "Second type", help="For the cross K, the type to count."),
        row(
            "--mark",
            "numeric_field",
            "Field of marks",
            help="For the mark correlation: numbers of zero or more, such as diameters.",
            parent="INPUT",
        ),
        row("--correction", "choice", "Edge correction", advanced=True),
        options.distance(
            "--bandwidth", "Bandwidth", "For the pair and mark correlations.", advanced=True
        ),
        largest_distance(options),
        row("--nsim", "whole", "Simulations for a test (nsim)"),
        row(
            "--model",
            "choice",
            "Model to test against",
            help="A model that can be fitted is fitted, unless its parameters are given.",
            choices={"csr": "Complete spatial randomness"} | titles,
        ),
        row("--param", "text", "Parameters of the model", advanced=True),
        row("--alpha", "number", "Significance level (alpha)", advanced=True),
        *refinements(options),
        table("table", "Curves", "A table, with r in metres."),
        options.plot("Picture of the curves"),
    ]
    paragraphs = [
        "Measures how clustered or regular points are at each distance r, as a table that sets "
        "their value beside that of random points (theo).",
        "K, L and the pair correlation count pairs. G is the distance to the nearest neighbour, F "
        "the distance from any place to the nearest point, and J compares the two.",
        "With a number of simulations, such as 199, the table gains envelopes and the log gives "
        "the p-value of a global rank test against the model.",
        "The cross K counts points of a second type around those of a first. The mark correlation "
        "says whether neighbours have high or low values of a field. Both are tested against "
        "random labelling, which shuffles the field among the points: leave the model as it is.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="analyse",
        title="Analyse a point pattern",
        group="Analysis",
        outputs=[Output("P_VALUE", "number", "p-value of the test", ["p_value"])],
    )
