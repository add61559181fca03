"""The solves that a frontier is made of. They are independent, so any executor can run them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import BoolArray, FloatArray
from .._search import Clock, HaltError, Limits, Monitor, Search, StopReason, relative_gap
from ._enumerate import Stretch
from ._evaluate import epsilon_tolerance, epsilon_total, goal_value
from ._goal import least_cost, least_cost_within
from ._problem import ReserveProblem
from ._solve import solve_goal

# Values of Σ ε closer than this many evaluator tolerances count as one.
RESOLUTION = 100


@dataclass(frozen=True, eq=False)
class FrontierPoint:
    """No plan with a Σ ε of at most `epsilon` costs less than `bound`.

    `cost` includes any boundary penalty.
    """

    selected: BoolArray
    cost: float
    epsilon: float
    bound: float

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)


@dataclass(frozen=True, eq=False)
class Probe:
    """A solve for the least cost with Σ ε at most `level`."""

    level: float
    point: FrontierPoint
    stop_reason: StopReason


def descend(
    problem: ReserveProblem,
    weights: FloatArray,
    level: float,
    bottom: float,
    starts: Sequence[BoolArray],
    limits: Limits,
    monitor: Monitor | None,
) -> list[Probe]:
    """Probe at `level`, then just below each result, until one reaches `bottom`."""
    clock, step = Clock(limits, monitor), RESOLUTION * epsilon_tolerance(problem, weights)
    probes: list[Probe] = []
    while True:
        stated, goal = problem, least_cost_within(problem, weights, level)
        if math.isinf(level):
            stated, goal = problem.deterministic(), least_cost(problem)
        elif level <= 0:
            goal = least_cost(problem)
        plan = solve_goal(stated, goal, clock.share(1), monitor, starts)
        epsilon = epsilon_total(problem, plan.selected, weights)
        point = FrontierPoint(plan.selected, plan.objective, epsilon, plan.bound)
        probes.append(Probe(level, point, plan.stop_reason))
        level, starts = epsilon - step, [plan.selected, *starts[-1:]]
        if level <= bottom:
            return probes
        if clock.interruption:
            return [*probes[:-1], replace(probes[-1], stop_reason=clock.interruption)]


def enumerate_between(
    problem: ReserveProblem,
    weights: FloatArray,
    top: float,
    bottom: float,
    starts: Sequence[BoolArray],
    limits: Limits,
    monitor: Monitor | None,
) -> list[Probe]:
    """All points from `top` down to `bottom` at once, or else one by one."""
    search = Search(lambda _: math.inf, limits, monitor)
    with suppress(HaltError):
        stretch = Stretch(problem, weights, (top + bottom) / 2, search)
        stretch.add(np.array(starts, dtype=bool).reshape(-1, problem.parcels))
        if stretch.complete(top, bottom):
            probes = []
            for selected in stretch.plans:
                epsilon = epsilon_total(problem, selected, weights)
                cost = goal_value(problem, least_cost_within(problem, weights, top), selected)
                if epsilon >= bottom and math.isfinite(cost):
                    probes.append(
                        Probe(epsilon, FrontierPoint(selected, cost, epsilon, cost), StopReason.GAP)
                    )
            return probes
    return descend(problem, weights, top, bottom, starts, search.share(1), monitor)
