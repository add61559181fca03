"""Plans within a budget under a chance: the most reliable, or the best by another aim."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ...._arrays import TINY, BoolArray, FloatArray
from ...._errors import NoPlanError
from ...._limits import Clock, Limits, Monitor, StopReason
from ...._search import Source
from ...problem._evaluate import is_allowed, objective_value
from ...problem._goal import Aim, Cost, Goal, Shortfall, TargetsHold
from ...problem._zoning import Zoning
from ...safety._chance import Chance
from ...safety._chance_bound import necessary
from ...safety._worst_case import WorstCase
from .._direct import ReserveSearch, Solution, solve_directly
from ._few import every_plan, neighbours
from ._rounds import STAGE, Rounds

_RELIABLE_ROUNDS = 5
# A round looks at risks of up to this multiple of the last plan's, and at most this risk.
_REACH = 3.0
_MOST_RISK = 0.9
_AIM_ROUNDS = 8
_PATIENCE = 3
# A plan's sums are only near those of the last, so a round aims this much above each target that
# counts as all or nothing. Without that, half of the targets that it just meets would be missed.
_CUSHIONS = (0.01, 0.003, 0.03)
# The bound is for a chance that is lower by so many standard errors of the search's trials, since
# they, and not the true chance, give a plan its objective.
_SAMPLING_ERRORS = 4
# The plan for the estimates must be found, so it may take this share of the time.
_FIRST_SHARE = 0.5

# Ranks a plan that keeps the rules. The lower, the better.
Ranking = Callable[[BoolArray], tuple[float, ...]]


def _first_plan(zoning: Zoning, goal: Goal, rounds: Rounds, clock: Clock) -> BoolArray:
    """The best plan for the estimates. It raises where the rules leave no plan at all."""
    exact = zoning.deterministic()
    with suppress(NoPlanError):
        return rounds.solve(exact, goal).taken
    return solve_directly(exact, goal, clock.share(_FIRST_SHARE), clock.watch(STAGE)).taken


def _best_one_by_one(
    zoning: Zoning, goal: Goal, best: BoolArray, rank: Ranking, clock: Clock
) -> BoolArray:
    """The best of all plans where they are few, or else a plan that no neighbour improves."""
    every = every_plan(zoning)
    while True:
        start = best
        for plan in neighbours(zoning, start) if every is None else every:
            if clock.interruption:
                return best
            if is_allowed(zoning, goal, plan) and rank(plan) < rank(best):
                best = plan
        if every is not None or best is start:
            return best


def _most_reliable(
    zoning: Zoning, chance: Chance, goal: Goal, clock: Clock, starts: Sequence[BoolArray]
) -> Solution:
    """Where no plan ever holds, it is the one with the least shortfall as estimated."""
    rounds = Rounds(zoning, chance, clock)
    rounds.plan = nearest = _first_plan(zoning, goal, rounds, clock)
    plans = [nearest, *(start for start in starts if is_allowed(zoning, goal, start))]

    def risk_of(plan: BoolArray) -> float:
        return 1 - chance.likeness.judge(plan).together

    for _ in range(_RELIABLE_ROUNDS):
        if clock.interruption or not risk_of(rounds.plan):
            break
        risks = np.full(len(zoning.targets), min(_REACH * risk_of(rounds.plan), _MOST_RISK))
        stand_in = rounds.margins(risks, shared=True, firm=False)
        plans.append(rounds.move_on(stand_in, Goal(Shortfall(stand_in.weights), goal.constraints)))
    if not (clock.interruption or risk_of(rounds.plan)):  # A cheaper plan may be as safe.
        sure = Goal(Cost(), (TargetsHold(), *goal.constraints))
        plans += [rounds.attempt(sure, None, np.zeros(len(zoning.targets))) for _ in range(2)]

    def rank(plan: BoolArray) -> tuple[float, float]:
        return risk_of(plan), objective_value(zoning, Cost(), plan)

    best = _best_one_by_one(zoning, goal, min(plans, key=rank), rank, clock)
    if risk_of(best) == 1:
        best = nearest
    reason = clock.interruption or StopReason.STALLED
    return Solution(risk_of(best), 0.0, reason, clock.elapsed, best)


def _shortfalls_near(
    zoning: Zoning, plan: BoolArray, objective: Shortfall, cushion: float
) -> tuple[Zoning, FloatArray]:
    """A problem with exact amounts, and weights that give this plan its true shortfalls."""
    sums = zoning.safety.sums_near(plan)
    targets = np.where(zoning.targets > 0, np.maximum(zoning.targets + sums.excess, 0.0), 0.0)
    weights = objective.weights
    if objective.aim == Aim.MISSED_TARGETS:
        targets = targets * (1 + cushion)
    else:
        weights = weights * targets / np.maximum(zoning.targets, TINY)
    estimates = zoning.estimates.stand_in(sums.members, sums.values, targets.tolist())
    return zoning.with_stand_in(WorstCase.exact(estimates)), weights


def search_within_budget(
    zoning: Zoning,
    chance: Chance,
    goal: Goal,
    limits: Limits,
    monitor: Monitor | None,
    starts: Sequence[BoolArray],
) -> Solution:
    """The most reliable plan or, by another aim, the best with what holds at the stated chance."""
    objective = goal.objective
    if not isinstance(objective, Shortfall) or objective.aim == Aim.SUMMED_SHORTFALL:
        return _most_reliable(zoning, chance, goal, Clock(limits, monitor), starts)
    search = ReserveSearch(zoning, goal, limits, monitor)
    rounds = Rounds(zoning, chance, search)
    rounds.report = lambda: search.report(search.objective, search.bound, STAGE)
    rounds.plan = _first_plan(zoning, goal, rounds, search)
    for start in (rounds.plan, *starts):
        search.offer(start)

    eased = chance.chances - _SAMPLING_ERRORS * chance.sampling_error(chance.chances)
    eased = np.where(chance.chances > 0, np.maximum(eased, TINY), 0.0)
    relaxation = necessary(chance, rounds.plan, eased, whole=objective.aim == Aim.MISSED_TARGETS)
    with suppress(NoPlanError):
        bound = rounds.solve(zoning.with_stand_in(relaxation), goal, rough=True).bound
        search.raise_bound(bound, Source.NECESSITY)

    idle = 0
    for done in range(_AIM_ROUNDS):
        if search.over or idle >= _PATIENCE:
            break
        cushion = _CUSHIONS[done % len(_CUSHIONS)]
        stand_in, weights = _shortfalls_near(zoning, rounds.plan, objective, cushion)
        plan = rounds.move_on(stand_in, Goal(Shortfall(weights, objective.aim), goal.constraints))
        idle = 0 if search.offer(plan) else idle + 1

    def rank(plan: BoolArray) -> tuple[float, float]:
        return objective_value(zoning, objective, plan), zoning.costs @ plan

    search.offer(_best_one_by_one(zoning, goal, search.incumbent, rank, search), on_tie=True)
    return search.solution()
