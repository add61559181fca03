"""Select one plan: the cheapest reserve or zoning, or the best for a budget."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ..._arrays import BoolArray
from ..._limits import Clock, Limits, Monitor
from ..problem._goal import Aim, least_cost
from ..problem._reserve import ReserveProblem
from ..problem._zones import ZoneProblem
from ..problem._zoning import Zoning
from ..search._solve import solve_goal
from ._best import Best, best_plan
from ._plans import ReservePlan, ZonePlan, reserve_plan, zone_plan


def _best_from(
    zoning: Zoning,
    limits: Limits | None,
    monitor: Monitor | None,
    starts: Sequence[ArrayLike],
    budget: float | None = None,
    aim: Aim = Aim.SUMMED_SHORTFALL,
) -> Best:
    """The best plan, from `starts` as a caller gives them: flags, or the numbers of zones."""
    clock = Clock(limits or Limits(), monitor)
    return best_plan(zoning, clock, budget, aim, [zoning.taken(start) for start in starts])


def select_reserves(
    problem: ReserveProblem,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    starts: Sequence[ArrayLike] = (),
) -> ReservePlan:
    """The cheapest reserve that meets every target, with the problem's kind of safety.

    Under a chance, the plan is tried in fresh trials. If those refute it, the search aims higher.

    >>> select_reserves(ReserveProblem([1, 2, 4], [[1, 1, 2]], [2])).selected.tolist()
    [True, True, False]
    """
    zoning = problem._zoning
    best = _best_from(zoning, limits, monitor, starts)
    return reserve_plan(zoning, best.solution, None, best.reliability)


def budget_reserves(
    problem: ReserveProblem,
    budget: float,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    starts: Sequence[ArrayLike] = (),
    aim: Aim = Aim.SUMMED_SHORTFALL,
) -> ReservePlan:
    """The reserve within `budget` that comes nearest to the targets, as the `aim` counts that.

    Of equal plans, it takes the cheaper. Under a chance, the first aim gives the most reliable
    plan, whose objective is its chance to fail. The others use what each feature holds with that
    chance.

    >>> problem = ReserveProblem([1, 1, 1], [[2, 0, 1], [0, 2, 1]], [2, 2])
    >>> budget_reserves(problem, 1, aim=Aim.LARGEST_SHORTFALL).selected.tolist()
    [False, False, True]
    """
    zoning = problem._zoning
    best = _best_from(zoning, limits, monitor, starts, budget, aim)
    return reserve_plan(zoning, best.solution, budget, best.reliability)


def zone_reserves(
    problem: ZoneProblem,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    starts: Sequence[ArrayLike] = (),
    budget: float | None = None,
    aim: Aim = Aim.SUMMED_SHORTFALL,
) -> ZonePlan:
    """The cheapest zoning that meets every target or, within a `budget`, the best by that `aim`.

    Both are as for a reserve. Shortfalls run over all targets, overall and within zones, and each
    has the weight of its feature.
    """
    zoning = problem._zoning
    best = _best_from(zoning, limits, monitor, starts, budget, aim)
    return zone_plan(zoning, best.solution, budget, best.reliability)


def one_of_many(
    problem: ReserveProblem,
    limits: Limits,
    monitor: Monitor | None,
    starts: Sequence[BoolArray] = (),
) -> ReservePlan:
    """The cheapest reserve, for a study of many: with no fresh trials or search for a clash."""
    zoning = problem._zoning
    return reserve_plan(zoning, solve_goal(zoning, least_cost(zoning), limits, monitor, starts))
