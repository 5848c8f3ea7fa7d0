"""A summary function's curve, with its envelopes or its fitted model."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from html import escape
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
import pandas as pd

from geopoints._checks import must_be
from geopoints._plotting import style
from geopoints._plotting.style import Axes

CURVE_SIZE = (7.0, 4.5)
_KILOMETRES_FROM = 5_000
#: Each statistic's label, and the power of length that is its unit.
_AXES = {
    "K": ("K(r)", 2),
    "L": ("L(r) − r", 1),
    "pcf": ("Pair correlation g(r)", 0),
    "G": ("Nearest-neighbour function G(r)", 0),
    "F": ("Empty-space function F(r)", 0),
    "J": ("J(r)", 0),
    "cross_k": ("Cross K(r)", 2),
    "mark_correlation": ("Mark correlation k(r)", 0),
}
#: What the column theo stands for, where that is not a Poisson process.
_THEORIES = {"cross_k": "Independent types", "mark_correlation": "Independent marks"}


class _Line(NamedTuple):
    label: str
    colour: str
    dashes: Literal["-", "-.", ":", "--"]
    order: int


#: The lines differ in their dashes too, for print without colour.
_LINES = {
    "value": _Line("Observed", "black", "-", 3),
    "fitted": _Line("Fitted model", style.BLUE, "-.", 5),
    "sim_mean": _Line("Mean of simulations", style.BLUE, ":", 5),
    "theo": _Line("Poisson process", style.VERMILION, "--", 4),
}
_SVG_DASHES = {"-": "none", "-.": "7 2 2 2", ":": "2 2", "--": "5 3"}
#: Each envelope's name and shade, by the prefix of its columns.
_BANDS = {"global_": ("global", "#D3EAF8"), "": ("pointwise", "#9CCFEF")}


class HasTable(Protocol):
    """An `Envelope` or a `Fit`."""

    @property
    def table(self) -> pd.DataFrame: ...


class _Chart:
    """A table's curves in the units in which they are shown, with their labels."""

    def __init__(self, table: pd.DataFrame) -> None:
        about = table.attrs
        statistic, unit, size = about.get("statistic"), about.get("unit"), 1.0
        if unit and table["r"].max() >= _KILOMETRES_FROM:
            unit, size = "km", 1e3
        label, power = _AXES.get(statistic or "", ("Value", 0))
        if "first" in about:
            label = f"Cross K(r) from {about['first']} to {about['second']}"
        elif "mark" in about:
            label = f"Mark correlation of {about['mark']}"
        label = about.get("name", label)
        if statistic == "cross_k" and "null" in about:
            table = table.drop(columns="theo")  # Random labelling does not expect it.
        #: A single number is drawn as a level line, along an axis that means nothing.
        self.is_level = statistic == "own" and len(table) == 1
        if self.is_level:
            table = table.iloc[[0, 0]].reset_index(drop=True).assign(r=[0, 1])
        curves = table.select_dtypes("number").drop(columns="r")
        self.curves = curves.sub(table["r"] if statistic == "L" else 0, axis=0) / size**power
        self.r, self.title = table["r"] / size, _title(about)
        self.x_label = f"Distance r ({unit})" if unit else "Distance r"
        if statistic == "own":
            self.x_label = "" if self.is_level else "r"
        y_unit = f"{unit}²" if power == 2 else unit
        self.y_label = f"{label} ({y_unit})" if unit and power else label
        theory = _LINES["theo"]._replace(label=_THEORIES.get(statistic or "", "Poisson process"))
        lines = _LINES | {"theo": theory}
        self.lines = [(line, self.curves[name]) for name, line in lines.items() if name in curves]
        level = f"{100 - 100 * about['alpha']:g}% " if "alpha" in about else ""
        self.bands = [
            (
                f"{level}{name} envelope",
                shade,
                self.curves[f"{key}lower"],
                self.curves[f"{key}upper"],
            )
            for key, (name, shade) in _BANDS.items()
            if {f"{key}lower", f"{key}upper"} <= set(curves.columns)
        ]
        self.top = None
        if statistic == "pcf":
            # The estimate shoots up towards r = 0, which would flatten the rest of the picture.
            values = self.curves[table["r"] >= about.get("bandwidth", 0) / 2].to_numpy(dtype=float)
            self.top = 1.1 * float(np.max(values[np.isfinite(values)], initial=1))


def plot_curve(table: pd.DataFrame | HasTable, *, ax: Axes | None = None) -> Axes:
    """Draw a summary function against that of a Poisson process.

    L is drawn as L(r) − r, so that the Poisson process is the level line at zero.

    Parameters
    ----------
    table : DataFrame, Envelope or Fit
        What `k_function` or another summary function returned, an `Envelope` or a `Fit`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        ``ax.figure.savefig("curve.png")`` saves the picture.

    Examples
    --------
    >>> import geopoints as gp
    >>> win = gp.read_window((500_000, 0, 500_400, 400), crs="EPSG:32633")
    >>> gp.plot_curve(gp.k_function(gp.uniform(100, win, rng=1), win)).get_ylabel()
    'K(r) (m²)'
    """
    values = getattr(table, "table", table)
    if not (isinstance(values, pd.DataFrame) and {"r", "value"} <= set(values.columns)):
        remedy = "Give what k_function or another summary function returned."
        raise must_be("table", "a table with the columns r and value", values, remedy)
    chart = _Chart(values)
    ax = style.pyplot_axes(CURVE_SIZE) if ax is None else ax
    for (label, colour, dashes, order), curve in chart.lines:
        ax.plot(chart.r, curve, label=label, color=colour, ls=dashes, zorder=order, linewidth=1.4)
    for label, shade, lower, upper in chart.bands:
        ax.fill_between(chart.r, lower, upper, color=shade, linewidth=0, label=label)
    if chart.top is not None:
        ax.set_ylim(0, chart.top)
    if chart.is_level:
        ax.set_xticks([])
    ax.set(xlabel=chart.x_label, ylabel=style.literal(chart.y_label))
    ax.set_title(style.literal(chart.title), fontsize="medium")
    ax.margins(x=0)
    ax.legend(fontsize="small", framealpha=0.8)
    return ax


def curve_svg(table: pd.DataFrame) -> str:
    """A small form of `plot_curve`'s picture that needs no Matplotlib."""
    chart, (left, right, top, bottom) = _Chart(table), (70, 370, 30, 190)
    values = chart.curves.to_numpy(dtype=float)
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if chart.top is None else (0, chart.top)
    first, last = chart.r.min(), chart.r.max()

    def places(curve: pd.Series) -> list[str]:
        x = np.interp(chart.r, [first, last], [left, right])
        y = np.interp(curve, [low, high], [bottom, top])
        return [f"{a:.1f},{b:.1f}" for a, b in np.column_stack([x, y]) if np.isfinite(b)]

    def text(x: float, y: float, words: str, anchor: str = "start") -> str:
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'

    shapes, keys = [], []
    for label, shade, lower, upper in chart.bands:
        outline = " ".join(places(lower) + places(upper)[::-1])
        shapes.append(f'<polygon points="{outline}" fill="{shade}"/>')
        keys.append((label, f'stroke="{shade}" stroke-width="9"'))
    for line, curve in chart.lines:
        pen = f'stroke="{line.colour}" stroke-dasharray="{_SVG_DASHES[line.dashes]}"'
        shapes.append(f'<polyline points="{" ".join(places(curve))}" fill="none" {pen}/>')
        keys.append((line.label, pen))
    for row, (label, pen) in enumerate(keys):
        y = top + 8 + 16 * row
        shapes += [f'<path d="M{right + 10},{y}h20" {pen}/>', text(right + 35, y + 4, label)]
    shapes += [
        f'<path d="M{left},{top}V{bottom}H{right}" fill="none" stroke="{style.OUTLINE}"/>',
        text(left, 16, chart.title),
        text(left - 4, top + 8, f"{high:.3g}", "end"),
        text(left - 4, bottom, f"{low:.3g}", "end"),
        text(left, bottom + 14, "" if chart.is_level else f"{first:.4g}"),
        text(right, bottom + 14, "" if chart.is_level else f"{last:.4g}", "end"),
        text((left + right) / 2, bottom + 18, chart.x_label, "middle"),
        f'<g transform="rotate(-90)">{text(-(top + bottom) / 2, 14, chart.y_label, "middle")}</g>',
    ]
    # The white ground keeps it legible in a dark notebook.
    look = 'style="background:white;font:11px sans-serif" fill="black"'
    return f'<svg width="560" height="220" role="img" {look}>{"".join(shapes)}</svg>'


def _title(about: Mapping[Hashable, Any]) -> str:
    if "p_value" in about:
        return f"{about['null']}: p = {about['p_value']:.3g} ({about['nsim']:,} simulations)"
    if "n" not in about:
        return ""
    points = f"{about['n']:,} points"
    if about["inhomogeneous"]:
        points += ", trend allowed for"
    if "title" in about:
        return f"{about['title']} fitted to {points}"
    return f"{points}, edge correction: {about['correction']}"
