"""Best-first branch and bound over treatment periods, many subproblems at a time."""

from __future__ import annotations

import numpy as np

from ...._arrays import BoolArray, FloatArray
from ...._limits import GAP_TOLERANCE
from ...._search import Search, Source
from ...problem._dynamics import as_schedule
from .._fixed_worst_case import LinearSpread
from ._relaxation import PathBound, Relaxed, RootBound, Windows

# The open subproblems wait in a pool of this size.
_POOL_BYTES = 600_000_000
_LEAST_BATCHES_IN_POOL = 8
# A batch of this many parcels × periods keeps numpy busy, and stays in the processor's cache.
_BATCH_CELLS = 8_000
# Finding the best subproblems takes a pass over the pool, so it gives up one in so many at once.
_POOL_DIVISOR = 50
# A subproblem starts from its parent's shares, so a few quickly shrinking steps do.
_STEPS = 5
_HALF_LIFE = 4
# A whole share may still be wrong, so it counts as this far from whole.
_LEAST_DOUBT = 0.02
# Even where nothing is at stake, an undecided period must outrank a decided one.
_LEAST_SCORE = 1e-200
# The search gives up once twice the work has moved neither the gap nor the bound by this share.
_FIRST_LOOK = 100
_USEFUL_MOVE = 0.04


def branching_scores(savings: FloatArray, shares: FloatArray, undecided: BoolArray) -> FloatArray:
    """A row for each subproblem, with the merit of a split on each period and parcel.

    A split is good where much is at stake and the share is undecided. Early periods settle more.
    """
    periods, subproblems, parcels = shares.shape
    score = savings * (shares + _LEAST_DOUBT) * (1 + _LEAST_DOUBT - shares)
    score = np.where(undecided, score + _LEAST_SCORE, 0.0)
    score *= (0.5 ** np.arange(periods))[:, None, None]
    return score.swapaxes(0, 1).reshape(subproblems, periods * parcels)


def quick_bound(paths: PathBound) -> Relaxed:
    """The bounds of subproblems, after a few steps from their parents' shares."""
    for _ in range(_STEPS):
        paths.step(_HALF_LIFE)
    return paths.relaxed()


class PeriodTree:
    """Branch and bound that splits a parcel's window of periods in two."""

    _windows_type = Windows

    def __init__(self, spread: LinearSpread, search: Search, root: RootBound) -> None:
        problem = spread.problem
        self._spread = spread
        self._search = search
        self._layers = root.layers
        self._problem = problem
        cells = problem.periods * problem.parcels
        widest = self._windows_type.widest(problem)
        items = widest.earliest.shape[1]
        self._batch = max(2, _BATCH_CELLS // cells)
        bytes_each = 2 * cells + 2 * items + 16  # shares, windows, and the bound twice
        room = max(_POOL_BYTES // bytes_each, _LEAST_BATCHES_IN_POOL * self._batch)
        # Pages are claimed only as they are written.
        self._shares = np.empty((room, problem.periods, problem.parcels), dtype=np.float16)
        self._windows = np.empty((room, 2, items), dtype=np.int8)
        self._bounds = np.empty(room)
        self._open = 0
        self._least_closed = np.inf
        self._push(np.zeros(1), root.shares, widest)

    def _push(self, bounds: FloatArray, shares: FloatArray, windows: Windows) -> None:
        """Add subproblems to the pool."""
        slots = slice(self._open, self._open + len(bounds))
        self._bounds[slots] = bounds
        self._shares[slots] = shares.swapaxes(0, 1)
        self._windows[slots, 0] = windows.earliest
        self._windows[slots, 1] = windows.latest
        self._open += len(bounds)

    def _pop(self, count: int) -> tuple[FloatArray, FloatArray, Windows]:
        """Take the subproblems with the lowest bounds from the pool, and fill their slots."""
        count = min(count, self._open)
        slots = np.argpartition(self._bounds[: self._open], count - 1)[:count]
        bounds = self._bounds[slots]
        shares = self._shares[slots]
        windows = self._windows[slots]
        self._open -= count
        holes = slots[slots < self._open]
        tail = np.setdiff1d(np.arange(self._open, self._open + count), slots, assume_unique=True)
        for store in (self._bounds, self._shares, self._windows):
            store[holes] = store[tail]
        return bounds, shares.swapaxes(0, 1), self._windows_type(windows[:, 0], windows[:, 1])

    def step(self) -> bool:
        """Split the most promising subproblems. Says whether there is more that can be done."""
        count = max(self._batch, self._open // _POOL_DIVISOR)
        if self._open + 2 * count > len(self._bounds):
            return False
        bounds, shares, windows = self._pop(count)
        for first in range(0, len(bounds), self._batch):
            self._search.checkpoint()
            part = slice(first, first + self._batch)
            self._split(bounds[part], shares[:, part].astype(float, order="C"), windows.of(part))
        least_open = self._bounds[: self._open].min(initial=np.inf)
        # Every schedule is in an open or a closed subproblem, or has been offered.
        bound = min(least_open, self._least_closed, self._search.objective)
        self._search.raise_bound(bound, Source.PERIODS)
        return self._open > 0

    def run(self) -> None:
        """Branch until the tree is closed, the pool is full, or the search stalls."""
        search = self._search
        steps = 0
        look_at = _FIRST_LOOK
        gap_before = 1.0
        bound_before = 0.0
        while self.step():
            search.checkpoint()
            steps += 1
            if steps == look_at:
                gap_stands = search.gap > (1 - _USEFUL_MOVE) * gap_before
                if gap_stands and search.bound < (1 + _USEFUL_MOVE) * bound_before:
                    return
                look_at = 2 * steps
                gap_before = search.gap
                bound_before = search.bound

    def _close(self, bounds: FloatArray) -> BoolArray:
        """Which bounds rule out any plan that is better by more than the wanted gap."""
        search = self._search
        closed = bounds >= search.objective * (1 - search.limits.gap - GAP_TOLERANCE / 2)
        self._least_closed = min(self._least_closed, bounds[closed].min(initial=np.inf))
        return closed

    def _split(self, bounds: FloatArray, shares: FloatArray, windows: Windows) -> None:
        """Bound a batch of subproblems, narrow their windows, and push the halves of each."""
        periods = self._problem.periods
        paths = PathBound(self._spread, shares, windows, self._layers)
        relaxed = quick_bound(paths)
        bounds = np.maximum(bounds, relaxed.bound)
        bounds_by_choice = np.maximum(relaxed.bound[:, None] + relaxed.regret, bounds[:, None])
        possible = ~self._close(bounds_by_choice)
        live = possible.any(axis=0).all(axis=1)
        possible = possible[:, live]
        bounds = bounds[live]
        shares = paths.shares[:, live]
        earliest = (possible.argmax(axis=0) + 1).astype(np.int8)
        latest = (periods + 1 - possible[::-1].argmax(axis=0)).astype(np.int8)
        narrowed = Windows(earliest, latest)

        _, undecided = narrowed.states(periods)
        settled = ~undecided.any(axis=(0, 2))
        for when in earliest[settled]:
            self._search.offer(as_schedule(self._problem, when.astype(int)))
        rows = np.flatnonzero(~settled)
        scores = branching_scores(paths.savings[:, live], shares, undecided)
        period, parcel = np.divmod(scores.argmax(axis=1)[rows], self._problem.parcels)
        parents = np.tile(rows, 2)
        children = narrowed.of(parents)
        sooner = np.arange(len(rows))
        later = sooner + len(rows)
        children.latest[sooner, parcel] = period + 1
        children.earliest[later, parcel] = period + 2
        allowed = self._propagate(children)
        parents = parents[allowed]
        self._push(bounds[parents], shares[:, parents], children.of(allowed))

    def _propagate(self, windows: Windows) -> BoolArray:
        """Narrow the windows by each period's limits. Says which subproblems remain possible."""
        problem = self._problem
        earliest = windows.earliest
        latest = windows.latest
        allowed = np.ones(len(earliest), dtype=bool)
        for period in range(1, problem.periods + 1):
            places = min(problem._places * period, problem._treatable.sum())
            treated = latest <= period
            could_be = earliest <= period
            undecided = could_be & ~treated
            count = treated.sum(axis=1)
            most = could_be.sum(axis=1)
            allowed &= count <= places
            is_full = count == places
            earliest[is_full[:, None] & undecided] = period + 1
            if problem._fills_capacity:
                allowed &= most >= places
                needs_all = (most == places) & (count < places)
                latest[needs_all[:, None] & undecided] = period
            else:
                now = (earliest == period) & (latest == period)
                allowed &= now.sum(axis=1) <= problem._places
                allowed &= now @ problem.costs <= problem._spending_limit
                allowed &= treated @ problem.costs <= problem._spending_limit * period
        return allowed & (earliest <= latest).all(axis=1)
