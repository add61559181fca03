"""Cost against reliability, and the most reliable reserve for a budget."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ..._arrays import TINY, BoolArray
from ..._errors import NoPlanError, PlanningError
from ..._limits import Clock
from ..problem._evaluate import objective_value
from ..problem._goal import least_cost, least_shortfall
from ..problem._reserve import ReserveProblem
from ..safety._margins import margins_near
from ..search._reliable import Rounds, hazard_of
from ..search._solve import solve_goal

_BUDGET_ROUNDS = 5
# A round under a budget looks at risks of up to this multiple of the last plan's.
_REACH = 3.0
# A curve runs at least from even odds to this.
_HIGHEST_SHOWN = 0.99


@dataclass(frozen=True, eq=False)
class ReliablePoint:
    """`cost` includes any boundary penalty. `reliability` is that in the search's own trials."""

    selected: BoolArray
    cost: float
    reliability: float


def _point(problem: ReserveProblem, selected: BoolArray) -> ReliablePoint:
    cost = objective_value(problem, least_cost(problem).objective, selected)
    return ReliablePoint(selected, cost, problem._likeness.judge(selected)[0])


def most_reliable(problem: ReserveProblem, budget: float, clock: Clock) -> ReliablePoint:
    """Where no plan meets the estimates, it is the one with the least shortfall."""
    within = least_shortfall(problem, budget)
    rounds = Rounds(problem, least_cost(problem), clock, solve_goal)
    rounds.plan = rounds.solve(problem.deterministic(), within).selected
    points = [_point(problem, rounds.plan)]
    for _ in range(_BUDGET_ROUNDS):
        if clock.interruption or points[-1].reliability == 1:
            break
        risks = np.full(
            len(problem.targets), np.clip(_REACH * (1 - points[-1].reliability), 0, 0.9)
        )
        exact = margins_near(problem, rounds.plan, risks, shared=True, firm=False)
        with suppress(NoPlanError):
            rounds.plan = rounds.solve(exact, least_shortfall(exact, budget)).selected
        points.append(_point(problem, rounds.plan))
    best = max(points, key=lambda point: (point.reliability, -point.cost))
    return best if best.reliability else points[0]


def reliability_curve(problem: ReserveProblem, count: int, clock: Clock) -> list[ReliablePoint]:
    """By rising cost and reliability, from the plan that trusts the estimates."""
    stated = problem.reliability
    aims = expit(np.linspace(0, logit(max(stated, _HIGHEST_SHOWN)), max(count - 2, 1)))
    rounds = Rounds(problem, least_cost(problem), clock, solve_goal)
    rounds.share = min(rounds.share, 0.5 / count)
    rounds.start()
    points = [_point(problem, rounds.plan)]
    excess = 1.0
    for aim in np.unique(np.r_[aims, stated]):
        if clock.interruption:
            break
        points.append(
            _point(
                problem,
                rounds.attempt(hazard_of(aim) * excess, np.full(len(problem.targets), 1 - aim)),
            )
        )
        # Whole parcels overshoot their margins, so the risks may sum to more than is aimed at.
        found = hazard_of(points[-1].reliability) + TINY
        excess *= float(np.clip(hazard_of(aim) / found, 0.5, 2)) ** 0.5
    if not clock.interruption:
        with suppress(PlanningError):
            plan = solve_goal(
                problem, least_cost(problem), clock.share(0.8), clock.watch("The stated chance")
            )
            points.append(_point(problem, plan.selected))
    kept: list[ReliablePoint] = []
    for point in sorted(points, key=lambda point: (point.cost, -point.reliability)):
        if not kept or point.reliability > kept[-1].reliability:
            kept.append(point)
    return kept
