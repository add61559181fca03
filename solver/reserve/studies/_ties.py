"""Under a budget, many plans can be equally good. Of those, take the cheaper."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._errors import InfeasibleError, NoPlanError
from ..._limits import TIE, Clock, Limits, Method, Monitor, StopReason, contradicts, is_proven
from ..problem._decisions import Decisions
from ..problem._evaluate import goal_value
from ..problem._goal import Aim, Goal, Shortfall, least_cost, least_shortfall
from ..problem._summary import PlanSummary, summarise
from ..problem._zoning import Zoning
from ..safety._chance import Chance
from ..safety._worst_case import WorstCase
from ..search._direct import Solution, solve_directly

# With up to so many free decisions, the aim is solved again for less money, until that is worse.
_FEW_DECISIONS = 60
_MOST_SOLVES = 30
_LESS = 1 - 1e-7
# Penalties are made to outweigh the costs by this factor, so that no cheaper plan pays more.
_PENALTIES_FIRST = 100.0


def _levels_to_keep(plan: PlanSummary, objective: Shortfall) -> FloatArray:
    """An amount for each target. A plan that secures these is as good as this plan."""
    targets = plan.zoning.targets
    counts = objective.weights > 0
    if objective.aim == Aim.MISSED_TARGETS:
        return np.where(counts & plan.met, targets, 0.0)
    shares = plan.shortfalls
    if objective.aim == Aim.LARGEST_SHORTFALL:
        shares = plan.shortfall(objective.aim) / np.where(counts, objective.weights, 1)
    return np.where(counts, targets * (1 - shares).clip(min=0), 0.0)


def _is_short_of_money(plan: PlanSummary, objective: Shortfall) -> bool:
    """Whether more money would cut the summed shortfall. Equal plans are then a coincidence."""
    if objective.aim != Aim.SUMMED_SHORTFALL:
        return False
    zoning = plan.zoning
    is_open = zoning.upper & ~np.repeat(plan.selected, zoning.zones)
    is_open &= zoning.costs > (plan.budget or 0.0) - plan.cost
    could_gain = zoning.estimates.amounts @ is_open.astype(float) > 0
    return bool((could_gain & (plan.shortfalls * objective.weights > 0)).any())


def _with_levels(plan: PlanSummary, levels: FloatArray) -> Zoning:
    """The problem of securing these levels, with no more penalties, at the least cost."""
    zoning = plan.zoning
    if isinstance(zoning.safety, Chance):
        sums = zoning.safety.sums_near(plan.taken)
        targets = np.where(levels > 0, (levels + sums.excess).clip(min=0), 0.0)
        estimates = zoning.estimates.stand_in(sums.members, sums.values, targets.tolist())
        zoning = zoning.with_stand_in(WorstCase.exact(estimates))
    else:
        zoning = zoning.with_targets(levels, levels > 0)
    decisions = Decisions.of(zoning)
    prices = np.r_[decisions.own_penalties, decisions.penalties.greatest]
    if not prices.any():
        return zoning
    typical = plan.penalty or prices[prices > 0].min()
    return zoning.with_penalties_times(_PENALTIES_FIRST * plan.cost / typical)


class _Equals:
    """Keeps the cheapest plan that is at least as good as the solution."""

    def __init__(self, zoning: Zoning, goal: Goal, solution: Solution) -> None:
        self._zoning = zoning
        self._goal = goal
        self.taken = solution.taken
        self.objective = solution.objective

    @property
    def cost(self) -> float:
        return float(self._zoning.costs[self.taken].sum())

    def offer(self, taken: BoolArray) -> bool:
        value = goal_value(self._zoning, self._goal, taken)
        is_cheaper = self._zoning.costs[taken].sum() < self.cost * (1 - TIE)
        if not (is_cheaper and value <= self.objective * (1 + TIE)):
            return False
        self.taken = taken
        self.objective = value
        return True


def cheapest_of_equals(
    zoning: Zoning, goal: Goal, budget: float, solution: Solution, clock: Clock
) -> Solution:
    """The solution, or a cheaper plan that is as good. Its bound holds for either."""
    objective = goal.objective
    plan = summarise(zoning, solution.taken, budget)
    if not isinstance(objective, Shortfall) or not plan.new_cost:
        return solution
    equals = _Equals(zoning, goal, solution)
    monitor: Monitor = clock.watch("The cheapest of equal plans")

    def limits() -> Limits:
        return replace(clock.share(1), method=Method.AUTOMATIC)

    if not (clock.interruption or _is_short_of_money(plan, objective)):
        kept = _with_levels(plan, _levels_to_keep(plan, objective))
        with suppress(InfeasibleError, NoPlanError):
            found = solve_directly(kept, least_cost(kept), limits(), monitor, [plan.taken])
            equals.offer(found.taken)

    is_small = np.count_nonzero(zoning.upper & ~zoning.lower) <= _FEW_DECISIONS
    with suppress(InfeasibleError, NoPlanError):
        for _ in range(_MOST_SOLVES if is_small and not isinstance(zoning.safety, Chance) else 0):
            if clock.interruption or not equals.cost:
                break
            poorer = least_shortfall(zoning, equals.cost * _LESS, objective.aim)
            if not equals.offer(solve_directly(zoning, poorer, limits(), monitor).taken):
                break

    cheaper = replace(solution, objective=equals.objective, taken=equals.taken)
    if contradicts(solution.bound, cheaper.objective):
        clock.refute(solution.bound, cheaper.objective)
        return replace(cheaper, bound=0.0, stop_reason=StopReason.CONTRADICTION)
    was_sound = solution.stop_reason is not StopReason.CONTRADICTION
    if was_sound and is_proven(cheaper.objective, solution.bound, clock.limits.gap):
        cheaper = replace(cheaper, stop_reason=StopReason.GAP)
    return replace(cheaper, bound=min(solution.bound, cheaper.objective))
