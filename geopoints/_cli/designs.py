"""What the commands that make and check a design share."""

from __future__ import annotations

import os
from collections.abc import Sequence

import click
import pandas as pd

from geopoints._cli import inputs
from geopoints._cli.options import together
from geopoints._design.given import read_sites
from geopoints._design.methods.covariates import AXES
from geopoints._design.request import UNITS, frame_columns
from geopoints._frames.frame import Frame
from geopoints._io.read.layers import Layer
from geopoints._surfaces.surface import Surface

_TABLE_ROWS = 20

strata_options = together(
    click.option(
        "--by",
        "--and-by",
        "by",
        metavar="STRATA",
        multiple=True,
        help="The column that names each feature's stratum (value, on a raster), or a classified "
        "raster. Several are crossed.",
    ),
    inputs.file_options("by", inputs.RASTER_ONLY),
    click.option(
        "--unit",
        type=click.Choice(UNITS),
        help="What a site is: any place (the default on polygons and lines), a whole feature (on "
        "points) or a cell (on a raster).",
    ),
)
prob_options = together(
    click.option(
        "--prob", metavar="SURFACE", help="A column or a raster to which inclusion is proportional."
    ),
    inputs.file_options("prob", inputs.RASTER_ONLY),
)


def columns_or_rasters(
    owner: str, values: Sequence[str], frame: Frame
) -> list[Surface | str | None]:
    """The values of a repeated option. One value may also list columns, between commas."""
    columns, found = frame_columns(frame).columns, list[Surface | str | None]()
    with inputs.reading(owner, values):
        pass  # For its error, if a band comes with no raster.
    for value in values:
        if value in columns or value.removesuffix(",") in columns:
            found.append(value if value in columns else value[:-1])
        elif owner == "spread" and value in AXES:
            found.append(value)
        elif "," in value and not os.path.exists(value):  # noqa: PTH110
            found += value.rstrip(",").split(",")
        else:
            found.append(inputs.surface(owner, value))
    return found


def sites(owner: str, source: str | None, frame: Frame) -> Layer | None:
    with inputs.reading(owner, source) as given:
        if source is None:
            return None
        return read_sites(source, owner, frame.crs, measured=True, **given)


def table_text(table: pd.DataFrame) -> str:
    """The first strata and the last row, which is the total."""
    rows = [list(table.columns), *table.to_numpy().tolist()]
    if len(table) > _TABLE_ROWS + 2:
        rows[_TABLE_ROWS + 1 : -1] = [[f"({len(table) - _TABLE_ROWS - 1:,} more)"]]
    widths = [max(len(row[at]) for row in rows if at < len(row)) for at in range(table.shape[1])]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )
