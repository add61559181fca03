"""The automatic method: a greedy schedule, tabu search, path bounds, then branching."""

from __future__ import annotations

import numpy as np

from .._arrays import FloatArray, IntArray
from .._search import Search
from ._bound import LayeredBound, Windows, product_bound
from ._branch import BranchAndBound
from ._evaluate import simulate
from ._improve import SMALL, TabuSearch, as_schedule, as_when, greedy
from ._linear import LinearSpread
from ._problem import InvasionProblem

_MOST_CELLS_TO_BRANCH = 20_000


class AutomaticMethod:
    """Effort is counted in steps and never in seconds, so that one seed gives one plan."""

    def __init__(self, problem: InvasionProblem, search: Search) -> None:
        self._problem, self._search = problem, search
        self._spread: LinearSpread
        self._guide: LinearSpread
        self._weights = np.ones((problem.periods, 1, problem.parcels))
        self._tangent = False

    def _best(self) -> IntArray:
        assert self._search.plan is not None
        return as_when(self._problem, self._search.plan)

    def _offer(self, when: IntArray) -> None:
        self._search.offer(as_schedule(self._problem, when))
        self._search.checkpoint()

    def _linearise(self) -> None:
        """Hold fixed the worst case that the best schedule meets."""
        assert self._search.plan is not None
        history = simulate(self._problem, self._search.plan, worst_case=True)
        self._spread = self._guide = LinearSpread(self._problem, history)
        if self._problem.parcels <= SMALL:
            self._guide = LinearSpread(self._problem, history, generous=True)

    def _descend(self, when: IntArray, patience: int) -> None:
        self._offer(TabuSearch(self._guide, self._search).run(when, patience))

    def _restart(self, patience: int, most: int) -> None:
        """Shake and descend until `patience` tries in a row have found nothing."""
        idle = 0
        for _ in range(most):
            before = self._search.objective
            self._descend(TabuSearch(self._guide, self._search).shaken(self._best()), 25)
            idle = 0 if self._search.objective < before * (1 - 1e-5) else idle + 1
            if idle >= patience:
                break

    def _levelled(self, tangent: bool) -> tuple[float, FloatArray]:
        weights, best = np.ones_like(self._weights), -np.inf
        for _ in range(25):
            windows = Windows.widest(self._problem)
            relaxed, weights, _ = product_bound(self._spread, weights, windows, tangent=tangent)
            best = max(best, relaxed.bound[0])
            self._search.raise_bound(best)
            self._search.checkpoint()
        return best, weights

    def _first_bound(self) -> None:
        bound, self._weights = self._levelled(tangent=False)
        if self._problem.efficacy < 1:
            other, weights = self._levelled(tangent=True)
            if other > bound:
                self._weights, self._tangent = weights, True

    def _tighten(self) -> None:
        layered = LayeredBound(self._spread, self._best(), layers=8)
        bounds: list[float] = []
        while len(bounds) < 400:
            bounds.append(max([layered.step(), *bounds[-1:]]))
            self._search.raise_bound(bounds[-1])
            self._search.checkpoint()
            if len(bounds) > 40 and bounds[-1] - bounds[-20] < 2e-4 * self._search.objective:
                break

    def _branch(self) -> None:
        search = self._search
        tree = BranchAndBound(self._spread, search, self._weights, self._tangent)
        steps, look_at, gap_before = 0, 200, search.gap
        while tree.step():
            search.checkpoint()
            steps += 1
            if steps == look_at:
                if search.gap > 0.98 * gap_before:
                    return
                look_at, gap_before = 2 * steps, search.gap

    def run(self) -> None:
        problem, search = self._problem, self._search
        small = problem.parcels <= SMALL
        search.stage = "Finding a first schedule"
        self._linearise()
        self._offer(greedy(self._guide, np.full(problem.parcels, problem.periods + 1)))
        if problem._is_robust:
            self._linearise()
        self._descend(self._best(), 25 if small else 2)
        search.stage = "Bounding"
        self._first_bound()
        if not self._tangent:
            self._tighten()
        search.stage = "Improving the schedule"
        self._descend(self._best(), 25)
        self._restart(patience=min(2 * problem.parcels, 80) if small else 6, most=300 if small else 40)
        if problem.periods * problem.parcels <= _MOST_CELLS_TO_BRANCH:
            search.stage = "Branching"
            self._branch()
