"""Which parcels matter: what each would cost to replace, and how often good plans share it."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._arrays import COUNT_ROUNDING, FloatArray
from ..._batch import run_solves
from ..._errors import InfeasibleError, InputError, NoPlanError
from ..._limits import Clock, Limits, Monitor, StopReason, contradicts, is_proven
from ..problem._goal import SumLimit, least_cost
from ..problem._reserve import ReserveProblem
from ..problem._zoning import Zoning
from ..search._direct import Solution
from ..search._solve import solve_goal
from ..search.chance._cheapest import UnreliableError
from ._plans import ReservePlan, reserve_plan
from ._select import select_reserves

# A replacement cost is a small difference of large costs, so it needs a gap this much finer.
_FINER = 5
# Shares of the time that is left. The many solves for replacement costs get the rest.
_FIRST_PLAN_SHARE = 0.2
_PORTFOLIO_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class ReplacementCosts:
    """For each parcel, how much more than the plan a reserve without that parcel costs.

    `found` is the extra cost of the best such reserve found, and `least` a lower bound. Both are
    infinite for an irreplaceable parcel, and NaN for one that is unselected or locked in.
    `found` is NaN too where time ran out. Only `found` is infinite where no reserve without the
    parcel passed the trials of a chance, which is no proof. Against the optimal plan, the true
    extra cost is at least `least`, and at most `found` plus the plan's objective less its bound.
    """

    found: FloatArray
    least: FloatArray


def _without(
    zoning: Zoning, plan: ReservePlan, parcel: int, limits: Limits, monitor: Monitor | None
) -> Solution | UnreliableError:
    """The cheapest reserve without `parcel`, or an UnreliableError if none passes the trials."""
    barred = np.arange(zoning.parcels) == parcel
    finer = replace(limits, gap=limits.gap / _FINER)
    starts = [plan.selected & ~barred]
    try:
        return solve_goal(zoning.locking_out(barred), least_cost(zoning), finer, monitor, starts)
    except UnreliableError as error:
        return error


def replacement_costs(
    problem: ReserveProblem,
    plan: ReservePlan,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    executor: Executor | None = None,
) -> ReplacementCosts:
    """Find each selected parcel's replacement cost, by a solve with that parcel locked out."""
    parcels = np.flatnonzero(plan.selected & ~problem.locked_in)
    solves = [partial(_without, problem._zoning, plan, parcel) for parcel in parcels]
    clock = Clock(limits or Limits(), monitor)
    results = run_solves(solves, clock, executor, "Parcels ranked")
    cheapest = np.full(len(parcels), np.inf)
    bounds = np.zeros(len(parcels))
    has_failed = np.zeros(len(parcels), dtype=bool)
    for index, result in enumerate(results):
        if isinstance(result, InfeasibleError):
            bounds[index] = np.inf
        elif isinstance(result, UnreliableError):
            has_failed[index] = True
        elif result is not None:
            bounds[index] = result.bound
            spared = ~result.taken[parcels]  # This plan does without these too.
            cheapest[spared] = np.minimum(cheapest[spared], result.objective)
    for index in range(len(parcels)):
        if contradicts(bounds[index], cheapest[index]):
            clock.refute(bounds[index], cheapest[index])
            bounds[index] = 0.0
    cheapest[np.isinf(cheapest) & np.isfinite(bounds) & ~has_failed] = np.nan
    found = np.full(problem.parcels, np.nan)
    least = np.full(problem.parcels, np.nan)
    found[parcels] = np.maximum(cheapest - plan.objective, 0.0)
    least[parcels] = np.maximum(np.fmin(bounds, cheapest) - plan.objective, 0.0)
    return ReplacementCosts(found, least)


def reserve_portfolio(
    problem: ReserveProblem,
    plan: ReservePlan,
    count: int = 10,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    difference: float = 0.1,
    extra_cost: float = 0.1,
) -> list[ReservePlan]:
    """Up to `count` different plans: `plan`, and others at most the share `extra_cost` dearer.

    Each leaves out at least the share `difference` of every earlier plan's unlocked parcels.
    """
    if not 0 < difference <= 1 or extra_cost < 0:
        raise InputError("Plans must differ by a share above 0, and at most 1. 10% is 0.1.")
    clock = Clock(limits or Limits(), monitor)
    plans = [plan]
    zoning = problem._zoning
    goal = least_cost(zoning)
    while len(plans) < count and not clock.interruption:
        chosen = np.flatnonzero(plans[-1].selected & ~problem.locked_in)
        if not chosen.size:
            break
        dropped = max(1, int(np.ceil(difference * len(chosen) - COUNT_ROUNDING)))
        goal = goal.subject_to(
            SumLimit(chosen, np.ones(len(chosen)), len(chosen) - dropped, "shared")
        )
        share = clock.share(1 / (count - len(plans)))
        watch = clock.watch(f"Plan {len(plans) + 1}")
        try:
            further = reserve_plan(zoning, solve_goal(zoning, goal, share, watch))
        except (InfeasibleError, NoPlanError):
            break
        if further.objective > plan.objective * (1 + extra_cost):
            break
        plans.append(further)
    return plans


@dataclass(frozen=True, eq=False)
class Ranking:
    """A portfolio, and the replacement costs of its first plan."""

    plans: list[ReservePlan]
    costs: ReplacementCosts


def rank_parcels(
    problem: ReserveProblem, count: int, clock: Clock, *, difference: float, extra_cost: float
) -> Ranking:
    """The cheapest plan, its portfolio and its replacement costs, within one time limit."""
    finer = replace(clock.share(_FIRST_PLAN_SHARE), gap=clock.limits.gap / _FINER)
    plan = select_reserves(problem, finer, clock.monitor)
    limits = clock.share(_PORTFOLIO_SHARE)
    watch = clock.watch("Other plans")
    portfolio = reserve_portfolio(
        problem, plan, count, limits, watch, difference=difference, extra_cost=extra_cost
    )
    others = portfolio[1:]
    best = min(each.objective for each in portfolio)
    if contradicts(plan.bound, best):
        clock.refute(plan.bound, best)
        plan = replace(plan, bound=0.0, stop_reason=StopReason.CONTRADICTION)
    elif is_proven(plan.objective, plan.bound, clock.limits.gap):
        plan = replace(plan, stop_reason=StopReason.GAP)
    costs = replacement_costs(problem, plan, clock.share(1), clock.watch(""))
    return Ranking([replace(plan, seconds=clock.elapsed), *others], costs)
