"""What each number of treatments buys, and the least at which the invasion shrinks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._batch import run_solves
from ..._errors import InputError
from ..._limits import Clock, Limits, Monitor, StopReason, contradicts
from ..._search import Search
from ..problem._evaluate import schedule_objective
from ..problem._invasion import InvasionProblem
from ..search._solve import best_treatments
from ._schedule import TreatmentPlan, checked_plan, schedule_treatments

# A dozen tries settle the least effort, and together get about half of the time.
_SHARE_OF_A_TRY = 0.1
# Until some effort is enough, each try has so many times the treatments of the last.
_LEAP = 4


@dataclass(frozen=True, eq=False)
class LeastEffort:
    """With `enough` treatments a period, the `plan` ends below the start in the worst case.

    Both are None where no such plan was found. The plan's objective is its last population.
    It is proven that `too_few` treatments cannot end below the start, unless that is None.
    `most` is the number of treatments beyond which no more can be used.
    """

    enough: int | None
    plan: TreatmentPlan | None
    too_few: int | None
    most: int


@dataclass(frozen=True, eq=False)
class EffortCurve:
    """The best `plans` by their number of treatments in a period, and the `least` that suffices.

    `unsolved` lists the numbers on the curve that had no plan when time ran out.
    """

    plans: dict[int, TreatmentPlan]
    least: LeastEffort
    unsolved: tuple[int, ...]


class _Threshold(Search):
    """A search that ends once it is known whether any plan lies under the starting population."""

    def __init__(self, problem: InvasionProblem, limits: Limits, monitor: Monitor) -> None:
        super().__init__(partial(schedule_objective, problem), limits, monitor)
        self.target = float(problem.populations.sum())

    @property
    def proven(self) -> bool:
        return self.objective < self.target or self.rules_out or super().proven

    @property
    def rules_out(self) -> bool:
        """Whether the bound shows that no plan lies under the target."""
        is_exact = self.bound >= self.objective >= self.target
        return is_exact or contradicts(self.bound, self.target)


def least_effort(problem: InvasionProblem, clock: Clock) -> LeastEffort:
    """Bisect for the fewest treatments a period with which the invasion ends smaller."""
    is_last = np.arange(problem.periods) == problem.periods - 1
    at_the_end = replace(problem, damage=1.0, discount=0.0, period_weights=is_last)
    most = int(problem._treatable.sum())
    failed = -1
    too_few = None
    enough = None
    plan = None
    capacity = 0
    while enough is None or enough - failed > 1:
        tried = replace(at_the_end, capacity=capacity)
        limits = replace(clock.share(_SHARE_OF_A_TRY), gap=0.0)
        search = _Threshold(tried, limits, clock.watch(f"Trying {capacity:,} in a period"))
        treatments = best_treatments(tried, search, [])
        found = checked_plan(tried, treatments, search.proof(), search)
        if found.objective < search.target:
            enough = capacity
            plan = found
        else:
            failed = capacity
            if search.rules_out:
                too_few = capacity
        if failed == most or clock.interruption:
            break
        leap = min(max(_LEAP * capacity, 1), most)
        capacity = leap if enough is None else (failed + enough) // 2
    return LeastEffort(enough, plan, too_few, most)


def _best_plans(
    problem: InvasionProblem, capacities: list[int], clock: Clock
) -> dict[int, TreatmentPlan]:
    """The best schedule for each of the rising `capacities` that time allowed."""
    problems = [replace(problem, capacity=capacity) for capacity in capacities]
    solves = [partial(schedule_treatments, each) for each in problems]
    plans = {}
    best = None
    for each, plan in zip(problems, run_solves(solves, clock, None, "Efforts solved")):
        if not isinstance(plan, TreatmentPlan):
            continue
        if best is not None and best.objective < plan.objective:  # Fewer treatments fit too.
            proof = replace(plan, stop_reason=StopReason.STALLED)
            plan = checked_plan(each, best.treatments, proof, clock)
        plans[each.capacity] = plan
        best = plan
    return plans


def effort_curve(
    problem: InvasionProblem,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    points: int = 7,
    most_treatments: int | None = None,
) -> EffortCurve:
    """The best schedules at so many `points`, from no treatments a period to `most_treatments`.

    By default, the curve runs to twice the least effort at which the invasion shrinks. That
    effort is a point too. The problem's own capacity plays no part.

    >>> problem = InvasionProblem([3, 2, 1], np.zeros((3, 3)), periods=1, capacity=0, growth=1.5)
    >>> curve = effort_curve(problem)
    >>> {capacity: plan.objective for capacity, plan in curve.plans.items()}
    {0: 15.0, 1: 7.5, 2: 2.5, 3: 0.0}
    >>> curve.least.enough, curve.least.too_few
    (2, 1)
    """
    if not points >= 2 or points % 1:
        raise InputError(f"A curve needs a whole number of points, 2 or more, but has {points}.")
    if most_treatments is not None and (not most_treatments >= 1 or most_treatments % 1):
        raise InputError(
            f"The curve cannot end at {most_treatments} treatments. Give a whole number, 1 or more."
        )
    clock = Clock(limits or Limits(), monitor)
    least = least_effort(problem, clock)
    if most_treatments is None:
        infested = np.count_nonzero(problem.populations)
        most_treatments = 2 * (least.enough or infested or 1)
    spaced = np.linspace(0, min(most_treatments, least.most), int(points))
    capacities = set(spaced.round().astype(int).tolist())
    plans = _best_plans(problem, sorted(capacities | {least.enough or 0}), clock)
    return EffortCurve(plans, least, tuple(sorted(capacities - set(plans))))
