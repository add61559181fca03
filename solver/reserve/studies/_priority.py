"""Rank every parcel: by the targets, with their cheapest plan first, or by coverage alone."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray, flags, one_each
from ..._errors import InfeasibleError, InputError
from ..._limits import Clock, Limits, Monitor, Proof
from ..problem._goal import least_cost
from ..problem._reserve import ReserveProblem
from ..problem._summary import released
from ..problem._zoning import Zoning
from ..safety._chance import Chance
from ..search._direct import Solution
from ..search._solve import solve_goal
from ._removal import Removal
from ._step_gaps import StepGaps

# The budgets rise with this power of the step, since the first parcels matter most.
_POWER = 2.5
_USUAL_BALANCE = 4.0
_MOST_BALANCE = 10.0
# The cheapest plan may take this share of the time.
_TIME_FOR_THE_PLAN = 0.7


class RankBy(IntEnum):
    """What a priority map puts first: the cheapest plan for the targets, or the widest coverage."""

    TARGETS = 0
    COVERAGE = 1


@dataclass(frozen=True, eq=False)
class PriorityMap:
    """`order` lists the available parcels, the first to protect first. Step s takes `counts[s]`.

    `rank` gives each parcel's place in that order, from 1 down towards 0, which is for those that
    are locked out. Equal parcels share the mean of their ranks. `costs`, and by step and feature
    the `worst` cases, are those of the nested plans. `gaps` are how far each step's mean shortfall
    may be from the least, given the steps before it. By coverage they are NaN.

    By the targets, `cheapest` is what is proven of the plan that comes first. `avoided` flags the
    features that count against a parcel.
    """

    order: IntArray
    rank: FloatArray
    counts: IntArray
    costs: FloatArray
    worst: FloatArray
    gaps: FloatArray
    cheapest: Proof | None = None
    avoided: BoolArray | None = None


def _cheapest_in_tier(zoning: Zoning, tiers: FloatArray, tier: float, clock: Clock) -> Solution:
    """The cheapest plan that has all parcels of higher tiers, and none of lower ones."""
    stated = zoning.locking_in(zoning.upper & (tiers > tier))
    stated = stated.locking_out(~zoning.lower & (tiers < tier))
    limits = clock.share(_TIME_FOR_THE_PLAN)
    return solve_goal(stated, least_cost(stated), limits, clock.watch("The cheapest plan"))


def _cheapest_plan(zoning: Zoning, tiers: FloatArray, clock: Clock) -> Solution:
    """The cheapest plan that takes no parcel of a tier while a higher tier has one left.

    Where there is none, a target that all parcels together miss is lowered to what they secure.
    """
    levels = np.unique(tiers)
    if zoning.estimates.can_turn_negative.any():  # More parcels may then secure less.
        for tier in levels[::-1]:
            with suppress(InfeasibleError):
                return _cheapest_in_tier(zoning, tiers, tier, clock)
    attainable = zoning.safety.secured(zoning.upper)
    is_in_reach = attainable >= zoning.safety.least_accepted
    targets = np.where(is_in_reach, zoning.targets, np.maximum(attainable, 0))
    aims = zoning.with_targets(targets, targets > 0)
    low = 0
    high = len(levels) - 1
    while low < high:  # Find the highest tier down to which the parcels suffice.
        middle = (low + high + 1) // 2
        if aims.safety.holds(zoning.lower | (zoning.upper & (tiers >= levels[middle]))):
            low = middle
        else:
            high = middle - 1
    return _cheapest_in_tier(aims, tiers, levels[low], clock)


def _groups(zoning: Zoning, tiers: FloatArray, first: BoolArray) -> IntArray:
    """A number for each parcel, by which all of a higher one come before all of a lower one."""
    tier = np.unique(tiers, return_inverse=True)[1]
    return 2 * (zoning.lower * (tier.max() + 1) + tier) + first


def _kinds(zoning: Zoning, groups: IntArray) -> IntArray:
    """A number that parcels share if they are equal: in group, cost, amounts and doubts."""
    estimates = zoning.estimates
    stated = [estimates.amounts, estimates.stated_ranges, *(estimates.ensemble or ())]
    figures = sparse.vstack([each for each in stated if each is not None], format="csr")
    sizes = abs(figures) @ np.ones(zoning.parcels)
    # Different parcels have the same sum under random factors only by a vanishing chance.
    factors = np.random.default_rng(0).uniform(1, 2, len(sizes)) / np.where(sizes > 0, sizes, 1)
    marks = np.column_stack([groups, zoning.costs, figures.T @ factors])
    return np.unique(marks, axis=0, return_inverse=True)[1].ravel()


def _ranked(removal: Removal, groups: IntArray) -> tuple[IntArray, FloatArray]:
    """The available parcels in their order, and every parcel's rank."""
    zoning = removal.zoning
    parts = [np.zeros(0, dtype=int)]
    for group in np.unique(groups[zoning.upper])[::-1]:
        parts.append(
            removal.order(zoning.upper & (groups == group), zoning.upper & (groups > group))
        )
    order = np.concatenate(parts)
    kinds = _kinds(zoning, groups)[order]
    places = np.bincount(kinds, np.arange(len(order)))[kinds] / np.bincount(kinds)[kinds]
    rank = np.zeros(zoning.parcels)
    rank[order] = 1 - places / max(len(order), 1)
    # The curves must be those of the map, so the order follows the shared ranks.
    return order[np.lexsort((kinds, places))], rank


def _counts(zoning: Zoning, order: IntArray, budgets: FloatArray, first: BoolArray) -> IntArray:
    """How many parcels each step takes. The one that can first pay for `first` ends with it."""
    locked = np.count_nonzero(zoning.lower)
    counts = np.searchsorted(zoning.costs[order].cumsum(), budgets, side="right").clip(min=locked)
    counts[0] = locked
    counts[-1] = len(order)
    size = np.count_nonzero(first)
    step = int(np.argmax(counts >= size))
    if step < len(counts) - 1:
        counts[step] = max(size, locked)
    return counts


def _require_rankable(zoning: Zoning, steps: int, balance: float) -> None:
    if zoning.rules or zoning.has_penalties or isinstance(zoning.safety, Chance):
        raise InputError(
            "A priority map takes no limits, links, penalties, rules on shape or chance. Leave "
            "them out, or select a reserve for each budget."
        )
    if steps < 1:
        raise InputError("A priority map needs 1 step or more.")
    if not 0 <= balance <= _MOST_BALANCE:
        raise InputError(f"The balance must be from 0 to {_MOST_BALANCE:g}.")


def map_priorities(
    problem: ReserveProblem,
    steps: int = 20,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    rank_by: RankBy = RankBy.TARGETS,
    balance: float = _USUAL_BALANCE,
    tiers: ArrayLike = 0.0,
    avoided: ArrayLike | None = None,
) -> PriorityMap:
    """Rank all parcels, and judge the plans that `steps` rising budgets buy in that order.

    Locked-in parcels come first, and then higher `tiers`. By the targets, the cheapest plan that
    meets them all comes before the rest. Otherwise parcels go by what their loss would cost the
    features, of which those with least left matter the more, the higher the `balance`. By
    coverage, features that are flagged as `avoided` count against a parcel. Nested plans can keep
    no limit or rule on shape, so the problem must have none, and no chance.

    >>> map_priorities(ReserveProblem([1, 1, 1], [[1, 3, 2]], [3]), steps=3).order.tolist()
    [1, 2, 0]
    """
    zoning = problem._zoning
    _require_rankable(zoning, steps, balance)
    by_targets = RankBy(rank_by) is RankBy.TARGETS
    features = len(zoning.targets)
    is_avoided = flags(False if avoided is None else avoided, features, "Avoided features")
    if by_targets and is_avoided.any():
        raise InputError("A feature can be avoided only in a priority map by coverage.")
    levels = one_each(tiers, zoning.parcels, "Tiers")
    if not np.isfinite(levels).all():
        raise InputError("Tiers must be finite numbers.")
    clock = Clock(limits or Limits(), monitor)
    cheapest = _cheapest_plan(zoning, levels, clock) if by_targets else None
    first = zoning.lower if cheapest is None else cheapest.taken

    wholes = zoning.estimates.amounts @ zoning.upper.astype(float)
    if by_targets:
        # A feature's one rich parcel must not look like a surplus that can go.
        richest = zoning.estimates.amounts.max(axis=1).toarray().ravel()
        wholes = np.where(zoning.targets > 0, np.maximum(zoning.targets, richest), wholes)
    weights = np.where(is_avoided, -zoning.weights, zoning.weights)
    removal = Removal(zoning, np.where(wholes > 0, wholes, 1.0), weights, balance, clock)
    order, rank = _ranked(removal, _groups(zoning, levels, first))

    locked = zoning.costs[zoning.lower].sum()
    whole = zoning.costs[zoning.upper].sum()
    budgets = locked + (whole - locked) * (np.arange(steps + 1) / steps) ** _POWER
    counts = _counts(zoning, order, budgets, first)
    parcels = np.arange(zoning.parcels)
    plans = [released(zoning, np.isin(parcels, order[:count])) for count in counts]
    gaps = np.full(steps + 1, np.nan)
    if by_targets:
        bounds = StepGaps(zoning)
        later = zip(plans[1:], plans, budgets[1:])
        gaps[:] = [0.0, *(bounds.of(x.secured, before.taken, money) for x, before, money in later)]
    return PriorityMap(
        order,
        rank,
        counts,
        costs=np.array([plan.cost for plan in plans]),
        worst=np.array([plan.secured for plan in plans]),
        gaps=gaps,
        cheapest=cheapest,
        avoided=is_avoided,
    )
