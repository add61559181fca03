"""Read a vector layer as the user sees it, on any thread."""

from __future__ import annotations

import difflib
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ...jobs import JobError
from ...options import FieldInput, Geometries, TableInput, VectorInput
from .. import qt
from ..feedback import stop_if_cancelled
from ..qt import tr

TEXT_TABLES = (".csv", ".tsv", ".txt", ".dat")


def file_of(layer: Any) -> str:
    """The file behind a layer, or "" if there is none."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return str(parts.get("path") or "")


def plain(value: Any) -> Any:
    """An attribute as JSON can carry it. NULL becomes None."""
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    return None if getattr(value, "isNull", bool)() else str(value)


def _flat(geometry: QgsGeometry, transform: QgsCoordinateTransform | None) -> bytes:
    """Straight-edged and two-dimensional, as GEOS needs it. The original is not touched."""
    if geometry.isNull():
        return b""
    kind = geometry.wkbType()
    if QgsWkbTypes.isCurvedType(kind) or QgsWkbTypes.flatType(kind) != kind:
        shape = geometry.constGet().segmentize()
        shape.dropZValue()
        shape.dropMValue()
        geometry = QgsGeometry(shape)
    if transform is not None:
        try:
            geometry.transform(transform)
        except QgsCsException:
            return b""
    return bytes(geometry.asWkb())


class Features:
    """Features with their layout. `rows` is filled by `read`."""

    def __init__(self, name: str, crs: Any, fields: Any, wkb_type: Any) -> None:
        self.name, self.crs, self.fields, self.wkb_type = name, crs, fields, wkb_type
        self.rows: list[QgsFeature] = []

    def read(self, feedback: QgsProcessingFeedback) -> None:
        raise NotImplementedError

    def field_index(self, name: str, parameter: str) -> int:
        index = self.fields.lookupField(name)
        if index < 0:
            near = difflib.get_close_matches(name, self.fields.names(), n=1)
            hint = (
                tr("Did you mean '{}'?").format(near[0])
                if near
                else tr("Choose one of its fields.")
            )
            raise JobError(
                tr("'{}' has no field '{}'.").format(self.name, name) + " " + hint, parameter
            )
        return int(index)

    def column(self, index: int) -> FieldInput:
        values: Any = [plain(feature[index]) for feature in self.rows]
        if self.fields[index].isNumeric():
            values = np.array(values, dtype=float)
        return FieldInput(self.fields[index].name(), values)

    def ids(self) -> Any:
        return np.array([feature.id() for feature in self.rows], dtype=np.int64)

    def geometries(self, crs: Any, transforms: Any, feedback: QgsProcessingFeedback) -> Geometries:
        transform = None if crs == self.crs else QgsCoordinateTransform(self.crs, crs, transforms)
        blobs = []
        for feature in self.rows:
            stop_if_cancelled(feedback)
            blobs.append(_flat(feature.geometry(), transform))
        return Geometries.of(blobs)


class LayerFeatures(Features):
    """Made on the layer's own thread. From then on, the layer may change or be removed."""

    def __init__(self, layer: Any, definition: Any = None) -> None:
        super().__init__(layer.name(), layer.crs(), layer.fields(), layer.wkbType())
        self.dimension = qt.DIMENSIONS.get(layer.geometryType(), -1)
        self.count = layer.featureCount()
        self._source, self._request = QgsVectorLayerFeatureSource(layer), QgsFeatureRequest()
        self._selection: set[int] | None = None
        self._limit, expression = -1, ""
        if isinstance(definition, QgsProcessingFeatureSourceDefinition):
            self._limit = definition.featureLimit
            expression = getattr(definition, "filterExpression", "")
            if definition.selectedFeaturesOnly:
                self._selection = set(layer.selectedFeatureIds())
                self.count = len(self._selection)
        if expression and not QgsExpression(expression).hasParserError():
            scopes = QgsExpressionContextUtils.globalProjectLayerScopes(layer)
            self._request.setFilterExpression(expression).setExpressionContext(
                QgsExpressionContext(scopes)
            )
        whole = (
            not (layer.subsetString() or layer.isModified() or expression)
            and self._selection is None
        )
        file = file_of(layer)
        self._text_file = (
            file if whole and self._limit < 0 and Path(file).suffix.lower() in TEXT_TABLES else ""
        )

    def read(self, feedback: QgsProcessingFeedback) -> None:
        # A request by ids would return the selection in no particular order.
        for feature in self._source.getFeatures(self._request):
            stop_if_cancelled(feedback)
            if len(self.rows) == self._limit:
                break
            if self._selection is None or feature.id() in self._selection:
                self.rows.append(feature)
        del self._source  # releases the file

    def as_vector(
        self, crs: Any, transforms: Any, columns: dict[str, int], feedback: QgsProcessingFeedback
    ) -> VectorInput:
        self.read(feedback)
        fields = {option: self.column(index) for option, index in columns.items()}
        return VectorInput(
            self.name,
            self.dimension,
            self.geometries(crs, transforms, feedback),
            self.ids(),
            fields,
        )

    def as_table(self, feedback: QgsProcessingFeedback) -> TableInput:
        """A text file is left to the plugin's own reader, which knows more ways to save one."""
        if self._text_file:
            return TableInput(self.name, self._text_file)
        self.read(feedback)
        rows = [[plain(value) for value in feature.attributes()] for feature in self.rows]
        return TableInput(self.name, rows=[self.fields.names(), *rows])
