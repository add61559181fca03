"""Repair and improve a plan of a linear program, a decision or two at a time."""

from __future__ import annotations

import numpy as np

from .._arrays import BoolArray, FloatArray, symmetric
from ._program import Program

# Running sums are off by this much, so a smaller change is none. A swap must gain more still.
_NOISE = 1e-11
_LEAST_GAIN = 1e-9
# One pass of a repair flips up to one in so many of the helpful decisions.
_REPAIR_DIVISOR = 20
_MOST_DESCENTS = 50
# A pass of swaps fills a table of leaving × joining × rows, which must take milliseconds.
# Most rows are slack and drop out, so no more than so many are counted.
_MOST_EXCHANGE_CELLS = 3_000_000
_MOST_ROWS_COUNTED = 400
_MOST_CANDIDATES = 250


class Flips:
    """Holds a plan in `taken`. `weights` say how bad a breach of each hard row is."""

    def __init__(self, program: Program, taken: BoolArray, weights: FloatArray) -> None:
        self._program, self.taken = program, taken.copy()
        self._columns = program.rows.tocsc()
        self._owner = np.repeat(np.arange(len(taken)), np.diff(self._columns.indptr))
        self._weights = np.where(program.prices > 0, 0.0, weights)
        self._free = program.upper & ~program.lower
        self._edges = symmetric(program.pairs, program.penalties, len(taken))
        self._deficits = program.floors - program.rows @ taken.astype(float)
        # What taking each decision adds to the objective, boundary included.
        self._adds = program.costs + self._edges @ (1.0 - 2 * taken)
        self._lacking = float(program.prices @ np.maximum(self._deficits, 0))

    @property
    def breach(self) -> float:
        return float(self._weights @ np.maximum(self._deficits, 0) + self._overdraft(0.0))

    def _overdraft(self, lacking: FloatArray | float) -> FloatArray:
        allowance = self._program.allowance
        return np.maximum(self._lacking + lacking - (np.inf if allowance is None else allowance), 0)

    def _judge(
        self, cost: FloatArray, hard: FloatArray, soft: FloatArray
    ) -> tuple[FloatArray, ...]:
        """Changes in the objective, in the breach, and in the priced deficits."""
        if self._program.allowance is None:
            return cost + soft, hard, soft
        return cost, hard + self._overdraft(soft) - self._overdraft(0.0), soft

    def _all_effects(self) -> tuple[FloatArray, ...]:
        sign, rows = 1.0 - 2 * self.taken, self._columns.indices
        deficits = self._deficits[rows]
        change = np.maximum(deficits - sign[self._owner] * self._columns.data, 0)
        change -= np.maximum(deficits, 0)
        hard, soft = (
            np.bincount(self._owner, change * weights[rows], len(sign))
            if weights.any()
            else 0 * sign
            for weights in (self._weights, self._program.prices)
        )
        return self._judge(sign * self._adds, hard, soft)

    def _effects(self, decision: int) -> tuple[FloatArray, ...]:
        span = slice(self._columns.indptr[decision], self._columns.indptr[decision + 1])
        sign, rows = -1.0 if self.taken[decision] else 1.0, self._columns.indices[span]
        deficits = self._deficits[rows]
        change = np.maximum(deficits - sign * self._columns.data[span], 0) - np.maximum(deficits, 0)
        hard, soft = self._weights[rows] @ change, self._program.prices[rows] @ change
        return self._judge(sign * self._adds[decision], hard, soft)

    def _flip(self, decision: int) -> tuple[FloatArray, ...]:
        effects = self._effects(decision)
        sign = -1.0 if self.taken[decision] else 1.0
        self.taken[decision] = sign > 0
        self._lacking += float(effects[2])
        for matrix, state, factor in (
            (self._columns, self._deficits, 1),
            (self._edges, self._adds, 2),
        ):
            span = slice(matrix.indptr[decision], matrix.indptr[decision + 1])
            state[matrix.indices[span]] -= factor * sign * matrix.data[span]
        return effects

    def repair(self) -> bool:
        """Flip what mends the most for the least. Says whether the plan is then feasible."""
        while self.breach > _NOISE:
            cost, breach, _ = self._all_effects()
            helpful = np.flatnonzero(self._free & (breach < -_NOISE))
            if not helpful.size:
                return False
            ratios = (cost[helpful] + _LEAST_GAIN) / -breach[helpful]
            order = np.argsort(ratios, kind="stable")
            # One pass serves many flips, while each stays nearly as good as it looked.
            many = len(order) // _REPAIR_DIVISOR + 2
            good_enough = ratios[order[min(len(order) - 1, many)]]
            self._flip(helpful[order[0]])
            for decision in helpful[order[1:many]]:
                cost, breach, _ = self._effects(decision)
                if breach < -_NOISE and (cost + _LEAST_GAIN) / -breach <= good_enough:
                    self._flip(decision)
        return True

    def descend(self, doubts: FloatArray | None = None) -> None:
        """Take every flip that gains, and drop every decision that adds nothing.

        The greatest gains come first, or else the decisions with the greatest `doubts`.
        """

        def worthwhile(held: BoolArray, *effects: FloatArray) -> BoolArray:
            cost, breach, soft = effects
            idle = held & (cost <= 0) & (soft <= 0)
            free_gain = (cost <= 0) & (soft < -_NOISE)
            return (breach <= 0) & ((cost < -_NOISE) | idle | free_gain)

        for _ in range(_MOST_DESCENTS):
            effects = self._all_effects()
            decisions = np.flatnonzero(self._free & worthwhile(self.taken, *effects))
            if not decisions.size:
                return
            keys = effects[0] if doubts is None else np.where(self.taken, -doubts, doubts)
            for decision in decisions[np.argsort(keys[decisions], kind="stable")]:
                if worthwhile(self.taken[decision], *self._effects(decision)):
                    self._flip(decision)

    def exchange(self) -> bool:
        """Swap taken for untaken decisions, among the first ones. Says if any swap gained."""
        rows = min(len(self._deficits) + 1, _MOST_ROWS_COUNTED)
        side = min(int(np.sqrt(_MOST_EXCHANGE_CELLS / rows)), _MOST_CANDIDATES)
        leaving = np.flatnonzero(self._free & self.taken)[:side]
        joining = np.flatnonzero(self._free & ~self.taken)[:side]
        if not (leaving.size and joining.size):
            return False
        out, into = self._columns[:, leaving], self._columns[:, joining]
        reach = out.max(axis=1).toarray().ravel() - into.min(axis=1).toarray().ravel()
        rows = np.flatnonzero((self._deficits + reach > 0) | (self._deficits > 0))
        out, into, deficits = out[rows].toarray().T, into[rows].toarray().T, self._deficits[rows]
        weights = np.c_[self._weights[rows], self._program.prices[rows]]
        before = np.maximum(deficits, 0) @ weights
        after = np.array([np.maximum(deficits + lost - into, 0) @ weights for lost in out]) - before
        shared = 2 * self._edges[leaving][:, joining].toarray()
        cost = self._adds[joining] - self._adds[leaving, None] + shared
        cost, breach, _ = self._judge(cost, after[..., 0], after[..., 1])
        cost[breach > _NOISE] = 0
        gained = False
        for row in np.argsort(cost.min(axis=1), kind="stable"):
            pair = leaving[row], joining[cost[row].argmin()]
            if cost[row].min() >= -_LEAST_GAIN:
                break
            if self.taken[pair[1]]:
                continue
            change = np.sum([self._flip(decision) for decision in pair], axis=0)
            if change[0] < -_LEAST_GAIN and change[1] <= _NOISE:
                gained = True
            else:
                for decision in pair:
                    self._flip(decision)
        return gained
