"""Each parcel's choice among its zones. With one zone, there is nothing to keep here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Choice:
    """A parcel's `zones` decisions lie side by side. It takes at most one: one if `required`."""

    zones: int
    required: BoolArray

    def of_parcels(self, parcels: IntArray) -> IntArray:
        return (self.zones * parcels[:, None] + np.arange(self.zones)).ravel()

    def whole(self, decisions: IntArray) -> IntArray:
        """With all others of their parcels, in the order in which those first come."""
        if self.zones == 1:
            return decisions
        parcels = decisions // self.zones
        return self.of_parcels(parcels[np.sort(np.unique(parcels, return_index=True)[1])])

    def within(self, decisions: IntArray) -> Choice:
        """`decisions` are those of whole parcels."""
        return Choice(self.zones, self.required[decisions[:: self.zones] // self.zones])

    def _table(self, values: FloatArray) -> FloatArray:
        return values.reshape(-1, self.zones)

    def shared(self, values: FloatArray) -> FloatArray:
        """The mean of each parcel's."""
        return (
            values if self.zones == 1 else np.repeat(self._table(values).mean(axis=1), self.zones)
        )

    def gathered(self, shares: FloatArray) -> FloatArray:
        """Each parcel's whole share, at the decision that has most of it."""
        table = self._table(shares)
        return (
            table.sum(axis=1, keepdims=True)
            * (table.argmax(axis=1)[:, None] == np.arange(self.zones))
        ).ravel()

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
        """By just so much that each parcel's, clipped to 0 and `upper`, are its nearest shares."""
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
        with np.errstate(
            invalid="ignore"
        ):  # A parcel with no choice at all makes the sum infinite.
            regrets = np.where(is_best, (best - second)[:, None], table[:, :-1] - best[:, None])
        return float(best.sum()), regrets.ravel()

    def rows(self) -> tuple[sparse.csr_matrix, FloatArray]:
        """Rows·x ≥ floors."""
        sums = sparse.kron(sparse.identity(len(self.required)), np.ones((1, self.zones)), "csr")
        limited = len(self.required) * (self.zones > 1)
        rows = sparse.vstack([-sums[:limited], sums[self.required]], format="csr")
        return rows, np.r_[-np.ones(limited), np.ones(self.required.sum())]
