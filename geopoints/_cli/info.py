"""`geopoints info`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from geopoints._cli import inputs
from geopoints._cli.wording import current_wording
from geopoints.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

    from geopoints._frames.window import Window


@click.command("info")
@click.argument("file")
@inputs.file_options("file", (*inputs.POLYGONS, *inputs.TABLE), main=True)
def command(file: str) -> None:
    """Show FILE's layers and, for polygons, the CRS, metric CRS, area and columns.

    For a file that geopoints wrote, show how it was made.

    \b
    Examples:
      geopoints info forest.gpkg
      geopoints info counties.shp --where "NAME = 'Wake'"
    """
    with inputs.reading("file", file) as given:
        _show(file, given)


def _show(file: str, given: dict[str, Any]) -> None:
    from geopoints._frames.window import read_window
    from geopoints._io.read.layers import list_layers
    from geopoints._io.read.points import is_table, load_points

    layer = given.get("layer")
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
    if len(areas) > 1:
        click.echo("Choose one with --layer to see its area.")
    elif areas or not chosen:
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
    area, features = window.area, window.features
    unit = "" if window.crs is None else f", unit: {window.crs.axis_info[0].unit_name}"
    _line("Features", f"{len(features):,}")
    _line("CRS", _describe(window.crs) + unit)
    _line("Metric CRS", _describe(window.metric_crs))
    _line("Area", f"{area:,.0f} m² = {area / 1e4:,.2f} ha = {area / 1e6:,.3f} km²")
    _line("Bounds", ", ".join(f"{edge:.10g}" for edge in window.geometry.bounds))
    _line("Columns", ", ".join(map(str, features.columns.drop("geometry"))) or "none")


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
