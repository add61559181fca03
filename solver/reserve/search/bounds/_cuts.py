"""Valid rows for a feature whose worst case depends on the plan."""

from __future__ import annotations

import numpy as np

from ...._arrays import BoolArray, FloatArray
from ...._uncertainty import marginal_losses
from ...safety._scenarios import Scenarios
from .._formulation import Doubtful, tightened

# A row that is broken by less, a hundred-millionth of a scaled target, would not move the bound.
_LEAST_BREACH = 1e-6
# A greater μ, as a tiny Γ calls for, would give a row too large for HiGHS.
_MOST_STRETCH = 1e3


class Bundle:
    """Rows values·x + deficit ≥ floor over the feature's members, with their multipliers."""

    def __init__(self, doubt: Doubtful, lower: BoolArray, upper: BoolArray, most: int) -> None:
        self.doubt = doubt
        self._most = most
        self._lower = lower[doubt.feature.members]
        self._upper = upper[doubt.feature.members]
        self.values = np.zeros((0, len(self._lower)))
        self.floors = np.zeros(0)
        self.duals = np.zeros(0)

    def _cut(self, shares: FloatArray, keenness: FloatArray) -> tuple[FloatArray, float]:
        """Charge each parcel what it adds to the loss of the parcels that are wanted more.

        On the frontier, Σ ε ≥ top(ŵx, μΓ) − μ·(w̄x − W) for every μ ≥ 1.
        """
        feature = self.doubt.feature
        budget = self.doubt.feature.budget
        if isinstance(feature, Scenarios):
            return tightened(
                feature.cut(shares), feature.floor, self._lower, self._upper
            ), feature.floor
        if self.doubt.expected_row is not None:
            level = (feature.amounts @ shares - feature.target) / budget
            wider = round(shares[feature.ranges > level].sum())
            budget = float(np.clip(wider, budget, _MOST_STRETCH * budget))
        keenness = np.where(self._lower, np.inf, np.where(self._upper, keenness, -np.inf))
        order = np.argsort(-keenness, kind="stable")
        stretch = budget / feature.budget
        values = stretch * feature.amounts
        values[order] -= marginal_losses(feature.ranges[order], budget)
        floor = stretch * feature.floor
        return tightened(values, floor, self._lower, self._upper), floor

    def _is_slack(self, shares: FloatArray) -> bool:
        """Whether the target holds even if every range goes wrong. Then no row can be broken."""
        feature = self.doubt.feature
        if isinstance(feature, Scenarios) or self.doubt.price or self.duals.any():
            return False
        return bool((feature.amounts - feature.ranges) @ shares > feature.floor)

    def refine(self, shares: FloatArray, keenness: FloatArray, deficit: float) -> bool:
        """Add the row that `shares` break most. Says whether the rows changed."""
        members = self.doubt.feature.members
        shares = shares[members]
        if self._is_slack(shares):
            return False
        values, floor = self._cut(shares, keenness[members])
        known = (self.floors - self.values @ shares).max(initial=deficit)
        if len(self.floors) and floor - values @ shares <= known + _LEAST_BREACH:
            return False
        keep = (
            np.flatnonzero(self.duals > 0) if self.duals.any() else np.arange(len(self.duals))[-1:]
        )
        self.values = self.values[keep]
        self.floors = self.floors[keep]
        self.duals = self.duals[keep]
        if len(keep) >= self._most:
            # The weighted mean of the oldest rows gives the same bound as they did together.
            old = len(keep) - self._most + 2
            blend = self.duals[:old] / self.duals[:old].sum()
            self.values = np.vstack([blend @ self.values[:old], self.values[old:]])
            self.floors = np.r_[blend @ self.floors[:old], self.floors[old:]]
            self.duals = np.r_[self.duals[:old].sum(), self.duals[old:]]
        self.values = np.vstack([self.values, values])
        self.floors, self.duals = np.r_[self.floors, floor], np.r_[self.duals, 0.0]
        return True
