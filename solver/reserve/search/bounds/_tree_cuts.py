"""What the boundary of a reserve must cost: a linear relaxation with cuts along trees of paths.

The usual relaxation takes a little of every parcel, and so pays for no boundary. But if a parcel i
is left out, every selected parcel j lies behind a step up on any path from i. With s_j its share
of a target, and d(i, j) the sum of the steps up on one such path, each plan has

    Σ_j s_j · min(d(i, j), x_j, 1 − x_i) ≥ 1 − x_i

Any one of the three terms may stand for each minimum. That makes the cut linear.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ...._arrays import FloatArray, IntArray
from ...._milp import LinearProgram
from ...._search import Search
from .._program import Program

_ROOTS_TRIED = 120
_CUTS_IN_A_ROUND = 25
# A cut is dropped once it has had no multiplier for so many rounds.
_IDLE_ROUNDS = 3
# Cuts are sought at a running mean of the plans, or they would zigzag.
_MEMORY = 0.7
# Every step has some length, which makes for paths of few steps.
_CREEP = 1e-5
_LEAST_BREACH = 1e-6
# A share is rounded up by this much, and a cut whose floor is under it is not worth having.
_ROUNDING = 1e-9
_BY_PATH, _BY_ITSELF, _BY_ROOT = range(3)


def _shares_of_targets(program: Program) -> sparse.csr_matrix:
    """For each row that the locked-in parcels do not meet: each free parcel's share of the rest."""
    gains = program.rows.maximum(0)
    lacking = program.floors - gains @ (1.0 * program.lower)
    is_unmet = lacking > _ROUNDING * np.abs(program.floors)
    is_free = 1.0 * (program.upper & ~program.lower)
    scale = sparse.diags((1 + _ROUNDING) / lacking[is_unmet])
    return sparse.csr_matrix((scale @ gains[is_unmet] @ sparse.diags(is_free)).minimum(1))


class _Steps:
    """The steps between parcels that share a penalty, in both directions.

    `heights` has a row for each step. Times the model's columns, it gives 1 for a step from a
    parcel that is left out to one that is selected, and otherwise at least 0.
    """

    def __init__(self, program: Program) -> None:
        count = len(program.costs)
        pairs = program.penalties.matrix
        width = count + pairs.shape[0]
        is_plain = (np.diff(pairs.indptr) == 2) & (pairs @ np.ones(count) == 0)
        plain = np.flatnonzero(is_plain & (program.penalties.offsets == 0))
        upper = pairs[plain].maximum(0).tocsr()
        lower = (-pairs[plain]).maximum(0).tocsr()
        # A penalty's column is at least x_upper − x_lower, and at least 0.
        hinges = sparse.identity(width, format="csr")[count + plain]
        differences = sparse.hstack([pairs[plain], sparse.csr_matrix((len(plain), width - count))])
        each = np.arange(count)
        starts = np.r_[lower @ each, upper @ each].astype(np.int64)
        ends = np.r_[upper @ each, lower @ each].astype(np.int64)
        # A boundary and a link may join the same two parcels. One of them will do.
        self._keys, kept = np.unique(starts * count + ends, return_index=True)
        self._count = count
        self.heights = sparse.vstack([hinges, hinges - differences], format="csr")[kept]

    def graph(self, point: FloatArray) -> sparse.csr_matrix:
        """Each step's height at a point of the relaxation, by its start and its end."""
        lengths = np.maximum(self.heights @ point, 0) + _CREEP
        return sparse.csr_matrix((lengths, np.divmod(self._keys, self._count)), (self._count,) * 2)

    def between(self, starts: IntArray, ends: IntArray) -> IntArray:
        """The rows of these steps."""
        return self._keys.searchsorted(starts.astype(np.int64) * self._count + ends)


def _sums_behind(shares: FloatArray, parents: IntArray) -> FloatArray:
    """For each parcel of a tree, the sum of its share and of all those beyond it."""
    count = len(shares)
    sums = np.r_[shares, 0.0]
    # Each pass doubles how many generations a parcel has summed. The last entry takes the rest.
    ancestors = np.r_[np.where(parents < 0, count, parents), count]
    while (ancestors < count).any():
        sums += np.bincount(ancestors, sums, count + 1)
        ancestors = ancestors[ancestors]
    return sums[:count]


class TreeCuts:
    """A cutting-plane loop over the linear relaxation of a program with hard rows and one zone."""

    def __init__(self, program: Program, search: Search) -> None:
        self._search = search
        self._count = len(program.costs)
        self._targets = _shares_of_targets(program)
        self._steps = _Steps(program)
        milp = program.as_milp()
        self._relaxed = LinearProgram(replace(milp, upper=np.minimum(milp.upper, 1)))
        self._own_rows = len(milp.floors)
        self._idle = np.zeros(0, dtype=int)
        self._mean: FloatArray | None = None
        self.is_exhausted = not self._targets.shape[0]

    def _cut(
        self, target: int, root: int, terms: IntArray, parents: IntArray
    ) -> tuple[FloatArray, float]:
        """The row and the floor of a cut. `terms` say which stands for each parcel's minimum.

        `parents` are the parcels before each on the paths from the root, or negative for none.
        """
        shares = self._targets[target].toarray().ravel()
        floor = max(1 - float(shares[terms == _BY_ROOT].sum()), 0.0)
        # Each term is 0 or 1 in a plan, so none need weigh more than the floor.
        behind = _sums_behind(shares * (terms == _BY_PATH), parents)
        ends = np.flatnonzero((parents >= 0) & (behind > 0))
        steps = self._steps.heights[self._steps.between(parents[ends], ends)]
        row = steps.T @ np.minimum(behind[ends], floor)
        row[: self._count] += np.minimum(shares, floor) * (terms == _BY_ITSELF)
        row[root] += floor
        return row, floor

    def _likeliest_cuts(self, point: FloatArray) -> list[tuple[FloatArray, float]]:
        """The cuts that a point breaks most, among those of some random roots."""
        taken = point[: self._count]
        candidates = np.flatnonzero(taken < 1 - _LEAST_BREACH)
        roots = self._search.rng.permutation(candidates)[:_ROOTS_TRIED]
        if not len(roots):
            return []
        # A parcel that no path reaches is infinitely far, so another term stands for it.
        climbs, parents = dijkstra(
            self._steps.graph(point), indices=roots, return_predecessors=True
        )
        left_out = 1 - taken[roots, None]
        least = np.minimum(np.minimum(climbs, taken), left_out)
        slack = (self._targets @ least.T).T - left_out
        cuts = []
        for tried in np.argsort(slack.min(axis=1), kind="stable")[:_CUTS_IN_A_ROUND]:
            choices = np.broadcast_arrays(climbs[tried], taken, left_out[tried])
            terms = np.argmin(choices, axis=0)
            cuts.append(self._cut(int(slack[tried].argmin()), roots[tried], terms, parents[tried]))
        return cuts

    def _drop_idle_cuts(self) -> None:
        is_used = self._relaxed.duals()[self._own_rows :] > _ROUNDING
        self._idle = np.where(is_used, 0, self._idle + 1)
        is_stale = self._idle > _IDLE_ROUNDS
        self._relaxed.drop_rows(np.r_[np.zeros(self._own_rows, dtype=bool), is_stale])
        self._idle = self._idle[~is_stale]

    def _separate(self, point: FloatArray) -> None:
        """Add cuts that the point breaks. With none, the loop `is_exhausted`."""
        past = point if self._mean is None else self._mean
        self._mean = _MEMORY * past + (1 - _MEMORY) * point
        for place in (self._mean, point):
            self._search.checkpoint()
            found = self._likeliest_cuts(place)
            if broken := [cut for cut in found if cut[0] @ point < cut[1] - _LEAST_BREACH]:
                rows, floors = zip(*broken)
                self._relaxed.add_rows(sparse.csr_matrix(np.array(rows)), np.array(floors))
                self._idle = np.r_[self._idle, np.zeros(len(broken), dtype=int)]
                return
        self.is_exhausted = True

    def step(self) -> float | None:
        """Solve and separate. Returns a bound, or None if there is no more to gain."""
        if self.is_exhausted:
            return None
        _, point = self._relaxed.solve()
        if point is None:
            return None
        bound, _ = self._relaxed.certified()
        self._drop_idle_cuts()
        self._separate(point)
        return bound
