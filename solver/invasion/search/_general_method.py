"""The automatic method under a ceiling, or where treatments wear off."""

from __future__ import annotations

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._search import Search
from ..problem._dynamics import without_repeats
from ..problem._evaluate import as_treatments, simulate
from ..problem._invasion import InvasionProblem
from ._fixed_worst_case import LinearSpread
from ._sizes import SMALL, VERY_SMALL
from .bounds._paths import TANGENT
from .bounds._relaxation import LAYERS, RootBound, converge
from .bounds._treatment_tree import ChordBound, TreatmentTree, TreatmentWindows
from .moves._exchange import ExchangeSearch
from .moves._mirror_descent import descend, rounded
from .moves._rules_of_thumb import follow_rule

# Idle moves after which a tabu search ends. The first is brief, since the bound may end the search.
_FIRST_PATIENCE = 3
_PATIENCE = 15
# Restarts end after so many in a row have gained under this share, or after five times as many.
_IDLE_RESTARTS_IF_SMALL = 12
_IDLE_RESTARTS = 2
_USEFUL_GAIN = 1e-4
_MOST_RESTARTS_PER_IDLE = 5
# The deviation of the logarithm of the noise on a restart's shares.
_RESTART_NOISE = 2.0


class GeneralMethod:
    """Finds and proves a schedule in which each treatment is made or not.

    Effort is counted in steps and never in seconds, so that one seed gives one plan.
    """

    def __init__(self, problem: InvasionProblem, search: Search) -> None:
        self._problem = problem
        self._search = search
        self._spread: LinearSpread

    def _best(self) -> BoolArray:
        return as_treatments(self._problem, self._search.incumbent)

    def _offer(self, treatments: BoolArray) -> None:
        self._search.offer(without_repeats(self._problem, treatments))
        self._search.checkpoint()

    def _linearise(self) -> None:
        """Hold fixed the worst case that the best schedule meets."""
        history = simulate(self._problem, self._best(), worst_case=True)
        self._spread = LinearSpread(self._problem, history)

    def _improve(self, shares: FloatArray, patience: int) -> None:
        """Descend from these shares of treatment, round them, and offer the best neighbour."""
        spread = self._spread
        search = self._search
        start = rounded(spread, descend(spread, shares, search))
        self._offer(ExchangeSearch(spread, search).run(start, patience))

    def _bound(self) -> RootBound:
        """The better of the bounds. The tangent suits weak treatments."""
        bounds = []
        everything = TreatmentWindows.widest(self._problem)
        kinds = (LAYERS,) if self._spread.clears else (LAYERS, TANGENT)
        for layers in kinds:
            shares = self._best()[:, None].astype(float)
            paths = ChordBound(self._spread, shares, everything, layers)
            bounds.append(converge(paths, self._search))
        return max(bounds, key=lambda bound: bound.value)

    def _restart(self, relaxed: FloatArray) -> None:
        """Start anew from the `relaxed` shares, until several tries in a row have found nothing."""
        search = self._search
        idle = 0
        patience = _IDLE_RESTARTS_IF_SMALL if self._problem.parcels <= SMALL else _IDLE_RESTARTS
        self._offer(ExchangeSearch(self._spread, search).run(self._best(), _PATIENCE))
        for attempt in range(_MOST_RESTARTS_PER_IDLE * patience):
            before = search.objective
            sigma = _RESTART_NOISE if attempt else 0.0  # The first attempt has no noise.
            noise = search.rng.lognormal(0, sigma, relaxed.shape[1])
            # Every other attempt gives a chance to treatments that the relaxation left out.
            shares = relaxed + relaxed.mean() if attempt % 2 else relaxed
            self._improve(shares * noise, _PATIENCE)
            idle = 0 if search.objective < before * (1 - _USEFUL_GAIN) else idle + 1
            if idle >= patience:
                break

    def run(self) -> None:
        """Go through the stages. The search interrupts them once its gap is proven."""
        problem = self._problem
        search = self._search
        search.stage = "Finding a first schedule"
        for outliers_first in (False, True):
            self._offer(follow_rule(problem, outliers_first=outliers_first))
        self._linearise()
        self._improve(np.ones((problem.periods, problem.parcels)), _FIRST_PATIENCE)
        if problem.is_robust:
            self._linearise()
        search.stage = "Bounding"
        root = self._bound()
        search.stage = "Improving the schedule"
        self._restart(root.shares[:, 0])
        if problem.parcels <= VERY_SMALL:
            search.stage = "Branching"
            TreatmentTree(self._spread, search, root).run()
