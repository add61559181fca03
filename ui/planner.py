"""The planner: a page for each question, and the buttons that start and stop a run."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import Qgis, QgsProject
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QEvent, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDockWidget,
    QProgressBar,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..options import Task, reserves, tasks
from ..toolbox import tr
from ..worker import dismiss_worker
from . import next_steps
from .chart_view import load_charting
from .commands import process_command
from .dispatcher import Dispatcher, no_result_message, save_hint
from .going_back import inputs_of, values_of
from .installer import InstallerBar
from .known_layers import follow_layers
from .launching import Request
from .overwriting import may_write_outputs
from .page import RESULTS, Page
from .run import Run, telling_of_damage
from .runner import Runner
from .runs import Runs
from .sample import load_sample
from .settings import Settings
from .widgets import Text, button, row

_MOST_UNREADABLE_NAMED = 3
# The tasks of each page.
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
    """The plugin's panel. It turns clicks into runs, which go on while it is closed."""

    def __init__(self, iface: QgisInterface, runs: Runs) -> None:
        super().__init__("Robust Conservation", iface.mainWindow())
        self.setObjectName("robustConservationDock")
        self._iface = iface
        self.settings = Settings()
        self.runs = runs
        self._dispatcher = Dispatcher(runs)
        self.best_so_far = self._dispatcher.best_so_far
        # What goes on once a check has listed the features.
        self._waiting: Callable[[], None] = self.run
        self.installer = InstallerBar()
        self.installer.installed.connect(self._refresh)
        self.tabs = QTabWidget()
        self.pages: dict[str, Page] = {}
        self._add_page("treatments", tr("Hold back an invader"))
        self._add_page("reserves", tr("Choose a reserve"))
        self._add_page("frontier", tr("Safety for each budget"))
        self.tabs.currentChanged.connect(self._refresh)
        self._make_controls()
        self._lay_out()
        self._dispatcher.started.connect(self._run_started)
        self._dispatcher.status_changed.connect(self.status.say)
        self._dispatcher.progressed.connect(self._show_progress)
        self._dispatcher.failed.connect(self.installer.setVisible)
        self._dispatcher.ended.connect(self._run_ended)
        # QGIS tells of a project that a script reads only through the project itself.
        self._after_reading = QTimer(self)
        self._after_reading.setSingleShot(True)
        self._after_reading.timeout.connect(self._project_changed)
        self._signals = [
            (QgsProject.instance().readProject, self._project_was_read),
            (QgsProject.instance().cleared, self._project_closed),
            (QgsProject.instance().layersWillBeRemoved, self._note_the_layers),
            (iface.projectRead, self._project_changed),
            (iface.mapCanvas().selectionChanged, self._selection_changed),
            (runs.changed, self._runs_changed),
        ]
        for signal, slot in self._signals:
            signal.connect(slot)
        self._project_changed()
        load_charting()

    def _add_page(self, key: str, title: str) -> None:
        page = Page(key, _TASKS[key], self.settings, self.runs)
        self.pages[key] = page
        self.tabs.addTab(page, title)
        page.set_up.ready.connect(lambda: self._waiting())
        page.parcels_wanted.connect(self._make_parcels)
        page.stress_wanted.connect(self._stress_test)
        page.edits_to_lock.connect(self._solve_with_the_edits)
        page.fit_chosen.connect(self._use_the_fit)
        page.next_period_wanted.connect(self._roll_forward)
        page.locks.solve_wanted.connect(self._solve_again)
        page.runs_bar.chosen.connect(self._clear_status)
        page.runs_bar.repeat_wanted.connect(self._repeat)
        page.runs_bar.comparison_wanted.connect(self._compare)

    def _make_controls(self) -> None:
        self.status = Text()
        self.progress = QProgressBar()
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
        self.cancel_button = button(tr("Cancel"), self._dispatcher.cancel)
        self.run_button = button(tr("Run"), self.run)
        self.run_button.setStyleSheet("QPushButton { font-weight: bold }")

    def _lay_out(self) -> None:
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(2, 2, 2, 4)
        layout.addWidget(self.installer)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.status)
        layout.addWidget(self.progress)
        left = (self.sample_button, self.save_button, self.copy_button)
        right = (self.keep_button, self.cancel_button, self.run_button)
        layout.addLayout(row(*left, None, *right))

    @property
    def page(self) -> Page:
        """The page on show."""
        return self.tabs.currentWidget()

    @property
    def runner(self) -> Runner | None:
        """The run that is going, if any."""
        return self._dispatcher.runner

    # Following QGIS and the project

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        if not event.spontaneous():
            self._refresh()

    def hideEvent(self, event: QEvent) -> None:
        super().hideEvent(event)
        if not event.spontaneous():
            self.page.locks.follow(None, None)
            dismiss_worker()

    def _project_closed(self) -> None:
        """Start afresh, unless all is blank. QGIS clears the project twice before it opens one."""
        has_results = any(page.runs_bar.current for page in self.pages.values())
        if self.runner or has_results or self.status.text() or not self.settings.are_blank:
            self._project_changed()

    def _project_was_read(self, *_: object) -> None:
        self._after_reading.start(0)

    def _project_changed(self) -> None:
        self._after_reading.stop()
        self._dispatcher.abandon()
        self.settings.load()
        problems = [self.settings.problem]
        if unreadable := self.runs.unreadable:
            text = tr("Runs that cannot be opened, and are left as they are: {}.")
            problems += [text.format(len(unreadable)), *unreadable[:_MOST_UNREADABLE_NAMED]]
        self.status.say("\n".join(filter(None, problems)))
        for page in self.pages.values():
            page.show_run(None)
        self._refresh()

    def _note_the_layers(self, *_: object) -> None:
        """Note each chosen layer's name and source, by which it is known if it is added again."""
        for values in self.settings.values.values():
            follow_layers(values)

    def _selection_changed(self, *_: object) -> None:
        self.page.locks.refresh()

    def _runs_changed(self) -> None:
        for page in self.pages.values():
            page.list_runs()
        if not self.runs.are_unsaved:
            self.status.say(self.status.text().removesuffix(save_hint()))
        self._show_controls()

    def _refresh(self) -> None:
        """Make the form of the page on show anew. The other pages rest."""
        needs_packages = self.installer.is_needed()
        self.installer.setVisible(needs_packages)
        for page in self.pages.values():
            page.set_up.stop_checking()
            page.locks.follow(None, None)
            page.set_up.can_check = not needs_packages and self.isVisible()
        self.page.rebuild()
        self._show_controls()

    def shut_down(self) -> None:
        """End all runs and checks, and leave QGIS as it was before the planner opened."""
        self._after_reading.stop()
        for signal, slot in self._signals:
            signal.disconnect(slot)
        for page in self.pages.values():
            page.set_up.stop_checking()
            page.show_run(None)
            page.locks.follow(None, None)
        self._dispatcher.abandon()
        Runner.abandon_all()
        self._iface.removeDockWidget(self)
        self.deleteLater()

    # The controls

    def _show_controls(self) -> None:
        running = self.runner is not None
        unsaved = self.runs.are_unsaved
        is_shown = {
            self.keep_button: running,
            self.cancel_button: running,
            self.progress: running,
            self.copy_button: not running,
            self.run_button: not running,
            self.sample_button: not running and not unsaved,
            self.save_button: not running and unsaved,
        }
        # Hide first: with both sets showing for a moment, the panel would widen for good.
        for widget in sorted(is_shown, key=lambda widget: is_shown[widget]):
            widget.setVisible(is_shown[widget])
        self.keep_button.setEnabled(True)
        self.run_button.setEnabled(self.installer.isHidden())

    def _clear_status(self, *_: object) -> None:
        """Drop the news of a run, as another one is chosen."""
        if self.runner is None and not self.runs.unreadable:
            self.status.say("")

    def _run_started(self) -> None:
        self.progress.setValue(0)
        self.status.say(tr("Starting"))
        self._show_controls()

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(int(percent))

    def _keep_best(self) -> None:
        self._dispatcher.keep_best()
        self.keep_button.setEnabled(False)

    def _run_ended(self, message: str) -> None:
        self.status.say(message)
        self._show_controls()
        if not self.isVisible():
            level = Qgis.MessageLevel.Info
            self._iface.messageBar().pushMessage(self.windowTitle(), message, level)

    # Runs from the form

    def load_sample(self) -> None:
        if load_sample(self._iface, self.settings):
            self._refresh()
            self.status.say(tr("The sample is an invented island. Every page is ready: click Run."))

    def _make_parcels(self, parameters: dict[str, Any]) -> None:
        self._dispatcher.make_parcels(self.page, parameters)

    def _is_ready_for(self, action: Callable[[], None]) -> bool:
        """Whether the form is complete. If its features must first be listed, `action` follows."""
        set_up = self.page.set_up
        if problem := set_up.first_problem(outputs=True):
            set_up.show_problem(problem)
            self.status.say("")
            return False
        if set_up.form.targets is not None and set_up.form.targets.needs_listing:
            self.status.say(tr("Reading the features"))
            self._waiting = action
            set_up.check(for_run=True)
            return False
        return True

    def _outside_the_project(self) -> dict[str, Any]:
        """The parameters that differ where layers do not have the project's names."""
        targets = self.page.form.targets
        file = None if targets is None else targets.file(outside_the_project=True)
        return {reserves.TARGET_TABLE.name: file} if file else {}

    def _copy_command(self) -> None:
        if self._is_ready_for(self._copy_command):
            parameters = {**self.page.set_up.parameters(), **self._outside_the_project()}
            command, caveat = process_command(self.page.form.choices.algorithm, parameters)
            QApplication.clipboard().setText(command)
            self.status.say(" ".join([tr("The command is copied."), caveat]))

    def _may_write_outputs(self) -> bool:
        """Ask before files are replaced. The answer may take outputs out of the form."""
        form = self.page.form
        is_allowed = may_write_outputs(form.choices, self.settings.chosen_outputs, self)
        form.refresh()
        self.settings.save()
        return is_allowed

    def run(self, *, again: bool = False) -> None:
        """Run the form's task. With `again`, the search starts from the plan on show."""
        self.setFocus(Qt.FocusReason.OtherFocusReason)  # so that a number being typed counts
        if self.runner is not None or not self._is_ready_for(partial(self.run, again=again)):
            return
        if not self._may_write_outputs():
            return
        page = self.page
        choices = page.form.choices
        parameters = page.set_up.parameters()
        if again:
            parameters.update(next_steps.starting_plan(page))
        for_history = self._outside_the_project()
        self._launch(Request(choices.task, parameters, choices.values, for_history=for_history))

    def _launch(self, request: Request) -> None:
        self._dispatcher.launch(self.page, request)

    # Runs that go back to a kept one

    def _going_back(self) -> AbstractContextManager[None]:
        """Within this context, a kept run's damage shows above the results."""
        self.page.show_run_problem("")
        return telling_of_damage(self._show_damage)

    def _show_damage(self, message: str) -> None:
        self.page.show_run_problem(message)
        self.page.views.setCurrentIndex(RESULTS)
        self.status.say(no_result_message())

    def _solve_again(self) -> None:
        with self._going_back():
            shown = self.page.locks.listed()
            next_steps.take_up_the_run_on_show(self.page)
            if any(was - now for was, now in zip(shown, self.page.locks.listed())):
                text = tr(
                    "This run goes on with its own locks. Those that were shown belong to other "
                    "settings, and are not used. To use them, pick the run that has them."
                )
                self._iface.messageBar().pushWarning(self.windowTitle(), text)
            self.run(again=True)

    def _solve_with_the_edits(self) -> None:
        if (results := self.page.results) is not None:
            with self._going_back():
                next_steps.lock_the_edits(self.page, results)
                self.run(again=True)

    def _use_the_fit(self, task: Task) -> None:
        if (results := self.page.results) is not None:
            with self._going_back():
                next_steps.use_the_fit(self.page, results.run, task)
                self.run()

    def _roll_forward(self) -> None:
        if (results := self.page.results) is not None:
            with self._going_back():
                if next_steps.roll_forward(self.page, results):
                    self.run()

    def _stress_test(self) -> None:
        if (results := self.page.results) is not None:
            with self._going_back():
                self._launch(next_steps.stress_test(self.page, results))

    def _compare(self, one: Run, other: Run) -> None:
        with self._going_back():
            self._launch(next_steps.comparison(one, other))

    def _repeat(self, run: Run) -> None:
        """Solve the very same problem, and bring its settings back into the form."""
        if self.runner is not None:
            return
        page = self.page
        task = run.declaration
        with self._going_back():
            if reserves.PLAN_PARCELS.name in run.parameters:  # It tested another run's plan.
                next_steps.take_up(page, run)
                request = Request(task, inputs_of(run, task), values_of(run), run.name)
            else:
                page.adopt(run.task, values_of(run))
                inputs = inputs_of(run, task)
                self.settings.chosen_outputs.clear()  # The file may have been worked on since.
                if not self._may_write_outputs():
                    return
                for name, value in page.set_up.parameters().items():
                    if task.options[name].is_output:
                        inputs[name] = value
                request = Request(task, inputs, page.form.choices.values)
            self._launch(replace(request, earlier=run, is_repeat=True))
