"""Local search on a program: repair and improve a plan, one or two decisions at a time."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...._arrays import BoolArray, FloatArray, IntArray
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


# The changes that a move makes: to the objective, to the breach, and to the priced deficits.
# Each is a number for one move, or an array for many.
_Effects = tuple[FloatArray, FloatArray, FloatArray]


def _is_worthwhile(taken: BoolArray, effects: _Effects) -> BoolArray:
    """Whether a flip breaks nothing, and either gains or drops a decision that adds nothing."""
    cost, breach, soft = effects
    idle = taken & (cost <= 0) & (soft <= 0)
    free_gain = (cost <= 0) & (soft < -_NOISE)
    return (breach <= 0) & ((cost < -_NOISE) | idle | free_gain)


class Flips:
    """A plan, `taken`, with the running sums that price a flip of any decision quickly.

    `weights` say how bad a breach of each hard row is. A row with a price is soft: its deficit is
    charged to the objective, or to the program's allowance if there is one.
    """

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
        """How infeasible the plan is: the weighted deficits of hard rows, plus any overdraft."""
        return float(self._weights @ np.maximum(self._deficits, 0) + self._overdraft(0.0))

    def _overdraft(self, lacking: FloatArray | float) -> FloatArray:
        """How far the priced deficits would exceed the allowance, if they rose by `lacking`."""
        allowance = self._program.allowance
        if allowance is None:
            allowance = np.inf
        return np.maximum(self._lacking + lacking - allowance, 0)

    def _judge(self, cost: FloatArray, hard: FloatArray, soft: FloatArray) -> _Effects:
        """A move's effects, from its changes to the cost and to the hard and soft deficits."""
        if self._program.allowance is None:
            return cost + soft, hard, soft
        return cost, hard + self._overdraft(soft) - self._overdraft(0.0), soft

    @property
    def _movable(self) -> BoolArray:
        """The decisions that may be flipped: not locked, and not a required parcel's zone."""
        return self._free & ~(self.taken & self._required)

    def _moves(self) -> tuple[FloatArray, sparse.csc_matrix]:
        """What flipping each decision adds to the objective, and to the rows.

        Taking a decision also gives up its parcel's other zone.
        """
        sign = np.where(self.taken, -1.0, 1.0)
        columns = self._columns
        if self._zones == 1:
            data = columns.data * np.repeat(sign, np.diff(columns.indptr))
            signed = sparse.csc_matrix((data, columns.indices, columns.indptr), columns.shape)
            return sign * self._adds, signed
        held = self._program.choice.held(self.taken)
        others = np.flatnonzero(held >= 0)
        count = len(sign)
        displaced = sparse.csc_matrix(
            (np.ones(len(others)), (held[others], others)), (count, count)
        )
        moves = sparse.diags(sign) - displaced
        return moves.T @ self._adds, (columns @ moves).tocsc()

    def _all_effects(self) -> _Effects:
        """The effects of flipping each decision by itself."""
        costs, columns = self._moves()
        rows = columns.indices
        owner = np.repeat(np.arange(len(costs)), np.diff(columns.indptr))
        deficits = self._deficits[rows]
        change = np.maximum(deficits - columns.data, 0) - np.maximum(deficits, 0)

        def weighted_change(weights: FloatArray) -> FloatArray:
            if not weights.any():
                return np.zeros(len(costs))
            return np.bincount(owner, change * weights[rows], len(costs))

        hard = weighted_change(self._weights)
        soft = weighted_change(self._program.prices)
        return self._judge(costs, hard, soft)

    def _move_of(self, decision: int) -> list[int]:
        """The decisions that a flip changes: any that it displaces, and then `decision`."""
        if self._zones == 1 or self.taken[decision]:
            return [decision]
        first = decision - decision % self._zones
        displaced = first + np.flatnonzero(self.taken[first : first + self._zones])
        return [*displaced, decision]

    def _effects(self, decision: int) -> _Effects:
        """The effects of flipping one decision."""
        others = self._move_of(decision)[:-1]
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

    def _flip(self, decision: int) -> _Effects:
        """Flip a decision, update the running sums, and return the effects."""
        effects = self._effects(decision)
        _, _, soft = effects
        self._lacking += float(soft)
        columns = self._columns
        pairs = self._pairs
        for each in self._move_of(decision):
            sign = -1.0 if self.taken[each] else 1.0
            self.taken[each] = sign > 0
            span = slice(columns.indptr[each], columns.indptr[each + 1])
            self._deficits[columns.indices[span]] -= sign * columns.data[span]
            span = slice(pairs.indptr[each], pairs.indptr[each + 1])
            self._adds[pairs.indices[span]] += sign * pairs.data[span]
        return effects

    def repair(self) -> bool:
        """Greedily flip what mends most breach for its cost. Returns whether none is left."""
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

        for _ in range(_MOST_DESCENTS):
            effects = self._all_effects()
            decisions = np.flatnonzero(self._movable & _is_worthwhile(self.taken, effects))
            if not decisions.size:
                return
            costs, _, _ = effects
            keys = costs if doubts is None else np.where(self.taken, -doubts, doubts)
            for decision in decisions[np.argsort(keys[decisions], kind="stable")]:
                if _is_worthwhile(self.taken[decision], self._effects(decision)):
                    self._flip(decision)

    def exchange(self) -> bool:
        """Make the swaps of two decisions that gain, and return whether there were any.

        Only the first candidates on each side are tried, in the program's order.
        """
        rows_counted = min(len(self._deficits) + 1, _MOST_ROWS_COUNTED)
        side = min(int(np.sqrt(_MOST_EXCHANGE_CELLS / rows_counted)), _MOST_CANDIDATES)
        costs, columns = self._moves()
        saves = self.taken | ((costs < 0) & (self._zones > 1))
        leaving = np.flatnonzero(self._movable & saves)[:side]
        joining = np.flatnonzero(self._movable & ~saves)[:side]
        if not (leaving.size and joining.size):
            return False
        changes = self._swap_changes(leaving, joining, costs, columns)
        gained = False
        moved: set[int] = set()
        for row in np.argsort(changes.min(axis=1), kind="stable"):
            if changes[row].min() >= -_LEAST_GAIN:
                break
            pair = leaving[row], joining[changes[row].argmin()]
            parcels = {decision // self._zones for decision in pair}
            if len(parcels - moved) == 2 and self._try_swap(pair):
                gained = True
                moved |= parcels
        return gained

    def _swap_changes(
        self, leaving: IntArray, joining: IntArray, costs: FloatArray, columns: sparse.csc_matrix
    ) -> FloatArray:
        """The objective's change for each swap, leaving × joining. 0 where it adds to the breach.

        `costs` and `columns` are those of `_moves`.
        """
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
        return cost

    def _try_swap(self, pair: tuple[int, int]) -> bool:
        """Flip both decisions, and undo that unless it gains. Returns whether the swap stays."""
        undoing = [self._move_of(decision)[0] for decision in pair]
        effects = [self._flip(decision) for decision in pair]
        cost, breach, _ = np.sum(effects, axis=0)
        if cost < -_LEAST_GAIN and breach <= _NOISE:
            return True
        for decision in undoing:
            self._flip(decision)
        return False
