"""`geopoints lay-plots`."""

from __future__ import annotations

import click

from geopoints._cli import kinds
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Input, Kind, Output
from geopoints._design.plots import lay_plots
from geopoints._wording import named


def _pairs(text: str | None, *_: object) -> list[list[str]] | None:
    return None if text is None else [pair.split(",") for pair in text.split(";") if pair]


@tool(
    lay_plots,
    title="Lay out plots",
    group="Sampling design",
    tags="plot, subplot, quadrat, buffer, cluster plot, forest inventory",
    about=[
        "Draws the outline of each field plot: a circle, a square or a cluster of subplots at "
        "each site. The plots keep the fields of the sites, and get their area and the share of it "
        "in the frame.",
    ],
    inputs=[
        Input(
            "sites", kinds.POINTS, "Sites", positional=True, main=True, id="INPUT", with_record=True
        ),
        Input(
            "radius",
            kinds.LENGTH,
            "Radius of a circular plot",
            f"Give this or {named('side')}.",
            usually_needed=True,
        ),
        Input(
            "side",
            kinds.LENGTH,
            "Or side of a square plot",
            "Its edges run north and east.",
            advanced=True,
        ),
        Input(
            "offsets",
            Kind("text", metavar="PAIRS", read=_pairs),
            "Offsets of subplots, in metres",
            "Each subplot's metres east and north of the site, such as: 0,0; 0,40; -35,-20",
        ),
        Input("frame", kinds.AREA, "Surveyed area (frame)", "For the share of each plot in it."),
    ],
    outputs=[
        Output(
            "output", "polygons", "Plots", "In the CRS of the sites.", required=True, style="plots"
        )
    ],
)
def command(run: Run) -> None:
    """Lay out a circular or square plot, or a cluster of subplots, at each of the SITES.

    \b
    Example:
      geopoints lay-plots sites.gpkg --radius 10 --frame forest.gpkg -o plots.gpkg
    """
    plots = lay_plots(**run.keywords)
    run.save(output=plots)
    cut = f", {(plots['in_frame'] < 1).sum():,} not wholly in the frame" if run.frame else ""
    click.echo(f"{len(plots):,} plots{cut}: {run.files[0]}")
