"""The dialog of `geopoints relative-risk`."""

from __future__ import annotations

from geopoints._cli import relative_risk
from geopoints._qgis.controls import Options, describe
from geopoints._qgis.plugin.description import Description
from geopoints._qgis.tools.patterns import observed
from geopoints._qgis.tools.smoothing import BANDWIDTH_USED, map_controls


def description() -> Description:
    options = Options(relative_risk.command)
    controls = [
        *observed(options),
        options.control("--by", "field", "Field of the points' types", parent="INPUT"),
        options.control("--case", "text", "Type to map"),
        *map_controls(options, "Probability of the type"),
    ]
    paragraphs = [
        "Maps the probability that a point is of one type, such as a case among cases and "
        "controls. It is the density of that type over the density of all the points.",
        "Far from every point, the map fades to the type's share among all the points. It needs "
        "the raster extra of geopoints.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="relative_risk",
        command=["relative-risk"],
        title="Relative risk map",
        group="Analysis",
        outputs=[BANDWIDTH_USED],
    )
