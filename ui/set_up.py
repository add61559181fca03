"""A page's form, with the check that reads its inputs in the background after each change."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ..jobs import JobError, Outcome
from ..options import common, reserves
from ..toolbox import first_problem, tr
from .form import Form
from .references import MissingError, recognise
from .runner import Runner, new_context
from .widgets import button, scroller

_PAUSE_MILLISECONDS = 500
# A check would take the waiting worker, and a core, from a run that is starting.
_PAUSE_FOR_A_RUN_MILLISECONDS = 3000
# The form needs this long to lay out a problem's text, before it can be scrolled to.
_LAYOUT_MILLISECONDS = 50
# Beyond this many parcels, reading everything after each change would keep the machine busy.
_MOST_PARCELS_CHECKED = 50_000


class SetUp(QWidget):
    """The view that holds the form, and shows what is wrong with its inputs.

    `timer` starts the next check, and `checker` runs it. `can_check` is unset while the planner is
    hidden, or the solver is not installed.
    """

    ready = pyqtSignal()  # what waited for the features' names can go on
    recognised = pyqtSignal()  # the layers and parcels of the settings were looked up anew
    problem_shown = pyqtSignal()  # the user is to be taken to the form

    def __init__(self) -> None:
        super().__init__()
        self.form: Form
        self.checker: Runner | None = None
        self.can_check = True
        self._run_waits = False
        self._has_listed_anew = False
        self._failure: JobError | None = None
        self.timer = QTimer(self)
        self.timer.setSingleShot(True)
        self.timer.timeout.connect(self.check)
        self._area = scroller()
        self.warnings_link = button("", lambda: self._area.ensureWidgetVisible(self.form.warnings))
        self.warnings_link.setFlat(True)
        self.warnings_link.hide()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._area)
        layout.addWidget(self.warnings_link)

    def show_form(self, form: Form) -> None:
        """Put a new form in the last one's place, and check its inputs at once."""
        self.form = form
        if form.targets is not None:
            form.targets.load_wanted.connect(self.check)
        self._area.setWidget(form)
        self.check_anew(pause=0)

    def check_anew(self, pause: int = _PAUSE_MILLISECONDS) -> None:
        """Forget what the last check found, and check again after a `pause` in milliseconds."""
        self._has_listed_anew = False
        self._failure = None
        self.stop_checking()
        self.timer.start(pause)

    def give_way_to_a_run(self) -> None:
        """Put off any check that is due."""
        if self.timer.isActive():
            self.timer.start(_PAUSE_FOR_A_RUN_MILLISECONDS)

    def stop_checking(self) -> None:
        self.timer.stop()
        self._run_waits = False
        if self.checker is not None:
            self.checker.abandon()
            self.checker = None

    def parameters(self, *, outputs: bool = True) -> dict[str, Any]:
        """The Processing parameters of the form as it is now."""
        parameters = self.form.choices.parameters(outputs=outputs)
        if self.form.targets is not None and (targets := self.form.targets.file()):
            parameters[reserves.TARGET_TABLE.name] = targets
        return parameters

    def first_problem(self, *, outputs: bool = False) -> JobError | None:
        """Find again what the settings refer to, and say what is gone, lacking or given twice."""
        choices = self.form.choices
        missing = recognise(choices)
        self.recognised.emit()
        if missing is not None:
            return missing
        return first_problem(choices.task, self.parameters(outputs=outputs), new_context())

    def check(self, targets_to_load: str = "", *, for_run: bool = False) -> None:
        """Read the inputs in the background, with any file of targets that the user wants loaded.

        With `for_run`, `ready` is emitted once the features are listed.
        """
        self.stop_checking()
        problem = self.first_problem()
        parameters = self.parameters(outputs=False)
        is_asked_for = for_run or bool(targets_to_load)
        if problem or not self.can_check or (self._has_too_many_parcels() and not is_asked_for):
            self.show_problem(problem or self._failure, scroll=False)
            self.form.show_remarks({})
            self.form.show_statements([])
            self._warn([])
            return
        if targets_to_load:
            parameters[reserves.TARGET_TABLE.name] = targets_to_load
        self._run_waits = for_run
        when_done = partial(self._checked, loads_targets=bool(targets_to_load))
        self.checker = Runner(when_done, check_only=True)
        self.checker.start(self.form.choices.algorithm, parameters)

    def _has_too_many_parcels(self) -> bool:
        layer = self.form.choices.layer(common.PARCELS)
        return layer is not None and layer.featureCount() > _MOST_PARCELS_CHECKED

    def _checked(self, runner: Runner, *, loads_targets: bool) -> None:
        outcome = runner.feedback.outcome
        error = runner.feedback.error
        run_waits = self._run_waits
        self._run_waits = False
        self.checker = None
        self.form.show_remarks(outcome.remarks if outcome else {})
        read = outcome or error
        self.form.show_statements(read.statements if read else [])
        self._warn(outcome.findings.warnings if outcome else [])
        if outcome is not None:
            self._show_findings(outcome, loads_targets=loads_targets, run_waits=run_waits)
        elif not loads_targets and not self._has_listed_anew and self._doubt_the_listing(error):
            self._has_listed_anew = True
            self.check(for_run=run_waits)
        elif error is not None:
            self.show_problem(error, scroll=run_waits or loads_targets)

    def _show_findings(self, outcome: Outcome, *, loads_targets: bool, run_waits: bool) -> None:
        """Show any obstacle that a check foresees, and list the features that it found."""
        obstacle = JobError(outcome.obstacle, outcome.obstacle_at) if outcome.obstacle else None
        self.show_problem(self._failure or obstacle, scroll=False)
        targets = self.form.targets
        if targets is None:
            return
        was_without_own_targets = targets.needs_listing
        targets.list_features(outcome.findings.table("features"), adopt=loads_targets)
        self.form.suggest()
        if run_waits:
            self.ready.emit()
        elif was_without_own_targets:
            self.timer.start(0)

    def _doubt_the_listing(self, error: JobError | None) -> bool:
        """Whether an error may come of features that the data no longer has under their names."""
        if self.form.targets is None or not error or error.parameter != reserves.TARGET_TABLE.name:
            return False
        self.form.targets.forget_listing()
        return True

    def _warn(self, warnings: list[str]) -> None:
        """Show warnings in the form, and their number below it, where it is always in sight."""
        self.form.warnings.say("\n".join(warnings))
        self.warnings_link.setText(tr("⚠ Warnings about these inputs: {}").format(len(warnings)))
        self.warnings_link.setVisible(bool(warnings))

    def show_failure(self, error: JobError) -> None:
        """Show why a run gave no result, until a setting is changed."""
        self._failure = error
        self._doubt_the_listing(error)
        self.show_problem(error)

    def forget_failure(self) -> None:
        self._failure = None
        self.show_problem(None, scroll=False)

    def show_problem(self, problem: JobError | None, *, scroll: bool = True) -> None:
        """Show a problem beside its input. With `scroll`, take the user there."""
        if problem is None:
            place = self.form.show_problem()
        else:
            place = self.form.show_problem(str(problem), problem.parameter)
        self.form.go_on.setVisible(isinstance(problem, MissingError))
        if scroll:
            self.problem_shown.emit()
            QTimer.singleShot(_LAYOUT_MILLISECONDS, lambda: self._scroll_to(place))

    def _scroll_to(self, place: QWidget) -> None:
        if not sip.isdeleted(place):
            self._area.ensureWidgetVisible(place)
