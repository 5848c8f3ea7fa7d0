"""Copying results into feature sinks, so that every kind of QGIS output works."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any, Iterable, Iterator

from qgis import core

from .handover import ROW_COLUMN, unused_name
from .values import Form

_BATCH = 50_000


def copy_points(form: Form, name: str, path: Path, layer_name: str, crs: Any, feedback: Any) -> str:
    """Fill an output from a layer of the child's GeoPackage, and return the output's id."""
    layer = core.QgsVectorLayer(f"{path}|layername={layer_name}", layer_name, "ogr")
    if not layer.isValid():
        raise core.QgsProcessingException(f"QGIS cannot read the {layer_name} that geopoints made.")
    (key,) = layer.primaryKeyAttributes()
    fields = core.QgsFields()
    for at, column in enumerate(layer.fields()):
        if at != key and not column.name().endswith(ROW_COLUMN):
            fields.append(column)
    shape = (fields, layer.wkbType(), crs)
    listed = core.QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(path))
    geometry = next(it.geometryColumnName() for it in listed if it.name() == layer_name)
    batches = _batches(layer, layer_name, layer.fields().at(key).name(), geometry, fields)
    destination = _fill(form, name, shape, batches, layer.featureCount(), feedback)
    in_memory = form.context.getMapLayer(destination)
    if in_memory is not None and not crs.isValid():
        in_memory.setCrs(crs)  # QGIS would label it as longitude and latitude.
    return destination


def _batches(layer: Any, table: str, key: str, geometry: str, fields: Any) -> Iterator[Any]:
    """Iterators over a layer's rows, with only these fields.

    SQLite drops the other fields and a sink empties each iterator itself, so no feature passes
    through Python, which would take several times as long.
    """
    quoted = core.QgsSqliteUtils.quotedIdentifier
    columns = ", ".join(map(quoted, [geometry, *fields.names()]))
    # The child numbers its rows from 1, without gaps.
    for done in range(0, layer.featureCount(), _BATCH):
        # A filter cannot take bound values, so QGIS quotes every name in it.
        query = (
            f"SELECT {columns} FROM {quoted(table)} "  # nosec B608
            f"WHERE {quoted(key)} BETWEEN {done + 1} AND {done + _BATCH}"
        )
        if not layer.setSubsetString(query) or layer.fields().names() != fields.names():
            raise core.QgsProcessingException(f"QGIS cannot read the {table} that geopoints made.")
        yield layer.getFeatures()


def write_table(form: Form, name: str, columns: dict[str, list[Any]], feedback: Any) -> str:
    """Fill an output with columns of numbers or text, and return the output's id."""
    # A layer's address is the one way to state a field's type that every QGIS takes.
    # A width of 0 keeps every digit.
    types = "&".join(
        f"field={column}:{'string(0)' if str in map(type, values) else 'double(0,0)'}"
        for column, values in columns.items()
    )
    model = core.QgsVectorLayer(f"None?{types}", name, "memory")
    rows = []
    for values in zip(*columns.values()):
        rows.append(core.QgsFeature(model.fields()))
        rows[-1].setAttributes(list(values))
    shape = (model.fields(), model.wkbType(), model.crs())
    return _fill(form, name, shape, [rows], len(rows), feedback)


def _fill(
    form: Form,
    name: str,
    shape: tuple[Any, Any, Any],
    batches: Iterable[Any],
    count: int,
    feedback: Any,
) -> str:
    sink, destination = _open(form, name, shape)
    failure = f"“{form.description.control(name).label}” could not be written to {destination}"
    try:
        for at, batch in enumerate(batches):
            if feedback.isCanceled():
                break
            feedback.setProgress(100 * at * _BATCH / max(count, 1))
            if not sink.addFeatures(batch, core.QgsFeatureSink.Flag.FastInsert):
                raise core.QgsProcessingException(f"{failure}: {sink.lastError()}")
    finally:
        del sink  # This closes the file.
    if feedback.isCanceled():
        raise _cancelled(form, name, destination)
    # A layer in an existing GeoPackage is buffered, and its last write can fail in silence.
    if "|layername=" in destination and core.QgsVectorLayer(destination).featureCount() < count:
        raise core.QgsProcessingException(f"{failure}. Is the disk full, or the file locked?")
    return str(destination)


def is_appended(form: Form, name: str) -> bool:
    given = form.parameters[name]
    return isinstance(given, core.QgsProcessingOutputLayerDefinition) and given.useRemapping()


def _cancelled(form: Form, name: str, destination: str) -> Exception:
    """A file with only the first of the points would look like a whole result."""
    path = Path(destination)
    if os.path.isfile(destination) and not is_appended(form, name):  # noqa: PTH113
        with suppress(OSError):
            if path.suffix.lower() == ".shp":
                core.QgsVectorFileWriter.deleteShapeFile(destination)
            else:
                path.unlink()
    is_left = form.context.getMapLayer(destination) is None or is_appended(form, name)
    if is_left and core.QgsVectorLayer(destination).isValid():
        return core.QgsProcessingException(f"Cancelled. {destination} may have only some points.")
    return core.QgsProcessingException("Cancelled.")


def _open(form: Form, name: str, shape: tuple[Any, Any, Any]) -> tuple[Any, str]:
    given = form.parameters[name]
    output = core.QgsProcessingOutputLayerDefinition(given)
    options = _layer_options(form, name, shape[0])
    if options:  # QGIS reads them here for a layer in an existing file, and below for a new file.
        output.createOptions = {**output.createOptions, "layerOptions": options}
    sink, destination = form.algorithm.parameterAsSink(
        {name: output}, name, form.context, *shape, layerOptions=options
    )
    if sink is None:
        raise core.QgsProcessingException(form.algorithm.invalidSinkError(form.parameters, name))
    return sink, destination


def _layer_options(form: Form, name: str, fields: Any) -> list[str]:
    """A GeoPackage would take a copied `fid` field, whose values repeat, for its key."""
    address = str(form.given(name))
    if ".gpkg" not in address.lower() and Path(address).suffix:
        return []
    return [f"FID={unused_name('fid', fields)}", f"GEOMETRY_NAME={unused_name('geom', fields)}"]
