"""Where to look for an invader, after Hauser and McCarthy (2009)."""

from __future__ import annotations

import numpy as np

from ..._arrays import FloatArray
from ..problem._dynamics import Dynamics
from ..problem._invasion import InvasionProblem


def unseen_infestations(problem: InvasionProblem) -> tuple[FloatArray, FloatArray]:
    """Each free parcel's chance to be invaded in the next period, and the harm of one founder.

    The harm is what it adds up to the last period with no action, to first order.
    """
    dynamics = Dynamics(problem.deterministic())
    course = dynamics.course(np.zeros((problem.periods, problem.parcels)))
    can_hold = True if problem.ceiling is None else problem.ceiling > 0
    chances = -np.expm1(-course.arrivals[0]) * (problem.populations == 0) * can_hold
    return chances, course.harms[0]


def search_efforts(stakes: FloatArray, detection: FloatArray, budget: float | None) -> FloatArray:
    """The efforts x within the budget with the least Σ stake · exp(−detection · x).

    With no budget, each unit of effort costs 1 on top of that. In the optimum, a last unit saves
    the same price wherever there is effort, and no more elsewhere.

    >>> search_efforts(np.array([8.0, 2.0, 0.1]), np.ones(3), np.log(16)).round(3).tolist()
    [2.079, 0.693, 0.0]
    """
    efforts = np.zeros(len(stakes))
    useful = np.flatnonzero((stakes > 0) & (detection > 0))
    first = np.log(stakes[useful]) + np.log(detection[useful])
    slowness = 1 / detection[useful]
    log_price = 0.0
    if budget is not None and len(useful):
        order = np.argsort(-first)
        prices = ((first * slowness)[order].cumsum() - budget) / slowness[order].cumsum()
        log_price = prices.max()
    efforts[useful] = np.maximum(first - log_price, 0) * slowness
    return efforts
