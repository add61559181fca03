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

from ..options import (
    Kind,
    Option,
    Statement,
    common,
    fitting,
    outputs,
    records,
    reserves,
    tasks,
    treatments,
    zones,
)
from ..toolbox import tr
from .choices import Choices, HowSafe
from .editors import Editor, editor_for
from .known_layers import follow_layers
from .parcel_maker import ParcelMaker
from .references import forget_what_is_missing
from .rows_editor import RowsEditor
from .stored_values import HOW_SAFE, SELECTED_ONLY
from .targets import TargetsPanel
from .what_was_read import WhatWasRead
from .widgets import Text, button, tooltip

# The options under which a check of the inputs may put a remark.
_REMARKED = (common.BETA.name, treatments.FIT_FILE.name, fitting.FORECAST_YEARS.name)


def _choice_of_safety(choices: Choices) -> QComboBox:
    """A list of the task's kinds of safety. Each item's data is its `HowSafe` as a number."""
    answers = {
        HowSafe.WORST_CASE: tr("In the worst case"),
        HowSafe.CHANCE: tr("With a chance"),
        HowSafe.SCENARIOS: tr("In a set of scenarios"),
    }
    box = QComboBox()
    for kind in choices.kinds_of_safety:
        box.addItem(answers[kind], int(kind))
    return box


def _add_across(grid: QGridLayout, widget: QWidget) -> None:
    grid.addWidget(widget, grid.rowCount(), 0, 1, 2)


def _add_pair(grid: QGridLayout, label: QWidget, widget: QWidget) -> None:
    line = grid.rowCount()
    grid.addWidget(label, line, 0)
    grid.addWidget(widget, line, 1)


def _unfold_around(widget: QWidget) -> None:
    """Open the box that holds a widget, if that box can be folded."""
    if isinstance(widget.parent(), QgsCollapsibleGroupBoxBasic):
        widget.parent().setCollapsed(False)


class Form(QWidget):
    """An editor for each option of a task, with places for problems, warnings and remarks.

    `editors`, `problems` and `remarks` run by the options' names. The problem named "" stands at
    the top. Remarks say what the uncertainty and the spread mean for this layer. `readings` say
    what was read of each input.
    """

    changed = pyqtSignal()
    output_chosen = pyqtSignal(str)

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self.choices = choices
        self.editors: dict[str, Editor] = {}
        self.targets = TargetsPanel(choices) if reserves.TARGET_TABLE in choices else None
        self.remarks: dict[str, Text] = {}
        self.readings: dict[str, WhatWasRead] = {}
        self._places_of_readings: dict[str, tuple[QGridLayout, int]] = {}
        self.problems = {"": Text(tone="error")}
        self.warnings = Text(tone="warning")
        self._labels: dict[str, QLabel] = {}
        self._boxes: dict[str, QGroupBox] = {}
        self._hidden: set[str] = set()
        self.how_safe = _choice_of_safety(choices)
        self.how_safe.activated.connect(self._set_safety)
        self._selected_only = QCheckBox(tr("Selected parcels only"))
        self._selected_only.clicked.connect(self._select_only)
        self.maker = ParcelMaker()
        self._wants_maker = False
        self.make_link = QLabel('<a href="#">{}</a>'.format(tr("Make new parcels…")))
        self.make_link.linkActivated.connect(self._offer_parcels)
        self.go_on = button(tr("Go on without it"), self._go_on)
        self.go_on.hide()
        self._lay_out()
        if self.targets is not None:
            self.targets.model.edited.connect(self.changed)
        for signal in (QgsProject.instance().layersAdded, QgsProject.instance().layersRemoved):
            signal.connect(self.refresh)
        self.refresh()

    def _lay_out(self) -> None:
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(2, 2, 6, 2)
        self._layout.addWidget(self.problems[""])
        self._layout.addWidget(self.go_on)
        self._layout.addWidget(self.maker)
        self._add_sections(folded=False)
        self._layout.addWidget(self.warnings)
        self._add_sections(folded=True)
        self._layout.addStretch()

    def _add_sections(self, *, folded: bool) -> None:
        """Add the open sections, or the folded ones: the advanced sections and the outputs."""
        for section in self.choices.task.sections:
            if folded != (section.advanced or not section.title):
                continue
            title = tr(section.title) if section.title else tr("Outputs")
            for option in section.without(outputs.REPORT).options:
                if not option.from_the_map:
                    self._add(option, self._grid(title, folded))

    def _grid(self, title: str, folded: bool) -> QGridLayout:
        """The layout of the box with this title, which is made when it is first needed."""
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
        """Add an option's editor, and the widgets that go with it."""
        name = option.name
        if name == common.ALPHA.name and len(self.choices.kinds_of_safety) > 1:
            _add_pair(grid, QLabel(tr("Targets must hold")), self.how_safe)
        if option is reserves.TARGET_TABLE:
            _add_across(grid, self.targets)
        elif option.columns:
            self._add_typed_table(option, grid)
        else:
            self._add_editor(option, grid)
        if name == common.PARCELS.name:
            line = grid.rowCount()
            grid.addWidget(self._selected_only, line, 1)
            if self.choices.task is not tasks.SOLVE_MARXAN:
                grid.addWidget(self.make_link, line, 0)
        if option.is_layer or option.kind is Kind.FILE:
            # Most stay empty, so each is made when it is first needed.
            self._places_of_readings[name] = (grid, grid.rowCount())
            grid.setRowMinimumHeight(grid.rowCount(), 0)
        self.problems[name] = Text(tone="error")
        _add_across(grid, self.problems[name])
        if name in _REMARKED:
            self.remarks[name] = Text(tone="info")
            _add_across(grid, self.remarks[name])

    def _add_typed_table(self, option: Option[Any], grid: QGridLayout) -> None:
        definition = self.choices.algorithm.parameterDefinition(option.name)
        editor = RowsEditor(option, definition.dataTypes())
        editor.changed.connect(lambda value: self._set(option, value))
        label = Text(f"{tr(option.label)}. {tr(option.help)}")
        _add_across(grid, editor.widget)
        _add_across(grid, label)
        self.editors[option.name] = editor
        self._labels[option.name] = label

    def _add_editor(self, option: Option[Any], grid: QGridLayout) -> None:
        editor = editor_for(option, self.choices.algorithm.parameterDefinition(option.name))
        editor.changed.connect(lambda value: self._set(option, value))
        label = QLabel(tr(option.label))
        label.setBuddy(editor.widget)
        label.setWordWrap(True)
        for widget in (label, editor.widget):
            widget.setToolTip(tooltip(tr(option.help)))
        _add_pair(grid, label, editor.widget)
        self.editors[option.name] = editor
        self._labels[option.name] = label

    def _offer_parcels(self) -> None:
        self._wants_maker = not self._wants_maker
        self.refresh()

    def _unfolded(self, is_folded: bool) -> None:
        """Hide again what was hidden, since QGIS shows all that is in a box as it unfolds."""
        if not is_folded:
            for label in (*self.problems.values(), *self.remarks.values()):
                if not label.text():
                    label.hide()
            for reading in self.readings.values():
                reading.setVisible(reading.has_content)
            for name in self._hidden:
                self.editors[name].widget.hide()
                self._labels[name].hide()

    def _set_safety(self, index: int) -> None:
        self.choices.values[HOW_SAFE] = self.how_safe.itemData(index)
        self.refresh()
        self.changed.emit()

    def _select_only(self, on: bool) -> None:
        self.choices.values[SELECTED_ONLY] = on
        self.changed.emit()

    def _set(self, option: Option[Any], value: Any) -> None:
        records_before = self.choices.main_records
        self.choices.set(option, value)
        if records_before is not None and self.choices.main_records not in (None, records_before):
            self.choices.forget_how_other_records_were_read()
        if option.is_layer:  # What was read of another layer must not be clicked on.
            for reading in self.readings.values():
                reading.setEnabled(False)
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
        """Show the settings as they are now, and hide the options that do not apply."""
        choices = self.choices
        follow_layers(choices.values)
        self._refresh_editors()
        if (box := self._boxes.get(tr(records.TITLE))) is not None:
            box.setVisible(choices.has_records)
        self.suggest()
        self.how_safe.setCurrentIndex(self.how_safe.findData(int(choices.how_safe)))
        if choices.how_safe is HowSafe.SCENARIOS:  # Their rasters and fields are chosen there.
            _unfold_around(self.problems[reserves.RANGE_RASTERS.name])
        by_cells = reserves.COST_RASTER in choices and choices.get(reserves.COST_RASTER)
        if choices.task is not tasks.SOLVE_MARXAN:
            parcels = choices.layer(common.PARCELS)
            self.maker.offer(parcels, needs_parcels=not by_cells, asked=self._wants_maker)
        if reserves.VALUE_LAYERS.name in self.editors:
            # It appears once the project has a layer besides the parcels to offer.
            widget = self.editors[reserves.VALUE_LAYERS.name].widget
            needed = widget.count() > 1 or bool(choices.get(reserves.VALUE_LAYERS))
            for each in (widget, self._labels[reserves.VALUE_LAYERS.name]):
                each.setVisible(needed)
        self._selected_only.setChecked(bool(choices.values.get(SELECTED_ONLY)))
        if self.targets is not None:
            self.targets.view.viewport().update()

    def _refresh_editors(self) -> None:
        """An option that stands under what was read is not shown a second time."""
        listed = {name for each in self.readings.values() for name in each.listed_options}
        for name, editor in self.editors.items():
            self._refresh_editor(self.choices.task.options[name], editor, is_twin=name in listed)

    def _refresh_editor(self, option: Option[Any], editor: Editor, *, is_twin: bool) -> None:
        source = self.choices.parent_layer(option)
        applies = self.choices.applies(option)
        if option.kind is Kind.FIELD_VALUE:
            layer, field = self.choices.species_field(option)
            source = (layer, field)
            applies = applies and bool(field)
        editor.blockSignals(True)
        editor.show_value(self.choices.get(option), source)
        editor.blockSignals(False)
        is_hidden = is_twin or not applies or self.choices.is_set_aside(option)
        if is_hidden:
            self._hidden.add(option.name)
        elif option.name in self._hidden:
            self._hidden.discard(option.name)
        else:
            return  # A folded box hides its own widgets, and they must stay so.
        editor.widget.setHidden(is_hidden)
        self._labels[option.name].setHidden(is_hidden)

    def _typed_zones(self) -> list[str]:
        """The names in the typed table of zones. Empty if the task has no zones."""
        table = self.choices.task.options.get(zones.ZONE_TABLE.name)
        rows = None if table is None else self.choices.get(table)
        if not isinstance(rows, list):
            return []
        return list(dict.fromkeys(row["zone"] for row in rows if "zone" in row))

    def suggest(self) -> None:
        """Tell the typed tables what they can name."""
        parcels = self.choices.layer(common.PARCELS)
        fields = [] if parcels is None else parcels.fields().names()
        for editor in self.editors.values():
            if isinstance(editor, RowsEditor) and self.targets is not None:
                editor.suggest(fields, self.targets.model.names, self._typed_zones())

    def show_problem(self, message: str = "", parameter: str = "") -> QWidget:
        """Show one problem, beside its input or else at the top. Returns the label that has it."""
        place = self.problems.get(parameter, self.problems[""])
        if message:
            _unfold_around(place)
        self.go_on.hide()
        for label in self.problems.values():
            label.say(message if label is place else "")
        return place

    def _set_by_name(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            self.choices.set(self.choices.task.options[name], value)
        self.refresh()
        self.changed.emit()

    def _is_worth_showing(self, statement: Statement) -> bool:
        """A table that was typed into the form shows itself, unless some of it was left out."""
        option = self.choices.task.options[statement.option]
        has_typed_rows = option.columns and isinstance(self.choices.get(option), list)
        is_typed = option is reserves.TARGET_TABLE or has_typed_rows
        return not is_typed or statement.used < statement.given

    def show_statements(self, statements: list[Statement]) -> None:
        """Show under each input what was read of it."""
        for name, (grid, line) in self._places_of_readings.items():
            own = [x for x in statements if x.option == name and self._is_worth_showing(x)]
            if own and name not in self.readings:
                self.readings[name] = WhatWasRead(self.choices)
                self.readings[name].chosen.connect(self._set_by_name)
                self.readings[name].renewed.connect(self._refresh_editors)
                grid.addWidget(self.readings[name], line, 0, 1, 2)
            if name in self.readings:
                self.readings[name].show_statements(own)
                box = grid.parentWidget()
                if isinstance(box, QgsCollapsibleGroupBoxBasic) and box.isCollapsed():
                    self.readings[name].hide()

    def show_remarks(self, texts: dict[str, str]) -> None:
        for name, label in self.remarks.items():
            label.say(texts.get(name, ""))
