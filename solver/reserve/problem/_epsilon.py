"""ε: how much must come off a plan's ranges for its targets to hold in the worst case."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, stack_rows
from ..._uncertainty import worst_case_loss
from ..safety._feature import TOLERANCE, Feature
from ._zoning import Zoning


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


def _epsilon(feature: Feature, taken: BoolArray) -> FloatArray:
    held = taken[feature.members]
    slack = feature.amounts[held].sum() - feature.target
    ranges = feature.ranges[held]
    if worst_case_loss(ranges, feature.budget) <= slack + TOLERANCE * feature.unit:
        return np.zeros(len(held))
    level = absorbed_level(ranges, feature.budget, max(slack, 0.0))
    return np.maximum(feature.ranges * held - level, 0)


def epsilons(zoning: Zoning, taken: BoolArray) -> sparse.csr_matrix:
    """ε by target and decision, with the widest ranges trimmed first."""
    features = zoning.safety.features
    values = [_epsilon(feature, taken) for feature in features]
    epsilon = stack_rows([feature.members for feature in features], values, len(taken))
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


def epsilon_totals(zoning: Zoning, plans: BoolArray, weights: FloatArray) -> FloatArray:
    """Σ weight × ε over the features, for one plan or a stack of them."""
    return weights @ [epsilon_sums(feature, plans) for feature in zoning.safety.features]


def epsilon_total(zoning: Zoning, taken: BoolArray, weights: FloatArray) -> float:
    return float(epsilon_totals(zoning, taken, weights))
