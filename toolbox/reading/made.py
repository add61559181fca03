"""Parcels that come from the worker: those that it cut from an area."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsWkbTypes,
)

from ...options import Geometries, ParcelInput
from .. import qt
from .rasters import RasterSnapshot
from .vectors import Features


class Extent(Features):
    """A raster's extent, as a study area."""

    def __init__(self, raster: RasterSnapshot) -> None:
        super().__init__(raster.name, raster.crs, QgsFields(), qt.POLYGON)
        self._outline = QgsGeometry.fromRect(raster.extent).densifyByCount(3)

    def as_parcels(self, feedback: QgsProcessingFeedback) -> ParcelInput:
        shapes = Geometries.of(iter([bytes(self._outline.asWkb())]))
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
