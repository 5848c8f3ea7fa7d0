"""The dialog of `geopoints test`."""

from __future__ import annotations

from geopoints._cli import test
from geopoints._qgis.controls import Options, describe, table
from geopoints._qgis.plugin.description import Description, Output
from geopoints._qgis.tools.patterns import observed, reading


def description() -> Description:
    options = Options(test.command)
    row = options.control
    methods = {"clark-evans": "Clark-Evans (nearest neighbours)", "quadrat": "Quadrat counts"}
    controls = [
        *observed(options),
        row("--method", "choice", "Test", choices=methods),
        row("--nx", "whole", "Tiles from west to east (nx)", help="For quadrat counts."),
        row("--ny", "whole", "Tiles from south to north (ny)", help="By default, as many."),
        row("--alternative", "choice", "Departure to look for"),
        row("--nsim", "whole", "Simulations (nsim)", advanced=True),
        options.seed(),
        *reading(options),
        table("table", "Table of the test", "A row for each edge correction, or for each tile."),
        options.plot("Picture of the test"),
    ]
    paragraphs = [
        "Tests whether points are placed at random in polygons of any shape. The log gives the "
        "statistic, the p-value and where that came from: a formula where one holds, and otherwise "
        "simulations.",
        "The Clark-Evans index compares the mean distance to the nearest neighbour with that of "
        "random points. It is low for clustered points and high for regular ones.",
        "The quadrat test counts the points in a grid of tiles, clipped to the polygons. Its "
        "statistic is high for clustered points and low for regular ones.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="test",
        title="Test a point pattern for randomness",
        group="Analysis",
        outputs=[
            Output("STATISTIC", "number", "Clark-Evans index, or X²", ["statistic"]),
            Output("P_VALUE", "number", "p-value of the test", ["p_value"]),
        ],
    )
