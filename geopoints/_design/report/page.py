"""A design as one self-contained page: no scripts, and nothing to fetch."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import numpy as np
import shapely

from geopoints._design.checks import measure
from geopoints._design.design import Design
from geopoints._design.report.scene import Scene
from geopoints._design.report.svg import legend_html, map_svg
from geopoints._design.wording import figure, unit_for
from geopoints._io.record import with_relative_paths

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; margin-bottom: 0; overflow-wrap: anywhere; }
h2 { font-size: 1.15rem; margin-top: 2rem; break-after: avoid; }
.map { width: 100%; max-height: 52rem; }
.id { font-size: 10px; text-anchor: middle;
      paint-order: stroke; stroke: #fff; stroke-width: 2px; stroke-opacity: .7; }
.legend { display: flex; flex-wrap: wrap; gap: .3rem 1.2rem; list-style: none; padding: 0; }
.legend svg { width: 16px; height: 16px; margin-right: .4rem; vertical-align: -3px; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .8rem; text-align: right; border-bottom: 1px solid #ddd; }
th { border-bottom-color: #555; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
.note { color: #555; font-size: .9rem; }
pre { background: #f5f5f2; padding: 1rem; font-size: .8rem; white-space: pre-wrap;
      overflow-wrap: anywhere; }
"""


def report_page(design: Design, path: Path | None = None) -> str:
    scene, table = Scene(design), design.readable_table()
    title = escape(f"Sampling design for {design.eligible.strata.frame.label}")
    record = json.dumps(
        with_relative_paths(design.sites.attrs, path or Path("report.html")),
        indent=2,
        ensure_ascii=False,
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p>{escape(_summary(design))}</p>
{map_svg(scene)}
{legend_html(scene)}
<h2>Strata</h2>
{_table(list(table.columns), table.to_numpy().tolist())}
<p class="note">The last column is the mean eligible area that a base site represents. Spares have
the status “over”, and are used in their order.</p>
<h2>Checks</h2>
{_checks(design)}
<p class="note">Balance is the relative variance of the areas nearest to each site, over the whole
frame. Lower is more even, and random sites give about 0.3. Strata of unequal density raise it.
Existing sites are not held to the distances asked.</p>
<h2>Run record</h2>
<pre>{escape(record)}</pre>
</body>
</html>
"""


def _summary(design: Design) -> str:
    record, on_map = design.sites.attrs, design.sites.crs is not None
    summary = record["summary"]
    unit, size = unit_for(summary["area"], on_map)
    area, eligible, removed = (
        f"{figure(summary[name] / size)} {unit}"
        for name in ("area", "eligible_area", "removed_area")
    )
    counts = [f"{summary['base']:,} base sites"]
    counts += [f"{summary['over']:,} spare"] * bool(summary["over"])
    counts += [f"{summary['existing']:,} existing"] * bool(summary["existing"])
    text = f"{', '.join(counts)}; method {record['parameters']['method']}, seed {record['seed']}. "
    if summary["removed_area"] == 0:
        return f"{text}All {area} of the frame is eligible."
    return (
        f"{text}Of the frame's {area}, the constraints removed {removed} "
        f"({summary['removed_area'] / summary['area']:.1%}), which leaves {eligible} eligible."
    )


def _checks(design: Design) -> str:
    strata, sites = design.eligible.strata, design.sites
    asked, unit = sites.attrs["parameters"], " (m)" if sites.crs else ""
    native = shapely.get_coordinates(sites.geometry.to_numpy())
    points, status = strata.frame.to_metric(native), sites["status"].to_numpy()
    groups = {"base sites": status == "base"}
    if (status == "over").any():
        groups["with spares"] = status != "existing"
    if (status == "existing").any():
        groups["all sites"] = np.ones(len(sites), dtype=bool)
    checks = [measure(strata, native[chosen], points[chosen]) for chosen in groups.values()]
    rows = [
        [label, figure(asked.get(name) or np.nan), *(figure(getattr(c, measured)) for c in checks)]
        for label, name, measured in (
            (f"Smallest spacing{unit}", "min_distance", "min_distance"),
            (f"Smallest edge distance{unit}", "edge_distance", "min_edge_distance"),
            ("Balance", "balance", "balance"),
        )
    ]
    return _table(["check", "asked", *groups], rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(line(row, "td") for row in rows)
    return f'<div class="scroll"><table>\n{line(header, "th")}{body}</table></div>'
