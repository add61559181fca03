"""The jobs on treatment schedules."""

from __future__ import annotations

import numpy as np

from .. import solver
from ..options import outputs, returns, treatments
from ..report import Column, Table
from ..report.internal import timeline
from ..report.treatments import describe_schedule_stress, describe_schedules
from ..solver import InputError, InvasionProblem
from ..solver.internal import Clock, IntArray, harm_prevented
from ._invasion_inputs import read_problem
from ._run import Run, proof_values
from ._sweep import UNSWEPT, run_sweep
from .messages import Outcome

# What each treatment prevents is worked out for this long, the earliest first.
_PRICING_SECONDS = 3.0


def _work_list(run: Run, problem: InvasionProblem, schedule: IntArray) -> Table:
    """By period, and then the most infested first."""
    parcels, rows = run.parcels, np.flatnonzero(schedule)
    met = solver.simulate(problem, schedule)[schedule[rows] - 1, rows]
    order = np.lexsort((-met, schedule[rows]))
    rows, unknown = rows[order], np.full(len(rows), np.nan)
    has_metres = run.job.parcels is not None and run.job.parcels.crs
    columns = [
        Column("parcel", "Parcel", parcels.ids[rows], "id"),
        Column("label", "Name", list(map(str, parcels.labels[rows])), "text"),
        Column("period", "Period", schedule[rows], "int"),
        Column("year", "Year", run[treatments.START_YEAR] + schedule[rows], "id"),
        Column("area_ha", "Area (ha)", parcels.plane.areas[rows] / 1e4 if has_metres else unknown),
        *parcels.coordinates(rows),
        Column("population", "Population, as the period begins", met[order]),
        Column("cost", "Cost", problem.costs[rows] if run[treatments.COST_FIELD] else unknown),
    ]
    return Table("Work list", columns)


def _add_lists(run: Run, outcome: Outcome, problem: InvasionProblem, schedule: IntArray) -> None:
    prevented = harm_prevented(problem, schedule, Clock(solver.Limits(seconds=_PRICING_SECONDS)))
    outcome.findings.fields += [
        Column("prevented", "Expected damage that its treatment prevents", prevented),
        Column("pre_treat", "Under treatment from the start", 1 * problem.already_treated, "flag"),
    ]
    outcome.add(outputs.WORK_LIST, _work_list(run, problem, schedule))
    if run.wanted(outputs.TIMELINE):
        start = run[treatments.START_YEAR]
        outcome.add(outputs.TIMELINE, *timeline(problem, schedule, run.parcels.ids, start))


def schedule(run: Run) -> Outcome:
    problem, preview = read_problem(run, run.uncertainty)
    run.write_model(lambda: solver.invasion_model(problem))
    clock = run.start_solving(preview)
    result = solver.compare_schedules(problem, clock.limits, clock.monitor)
    outcome = Outcome(describe_schedules(problem, result, run.parcels.labels))
    outcome.give(
        {
            **proof_values(result.robust),
            returns.EXPECTED_NOMINAL_PLAN: result.expected_nominal_plan,
            returns.EXPECTED_ROBUST_PLAN: result.expected_robust_plan,
            returns.WORST_ROBUST_PLAN: result.worst_robust_plan,
            returns.WORST_NOMINAL_PLAN: result.worst_nominal_plan,
        }
    )
    _add_lists(run, outcome, problem, result.robust.schedule)
    return outcome


def stress(run: Run) -> Outcome:
    (problem, preview), field = read_problem(run, run.uncertainty), run[treatments.PLAN_FIELD]
    with run.about(treatments.PLAN_FIELD):
        periods = run.listed(treatments.PLAN_PARCELS)
        if field is not None:
            periods = np.nan_to_num(run.parcels.numbers_or_blanks(field))
        if (wrong := ~np.isin(periods, range(problem.periods + 1))).any():
            raise InputError(
                f"The plan must hold a period from 1 to {problem.periods}, or be empty for never. "
                f"Correct {run.parcels.places.where(wrong)}, or raise the number of periods."
            )
    clock, tested = run.start_solving(preview), periods.astype(int)
    rivals = {
        "Deterministic plan": solver.schedule_treatments(
            problem.deterministic(), clock.share(0.5), clock.monitor
        ).schedule,
        "Most infested first": solver.rule_of_thumb(problem),
        "Outliers first": solver.rule_of_thumb(problem, outliers_first=True),
    }
    run.stage("Running the trials")

    def attempt(trials: solver.Trials) -> list[solver.ScheduleStress]:
        return [solver.stress_schedule(problem, x, trials) for x in (tested, *rivals.values())]

    trials = run.trials_in_time(clock, attempt)
    result, *others = attempt(trials)
    findings = describe_schedule_stress(problem, tested, result, trials, dict(zip(rivals, others)))
    outcome = Outcome(findings)
    outcome.give({returns.EXPECTED: result.expected, returns.WORST: result.worst})
    outcome.add(outputs.COMPARISON, findings.table("comparison"))
    _add_lists(run, outcome, problem, tested)
    return outcome


def sweep(run: Run) -> Outcome:
    return run_sweep(run, *read_problem(run, UNSWEPT))
