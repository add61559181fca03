"""Each parcel's choice among its zones, as the search computes with it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Choice:
    """A parcel's `zones` decisions lie side by side. It takes at most one, or one if `required`."""

    zones: int
    required: BoolArray

    def of_parcels(self, parcels: IntArray) -> IntArray:
        """All decisions of these parcels."""
        return (self.zones * parcels[:, None] + np.arange(self.zones)).ravel()

    def whole(self, decisions: IntArray) -> IntArray:
        """All decisions of the parcels that these belong to, in the order of first mention."""
        if self.zones == 1:
            return decisions
        parcels = decisions // self.zones
        return self.of_parcels(parcels[np.sort(np.unique(parcels, return_index=True)[1])])

    def within(self, decisions: IntArray) -> Choice:
        """The choice among some `decisions`, which are those of whole parcels."""
        return Choice(self.zones, self.required[decisions[:: self.zones] // self.zones])

    def _table(self, values: FloatArray) -> FloatArray:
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
        """A row for each parcel, which is 1 in a plan that gives it a zone."""
        return sparse.kron(sparse.identity(len(self.required)), np.ones((1, self.zones)), "csr")

    def shared(self, values: FloatArray) -> FloatArray:
        """For each decision: the mean of the values of its parcel."""
        return (
            values if self.zones == 1 else np.repeat(self._table(values).mean(axis=1), self.zones)
        )

    def gathered(self, shares: FloatArray) -> FloatArray:
        """Each parcel's whole share, at the decision that has most of it."""
        table = self._table(shares)
        is_largest = table.argmax(axis=1)[:, None] == np.arange(self.zones)
        return (table.sum(axis=1, keepdims=True) * is_largest).ravel()

    def legal(self, taken: BoolArray, upper: BoolArray, liking: FloatArray) -> BoolArray:
        """Where a parcel has too many decisions, or lacks one, it takes that of most `liking`."""
        taken = self._table(taken & upper)
        options = np.where(
            taken.any(axis=1, keepdims=True), taken, self._table(upper) & self.required[:, None]
        )
        best = np.where(options, self._table(liking), -np.inf).argmax(axis=1)
        return (options & (best[:, None] == np.arange(self.zones))).ravel()

    def held(self, taken: BoolArray) -> IntArray:
        """For each decision: the other one of its parcel that is taken, or −1."""
        table = self._table(taken)
        own = np.where(
            table.any(axis=1), self.zones * np.arange(len(table)) + table.argmax(axis=1), -1
        )
        return np.where(taken, -1, np.repeat(own, self.zones))

    def lowered(self, keenness: FloatArray, upper: BoolArray) -> FloatArray:
        """The keenness, lowered by parcel so that clipping gives the nearest allowed shares."""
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
        """The least sum of `reduced` costs, and for each decision its rise if that is reversed.

        Those that are taken for it come negative.
        """
        if self.zones == 1:
            return float(reduced @ np.where(reduced < 0, upper, lower)), reduced
        locked = self._table(lower).any(axis=1)
        open_ = np.where(locked[:, None], self._table(lower), self._table(upper))
        table = np.c_[
            np.where(open_, self._table(reduced), np.inf),
            np.where(self.required | locked, np.inf, 0.0),
        ]
        best, second = np.sort(table, axis=1)[:, :2].T
        is_best = table.argmin(axis=1)[:, None] == np.arange(self.zones)
        # A parcel with no choice at all makes the sum infinite.
        with np.errstate(invalid="ignore"):
            regrets = np.where(is_best, (best - second)[:, None], table[:, :-1] - best[:, None])
        return float(best.sum()), regrets.ravel()

    def rows(self) -> tuple[sparse.csr_matrix, FloatArray]:
        """Rows·x ≥ floors that say: at most one zone, and at least one where it is required."""
        sums = self.sums
        limited = len(self.required) if self.zones > 1 else 0
        rows = sparse.vstack([-sums[:limited], sums[self.required]], format="csr")
        return rows, np.r_[-np.ones(limited), np.ones(self.required.sum())]
