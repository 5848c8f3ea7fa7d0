"""Naming and styling the results of a run, and keeping the style in their GeoPackage."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable, Iterable

from qgis import core

from .description import Description
from .styles import STYLES

#: The name of our style in a GeoPackage. One of another name is the user's own.
_STYLE_NAME = "geopoints"


class _Styler(core.QgsProcessingLayerPostProcessorInterface):
    """Styles a layer when QGIS adds it to the project."""

    #: QGIS owns a post-processor but not its Python half, which must outlive the algorithm.
    waiting: set[_Styler] = set()  # noqa: RUF012

    def __init__(self, apply: Callable[[Any], object]) -> None:
        super().__init__()
        self._apply = apply
        self.waiting.add(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._apply(layer)
        layer.triggerRepaint()
        self.waiting.discard(self)


def present(
    description: Description, results: dict[str, str], facts: dict[str, Any], context: Any
) -> None:
    """`results` are the new layers by their output's id, and `facts` the command's JSON."""
    for name, result in results.items():
        control = description.control(name)
        if not control.style:
            continue
        style: Callable[[Any], object] = partial(STYLES[control.style], facts=facts)
        layer = context.temporaryLayerStore().mapLayer(result)
        if layer is not None:
            style(layer)
        elif _store_style(result, style):
            style = core.QgsVectorLayer.loadDefaultStyle  # Processing does not do that itself.
        if context.willLoadLayerOnCompletion(result):
            details = context.layerToLoadOnCompletionDetails(result)
            if control.layer_name and details.name == control.label:
                details.name = control.layer_name
            if layer is None:
                details.setPostProcessor(_Styler(style))


def reload_replaced(results: Iterable[str], context: Any) -> None:
    """QGIS would go on showing a replaced file's old features, or its values in the old fields."""

    def file_of(address: str) -> Path:
        return Path(address.partition("|")[0]).absolute()

    written = set(map(file_of, results))
    project = context.project() or core.QgsProject.instance()
    for layer in project.mapLayers().values():
        is_file = layer.providerType() == "ogr" and file_of(layer.source()) in written
        if is_file and not layer.isEditable():
            layer.reload()
            layer.setDataSource(layer.source(), layer.name(), "ogr")


def _store_style(address: str, style: Callable[[Any], object]) -> bool:
    """Make the style the default of a GeoPackage's layer, and say whether it has one now."""
    path = core.QgsProviderRegistry.instance().decodeUri("ogr", address).get("path") or ""
    if Path(path).suffix.lower() != ".gpkg":
        return False
    layer = core.QgsVectorLayer(address, "", "ogr")
    if not layer.isValid():
        return False
    own, ids, names = layer.listStylesInDatabase()[:3]
    stored = dict(zip(names[: max(own, 0)], ids))
    if stored.keys() - {_STYLE_NAME}:
        return True
    if stored:  # QGIS would ask before it replaced this, which no script can answer.
        layer.deleteStyleFromDatabase(stored[_STYLE_NAME])
    style(layer)
    return not layer.saveStyleToDatabase(_STYLE_NAME, "Made by geopoints", True, "")
