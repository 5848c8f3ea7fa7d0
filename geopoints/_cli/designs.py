from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from geopoints._cli import inputs, kinds
from geopoints._cli.declaration import Input, Row
from geopoints._design.given import read_sites
from geopoints._design.methods.covariates import AXES
from geopoints._frames.frame import Frame
from geopoints._io.read.layers import Layer
from geopoints._surfaces.surface import Surface
from geopoints._wording import either

GROUP = "Sampling design"
_TABLE_ROWS = 20


def _columns_or_rasters(
    values: Sequence[str], about: Input, frame: Frame | None
) -> list[Surface | str | None]:
    """The values of a repeated option. One value may also list columns, between commas."""
    assert frame is not None
    columns, found = frame.column_table.columns, list[Surface | str | None]()
    with inputs.reading(about.owner, values):
        pass  # For its error, if a band comes with no raster.
    for value in values:
        if value in columns or value.removesuffix(",") in columns:
            found.append(value if value in columns else value[:-1])
        elif about.name == "spread" and value in AXES:
            found.append(value)
        elif "," in value and not os.path.exists(value):  # noqa: PTH110
            found += value.rstrip(",").split(",")
        else:
            found.append(inputs.surface(about.owner, value))
    return found


def _sites(source: str | None, about: Input, frame: Frame | None) -> Layer | None:
    with inputs.reading(about.owner, source) as given:
        crs = frame.crs if frame else None
        return (
            None if source is None else read_sites(source, about.owner, crs, measured=True, **given)
        )


#: Points, or the whole features that a design chose.
SITES = replace(kinds.POINTS, control="features", read=_sites)
COLUMNS_OR_RASTERS = replace(kinds.SURFACE, multiple=True, read=_columns_or_rasters)
FRAME = Input(
    "frame",
    replace(kinds.WINDOW, control="features"),
    "Polygons, lines or points to survey",
    positional=True,
    main=True,
    id="INPUT",
)
_CROSSED = "Each combination with the first strata is a stratum."
BY = Input(
    "by",
    replace(COLUMNS_OR_RASTERS, control="field", metavar="STRATA"),
    either(cli="The column of strata", qgis="Field of strata (by)"),
    either(
        cli="On a raster, write value. Or a classified raster. Several are crossed.",
        qgis="It names each stratum.",
    ),
    aliases=("--and-by",),
    rows=(
        Row(
            "text",
            "BY_NAME",
            "Or strata by name",
            "To stratify a raster by its own classes, write: value",
        ),
        *kinds.or_raster("Or strata from a raster", "Its classes are the strata."),
        Row("field", "AND_BY", "Cross the strata with a field", _CROSSED, flag="--and-by"),
        Row("raster", "AND_BY_RASTER", "Or cross them with a raster", _CROSSED, flag="--and-by"),
    ),
)
UNIT = Input(
    "unit",
    kinds.CHOICE,
    "What a site is (unit)",
    "By default, any place in polygons or on lines, a whole feature among points, and a cell of a "
    "raster.",
    advanced=True,
)
PROB = Input(
    "prob",
    kinds.SURFACE,
    "What inclusion is proportional to",
    advanced=True,
    rows=(
        kinds.or_field("Inclusion in proportion to a field", "For unequal inclusion.", "A column."),
        *kinds.or_raster("Or in proportion to a raster", "In any CRS.", "Or a raster."),
    ),
)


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
