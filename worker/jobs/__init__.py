"""The QGIS-free part of each algorithm: read the inputs, solve, and describe the result."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rasterio
from rasterio import _env

from ...report import render_report
from ...solver import PlanningError
from ..messages import CancelledError, JobError, Listener, Outcome, load, save
from . import _marxan, _reserves, _treatments
from ._run import CheckedError, Run

_JOBS: dict[str, Callable[[Run], Outcome]] = {
    "scheduletreatments": _treatments.schedule,
    "testtreatments": _treatments.stress,
    "sweeptreatments": _treatments.sweep,
    "selectreserves": _reserves.select,
    "budgetreserves": _reserves.within_budget,
    "reservefrontier": _reserves.frontier,
    "rankparcels": _reserves.rank,
    "calibrateboundary": _reserves.calibrate,
    "testreserves": _reserves.stress,
    "sweepreserves": _reserves.sweep,
    "solvemarxan": _marxan.solve,
    "exportmarxan": _marxan.export,
}


def use_own_projections() -> None:
    """Inside QGIS, the environment names QGIS's PROJ database, which the wheel's PROJ refuses."""
    bundled = Path(rasterio.__file__).with_name("proj_data")
    if bundled.is_dir():
        _env.set_proj_data_search_path(str(bundled))


def _outcome(run: Run) -> Outcome:
    try:
        outcome = _JOBS[run.job.name](run)
    except CheckedError as checked:
        outcome = checked.outcome
    findings = outcome.findings
    for warning in findings.warnings:
        run.warn(warning)
    findings.warnings, findings.settings = run.warnings, run.job.settings
    findings.assumptions += run.notes
    if run.job.parcels is not None:
        outcome.rows = run.parcels.rows
    if (report := run.wanted("REPORT")) and not run.job.check_only:
        run.stage("Writing the report")
        shapes = None if run.job.parcels is None else run.parcels.plane.shapes
        page = render_report(findings, shapes, metric=bool(run.job.parcels and run.job.parcels.crs))
        report.write_text(page, encoding="utf-8")
    return outcome


def run_job_file(path: Path, listener: Listener) -> dict[str, Any]:
    """Leave the outcome beside the job's file. Returns the last event: "done" or "failed"."""
    parameter = ""
    try:
        save(_outcome(Run(load(path), listener)), path.with_name("outcome.json"))
    except CancelledError:
        raise
    except (PlanningError, JobError) as error:
        text, parameter = str(error), getattr(error, "parameter", "")
    except MemoryError:
        text = "Memory ran out. Use fewer parcels or features, or close other programs."
    except OSError as error:
        text = (
            f"A file could not be read or written ({error}). Check that the disk of "
            f"'{path.parent.parent}' has room."
        )
    except Exception as error:
        listener.hear({"event": "debug", "text": traceback.format_exc()})
        text = (
            f"The plugin failed ({type(error).__name__}: {error}). Please report this, with the "
            "log."
        )
    else:
        return {"event": "done"}
    return {"event": "failed", "text": text, "parameter": parameter}
