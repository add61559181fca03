"""Each parcel's choice among its zones, as the search computes with it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Choice:
    """The rule that a parcel takes at most one zone, or exactly one if it is `required`.

    A decision puts one parcel in one zone. Its index is parcel × `zones` + zone.
    """

    zones: int
    required: BoolArray

    def of_parcels(self, parcels: IntArray) -> IntArray:
        """The indices of all decisions of the given parcels."""
        return (self.zones * parcels[:, None] + np.arange(self.zones)).ravel()

    def whole(self, decisions: IntArray) -> IntArray:
        """Widen `decisions` to all decisions of their parcels, in the order of first mention."""
        if self.zones == 1:
            return decisions
        parcels = decisions // self.zones
        _, first_mentions = np.unique(parcels, return_index=True)
        return self.of_parcels(parcels[np.sort(first_mentions)])

    def within(self, decisions: IntArray) -> Choice:
        """The rule restricted to some `decisions`, which must cover whole parcels."""
        return Choice(self.zones, self.required[decisions[:: self.zones] // self.zones])

    def _table(self, values: FloatArray) -> FloatArray:
        """Reshape values by decision into a table of parcels × zones."""
        return values.reshape(-1, self.zones)

    def any_of(self, flags: BoolArray) -> BoolArray:
        """For each parcel: whether any of its decisions is flagged."""
        return self._table(flags).any(axis=1)

    def least_of(self, values: FloatArray, allowed: BoolArray) -> FloatArray:
        """For each parcel: the least value among its allowed decisions, or else among all."""
        is_open = allowed | ~np.repeat(self.any_of(allowed), self.zones)
        return self._table(np.where(is_open, values, np.inf)).min(axis=1)

    @property
    def sums(self) -> sparse.csr_matrix:
        """The matrix of parcels × decisions that adds up each parcel's decisions."""
        return sparse.kron(sparse.identity(len(self.required)), np.ones((1, self.zones)), "csr")

    def shared(self, values: FloatArray) -> FloatArray:
        """For each decision: the mean of the values of its parcel."""
        if self.zones == 1:
            return values
        return np.repeat(self._table(values).mean(axis=1), self.zones)

    def gathered(self, shares: FloatArray) -> FloatArray:
        """Move the sum of each parcel's fractional shares to its decision with the largest."""
        table = self._table(shares)
        is_largest = table.argmax(axis=1)[:, None] == np.arange(self.zones)
        return np.where(is_largest, table.sum(axis=1, keepdims=True), 0.0).ravel()

    def legal(self, taken: BoolArray, upper: BoolArray, liking: FloatArray) -> BoolArray:
        """Repair a plan so that it keeps the rule, using only decisions that `upper` allows.

        A parcel with several zones keeps the one of greatest `liking`. A required parcel with no
        zone gets the one of greatest `liking`.
        """
        taken = self._table(taken & upper)
        has_zone = taken.any(axis=1, keepdims=True)
        fallbacks = self._table(upper) & self.required[:, None]
        options = np.where(has_zone, taken, fallbacks)
        best = np.where(options, self._table(liking), -np.inf).argmax(axis=1)
        return (options & (best[:, None] == np.arange(self.zones))).ravel()

    def held(self, taken: BoolArray) -> IntArray:
        """For each decision: the taken decision of its parcel that it would displace, or −1."""
        table = self._table(taken)
        first_decisions = self.zones * np.arange(len(table))
        own = np.where(table.any(axis=1), first_decisions + table.argmax(axis=1), -1)
        return np.where(taken, -1, np.repeat(own, self.zones))

    def lowered(self, keenness: FloatArray, upper: BoolArray) -> FloatArray:
        """Shift each parcel's `keenness`, so that clipping to [0, 1] projects it onto the rule.

        This is the Euclidean projection onto a simplex: a parcel's shares then sum to at most 1, or
        to exactly 1 if it is required.
        """
        if self.zones == 1:
            return keenness
        table = self._table(np.where(upper, keenness, -np.inf))
        sums = np.sort(table, axis=1)[:, ::-1].cumsum(axis=1)
        level = ((sums - 1) / np.arange(1, self.zones + 1)).max(axis=1)
        level = np.where(self.required & (level > -np.inf), level, np.maximum(level, 0))
        return keenness - np.repeat(level, self.zones)

    def regrets(
        self, reduced: FloatArray, lower: BoolArray, upper: BoolArray
    ) -> tuple[float, FloatArray]:
        """Minimise the sum of `reduced` costs under the rule. Returns the minimum and the regrets.

        A decision's regret is how much the minimum rises if that decision is reversed. It is given
        a minus sign where the minimum takes the decision.
        """
        if self.zones == 1:
            return float(reduced @ np.where(reduced < 0, upper, lower)), reduced
        locked = self._table(lower).any(axis=1)
        is_open = np.where(locked[:, None], self._table(lower), self._table(upper))
        zone_costs = np.where(is_open, self._table(reduced), np.inf)
        cost_of_no_zone = np.where(self.required | locked, np.inf, 0.0)
        table = np.c_[zone_costs, cost_of_no_zone]
        ranked = np.sort(table, axis=1)
        best = ranked[:, 0]
        second = ranked[:, 1]
        is_best = table.argmin(axis=1)[:, None] == np.arange(self.zones)
        # A parcel with no choice at all makes the sum infinite.
        with np.errstate(invalid="ignore"):
            regrets = np.where(is_best, (best - second)[:, None], table[:, :-1] - best[:, None])
        return float(best.sum()), regrets.ravel()

    def rows(self) -> tuple[sparse.csr_matrix, FloatArray]:
        """The rule as rows·x ≥ floors: at most one zone, and at least one where required."""
        sums = self.sums
        limited = len(self.required) if self.zones > 1 else 0
        rows = sparse.vstack([-sums[:limited], sums[self.required]], format="csr")
        return rows, np.r_[-np.ones(limited), np.ones(self.required.sum())]
