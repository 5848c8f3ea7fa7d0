"""Running one side of a row in a process of its own, and taking its time and memory.

Nothing here imports a large library, since a child's peak memory starts from its parent's size.
"""

from __future__ import annotations

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from rows import Processing, Python, Side, Sites, Spatstat, Start, spacing

HERE = Path(__file__).resolve().parent
GEOPOINTS = [sys.executable, "-m", "geopoints"]
NATIVE = "native:randompointsinpolygons"
# QGIS takes its Python from PATH, and must not find the one that runs the benchmark.
SYSTEM_PATH = "/usr/bin:/bin"
_SMALLEST = 30
_SLOW = 12  # Seconds.


class AbsentError(Exception):
    """A peer is not installed."""

    #: What our own side cost, if that could run.
    ours: Cost | None = None


class FailedError(Exception):
    """A process ended with an error."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    points: int | None = None
    #: The process's memory before the job.
    idle: float = 0.0

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:,.0f} MB"


def program(*names: str, path: str | None = None) -> str:
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    raise AbsentError(names[-1])


class Bench:
    """A folder with the inputs."""

    def __init__(
        self, folder: Path, sources: list[Path], seconds: float, scale: float, rounds: int
    ) -> None:
        self._folder, self._seconds, self._scale = folder, seconds, scale
        self._window = folder / "window.gpkg"
        self._rounds = rounds
        self._costs: dict[tuple[Side, Side], tuple[Cost, Cost]] = {}
        self.area = float(self._process([sys.executable, HERE / "inputs.py", folder, *sources])[1])

    def costs(self, ours: Side, other: Side) -> tuple[Cost, Cost]:
        """Both sides, from the round with the median ratio.

        A shared machine's speed drifts by more than many a target's margin, so the sides take
        turns. R's simulators and the largest jobs are too slow for that.
        """
        if (ours, other) not in self._costs:
            rounds: list[tuple[Cost, Cost]] = []
            while len(rounds) < self._rounds:
                first = self.cost(ours)
                try:
                    rounds.append((first, self.cost(other, first.points)))
                except AbsentError as absent:
                    absent.ours = first
                    raise
                if isinstance(other, Spatstat) or max(c.seconds for c in rounds[0]) > _SLOW:
                    break
            rounds.sort(key=lambda pair: pair[0].seconds / pair[1].seconds)
            self._costs[ours, other] = rounds[len(rounds) // 2]
        return self._costs[ours, other]

    def cost(self, side: Side, points: int | None = None) -> Cost:
        """`points` is the size for a side that has none."""
        if side.size is None:
            size = points or 0
        else:
            size = round(max(side.size * self._scale, min(side.size, _SMALLEST)))
        return self._run(side, size)

    def _run(self, side: Side, size: int) -> Cost:
        match side:
            case Python(job, _, window):
                arguments = [job, f"{window}.gpkg", size, self._seconds]
                return self._timed_inside([sys.executable, HERE / "jobs.py", *arguments])
            case Spatstat(_, before, code):
                arguments = [self._window, size, self._seconds, before, code]
                return self._timed_inside([program("Rscript"), HERE / "peer.R", *arguments])
            case Sites(_, in_qgis):
                return self._sites(size, in_qgis)
            case Processing(_, output, native, runs):
                return self._processing(size, output, native, runs)
            case Start():
                return self._process([sys.executable, "-c", "import geopandas"])[0]

    def _sites(self, count: int, in_qgis: bool) -> Cost:
        output, distance = self._new_file("sites.gpkg"), round(spacing(self.area, count))
        if in_qgis:
            settings = self._native(count, output) | {"MIN_DISTANCE": distance}
            pairs = [f"{name}={value}" for name, value in settings.items()]
            cost, _ = self._process([self._qgis_process(), "run", NATIVE, "--", *pairs], self._qgis)
        else:
            options = ["--n", count, "--min-distance", distance, "--seed", 1, "-o", output]
            cost, _ = self._process([*GEOPOINTS, "sample", self._window, *options])
        with closing(sqlite3.connect(output)) as file:
            return replace(cost, points=file.execute("SELECT count(*) FROM sites").fetchone()[0])

    def _processing(self, count: int, output: str, native: bool, runs: int) -> Cost:
        self._qgis_process()
        output = output if output == "TEMPORARY_OUTPUT" else self._new_file(output)
        ours = {"INPUT": str(self._window), "N": count, "SEED": 1, "OUTPUT": output}
        name, settings = (
            (NATIVE, self._native(count, output)) if native else ("geopoints:uniform", ours)
        )
        script = [program("python3", path=SYSTEM_PATH), HERE / "qgis_job.py"]
        return self._timed_inside([*script, name, json.dumps(settings), runs], self._qgis)

    def _native(self, count: int, output: str) -> dict[str, object]:
        return {
            "INPUT": str(self._window),
            "POINTS_NUMBER": count,
            "SEED": 1,
            "MAX_TRIES_PER_POINT": 200,
            "INCLUDE_POLYGON_ATTRIBUTES": False,
            "OUTPUT": output,
        }

    @staticmethod
    def _qgis_process() -> str:
        return program("qgis_process.bin", "qgis_process")

    @cached_property
    def _qgis(self) -> dict[str, str]:
        """The environment of a QGIS that has a new profile, with the plugin in it."""
        profile = self._folder / "profiles" / "default"
        self._process([*GEOPOINTS, "qgis", "install", "--profile-dir", profile])
        homes = dict.fromkeys(["HOME", "TMPDIR", "QGIS_CUSTOM_CONFIG_PATH"], str(self._folder))
        return {"PATH": SYSTEM_PATH, "LANG": "C.UTF-8", "QT_QPA_PLATFORM": "offscreen", **homes}

    def _new_file(self, name: str) -> str:
        for old in self._folder.glob(f"{name}*"):
            old.unlink()
        return str(self._folder / name)

    def _timed_inside(self, command: Sequence[object], env: dict[str, str] | None = None) -> Cost:
        """For a process that times its own job, and prints the result as its last line."""
        whole, printed = self._process(command, env)
        return replace(whole, **json.loads(printed.splitlines()[-1]))

    def _process(
        self, command: Sequence[object], env: dict[str, str] | None = None
    ) -> tuple[Cost, str]:
        """The wall time and peak memory of a whole process, and what it printed."""
        shutil.rmtree(self._folder / "output", ignore_errors=True)  # Left by a job that failed.
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            words, start = list(map(str, command)), time.perf_counter()
            child = subprocess.Popen(words, stdout=output, stderr=errors, env=env, cwd=self._folder)
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - start
            child.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            errors.seek(0)
            if child.returncode:
                raise FailedError(f"{words} ended with {child.returncode}:\n{errors.read()}")
            unit = 1 if sys.platform == "darwin" else 1024
            return Cost(seconds, usage.ru_maxrss * unit / 1e6), output.read()
