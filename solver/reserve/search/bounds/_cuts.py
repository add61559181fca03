"""The cuts that a relaxation keeps for a feature whose worst case depends on the plan."""

from __future__ import annotations

import numpy as np

from ...._arrays import BoolArray, FloatArray
from .._formulation import Doubtful

# A row that is broken by less, a hundred-millionth of a scaled target, would not move the bound.
_LEAST_BREACH = 1e-6


class Bundle:
    """Rows values·x + deficit ≥ floor over the feature's members, with their multipliers."""

    def __init__(self, doubt: Doubtful, lower: BoolArray, upper: BoolArray, most: int) -> None:
        self.doubt = doubt
        self._most = most
        self._lower = lower
        self._upper = upper
        self.values = np.zeros((0, len(doubt.feature.members)))
        self.floors = np.zeros(0)
        self.duals = np.zeros(0)

    def _make_room(self) -> None:
        """Drop the rows that the bound does not rest on, and blend the oldest of too many."""
        if self.duals.any():
            kept = np.flatnonzero(self.duals > 0)
        else:
            kept = np.arange(len(self.duals))[-1:]
        self.values = self.values[kept]
        self.floors = self.floors[kept]
        self.duals = self.duals[kept]
        if len(kept) >= self._most:
            # The weighted mean of the oldest rows gives the same bound as they did together.
            old = len(kept) - self._most + 2
            blend = self.duals[:old] / self.duals[:old].sum()
            self.values = np.vstack([blend @ self.values[:old], self.values[old:]])
            self.floors = np.r_[blend @ self.floors[:old], self.floors[old:]]
            self.duals = np.r_[self.duals[:old].sum(), self.duals[old:]]

    def refine(self, shares: FloatArray, keenness: FloatArray, deficit: float) -> bool:
        """Add the row that `shares` break most. Says whether the rows changed."""
        feature = self.doubt.feature
        members = feature.members
        shares = shares[members]
        is_idle = not (self.doubt.price or self.duals.any())
        if is_idle and feature.needs_no_cut(shares):
            return False
        keenness = np.where(self._upper[members], keenness[members], -np.inf)
        keenness[self._lower[members]] = np.inf
        cut = feature.cut(shares, keenness, on_frontier=self.doubt.expected_row is not None)
        cut = cut.tightened(self._lower, self._upper)
        known = (self.floors - self.values @ shares).max(initial=deficit)
        if len(self.floors) and cut.floor - cut.values @ shares <= known + _LEAST_BREACH:
            return False
        self._make_room()
        self.values = np.vstack([self.values, cut.values])
        self.floors = np.r_[self.floors, cut.floor]
        self.duals = np.r_[self.duals, 0.0]
        return True
