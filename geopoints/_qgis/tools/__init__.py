"""The dialogs of the commands other than `simulate`. Each module here has a `description()`."""

from __future__ import annotations

import importlib

from geopoints._qgis.plugin.description import Description

_TOOLS = (
    "sample",
    "analyse",
    "fit",
)


def tool_descriptions() -> list[Description]:
    return [importlib.import_module(f"{__name__}.{name}").description() for name in _TOOLS]
