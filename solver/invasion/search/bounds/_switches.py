"""Bounds and branching where each treatment is made or not, whatever the parcel's others."""

from __future__ import annotations

import numpy as np

from ...._arrays import BoolArray, FloatArray
from ...._limits import TIE
from ...problem._dynamics import without_repeats
from ...problem._invasion import InvasionProblem
from ._bound import ROUNDING, PathBound, Relaxed, Windows, period_prices
from ._branch import HALF_LIFE, STEPS, BranchAndBound
from ._chords import Chords

_MADE = 1
_NOT_MADE = 2


class Switches(Windows):
    """Each treatment, by period and parcel, has a window of its own: from made to not made."""

    @classmethod
    def widest(cls, problem: InvasionProblem) -> Switches:
        ends = np.minimum(np.arange(problem.periods) + problem._lasting, problem.periods)
        useful = problem._treatable & (ends[:, None] > problem._head_start)
        earliest = np.where(useful, _MADE, _NOT_MADE).astype(np.int8).reshape(1, -1)
        return cls(earliest, np.full_like(earliest, _NOT_MADE))

    def states(self, periods: int) -> tuple[BoolArray, BoolArray]:
        shape = len(self.latest), periods, self.latest.shape[1] // periods
        made = self.latest == _MADE
        undecided = self.earliest < self.latest
        return made.reshape(shape).swapaxes(0, 1), undecided.reshape(shape).swapaxes(0, 1)


class ChordBound(PathBound):
    def renew_worst_case(self) -> None:
        self._chords = Chords(self._spread, self.shares, self._treated, self._undecided)

    def _cut(self) -> tuple[FloatArray, FloatArray]:
        chords = self._chords
        layers = self._layers
        return chords.hinge(self.shares, layers) if layers else chords.tangent(self.shares)

    def _project(self, wanted: FloatArray) -> None:
        self._keep_limits(wanted)

    def relaxed(self) -> Relaxed:
        """`regret` is the rise if a treatment is made, and if it is not."""
        prices, worth = period_prices(self._problem, self.savings, self._treated)
        profit = self.savings - prices
        best = np.where(self._undecided, np.maximum(profit, 0), -prices * self._treated)
        bound = self._harm - worth.sum(axis=0) - best.sum(axis=(0, 2))
        size = self._harm + self.savings.sum(axis=(0, 2)) + worth.sum(axis=0)
        regret = np.array([np.maximum(-profit, 0), np.maximum(profit, 0)])
        return Relaxed(bound - ROUNDING * size, regret.swapaxes(1, 2).reshape(2, len(bound), -1))


class SwitchTree(BranchAndBound):
    _kind = Switches

    def _split(self, bounds: FloatArray, shares: FloatArray, windows: Windows) -> None:
        paths = ChordBound(self._spread, shares, windows, self._layers)
        for _ in range(STEPS):
            paths.step(HALF_LIFE)
        relaxed = paths.relaxed()
        bounds = np.maximum(bounds, relaxed.bound)
        live = ~self._close(bounds)
        earliest = windows.earliest[live]
        latest = windows.latest[live]
        bounds = bounds[live]
        shares = paths.shares[:, live]
        savings = paths.savings[:, live]
        raised = np.maximum(relaxed.bound[live, None] + relaxed.regret[:, live], bounds[:, None])
        undecided = earliest < latest
        closed = self._close(np.where(undecided, raised, -np.inf))
        earliest[closed[0]] = _NOT_MADE
        latest[closed[1]] = _MADE
        undecided = Switches(earliest, latest).states(self._problem.periods)[1]
        split = self._scores(savings, shares, undecided).argmax(axis=1)
        rows = np.flatnonzero(undecided.any(axis=(0, 2)))
        later = earliest[rows]
        sooner = latest[rows]
        later[np.arange(len(rows)), split[rows]] = _NOT_MADE
        sooner[np.arange(len(rows)), split[rows]] = _MADE
        parents = np.concatenate([np.arange(len(bounds)), rows])
        children = Switches(np.vstack([earliest, later]), np.vstack([latest, latest[rows]]))
        children.latest[rows] = sooner
        allowed = self._propagate(children)
        settled = (children.earliest == children.latest).all(axis=1)
        self._offer(children.latest[allowed & settled] == _MADE)
        kept = allowed & ~settled
        children = Switches(children.earliest[kept], children.latest[kept])
        self._push(bounds[parents[kept]], shares[:, parents[kept]], children)

    def _offer(self, flags: BoolArray) -> None:
        """Only those that the fixed worst case, which is never worse, leaves a chance."""
        problem = self._problem
        spread = self._spread
        search = self._search
        plans = flags.reshape(len(flags), problem.periods, problem.parcels)
        values = spread.harm_of(spread.surviving_of(plans.swapaxes(0, 1)))
        for index in np.argsort(values):
            if values[index] < search.objective * (1 + TIE):
                search.offer(without_repeats(problem, plans[index]))

    def _propagate(self, windows: Windows) -> BoolArray:
        problem = self._problem
        shape = len(windows.latest), problem.periods, problem.parcels
        earliest = windows.earliest.reshape(shape)
        latest = windows.latest.reshape(shape)
        made = latest == _MADE
        undecided = earliest < latest
        count = made.sum(axis=2, keepdims=True)
        spent = (made @ problem.costs)[..., None]
        allowed = (count <= problem._places) & (spent <= problem._spending_limit)
        unfit = (count >= problem._places) | (spent + problem.costs > problem._spending_limit)
        earliest[undecided & unfit] = _NOT_MADE
        # A treatment never does harm, so where all that are left fit together, all are made.
        possible = earliest == _MADE
        fitting = possible.sum(axis=2) <= problem._places
        fitting &= possible @ problem.costs <= problem._spending_limit
        latest[possible & fitting[..., None]] = _MADE
        return allowed.all(axis=(1, 2))
