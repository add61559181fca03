"""A table of a run's findings."""

from __future__ import annotations

import textwrap
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, Qt
from qgis.PyQt.QtWidgets import QTableView, QWidget

from ..report import Table
from ..report.display import table_columns

_Role = Qt.ItemDataRole
_MOST_ROWS_IN_SIGHT = 8


class _TableModel(QAbstractTableModel):
    """A table's cells as text. A long table of named rows has the most critical ones first."""

    def __init__(self, table: Table, parent: QWidget) -> None:
        super().__init__(parent)
        self.columns = table_columns(table)
        self._count = len(table)
        self._order = table.order if self.columns[0].kind == "text" and len(table) > 15 else None

    def rowCount(self, parent: Any = None) -> int:
        return self._count

    def columnCount(self, parent: Any = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Any, role: Any = _Role.DisplayRole) -> Any:
        if role != _Role.DisplayRole or orientation != Qt.Orientation.Horizontal:
            return None
        return "\n".join(textwrap.wrap(self.columns[section].alias, 10, break_long_words=False))

    def data(self, index: Any, role: Any = _Role.DisplayRole) -> Any:
        column = self.columns[index.column()]
        if role == _Role.TextAlignmentRole and column.kind != "text":
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        row = index.row() if self._order is None else self._order[index.row()]
        return column.text(row) if role in (_Role.DisplayRole, _Role.ToolTipRole) else None


class TableView(QTableView):
    """A table in which long names give way, so that the numbers stay in sight."""

    def __init__(self, table: Table) -> None:
        super().__init__()
        self._model = _TableModel(table, self)
        self.setModel(self._model)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        line = self.fontMetrics().height() + 6
        header = self.horizontalHeader()
        self.verticalHeader().setDefaultSectionSize(line)
        header.setResizeContentsPrecision(30)
        self.resizeColumnsToContents()
        widest = 30 * self.fontMetrics().averageCharWidth()
        self._widths = [min(header.sectionSize(index), widest) for index in range(header.count())]
        rows = min(len(table), _MOST_ROWS_IN_SIGHT)
        self.setFixedHeight(header.sizeHint().height() + line * rows + 20)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        texts = [i for i, column in enumerate(self._model.columns) if column.kind == "text"]
        giving = texts or list(range(len(self._widths)))
        fixed = sum(width for i, width in enumerate(self._widths) if i not in giving)
        room = self.viewport().width() - fixed
        least = 9 * self.fontMetrics().averageCharWidth()
        wanted = sum(self._widths[index] for index in giving)
        for index in giving:
            share = room * self._widths[index] // wanted
            self.setColumnWidth(index, max(share, min(least, self._widths[index])))
