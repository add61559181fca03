"""The page for one question: its tasks, the form of the chosen one, and its runs."""

from __future__ import annotations

from typing import Any

from qgis import utils
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QSizePolicy, QTabWidget, QVBoxLayout, QWidget

from ..jobs import JobError
from ..options import Task, common, outputs, reserves, tasks, treatments
from ..toolbox import active_parcels, first_problem, tr
from .choices import Choices
from .form import Form
from .going_back import parcels_of, select_parcels_of, values_of
from .known_layers import layer_now
from .layers import show_only
from .locks import LOCKED_IN, LOCKED_OUT, Locking, LocksBar
from .next_period import NextPeriod
from .parcel_keys import ParcelSource
from .parcel_lists import change_list, listed_parcels
from .parcel_maker import is_outline
from .references import MissingError, parcel_source, recognise
from .results import Results
from .run import Run, UnreadableRunError, telling_of_damage
from .runner import Runner, algorithm_called, new_context
from .runs import Runs
from .runs_bar import RunsBar
from .settings import Settings
from .stored_values import SELECTED_ONLY, TESTED_TASK
from .widgets import Text, button, scroller, tooltip

_PAUSE_MILLISECONDS = 500
# Beyond this many parcels, reading everything after each change would keep the machine busy.
_MOST_PARCELS_CHECKED = 50_000
_PLAN_MAKERS = [
    task.id
    for task in tasks.PLANNING
    if task.group != "marxan"
    and reserves.PLAN_FIELD.name not in task.options
    and common.ALPHA.name in task.options
    and task is not tasks.TREATMENT_EFFORT
]


def _family(task: Task) -> str:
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
    """After each change, the inputs are read in the background, and problems show at once."""

    ready = pyqtSignal()  # what waited for the features' names can go on
    parcels_wanted = pyqtSignal(dict)
    run_wanted = pyqtSignal()
    solve_wanted = pyqtSignal()
    stress_wanted = pyqtSignal()

    def __init__(self, key: str, offered: list[Task], settings: Settings, runs: Runs) -> None:
        super().__init__()
        self.key = key
        self._settings = settings
        self.form: Form
        self.results: Results | None = None
        self.checker: Runner | None = None
        self.can_check = True
        self._run_waits = False
        self._has_listed_anew = False
        self._failure: JobError | None = None
        self.task = QComboBox()
        self.task.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        for task in offered:
            self.task.addItem(tr(task.title), task.id)
        self.task.activated.connect(self._task_chosen)
        self._form_area = scroller()
        self._results_area = scroller()
        self.views = QTabWidget()
        self.views.setDocumentMode(True)
        self.warnings_link = button(
            "", lambda: self._form_area.ensureWidgetVisible(self.form.warnings)
        )
        self.warnings_link.setFlat(True)
        self.warnings_link.hide()
        around = QVBoxLayout(set_up := QWidget())
        around.setContentsMargins(0, 0, 0, 0)
        for widget in (self._form_area, self.warnings_link):
            around.addWidget(widget)
        self.views.addTab(set_up, tr("Set up"))
        self.runs_bar = RunsBar(runs, key)
        self.locks = LocksBar()
        self._unopened = Text(tone="error")
        self.runs_bar.chosen.connect(self._open_run)
        self.runs_bar.failed.connect(self.show_run_problem)
        self.locks.changed.connect(self._changed)
        self.locks.solve_wanted.connect(self._solve_again)
        outer = QVBoxLayout(results := QWidget())
        outer.setContentsMargins(0, 4, 0, 0)
        for widget in (self.runs_bar, self._unopened, self._results_area):
            outer.addWidget(widget)
        self.views.addTab(results, tr("Results"))
        self.views.currentChanged.connect(self._view_changed)
        self.views.setTabEnabled(1, False)
        self.timer = QTimer(self)
        self.timer.setSingleShot(True)
        self.timer.setInterval(_PAUSE_MILLISECONDS)
        self.timer.timeout.connect(self.check)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 2)
        layout.addWidget(self.task)
        layout.addWidget(self.views)
        layout.addWidget(self.locks)
        self.task.setVisible(len(offered) > 1)

    def _task_chosen(self) -> None:
        self._settings.tasks[self.key] = self.task.currentData()
        self._settings.save()
        self.rebuild()
        self.views.setCurrentIndex(0)

    def rebuild(self) -> None:
        """Make the form anew from the settings, which another page or project may have changed."""
        self.stop_checking()
        self._has_listed_anew = False
        self._failure = None
        self.task.setCurrentIndex(max(self.task.findData(self._settings.tasks.get(self.key)), 0))
        algorithm = algorithm_called(self.task.currentData())
        family = _family(algorithm.task)
        choices = Choices(algorithm, self._settings.family(family))
        is_unchosen = family != "marxan" and common.PARCELS.name not in choices.values
        if is_unchosen and (layer := active_parcels()) is not None:
            choices.values[common.PARCELS.name] = layer.id()
        recognise(choices)
        self.task.setToolTip(tooltip(algorithm.shortHelpString()))
        self.form = Form(choices)
        self.form.changed.connect(self._changed)
        if self.form.targets is not None:
            self.form.targets.load_wanted.connect(self.check)
        self.form.output_chosen.connect(lambda path: self._settings.chosen_outputs.add(path))
        self.form.maker.wanted.connect(self.parcels_wanted)
        self.form.changed.connect(self._follow)
        self._form_area.setWidget(self.form)
        self.list_runs()
        self._follow()
        self.timer.start(0)

    def _changed(self) -> None:
        self._settings.save()
        self._has_listed_anew = False
        self._failure = None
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

    def first_problem(self, *, outputs: bool = False) -> JobError | None:
        """Find again what the settings refer to, and say what is gone, lacking or given twice."""
        choices = self.form.choices
        missing = recognise(choices)
        self._follow()
        return missing or first_problem(
            choices.task, self.parameters(outputs=outputs), new_context()
        )

    def check(self, targets_to_load: str = "", *, for_run: bool = False) -> None:
        self.stop_checking()
        form = self.form
        problem = self.first_problem()
        parameters = self.parameters(outputs=False)
        layer = form.choices.layer(common.PARCELS)
        too_many = (
            layer is not None
            and layer.featureCount() > _MOST_PARCELS_CHECKED
            and not (for_run or targets_to_load)
        )
        if problem or too_many or not self.can_check:
            self.show_problem(problem or self._failure, scroll=False)
            form.show_remarks({})
            self._warn([])
            return
        if targets_to_load:
            parameters[reserves.TARGET_TABLE.name] = targets_to_load
        self._run_waits = for_run
        self.checker = Runner(
            lambda done: self._checked(done, bool(targets_to_load)), check_only=True
        )
        self.checker.start(form.choices.algorithm, parameters)

    def _checked(self, runner: Runner, adopt: bool) -> None:
        form = self.form
        outcome = runner.feedback.outcome
        error = runner.feedback.error
        self.checker, run_waits, self._run_waits = None, self._run_waits, False
        form.show_remarks(outcome.remarks if outcome else {})
        self._warn(outcome.findings.warnings if outcome else [])
        if outcome is None:
            if not adopt and not self._has_listed_anew and self._doubt_the_listing(error):
                self._has_listed_anew = True
                self.check(for_run=run_waits)
            elif error is not None:
                self.show_problem(error, scroll=run_waits or adopt)
            return
        obstacle = JobError(outcome.obstacle, outcome.obstacle_at) if outcome.obstacle else None
        self.show_problem(self._failure or obstacle, scroll=False)
        if form.targets is not None:
            without_own_targets = form.targets.needs_listing
            form.targets.list_features(outcome.findings.table("features"), adopt=adopt)
            form.suggest()
            if run_waits:
                self.ready.emit()
            elif without_own_targets:
                self.timer.start(0)

    def _doubt_the_listing(self, error: JobError | None) -> bool:
        """Whether an error may come of features that the data no longer has under their names."""
        if self.form.targets is None or not error or error.parameter != reserves.TARGET_TABLE.name:
            return False
        self.form.targets.forget_listing()
        return True

    def _warn(self, warnings: list[str]) -> None:
        """They may lie below the fold, so their number is always in sight."""
        self.form.warnings.say("\n".join(warnings))
        self.warnings_link.setText(tr("⚠ Warnings about these inputs: {}").format(len(warnings)))
        self.warnings_link.setVisible(bool(warnings))

    def show_failure(self, error: JobError) -> None:
        """Why a run gave no result. It stays in the form until a setting is changed."""
        self._failure = error
        self._doubt_the_listing(error)
        self.show_problem(error)

    def forget_failure(self) -> None:
        self._failure = None
        self.show_problem(None, scroll=False)

    def show_run_problem(self, message: str) -> None:
        """Above the results, for what concerns the run on show."""
        self._unopened.say(message)

    def show_problem(self, problem: JobError | None, *, scroll: bool = True) -> None:
        place = self.form.show_problem(str(problem or ""), problem.parameter if problem else "")
        self.form.go_on.setVisible(isinstance(problem, MissingError))
        if scroll:
            self.views.setCurrentIndex(0)
            QTimer.singleShot(
                50, lambda: sip.isdeleted(place) or self._form_area.ensureWidgetVisible(place)
            )

    def adopt(self, task: str, values: dict[str, Any]) -> None:
        """Take other settings. An output that they name is no longer this user's choice."""
        in_the_form = self.form.choices.named_outputs().values()
        self._settings.chosen_outputs.intersection_update(in_the_form)
        self._settings.values[_family(algorithm_called(task).task)] = values
        if self.task.findData(task) >= 0:
            self._settings.tasks[self.key] = task
        self._settings.save()
        self.rebuild()

    def use_parcels(self, layer: Any) -> None:
        """New parcels serve the other questions too, unless those have real ones."""
        own = self.form.choices.values
        for task in (tasks.SCHEDULE_TREATMENTS, tasks.SELECT_RESERVES):
            choices = Choices(algorithm_called(task.id), self._settings.family(task.group))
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
        source: Any = common.PARCELS if choices.get(common.PARCELS) else reserves.COST_RASTER
        if self.results is None or source.name not in self.results.run.parameters:
            return False
        used = layer_now(self.results.run.parameters[source.name], self.results.run.values)
        return used is not None and used.id() == choices.get(source)

    def _follow(self) -> None:
        run = self.results.run if self.results and self.has_the_same_parcels() else None
        self.locks.follow(self.form.choices if self.can_check else None, run)

    def list_runs(self) -> None:
        listed = self.runs_bar.listed
        if self.runs_bar.current is not None and self.runs_bar.current not in listed:
            self._open_run(listed[0] if listed and self.isVisible() else None)
        self.runs_bar.show_run(self.runs_bar.current)
        self.views.setTabEnabled(1, bool(listed))

    def _view_changed(self, index: int) -> None:
        if (
            index == 1
            and self.results is None
            and self.runs_bar.current is None
            and self.runs_bar.listed
        ):
            self._open_run(self.runs_bar.listed[0])

    @telling_of_damage
    def _open_run(self, run: Run | None) -> None:
        self.show_run(run)
        if self.results is not None and run is not None:
            show_only(layer := run.layer())
            utils.iface.setActiveLayer(layer)
            self.results.work.restore_edits()

    def show_run(self, run: Run | None) -> None:
        if self.results is not None:
            self.results.close_down()
        self.results = None
        self._unopened.say("")
        try:
            self.results = None if run is None else _results_of(run)
        except UnreadableRunError as error:
            self._unopened.say(tr("{} This run can be repeated or deleted.").format(error))
        if self.results is not None:
            self.results.stress_wanted.connect(self.stress_wanted)
            self.results.next_period_wanted.connect(self._ask_about_the_period)
            self.results.fit_chosen.connect(self._use_the_fit)
            self.results.work.solve_wanted.connect(self._lock_the_changes)
        self._results_area.setWidget(self.results or QWidget())
        self.locks.recent.clear()
        self.runs_bar.show_run(run)
        self.views.setTabEnabled(1, bool(self.runs_bar.listed))
        self.views.setCurrentIndex(int(run is not None))
        if run is not None:
            self._follow()

    def plan_maker_of(self, run: Run) -> str:
        """The task that made a run's plan, or else the last one before it that made any."""
        if run.task in _PLAN_MAKERS:
            return run.task
        if (tested := run.values.get(TESTED_TASK)) in _PLAN_MAKERS:
            return str(tested)
        earlier = (x.task for x in self.runs_bar.listed if x.created <= run.created)
        return next((task for task in earlier if task in _PLAN_MAKERS), self.task.itemData(0))

    def take_up(self, run: Run) -> None:
        """Go on from a run's settings, with a task that makes a plan."""
        values = values_of(run)
        values.pop(TESTED_TASK, None)
        self.adopt(self.plan_maker_of(run), values)

    def _go_on_from(self, run: Run) -> None:
        """The form may have moved on since. Locks made while the run was on show are kept."""
        recent = list(self.locks.recent) if self.has_the_same_parcels() else []
        select_parcels_of(run)
        self.take_up(run)
        self.locks.recent.clear()
        self.locks.lock(*recent)

    @telling_of_damage
    def _solve_again(self) -> None:
        if self.results and self.views.currentIndex() == 1 and self.has_the_same_parcels():
            self._go_on_from(self.results.run)
        self.solve_wanted.emit()

    @telling_of_damage
    def _lock_the_changes(self) -> None:
        if self.results is None:
            return
        run = self.results.run
        added, removed = self.results.work.changes()
        self._go_on_from(run)
        self.locks.lock(
            Locking(parcels_of(run, added), LOCKED_IN),
            Locking(parcels_of(run, removed), LOCKED_OUT),
        )
        self.solve_wanted.emit()

    @telling_of_damage
    def _use_the_fit(self, task: Task) -> None:
        """Its parcels and its starting population come with it. The effort stays as entered."""
        if self.results is None:
            return
        run = self.results.run
        algorithm = algorithm_called(tasks.SCHEDULE_TREATMENTS.id)
        choices = Choices(algorithm, self._settings.family(task.group))
        key = run.parameters.get(common.PARCELS.name, "")
        parcels = layer_now(key, run.values)
        choices.set(common.PARCELS, key if parcels is None else parcels.id())
        select_parcels_of(run)
        choices.values[SELECTED_ONLY] = bool(run.parameters.get(SELECTED_ONLY))
        for option in treatments.ONE_POPULATION.options:
            choices.set(option, None)
        choices.set(treatments.FIT_FILE, str(run.fit))
        self.adopt(task.id, choices.values)
        self.run_wanted.emit()

    @telling_of_damage
    def _ask_about_the_period(self) -> None:
        if self.results is None:
            return
        run = self.results.run
        outcome = self.results.outcome
        plan = ParcelSource.plan_of(run)
        in_the_plan = (key for each in self.locks.selected_parcels() for key in plan.find(each))
        names = {key.number: key.name for key in in_the_plan if key is not None}
        dialog = NextPeriod(outcome.tables[outputs.WORK_LIST.name], names, self)
        if not dialog.exec():
            return
        select_parcels_of(run)
        self.adopt(tasks.SCHEDULE_TREATMENTS.id, values_of(run))
        choices = self.form.choices
        found = dialog.found.currentLayer()
        year, step = outcome.years or (run.parameters[treatments.START_YEAR.name], 1)
        for option, value in (
            (treatments.LAST_PLAN, run.layer().id()),
            (treatments.FOUND_RECORDS, None if found is None else found.id()),
            (treatments.START_YEAR, year + step),
            (common.TITLE, tr("Treatment schedule from {}").format(year + 2 * step)),
        ):
            choices.set(option, value)
        change_list(
            choices.values,
            treatments.TREATED_PARCELS,
            parcel_source(choices),
            removed=listed_parcels(choices.values, treatments.TREATED_PARCELS),
            added=parcels_of(run, dialog.treated()),
        )
        self.form.refresh()
        self.run_wanted.emit()
