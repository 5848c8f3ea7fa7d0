"""`geopoints relative-risk`."""

from __future__ import annotations

from geopoints._analysis.smoothing.risk import relative_risk
from geopoints._cli import kinds, patterns, smoothing
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Input, Output


@tool(
    relative_risk,
    title="Relative risk map",
    group=patterns.GROUP,
    tags="case-control, disease map, kernel, risk surface, probability, epidemiology",
    about=[
        "Shows where one type of point is more common than elsewhere, such as cases among cases "
        "and controls. The map is the density of that type over the density of all the points.",
        "Far from every point, the map fades to the type's share among all the points.",
    ],
    inputs=[
        *patterns.OBSERVED,
        Input("by", kinds.COLUMN, "Field of the points' types"),
        Input("case", kinds.TEXT, "Type to map", "The others are the controls."),
        *smoothing.map_inputs("likelihood"),
    ],
    outputs=[
        Output("output", "raster", "Probability of the type", is_plain=False, style="risk"),
        smoothing.PICTURE,
    ],
    figures=[smoothing.BANDWIDTH_USED],
)
def command(run: Run) -> None:
    """Map the probability that one of the POINTS in WINDOW is of a given type.

    \b
    Example:
      geopoints relative-risk trees.gpkg forest.gpkg --by health --case dead -o dead.tif
    """
    keywords = {"bandwidth": run["rule"], **patterns.keywords(run)}
    smoothing.make_map(run, lambda: relative_risk(**keywords))
