"""Adding the synthetic forest of the manual to the project."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis import core

from .description import FOLDER, SAMPLE_FOLDER

#: Each file and its layer's name, from the bottom of the map to the top.
_LAYERS = {"habitat.tif": "habitat", "forest.gpkg": "stands", "roads.gpkg": "roads"}


def add_sample_data() -> None:
    # A copy, because an upgrade replaces the plugin's folder, which fails on Windows while a file
    # in it is open, and would lose the user's edits.
    folder = Path(core.QgsApplication.qgisSettingsDirPath(), "geopoints_sample_data")
    folder.mkdir(exist_ok=True)
    for source in (FOLDER / SAMPLE_FOLDER).iterdir():
        if not (folder / source.name).exists():
            shutil.copyfile(source, folder / source.name)
    for file, name in _LAYERS.items():
        kind = core.QgsRasterLayer if file.endswith(".tif") else core.QgsVectorLayer
        core.QgsProject.instance().addMapLayer(kind(str(folder / file), name))
