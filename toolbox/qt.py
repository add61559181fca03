"""Everything that differs between QGIS 3.22 and 4, and the translation of strings."""

from __future__ import annotations

from functools import reduce
from operator import or_
from typing import Any

from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsLayoutItemPicture,
    QgsMapLayerProxyModel,
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingUtils,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
    QgsVectorLayerTemporalProperties,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore, QtGui, QtWidgets

QAction: Any = getattr(QtGui, "QAction", None) or QtWidgets.QAction


def tr(text: str) -> str:
    # This is the context under which pylupdate5 files the calls of a plain function.
    return QtCore.QCoreApplication.translate("@default", text)


def _moved(enum: str, member: str, old_home: Any, old_member: str) -> Any:
    """A value that later versions keep in `Qgis`."""
    if hasattr(Qgis, enum):
        return getattr(getattr(Qgis, enum), member)
    return getattr(old_home, old_member)


POLYGONS = _moved("ProcessingSourceType", "VectorPolygon", QgsProcessing, "TypeVectorPolygon")
POINTS = _moved("ProcessingSourceType", "VectorPoint", QgsProcessing, "TypeVectorPoint")
GEOMETRIES = _moved(
    "ProcessingSourceType", "VectorAnyGeometry", QgsProcessing, "TypeVectorAnyGeometry"
)
TABLES = _moved("ProcessingSourceType", "Vector", QgsProcessing, "TypeVector")
RASTERS = _moved("ProcessingSourceType", "Raster", QgsProcessing, "TypeRaster")
ADVANCED = _moved(
    "ProcessingParameterFlag", "Advanced", QgsProcessingParameterDefinition, "FlagAdvanced"
)
OPTIONAL = _moved(
    "ProcessingParameterFlag", "Optional", QgsProcessingParameterDefinition, "FlagOptional"
)
INTEGER = _moved(
    "ProcessingNumberParameterType", "Integer", QgsProcessingParameterNumber, "Integer"
)
DOUBLE = _moved("ProcessingNumberParameterType", "Double", QgsProcessingParameterNumber, "Double")
FILE = _moved("ProcessingFileParameterBehavior", "File", QgsProcessingParameterFile, "File")
FOLDER = _moved("ProcessingFileParameterBehavior", "Folder", QgsProcessingParameterFile, "Folder")
WKT2 = _moved("CrsWktVariant", "Preferred", QgsCoordinateReferenceSystem, "WKT_PREFERRED")
NO_GEOMETRY = _moved("WkbType", "NoGeometry", QgsWkbTypes, "NoGeometry")
POLYGON = _moved("WkbType", "Polygon", QgsWkbTypes, "Polygon")
POINT = _moved("WkbType", "Point", QgsWkbTypes, "Point")
DISCRETE = _moved("ShaderInterpolationMethod", "Discrete", QgsColorRampShader, "Discrete")
YEARS = _moved("TemporalUnit", "Years", QgsUnitTypes, "TemporalYears")
ANIMATED = _moved("TemporalNavigationMode", "Animated", QgsTemporalNavigationObject, "Animated")
TRUE_NORTH = QgsLayoutItemPicture.NorthMode.TrueNorth
COLLECTION = _moved("WkbType", "GeometryCollection", QgsWkbTypes, "GeometryCollection")
VECTOR_HINT = QgsProcessingUtils.LayerHint.Vector
RASTER_HINT = QgsProcessingUtils.LayerHint.Raster
DIMENSIONS = {
    _moved("GeometryType", name, QgsWkbTypes, f"{name}Geometry"): dimension
    for dimension, name in enumerate(("Point", "Line", "Polygon"))
}
TIME_FROM_EXPRESSIONS = _moved(
    "VectorTemporalMode", "FeatureDateTimeStartAndEndFromExpressions",
    QgsVectorLayerTemporalProperties, "ModeFeatureDateTimeStartAndEndFromExpressions",
)  # fmt: skip
_LAYER_FILTERS = {
    POLYGONS: "PolygonLayer", POINTS: "PointLayer", GEOMETRIES: "HasGeometry",
    TABLES: "VectorLayer", RASTERS: "RasterLayer",
}  # fmt: skip


def layer_filter(source_types: list[Any]) -> Any:
    """The filter for a layer combo box that offers these Processing source types."""
    names = [name for kind, name in _LAYER_FILTERS.items() if int(kind) in map(int, source_types)]
    filters = [_moved("LayerFilter", name, QgsMapLayerProxyModel, name) for name in names]
    combined = reduce(or_, filters, filters[0])
    # From QGIS 3.34 that is a plain number, which the combo box takes only with a warning.
    return Qgis.LayerFilters(combined) if hasattr(Qgis, "LayerFilters") else combined


def detach_legend(legend: Any) -> None:
    """Give a layout's legend a layer tree of its own, in place of the project's."""
    if hasattr(legend, "setSyncMode"):  # QGIS 4
        legend.setSyncMode(Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)


def field_type(kind: str) -> Any:
    """The type that QgsField takes for a Column's kind."""
    name = {"float": "Double", "id": "LongLong", "text": "String"}.get(kind, "Int")
    if Qgis.versionInt() >= 33800:
        return getattr(QtCore.QMetaType.Type, "QString" if name == "String" else name)
    return getattr(QtCore.QVariant, name)
