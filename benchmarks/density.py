"""Time `density` beside spatstat's, for 100,000 points and a bandwidth of 5 km.

    python benchmarks/density.py WINDOW

WINDOW is North Carolina's nc.shp, or another large area in metres. Both get its projected outline.
"""

from __future__ import annotations

import argparse
import math
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from run import HERE, process, row, timed_inside

import geopoints as gp

COUNT, BANDWIDTH, CELLS = 100_000, 5000, 1024


def ours(outline: Path, options: dict[str, Any]) -> float:
    points, times = gp.uniform(COUNT, outline, rng=1), []
    # The first run loads modules, and is not counted. Each gets a window with nothing cached.
    for _ in range(4):
        win, start = gp.read_window(outline), time.perf_counter()
        gp.density(points, win, BANDWIDTH, **options)
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def spatstat(outline: Path, options: str) -> float | None:
    if not shutil.which("Rscript"):
        return None
    # peer.R counts the points of what a job gives.
    job = f"{{density(X, sigma = {BANDWIDTH}, {options}); X}}"
    prepare = f"X <- runifpoint({COUNT}, W)"
    return timed_inside(["Rscript", str(HERE / "peer.R"), str(outline), prepare, job]).seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("window")
    source = parser.parse_args().window
    with tempfile.TemporaryDirectory() as folder:
        outline = Path(folder, "outline.gpkg")
        process([sys.executable, str(HERE / "jobs.py"), "outline", source, str(outline)])
        left, bottom, right, top = gp.read_window(outline).features.total_bounds
        # Our cells are square, and as many as spatstat's.
        side = math.sqrt((right - left) * (top - bottom)) / CELLS
        jobs = [
            (f"a map of {CELLS}² cells", {"resolution": side}, f"dimyx = {CELLS}", 20),
            ("at the points", {"at": "points", "leave_one_out": True}, "at = 'points'", 10),
        ]
        row("job", "geopoints", "spatstat", "ratio", "target")
        row(*["---"] * 5)
        for title, options, in_r, target in jobs:
            mine, theirs = ours(outline, options), spatstat(outline, in_r)
            peer = ("absent", "") if theirs is None else (f"{theirs:.3g} s", f"{theirs / mine:.0f}")
            row(title, f"{mine:.3g} s", *peer, target)


if __name__ == "__main__":
    main()
