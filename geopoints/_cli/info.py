"""`geopoints info`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from geopoints._cli import inputs
from geopoints._cli.wording import current_wording
from geopoints.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

    from geopoints._frames.raster import RasterFrame
    from geopoints._frames.window import Window

_MOST_VALUES = 30


@click.command("info")
@click.argument("file")
@inputs.file_options("file", (*inputs.POLYGONS, *inputs.RASTER, *inputs.TABLE), main=True)
def command(file: str) -> None:
    """Show FILE's layers and, for polygons or lines, the CRS, metric CRS, size and columns.

    For a raster, show its cells, their values and the area of those with data. For a file that
    geopoints wrote, show how it was made.

    \b
    Examples:
      geopoints info forest.gpkg
      geopoints info counties.shp --where "NAME = 'Wake'"
    """
    with inputs.reading("file", file) as given:
        _show(file, given)


def _show(file: str, given: dict[str, Any]) -> None:
    from geopoints._frames.window import Window, read_frame, read_window
    from geopoints._io.read.layers import list_layers
    from geopoints._io.read.points import is_table, load_points
    from geopoints._io.read.rasters import is_raster

    layer = given.get("layer")
    if is_raster(file) or given.keys() & inputs.RASTER:
        options = {name: given[name] for name in given.keys() - inputs.TABLE}
        _show_window(Window(read_frame(file, argument="file", **options)))
        return
    if is_table(file) or given.keys() & inputs.TABLE:
        keywords = {name: given[name] for name in inputs.POINTS if name in given}
        table = load_points(file, argument="file", plain_ok=True, **keywords).features
        _line("Points", f"{len(table):,}, {_describe(table.crs)}")
        _show_record(file, None)
        return
    layers = list_layers(file)
    click.echo("Layers")
    for entry in layers:
        facts = (
            f"{entry.geometry_type}, {entry.features:,} feature{'' if entry.features == 1 else 's'}"
        )
        click.echo(f"  {entry.name}: {facts}, {_describe(entry.crs)}")
    chosen = [entry for entry in layers if layer in (None, entry.name)]
    areas = [e for e in chosen if not any(kind in e.geometry_type for kind in ("Point", "Line"))]
    measured = areas or [entry for entry in chosen if "Line" in entry.geometry_type]
    if len(measured) > 1:
        click.echo(f"Choose one with --layer to see its {'area' if areas else 'length'}.")
    elif measured or not chosen:
        _show_window(read_window(file, **given))
    else:
        _show_record(file, layer)


def _line(name: str, value: object) -> None:
    click.echo(f"{name:<12}{value}")


def _describe(crs: CRS | None) -> str:
    if crs is None:
        return "no CRS"
    code = crs.to_json_dict().get("id")
    return f"{crs.name} ({code['authority']}:{code['code']})" if code else crs.name


def _show_window(window: Window) -> None:
    from geopoints._frames.raster import RasterFrame

    area, frame = window.area, window._frame
    unit = "" if window.crs is None else f", unit: {window.crs.axis_info[0].unit_name}"
    if isinstance(frame, RasterFrame):
        _show_cells(frame)
    else:
        _line("Features", f"{len(frame.features):,}")
    _line("CRS", _describe(window.crs) + unit)
    _line("Metric CRS", _describe(window.metric_crs))
    if window.length:
        _line("Length", f"{window.length:,.0f} m = {window.length / 1e3:,.3f} km")
    else:
        _line("Area", f"{area:,.0f} m² = {area / 1e4:,.2f} ha = {area / 1e6:,.3f} km²")
    _line("Bounds", ", ".join(f"{edge:.10g}" for edge in frame.bounds))
    _line("Columns", ", ".join(map(str, frame.columns)) or "none")


def _show_cells(frame: RasterFrame) -> None:
    import numpy as np

    from geopoints._frames.raster_cells import distinct

    (rows, columns), (width, height) = frame.grid.shape, np.hypot(*frame.grid.placement[:, :2])
    _line("Raster", f"{rows:,} rows × {columns:,} columns, cells of {width:.8g} × {height:.8g}")
    _line("Window", frame.summary)
    values, is_many = None, False
    for _, cells in frame.cells.strips():
        found = distinct(cells.values if cells.valid is None else cells.values[cells.valid])
        values = found if values is None else np.union1d(values, found)
        if is_many := is_many or len(values) > _MOST_VALUES:
            values = values[[0, -1]]
    if values is not None:
        _line("Values", (" to " if is_many else ", ").join(map(str, values)))


def _show_record(file: str, layer: str | None) -> None:
    from geopoints._io.read.stored import read_record

    try:
        record = read_record(file, layer=layer)
    except InputError as error:
        _line("Run record", error._worded(current_wording()))
        return
    _line("Made by", f"geopoints {record['version']}: {record.get('model')}")
    _line("Parameters", record.get("parameters"))
    _line("Seed", record.get("seed"))
