"""Budgeted uncertainty, after Bertsimas and Sim (2004)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from heapq import heappushpop

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import COUNT_ROUNDING, FloatArray, IntArray, quantities
from ._errors import InputError


class BudgetRule(IntEnum):
    """How α becomes Γ, the number of estimates that may go wrong at once."""

    ALL_PARCELS = 0  # Γ = α × all parcels, as in the paper
    OCCUPIED_PARCELS = 1  # Γ = α × the parcels where the feature is in doubt
    CONFIDENCE = 2  # α is the wanted chance that a target holds


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Up to a share `alpha` of the estimates are off, each by up to the share `beta`.

    For reserves, either may be given once for each feature.
    """

    alpha: ArrayLike = 0.0
    beta: ArrayLike = 0.0
    rule: BudgetRule = BudgetRule.ALL_PARCELS

    def __post_init__(self) -> None:
        alpha = quantities(self.alpha, np.size(self.alpha), "Values of α")
        quantities(self.beta, np.size(self.beta), "Values of β")
        if alpha.max() > 1:
            raise InputError(
                f"α is a share from 0 to 1, but is {alpha.max():g}. "
                f"For {alpha.max():g}%, enter {alpha.max() / 100:g}."
            )

    def budgets(self, parcels: int, in_doubt: IntArray) -> FloatArray:
        """Γ for each feature, given how many parcels are `in_doubt` for it."""
        alpha = quantities(self.alpha, len(in_doubt), "Values of α")
        if self.rule == BudgetRule.CONFIDENCE:
            # Their Theorem 2: the chance of a miss is at most exp(−Γ² / 2n).
            risk = np.maximum(1 - alpha, np.finfo(float).tiny)
            return np.minimum(np.sqrt(-2 * in_doubt * np.log(risk)), in_doubt)
        budgets = alpha * (parcels if self.rule == BudgetRule.ALL_PARCELS else in_doubt)
        whole = np.rint(budgets)
        return np.where(np.abs(budgets - whole) < COUNT_ROUNDING, whole, budgets)


def worst_case_loss(ranges: FloatArray, budget: float) -> FloatArray:
    """The most that is lost when `budget` (Γ) of the `ranges` go wrong, along the last axis.

    >>> float(worst_case_loss(np.array([4.0, 1.0, 2.0]), budget=1.5))
    5.0
    """
    spared = ranges.shape[-1] - math.floor(budget)
    if spared <= 0:
        return ranges.sum(axis=-1)
    split = np.partition(ranges, spared - 1, axis=-1)
    return split[..., spared:].sum(axis=-1) + budget % 1 * split[..., spared - 1]


def worst_case_shares(ranges: FloatArray, budget: float) -> FloatArray:
    """The share of each range that is lost in the worst case, with a `budget` of Γ.

    >>> worst_case_shares(np.array([4.0, 1.0, 2.0]), budget=1.5).tolist()
    [1.0, 0.0, 0.5]
    """
    spared = ranges.shape[-1] - math.floor(budget)
    shares = np.ones(ranges.shape)
    if spared > 0:
        order = np.argpartition(ranges, spared - 1, axis=-1)
        np.put_along_axis(shares, order[..., : spared - 1], 0.0, axis=-1)
        np.put_along_axis(shares, order[..., spared - 1 : spared], budget % 1, axis=-1)
    return shares


def marginal_losses(ranges: FloatArray, budget: float) -> FloatArray:
    """How much each range adds to the worst-case loss of the ranges before it.

    The loss is submodular, so for any subset these sum to at most its loss.

    >>> marginal_losses(np.array([1.0, 4.0, 2.0, 0.5]), budget=2).tolist()
    [1.0, 4.0, 1.0, 0.0]
    """
    whole = math.floor(budget)
    part = budget % 1
    if part:
        fewer = marginal_losses(ranges, whole)
        more = marginal_losses(ranges, whole + 1)
        return (1 - part) * fewer + part * more
    if whole >= len(ranges):
        return ranges.copy()
    # A heap holds the Γ widest ranges so far. Each new range displaces the narrowest of them.
    widest = np.sort(ranges[:whole]).tolist()
    displace = partial(heappushpop, widest)
    marginal = ranges.copy()
    marginal[whole:] = 0.0
    # A range that is no wider than the narrowest of the first Γ never enters the heap.
    wider = whole + np.flatnonzero(ranges[whole:] > ranges[:whole].min(initial=np.inf))
    displaced = np.fromiter(map(displace, ranges[wider].tolist()), float)
    marginal[wider] = ranges[wider] - displaced
    return marginal
