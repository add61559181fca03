"""What a solve is after: one objective, and a list of constraints.

These are plain statements. The evaluator judges each, the Pyomo model states each, and the
search computes with each.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TypeVar, Union

import numpy as np

from ..._arrays import FloatArray
from ..._errors import InputError
from ._shape import ShapeRule
from ._side_limits import SumLimit
from ._zoning import Zoning

Kind = TypeVar("Kind")


class Aim(IntEnum):
    """What a plan under a budget minimises. A shortfall is max(0, 1 − secured amount / target)."""

    SUMMED_SHORTFALL = 0  # Σ weight × shortfall
    LARGEST_SHORTFALL = 1  # the largest weight × shortfall
    MISSED_TARGETS = 2  # Σ weight, over the targets that are missed


@dataclass(frozen=True, eq=False)
class Cost:
    """Σ cost, plus the penalties."""


@dataclass(frozen=True, eq=False)
class Shortfall:
    """The targets' weighted shortfalls, as the `aim` counts them, plus the penalties."""

    weights: FloatArray
    aim: Aim = Aim.SUMMED_SHORTFALL


@dataclass(frozen=True, eq=False)
class Epsilon:
    """Σ weight × ε over the features. It needs `EstimatesHold` among the constraints."""

    weights: FloatArray


@dataclass(frozen=True, eq=False)
class TargetsHold:
    """Every target is met with the problem's safety."""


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
    """Σ weight × shortfall is at most `most`. A target with no weight is met."""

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

    def own_costs(self, costs: FloatArray) -> FloatArray:
        """What these costs add to the objective: all of them, or nothing."""
        return costs if self.minimises_cost else np.zeros(len(costs))

    @property
    def aim(self) -> Aim | None:
        """How shortfalls count, if they are the objective."""
        return self.objective.aim if isinstance(self.objective, Shortfall) else None

    @property
    def needs_targets(self) -> bool:
        return bool(self.every(TargetsHold) or self.every(EstimatesHold))


def least_cost(zoning: Zoning) -> Goal:
    """D2 and R2."""
    return Goal(Cost(), (TargetsHold(), *zoning.rules))


def spending_limit(zoning: Zoning, budget: float) -> SumLimit:
    if not 0 <= budget < math.inf:
        raise InputError("The budget must be finite and not negative.")
    return SumLimit(np.arange(len(zoning.costs)), zoning.costs, budget)


def least_shortfall(zoning: Zoning, budget: float, aim: Aim = Aim.SUMMED_SHORTFALL) -> Goal:
    """The plan within a budget that comes nearest to the targets."""
    if aim not in list(Aim):
        raise InputError(f"The aim is a number from 0 to {max(Aim).value}, but is {aim!r}.")
    objective = Shortfall(zoning.weights, Aim(aim))
    return Goal(objective, (spending_limit(zoning, budget), *zoning.rules))


def goal_for(zoning: Zoning, budget: float | None, aim: Aim = Aim.SUMMED_SHORTFALL) -> Goal:
    """The cheapest plan or, under a budget, the best by that aim."""
    if budget is not None:
        return least_shortfall(zoning, budget, aim)
    if aim != Aim.SUMMED_SHORTFALL:
        raise InputError("An aim needs a budget. With none, every target is met at the least cost.")
    return least_cost(zoning)


def least_cost_within(zoning: Zoning, weights: FloatArray, most: float) -> Goal:
    """R3: one point of the frontier."""
    return Goal(Cost(), (EstimatesHold(), EpsilonLimit(weights, most), *zoning.rules))


def least_epsilon(zoning: Zoning, weights: FloatArray) -> Goal:
    """The safe end of the frontier."""
    return Goal(Epsilon(weights), (EstimatesHold(), *zoning.rules))
