"""The dialogs of the commands other than `simulate`. A module's `description()` is found here."""

from __future__ import annotations

import importlib
import pkgutil

from geopoints._qgis.plugin.description import Description


def tool_descriptions() -> list[Description]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    return [module.description() for module in modules if hasattr(module, "description")]
