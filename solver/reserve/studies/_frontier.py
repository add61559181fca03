"""R3: the frontier between cost and unaddressed uncertainty."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..._arrays import FloatArray
from ..._curves import knee
from ..._errors import InfeasibleError, InputError, NoPlanError
from ..._limits import GAP_TOLERANCE, Clock, Limits, Monitor, StopReason, is_proven
from ..problem._goal import least_cost
from ..problem._reserve import ReserveProblem
from ..problem._summary import released
from ..safety._feature import TOLERANCE
from ._clash import explaining
from ._models import require_worst_case
from ._probes import EpsilonScale, FrontierPoint
from ._tracer import Tracer

# The two ends get at least this share of the time.
_LEAST_SHARE_OF_ENDS = 0.25


@dataclass(frozen=True, eq=False)
class Frontier:
    """The plans that trade cost against Σ ε, the uncertainty that a plan leaves unaddressed.

    `points` run by rising cost. `complete` means that no nondominated point is missing.

    `epsilon_weights` are what each feature's ε is multiplied by in the sum. No plan that meets
    the targets as estimated costs less than `least_cost`.
    """

    points: tuple[FrontierPoint, ...]
    epsilon_weights: FloatArray
    complete: bool
    stop_reason: StopReason
    seconds: float
    least_cost: float = math.inf

    @property
    def status(self) -> str:
        """`optimal` where the wanted gap is proven throughout, else `feasible`."""
        return "optimal" if self.stop_reason is StopReason.GAP else "feasible"

    def pick(self, budget: float | None = None) -> int:
        """The index of the safest point within `budget`, or else of the knee."""
        costs = [point.cost for point in self.points]
        if budget is None:
            return knee(costs, [point.epsilon for point in self.points])
        index = int(np.searchsorted(costs, budget * (1 + TOLERANCE), side="right")) - 1
        if index < 0:
            message = (
                f"No plan was found within the budget of {budget:,.10g}. "
                f"Raise it to at least {costs[0]:,.10g}, the cost of the cheapest plan found."
            )
            if self.least_cost > budget * (1 + TOLERANCE):
                raise InfeasibleError(message)
            raise NoPlanError(message)
        return index


def trace_frontier(
    problem: ReserveProblem,
    points: int = 25,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    scale_by_target: bool = False,
    budget: float | None = None,
    executor: Executor | None = None,
) -> Frontier:
    """Find up to `points` plans along the frontier. With 0, find all, to within the gap.

    `scale_by_target` counts each feature's ε as a share of its target. With a `budget`, the
    stretch of the frontier at that cost is searched closely, and its best point is included.
    """
    if points == 1 or points < 0:
        raise InputError("A frontier needs 2 points or more. Ask for 0 to get every point.")
    zoning = problem._zoning
    require_worst_case(zoning, "The frontier of ε")
    clock = Clock(limits or Limits(), monitor)
    units = np.array([feature.unit for feature in zoning.safety.features])
    scale = EpsilonScale.of(zoning, 1 / units if scale_by_target else np.ones(len(units)))
    if not scale.shows_every_feature:
        clock.warn(
            "The features' units differ so much that the smallest are lost in the sum of ε, and "
            "plans may be missing. Count ε as a share of each target."
        )
    tracer = Tracer(zoning, scale, clock, executor)
    exhaustive = not points and clock.limits.gap == 0 and scale.shows_every_feature
    share = max(_LEAST_SHARE_OF_ENDS, 2 / points) if points else _LEAST_SHARE_OF_ENDS
    with explaining(zoning.deterministic(), least_cost(zoning), clock):
        tracer.find_ends(share, exactly=exhaustive)
    _fill_in(tracer, points, budget, clock)
    shown = tracer.shown(points) if budget is None else tracer.shown_with(points, budget)
    for point in shown:
        released(zoning, point.selected)
    reason = _stop_reason(tracer, shown, points, clock)
    # A parcel that costs less than the tolerance of a proof could make a point of its own.
    is_too_cheap = (problem.costs > 0) & (problem.costs < 2 * GAP_TOLERANCE * shown[-1].cost)
    shows_every_cost = not is_too_cheap.any()
    complete = exhaustive and reason is StopReason.GAP and shows_every_cost
    return Frontier(tuple(shown), scale.weights, complete, reason, clock.elapsed, tracer.least_cost)


def _fill_in(tracer: Tracer, points: int, budget: float | None, clock: Clock) -> None:
    """Find the points between the two ends, and solve again for any that were short of time."""
    if points:
        if budget is not None:
            tracer.close_in_on(budget)
        tracer.spread(points)
        tracer.retry_cheap_end()
    else:
        tracer.retry_cheap_end()  # Every other point is sought from there.
        tracer.complete()
    if tracer.was_hurried() and not clock.interruption:
        tracer.probe([point.epsilon for point in tracer.unproven(points)], 1.0)


def _stop_reason(
    tracer: Tracer, shown: list[FrontierPoint], wanted: int, clock: Clock
) -> StopReason:
    """GAP if all `shown` points are proven and none was left out, and else what prevented that."""
    proven = all(is_proven(point.cost, point.bound, clock.limits.gap) for point in shown)
    proven = proven and tracer.has_cheap_end()
    cut_short = len(shown) < wanted and clock.interruption
    if proven and not tracer.unfinished and not cut_short:
        return StopReason.GAP
    fallback = StopReason.TIME if tracer.was_hurried() else StopReason.STALLED
    return clock.interruption or tracer.unfinished or fallback
