"""Every nondominated plan in a stretch of the frontier, for problems with few parcels.

Any multipliers give cost + μ·Σε ≥ constant + reduced costs·x for all plans. Many of them, near
the relaxation's best, together bound a partial plan almost as well as a linear program would,
and thousands of partial plans can be bounded at once.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._search import Search
from ..problem._decisions import Decisions
from ..problem._epsilon import epsilon_totals
from ..problem._evaluate import reaches_targets
from ..problem._goal import EpsilonLimit, least_cost_within
from ..problem._zoning import Zoning
from ..safety._feature import MARGIN
from ..search._formulation import Formulation
from ..search._scaled import Scaled
from ..search.bounds._relaxation import Relaxation

MOST_PARCELS = 62  # A partial plan is the bits of one integer.
# More inequalities prune more, but each costs as much again. They come from the relaxation after
# so many steps, with its multipliers disturbed by up to this share.
_INEQUALITIES = 64
_STEPS = 6
_DISTURBANCE = 0.2
# A first pass keeps so many partial plans, to find good ones to prune by.
_BEAM = 300
# These take 100 MB. Beyond them, solving point by point is faster.
_MOST_PARTIAL_PLANS = 400_000
_PLANS_JUDGED_AT_ONCE = 20_000
# Single precision is faster. This share of the sums' size covers its rounding many times over.
_SINGLE_MARGIN = 1e-4
_LEAST_SIZE = 1e-3


def applies_to(zoning: Zoning) -> bool:
    """Whether a problem can be enumerated: it has few parcels, no penalties and no rules."""
    plain = not (zoning.has_penalties or zoning.rules)
    return plain and zoning.parcels <= MOST_PARCELS


class Stretch:
    """Enumerates the plans in one interval of Σ ε, pruning by Lagrangian inequalities.

    `plans`, `costs` and `epsilons` are those of the nondominated plans so far, by rising cost.
    """

    def __init__(self, zoning: Zoning, weights: FloatArray, middle: float, search: Search) -> None:
        """Derive the inequalities, which are tightest where Σ ε is `middle`."""
        self._zoning = zoning
        self._weights = weights
        self._search = search
        goal = least_cost_within(zoning, weights, middle)
        scaled = Scaled(Decisions.of(zoning), goal, search)
        self._scaled = scaled
        form = Formulation(scaled.decisions, scaled.goal)
        relaxed = Relaxation(form.fixed, form.doubtful, search.checkpoint)
        for _ in range(_STEPS):
            relaxed.step()
        spreads = _DISTURBANCE * np.sqrt(np.linspace(0, 1, _INEQUALITIES))
        slopes, self._constants, self._reduced = relaxed.nearby_inequalities(spreads, search.rng)
        self._slopes = slopes * scaled.goal.every(EpsilonLimit)[0].most / middle
        self._order = np.argsort(-np.abs(self._reduced[0]), kind="stable")
        self.plans = np.zeros((0, zoning.parcels), dtype=bool)
        self.costs = np.zeros(0)
        self.epsilons = np.zeros(0)

    def add(self, plans: BoolArray) -> None:
        """Merge in the `plans` that meet the targets as estimated, and drop dominated plans."""
        zoning = self._zoning
        expected = (zoning.estimates.amounts @ plans.T.astype(float)).T
        plans = plans[reaches_targets(zoning, expected).all(axis=1)]
        costs = np.r_[self.costs, plans @ zoning.costs]
        epsilons = np.r_[self.epsilons, epsilon_totals(zoning, plans, self._weights)]
        order = np.lexsort((epsilons, costs))
        safest_of_cheaper = np.minimum.accumulate(np.r_[np.inf, epsilons[order]])[:-1]
        kept = order[epsilons[order] < safest_of_cheaper]
        self.plans = np.vstack([self.plans, plans])[kept]
        self.costs = costs[kept]
        self.epsilons = epsilons[kept]

    def _grow(self, limits: FloatArray, beam: int | None) -> bool:
        """Add every plan within the limit of each inequality, or only a `beam` of the best.

        Partial plans grow by one decision at a time. Returns False if they become too many.
        """
        decisions = self._scaled.decisions
        reduced = self._reduced
        least = np.minimum(reduced * decisions.lower, reduced * decisions.upper)
        excess = (self._constants + least.sum(axis=1) - limits).astype(np.float32)[:, None]
        margin = _SINGLE_MARGIN * float(np.abs(excess).max() + _LEAST_SIZE) + MARGIN * limits.max()
        bits = np.zeros(1, dtype=np.int64)
        for one in self._order.tolist():
            self._search.checkpoint()
            options = range(int(decisions.lower[one]), int(decisions.upper[one]) + 1)
            steps = [(x * reduced[:, one] - least[:, one]).astype(np.float32) for x in options]
            excess = np.concatenate([excess + step[:, None] for step in steps], axis=1)
            bits = np.concatenate([bits | (x << one) for x in options])
            worst = excess.max(axis=0)
            if beam is None:
                is_pruned = worst > margin  # A NaN prunes nothing.
                alive = np.flatnonzero(~is_pruned)
            else:
                alive = np.argsort(worst)[:beam]
            if len(alive) > _MOST_PARTIAL_PLANS:
                return False
            excess = excess.take(alive, axis=1)
            bits = bits[alive]
        for first in range(0, len(bits), _PLANS_JUDGED_AT_ONCE):
            taken = bits[first : first + _PLANS_JUDGED_AT_ONCE, None] >> np.arange(len(decisions))
            self.add(self._scaled.restored((taken & 1).astype(bool)))
        return True

    def complete(self, top: float, bottom: float, tolerance: float) -> bool:
        """Find all nondominated plans with Σ ε from `bottom` to `top`. False if that fails."""
        for level in (bottom, top):
            self._grow(self._slopes * level, _BEAM)
        # A new plan must be cheaper than a known one, and safer than the next cheaper one.
        ceilings = np.minimum(np.r_[np.inf, self.epsilons[:-1]], top)
        corners = (self.epsilons <= top) & (ceilings >= bottom - tolerance)
        if not len(self.costs) or self.epsilons[-1] > bottom + tolerance:
            return False
        limits = self.costs[corners] / self._scaled.unit + self._slopes[:, None] * ceilings[corners]
        return self._grow(limits.max(axis=1), None)
