"""Layers as files that the child can read, with their coordinates, order and values unchanged."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis import core

from . import compat
from .child import stop_if_cancelled
from .description import Control
from .values import Form

#: The key column of a handed-over layer. It leaves the name `fid` to the layer's own field.
ROW_COLUMN = "geopoints_row"


@dataclass(frozen=True)
class Handed:
    """A file for the child, and what it stands for."""

    path: Path
    #: The layer's name in QGIS.
    name: str
    #: The `path` and `layer` of the user's own file, if the features are that file's.
    origin: dict[str, Any] = field(default_factory=dict)
    #: The ids of the features, if they are only some of those in the user's file.
    ids: list[int] | None = None


def hand_over(form: Form, control: Control, folder: Path, feedback: Any) -> list[Handed]:
    """The files for a control that holds one or more layers."""
    algorithm, arguments = form.algorithm, (form.parameters, control.id, form.context)
    if control.kind == "raster":
        layer = algorithm.parameterAsRasterLayer(*arguments)
        if layer is None:
            raise core.QgsProcessingException(algorithm.invalidRasterError(*arguments[:2]))
        return [_raster(layer, folder / f"{control.id}.tif", form.context)]
    if control.kind == "layers":
        return [
            _vector(form, layer, layer, folder / f"{control.id}_{number}.gpkg", feedback)
            for number, layer in enumerate(algorithm.parameterAsLayerList(*arguments), 1)
        ]
    layer = _layer_of(form.given(control.id), form.context)
    path = folder / f"{control.id}.gpkg"
    return [_vector(form, form.parameters[control.id], layer, path, feedback)]


def unused_name(name: str, fields: Any) -> str:
    taken = {other.lower() for other in fields.names()}
    candidates = (f"{name}_{number}" if number else name for number in range(len(taken) + 1))
    return next(candidate for candidate in candidates if candidate.lower() not in taken)


def _vector(form: Form, given: Any, layer: Any, path: Path, feedback: Any) -> Handed:
    """`given` is a parameter's value, which may choose only some features of `layer`."""
    source = core.QgsProcessingUtils.variantToSource(given, form.context)
    if source is None:
        raise core.QgsProcessingException(f"The layer for {path.stem} cannot be loaded: {given}")
    origin = _origin(layer)
    # geopoints repairs invalid polygons and says so, where QGIS would stop.
    features = source.getFeatures(core.QgsFeatureRequest(), compat.SKIP_VALIDITY_CHECKS)
    if getattr(given, "selectedFeaturesOnly", False):
        # A selection is a set, whose order can differ each time that QGIS starts.
        features = sorted(features, key=lambda feature: feature.id())
    # QGIS makes every polygon of a shapefile multipart, which would change its fingerprint.
    is_shapefile = origin.get("path", "").lower().endswith(".shp")
    writer = _writer(source, compat.ANY_GEOMETRY if is_shapefile else source.wkbType(), path, form)
    ids = []
    try:
        for feature in features:
            stop_if_cancelled(feedback)
            if is_shapefile:
                _unwrap_single_part(feature)
            ids.append(feature.id())
            if not writer.addFeature(feature):
                raise _unwritable(source, writer)
    finally:
        del writer  # This closes the file.
    is_part = origin and (layer.subsetString() or len(ids) != layer.featureCount())
    return Handed(path, source.sourceName(), origin, ids if is_part else None)


def _writer(source: Any, geometry: Any, path: Path, form: Form) -> Any:
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    options.layerOptions = [
        f"FID={ROW_COLUMN}",
        f"GEOMETRY_NAME={unused_name('geom', source.fields())}",
        "SPATIAL_INDEX=NO",
    ]
    writer = core.QgsVectorFileWriter.create(
        str(path),
        source.fields(),
        geometry,
        source.sourceCrs(),
        form.context.transformContext(),
        options,
    )
    if writer.hasError() != core.QgsVectorFileWriter.WriterError.NoError:
        raise _unwritable(source, writer)
    return writer


def _unwritable(source: Any, writer: Any) -> Exception:
    return core.QgsProcessingException(
        f"The layer “{source.sourceName()}” could not be copied for geopoints: "
        f"{writer.errorMessage()}"
    )


def _unwrap_single_part(feature: Any) -> None:
    geometry = feature.geometry()
    if geometry.isMultipart() and geometry.constGet().numGeometries() == 1:
        geometry.convertToSingleType()
        feature.setGeometry(geometry)


def _layer_of(given: Any, context: Any) -> Any:
    if isinstance(given, str):
        given = core.QgsProcessingUtils.mapLayerFromString(given, context)
    return given if isinstance(given, core.QgsVectorLayer) else None


def _origin(layer: Any) -> dict[str, Any]:
    if layer is None or layer.providerType() != "ogr" or layer.isModified():
        return {}
    parts = core.QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = Path(parts["path"])
    if not path.exists():
        return {}
    return {"path": str(path.resolve()), "layer": parts.get("layerName") or None}


def _raster(layer: Any, path: Path, context: Any) -> Handed:
    """The raster's own file, unless QGIS shows something other than what the file holds."""
    provider = layer.dataProvider().clone()
    bands = range(1, provider.bandCount() + 1)
    if (
        layer.providerType() == "gdal"
        and Path(layer.source()).is_file()
        and layer.crs() == provider.crs()
        and not any(provider.userNoDataValues(band) for band in bands)
    ):
        own = Path(layer.source()).resolve()
        return Handed(own, layer.name(), {"path": str(own)})
    columns, rows, extent = provider.xSize(), provider.ySize(), provider.extent()
    pipe, nuller = core.QgsRasterPipe(), core.QgsRasterNuller()
    for band in bands:
        nuller.setNoData(band, provider.userNoDataValues(band))
    if columns and pipe.set(provider) and pipe.insert(1, nuller):
        outcome = core.QgsRasterFileWriter(str(path)).writeRaster(
            pipe, columns, rows, extent, layer.crs(), context.transformContext()
        )
        if outcome == compat.RASTER_WRITTEN:
            return Handed(path, layer.name())
    raise core.QgsProcessingException(
        f"The cells of the raster “{layer.name()}” cannot be read. Export it as a GeoTIFF first."
    )
