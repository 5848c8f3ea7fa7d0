"""The Processing parameter for each kind of control."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import Any, Callable

from qgis import core

from . import compat
from .description import Control, Description
from .values import is_empty


class _SourceOrRaster(core.QgsProcessingParameterFeatureSource):
    """A layer that may be left out for a raster.

    It is not optional to QGIS, which chooses the active layer only for a layer that is needed.
    """

    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        return is_empty(value) or super().checkValueIsAcceptable(value, context)


def _source(geometries: list[Any], control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterFeatureSource(
        control.id, control.label, geometries, optional=optional
    )


def _layers(control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterMultipleLayers(
        control.id, control.label, compat.SHAPES, optional=optional
    )


def _raster(control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterRasterLayer(control.id, control.label, optional=optional)


def _band(control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterBand(
        control.id, control.label, None, control.parent, optional
    )


def _field(content: Any, several: bool, control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterField(
        control.id, control.label, None, control.parent, content, several, optional
    )


def _number(content: Any, control: Control, optional: bool) -> Any:
    definition = core.QgsProcessingParameterNumber(
        control.id, control.label, content, control.default, optional
    )
    if control.least is not None:
        definition.setMinimum(control.least)
    if control.most is not None:
        definition.setMaximum(control.most)
    if content == compat.DOUBLE:
        definition.setMetadata({"widget_wrapper": {"decimals": control.decimals}})
    return definition


def _choice(control: Control, optional: bool) -> Any:
    default = None if control.default is None else list(control.choices).index(control.default)
    return core.QgsProcessingParameterEnum(
        control.id, control.label, list(control.choices.values()), False, default, optional
    )


def _flag(control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterBoolean(control.id, control.label, control.default)


def _text(control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterString(control.id, control.label, optional=optional)


def _crs(control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterCrs(control.id, control.label, optional=optional)


def _sink(geometry: Any, control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterFeatureSink(
        control.id, control.label, geometry, None, optional, not optional
    )


def _file_filter(control: Control) -> str:
    name, *suffixes = control.file_type
    return f"{name} ({' '.join(f'*{suffix}' for suffix in suffixes)})"


def _file(control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterFileDestination(
        control.id, control.label, _file_filter(control), None, optional, control.by_default
    )


def _input_file(control: Control, optional: bool) -> Any:
    definition = core.QgsProcessingParameterFile(control.id, control.label, optional=optional)
    definition.setFileFilter(f"{_file_filter(control)};;All files (*.*)")
    return definition


def _raster_file(control: Control, optional: bool) -> Any:
    return core.QgsProcessingParameterRasterDestination(
        control.id, control.label, None, optional, not optional
    )


MAKERS: dict[str, Callable[[Control, bool], Any]] = {
    "polygons": partial(_source, [compat.POLYGONS]),
    "polygons_or_lines": partial(_source, [compat.POLYGONS, compat.LINES]),
    "points": partial(_source, [compat.POINTS]),
    "features": partial(_source, [compat.SHAPES]),
    "layers": _layers,
    "raster": _raster,
    "band": _band,
    "field": partial(_field, compat.ANY_FIELD, False),
    "numeric_field": partial(_field, compat.NUMERIC_FIELD, False),
    "fields": partial(_field, compat.ANY_FIELD, True),
    "numeric_fields": partial(_field, compat.NUMERIC_FIELD, True),
    "number": partial(_number, compat.DOUBLE),
    "whole": partial(_number, compat.INTEGER),
    "choice": _choice,
    "flag": _flag,
    "text": _text,
    "input_file": _input_file,
    "crs": _crs,
    "point_sink": partial(_sink, compat.POINTS),
    "polygon_sink": partial(_sink, compat.POLYGONS),
    "table_sink": partial(_sink, compat.TABLE),
    "file": _file,
    "raster_file": _raster_file,
}


def definition_of(control: Control, description: Description) -> Any:
    stands_alone = not control.only_with and len(description.alternatives(control)) == 1
    is_needed = control.required and stands_alone
    definition = MAKERS[control.kind](control, not is_needed and control.default is None)
    if description.raster_for(control):
        definition = _SourceOrRaster(control.id, control.label, definition.dataTypes())
    definition.setHelp(escape(control.help, quote=False))
    if control.advanced:
        definition.setFlags(definition.flags() | compat.ADVANCED)
    return definition
