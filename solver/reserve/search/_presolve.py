"""Presolve: remove extreme costs and amounts that no good plan uses, before any scaling."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..problem._decisions import Decisions
from ..problem._goal import Epsilon, Goal
from ..safety._feature import EXTREME, MARGIN, Feature
from ._shape_handlers import shape_handlers

# Any boundary that weighs more than the best plan rules out the same plans as one of twice that.
_BOUNDARY_CAP = 2
# A finer step of the costs is too small to round a bound up by.
_MOST_STEPS_IN_A_COST = 1_000_000
# A cost is a multiple of the step if it is off by no more than a few roundings.
_STEP_ROUNDING = 1e-14


def own_costs(decisions: Decisions, goal: Goal) -> FloatArray:
    """What each decision adds to the objective at least, whatever else is taken."""
    return goal.own_costs(decisions.costs) + decisions.own_penalties


def plans_below_cliffs(decisions: Decisions) -> Iterator[BoolArray]:
    """For each extreme jump in the sorted costs, yield the plan of all decisions below it.

    Such a jump marks land that is priced out. The plans may break a rule.
    """
    costs = np.sort(decisions.costs[decisions.free & (decisions.costs > 0)])
    is_before_jump = costs[1:] > EXTREME * costs.cumsum()[:-1]
    for cost in costs[:-1][is_before_jump]:
        yield decisions.lower | (decisions.upper & (decisions.costs <= cost))


def _moderate(feature: Feature, allowed: BoolArray) -> Feature:
    """The feature without barred members, and with no extreme amount."""
    kept = allowed[feature.members]
    if kept.all() and feature.amounts.max(initial=0) <= EXTREME * feature.unit:
        return feature
    return feature.part(kept, feature.members[kept]).moderated()


def presolved(decisions: Decisions, goal: Goal, objective: float) -> Decisions:
    """Bar the decisions that cost more than the incumbent's `objective`, and cap the extremes.

    A plan that is at least as good as the incumbent keeps its value. No other becomes that good.
    """
    if isinstance(goal.objective, Epsilon):
        decisions = replace(
            decisions,
            penalties=decisions.penalties.changed(np.zeros_like),
            own_penalties=np.zeros_like(decisions.costs),
        )
    allowed = decisions.upper & (own_costs(decisions, goal) <= objective * (1 + MARGIN))
    if (allowed != decisions.upper).any():
        for handler in shape_handlers(decisions, goal):
            allowed = handler.usable(allowed, goal.needs_targets)
    return Decisions(
        costs=np.where(allowed, decisions.costs, 0.0),
        lower=decisions.lower,
        upper=allowed,
        features=[_moderate(feature, allowed) for feature in decisions.features],
        pairs=decisions.pairs,
        penalties=decisions.penalties.changed(
            lambda prices: np.minimum(prices, _BOUNDARY_CAP * objective)
        ),
        choice=decisions.choice,
        own_penalties=np.where(allowed, decisions.own_penalties, 0.0),
    )


def cost_step(costs: FloatArray) -> float:
    """The greatest common divisor of the costs, which need not be whole. 0 if they have none.

    >>> cost_step(np.array([0.0, 1.5, 2.5, 4.0])), cost_step(np.array([1.0, np.pi]))
    (0.5, 0.0)
    """
    paid = costs[costs > 0]
    parts = 1
    while paid.size and parts <= _MOST_STEPS_IN_A_COST:
        steps = paid / paid.min() * parts
        uneven = np.flatnonzero(np.abs(steps - np.rint(steps)) > _STEP_ROUNDING * steps)
        if not uneven.size:
            return float(paid.min() / parts)
        finer = Fraction(steps[uneven[0]]).limit_denominator(_MOST_STEPS_IN_A_COST).denominator
        if finer == 1:
            break
        parts *= finer
    return 0.0
