"""A problem in the form that methods work on: well-scaled numbers, and parcels shuffled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arrays import BoolArray
from .._search import Search
from ._problem import Adjacency, Goal, ReserveProblem

# Targets become this. HiGHS's tolerance of 1e-8 then lies well inside the evaluator's.
TARGET_SIZE = 100.0


def _cost_step(problem: ReserveProblem, goal: Goal) -> float:
    """What every objective is a multiple of, as with equal or whole costs. 0 if nothing is."""
    paid = problem.costs[problem.costs > 0]
    if problem.boundary_penalty or not (goal.minimises_cost and paid.size):
        return 0.0
    if paid.min() == paid.max():
        return float(paid[0])
    whole = not (paid % 1).any() and paid.max() < 2**53
    return float(np.gcd.reduce(paid.astype(np.int64))) if whole else 0.0


class Scaled:
    """Passes plans and bounds on to the search, which judges them in the user's own units.

    The shuffle makes ties follow the seed, and not the order of the parcels.
    """

    def __init__(self, problem: ReserveProblem, goal: Goal, search: Search) -> None:
        self.search, self._step = search, _cost_step(problem, goal)
        self._order = order = search.random.permutation(problem.parcels)
        self._place = place = np.argsort(order)
        units = np.array([feature.unit for feature in problem._features]) / TARGET_SIZE
        shrink = sparse.diags(1 / units)
        adjacency, penalty = problem.adjacency, problem.boundary_penalty
        paid = problem.costs[problem.costs > 0]
        money = float(np.median(paid)) if paid.size else 1.0
        weights, epsilon_weights, epsilon_limit = problem.weights, None, None
        self._unit = money
        if adjacency is not None:
            adjacency = Adjacency(
                place[adjacency.pairs], adjacency.lengths, adjacency.exposed[order]
            )
            if penalty and adjacency.lengths.any():
                self._unit = max(money * bool(paid.size), penalty * adjacency.lengths.mean())
        if goal.epsilon_weights is not None:
            size = float((goal.epsilon_weights * units).max())
            epsilon_weights = goal.epsilon_weights * units / size
            epsilon_limit = None if goal.epsilon_limit is None else goal.epsilon_limit / size
            if goal.minimises_epsilon:
                self._unit, penalty = size, 0.0
        if goal.budget is not None:
            self._unit = (float(weights.max()) or 1.0) / TARGET_SIZE
            weights = weights / self._unit
        elif goal.minimises_cost:
            money = self._unit
        self.problem = replace(
            problem,
            costs=problem.costs[order] / money,
            amounts=(shrink @ problem.amounts)[:, order],
            ranges=None if problem.ranges is None else (shrink @ problem.ranges)[:, order],
            targets=problem.targets / units,
            locked_in=problem.locked_in[order],
            locked_out=problem.locked_out[order],
            weights=weights,
            adjacency=adjacency,
            boundary_penalty=penalty / self._unit,
        )
        self.goal = Goal(
            None if goal.budget is None else goal.budget / money,
            epsilon_weights,
            epsilon_limit,
            tuple((place[parcels], most) for parcels, most in goal.quotas),
        )

    def shuffled(self, selected: BoolArray) -> BoolArray:
        return selected[self._order]

    def restored(self, selected: BoolArray) -> BoolArray:
        return selected[self._place]

    @property
    def plan(self) -> BoolArray | None:
        return None if self.search.plan is None else self.shuffled(self.search.plan)

    @property
    def objective(self) -> float:
        return self.search.objective / self._unit

    @property
    def bound(self) -> float:
        return self.search.bound / self._unit

    def offer(self, selected: BoolArray, *, on_tie: bool = False) -> bool:
        return self.search.offer(self.restored(selected), on_tie=on_tie)

    def raise_bound(self, bound: float) -> None:
        bound *= self._unit
        if self._step:  # The margin covers HiGHS's tolerances.
            bound = max(bound, self._step * float(np.ceil(bound / self._step * (1 - 1e-6) - 1e-4)))
        self.search.raise_bound(bound)
