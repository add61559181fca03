"""The page for one question: its tasks, the form of the chosen one, and the last results."""

from __future__ import annotations

from typing import Any

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QSizePolicy, QTabWidget, QVBoxLayout, QWidget

from ..options import Task, common, reserves, tasks
from ..toolbox import active_parcels, first_problem, tr
from .choices import Choices
from .form import Form
from .results import Results
from .runner import Runner, algorithm_called, new_context
from .settings import Settings
from .widgets import scroller, tooltip

_PAUSE_MILLISECONDS = 500
# Beyond this many parcels, reading everything after each change would keep the machine busy.
_MOST_PARCELS_CHECKED = 50_000


class Page(QWidget):
    """After each change, the inputs are read in the background, and problems show at once."""

    ready = pyqtSignal()  # what waited for the features' names can go on

    def __init__(self, key: str, offered: list[Task], settings: Settings) -> None:
        super().__init__()
        self._key, self._settings = key, settings
        self.form: Form
        self.results: Results | None = None
        self.checker: Runner | None = None
        self.can_check, self._run_waits = True, False
        self.task = QComboBox()
        self.task.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        for task in offered:
            self.task.addItem(tr(task.title), task.id)
        self.task.activated.connect(self._task_chosen)
        self._form_area, self._results_area, self.views = scroller(), scroller(), QTabWidget()
        self.views.setDocumentMode(True)
        self.views.addTab(self._form_area, tr("Set up"))
        self.views.addTab(self._results_area, tr("Results"))
        self.views.setTabEnabled(1, False)
        self.timer = QTimer(self)
        self.timer.setSingleShot(True)
        self.timer.setInterval(_PAUSE_MILLISECONDS)
        self.timer.timeout.connect(self.check)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 2)
        layout.addWidget(self.task)
        layout.addWidget(self.views)
        self.task.setVisible(len(offered) > 1)

    def _task_chosen(self) -> None:
        self._settings.tasks[self._key] = self.task.currentData()
        self._settings.save()
        self.rebuild()
        self.views.setCurrentIndex(0)

    def rebuild(self) -> None:
        """Make the form anew from the settings, which another page or project may have changed."""
        self.stop_checking()
        self.task.setCurrentIndex(max(self.task.findData(self._settings.tasks.get(self._key)), 0))
        algorithm = algorithm_called(self.task.currentData())
        family = "reserves" if algorithm.task is tasks.EXPORT_MARXAN else algorithm.groupId()
        choices = Choices(algorithm, self._settings.family(family))
        cleared = choices.values.get(common.PARCELS.name, "") is None
        if (
            family != "marxan"
            and not cleared
            and not choices.get(common.PARCELS)
            and (layer := active_parcels()) is not None
        ):
            choices.set(common.PARCELS, layer.id())
        self.task.setToolTip(tooltip(algorithm.shortHelpString()))
        self.form = Form(choices)
        self.form.changed.connect(self._changed)
        if self.form.targets is not None:
            self.form.targets.load_wanted.connect(self.check)
        self._form_area.setWidget(self.form)
        self.timer.start(0)

    def _changed(self) -> None:
        self._settings.save()
        self.stop_checking()
        self.timer.start(_PAUSE_MILLISECONDS)

    def stop_checking(self) -> None:
        self.timer.stop()
        self._run_waits = False
        if self.checker is not None:
            self.checker.abandon()
            self.checker = None

    def parameters(self, *, outputs: bool = True) -> dict[str, Any]:
        parameters = self.form.choices.parameters(outputs=outputs)
        if self.form.targets is not None and (targets := self.form.targets.file()):
            parameters[reserves.TARGET_TABLE.name] = targets
        return parameters

    def check(self, targets_to_load: str = "", *, for_run: bool = False) -> None:
        self.stop_checking()
        form, parameters = self.form, self.parameters(outputs=False)
        problem = first_problem(form.choices.task, parameters, new_context())
        layer = form.choices.layer(common.PARCELS)
        too_many = (
            layer is not None
            and layer.featureCount() > _MOST_PARCELS_CHECKED
            and not (for_run or targets_to_load)
        )
        if problem or too_many or not self.can_check:
            form.show_problem(str(problem or ""), problem.parameter if problem else "")
            form.show_remarks({})
            form.warnings.say("")
            return
        if targets_to_load:
            parameters[reserves.TARGET_TABLE.name] = targets_to_load
        self._run_waits = for_run
        self.checker = Runner(
            lambda done: self._checked(done, bool(targets_to_load)), check_only=True
        )
        self.checker.start(form.choices.algorithm, parameters)

    def _checked(self, runner: Runner, adopt: bool) -> None:
        form, outcome, error = self.form, runner.feedback.outcome, runner.feedback.error
        self.checker, run_waits, self._run_waits = None, self._run_waits, False
        form.show_remarks(outcome.remarks if outcome else {})
        form.warnings.say("\n".join(outcome.findings.warnings) if outcome else "")
        if outcome is None:
            if error is not None:
                self.show_problem(str(error), error.parameter, scroll=run_waits or adopt)
            return
        form.show_problem(outcome.obstacle, outcome.obstacle_at)
        if form.targets is not None:
            without_own_targets = form.targets.needs_listing
            form.targets.list_features(outcome.findings.table("features"), adopt=adopt)
            if run_waits:
                self.ready.emit()
            elif without_own_targets:
                self.timer.start(0)

    def show_problem(self, message: str, parameter: str, *, scroll: bool = True) -> None:
        place = self.form.show_problem(message, parameter)
        if scroll:
            self.views.setCurrentIndex(0)
            QTimer.singleShot(
                50, lambda: sip.isdeleted(place) or self._form_area.ensureWidgetVisible(place)
            )

    def show_results(self, results: Results | None) -> None:
        self.results = results
        self._results_area.setWidget(results or QWidget())
        self.views.setTabEnabled(1, results is not None)
        self.views.setCurrentIndex(int(results is not None))
