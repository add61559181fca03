"""The usual practice, to compare with: every target raised alike, until the plan is as safe."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import TINY, BoolArray
from ..._errors import PlanningError
from ..._limits import Clock, Method
from ..problem._evaluate import is_allowed
from ..problem._goal import least_cost
from ..problem._summary import PlanSummary, released
from ..problem._zoning import Zoning
from ..safety._worst_case import WorstCase
from ..search._solve import solve_goal

_MOST_SOLVES = 7
# Factors this near each other give much the same plan.
_NEAR = 0.004


@dataclass(frozen=True, eq=False)
class UsualPractice:
    """With targets times `factor`, the deterministic `plan` is as safe as the problem asks."""

    factor: float
    plan: PlanSummary


def amounts_to_raised_targets(plan: PlanSummary) -> bool:
    """Whether all of the plan's parcels go wrong at once, and by one share."""
    safety = plan.zoning.safety
    betas = safety.estimates.betas
    if not (isinstance(safety, WorstCase) and safety.is_robust):
        return False
    if safety.estimates.stated_ranges is not None or not 0 < betas.min() == betas.max() < 1:
        return False
    return all(
        0 < feature.budget >= np.count_nonzero(feature.ranges[plan.taken[feature.members]])
        for feature in safety.features
    )


def usual_practice(zoning: Zoning, nominal: BoolArray, clock: Clock) -> UsualPractice | None:
    """The cheapest that was found, if any. `nominal` is the plan with the targets as they are."""
    exact = zoning.deterministic()
    goal = least_cost(zoning)
    aimed = zoning.targets > 0
    attainable = exact.safety.expected(zoning.upper)
    watch = clock.watch("Targets raised alike")
    safe: list[UsualPractice] = []
    plan = released(zoning, nominal)
    factor = 1.0
    low = 1.0
    high = np.inf
    with suppress(PlanningError):
        for done in range(_MOST_SOLVES + 1):
            if is_allowed(zoning, goal, plan.taken):
                high = factor
                safe.append(UsualPractice(factor, plan))
            else:
                low = factor
            if high < low * (1 + _NEAR) or clock.interruption or done == _MOST_SOLVES:
                break
            if safe:
                factor = (low + high) / 2
            else:
                lacking = (zoning.targets / np.maximum(plan.secured, TINY))[aimed].max(initial=1)
                factor = low * np.clip(lacking, 1 + 2 * _NEAR * 2**done, 2)
            raised = exact.with_targets(np.minimum(factor * zoning.targets, attainable))
            limits = replace(clock.share(2 / (_MOST_SOLVES - done + 1)), method=Method.AUTOMATIC)
            found = solve_goal(raised, goal, limits, watch, [plan.taken], brief=True)
            plan = released(zoning, found.taken)
    return min(safe, key=lambda usual: usual.plan.cost + usual.plan.penalty, default=None)
