"""What the dialogs of `density` and `relative-risk` share."""

from __future__ import annotations

from geopoints._qgis.controls import Options
from geopoints._qgis.plugin.description import Control, Output

BANDWIDTH_USED = Output("BANDWIDTH_USED", "number", "Bandwidth used, in metres", ["bandwidth"])


def map_controls(options: Options, label: str) -> list[Control]:
    rules = {"scott": "Scott's rule (the broad trend)", "likelihood": "Leave-one-out likelihood"}
    return [
        options.distance("--bandwidth", "Bandwidth", "The standard deviation of the kernel."),
        options.control(
            "--rule",
            "choice",
            "Or a rule that chooses the bandwidth",
            help="Used if the bandwidth is left empty.",
            choices=rules,
        ),
        options.distance("--resolution", "Cell size", "By default, to suit the bandwidth."),
        options.control("--sim", "whole", "Realisation to use (sim)", advanced=True),
        options.metric_crs(),
        options.raster(label),
        options.plot("Picture of the map"),
    ]
