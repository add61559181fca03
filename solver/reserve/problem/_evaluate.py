"""The plain evaluator of D2, R2 and R3, with no solver."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._arrays import COUNT_ROUNDING, BoolArray, FloatArray, flags, stack_rows
from ..._errors import counted, figure
from ..._uncertainty import worst_case_loss, worst_case_shares
from ..safety._feature import TOLERANCE, Feature
from ..safety._scenarios import EnsembleRule, Scenarios
from . import _goal as goals
from ._reserve import Connected, MinNeighbours, ReserveProblem, ShapeRule

# Taking a loss of this many targets from the sum would lose the digits that decide the target.
_HUGE_LOSS = 1e4


@dataclass(frozen=True, eq=False)
class ReserveEvaluation:
    """`boundary` is the length that the penalty applies to. Arrays run by feature.

    Under a reliability, `worst` is what a feature reaches with that chance, in the search's trials.
    Under a rule on scenarios, it is the amount that the rule looks at.
    """

    cost: float
    boundary: float
    expected: FloatArray
    worst: FloatArray
    met: BoolArray
    shortfall: float


def boundary_length(problem: ReserveProblem, selected: BoolArray) -> float:
    if problem.adjacency is None:
        return 0.0
    one, other = selected[problem.adjacency.pairs.T]
    inland = problem.adjacency.lengths[one != other].sum()
    return float(inland + problem.edge_factor * problem.adjacency.exposed[selected].sum())


def link_cost(problem: ReserveProblem, selected: BoolArray) -> float:
    if problem.links is None:
        return 0.0
    return problem.link_penalty * float(selected @ (problem.links @ (1.0 * ~selected)))


def penalty_of(problem: ReserveProblem, selected: BoolArray) -> float:
    """All that is added to a cost or a shortfall."""
    of_limits = sum(
        limit.penalty * limit.total(selected) for limit in problem.limits if limit.penalty
    )
    boundary = problem.boundary_penalty * boundary_length(problem, selected)
    return boundary + link_cost(problem, selected) + of_limits


def least_accepted(problem: ReserveProblem) -> FloatArray:
    """The amount of each feature that counts as meeting its target."""
    return problem.targets - TOLERANCE * np.array([f.unit for f in problem._features])


def reaches_targets(problem: ReserveProblem, amounts: FloatArray) -> BoolArray:
    return amounts >= least_accepted(problem)


def _over_the_members(problem: ReserveProblem, totals: FloatArray) -> float:
    """The amount that must reach the target, of a feature with these `totals` in an ensemble."""
    totals = np.sort(totals)
    level = problem.ensemble_level
    if problem.ensemble_rule == EnsembleRule.SHARE_OF_MEMBERS:
        return float(totals[-max(math.ceil(level * len(totals) - COUNT_ROUNDING), 1)])
    if problem.ensemble_rule == EnsembleRule.WORST_ON_AVERAGE and level < 1:
        shares = np.clip((1 - level) * len(totals) - np.arange(len(totals)), 0, 1)
        return float(shares @ totals / shares.sum())
    return float(totals[0])


def _amounts(problem: ReserveProblem, selected: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Each feature's expected amount, and its worst case."""
    expected = problem.amounts @ selected.astype(float)
    losses = [worst_case_loss(f.ranges[selected[f.members]], f.budget) for f in problem._features]
    worst = expected - np.array(losses)
    for k in np.flatnonzero(np.array(losses) > _HUGE_LOSS * problem.targets):
        feature = problem._features[k]
        held = selected[feature.members]
        lost = feature.ranges[held] * worst_case_shares(feature.ranges[held], feature.budget)
        worst[k] = (feature.amounts[held] - lost).sum()
    for k, feature in enumerate(problem._features if problem.ensemble_rule else ()):
        if isinstance(feature, Scenarios):
            worst[k] = _over_the_members(problem, feature.table @ selected[feature.members])
    if problem._has_chances:
        worst = problem._likeness.worst(selected)
    return expected, worst


def _shortfall(problem: ReserveProblem, weights: FloatArray, worst: FloatArray) -> float:
    short = ~reaches_targets(problem, worst) & (problem.targets > 0)
    return float(weights[short] @ (1 - worst[short] / problem.targets[short]))


def evaluate_reserve(problem: ReserveProblem, selected: ArrayLike) -> ReserveEvaluation:
    """worst_k = Σ_i w̄_ik x_i − top_i(ŵ_ik x_i, Γ_k), and all that follows from it."""
    selected = flags(selected, problem.parcels, "Reserve flags")
    expected, worst = _amounts(problem, selected)
    if problem._has_chances:
        expected = problem.amounts @ (selected * (1 - problem.loss))
    return ReserveEvaluation(
        cost=float(problem.costs[selected].sum()),
        boundary=boundary_length(problem, selected),
        expected=expected,
        worst=worst,
        met=reaches_targets(problem, worst),
        shortfall=_shortfall(problem, problem.weights, worst),
    )


def absorbed_level(ranges: FloatArray, budget: float, slack: float) -> float:
    """The largest h with top(min(ranges, h), Γ) ≤ slack.

    >>> absorbed_level(np.array([4.0, 1.0, 2.0]), budget=2, slack=5)
    3.0
    """
    widest = np.sort(ranges)[::-1][: math.ceil(budget)]
    shares = np.minimum(budget - np.arange(len(widest)), 1.0)
    lost = (shares * widest).cumsum()
    if not len(widest) or lost[-1] <= slack:
        return math.inf
    loss_at = widest * shares.cumsum() + lost[-1] - lost
    return float(np.interp(slack, np.r_[0, loss_at[::-1]], np.r_[0, widest[::-1]]))


def _epsilon(feature: Feature, selected: BoolArray) -> FloatArray:
    held = selected[feature.members]
    slack = feature.amounts[held].sum() - feature.target
    ranges = feature.ranges[held]
    if worst_case_loss(ranges, feature.budget) <= slack + TOLERANCE * feature.unit:
        return np.zeros(len(held))
    slack = max(slack, 0.0)
    return np.maximum(feature.ranges * held - absorbed_level(ranges, feature.budget, slack), 0)


def unaddressed_uncertainty(problem: ReserveProblem, selected: ArrayLike) -> sparse.csr_matrix:
    """ε by feature and parcel: what must come off the ranges, widest first, for targets to hold.

    Where even the estimates miss a target, all of that feature's ranges are unaddressed.
    """
    selected = flags(selected, problem.parcels, "Reserve flags")
    features = problem._features
    values = [_epsilon(feature, selected) for feature in features]
    epsilon = stack_rows([feature.members for feature in features], values, problem.parcels)
    epsilon.eliminate_zeros()
    return epsilon


def parcel_epsilons(epsilon: sparse.csr_matrix, weights: FloatArray) -> FloatArray:
    """Each parcel's part in Σ weight × ε."""
    return epsilon.T @ weights


def epsilon_sums(feature: Feature, plans: BoolArray) -> FloatArray:
    """A feature's Σ ε, for one plan or a stack of them.

    It is the most, over n ≥ Γ, of top(ŵx, n) − slack·n/Γ. So the Γ widest ranges count in full,
    and any further one by what exceeds slack/Γ.
    """
    if not feature.ranges.any():
        return np.zeros(plans.shape[:-1])
    order = feature.widest_first
    held = plans[..., feature.members[order]]
    ranges = feature.ranges[order]
    surplus = held @ feature.amounts[order] - feature.target
    slack = np.maximum(surplus, 0)
    wrong = np.clip(feature.budget - held.cumsum(axis=-1) + 1, 0, 1) * held
    beyond = (held - wrong) * np.maximum(ranges - slack[..., None] / feature.budget, 0)
    loss = wrong @ ranges
    holds = loss <= surplus + TOLERANCE * feature.unit
    return np.where(holds, 0.0, loss - slack + beyond.sum(axis=-1))


def epsilon_totals(problem: ReserveProblem, plans: BoolArray, weights: FloatArray) -> FloatArray:
    """Σ weight × ε over the features, for one plan or a stack of them."""
    return weights @ [epsilon_sums(feature, plans) for feature in problem._features]


def epsilon_total(problem: ReserveProblem, selected: BoolArray, weights: FloatArray) -> float:
    return float(epsilon_totals(problem, selected, weights))


def _shape_fault(problem: ReserveProblem, rule: ShapeRule, selected: BoolArray) -> str:
    """How a reserve breaks the rule, in words. Empty if it does not."""
    if problem.adjacency is None:
        raise ValueError(f"{rule} cannot be judged without the parcels' adjacency.")
    inside = problem.adjacency._graph[selected][:, selected]
    if isinstance(rule, MinNeighbours):
        lonely = np.count_nonzero(np.diff(inside.indptr) < rule.least)
        return f"Too few neighbours are selected for {counted(lonely, 'parcel')}." if lonely else ""
    if not isinstance(rule, Connected):
        raise TypeError(f"The evaluator cannot judge {rule}.")
    pieces = connected_components(inside, directed=False)[0] if selected.any() else 0
    return f"{pieces} separate pieces make up the reserve." if pieces > 1 else ""


def _broken_locks(problem: ReserveProblem, selected: BoolArray) -> list[str]:
    faults = {
        "Locked-in parcels that are left out": (problem.locked_in & ~selected).sum(),
        "Locked-out parcels that are selected": (problem.locked_out & selected).sum(),
    }
    return [f"{fault}: {count:,}." for fault, count in faults.items() if count]


def broken_limits(problem: ReserveProblem, selected: BoolArray) -> list[str]:
    return [
        f"It has {figure(limit.total(selected))}, against {each.name}."
        for limit in problem.limits
        for each in limit._sums
        if not _holds(problem, each, selected)
    ]


def broken_rules(problem: ReserveProblem, selected: BoolArray) -> list[str]:
    """Each lock, limit or rule on shape that a reserve breaks, in words."""
    faults = (_shape_fault(problem, rule, selected) for rule in problem._shape_rules)
    return [
        *_broken_locks(problem, selected),
        *broken_limits(problem, selected),
        *filter(None, faults),
    ]


def _holds(problem: ReserveProblem, constraint: goals.Constraint, selected: BoolArray) -> bool:
    if isinstance(constraint, goals.TargetsHold) and problem._has_chances:
        return problem._likeness.suffices(selected)
    if isinstance(constraint, goals.TargetsHold):
        return bool(reaches_targets(problem, _amounts(problem, selected)[1]).all())
    if isinstance(constraint, goals.EstimatesHold):
        return bool(reaches_targets(problem, problem.amounts @ selected.astype(float)).all())
    if isinstance(constraint, goals.EpsilonLimit):
        return epsilon_total(problem, selected, constraint.weights) <= constraint.most
    if isinstance(constraint, goals.ShortfallLimit):
        worst = _amounts(problem, selected)[1]
        firm = constraint.weights == 0
        within = _shortfall(problem, constraint.weights, worst) <= constraint.most * (1 + TOLERANCE)
        return within and bool(reaches_targets(problem, worst)[firm].all())
    if isinstance(constraint, goals.SumLimit):
        total = constraint.values[selected[constraint.members]].sum()
        return bool(total <= constraint.accepted)
    return not _shape_fault(problem, constraint, selected)


def objective_value(
    problem: ReserveProblem, objective: goals.Objective, selected: BoolArray
) -> float:
    if isinstance(objective, goals.Epsilon):
        return epsilon_total(problem, selected, objective.weights)
    penalty = penalty_of(problem, selected)
    if isinstance(objective, goals.Shortfall):
        return _shortfall(problem, objective.weights, _amounts(problem, selected)[1]) + penalty
    return float(problem.costs[selected].sum()) + penalty


def goal_value(problem: ReserveProblem, goal: goals.Goal, selected: BoolArray) -> float:
    """The objective, or infinity for a reserve that is not allowed."""
    allowed = not _broken_locks(problem, selected) and all(
        _holds(problem, constraint, selected) for constraint in goal.constraints
    )
    return objective_value(problem, goal.objective, selected) if allowed else math.inf


def parcels_to_blame(problem: ReserveProblem, goal: goals.Goal, selected: BoolArray) -> BoolArray:
    """Any reserve that agrees with this one in these parcels breaks a constraint as it does."""
    features = problem._features
    blamed = np.zeros(problem.parcels, dtype=bool)
    broken = next((c for c in goal.constraints if not _holds(problem, c, selected)), None)
    if isinstance(broken, (goals.TargetsHold, goals.EstimatesHold)):
        expected, worst = _amounts(problem, selected)
        met = reaches_targets(problem, worst if isinstance(broken, goals.TargetsHold) else expected)
        blamed[features[int(met.argmin())].members] = True
    elif isinstance(broken, goals.EpsilonLimit):
        for feature in features:
            blamed[feature.members] |= epsilon_sums(feature, selected) > 0
    elif isinstance(broken, goals.SumLimit):
        blamed[broken.members] = np.where(
            selected[broken.members], broken.values > 0, broken.values < 0
        )
    else:
        blamed[:] = True
    return blamed
