"""The offer to make parcels, for a project that has only an outline, a raster or records."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QDoubleSpinBox, QSizePolicy, QVBoxLayout, QWidget

from ..options import degree_columns, helpers
from ..toolbox import is_result, qt, tr
from .widgets import Text, button, row

# A layer of no more polygons than this is taken for an outline.
_MOST_IN_AN_OUTLINE = 5


def _is_polygons(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and qt.DIMENSIONS.get(layer.geometryType()) == 2


def _holds_points(layer: QgsVectorLayer) -> bool:
    if layer.isSpatial():
        return bool(qt.DIMENSIONS.get(layer.geometryType()) == 0)
    return bool(degree_columns(layer.fields().names()))


def is_outline(layer: QgsVectorLayer) -> bool:
    return bool(0 <= layer.featureCount() <= _MOST_IN_AN_OUTLINE)


def _areas() -> list[QgsMapLayer]:
    """The layers to cut into parcels: polygons with the fewest features, rasters, and records."""
    layers = list(QgsProject.instance().mapLayers().values())
    polygons = [x for x in layers if _is_polygons(x) and not is_result(x)]
    rasters = [x for x in layers if isinstance(x, QgsRasterLayer) and x.providerType() != "wms"]
    records = [x for x in layers if isinstance(x, QgsVectorLayer) and _holds_points(x)]
    return sorted(polygons, key=lambda layer: layer.featureCount()) + rasters + records


class ParcelMaker(QWidget):
    """A small form for the task that makes parcels. `wanted` gives that task's parameters."""

    wanted = pyqtSignal(dict)

    def __init__(self) -> None:
        super().__init__()
        self._parcels_id: str | None = None
        self.message = Text(tone="info")
        self.area = QgsMapLayerComboBox()
        self.shape = QComboBox()
        self.area.setFilters(qt.layer_filter([qt.POLYGONS, qt.RASTERS, qt.POINTS, qt.TABLES]))
        self.area.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.shape.addItems([tr(text) for text in helpers.SHAPE.choices])
        self.amount = QDoubleSpinBox()
        self.unit = QComboBox()
        self.amount.setRange(0.01, 2_000_000)
        self.amount.setDecimals(0)
        self.amount.setValue(helpers.USUAL_COUNT)
        self.unit.addItems([tr("parcels"), tr("ha each")])
        self.unit.currentIndexChanged.connect(self._unit_chosen)
        self.make = button(tr("Make parcels"), self._ask)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 6)
        layout.addWidget(self.message)
        layout.addWidget(self.area)
        layout.addLayout(row(self.shape, self.amount, self.unit, self.make))
        self.hide()

    def _unit_chosen(self, index: int) -> None:
        is_in_hectares = index == 1
        self.amount.setDecimals(2 if is_in_hectares else 0)

    def offer(
        self, parcels: QgsVectorLayer | None, *, needs_parcels: bool, asked: bool = False
    ) -> None:
        """Show the form if the user asked, or if the chosen parcels are missing or an outline."""
        too_few = parcels is not None and is_outline(parcels)
        areas = _areas()
        key = None if parcels is None else parcels.id()
        shown = bool(areas) and (asked or too_few or (parcels is None and needs_parcels))
        if shown and (self.isHidden() or self._parcels_id != key):
            self.area.setLayer(areas[0] if parcels is None else parcels)
        self._parcels_id = key
        if parcels is not None and too_few:
            self.message.say(
                tr("'{}' looks like an outline. Cut it into parcels?").format(parcels.name())
            )
        else:
            self.message.say(tr("No parcels yet? Make them from an outline, a raster or records."))
        self.setVisible(shown)

    def _ask(self) -> None:
        if (area := self.area.currentLayer()) is not None:
            amount = helpers.SIZE if self.unit.currentIndex() else helpers.COUNT
            given = {helpers.AREA.name: area.id(), helpers.SHAPE.name: self.shape.currentIndex()}
            self.wanted.emit({**given, amount.name: self.amount.value()})
