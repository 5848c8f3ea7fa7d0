"""Layers as files that the child can read, with their coordinates, order and values unchanged."""

from __future__ import annotations

import math
import re
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Iterator

from osgeo import gdal
from qgis import core

from . import compat
from .crs import lost_definition, with_definition
from .description import Control
from .program import stop_if_cancelled
from .values import Form

#: The key column of a handed-over layer. It leaves the name `fid` to the layer's own field.
ROW_COLUMN = "geopoints_row"
# What Windows refuses in a file's name, and what GDAL's paths give a meaning to.
_UNFIT_FOR_A_NAME = re.compile(r'[<>:"/\\|?*!;\x00-\x1f]')
_LONGEST_NAME = 60
#: A raster's tags that still hold for its copy. Scale and NoData have been applied to the cells.
_MEANING = re.compile("geopoints_|units?$|flag_", re.IGNORECASE)


@dataclass(frozen=True)
class Handed:
    """A file for the child, and what it stands for."""

    path: Path
    #: The layer's CRS in QGIS. A custom one does not survive two files with its identity.
    crs: Any
    #: The `path` and `layer` of the user's own file, if the features are that file's.
    origin: dict[str, Any] = field(default_factory=dict)
    #: The ids of the features, if they are only some of those in the user's file.
    ids: list[int] | None = None
    #: The layer, if the child is to have its run record.
    recorded: Any = None


def hand_over(form: Form, control: Control, folder: Path, feedback: Any) -> list[Handed]:
    """The files for a control that holds one or more layers."""
    algorithm, arguments = form.algorithm, (form.parameters, control.id, form.context)
    if control.kind == "raster":
        layer = algorithm.parameterAsRasterLayer(*arguments)
        if layer is None:
            raise core.QgsProcessingException(algorithm.invalidRasterError(*arguments[:2]))
        return [_raster(layer, folder / control.id, feedback)]
    if control.kind == "layers":
        layers, given = algorithm.parameterAsLayerList(*arguments), form.given(control.id)
        if len(layers) < (len(given) if isinstance(given, list) else 1):  # QGIS leaves them out.
            raise core.QgsProcessingException(
                f"“{control.label}”: not all of these layers can be loaded: {given}"
            )
        return [
            _vector(form, layer, layer, folder / f"{control.id}_{number}", feedback)
            for number, layer in enumerate(layers, 1)
        ]
    layer = _layer_of(form.given(control.id), form.context)
    handed = _vector(form, form.parameters[control.id], layer, folder / control.id, feedback)
    return [replace(handed, recorded=layer) if control.with_record else handed]


def _named_after(layer_name: str, folder: Path) -> Path:
    """A path in a new folder. Messages call an input by its path's name, so that is the layer's."""
    folder.mkdir()
    return folder / f"“{_UNFIT_FOR_A_NAME.sub('_', layer_name)[:_LONGEST_NAME]}”"


def unused_name(name: str, fields: Any) -> str:
    taken = {other.lower() for other in fields.names()}
    candidates = (f"{name}_{number}" if number else name for number in range(len(taken) + 1))
    return next(candidate for candidate in candidates if candidate.lower() not in taken)


def _vector(form: Form, given: Any, layer: Any, folder: Path, feedback: Any) -> Handed:
    """`given` is a parameter's value, which may choose only some features of `layer`."""
    source = core.QgsProcessingUtils.variantToSource(given, form.context)
    if source is None:
        raise core.QgsProcessingException(f"The layer for {folder.name} cannot be loaded: {given}")
    origin, crs = _origin(layer), with_definition(source.sourceCrs(), source.sourceName(), layer)
    # A folder, since geopoints reads the one layer in it, and its name needs no suffix.
    path = _named_after(source.sourceName(), folder)
    path.mkdir()
    # geopoints repairs invalid polygons and says so, where QGIS would stop.
    features = source.getFeatures(core.QgsFeatureRequest(), compat.SKIP_VALIDITY_CHECKS)
    if getattr(given, "selectedFeaturesOnly", False):
        # A selection is a set, whose order can differ each time that QGIS starts.
        features = sorted(features, key=lambda feature: feature.id())
    # QGIS makes every polygon of a shapefile multipart, which would change its fingerprint.
    is_shapefile = origin.get("path", "").lower().endswith(".shp")
    geometry = compat.ANY_GEOMETRY if is_shapefile else source.wkbType()
    writer = _writer(source, geometry, crs, path / "layer.gpkg", form)
    ids = []
    try:
        if crs.isValid() and not crs.toWkt(compat.FULL_WKT):  # Its thread has ended just now.
            raise lost_definition(source.sourceName())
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
    return Handed(path, crs, origin, ids if is_part else None)


def _writer(source: Any, geometry: Any, crs: Any, path: Path, form: Form) -> Any:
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
        crs,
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


def _raster(layer: Any, folder: Path, feedback: Any) -> Handed:
    """The raster's own file, unless QGIS shows something other than what the file holds."""
    crs = with_definition(layer.crs(), layer.name(), layer)
    provider = layer.dataProvider().clone()
    bands = range(1, provider.bandCount() + 1)
    has_own_nodata = any(
        provider.userNoDataValues(band)
        or (provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band))
        for band in bands
    )
    is_file = layer.providerType() == "gdal" and Path(layer.source()).is_file()
    if is_file and crs == provider.crs() and not has_own_nodata:
        own = Path(layer.source()).resolve()
        return Handed(own, crs, {"path": str(own)})
    # The suffix tells geopoints that a window is a raster.
    path = Path(f"{_named_after(layer.name(), folder)}.tif")
    if not (provider.xSize() and _copy_cells(provider, crs, path, feedback)):
        raise core.QgsProcessingException(
            f"The cells of the raster “{layer.name()}” cannot be read. Export it as a GeoTIFF "
            "first."
        )
    if crs.isValid() and not crs.toWkt(compat.FULL_WKT):
        raise lost_definition(layer.name())
    if layer.providerType() == "gdal":
        _copy_meaning(layer.source(), path)
    return Handed(path, crs)


def _copy_meaning(address: str, path: Path) -> None:
    """Give the copy of a raster the unit and the names of classes that the original has."""
    source, copy = gdal.Open(address), gdal.Open(str(path), gdal.GA_Update)
    numbers = range(1, copy.RasterCount + 1)
    bands = [(source.GetRasterBand(number), copy.GetRasterBand(number)) for number in numbers]
    for old, new in [(source, copy), *bands]:
        for key, text in old.GetMetadata().items():
            if _MEANING.match(key):
                new.SetMetadataItem(key, text)
    for old, new in bands:
        new.SetUnitType(old.GetUnitType())
        if old.GetCategoryNames():
            new.SetCategoryNames(old.GetCategoryNames())
        if old.GetDefaultRAT():
            new.SetDefaultRAT(old.GetDefaultRAT())
    if Path(f"{address}.vat.dbf").is_file():
        shutil.copyfile(f"{address}.vat.dbf", f"{path}.vat.dbf")


def _copy_cells(provider: Any, crs: Any, path: Path, feedback: Any) -> bool:
    """Write a GeoTIFF with NaN wherever QGIS shows no data, and say whether that worked.

    QGIS's own export marks the file's NoData value as such, even if the user has unticked it.
    """
    grid = provider.xSize(), provider.ySize(), provider.extent()
    writer = core.QgsRasterFileWriter(str(path))
    writer.setOutputFormat("GTiff")
    writer.setCreateOptions(["COMPRESS=LZW", "TILED=YES", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"])
    copy = writer.createMultiBandRaster(compat.FLOAT64, *grid, crs, provider.bandCount())
    if copy is None or not copy.isValid():
        return False
    try:
        for band in range(1, provider.bandCount() + 1):
            for block, left, top in _blocks(provider, band):
                stop_if_cancelled(feedback)
                empty = provider.userNoDataValues(band)
                if block.hasNoDataValue() and not math.isnan(block.noDataValue()):
                    empty.append(core.QgsRasterRange(block.noDataValue(), block.noDataValue()))
                if not (block.isValid() and block.convert(compat.FLOAT64)):
                    return False
                block.setNoDataValue(math.nan)
                block.applyNoDataValues(empty)
                if not copy.writeBlock(block, band, left, top):
                    return False
    finally:
        del copy  # This closes the file.
    return True


def _blocks(provider: Any, band: int) -> Iterator[tuple[Any, int, int]]:
    """A band in parts, each with the column and row of its first cell."""
    parts = core.QgsRasterIterator(provider)
    parts.startRasterRead(band, provider.xSize(), provider.ySize(), provider.extent())
    while True:
        has_part, _, _, block, left, top = parts.readNextRasterPart(band)
        if not has_part:
            return
        yield block, left, top
