"""The dialog of `geopoints lay-plots`."""

from __future__ import annotations

from geopoints._cli import lay_plots
from geopoints._qgis.controls import Options, describe
from geopoints._qgis.plugin.description import Description


def description() -> Description:
    options = Options(lay_plots.command)
    row = options.control
    pairs = "Each subplot's metres east and north of the site, such as: 0,0; 0,40; -35,-20"
    controls = [
        row("sites", "points", "Sites", id="INPUT", with_record=True),
        options.distance("--radius", "Radius of a circular plot", "Give this or a side."),
        options.distance("--side", "Or side of a square plot", "Its edges run north and east."),
        row("--offsets", "text", "Offsets of subplots, in metres", help=pairs),
        row("--frame", "polygons", "Surveyed area (frame)"),
        *options.raster_window("--frame", "FRAME"),
        row("--output", "polygon_sink", "Plots", help="In the CRS of the sites."),
    ]
    paragraphs = [
        "Lays out a circular or square plot, or a cluster of subplots, at each site. The plots "
        "keep the fields of the sites, and get their area and the share of it in the frame.",
    ]
    return describe(
        options,
        controls,
        paragraphs,
        id="lay_plots",
        command=["lay-plots"],
        title="Lay out plots",
        group="Sampling design",
    )
