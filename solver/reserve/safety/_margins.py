"""A problem with exact amounts that stands in for one with chances, near one plan.

A feature's hazard, −ln(its chance to hold), falls convexly as its amount rises, and the hazards
of independent features add up. So each feature becomes a few with rising targets, whose weighted
shortfalls sum to its hazard.
"""

from __future__ import annotations

from itertools import repeat

import numpy as np

from ..._arrays import TINY, BoolArray, FloatArray
from ._chance import Chance
from ._worst_case import WorstCase

# The targets stand at these shares of the greatest risk. Beyond the last, a feature counts as safe.
_STEPS = np.array([1, 0.5, 0.2, 0.07, 0.02, 0.004, 0.0005])


def hazard_of(chance: FloatArray | float) -> FloatArray:
    """−ln(chance), with a chance of 0 taken as a millionth."""
    return -np.log(np.clip(chance, 1e-6, 1))


def _prices(floors: FloatArray, risks: FloatArray) -> FloatArray:
    """A price for each rising floor, with which the deficits follow the hazard from above."""
    slopes = np.diff(np.log1p(-risks)) / np.diff(floors)
    slopes = np.maximum.accumulate(slopes[::-1])[::-1]
    return np.r_[0.0, -np.diff(np.r_[slopes, 0.0])]


def margins_near(
    chance: Chance,
    taken: BoolArray,
    available: BoolArray,
    risks: FloatArray,
    *,
    shared: bool,
    firm: bool = True,
) -> tuple[WorstCase, FloatArray]:
    """Exact targets and their weights. The weighted shortfalls are the summed hazard.

    A target with no weight must be met. If the `risks` are `firm`, no feature misses more often
    than its own, or with 1, it holds on average. Unless the risk is `shared`, that is all that is
    asked.
    """
    members = []
    rows = []
    targets = []
    weights = []
    scatters = chance.random_amounts.scatters
    # Targets that only hold on average need no trials.
    trials = chance.likeness.totals(taken) if risks.min() < 1 else repeat(np.zeros(0))
    for k, (scatter, totals) in enumerate(zip(scatters, trials)):
        target = chance.estimates.targets[k]
        in_plan = taken[scatter.members]
        steps = risks[k] * (_STEPS if shared else _STEPS[:1])
        if risks[k] < 1:
            reached = np.sort(totals)[(steps * (len(totals) - 1)).astype(int)]
        else:
            means, _ = chance.moments(scatter)
            reached = np.array([means @ in_plan])
            steps = np.zeros(len(steps))
        values = chance.worths(scatter, taken, float(np.median(reached)))
        held = float(values[in_plan].sum())
        floors, apart = np.unique(target + held - reached[::-1], return_index=True)
        prices = _prices(floors, steps[::-1][apart])
        if firm and held > floors[-1] + np.ptp(floors):  # Far from its target, one row will do.
            floors = floors[[len(floors) // 3]]
            prices = np.zeros(1)
        elif not firm and len(floors) == 1:
            prices = np.array([1 / (floors[0] + TINY)])
        attainable = values @ available[scatter.members]
        for floor, price in zip(floors, prices):
            is_needed = price > 0 or (firm and floor == floors[0])
            if target > 0 and floor > 0 and is_needed:
                members.append(scatter.members)
                rows.append(values)
                targets.append(floor if price else min(floor, attainable))
                weights.append(price * floor)
    # A problem needs a feature, so an empty one is always added.
    estimates = chance.estimates.stand_in(
        [*members, np.zeros(0, int)], [*rows, np.zeros(0)], [*targets, 0.0]
    )
    return WorstCase.exact(estimates), np.array([*weights, 0.0])
