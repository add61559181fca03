"""Run any task's job."""

from __future__ import annotations

from collections.abc import Callable

from ..geodata.internal import positions
from ..options import Task, outputs, tasks
from ..report import Column, render_report
from ..report.internal import SELECTION_MAP
from ..solver import PlanningError
from . import _marxan, _reserves, _treatments
from ._parcels import Parcels
from ._run import CheckedError, Run
from .messages import Job, JobError, Listener, Outcome

__all__ = ["perform"]

_JOBS: dict[Task, Callable[[Run], Outcome]] = {
    tasks.SCHEDULE_TREATMENTS: _treatments.schedule,
    tasks.STRESS_TREATMENTS: _treatments.stress,
    tasks.SWEEP_TREATMENTS: _treatments.sweep,
    tasks.SELECT_RESERVES: _reserves.select,
    tasks.BUDGET_RESERVES: _reserves.within_budget,
    tasks.RESERVE_FRONTIER: _reserves.frontier,
    tasks.RANK_PARCELS: _reserves.rank,
    tasks.CALIBRATE_BOUNDARY: _reserves.calibrate,
    tasks.STRESS_RESERVES: _reserves.stress,
    tasks.SWEEP_RESERVES: _reserves.sweep,
    tasks.SOLVE_MARXAN: _marxan.solve,
    tasks.EXPORT_MARXAN: _marxan.export,
}


def _name_parcels(outcome: Outcome, parcels: Parcels) -> None:
    """The result holds each parcel's number, and a table that gives one gives the name too."""
    for findings in (outcome.findings, *outcome.alternatives):
        if not any(column.name == "parcel" for column in findings.fields):
            findings.fields.append(Column(parcels.number_field, "Parcel", parcels.ids, "id"))
    for table in (*outcome.findings.tables, *outcome.tables.values()) if parcels.is_named else ():
        names = [column.name for column in table.columns]
        if "parcel" in names and "label" not in names:
            labels = parcels.labels[positions(parcels.ids, table.column("parcel").values)]
            table.columns.append(Column("label", "Name", labels.tolist(), "text"))


def perform(job: Job, listener: Listener) -> Outcome:
    """Whatever the user can put right is raised as a JobError."""
    (task,) = (task for task in _JOBS if task.id == job.name)
    run = Run(task, job, listener)
    try:
        outcome = _JOBS[task](run)
    except PlanningError as error:
        raise JobError(str(error)) from error
    except CheckedError as checked:
        outcome = checked.outcome
    findings = outcome.findings
    for warning in findings.warnings:
        run.warn(warning)
    findings.warnings, findings.settings = run.warnings, job.settings
    findings.assumptions += run.notes
    if job.parcels is not None:
        outcome.rows, outcome.cells = run.parcels.rows, run.parcels.grid
        if not job.check_only:
            _name_parcels(outcome, run.parcels)
    if any(column.name == "reserve" for column in findings.fields):
        outcome.styles[outputs.OUTPUT_RASTER.name] = SELECTION_MAP
    if (report := run.wanted(outputs.REPORT)) and not job.check_only:
        run.stage("Writing the report")
        shapes = None if job.parcels is None else run.parcels.plane.shapes
        page = render_report(findings, shapes, metric=bool(job.parcels and job.parcels.crs))
        report.write_text(page, encoding="utf-8")
    return outcome
