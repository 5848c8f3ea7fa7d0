"""Estimates and accuracies as text, and as self-contained pages with charts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape

import numpy as np
import pandas as pd

from geopoints._design.estimates.map_accuracy import Accuracy, class_table, headline
from geopoints._design.report.page import html_page, html_table
from geopoints._design.wording import figure, text_of
from geopoints._plotting.style import BLUE, OUTLINE, VERMILION

_VARIANCES = {
    "srs": "srs is the simple variance. It is right for random sites, and too large for evenly "
    "spread ones.",
    "local": "local is based on the variance of Stevens and Olsen (2003), for evenly spread sites.",
    "local_all": "local_all is the local variance from all sites, which allows for the chance in "
    "how many fell in a domain.",
}
_NORMAL = (
    "They are normal intervals, which are too short for few sites, lost sites or rare classes."
)
_LABELS, _PLOT, _ROW, _MOST_ROWS, _LONGEST_LABEL = 210, 520, 26, 60, 30


def signed(value: float) -> str:
    return f"-{figure(-value)}" if value < 0 else figure(value)


def estimate_title(table: pd.DataFrame) -> str:
    asked = table.attrs
    subject = f" of {asked['column']}" if asked["column"] else ""
    return f"{asked['statistic'].capitalize()}{subject}" + (
        f", by {asked['by']}" if asked["by"] else ""
    )


def _method_notes(interval: str, variances: Sequence[str]) -> list[str]:
    names = {name for each in variances for name in each.split("+")}
    notes = [text for name, text in _VARIANCES.items() if name in names]
    return [_NORMAL, *notes] if interval == "normal" else notes


def estimate_notes(table: pd.DataFrame) -> list[str]:
    """What a reader must know to use the figures."""
    asked, unit = table.attrs, table.attrs["weight_unit"]
    notes = [asked["ground"]]
    if asked["statistic"] == "total" and unit != "units":
        per = "unit of the weights" if unit == "weight" else unit
        notes.append(f"The total takes {asked['column']} to be an amount per {per}.")
    notes.append(f"lower and upper bound the {100 * asked['level']:g}% confidence interval.")
    return notes + _method_notes(asked["interval"], table["variance"].tolist())


def accuracy_notes(result: Accuracy) -> list[str]:
    brackets = f"In brackets are the {100 * result.level:g}% confidence intervals."
    return [result.ground, brackets, *_method_notes(result.interval, [result.variance])]


def estimate_table(table: pd.DataFrame) -> pd.DataFrame:
    """The estimates as text."""
    texts = {name: table[name].map(signed) for name in ("estimate", "se", "lower", "upper")}
    names = {name: [text_of(value) for value in table[name]] for name in ("domain", "class")}
    shown = table.assign(**texts, **names, n=table["n"].map("{:,}".format))
    return shown.drop(columns="class") if table["class"].isna().all() else shown


def count_table(result: Accuracy) -> pd.DataFrame:
    return _matrix_table(result.counts.map("{:,}".format))


def _matrix_table(cells: pd.DataFrame) -> pd.DataFrame:
    names = [text_of(name) for name in cells.index]
    rows = [[name, *row] for name, row in zip(names, cells.to_numpy().tolist(), strict=True)]
    return pd.DataFrame(rows, columns=["mapped \\ reference", *names])


def estimate_page(table: pd.DataFrame, source: str, warnings: Sequence[str]) -> str:
    shown = estimate_table(table)
    labels = shown["domain"]
    if "class" in shown:
        labels = labels + ": " + shown["class"] if table.attrs["by"] else shown["class"]
    level = f"{100 * table.attrs['level']:g}%"
    chart = _chart(list(labels), table[["estimate", "lower", "upper"]], table["unit"].iloc[0])
    body = [chart, _note(f"Dots are estimates, and lines their {level} intervals.")]
    body += ["<h2>Estimates</h2>", html_table(shown), _note(" ".join(estimate_notes(table)))]
    count = table["n"][: table["class"].nunique() or 1].sum()
    return _page(estimate_title(table), f"From {count:,} sites of {source}.", warnings, body)


def accuracy_page(result: Accuracy, source: str, warnings: Sequence[str]) -> str:
    classes, level = result.classes, f"{100 * result.level:g}%"
    labels = [text_of(name) for name in classes.index]

    def columns(name: str) -> pd.DataFrame:
        return classes[[name, f"{name}_lower", f"{name}_upper"]]

    body = [
        "<h2>Classes</h2>",
        html_table(class_table(result)),
        _note(" ".join(accuracy_notes(result))),
        "<h2>Corrected areas</h2>",
        _chart(labels, columns("area"), result.unit, marks=classes["mapped"].tolist()),
        _note(f"Dots are corrected areas with {level} intervals. Orange bars are mapped areas."),
        "<h2>User's accuracy</h2>",
        _chart(labels, 100 * columns("users"), "% of what is mapped as the class", most=100),
        "<h2>Producer's accuracy</h2>",
        _chart(labels, 100 * columns("producers"), "% of the class's true area", most=100),
        "<h2>Error matrix, as shares of the area</h2>",
        html_table(_matrix_table(result.matrix.map("{:.2%}".format))),
        "<h2>Error matrix, as numbers of sites</h2>",
        html_table(count_table(result)),
    ]
    return _page(f"Map accuracy from {source}", headline(result), warnings, body)


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _page(title: str, lead: str, warnings: Sequence[str], body: Sequence[str]) -> str:
    alerts = [f"<p><strong>Warning.</strong> {escape(text)}</p>" for text in warnings]
    return html_page(title, lead, "\n".join([*alerts, *body]))


def _ticks(least: float, most: float) -> list[float]:
    """Round numbers that enclose a range.

    >>> _ticks(0, 87)
    [0, 20, 40, 60, 80, 100]
    """
    most = most if most > least else least + 1
    rough = (most - least) / 5
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [step * at for at in range(math.floor(least / step), math.ceil(most / step) + 1)]


def _chart(
    labels: list[str], values: pd.DataFrame, unit: str, marks: Sequence[float] = (), most: float = 0
) -> str:
    """A dot and a line for each row of estimate, lower and upper, on an axis that includes zero."""
    rows, marks = values.to_numpy(float)[:_MOST_ROWS], marks[:_MOST_ROWS]
    every = np.concatenate([rows.ravel(), marks, [0, most]])
    ticks, bottom = _ticks(np.nanmin(every), np.nanmax(every)), _ROW * len(rows)

    def x(value: float) -> str:
        return f"{_LABELS + _PLOT * (value - ticks[0]) / (ticks[-1] - ticks[0]):.1f}"

    def text(left: object, top: float, words: str, anchor: str = "middle") -> str:
        return f'<text x="{left}" y="{top}" text-anchor="{anchor}">{escape(words)}</text>'

    parts = [text(_LABELS + _PLOT / 2, bottom + 38, unit)]
    for tick in ticks:
        parts.append(f'<path d="M{x(tick)} 0V{bottom}" stroke="{"#ddd" if tick else OUTLINE}"/>')
        parts.append(text(x(tick), bottom + 17, f"{tick:,.12g}"))
    for at, (value, lower, upper) in enumerate(rows):
        y, label = _ROW * (at + 0.5), labels[at]
        short = label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"
        parts.append(text(_LABELS - 12, y + 4, short, "end"))
        if marks:
            parts.append(
                f'<path d="M{x(marks[at])} {y - 9}v18" stroke="{VERMILION}" stroke-width="3"/>'
            )
        if math.isfinite(lower):
            parts.append(f'<path d="M{x(lower)} {y}H{x(upper)}" stroke="{BLUE}" stroke-width="2"/>')
        if math.isfinite(value):
            parts.append(f'<circle cx="{x(value)}" cy="{y}" r="4" fill="{BLUE}"/>')
    width = _LABELS + _PLOT + 60
    more = _note(f"The chart has the first {_MOST_ROWS} rows.") if len(values) > len(rows) else ""
    return (
        f'<svg viewBox="0 0 {width} {bottom + 46}" style="width: 100%; max-width: {width}px" '
        f'font-size="13" role="img" aria-label="Estimates">{"".join(parts)}</svg>{more}'
    )
