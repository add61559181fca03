"""Solve D1 and R1, and compare their schedules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import ROUNDING, BoolArray, FloatArray, IntArray, assign
from ..._errors import InputError
from ..._limits import (
    LEAST_SECONDS,
    TIE,
    Clock,
    Limits,
    Method,
    Monitor,
    Proof,
    StopReason,
    contradicts,
    is_proven,
)
from ..._search import Search, Source
from ..problem._dynamics import Dynamics, without_repeats
from ..problem._evaluate import (
    checked_schedule,
    first_periods,
    schedule_objective,
    simulate,
    total_damage,
)
from ..problem._invasion import InvasionProblem
from ._automatic import AutomaticMethod
from ._exact import solve_full_model
from ._general import GeneralMethod
from ._linear import LinearSpread
from ._rules import rule_of_thumb

# The deterministic schedule is the easier one, and gets this share of the time.
_NOMINAL_SHARE = 0.3
_WIDEST_ROUNDING = 0.2


@dataclass(frozen=True, eq=False)
class TreatmentPlan(Proof):
    """`schedule` holds each parcel's first period of treatment, and 0 for never.

    `expected` and `worst` are populations by period (0 to T) and parcel. `treatments` flags every
    treatment by period (1 to T) and parcel, and is the whole plan where they are repeated.
    """

    schedule: IntArray
    expected: FloatArray
    worst: FloatArray
    treatments: Any = None

    def __post_init__(self) -> None:
        if self.treatments is None:
            assign(self, treatments=self.schedule == np.arange(1, len(self.expected))[:, None])


@dataclass(frozen=True, eq=False)
class ScheduleComparison:
    """The four values never fall, in the order in which they stand here."""

    nominal: TreatmentPlan
    robust: TreatmentPlan
    expected_nominal_plan: float
    expected_robust_plan: float
    worst_robust_plan: float
    worst_nominal_plan: float


def _without_pointless(problem: InvasionProblem, schedule: ArrayLike) -> BoolArray:
    """Drop the treatments that add no period, or that nothing would ever meet."""
    dynamics = Dynamics(problem)
    treatments = without_repeats(problem, checked_schedule(problem, schedule))
    before = dynamics.start
    useful = np.zeros_like(treatments)
    for period, (arriving, after) in enumerate(dynamics.forward(dynamics.surviving_of(treatments))):
        useful[dynamics.window(period)] |= dynamics.step(before, arriving) > 0
        before = after
    return treatments & useful


def plan_of(
    problem: InvasionProblem, schedule: BoolArray, proof: Proof, clock: Clock
) -> TreatmentPlan:
    worst = simulate(problem, schedule, worst_case=True)
    expected = simulate(problem, schedule) if problem.is_robust else worst
    objective = total_damage(problem, worst)
    bound = min(proof.bound, objective)
    reason = proof.stop_reason
    if contradicts(proof.bound, objective):
        clock.refute(proof.bound, objective)
        bound = 0.0
        reason = StopReason.CONTRADICTION
    elif is_proven(objective, bound, clock.limits.gap):
        reason = StopReason.GAP
    first = first_periods(schedule)
    return TreatmentPlan(objective, bound, reason, proof.seconds, first, expected, worst, schedule)


def schedule_treatments(
    problem: InvasionProblem,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    starts: Sequence[ArrayLike] = (),
) -> TreatmentPlan:
    """The schedule with the least worst-case objective, no worse than any of `starts`."""
    problem = problem._remembering()
    search = Search(partial(schedule_objective, problem), limits or Limits(), monitor)
    return best_schedule(problem, search, starts)


def require_linear(problem: InvasionProblem) -> None:
    if problem._is_enclosed:
        raise InputError(
            "Spread between all pairs of so many parcels has no full MILP to solve or to write. "
            "Use the automatic method and no model file, or set a maximum distance."
        )
    if problem.ceiling is not None:
        raise InputError(
            "A ceiling makes the model nonlinear, so there is no full MILP to solve or to write. "
            "Use the automatic method and no model file, or remove the ceiling."
        )


def _least_if_idle(problem: InvasionProblem) -> float:
    """The objective of doing nothing, with the rates rounded down."""
    spread = LinearSpread(problem, simulate(problem, 0, worst_case=True))
    nothing = spread.surviving_of(checked_schedule(problem, 0))
    return float(spread.total_harm(nothing)) * (1 - ROUNDING)


def require_close_rounding(problem: InvasionProblem) -> None:
    """Over many periods, or far along a steep kernel, rounding the rates can decide the result."""
    if problem._is_enclosed:
        exact = problem.deterministic()
        if _least_if_idle(exact) < (1 - _WIDEST_ROUNDING) * schedule_objective(exact, 0):
            raise InputError(
                "Spread between all pairs of so many parcels is summed on a grid, and here its "
                f"rounding could change the damage by over {_WIDEST_ROUNDING:.0%}. Set a maximum "
                "distance of spread."
            )


def best_schedule(
    problem: InvasionProblem, search: Search, starts: Sequence[ArrayLike]
) -> TreatmentPlan:
    method = (AutomaticMethod if problem._is_linear_and_lasting else GeneralMethod)(
        problem, search
    ).run
    if search.limits.method == Method.FULL_MILP:
        require_linear(problem)
        method = partial(solve_full_model, problem, search)
    for start in starts:
        search.offer(checked_schedule(problem, start))
    if search.plan is None:  # Any allowed start is no worse than doing nothing.
        search.offer(checked_schedule(problem, 0))
    if not (problem.capacity and problem._treatable.any()):
        least = _least_if_idle(problem) if problem._is_enclosed else search.objective
        search.raise_bound(least, Source.NO_CHOICE)
    elif not search.proven:
        search.run(method)
    if not (search.incumbent.any() or search.proven) and search.limits.method == Method.AUTOMATIC:
        search.amend(lambda: search.offer(checked_schedule(problem, rule_of_thumb(problem))))
    return plan_of(problem, _without_pointless(problem, search.incumbent), search.proof(), search)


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
    nominal_worst = simulate(problem, nominal.treatments, worst_case=True)
    reserve = 2 * (clock.elapsed - before)
    robust = schedule_treatments(
        problem,
        clock.share(1 - reserve / max(clock.remaining, LEAST_SECONDS)),
        clock.watch("Robust schedule"),
        starts=[nominal.treatments],
    )
    if total_damage(problem, robust.expected) < nominal.objective * (1 - TIE):
        nominal = plan_of(exact, robust.treatments, nominal, clock)
        nominal_worst = robust.worst
    if nominal.bound > robust.bound:  # The worst case is never better than the expected one.
        robust = plan_of(problem, robust.treatments, replace(robust, bound=nominal.bound), clock)
    expected = total_damage(problem, robust.expected)
    worst = total_damage(problem, nominal_worst)
    return ScheduleComparison(
        replace(nominal, worst=nominal_worst),
        replace(robust, seconds=clock.elapsed),
        min(nominal.objective, expected),
        expected,
        robust.objective,
        max(worst, robust.objective),
    )
