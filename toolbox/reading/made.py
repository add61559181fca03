"""Study areas that are no polygons, and the parcels that the worker cut from an area."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeedback,
    QgsWkbTypes,
)

from ...jobs import JobError
from ...options import GPS, Geometries, ParcelInput, degree_columns
from .. import qt
from ..qt import tr
from .rasters import RasterSnapshot
from .vectors import Features, LayerFeatures

# The land around records reaches this share of their extent beyond them.
_MARGIN = 0.02


class Extent(Features):
    """A raster's extent, as a study area."""

    def __init__(self, raster: RasterSnapshot) -> None:
        super().__init__(raster.name, raster.crs, QgsFields(), qt.POLYGON)
        self._outline = QgsGeometry.fromRect(raster.extent).densifyByCount(3)

    def as_parcels(self, feedback: QgsProcessingFeedback) -> ParcelInput:
        shapes = Geometries.of(iter([bytes(self._outline.asWkb())]))
        return ParcelInput(self.name, self.wkt, np.ones(1, np.int64), shapes, [], {})


class Hull(Features):
    """The land between some points, or between the longitudes and latitudes of a table."""

    def __init__(self, records: LayerFeatures, parameter: str) -> None:
        self._columns = [] if records.is_spatial else degree_columns(records.fields.names())
        crs = QgsCoordinateReferenceSystem(GPS) if self._columns else records.crs
        super().__init__(records.name, crs, QgsFields(), qt.POLYGON)
        self._records = records
        self._parameter = parameter

    def _point_of(self, feature: QgsFeature) -> tuple[float, float] | None:
        if not self._columns:
            shape = feature.geometry()
            middle = None if shape.isEmpty() else shape.boundingBox().center()
            return None if middle is None else (middle.x(), middle.y())
        try:
            x, y = (float(str(feature[name]).replace(",", ".")) for name in self._columns)
        except ValueError:
            return None
        # Databases write 0, 0 for no place.
        return (x, y) if abs(x) <= 180 and abs(y) <= 90 and (x or y) else None

    def as_parcels(self, feedback: QgsProcessingFeedback) -> ParcelInput:
        with self._records.stream(feedback) as features:
            points = set(filter(None, map(self._point_of, features)))
        if len(points) < 2:
            text = tr("'{}' has no two records at different places. Choose an outline instead.")
            raise JobError(text.format(self.name), self._parameter)
        hull = QgsGeometry.fromMultiPointXY([QgsPointXY(*each) for each in points]).convexHull()
        box = hull.boundingBox()
        outline = hull.buffer(_MARGIN * max(box.width(), box.height()), 4)
        shapes = Geometries.of(iter([bytes(outline.asWkb())]))
        return ParcelInput(self.name, self.wkt, np.ones(1, np.int64), shapes, [], {})


def made_parcels(shapes: Geometries, wkt: str, area: Features) -> Features:
    crs: Any = QgsCoordinateReferenceSystem.fromWkt(wkt) if wkt else area.crs
    parcels = Features(area.name, crs, QgsFields(), QgsWkbTypes.multiType(qt.POLYGON))
    for number, blob in enumerate(shapes.blobs(), 1):
        parcel = QgsFeature(number)
        shape = QgsGeometry()
        shape.fromWkb(blob)
        parcel.setGeometry(shape)
        parcels.rows.append(parcel)
    return parcels
