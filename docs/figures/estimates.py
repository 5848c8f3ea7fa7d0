"""The picture of intervals: python docs/figures/estimates.py"""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import geopoints as gp

DOCS = Path(__file__).resolve().parent.parent
TITLES = {"srs": "Simple variance", "local": "Local variance"}


def main() -> None:
    forest = gp.read_window(DOCS.parent / "sample_data" / "forest.gpkg")
    truth = np.average(forest.features["volume"], weights=forest.features.area)
    designs = [gp.sample(forest, 50, method="grts", keep=["volume"], rng=at) for at in range(30)]
    figure = Figure(figsize=(8, 3), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for ax, (variance, title) in zip(axes, TITLES.items(), strict=True):
        found = pd.concat(gp.estimate(sites, "volume", variance=variance) for sites in designs)
        holds = (found["lower"] <= truth) & (truth <= found["upper"])
        colours, number = np.where(holds, "#0072B2", "#D55E00"), np.arange(1, len(found) + 1)
        ax.axhline(truth, color="#555555", linewidth=0.8)
        ax.vlines(number, found["lower"], found["upper"], colors=colours)
        ax.scatter(number, found["estimate"], s=10, c=colours)
        ax.set(title=title, xlabel="Design")
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("Mean volume (m³/ha)")
    picture = io.BytesIO()
    figure.savefig(picture, dpi=100)
    small = Image.open(picture).convert("RGB").quantize(64)
    small.save(DOCS / "images" / "estimates-intervals.png", optimize=True)


if __name__ == "__main__":
    main()
