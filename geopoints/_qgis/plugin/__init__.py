"""The QGIS plugin, which is the folder `geopoints_qgis` in a profile or in the ZIP.

It runs in QGIS's Python, which may be as old as 3.7, and imports only QGIS and the standard
library. The work is done by the geopoints command line, in its own interpreter.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin(iface)
