"""The planner: a page for each question, and the controls of a run."""

from __future__ import annotations

import copy
import shutil
from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import Qgis, QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDockWidget,
    QProgressBar,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..options import Task, common, helpers, outputs, reserves, tasks
from ..toolbox import first_problem, tr
from ..worker import MissingPackagesError, dismiss_worker
from .chart_view import load_charting
from .commands import add_to_history, process_command
from .installer import InstallerBar
from .launching import inputs_of, new_run, show_layers
from .overlay import Overlay
from .page import Page
from .results import STRESS_TESTS
from .runner import Runner, algorithm_called, new_context
from .runs import Run, Runs
from .sample import load_sample
from .settings import Settings
from .widgets import Text, button, row

_CHECK_DELAY = 3000  # milliseconds
_TASKS = {
    "treatments": [
        tasks.SCHEDULE_TREATMENTS, tasks.FIT_SPREAD, tasks.TREATMENT_EFFORT, tasks.PLAN_SEARCH,
        tasks.STRESS_TREATMENTS, tasks.SWEEP_TREATMENTS,
    ],
    "reserves": [
        tasks.SELECT_RESERVES, tasks.BUDGET_RESERVES, tasks.RANK_PARCELS, tasks.CALIBRATE_BOUNDARY,
        tasks.STRESS_RESERVES, tasks.SWEEP_RESERVES, tasks.ZONE_RESERVES, tasks.STRESS_ZONES,
        tasks.PRIORITY_MAP, tasks.SOLVE_MARXAN, tasks.EXPORT_MARXAN,
    ],
    "frontier": [tasks.RESERVE_FRONTIER],
}  # fmt: skip


class Planner(QDockWidget):
    """A run goes on while it is closed."""

    def __init__(self, iface: Any, runs: Runs) -> None:
        super().__init__("Robust Conservation", iface.mainWindow())
        self.setObjectName("robustConservationDock")
        self._iface, self.settings, self.runs = iface, Settings(), runs
        self.runner: Runner | None = None
        self.best_so_far = Overlay("#e69f00", Qt.BrushStyle.Dense4Pattern, 1)
        self._unshown: list[int] | None = None
        self._solving_on: tuple[str, Run | None] = "", None
        self._save_hint = tr(" Save the project to keep this run.")
        self._waiting: Callable[[], None] = self.run
        self.installer, self.tabs = InstallerBar(), QTabWidget()
        self.installer.installed.connect(self._refresh)
        self.pages = {key: Page(key, each, self.settings, runs) for key, each in _TASKS.items()}
        titles = (tr("Hold back an invader"), tr("Choose a reserve"), tr("Safety for each budget"))
        for page, title in zip(self.pages.values(), titles):
            self.tabs.addTab(page, title)
            page.ready.connect(lambda: self._waiting())
            page.parcels_wanted.connect(self._make_parcels)
            page.solve_wanted.connect(partial(self.run, again=True))
            page.stress_wanted.connect(self._stress_test)
            page.run_wanted.connect(self.run)
            page.runs_bar.repeat_wanted.connect(self._repeat)
            page.runs_bar.comparison_wanted.connect(self._compare)
        self.tabs.currentChanged.connect(self._refresh)
        self._lay_out()
        self._signals = [
            (QgsProject.instance().cleared, self._project_changed),
            (iface.projectRead, self._project_changed),
            (iface.mapCanvas().selectionChanged, self._selection_changed),
            (runs.changed, self._runs_changed),
        ]
        for signal, slot in self._signals:
            signal.connect(slot)
        self._project_changed()
        load_charting()

    def _lay_out(self) -> None:
        self.status, self.progress = Text(), QProgressBar()
        self.progress.setTextVisible(False)
        self.progress.setMaximumHeight(8)
        self.sample_button = button(
            tr("Load the sample"), self.load_sample, tr("Opens a project that is ready to run.")
        )
        self.copy_button = button(
            tr("Copy command"), self._copy_command, tr("Copies this run as a qgis_process command.")
        )
        self.save_button = button(
            tr("Save the project"),
            self._iface.actionSaveProject().trigger,
            tr("Runs are kept beside the project's file. Until it has one, closing it loses them."),
        )
        self.keep_button = button(tr("Stop and keep the best plan"), self._keep_best)
        self.cancel_button = button(tr("Cancel"), self._cancel)
        self.run_button = button(tr("Run"), self.run)
        self.run_button.setStyleSheet("QPushButton { font-weight: bold }")
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(2, 2, 2, 4)
        for widget in (self.installer, self.tabs, self.status, self.progress):
            layout.addWidget(widget, int(widget is self.tabs))
        left = self.sample_button, self.save_button, self.copy_button
        layout.addLayout(row(*left, None, self.keep_button, self.cancel_button, self.run_button))

    @property
    def page(self) -> Page:
        return self.tabs.currentWidget()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if not event.spontaneous():
            self._refresh()

    def hideEvent(self, event: Any) -> None:
        super().hideEvent(event)
        if not event.spontaneous():
            self.page.locks.follow(None, None)
            dismiss_worker()

    def _project_changed(self) -> None:
        if self.runner is not None:
            self.runner.abandon()
            self.runner = None
        self.settings.load()
        newer = tr(
            "This project's settings come from a later version. They are left as they are, and "
            "changes are not kept."
        )
        unread = tr("Runs that are damaged or from a later version, and are left as they are: {}.")
        self.status.say(
            newer * self.settings.unreadable
            or unread.format(self.runs.unreadable) * bool(self.runs.unreadable)
        )
        for page in self.pages.values():
            page.show_run(None)
        self._refresh()

    def _selection_changed(self, *_: Any) -> None:
        self.page.locks.refresh()

    def _runs_changed(self) -> None:
        for page in self.pages.values():
            page.list_runs()
        if not self.runs.are_unsaved:
            self.status.say(self.status.text().removesuffix(self._save_hint))
        self._show_controls()

    def _refresh(self) -> None:
        missing = self.installer.is_needed()
        self.installer.setVisible(missing)
        for page in self.pages.values():
            page.stop_checking()
            page.locks.follow(None, None)
            page.can_check = not missing and self.isVisible()
        self.page.rebuild()
        self._show_controls()

    def _show_controls(self) -> None:
        running, unsaved = self.runner is not None, self.runs.are_unsaved
        if not running:
            self.best_so_far.clear()
        shown = dict.fromkeys((self.keep_button, self.cancel_button, self.progress), running)
        shown.update(dict.fromkeys((self.copy_button, self.run_button), not running))
        shown.update(
            {
                self.sample_button: not (running or unsaved),
                self.save_button: unsaved and not running,
            }
        )
        # Hide first: with both sets showing for a moment, the panel would widen for good.
        for widget in sorted(shown, key=shown.__getitem__):
            widget.setVisible(shown[widget])
        self.keep_button.setEnabled(True)
        self.run_button.setEnabled(self.installer.isHidden())

    def load_sample(self) -> None:
        if load_sample(self._iface, self.settings):
            self._refresh()
            self.status.say(tr("The sample is an invented island. Every page is ready: click Run."))

    def _complete_parameters(self, action: Callable[[], None]) -> dict[str, Any] | None:
        """None where one is missing, or where the `action` must first wait for the features."""
        page, parameters = self.page, self.page.parameters()
        if problem := first_problem(page.form.choices.task, parameters, new_context()):
            page.show_problem(str(problem), problem.parameter)
            return None
        if page.form.targets is not None and page.form.targets.needs_listing:
            self.status.say(tr("Reading the features"))
            self._waiting = action
            page.check(for_run=True)
            return None
        return parameters

    def _copy_command(self) -> None:
        if parameters := self._complete_parameters(self._copy_command):
            command, caveat = process_command(self.page.form.choices.algorithm, parameters)
            QApplication.clipboard().setText(command)
            self.status.say(f"{tr('The command is copied.')} {caveat}")

    def run(self, *, again: bool = False) -> None:
        """With `again`, the search starts from the plan on show."""
        self.setFocus(Qt.FocusReason.OtherFocusReason)  # so that a number being typed counts
        if self.runner is not None:
            return
        page, parameters = self.page, self._complete_parameters(partial(self.run, again=again))
        if parameters is None:
            return
        self.settings.save()
        choices = page.form.choices
        if (
            again
            and page.results
            and page.has_the_same_parcels()
            and reserves.START_PARCELS in choices
        ):
            parameters[reserves.START_PARCELS.name] = page.results.work.plan()
        self._launch(choices.task, parameters, choices.values)

    def _new_runner(self, then: Callable[[Runner], None]) -> Runner:
        self.page.form.show_problem()
        self.runner = runner = Runner(then)
        runner.feedback.status_changed.connect(self._show_status)
        runner.feedback.progressChanged.connect(self._show_progress)
        self.progress.setValue(0)
        self.status.say(tr("Starting"))
        self._show_controls()
        return runner

    def _launch(
        self, task: Task, parameters: dict[str, Any], values: dict[str, Any], name: str = ""
    ) -> None:
        if self.runner is not None:
            return
        algorithm, page = algorithm_called(task.id), self.page
        try:
            run, filled = new_run(self.runs, page.key, task, parameters, values, name)
        except OSError as error:
            self._tell_of_no_folder(error)
            return
        add_to_history(algorithm, parameters)
        runner = self._new_runner(lambda done: self._finished(done, page, run))
        runner.feedback.keep_in = run.folder
        same = page.results.run if page.results and page.has_the_same_parcels() else None
        self._solving_on = run.parameters.get(common.PARCELS.name, ""), same
        runner.feedback.plan_improved.connect(self._plan_improved)
        if page.timer.isActive():  # The check would take the waiting worker, and a core.
            page.timer.start(_CHECK_DELAY)
        runner.start(algorithm, filled)

    def _tell_of_no_folder(self, error: OSError) -> None:
        text = tr("Runs cannot be kept in '{}' ({}). Save the project in another folder.")
        self.status.say(text.format(self.runs.home, error.strerror))

    def _stress_test(self) -> None:
        """Of the plan as it is on the map, under its own run's settings."""
        results = self.page.results
        assert results is not None
        run, task, plan = results.run, STRESS_TESTS[results.run.task], results.work.plan()
        inputs = inputs_of(run, task)
        for name in (reserves.PLAN_FIELD.name, common.TITLE.name):
            inputs.pop(name, None)
        inputs[reserves.PLAN_PARCELS.name] = plan or "none"
        self._launch(task, inputs, run.values, tr("{}, stress-tested").format(run.name))

    def _repeat(self, run: Run) -> None:
        """Its settings come back into the form, to be changed from there."""
        task = algorithm_called(run.task).task
        if self.runner is None:
            self.page.adopt(run.task, copy.deepcopy(run.values))
            if reserves.PLAN_PARCELS.name in run.parameters:
                self._launch(task, inputs_of(run, task), run.values, run.name)
            else:
                self.run()

    def _compare(self, one: Run, other: Run) -> None:
        first, second = sorted((one, other), key=lambda run: run.created)
        layers = {helpers.FIRST.name: first.open_layer(), helpers.SECOND.name: second.open_layer()}
        self._launch(
            tasks.COMPARE_PLANS, layers, {}, tr("{} against {}").format(second.name, first.name)
        )

    def _make_parcels(self, parameters: dict[str, Any]) -> None:
        if self.runner is not None:
            return
        try:
            path = self.runs.new_folder("parcels") / "parcels.gpkg"
        except OSError as error:
            self._tell_of_no_folder(error)
            return
        where = QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
        parameters[outputs.OUTPUT.name] = where
        runner = self._new_runner(partial(self._parcels_made, self.page))
        runner.start(algorithm_called(tasks.MAKE_PARCELS.id), parameters)

    def _parcels_made(self, page: Page, runner: Runner) -> None:
        self.runner = None
        if runner.feedback.outcome is None:
            self._conclude(self._failure(runner, page))
            return
        layer = runner.load_layers()[outputs.OUTPUT.name]
        page.use_parcels(layer)
        ahead = (
            tr("Now choose where the invader is.")
            if page.key == "treatments"
            else tr("Now choose what to protect.")
        )
        self._conclude(f"{runner.feedback.outcome.findings.summary[0]} {ahead}")

    def _show_status(self, text: str) -> None:
        if self.runner is not None:
            self.status.say(text)

    def _plan_improved(self, numbers: list[int]) -> None:
        """Only the latest is drawn, however fast they come."""
        if self._unshown is None:
            QTimer.singleShot(0, self._show_best)
        self._unshown = numbers

    def _show_best(self) -> None:
        numbers, self._unshown, (key, run) = self._unshown or [], None, self._solving_on
        if self.runner is not None:
            self.best_so_far.show(numbers, QgsProject.instance().mapLayer(key), run)

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(int(percent))

    def _keep_best(self) -> None:
        if self.runner is not None:
            self.runner.feedback.keep_best = True
            self.keep_button.setEnabled(False)

    def _cancel(self) -> None:
        if self.runner is not None:
            self.runner.cancel()

    def _failure(self, runner: Runner, page: Page) -> str:
        if runner.cancelled:
            return tr("Cancelled. Nothing was written.")
        error = runner.feedback.error
        page.show_problem(str(error or runner.feedback.textLog()), error.parameter if error else "")
        self.installer.setVisible(isinstance(error, MissingPackagesError))
        return tr("There is no result. The planner shows why.")

    def _finished(self, runner: Runner, page: Page, run: Run) -> None:
        self.runner = None
        if runner.results is None or runner.feedback.outcome is None:
            shutil.rmtree(run.folder, ignore_errors=True)
            self._conclude(self._failure(runner, page))
            return
        try:
            show_layers(run, runner)
            self.runs.add(run)
        except OSError as error:
            self._tell_of_no_folder(error)
            self._show_controls()
            return
        page.show_run(run)
        self._conclude(
            tr("Done. The result is on the map.") + self._save_hint * self.runs.are_unsaved
        )

    def _conclude(self, message: str) -> None:
        self.status.say(message)
        self._show_controls()
        if not self.isVisible():
            level = Qgis.MessageLevel.Info
            self._iface.messageBar().pushMessage(self.windowTitle(), message, level)

    def shut_down(self) -> None:
        for signal, slot in self._signals:
            signal.disconnect(slot)
        for page in self.pages.values():
            page.stop_checking()
            page.show_run(None)
            page.locks.follow(None, None)
        Runner.abandon_all()
        self.best_so_far.clear()
        self._iface.removeDockWidget(self)
        self.deleteLater()
