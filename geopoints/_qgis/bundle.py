"""The files of the QGIS plugin: its code, and what is generated for this release."""

from __future__ import annotations

import json
from dataclasses import asdict

from geopoints._qgis.plugin.description import FILE_NAME, FOLDER, Catalogue, Description
from geopoints._qgis.processes import process_descriptions
from geopoints._qgis.tools import tool_descriptions
from geopoints._version import __version__

#: A folder named geopoints would shadow the library in QGIS's Python.
PLUGIN_NAME = "geopoints_qgis"


def descriptions() -> list[Description]:
    return [*process_descriptions(), *tool_descriptions()]


def plugin_files(python: str) -> dict[str, bytes]:
    """Each file's content by its name. `python` is the interpreter that the plugin starts with."""
    files = {
        path.name: path.read_bytes()
        for path in sorted(FOLDER.iterdir())
        if path.suffix in (".py", ".svg", ".txt")
    }
    files["metadata.txt"] += f"version={__version__}\n".encode()
    catalogue = Catalogue(__version__, python, descriptions())
    files[FILE_NAME] = json.dumps(asdict(catalogue), indent=1).encode()
    return files
