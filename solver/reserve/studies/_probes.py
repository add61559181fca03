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
        """The scale that suits the features in doubt, with ε weighted by `weights`."""
        units = []
        extents = []
        for weight, feature in zip(weights.tolist(), zoning.safety.features):
            if feature.can_go_wrong:
                units.append(weight * feature.unit)
                extents.append(weight * max(feature.unit, feature.ranges.sum()))
        smallest = min(units, default=1.0)
        largest = max(extents, default=1.0)
        finest = TOLERANCE * smallest
        rounding = _SUM_ROUNDING * largest
        step = max(_STEP_IN_TOLERANCES * finest, _STEP_IN_ROUNDINGS * rounding)
        return cls(
            weights,
            tolerance=max(finest, rounding),
            step=step,
            shows_every_feature=step <= _COARSEST_STEP * smallest,
        )

    def goal(self, zoning: Zoning, level: float) -> Goal:
        """The goal of least cost, with Σ ε at most `level`."""
        return least_cost_within(zoning, self.weights, level + self.tolerance)


@dataclass(frozen=True, eq=False)
class FrontierPoint:
    """A plan on the frontier. No plan with Σ ε at most `epsilon` costs less than `bound`.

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
    """The ε-constraint method: solve at `level`, then just below each result, to `bottom`.

    An infinite `level` asks for the cheapest plan of all. An infinite `bottom` gives one solve.
    """
    clock = Clock(limits, monitor)
    probes = []
    while True:
        stated = zoning.deterministic() if math.isinf(level) else zoning
        goal = scale.goal(zoning, level) if 0 < level < math.inf else least_cost(zoning)
        plan = solve_goal(stated, goal, clock.share(1), monitor, starts)
        epsilon = epsilon_total(zoning, plan.taken, scale.weights)
        point = FrontierPoint(plan.taken, plan.objective, epsilon, plan.bound)
        probes.append(Probe(level, point, plan.stop_reason))
        level = epsilon - scale.step
        starts = [plan.taken, *starts[-1:]]
        if level <= bottom:
            return probes
        if clock.interruption:
            probes[-1] = replace(probes[-1], stop_reason=clock.interruption)
            return probes


def enumerate_between(
    zoning: Zoning,
    scale: EpsilonScale,
    top: float,
    bottom: float,
    starts: Sequence[BoolArray],
    limits: Limits,
    monitor: Monitor | None,
) -> list[Probe]:
    """Enumerate all points with Σ ε from `top` to `bottom`. If that fails, solve for each."""
    search = Search(lambda _: math.inf, limits, monitor)
    with suppress(HaltError):
        stretch = Stretch(zoning, scale.weights, (top + bottom) / 2, search)
        stretch.add(np.array(starts, dtype=bool).reshape(-1, zoning.parcels))
        if stretch.complete(top + scale.tolerance, bottom, scale.tolerance):
            return _enumerated_probes(zoning, scale, stretch, top, bottom)
    return descend(zoning, scale, top, bottom, starts, search.share(1), monitor)


def _enumerated_probes(
    zoning: Zoning, scale: EpsilonScale, stretch: Stretch, top: float, bottom: float
) -> list[Probe]:
    """A probe for each plan of a completed stretch that the evaluator accepts."""
    probes = []
    for selected in stretch.plans:
        epsilon = epsilon_total(zoning, selected, scale.weights)
        cost = goal_value(zoning, scale.goal(zoning, top), selected)
        if not math.isfinite(cost):
            continue
        # Rounding can keep a dearer plan that is no safer, so its equals bound it.
        equals = stretch.costs[stretch.epsilons <= epsilon + scale.tolerance]
        # A plan below the stretch is not proven the cheapest, but may beat one that is.
        bound = equals.min(initial=cost) if epsilon >= bottom else 0.0
        point = FrontierPoint(selected, cost, epsilon, bound)
        probes.append(Probe(epsilon, point, StopReason.GAP))
    return probes
