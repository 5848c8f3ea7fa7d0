"""`geopoints check`: the spacing and the balance of anyone's sites."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import click
import pandas as pd

from geopoints._cli import designs, inputs, options
from geopoints._cli.outputs import Outputs
from geopoints._cli.patterns import echo_json
from geopoints._design.checks import Audit, DesignCheck
from geopoints._design.table import STATUSES, ids_of
from geopoints._design.wording import Amounts, figure, listing, text_of
from geopoints._engine.geometry import make_points
from geopoints._io.columns import require_column
from geopoints._io.read.layers import Layer
from geopoints._wording import named
from geopoints.errors import InputError

_FILE = click.Path(dir_okay=False, path_type=Path)
_FIGURES = ("min_distance", "min_edge_distance", "balance", "outside")


@click.command("check")
@click.argument("sites", type=click.Path())
@click.argument("frame", type=click.Path())
@inputs.file_options("sites", inputs.POINTS)
@click.option(
    "--status",
    metavar="NAMES",
    help="Check only the rows with this status, such as base or base,legacy. Default: all rows.",
)
@designs.strata_options
@click.option(
    "--stratified/--no-stratified",
    default=False,
    help="Let the balance allow each stratum a density of its own.",
)
@designs.prob_options
@click.option(
    "--weight", metavar="COLUMN", help="Or let the balance allow for the sites' own weights."
)
@inputs.window_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@click.option("--plot", type=_FILE, help="A map of the sites: .png, .pdf or .svg.")
@click.option("--report", type=_FILE, help="An .html page with the map and the figures.")
@options.overwrite_option
def command(
    sites: str,
    frame: str,
    status: str | None,
    by: tuple[str, ...],
    unit: str | None,
    stratified: bool,
    prob: str | None,
    weight: str | None,
    as_json: bool,
    plot: Path | None,
    report: Path | None,
    overwrite: bool,
) -> None:
    """Measure the spacing and the balance of the SITES in FRAME.

    FRAME holds polygons, lines, points or a raster. The sites may come from anywhere.

    \b
    Examples:
      geopoints check plots.csv forest.gpkg --by type
      geopoints check sites.gpkg forest.gpkg --status base --weight weight --report check.html
    """
    outputs = Outputs(overwrite)
    save_plot, save_report = outputs.picture(plot), outputs.page(report)
    surveyed = inputs.window(frame, "frame")
    layer = designs.sites("sites", sites, surveyed)
    assert layer is not None
    audit = Audit(
        surveyed,
        _with_status(layer, status) if status else layer,
        by=designs.columns_or_rasters("by", by, surveyed),
        unit=unit,
        prob=inputs.surface("prob", prob),
    )
    check, amounts = audit.check(stratified=stratified, weight=weight), audit.population.amounts
    findings = _findings(check, amounts, unequal=bool(stratified or prob or weight))
    table = _readable(check, amounts)
    if plot or report:
        from geopoints._design.report.page import check_page
        from geopoints._design.report.picture import draw_scene
        from geopoints._design.report.scene import Scene

        given = audit.sites
        statuses = given.attributes.get("status", [None] * len(given))
        scene = Scene(
            audit.population,
            make_points(given.native) if given.shapes is None else given.shapes,
            [name if name in STATUSES else "site" for name in map(str, statuses)],
            ids_of(given, "sites", "row"),
        )
        title = f"The sites of {layer.label} in {surveyed.label}"
        with outputs.together():
            save_plot(lambda: draw_scene(scene))
            save_report(lambda: check_page(title, findings, table, scene))
    if as_json:
        strata = check.strata.assign(stratum=audit.population.strata.names).to_dict("list")
        figures = {name: getattr(check, name) for name in _FIGURES}
        echo_json({"sites": len(audit.sites), **figures, "strata": strata, "summary": findings})
    else:
        click.echo("\n".join([designs.table_text(table), *findings]))


def _with_status(layer: Layer, wanted: str) -> Layer:
    status = require_column(layer.features, "status", "status", layer.label).astype(str)
    names = [name.strip() for name in wanted.split(",")]
    if unknown := sorted(set(names) - {*status, *STATUSES}) or (
        [] if status.isin(names).any() else names
    ):
        raise InputError(
            f"{named('status')}: no row of {layer.label} has the status {listing(unknown)}.",
            f"Its rows have: {listing(sorted(set(status)))}.",
            argument="status",
        )
    return replace(layer, features=layer.features[status.isin(names)].reset_index(drop=True))


def _findings(check: DesignCheck, amounts: Amounts, *, unequal: bool) -> list[str]:
    unit = " m" if amounts.on_map else ""
    lines = [f"Sites in the frame: {check.strata['sites'].sum():,}. Outside: {check.outside:,}."]
    for name, value in (
        ("spacing", check.min_distance),
        ("edge distance", check.min_edge_distance),
    ):
        if not math.isnan(value):
            lines.append(f"The smallest {name} is {figure(value)}{unit}.")
    if not math.isnan(check.balance):
        basis = "allowing for unequal" if unequal else "assuming equal"
        lines.append(f"The balance is {check.balance:.3f}, {basis} inclusion. Lower is more even.")
    return lines


def _readable(check: DesignCheck, amounts: Amounts) -> pd.DataFrame:
    strata, metres = check.strata, " (m)" if amounts.on_map else ""
    if len(strata) > 1:
        total = strata[[amounts.measure, "sites"]].sum().to_dict() | {"stratum": "total"}
        total |= {name: strata[name].min() for name in _FIGURES[:2]}
        strata = pd.DataFrame([*strata.to_dict("records"), total])
    unit, size = amounts.unit(strata[amounts.measure].max())
    heading = unit if amounts.measure == "units" else f"{amounts.measure} ({unit})"
    text = {
        "stratum": map(text_of, strata["stratum"]),
        heading: map(amounts.number, strata[amounts.measure] / size),
        "sites": (f"{count:,.0f}" for count in strata["sites"]),
        f"least spacing{metres}": map(figure, strata["min_distance"]),
    }
    if strata["min_edge_distance"].notna().any():
        text[f"least to an edge{metres}"] = map(figure, strata["min_edge_distance"])
    return pd.DataFrame({name: list(cells) for name, cells in text.items()})
