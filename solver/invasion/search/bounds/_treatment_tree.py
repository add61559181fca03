"""Bounds and branching where each treatment is made or not, whatever the parcel's others."""

from __future__ import annotations

import numpy as np

from ...._arrays import ROUNDING, BoolArray, FloatArray
from ...._limits import TIE
from ...problem._dynamics import without_repeats
from ...problem._invasion import InvasionProblem
from ._chords import Chords
from ._paths import TANGENT, Cut
from ._period_tree import PeriodTree, branching_scores, quick_bound
from ._relaxation import PathBound, Relaxed, Windows, period_prices

_MADE = 1
_NOT_MADE = 2


class TreatmentWindows(Windows):
    """Each treatment, by period and parcel, has a window of its own: from made to not made."""

    @classmethod
    def widest(cls, problem: InvasionProblem) -> TreatmentWindows:
        """The whole problem: every treatment that is allowed and adds a period is undecided."""
        ends = np.minimum(np.arange(problem.periods) + problem._lasting, problem.periods)
        useful = problem._treatable & (ends[:, None] > problem._head_start)
        earliest = np.where(useful, _MADE, _NOT_MADE).astype(np.int8).reshape(1, -1)
        return cls(earliest, np.full_like(earliest, _NOT_MADE))

    def states(self, periods: int) -> tuple[BoolArray, BoolArray]:
        """By period: which treatments are surely made, and which are undecided."""
        shape = (len(self.latest), periods, self.latest.shape[1] // periods)
        made = self.latest == _MADE
        undecided = self.earliest < self.latest
        return made.reshape(shape).swapaxes(0, 1), undecided.reshape(shape).swapaxes(0, 1)


class ChordBound(PathBound):
    """The bound over paths, with cuts from `Chords` and a share for each single treatment."""

    def renew_worst_case(self) -> None:
        self._chords = Chords(self._spread, self.shares, self._treated, self._undecided)

    def _cut(self) -> Cut:
        if self.layers == TANGENT:
            return self._chords.tangent(self.shares)
        return self._chords.hinge(self.shares, self.layers)

    def _project(self, wanted: FloatArray) -> None:
        self._keep_limits(wanted)

    def relaxed(self) -> Relaxed:
        """The bounds. The two rows of `regret` are the rise if a treatment is made, and if not."""
        prices = period_prices(self._problem, self.savings, self._treated)
        worth = prices.worth.sum(axis=0)
        profit = self.savings - prices.each
        paid_already = np.where(self._treated, prices.each, 0.0)
        best = np.where(self._undecided, np.maximum(profit, 0), -paid_already)
        bound = self._harm - worth - best.sum(axis=(0, 2))
        size = self._harm + self.savings.sum(axis=(0, 2)) + worth
        regret = np.array([np.maximum(-profit, 0), np.maximum(profit, 0)])
        return Relaxed(bound - ROUNDING * size, regret.swapaxes(1, 2).reshape(2, len(bound), -1))


class TreatmentTree(PeriodTree):
    """Branch and bound that splits on whether one treatment is made."""

    _windows_type = TreatmentWindows

    def _split(self, bounds: FloatArray, shares: FloatArray, windows: Windows) -> None:
        paths = ChordBound(self._spread, shares, windows, self._layers)
        relaxed = quick_bound(paths)
        bounds = np.maximum(bounds, relaxed.bound)
        live = ~self._close(bounds)
        windows = windows.of(live)
        bounds = bounds[live]
        shares = paths.shares[:, live]
        raised = np.maximum(relaxed.bound[live, None] + relaxed.regret[:, live], bounds[:, None])
        is_open = windows.earliest < windows.latest
        closed_if_made, closed_if_not = self._close(np.where(is_open, raised, -np.inf))
        windows.earliest[closed_if_made] = _NOT_MADE
        windows.latest[closed_if_not] = _MADE

        _, undecided = windows.states(self._problem.periods)
        rows = np.flatnonzero(undecided.any(axis=(0, 2)))
        scores = branching_scores(paths.savings[:, live], shares, undecided)
        treatment = scores.argmax(axis=1)[rows]
        # Each subproblem goes on with its treatment made, and a copy of it without.
        parents = np.concatenate([np.arange(len(bounds)), rows])
        children = windows.of(parents)
        copies = len(bounds) + np.arange(len(rows))
        children.latest[rows, treatment] = _MADE
        children.earliest[copies, treatment] = _NOT_MADE
        allowed = self._propagate(children)
        settled = (children.earliest == children.latest).all(axis=1)
        self._offer(children.latest[allowed & settled] == _MADE)
        kept = allowed & ~settled
        self._push(bounds[parents[kept]], shares[:, parents[kept]], children.of(kept))

    def _offer(self, flags: BoolArray) -> None:
        """Offer the schedules that could be the best, judged by the milder, fixed worst case."""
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
        shape = (len(windows.latest), problem.periods, problem.parcels)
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
