"""Fill periods with the treatments that save the most."""

from __future__ import annotations

import math

import numpy as np

from ...._arrays import BoolArray, FloatArray, IntArray
from ...problem._invasion import InvasionProblem
from .._fixed_worst_case import LinearSpread
from .._sizes import MANY_RATES

# The greedy start fills a period in so many batches, or in one where a pass over the rates is slow.
_BATCHES = 4


def most_gainful(
    problem: InvasionProblem, taken: BoolArray, gains: FloatArray, most: int
) -> IntArray:
    """Up to `most` parcels that fit in a period beside those `taken`, by falling `gains`."""
    room = min(most, problem._places - int(taken.sum()))
    money = problem._spending_limit - problem.costs[taken].sum()
    chosen: list[int] = []
    candidates = np.flatnonzero(problem._treatable & ~taken & (gains > 0))
    for parcel in candidates[np.argsort(-gains[candidates], kind="stable")]:
        if len(chosen) >= room:
            break
        if problem.costs[parcel] <= money:
            chosen.append(parcel)
            money -= problem.costs[parcel]
    return np.array(chosen, dtype=int)


def fill_period(
    problem: InvasionProblem, when: IntArray, period: int, gains: FloatArray, most: int
) -> int:
    """Move up to `most` later parcels of `when` into a period. Returns how many were moved."""
    chosen = most_gainful(problem, when == period, np.where(when > period, gains, 0), most)
    when[chosen] = period
    return len(chosen)


def resource_use(problem: InvasionProblem) -> FloatArray:
    """The share of a period's places that each parcel's treatment uses, plus that of its budget."""
    return 1 / max(problem._places, 1) + problem.costs / (problem.budget or np.inf)


def greedy(spread: LinearSpread, when: IntArray) -> IntArray:
    """Fill each period in turn with the parcels whose treatment saves the most."""
    problem = spread.problem
    when = when.copy()
    batches = _BATCHES if spread.size < MANY_RATES else 1
    batch_size = math.ceil(problem._places / batches)
    for period in range(1, problem.periods + 1):
        for _ in range(batches):
            harm = spread.harm_by_period(when)
            present_harm = harm[when - 1, np.arange(len(when))]
            gains = (present_harm - harm[period - 1]) / resource_use(problem)
            if not fill_period(problem, when, period, gains, batch_size):
                break
    return when
