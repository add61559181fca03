"""Every nondominated plan in a stretch of the frontier, for problems with few parcels.

Any multipliers give cost + μ·Σε ≥ constant + reduced costs·x for all plans. Many of them, near
the relaxation's best, together bound a partial plan almost as well as a linear program would,
and thousands of partial plans can be bounded at once.
"""

from __future__ import annotations

import numpy as np

from .._arrays import BoolArray, FloatArray
from .._search import Search
from ._evaluate import reaches_targets
from ._problem import ReserveProblem
from ._program import Formulation
from ._relaxation import Relaxation
from ._scaled import Scaled

MOST_PARCELS = 62  # A partial plan is the bits of one integer.
_MULTIPLIERS = 64
_BEAM = 300
_MOST_PARTIAL_PLANS = 400_000
_DISTURBANCE = 0.2


def applies_to(problem: ReserveProblem) -> bool:
    plain = not (problem.boundary_penalty or problem._has_shape_rules)
    return plain and problem.parcels <= MOST_PARCELS


def _epsilons(problem: ReserveProblem, weights: FloatArray, plans: BoolArray) -> FloatArray:
    """Σ ε of many plans. For a feature it is the most, over n ≥ Γ, of top(ŵx, n) − slack·n/Γ."""
    total = np.zeros(len(plans))
    for weight, feature in zip(weights, problem._features):
        if feature.ranges.any():
            order = np.argsort(-feature.ranges)
            held, ranges = plans[:, feature.parcels[order]], feature.ranges[order]
            slack = np.maximum(held @ feature.amounts[order] - feature.target, 0)[:, None]
            # The Γ widest are charged in full. Any further range counts by what exceeds slack/Γ.
            within = np.clip(feature.budget - held.cumsum(axis=1) + 1, 0, 1) * held
            beyond = (held - within) * np.maximum(ranges - slack / feature.budget, 0)
            total += weight * np.maximum(within @ ranges + beyond.sum(axis=1) - slack[:, 0], 0)
    return total


class Stretch:
    """`scaled` has the middle of the stretch as its limit on Σ ε. All is in its units."""

    def __init__(self, scaled: Scaled, search: Search) -> None:
        assert scaled.goal.epsilon_weights is not None
        self._problem = scaled.problem
        self._weights = scaled.goal.epsilon_weights
        self._search = search
        form = Formulation(scaled.problem, scaled.goal)
        relaxed = Relaxation(form.fixed, form.doubtful, search.checkpoint)
        for _ in range(6):
            relaxed.step()
        spreads = _DISTURBANCE * np.linspace(0, 1, _MULTIPLIERS) ** 0.5
        self._slopes, self._constants, self._reduced = relaxed.nearby_inequalities(
            spreads, search.random
        )
        self._order = np.argsort(-np.abs(self._reduced[0]), kind="stable")
        self.plans = np.zeros((0, scaled.problem.parcels), dtype=bool)
        self.costs = self.epsilons = np.zeros(0)

    def add(self, plans: BoolArray) -> None:
        """Keep the nondominated ones among these and those before, by rising cost."""
        problem = self._problem
        plans = plans[
            reaches_targets(problem, (problem.amounts @ plans.T.astype(float)).T).all(axis=1)
        ]
        costs = np.r_[self.costs, plans @ problem.costs]
        epsilons = np.r_[self.epsilons, _epsilons(problem, self._weights, plans)]
        order = np.lexsort((epsilons, costs))
        kept = order[epsilons[order] < np.minimum.accumulate(np.r_[np.inf, epsilons[order]])[:-1]]
        self.plans = np.vstack([self.plans, plans])[kept]
        self.costs = costs[kept]
        self.epsilons = epsilons[kept]

    def _grow(self, limits: FloatArray, beam: int | None) -> bool:
        """Add every plan within the limit of each inequality, or only a `beam` of the best."""
        problem, reduced = self._problem, self._reduced
        leaving = np.where(
            problem.locked_in, reduced, np.where(problem.locked_out, 0, np.minimum(reduced, 0))
        )
        # Single precision is faster. The margin below covers its rounding many times over.
        excess = (self._constants + leaving.sum(axis=1) - limits).astype(np.float32)[:, None]
        margin, bits = 1e-4 * float(np.abs(excess).max() + 1e-3), np.zeros(1, dtype=np.int64)
        for parcel in self._order:
            self._search.checkpoint()
            options = [
                taken
                for taken in (0, 1)
                if not (problem.locked_out, problem.locked_in)[1 - taken][parcel]
            ]
            steps = [
                (taken * reduced[:, parcel] - leaving[:, parcel]).astype(np.float32)
                for taken in options
            ]
            excess = np.concatenate([excess + step[:, None] for step in steps], axis=1)
            bits = np.concatenate([bits | (taken << int(parcel)) for taken in options])
            worst = excess.max(axis=0)
            alive = np.flatnonzero(worst <= margin) if beam is None else np.argsort(worst)[:beam]
            if len(alive) > _MOST_PARTIAL_PLANS:
                return False
            excess, bits = excess.take(alive, axis=1), bits[alive]
        for first in range(0, len(bits), 20_000):
            self.add(
                (bits[first : first + 20_000, None] >> np.arange(problem.parcels) & 1).astype(bool)
            )
        return True

    def complete(self, top: float, bottom: float) -> bool:
        """Find all with Σ ε from `bottom` to `top`. Says whether that took few enough plans."""
        for level in (bottom, top):
            self._grow(self._slopes * level, _BEAM)
        # A new plan must be cheaper than a known one, and safer than the next cheaper one.
        ceilings = np.minimum(np.r_[np.inf, self.epsilons[:-1]], top)
        corners = (self.epsilons <= top) & (ceilings >= bottom)
        if not len(self.costs) or self.epsilons[-1] > bottom * (1 + 1e-9):
            return False
        limits = self.costs[corners] + self._slopes[:, None] * ceilings[corners]
        return self._grow(limits.max(axis=1), None)
