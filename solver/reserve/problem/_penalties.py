"""What decisions cost together: along boundaries, over links, and between zones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Penalties:
    """Costs that depend on the decisions of two parcels together, one in each row.

    With d = matrix·x − offsets, a row costs `up` × max(d, 0) + `down` × max(−d, 0). Its entries are
    ±1, and its d is −1, 0 or 1 in any plan.
    """

    matrix: sparse.csr_matrix
    offsets: FloatArray
    up: FloatArray
    down: FloatArray

    @classmethod
    def between(cls, pairs: IntArray, up: FloatArray, down: FloatArray, count: int) -> Penalties:
        """Charge `up` if only the first decision of a pair is taken, `down` if only the second."""
        kept = up + down > 0
        size = np.count_nonzero(kept)
        signs = np.tile([1.0, -1.0], size)
        row_starts = 2 * np.arange(size + 1)
        matrix = sparse.csr_matrix((signs, pairs[kept].ravel(), row_starts), (size, count))
        return cls(matrix, np.zeros(size), up[kept], down[kept])

    @classmethod
    def joined(cls, parts: Sequence[Penalties]) -> Penalties:
        """Stack the rows of several sets of penalties over the same decisions."""
        return cls(
            matrix=sparse.vstack([part.matrix for part in parts], format="csr"),
            offsets=np.concatenate([part.offsets for part in parts]),
            up=np.concatenate([part.up for part in parts]),
            down=np.concatenate([part.down for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.offsets)

    @property
    def greatest(self) -> FloatArray:
        """The most that each row can cost."""
        return np.maximum(self.up, self.down)

    def changed(
        self, change: Callable[[FloatArray], FloatArray], order: IntArray | slice = slice(None)
    ) -> Penalties:
        """A copy with `change` applied to the prices, and the decisions put in `order`."""
        return Penalties(self.matrix[:, order], self.offsets, change(self.up), change(self.down))

    def _row_costs(self, sums: FloatArray | float) -> FloatArray:
        """What each row costs where matrix·x equals `sums`."""
        return np.maximum(self.up * (sums - self.offsets), self.down * (self.offsets - sums))

    def value(self, shares: FloatArray) -> float:
        """The total penalty of a plan, which may be fractional."""
        return float(self._row_costs(self.matrix @ shares).sum())

    def _split_by_sign(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """Two matrices of 0 and 1, which mark the entries of 1 and the entries of −1."""
        return self.matrix.maximum(0), (-self.matrix).maximum(0)

    def _costs_alone(self, plus: sparse.csr_matrix, minus: sparse.csr_matrix) -> FloatArray:
        """What each decision adds if no other is taken, given the matrix split by sign."""
        empty = self._row_costs(0.0)
        return plus.T @ (self._row_costs(1.0) - empty) + minus.T @ (self._row_costs(-1.0) - empty)

    def as_quadratic(self, zones: int) -> tuple[FloatArray, sparse.csr_matrix]:
        """The l and Q for which any plan's penalty is l·x + x·Q·x / 2, plus a constant."""
        plus, minus = self._split_by_sign()
        alone = self._costs_alone(plus, minus)
        cost = self._row_costs
        # Each entry of Q is what two decisions cost together, beyond what they cost alone.
        if len(self):
            opposed = plus.T @ sparse.diags(2 * cost(0.0) - cost(1.0) - cost(-1.0)) @ minus
        else:
            opposed = plus.T @ minus
        pairs = opposed + opposed.T
        if zones > 1 and len(self):
            both_up = sparse.diags(cost(2.0) - 2 * cost(1.0) + cost(0.0))
            both_down = sparse.diags(cost(-2.0) - 2 * cost(-1.0) + cost(0.0))
            pairs += plus.T @ both_up @ plus + minus.T @ both_down @ minus
        pairs = sparse.coo_matrix(pairs)
        apart = pairs.row // zones != pairs.col // zones  # No plan takes two of one parcel's.
        entries = pairs.data[apart], (pairs.row[apart], pairs.col[apart])
        return alone, sparse.csr_matrix(entries, pairs.shape)

    def within(self, free: IntArray, fixed: BoolArray) -> tuple[Penalties, FloatArray, float]:
        """Restrict the penalties to the `free` decisions, with the `fixed` decisions taken.

        Returns the rows that still join free decisions, the linear costs from rows with one free
        decision, and the constant that is left over.
        """
        matrix = self.matrix[:, free]
        offsets = self.offsets - self.matrix @ fixed.astype(float)
        sizes = np.diff(matrix.indptr)

        def part(rows: BoolArray) -> Penalties:
            return Penalties(matrix[rows], offsets[rows], self.up[rows], self.down[rows])

        whole = Penalties(matrix, offsets, self.up, self.down)
        constant = float(whole._row_costs(0.0)[sizes < 2].sum())
        single = part(sizes == 1)
        plus, minus = single._split_by_sign()
        return part(sizes > 1), single._costs_alone(plus, minus), constant
