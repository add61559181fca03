"""What was read of one input, under its place in the form: the counts, and each guess."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from html import escape
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ..options import ColumnUse, Option, Statement, Tally, fitting, records, reserves
from ..toolbox import tr
from .choices import Choices
from .showing_records import can_show, show_records
from .widgets import tooltip

# Of more layers under one option, only those with something to say are listed.
_MOST_PLAIN_LAYERS = 3
_VALUES_IN_A_ROW = 2
_MORE = "more"


def _is_plain(statement: Statement) -> bool:
    return statement.used == statement.given and not any(use.is_guess for use in statement.uses)


def _rich_label(text: str) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.RichText)
    label.setWordWrap(True)
    label.setMinimumWidth(60)
    return label


def _list_box(items: Sequence[tuple[str, Any]], current: Any) -> QComboBox:
    box = QComboBox()
    for text, value in items:
        box.addItem(text, value)
    box.setCurrentIndex(max(box.findData(current), 0))
    box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    box.wheelEvent = lambda event: event.ignore()  # Scrolling the page must change nothing.
    return box


class StatementView(QWidget):
    """One input's counts, each a link to its records, and a list for each column that it uses.

    `chosen` gives new values by the names of options. `lists` and `ticks` are the controls, by
    option and by the value that means a find.
    """

    chosen = pyqtSignal(dict)
    more_wanted = pyqtSignal()

    def __init__(
        self, statement: Statement, choices: Choices, *, is_named: bool, shows_all: bool
    ) -> None:
        super().__init__()
        self.statement = statement
        self._choices = choices
        self._option = choices.task.options[statement.option]
        self.lists: dict[str, QComboBox] = {}
        self.ticks: dict[str, QCheckBox] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(8, 0, 0, 4)
        self._grid.setVerticalSpacing(2)
        self._grid.setColumnStretch(1, 1)
        uses = {use.option: use for use in statement.uses if use.option}
        fields = self._field_options()
        hidden = [option for option in fields if option.name not in uses and not shows_all]
        self.counts = _rich_label(self._counts(is_named=is_named, has_more=bool(hidden)))
        self.counts.linkActivated.connect(self._follow)
        self._grid.addWidget(self.counts, 0, 0, 1, 2)
        for option in (option for option in fields if option not in hidden):
            self._add_field(option, uses.get(option.name), shows_all=shows_all)

    def _field_options(self) -> list[Option[Any]]:
        """The task's options that choose a column of this input."""
        options = self._choices.task.options.values()
        if self._option is reserves.CLASS_RASTERS and len(self.statement.columns) > 1:
            return [reserves.CLASS_NAME_FIELD]
        is_of_records = self._option.holds_records and self.statement.noun == "record"
        return [x for x in options if is_of_records and self._option in x.parents]

    def _counts(self, *, is_named: bool, has_more: bool) -> str:
        statement = self.statement
        is_linked = can_show(statement, self._choices)

        def linked(number: int, tally: Tally) -> str:
            text = escape(tally.text)
            return f'<a href="{number}">{text}</a>' if is_linked and tally.ids is not None else text

        text = escape(f"{statement.name}, {statement.extent}" if is_named else statement.extent)
        if [tally.words for tally in statement.tallies] not in ([], ["used"]):
            text += ": " + ", ".join(linked(*pair) for pair in enumerate(statement.tallies))
        if statement.unit:
            text += ". " + escape(tr("Unit: {}").format(statement.unit))
        more = tr("More fields…")
        return f'{text}. <a href="{_MORE}">{more}</a>' if has_more else f"{text}."

    def _follow(self, link: str) -> None:
        if link == _MORE:
            self.more_wanted.emit()
        else:
            show_records(self.statement, self.statement.tallies[int(link)], self._choices)

    def _add_row(self, label: str, option: Option[Any], widget: QWidget) -> None:
        line = self._grid.rowCount()
        title = QLabel(label)
        for each in (title, widget):
            each.setToolTip(tooltip(tr(option.help)))
        self._grid.addWidget(title, line, 0, Qt.AlignmentFlag.AlignTop)
        self._grid.addWidget(widget, line, 1)
        if isinstance(widget, QComboBox):
            self.lists[option.name] = widget

    def _add_field(self, option: Option[Any], use: ColumnUse | None, *, shows_all: bool) -> None:
        items: list[tuple[str, Any]] = [(tr("None"), None)]
        if use is not None and use.column not in self.statement.columns:
            items = [(use.column, None)]  # such as a raster's legend
        for name in self.statement.columns:
            is_guess = use is not None and use.is_guess and name == use.column
            items.append((tr("{} (a guess)").format(name) if is_guess else name, name))
        box = _list_box(items, use.column if use else None)
        box.activated.connect(lambda: self._choose_column(option, use, box.currentData()))
        self._add_row(tr(option.label), option, box)
        if use is None:
            return
        if option.name == records.STATUS_FIELD.name and use.values:
            self._add_results(use)
        elif option.name == records.SPECIES_FIELD.name and len(use.values) > 1:
            self._add_species(use)
        elif option.name == records.COUNT_FIELD.name:
            self._add_choice(records.COUNT_UNIT)
        elif use.detail and option.name in (
            records.DATE_FIELD.name,
            fitting.TREATMENT_DATE_FIELD.name,
        ):
            self._grid.addWidget(_rich_label(escape(use.detail)), self._grid.rowCount(), 1)
            if shows_all:
                self._add_choice(records.DATE_ORDER)

    def _add_choice(self, option: Option[Any]) -> None:
        items = [(tr(text), index) for index, text in enumerate(option.choices)]
        box = _list_box(items, self._choices.get(option))
        box.activated.connect(lambda index: self.chosen.emit({option.name: index}))
        self._add_row(tr(option.label), option, box)

    def _add_species(self, use: ColumnUse) -> None:
        """The form's own list of species serves, unless QGIS does not know the field."""
        option = self._choices.task.options[records.SPECIES.name]
        layer = self._choices.layer(self._option)
        if layer is not None and use.column in layer.fields().names():
            return
        items = [(tr("All, added up"), None), *((name, name) for name in sorted(use.values))]
        box = _list_box(items, self._choices.get(option))
        box.activated.connect(
            lambda: self.chosen.emit({use.option: use.column, option.name: box.currentData()})
        )
        self._add_row(tr(option.label), option, box)

    def _add_results(self, use: ColumnUse) -> None:
        holder = QWidget()
        grid = QGridLayout(holder)
        grid.setContentsMargins(0, 0, 0, 0)
        for index, value in enumerate(sorted(use.values, key=str.casefold)):
            tick = QCheckBox(value.replace("&", "&&"))
            tick.setChecked(value in use.chosen)
            tick.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            tick.clicked.connect(partial(self._choose_results, use, tick))
            grid.addWidget(tick, *divmod(index, _VALUES_IN_A_ROW))
            self.ticks[value] = tick
        self._add_row(tr("Means a find"), records.PRESENT_VALUES, holder)

    def _choose_results(self, use: ColumnUse, clicked: QCheckBox, _: bool = False) -> None:
        ticked = [value for value, tick in self.ticks.items() if tick.isChecked()]
        if not ticked:  # Some result must mean a find, so the last tick stays.
            clicked.setChecked(True)
            return
        self.chosen.emit({use.option: use.column, records.PRESENT_VALUES.name: "; ".join(ticked)})

    def _choose_column(
        self, option: Option[Any], use: ColumnUse | None, column: str | None
    ) -> None:
        """Choose a column. To choose none is to ignore all that would be guessed instead."""
        values: dict[str, Any] = {option.name: column}
        if option.name == records.STATUS_FIELD.name and (use is None or column != use.column):
            values[records.PRESENT_VALUES.name] = None
        if self._option.holds_records:
            listed = records.split_list(self._choices.get(records.IGNORED_FIELDS))
            ignored = [name for name in listed if name != column]
            if column is None and use is not None:
                ignored = list(dict.fromkeys([*ignored, use.column, *use.rivals]))
            values[records.IGNORED_FIELDS.name] = "; ".join(ignored) or None
        self.chosen.emit(values)


class WhatWasRead(QWidget):
    """The `views` of all that was given as one option. `chosen` passes on what the user changes."""

    chosen = pyqtSignal(dict)
    renewed = pyqtSignal()

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self._choices = choices
        self._statements: list[Statement] = []
        self._shows_all = False
        self._content: QWidget | None = None
        self.views: list[StatementView] = []
        QVBoxLayout(self).setContentsMargins(0, 0, 0, 0)

    @property
    def has_content(self) -> bool:
        return bool(self._statements)

    @property
    def listed_options(self) -> set[str]:
        """The names of the options that can be set here."""
        return {name for view in self.views for name in view.lists} if self.isEnabled() else set()

    def _show_all(self) -> None:
        self._shows_all = True
        self.show_statements(self._statements)

    def show_statements(self, statements: list[Statement]) -> None:
        self._statements = statements
        if self._content is not None:
            self._content.hide()
            self._content.deleteLater()
        self._content = QWidget()
        layout = QVBoxLayout(self._content)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        listed = statements
        if len(statements) > _MOST_PLAIN_LAYERS:
            listed = [each for each in statements if not _is_plain(each)]
            text = tr("Read whole: {:,} of {:,}.").format(
                len(statements) - len(listed), len(statements)
            )
            summary = _rich_label(escape(text))
            summary.setIndent(8)
            layout.addWidget(summary)
        self.views = [
            StatementView(
                each, self._choices, is_named=len(statements) > 1, shows_all=self._shows_all
            )
            for each in listed
        ]
        for view in self.views:
            view.chosen.connect(self.chosen)
            view.more_wanted.connect(self._show_all)
            layout.addWidget(view)
        self.layout().addWidget(self._content)
        self.setEnabled(True)
        self.setVisible(self.has_content)
        self.renewed.emit()
