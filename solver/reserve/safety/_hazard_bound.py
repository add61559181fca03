"""The least hazard of a plan under correlated errors, as weighted shortfalls of exact targets.

Given a feature's shared error, its parcels err independently, about a known mean. Cantelli's
inequality then gives a least chance of a miss that depends only on the amount that a plan holds.
Features err independently of each other, so their hazards, −ln(1 − that chance), add up.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, owens_t

from ..._arrays import FloatArray, IntArray
from ._chance import Chance
from ._scatter import Scatter
from ._worst_case import WorstCase

# The shared normal is cut into cells that end at these values. Above 0 it does no harm.
_SHARED = np.linspace(-4.5, 0, 301)
# The hazard is taken at so many amounts, from this share above the target upwards.
_AMOUNTS = 800
_LEAST_EXCESS = 1e-3
# Lines touch the hazard between these shares of what all features may have together.
_LEVELS = np.geomspace(1, 0.003, 10)
_ROUNDING = 1e-9


def _errors_given_the_shared(correlation: float) -> tuple[FloatArray, FloatArray]:
    """The mean and the variance of a parcel's error. Both are greatest at the end of a cell."""
    scaled = _SHARED * math.sqrt(correlation / (2 - correlation))
    mean = ndtr(scaled)
    tie = (1 - correlation) / (2 - correlation)
    mean_square = mean - 2 * owens_t(scaled, math.sqrt((1 - tie) / (1 + tie)))
    return 2 * mean - 1, 4 * np.maximum(mean_square - mean**2, 0) + _ROUNDING


def _filled(
    held: FloatArray, amounts: FloatArray, values: FloatArray, order: IntArray
) -> FloatArray:
    """The sum of the `values`, where parts of parcels are taken in this order up to each amount."""
    return np.interp(held, np.r_[0, amounts[order].cumsum()], np.r_[0, values[order].cumsum()])


def least_risks(scatter: Scatter, floor: float, correlation: float, held: FloatArray) -> FloatArray:
    """For each amount that is `held`: a chance of a miss that no plan with that or less is under.

    The errors must be uniform over their ranges.
    """
    has_some = scatter.amounts > 0
    amounts = scatter.amounts[has_some]
    ranges = scatter.ranges[has_some]
    # With no range beyond its amount, a plan's mean never falls as its amount rises.
    narrowed = np.minimum(ranges, amounts)
    least_ranges = _filled(held, amounts, narrowed, np.argsort(narrowed / amounts))
    most_squares = _filled(held, amounts, ranges**2, np.argsort(-(ranges**2) / amounts))
    most_squares += (scatter.ranges[~has_some] ** 2).sum()
    means, variances = _errors_given_the_shared(correlation)
    lacking = np.maximum(floor - held[:, None] - least_ranges[:, None] * means, 0)
    spread = most_squares[:, None] * variances
    misses = np.divide(lacking**2, lacking**2 + spread, out=0 * lacking, where=lacking > 0)
    return misses @ np.diff(ndtr(_SHARED), prepend=0) * (1 - _ROUNDING)


def _hinges(held: FloatArray, hazards: FloatArray, allowed: float) -> tuple[FloatArray, FloatArray]:
    """Targets and weights, whose weighted shortfalls stay under these falling `hazards`."""
    # Between two amounts, only the hazard at the later one is sure.
    under = np.r_[hazards[1:], 0.0]
    crossings = np.unique(np.searchsorted(-under, -allowed * _LEVELS).clip(max=len(held) - 1))
    slopes = np.unique(-np.diff(under[crossings]) / np.diff(held[crossings]))[::-1]
    slopes = np.r_[slopes[slopes > 0], 0.0]
    # Each line is lowered until it lies under all points. The hinges are where the lines cross.
    heights = (under + slopes[:, None] * held).min(axis=1)
    weights = -np.diff(heights)
    counts = weights > _ROUNDING * allowed
    return (weights / -np.diff(slopes))[counts], weights[counts]


def least_hazards(safety: Chance) -> tuple[WorstCase, FloatArray, float] | None:
    """Exact targets, their weights, and the most that a reliable plan's shortfalls can weigh.

    A target with no weight must be met. None where the errors are not of a kind that this bounds.
    """
    if not (safety.correlation and safety.reliability > 0.5):
        return None
    estimates = safety.estimates
    allowed = -math.log(min(safety.reliability, 1.0))
    rows: list[Scatter] = []
    targets: list[float] = []
    weights: list[float] = []
    # The targets of one feature fail together, so only its first counts.
    for k, *_ in filter(None, safety.random_amounts.targets_by_feature):
        scatter = safety.random_amounts.scatters[k]
        floor = float(safety.random_amounts.floors[k])
        total = float(scatter.amounts.sum())
        is_plain = scatter.is_symmetric and not estimates.loss_of(scatter.members).any()
        if not (is_plain and 0 < floor * (1 + _LEAST_EXCESS) < total):
            continue
        held = floor * (1 + np.r_[0, np.geomspace(_LEAST_EXCESS, total / floor - 1, _AMOUNTS)])
        hazards = -np.log1p(-least_risks(scatter, floor, safety.correlation, held))
        own_targets, own_weights = _hinges(held, np.minimum.accumulate(hazards), allowed)
        # The errors are symmetric, so a plan with less than the floor misses half of the time.
        targets += [floor, *own_targets]
        weights += [0.0, *own_weights]
        rows += [scatter] * (1 + len(own_weights))
    if not (allowed and any(weights)):
        return None
    stand_in = estimates.stand_in([x.members for x in rows], [x.amounts for x in rows], targets)
    return WorstCase.exact(stand_in), np.array(weights), allowed
