"""The best plan for one goal: solved, tried afresh under a chance, or else explained."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from ..._arrays import BoolArray
from ..._errors import PlanningError
from ..._limits import Clock, Method, StopReason
from ..problem._evaluate import is_allowed
from ..problem._goal import Aim, Cost, Goal, goal_for
from ..problem._zoning import Zoning
from ..safety._chance import MOST_RELIABILITY, Chance
from ..search._direct import Solution
from ..search._solve import solve_goal
from ._clash import explaining
from ._reliability import Reliability, fresh_trials
from ._ties import cheapest_of_equals

# The search leaves the rest of the time to fresh trials, or to finding a cheaper equal.
_SEARCH_SHARE = 0.9
_MOST_RETRIES = 2
_RETRY_SHARE = 0.7
# The cheapest plan that keeps the rules is sought in this share of the time, and to this gap.
_FOOTHOLD_SHARE = 0.25
_FOOTHOLD_GAP = 0.01


@dataclass(frozen=True, eq=False)
class Best:
    """A solution and, under a chance, its `reliability` in fresh trials."""

    solution: Solution
    reliability: Reliability | None


def _confirmed(zoning: Zoning, chance: Chance, goal: Goal, best: Best, clock: Clock) -> Best:
    """Where fresh trials refute the plan, aim higher by as much, and draw fresh ones again."""
    aim = chance.reliability
    for attempt in range(1, _MOST_RETRIES + 1):
        measured = best.reliability
        if measured is None or measured.high >= chance.reliability or clock.interruption:
            break
        risk = (1 - aim) * (1 - chance.reliability) / (1 - measured.low)
        aim = min(1 - risk, MOST_RELIABILITY)
        stricter = replace(zoning, safety=replace(chance, reliability=aim))
        with suppress(PlanningError):
            safer = solve_goal(stricter, goal, clock.share(_RETRY_SHARE), clock.monitor)
            # Its own bound is for the higher chance.
            safer = replace(safer, bound=best.solution.bound, stop_reason=StopReason.STALLED)
            best = Best(safer, fresh_trials(zoning, safer.taken, clock.limits, attempt=attempt))
    return best


def _footholds(zoning: Zoning, goal: Goal, clock: Clock) -> list[BoolArray]:
    """The cheapest plan that keeps the rules, where the locks alone do not.

    If a budget allows little more than that plan, the search would not come across it.
    """
    if not zoning.rules or is_allowed(zoning, goal, zoning.lower):
        return []
    plain = zoning.deterministic().with_penalties_times(0)
    limits = replace(clock.share(_FOOTHOLD_SHARE), gap=_FOOTHOLD_GAP, method=Method.AUTOMATIC)
    watch = clock.watch("A plan that keeps the rules")
    with suppress(PlanningError):  # The search itself tells why there is none.
        return [solve_goal(plain, Goal(Cost(), tuple(zoning.rules)), limits, watch).taken]
    return []


def best_plan(
    zoning: Zoning,
    clock: Clock,
    budget: float | None = None,
    aim: Aim = Aim.SUMMED_SHORTFALL,
    starts: Sequence[BoolArray] = (),
) -> Best:
    """The cheapest plan that meets every target or, under a budget, the best by that aim."""
    goal = goal_for(zoning, budget, aim)
    safety = zoning.safety
    has_more_to_do = isinstance(safety, Chance) or aim != Aim.SUMMED_SHORTFALL
    if budget is not None:
        starts = [*starts, *_footholds(zoning, goal, clock)]
    limits = clock.share(_SEARCH_SHARE if has_more_to_do else 1.0)
    with explaining(zoning, goal, clock):
        solution = solve_goal(zoning, goal, limits, clock.monitor, starts)
    is_most_reliable = isinstance(safety, Chance) and goal.aim == Aim.SUMMED_SHORTFALL
    if budget is not None and not is_most_reliable:
        solution = cheapest_of_equals(zoning, goal, budget, solution, clock)
    best = Best(solution, fresh_trials(zoning, solution.taken, clock.limits))
    if isinstance(safety, Chance) and budget is None:
        best = _confirmed(zoning, safety, goal, best, clock)
    solution = replace(best.solution, seconds=clock.elapsed)
    if is_most_reliable and best.reliability is not None:
        solution = replace(solution, objective=1 - best.reliability.reached)
    return Best(solution, best.reliability)
