"""Repair and improve a plan of a linear program, a decision or two at a time."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...._arrays import BoolArray, FloatArray
from .._program import Program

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
        self._program = program
        self.taken = taken.copy()
        self._columns = program.rows.tocsc()
        self._weights = np.where(program.prices > 0, 0.0, weights)
        self._free = program.upper & ~program.lower
        self._zones = program.choice.zones
        self._required = np.repeat(program.choice.required, self._zones)
        alone, self._pairs = program.penalties.as_quadratic(self._zones)
        self._deficits = program.floors - program.rows @ taken.astype(float)
        # What taking each decision adds to the objective, penalties included.
        self._adds = program.costs + alone + self._pairs @ taken.astype(float)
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

    @property
    def _movable(self) -> BoolArray:
        return self._free & ~(self.taken & self._required)

    def _moves(self) -> tuple[FloatArray, sparse.csc_matrix]:
        """What flipping each decision adds to the objective, and to the rows.

        To take one is also to give up the parcel's other zone.
        """
        sign = 1.0 - 2 * self.taken
        columns = self._columns
        if self._zones == 1:
            data = columns.data * np.repeat(sign, np.diff(columns.indptr))
            return sign * self._adds, sparse.csc_matrix(
                (data, columns.indices, columns.indptr), columns.shape
            )
        held = self._program.choice.held(self.taken)
        others = np.flatnonzero(held >= 0)
        moves = sparse.diags(sign) - sparse.csc_matrix(
            (np.ones(len(others)), (held[others], others)), (len(sign),) * 2
        )
        return moves.T @ self._adds, (columns @ moves).tocsc()

    def _all_effects(self) -> tuple[FloatArray, ...]:
        costs, columns = self._moves()
        rows = columns.indices
        owner = np.repeat(np.arange(len(costs)), np.diff(columns.indptr))
        deficits = self._deficits[rows]
        change = np.maximum(deficits - columns.data, 0) - np.maximum(deficits, 0)
        hard, soft = (
            np.bincount(owner, change * weights[rows], len(costs)) if weights.any() else 0 * costs
            for weights in (self._weights, self._program.prices)
        )
        return self._judge(costs, hard, soft)

    def _move_of(self, decision: int) -> list[int]:
        if self._zones == 1 or self.taken[decision]:
            return [decision]
        first = decision - decision % self._zones
        return [*(first + np.flatnonzero(self.taken[first : first + self._zones])), decision]

    def _effects(self, decision: int) -> tuple[FloatArray, ...]:
        *others, _ = self._move_of(decision)
        span = slice(self._columns.indptr[decision], self._columns.indptr[decision + 1])
        sign = -1.0 if self.taken[decision] else 1.0
        rows = self._columns.indices[span]
        cost = sign * self._adds[decision]
        added = sign * self._columns.data[span]
        for other in others:
            added = np.bincount(rows, added, len(self._deficits)).astype(float)
            span = slice(self._columns.indptr[other], self._columns.indptr[other + 1])
            added[self._columns.indices[span]] -= self._columns.data[span]
            cost = cost - self._adds[other]
            rows = np.arange(len(added))
        deficits = self._deficits[rows]
        change = np.maximum(deficits - added, 0) - np.maximum(deficits, 0)
        return self._judge(cost, self._weights[rows] @ change, self._program.prices[rows] @ change)

    def _flip(self, decision: int) -> tuple[FloatArray, ...]:
        effects = self._effects(decision)
        self._lacking += float(effects[2])
        for each in self._move_of(decision):
            sign = -1.0 if self.taken[each] else 1.0
            self.taken[each] = sign > 0
            for matrix, state, factor in (
                (self._columns, self._deficits, -sign),
                (self._pairs, self._adds, sign),
            ):
                span = slice(matrix.indptr[each], matrix.indptr[each + 1])
                state[matrix.indices[span]] += factor * matrix.data[span]
        return effects

    def repair(self) -> bool:
        """Flip what mends the most for the least. Says whether the plan is then feasible."""
        while self.breach > _NOISE:
            cost, breach, _ = self._all_effects()
            helpful = np.flatnonzero(self._movable & (breach < -_NOISE))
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
            decisions = np.flatnonzero(self._movable & worthwhile(self.taken, *effects))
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
        costs, columns = self._moves()
        saves = self.taken | ((costs < 0) & (self._zones > 1))
        leaving = np.flatnonzero(self._movable & saves)[:side]
        joining = np.flatnonzero(self._movable & ~saves)[:side]
        if not (leaving.size and joining.size):
            return False
        out = -columns[:, leaving]
        into = columns[:, joining]
        reach = out.max(axis=1).toarray().ravel() - into.min(axis=1).toarray().ravel()
        rows = np.flatnonzero((self._deficits + reach > 0) | (self._deficits > 0))
        out = out[rows].toarray().T
        into = into[rows].toarray().T
        deficits = self._deficits[rows]
        weights = np.c_[self._weights[rows], self._program.prices[rows]]
        before = np.maximum(deficits, 0) @ weights
        after = np.array([np.maximum(deficits + lost - into, 0) @ weights for lost in out]) - before
        cost = costs[joining] + costs[leaving, None] - self._pairs[leaving][:, joining].toarray()
        cost, breach, _ = self._judge(cost, after[..., 0], after[..., 1])
        cost[breach > _NOISE] = 0
        gained = False
        moved = set[int]()
        for row in np.argsort(cost.min(axis=1), kind="stable"):
            pair = leaving[row], joining[cost[row].argmin()]
            if cost[row].min() >= -_LEAST_GAIN:
                break
            parcels = {decision // self._zones for decision in pair}
            if len(parcels - moved) < 2:
                continue
            undoing = [self._move_of(decision)[0] for decision in pair]
            change = np.sum([self._flip(decision) for decision in pair], axis=0)
            if change[0] < -_LEAST_GAIN and change[1] <= _NOISE:
                gained = True
                moved = moved | parcels
            else:
                for decision in undoing:
                    self._flip(decision)
        return gained
