"""Carries a job's events and errors to Processing's feedback, and to the planner."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication, pyqtSignal

from ..jobs import CancelledError, JobError, Outcome
from .qt import tr
from .sources import without_secrets

_LOG_SECONDS = 3.0
_running: list[QgsProcessingFeedback] = []


class PlannerFeedback(QgsProcessingFeedback):
    """Lets the planner ask more of a run, and learn more from it, than Processing can."""

    status_changed = pyqtSignal(str)
    plan_improved = pyqtSignal(list)

    def __init__(self, *, check_only: bool = False) -> None:
        super().__init__()
        self.check_only = check_only
        self.keep_best = False
        self.outcome: Outcome | None = None
        self.keep_in: Path | None = None
        self.error: JobError | None = None
        # Digests of the data, by parameter: this run's, and those of a run that it goes back to.
        self.digests: dict[str, str] = {}
        self.earlier_digests: dict[str, str] = {}
        self.is_repeat = False


def progress_text(event: dict[str, Any]) -> str:
    if math.isinf(event["objective"]):
        return tr("{stage} · {seconds:.0f} s").format(**event)
    best = (
        f"{event['objective']:,.0f}" if event["objective"] >= 1e5 else f"{event['objective']:,.6g}"
    )
    return tr("{stage} · best {best} · gap {gap:.2%} · {seconds:.0f} s").format(best=best, **event)


class Relay:
    """The worker's Listener. It passes a job's events on to Processing's feedback."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._planner = feedback if isinstance(feedback, PlannerFeedback) else None
        self._logged = time.monotonic()

    def hear(self, event: dict[str, Any]) -> None:
        kind = event["event"]
        feedback = self._feedback
        text = progress_text(event) if kind == "progress" else without_secrets(event["text"])
        if kind == "progress":
            feedback.setProgress(5 + 90 * min(event["seconds"] / event["limit"], 1))
        if kind in ("progress", "stage"):
            if self._planner is not None:
                self._planner.status_changed.emit(text)
                if "parcels" in event:
                    self._planner.plan_improved.emit(event["parcels"])
            # Processing puts each of these on a line of its own.
            if kind == "stage" or time.monotonic() - self._logged > _LOG_SECONDS:
                self._logged = time.monotonic()
                feedback.setProgressText(text)
        elif kind == "warning":
            feedback.pushWarning(text)
        elif kind == "note":
            feedback.pushInfo(text)
        else:
            feedback.pushDebugInfo(text)

    def cancelled(self) -> bool:
        if utils.iface is None and threading.current_thread() is threading.main_thread():
            QCoreApplication.processEvents()  # qgis_process learns of Ctrl+C through an event.
        return bool(self._feedback.isCanceled())

    def should_stop(self) -> bool:
        return self._planner is not None and self._planner.keep_best


def stop_if_cancelled(feedback: QgsProcessingFeedback) -> None:
    if feedback.isCanceled():
        raise CancelledError


@contextmanager
def explained(feedback: QgsProcessingFeedback) -> Iterator[None]:
    """Turn failures into the one exception that Processing shows without a traceback."""
    _running.append(feedback)
    try:
        yield
    except CancelledError:
        # An error, so that a model or batch never goes on as if there were a result.
        raise QgsProcessingException(tr("Cancelled. Nothing was written.")) from None
    except (JobError, OSError, MemoryError) as error:
        if isinstance(error, MemoryError):
            error = JobError(tr("Memory ran out. Use fewer parcels, or close other programs."))
        elif isinstance(error, OSError):
            text = tr(
                "A file could not be written ({}). Check that the disk has room, and that no "
                "other program has the file open."
            )
            error = JobError(text.format(error))
        error.args = (without_secrets(str(error)),)
        if isinstance(feedback, PlannerFeedback):
            feedback.error = error
        raise QgsProcessingException(str(error)) from None
    finally:
        _running.remove(feedback)


def cancel_all() -> None:
    """Cancel every run and wait for it, so that none outlives the plugin."""
    for feedback in list(_running):
        feedback.cancel()
    deadline = time.monotonic() + 5
    while _running and time.monotonic() < deadline:
        time.sleep(0.02)
