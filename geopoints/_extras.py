"""Optional dependencies."""

from __future__ import annotations

import importlib
from types import ModuleType

from geopoints.errors import MissingExtraError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional module, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which comes with the extra "
            f'geopoints[{extra}]. In the project\'s folder, run: pip install ".[{extra}]"'
        ) from error
