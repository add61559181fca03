"""Parcels drawn over the map: those locked by hand, and a running search's best plan."""

from __future__ import annotations

from collections.abc import Collection

from qgis import utils
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QColor

from ..toolbox import features_of, qt
from .layers import number_field
from .run import Run, UnreadableRunError


class Overlay:
    """Hatched shapes on the map's canvas, which are no layer. `band` draws them."""

    def __init__(self, colour: str, hatch: Qt.BrushStyle, width: int) -> None:
        self._colour = QColor(colour)
        self._hatch = hatch
        self._width = width
        self.band: QgsRubberBand | None = None

    def clear(self) -> None:
        if self.band is not None:
            utils.iface.mapCanvas().scene().removeItem(self.band)
        self.band = None

    def show(self, numbers: Collection[int], layer: QgsVectorLayer | None, run: Run | None) -> None:
        """Draw these parcels of the `layer`. If they are cells, a `run` has their shapes."""
        self.clear()
        if not numbers:
            return
        request = QgsFeatureRequest().setNoAttributes()
        if layer is not None:
            request.setFilterFids(list(numbers))
        elif run is not None:
            try:
                layer = run.open_layer()
            except UnreadableRunError:  # The planner says so as it opens the run.
                return
            request.setFilterExpression(f"{number_field(layer)} in ({','.join(map(str, numbers))})")
        else:
            return
        with features_of(layer, request) as features:
            shapes = [row.geometry() for row in features]
        if shapes:
            self.band = QgsRubberBand(utils.iface.mapCanvas(), QgsWkbTypes.geometryType(qt.POLYGON))
            self.band.setToGeometry(QgsGeometry.collectGeometry(shapes), layer.crs())
            self.band.setColor(self._colour)
            self.band.setBrushStyle(self._hatch)
            self.band.setWidth(self._width)


class BestSoFar(Overlay):
    """The best plan of a running search. Only the latest is drawn, however fast they come."""

    def __init__(self) -> None:
        super().__init__("#e69f00", Qt.BrushStyle.Dense4Pattern, 1)
        self._layer_id = ""
        self._run: Run | None = None
        self._undrawn: list[int] | None = None

    def draw_on(self, layer_id: str, run: Run | None) -> None:
        """Take the shapes from this layer, or where the parcels are cells, from an earlier run."""
        self._layer_id = layer_id
        self._run = run

    def improve(self, numbers: list[int]) -> None:
        """Draw the plan of these parcels, once QGIS has time."""
        if self._undrawn is None:
            QTimer.singleShot(0, self._draw)
        self._undrawn = numbers

    def clear(self) -> None:
        self._undrawn = None
        super().clear()

    def _draw(self) -> None:
        if self._undrawn is not None:
            self.show(self._undrawn, QgsProject.instance().mapLayer(self._layer_id), self._run)
