"""Run any task's job."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from .. import files
from ..geodata.internal import north_of
from ..options import Task, common, idle_options, outputs, tasks
from ..report import Findings, render_report
from ..report.internal import SELECTION_MAP, inputs_table
from ..solver import PlanningError
from ._finishing import name_parcels, state_facts
from ._memory import Memory
from ._run import CheckedError, Run
from .cases import (
    _curves,
    _fitting,
    _helpers,
    _marxan,
    _ranking,
    _searching,
    _selecting,
    _stress,
    _sweep,
    _treatments,
)
from .messages import Job, JobError, Listener, Outcome

__all__ = ["Memory", "perform"]

_JOBS: dict[Task, Callable[[Run], Outcome]] = {
    tasks.SCHEDULE_TREATMENTS: _treatments.schedule,
    tasks.STRESS_TREATMENTS: _treatments.stress,
    tasks.SWEEP_TREATMENTS: _treatments.sweep,
    tasks.TREATMENT_EFFORT: _treatments.efforts,
    tasks.FIT_SPREAD: _fitting.fit,
    tasks.PLAN_SEARCH: _searching.plan,
    tasks.SELECT_RESERVES: _selecting.select_reserve,
    tasks.BUDGET_RESERVES: _selecting.select_reserve,
    tasks.RESERVE_FRONTIER: _curves.frontier,
    tasks.RANK_PARCELS: _ranking.rank,
    tasks.CALIBRATE_BOUNDARY: _ranking.calibrate,
    tasks.STRESS_RESERVES: _stress.reserve,
    tasks.SWEEP_RESERVES: _sweep.sweep_reserves,
    tasks.ZONE_RESERVES: _selecting.select_zones,
    tasks.STRESS_ZONES: _stress.zoning,
    tasks.PRIORITY_MAP: _ranking.prioritise,
    tasks.SOLVE_MARXAN: _marxan.solve,
    tasks.EXPORT_MARXAN: _marxan.export,
    tasks.MAKE_PARCELS: _helpers.make,
    tasks.COMPARE_PLANS: _helpers.compare,
}
_TASKS_BY_ID = {task.id: task for task in _JOBS}


def perform(job: Job, listener: Listener, memory: Memory | None = None) -> Outcome:
    """Run a job and return its outcome. Whatever the user can put right raises a JobError."""
    task = _TASKS_BY_ID[job.name]
    run = Run(task, job, listener)
    if memory is not None:
        memory.begin_job(active=job.wants_alternatives)
        run.memory = memory
    for warning in idle_options(task, job.inputs):
        run.warn(warning)
    try:
        outcome = _JOBS[task](run)
    except PlanningError as error:
        raise _with_what_was_read(run, JobError(str(error))) from error
    except JobError as error:
        _with_what_was_read(run, error)
        raise
    except CheckedError as checked:
        outcome = checked.outcome
    _finish(run, outcome)
    report = run.wanted(outputs.REPORT)
    if report and not job.check_only:
        _write_report(run, outcome.findings, report)
    return outcome


def _with_what_was_read(run: Run, error: JobError) -> JobError:
    """The planner shows what was read even where a later input is wrong."""
    if run.job.check_only:
        error.statements = run.accounts.statements(only_read=True)
    return error


def _state_the_inputs(run: Run, outcome: Outcome) -> None:
    """Report what nothing took, and add the table of what was read."""
    run.accounts.settle(run.warnings, has_ended=not run.job.check_only)
    statements = run.accounts.statements()
    if run.job.check_only:
        outcome.statements = statements
    elif outputs.INPUTS in run:
        table = inputs_table(statements)
        outcome.findings.tables.append(table)
        outcome.add(outputs.INPUTS, table)


def _finish(run: Run, outcome: Outcome) -> None:
    """Add what all outcomes share: warnings, settings, a title, key facts and the parcels."""
    job = run.job
    findings = outcome.findings
    for warning in findings.warnings:
        run.warn(warning)
    findings.warnings = run.warnings
    findings.settings = job.settings
    findings.assumptions += run.notes
    if common.TITLE in run and (title := (run[common.TITLE] or "").strip()):
        findings.title = title
    if not job.check_only:
        state_facts(run, outcome)
    if job.parcels is not None and outcome.shapes is None:
        outcome.rows = run.parcels.rows
        outcome.cells = run.parcels.grid
        if not job.check_only:
            name_parcels(outcome, run.parcels)
    if any(column.name == "reserve" for column in findings.fields):
        outcome.styles.setdefault(outputs.OUTPUT_RASTER.name, SELECTION_MAP)
    _state_the_inputs(run, outcome)


def _write_report(run: Run, findings: Findings, path: Path) -> None:
    run.stage("Writing the report")
    if run.job.parcels is None:
        page = render_report(findings, None, metric=False, north=None)
    else:
        plane = run.parcels.plane
        metric = bool(run.job.parcels.crs)
        page = render_report(findings, plane.shapes, metric=metric, north=north_of(plane))
    files.write(path, page)
