"""The automatic method for the paper's model, with lasting treatments and no ceiling.

It makes a greedy schedule, improves that by tabu search, bounds by paths, and then branches.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from ..._arrays import IntArray
from ..._search import Search
from ..._uncertainty import Uncertainty
from ..problem._dynamics import as_schedule, as_when
from ..problem._evaluate import simulate
from ..problem._invasion import InvasionProblem
from ._fixed_worst_case import LinearSpread
from ._sizes import MANY_RATES, SMALL, VERY_SMALL
from .bounds._paths import TANGENT
from .bounds._period_tree import PeriodTree
from .bounds._relaxation import LAYERS, MOST_BOUND_STEPS, PathBound, RootBound, Windows, converge
from .moves._anneal import anneal
from .moves._greedy import greedy
from .moves._tabu import TabuSearch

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

# The steps of a first bound on a large landscape.
_QUICK_STEPS = 10
# With more parcels × periods, branching does not move the bound.
_MOST_CELLS_TO_BRANCH = 20_000


class LastingMethod:
    """Finds and proves a schedule in which each parcel has one period.

    Effort is counted in steps and never in seconds, so that one seed gives one plan. Bounds use
    the fixed worst case `_spread`, and moves use `_guide`, which may be harsher.
    """

    def __init__(self, problem: InvasionProblem, search: Search) -> None:
        self._problem = problem
        self._search = search
        self._spread: LinearSpread
        self._guide: LinearSpread

    def _best(self) -> IntArray:
        return as_when(self._problem, self._search.incumbent)

    def _offer(self, when: IntArray) -> None:
        self._search.offer(as_schedule(self._problem, when))
        self._search.checkpoint()

    def _linearise(self) -> None:
        """Hold fixed the worst case that the best schedule meets."""
        history = simulate(self._problem, self._search.incumbent, worst_case=True)
        self._spread = LinearSpread(self._problem, history)
        self._guide = self._spread
        if self._problem.parcels <= SMALL:
            self._guide = LinearSpread(self._problem, history, generous=True)

    def _descend(self, when: IntArray, patience: int) -> None:
        """Offer the best schedule that a tabu search finds from this one."""
        self._offer(TabuSearch(self._guide, self._search).run(when, patience))

    def _anneal(self) -> None:
        """Anneal and descend, until several rounds in a row have found nothing."""
        problem = self._problem
        search = self._search
        guides = [self._guide]
        if problem._gamma:
            # A fixed worst case favours the schedules that dodge it. None can dodge every rate
            # going wrong, so that guide takes turns with the usual one.
            inflated = replace(problem, uncertainty=Uncertainty(1.0, problem._beta))
            all_wrong = LinearSpread(inflated, simulate(inflated, 0))
            guides = [all_wrong, all_wrong, self._guide]
        idle = 0
        patience = 2 + problem.parcels // _PARCELS_PER_IDLE_ROUND
        for guide in itertools.cycle(guides):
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

    def _converged(self, layers: int, steps: int = MOST_BOUND_STEPS) -> RootBound:
        """Raise the search's bound, starting from the best schedule's treatments."""
        problem = self._problem
        treated = self._best() <= np.arange(1, problem.periods + 1)[:, None, None]
        paths = PathBound(self._spread, treated.astype(float), Windows.widest(problem), layers)
        return converge(paths, self._search, steps)

    def _bound(self) -> RootBound:
        """The better of the bounds. The tangent suits weak treatments."""
        kinds = (LAYERS,) if self._spread.clears else (TANGENT, LAYERS)
        bounds = [self._converged(layers) for layers in kinds]
        return max(bounds, key=lambda bound: bound.value)

    def _find_first_schedule(self) -> None:
        problem = self._problem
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
        patience = _PATIENCE if problem.parcels <= SMALL else _FIRST_PATIENCE_IF_LARGE
        self._descend(self._best(), patience)

    def run(self) -> None:
        """Go through the stages. The search interrupts them once its gap is proven."""
        problem = self._problem
        search = self._search
        search.stage = "Finding a first schedule"
        self._find_first_schedule()
        search.stage = "Bounding"
        root = self._bound()
        search.stage = "Improving the schedule"
        self._descend(self._best(), _PATIENCE)
        if problem.parcels <= VERY_SMALL:
            self._anneal()
        else:
            self._restart()
        if problem.periods * problem.parcels <= _MOST_CELLS_TO_BRANCH and not problem._is_enclosed:
            search.stage = "Branching"
            PeriodTree(self._spread, search, root).run()
