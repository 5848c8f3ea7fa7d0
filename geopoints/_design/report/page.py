"""A design as one self-contained page: no scripts, and nothing to fetch."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

import numpy as np
import shapely

from geopoints._design.checks import measure
from geopoints._design.design import Design
from geopoints._design.methods.catalog import METHODS
from geopoints._design.report.scene import INK, MARKS, OBSTACLE, REMOVED, Mark, Scene, paths_of
from geopoints._design.wording import area_text, figure, percent, unit_for
from geopoints._engine.arrays import FloatArray, ShapeArray
from geopoints._io.record import with_relative_paths
from geopoints._plotting import style

_SIZE = 1000  # The longer side of the map, in the drawing's units.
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
    """The page, which names its inputs from the folder of `path`, or else from the current one."""
    scene, table = Scene(design), design.readable_table()
    title = escape(f"Sampling design for {design.population.strata.frame.label}")
    attrs = {str(key): value for key, value in design.sites.attrs.items()}
    shown = with_relative_paths(attrs, path or Path("report.html"))
    record = json.dumps(shown, indent=2, ensure_ascii=False)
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
{_map_svg(scene)}
{_legend_html(scene)}
<h2>Strata</h2>
{_table(list(table.columns), table.to_numpy().tolist())}
<p class="note">The last column is the mean area that a base site represents. Spares have the status
“over”, and are used in their order.</p>
<h2>Weights</h2>
{"".join(f"<p>{escape(sentence)}</p>" for sentence in (*_inclusion(design), *_gaps(design)))}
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
    others = {"spare": summary["over"], "existing": summary["existing"]}
    counts += [f"{count:,} {kind}" for kind, count in others.items() if count]
    method = METHODS[record["parameters"]["method"]]
    text = f"{', '.join(counts)}; method {method.name}, seed {record['seed']}. {method.title}. "
    if summary["removed_area"] == 0:
        return f"{text}All {area} of the frame is eligible."
    return (
        f"{text}Of the frame's {area}, the constraints removed {removed} "
        f"({summary['removed_area'] / summary['area']:.1%}), which leaves {eligible} eligible."
    )


def _inclusion(design: Design) -> Iterator[str]:
    """How likely each place was to get a site, and so what a weight means."""
    asked, summary = (design.sites.attrs[part] for part in ("parameters", "summary"))
    prob, weights = asked["prob"], design.sites["weight"].dropna()
    if prob is None:
        yield "Within a stratum, sites were drawn with equal probability on all eligible ground."
    else:
        surface = f"the column {prob}" if isinstance(prob, str) else f"a surface ({prob['kind']})"
        if not isinstance(prob, str) and prob.get("path"):
            surface = f"the values in {Path(prob['path']).name}"
        yield (
            f"Within a stratum, sites were drawn with probability proportional to {surface} "
            "(prob). A site represents less ground where that is high, so use the weights in "
            "every estimate."
        )
    if len(weights) and weights.max() > weights.min() * (1 + 1e-6):
        least, most = (
            area_text(area, bool(design.sites.crs)) for area in weights.agg(["min", "max"])
        )
        yield f"A base site represents from {least} to {most}."
    if summary["calibrated"]:
        repeats = f" and {summary['repeats']:,} repeats of it" if summary["repeats"] else " itself"
        yield f"The weights are corrected for the minimum distance, from the design{repeats}."
    elif asked["min_distance"]:
        yield "The weights are not corrected for the minimum distance, which favours edges."
    if design.population.strata.ground.matters:
        yield "The projection misstates area, so all areas and weights are those on the ground."


def _gaps(design: Design) -> Iterator[str]:
    """The ground that no weight represents, and the strata with too few sites."""
    strata, on_map = design.population.strata, design.sites.crs is not None
    area, eligible, represented, base = (
        design.strata[name].to_numpy() for name in ("size", "eligible", "represented", "base")
    )
    if design.is_partial:
        missed = (eligible - represented).sum()
        yield (
            f"No weight represents {area_text(missed, on_map)} "
            f"({percent(missed / eligible.sum())}) of the eligible area, so an estimate leaves "
            "that ground out."
        )
    reasons = {
        "Prob is zero on part of": (base > 0) & (represented < eligible * (1 - 1e-6)),
        "Earlier features of other strata cover": area == 0,
        "The constraints leave no eligible area in": (area > 0) & (eligible == 0),
        "There is eligible ground but no base site in": (eligible > 0) & (base == 0),
        "A single base site gives no estimate of variance in": base == 1,
    }
    for reason, chosen in reasons.items():
        if chosen.any():
            yield f"{reason} {strata.titles(chosen)}."


def _checks(design: Design) -> str:
    strata, sites = design.population.strata, design.sites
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


def _map_svg(scene: Scene) -> str:
    scale = _SIZE / scene.extent
    width, height = (scene.upper - scene.lower) * scale

    def on_page(points: FloatArray) -> FloatArray:
        return np.round((points - [scene.lower[0], scene.upper[1]]) * [scale, -scale], 1)

    def path(geometry: ShapeArray, look: str) -> str:
        pieces = (" ".join(map(str, on_page(p).ravel().tolist())) for p in paths_of(geometry))
        return f'<path d="{"".join(f"M{piece}" for piece in pieces)}" {look}/>'

    spots = shapely.get_dimensions(scene.obstacles) == 0
    parts = [path(scene.strata, f'fill="{REMOVED}"')] if scene.constrained else []
    for fill in dict.fromkeys(scene.fills):
        parts.append(path(scene.eligible[np.array(scene.fills) == fill], f'fill="{fill}"'))
    parts += [
        path(scene.strata, f'fill="none" stroke="{style.OUTLINE}" stroke-width="0.8"'),
        path(scene.obstacles[~spots], f'fill="none" stroke="{OBSTACLE}" stroke-width="1.8"'),
        _dots(on_page(shapely.get_coordinates(scene.obstacles[spots])), "round", OBSTACLE, 3),
    ]
    for status, points in scene.points.items():
        parts.append(_marks(on_page(points), MARKS[status], 10 * scene.mark_scale))
    for name, point in scene.labels:
        x, y = on_page(point)
        parts.append(f'<text x="{x}" y="{y - 8:.1f}" class="id">{escape(name)}</text>')
    parts += [
        f'<path d="M4 {height + 14:.0f}h{scene.bar * scale:.1f}" stroke="{INK}" stroke-width="3"/>',
        f'<text x="4" y="{height + 6:.0f}" font-size="14">{scene.bar_label}</text>',
    ]
    box = f"0 0 {max(width + 30, 250):.0f} {height + 20:.0f}"
    return f'<svg class="map" viewBox="{box}" role="img" aria-label="Map">{"".join(parts)}</svg>'


def _legend_html(scene: Scene) -> str:
    centre = np.array([[8, 8]])
    keys = [(MARKS[status].label, _marks(centre, MARKS[status], 10)) for status in scene.points]
    areas = list(scene.legend.items())
    if scene.constrained:
        areas.append(("not eligible", REMOVED))
    keys += [(name, f'<rect width="16" height="16" fill="{fill}"/>') for name, fill in areas]
    if shapely.get_dimensions(scene.obstacles).any():
        keys.append(("excluded", f'<path d="M0 8h16" stroke="{OBSTACLE}" stroke-width="2"/>'))
    items = (f'<li><svg viewBox="0 0 16 16">{key}</svg>{escape(name)}</li>' for name, key in keys)
    return f'<ul class="legend">{"".join(items)}</ul>'


def _marks(points: FloatArray, mark: Mark, size: float) -> str:
    cap = "square" if mark.shape == "s" else "round"
    centres = "" if mark.fill == INK else _dots(points, cap, mark.fill, 0.72 * size)
    return _dots(points, cap, INK, size) + centres


def _dots(points: FloatArray, cap: str, colour: str, size: float) -> str:
    """One path of strokes with no length is far smaller than an element for each point."""
    strokes = "".join(f"M{x} {y}h0" for x, y in points.tolist())
    return (
        f'<path d="{strokes}" stroke="{colour}" stroke-width="{size:.2f}" stroke-linecap="{cap}"/>'
    )
