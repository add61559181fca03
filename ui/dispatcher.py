"""Take one run at a time from its request to its results, and tell how it is going."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from .. import files
from ..jobs import JobError
from ..options import common, outputs, tasks
from ..report.display import headline
from ..toolbox import tr
from ..worker import MissingPackagesError
from .commands import add_to_history
from .launching import Request, new_run, show_layers
from .overlay import BestSoFar
from .page import Page
from .run import Run
from .runner import Runner, algorithm_called
from .runs import PARCELS_FILE, Runs, free_name


def no_result_message() -> str:
    return tr("There is no result. The planner shows why.")


def save_hint() -> str:
    """What follows the news of a result, while the project has no file."""
    return tr(" Save the project to keep this run.")


class Dispatcher(QObject):
    """Starts runs in the background, and keeps their results. `runner` is the one that is going."""

    started = pyqtSignal()
    status_changed = pyqtSignal(str)
    progressed = pyqtSignal(float)  # in per cent
    failed = pyqtSignal(bool)  # whether for lack of the solver's packages
    ended = pyqtSignal(str)  # with a message, whether or not there is a result

    def __init__(self, runs: Runs) -> None:
        super().__init__()
        self._runs = runs
        self.runner: Runner | None = None
        self.best_so_far = BestSoFar()

    def _new_runner(self, page: Page, when_done: Callable[[Runner], None]) -> Runner:
        page.set_up.forget_failure()
        runner = Runner(when_done)
        runner.feedback.status_changed.connect(self._pass_on_status)
        runner.feedback.progressChanged.connect(self.progressed)
        self.runner = runner
        self.started.emit()
        return runner

    def _pass_on_status(self, text: str) -> None:
        if self.runner is not None:
            self.status_changed.emit(text)

    def _pass_on_plan(self, numbers: list[int]) -> None:
        if self.runner is not None:
            self.best_so_far.improve(numbers)

    def _release(self) -> None:
        """Be free for the next run."""
        self.runner = None
        self.best_so_far.clear()

    def launch(self, page: Page, request: Request) -> None:
        """Start a run that is to be kept, unless one is going."""
        if self.runner is not None:
            return
        algorithm = algorithm_called(request.task.id)
        try:
            run, parameters = new_run(self._runs, page.key, request)
        except OSError as error:
            self._end_for_lack_of_a_folder(error)
            return
        add_to_history(algorithm, {**request.parameters, **request.for_history})
        runner = self._new_runner(page, partial(self._finished, page, run))
        runner.feedback.keep_in = run.folder
        runner.feedback.earlier_digests = request.earlier.digests if request.earlier else {}
        runner.feedback.is_repeat = request.is_repeat
        runner.feedback.plan_improved.connect(self._pass_on_plan)
        layer_id = run.parameters.get(common.PARCELS.name, "")
        self.best_so_far.draw_on(layer_id, page.run_on_these_parcels())
        page.set_up.give_way_to_a_run()
        runner.start(algorithm, parameters)

    def _finished(self, page: Page, run: Run, runner: Runner) -> None:
        self._release()
        if runner.results is None or runner.feedback.outcome is None:
            files.discard(run.folder)
            self._end_with_no_result(page, runner)
            return
        run.digests = runner.feedback.digests
        try:
            show_layers(run, runner)
            self._runs.add(run)
        except OSError as error:
            self._end_for_lack_of_a_folder(error)
            return
        page.show_run(run)
        message = tr("Done. The result is on the map.")
        if self._runs.are_unsaved:
            message += save_hint()
        self.ended.emit(message)

    def make_parcels(self, page: Page, parameters: dict[str, Any]) -> None:
        """Start to make parcels for a page's form, unless a run is going."""
        if self.runner is not None:
            return
        try:
            path = self._runs.new_folder("parcels") / PARCELS_FILE
        except OSError as error:
            self._end_for_lack_of_a_folder(error)
            return
        where = QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
        parameters[outputs.OUTPUT.name] = where
        runner = self._new_runner(page, partial(self._parcels_made, page, path.parent))
        runner.start(algorithm_called(tasks.MAKE_PARCELS.id), parameters)

    def _parcels_made(self, page: Page, folder: Path, runner: Runner) -> None:
        self._release()
        outcome = runner.feedback.outcome
        if outcome is None:
            files.discard(folder)
            self._end_with_no_result(page, runner)
            return
        files.keep(folder)
        layer = runner.load_layers()[outputs.OUTPUT.name]
        layers = QgsProject.instance().mapLayers().values()
        taken = {other.name() for other in layers if other is not layer}
        layer.setName(free_name(layer.name(), taken))
        page.use_parcels(layer)
        if page.key == "treatments":
            next_step = tr("Now choose where the invader is.")
        else:
            next_step = tr("Now choose what to protect.")
        self.ended.emit(f"{headline(outcome.findings)} {next_step}")

    def _end_with_no_result(self, page: Page, runner: Runner) -> None:
        if runner.cancelled:
            self.ended.emit(tr("Cancelled. Nothing was written."))
            return
        error = runner.feedback.error or JobError(runner.feedback.textLog())
        page.set_up.show_failure(error)
        self.failed.emit(isinstance(error, MissingPackagesError))
        self.ended.emit(no_result_message())

    def _end_for_lack_of_a_folder(self, error: OSError) -> None:
        text = tr("Runs cannot be kept in '{}' ({}). Save the project in another folder.")
        self.ended.emit(text.format(self._runs.home, error.strerror))

    def keep_best(self) -> None:
        """Stop the search, and take its best plan so far as the result."""
        if self.runner is not None:
            self.runner.feedback.keep_best = True

    def cancel(self) -> None:
        if self.runner is not None:
            self.runner.cancel()

    def abandon(self) -> None:
        """Cancel the run, and hear no more of it."""
        if self.runner is not None:
            self.runner.abandon()
        self._release()
