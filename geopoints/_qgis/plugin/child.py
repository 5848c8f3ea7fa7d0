"""Running the geopoints command line in its own Python, with progress and cancelling."""

from __future__ import annotations

import json
import os
import re
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any, Callable, Mapping

from qgis.core import QgsProcessingException, QgsSettings

from .description import Catalogue

SETTING = "GEOPOINTS_PYTHON"
SETTING_LABEL = "Python interpreter that has geopoints"

_REMEDY = (
    "In a terminal, in the Python environment that has geopoints, run “geopoints qgis install” "
    "and restart QGIS. Or choose that environment's Python in Settings > Options > Processing > "
    f"Providers > geopoints > {SETTING_LABEL}."
)
if Path("/.flatpak-info").exists():
    _REMEDY += (
        " This QGIS is a Flatpak, which cannot run the system's Python: use a self-contained one, "
        "such as a conda environment in your home folder."
    )
# These point at QGIS's own Python and libraries. PYTHONUSERBASE is the user's.
_QGIS_VARIABLES = re.compile(
    r"PYTHON(?!USERBASE)|__PYVENV|PROJ_|GDAL_|OGR_|CPL_|GEOTIFF_|QT_|MPLBACKEND|DYLD_"
    r"|LD_LIBRARY_PATH",
    re.IGNORECASE,
)
_PROGRESS = re.compile(r"progress: (\d+)%")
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


class Child:
    """The interpreter of the Processing setting, checked to have the plugin's own release."""

    def __init__(self, catalogue: Catalogue, folder: Path, feedback: Any) -> None:
        self._folder, self._feedback = folder, feedback
        chosen = QgsSettings().value(f"Processing/Configuration/{SETTING}", "", type=str)
        name = chosen.strip().strip('"') or catalogue.python
        if not name:
            raise QgsProcessingException(f"No Python is set to run geopoints with. {_REMEDY}")
        # Not resolved: a virtual environment's Python is a link to one without its packages.
        self._python = Path(name).expanduser().absolute()
        if not self._python.is_file():
            raise QgsProcessingException(f"There is no Python at {name}. {_REMEDY}")
        self._require_version(catalogue.version)

    def _require_version(self, wanted: str) -> None:
        complaints: list[str] = []
        _, output = self._call(["geopoints", "--version"], complaints.append)
        found = re.search(r"geopoints, version (\S+)", output)
        if found is None:
            cause = f" ({complaints[-1]})" if complaints else ""
            raise QgsProcessingException(f"{self._python} cannot run geopoints{cause}. {_REMEDY}")
        if found[1] != wanted:
            raise QgsProcessingException(
                f"This plugin is for geopoints {wanted}, but {self._python} has {found[1]}. "
                f"{_REMEDY}"
            )

    def run(self, arguments: list[str], labels: dict[str, Any], progress: Any) -> str:
        """Run a command, put its warnings in the log, and return its standard output.

        The child words its messages with `labels`, those of the dialog.
        """
        table = self._folder / "labels.json"
        table.write_text(json.dumps(labels), encoding="ascii")
        other: list[str] = []

        def on_line(line: str) -> None:
            percent = _PROGRESS.fullmatch(line)
            if percent:
                progress.setProgress(int(percent[1]))
            elif line.startswith("Warning: "):
                self._feedback.pushWarning(line[len("Warning: ") :])
            else:
                other.append(line)

        status, output = self._call(["geopoints._qgis", str(table), *arguments], on_line)
        text = "\n".join(other)
        error = re.search(r"^Error: (.*)", text, re.MULTILINE | re.DOTALL)
        if status != 0 and error:
            raise QgsProcessingException(error[1])
        if text:
            self._feedback.pushConsoleInfo(text)
        if status != 0:
            cause = other[-1] if other else "It gave no reason, and may have run out of memory."
            raise QgsProcessingException(f"geopoints stopped with status {status}. {cause}")
        return output

    def _call(self, arguments: list[str], on_line: Callable[[str], None]) -> tuple[int, str]:
        # Files, unlike pipes, can be polled on every system and never fill up.
        out, err = self._folder / "stdout.txt", self._folder / "stderr.txt"
        with out.open("wb") as stdout, err.open("wb") as stderr, err.open("rb") as news:
            process = self._start(arguments, stdout, stderr)
            try:
                unfinished, has_ended = b"", False
                while not has_ended:
                    stop_if_cancelled(self._feedback)
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_POLL_SECONDS)
                    has_ended = process.returncode is not None
                    received = unfinished + news.read() + (b"\n" if has_ended else b"")
                    *lines, unfinished = received.split(b"\n")
                    for line in filter(bytes.strip, lines):
                        on_line(line.decode("utf-8", "replace").rstrip())
            finally:
                _end(process)
        return process.returncode, out.read_text(encoding="utf-8", errors="replace")

    def _start(self, arguments: list[str], stdout: Any, stderr: Any) -> subprocess.Popen[bytes]:
        try:
            return subprocess.Popen(
                [str(self._python), "-X", "utf8", "-m", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                # In our own folder nothing can shadow the package. Python's -I would do that
                # too, but would hide a package installed with `pip install --user`.
                cwd=str(self._folder),
                env=clean_environment(os.environ, self._python),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise QgsProcessingException(
                f"{self._python} cannot be started ({error.strerror}). {_REMEDY}"
            ) from None


def _end(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is None:
        process.terminate()
        try:
            process.wait(_SECONDS_TO_UNWIND)
        except subprocess.TimeoutExpired:  # Python handles no signal inside a long C call.
            process.kill()
            process.wait()
