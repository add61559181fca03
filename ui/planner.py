"""The planner: a page for each question, and the controls of a run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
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

from .. import files
from ..jobs import JobError
from ..options import common, helpers, outputs, reserves, tasks
from ..toolbox import tr
from ..worker import MissingPackagesError, dismiss_worker
from .chart_view import load_charting
from .commands import add_to_history, process_command
from .going_back import inputs_of, renumbered, require_unedited_layer, values_of
from .installer import InstallerBar
from .known_layers import follow_layers
from .launching import Request, new_run, show_layers
from .overlay import Overlay
from .overwriting import may_write_outputs
from .page import Page
from .references import parcel_source
from .results import STRESS_TESTS
from .run import Run, UnreadableRunError
from .runner import Runner, algorithm_called
from .runs import PARCELS_FILE, Runs, free_name
from .sample import load_sample
from .settings import Settings
from .stored_values import TESTED_TASK
from .widgets import Text, button, row

_CHECK_DELAY = 3000  # milliseconds
_MOST_UNREADABLE_NAMED = 3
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
        self._iface = iface
        self.settings = Settings()
        self.runs = runs
        self.runner: Runner | None = None
        self.best_so_far = Overlay("#e69f00", Qt.BrushStyle.Dense4Pattern, 1)
        self._unshown: list[int] | None = None
        self._solving_on: tuple[str, Run | None] = "", None
        self._save_hint = tr(" Save the project to keep this run.")
        self._waiting: Callable[[], None] = self.run
        self.installer = InstallerBar()
        self.tabs = QTabWidget()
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
            page.runs_bar.chosen.connect(self._clear_status)
            page.runs_bar.repeat_wanted.connect(self._repeat)
            page.runs_bar.comparison_wanted.connect(self._compare)
        self.tabs.currentChanged.connect(self._refresh)
        self._lay_out()
        self._signals = [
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

    def _lay_out(self) -> None:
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

    def _project_closed(self) -> None:
        """QGIS clears the project twice before it opens one. A blank form need not be made anew."""
        has_results = any(page.runs_bar.current for page in self.pages.values())
        if self.runner or has_results or self.status.text() or not self.settings.are_blank:
            self._project_changed()

    def _project_changed(self) -> None:
        if self.runner is not None:
            self.runner.abandon()
            self.runner = None
        self.settings.load()
        problems = [self.settings.problem]
        if unreadable := self.runs.unreadable:
            text = tr("Runs that cannot be opened, and are left as they are: {}.")
            problems += [text.format(len(unreadable)), *unreadable[:_MOST_UNREADABLE_NAMED]]
        self.status.say("\n".join(filter(None, problems)))
        for page in self.pages.values():
            page.show_run(None)
        self._refresh()

    def _note_the_layers(self, *_: Any) -> None:
        """A layer that is added again is known by the name and the source that it had last."""
        for values in self.settings.values.values():
            follow_layers(values)

    def _clear_status(self, *_: Any) -> None:
        """What it said was of another run."""
        if self.runner is None and not self.runs.unreadable:
            self.status.say("")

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
        running = self.runner is not None
        unsaved = self.runs.are_unsaved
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

    def _is_ready_for(self, action: Callable[[], None]) -> bool:
        """Not if an input is missing, or if the `action` must first wait for the features."""
        page = self.page
        if problem := page.first_problem(outputs=True):
            page.show_problem(problem)
            self.status.say("")
            return False
        if page.form.targets is not None and page.form.targets.needs_listing:
            self.status.say(tr("Reading the features"))
            self._waiting = action
            page.check(for_run=True)
            return False
        return True

    def _outside_the_project(self) -> dict[str, Any]:
        """The parameters that differ where layers do not have the project's names."""
        targets = self.page.form.targets
        file = None if targets is None else targets.file(outside_the_project=True)
        return {reserves.TARGET_TABLE.name: file} if file else {}

    def _copy_command(self) -> None:
        if self._is_ready_for(self._copy_command):
            parameters = {**self.page.parameters(), **self._outside_the_project()}
            command, caveat = process_command(self.page.form.choices.algorithm, parameters)
            QApplication.clipboard().setText(command)
            self.status.say(" ".join([tr("The command is copied."), caveat]))

    def _may_write_outputs(self) -> bool:
        form = self.page.form
        is_allowed = may_write_outputs(form.choices, self.settings.chosen_outputs, self)
        form.refresh()
        self.settings.save()
        return is_allowed

    def run(self, *, again: bool = False) -> None:
        """With `again`, the search starts from the plan on show."""
        self.setFocus(Qt.FocusReason.OtherFocusReason)  # so that a number being typed counts
        if self.runner is not None or not self._is_ready_for(partial(self.run, again=again)):
            return
        if not self._may_write_outputs():
            return
        page = self.page
        choices = page.form.choices
        parameters = page.parameters()
        start = reserves.START_PARCELS
        source = parcel_source(choices)
        if again and page.results and page.has_the_same_parcels() and source and start in choices:
            plan = page.results.work.plan()
            with suppress(UnreadableRunError):  # The search then starts from nothing.
                parameters[start.name] = renumbered(plan, start, page.results.run, source)
        self._launch(
            Request(
                choices.task, parameters, choices.values, for_history=self._outside_the_project()
            )
        )

    def _new_runner(self, then: Callable[[Runner], None]) -> Runner:
        self.page.forget_failure()
        self.runner = runner = Runner(then)
        runner.feedback.status_changed.connect(self._show_status)
        runner.feedback.progressChanged.connect(self._show_progress)
        self.progress.setValue(0)
        self.status.say(tr("Starting"))
        self._show_controls()
        return runner

    def _launch(self, request: Request) -> None:
        if self.runner is not None:
            return
        algorithm = algorithm_called(request.task.id)
        page = self.page
        try:
            run, filled = new_run(self.runs, page.key, request)
        except OSError as error:
            self._tell_of_no_folder(error)
            return
        add_to_history(algorithm, {**request.parameters, **request.for_history})
        runner = self._new_runner(lambda done: self._finished(done, page, run))
        runner.feedback.keep_in = run.folder
        runner.feedback.earlier_digests = request.earlier.digests if request.earlier else {}
        runner.feedback.is_repeat = request.is_repeat
        same = page.results.run if page.results and page.has_the_same_parcels() else None
        self._solving_on = run.parameters.get(common.PARCELS.name, ""), same
        runner.feedback.plan_improved.connect(self._plan_improved)
        if page.timer.isActive():  # The check would take the waiting worker, and a core.
            page.timer.start(_CHECK_DELAY)
        runner.start(algorithm, filled)

    def _tell_of_no_folder(self, error: OSError) -> None:
        text = tr("Runs cannot be kept in '{}' ({}). Save the project in another folder.")
        self.status.say(text.format(self.runs.home, error.strerror))

    @contextmanager
    def _going_back(self) -> Iterator[None]:
        """Show above the results why a kept run cannot be gone back to."""
        self.page.show_run_problem("")
        try:
            yield
        except (JobError, UnreadableRunError) as error:
            self.page.show_run_problem(str(error))
            self.page.views.setCurrentIndex(1)
            self.status.say(tr("There is no result. The planner shows why."))

    def _stress_test(self) -> None:
        """Of the plan as it is on the map, under its own run's settings."""
        if (results := self.page.results) is None:
            return
        run = results.run
        task = STRESS_TESTS[run.task]
        with self._going_back():
            require_unedited_layer(run, results.outcome)
            inputs = inputs_of(run, task, plan=results.work.plan() or "none")
            for name in (reserves.PLAN_FIELD.name, common.TITLE.name):
                inputs.pop(name, None)
            name = tr("{}, stress-tested").format(run.name)
            values = {**values_of(run), TESTED_TASK: self.page.plan_maker_of(run)}
            self._launch(Request(task, inputs, values, name, earlier=run))

    def _repeat(self, run: Run) -> None:
        """Solve the very same problem, and bring its settings back into the form."""
        if self.runner is not None:
            return
        page = self.page
        task = run.declaration
        with self._going_back():
            if reserves.PLAN_PARCELS.name in run.parameters:  # It tested another run's plan.
                page.take_up(run)
                request = Request(task, inputs_of(run, task), values_of(run), run.name)
            else:
                page.adopt(run.task, values_of(run))
                inputs = inputs_of(run, task)
                self.settings.chosen_outputs.clear()  # The file may have been worked on since.
                if not self._may_write_outputs():
                    return
                in_form = page.parameters()
                inputs.update((x, in_form[x]) for x in in_form if task.options[x].is_output)
                request = Request(task, inputs, page.form.choices.values)
            self._launch(replace(request, earlier=run, is_repeat=True))

    def _compare(self, one: Run, other: Run) -> None:
        first, second = sorted((one, other), key=lambda run: run.created)
        name = tr("{} against {}").format(second.name, first.name)
        with self._going_back():
            layers = {
                helpers.FIRST.name: first.open_layer(),
                helpers.SECOND.name: second.open_layer(),
            }
            self._launch(Request(tasks.COMPARE_PLANS, layers, {}, name))

    def _make_parcels(self, parameters: dict[str, Any]) -> None:
        if self.runner is not None:
            return
        try:
            path = self.runs.new_folder("parcels") / PARCELS_FILE
        except OSError as error:
            self._tell_of_no_folder(error)
            return
        where = QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
        parameters[outputs.OUTPUT.name] = where
        runner = self._new_runner(partial(self._parcels_made, self.page, path.parent))
        runner.start(algorithm_called(tasks.MAKE_PARCELS.id), parameters)

    def _parcels_made(self, page: Page, folder: Path, runner: Runner) -> None:
        self.runner = None
        if runner.feedback.outcome is None:
            files.discard(folder)
            self._conclude(self._failure(runner, page))
            return
        files.keep(folder)
        layer = runner.load_layers()[outputs.OUTPUT.name]
        taken = {x.name() for x in QgsProject.instance().mapLayers().values() if x is not layer}
        layer.setName(free_name(layer.name(), taken))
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
        error = runner.feedback.error or JobError(runner.feedback.textLog())
        page.show_failure(error)
        self.installer.setVisible(isinstance(error, MissingPackagesError))
        return tr("There is no result. The planner shows why.")

    def _finished(self, runner: Runner, page: Page, run: Run) -> None:
        self.runner = None
        if runner.results is None or runner.feedback.outcome is None:
            files.discard(run.folder)
            self._conclude(self._failure(runner, page))
            return
        run.digests = runner.feedback.digests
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
