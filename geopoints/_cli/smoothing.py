"""What `density` and `relative-risk` share: their inputs, and saving and describing a map."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geopoints._analysis.smoothing.maps import SmoothedMap
from geopoints._axes import MAP_SIZE
from geopoints._cli import kinds
from geopoints._cli.command import Run
from geopoints._cli.declaration import Figure, Input, Output
from geopoints._cli.results import file_names
from geopoints._plotting.style import Axes, file_axes
from geopoints._wording import named
from geopoints.errors import InputError

PICTURE = Output("plot", "picture", "Picture of the map", is_plain=False)
BANDWIDTH_USED = Figure("BANDWIDTH_USED", "Bandwidth used, in metres", ("bandwidth",))


def map_inputs(rule: str) -> list[Input]:
    """`rule` chooses the bandwidth by default."""
    return [
        Input(
            "bandwidth",
            kinds.LENGTH,
            "Bandwidth",
            "The standard deviation of the kernel. By default, a rule chooses it.",
            default=None,
        ),
        Input(
            "rule",
            kinds.CHOICE,
            "Or a rule that chooses the bandwidth",
            "Scott's rule shows the broad trend. The likelihood best predicts each point from the "
            "others.",
            advanced=True,
            default=rule,
            choices={
                "scott": "Scott's rule (the broad trend)",
                "likelihood": "Leave-one-out likelihood",
            },
        ),
        Input("resolution", kinds.LENGTH, "Cell size", "By default, to suit the bandwidth."),
        kinds.PROGRESS,
    ]


def make_map(run: Run, make: Callable[[], SmoothedMap]) -> None:
    """Check the map's GeoTIFF and picture, and then make, save and describe it."""
    output, plot = run.typed["output"], run.typed["plot"]
    if output is None and plot is None:
        remedy = f"Give {named('output')} for a GeoTIFF, or {named('plot')} for a picture."
        raise InputError("The map has nowhere to go.", remedy, argument="output")
    save_raster, save_plot = run.outputs.raster(output), run.outputs.picture(plot)
    raster = make()
    with run.outputs.together():
        save_raster(raster)
        save_plot(lambda: _draw(raster))
    values, (rows, columns) = raster.values, raster.shape
    least, most = float(np.nanmin(values)), float(np.nanmax(values))
    unit = "" if raster.per is None else f" per {raster.per if raster.crs else 'unit of area'}"
    summary = [
        bandwidth_line(raster.bandwidth, raster.crs is not None),
        f"The map has {rows:,} rows and {columns:,} columns, with values from {least:.3g} to "
        f"{most:.3g}{unit}.",
    ]
    facts = {"bandwidth": raster.bandwidth, "per": raster.per, "min": least, "max": most}
    facts |= {"rows": rows, "columns": columns}
    run.report(summary, facts, [f"Wrote {file_names(output, plot)}"])


def _draw(raster: SmoothedMap) -> Axes:
    ax = raster.plot(file_axes(MAP_SIZE))
    ax.set_title(bandwidth_line(raster.bandwidth, raster.crs is not None), loc="left")
    return ax


def bandwidth_line(bandwidth: float, in_metres: bool) -> str:
    return f"Bandwidth: {bandwidth:,.6g}{' m' if in_metres else ''}"
