"""CRSs that outlive the thread in which they were made.

QGIS ties the definition of a CRS to the thread that made it. A worker thread ends about 30 s after
its task, and the CRS of a temporary layer can then be valid and yet have no WKT. A file that is
written with it has no CRS. QGIS's cache hands out the same CRS again, so that is emptied first.
"""

from __future__ import annotations

from typing import Any

from qgis import core

from . import compat

Crs = core.QgsCoordinateReferenceSystem


def with_definition(crs: Any, label: str, layer: Any = None) -> Any:
    """The CRS, made again in this thread, since the one that made it may end at any moment.

    If it has lost its WKT already, it is made from its code or from the layer's source.
    """
    if not crs.isValid():
        return crs
    wkt = crs.toWkt(compat.FULL_WKT)
    Crs.invalidateCache()
    again = Crs(crs.authid())
    if wkt:
        again = again if again.isValid() else Crs.fromWkt(wkt)
        again.setCoordinateEpoch(crs.coordinateEpoch())
        return again if again.isValid() else crs
    if not crs.authid() and layer is not None:
        again = type(layer)(layer.source(), "", layer.providerType()).crs()
    if again.toWkt(compat.FULL_WKT) and _could_be(again, crs):
        return again
    raise lost_definition(label)


def lost_definition(label: str) -> Exception:
    return core.QgsProcessingException(
        f"QGIS has lost the definition of the CRS of “{label}”. Choose that CRS again, in the "
        "layer's properties or in the dialog."
    )


def _could_be(found: Any, lost: Any) -> bool:
    """The user may have given the layer another CRS than its source has."""
    return (
        found.description() == lost.description()
        and found.mapUnits() == lost.mapUnits()
        and lost.toProj() in ("", found.toProj())
    )


def definitions(outputs: dict[str, Any], context: Any) -> dict[str, str]:
    """For the id of each temporary layer among the outputs, the text that makes its CRS."""
    layers = [context.getMapLayer(value) for value in outputs.values() if isinstance(value, str)]
    return {
        layer.id(): layer.crs().authid() or f"WKT:{layer.crs().toWkt(compat.FULL_WKT)}"
        for layer in layers
        if layer is not None and layer.crs().isValid()
    }


def make_in_this_thread(texts: dict[str, str], context: Any) -> None:
    """Give layers their `definitions` again, so that other tools can rely on them too."""
    Crs.invalidateCache()
    for layer_id, text in texts.items():
        layer, crs = context.getMapLayer(layer_id), Crs(text)
        if layer is not None and crs.isValid():
            layer.setCrs(crs)
