"""A design as one self-contained page: no scripts, and nothing to fetch."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd

from geopoints._design.checks import Audit
from geopoints._design.design import Design
from geopoints._design.report.scene import Scene
from geopoints._design.report.svg import legend_html, map_svg
from geopoints._design.request import ByStratum
from geopoints._design.wording import figure, listing, percent
from geopoints._io.record import with_relative_paths
from geopoints.errors import GeopointsWarning

#: Strata whose sites represent this many times as much as those of others count as unequal.
_UNEQUAL = 1.2
_BALANCE = (
    "Balance is the relative variance of how much of the whole frame is nearest to each site. "
    "Lower is more even. Random sites give about 0.3 in an area, and 0.5 on a line."
)
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; margin-bottom: 0; overflow-wrap: anywhere; }
h2 { font-size: 1.15rem; margin-top: 2rem; break-after: avoid; }
.map { width: 100%; max-height: 52rem; }
.id { paint-order: stroke; stroke: #fff; stroke-width: 2px; stroke-opacity: .7; }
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


def report_page(design: Design, scene: Scene, path: Path | None = None) -> str:
    """The page, which names its inputs from the folder of `path`, or else from the current one."""
    attrs = {str(key): value for key, value in design.sites.attrs.items()}
    shown = with_relative_paths(attrs, path or Path("report.html"))
    record = json.dumps(shown, indent=2, ensure_ascii=False)
    body = f"""<h2>Strata</h2>
{html_table(design.readable_table())}
<p class="note">The last column is how much a base site represents on average. Spares have the
status “over”, and are used in their order.</p>
<h2>Weights</h2>
{"".join(f"<p>{escape(sentence)}</p>" for sentence in (*_inclusion(design), *_gaps(design)))}
<h2>Checks</h2>
{html_table(_checks(design))}
<p class="note">{_BALANCE} Existing and legacy sites are not held to the distances asked.</p>
<h2>Run record</h2>
<pre>{escape(record)}</pre>"""
    return _page(
        f"Sampling design for {design.population.frame.label}", _summary(design), scene, body
    )


def check_page(title: str, findings: list[str], strata: pd.DataFrame, scene: Scene) -> str:
    """The page for anyone's sites. `strata` is a table of text."""
    body = f'<h2>Strata</h2>\n{html_table(strata)}\n<p class="note">{_BALANCE}</p>'
    return _page(title, " ".join(findings), scene, body)


def _page(title: str, summary: str, scene: Scene, body: str) -> str:
    return html_page(title, summary, f"{map_svg(scene)}\n{legend_html(scene)}\n{body}")


def html_page(title: str, summary: str, body: str, pictures: bool = False) -> str:
    """A page that has no scripts, and fetches at most local `pictures`. Only `body` is HTML."""
    policy = f"default-src 'none'; style-src 'unsafe-inline'{'; img-src file:' * pictures}"
    title = escape(title)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p>{escape(summary)}</p>
{body}
</body>
</html>
"""


def _summary(design: Design) -> str:
    record, population = design.sites.attrs, design.population
    summary, measure = record["summary"], population.measure
    size, eligible, removed = (
        population.amounts.text(summary[f"{part}{measure}"], like=summary[measure])
        for part in ("", "eligible_", "removed_")
    )
    counts = [f"{summary['base']:,} base sites"]
    others = {"spare": "over", "legacy": "legacy", "existing": "existing"}
    counts += [f"{summary[key]:,} {kind}" for kind, key in others.items() if summary[key]]
    method = population.request.method
    text = f"{', '.join(counts)}; method {method.name}, seed {record['seed']}. {method.title}. "
    if not (share := summary[f"removed_{measure}"] / summary[measure]):
        return f"{text}All {size} of the frame {'are' if measure == 'units' else 'is'} eligible."
    return (
        f"{text}Of the frame's {size}, the constraints removed {removed} ({share:.1%}), which "
        f"leaves {eligible} eligible."
    )


def _inclusion(design: Design) -> Iterator[str]:
    """How likely each place was to get a site, and so what a weight means."""
    asked, summary = (design.sites.attrs[part] for part in ("parameters", "summary"))
    prob, weights = asked["prob"], design.sites["weight"].dropna()
    population = design.population
    finite, ground = population.measure == "units", _ground(design)
    if prob is None:
        where = "among all eligible units" if finite else f"on all eligible {ground}"
        yield f"Within a stratum, sites were drawn with equal probability {where}."
    else:
        surface = f"the column {prob}" if isinstance(prob, str) else f"a surface ({prob['kind']})"
        if not isinstance(prob, str) and prob.get("path"):
            surface = f"the values in {Path(prob['path']).name}"
        yield (
            f"Within a stratum, sites were drawn with probability proportional to {surface} "
            f"(prob). A site represents {'fewer' if finite else 'less'} {ground} where that is "
            "high, so use the weights in "
            "every estimate."
        )
    if len(weights) and weights.max() > weights.min() * (1 + 1e-6):
        least, most = map(population.amounts.text, weights.agg(["min", "max"]))
        yield f"A base site represents from {least} to {most}."
    if summary["calibrated"]:
        repeats = f" and {summary['repeats']:,} repeats of it" if summary["repeats"] else " itself"
        yield f"The weights are corrected for the minimum distance, from the design{repeats}."
    elif asked["min_distance"]:
        yield "The weights are not corrected for the minimum distance, which favours edges."
    if summary["legacy"]:
        yield "Legacy sites count within the design, and have weights as its base sites do."
    if not np.allclose(population.allocated_by, population.eligible, rtol=1e-9):
        yield "The projection misstates area, so all areas and weights are those on the ground."
    if asked["panels"]:
        sizes = design.sites["panel"].value_counts(sort=False)
        panels = listing([f"{name} ({count:,} sites)" for name, count in sizes.items()])
        yield f"The panels are {panels}. The weights are those of all the panels together."


def _ground(design: Design) -> str:
    return {"area": "ground", "length": "length", "units": "units"}[design.population.measure]


def _gaps(design: Design) -> Iterator[str]:
    """What no weight represents, and the strata with too few sites."""
    population, ground = design.population, _ground(design)
    size, eligible, represented = (
        design.strata[name].to_numpy() for name in ("size", "eligible", "represented")
    )
    base = (design.strata["base"] + design.strata["legacy"]).to_numpy()
    finite = population.measure == "units"
    if design.is_partial:
        missed = (eligible - represented).sum()
        yield (
            f"No weight represents {population.amounts.text(missed)} "
            f"({percent(missed / eligible.sum())}) of the eligible {population.measure}, so an "
            f"estimate leaves {'those' if finite else 'that'} {ground} out."
        )
    reasons = {
        "Prob is zero on part of": (base > 0) & (represented < eligible * (1 - 1e-6)),
        "Earlier features of other strata cover": size == 0,
        f"The constraints leave no eligible {population.measure} in": (size > 0) & (eligible == 0),
        f"There {'are' if finite else 'is'} eligible {ground} but no base site in": (eligible > 0)
        & (base == 0),
        "A single base site gives no estimate of variance in": base == 1,
    }
    for reason, chosen in reasons.items():
        if chosen.any():
            yield f"{reason} {population.strata.titles(chosen)}."


def _checks(design: Design) -> pd.DataFrame:
    request, sites = design.population.request, design.sites
    status, unit = sites["status"].to_numpy(), " (m)" if sites.crs else ""
    groups = {
        "base and legacy" if "legacy" in status else "base sites": np.isin(
            status, ["base", "legacy"]
        )
    }
    if "over" in status:
        groups["with spares"] = status != "existing"
    if "existing" in status:
        groups["all sites"] = np.ones(len(sites), dtype=bool)
    prob = request.prob_column or request.prob
    each = design.strata["represented"] / (design.strata["base"] + design.strata["legacy"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GeopointsWarning)  # The design gave them already.
        n = request.n if isinstance(request.n, str) else 0
        frame, by = request.frame, request.by
        audit = Audit(frame, sites, n=n, by=by, unit=request.unit, each=request.each, prob=prob)
        checks = [audit.check(rows=rows) for rows in groups.values()]
        rows = [
            [f"Smallest {name}{unit}", _asked(asked), *(figure(getattr(c, key)) for c in checks)]
            for name, asked, key in (
                ("spacing", request.min_distance, "min_distance"),
                ("edge distance", request.edge_distance, "min_edge_distance"),
            )
            if name == "spacing" or not all(np.isnan(c.min_edge_distance) for c in checks)
        ]
        inside = [chosen & (audit.stratum >= 0) for chosen in groups.values()]
        points, balance = audit.sites.points, audit.balance
        if prob or each.max() > _UNEQUAL * each.min():
            figures = [balance.stratified(points[at], audit.stratum[at]) for at in inside]
            rows.append(["Balance, allowing for unequal inclusion", "-", *map(figure, figures)])
        figures = [balance.equal(points[at]) for at in inside]
        rows.append(["Balance", "-", *map(figure, figures)])
    return pd.DataFrame(rows, columns=["check", "asked", *groups])


def _asked(distance: ByStratum) -> str:
    return "by stratum" if distance.is_mapping else figure(distance.most or np.nan)


def html_table(table: pd.DataFrame) -> str:
    def line(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    body = "".join(line(row, "td") for row in table.to_numpy().tolist())
    return f'<div class="scroll"><table>\n{line(list(table.columns), "th")}{body}</table></div>'
