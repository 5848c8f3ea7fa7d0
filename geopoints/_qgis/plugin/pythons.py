"""Finding a Python that can hold geopoints: QGIS's own if it will do, or else the user's."""

from __future__ import annotations

import json
import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Iterator

from qgis.core import QgsProcessingException

from .program import printed_by

# A Python without pip may still have the wheel from which `ensurepip` would install it, and pip
# runs from inside that wheel. Even Python 2 must be able to run this.
_DESCRIBE = """
import glob, json, os, sys, sysconfig
sys.path[:] = [folder for folder in sys.path if folder]
places = [sysconfig.get_config_var("WHEEL_PKG_DIR")]
places.append(os.path.join(os.path.dirname(os.__file__), "ensurepip", "_bundled"))
wheels = [each for place in places if place for each in glob.glob(os.path.join(place, "pip-*.whl"))]
try:
    import pip
    found = os.path.dirname(pip.__file__)
except ImportError:
    found = os.path.join(wheels[0], "pip") if wheels else ""
print(json.dumps([sys.version_info[:2], found]))"""
_GET_ONE = (
    "Install Python from python.org, and run the set-up again. If it is not found then, give its "
    "path under Advanced Parameters."
)


@dataclass(frozen=True)
class Python:
    path: Path
    version: str
    #: The folder that runs pip when it is given as the script.
    pip: str


def candidates(system: str, executable: Path, prefix: Path) -> Iterator[Path]:
    """Where installers put a Python, best first.

    `executable` and `prefix` are those of QGIS's Python. On Windows and macOS the executable is
    QGIS itself, and trying it would open another window.
    """
    versioned = "python{}.{}".format(*sys.version_info)
    if system == "win32":
        yield prefix / "python.exe"  # OSGeo4W, the standalone installer and conda.
        for variable, below in (("LOCALAPPDATA", "Programs/Python"), ("PROGRAMFILES", "")):
            if os.environ.get(variable):
                yield from _newest_first(Path(os.environ[variable], below), "Python3*/python.exe")
    elif system == "darwin":
        # qgis_process is an application inside QGIS's. The plain name is a script that sets
        # PYTHONHOME, without which the newer bundles' interpreter does not start.
        for folder in (each for each in executable.parents if each.name == "MacOS"):
            yield from (folder / "python", folder / "bin/python3")
        yield prefix / "bin" / versioned
        yield from _newest_first(Path("/Library/Frameworks/Python.framework"), "V*/3*/bin/python3")
        yield from (Path("/opt/homebrew/bin/python3"), Path("/usr/local/bin/python3"))
        return  # The python3 on the PATH may be Apple's, which asks to install its developer tools.
    else:
        yield from (prefix / "bin" / versioned, prefix / "bin/python3")
    on_path = shutil.which("python" if system == "win32" else "python3")
    if on_path and "WindowsApps" not in on_path:  # That one opens the Microsoft Store.
        yield Path(on_path)


def _newest_first(folder: Path, pattern: str) -> list[Path]:
    return sorted(folder.glob(pattern), key=lambda path: (len(str(path)), path), reverse=True)


def find_python(oldest: str, chosen: str, feedback: Any) -> Python:
    """The first that is new enough and has pip. If the user has `chosen` one, only that one."""
    usual = candidates(sys.platform, Path(sys.executable), Path(sys.prefix))
    paths = (
        [Path(chosen).expanduser().absolute()]
        if chosen
        else [path for path in usual if path.is_file()]
    )
    faults = []
    for path in dict.fromkeys(paths):
        works, answer = printed_by(path, _DESCRIBE, feedback)
        if not works or not answer.startswith("[["):
            faults.append(f"{path} does not run as a Python ({answer}).")
            continue
        numbers, pip = json.loads(answer)
        version = ".".join(map(str, numbers))
        if numbers < [int(number) for number in oldest.split(".")]:
            faults.append(f"{path} is Python {version}, which is too old.")
        elif not pip:
            faults.append(f"{path} has no pip. On Linux, install the package python3-pip.")
        else:
            return Python(path, version, pip)
    found = " ".join(faults) or "None was found."
    raise QgsProcessingException(
        f"geopoints needs Python {oldest} or later, with pip. {found} {_GET_ONE}"
    )
