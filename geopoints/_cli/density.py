"""`geopoints density`."""

from __future__ import annotations

import click

from geopoints._analysis.smoothing.density import density
from geopoints._cli import kinds, patterns, results, smoothing
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Input, Kind, Output
from geopoints._io.columns import unused_name
from geopoints._units import counting_unit
from geopoints._wording import either, keyword, named
from geopoints.errors import InputError


@tool(
    density,
    title="Density map",
    group=patterns.GROUP,
    tags="kernel density, heat map, heatmap, KDE, intensity, hot spots, smoothing",
    about=[
        "Makes a heat map that shows where points are dense. It gives the number of points per "
        "unit of area, smoothed with a Gaussian kernel. The estimate is corrected near the "
        "boundary, beyond which no points could be found.",
        "The raster can be the intensity of a simulation or an analysis in the same polygons.",
    ],
    inputs=[
        *patterns.OBSERVED,
        Input(
            "per",
            Kind("choice", type=click.STRING, metavar="UNIT", hint="Such as ha or km2."),
            "Unit of density",
            "Area is on the ground.",
            id="DENSITY_UNIT",
            default="m2",
            choices=kinds.PER_AREA,
        ),
        Input("weights", kinds.NUMERIC_COLUMN, "Weight of each point"),
        Input(
            "edge",
            kinds.CHOICE,
            "Edge correction",
            "With diggle, the map integrates to the number of points.",
            advanced=True,
            choices={"uniform": "Uniform", "diggle": "Diggle", "none": "None"},
        ),
        # A dialog's one output is the map.
        Input(
            "at",
            kinds.CHOICE,
            "Where to estimate",
            "grid gives a map, and points gives the points with a column of densities.",
            in_dialog=False,
        ),
        Input(
            "leave_one_out",
            kinds.FLAG,
            "At the points, leave each out of its own estimate",
            advanced=True,
            in_dialog=False,
        ),
        *smoothing.map_inputs("scott"),
    ],
    outputs=[
        Output(
            "output",
            "raster",
            "Density",
            either(cli="With --at points, it is a file of points. Otherwise:", qgis=""),
            is_plain=False,
            has_layers=True,
            style="density",
        ),
        smoothing.PICTURE,
    ],
    figures=[smoothing.BANDWIDTH_USED],
)
def command(run: Run) -> None:
    """Map the density of the POINTS observed in WINDOW, with a Gaussian kernel.

    \b
    Examples:
      geopoints density trees.gpkg forest.gpkg --per ha -o density.tif --plot density.png
      geopoints density trees.gpkg forest.gpkg --bandwidth 150 --at points -o trees.csv
    """
    assert run.frame is not None
    per, output, layer = run["per"], run.typed["output"], run.typed["output_layer"]
    unit = counting_unit(per, "per")
    run.frame.require_area("A density map")
    run.frame.check_density(unit, "per")
    keywords = {"bandwidth": run["rule"], **patterns.keywords(run)}
    keywords["edge"] = None if run["edge"] == "none" else run["edge"]
    if run["at"] == "grid":
        _refuse("output_layer", layer, "points")
        smoothing.make_map(run, lambda: density(**keywords).to_unit(per))
        return
    _refuse("plot", run.typed["plot"], "grid")
    save = run.outputs.layers(output, layer)
    values, points = density(**keywords), keywords["points"].features
    column = unused_name("density", points.columns)
    points = points.assign(**{column: values * unit})
    points.attrs = {}  # A run record would describe the layer without this column.
    save(points)
    if output is None and not run.typed["as_json"]:
        results.print_points(points)
        return
    summary = [smoothing.bandwidth_line(values.bandwidth, run.frame.crs is not None)]
    facts = {"bandwidth": values.bandwidth, "per": per, "density": points[column].tolist()}
    run.report(summary, facts, [f"Wrote {len(points):,} points with {column} to {output}"])


def _refuse(option: str, value: object, needs: str) -> None:
    if value is not None:
        cause = f"{named(option)} applies only with {keyword('at', needs)}."
        raise InputError(cause, "Leave it out.", argument=option)
