"""The QGIS plugin, which `geopoints qgis install` copies into a profile as `geopoints_qgis`.

It runs in QGIS's Python, which may be as old as 3.7, and imports only QGIS and the standard
library. The work is done by the geopoints command line, in its own interpreter.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
