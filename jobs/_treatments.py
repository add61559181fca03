"""The jobs on treatment schedules."""

from __future__ import annotations

import numpy as np

from .. import solver
from ..options import outputs, returns, treatments
from ..report.internal import timeline
from ..report.treatments import describe_schedule_stress, describe_schedules
from ..solver import InputError, InvasionProblem
from ..solver.internal import IntArray
from ._invasion_inputs import read_problem
from ._run import Run, proof_values
from ._sweep import UNSWEPT, run_sweep
from .messages import Outcome


def _add_timeline(run: Run, outcome: Outcome, problem: InvasionProblem, schedule: IntArray) -> None:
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
    _add_timeline(run, outcome, problem, result.robust.schedule)
    return outcome


def stress(run: Run) -> Outcome:
    (problem, preview), field = read_problem(run, run.uncertainty), run[treatments.PLAN_FIELD]
    with run.about(treatments.PLAN_FIELD):
        periods = np.nan_to_num(run.parcels.numbers_or_blanks(field))
        if (wrong := ~np.isin(periods, range(problem.periods + 1))).any():
            raise InputError(
                f"The field '{field.name}' must hold a period from 1 to "
                f"{problem.periods}, or be empty for never. "
                f"Correct {run.parcels.places.where(wrong)}, or raise the number of periods."
            )
    clock, tested = run.start_solving(preview), periods.astype(int)
    rivals = {
        "Deterministic plan": solver.schedule_treatments(
            problem.deterministic(), clock.limits, clock.monitor
        ).schedule,
        "Most infested first": solver.rule_of_thumb(problem),
        "Outliers first": solver.rule_of_thumb(problem, outliers_first=True),
    }
    run.stage("Running the trials")
    result = solver.stress_schedule(problem, tested, run.trials)
    others = {
        name: solver.stress_schedule(problem, rival, run.trials) for name, rival in rivals.items()
    }
    findings = describe_schedule_stress(problem, tested, result, run.trials, others)
    outcome = Outcome(findings)
    outcome.give({returns.EXPECTED: result.expected, returns.WORST: result.worst})
    outcome.add(outputs.COMPARISON, findings.table("comparison"))
    _add_timeline(run, outcome, problem, tested)
    return outcome


def sweep(run: Run) -> Outcome:
    return run_sweep(run, *read_problem(run, UNSWEPT))
