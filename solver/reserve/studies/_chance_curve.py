"""Cost against reliability: how much safety each budget buys, as a chance."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ..._arrays import TINY, BoolArray
from ..._errors import InputError, NoPlanError, PlanningError, figure
from ..._limits import Clock, Limits, Monitor, StopReason
from ..problem._goal import least_cost
from ..problem._reserve import ReserveProblem
from ..problem._summary import PlanSummary, released
from ..problem._zoning import Zoning
from ..safety._chance import Chance
from ..safety._feature import TOLERANCE
from ..safety._margins import hazard_of
from ..search._solve import solve_goal
from ..search.chance._rounds import Rounds
from ._clash import explaining
from ._reliability import Reliability, fresh_trials

# A curve runs at least from even odds to this.
_HIGHEST_SHOWN = 0.99
_STATED_SHARE = 0.8
# All its plans' fresh trials take about as long as those of so many single plans.
_TRIALS_OF_PLANS = 3


@dataclass(frozen=True, eq=False)
class ReliablePoint:
    """One plan of a curve. `cost` includes any penalties. `reliability` is from fresh trials."""

    selected: BoolArray
    cost: float
    reliability: Reliability


@dataclass(frozen=True, eq=False)
class ReliabilityCurve:
    """`points` run by rising cost and reliability. None is proven to be the cheapest of its kind.

    `stated` is the index of the first that has the problem's chance, or else of the last.
    """

    points: tuple[ReliablePoint, ...]
    stated: int
    stop_reason: StopReason
    seconds: float

    def pick(self, budget: float | None = None) -> int:
        """The index of the most reliable point within `budget`, or else of the `stated` one."""
        if budget is None:
            return self.stated
        costs = [point.cost for point in self.points]
        index = int(np.searchsorted(costs, budget * (1 + TOLERANCE), side="right")) - 1
        if index < 0:
            raise NoPlanError(
                f"The cheapest plan found costs {figure(costs[0], up=True)}. Raise the budget."
            )
        return index


def _cheapest_end(zoning: Zoning, rounds: Rounds, clock: Clock) -> BoolArray:
    """The plan that meets the targets on average or, failing that, as estimated."""
    plan = rounds.start(least_cost(zoning))
    if plan is not rounds.fullest:
        return plan
    exact = zoning.deterministic()
    try:
        with explaining(exact, least_cost(exact), clock):
            watch = clock.watch("The cheapest plan")
            return solve_goal(exact, least_cost(exact), clock.share(0.5), watch).taken
    except PlanningError as error:
        # A feature that is nearly always there can meet a target above its mean.
        with suppress(PlanningError):
            return solve_goal(zoning, least_cost(zoning), clock.share(0.5), watch).taken
        raise error from None


def _plans_along(zoning: Zoning, chance: Chance, count: int, clock: Clock) -> list[BoolArray]:
    """Plans for rising chances, in no sure order."""
    goal = least_cost(zoning)
    rounds = Rounds(zoning, chance, clock)
    rounds.share = min(rounds.share, 0.5 / count)
    rounds.plan = _cheapest_end(zoning, rounds, clock)
    plans = [rounds.plan]
    highest = max(chance.reliability, _HIGHEST_SHOWN)
    aims = expit(np.linspace(0, logit(highest), max(count - 2, 1)))
    excess = 1.0
    for aim in np.unique(np.r_[aims, chance.reliability]):
        if clock.interruption:
            return plans
        risks = np.full(len(zoning.targets), 1 - aim)
        plans.append(rounds.attempt(goal, hazard_of(aim) * excess, risks))
        # Whole parcels overshoot their margins, so the risks may sum to more than is aimed at.
        found = hazard_of(chance.likeness.judge(rounds.plan).together) + TINY
        excess *= float(np.clip(hazard_of(aim) / found, 0.5, 2)) ** 0.5
    with suppress(PlanningError):
        watch = clock.watch("The stated chance")
        plans.append(solve_goal(zoning, goal, clock.share(_STATED_SHARE), watch).taken)
    return plans


def _rising(values: list[float]) -> list[int]:
    """The indices of the values that exceed all before them."""
    before = np.r_[-np.inf, np.maximum.accumulate(values)[:-1]]
    return np.flatnonzero(np.array(values) > before).tolist()


def reliability_curve(
    problem: ReserveProblem,
    points: int = 25,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
) -> ReliabilityCurve:
    """About `points` reserves, from the one that trusts the estimates to one that is 99% reliable.

    The problem needs a `reliability`, and a plan for just that chance is among them. Each keeps
    every lock, limit and rule on shape.
    """
    zoning = problem._zoning
    chance = zoning.safety
    if not (isinstance(chance, Chance) and chance.reliability):
        raise InputError("A reliability curve needs a problem with a reliability, such as 0.95.")
    if points < 2:
        raise InputError("A reliability curve needs 2 points or more.")
    clock = Clock(limits or Limits(), monitor)

    def own_chance(plan: PlanSummary) -> float:
        return chance.likeness.judge(plan.taken).together

    plans = [released(zoning, taken) for taken in _plans_along(zoning, chance, points, clock)]
    plans.sort(key=lambda plan: (plan.cost + plan.penalty, -own_chance(plan)))
    plans = [plans[index] for index in _rising(list(map(own_chance, plans)))]
    reason = clock.interruption or StopReason.STALLED

    clock.report(np.inf, 0.0, "Running fresh trials")
    share = _TRIALS_OF_PLANS / (len(plans) + _TRIALS_OF_PLANS - 1)
    tried = [
        ReliablePoint(plan.taken, plan.cost + plan.penalty, measured)
        for plan in plans
        if (measured := fresh_trials(zoning, plan.taken, clock.limits, share=share)) is not None
    ]
    # The search's own trials may have favoured a dearer plan by luck.
    kept = _rising([point.reliability.reached for point in tried])
    suffices = [own_chance(plans[index]) >= chance.reliability for index in kept]
    stated = suffices.index(True) if any(suffices) else len(kept) - 1
    return ReliabilityCurve(tuple(tried[index] for index in kept), stated, reason, clock.elapsed)
