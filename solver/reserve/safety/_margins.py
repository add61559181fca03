"""A problem with exact amounts that stands in for one with chances, near one plan.

A feature's hazard, −ln(its chance to hold), falls convexly as its amount rises, and the hazards
of independent features add up. So each feature becomes a few with rising targets, whose weighted
shortfalls sum to its hazard.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import TINY, BoolArray, FloatArray, IntArray, stack_rows
from ..problem._evaluate import evaluate_reserve
from ..problem._reserve import ReserveProblem
from ._chance import Scatter
from ._scenarios import Scenarios

# The targets stand at these shares of the greatest risk. Beyond the last, a feature counts as safe.
_STEPS = np.array([1, 0.5, 0.2, 0.07, 0.02, 0.004, 0.0005])
# A parcel keeps this share of its amount, however much it adds to the scatter.
_LEAST_WORTH = 0.05


def _moments(problem: ReserveProblem, scatter: Scatter) -> tuple[FloatArray, FloatArray]:
    """Each member's mean and standard deviation, with its chance of loss."""
    loss = problem.loss[scatter.members]
    variances = (1 - loss) * (scatter.variances + loss * scatter.amounts**2)
    return (1 - loss) * scatter.amounts, np.sqrt(variances)


def worths(
    problem: ReserveProblem, scatter: Scatter, selected: BoolArray, reached: float
) -> tuple[FloatArray, float]:
    """Each member's mean, less what it adds to the margin down to the amount that is `reached`.

    The second value is the plan's own sum of them.
    """
    (means, deviations) = _moments(problem, scatter)
    held = selected[scatter.members]
    own = deviations[held]
    tie = problem.correlation
    whole = np.sqrt((1 - tie) * (own @ own) + tie * own.sum() ** 2) + TINY
    slopes = np.minimum(
        deviations, deviations * ((1 - tie) * deviations / 2 + tie * own.sum()) / whole
    )
    width = max(means[held].sum() - reached, 0) / whole if own.any() else 0.0
    values = np.maximum(means - width * slopes, _LEAST_WORTH * means)
    return values, float(values[held].sum())


def _prices(floors: FloatArray, risks: FloatArray) -> FloatArray:
    """For each of the rising floors, so that the priced deficits follow the hazard from above."""
    slopes = np.diff(np.log1p(-risks)) / np.diff(floors)
    slopes = np.maximum.accumulate(slopes[::-1])[::-1]
    return np.r_[0.0, -np.diff(np.r_[slopes, 0.0])]


def margins_near(
    problem: ReserveProblem,
    selected: BoolArray,
    risks: FloatArray,
    *,
    shared: bool,
    firm: bool = True,
) -> ReserveProblem:
    """Its weighted shortfalls are the summed hazard, and a target with no weight must be met.

    If the `risks` are `firm`, no feature misses more often than its own, or with 1, it holds on
    average. Unless the risk is `shared`, that is all that is asked.
    """
    columns = []
    rows = []
    targets = []
    weights = []
    for scatter, target, totals, risk in zip(
        problem._scatters, problem.targets, problem._likeness.totals(selected), risks
    ):
        steps = risk * _STEPS[: None if shared else 1]
        reached = np.sort(totals)[(steps * (len(totals) - 1)).astype(int)]
        if risk >= 1:
            reached = np.array([_moments(problem, scatter)[0] @ selected[scatter.members]])
        values, held = worths(problem, scatter, selected, float(np.median(reached)))
        floors, apart = np.unique(target + held - reached[::-1], return_index=True)
        prices = _prices(floors, steps[::-1][apart] * (risk < 1))
        if held > floors[-1] + np.ptp(floors) and firm:  # Far from its target, one row will do.
            floors = floors[len(floors) // 3 :][:1]
            prices = np.zeros(1)
        elif not firm and len(floors) == 1:
            prices = np.array([1 / (floors[0] + TINY)])
        attainable = values @ ~problem.locked_out[scatter.members]
        for floor, price in zip(floors, prices):
            if target > 0 and floor > 0 and (price > 0 or (firm and floor == floors[0])):
                columns.append(scatter.members)
                rows.append(values)
                targets.append(floor if price else min(floor, attainable))
                weights.append(price * floor)
    return replace(
        problem.deterministic(),
        amounts=stack_rows([*columns, np.zeros(0, int)], [*rows, np.zeros(0)], problem.parcels),
        targets=[*targets, 0.0],  # A problem needs a feature.
        names=(),
        own_reliability=0.0,
        weights=[*weights, 0.0],
    )


def sums_near(
    problem: ReserveProblem, selected: BoolArray
) -> tuple[list[IntArray], list[FloatArray], FloatArray]:
    """For each feature: parcels, and values whose sum less an excess is about its worst case."""
    worst = evaluate_reserve(problem, selected).worst
    members = []
    values = []
    for k, feature in enumerate(problem._features):
        members.append(problem._scatters[k].members if problem._has_chances else feature.members)
        if problem._has_chances:
            values.append(worths(problem, problem._scatters[k], selected, worst[k])[0])
        elif isinstance(feature, Scenarios):
            values.append(
                feature.weights(feature.table @ selected[feature.members]) @ feature.table
            )
        else:
            values.append(feature.amounts)
    return members, values, np.array([x @ selected[own] for own, x in zip(members, values)]) - worst
