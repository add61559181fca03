"""The plain evaluator: what a plan is worth, and which rules it breaks. It uses no solver."""

from __future__ import annotations

import math

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._errors import figure
from ..safety._feature import TOLERANCE
from . import _goal as goals
from ._epsilon import epsilon_sums, epsilon_total
from ._shape import ShapeRule
from ._side_limits import SumLimit
from ._zoning import Zoning


def boundary_length(zoning: Zoning, taken: BoolArray) -> float:
    """The length that the boundary penalty applies to, with each edge counted by its zones."""
    layout = zoning.layout
    if layout.adjacency is None:
        return 0.0
    numbers = zoning.numbers(taken)
    one, other = numbers[layout.adjacency.pairs.T]
    counts = layout.boundaries[one, other]
    inland = (layout.adjacency.lengths * counts)[counts > 0].sum()
    return float(inland + layout.edge_factor * layout.adjacency.exposed[numbers > 0].sum())


def link_cost(zoning: Zoning, taken: BoolArray) -> float:
    """The penalty on the links that lead from a parcel with a zone to one with none."""
    layout = zoning.layout
    if layout.links is None:
        return 0.0
    inside = zoning.numbers(taken) > 0
    return layout.link_penalty * float(inside @ (layout.links @ (1.0 * ~inside)))


def field_penalties(zoning: Zoning, taken: BoolArray) -> float:
    """The penalties that side limits put on their sums."""
    return sum(limit.penalty * limit.total(taken) for limit in zoning.limits if limit.penalty)


def penalty_of(zoning: Zoning, taken: BoolArray) -> float:
    """All that is added to a cost or a shortfall."""
    boundary = 0.0
    if zoning.layout.boundary_penalty:
        boundary = zoning.layout.boundary_penalty * boundary_length(zoning, taken)
    return boundary + link_cost(zoning, taken) + field_penalties(zoning, taken)


def reaches_targets(zoning: Zoning, amounts: FloatArray) -> BoolArray:
    return amounts >= zoning.safety.least_accepted


def shortfalls(zoning: Zoning, secured: FloatArray) -> FloatArray:
    """max(0, 1 − secured / target) for each target. It is 0 for a target that is met, or is 0."""
    short = ~reaches_targets(zoning, secured) & (zoning.targets > 0)
    shares = np.zeros(len(secured))
    shares[short] = 1 - secured[short] / zoning.targets[short]
    return shares


def aim_value(aim: goals.Aim, weights: FloatArray, shares: FloatArray) -> float:
    """How an aim counts the shortfalls `shares`.

    >>> [aim_value(aim, np.array([1, 2, 4]), np.array([0.5, 0.5, 0])) for aim in goals.Aim]
    [1.5, 1.0, 3.0]
    """
    short = shares > 0
    if aim == goals.Aim.LARGEST_SHORTFALL:
        return float((weights * shares).max())
    if aim == goals.Aim.MISSED_TARGETS:
        return float(weights[short].sum())
    return float(weights[short] @ shares[short])


def _shape_fault(zoning: Zoning, rule: ShapeRule, taken: BoolArray) -> str:
    """How a plan breaks the rule, in words. Empty if it does not."""
    if zoning.layout.adjacency is None:
        raise ValueError(f"{rule} cannot be judged without the parcels' adjacency.")
    selected = zoning.numbers(taken) > 0
    return rule.fault(zoning.layout.adjacency._graph[selected][:, selected], zoning.noun)


def _broken_locks(zoning: Zoning, taken: BoolArray) -> list[str]:
    zones_given = taken.reshape(-1, zoning.zones).sum(axis=1)
    left_out = np.count_nonzero((zones_given == 0) & ~zoning.allowed[0])
    barred = np.count_nonzero(taken & ~zoning.upper)
    if zoning.zone_names:
        faults = {
            "Parcels that must have a zone, and have none": left_out,
            "Parcels in a zone that is locked out or not allowed there": barred,
            "Parcels with several zones": np.count_nonzero(zones_given > 1),
        }
    else:
        faults = {
            "Locked-in parcels that are left out": left_out,
            "Locked-out parcels that are selected": barred,
        }
    return [f"{fault}: {count:,}." for fault, count in faults.items() if count]


def _sum_of(limit: SumLimit, taken: BoolArray) -> float:
    return float(limit.values[taken[limit.members]].sum())


def broken_rules(zoning: Zoning, taken: BoolArray, budget: float | None = None) -> list[str]:
    """Each lock, limit, budget or rule on shape that a plan breaks, in words."""
    faults = _broken_locks(zoning, taken)
    if budget is not None and not _holds(zoning, goals.spending_limit(zoning, budget), taken):
        cost = zoning.costs[taken].sum()
        faults.append(f"It costs {figure(cost, up=True)}, against the budget of {figure(budget)}.")
    for limit in zoning.limits:
        for side in limit._sums:
            if not _holds(zoning, side, taken):
                faults.append(f"It has {figure(limit.total(taken))}, against {side.name}.")
    for rule in zoning.shape_rules:
        if fault := _shape_fault(zoning, rule, taken):
            faults.append(fault)
    return faults


def _as_estimated(zoning: Zoning, taken: BoolArray) -> FloatArray:
    return zoning.estimates.amounts @ taken.astype(float)


def _holds(zoning: Zoning, constraint: goals.Constraint, taken: BoolArray) -> bool:
    if isinstance(constraint, goals.TargetsHold):
        return zoning.safety.holds(taken)
    if isinstance(constraint, goals.EstimatesHold):
        return bool(reaches_targets(zoning, _as_estimated(zoning, taken)).all())
    if isinstance(constraint, goals.EpsilonLimit):
        return epsilon_total(zoning, taken, constraint.weights) <= constraint.most
    if isinstance(constraint, goals.ShortfallLimit):
        secured = zoning.safety.secured(taken)
        shares = shortfalls(zoning, secured)
        total = aim_value(goals.Aim.SUMMED_SHORTFALL, constraint.weights, shares)
        firm_are_met = reaches_targets(zoning, secured)[constraint.weights == 0].all()
        return bool(total <= constraint.most * (1 + TOLERANCE) and firm_are_met)
    if isinstance(constraint, SumLimit):
        return _sum_of(constraint, taken) <= constraint.accepted
    return not _shape_fault(zoning, constraint, taken)


def objective_value(zoning: Zoning, objective: goals.Objective, taken: BoolArray) -> float:
    if isinstance(objective, goals.Epsilon):
        return epsilon_total(zoning, taken, objective.weights)
    penalty = penalty_of(zoning, taken)
    if isinstance(objective, goals.Shortfall):
        shares = shortfalls(zoning, zoning.safety.secured(taken))
        return aim_value(objective.aim, objective.weights, shares) + penalty
    return float(zoning.costs[taken].sum()) + penalty


def is_allowed(zoning: Zoning, goal: goals.Goal, taken: BoolArray) -> bool:
    """Whether a plan keeps the locks and all constraints of the goal."""
    if _broken_locks(zoning, taken):
        return False
    # The rules come last in a goal, and are quicker to judge than its targets.
    return all(_holds(zoning, constraint, taken) for constraint in reversed(goal.constraints))


def goal_value(zoning: Zoning, goal: goals.Goal, taken: BoolArray) -> float:
    """The objective, or infinity for a plan that is not allowed."""
    if not is_allowed(zoning, goal, taken):
        return math.inf
    return objective_value(zoning, goal.objective, taken)


def decisions_to_blame(zoning: Zoning, goal: goals.Goal, taken: BoolArray) -> BoolArray:
    """Any plan that agrees with this one in these decisions breaks a constraint as it does."""
    features = zoning.safety.features
    blamed = np.zeros(len(taken), dtype=bool)
    broken = next((c for c in goal.constraints if not _holds(zoning, c, taken)), None)
    if isinstance(broken, (goals.TargetsHold, goals.EstimatesHold)):
        is_safe = isinstance(broken, goals.TargetsHold)
        amounts = zoning.safety.secured(taken) if is_safe else _as_estimated(zoning, taken)
        met = reaches_targets(zoning, amounts)
        blamed[features[int(met.argmin())].members] = True
    elif isinstance(broken, goals.EpsilonLimit):
        for feature in features:
            blamed[feature.members] |= epsilon_sums(feature, taken) > 0
    elif isinstance(broken, SumLimit):
        is_taken = taken[broken.members]
        blamed[broken.members] = np.where(is_taken, broken.values > 0, broken.values < 0)
    else:
        blamed[:] = True
    return blamed
