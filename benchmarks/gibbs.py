"""Time the Strauss process beside spatstat's, at beta·πr² = 0.5 and gamma = 0.5.

    python benchmarks/gibbs.py WINDOW

The window is the dissolved outline of a polygon layer. spatstat runs only the smallest job. Run it
on an idle machine, since the time of spatstat is wall time.
"""

from __future__ import annotations

import math
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from jobs import write_outline
from run import header, row, timed_inside

import geopoints as gp

HERE = Path(__file__).parent


def ours(window: Path, candidates: float, runs: int) -> float:
    times = []
    for seed in range(runs):
        win = gp.read_window(window)  # With nothing cached.
        beta, start = candidates / win.area, time.process_time()
        gp.strauss(beta, 0.5, math.sqrt(0.5 / (math.pi * beta)), win, rng=seed)
        times.append(time.process_time() - start)
    return statistics.median(times)


def spatstat(window: Path) -> float | None:
    if not shutil.which("Rscript"):
        return None
    job = ("b <- 2000 / A", "rStrauss(b, 0.5, sqrt(0.5 / (pi * b)), W)")
    return timed_inside(["Rscript", str(HERE / "peer.R"), str(window), *job]).seconds


def main(source: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        window = Path(folder) / "outline.gpkg"
        write_outline(source, str(window))
        header("beta × area", "geopoints", "spatstat", "speed ratio", "target")
        small, peer = ours(window, 2_000, 9), spatstat(window)
        compared = ("absent", "") if peer is None else (f"{peer:.2g} s", f"{peer / small:.0f}×")
        row("2,000", f"{small:.2g} s", *compared, "10×")
        row("20,000", f"{ours(window, 20_000, 3):.2g} s", "", "", "")
        row("1,000,000", f"{ours(window, 1e6, 1):.2g} s", "", "", "60 s")


if __name__ == "__main__":
    main(sys.argv[1])
