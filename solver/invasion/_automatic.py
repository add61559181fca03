"""The automatic method: a greedy schedule, tabu search, path bounds, then branching."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from .._arrays import FloatArray, IntArray
from .._search import Search
from .._uncertainty import Uncertainty
from ._anneal import anneal
from ._bound import PathBound, Windows
from ._branch import BranchAndBound
from ._evaluate import simulate
from ._improve import SMALL, TINY, TabuSearch, as_schedule, as_when, greedy
from ._linear import LinearSpread
from ._problem import InvasionProblem

_CHAINS_POLISHED = 16
_MOST_CELLS_TO_BRANCH = 20_000


class AutomaticMethod:
    """Effort is counted in steps and never in seconds, so that one seed gives one plan."""

    def __init__(self, problem: InvasionProblem, search: Search) -> None:
        self._problem, self._search = problem, search
        self._spread: LinearSpread
        self._guide: LinearSpread
        self._shares: FloatArray
        self._layers: int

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

    def _anneal(self) -> None:
        """Anneal and descend, until several rounds in a row have found nothing."""
        problem, search = self._problem, self._search
        # A fixed worst case favours the schedules that dodge it. None can dodge every rate
        # going wrong, so that guide takes turns with the usual one.
        inflated = replace(problem, uncertainty=Uncertainty(1.0, problem._beta))
        guides = [LinearSpread(inflated, simulate(inflated, 0))] * 2 if problem._gamma else []
        idle, patience = 0, 2 + problem.parcels // 10
        for guide in itertools.cycle([*guides, self._guide]):
            before = search.objective
            for when in anneal(guide, self._best(), search)[:_CHAINS_POLISHED]:
                self._descend(when, 10)
            idle = 0 if search.objective < before * (1 - 1e-5) else idle + 1
            if idle >= patience:
                break

    def _restart(self) -> None:
        """Shake and descend, until several tries in a row have found nothing."""
        idle, patience = 0, 20 if self._problem.parcels <= SMALL else 6
        for _ in range(7 * patience):
            before = self._search.objective
            self._descend(TabuSearch(self._guide, self._search).shaken(self._best()), 25)
            idle = 0 if self._search.objective < before * (1 - 1e-5) else idle + 1
            if idle >= patience:
                break

    def _converged(self, layers: int) -> tuple[float, FloatArray]:
        problem, search = self._problem, self._search
        treated = self._best() <= np.arange(1, problem.periods + 1)[:, None, None]
        paths = PathBound(self._spread, 1.0 * treated, Windows.widest(problem), layers)
        bounds = [-np.inf]
        for step in range(600):
            paths.step(0.5 / (1 + step / 10))
            bounds.append(max(bounds[-1], paths.relaxed().bound[0]))
            search.raise_bound(bounds[-1])
            search.checkpoint()
            if step % 10 == 9:
                paths.renew_worst_case()
            if step > 40 and bounds[-1] - bounds[-20] < 0.003 * search.gap * search.objective:
                break
        return bounds[-1], paths.shares

    def _bound(self) -> None:
        # 0 layers stands for the tangent, which is the better bound for weak treatments.
        kinds = (0, 12) if self._problem.efficacy < 1 else (12,)
        results = {layers: self._converged(layers) for layers in kinds}
        self._layers = max(results, key=lambda layers: results[layers][0])
        self._shares = results[self._layers][1]

    def _branch(self) -> None:
        search = self._search
        tree = BranchAndBound(self._spread, search, self._shares, self._layers)
        steps, look_at, gap_before, bound_before = 0, 100, 1.0, 0.0
        while tree.step():
            search.checkpoint()
            steps += 1
            if steps == look_at:
                # Give up once twice the work has moved neither the gap nor the bound by 4%.
                if search.gap > 0.96 * gap_before and search.bound < 1.04 * bound_before:
                    return
                look_at, gap_before, bound_before = 2 * steps, search.gap, search.bound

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
        self._bound()
        search.stage = "Improving the schedule"
        self._descend(self._best(), 25)
        (self._anneal if problem.parcels <= TINY else self._restart)()
        if problem.periods * problem.parcels <= _MOST_CELLS_TO_BRANCH:
            search.stage = "Branching"
            self._branch()
