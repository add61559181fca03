"""The editable table of features and their targets."""

from __future__ import annotations

import csv
import io
import math
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import (
    QAbstractTableModel,
    QLocale,
    QModelIndex,
    QSortFilterProxyModel,
    Qt,
    pyqtSignal,
)
from qgis.PyQt.QtGui import QFont
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QHeaderView,
    QLineEdit,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from .. import files
from ..options import common, reserves
from ..report import Table
from ..toolbox import as_text, file_of, tr
from .choices import Choices
from .stored_values import TARGETS
from .target_rule import TargetRule
from .typed_tables import kept_file
from .widgets import Text, button, row
from .wording import first_few

_FEATURE_INPUTS = (*reserves.FEATURE_SOURCES, reserves.NAME_FIELD)
_USUAL = {"share": reserves.TARGET, "alpha": common.ALPHA, "beta": common.BETA}
_Role = Qt.ItemDataRole
# These stand before the columns that can be edited.
_FIXED_COLUMNS = ("feature", "total")


def _edited_column(index: QModelIndex) -> str:
    """The name, in a target table, of the column that an editable cell is in."""
    return reserves.TARGET_COLUMNS[index.column() - len(_FIXED_COLUMNS)]


def _typed_number(text: str) -> float | None:
    """The number or percentage in a cell, or None if the cell is empty. May raise a ValueError."""
    if not text:
        return None
    number = float(text.rstrip("% ").replace(QLocale().decimalPoint(), "."))
    return number / 100 if text.endswith("%") else number


class TargetModel(QAbstractTableModel):
    """The features' targets. `own` holds what the user gave a feature, by its name and column.

    Any other cell shows the common setting, in italics.
    """

    edited = pyqtSignal()

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self._choices = choices
        self.own: dict[str, dict[str, float]] = choices.values.setdefault(TARGETS, {})
        self.features: Table | None = None
        self.names: list[str] = []

    def list_features(self, features: Table | None) -> None:
        names = list(features.column("feature").values) if features else []
        if names == self.names:  # A reset would close the cell that is being edited.
            self.features = features
            return
        self.beginResetModel()
        self.features = features
        self.names = names
        self.endResetModel()

    def rowCount(self, parent: Any = None) -> int:
        return 0 if isinstance(parent, QModelIndex) and parent.isValid() else len(self.names)

    def columnCount(self, parent: Any = None) -> int:
        return len(_FIXED_COLUMNS) + len(reserves.TARGET_COLUMNS)

    def headerData(self, section: int, orientation: Any, role: Any = _Role.DisplayRole) -> Any:
        labels = (tr("Feature"), tr("Total"), tr("Share"), tr("Amount"), "α", "β", tr("Weight"))
        if role == _Role.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return labels[section]
        return None

    def flags(self, index: QModelIndex) -> Any:
        flags = super().flags(index)
        return (
            flags | Qt.ItemFlag.ItemIsEditable if index.column() >= len(_FIXED_COLUMNS) else flags
        )

    def _in_effect(self, features: Table, feature: int, column: str) -> float | None:
        """The value that a run would use for one cell. None if it does not apply."""
        own = self.own.get(self.names[feature], {})
        total = features.column("total").values[feature]
        if column in own:
            return own[column]
        if column == "share" and "amount" in own:
            return own["amount"] / total if total else None
        if column == "amount":
            return total * own.get("share", self._choices.get(reserves.TARGET))
        if column == "weight":
            return 1.0
        usual = self._choices.task.options.get(_USUAL[column].name)
        return None if usual is None else self._choices.get(usual)

    def data(self, index: QModelIndex, role: Any = _Role.DisplayRole) -> Any:
        feature = index.row()
        place = index.column()
        if role == _Role.TextAlignmentRole and place:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if self.features is None:
            return None
        if place < len(_FIXED_COLUMNS):
            if role != _Role.DisplayRole:
                return None
            return self.features.column(_FIXED_COLUMNS[place]).text(feature)
        column = _edited_column(index)
        own = self.own.get(self.names[feature], {}).get(column)
        if role == _Role.FontRole:
            font = QFont()
            font.setItalic(own is None)
            font.setBold(own is not None)
            return font
        if role == _Role.EditRole:
            return "" if own is None else f"{own:.12g}"
        if role != _Role.DisplayRole:
            return None
        value = self._in_effect(self.features, feature, column)
        if value is None:
            return None
        return f"{value:,.0f}" if value >= 1e3 else f"{value:.4g}"

    def setData(self, index: QModelIndex, text: Any, role: Any = _Role.EditRole) -> bool:
        column = _edited_column(index)
        try:
            value = _typed_number(str(text).strip())
        except ValueError:
            return False
        may_be_negative = column == "weight" and reserves.RANK_BY in self._choices
        if value is not None and not (math.isfinite(value) and (value >= 0 or may_be_negative)):
            return False
        own = self.own.setdefault(self.names[index.row()], {})
        own.pop(column, None)
        if value is not None:
            if column in ("share", "amount"):  # A target is the one or the other.
                own.pop("share", None)
                own.pop("amount", None)
            own[column] = value
        self.dataChanged.emit(
            self.index(index.row(), 0), self.index(index.row(), self.columnCount() - 1)
        )
        self.edited.emit()
        return True

    def _named_by_the_project(self) -> tuple[str, ...]:
        """The names that the features' layers would not have if opened from their files."""
        keys = [
            *self._choices.get(reserves.VALUE_RASTERS),
            *self._choices.get(reserves.VALUE_LAYERS),
            *self._choices.get(reserves.CLASS_RASTERS),
        ]
        layers = map(QgsProject.instance().mapLayer, keys)
        return tuple(layer.name() for layer in layers if layer.name() != Path(file_of(layer)).stem)

    @property
    def unused(self) -> list[str]:
        """The names with settings of their own that no feature has."""
        listed = set(self.names)
        return [name for name, own in self.own.items() if own and name not in listed]

    def as_csv(self, *, every: bool, outside_the_project: bool = False) -> bytes:
        """The features with settings of their own, or `every` feature with its target."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["feature", *reserves.TARGET_COLUMNS])
        renamed = self._named_by_the_project() if outside_the_project else ()
        for number, name in enumerate(self.names, 1):
            own = self.own.get(name, {})
            if every and "amount" not in own:
                own = {"share": self._choices.get(reserves.TARGET), **own}
            if own:
                # A run that is repeated outside the project knows such a feature by number alone.
                key = f"#{number}" if name.startswith(renamed) else as_text(name)
                writer.writerow([key, *(own.get(column, "") for column in reserves.TARGET_COLUMNS)])
        return text.getvalue().encode("utf-8-sig")


class TargetsPanel(QWidget):
    """The table of targets, with its search and its buttons. `load_wanted` names a file to load."""

    load_wanted = pyqtSignal(str)

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self._choices = choices
        self._listed_for = None
        self.model = TargetModel(choices)
        self._filtered = QSortFilterProxyModel(self)
        self._filtered.setSourceModel(self.model)
        self._filtered.setFilterCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.view = QTableView()
        search = QLineEdit()
        self.view.setModel(self._filtered)
        self.view.verticalHeader().hide()
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.view.setWordWrap(False)
        header = self.view.horizontalHeader()
        header.setMinimumSectionSize(self.fontMetrics().height() * 2 + 6)
        header.setResizeContentsPrecision(12)  # rows, or hundreds of features would hold QGIS
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        search.setPlaceholderText(tr("Find a feature"))
        search.textChanged.connect(self._filtered.setFilterFixedString)
        self._problem = Text(tone="error")
        self._unused = Text(tone="warning")
        self._save = button(tr("Save…"), self._choose_where_to_save)
        self.rule = button(
            tr("Rule…"),
            self._set_by_rule,
            tr("One share for a group of features, or one that slides with their totals."),
        )
        buttons = (
            self.rule,
            button(tr("Load…"), self._choose_what_to_load),
            self._save,
            button(tr("Reset"), self.reset),
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view)
        layout.addLayout(row(search, *buttons))
        layout.addWidget(self._problem)
        layout.addWidget(self._unused)
        self.list_features(None)

    def _signature(self) -> Any:
        """All that the features' names come from, short of the data itself."""
        chosen = [self._choices.get(option) for option in _FEATURE_INPUTS]
        keys = [key for value in chosen if isinstance(value, list) for key in value]
        layers = map(QgsProject.instance().mapLayer, keys)
        return chosen, [layer.name() for layer in layers if layer is not None]

    def forget_listing(self) -> None:
        """Have the features listed again, since they may have other names now."""
        self._listed_for = None

    @property
    def needs_listing(self) -> bool:
        """Whether own targets must wait for the features' names, by which they are passed on."""
        return any(self.model.own.values()) and self._listed_for != self._signature()

    def list_features(self, features: Table | None, *, adopt: bool = False) -> None:
        """Show these features. With `adopt`, the targets that came with them replace the user's."""
        self._listed_for = self._signature() if features else None
        self.model.list_features(features)
        if features and adopt:
            self.model.own.clear()
            for index, name in enumerate(self.model.names):
                given = {
                    key: float(features.column(key).values[index])
                    for key in reserves.TARGET_COLUMNS
                }
                self.model.own[name] = {
                    key: value for key, value in given.items() if not math.isnan(value)
                }
            self.model.edited.emit()
        self._tell_of_unused_targets()
        rows = min(len(self.model.names), 8) + 1.35
        self.view.setFixedHeight(int(rows * self.view.verticalHeader().defaultSectionSize()))
        self.view.setVisible(bool(features))
        for each in (self._save, self.rule):
            each.setEnabled(bool(features))
        self.view.viewport().update()

    def _tell_of_unused_targets(self) -> None:
        unused = self.model.unused if self.model.names else []
        text = tr("These own targets are not used, since no feature has their name now: {}.")
        self._unused.say(text.format(first_few(unused)) if unused else "")

    def reset(self) -> None:
        self.model.own.clear()
        self._tell_of_unused_targets()
        self.view.viewport().update()
        self.model.edited.emit()

    def file(self, *, outside_the_project: bool = False) -> str | None:
        """The path of a target table with the own targets, or None if there are none to pass on."""
        if self.needs_listing or not any(self.model.own.get(name) for name in self.model.names):
            return None
        content = self.model.as_csv(every=False, outside_the_project=outside_the_project)
        return kept_file("targets", content)

    def _set_by_rule(self) -> None:
        shown = [self._filtered.index(n, 0) for n in range(self._filtered.rowCount())]
        chosen = {index.row() for index in self.view.selectedIndexes()}
        rows = [
            self._filtered.mapToSource(x).row() for x in shown if not chosen or x.row() in chosen
        ]
        if self.model.features is None or not rows:
            return
        totals = self.model.features.column("total").values[rows]
        dialog = TargetRule(totals, self._choices.get(reserves.TARGET), self)
        if dialog.exec():
            for feature, share in zip(rows, dialog.shares()):
                own = self.model.own.setdefault(self.model.names[feature], {})
                own.pop("amount", None)
                own["share"] = share
            self.view.viewport().update()
            self.model.edited.emit()

    def _choose_what_to_load(self) -> None:
        kinds = tr("Tables") + " (*.csv *.tsv *.txt *.xlsx *.ods *.gpkg *.dbf)"
        if path := QFileDialog.getOpenFileName(self, tr("Load targets"), "", kinds)[0]:
            self.load_wanted.emit(path)

    def _choose_where_to_save(self) -> None:
        path, _ = QFileDialog.getSaveFileName(
            self, tr("Save targets"), "targets.csv", "CSV (*.csv)"
        )
        if path:
            self.save(Path(path))

    def save(self, path: Path) -> None:
        try:
            files.write(path, self.model.as_csv(every=True))
            self._problem.say("")
        except OSError as error:
            text = tr("'{}' cannot be written ({}). Choose another place.")
            self._problem.say(text.format(path, error.strerror))
