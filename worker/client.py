"""QGIS's side of the worker: start it, listen to it, and end it."""

from __future__ import annotations

import importlib
import os
import queue
import sys
from pathlib import Path
from typing import Any

from ..jobs import CancelledError, Job, JobError, Listener, Outcome
from . import interpreters, libraries, signatures
from .borrowing import borrowed
from .child import import_failure
from .process import Worker, keep_waiting, waiting_worker
from .storage import STATEMENTS_FILE, load, save

_POLL_SECONDS = 0.05
# Where a separate Python lacks one of these, QGIS itself may still have it.
_MAYBE_ONLY_IN_QGIS = ("numpy", "scipy", "matplotlib")
_USUAL_ON_MACOS = {
    "event": "note",
    "text": "The solver runs inside QGIS, as is usual on macOS. Cancel may be slower.",
}
_NO_PYTHON = {
    "event": "warning",
    "text": "No separate Python could be started, so this runs inside QGIS. Cancel may be slower.",
}


class MissingPackagesError(JobError):
    """A package of the solver cannot be imported. The message says how to install it."""

    def __init__(self, cause: str, missing: str | None) -> None:
        remedy = (
            "Open the Robust Conservation planner and click Install, or run the algorithm "
            "'Install the solver' (robustconservation:installdependencies)."
        )
        if missing and missing.split(".")[0] == "numpy":
            remedy = (
                "Add it to QGIS itself: it is the package python3-numpy in OSGeo4W, Debian and "
                "Ubuntu."
            )
        super().__init__(f"The solver's packages are missing or damaged ({cause}). {remedy}")


class BrokenPluginError(JobError):
    """A file of the plugin itself cannot be imported."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"The plugin's own code could not be loaded ({cause}). Install the plugin again, and "
            "restart QGIS. If that does not help, please report this."
        )


def converse(
    python: str, packages: Path, job_file: Path | None, listener: Listener, *, stay: bool = False
) -> dict[str, Any]:
    """Run one job to its last event: done, failed, lacking, ready, unfit, broken or died.

    With `stay`, a waiting worker is used if there is one, and this one waits afterwards.
    """
    worker = waiting_worker(python, packages) if stay else None
    ready = worker is not None
    asked = False
    is_free = False
    try:
        worker = worker or Worker(python, packages, job_file)
    except OSError as error:
        return {"event": "unfit", "missing": None, "text": f"{python} cannot start: {error}"}
    if ready:
        worker.tell({"job": str(job_file)})
    try:
        while not listener.cancelled():
            if not asked and listener.should_stop():
                asked = True
                worker.tell({})
            try:
                event = worker.events.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if event is None:
                text = worker.last_words()
                return {"event": "died" if ready else "unfit", "missing": None, "text": text}
            if event["event"] == "ready" and job_file:
                ready = True
            elif event["event"] in ("done", "failed", "lacking", "unfit", "broken", "ready"):
                is_free = event.get("free", False)
                return dict(event)
            else:
                listener.hear(event)
        raise CancelledError
    finally:
        if stay and is_free:
            keep_waiting(worker)
        else:
            worker.end()


def _import_serving() -> Any:
    """Import the worker's side into QGIS, bound to the wheels' own GEOS and GDAL.

    On Linux, QGIS's copies would otherwise win, and crash the wheels.
    """
    if not hasattr(os, "RTLD_DEEPBIND"):
        return importlib.import_module(".serving", __package__)
    importlib.import_module("..solver", __package__)  # These are safe, and numpy is shared.
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
    try:
        return importlib.import_module(".serving", __package__)
    finally:
        sys.setdlopenflags(flags)


def try_here(packages: Path) -> dict[str, Any]:
    """Import all that a job may need into this process. The event is ready, unfit or broken."""
    with borrowed(packages):
        try:
            _import_serving()
            libraries.load_main_libraries()
        except Exception as error:
            return import_failure(error)
    return {"event": "ready"}


def _run_here(
    job_file: Path, packages: Path, listener: Listener, reasons: list[dict[str, Any]]
) -> dict[str, Any]:
    """Run a job on this thread, after telling the `reasons` why. Returns its last event."""
    with borrowed(packages):
        try:
            serving = _import_serving()
        except Exception as error:
            failure = import_failure(error)
            if failure["event"] == "broken":
                return failure
            raise MissingPackagesError(failure["text"], failure["missing"]) from error
        for reason in reasons:
            listener.hear(reason)
        serving.use_own_projections()
        return serving.run_job_file(job_file, listener)


def _run_anywhere(job_file: Path, packages: Path, listener: Listener, stay: bool) -> dict[str, Any]:
    """Run a job in the first Python that can, or else in QGIS. Returns its last event."""
    pythons = interpreters.candidates()
    failures = []
    if signatures.known_to_refuse(packages, pythons):
        return _run_here(job_file, packages, listener, [_USUAL_ON_MACOS])
    for python in pythons:
        last = converse(python, packages, job_file, listener, stay=stay)
        if last["event"] != "unfit":
            return last
        failures.append(last)
    if any(map(signatures.is_refusal, failures)):
        signatures.record_refusal(packages, pythons)
        return _run_here(job_file, packages, listener, [_USUAL_ON_MACOS])
    for failure in failures:
        if failure["missing"] and failure["missing"] not in _MAYBE_ONLY_IN_QGIS:
            raise MissingPackagesError(failure["text"], failure["missing"])
    causes = [{"event": "debug", "text": failure["text"]} for failure in failures]
    return _run_here(job_file, packages, listener, [_NO_PYTHON, *causes])


def run_job(job: Job, packages: Path, listener: Listener) -> Outcome:
    """Run a job in a child Python or, where none can start, on this thread.

    The planner's jobs come in quick succession, so their worker waits for the next.
    """
    job_file = Path(job.folder, "job.json")
    save(job, job_file)
    last = _run_anywhere(job_file, packages, listener, job.wants_alternatives)
    if listener.cancelled():
        raise CancelledError
    if last["event"] == "broken":
        raise BrokenPluginError(last["text"])
    if last["event"] == "died":
        raise JobError(
            f"The solver's process ended without a result ({last['text']}). Most often, memory "
            "ran out: use fewer parcels or features, or close other programs. Nothing was written."
        )
    if last["event"] == "lacking":
        raise MissingPackagesError(last["text"], last["missing"])
    if last["event"] == "failed":
        error = JobError(last["text"], last["parameter"])
        if (read := job_file.with_name(STATEMENTS_FILE)).exists():
            error.statements = load(read)
        raise error
    return load(job_file.with_name("outcome.json"))
