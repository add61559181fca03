"""The planner: a page for each question, and the controls of a run."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import Qgis, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QDialog, QProgressBar, QTabWidget, QVBoxLayout

from ..options import outputs, tasks
from ..toolbox import first_problem, icon, tr
from ..worker import MissingPackagesError
from .commands import add_to_history, process_command
from .installer import InstallerBar
from .page import Page
from .results import Results
from .runner import Runner, new_context
from .sample import load_sample
from .settings import Settings
from .widgets import Text, button, row

_TASKS = {
    "treatments": [tasks.SCHEDULE_TREATMENTS, tasks.STRESS_TREATMENTS, tasks.SWEEP_TREATMENTS],
    "reserves": [
        tasks.SELECT_RESERVES, tasks.BUDGET_RESERVES, tasks.RANK_PARCELS, tasks.CALIBRATE_BOUNDARY,
        tasks.STRESS_RESERVES, tasks.SWEEP_RESERVES, tasks.SOLVE_MARXAN, tasks.EXPORT_MARXAN,
    ],
    "frontier": [tasks.RESERVE_FRONTIER],
}  # fmt: skip


class Planner(QDialog):
    """It is not modal, and a run goes on while it is closed."""

    def __init__(self, iface: Any) -> None:
        super().__init__(iface.mainWindow())
        self._iface, self.settings = iface, Settings()
        self.runner: Runner | None = None
        self._waiting: Callable[[], None] = self.run
        self.setWindowTitle("Robust Conservation")
        self.setWindowIcon(icon())
        self.installer, self.tabs = InstallerBar(), QTabWidget()
        self.installer.installed.connect(self._refresh)
        self.pages = {key: Page(key, offered, self.settings) for key, offered in _TASKS.items()}
        titles = (tr("Hold back an invader"), tr("Choose a reserve"), tr("Safety for each budget"))
        for page, title in zip(self.pages.values(), titles):
            self.tabs.addTab(page, title)
            page.ready.connect(lambda: self._waiting())
        self.tabs.currentChanged.connect(self._refresh)
        self.status, self.progress = Text(), QProgressBar()
        self.progress.setTextVisible(False)
        self.progress.setMaximumHeight(8)
        self.sample_button = button(
            tr("Load the sample"), self.load_sample, tr("Opens a project that is ready to run.")
        )
        self.copy_button = button(
            tr("Copy command"), self._copy_command, tr("Copies this run as a qgis_process command.")
        )
        self.keep_button = button(tr("Stop and keep the best plan"), self._keep_best)
        self.cancel_button = button(tr("Cancel"), self._cancel)
        self.run_button = button(tr("Run"), self.run)
        self.run_button.setStyleSheet("QPushButton { font-weight: bold }")
        layout = QVBoxLayout(self)
        for widget in (self.installer, self.tabs, self.status, self.progress):
            layout.addWidget(widget, int(widget is self.tabs))
        layout.addLayout(
            row(
                self.sample_button,
                self.copy_button,
                None,
                self.keep_button,
                self.cancel_button,
                self.run_button,
                button(tr("Close"), self.close),
            )
        )
        self._place_beside_the_map()
        QgsProject.instance().cleared.connect(self._project_changed)
        iface.projectRead.connect(self._project_changed)
        self._project_changed()

    def _place_beside_the_map(self) -> None:
        screen = self._iface.mainWindow().screen().availableGeometry()
        width = max(560, self.fontMetrics().averageCharWidth() * 80)
        height = min(820, screen.height() - 90)
        self.setGeometry(screen.right() - width - 8, screen.top() + 50, width, height)

    @property
    def page(self) -> Page:
        return self.tabs.currentWidget()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if not event.spontaneous():
            self._refresh()

    def _project_changed(self) -> None:
        if self.runner is not None:
            self.runner.abandon()
            self.runner = None
        self.settings.load()
        newer = tr(
            "This project's settings come from a later version. They are left as they are, and "
            "changes are not kept."
        )
        self.status.say(newer * self.settings.unreadable)
        for page in self.pages.values():
            page.show_results(None)
        self._refresh()

    def _refresh(self) -> None:
        missing = self.installer.is_needed()
        self.installer.setVisible(missing)
        for page in self.pages.values():
            page.stop_checking()
            page.can_check = not missing and self.isVisible()
        self.page.rebuild()
        self._show_controls()

    def _show_controls(self) -> None:
        running = self.runner is not None
        busy = (self.keep_button, self.cancel_button, self.progress)
        idle = (self.sample_button, self.copy_button, self.run_button)
        # Hide first: with both sets showing for a moment, the dialog would widen for good.
        for widget in idle if running else busy:
            widget.hide()
        for widget in busy if running else idle:
            widget.show()
        self.keep_button.setEnabled(True)
        self.run_button.setEnabled(self.installer.isHidden())

    def load_sample(self) -> None:
        if load_sample(self._iface, self.settings, self):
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

    def run(self) -> None:
        self.setFocus(Qt.FocusReason.OtherFocusReason)  # so that a number being typed counts
        if self.runner is not None:
            return
        page, parameters = self.page, self._complete_parameters(self.run)
        if parameters is None:
            return
        self.settings.save()
        page.form.show_problem()
        algorithm = page.form.choices.algorithm
        add_to_history(algorithm, parameters)
        self.runner = Runner(lambda done: self._finished(done, page))
        self.runner.feedback.status_changed.connect(self._show_status)
        self.runner.feedback.progressChanged.connect(self._show_progress)
        self.progress.setValue(0)
        self.status.say(tr("Starting"))
        self._show_controls()
        self.runner.start(algorithm, parameters)

    def _show_status(self, text: str) -> None:
        if self.runner is not None:
            self.status.say(text)

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(int(percent))

    def _keep_best(self) -> None:
        if self.runner is not None:
            self.runner.feedback.keep_best = True
            self.keep_button.setEnabled(False)

    def _cancel(self) -> None:
        if self.runner is not None:
            self.runner.cancel()

    def _finished(self, runner: Runner, page: Page) -> None:
        self.runner, feedback = None, runner.feedback
        if runner.results is not None and feedback.outcome is not None:
            layer = runner.load_layers().get(outputs.OUTPUT.name)
            page.show_results(
                Results(
                    feedback.outcome,
                    feedback.parcels,
                    layer,
                    runner.results.get(outputs.REPORT.name),
                )
            )
            message = tr("Done. The result is on the map.")
        elif runner.cancelled:
            message = tr("Cancelled. Nothing was written.")
        else:
            error = feedback.error
            page.show_problem(str(error or feedback.textLog()), error.parameter if error else "")
            self.installer.setVisible(isinstance(error, MissingPackagesError))
            message = tr("There is no result. The planner shows why.")
        self.status.say(message)
        self._show_controls()
        if not self.isVisible():
            self._iface.messageBar().pushMessage(
                self.windowTitle(), message, Qgis.MessageLevel.Info
            )

    def shut_down(self) -> None:
        QgsProject.instance().cleared.disconnect(self._project_changed)
        self._iface.projectRead.disconnect(self._project_changed)
        for page in self.pages.values():
            page.stop_checking()
        Runner.abandon_all()
        self.close()
        self.deleteLater()
