"""QGIS's own dialog for an algorithm, with one change to its labels."""

from __future__ import annotations

from typing import Any

from .description import Description


def dialog_for(algorithm: Any, description: Description, parent: Any) -> Any:
    """None leaves it to QGIS, which is right wherever its classes are not as expected.

    A box that can be left empty for an alternative, such as a number for a raster, is optional to
    QGIS. One of the two is needed all the same, so its label must not say "[optional]".
    """
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None
    dialog = AlgorithmDialog(algorithm, parent=parent)
    wrappers = getattr(dialog.mainWidget(), "wrappers", {})
    for control in description.controls:
        label = getattr(wrappers.get(control.id), "wrappedLabel", lambda: None)()
        if label is not None and description.is_needed(control):
            label.setText(control.label)
    return dialog
