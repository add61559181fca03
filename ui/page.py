"""The page for one question: its tasks, the form of the chosen one, and its runs."""

from __future__ import annotations

from typing import Any

from qgis import utils
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QSizePolicy, QTabWidget, QVBoxLayout, QWidget

from ..options import Option, Task, common, reserves, tasks
from ..toolbox import active_parcels, tr
from .choices import Choices
from .form import Form
from .known_layers import layer_now
from .layers import show_only
from .locks import LocksBar
from .parcel_maker import is_outline
from .references import recognise
from .results import Results
from .run import Run, UnreadableRunError, telling_of_damage
from .runner import Runner, algorithm_called
from .runs import Runs
from .runs_bar import RunsBar
from .set_up import SetUp
from .settings import Settings
from .widgets import Text, scroller, tooltip

# The page's two views.
SET_UP = 0
RESULTS = 1


def _family(task: Task) -> str:
    """The name of the tasks with which a task shares its settings."""
    return "reserves" if task is tasks.EXPORT_MARXAN else task.group


def _results_of(run: Run) -> Results:
    run.open_layer()  # All that can be done with results needs the plan.
    try:
        return Results(run)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        if run.checksums:  # The files are whole, so the fault is in the code.
            raise
        raise run.damaged_findings() from error


class Page(QWidget):
    """Keeps a form, the results of one run and the locks on the map in step with each other.

    Its signals ask the planner for a run. `key` names the page in the settings and in kept runs.
    """

    parcels_wanted = pyqtSignal(dict)
    stress_wanted = pyqtSignal()
    edits_to_lock = pyqtSignal()
    next_period_wanted = pyqtSignal()
    fit_chosen = pyqtSignal(object)

    def __init__(self, key: str, offered: list[Task], settings: Settings, runs: Runs) -> None:
        super().__init__()
        self.key = key
        self._settings = settings
        self.results: Results | None = None
        self.task = QComboBox()
        self.task.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        for task in offered:
            self.task.addItem(tr(task.title), task.id)
        self.set_up = SetUp()
        self.timer = self.set_up.timer
        self.runs_bar = RunsBar(runs, key)
        self.locks = LocksBar()
        self.views = QTabWidget()
        self._run_problem = Text(tone="error")
        self._results_area = scroller()
        self._lay_out()
        self.task.activated.connect(self._task_chosen)
        self.set_up.recognised.connect(self._follow)
        self.set_up.problem_shown.connect(lambda: self.views.setCurrentIndex(SET_UP))
        self.runs_bar.chosen.connect(self._open_run)
        self.runs_bar.failed.connect(self.show_run_problem)
        self.locks.changed.connect(self._changed)
        self.views.currentChanged.connect(self._view_changed)

    def _lay_out(self) -> None:
        results = QWidget()
        in_results = QVBoxLayout(results)
        in_results.setContentsMargins(0, 4, 0, 0)
        for widget in (self.runs_bar, self._run_problem, self._results_area):
            in_results.addWidget(widget)
        self.views.setDocumentMode(True)
        self.views.addTab(self.set_up, tr("Set up"))
        self.views.addTab(results, tr("Results"))
        self.views.setTabEnabled(RESULTS, False)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 2)
        for widget in (self.task, self.views, self.locks):
            layout.addWidget(widget)
        self.task.setVisible(self.task.count() > 1)

    @property
    def form(self) -> Form:
        return self.set_up.form

    @property
    def checker(self) -> Runner | None:
        """The check of the inputs that is running, if any."""
        return self.set_up.checker

    def _task_chosen(self) -> None:
        self._settings.tasks[self.key] = self.task.currentData()
        self._settings.save()
        self.rebuild()
        self.views.setCurrentIndex(SET_UP)

    def choices_for(self, task_id: str) -> Choices:
        """What is chosen for a task, whether or not its form is on show."""
        algorithm = algorithm_called(task_id)
        return Choices(algorithm, self._settings.family(_family(algorithm.task)))

    def rebuild(self) -> None:
        """Make the form anew from the settings, which another page or project may have changed."""
        self.set_up.stop_checking()
        self.task.setCurrentIndex(max(self.task.findData(self._settings.tasks.get(self.key)), 0))
        choices = self.choices_for(self.task.currentData())
        needs_parcels = _family(choices.task) != "marxan"
        is_unchosen = needs_parcels and common.PARCELS.name not in choices.values
        if is_unchosen and (layer := active_parcels()) is not None:
            choices.values[common.PARCELS.name] = layer.id()
        recognise(choices)
        self.task.setToolTip(tooltip(choices.algorithm.shortHelpString()))
        form = Form(choices)
        form.changed.connect(self._changed)
        form.changed.connect(self._follow)
        form.output_chosen.connect(lambda path: self._settings.chosen_outputs.add(path))
        form.maker.wanted.connect(self.parcels_wanted)
        self.set_up.show_form(form)
        self.list_runs()
        self._follow()

    def _changed(self) -> None:
        self._settings.save()
        self.set_up.check_anew()

    def adopt(self, task: str, values: dict[str, Any]) -> None:
        """Take other settings. An output that they name is no longer this user's choice."""
        in_the_form = self.form.choices.named_outputs().values()
        self._settings.chosen_outputs.intersection_update(in_the_form)
        self._settings.values[_family(algorithm_called(task).task)] = values
        if self.task.findData(task) >= 0:
            self._settings.tasks[self.key] = task
        self._settings.save()
        self.rebuild()

    def use_parcels(self, layer: QgsVectorLayer) -> None:
        """Plan on new parcels. They serve the other questions too, unless those have real ones."""
        own = self.form.choices.values
        for task in (tasks.SCHEDULE_TREATMENTS, tasks.SELECT_RESERVES):
            choices = self.choices_for(task.id)
            former = choices.layer(common.PARCELS)
            if choices.values is own or former is None or is_outline(former):
                choices.set(common.PARCELS, layer.id())
                choices.set(common.LABEL_FIELD, "name")
                choices.set(common.ID_FIELD, None)
        self._settings.save()
        self.rebuild()

    def has_the_same_parcels(self) -> bool:
        """Whether the form has the layer of parcels that the run on show was made on."""
        choices = self.form.choices
        source: Option[Any] = (
            common.PARCELS if choices.get(common.PARCELS) else reserves.COST_RASTER
        )
        if self.results is None or source.name not in self.results.run.parameters:
            return False
        used = layer_now(self.results.run.parameters[source.name], self.results.run.values)
        return used is not None and used.id() == choices.get(source)

    def run_on_these_parcels(self) -> Run | None:
        """The run on show, if the form has the parcels that it was made on."""
        return self.results.run if self.results and self.has_the_same_parcels() else None

    def _follow(self) -> None:
        """Show the locks of the form's settings."""
        choices = self.form.choices if self.set_up.can_check else None
        self.locks.follow(choices, self.run_on_these_parcels())

    def list_runs(self) -> None:
        """Bring the list of runs up to date. If the run on show is gone, show the latest."""
        listed = self.runs_bar.listed
        if self.runs_bar.current is not None and self.runs_bar.current not in listed:
            self._open_run(listed[0] if listed and self.isVisible() else None)
        self.runs_bar.show_run(self.runs_bar.current)
        self.views.setTabEnabled(RESULTS, bool(listed))

    def _view_changed(self, view: int) -> None:
        shows_no_run = self.results is None and self.runs_bar.current is None
        if view == RESULTS and shows_no_run and self.runs_bar.listed:
            self._open_run(self.runs_bar.listed[0])

    def _open_run(self, run: Run | None) -> None:
        """Show a kept run's results, and put its plan on the map with any changes by hand."""
        with telling_of_damage(self.show_run_problem):
            self.show_run(run)
            if self.results is not None:
                layer = self.results.run.layer()
                show_only(layer)
                utils.iface.setActiveLayer(layer)
                self.results.work.restore_edits()

    def show_run(self, run: Run | None) -> None:
        """Show a run's results, or with None, the form."""
        if self.results is not None:
            self.results.close_down()
        self.results = None
        self.show_run_problem("")
        try:
            self.results = None if run is None else _results_of(run)
        except UnreadableRunError as error:
            self.show_run_problem(tr("{} This run can be repeated or deleted.").format(error))
        if self.results is not None:
            self.results.stress_wanted.connect(self.stress_wanted)
            self.results.next_period_wanted.connect(self.next_period_wanted)
            self.results.fit_chosen.connect(self.fit_chosen)
            self.results.work.solve_wanted.connect(self.edits_to_lock)
        self._results_area.setWidget(self.results or QWidget())
        self.locks.recent.clear()
        self.runs_bar.show_run(run)
        self.views.setTabEnabled(RESULTS, bool(self.runs_bar.listed))
        self.views.setCurrentIndex(SET_UP if run is None else RESULTS)
        if run is not None:
            self._follow()

    def show_run_problem(self, message: str) -> None:
        """Say above the results what is wrong with the run on show."""
        self._run_problem.say(message)
