"""Another Python as a running program: started clear of QGIS's settings, and read line by line."""

from __future__ import annotations

import os
import queue
import re
import subprocess  # nosec B404
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, Iterator, Mapping

from qgis.core import QgsProcessingException

# These point at QGIS's own Python and libraries. PYTHONUSERBASE is the user's.
_QGIS_VARIABLES = re.compile(
    r"PYTHON(?!USERBASE)|__PYVENV|PROJ_|GDAL_|OGR_|CPL_|GEOTIFF_|QT_|MPLBACKEND|DYLD_"
    r"|LD_LIBRARY_PATH",
    re.IGNORECASE,
)
_POLL_SECONDS = 0.05
_SECONDS_TO_UNWIND = 3


def stop_if_cancelled(feedback: Any) -> None:
    if feedback.isCanceled():
        raise QgsProcessingException("Cancelled.")


def clean_environment(inherited: Mapping[str, str], python: Path) -> dict[str, str]:
    environment = {key: text for key, text in inherited.items() if not _QGIS_VARIABLES.match(key)}
    # A conda environment on Windows finds its libraries through PATH, where QGIS has put its own.
    own = [folder for folder in (python.parent, python.parent / "Library/bin") if folder.is_dir()]
    environment["PATH"] = os.pathsep.join([*map(str, own), inherited.get("PATH", os.defpath)])
    return environment


class Program:
    """Raises OSError if the Python cannot be started."""

    def __init__(self, python: Path, arguments: list[str], **variables: str) -> None:
        # No shell is involved, and the Python is one that the user chose or that came with QGIS.
        self._process = subprocess.Popen(  # nosec B603
            [str(python), "-X", "utf8", "-u", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=str(python.parent),  # Windows cannot remove the folder that a program is in.
            env={**clean_environment(os.environ, python), **variables},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._output: queue.Queue[bytes | None] = queue.Queue()
        # Windows cannot poll a pipe, so a thread waits on it.
        threading.Thread(target=self._collect, daemon=True).start()

    def _collect(self) -> None:
        if self._process.stdout is not None:
            with self._process.stdout as pipe:
                for line in pipe:
                    self._output.put(line)
        self._output.put(None)

    @property
    def status(self) -> int | None:
        """None while it runs."""
        return self._process.poll()

    def send(self, line: str) -> None:
        # If the program has died, reading its lines will tell.
        with suppress(OSError):
            if self._process.stdin is not None:
                self._process.stdin.write(f"{line}\n".encode())
                self._process.stdin.flush()

    def lines(self, feedback: Any) -> Iterator[str]:
        """What it prints from here on, until it ends or the user cancels."""
        while True:
            stop_if_cancelled(feedback)
            try:
                line = self._output.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if line is None:
                self._process.wait()
                return
            if line.strip():
                yield line.decode("utf-8", "replace").rstrip()

    def end(self) -> None:
        with suppress(OSError):
            if self._process.stdin is not None:
                self._process.stdin.close()
        self._process.terminate()
        try:
            self._process.wait(_SECONDS_TO_UNWIND)
        except subprocess.TimeoutExpired:  # Python handles no signal inside a long C call.
            self._process.kill()
            self._process.wait()


def printed_by(python: Path, script: str, feedback: Any, *arguments: str) -> tuple[bool, str]:
    """Whether a short script succeeds, and the last line that it prints."""
    try:
        program = Program(python, ["-c", script, *arguments])
    except OSError as error:
        return False, str(error.strerror)
    try:
        lines = ["", *program.lines(feedback)]
    finally:
        program.end()
    return program.status == 0, lines[-1]
