"""The dialog of `geopoints check`."""

from __future__ import annotations

from geopoints._cli import check
from geopoints._qgis.controls import Options, describe, table
from geopoints._qgis.plugin.description import Description, Output
from geopoints._qgis.tools import designs


def description() -> Description:
    options = Options(check.command)
    row = options.control
    controls = [
        row("sites", "features", "Sites to check", id="INPUT"),
        *designs.frame(options, "FRAME"),
        row("--status", "text", "Only the sites with this status"),
        *designs.strata(options, "FRAME"),
        row("--stratified", "flag", "Allow each stratum a density of its own"),
        *designs.prob(options, "FRAME"),
        row("--weight", "numeric_field", "Or allow for the weights", parent="INPUT", advanced=True),
        options.metric_crs(),
        table("strata", "Strata", "A row for each stratum."),
        row("--report", "file", "Report", file_type=["HTML files", ".html"]),
        options.plot("Map"),
    ]
    paragraphs = [
        "Counts any sites in each stratum of a frame, and measures their smallest spacing, their "
        "smallest distance to an edge and their spatial balance. Distances are metres.",
        "A lower balance is more even. Random sites give about 0.3 in an area, and 0.5 on a line.",
    ]
    figures = {
        "min_distance": "Smallest spacing (m)",
        "min_edge_distance": "Smallest edge distance (m)",
        "balance": "Balance",
        "outside": "Sites outside the frame",
    }
    return describe(
        options,
        controls,
        paragraphs,
        id="check",
        title="Check survey sites",
        group="Sampling design",
        outputs=[Output(key.upper(), "number", label, [key]) for key, label in figures.items()],
    )
