"""The pictures of the tutorial that explains a pattern: python docs/figures/tutorial_pattern.py"""

from __future__ import annotations

import contextlib
import io
import os
import re
import shutil
import tempfile
from pathlib import Path
from types import SimpleNamespace

from matplotlib.figure import Figure
from PIL import Image

import geopoints as gp

DOCS = Path(__file__).resolve().parent.parent


def save(figure: Figure, name: str) -> None:
    figure.savefig(picture := io.BytesIO(), dpi=110)
    Image.open(picture).convert("RGB").quantize(128).save(DOCS / "images" / name, optimize=True)


def draw(page: SimpleNamespace) -> None:
    dots = {"color": "white", "edgecolor": "k", "linewidth": 0.4, "markersize": 7}
    figure = Figure(figsize=(9, 4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    page.habitat.plot(left)
    page.seedlings.plot(ax=left, **dots)
    page.density.to_unit("ha").plot(right)
    for ax, title in (left, "The seedlings, on the habitat"), (right, "Their density"):
        page.stands[page.in_west].dissolve().boundary.plot(ax=ax, color="k", linewidth=0.7)
        ax.set_title(title, fontsize=10)
        ax.set_axis_off()
    save(figure, "pattern-density.png")

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    fits = {"Poisson": page.independent, "Thomas": page.clustered}
    for ax, (name, fitted) in zip(figure.subplots(1, 2), fits.items(), strict=True):
        test = gp.envelope(page.seedlings, page.west, "G", model=fitted.model, nsim=99, rng=2)
        test.plot(ax=ax)
        ax.set_title(f"{name} model: p = {test.p_value:.2f}", fontsize=10)
    save(figure, "pattern-envelopes.png")

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for ax, points in zip(figure.subplots(1, 3), page.patterns[:3], strict=True):
        page.expected.to_unit("ha").plot(ax)
        points.plot(ax=ax, **dots)
        ax.set_title(f"{len(points)} seedlings", fontsize=10)
        ax.set_axis_off()
    save(figure, "pattern-simulations.png")


def main() -> None:
    """Run the page's own code, so that the pictures show its results."""
    text = (DOCS / "tutorial-explain-a-pattern.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        shutil.copytree(DOCS.parent / "sample_data", Path(folder) / "sample_data")
        stack.callback(os.chdir, Path.cwd())
        os.chdir(folder)
        names: dict[str, object] = {}
        exec("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.M)), names)
        draw(SimpleNamespace(**names))


if __name__ == "__main__":
    main()
