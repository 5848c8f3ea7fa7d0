"""Draws the pictures of the ten-minute walks, on the synthetic sample forest."""

from __future__ import annotations

import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import geopoints as gp
from geopoints._cli.main import cli

DOCS = Path(__file__).resolve().parents[1]
STANDS = DOCS.parent / "sample_data" / "forest.gpkg"


def shrink(path: Path) -> None:
    """Few colours keep the file small."""
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path)


def save(figure: Figure, name: str) -> None:
    figure.savefig(DOCS / "images" / name, dpi=100)
    shrink(DOCS / "images" / name)


def python_walk() -> None:
    forest = gp.read_window(STANDS)
    outline = forest.features.dissolve()
    patterns = {
        "poisson": gp.poisson("2/ha", forest, rng=1),
        "matern_ii": gp.matern_ii("8/ha", "35 m", forest, rng=2),
        "matern_cluster": gp.matern_cluster("20/km2", "60 m", 15, forest, rng=1),
    }
    figure = Figure(figsize=(10, 2.9), layout="constrained")
    for ax, (title, points) in zip(figure.subplots(1, 3), patterns.items(), strict=True):
        outline.plot(ax=ax, color="#F1F0E8", edgecolor="#555555", linewidth=0.6)
        points.plot(ax=ax, color="#0072B2", markersize=4, linewidth=0)
        ax.set_title(title)
        ax.set_axis_off()
    save(figure, "walk-patterns.png")

    figure = Figure(figsize=(7, 4), layout="constrained")
    test = gp.envelope(patterns["matern_cluster"], forest, "L", r=200, nsim=99, rng=4)
    test.plot(ax=figure.subplots())
    save(figure, "walk-test.png")


def survey_walk() -> None:
    picture = DOCS / "images" / "walk-survey.png"
    design = "--n 40 --method grts --by type --min-distance 100 --oversample 2 --seed 1"
    with tempfile.TemporaryDirectory() as folder:
        files = ["-o", f"{folder}/sites.gpkg", "--plot", str(picture), "--overwrite"]
        cli(["sample", str(STANDS), *design.split(), *files], standalone_mode=False)
    shrink(picture)


def main() -> None:
    python_walk()
    survey_walk()


if __name__ == "__main__":
    main()
