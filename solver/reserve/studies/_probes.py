"""The solves that a frontier is made of. They are independent, so any executor can run them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._limits import Clock, Limits, Monitor, StopReason, relative_gap
from ..._search import HaltError, Search
from ..problem._epsilon import epsilon_total
from ..problem._evaluate import goal_value
from ..problem._goal import Goal, least_cost, least_cost_within
from ..problem._zoning import Zoning
from ..safety._feature import TOLERANCE
from ..search._solve import solve_goal
from ._enumerate import Stretch

# The next point is sought this many tolerances below the last, clear of HiGHS's own.
_STEP_IN_TOLERANCES = 100
# Rounding moves a sum by up to this share of its largest feature. A step is ten times that.
_SUM_ROUNDING = 2e-15
_STEP_IN_ROUNDINGS = 10
# Where that makes the step more than this share of a target, its feature is lost in the sum.
_COARSEST_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class EpsilonScale:
    """How Σ ε is summed, and how finely.

    Values within the `tolerance` are equal, and plans less than a `step` apart count as one point.
    The smallest feature in doubt sets both, so that no larger one can hide it.
    """

    weights: FloatArray
    tolerance: float
    step: float
    shows_every_feature: bool

    @classmethod
    def of(cls, zoning: Zoning, weights: FloatArray) -> EpsilonScale:
        doubtful = [
            (w, f) for w, f in zip(weights.tolist(), zoning.safety.features) if f.can_go_wrong
        ]
        smallest = min((w * f.unit for w, f in doubtful), default=1.0)
        largest = max((w * max(f.unit, f.ranges.sum()) for w, f in doubtful), default=1.0)
        finest = TOLERANCE * smallest
        rounding = _SUM_ROUNDING * largest
        step = max(_STEP_IN_TOLERANCES * finest, _STEP_IN_ROUNDINGS * rounding)
        return cls(weights, max(finest, rounding), step, step <= _COARSEST_STEP * smallest)

    def goal(self, zoning: Zoning, level: float) -> Goal:
        return least_cost_within(zoning, self.weights, level + self.tolerance)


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
    zoning: Zoning,
    scale: EpsilonScale,
    level: float,
    bottom: float,
    starts: Sequence[BoolArray],
    limits: Limits,
    monitor: Monitor | None,
) -> list[Probe]:
    """Probe at `level`, then just below each result, until one reaches `bottom`."""
    clock = Clock(limits, monitor)
    probes = []
    while True:
        stated = zoning
        goal = scale.goal(zoning, level)
        if math.isinf(level):
            stated = zoning.deterministic()
            goal = least_cost(zoning)
        elif level <= 0:
            goal = least_cost(zoning)
        plan = solve_goal(stated, goal, clock.share(1), monitor, starts)
        epsilon = epsilon_total(zoning, plan.taken, scale.weights)
        point = FrontierPoint(plan.taken, plan.objective, epsilon, plan.bound)
        probes.append(Probe(level, point, plan.stop_reason))
        level = epsilon - scale.step
        starts = [plan.taken, *starts[-1:]]
        if level <= bottom:
            return probes
        if clock.interruption:
            return [*probes[:-1], replace(probes[-1], stop_reason=clock.interruption)]


def enumerate_between(
    zoning: Zoning,
    scale: EpsilonScale,
    top: float,
    bottom: float,
    starts: Sequence[BoolArray],
    limits: Limits,
    monitor: Monitor | None,
) -> list[Probe]:
    """All points from `top` down to `bottom` at once, or else one by one."""
    search = Search(lambda _: math.inf, limits, monitor)
    with suppress(HaltError):
        stretch = Stretch(zoning, scale.weights, (top + bottom) / 2, search)
        stretch.add(np.array(starts, dtype=bool).reshape(-1, zoning.parcels))
        if stretch.complete(top + scale.tolerance, bottom, scale.tolerance):
            probes = []
            for selected in stretch.plans:
                epsilon = epsilon_total(zoning, selected, scale.weights)
                cost = goal_value(zoning, scale.goal(zoning, top), selected)
                # Rounding can keep a dearer plan that is no safer, so its equals bound it.
                equals = stretch.costs[stretch.epsilons <= epsilon + scale.tolerance]
                # A safer plan is not proven the cheapest of its kind, but may beat one that is.
                bound = equals.min(initial=cost) if epsilon >= bottom else 0.0
                if math.isfinite(cost):
                    point = FrontierPoint(selected, cost, epsilon, bound)
                    probes.append(Probe(epsilon, point, StopReason.GAP))
            return probes
    return descend(zoning, scale, top, bottom, starts, search.share(1), monitor)
