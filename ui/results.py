"""The results of a run, to look at."""

from __future__ import annotations

import shutil
import textwrap
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QAbstractTableModel, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHeaderView,
    QLabel,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from ..jobs import Outcome
from ..options import returns
from ..report import Table
from ..toolbox import tr
from .chart_view import ChartView
from .frontier_layer import FrontierLayer
from .widgets import Text, button, row

_Role = Qt.ItemDataRole


class _TableModel(QAbstractTableModel):
    def __init__(self, table: Table, parent: QWidget) -> None:
        super().__init__(parent)
        self._table = table

    def rowCount(self, parent: Any = None) -> int:
        return len(self._table)

    def columnCount(self, parent: Any = None) -> int:
        return len(self._table.columns)

    def headerData(self, section: int, orientation: Any, role: Any = _Role.DisplayRole) -> Any:
        if role != _Role.DisplayRole or orientation != Qt.Orientation.Horizontal:
            return None
        return "\n".join(textwrap.wrap(self._table.columns[section].alias, 15))

    def data(self, index: Any, role: Any = _Role.DisplayRole) -> Any:
        column = self._table.columns[index.column()]
        if role == _Role.TextAlignmentRole and column.kind != "text":
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return column.text(index.row()) if role == _Role.DisplayRole else None


def _table_view(table: Table) -> QTableView:
    view = QTableView()
    view.setModel(_TableModel(table, view))
    view.setWordWrap(False)
    view.verticalHeader().hide()
    line, header = view.fontMetrics().height() + 6, view.horizontalHeader()
    view.verticalHeader().setDefaultSectionSize(line)
    header.setResizeContentsPrecision(100)
    view.resizeColumnsToContents()
    if header.length() < 500:
        wide = [i for i, column in enumerate(table.columns) if column.kind == "text"]
        for section in wide or range(len(table.columns)):
            header.setSectionResizeMode(section, QHeaderView.ResizeMode.Stretch)
    view.setFixedHeight(
        header.sizeHint().height()
        + line * min(len(table), 8)
        + (8 if header.length() < 500 else 24)
    )
    return view


class Results(QWidget):
    def __init__(self, outcome: Outcome, parcels: Any, layer: Any, report: str | None) -> None:
        super().__init__()
        findings, self._outcome, self.report = outcome.findings, outcome, report
        self._layer_id = "" if layer is None else layer.id()
        self.frontier = FrontierLayer(outcome, parcels) if outcome.alternatives else None
        self.headline, self._problem = Text(findings.summary[0], bold=True), Text(tone="error")
        self.charts = [
            ChartView(chart, pickable=bool(self.frontier) and not n)
            for n, chart in enumerate(findings.charts)
        ]
        self.maps, self.keep = QComboBox(), button(tr("Keep as a layer"), self._keep)
        self.maps.addItems([style.title for style in findings.maps])
        self.maps.activated.connect(self._restyle)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 8, 4)
        layout.addWidget(self.headline)
        if self.frontier is not None:
            self.keep.setEnabled(False)
            self.charts[0].picked.connect(self._show_plan)
            layout.addWidget(self.charts[0])
            layout.addLayout(
                row(QLabel(tr("Click a point to see that plan on the map.")), None, self.keep)
            )
        for text in findings.summary[1:]:
            layout.addWidget(Text(text))
        layout.addWidget(Text(findings.proof[0] if findings.proof else "", "info"))
        layout.addWidget(Text("\n".join(findings.warnings), "warning"))
        styles = [QLabel(tr("Map:")), self.maps] * (len(findings.maps) > 1)
        reports = [
            button(tr("Open the report"), self._open_report),
            button(tr("Save it…"), self._save_report),
        ] * bool(report)
        layout.addLayout(row(*styles, None, *reports))
        layout.addWidget(self._problem)
        for view in self.charts[bool(self.frontier) :]:
            layout.addWidget(Text(view.chart.title, bold=True))
            layout.addWidget(view)
        for table in filter(len, findings.tables):
            # These stay with the plan that the run returned, whichever point is clicked.
            own = self.frontier and table.name != "frontier"
            title = (
                tr("{}, for plan {}").format(table.title, outcome.values[returns.POINT.name])
                if own
                else table.title
            )
            layout.addWidget(Text(title, bold=True))
            layout.addWidget(_table_view(table))
        layout.addWidget(Text("\n".join(findings.proof[1:] + findings.assumptions)))
        layout.addStretch()

    def _restyle(self) -> None:
        for layer in (
            QgsProject.instance().mapLayer(self._layer_id),
            self.frontier.layer if self.frontier else None,
        ):
            if layer is not None:
                layer.styleManager().setCurrentStyle(self.maps.currentText())

    def _show_plan(self, index: int) -> None:
        assert self.frontier is not None
        self.frontier.show(index)
        self.headline.say(self._outcome.alternatives[index].summary[0])
        self.keep.setEnabled(True)
        self._restyle()

    def _keep(self) -> None:
        assert self.frontier is not None
        self.frontier.keep()
        self.keep.setEnabled(False)

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self.report))

    def _save_report(self) -> None:
        path = QFileDialog.getSaveFileName(
            self, tr("Save the report"), "report.html", "HTML (*.html)"
        )[0]
        try:
            if path and self.report:
                shutil.copyfile(self.report, path)
        except OSError as error:
            self._problem.say(
                tr("'{}' cannot be written ({}). Choose another place.").format(
                    path, error.strerror
                )
            )
