"""QGIS's side of the worker: start it, listen to it, and end it."""

from __future__ import annotations

import importlib
import json
import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ..jobs import CancelledError, Job, JobError, Listener, Outcome
from . import interpreters
from .storage import load, save

_POLL_SECONDS = 0.05
_QGIS_PACKAGES = ("numpy", "scipy", "matplotlib")


class MissingPackagesError(JobError):
    def __init__(self, cause: str, missing: str | None) -> None:
        remedy = (
            "Open the Robust Conservation planner and click Install, or run the algorithm "
            "'Install the solver' (robustconservation:installdependencies)."
        )
        if missing and missing.split(".")[0] in _QGIS_PACKAGES:
            remedy = (
                f"Add it to QGIS itself: it is the package python3-{missing.split('.')[0]} in "
                "OSGeo4W, Debian and Ubuntu."
            )
        super().__init__(f"The solver's packages are missing or damaged ({cause}). {remedy}")


def _forward(lines: IO[bytes], events: queue.Queue[dict[str, Any] | None]) -> None:
    with suppress(OSError, ValueError):
        for line in lines:
            if line.startswith(b'{"event"'):
                events.put(json.loads(line))
    events.put(None)


def converse(
    python: str, packages: Path, job_file: Path | None, listener: Listener, log: Path
) -> dict[str, Any]:
    """Run one worker to its last event: "done", "failed", "ready", "unfit" or "died"."""
    command = [python, str(Path(__file__).with_name("child.py")), str(packages)]
    command += [str(job_file)] if job_file else []
    with log.open("wb") as errors:
        try:
            process = interpreters.start(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
            )
        except OSError as error:
            return {"event": "unfit", "missing": None, "text": f"{python} cannot start: {error}"}
    assert process.stdin is not None
    events: queue.Queue[dict[str, Any] | None] = queue.Queue()
    reader = threading.Thread(target=_forward, args=(process.stdout, events), daemon=True)
    reader.start()
    ready = asked = False
    try:
        while not listener.cancelled():
            if not asked and listener.should_stop():
                asked = True
                with suppress(OSError):
                    os.write(process.stdin.fileno(), b"stop\n")
            try:
                event = events.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if event is None:
                code = process.wait()
                said = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()[-1:]
                text = "; ".join([f"exit code {code}", *said])
                return {"event": "died" if ready else "unfit", "missing": None, "text": text}
            if event["event"] == "ready" and job_file:
                ready = True
            elif event["event"] in ("done", "failed", "unfit", "ready"):
                return event
            else:
                listener.hear(event)
        raise CancelledError
    finally:
        process.kill()
        reader.join(1)
        interpreters.end(process)


def _import_serving(packages: Path) -> Any:
    """On Linux, QGIS's GEOS and GDAL would win over the wheels' copies, and crash them."""
    if str(packages) not in sys.path:
        sys.path.insert(0, str(packages))
    if not hasattr(os, "RTLD_DEEPBIND"):
        return importlib.import_module(".serving", __package__)
    importlib.import_module("..solver", __package__)  # These are safe, and numpy is shared.
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
    try:
        return importlib.import_module(".serving", __package__)
    finally:
        sys.setdlopenflags(flags)


def _run_here(job_file: Path, packages: Path, listener: Listener, cause: str) -> dict[str, Any]:
    try:
        serving = _import_serving(packages)
    except Exception as error:
        raise MissingPackagesError(str(error), getattr(error, "name", None)) from error
    text = (
        f"No separate Python could be started ({cause}), so this runs inside QGIS. Cancel may be "
        "slower."
    )
    listener.hear({"event": "warning", "text": text})
    serving.use_own_projections()
    return serving.run_job_file(job_file, listener)


def run_job(job: Job, packages: Path, listener: Listener) -> Outcome:
    """Run a job in a child Python or, where none can start, on this thread."""
    job_file = Path(job.folder, "job.json")
    save(job, job_file)
    failures = []
    for python in interpreters.candidates():
        last = converse(python, packages, job_file, listener, job_file.with_suffix(".log"))
        if last["event"] != "unfit":
            break
        failures.append(last)
    else:
        for failure in failures:
            if failure["missing"] and failure["missing"] not in _QGIS_PACKAGES:
                raise MissingPackagesError(failure["text"], failure["missing"])
        last = _run_here(
            job_file, packages, listener, failures[0]["text"] if failures else "none was found"
        )
    if listener.cancelled():
        raise CancelledError
    if last["event"] == "died":
        raise JobError(
            f"The solver's process ended without a result ({last['text']}). Most often, memory "
            "ran out: use fewer parcels or features, or close other programs. Nothing was written."
        )
    if last["event"] == "failed":
        raise JobError(last["text"], last["parameter"])
    return load(job_file.with_name("outcome.json"))
