"""Ask what was treated and what was found, to roll a schedule forward."""

from __future__ import annotations

from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..report import Table
from ..toolbox import qt, tr
from .widgets import Text


class NextPeriod(QDialog):
    """A list to tick the treated parcels in, and a choice of the layer with what was found.

    The first period's treatments start ticked, as do the parcels that are selected on the map.
    """

    def __init__(self, work: Table, selected: dict[int, str], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Roll the schedule forward"))
        self.parcels = QListWidget()
        self.found = QgsMapLayerComboBox()
        columns = (work.column(name).values for name in ("parcel", "label", "period", "year"))
        offered = set()
        for number, label, period, year in zip(*columns):
            if number in offered:  # It is treated again later.
                continue
            offered.add(number)
            ticked = selected.pop(number, None) is not None or period == 1
            self._offer(int(number), tr("{}, planned for {}").format(label, year), ticked)
        for number, label in selected.items():
            self._offer(number, tr("{}, selected on the map").format(label), ticked=True)
        self.found.setFilters(qt.layer_filter([qt.TABLES]))
        self.found.setAllowEmptyLayer(True)
        self.found.setLayer(None)
        kinds = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (
            Text(tr("Which parcels were treated? For others, first select them on the map.")),
            self.parcels,
            Text(tr("What was found since? In parcels with no new record, the forecast stands.")),
            self.found,
            self.buttons,
        ):
            layout.addWidget(widget)

    def _offer(self, number: int, text: str, ticked: bool) -> None:
        item = QListWidgetItem(text, self.parcels)
        item.setData(Qt.ItemDataRole.UserRole, number)
        item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)

    def treated(self) -> list[int]:
        """The numbers of the ticked parcels."""
        items = (self.parcels.item(line) for line in range(self.parcels.count()))
        ticked = (item for item in items if item.checkState() == Qt.CheckState.Checked)
        return [item.data(Qt.ItemDataRole.UserRole) for item in ticked]
