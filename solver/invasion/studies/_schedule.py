"""Schedule treatments: solve D1 and R1, compare their schedules, or follow a rule of thumb."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import BoolArray, FloatArray, IntArray, assign
from ..._limits import (
    LEAST_SECONDS,
    TIE,
    Clock,
    Limits,
    Monitor,
    Proof,
    StopReason,
    contradicts,
    is_proven,
)
from ..._search import Search
from ..problem._evaluate import (
    evaluate_schedule,
    first_periods,
    require_allowed,
    schedule_objective,
)
from ..problem._invasion import InvasionProblem
from ..search._solve import best_treatments
from ..search.moves._rules_of_thumb import follow_rule

# The deterministic schedule is the easier one, and gets this share of the time.
_NOMINAL_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class TreatmentPlan(Proof):
    """A schedule that keeps every rule, with its figures and its proof.

    `schedule` holds each parcel's first period of treatment, and 0 for never. `treatments` flags
    every treatment by period (1 to T) and parcel, and is the whole plan where they are repeated.
    `expected` and `worst` are populations by period (0 to T) and parcel. The `objective` is that
    of the worst case, and `expected_objective` holds if the estimates are right.
    """

    schedule: IntArray
    expected: FloatArray
    worst: FloatArray
    treatments: BoolArray = None
    expected_objective: float = np.nan

    def __post_init__(self) -> None:
        if self.treatments is None:
            assign(self, treatments=self.schedule == np.arange(1, len(self.expected))[:, None])


@dataclass(frozen=True, eq=False)
class ScheduleComparison:
    """The deterministic and the robust schedule, and the objective of each in both cases.

    The four values never fall, in the order in which they stand here.
    """

    nominal: TreatmentPlan
    robust: TreatmentPlan
    expected_nominal_plan: float
    expected_robust_plan: float
    worst_robust_plan: float
    worst_nominal_plan: float


def checked_plan(
    problem: InvasionProblem, treatments: BoolArray, proof: Proof, clock: Clock
) -> TreatmentPlan:
    """The one place where plans are made. Their rules and figures come from the evaluator."""
    require_allowed(problem, treatments)
    evaluation = evaluate_schedule(problem, treatments)
    objective = evaluation.worst_objective
    bound = min(proof.bound, objective)
    reason = proof.stop_reason
    if contradicts(proof.bound, objective):
        clock.refute(proof.bound, objective)
        bound = 0.0
        reason = StopReason.CONTRADICTION
    elif is_proven(objective, bound, clock.limits.gap):
        reason = StopReason.GAP
    return TreatmentPlan(
        objective=objective,
        bound=bound,
        stop_reason=reason,
        seconds=proof.seconds,
        schedule=first_periods(treatments),
        expected=evaluation.expected,
        worst=evaluation.worst,
        treatments=treatments,
        expected_objective=evaluation.expected_objective,
    )


def schedule_treatments(
    problem: InvasionProblem,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    starts: Sequence[ArrayLike] = (),
) -> TreatmentPlan:
    """The schedule with the least worst-case objective, no worse than any of `starts`.

    >>> problem = InvasionProblem([2, 5, 1], np.zeros((3, 3)), periods=2, capacity=1)
    >>> plan = schedule_treatments(problem)
    >>> plan.schedule.tolist(), plan.objective
    ([2, 1, 0], 4.0)
    """
    problem = problem._remembering()
    search = Search(partial(schedule_objective, problem), limits or Limits(), monitor)
    treatments = best_treatments(problem, search, starts)
    return checked_plan(problem, treatments, search.proof(), search)


def compare_schedules(
    problem: InvasionProblem, limits: Limits | None = None, monitor: Monitor | None = None
) -> ScheduleComparison:
    """Solve D1 and R1 within one time limit, and judge each schedule in both cases."""
    clock = Clock(limits or Limits(), monitor)
    exact = problem.deterministic()
    problem = problem._remembering()
    if not problem.is_robust:
        plan = schedule_treatments(exact, clock.limits, monitor)
        value = plan.objective
        return ScheduleComparison(plan, plan, value, value, value, value)
    nominal = schedule_treatments(
        exact, clock.share(_NOMINAL_SHARE), clock.watch("Deterministic schedule")
    )
    # The closing simulations need time too. On large landscapes, each takes seconds.
    before = clock.elapsed
    nominal_in_doubt = evaluate_schedule(problem, nominal.treatments)
    closing_seconds = 2 * (clock.elapsed - before)
    robust = schedule_treatments(
        problem,
        clock.share(1 - closing_seconds / max(clock.remaining, LEAST_SECONDS)),
        clock.watch("Robust schedule"),
        starts=[nominal.treatments],
    )
    if robust.expected_objective < nominal.objective * (1 - TIE):
        nominal = checked_plan(exact, robust.treatments, nominal, clock)
        nominal_in_doubt = evaluate_schedule(problem, robust.treatments)
    if nominal.bound > robust.bound:  # The worst case is never better than the expected one.
        borrowed = replace(robust, bound=nominal.bound)
        robust = checked_plan(problem, robust.treatments, borrowed, clock)
    return ScheduleComparison(
        nominal=replace(nominal, worst=nominal_in_doubt.worst),
        robust=replace(robust, seconds=clock.elapsed),
        expected_nominal_plan=min(nominal.objective, robust.expected_objective),
        expected_robust_plan=robust.expected_objective,
        worst_robust_plan=robust.objective,
        worst_nominal_plan=max(nominal_in_doubt.worst_objective, robust.objective),
    )


def rule_of_thumb(problem: InvasionProblem, *, outliers_first: bool = False) -> IntArray:
    """In each period, treat the most infested parcels that are not under treatment.

    With `outliers_first`, treat the known infestations that receive the least from others.
    The result is each parcel's period, or where treatments wear off, flags for each period.
    """
    treatments = follow_rule(problem, outliers_first=outliers_first)
    require_allowed(problem, treatments)
    return treatments if problem._wears_off else first_periods(treatments)
