"""The cells of a cost raster as parcels. The worker finds them, so that there is one grid."""

from __future__ import annotations

import struct

import numpy as np
from qgis.core import QgsFeature, QgsField, QgsFields, QgsGeometry, QgsProcessingFeedback

from ...options import Cells, ParcelInput
from .. import qt
from ..feedback import stop_if_cancelled
from .rasters import RasterSnapshot
from .vectors import Features

# Well-known binary for a polygon with one ring of five points.
_SQUARE = struct.pack("<BIII", 1, 3, 1, 5)


class CellFeatures(Features):
    """A cost raster's cells as square features. There are no `rows` until `fill` is called."""

    def __init__(self, raster: RasterSnapshot) -> None:
        fields = QgsFields()
        for name, kind in (("row", "int"), ("column", "int"), ("cost", "float")):
            fields.append(QgsField(name, qt.field_type(kind)))
        super().__init__(raster.name, raster.crs, fields, qt.POLYGON)
        self._extent = raster.extent

    def anchors(self) -> np.ndarray:
        box = self._extent
        xs = np.linspace(box.xMinimum(), box.xMaximum(), 100)
        ys = np.linspace(box.yMinimum(), box.yMaximum(), 100)
        return np.array(np.meshgrid(xs, ys)).reshape(2, -1).T

    def as_parcels(self, feedback: QgsProcessingFeedback) -> ParcelInput:
        return ParcelInput(self.name, self.wkt, None, None, self.fields.names(), {})

    def fill(self, cells: Cells, feedback: QgsProcessingFeedback) -> None:
        rings = cells.corners().astype("<f8")
        for place, cost, ring in zip(cells.places.tolist(), cells.costs.tolist(), rings):
            stop_if_cancelled(feedback)
            cell = QgsFeature(self.fields, place + 1)
            square = QgsGeometry()
            cell.setAttributes([*divmod(place, cells.width), cost])
            square.fromWkb(_SQUARE + ring.tobytes())
            cell.setGeometry(square)
            self.rows.append(cell)
