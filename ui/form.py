"""The form for one algorithm, laid out from its Processing parameters."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QGridLayout, QGroupBox, QLabel, QVBoxLayout, QWidget

from ..toolbox import qt
from ..toolbox.qt import tr
from .choices import SELECTED_ONLY, Choices, parent_of
from .editors import Editor, editor_for
from .targets import TargetsPanel
from .widgets import Text, tooltip


class Form(QWidget):
    """`sentences` say what the uncertainty and the spread mean for this layer."""

    changed = pyqtSignal()

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self.choices, self.editors = choices, dict[str, Editor]()
        self.targets = TargetsPanel(choices) if "TARGET_TABLE" in choices.definitions else None
        self.sentences = [Text(tone="info"), Text(tone="info")]
        self.problems, self.warnings = {"": Text(tone="error")}, Text(tone="warning")
        self._labels: dict[str, QLabel] = {}
        self._boxes: dict[str, Any] = {}
        self._selected_only = QCheckBox(tr("Selected parcels only"))
        self._selected_only.clicked.connect(lambda on: self._set(SELECTED_ONLY, on))
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(2, 2, 6, 2)
        self._layout.addWidget(self.problems[""])
        definitions = [d for d in choices.definitions.values() if d.name() != "REPORT"]
        for definition in sorted(definitions, key=_is_folded):
            if _is_folded(definition) and self.warnings.parent() is None:
                self._layout.addWidget(self.warnings)
            self._add(definition)
        self._layout.addStretch()
        if self.targets is not None:
            self.targets.model.edited.connect(self.changed)
        for signal in (QgsProject.instance().layersAdded, QgsProject.instance().layersRemoved):
            signal.connect(self.refresh)
        self.refresh()

    def _grid(self, definition: Any) -> QGridLayout:
        title = definition.metadata().get("section") or tr("Outputs")
        if title not in self._boxes:
            box = QgsCollapsibleGroupBoxBasic(title) if _is_folded(definition) else QGroupBox(title)
            grid = QGridLayout(box)
            grid.setVerticalSpacing(4)
            grid.setColumnMinimumWidth(0, self.fontMetrics().averageCharWidth() * 33)
            grid.setColumnStretch(1, 1)
            if _is_folded(definition):
                box.setCollapsed(True)
            self._boxes[title] = box
            self._layout.addWidget(box)
        return self._boxes[title].layout()

    def _add(self, definition: Any) -> None:
        name, grid = definition.name(), self._grid(definition)

        def across(widget: QWidget) -> None:
            grid.addWidget(widget, grid.rowCount(), 0, 1, 2)

        if name == "TARGET_TABLE":
            across(self.targets)
        else:
            editor, label = editor_for(definition), QLabel(definition.description())
            editor.changed.connect(lambda value: self._set(name, value))
            label.setBuddy(editor.widget)
            label.setWordWrap(True)
            line = grid.rowCount()
            for column, widget in enumerate((label, editor.widget)):
                widget.setToolTip(tooltip(definition.help()))
                grid.addWidget(widget, line, column)
            self.editors[name], self._labels[name] = editor, label
        if name == "PARCELS":
            grid.addWidget(self._selected_only, grid.rowCount(), 1)
        self.problems[name] = Text(tone="error")
        across(self.problems[name])
        if name in ("BETA", "GROWTH"):
            across(self.sentences[name == "GROWTH"])

    def _set(self, name: str, value: Any) -> None:
        self.choices.set(name, value)
        self.refresh()
        self.changed.emit()

    def refresh(self) -> None:
        for name, editor in self.editors.items():
            parent = parent_of(self.choices.definitions[name])
            layer = self.choices.layer(parent)
            editor.blockSignals(True)
            editor.show_value(self.choices.get(name), layer)
            editor.blockSignals(False)
            if parent and parent != "PARCELS":
                editor.widget.setVisible(layer is not None)
                self._labels[name].setVisible(layer is not None)
        self._selected_only.setChecked(bool(self.choices.values.get(SELECTED_ONLY)))
        if self.targets is not None:
            self.targets.view.viewport().update()

    def show_problem(self, message: str = "", parameter: str = "") -> QWidget:
        """Beside its input, or else at the top. Any earlier one goes."""
        place = self.problems.get(parameter, self.problems[""])
        if message and isinstance(place.parent(), QgsCollapsibleGroupBoxBasic):
            place.parent().setCollapsed(False)
        for label in self.problems.values():
            label.say(message if label is place else "")
        return place

    def show_sentences(self, texts: list[str]) -> None:
        for label, text in zip(self.sentences, [*texts, "", ""]):
            if label.parent() is not None:
                label.say(text)


def _is_folded(definition: Any) -> bool:
    extra_output = definition.isDestination() and definition.name() != "FOLDER"
    return bool(definition.flags() & qt.ADVANCED) or extra_output
