"""The dialog of `geopoints dot-density`."""

from __future__ import annotations

from geopoints._cli import dot_density
from geopoints._qgis.controls import Options, describe
from geopoints._qgis.plugin.description import Description


def description() -> Description:
    options = Options(dot_density.command)
    row = options.control
    fields = "One field for each category."
    controls = [
        row("polygons", "polygons", "Polygons with counts", id="INPUT"),
        row("--columns", "numeric_fields", "Fields of counts", help=fields, parent="INPUT"),
        row("--per", "number", "Count for one dot (per)", least=0),
        options.keep(),
        options.seed(),
        options.max_points(),
        options.points("Dots"),
    ]
    paragraphs = [
        "Draws one dot for so many of each polygon's counts, uniformly in that polygon. Counts "
        "are rounded up or down at random, without bias.",
        "Colour the dots by the field category. They are in random order, so that no category "
        "hides the others. The field feature is the polygon's row, counted from 0.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="dot_density",
        title="Dot density",
        group="Random and grid points",
        command=["dot-density"],
    )
