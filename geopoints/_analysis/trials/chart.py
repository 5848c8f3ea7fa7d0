"""The picture of a trial of designs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from geopoints._plotting.style import BLUE, OUTLINE, VERMILION, Axes, literal, pyplot_axes


def chart_size(table: pd.DataFrame) -> tuple[float, float]:
    return 8, 1.2 + 0.7 * len(table)


def plot_errors(table: pd.DataFrame, runs: pd.DataFrame, ax: Axes | None) -> Axes:
    """A dot for each run's `error`, coloured by whether its interval `covers` the truth."""
    ax = pyplot_axes(chart_size(table)) if ax is None else ax
    row = table.index.get_indexer(pd.Index(runs["design"], tupleize_cols=False))
    runs = runs.assign(y=row + 0.6 * (np.arange(len(row)) * 0.618034 % 1 - 0.5))[row >= 0]
    ax.axvline(0, color=OUTLINE, linewidth=0.8)
    for covers, colour, marker, label in (
        (True, BLUE, ".", "The 95% interval holds the truth"),
        (False, VERMILION, "x", "It misses"),
    ):
        some = runs[runs["covers"] == covers]
        style = {"color": colour, "marker": marker, "markersize": 4, "alpha": 0.7}
        ax.plot(100 * some["error"], some["y"], linestyle="", label=label, **style)  # type: ignore[arg-type]
    rows = np.arange(len(table))
    ax.vlines(100 * table["bias"], rows - 0.4, rows + 0.4, color="black", label="Bias", zorder=3)
    labels = [
        literal(f"{name}\nRMSE {rmse:.1%}, coverage {coverage:.0%}")
        for name, rmse, coverage in zip(table.index, table["rmse"], table["coverage"], strict=True)
    ]
    ax.set_yticks(rows, labels)
    ax.set(ylim=(len(table) - 0.5, -0.5), xlabel="Error of the estimated total (%)")
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize="small")
    return ax
