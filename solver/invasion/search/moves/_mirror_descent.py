"""A schedule from mirror descent on the chance that each treatment is made.

This finds treatments that pay only together, as under a ceiling. Shares run by period and parcel.
"""

from __future__ import annotations

import math

import numpy as np

from ...._arrays import TINY, BoolArray, FloatArray
from ...._limits import TIE
from ...._search import Search
from ...problem._invasion import InvasionProblem
from .._fixed_worst_case import LinearSpread
from ._greedy import most_gainful, resource_use

_STEPS = 40
# One step multiplies a share by a factor within these limits.
_STEP_LIMITS = (0.2, 5)
# No share falls so low that it could not come back within a few steps.
_LEAST_SHARE = 1e-3
# The factor that makes a period's shares fit is found by bisecting its logarithm.
_WIDEST_LOG_FACTOR = 12.0
_BISECTIONS = 25
# A period is filled in so many batches, since each treatment changes what the others save.
_BATCHES = 4


def _savings(spread: LinearSpread, shares: FloatArray) -> FloatArray:
    """What each treatment saves, where all are made with the chances `shares`."""
    course = spread.course(shares)
    savings = np.zeros_like(shares)
    for period, (grown, harm) in enumerate(zip(course.grown, course.harms)):
        at_stake = spread.efficacy * grown * harm * spread.untouched(shares, period)
        savings[spread.window(period)] += at_stake
    return savings / (1 - shares)


def _within_limits(problem: InvasionProblem, wanted: FloatArray) -> FloatArray:
    """Each period's shares of the treatable parcels, scaled until they just fit."""
    floor = _LEAST_SHARE * problem._places / problem.parcels
    wanted = np.where(problem._treatable, wanted + floor, 0.0)
    low = np.full(len(wanted), -_WIDEST_LOG_FACTOR)
    high = np.full(len(wanted), _WIDEST_LOG_FACTOR)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        shares = np.minimum(wanted * np.exp(middle)[:, None], 1 - _LEAST_SHARE)
        over = shares.sum(axis=1) > problem._places
        over |= shares @ problem.costs > problem._spending_limit
        low = np.where(over, low, middle)
        high = np.where(over, middle, high)
    return shares


def descend(spread: LinearSpread, shares: FloatArray, search: Search) -> FloatArray:
    """Move the shares towards the treatments that save the most for what they use."""
    problem = spread.problem
    use = resource_use(problem)
    shares = _within_limits(problem, shares)
    for _ in range(_STEPS):
        search.checkpoint()
        returns = _savings(spread, shares) / use + TINY
        doubt = shares * (1 - shares)
        typical = (returns * doubt).sum(axis=1) / (doubt.sum(axis=1) + TINY) + TINY
        wanted = shares * np.clip(returns / typical[:, None], *_STEP_LIMITS)
        shares = _within_limits(problem, wanted)
    return shares


def rounded(spread: LinearSpread, shares: FloatArray) -> BoolArray:
    """Fill each period in turn with what saves the most, while later ones keep their `shares`."""
    problem = spread.problem
    chances = np.minimum(shares, 1 - _LEAST_SHARE)
    treatments = np.zeros(shares.shape, dtype=bool)
    batch_size = math.ceil(problem._places / _BATCHES)
    for period, made in enumerate(treatments):
        for batch in range(1, _BATCHES + 1):
            gains = _savings(spread, chances)[period] / resource_use(problem)
            if batch < _BATCHES:  # The likely ones go first.
                gains *= chances[period] + _LEAST_SHARE
            made[most_gainful(problem, made, gains, batch_size)] = True
            # The chances of the period's other treatments fade, and are 0 for the last batch.
            to_go = 1 - batch / (_BATCHES - 1)
            kept = min(max(2 * to_go, 0), 1 - _LEAST_SHARE)
            chances[period] = np.where(made, 1 - TIE, shares[period] * kept)
    return treatments
