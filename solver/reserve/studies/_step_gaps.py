"""How far the shortfall of a priority map's step may be from the least for its budget.

For any prices from 0 to the weights, a plan's weighted shortfall is at least the priced sum of
what its estimates lack. A knapsack of fractional parcels gives the least of that sum.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import TINY, BoolArray, FloatArray
from ..problem._zoning import Zoning
from ..safety._worst_case import WorstCase

_PRICE_ROUNDS = 12


def _best_parts(worth: FloatArray, costs: FloatArray, money: float) -> FloatArray:
    """The part of each parcel to buy, for the most worth within the money."""
    order = np.argsort(-worth / np.where(costs > 0, costs, 1), kind="stable")
    spent_before = costs[order].cumsum() - costs[order]
    parts = np.ones(len(costs))
    paid = costs[order] > 0
    parts[order[paid]] = np.clip((money - spent_before[paid]) / costs[order[paid]], 0, 1)
    return parts


class StepGaps:
    """Bounds on the mean shortfall, which is in shares of the targets, and by their weights."""

    def __init__(self, zoning: Zoning) -> None:
        self._zoning = zoning
        self._wanted = zoning.targets > 0
        self._targets = zoning.targets[self._wanted]
        self._weights = zoning.weights[self._wanted] / (zoning.weights.sum() + TINY)
        self._shares = sparse.diags(1 / self._targets) @ zoning.estimates.amounts[self._wanted]

    def _least(self, before: BoolArray, budget: float, lacking: FloatArray) -> float:
        """A bound for all plans that hold the one `before`. Prices start on what is `lacking`."""
        zoning = self._zoning
        if not isinstance(
            zoning.safety, WorstCase
        ):  # Scenarios may secure more than the estimates.
            return 0.0
        is_free = zoning.upper & ~before
        money = budget - zoning.costs[before].sum()
        prices = self._weights * (lacking > 0)
        best = 0.0
        for tries in range(_PRICE_ROUNDS):
            worth = self._shares.T @ prices
            plan = before.astype(float)
            plan[is_free] = _best_parts(worth[is_free], zoning.costs[is_free], money)
            short = 1 - self._shares @ plan
            best = max(best, float(prices @ short))
            prices += (self._weights * (short > 0) - prices) / (tries + 2)
        return best

    def of(self, secured: FloatArray, before: BoolArray, budget: float) -> float:
        """The gap of a step that `secured` these amounts, after the plan `before` it."""
        lacking = np.maximum(1 - secured[self._wanted] / self._targets, 0)
        shortfall = float(self._weights @ lacking)
        return max(shortfall - self._least(before, budget, lacking), 0.0) if shortfall else 0.0
