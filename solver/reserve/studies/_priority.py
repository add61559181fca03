"""Rank every parcel, by nested plans at rising budgets."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import TINY, BoolArray, FloatArray, IntArray
from ..._errors import InputError
from ..._limits import Clock, Limits, Monitor
from ..problem._evaluate import reaches_targets
from ..problem._goal import least_cost, least_shortfall
from ..problem._reserve import ReserveProblem
from ..problem._summary import released
from ..problem._zoning import Zoning
from ..safety._chance import Chance
from ..search._solve import solve_goal

# The budgets rise with this power of the step, since the first parcels matter most.
_POWER = 2.5
# Once the targets lack less than this share, they are raised by the factor.
_NEARLY_MET = 0.02
_RAISE = 1.5
# A step may end once its mean shortfall is within this share of the wanted gap.
_GAP_SHARE = 0.25
_WIDEST_GAP = 0.5
# A free parcel is worth this much more than its amounts, which puts it first.
_FREE = 1e100


@dataclass(frozen=True, eq=False)
class PriorityMap:
    """`order` lists the available parcels, the first to protect first. Step s takes `counts[s]`.

    `rank` gives each parcel's place in that order, from 1 down towards 0, which is for those that
    are locked out. `costs`, and by step and feature the `worst` cases, are those of the nested
    plans. `gaps` are how far each step's mean shortfall may be from the least, given the steps
    before it. Steps that were not solved have NaN.
    """

    order: IntArray
    rank: FloatArray
    counts: IntArray
    costs: FloatArray
    worst: FloatArray
    gaps: FloatArray


class _Ranker:
    """Grows one plan step by step. `aims` is the problem with its targets as raised so far."""

    def __init__(self, zoning: Zoning, steps: int, clock: Clock) -> None:
        self._zoning = zoning
        self._steps = steps
        self._clock = clock
        self._attainable = np.maximum(zoning.safety.secured(zoning.upper), 0)
        self._aims = zoning
        self.plan = np.zeros(zoning.parcels, dtype=bool)
        self.order: list[int] = []
        self._grow_to(zoning.lower, 1.0 * (zoning.targets > 0))

    def _by_worth(self, parcels: BoolArray, lacking: FloatArray) -> IntArray:
        """The parcels, by the weighted shares of unmet targets that each holds for its cost."""
        aims = self._aims
        worth = aims.estimates.amounts.T @ (aims.weights * lacking / (aims.targets + TINY))
        rows = np.flatnonzero(parcels)
        costs = aims.costs[rows]
        return rows[np.lexsort((costs, -worth[rows] / (costs + 1 / _FREE)))]

    def _grow_to(self, plan: BoolArray, lacking: FloatArray) -> None:
        self.order += self._by_worth(plan & ~self.plan, lacking).tolist()
        self.plan = plan

    def _lacking(self) -> FloatArray:
        """The share of each target that the plan lacks, of what can be attained."""
        targets = self._aims.targets
        secured = self._zoning.safety.secured(self.plan)
        shares = np.maximum(1 - secured / (np.minimum(targets, self._attainable) + TINY), 0)
        return np.where(targets > 0, shares, 0.0)

    def _raise_targets(self) -> bool:
        """Says whether any target could still rise."""
        targets = self._aims.targets
        if (targets >= self._attainable)[targets > 0].all():
            return False
        raised = np.maximum(np.minimum(_RAISE * targets, self._attainable), targets)
        self._aims = self._aims.with_targets(raised)
        return True

    def take_step(self, step: int, budget: float) -> float:
        """Spend up to the budget. Returns the step's gap, or NaN if it was not solved."""
        clock = self._clock
        weights = self._zoning.weights
        is_last = step + 1 == self._steps
        after = self.plan
        gap = np.nan
        for _ in range(self._steps):
            lacking = self._lacking()
            mean = np.average(lacking, weights=weights + TINY)
            if mean < _NEARLY_MET:
                if self._raise_targets():
                    continue
                break
            if is_last or clock.interruption:
                break
            stated = self._aims.locking_in(self.plan)
            limits = clock.share(2 / (self._steps - step))
            # Near the targets, a share of the shortfall would be next to nothing.
            wider = min(_GAP_SHARE * limits.gap / mean, _WIDEST_GAP)
            rough = replace(limits, gap=max(limits.gap, wider))
            watch = clock.watch(f"Budget {step + 1} of {self._steps}")
            found = solve_goal(stated, least_shortfall(stated, budget), rough, watch, brief=True)
            after = found.taken
            gap = (found.objective - found.bound) / (weights.sum() + TINY)
            met = reaches_targets(stated, stated.safety.secured(after))
            if not met[stated.targets > 0].all():
                break
            # The budget is more than these targets need. What they do need comes first.
            after = solve_goal(stated, least_cost(stated), limits, watch, [after], brief=True).taken
            self._grow_to(after, lacking)
        lacking = lacking + _NEARLY_MET * np.sign(self._aims.targets)
        if np.isnan(gap):  # The rest goes by worth alone.
            costs = self._zoning.costs
            rest = self._by_worth(self._zoning.upper & ~self.plan, lacking)
            spent = costs[self.plan].sum() + costs[rest].cumsum()
            after = self.plan.copy()
            after[rest if is_last else rest[spent <= budget]] = True
        self._grow_to(after, lacking)
        return float(gap)


def map_priorities(
    problem: ReserveProblem,
    steps: int = 20,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
) -> PriorityMap:
    """Rank all parcels, by plans for `steps` rising budgets, each of which holds the one before.

    A step adds what most cuts the summed shortfall, and targets rise once they are met. Nested
    plans can keep no limit or rule on shape, so the problem must have none, and no chance.

    >>> map_priorities(ReserveProblem([1, 1, 1], [[1, 3, 2]], [3]), steps=3).order.tolist()
    [1, 2, 0]
    """
    zoning = problem._zoning
    if zoning.rules or zoning.has_penalties or isinstance(zoning.safety, Chance):
        raise InputError(
            "A priority map takes no limits, links, penalties, rules on shape or chance. Leave "
            "them out, or select a reserve for each budget."
        )
    if steps < 1:
        raise InputError("A priority map needs 1 step or more.")
    ranker = _Ranker(zoning, steps, Clock(limits or Limits(), monitor))
    plans = [released(zoning, ranker.plan)]
    gaps = [0.0]
    locked = plans[0].cost
    whole = zoning.costs[zoning.upper].sum()
    budgets = locked + (whole - locked) * (np.arange(1, steps + 1) / steps) ** _POWER
    for step, budget in enumerate(budgets):
        gaps.append(ranker.take_step(step, budget))
        plans.append(released(zoning, ranker.plan))
    order = np.array(ranker.order, dtype=int)
    rank = np.zeros(zoning.parcels)
    rank[order] = 1 - np.arange(len(order)) / max(len(order), 1)
    return PriorityMap(
        order,
        rank,
        counts=np.array([plan.taken.sum() for plan in plans]),
        costs=np.array([plan.cost for plan in plans]),
        worst=np.array([plan.secured for plan in plans]),
        gaps=np.array(gaps),
    )
