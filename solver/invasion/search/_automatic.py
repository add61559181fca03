"""The automatic method: a greedy schedule, tabu search, path bounds, then branching."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from ..._arrays import FloatArray, IntArray
from ..._search import Search
from ..._uncertainty import Uncertainty
from ..problem._dynamics import as_schedule, as_when
from ..problem._evaluate import simulate
from ..problem._invasion import InvasionProblem
from ._linear import LinearSpread
from .bounds._bound import LAYERS, MOST_BOUND_STEPS, PathBound, Windows, converge
from .bounds._branch import BranchAndBound
from .moves._anneal import anneal
from .moves._improve import MANY_RATES, SMALL, VERY_SMALL, TabuSearch, greedy

# Idle moves after which a tabu search ends. On a large landscape the first one is brief, since
# the bound often proves the greedy schedule good enough.
_PATIENCE = 25
_FIRST_PATIENCE_IF_LARGE = 2
# The best few chains of an annealing get a short tabu search.
_CHAINS_POLISHED = 16
_POLISH_PATIENCE = 10
# Annealing ends after two idle rounds, and one more for each so many parcels.
_PARCELS_PER_IDLE_ROUND = 10
# Restarts end after so many idle ones, or after seven times as many in all.
_IDLE_RESTARTS_IF_SMALL = 20
_IDLE_RESTARTS = 6
_MOST_RESTARTS_PER_IDLE = 7
# A round is idle unless it gains this share.
_USEFUL_GAIN = 1e-5

_QUICK_STEPS = 10
# With more parcels × periods, branching does not move the bound.
_MOST_CELLS_TO_BRANCH = 20_000


class AutomaticMethod:
    """Effort is counted in steps and never in seconds, so that one seed gives one plan."""

    def __init__(self, problem: InvasionProblem, search: Search) -> None:
        self._problem = problem
        self._search = search
        self._spread: LinearSpread
        self._guide: LinearSpread
        self._shares: FloatArray
        self._layers: int

    def _best(self) -> IntArray:
        return as_when(self._problem, self._search.incumbent)

    def _offer(self, when: IntArray) -> None:
        self._search.offer(as_schedule(self._problem, when))
        self._search.checkpoint()

    def _linearise(self) -> None:
        """Hold fixed the worst case that the best schedule meets."""
        history = simulate(self._problem, self._search.incumbent, worst_case=True)
        self._spread = self._guide = LinearSpread(self._problem, history)
        if self._problem.parcels <= SMALL:
            self._guide = LinearSpread(self._problem, history, generous=True)

    def _descend(self, when: IntArray, patience: int) -> None:
        self._offer(TabuSearch(self._guide, self._search).run(when, patience))

    def _anneal(self) -> None:
        """Anneal and descend, until several rounds in a row have found nothing."""
        problem = self._problem
        search = self._search
        # A fixed worst case favours the schedules that dodge it. None can dodge every rate
        # going wrong, so that guide takes turns with the usual one.
        inflated = replace(problem, uncertainty=Uncertainty(1.0, problem._beta))
        guides = [LinearSpread(inflated, simulate(inflated, 0))] * 2 if problem._gamma else []
        idle = 0
        patience = 2 + problem.parcels // _PARCELS_PER_IDLE_ROUND
        for guide in itertools.cycle([*guides, self._guide]):
            before = search.objective
            for when in anneal(guide, self._best(), search)[:_CHAINS_POLISHED]:
                self._descend(when, _POLISH_PATIENCE)
            idle = 0 if search.objective < before * (1 - _USEFUL_GAIN) else idle + 1
            if idle >= patience:
                break

    def _restart(self) -> None:
        """Shake and descend, until several tries in a row have found nothing."""
        idle = 0
        patience = _IDLE_RESTARTS_IF_SMALL if self._problem.parcels <= SMALL else _IDLE_RESTARTS
        for _ in range(_MOST_RESTARTS_PER_IDLE * patience):
            before = self._search.objective
            self._descend(TabuSearch(self._guide, self._search).shaken(self._best()), _PATIENCE)
            idle = 0 if self._search.objective < before * (1 - _USEFUL_GAIN) else idle + 1
            if idle >= patience:
                break

    def _converged(self, layers: int, steps: int = MOST_BOUND_STEPS) -> tuple[float, FloatArray]:
        problem = self._problem
        treated = self._best() <= np.arange(1, problem.periods + 1)[:, None, None]
        paths = PathBound(self._spread, 1.0 * treated, Windows.widest(problem), layers)
        return converge(paths, self._search, steps), paths.shares

    def _bound(self) -> None:
        # The tangent is the better bound for weak treatments.
        kinds = (LAYERS,) if self._spread.clears else (0, LAYERS)
        results = {layers: self._converged(layers) for layers in kinds}
        self._layers = max(results, key=lambda layers: results[layers][0])
        self._shares = results[self._layers][1]

    def run(self) -> None:
        problem = self._problem
        search = self._search
        small = problem.parcels <= SMALL
        search.stage = "Finding a first schedule"
        self._linearise()
        # Where a pass over the rates is slow, a quick bound may prove what there is already.
        is_slow = self._spread.size > MANY_RATES and self._spread.clears
        has_start = (self._best() <= problem.periods).any()
        if is_slow and has_start:
            self._converged(LAYERS, _QUICK_STEPS)
        self._offer(greedy(self._guide, np.full(problem.parcels, problem.periods + 1)))
        if problem.is_robust:
            self._linearise()
        if is_slow and not has_start:
            self._converged(LAYERS, _QUICK_STEPS)
        self._descend(self._best(), _PATIENCE if small else _FIRST_PATIENCE_IF_LARGE)
        search.stage = "Bounding"
        self._bound()
        search.stage = "Improving the schedule"
        self._descend(self._best(), _PATIENCE)
        (self._anneal if problem.parcels <= VERY_SMALL else self._restart)()
        if problem.periods * problem.parcels <= _MOST_CELLS_TO_BRANCH and not problem._is_enclosed:
            search.stage = "Branching"
            BranchAndBound(self._spread, search, self._shares, self._layers).run()
