"""Puts the manual's sources and the sample data into the wheel, for the QGIS plugin to carry."""

import runpy
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShipFiles(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, dict[str, str]]) -> None:
        if version == "editable":  # Such an install finds them in the clone.
            return
        shipped = runpy.run_path(str(Path(self.root, "geopoints", "_shipped.py")))
        for name, path in shipped["shipped_files"]().items():
            build_data["force_include"][str(path)] = f"geopoints/{shipped['IN_WHEEL']}/{name}"
