"""What QGIS has moved or renamed since 3.22, under one name for every version."""

from __future__ import annotations

from functools import reduce
from typing import Any

from qgis import core


def _member(modern: str, legacy: str) -> Any:
    try:
        return reduce(getattr, modern.split("."), core.Qgis)
    except AttributeError:
        return reduce(getattr, legacy.split("."), core)


POLYGONS = _member("ProcessingSourceType.VectorPolygon", "QgsProcessing.TypeVectorPolygon")
LINES = _member("ProcessingSourceType.VectorLine", "QgsProcessing.TypeVectorLine")
POINTS = _member("ProcessingSourceType.VectorPoint", "QgsProcessing.TypeVectorPoint")
SHAPES = _member("ProcessingSourceType.VectorAnyGeometry", "QgsProcessing.TypeVectorAnyGeometry")
TABLE = _member("ProcessingSourceType.Vector", "QgsProcessing.TypeVector")
DOUBLE = _member("ProcessingNumberParameterType.Double", "QgsProcessingParameterNumber.Double")
INTEGER = _member("ProcessingNumberParameterType.Integer", "QgsProcessingParameterNumber.Integer")
ANY_FIELD = _member("ProcessingFieldParameterDataType.Any", "QgsProcessingParameterField.Any")
NUMERIC_FIELD = _member(
    "ProcessingFieldParameterDataType.Numeric", "QgsProcessingParameterField.Numeric"
)
ADVANCED = _member(
    "ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.FlagAdvanced"
)
SKIP_VALIDITY_CHECKS = _member(
    "ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks",
)
ANY_GEOMETRY = _member("WkbType.Unknown", "QgsWkbTypes.Unknown")
FULL_WKT = _member("CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WKT_PREFERRED")
FLOAT64 = _member("DataType.Float64", "Qgis.Float64")

read_field_names = getattr(core.QgsProcessingParameters, "parameterAsStrings", None) or (
    core.QgsProcessingParameters.parameterAsFields
)
