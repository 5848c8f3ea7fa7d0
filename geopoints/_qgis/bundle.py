"""The files of the QGIS plugin: its code, geopoints' wheel, the sample data and the manual."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict

from geopoints._qgis import wheel
from geopoints._qgis.dialogs import describe, tools
from geopoints._qgis.help_pages import help_files
from geopoints._qgis.manual import manual_files
from geopoints._qgis.plugin.description import (
    FILE_NAME,
    FOLDER,
    SAMPLE_FOLDER,
    Catalogue,
    Description,
)
from geopoints._shipped import shipped_files
from geopoints._version import __version__

#: A folder named geopoints would shadow the library in QGIS's Python.
PLUGIN_NAME = "geopoints_qgis"


def descriptions() -> list[Description]:
    return [describe(tool) for tool in tools() if tool.in_qgis]


def plugin_files(python: str, contacts: Mapping[str, str] | None = None) -> dict[str, bytes]:
    """Each file's content by its name.

    `python` is the interpreter that the plugin starts with, and `contacts` are more fields of its
    metadata, such as email.
    """
    files = {
        path.name: path.read_bytes()
        for path in sorted(FOLDER.iterdir())
        if path.suffix in (".py", ".svg", ".txt")
    }
    fields = {"version": __version__, "author": "The geopoints contributors", **(contacts or {})}
    for name, value in fields.items():
        # QGIS reads these with configparser, to which a line break and a lone % are syntax.
        files["metadata.txt"] += f"{name}={' '.join(value.split()).replace('%', '%%')}\n".encode()
    shipped = {name: path.read_bytes() for name, path in shipped_files().items()}
    files |= {name: shipped[name] for name in shipped if name.startswith(SAMPLE_FOLDER)}
    files |= {"LICENSE": shipped["LICENSE"], wheel.NAME: wheel.build()}
    catalogue = Catalogue(__version__, python, descriptions(), *wheel.requirements())
    files |= help_files(catalogue.algorithms) | manual_files(shipped)
    files[FILE_NAME] = json.dumps(asdict(catalogue), indent=1).encode()
    return files
