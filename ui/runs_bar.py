"""The list of a page's runs, and what can be done with one."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QInputDialog,
    QMenu,
    QMessageBox,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from ..options import tasks
from ..toolbox import PLAN_FILE, tr
from .overwriting import tables_at_risk
from .run import Run, UnreadableRunError
from .runs import Runs
from .widgets import row

_WITH_NO_PLAN = (
    tasks.COMPARE_PLANS,
    tasks.SWEEP_RESERVES,
    tasks.SWEEP_TREATMENTS,
    tasks.FIT_SPREAD,
    tasks.PLAN_SEARCH,
    tasks.EXPORT_MARXAN,
)


def _is_schedule(run: Run) -> bool:
    return run.page == "treatments"


def _has_plan(run: Run) -> bool:
    return run.task not in [task.id for task in _WITH_NO_PLAN]


def _are_comparable(one: Run, other: Run) -> bool:
    """Whether two runs have plans of the same kind."""
    have_plans = _has_plan(one) and _has_plan(other)
    return one is not other and have_plans and _is_schedule(one) == _is_schedule(other)


class RunsBar(QWidget):
    """Chooses the `current` run of a page, and offers to compare, rename, repeat or delete it."""

    chosen = pyqtSignal(object)
    repeat_wanted = pyqtSignal(object)
    comparison_wanted = pyqtSignal(object, object)
    failed = pyqtSignal(str)

    def __init__(self, runs: Runs, page: str) -> None:
        super().__init__()
        self._runs = runs
        self._page = page
        self.current: Run | None = None
        self.names = QComboBox()
        self.names.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.names.activated.connect(lambda index: self.chosen.emit(self.listed[index]))
        self.compare = QPushButton(tr("Compare with"))
        self.more = QPushButton(tr("This run"))
        for each in (self.compare, self.more):
            each.setMenu(QMenu(each))
        self.more.menu().addAction(tr("Rename…"), self._rename)
        self._repeat = self.more.menu().addAction(
            tr("Repeat, with its settings"), lambda: self.repeat_wanted.emit(self.current)
        )
        self.more.menu().addAction(tr("Delete…"), self._delete)
        line = row(self.names, self.compare, self.more)
        line.setStretch(0, 1)
        self.setLayout(line)

    @property
    def listed(self) -> list[Run]:
        """The page's runs, the latest first."""
        return [run for run in reversed(self._runs.all) if run.page == self._page]

    def show_run(self, current: Run | None) -> None:
        """List the page's runs, with this one chosen."""
        self.current = current
        listed = self.listed
        self.names.clear()
        self.names.addItems([run.name for run in listed])
        self.names.setCurrentIndex(listed.index(current) if current in listed else -1)
        self.compare.menu().clear()
        for run in reversed(self._runs.all):
            if current is not None and _are_comparable(run, current):
                self.compare.menu().addAction(
                    run.name.replace("&", "&&"),  # A single one would mark a shortcut.
                    lambda run=run: self.comparison_wanted.emit(run, current),
                )
        self.compare.setVisible(not self.compare.menu().isEmpty())
        self._repeat.setEnabled(current is not None and current.task != tasks.COMPARE_PLANS.id)

    def _rename(self) -> None:
        if self.current is None:
            return
        name, given = QInputDialog.getText(
            self, tr("Rename the run"), tr("Name"), text=self.current.name
        )
        try:
            if given and name.strip():
                self._runs.rename(self.current, name.strip())
        except (OSError, UnreadableRunError) as error:
            self.failed.emit(tr("The run could not be changed ({}).").format(error))

    def _question_before_deleting(self, run: Run) -> str:
        lines = [tr("Delete '{}', with its layers and its report?").format(run.name)]
        if later := [each.name for each in self._runs.all if each.builds_on(run)]:
            text = tr("These runs build on it, and could no longer be repeated or tested: {}.")
            lines.append(text.format(", ".join(later)))
        if tables := tables_at_risk(run.folder / PLAN_FILE):
            text = tr("These tables of yours are in its file, and would go with it: {}.")
            lines.append(text.format(", ".join(tables)))
        return "\n\n".join(lines)

    def _delete(self) -> None:
        if self.current is None:
            return
        question = self._question_before_deleting(self.current)
        answer = QMessageBox.question(self, tr("Delete the run"), question)
        try:
            if answer == QMessageBox.StandardButton.Yes:
                self._runs.delete(self.current)
        except (OSError, UnreadableRunError) as error:
            self.failed.emit(tr("The run could not be changed ({}).").format(error))
