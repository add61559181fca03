"""Order parcels by taking away, again and again, those that are missed least for their cost.

With q_ik a parcel's share of feature k, and R_k the share that is left, a parcel is worth
Σ_k weight_k · q_ik · R_k^−balance. So a feature counts the more, the less is left of it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import TINY, BoolArray, FloatArray, IntArray
from ..._limits import Clock
from ..problem._zoning import Zoning

# At most this share of the parcels that are left goes at a time.
_BATCH = 0.005
# The worst case is taken anew once only this share of them is left.
_LEFT_AFTER_A_ROUND = 0.85
# No feature counts as having less left than this, so that its power stays finite.
_LEAST_LEFT = 1e-9
# A free parcel is worth this much more than its amounts, which puts it first.
_FREE = 1e100


@dataclass(frozen=True, eq=False)
class Removal:
    """Each feature counts in shares of its entry in `wholes`. A negative weight is to avoid."""

    zoning: Zoning
    wholes: FloatArray
    weights: FloatArray
    balance: float
    clock: Clock

    def _by_parcel(self, amounts: sparse.csr_matrix) -> sparse.csr_matrix:
        return sparse.csr_matrix((sparse.diags(1 / self.wholes) @ amounts).T)

    @cached_property
    def _shares(self) -> sparse.csr_matrix:
        return self._by_parcel(self.zoning.estimates.amounts)

    @cached_property
    def _ranges(self) -> sparse.csr_matrix:
        return self._by_parcel(self.zoning.estimates.ranges)

    @cached_property
    def _is_robust(self) -> bool:
        return self.zoning.safety.is_robust

    def _secured(self, held: BoolArray, rows: IntArray) -> tuple[FloatArray, sparse.csr_matrix]:
        """The shares that the `held` parcels secure, and what each of the `rows` adds to those.

        The worst case's loss is laid on the parcels by their ranges. A feature to avoid counts
        as it is estimated.
        """
        expected = self._shares.T @ held.astype(float)
        if not self._is_robust:
            return expected, self._shares[rows]
        secured = self.zoning.safety.secured(held) / self.wholes
        secured = np.where(self.weights < 0, expected, secured)
        in_doubt = self._ranges.T @ held.astype(float)
        lost = np.clip((expected - secured) / (in_doubt + TINY), 0, 1)
        return secured, self._shares[rows] - self._ranges[rows] @ sparse.diags(lost)

    def _prices(self, left: FloatArray) -> FloatArray:
        """What a share of each feature is worth. One to avoid keeps pace with the typical one."""
        scarcity = np.maximum(left, _LEAST_LEFT) ** -self.balance
        is_wanted = (self.weights > 0) & (left > _LEAST_LEFT)
        if (self.weights < 0).any():
            scarcity[self.weights < 0] = np.median(scarcity[is_wanted]) if is_wanted.any() else 1.0
        return self.weights * scarcity

    def _round(self, held: BoolArray, rows: IntArray) -> IntArray:
        """Some of the `rows`, in the order in which they go. Short of time, all go at once."""
        left, shares = self._secured(held, rows)
        costs = self.zoning.costs[rows]
        staying = np.arange(len(rows))
        gone = []
        while len(staying) > _LEFT_AFTER_A_ROUND * len(rows):
            worth = (shares @ self._prices(left) / (costs + 1 / _FREE))[staying]
            count = len(staying) if self.clock.interruption else max(int(_BATCH * len(staying)), 1)
            order = np.lexsort((-costs[staying], worth))
            gone.append(staying[order[:count]])
            staying = np.sort(staying[order[count:]])
            left = left - shares[gone[-1]].T @ np.ones(count)
        return rows[np.concatenate(gone)]

    def order(self, parcels: BoolArray, above: BoolArray) -> IntArray:
        """The `parcels`, from the one to keep longest. Those `above` them are always held."""
        parcels = parcels.copy()
        gone = []
        while len(rows := np.flatnonzero(parcels)) > 1:
            gone.append(self._round(parcels | above, rows))
            parcels[gone[-1]] = False
        return np.concatenate([*gone, rows])[::-1]
