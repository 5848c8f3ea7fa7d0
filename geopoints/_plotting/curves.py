"""A summary function's curve, with its envelopes or its fitted model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from geopoints._checks import show
from geopoints._plotting import style
from geopoints.errors import InputError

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
}
#: The lines differ in their dashes too, for print without colour.
_LINES = {
    "value": ("Observed", {"color": "black", "zorder": 3}),
    "fitted": ("Fitted model", {"color": style.BLUE, "linestyle": "-.", "zorder": 5}),
    "sim_mean": ("Mean of simulations", {"color": style.BLUE, "linestyle": ":", "zorder": 5}),
    "theo": ("Poisson process", {"color": style.VERMILION, "linestyle": "--", "zorder": 4}),
}


def plot_curve(table: Any, *, ax: Any = None) -> Any:
    """Draw a summary function against that of a Poisson process.

    L is drawn as L(r) − r, so that the Poisson process is the level line at zero.

    Parameters
    ----------
    table
        What `k_function` or another summary function returned, an `Envelope` or a `Fit`.
    ax
        Matplotlib axes. By default, those of a new figure.

    Returns
    -------
    The axes. ``ax.figure.savefig("curve.png")`` saves the picture.

    Examples
    --------
    >>> import geopoints as gp
    >>> win = gp.read_window((500_000, 0, 500_400, 400), crs="EPSG:32633")
    >>> gp.plot_curve(gp.k_function(gp.uniform(100, win, rng=1), win)).get_ylabel()
    'K(r) (m²)'
    """
    table = getattr(table, "table", table)
    if not (isinstance(table, pd.DataFrame) and {"r", "value"} <= set(table.columns)):
        raise InputError(
            "table must have the columns r and value, as k_function's result does, and is "
            f"{show(table)}."
        )
    about = table.attrs
    statistic, unit, size = about.get("statistic"), about.get("unit"), 1.0
    if unit and table["r"].max() >= _KILOMETRES_FROM:
        unit, size = "km", 1e3
    label, power = _AXES.get(statistic or "", ("Value", 0))
    curves = table.select_dtypes("number")
    curves = curves.sub(table["r"] if statistic == "L" else 0, axis=0) / size**power
    r = table["r"] / size

    ax = style.pyplot_axes(CURVE_SIZE) if ax is None else ax
    for column, (name, look) in _LINES.items():
        if column in curves:
            ax.plot(r, curves[column], label=name, linewidth=1.4, **look)
    if {"lower", "upper", "global_lower", "global_upper"} <= set(curves.columns):
        _draw_bands(ax, r, curves, about.get("alpha"))
    if statistic == "pcf":
        _frame_pair_correlation(ax, curves[table["r"] >= about.get("bandwidth", 0) / 2])
    ax.set_xlabel(f"Distance r ({unit})" if unit else "Distance r")
    ax.set_ylabel(f"{label} ({unit}{'²' * (power == 2)})" if unit and power else label)
    ax.set_title(_title(about), fontsize="medium")
    ax.margins(x=0)
    ax.legend(fontsize="small", framealpha=0.8)
    return ax


def _draw_bands(ax: Any, r: pd.Series, curves: pd.DataFrame, alpha: float | None) -> None:
    level = "" if alpha is None else f"{100 - 100 * alpha:g}% "
    for prefix, name, shade in (("global_", "global", "#D3EAF8"), ("", "pointwise", "#9CCFEF")):
        band = (curves[f"{prefix}lower"], curves[f"{prefix}upper"])
        ax.fill_between(r, *band, color=shade, linewidth=0, label=f"{level}{name} envelope")


def _frame_pair_correlation(ax: Any, curves: pd.DataFrame) -> None:
    """The estimate shoots up towards r = 0, which would flatten the rest of the picture."""
    values = curves.drop(columns="r").to_numpy(dtype=float)
    ax.set_ylim(0, 1.1 * np.max(values[np.isfinite(values)], initial=1))


def _title(about: dict[Any, Any]) -> str:
    if "p_value" in about:
        return f"{about['null']}: p = {about['p_value']:.3g} ({about['nsim']:,} simulations)"
    if "n" not in about:
        return ""
    points = f"{about['n']:,} points{', trend allowed for' * about['inhomogeneous']}"
    if "title" in about:
        return f"{about['title']} fitted to {points}"
    return f"{points}, edge correction: {about['correction']}"
