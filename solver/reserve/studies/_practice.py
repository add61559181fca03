"""The usual practice, to compare with: every target raised alike, until the plan is as safe."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import TINY
from ..._errors import PlanningError
from ..._limits import Clock, Method
from ..problem._evaluate import evaluate_reserve, goal_value
from ..problem._goal import least_cost
from ..problem._reserve import ReserveProblem
from ..search._solve import ReservePlan, solve_goal

_MOST_SOLVES = 7
# Factors this near each other give much the same plan.
_NEAR = 0.004


@dataclass(frozen=True, eq=False)
class UsualPractice:
    """With targets times `factor`, the deterministic `plan` is as safe as the problem asks."""

    factor: float
    plan: ReservePlan


def amounts_to_raised_targets(problem: ReserveProblem, plan: ReservePlan) -> bool:
    """Whether all of the plan's parcels go wrong at once, and by one share."""
    betas = np.atleast_1d(np.asarray(problem.uncertainty.beta, dtype=float))
    counts = (
        (np.count_nonzero(f.ranges[plan.selected[f.members]]), f.budget) for f in problem._features
    )
    is_plain = (
        problem._has_worst_case and problem.ranges is None and 0 < betas.min() == betas.max() < 1
    )
    return is_plain and problem.is_robust and all(0 < budget >= count for count, budget in counts)


def usual_practice(
    problem: ReserveProblem, nominal: ReservePlan, clock: Clock
) -> UsualPractice | None:
    """The cheapest that was found, if any. `nominal` is the plan with the targets as they are."""
    exact = problem.deterministic()
    goal = least_cost(problem)
    aimed = problem.targets > 0
    attainable = problem.amounts @ (1.0 * ~problem.locked_out)
    best = None
    plan = nominal
    factor = 1.0
    low = 1.0
    high = np.inf
    with suppress(PlanningError):
        for done in range(_MOST_SOLVES + 1):
            if np.isfinite(goal_value(problem, goal, plan.selected)):
                high = factor
                if best is None or plan.objective < best.plan.objective:
                    best = UsualPractice(factor, plan)
            else:
                low = factor
            if high < low * (1 + _NEAR) or clock.interruption or done == _MOST_SOLVES:
                break
            worst = evaluate_reserve(problem, plan.selected).worst[aimed]
            lacking = float((problem.targets[aimed] / np.maximum(worst, TINY)).max())
            factor = (
                (low + high) / 2 if best else low * np.clip(lacking, 1 + 2 * _NEAR * 2**done, 2)
            )
            raised = replace(exact, targets=np.minimum(factor * problem.targets, attainable))
            limits = replace(clock.share(2 / (_MOST_SOLVES - done + 1)), method=Method.AUTOMATIC)
            plan = solve_goal(
                raised,
                goal,
                limits,
                clock.watch("Targets raised alike"),
                [plan.selected],
                brief=True,
            )
    return best
