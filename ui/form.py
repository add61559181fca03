"""The form for one algorithm, laid out from the declarations of its options."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QGroupBox,
    QLabel,
    QVBoxLayout,
    QWidget,
)

from ..options import Kind, Option, common, fitting, outputs, reserves, tasks, treatments, zones
from ..toolbox import tr
from .choices import Choices, HowSafe
from .editors import Editor, editor_for
from .known_layers import follow_layers
from .parcel_maker import ParcelMaker
from .references import forget_what_is_missing
from .rows_editor import RowsEditor
from .stored_values import HOW_SAFE, SELECTED_ONLY
from .targets import TargetsPanel
from .widgets import Text, button, tooltip

_REMARKED = (common.BETA, treatments.FIT_FILE, fitting.FORECAST_YEARS)


class Form(QWidget):
    """`remarks` say what the uncertainty and the spread mean for this layer."""

    changed = pyqtSignal()
    output_chosen = pyqtSignal(str)

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self.choices = choices
        self.editors = dict[str, Editor]()
        self.targets = TargetsPanel(choices) if reserves.TARGET_TABLE in choices else None
        self.remarks: dict[str, Text] = {}
        self.problems = {"": Text(tone="error")}
        self.warnings = Text(tone="warning")
        self._labels: dict[str, QLabel] = {}
        self._boxes: dict[str, Any] = {}
        self._hidden: set[str] = set()
        self.how_safe = QComboBox()
        answers = [tr("In the worst case"), tr("With a chance"), tr("In a set of scenarios")]
        self.how_safe.addItems(answers[: 2 + (reserves.ENSEMBLE_RULE in choices)])
        self.how_safe.activated.connect(self._set_safety)
        self._selected_only = QCheckBox(tr("Selected parcels only"))
        self._selected_only.clicked.connect(self._select_only)
        self.maker = ParcelMaker()
        self._wants_maker = False
        self.make_link = QLabel('<a href="#">{}</a>'.format(tr("Make new parcels…")))
        self.go_on = button(tr("Go on without it"), self._go_on)
        self.go_on.hide()
        self.make_link.linkActivated.connect(self._offer_parcels)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(2, 2, 6, 2)
        self._layout.addWidget(self.problems[""])
        self._layout.addWidget(self.go_on)
        self._layout.addWidget(self.maker)
        self._add_sections(folded=False)
        self._layout.addWidget(self.warnings)
        self._add_sections(folded=True)
        self._layout.addStretch()
        if self.targets is not None:
            self.targets.model.edited.connect(self.changed)
        for signal in (QgsProject.instance().layersAdded, QgsProject.instance().layersRemoved):
            signal.connect(self.refresh)
        self.refresh()

    def _add_sections(self, *, folded: bool) -> None:
        """Outputs stand in no section, and are folded away like the advanced ones."""
        for section in self.choices.task.sections:
            if folded == (section.advanced or not section.title):
                shown = section.without(outputs.REPORT).options
                for option in (option for option in shown if not option.from_the_map):
                    self._add(
                        option,
                        self._grid(tr(section.title) if section.title else tr("Outputs"), folded),
                    )

    def _grid(self, title: str, folded: bool) -> QGridLayout:
        if title not in self._boxes:
            box = QgsCollapsibleGroupBoxBasic(title) if folded else QGroupBox(title)
            grid = QGridLayout(box)
            grid.setVerticalSpacing(4)
            grid.setColumnMinimumWidth(0, self.fontMetrics().averageCharWidth() * 29)
            grid.setColumnStretch(1, 1)
            if folded:
                box.setCollapsed(True)
                box.collapsedStateChanged.connect(self._unfolded)
            self._boxes[title] = box
            self._layout.addWidget(box)
        return self._boxes[title].layout()

    def _add(self, option: Option[Any], grid: QGridLayout) -> None:
        name = option.name

        def across(widget: QWidget) -> None:
            grid.addWidget(widget, grid.rowCount(), 0, 1, 2)

        if option is common.ALPHA and reserves.RELIABILITY in self.choices:
            line = grid.rowCount()
            grid.addWidget(QLabel(tr("Targets must hold")), line, 0)
            grid.addWidget(self.how_safe, line, 1)
        if option is reserves.TARGET_TABLE:
            across(self.targets)
        elif option.columns:
            rows = RowsEditor(option, self.choices.algorithm.parameterDefinition(name).dataTypes())
            rows.changed.connect(lambda value: self._set(option, value))
            self.editors[name] = rows
            self._labels[name] = Text(f"{tr(option.label)}. {tr(option.help)}")
            across(rows.widget)
            across(self._labels[name])
        else:
            editor = editor_for(option, self.choices.algorithm.parameterDefinition(name))
            label = QLabel(tr(option.label))
            editor.changed.connect(lambda value: self._set(option, value))
            label.setBuddy(editor.widget)
            label.setWordWrap(True)
            line = grid.rowCount()
            for column, widget in enumerate((label, editor.widget)):
                widget.setToolTip(tooltip(tr(option.help)))
                grid.addWidget(widget, line, column)
            self.editors[name] = editor
            self._labels[name] = label
        if name == common.PARCELS.name:
            line = grid.rowCount()
            grid.addWidget(self._selected_only, line, 1)
            if self.choices.task is not tasks.SOLVE_MARXAN:
                grid.addWidget(self.make_link, line, 0)
        self.problems[name] = Text(tone="error")
        across(self.problems[name])
        if option in _REMARKED:
            self.remarks[name] = Text(tone="info")
            across(self.remarks[name])

    def _offer_parcels(self) -> None:
        self._wants_maker = not self._wants_maker
        self.refresh()

    def _unfolded(self, is_folded: bool) -> None:
        """QGIS shows all that is in the box, even what was hidden."""
        if not is_folded:
            for label in (*self.problems.values(), *self.remarks.values()):
                if not label.text():
                    label.hide()
            for name in self._hidden:
                self.editors[name].widget.hide()
                self._labels[name].hide()

    def _set_safety(self, answer: int) -> None:
        self.choices.values[HOW_SAFE] = answer
        self.refresh()
        self.changed.emit()

    def _select_only(self, on: bool) -> None:
        self.choices.values[SELECTED_ONLY] = on
        self.changed.emit()

    def _set(self, option: Option[Any], value: Any) -> None:
        self.choices.set(option, value)
        if option.is_output and isinstance(value, str):
            self.output_chosen.emit(value)
        self.refresh()
        self.changed.emit()

    def _go_on(self) -> None:
        forget_what_is_missing(self.choices)
        self.show_problem()
        self.refresh()
        self.changed.emit()

    def refresh(self) -> None:
        follow_layers(self.choices.values)
        for name, editor in self.editors.items():
            option = self.choices.task.options[name]
            source = self.choices.parent_layer(option)
            shown = self.choices.applies(option)
            if option.kind is Kind.FIELD_VALUE:
                source = self.choices.species_field(option)
                shown = shown and bool(source[1])
            editor.blockSignals(True)
            editor.show_value(self.choices.get(option), source)
            editor.blockSignals(False)
            hidden = not shown or self.choices.is_set_aside(option)
            if hidden or name in self._hidden:  # A folded box hides its own.
                for each in (editor.widget, self._labels[name]):
                    each.setHidden(hidden)
                (self._hidden.add if hidden else self._hidden.discard)(name)
        self.suggest()
        self.how_safe.setCurrentIndex(self.choices.how_safe)
        if self.choices.how_safe is HowSafe.SCENARIOS:  # Their rasters and fields are chosen there.
            self._boxes[tr(reserves.RANGES.title)].setCollapsed(False)
        by_cells = reserves.COST_RASTER in self.choices and self.choices.get(reserves.COST_RASTER)
        if self.choices.task is not tasks.SOLVE_MARXAN:
            parcels = self.choices.layer(common.PARCELS)
            self.maker.offer(parcels, needs_parcels=not by_cells, asked=self._wants_maker)
        if reserves.VALUE_LAYERS.name in self.editors:
            # It appears once the project has a layer besides the parcels to offer.
            widget = self.editors[reserves.VALUE_LAYERS.name].widget
            needed = widget.count() > 1 or bool(self.choices.get(reserves.VALUE_LAYERS))
            for each in (widget, self._labels[reserves.VALUE_LAYERS.name]):
                each.setVisible(needed)
        self._selected_only.setChecked(bool(self.choices.values.get(SELECTED_ONLY)))
        if self.targets is not None:
            self.targets.view.viewport().update()

    def suggest(self) -> None:
        """Tell the typed tables what they can name."""
        parcels = self.choices.layer(common.PARCELS)
        typed = self.choices.values.get(zones.ZONE_TABLE.name)
        fields = [] if parcels is None else parcels.fields().names()
        names = [row["zone"] for row in typed if "zone" in row] if isinstance(typed, list) else []
        for editor in self.editors.values():
            if isinstance(editor, RowsEditor) and self.targets is not None:
                editor.suggest(fields, self.targets.model.names, list(dict.fromkeys(names)))

    def show_problem(self, message: str = "", parameter: str = "") -> QWidget:
        """Beside its input, or else at the top. Any earlier one goes."""
        place = self.problems.get(parameter, self.problems[""])
        if message and isinstance(place.parent(), QgsCollapsibleGroupBoxBasic):
            place.parent().setCollapsed(False)
        self.go_on.hide()
        for label in self.problems.values():
            label.say(message if label is place else "")
        return place

    def show_remarks(self, texts: dict[str, str]) -> None:
        for name, label in self.remarks.items():
            label.say(texts.get(name, ""))
