"""Run an algorithm as a background task, on the same path as the toolbox."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsTaskManager,
)

from .. import files
from ..options import outputs
from ..toolbox import PROVIDER_ID, PlannerFeedback
from .layers import add_on_top


def algorithm_called(name: str) -> Any:
    return QgsApplication.processingRegistry().algorithmById(f"{PROVIDER_ID}:{name}")


@cache
def quiet_tasks() -> QgsTaskManager:
    """A manager for background checks, since QGIS's own announces each task that ends."""
    return QgsTaskManager(QgsApplication.instance())


def new_context() -> QgsProcessingContext:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


class Runner:
    """One run of an algorithm. `when_done` gets this runner once, unless the run is abandoned."""

    # A task only borrows its context and feedback, so they must outlive it.
    _alive: ClassVar[set[Runner]] = set()

    def __init__(self, when_done: Callable[[Runner], None], *, check_only: bool = False) -> None:
        self.feedback = PlannerFeedback(check_only=check_only)
        self.context = new_context()
        self.results: dict[str, Any] | None = None
        self._when_done: Callable[[Runner], None] | None = when_done
        self._task: Any = None

    def start(self, algorithm: Any, parameters: dict[str, Any]) -> None:
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, self.context, self.feedback)
        if task.isCanceled():  # Its inputs were refused.
            self._finish(False, {})
            return
        self._task = task
        self._alive.add(self)
        task.executed.connect(self._finish)
        (quiet_tasks() if self.feedback.check_only else QgsApplication.taskManager()).addTask(task)

    def _finish(self, succeeded: bool, results: dict[str, Any]) -> None:
        self._task = None
        self.results = results if succeeded else None
        self._alive.discard(self)
        if self._when_done is not None:
            self._when_done(self)
        elif not succeeded and self.feedback.keep_in is not None:
            files.discard(self.feedback.keep_in)

    @property
    def cancelled(self) -> bool:
        return bool(self.feedback.isCanceled()) and self.feedback.error is None

    def cancel(self) -> None:
        # Through the feedback: a task that is cancelled while queued never reports back.
        self.feedback.cancel()

    def abandon(self) -> None:
        """Cancel the run, and do not report its end."""
        self._when_done = None
        self.cancel()

    @classmethod
    def abandon_all(cls) -> None:
        """Abandon every run, and wait a while for each to end."""
        for runner in list(cls._alive):
            runner.abandon()
            runner._task.waitForFinished(5000)

    def load_layers(self) -> dict[str, Any]:
        """Add the outputs to the project, and return them by name. The timeline goes on top."""
        loaded = {}
        waiting = self.context.layersToLoadOnCompletion()
        above = {outputs.OUTPUT.name: 1, outputs.SURVEY.name: 2, outputs.TIMELINE.name: 2}
        for where in sorted(waiting, key=lambda key: above.get(waiting[key].outputName, 0)):
            details = self.context.layerToLoadOnCompletionDetails(where)
            layer = QgsProcessingUtils.mapLayerFromString(where, self.context)
            if layer is None:
                continue
            layer = self.context.takeResultLayer(layer.id()) or layer
            layer.setName(details.name)
            if details.postProcessor() is not None:
                details.postProcessor().postProcessLayer(layer, self.context, self.feedback)
            loaded[details.outputName] = add_on_top(layer)
        return loaded
