"""What a solve is after: one objective, and a list of constraints.

These are plain statements. The evaluator judges each, the Pyomo model states each, and the
search computes with each.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar, Union

import numpy as np

from ..._arrays import FloatArray
from ._reserve import ReserveProblem, ShapeRule
from ._side_limits import SumLimit

Kind = TypeVar("Kind")


@dataclass(frozen=True, eq=False)
class Cost:
    """Σ cost, plus the penalties."""


@dataclass(frozen=True, eq=False)
class Shortfall:
    """Σ weight × max(0, 1 − worst case / target) over the features, plus the penalties."""

    weights: FloatArray


@dataclass(frozen=True, eq=False)
class Epsilon:
    """Σ weight × ε over the features. It needs `EstimatesHold` among the constraints."""

    weights: FloatArray


@dataclass(frozen=True, eq=False)
class TargetsHold:
    """Every target is met in its worst case."""


@dataclass(frozen=True, eq=False)
class EstimatesHold:
    """Every target is met if the estimates are exact."""


@dataclass(frozen=True, eq=False)
class EpsilonLimit:
    """Σ weight × ε is at most `most`. It needs `EstimatesHold` beside it."""

    weights: FloatArray
    most: float


@dataclass(frozen=True, eq=False)
class ShortfallLimit:
    """The `Shortfall` with these `weights` is at most `most`. A target with no weight is met."""

    weights: FloatArray
    most: float


Objective = Union[Cost, Shortfall, Epsilon]
Constraint = Union[TargetsHold, EstimatesHold, EpsilonLimit, ShortfallLimit, SumLimit, ShapeRule]


@dataclass(frozen=True, eq=False)
class Goal:
    objective: Objective
    constraints: tuple[Constraint, ...]

    def every(self, kind: type[Kind]) -> list[Kind]:
        return [constraint for constraint in self.constraints if isinstance(constraint, kind)]

    def subject_to(self, *constraints: Constraint) -> Goal:
        return replace(self, constraints=(*self.constraints, *constraints))

    @property
    def minimises_cost(self) -> bool:
        return isinstance(self.objective, Cost)

    @property
    def needs_targets(self) -> bool:
        return bool(self.every(TargetsHold) or self.every(EstimatesHold))


def least_cost(problem: ReserveProblem) -> Goal:
    """D2 and R2."""
    return Goal(Cost(), (TargetsHold(), *problem._rules))


def least_shortfall(problem: ReserveProblem, budget: float) -> Goal:
    spending = SumLimit(np.arange(problem.parcels), problem.costs, budget)
    return Goal(Shortfall(problem.weights), (spending, *problem._rules))


def least_cost_within(problem: ReserveProblem, weights: FloatArray, most: float) -> Goal:
    """R3: one point of the frontier."""
    return Goal(Cost(), (EstimatesHold(), EpsilonLimit(weights, most), *problem._rules))


def least_epsilon(problem: ReserveProblem, weights: FloatArray) -> Goal:
    """The safe end of the frontier."""
    return Goal(Epsilon(weights), (EstimatesHold(), *problem._rules))
