"""The plain evaluator of D2, R2 and R3, with no solver."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arrays import BoolArray, FloatArray, flags
from .._uncertainty import worst_case_loss
from ._problem import TOLERANCE, Feature, Goal, ReserveProblem


@dataclass(frozen=True, eq=False)
class ReserveEvaluation:
    """`boundary` is the length that the penalty applies to. Arrays run by feature."""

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


def penalised_cost(problem: ReserveProblem, selected: BoolArray) -> float:
    cost = float(problem.costs[selected].sum())
    return cost + problem.boundary_penalty * boundary_length(problem, selected)


def reaches_targets(problem: ReserveProblem, amounts: FloatArray) -> BoolArray:
    return amounts >= problem.targets - TOLERANCE * np.array([f.unit for f in problem._features])


def evaluate_reserve(problem: ReserveProblem, selected: ArrayLike) -> ReserveEvaluation:
    """worst_k = Σ_i w̄_ik x_i − top_i(ŵ_ik x_i, Γ_k), and all that follows from it."""
    selected = flags(selected, problem.parcels, "Reserve flags")
    expected = problem.amounts @ selected.astype(float)
    losses = [worst_case_loss(f.ranges[selected[f.parcels]], f.budget) for f in problem._features]
    worst = expected - np.array(losses)
    met = reaches_targets(problem, worst)
    short = ~met & (problem.targets > 0)
    return ReserveEvaluation(
        cost=float(problem.costs[selected].sum()),
        boundary=boundary_length(problem, selected),
        expected=expected,
        worst=worst,
        met=met,
        shortfall=float(problem.weights[short] @ (1 - worst[short] / problem.targets[short])),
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
    held = selected[feature.parcels]
    slack = max(feature.amounts[held].sum() - feature.target, 0.0)
    ranges = feature.ranges[held]
    if worst_case_loss(ranges, feature.budget) <= slack + TOLERANCE * feature.unit:
        return np.zeros(len(held))
    return np.maximum(feature.ranges * held - absorbed_level(ranges, feature.budget, slack), 0)


def unaddressed_uncertainty(problem: ReserveProblem, selected: ArrayLike) -> sparse.csr_matrix:
    """ε by feature and parcel: what must come off the ranges, widest first, for targets to hold.

    Where even the estimates miss a target, all of that feature's ranges are unaddressed.
    """
    selected, features = flags(selected, problem.parcels, "Reserve flags"), problem._features
    epsilon = sparse.csr_matrix(
        (
            np.concatenate([_epsilon(feature, selected) for feature in features]),
            np.concatenate([feature.parcels for feature in features]),
            np.cumsum([0] + [len(feature.parcels) for feature in features]),
        ),
        problem.amounts.shape,
    )
    epsilon.eliminate_zeros()
    return epsilon


def epsilon_total(problem: ReserveProblem, selected: BoolArray, weights: FloatArray) -> float:
    return float(weights @ [_epsilon(feature, selected).sum() for feature in problem._features])


def epsilon_tolerance(problem: ReserveProblem, weights: FloatArray) -> float:
    return TOLERANCE * float(weights @ [feature.unit for feature in problem._features])


def broken_rules(problem: ReserveProblem, selected: BoolArray) -> list[str]:
    """Each lock or rule on shape that a reserve breaks, in words."""
    faults = {
        "locked-in parcels are left out": (problem.locked_in & ~selected).sum(),
        "locked-out parcels are selected": (problem.locked_out & selected).sum(),
    }
    if problem.adjacency is not None and problem._has_shape_rules:
        inside = problem.adjacency._graph[selected][:, selected]
        lonely = np.diff(inside.indptr) < problem.min_neighbours
        faults["selected parcels have too few selected neighbours"] = lonely.sum()
        if problem.connected and selected.any():
            pieces = connected_components(inside, directed=False)[0]
            faults["separate pieces make up the reserve"] = pieces if pieces > 1 else 0
    return [f"{count} {fault}." for fault, count in faults.items() if count]


def goal_value(problem: ReserveProblem, goal: Goal, selected: BoolArray) -> float:
    """The objective, or infinity for a reserve that is not allowed."""
    over_quota = any(selected[parcels].sum() > most for parcels, most in goal.quotas)
    if over_quota or broken_rules(problem, selected):
        return math.inf
    if goal.epsilon_weights is not None:
        if not reaches_targets(problem, problem.amounts @ selected.astype(float)).all():
            return math.inf
        epsilon = epsilon_total(problem, selected, goal.epsilon_weights)
        if goal.epsilon_limit is None:
            return epsilon
        allowed = epsilon <= goal.epsilon_limit + epsilon_tolerance(problem, goal.epsilon_weights)
        return penalised_cost(problem, selected) if allowed else math.inf
    reserve = evaluate_reserve(problem, selected)
    penalty = problem.boundary_penalty * reserve.boundary
    if goal.budget is not None:
        affordable = reserve.cost <= goal.budget * (1 + TOLERANCE)
        return reserve.shortfall + penalty if affordable else math.inf
    return reserve.cost + penalty if reserve.met.all() else math.inf
