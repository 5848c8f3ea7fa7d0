"""Running geopoints' commands in a worker: another Python that stays alive between runs.

A Python takes over a second to import the libraries, which is longer than most runs. So a worker
that has finished a run waits for the next. Runs at the same time each get their own, and a worker
whose run is cancelled or crashes is ended. `geopoints._qgis.worker` is the other side of the pipes.
"""

from __future__ import annotations

import json
import os
import re
import secrets
import threading
from typing import Any

from qgis.core import QgsProcessingException

from .environment import USE_FOLDERS
from .interpreter import REMEDY, Interpreter
from .program import Program, clean_environment

# NumPy shows at once whether the libraries suit this Python. The version comes before the worker,
# which another release may lack.
_START = f"""{USE_FOLDERS}
import numpy, geopoints
print("geopoints, version", geopoints.__version__)
from geopoints._qgis.worker import serve
serve()"""
_PROGRESS = re.compile(r"progress: (\d+)%")
#: Long enough to look at a result and try again. A waiting worker holds about 200 MB.
IDLE_SECONDS = 600.0


class _Worker(Program):
    def __init__(self, interpreter: Interpreter) -> None:
        self._started_with = self._settings(interpreter)
        try:
            super().__init__(interpreter.python, ["-c", _START, *interpreter.folders])
        except OSError as error:
            raise QgsProcessingException(
                f"{interpreter.python} cannot be started ({error.strerror}). {REMEDY}"
            ) from None

    @staticmethod
    def _settings(interpreter: Interpreter) -> tuple[Interpreter, dict[str, str]]:
        return interpreter, clean_environment(os.environ, interpreter.python)

    def suits(self, interpreter: Interpreter) -> bool:
        return self.status is None and self._started_with == self._settings(interpreter)

    def require_version(self, wanted: str, feedback: Any) -> None:
        python, cause = self._started_with[0].python, ""
        for line in self.lines(feedback):
            found = re.fullmatch(r"geopoints, version (\S+)", line)
            if found and found[1] == wanted:
                return
            if found:
                raise QgsProcessingException(
                    f"This plugin is for geopoints {wanted}, but {python} has {found[1]}. {REMEDY}"
                )
            cause = f" ({line})"
        raise QgsProcessingException(f"{python} cannot run geopoints{cause}. {REMEDY}")


class _Waiting:
    """The place for the one worker that waits for a run."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: tuple[_Worker, threading.Timer] | None = None

    def take(self) -> _Worker | None:
        with self._lock:
            held, self._held = self._held, None
        if held is None:
            return None
        held[1].cancel()
        return held[0]

    def keep(self, worker: _Worker) -> None:
        with self._lock:
            if self._held is None:
                self._held = worker, threading.Timer(IDLE_SECONDS, self.dismiss)
                self._held[1].daemon = True
                self._held[1].start()
                return
        worker.end()

    def dismiss(self) -> None:
        worker = self.take()
        if worker is not None:
            worker.end()


waiting = _Waiting()


def run_command(
    interpreter: Interpreter, version: str, request: dict[str, Any], feedback: Any, progress: Any
) -> str:
    """Run a command, put its warnings in the log, and return its standard output.

    `request` has the command's `arguments`, its working `folder` and the dialog's `wording`.
    """
    worker, reply = waiting.take(), None
    try:
        if worker is not None and not worker.suits(interpreter):
            worker.end()
            worker = None
        if worker is None:
            worker = _Worker(interpreter)
            worker.require_version(version, feedback)
        reply, other = _exchange(worker, request, feedback, progress)
    finally:
        if worker is not None:
            (_Worker.end if reply is None else waiting.keep)(worker)
    status = worker.status if reply is None else reply["status"]
    text = "\n".join(other)
    error = re.search(r"^Error: (.*)", text, re.MULTILINE | re.DOTALL)
    if status != 0 and error:
        raise QgsProcessingException(error[1])
    if text:
        feedback.pushConsoleInfo(text)
    if reply is None or status != 0:
        cause = other[-1] if other else "It gave no reason, and may have run out of memory."
        raise QgsProcessingException(f"geopoints stopped with status {status}. {cause}")
    return str(reply["printed"])


def _exchange(
    worker: _Worker, request: dict[str, Any], feedback: Any, progress: Any
) -> tuple[dict[str, Any] | None, list[str]]:
    """The reply, or None if the worker died, and the lines that are no progress or warning."""
    # Messages quote the user's data, so no fixed text could mark the reply.
    mark = secrets.token_hex(16)
    other: list[str] = []
    worker.send(json.dumps({**request, "mark": mark}))
    for line in worker.lines(feedback):
        percent = _PROGRESS.fullmatch(line)
        if line.startswith(mark):
            return json.loads(line[len(mark) :]), other
        if percent:
            progress.setProgress(int(percent[1]))
        elif line.startswith("Warning: "):
            feedback.pushWarning(line[len("Warning: ") :])
        else:
            other.append(line)
    return None, other
