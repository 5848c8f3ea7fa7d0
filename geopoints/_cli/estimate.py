"""`geopoints estimate`: means, totals, proportions and extents from a survey."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from geopoints._cli import kinds, surveys
from geopoints._cli.command import Run, tool
from geopoints._cli.declaration import Figure, Input, Output
from geopoints._cli.wording import current_wording
from geopoints._design.estimates import pages
from geopoints._design.estimates.estimation import estimate
from geopoints._wording import keyword

_FIRST_ROW = {
    "estimate": "Estimate",
    "se": "Standard error",
    "lower": "Lower limit",
    "upper": "Upper limit",
}


@tool(
    estimate,
    title="Estimate from a survey",
    group=surveys.GROUP,
    tags="mean, total, proportion, confidence interval, standard error, inventory, stratified, "
    "Horvitz-Thompson",
    about=[
        "Turns what you measured at the sites of a survey into a mean, a total, proportions or "
        "extents for the whole area, with confidence intervals, overall and for each domain.",
        "For the total of values per hectare, give ha as the unit that values are per.",
    ],
    inputs=[
        *surveys.SURVEYED,
        replace(
            surveys.column("column", "What was observed", "Numbers, or classes."),
            required=False,
            usually_needed=True,
        ),
        Input(
            "statistic",
            kinds.CHOICE,
            "Statistic",
            "An extent is the area, length or number of units in each class.",
        ),
        Input(
            "per",
            kinds.UNIT,
            "For a total, the unit that values are per (such as ha)",
            "By default m2, or m on lines.",
        ),
        Input("unit", kinds.UNIT, "For an extent, its unit (such as ha)"),
        surveys.column("by", "Domains (by)", "Each gets its own estimate.", advanced=True),
        *surveys.PRECISION,
        *surveys.DESIGN_COLUMNS,
    ],
    outputs=[
        Output("output", "table", "Estimates", "A row for each domain and class.", source="table"),
        replace(kinds.REPORT, by_default=True),
    ],
    figures=[
        Figure(name.upper(), f"{label}, in the first row", ("first", name))
        for name, label in _FIRST_ROW.items()
    ],
    elsewhere=surveys.READING,
)
def command(run: Run) -> None:
    """Estimate a mean, a total, proportions or extents from the surveyed SITES.

    \b
    Examples:
      geopoints estimate sites.gpkg --data field.xlsx --column volume --by stratum
      geopoints estimate sites.gpkg --column volume --statistic total --per ha --report volume.html
      geopoints estimate sites.gpkg --column health --statistic extent --unit ha -o health.csv
    """
    table = estimate(**{"column": None, **surveys.keywords(run)})
    source = Path(run.typed["sites"]).name
    run.save(output=table, report=lambda: pages.estimate_page(table, source, run.warnings))
    notes = pages.estimate_notes(table)
    if run["statistic"] == "total" and table.attrs["weight_unit"] in ("m²", "weight"):
        hint = f"For values per hectare and weights in m², use {keyword('per', 'ha')}."
        notes.insert(2, current_wording().fill(hint))
    shown = pages.estimate_table(table).to_string(index=False)
    lines = [pages.estimate_title(table), "", *shown.splitlines(), "", *notes]
    columns = surveys.json_columns(table, "domain", "class")
    first = {name: values[0] for name, values in columns.items()}
    run.report(lines, {**table.attrs, "first": first, "table": columns, "warnings": run.warnings})
