"""The files of the QGIS plugin: its code, and what is generated for this release."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata

from geopoints._qgis.dialogs import describe, tools
from geopoints._qgis.help_pages import help_files
from geopoints._qgis.plugin.description import FILE_NAME, FOLDER, Catalogue, Description
from geopoints._version import __version__
from geopoints.errors import InputError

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
    files["LICENSE"] = _licence().encode()
    catalogue = Catalogue(__version__, python, descriptions())
    files |= help_files(catalogue.algorithms)
    files[FILE_NAME] = json.dumps(asdict(catalogue), indent=1).encode()
    return files


def _licence() -> str:
    """From the installed package's metadata, or else from the source folder."""
    with suppress(metadata.PackageNotFoundError):
        if text := metadata.distribution("geopoints").read_text("licenses/LICENSE"):
            return text
    try:
        return (FOLDER.parents[2] / "LICENSE").read_text(encoding="utf-8")
    except OSError:
        cause = "This copy of geopoints lacks its LICENSE file, which the plugin must carry."
        raise InputError(cause, "Install geopoints again.", argument=None) from None
