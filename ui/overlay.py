"""Parcels drawn over the map: those locked by hand, and a running search's best plan."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from qgis import utils
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtGui import QColor

from ..toolbox import features_of, qt
from .layers import number_field
from .run import Run, UnreadableRunError


class Overlay:
    def __init__(self, colour: str, hatch: Any, width: int) -> None:
        self._look = QColor(colour), hatch, width
        self.band: Any = None

    def clear(self) -> None:
        if self.band is not None:
            utils.iface.mapCanvas().scene().removeItem(self.band)
        self.band = None

    def show(self, numbers: Collection[int], layer: Any, run: Run | None) -> None:
        """Of the parcel `layer`. Where the parcels are cells, a `run` has their shapes."""
        self.clear()
        if not numbers or (layer is None and run is None):
            return
        request = QgsFeatureRequest().setNoAttributes()
        if layer is None and run is not None:
            try:
                layer = run.open_layer()
            except UnreadableRunError:  # The planner says so as it opens the run.
                return
            request.setFilterExpression(f"{number_field(layer)} in ({','.join(map(str, numbers))})")
        else:
            request.setFilterFids(list(numbers))
        with features_of(layer, request) as features:
            shapes = [row.geometry() for row in features]
        if shapes:
            colour, hatch, width = self._look
            self.band = QgsRubberBand(utils.iface.mapCanvas(), QgsWkbTypes.geometryType(qt.POLYGON))
            self.band.setToGeometry(QgsGeometry.collectGeometry(shapes), layer.crs())
            self.band.setColor(colour)
            self.band.setBrushStyle(hatch)
            self.band.setWidth(width)
