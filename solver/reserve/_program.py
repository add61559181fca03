"""A reserve problem as matrices: the form that the automatic method computes with."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._arrays import BoolArray, FloatArray, IntArray, Matrix
from .._milp import Milp


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise costs·x + offset + Σ penalties·|x_i − x_j| over `pairs`, with rows·x ≥ floors.

    A row with a price may fall short. Its priced deficit adds to the objective or, where
    there is an `allowance`, must fit in that together with the others.
    """

    costs: FloatArray
    offset: float
    pairs: IntArray
    penalties: FloatArray
    rows: sparse.csr_matrix
    floors: FloatArray
    prices: FloatArray
    allowance: float | None
    lower: BoolArray
    upper: BoolArray

    def with_rows(self, rows: Matrix, floors: FloatArray, prices: FloatArray) -> Program:
        return replace(
            self,
            rows=sparse.vstack([self.rows, rows], format="csr"),
            floors=np.r_[self.floors, floors],
            prices=np.r_[self.prices, prices],
        )

    @property
    def differences(self) -> sparse.csr_matrix:
        """The matrix that gives x_i − x_j for each pair."""
        count = len(self.pairs)
        entries = np.tile([1.0, -1.0], count), self.pairs.ravel(), 2 * np.arange(count + 1)
        return sparse.csr_matrix(entries, (count, len(self.costs)))

    def within(self, free: IntArray, taken: BoolArray) -> tuple[Program, BoolArray]:
        """The program over the `free` decisions, the rest as in `taken`, and the rows it kept."""
        place = np.full(len(taken), -1)
        place[free] = np.arange(len(free))
        fixed = taken & (place < 0)
        costs, offset = self.costs[free], self.offset + self.costs[fixed].sum()
        ends, held = place[self.pairs], fixed[self.pairs]
        inner = (ends >= 0).all(axis=1)
        offset += self.penalties[held[:, 0] != held[:, 1]].sum()
        for side in (0, 1):
            rim = (ends[:, side] >= 0) & ~inner
            turn = self.penalties[rim] * (1 - 2 * held[rim, 1 - side])
            costs = costs + np.bincount(ends[rim, side], turn, len(free))
        rows, floors = self.rows[:, free], self.floors - self.rows @ fixed.astype(float)
        binding = np.asarray(rows.minimum(0).sum(axis=1)).ravel() < floors
        return Program(
            costs, offset, ends[inner], self.penalties[inner], rows[binding], floors[binding],
            self.prices[binding], self.allowance, self.lower[free], self.upper[free],
        ), binding  # fmt: skip

    def as_milp(self) -> Milp:
        """Columns: decisions, then deficits, then max(x_i − x_j, 0) for each pair."""
        count, edges, soft = len(self.costs), len(self.pairs), np.flatnonzero(self.prices)
        deficits = sparse.identity(len(self.floors), format="csc")[:, soft]
        rows = sparse.bmat(
            [[self.rows, deficits, None], [-self.differences, None, sparse.identity(edges)]],
            format="csr",
        )
        charged = self.prices[soft] * (self.allowance is None)
        extra = np.zeros(len(soft) + edges)
        milp = Milp(
            # |d| = 2·max(d, 0) − d, which takes one row for a pair, and not two.
            np.r_[self.costs - self.differences.T @ self.penalties, charged, 2 * self.penalties],
            rows,
            np.r_[self.floors, np.zeros(edges)],
            np.r_[self.lower, extra],
            np.r_[self.upper, extra + np.inf],
            np.arange(rows.shape[1]) < count,
            self.offset,
        )
        if self.allowance is None:
            return milp
        total = np.r_[np.zeros(count), -self.prices[soft]]
        return milp.with_rows(total[None], np.array([-self.allowance]))
