"""Check a reserve's safety in the terms in which it was asked for, and say what it is worth."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ... import solver
from ...options import common, outputs, returns
from ...report import Column, Table
from ...report.internal import (
    add_members,
    add_reliability,
    percent,
    practice_words,
    raised_targets_words,
)
from ...solver import PlanningError, ReservePlan, ReserveProblem, StopReason, Trials
from ...solver.internal import (
    BoolArray,
    Clock,
    Likeness,
    Reliability,
    amounts_to_raised_targets,
    draws_in_a_trial,
    has_chances,
    in_the_members,
    least_accepted,
    measure_reliability,
    usual_practice,
)
from .._run import Run
from ..messages import Outcome

# Fresh trials take so many draws, a second or two, within limits. Correlated ones are slower.
_DRAWS = 2e8
_CORRELATED_DRAWS = 5e7
_TRIAL_LIMITS = (2_000, 200_000)
_CORRELATIONS = (0.1, 0.3, 0.6, 1.0)
_MOST_RETRIES = 2


def fresh_trials(
    run: Run, problem: ReserveProblem, selected: BoolArray, *, attempt: int = 0, share: float = 1.0
) -> Reliability:
    draws = draws_in_a_trial(problem, selected, problem.correlation) + 1
    count = np.clip(
        share * (_CORRELATED_DRAWS if problem.correlation else _DRAWS) / draws, *_TRIAL_LIMITS
    )
    trials = Trials(
        int(float(f"{count:.1g}")), problem.correlation, run[common.SEED] + 1000 * attempt
    )
    return measure_reliability(problem, selected, trials)


def confirmed(
    run: Run, problem: ReserveProblem, plan: ReservePlan, clock: Clock
) -> tuple[ReservePlan, Reliability]:
    """Where fresh trials refute the plan, aim higher by as much, and draw fresh ones again."""
    run.stage("Running fresh trials")
    measured = fresh_trials(run, problem, plan.selected)
    aim = problem.reliability
    for attempt in range(1, _MOST_RETRIES + 1):
        if measured.high >= problem.reliability or clock.interruption:
            break
        aim = 1 - (1 - aim) * (1 - problem.reliability) / (1 - measured.low)
        with suppress(PlanningError):
            safer = solver.select_reserves(
                replace(problem, reliability=aim), clock.share(0.7), clock.monitor
            )
            evaluation = vars(solver.evaluate_reserve(problem, safer.selected))
            plan = replace(
                safer,
                **evaluation,
                bound=plan.bound,
                stop_reason=StopReason.STALLED,
                seconds=clock.elapsed,
            )
            measured = fresh_trials(run, problem, plan.selected, attempt=attempt)
    return plan, measured


def _tell_of_members(
    run: Run, outcome: Outcome, problem: ReserveProblem, selected: BoolArray
) -> None:
    totals = in_the_members(problem, selected)
    names = [*run.members, *(f"Member {n + 1}" for n in range(len(run.members), totals.shape[1]))]
    outcome.add(outputs.SCENARIOS, add_members(outcome.findings, problem, totals, names))
    failing = (totals < least_accepted(problem)[:, None]).any(axis=0)
    outcome.give({returns.MEMBERS_MISSED: int(failing.sum())})


def tell_of_safety(
    run: Run,
    outcome: Outcome,
    problem: ReserveProblem,
    selected: BoolArray,
    measured: Reliability | None = None,
) -> None:
    outcome.give({returns.RELIABILITY_REACHED: None, returns.MEMBERS_MISSED: None})
    names = (
        ("scenario", "text"),
        ("feature", "text"),
        ("amount", "float"),
        ("target", "float"),
        ("met", "flag"),
    )
    outcome.add(
        outputs.SCENARIOS,
        Table("Scenarios", [Column(name, name, np.zeros(0), kind) for name, kind in names]),
    )
    if has_chances(problem):
        _tell_of_chance(
            run, outcome, problem, selected, measured or fresh_trials(run, problem, selected)
        )
    if problem.ensemble is not None:
        _tell_of_members(run, outcome, problem, selected)


def _tell_of_chance(
    run: Run, outcome: Outcome, problem: ReserveProblem, selected: BoolArray, measured: Reliability
) -> None:
    higher = (tie for tie in _CORRELATIONS if tie > problem.correlation)
    add_reliability(
        outcome.findings,
        measured,
        {tie: Likeness(problem, tie).judge(selected)[0] for tie in higher},
    )
    outcome.give({returns.RELIABILITY_REACHED: measured.reached})
    if measured.high < problem.reliability:
        run.warn(
            f"The plan does not reach the chance of {percent(problem.reliability)} that was asked "
            "for."
        )


def compare_with_practice(
    run: Run,
    outcome: Outcome,
    problem: ReserveProblem,
    plan: ReservePlan,
    nominal: ReservePlan | None,
    clock: Clock,
) -> None:
    """It takes further solves, and so is made only for a report."""
    if amounts_to_raised_targets(problem, plan):
        outcome.findings.summary.append(raised_targets_words(problem, plan))
    elif nominal is not None and run.wanted(outputs.REPORT):
        outcome.findings.summary.append(
            practice_words(problem, plan, usual_practice(problem, nominal, clock))
        )
