"""What decisions cost together: along boundaries, over links, and between zones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Penalties:
    """With d = matrix·x − offsets, each row costs `up` × max(d, 0) + `down` × max(−d, 0).

    A row has entries of ±1, for the decisions of two parcels, and its d is −1, 0 or 1 in any plan.
    """

    matrix: sparse.csr_matrix
    offsets: FloatArray
    up: FloatArray
    down: FloatArray

    @classmethod
    def between(cls, pairs: IntArray, up: FloatArray, down: FloatArray, count: int) -> Penalties:
        """`up` where only the first of a pair is taken, and `down` where only the second is."""
        kept = up + down > 0
        size = np.count_nonzero(kept)
        entries = np.tile([1.0, -1.0], size), pairs[kept].ravel(), 2 * np.arange(size + 1)
        return cls(sparse.csr_matrix(entries, (size, count)), np.zeros(size), up[kept], down[kept])

    @classmethod
    def joined(cls, parts: Sequence[Penalties]) -> Penalties:
        numbers = (np.concatenate(x) for x in zip(*((p.offsets, p.up, p.down) for p in parts)))
        return cls(sparse.vstack([part.matrix for part in parts], format="csr"), *numbers)

    def __len__(self) -> int:
        return len(self.offsets)

    @property
    def greatest(self) -> FloatArray:
        return np.maximum(self.up, self.down)

    def changed(
        self, change: Callable[[FloatArray], FloatArray], order: IntArray | slice = slice(None)
    ) -> Penalties:
        """With a `change` to each price, and the decisions in that `order`."""
        return Penalties(self.matrix[:, order], self.offsets, change(self.up), change(self.down))

    def _at(self, sums: FloatArray | float) -> FloatArray:
        return np.maximum(self.up * (sums - self.offsets), self.down * (self.offsets - sums))

    def value(self, shares: FloatArray) -> float:
        return float(self._at(self.matrix @ shares).sum())

    def _steps(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix, FloatArray]:
        """The entries of 1, those of −1, and what each decision adds if it is taken alone."""
        plus = self.matrix.maximum(0)
        minus = (-self.matrix).maximum(0)
        none = self._at(0.0)
        return plus, minus, plus.T @ (self._at(1.0) - none) + minus.T @ (self._at(-1.0) - none)

    def as_quadratic(self, zones: int) -> tuple[FloatArray, sparse.csr_matrix]:
        """l and Q, with which any plan costs l·x + x·Q·x / 2, but for a constant."""
        (plus, minus, alone) = self._steps()
        at = self._at
        both_up, both_down = (at(2.0 * sign) - 2 * at(sign) + at(0.0) for sign in (1.0, -1.0))
        opposed = (
            plus.T @ sparse.diags(2 * at(0.0) - at(1.0) - at(-1.0)) @ minus
            if len(self)
            else plus.T @ minus
        )
        pairs = opposed + opposed.T
        if zones > 1 and len(self):
            pairs += (
                plus.T @ sparse.diags(both_up) @ plus + minus.T @ sparse.diags(both_down) @ minus
            )
        pairs = sparse.coo_matrix(pairs)
        apart = pairs.row // zones != pairs.col // zones  # No plan takes two of one parcel's.
        entries = pairs.data[apart], (pairs.row[apart], pairs.col[apart])
        return alone, sparse.csr_matrix(entries, pairs.shape)

    def within(self, free: IntArray, fixed: BoolArray) -> tuple[Penalties, FloatArray, float]:
        """Over the `free` decisions, with the `fixed` taken. Also linear costs, and a constant."""
        matrix = self.matrix[:, free]
        offsets = self.offsets - self.matrix @ fixed.astype(float)
        sizes = np.diff(matrix.indptr)

        def part(rows: BoolArray) -> Penalties:
            return Penalties(matrix[rows], offsets[rows], self.up[rows], self.down[rows])

        whole = Penalties(matrix, offsets, self.up, self.down)
        return part(sizes > 1), part(sizes == 1)._steps()[2], float(whole._at(0.0)[sizes < 2].sum())
