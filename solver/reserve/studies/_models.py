"""A problem's full Pyomo model, to read or to hand to another solver."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._errors import InputError
from ..problem._decisions import Decisions
from ..problem._goal import Aim, EstimatesHold, Goal, goal_for, least_cost_within
from ..problem._model import build_model
from ..problem._reserve import ReserveProblem
from ..problem._zones import ZoneProblem
from ..problem._zoning import Zoning
from ..safety._chance import Chance
from ..safety._worst_case import WorstCase


def require_worst_case(zoning: Zoning, what: str) -> None:
    if not isinstance(zoning.safety, WorstCase):
        raise InputError(
            f"{what} is for a worst case by α and β, and not for a chance or scenarios."
        )


def model_of(zoning: Zoning, goal: Goal) -> Any:
    if isinstance(zoning.safety, Chance):
        raise InputError("A reliability is found by trials, so it has no model to write.")
    return build_model(Decisions.of(zoning), goal)


def reserve_model(
    problem: ReserveProblem,
    *,
    budget: float | None = None,
    epsilon_limit: float | None = None,
    aim: Aim = Aim.SUMMED_SHORTFALL,
) -> Any:
    """The Pyomo model: D2 or R2, its form under a `budget`, or R3 with Σ ε ≤ `epsilon_limit`."""
    zoning = problem._zoning
    goal = goal_for(zoning, budget, aim)
    if epsilon_limit is not None:
        require_worst_case(zoning, "ε")
        if budget is None:
            goal = least_cost_within(zoning, np.ones(len(zoning.targets)), epsilon_limit)
        else:
            goal = goal.subject_to(EstimatesHold())
    return model_of(zoning, goal)


def zone_model(
    problem: ZoneProblem, *, budget: float | None = None, aim: Aim = Aim.SUMMED_SHORTFALL
) -> Any:
    """The Pyomo model. With Z zones, `select[Z·i + z − 1]` puts parcel i into zone z."""
    return model_of(problem._zoning, goal_for(problem._zoning, budget, aim))
