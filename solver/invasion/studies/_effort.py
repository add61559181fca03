"""What each number of treatments buys, and the least at which the invasion shrinks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._batch import run_solves
from ..._limits import Clock, Limits, Monitor, StopReason, contradicts
from ..._search import Search
from ..problem._evaluate import schedule_objective
from ..problem._invasion import InvasionProblem
from ..search._solve import TreatmentPlan, best_schedule, plan_of, schedule_treatments

# A dozen tries settle the least effort, and together get about half of the time.
_SHARE_OF_A_TRY = 0.1


@dataclass(frozen=True, eq=False)
class LeastEffort:
    """With `enough` treatments a period, the `plan` ends below the start in the worst case.

    Both are None where no such plan was found. It is proven that `too_few` cannot do it, which is
    −1 where nothing is proven. `most` is the number beyond which more cannot be used.
    """

    enough: int | None
    plan: TreatmentPlan | None
    too_few: int
    most: int


class _Threshold(Search):
    """Ends once it is known whether any plan lies under the `target`."""

    def __init__(self, problem: InvasionProblem, limits: Limits, monitor: Monitor) -> None:
        super().__init__(partial(schedule_objective, problem), limits, monitor)
        self.target = float(problem.populations.sum())

    @property
    def proven(self) -> bool:
        return self.objective < self.target or self.rules_out or super().proven

    @property
    def rules_out(self) -> bool:
        is_exact = self.bound >= self.objective >= self.target
        return is_exact or contradicts(self.bound, self.target)


def least_effort(problem: InvasionProblem, clock: Clock) -> LeastEffort:
    last = np.arange(problem.periods) == problem.periods - 1
    at_the_end = replace(problem, damage=1.0, discount=0.0, period_weights=last)
    most = int(problem._treatable.sum())
    failed = -1
    too_few = -1
    enough = None
    plan = None
    capacity = 0
    while enough is None or enough - failed > 1:
        tried = replace(at_the_end, capacity=capacity)
        limits = replace(clock.share(_SHARE_OF_A_TRY), gap=0.0)
        search = _Threshold(tried, limits, clock.watch(f"Trying {capacity:,} in a period"))
        found = best_schedule(tried, search, [])
        if found.objective < search.target:
            enough = capacity
            plan = found
        else:
            failed = capacity
            too_few = capacity if search.rules_out else too_few
        if failed == most or clock.interruption:
            break
        capacity = min(4 * capacity or 1, most) if enough is None else (failed + enough) // 2
    return LeastEffort(enough, plan, too_few, most)


def effort_curve(
    problem: InvasionProblem, capacities: list[int], clock: Clock
) -> dict[int, TreatmentPlan]:
    """The best schedule for each of the rising `capacities` that time allowed."""
    problems = [replace(problem, capacity=capacity) for capacity in capacities]
    solves = [partial(schedule_treatments, each) for each in problems]
    plans = {}
    best = None
    for each, plan in zip(problems, run_solves(solves, clock, None, "Efforts solved")):
        if isinstance(plan, TreatmentPlan):
            if best is not None and best.objective < plan.objective:  # Fewer treatments fit too.
                proof = replace(plan, stop_reason=StopReason.STALLED)
                plan = plan_of(each, best.treatments, proof, clock)
            plans[each.capacity] = best = plan
    return plans
