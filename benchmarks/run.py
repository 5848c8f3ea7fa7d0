"""Run geopoints and its peers side by side, and print the ratios as Markdown tables.

    python benchmarks/run.py [--window FILE] [PART ...]

The parts are peers, scaling, streaming and dask; by default, all. It takes about 15 minutes and
needs Linux or macOS. A peer that is not installed is shown as absent. The method is in
docs/performance.md.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import platform
import shutil
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from jobs import JOBS, SPATSTAT, spacing

HERE = Path(__file__).parent
GEOPOINTS = [sys.executable, "-m", "geopoints"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    points: int | None = None

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:,.0f} MB"


def process(command: list[str], environment: dict[str, str] | None = None) -> tuple[Cost, str]:
    """The wall time and peak memory of a whole process, and what it printed."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, status
        output.seek(0), errors.seek(0)
        if status:
            raise SystemExit(f"{command} failed:\n{errors.read()}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Cost(seconds, usage.ru_maxrss * unit / 1e6), output.read()


def timed_inside(command: list[str]) -> Cost:
    """For a process that times its own job, and prints the seconds and the points."""
    whole, printed = process(command)
    seconds, points = printed.split()[-2:]
    return Cost(float(seconds), whole.megabytes, int(float(points)))


def python(job: str, window: Path, size: float = 0) -> Cost:
    return timed_inside([sys.executable, str(HERE / "jobs.py"), job, str(window), str(size)])


def spatstat(job: str, window: Path) -> Cost | None:
    if not shutil.which("Rscript"):
        return None
    return timed_inside(["Rscript", str(HERE / "peer.R"), str(window), *SPATSTAT[job]])


def count_features(path: Path) -> int:
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f'SELECT count(*) FROM "{path.stem}"').fetchone()[0]


def repeated(command: list[str], output: Path, environment: dict[str, str] | None = None) -> Cost:
    runs = []
    for _ in range(3):
        output.unlink(missing_ok=True)
        runs.append(process(command, environment)[0])
    seconds = statistics.median(run.seconds for run in runs)
    return Cost(seconds, max(run.megabytes for run in runs), count_features(output))


def file_to_file(window: Path, area: float) -> tuple[Cost, Cost | None]:
    output, distance = window.with_name("sites.gpkg"), round(spacing(area, 100_000))
    options = ["--n", "100000", "--min-distance", str(distance), "--seed", "1", "-o", str(output)]
    ours = repeated([*GEOPOINTS, "sample", str(window), *options], output)
    qgis = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    if qgis is None:
        return ours, None
    settings = {"INPUT": window, "POINTS_NUMBER": 100_000, "MIN_DISTANCE": distance, "SEED": 1}
    settings |= {
        "MAX_TRIES_PER_POINT": 200,
        "INCLUDE_POLYGON_ATTRIBUTES": "false",
        "OUTPUT": output,
    }
    command = [qgis, "run", "native:randompointsinpolygons", "--"]
    command += [f"{name}={value}" for name, value in settings.items()]
    system = {"QT_QPA_PLATFORM": "offscreen", "PATH": f"/usr/bin:{os.environ['PATH']}"}
    return ours, repeated(command, output, {**os.environ, **system})


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def compare(
    title: str, ours: Cost, name: str, peer: Cost | None, target: float, floor: str
) -> None:
    if peer is None:
        row(title, ours, f"{name} is absent", "", f"{target:g}×", floor)
        return
    print(f"{title}: {ours.points} points, and {name} {peer.points}", file=sys.stderr)
    ratio = peer.seconds / ours.seconds
    shown = f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.2g}×"
    row(
        title,
        ours,
        f"{name}: {peer}",
        shown + " (missed)" * (ratio < target),
        f"{target:.2f}×" if target < 1 else f"{target:g}×",
        floor,
    )


def peers(window: Path, area: float) -> None:
    header("job", "geopoints", "peer", "speed ratio", "target", "time over floor")
    costs: dict[str, Cost] = {}
    for job, (title, size, target, _) in JOBS.items():
        if target is None:
            continue
        ours = costs[job] = python(job, window, size)
        floor = ""
        if size >= 1e6:
            floor = f"{ours.seconds / python('floor', window, ours.points or 0).seconds:.1f}×"
        if job == "matern_ii":
            compare(title, ours, "our Matérn I", costs["matern_i"], target, floor)
        elif job == "uniform":
            compare(title, ours, "GeoPandas", python("geopandas", window, size), target, floor)
        else:
            compare(title, ours, "spatstat", spatstat(job, window), target, floor)
    ours, qgis = file_to_file(window, area)
    compare("100,000 spaced sites, file to file", ours, "QGIS", qgis, 4, "")


def scaling(window: Path, area: float) -> None:
    header("job", "1e6", "1e7", "time ratio", "ratio of added memory")
    idle = python("floor", window, 1).megabytes
    for job in ("matern_ii", "matern_cluster", "uniform"):
        small, large = (python(job, window, size) for size in (1e6, 1e7))
        memory = (large.megabytes - idle) / (small.megabytes - idle)
        row(job, small, large, f"{large.seconds / small.seconds:.1f}", f"{memory:.1f}")


def streaming(window: Path, area: float) -> None:
    header("Matérn II, whole process", "cost", "points", "file")
    for proposals, suffix in ((1e7, "parquet"), (1e8, "parquet"), (1e7, "gpkg")):
        output = window.with_name(f"large.{suffix}")
        kappa = proposals / area
        options = ["--kappa", str(kappa), "--r", str((math.pi * kappa) ** -0.5)]
        command = [*GEOPOINTS, "simulate", "matern-ii", str(window), *options, "--seed", "1"]
        cost, printed = process([*command, "-o", str(output)])
        size = f"{output.stat().st_size / 1e9:.2f} GB"
        title = f"{proposals:,.0f} proposals to .{suffix}"
        row(title, cost, printed.split()[1], size)
        output.unlink()


def dask(window: Path, area: float) -> None:
    header("Matérn II on two Dask workers", "time", "partitions", "files")
    folder = window.with_name("partitions")
    cost = timed_inside(
        [sys.executable, str(HERE / "jobs.py"), "dask", str(window), "1e8", str(folder)]
    )
    size = sum(file.stat().st_size for file in folder.iterdir())
    row(
        "100,000,000 proposals, `to_parquet`",
        f"{cost.seconds:.3g} s",
        cost.points,
        f"{size / 1e9:.2f} GB",
    )


def default_window() -> Path:
    """North Carolina, which R's sf package ships, or else the sample forest."""
    if shutil.which("Rscript"):
        ask = ["Rscript", "-e", 'cat(system.file("shape/nc.shp", package = "sf"))']
        if found := subprocess.run(ask, capture_output=True, text=True).stdout.strip():
            return Path(found)
    return HERE.parent / "sample_data/forest.gpkg"


def main() -> None:
    parts = {part.__name__: part for part in (peers, scaling, streaming, dask)}
    parser = argparse.ArgumentParser(description="Time geopoints against its peers.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    parser.add_argument(
        "--window",
        type=Path,
        metavar="FILE",
        help="polygons in a CRS in metres (default: the nc.shp of R's sf, or the sample forest)",
    )
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        raise SystemExit(f"Unknown part {unknown.pop()}. Choose from {', '.join(parts)}.")
    source = given.window or default_window()
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own: a child's peak memory starts from its parent's size.
        window = Path(folder) / "outline.gpkg"
        command = [sys.executable, str(HERE / "jobs.py"), "outline", str(source), str(window)]
        area = json.loads(process(command)[1])
        print(f"{source.name}, {area / 1e6:,.0f} km²; {os.cpu_count()} cores, {platform.machine()}")
        for name in given.parts or parts:
            parts[name](window, area)


if __name__ == "__main__":
    main()
