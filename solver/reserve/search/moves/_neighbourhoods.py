"""Improve the best plan: HiGHS rearranges a few dozen decisions at a time, on two threads."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...._arrays import BoolArray, IntArray
from ...._milp import Milp, MilpResult, solve_milp
from .._formulation import Formulation
from .._scaled import Scaled
from ._rounding import Rounder

# Sizes at which one solve takes a fraction of a second. The size then follows how many of the
# two solves finished within their nodes: none, one or both.
_FIRST_SIZE = 50
_LEAST_SIZE = 30
_GROWTH_BY_FINISHED = (0.85, 1.1, 1.4)
_MOST_NODES = 200
_GAP = 1e-4
# Random shifts in the order of doubt, so that no neighbourhood comes twice.
_ORDER_NOISE = (0.2, 1.5)
# The first solve keeps each feature's worst case. The second moves it by about this share.
_LEVEL_NOISE = (0.0, 0.15)
# Where shape matters, this share of the neighbourhoods is scattered, and the rest are discs.
_SCATTERED_SHARE = 0.3
_LEAST_DISCS = 3
_DISC_SIZE = 40
# A round is idle unless it closes this share of the gap.
_USEFUL_GAIN = 0.01


class Neighbourhoods:
    """Each solve leaves out most plans, so only its plan is used, and never its bound."""

    def __init__(self, scaled: Scaled, form: Formulation, rounder: Rounder) -> None:
        self._scaled = scaled
        self._search = scaled.search
        self._form = form
        self._rounder = rounder
        self._size = _FIRST_SIZE

    def _choose(self, taken: BoolArray) -> IntArray:
        rng = self._search.rng
        size = self._size
        decisions = self._scaled.decisions
        order = self._rounder.by_doubt(taken, noise=rng.uniform(*_ORDER_NOISE))
        shaped = (len(decisions.penalties) and len(decisions.pairs)) or self._form.shape_handlers
        if not shaped or rng.random() < _SCATTERED_SHARE:
            return order[:size]
        # Whole patches must be able to appear and vanish, so free a few discs of parcels.
        near = np.zeros(len(taken))
        near[rng.choice(order[: 2 * size], max(_LEAST_DISCS, size // _DISC_SIZE))] = 1.0
        while np.count_nonzero(near[order]) < size:
            wider = 1.0 * (near + decisions.graph @ near > 0)
            if wider.sum() == near.sum():
                break
            near = wider
        return order[near[order] > 0][: size + size // 2]

    def _solve(self, milp: Milp, start: BoolArray) -> MilpResult:
        return solve_milp(
            milp,
            self._search,
            gap=_GAP,
            start=start,
            mip_max_nodes=_MOST_NODES,
            mip_allow_restart=False,
        )

    def _round(self, taken: BoolArray, pool: ThreadPoolExecutor) -> None:
        rng = self._search.rng
        form = self._form
        cores = []
        tasks = []
        for noise in _LEVEL_NOISE:
            stretch = rng.lognormal(0, noise, len(form.doubtful))
            cores.append(form.fixed.choice.whole(self._choose(taken)))
            milp = form.around(taken, rng, stretch).within(cores[-1], taken)[0].as_milp()
            tasks.append(pool.submit(self._solve, milp, taken[cores[-1]]))
        results = [task.result() for task in tasks]
        for core, result in zip(cores, results):
            changed = taken.copy()
            if result.values is not None:
                changed[core] = result.values[: len(core)] > 0.5
            if (changed != taken).any():
                self._scaled.offer(changed, on_tie=True)  # Equal costs make wide plateaus.
                self._rounder.finish(changed)
        self._search.checkpoint()
        growth = _GROWTH_BY_FINISHED[sum(result.finished for result in results)]
        self._size = int(np.clip(self._size * growth, _LEAST_SIZE, len(self._rounder.free)))

    def search(self, patience: int, most_rounds: float = math.inf) -> None:
        """Go on until `patience` rounds in a row have been idle, or for the most rounds."""
        search = self._search
        idle = 0
        rounds = 0
        with ThreadPoolExecutor(len(_LEVEL_NOISE)) as pool:
            while idle < patience and (taken := self._scaled.plan) is not None:
                rounds += 1
                if rounds > most_rounds:
                    return
                before = search.objective
                self._round(taken, pool)
                gain = (before - search.objective) / before
                idle = 0 if gain > _USEFUL_GAIN * search.gap else idle + 1
