"""The private environment: the folder `geopoints` in the QGIS profile.

pip puts the libraries in a folder of their own, which the worker uses in place of its Python's
packages. That is no virtual environment, since the Python in QGIS for macOS cannot make one that
starts. A small file says which folder is complete, and is written last, so that a set-up that fails
leaves the earlier environment working.

geopoints itself is unpacked from the plugin's wheel into another folder, at first use. So a new
ZIP upgrades the environment with no download, unless it needs other libraries.
"""

from __future__ import annotations

import hashlib
import json
import re
import secrets
import shutil
import zipfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException
from qgis.PyQt.QtCore import QLockFile

from .description import FOLDER, Catalogue
from .program import Program, printed_by, stop_if_cancelled
from .pythons import Python

#: The start of a script whose arguments are folders that replace its Python's packages. The empty
#: entry of the path is the working folder, where any file could shadow a package. Some
#: packages, such as Debian's mpl_toolkits, are loaded as Python starts, and must be forgotten.
USE_FOLDERS = """import sys
own = sys.argv[1:]
sys.path[:] = own + [each for each in sys.path if each and not (own and "-packages" in each)]
for name, module in list(sys.modules.items()):
    if own and "-packages" in str(getattr(module, "__path__", "")):
        del sys.modules[name]"""
# Importing everything proves that the libraries load, and compiles them for a quick first run.
_TRY_OUT = f"""{USE_FOLDERS}
import geopoints, matplotlib.figure, rasterio
[getattr(geopoints, name) for name in geopoints.__all__]"""
_STATE = "environment.json"
_PIP_OPTIONS = (
    *("--only-binary=:all:", "--no-compile", "--no-user", "--no-input", "--no-cache-dir"),
    *("--no-warn-conflicts", "--disable-pip-version-check", "--progress-bar=off", "--retries=2"),
)
#: What pip prints, and what that means. The first that fits is the cause.
_CAUSES = {
    "No space left|not enough space|quota exceeded": "The disk is full. Make room for 1 GB.",
    "SSLError|CERTIFICATE_VERIFY|ssl module": (
        "The connection to the package index could not be verified. Behind a company's proxy, ask "
        "for its certificate, and name that file in the variable PIP_CERT."
    ),
    "Retrying|ConnectionError|ProxyError|timed out|IncompleteRead": (
        "There is no network, or the package index cannot be reached. Connect and try again. "
        "Behind a proxy, give its address in the variable HTTPS_PROXY."
    ),
    "No matching distribution|ResolutionImpossible": (
        "A library is not offered for this Python. Name another under Advanced Parameters."
    ),
}
#: About so many packages come with those that geopoints names. It only sets the pace of progress.
_PACKAGES = 36


class NotReadyError(Exception):
    """Its text says why the environment cannot be used."""


def home() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "geopoints")


def current(catalogue: Catalogue) -> tuple[Path, tuple[str, ...]]:
    """The environment's Python, and its folders of packages."""
    try:
        state = json.loads((home() / _STATE).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        raise NotReadyError("geopoints is not set up yet.") from None
    python, libraries = Path(state["python"]), home() / state["libraries"]
    if state["requirements"] != catalogue.requirements:
        raise NotReadyError("This release of geopoints needs other libraries than the last.")
    if not python.is_file() or not libraries.is_dir():
        raise NotReadyError(f"geopoints was set up with {python}, and part of that is gone.")
    try:
        return python, (str(_unpacked()), str(libraries))
    except OSError as error:
        raise NotReadyError(f"geopoints cannot be unpacked in {home()}: {error}.") from None


@lru_cache(maxsize=1)
def _wheel() -> tuple[Path, str]:
    """The plugin's wheel, and the name of the folder for its content."""
    (wheel,) = FOLDER.glob("*.whl")
    return wheel, f"code-{hashlib.sha256(wheel.read_bytes()).hexdigest()[:12]}"


def _unpacked() -> Path:
    wheel, name = _wheel()
    folder, partial = home() / name, home() / f"partial-{secrets.token_hex(4)}"
    if not folder.is_dir():
        try:
            with zipfile.ZipFile(wheel) as archive:
                archive.extractall(partial)
            partial.rename(folder)
        except OSError:
            if not folder.is_dir():  # Or else another run has just unpacked it.
                raise
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        _remove("code-*", but=folder)
    return folder


def _remove(pattern: str, but: Path) -> None:
    for folder in home().glob(pattern):
        if folder != but:
            shutil.rmtree(folder, ignore_errors=True)


def make(catalogue: Catalogue, python: Python, feedback: Any) -> None:
    """Make the environment, or replace it. If this raises, all is as it was before."""
    lock = QLockFile(f"{home()}.lock")
    lock.setStaleLockTime(0)  # It is stale only once its process has ended.
    if not lock.tryLock(0) and lock.error() == QLockFile.LockError.LockFailedError:
        raise QgsProcessingException("geopoints is being set up already. Wait for that to end.")
    is_first = not (home() / _STATE).exists()
    folder = home() / f"libraries-{secrets.token_hex(4)}"
    try:
        _fill(folder, catalogue, python, feedback)
    except BaseException as error:
        shutil.rmtree(home() if is_first else folder, ignore_errors=True)
        if isinstance(error, OSError):
            raise QgsProcessingException(f"The set-up failed: {error}") from None
        raise
    else:
        _remove("libraries-*", but=folder)
    finally:
        lock.unlock()


def _fill(folder: Path, catalogue: Catalogue, python: Python, feedback: Any) -> None:
    scratch = folder / "scratch"
    scratch.mkdir(parents=True)
    _download(catalogue.requirements, python, folder, scratch, feedback)
    feedback.setProgressText("Trying the libraries out")
    works, cause = printed_by(python.path, _TRY_OUT, feedback, str(_unpacked()), str(folder))
    if not works:
        raise QgsProcessingException(
            f"The libraries do not load in {python.path} ({cause}). Install Python from "
            "python.org, and give its path under Advanced Parameters."
        )
    stop_if_cancelled(feedback)
    state = {"python": str(python.path), "libraries": folder.name}
    text = json.dumps({**state, "requirements": catalogue.requirements})
    (scratch / _STATE).write_text(text, encoding="utf-8")
    (scratch / _STATE).replace(home() / _STATE)
    with suppress(OSError):
        shutil.rmtree(scratch)


def _download(
    requirements: list[str], python: Python, folder: Path, scratch: Path, feedback: Any
) -> None:
    feedback.setProgressText("Downloading the libraries")
    arguments = [python.pip, "install", *_PIP_OPTIONS, "--target", str(folder), *requirements]
    # pip's temporary files go where a cancelled set-up removes them.
    temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))
    pip = Program(python.path, arguments, PIP_REQUIRE_VIRTUALENV="no", **temporary)
    lines, found = [], 0
    try:
        for line in pip.lines(feedback):
            lines.append(line)
            feedback.pushConsoleInfo(line)
            found += line.startswith(("Collecting", "Processing"))
            is_unpacking = line.startswith(("Installing", "Successfully"))
            feedback.setProgress(70 if is_unpacking else 60 * min(found / _PACKAGES, 1))
    finally:
        pip.end()
    if pip.status != 0:
        printed = "\n".join(lines)
        causes = (cause for sign, cause in _CAUSES.items() if re.search(sign, printed))
        last = lines[-1] if lines else "pip gave no reason."
        raise QgsProcessingException(f"The libraries were not installed. {next(causes, last)}")
    feedback.setProgress(80)
