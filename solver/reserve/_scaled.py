"""Decisions and a goal in the form that methods work on: well-scaled numbers, and shuffled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._arrays import BoolArray, FloatArray
from .._search import Search
from ._decisions import Decisions
from ._goal import Constraint, Epsilon, EpsilonLimit, Goal, Shortfall, SumLimit
from ._problem import Feature

# Targets and limits become this. HiGHS's tolerance of 1e-8 then lies well inside the evaluator's.
TARGET_SIZE = 100.0


def _cost_step(decisions: Decisions, goal: Goal) -> float:
    """What every objective is a multiple of, as with equal or whole costs. 0 if nothing is."""
    paid = decisions.costs[decisions.costs > 0]
    if decisions.has_boundary_penalty or not (goal.minimises_cost and paid.size):
        return 0.0
    if paid.min() == paid.max():
        return float(paid[0])
    whole = not (paid % 1).any() and paid.max() < 2**53
    return float(np.gcd.reduce(paid.astype(np.int64))) if whole else 0.0


class Scaled:
    """Passes plans and bounds on to the search, which judges them in the user's own units.

    The shuffle makes ties follow the seed, and not the order of the parcels.
    """

    def __init__(self, decisions: Decisions, goal: Goal, search: Search) -> None:
        self.search, self._step = search, _cost_step(decisions, goal)
        self._order = order = search.random.permutation(len(decisions))
        self._place = np.argsort(order)
        self._sizes = np.array([feature.unit for feature in decisions.features]) / TARGET_SIZE
        paid = decisions.costs[decisions.costs > 0]
        money = float(np.median(paid)) if paid.size else 1.0
        objective, boundary = goal.objective, 1.0
        if isinstance(objective, Shortfall):
            self.unit = (float(objective.weights.max()) or 1.0) / TARGET_SIZE
            objective = Shortfall(objective.weights / self.unit)
        elif isinstance(objective, Epsilon):
            self.unit, weights = self._epsilon_weights(objective.weights)
            objective, boundary = Epsilon(weights), 0.0
        else:
            if decisions.penalties.any():
                money = max(money * bool(paid.size), decisions.penalties.mean())
            self.unit = money
        self.decisions = Decisions(
            costs=decisions.costs[order] / money,
            lower=decisions.lower[order],
            upper=decisions.upper[order],
            features=list(map(self._feature, decisions.features, self._sizes.tolist())),
            pairs=self._place[decisions.pairs],
            penalties=decisions.penalties * (boundary / self.unit),
            edge_penalties=decisions.edge_penalties[order] * (boundary / self.unit),
        )
        self.goal = Goal(objective, tuple(map(self._constraint, goal.constraints)))

    def _feature(self, feature: Feature, size: float) -> Feature:
        members = self._place[feature.members]
        order = np.argsort(members)
        return Feature(
            members[order],
            feature.amounts[order] * (1 / size),
            feature.ranges[order] * (1 / size),
            feature.budget,
            feature.target / size,
        )

    def _epsilon_weights(self, weights: FloatArray) -> tuple[float, FloatArray]:
        """The unit of Σ ε, and the weights of the scaled features in that unit."""
        unit = float((weights * self._sizes).max())
        return unit, weights * self._sizes / unit

    def _constraint(self, constraint: Constraint) -> Constraint:
        if isinstance(constraint, EpsilonLimit):
            unit, weights = self._epsilon_weights(constraint.weights)
            return EpsilonLimit(weights, constraint.most / unit)
        if isinstance(constraint, SumLimit):
            size = (constraint.most or constraint.values.max() or 1.0) / TARGET_SIZE
            members = self._place[constraint.members]
            order = np.argsort(members)
            values, most = constraint.values[order] / size, constraint.most / size
            return replace(constraint, members=members[order], values=values, most=most)
        return constraint

    def shuffled(self, taken: BoolArray) -> BoolArray:
        return taken[..., self._order]

    def restored(self, taken: BoolArray) -> BoolArray:
        return taken[..., self._place]

    @property
    def plan(self) -> BoolArray | None:
        return None if self.search.plan is None else self.shuffled(self.search.plan)

    @property
    def objective(self) -> float:
        return self.search.objective / self.unit

    def value(self, taken: BoolArray) -> float:
        return self.search.evaluate(self.restored(taken)) / self.unit

    def offer(self, taken: BoolArray, *, on_tie: bool = False) -> bool:
        return self.search.offer(self.restored(taken), on_tie=on_tie)

    def raise_bound(self, bound: float) -> None:
        bound *= self.unit
        if self._step:  # The margin covers HiGHS's tolerances.
            bound = max(bound, self._step * float(np.ceil(bound / self._step * (1 - 1e-6) - 1e-4)))
        self.search.raise_bound(bound)
