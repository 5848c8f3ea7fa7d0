"""The dialog of `geopoints density`."""

from __future__ import annotations

from dataclasses import replace

from geopoints._cli import density
from geopoints._qgis.controls import Options, area_unit, describe
from geopoints._qgis.plugin.description import Description
from geopoints._qgis.tools.patterns import observed
from geopoints._qgis.tools.smoothing import BANDWIDTH_USED, map_controls


def description() -> Description:
    options = Options(density.command)
    controls = [
        *observed(options),
        replace(area_unit("density", option="--per"), help="Area is on the ground."),
        options.control("--weights", "numeric_field", "Weight of each point", parent="INPUT"),
        options.control("--edge", "choice", "Edge correction", advanced=True),
        *map_controls(options, "Density"),
    ]
    paragraphs = [
        "Maps the number of points per unit of area, by smoothing them with a Gaussian kernel. "
        "The estimate is corrected near the boundary, beyond which no points could be found.",
        "The raster can be the intensity of a simulation or an analysis in the same polygons. "
        "It needs the raster extra of geopoints.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="density",
        title="Density map",
        group="Analysis",
        outputs=[BANDWIDTH_USED],
    )
