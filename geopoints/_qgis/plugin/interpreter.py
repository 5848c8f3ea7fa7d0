"""Which Python runs geopoints: the one in the settings, or the profile's private environment."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsProcessingException, QgsSettings

from . import environment
from .description import Catalogue

SETTING = "GEOPOINTS_PYTHON"
SETTING_LABEL = "Python interpreter that has geopoints"
REMEDY = (
    "Run “Set up geopoints” from the Plugins menu or the toolbox (geopoints:set_up). Or, to use a "
    "Python of your own that has geopoints, run “geopoints qgis install” there and restart QGIS."
)


@dataclass(frozen=True)
class Interpreter:
    python: Path
    #: Folders of packages that take the place of the Python's own.
    folders: tuple[str, ...] = ()


def chosen_python(catalogue: Catalogue) -> str:
    """Empty in a plugin that came as a ZIP, unless the user has changed the setting."""
    chosen = QgsSettings().value(f"Processing/Configuration/{SETTING}", "", type=str)
    return str(chosen.strip().strip('"') or catalogue.python)


def find_interpreter(catalogue: Catalogue) -> Interpreter:
    name = chosen_python(catalogue)
    if name and Path(name) != environment.home():
        # Not resolved: a virtual environment's Python is a link to one without its packages.
        python = Path(name).expanduser().absolute()
        if not python.is_file():
            raise QgsProcessingException(f"There is no Python at {name}. {REMEDY}")
        return Interpreter(python)
    try:
        return Interpreter(*environment.current(catalogue))
    except environment.NotReadyError as reason:
        raise QgsProcessingException(f"{reason} {REMEDY}") from None
