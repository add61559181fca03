"""Choose a boundary penalty, from cost against boundary length."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._batch import run_solves
from ..._curves import knee
from ..._errors import InputError
from ..._limits import Clock, Limits, Monitor
from ..problem._evaluate import objective_value
from ..problem._goal import Cost
from ..problem._reserve import ReserveProblem
from ..search._direct import Solution
from ._plans import ReservePlan, reserve_plan
from ._select import one_of_many, select_reserves

# The penalties run between these multiples of the one at which boundary and cost weigh the same.
_SLIGHT = 0.03
_OVERWHELMING = 10
# A knee needs a point between two ends.
_LEAST_STEPS = 3
# Of a plan with a wider gap nothing is known, so it is not offered.
_UNSOLVED_GAP = 0.99


@dataclass(frozen=True, eq=False)
class Calibration:
    """A plan for each of the rising `penalties`. `suggested` is the index of the knee."""

    penalties: tuple[float, ...]
    plans: tuple[ReservePlan, ...]
    suggested: int


def _best_of_all(
    problem: ReserveProblem, penalty: float, solved: dict[float, ReservePlan]
) -> ReservePlan:
    """The best plan at one penalty, of those found at any. So the curve cannot zigzag."""
    own = solved[penalty]
    zoning = replace(problem, boundary_penalty=penalty)._zoning
    values = [objective_value(zoning, Cost(), plan.selected) for plan in solved.values()]
    best = list(solved.values())[int(np.argmin(values))]
    if min(values) >= own.objective or own.reliability:  # Fresh trials are of that very plan.
        return own
    bound = min(own.bound, min(values))
    solution = Solution(min(values), bound, own.stop_reason, own.seconds, best.selected)
    return reserve_plan(zoning, solution)


def calibrate_boundary(
    problem: ReserveProblem,
    steps: int = 8,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    executor: Executor | None = None,
) -> Calibration:
    """Suggest a boundary penalty, from solves with none and with slight to overwhelming ones."""
    if problem.adjacency is None or steps < _LEAST_STEPS:
        raise InputError("Calibration needs the parcels' adjacency, and at least 3 steps.")
    clock = Clock(limits or Limits(), monitor)
    plain = replace(problem, boundary_penalty=0.0)
    loose = select_reserves(plain, clock.share(1 / steps), clock.watch("No penalty"))
    # At this penalty, the loose plan's boundary would cost as much as its parcels.
    balance = (loose.cost or problem.costs.mean() or 1.0) / (loose.boundary or 1.0)
    exact_penalties = balance * np.geomspace(_SLIGHT, _OVERWHELMING, steps - 1)
    penalties = [float(f"{penalty:.2g}") for penalty in exact_penalties]
    solves = [
        partial(one_of_many, replace(problem, boundary_penalty=penalty), starts=[loose.selected])
        for penalty in penalties
    ]
    results = run_solves(solves, clock, executor, "Penalties tried")
    solved = {0.0: loose}
    for penalty, result in zip(penalties, results):
        if isinstance(result, ReservePlan) and result.gap <= _UNSOLVED_GAP:
            solved[penalty] = result
    plans = tuple(_best_of_all(problem, penalty, solved) for penalty in solved)
    suggested = knee([plan.cost for plan in plans], [plan.boundary for plan in plans])
    # Of several penalties that give the same trade, the mildest is the easiest to solve.
    trades = [(plan.cost, plan.boundary) for plan in plans]
    return Calibration(tuple(solved), plans, trades.index(trades[suggested]))
