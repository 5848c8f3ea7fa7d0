"""Run geopoints beside its peers and floors, and print the ratios as Markdown tables.

Each row goes to standard error as it is done, and the tables go to standard output at the end. It
needs Linux or macOS. The method is in docs/performance.md.
"""

from __future__ import annotations

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import HERE, AbsentError, Bench, FailedError
from rows import MODES, TABLES, Row, Table

FAILED = "**failed**"


def line(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def result(bench: Bench, row: Row, of_speeds: bool) -> str:
    """A row of a table. A job that fails, or a peer that is absent, spoils only its own row."""
    target = "" if row.target is None else f"{row.target:g}×"
    try:
        ours, other = bench.costs(row.ours, row.other)
        if row.memory:
            ratio = (ours.megabytes - ours.idle) / max(other.megabytes - other.idle, 1)
        else:
            ratio = other.seconds / ours.seconds if of_speeds else ours.seconds / other.seconds
    except AbsentError as absent:
        return line(row.title, absent.ours or "", f"{absent} is absent", "", target)
    except (FailedError, ArithmeticError, LookupError, OSError, ValueError) as error:
        print(error, file=sys.stderr)
        return line(row.title, "", row.other_name, FAILED, target)
    if ours.points and other.points and ours.points != other.points and of_speeds:
        print(f"{ours.points:,} points, and {row.other_name} {other.points:,}:", file=sys.stderr)
    shown = f"{ratio:.0f}×" if ratio >= 100 else f"{ratio:.3g}×"
    if row.target is not None and (ratio < row.target if of_speeds else ratio > row.target):
        shown = f"**{shown} (missed)**"
    return line(row.title, ours, f"{row.other_name}: {other}", shown, target)


def markdown(bench: Bench, table: Table, rows: list[Row]) -> str:
    names = ("peer", "speed ratio", "at least") if table.of_speeds else ("over", "ratio", "at most")
    lines = [f"## {table.title}\n", line("job", "geopoints", *names), line(*["---"] * 5)]
    for row in rows:
        lines.append(result(bench, row, table.of_speeds))
        print(lines[-1], file=sys.stderr, flush=True)
    return "\n".join(lines)


def default_window() -> Path:
    """North Carolina, which R's sf package ships, or else the sample forest."""
    if shutil.which("Rscript"):
        ask = ["Rscript", "-e", 'cat(system.file("shape/nc.shp", package = "sf"))']
        if found := subprocess.run(ask, capture_output=True, text=True).stdout.strip():
            return Path(found)
    return HERE.parent / "sample_data/forest.gpkg"


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add, mode = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("words", nargs="*", metavar="WORD", help="run the rows whose title has one of these")
    mode("--quick", dest="mode", action="store_const", const="quick", help="about two minutes")
    mode("--large", dest="mode", action="store_const", const="large", help="add the largest jobs")
    add("--window", type=Path, metavar="PATH", help="polygons (default: nc.shp of R's sf)")
    add("--coast", type=Path, metavar="PATH", help="a detailed coastline (default: synthetic)")
    add("--scale", type=float, default=1, help="multiply the sizes, to check that the rows run")
    parser.set_defaults(mode="full")
    return parser.parse_args()


def main() -> None:
    given, start = arguments(), time.perf_counter()

    def wanted(row: Row) -> bool:
        named = not given.words or any(word.lower() in row.title.lower() for word in given.words)
        return named and MODES.index(row.mode) <= MODES.index(given.mode)

    chosen = [(table, rows) for table in TABLES if (rows := list(filter(wanted, table.rows)))]
    if not chosen:
        raise SystemExit("No row of this mode has such a title. The rows are in rows.py.")
    window = given.window or default_window()
    sources = [path.resolve() for path in (window, given.coast) if path]
    seconds, rounds = (0.7, 1) if given.mode == "quick" else (1.5, 3)
    seconds *= min(given.scale, 1)
    with tempfile.TemporaryDirectory() as folder:
        try:
            bench = Bench(Path(folder), sources, seconds, given.scale, rounds)
        except FailedError as error:
            raise SystemExit(f"The inputs could not be made. {error}") from None
        tables = [markdown(bench, table, rows) for table, rows in chosen]
    scaled = "" if given.scale == 1 else f" Sizes × {given.scale:g}, so the targets do not apply."
    print(
        f"Window: {window.name}, {bench.area / 1e6:,.0f} km². "
        f"Coastline: {given.coast.name if given.coast else 'synthetic'}. {os.cpu_count()} cores, "
        f"{platform.machine()}. It took {(time.perf_counter() - start) / 60:.1f} minutes.{scaled}",
        *tables,
        sep="\n\n",
    )
    sys.exit(1 if any(FAILED in table for table in tables) else 0)


if __name__ == "__main__":
    main()
