"""The automatic method under a ceiling, or where treatments wear off."""

from __future__ import annotations

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._search import Search
from ..problem._dynamics import without_repeats
from ..problem._evaluate import checked_schedule, simulate
from ..problem._invasion import InvasionProblem
from ._linear import LinearSpread
from ._rules import rule_of_thumb
from .bounds._bound import LAYERS, converge
from .bounds._switches import ChordBound, Switches, SwitchTree
from .moves._exchange import ExchangeSearch, descend, rounded
from .moves._improve import SMALL, VERY_SMALL

# Idle moves after which a tabu search ends. The first is brief, since the bound may end the search.
_FIRST_PATIENCE = 3
_PATIENCE = 15
# Restarts end after so many in a row have gained under this share, or after five times as many.
_IDLE_RESTARTS_IF_SMALL = 12
_IDLE_RESTARTS = 2
_USEFUL_GAIN = 1e-4
_MOST_RESTARTS_PER_IDLE = 5
_RESTART_NOISE = 2.0


class GeneralMethod:
    """Effort is counted in steps and never in seconds, so that one seed gives one plan."""

    def __init__(self, problem: InvasionProblem, search: Search) -> None:
        self._problem = problem
        self._search = search
        self._spread: LinearSpread

    def _best(self) -> BoolArray:
        return checked_schedule(self._problem, self._search.incumbent)

    def _offer(self, treatments: BoolArray) -> None:
        self._search.offer(without_repeats(self._problem, treatments))
        self._search.checkpoint()

    def _linearise(self) -> None:
        """Hold fixed the worst case that the best schedule meets."""
        history = simulate(self._problem, self._best(), worst_case=True)
        self._spread = LinearSpread(self._problem, history)

    def _improve(self, shares: FloatArray, patience: int) -> None:
        spread = self._spread
        search = self._search
        start = rounded(spread, descend(spread, shares, search))
        self._offer(ExchangeSearch(spread, search).run(start, patience))

    def _bound(self) -> tuple[FloatArray, int]:
        """The shares and the layers of the better bound. The tangent suits weak treatments."""
        results = []
        everything = Switches.widest(self._problem)
        for layers in (LAYERS,) if self._spread.clears else (LAYERS, 0):
            paths = ChordBound(self._spread, 1.0 * self._best()[:, None], everything, layers)
            results.append((converge(paths, self._search), paths.shares, layers))
        return max(results, key=lambda result: result[0])[1:]

    def _restart(self, relaxed: FloatArray) -> None:
        search = self._search
        idle = 0
        patience = _IDLE_RESTARTS_IF_SMALL if self._problem.parcels <= SMALL else _IDLE_RESTARTS
        self._offer(ExchangeSearch(self._spread, search).run(self._best(), _PATIENCE))
        for attempt in range(_MOST_RESTARTS_PER_IDLE * patience):
            before = search.objective
            sigma = _RESTART_NOISE if attempt else 0.0  # The first attempt has no noise.
            noise = search.rng.lognormal(0, sigma, relaxed.shape[1])
            self._improve((relaxed + attempt % 2 * relaxed.mean()) * noise, _PATIENCE)
            idle = 0 if search.objective < before * (1 - _USEFUL_GAIN) else idle + 1
            if idle >= patience:
                break

    def run(self) -> None:
        problem = self._problem
        search = self._search
        search.stage = "Finding a first schedule"
        for outliers_first in (False, True):
            self._offer(
                checked_schedule(problem, rule_of_thumb(problem, outliers_first=outliers_first))
            )
        self._linearise()
        self._improve(np.ones((problem.periods, problem.parcels)), _FIRST_PATIENCE)
        if problem.is_robust:
            self._linearise()
        search.stage = "Bounding"
        shares, layers = self._bound()
        search.stage = "Improving the schedule"
        self._restart(shares[:, 0])
        if problem.parcels <= VERY_SMALL:
            search.stage = "Branching"
            SwitchTree(self._spread, search, shares, layers).run()
