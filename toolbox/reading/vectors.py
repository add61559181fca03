"""Read a vector layer as the user sees it, on any thread."""

from __future__ import annotations

import difflib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsRectangle,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from ...jobs import JobError
from ...options import (
    RESULT_FIELDS,
    FieldInput,
    Geometries,
    ParcelInput,
    Record,
    VectorInput,
    printable,
)
from .. import qt
from ..feedback import stop_if_cancelled
from ..qt import tr
from ..sources import name_of
from ..threads import features_of

_MOST_ANCHORS = 200_000


def plain(value: Any) -> Any:
    """An attribute as JSON can carry it. NULL becomes None."""
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    if getattr(value, "isNull", bool)():
        return None
    if isinstance(value, (QDate, QDateTime)):
        return value.toString(Qt.DateFormat.ISODate)
    return str(value)


def flat_wkb(geometry: QgsGeometry) -> bytes:
    """A geometry as WKB with straight edges in two dimensions, which is what GEOS needs."""
    if geometry.isNull():
        return b""
    kind = geometry.wkbType()
    if QgsWkbTypes.isCurvedType(kind) or QgsWkbTypes.flatType(kind) != kind:
        shape = geometry.constGet().segmentize()
        shape.dropZValue()
        shape.dropMValue()
        geometry = QgsGeometry(shape)
    return bytes(geometry.asWkb())


def wkt_of(crs: Any) -> str:
    return crs.toWkt(qt.WKT2) if crs.isValid() else ""


class Features:
    """The `rows` of a layer, with its name, CRS, fields and kind of geometry."""

    def __init__(self, name: str, crs: Any, fields: Any, wkb_type: Any) -> None:
        self.name = name
        self.crs = crs
        self.fields = fields
        self.wkb_type = wkb_type
        self.rows: list[QgsFeature] = []

    @property
    def wkt(self) -> str:
        return wkt_of(self.crs)

    def anchors(self) -> np.ndarray:
        """Points among the features, which carry QGIS's datum shift to the worker."""
        some = self.rows[:: len(self.rows) // _MOST_ANCHORS + 1]
        # Not a vertex: asking an empty polygon for one crashes QGIS.
        shapes = (row.geometry() for row in some)
        points = [shape.boundingBox().center() for shape in shapes if not shape.isEmpty()]
        return np.array([(point.x(), point.y()) for point in points]).reshape(-1, 2)

    def samples(self) -> list[QgsFeature]:
        """A few rows, with each kind of geometry among them."""
        kinds = {row.geometry().wkbType(): index for index, row in enumerate(self.rows)}
        indices = sorted({*kinds.values(), *range(min(len(self.rows), 3))})
        if not indices:
            blank = QgsFeature(self.fields)
            blank.setGeometry(QgsGeometry.fromRect(QgsRectangle(0, 0, 1, 1)))
            return [blank]
        return [self.rows[index] for index in indices]

    def as_parcels(self, feedback: QgsProcessingFeedback) -> ParcelInput:
        raise NotImplementedError

    def field_index(self, name: str, parameter: str) -> int:
        index = self.fields.lookupField(name)
        if index < 0:
            near = difflib.get_close_matches(name, self.fields.names(), n=1)
            fault = tr("'{}' has no field '{}'.").format(self.name, name)
            if near:
                hint = tr("Did you mean '{}'?").format(near[0])
            else:
                hint = tr("Choose one of its fields.")
            raise JobError(f"{fault} {hint}", parameter)
        return int(index)

    def _column(self, index: int, values: list[Any]) -> FieldInput:
        field = self.fields[index]
        if field.isNumeric() and any(isinstance(x, int) and abs(x) > 2**53 for x in values):
            return FieldInput(printable(field.name()), values)  # A float would round such an id.
        return FieldInput(
            printable(field.name()), np.array(values, dtype=float) if field.isNumeric() else values
        )

    def column(self, index: int) -> FieldInput:
        return self._column(index, [plain(feature[index]) for feature in self.rows])


class LayerFeatures(Features):
    """A vector layer, taken on its own thread. From then on, the layer may change or be removed."""

    def __init__(self, layer: Any, definition: Any = None) -> None:
        super().__init__(name_of(layer), layer.crs(), layer.fields(), layer.wkbType())
        self.dimension = qt.DIMENSIONS.get(layer.geometryType(), -1)
        self.count = layer.featureCount()
        self.is_spatial = layer.isSpatial()
        self._source = QgsVectorLayerFeatureSource(layer)
        self._request = QgsFeatureRequest()
        self.record: Record | None = None
        self._selection: set[int] | None = None
        self._limit = -1
        expression = ""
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
        self.is_whole = (
            not (layer.subsetString() or layer.isModified() or expression)
            and self._selection is None
            and self._limit < 0
        )
        # Whether it shows its file and nothing else, so that the file can be read in its place.
        self.is_as_stored = self.is_whole and len(self.fields) == len(layer.dataProvider().fields())

    @contextmanager
    def stream(self, feedback: QgsProcessingFeedback) -> Iterator[Iterator[QgsFeature]]:
        """The features, to be read once and within this block."""
        try:
            with features_of(self._source, self._request) as features:
                yield self._wanted(features, feedback)
        finally:
            del self._source  # releases the file

    def _wanted(self, features: Any, feedback: QgsProcessingFeedback) -> Iterator[QgsFeature]:
        # A request by ids would return the selection in no particular order.
        if self._selection is not None:
            features = (feature for feature in features if feature.id() in self._selection)
        for feature in islice(features, None if self._limit < 0 else self._limit):
            stop_if_cancelled(feedback)
            yield feature

    def as_parcels(self, feedback: QgsProcessingFeedback) -> ParcelInput:
        with self.stream(feedback) as features:
            self.rows = list(features)
        ids = np.array([feature.id() for feature in self.rows], dtype=np.int64)
        shapes = Geometries.of(flat_wkb(feature.geometry()) for feature in self.rows)
        names = list(map(printable, self.fields.names()))
        return ParcelInput(self.name, self.wkt, ids, shapes, names, {})

    def as_vector(
        self, crs: str, columns: dict[str, int], feedback: QgsProcessingFeedback
    ) -> VectorInput:
        """The job's input, with only these `columns` and those of a result."""
        names = self.fields.names()
        extras = [
            index for index, name in enumerate(names) if self.record and name in RESULT_FIELDS
        ]
        values: dict[int, list[Any]] = {index: [] for index in (*columns.values(), *extras)}
        ids = []

        def shapes(features: Iterator[QgsFeature]) -> Iterator[bytes]:
            for feature in features:
                ids.append(feature.id())
                for index, column in values.items():
                    column.append(plain(feature[index]))
                yield flat_wkb(feature.geometry())

        with self.stream(feedback) as features:
            geometries = Geometries.of(shapes(features))
        return VectorInput(
            name=self.name,
            crs=crs,
            geometries=geometries,
            ids=np.array(ids, dtype=np.int64),
            fields={name: self._column(index, values[index]) for name, index in columns.items()},
            extras=[self._column(index, values[index]) for index in extras],
            record=self.record or Record(),
            field_names=list(map(printable, names)),
        )
