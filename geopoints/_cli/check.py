"""`geopoints check`: the spacing and the balance of anyone's sites."""

from __future__ import annotations

import math
from dataclasses import replace

import click
import pandas as pd

from geopoints._cli import designs, kinds
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Figure, Input, Kind, Output
from geopoints._design.checks import Audit, DesignCheck, check_design
from geopoints._design.table import STATUSES, ids_of
from geopoints._design.wording import Amounts, figure, listing, text_of
from geopoints._engine.geometry import make_points
from geopoints._io.columns import require_column
from geopoints._io.read.layers import Layer
from geopoints._wording import named
from geopoints.errors import InputError

_FIGURES = {
    "min_distance": "Smallest spacing (m)",
    "min_edge_distance": "Smallest edge distance (m)",
    "balance": "Balance",
    "outside": "Sites outside the frame",
}


@tool(
    check_design,
    command="check",
    title="Check survey sites",
    group=designs.GROUP,
    tags="spatial balance, spacing, audit, Voronoi, nearest neighbour",
    about=[
        "Tells you whether a set of sites, from any source, is well spread. It counts them in each "
        "stratum of a frame, and measures their smallest spacing, their smallest distance to an "
        "edge and their spatial balance. Distances are metres.",
        "A lower balance is more even. Random sites give about 0.3 in an area, and 0.5 on a line.",
    ],
    inputs=[
        Input("sites", designs.SITES, "Sites to check", positional=True, id="INPUT"),
        replace(designs.FRAME, id="FRAME"),
        Input(
            "status",
            Kind("text", metavar="NAMES"),
            "Only the sites with this status",
            "Such as base, or base,legacy. By default, all rows.",
        ),
        replace(designs.BY, of="FRAME"),
        designs.UNIT,
        Input("stratified", kinds.FLAG, "Allow each stratum a density of its own"),
        replace(designs.PROB, of="FRAME"),
        Input("weight", kinds.NUMERIC_COLUMN, "Or allow for the weights", advanced=True),
    ],
    outputs=[
        Output(None, "table", "Strata", "A row for each stratum.", id="OUTPUT", source="strata"),
        kinds.REPORT,
        Output("plot", "picture", "Map"),
    ],
    figures=[Figure(key.upper(), label, (key,)) for key, label in _FIGURES.items()],
)
def command(run: Run) -> None:
    """Measure the spacing and the balance of the SITES in FRAME.

    FRAME holds polygons, lines, points or a raster. The sites may come from anywhere.

    \b
    Examples:
      geopoints check plots.csv forest.gpkg --by type
      geopoints check sites.gpkg forest.gpkg --status base --weight weight --report check.html
    """
    assert run.frame is not None
    layer, status = run["sites"], run["status"]
    chosen = _with_status(layer, status) if status else layer
    audit = Audit(run.frame, chosen, by=run["by"], unit=run["unit"], prob=run["prob"])
    check = audit.check(stratified=run["stratified"], weight=run["weight"])
    amounts = audit.population.amounts
    is_unequal = any(run.typed[name] for name in ("stratified", "prob", "weight"))
    findings, table = _findings(check, amounts, unequal=is_unequal), _readable(check, amounts)
    if run.files:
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
        title = f"The sites of {layer.label} in {run.frame.label}"
        run.save(
            plot=lambda: draw_scene(scene), report=lambda: check_page(title, findings, table, scene)
        )
    if not run.typed["as_json"]:
        click.echo(designs.table_text(table))
    strata = check.strata.assign(stratum=audit.population.strata.names).to_dict("list")
    figures = {name: getattr(check, name) for name in _FIGURES}
    run.report(findings, {"sites": len(audit.sites), **figures, "strata": strata})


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
        total |= {name: strata[name].min() for name in ("min_distance", "min_edge_distance")}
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
