"""The cheapest plan for a chance: solve for margins, with the risk shared among the features."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...._arrays import TINY, BoolArray, FloatArray
from ...._errors import InfeasibleError, NoPlanError, exact_percent, figure, listing, percent
from ...._limits import Limits, Monitor
from ...._search import Search, Source
from ...problem._evaluate import penalty_of
from ...problem._goal import Goal, TargetsHold
from ...problem._zoning import Zoning
from ...safety._chance import Chance
from ...safety._chance_bound import necessary
from ...safety._hazard_bound import least_hazards
from ...safety._margins import hazard_of
from .._direct import ReserveSearch, Solution
from .._screen import ClashError, screened
from ._few import MOST_SWAPPED, every_plan, swaps
from ._rounds import FINEST_GAP, MOST_CHANGE, STAGE, Rounds, within_hazard

_MOST_ROUNDS = 14
_PATIENCE = 3
_ROUGH_ROUNDS = 2
# A target's own risk is steered to at most this multiple of what is allowed, and under 1.
_MOST_OWN_RISK = 1.5
_NEARLY_SURE = 0.99
_MOST_NAMED = 5


class UnreliableError(NoPlanError):
    """No plan passed the trials, with time to spare. `is_hopeless`: not even all parcels did."""

    def __init__(self, message: str, is_hopeless: bool = False) -> None:
        super().__init__(message)
        self.is_hopeless = is_hopeless


def _fails_with_every_parcel(zoning: Zoning, chance: Chance) -> bool:
    """Whether the trials fail a plan than which no other is more reliable."""
    if zoning.zones > 1 or zoning.estimates.can_turn_negative.any():
        return False
    return not chance.holds(zoning.upper)


def _hopeless_words(zoning: Zoning, chance: Chance) -> str:
    """What every available parcel achieves, and the chance or the targets that it would meet."""
    verdict = chance.likeness.judge(zoning.upper)
    at_risk = max(np.count_nonzero(verdict.each < 1), 1)
    # The targets' risks add up to at most their sum, so these amounts hold together.
    joint = chance.allowed_risk(chance.reliability) / at_risk if chance.reliability else 1.0
    held = chance.reached(zoning.upper, np.minimum(joint, chance.allowed_risk(chance.chances)))
    weakest = [k for k in np.argsort(verdict.each, kind="stable") if held[k] < zoning.targets[k]]
    lower = (f"{zoning.names[k]} to {figure(max(held[k], 0), down=True)}" for k in weakest)
    facts = (
        "Even with every available parcel, all targets hold together in only about "
        f"{percent(verdict.together)} of the trials, and a plan must pass with a little to spare."
    )
    workable = math.floor(100 * (verdict.together - 2 * chance.sampling_error(verdict.together)))
    targets = listing(lower, _MOST_NAMED)
    if workable < 50 or chance.own_reliability.any():
        remedy = f"Lower these targets: {targets}."
    else:
        most = exact_percent(workable / 100)
        remedy = f"Lower the chance to {most}, or lower these targets: {targets}."
    caveat = "The limits and the rules on shape may ask for more." if zoning.rules else ""
    return f"{facts} {remedy} {caveat}".strip()


def _none_exists(zoning: Zoning, chance: Chance) -> InfeasibleError:
    """The error where the necessary margins are out of reach. Their own figures would mislead."""
    if _fails_with_every_parcel(zoning, chance):
        words = _hopeless_words(zoning, chance)
        return InfeasibleError(f"No {zoning.noun} is this reliable. {words}")
    return ClashError(zoning.noun)


def screen_for_a_chance(zoning: Zoning, chance: Chance, goal: Goal) -> None:
    """Raise if a quick look shows that no plan keeps the rules, or is reliable enough."""
    rules = tuple(each for each in goal.constraints if not isinstance(each, TargetsHold))
    screened(zoning, replace(goal, constraints=rules))
    try:
        screened(zoning.with_stand_in(necessary(chance, zoning.upper)), goal)
    except InfeasibleError:
        raise _none_exists(zoning, chance) from None


def _relaxations(
    zoning: Zoning, chance: Chance, goal: Goal, near: BoolArray
) -> Iterator[tuple[Zoning, Goal]]:
    """Problems of the usual kind, among whose plans are all that are reliable."""
    yield zoning.with_stand_in(necessary(chance, near)), goal
    if (hazards := least_hazards(chance)) is not None:
        safety, weights, allowed = hazards
        yield zoning.with_stand_in(safety, weights), within_hazard(goal, weights, allowed)


def _raise_bound(
    zoning: Zoning, chance: Chance, goal: Goal, rounds: Rounds, search: Search
) -> None:
    try:
        for stand_in, own_goal in _relaxations(zoning, chance, goal, rounds.plan):
            with suppress(NoPlanError):
                # Only the bound on the hazard comes near enough to be worth a fine solve.
                bound = rounds.solve(stand_in, own_goal, rough=own_goal is goal).bound
                search.raise_bound(bound, Source.NECESSITY)
    except InfeasibleError:
        if search.plan is None:
            raise _none_exists(zoning, chance) from None
        search.raise_bound(math.inf, Source.NECESSITY)  # The search must hear of a contradiction.


def _corrected(risk: FloatArray, allowed: FloatArray, found: FloatArray, done: int) -> FloatArray:
    """Half of the way, and ever less towards more risk, so that it settles on the safe side."""
    change = np.clip(allowed / (found + TINY), 1 / MOST_CHANGE, MOST_CHANGE)
    return risk * change ** np.where(change < 1, 0.5, 0.5 / (1 + done / 4))


def _share_the_risk(chance: Chance, goal: Goal, rounds: Rounds, search: Search) -> None:
    """Steer the risks that the rounds are given, until their plans just pass the trials."""
    allowed = hazard_of(1 - chance.allowed_risk(chance.reliability))
    own_allowed = chance.allowed_risk(chance.chances)
    hazard = allowed
    own = own_allowed
    idle = 0
    for done in range(_MOST_ROUNDS):
        if search.over or idle >= _PATIENCE:
            return
        before = search.objective
        is_rough = done < _ROUGH_ROUNDS
        plan = rounds.attempt(goal, hazard if chance.reliability else None, own, rough=is_rough)
        verdict = chance.likeness.judge(plan)
        search.offer(plan)
        gained = search.objective < before * (1 - FINEST_GAP / 2)
        has_own_plan = search.plan is not None and not np.array_equal(search.plan, rounds.fullest)
        idle = idle + 1 if has_own_plan and not (gained or is_rough) else 0
        if done:
            hazard = _corrected(hazard, allowed, hazard_of(verdict.together), done)
        steered = _corrected(own, own_allowed, 1 - verdict.each, done)
        steered = np.minimum(steered, _MOST_OWN_RISK * own_allowed).clip(0, _NEARLY_SURE)
        own = np.where(own < 1, steered, 1)


def _drop_spares(zoning: Zoning, search: Search) -> None:
    """Margins are rounded up to whole parcels, and so the rest may do without one."""
    spares = np.flatnonzero(search.incumbent & ~zoning.lower)
    if len(spares) > MOST_SWAPPED:
        return
    for decision in spares[np.argsort(-zoning.costs[spares])]:
        if not search.over:
            search.offer(search.incumbent & (np.arange(len(zoning.costs)) != decision), on_tie=True)


def _offer_cheapest_first(zoning: Zoning, search: Search, plans: BoolArray) -> None:
    is_legal = (plans.reshape(len(plans), -1, zoning.zones).sum(axis=2) <= 1).all(axis=1)
    plans = plans[is_legal]
    values = plans @ zoning.costs + [penalty_of(zoning, plan) for plan in plans]
    for row in np.argsort(values):
        if search.over or values[row] >= search.objective:
            return
        search.offer(plans[row])


def _try_one_by_one(zoning: Zoning, search: Search) -> None:
    plans = every_plan(zoning)
    if plans is not None:
        _offer_cheapest_first(zoning, search, plans)
        return
    before = math.inf
    while search.plan is not None and search.objective < before:
        before = search.objective
        plans = swaps(zoning, search.plan)
        if not len(plans):
            return
        _offer_cheapest_first(zoning, search, plans)
        _drop_spares(zoning, search)


def _none_found(zoning: Zoning, goal: Goal) -> UnreliableError:
    rules = [each.name for each in goal.constraints if hasattr(each, "name")]
    if not rules:
        return UnreliableError(
            f"No {zoning.noun} was found that is this reliable, though it is not proven that "
            "there is none. Lower the chance or the targets."
        )
    return UnreliableError(
        f"No {zoning.noun} was found that is this reliable and keeps the rules, though it is not "
        f"proven that there is none. Lower the chance, or ease {listing(rules)}."
    )


def search_reliably(
    zoning: Zoning,
    chance: Chance,
    goal: Goal,
    limits: Limits,
    monitor: Monitor | None,
    starts: Sequence[BoolArray],
) -> Solution:
    """The cheapest plan found that passes the trials. Its bound holds for the true chance."""
    search = ReserveSearch(zoning, goal, limits, monitor)
    screen_for_a_chance(zoning, chance, goal)
    rounds = Rounds(zoning, chance, search)
    rounds.report = lambda: search.report(search.objective, search.bound, STAGE)
    for start in (zoning.lower, rounds.fullest, *starts):
        search.offer(start)
    if search.plan is None and _fails_with_every_parcel(zoning, chance):
        _raise_bound(zoning, chance, goal, rounds, search)
        words = _hopeless_words(zoning, chance)
        raise UnreliableError(f"No {zoning.noun} was found that is this reliable. {words}", True)
    search.offer(rounds.start(goal))
    _raise_bound(zoning, chance, goal, rounds, search)
    _share_the_risk(chance, goal, rounds, search)
    if search.plan is not None:
        _drop_spares(zoning, search)
    _try_one_by_one(zoning, search)
    if search.plan is None and not search.over:
        raise _none_found(zoning, goal)
    return search.solution()
