"""Repair and improve a plan of a linear program, a parcel or two at a time."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._arrays import BoolArray, FloatArray, IntArray
from ._program import Program

_NOISE = 1e-11
_MOST_EXCHANGE_CELLS = 3_000_000


class Flips:
    """Holds a plan in `selected`. `weights` say how bad a breach of each hard row is."""

    def __init__(self, program: Program, selected: BoolArray, weights: FloatArray) -> None:
        self._program, self.selected = program, selected.copy()
        self._columns = program.rows.tocsc()
        self._owner = np.repeat(np.arange(len(selected)), np.diff(self._columns.indptr))
        self._weights = np.where(program.prices > 0, 0.0, weights)
        self._free = program.upper & ~program.lower
        half = sparse.csr_matrix((program.penalties, tuple(program.pairs.T)), (len(selected),) * 2)
        self._edges = (half + half.T).tocsr()
        self._deficits = program.floors - program.rows @ selected.astype(float)
        # What selecting each parcel adds to the objective, boundary included.
        self._adds = program.costs + self._edges @ (1.0 - 2 * selected)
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
        sign, rows = 1.0 - 2 * self.selected, self._columns.indices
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

    def _effects(self, parcel: int) -> tuple[FloatArray, ...]:
        span = slice(self._columns.indptr[parcel], self._columns.indptr[parcel + 1])
        sign, rows = -1.0 if self.selected[parcel] else 1.0, self._columns.indices[span]
        deficits = self._deficits[rows]
        change = np.maximum(deficits - sign * self._columns.data[span], 0) - np.maximum(deficits, 0)
        hard, soft = self._weights[rows] @ change, self._program.prices[rows] @ change
        return self._judge(sign * self._adds[parcel], hard, soft)

    def _flip(self, parcel: int) -> tuple[FloatArray, ...]:
        effects = self._effects(parcel)
        sign = -1.0 if self.selected[parcel] else 1.0
        self.selected[parcel] = sign > 0
        self._lacking += float(effects[2])
        for matrix, state, factor in (
            (self._columns, self._deficits, 1),
            (self._edges, self._adds, 2),
        ):
            span = slice(matrix.indptr[parcel], matrix.indptr[parcel + 1])
            state[matrix.indices[span]] -= factor * sign * matrix.data[span]
        return effects

    def repair(self) -> bool:
        """Flip what mends the most for the least. Says whether the plan is then feasible."""
        while self.breach > _NOISE:
            cost, breach, _ = self._all_effects()
            helpful = np.flatnonzero(self._free & (breach < -_NOISE))
            if not helpful.size:
                return False
            ratios = (cost[helpful] + 1e-9) / -breach[helpful]
            order = np.argsort(ratios, kind="stable")
            # One pass serves many flips, while each stays nearly as good as it looked.
            good_enough = ratios[order[min(len(order) - 1, len(order) // 20 + 2)]]
            self._flip(helpful[order[0]])
            for parcel in helpful[order[1 : len(order) // 20 + 2]]:
                cost, breach, _ = self._effects(parcel)
                if breach < -_NOISE and (cost + 1e-9) / -breach <= good_enough:
                    self._flip(parcel)
        return True

    def descend(self, doubts: FloatArray | None = None) -> None:
        """Take every flip that gains, and drop every parcel that adds nothing.

        The greatest gains come first, or else the parcels with the greatest `doubts`.
        """

        def worthwhile(held: BoolArray, *effects: FloatArray) -> BoolArray:
            cost, breach, soft = effects
            idle = held & (cost <= 0) & (soft <= 0)
            free_gain = (cost <= 0) & (soft < -_NOISE)
            return (breach <= 0) & ((cost < -_NOISE) | idle | free_gain)

        for _ in range(50):
            effects = self._all_effects()
            parcels = np.flatnonzero(self._free & worthwhile(self.selected, *effects))
            if not parcels.size:
                return
            keys = effects[0] if doubts is None else np.where(self.selected, -doubts, doubts)
            for parcel in parcels[np.argsort(keys[parcels], kind="stable")]:
                if worthwhile(self.selected[parcel], *self._effects(parcel)):
                    self._flip(parcel)

    def exchange(self, candidates: IntArray) -> bool:
        """Swap selected for unselected `candidates`, likeliest first. Says if any swap gained."""
        candidates = candidates[self._free[candidates]]
        side = int(np.sqrt(_MOST_EXCHANGE_CELLS / min(len(self._deficits) + 1, 400)))
        held = self.selected[candidates]
        leaving, joining = candidates[held][: min(side, 250)], candidates[~held][: min(side, 250)]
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
            if cost[row].min() >= -1e-9:
                break
            if self.selected[pair[1]]:
                continue
            change = np.sum([self._flip(parcel) for parcel in pair], axis=0)
            if change[0] < -1e-9 and change[1] <= _NOISE:
                gained = True
            else:
                for parcel in pair:
                    self._flip(parcel)
        return gained
