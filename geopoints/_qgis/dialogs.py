"""A QGIS algorithm for each tool, made from the same declaration as its command."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from html import escape
from importlib.util import find_spec
from typing import Any

import click

from geopoints._cli import kinds
from geopoints._cli.command import ToolCommand
from geopoints._cli.declaration import OF_FUNCTION, Input, Output, Row, Tool
from geopoints._cli.main import cli
from geopoints._qgis.plugin import description
from geopoints._qgis.plugin.description import Control, Description

# Saved models and scripts know a choice by its position, so new ones go at the end.
_LENGTHS = {
    "m": "Metres",
    "km": "Kilometres",
    "ft": "Feet",
    "usft": "US survey feet",
    "yd": "Yards",
    "mi": "Miles",
}
_PER_LENGTH = {
    "m": "Per metre of line",
    "km": "Per kilometre of line",
    "ft": "Per foot of line",
    "mi": "Per mile of line",
}
_DISTANCE_UNIT = Control(
    "DISTANCE_UNIT",
    "choice",
    "Unit of distances on the ground",
    "Distances are measured on the ground, whatever the units of the layer's CRS.",
    default="m",
    choices=_LENGTHS,
)
_METRIC_CRS = Control(
    "METRIC_CRS",
    "crs",
    "Projected CRS to measure in",
    "By default the layer's own CRS if its scale is true within 1%, and otherwise a local "
    "equal-area projection.",
    option="--metric-crs",
    advanced=True,
)
#: 0.001 per km² is the least that a box with so many decimals can show per m².
_DENSITY_DECIMALS = 9
#: A limit beyond 32 bits would overflow a dialog's box. The command checks it.
_LARGEST_LIMIT = 2**31
_TABLES = ["Tables", ".csv", ".tsv", ".txt", ".xlsx"]
#: The control for each kind of output, and its type of file.
_DESTINATIONS = {
    "points": ("point_sink", []),
    "polygons": ("polygon_sink", []),
    "table": ("table_sink", []),
    "raster": ("raster_file", ["GeoTIFF files", ".tif", ".tiff"]),
    "picture": ("file", ["Pictures", ".png", ".pdf", ".svg"]),
    "page": ("file", ["HTML files", ".html"]),
    "waypoints": ("file", ["GPX files", ".gpx"]),
}


def tools(group: click.Group = cli) -> Iterator[Tool]:
    """The declaration of every command that has one."""
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, ToolCommand):
            yield command.tool
        elif isinstance(command, click.Group):
            yield from tools(command)


def describe(tool: Tool) -> Description:
    shown = [about for about in tool.inputs if about.in_dialog]
    controls = [control for about in shown for control in _controls_of(about)]
    if distances := [control for control in controls if control.unit == _DISTANCE_UNIT.id]:
        last = ([control for control in distances if not control.advanced] or distances)[-1]
        controls.insert(controls.index(last) + 1, replace(_DISTANCE_UNIT, advanced=last.advanced))
    if any("metric_crs" in about.kind.reading for about in shown):
        controls.append(_METRIC_CRS)
    controls += [_destination(about) for about in tool.outputs if about.in_dialog]
    fill = tool.words("qgis").fill
    return Description(
        id=tool.id,
        title=tool.title,
        group=tool.group,
        # QGIS makes a paragraph of each line of HTML.
        help="\n".join(escape(text, quote=False) for text in tool.about),
        command=list(tool.command),
        fixed=["--progress=lines"] * any(about.name == "progress" for about in tool.inputs)
        + ["--json"] * tool.has_json,
        controls=[replace(each, label=fill(each.label), help=fill(each.help)) for each in controls],
        outputs=[
            description.Output(
                each.id, "text" if each.is_text else "number", each.label, [*each.keys]
            )
            for each in tool.figures
        ],
        tags=list(tool.tags),
    )


def _controls_of(about: Input) -> Iterator[Control]:
    """An input's own control, then its unit, and then the other ways to give it."""
    kind, key = about.kind, about.id or about.word.upper()
    if kind.control is not None:
        yield _own_control(about, kind.control, key)
    if kind.unit in ("area", "area or length"):
        yield _unit_of_density(about, key)
    yield from (_row(row, about, key) for row in about.rows)
    if kind.is_window and "band" in kind.reading:
        yield from (_row(row, about, key) for row in _raster_window(about))


def _own_control(about: Input, control: str, key: str) -> Control:
    kind, is_field = about.kind, control.endswith(("field", "fields"))
    default: Any = about.suggested if about.default is OF_FUNCTION else about.default
    if is_field or (not default and kind.type is None and control not in ("flag", "choice")):
        default = None  # A box that is left empty leaves the default to the command.
    is_density = kind.unit in ("area", "area or length")
    return Control(
        key,
        control,
        about.label,
        about.help,
        option=about.flag,
        required=bool(about.required),
        usually_needed=about.usually_needed,
        advanced=about.advanced,
        default=float(default) if control == "number" and default is not None else default,
        least=0 if kind.unit else about.least,
        most=about.most if (about.most or 0) < _LARGEST_LIMIT else None,
        decimals=_DENSITY_DECIMALS if is_density else about.decimals,
        choices=dict(about.choices),
        unit=f"{key}_UNIT" if is_density else _DISTANCE_UNIT.id if kind.unit else "",
        parent=about.of if is_field else "",
        only_with=list(about.only_with),
        with_record=about.with_record,
        file_type=_TABLES if control == "input_file" else [],
    )


def _unit_of_density(about: Input, key: str) -> Control:
    is_surface = "per" in about.kind.reading
    return Control(
        f"{key}_UNIT",
        "choice",
        f"Unit of {about.name}",
        "Of the number, and of any raster or zones. Area is on the ground.",
        option=f"{about.flag}-per" if is_surface else "",
        advanced=about.advanced,
        default="m2",
        choices=kinds.PER_AREA | (_PER_LENGTH if about.kind.unit == "area or length" else {}),
        only_with=[f"{key}_RASTER", f"{key}_ZONES"] if is_surface else [],
    )


def _raster_window(about: Input) -> list[Row]:
    """The raster that can stand in for a layer, with its band and its filter."""
    prefix = "--" if about.main else "{}-"
    text = "A filter such as: value IN (1, 2). By default, all that have data."
    raster, band = kinds.or_raster(
        "Or the cells of a raster", "Its cells that have data, with their exact edges."
    )
    cells = Row("text", "{}_WHERE", "Cells of that raster to use", text, only_with=band.only_with)
    return [raster, replace(band, flag=f"{prefix}band"), replace(cells, flag=f"{prefix}where")]


def _row(row: Row, about: Input, key: str) -> Control:
    option, lists_fields = row.flag.format(about.flag), row.control.endswith(("field", "fields"))
    return Control(
        row.id.format(key),
        row.control,
        row.label,
        row.help,
        option=option,
        required=row.required or (option == about.flag and bool(about.required)),
        advanced=row.advanced,
        default=False if row.control == "flag" else None,
        parent=row.of.format(key) or (about.of if lists_fields else ""),
        only_with=[name.format(key) for name in row.only_with],
        reads_numbers=row.reads_numbers,
    )


def _destination(about: Output) -> Control:
    control, file_type = _DESTINATIONS[about.kind]
    key = about.id or str(about.name).upper()
    # A dialog's table comes from the command's JSON, and not from a file.
    has_option = about.name is not None and about.kind != "table"
    return Control(
        key,
        control,
        about.label,
        about.help,
        option=f"--{str(about.name).replace('_', '-')}" if has_option else "",
        required=key == "OUTPUT",
        file_type=file_type,
        source=about.source,
        style=about.style,
        layer_name=about.layer_name,
        # Without Matplotlib, a picture that nobody asked for would make every run fail.
        by_default=about.by_default and (about.kind != "picture" or bool(find_spec("matplotlib"))),
    )
