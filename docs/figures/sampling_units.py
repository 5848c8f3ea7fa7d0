"""The picture of designs on points and lines: python docs/figures/sampling_units.py"""

from __future__ import annotations

import io
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

import geopoints as gp

DOCS = Path(__file__).resolve().parent.parent
SAMPLE_DATA = DOCS.parent / "sample_data"


def main() -> None:
    ponds, streams = (gp.read_window(SAMPLE_DATA / f"{name}.gpkg") for name in ("ponds", "streams"))
    designs = [
        (ponds, "Ponds: random", {}),
        (ponds, "Ponds: lpm", {"method": "lpm"}),
        (ponds, "Ponds: grts, in proportion to area", {"method": "grts", "prob": "area"}),
        (streams, "Streams: random", {}),
        (streams, "Streams: grts", {"method": "grts"}),
        (streams, "Streams: systematic", {"method": "systematic"}),
    ]
    figure = Figure(figsize=(9, 5), layout="constrained")
    for ax, (frame, title, options) in zip(figure.subplots(2, 3).flat, designs, strict=True):
        features, sites = frame.features, gp.sample(frame, 30, rng=1, **options)
        if frame is ponds:
            size = 4 + features["area"].to_numpy() / 20
            features.plot(ax=ax, color="#BBBBBB", markersize=size)
            sites.plot(ax=ax, color="#D55E00", markersize=size[sites["unit_id"]])
        else:
            features.plot(ax=ax, color="#56B4E9", linewidth=features["order"] / 2)
            sites.plot(ax=ax, color="#D55E00", markersize=14, zorder=3)
        ax.set_title(title, fontsize=10)
        ax.set_axis_off()
    keys = [
        Line2D([], [], color="#D55E00", marker="o", linestyle="", label="A site"),
        Line2D(
            [], [], color="#BBBBBB", marker="o", linestyle="", label="A pond, sized by its area"
        ),
        Line2D([], [], color="#56B4E9", label="A stream"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, dpi=110, format="png")
    small = Image.open(picture).convert("RGB").quantize(64)
    small.save(DOCS / "images" / "sampling-units.png", optimize=True)


if __name__ == "__main__":
    main()
