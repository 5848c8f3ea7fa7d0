"""The pictures of lines, the globe and single features: python docs/figures/frames.py"""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import geopoints as gp

DOCS = Path(__file__).resolve().parent.parent
SAMPLE_DATA = DOCS.parent / "sample_data"


def publish(figure: Figure, name: str) -> None:
    """Few colours keep the file small."""
    picture = io.BytesIO()
    figure.savefig(picture, dpi=110, bbox_inches="tight")
    small = Image.open(picture).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
    small.save(DOCS / "images" / name, optimize=True)


def caption(ax: Axes, title: str) -> None:
    ax.set_title(title, fontsize=10)
    ax.set_axis_off()


def lines() -> None:
    streams = gp.read_window(SAMPLE_DATA / "streams.gpkg")
    patterns = {
        "uniform(80)": gp.uniform(80, streams, rng=1),
        "systematic(dx=150)": gp.systematic(streams, dx=150, rng=1),
        "ssi(120)": gp.ssi(120, win=streams, rng=1),
    }
    figure = Figure(figsize=(9, 2.4), layout="constrained")
    for ax, (title, points) in zip(figure.subplots(1, 3), patterns.items(), strict=True):
        gp.plot(points, streams, ax=ax).lines[0].set_markersize(3.5)
        caption(ax, title)
    publish(figure, "lines.png")


def globe() -> None:
    earth = gp.read_window((-180, -90, 180, 90), crs="EPSG:4326")
    stations = gp.ssi("1000 km", win=earth, rng=1)
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    flat, round_ = figure.subplots(1, 2, width_ratios=(2, 1))
    gp.plot(stations, earth, ax=flat).lines[0].set_markersize(3.5)
    flat.set_title('ssi("1000 km"), in longitude and latitude', fontsize=10)
    seen = stations.to_crs("+proj=ortho +lat_0=90 +R=6371000")
    seen = seen[np.isfinite(seen.geometry.x)].set_crs(None, allow_override=True)
    gp.plot(seen, shapely.Point(0, 0).buffer(6_371_000, 64), ax=round_).lines[0].set_markersize(3.5)
    caption(round_, "The same, from above the North Pole")
    publish(figure, "globe.png")


def features() -> None:
    estate = gp.read_window(SAMPLE_DATA / "forest.gpkg")
    ponds = gp.read_points(SAMPLE_DATA / "ponds.gpkg")
    figure = Figure(figsize=(9, 6), layout="constrained")
    each, dots, moves, spaced = figure.subplots(2, 2).flat

    few = ponds.iloc[:5]
    ranges = few.buffer(np.array([300, 450, 600, 350, 500]))
    points = gp.uniform(80, ranges, each=True, rng=1)
    gp.plot(points.assign(category=points["feature"]), ranges, ax=each).get_legend().remove()
    caption(each, "uniform(80, each=True), coloured by feature")

    gp.plot(gp.dot_density(estate, ["age", "volume"], per=10, rng=1), estate, ax=dots)
    caption(dots, "dot_density(per=10)")

    moved = gp.jitter(ponds, 120, estate, min_r=60, rng=1)
    gp.plot(moved, estate, ax=moves).lines[0].set_markersize(3)
    ponds.shortest_line(moved).plot(ax=moves, color="#D55E00", linewidth=0.7)
    caption(moves, "jitter(120, min_r=60), with the moves")

    gp.plot(gp.thin(ponds, min_distance=250, rng=1), ponds, ax=spaced)
    caption(spaced, "thin(min_distance=250), with the dropped records in grey")
    publish(figure, "features.png")


def main() -> None:
    lines()
    globe()
    features()


if __name__ == "__main__":
    main()
