"""A reserve problem as matrices: the form that the automatic method computes with."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray, Matrix
from ..._milp import Milp
from ..problem._choice import Choice
from ..problem._penalties import Penalties


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise costs·x + offset + the penalties, with rows·x ≥ floors and each parcel's choice.

    A row with a price may fall short. Its priced deficit adds to the objective or, where
    there is an `allowance`, must fit in that together with the others. With `largest_only`, just
    the largest priced deficit adds to the objective.
    """

    costs: FloatArray
    offset: float
    penalties: Penalties
    choice: Choice
    rows: sparse.csr_matrix
    floors: FloatArray
    prices: FloatArray
    allowance: float | None
    lower: BoolArray
    upper: BoolArray
    largest_only: bool = False

    def with_rows(self, rows: Matrix, floors: FloatArray, prices: FloatArray) -> Program:
        return replace(
            self,
            rows=sparse.vstack([self.rows, rows], format="csr"),
            floors=np.r_[self.floors, floors],
            prices=np.r_[self.prices, prices],
        )

    def only(self, kept: BoolArray) -> Program:
        return replace(
            self, rows=self.rows[kept], floors=self.floors[kept], prices=self.prices[kept]
        )

    def beyond(self, level: float, shares: FloatArray) -> Program:
        """A sum that stands in for the largest priced deficit.

        Each row pays its entry of `shares` for what its priced deficit has beyond the `level`.
        """
        slack = np.divide(level, self.prices, out=np.zeros(len(self.prices)), where=self.prices > 0)
        return replace(
            self, floors=self.floors - slack, prices=shares * self.prices, largest_only=False
        )

    def largest_deficit(self, taken: BoolArray) -> float:
        return float((self.prices * (self.floors - self.rows @ taken.astype(float))).max(initial=0))

    def within(self, free: IntArray, taken: BoolArray) -> tuple[Program, BoolArray]:
        """The program over the `free` decisions of whole parcels, and the rows that it kept."""
        fixed = taken.copy()
        fixed[free] = False
        penalties, linear, constant = self.penalties.within(free, fixed)
        costs = self.costs[free] + linear
        offset = self.offset + self.costs[fixed].sum() + constant
        rows = self.rows[:, free]
        floors = self.floors - self.rows @ fixed.astype(float)
        binding = np.asarray(rows.minimum(0).sum(axis=1)).ravel() < floors
        return Program(
            costs, offset, penalties, self.choice.within(free), rows[binding], floors[binding],
            self.prices[binding], self.allowance, self.lower[free], self.upper[free],
            self.largest_only,
        ), binding  # fmt: skip

    def _with_largest(self, milp: Milp, soft: IntArray) -> Milp:
        """The model with a last column, which is at least each priced deficit, and costs 1."""
        width = len(milp.costs)
        each = np.arange(len(soft))
        places = (each, len(self.costs) + each)
        priced = sparse.csr_matrix((-self.prices[soft], places), (len(soft), width))
        return Milp(
            np.r_[milp.costs, 1.0],
            sparse.bmat([[milp.rows, None], [priced, np.ones((len(soft), 1))]], format="csr"),
            np.r_[milp.floors, np.zeros(len(soft))],
            np.r_[milp.lower, 0.0],
            np.r_[milp.upper, np.inf],
            np.r_[milp.integer, False],
            milp.offset,
        )

    def as_milp(self) -> Milp:
        """Columns: decisions, then deficits, then max(d, 0) for each row of the penalties."""
        count = len(self.costs)
        edges = len(self.penalties)
        soft = np.flatnonzero(self.prices)
        pairs = self.penalties
        deficits = sparse.identity(len(self.floors), format="csc")[:, soft]
        rows = sparse.bmat(
            [[self.rows, deficits, None], [-pairs.matrix, None, sparse.identity(edges)]],
            format="csr",
        )
        is_summed = self.allowance is None and not self.largest_only
        charged = self.prices[soft] if is_summed else np.zeros(len(soft))
        extra = np.zeros(len(soft) + edges)
        milp = Milp(
            # max(−d, 0) = max(d, 0) − d, which takes one row for a pair, and not two.
            np.r_[self.costs - pairs.matrix.T @ pairs.down, charged, pairs.up + pairs.down],
            rows,
            np.r_[self.floors, -pairs.offsets],
            np.r_[self.lower, extra],
            np.r_[self.upper, extra + np.inf],
            np.arange(rows.shape[1]) < count,
            self.offset + pairs.down @ pairs.offsets,
        )
        if self.choice.zones > 1:
            milp = milp.with_rows(*self.choice.rows())
        if self.largest_only:
            return self._with_largest(milp, soft)
        if self.allowance is None:
            return milp
        total = np.r_[np.zeros(count), -self.prices[soft]]
        return milp.with_rows(total[None], np.array([-self.allowance]))
