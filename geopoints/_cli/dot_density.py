"""`geopoints dot-density`."""

from __future__ import annotations

from dataclasses import replace

from geopoints._cli import kinds
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Input
from geopoints._cli.simulate import job_outputs, run_job
from geopoints._run.job import Job
from geopoints._tools.dot_density import DotDensity, dot_density
from geopoints._wording import either


@tool(
    dot_density,
    title="Dot density",
    group="Random and grid points",
    tags="dot map, census, population, dasymetric",
    about=[
        "Makes a dot map of counts, such as the people of each census tract. It draws one dot for "
        "a given count, uniformly in each polygon. Counts are rounded up or down at random, "
        "without bias.",
        "The dots are in random order, so that no category hides the others. The field feature is "
        "the polygon's row, counted from 0.",
    ],
    inputs=[
        Input(
            "polygons",
            replace(kinds.WINDOW, reading=("layer", "where", "crs")),
            "Polygons with counts",
            positional=True,
            main=True,
            id="INPUT",
        ),
        Input(
            "columns",
            replace(kinds.COLUMNS, control="numeric_fields"),
            either(cli="Columns of counts", qgis="Fields of counts"),
            "One for each category.",
        ),
        Input("per", kinds.NUMBER, "Count for one dot (per)", least=0),
        kinds.KEEP,
        kinds.SEED,
        kinds.MAX_POINTS,
    ],
    outputs=job_outputs("Dots", "dots"),
)
def command(run: Run) -> None:
    """Draw one dot for so many of the counts in each polygon of the file POLYGONS.

    \b
    Example:
      geopoints dot-density tracts.gpkg --columns owners,renters --per 25 -o dots.gpkg
    """
    model = DotDensity.checked(run["columns"] or [], run["per"])
    settings = {name: run[name] for name in ("rng", "keep", "max_points")}
    run_job(Job(model, run["polygons"], **settings), run)
