"""The editor of a table that is typed in, or else chosen among the project's layers."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHeaderView,
    QLabel,
    QStyledItemDelegate,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..options import Option, reserves, zones
from ..toolbox import tr
from .editors import Editor, LayerEditor
from .typed_tables import Rows
from .widgets import button, row

_MOST_ROWS_SHOWN = 8


class _Suggesting(QStyledItemDelegate):
    """Edits a cell that holds a name with a list of the names that there are."""

    def __init__(self, editor: RowsEditor) -> None:
        super().__init__(editor.grid)
        self._editor = editor

    def createEditor(self, parent: Any, option: Any, index: Any) -> Any:
        names = self._editor.suggestions.get(self._editor.columns[index.column()])
        if not names:
            return super().createEditor(parent, option, index)
        box = QComboBox(parent)
        box.setEditable(True)
        box.addItems(["", *names])
        box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 24)
        box.activated.connect(lambda: self.commitData.emit(box))
        return box


class RowsEditor(Editor):
    """A grid that always has an empty row to type in. The value is the rows, or a layer's id."""

    def __init__(self, option: Option[Any], kinds: list[Any]) -> None:
        super().__init__()
        self.columns = option.columns
        self._defines_zones = option.name == zones.ZONE_TABLE.name
        self.suggestions: dict[str, list[str]] = {}
        self._rows: Rows = []
        self.widget = QWidget()
        self.grid = QTableWidget(1, len(option.columns))
        self.grid.setHorizontalHeaderLabels(option.columns)
        self.grid.setItemDelegate(_Suggesting(self))
        self.grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.grid.horizontalHeader().setStretchLastSection(True)
        self.grid.verticalHeader().setDefaultSectionSize(self.grid.fontMetrics().height() + 8)
        self.grid.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        self.grid.cellChanged.connect(self._typed)
        self.layer = LayerEditor(kinds)
        self.layer.changed.connect(lambda key: self.changed.emit(key or self._rows or None))
        self.layer.widget.installEventFilter(self)
        self.remove = button(tr("Remove the row"), self._remove)
        layout = QVBoxLayout(self.widget)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.grid)
        line = row(self.remove, QLabel(tr("Or from a layer")), self.layer.widget)
        line.setStretch(2, 1)
        layout.addLayout(line)
        self._fit()

    def suggest(self, fields: list[str], features: list[str], zone_names: list[str]) -> None:
        """Take the names that the cells offer, each in the columns that hold its kind."""
        sums = list(dict.fromkeys([*fields, *reserves.BUILT_IN_FIELDS]))
        sides = [zones.NO_ZONE, *zone_names]
        self.suggestions = {
            "field": sums,
            "feature": features,
            "per": fields,
            "allowed": fields,
            "from": sides,
            "to": sides,
        }
        if self._defines_zones:
            self.suggestions["cost"] = sums
        else:
            self.suggestions["zone"] = zone_names

    def _read(self) -> Rows:
        rows = []
        for line in range(self.grid.rowCount()):
            items = (self.grid.item(line, place) for place in range(len(self.columns)))
            texts = ("" if item is None else item.text().strip() for item in items)
            rows.append({column: text for column, text in zip(self.columns, texts) if text})
        return rows

    def _fit(self) -> None:
        """Keep an empty row at the end, and the grid as high as its rows."""
        if not self.grid.rowCount() or self._read()[-1]:
            self.grid.insertRow(self.grid.rowCount())
        shown = min(self.grid.rowCount(), _MOST_ROWS_SHOWN) + 2
        self.grid.setFixedHeight(shown * self.grid.verticalHeader().defaultSectionSize())
        # Messages count the header as line 1.
        self.grid.setVerticalHeaderLabels([str(n + 2) for n in range(self.grid.rowCount())])

    def _typed(self) -> None:
        self._fit()
        self._rows = self._read()
        while self._rows and not self._rows[-1]:
            self._rows.pop()
        self.changed.emit(self._rows or None)

    def _remove(self) -> None:
        self.grid.removeRow(self.grid.currentRow())
        self._typed()

    def show_value(self, value: Any, parent_layer: Any) -> None:
        is_layer = isinstance(value, str)
        self.layer.show_value(value if is_layer else None, None)
        for widget in (self.grid, self.remove):
            widget.setHidden(is_layer)
        if not is_layer and (value or []) != self._rows:
            self._rows = [dict(each) for each in value or []]
            self.grid.blockSignals(True)
            self.grid.setRowCount(len(self._rows))
            for line, cells in enumerate(self._rows):
                for place, column in enumerate(self.columns):
                    self.grid.setItem(line, place, QTableWidgetItem(cells.get(column, "")))
            self.grid.blockSignals(False)
            self._fit()
