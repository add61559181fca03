"""R3: the frontier between cost and unaddressed uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._arrays import FloatArray
from .._batch import run_solves
from .._curves import arc_lengths, evenly_spread, knee
from .._errors import InfeasibleError, InputError, NoPlanError
from .._search import TIE, Clock, Limits, Method, Monitor, StopReason, contradicts, is_proven
from ._diagnose import screened
from ._enumerate import applies_to
from ._evaluate import epsilon_sums, epsilon_total, goal_value
from ._goal import least_epsilon
from ._probes import EpsilonScale, FrontierPoint, Probe, descend, enumerate_between
from ._problem import TOLERANCE, ReserveProblem
from ._solve import solve_goal

# A complete frontier is cut into intervals, to keep both workers busy. Enumeration prunes well
# only on short ones.
_INTERVALS = 8
_ENUMERATED_INTERVALS = 32
# So many points show the curve's shape, by which the others are then spread.
_OUTLINE_POINTS = 6
# Shares of the time that is left. Each stage keeps some back for the points that it misses.
_LEAST_SHARE_OF_ENDS = 0.25
_SPREADING_SHARE = 0.85
_FILLING_SHARE = 0.7
# The stretch around a budget is halved so often, each time with this share.
_BUDGET_HALVINGS = 8
_BUDGET_SHARE = 0.04


@dataclass(frozen=True, eq=False)
class Frontier:
    """`points` run by rising cost. `complete` means that no nondominated point is missing.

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
        """`optimal` where the wanted gap is proven for every point, else `feasible`."""
        return "optimal" if self.stop_reason is StopReason.GAP else "feasible"

    def pick(self, budget: float | None = None) -> int:
        """The index of the safest point within `budget`, or else of the knee."""
        costs = [point.cost for point in self.points]
        if budget is None:
            return knee(costs, [point.epsilon for point in self.points])
        index = int(np.searchsorted(costs, budget * (1 + TOLERANCE), side="right")) - 1
        if index < 0:
            proven = self.least_cost > budget * (1 + TOLERANCE)
            raise (InfeasibleError if proven else NoPlanError)(
                f"No plan was found within the budget of {budget:,.10g}. "
                f"Raise it to at least {costs[0]:,.10g}, the cost of the cheapest plan found."
            )
        return index


class _Tracer:
    def __init__(
        self, problem: ReserveProblem, scale: EpsilonScale, clock: Clock, executor: Executor | None
    ) -> None:
        self._problem = problem
        self._scale = scale
        self._clock = clock
        self._executor = executor
        self._step = scale.step
        self._probes: list[Probe] = []
        self._enumerable = applies_to(problem) and clock.limits.method == Method.AUTOMATIC
        self._tried: set[float] = set()
        self.unfinished: StopReason | None = None

    def points(self) -> list[FrontierPoint]:
        """The nondominated plans so far, each with the best bound that applies to it."""
        levels = np.array([probe.level for probe in self._probes])
        bounds = np.array([probe.point.bound for probe in self._probes])
        kept: list[FrontierPoint] = []
        for point in sorted((p.point for p in self._probes), key=lambda p: (p.cost, p.epsilon)):
            if kept and point.epsilon > kept[-1].epsilon - self._step / 2:
                continue
            if kept and point.cost <= kept[-1].cost * (1 + TIE):
                kept.pop()
            bound = bounds[levels >= point.epsilon - self._scale.tolerance].max(initial=0)
            kept.append(replace(point, bound=min(bound, point.cost)))
        return kept

    def _run(self, solves: list[partial[list[Probe]]], fraction: float, *, whole: bool) -> None:
        for result in run_solves(solves, self._clock, self._executor, "Plans found", fraction):
            if isinstance(result, InfeasibleError):
                if not self._probes:
                    raise result
                # No level is below the safe end's, so each has a plan.
                self._clock.refute(math.inf, self.points()[-1].cost)
                self.unfinished = StopReason.CONTRADICTION
                continue
            self._probes += result or []
            reasons = (
                [probe.stop_reason for probe in result] if result is not None else [StopReason.TIME]
            )
            if whole:
                self.unfinished = next(
                    (r for r in reasons if r is not StopReason.GAP), self.unfinished
                )
        self._drop_false_bounds()

    def _drop_false_bounds(self) -> None:
        """Each solve's plan is a check on the bounds of all the others."""
        costs = np.array([probe.point.cost for probe in self._probes])
        epsilons = np.array([probe.point.epsilon for probe in self._probes])
        for index, probe in enumerate(self._probes):
            cheapest = costs[epsilons <= probe.level].min(initial=math.inf)
            if contradicts(probe.point.bound, cheapest):
                self._clock.refute(probe.point.bound, cheapest)
                self.unfinished = reason = StopReason.CONTRADICTION
                self._probes[index] = Probe(probe.level, replace(probe.point, bound=0.0), reason)

    def probe(
        self, levels: Sequence[float], fraction: float, bottoms: Sequence[float] = ()
    ) -> None:
        """Solve at each level. With `bottoms`, go on down to them."""
        points, solves = self.points(), []
        for level, bottom in zip(levels, bottoms or [math.inf] * len(levels)):
            within = [point.selected for point in points if point.epsilon <= level][:1]
            # A safer plan that is already within the gap would hide the points between.
            if not bottoms and level not in [point.epsilon for point in points]:
                within = []
            solve = enumerate_between if bottoms and self._enumerable else descend
            solves.append(partial(solve, self._problem, self._scale, level, bottom, within))
        self._tried.update(levels)
        self._run(solves, fraction, whole=bool(bottoms))

    def find_ends(self, fraction: float) -> None:
        problem, weights = self._problem, self._scale.weights
        goal = least_epsilon(problem, weights)
        safest = screened(problem, goal).upper
        least = epsilon_total(problem, safest, weights)
        harmless = all((f.ranges <= f.amounts).all() for f in problem._features)
        takes_all = math.isfinite(goal_value(problem, goal, safest))
        if not takes_all or (least > 0 and not harmless):
            clock = self._clock
            plan = solve_goal(problem, goal, clock.share(fraction), clock.watch("Safest plan"))
            safest, least = plan.selected, plan.objective
            self.unfinished = None if plan.stop_reason is StopReason.GAP else plan.stop_reason
        elif least > 0:
            # A feature that stays unsafe even with every parcel needs each one that helps it.
            needed = problem.locked_in.copy()
            for weight, feature in zip(weights, problem._features):
                if epsilon_sums(feature, safest) > 0:
                    helping = weight * (feature.amounts - feature.ranges) > self._step
                    needed[feature.members[helping]] = True
            problem = replace(problem, locked_in=needed & safest)
        cheapest = partial(descend, self._problem, self._scale, math.inf, math.inf, [])
        self._run(
            [cheapest, partial(descend, problem, self._scale, least, math.inf, [safest])],
            fraction,
            whole=False,
        )
        if not self._probes:
            raise NoPlanError("Time ran out before the frontier had a plan. Allow more time.")
        if len(self._probes) < 2:
            self.unfinished = StopReason.TIME

    def complete(self) -> None:
        points = self.points()
        top, bottom = points[0].epsilon - self._step, points[-1].epsilon
        if top > bottom:
            levels = np.linspace(
                top, bottom, (_ENUMERATED_INTERVALS if self._enumerable else _INTERVALS) + 1
            ).tolist()
            # Each interval may take all the time that is left.
            self.probe(levels[:-1], math.inf, levels[1:])

    def spread(self, count: int) -> None:
        for wanted in sorted({min(count, _OUTLINE_POINTS), count}):
            points = self.points()
            arcs = arc_lengths([p.cost for p in points], [p.epsilon for p in points])
            marks = np.linspace(0, arcs[-1], wanted)
            taken = np.abs(marks[:, None] - arcs).argmin(axis=0)
            marks = np.delete(marks, taken) if len(points) > 1 else marks[:0]
            levels = np.interp(marks, arcs, [point.epsilon for point in points]).tolist()
            self.probe(levels, _SPREADING_SHARE * len(levels) / max(count - len(points), 1))
        while len(points := self.points()) < count and not self._clock.interruption:
            arcs = arc_lengths([p.cost for p in points], [p.epsilon for p in points])
            levels = []
            for hole in np.argsort(-np.diff(arcs), kind="stable"):
                upper, lower = points[hole].epsilon, points[hole + 1].epsilon
                options = ((upper + lower) / 2, upper - self._step)
                levels += [x for x in options if x > lower and x not in self._tried][:1]
            if not levels:
                return
            self.probe(levels[: max(count - len(points), 2)], _FILLING_SHARE)

    def shown(self, count: int) -> list[FrontierPoint]:
        points = self.points()
        arcs = arc_lengths([p.cost for p in points], [p.epsilon for p in points])
        return [points[index] for index in evenly_spread(arcs, count or len(points))]

    def unproven(self, count: int) -> list[FrontierPoint]:
        gap = self._clock.limits.gap
        return [point for point in self.shown(count) if not is_proven(point.cost, point.bound, gap)]

    @property
    def least_cost(self) -> float:
        return max((p.point.bound for p in self._probes if math.isinf(p.level)), default=0.0)

    def was_hurried(self) -> bool:
        return any(probe.stop_reason is StopReason.TIME for probe in self._probes)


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
    """Up to `points` plans spread along the frontier, or with 0, every one to within the gap.

    `scale_by_target` counts each feature's ε as a share of its target. With a `budget`, the
    stretch of the frontier at that cost is searched closely, and its best point is included.
    """
    if points == 1 or points < 0:
        raise InputError("A frontier needs 2 points or more. Ask for 0 to get every point.")
    clock = Clock(limits or Limits(), monitor)
    units = np.array([feature.unit for feature in problem._features])
    scale = EpsilonScale.of(problem, 1 / units if scale_by_target else np.ones(len(units)))
    if not scale.shows_every_feature:
        clock.warn(
            "The features' units differ so much that the smallest are lost in the sum of ε, and "
            "plans may be missing. Count ε as a share of each target."
        )
    tracer = _Tracer(problem, scale, clock, executor)
    tracer.find_ends(1.0 if points == 2 else max(_LEAST_SHARE_OF_ENDS, 2 / (points or math.inf)))
    if points and budget is not None:
        for _ in range(_BUDGET_HALVINGS):
            found = tracer.points()
            dearer = sum(point.cost <= budget for point in found)
            if 0 < dearer < len(found):
                tracer.probe(
                    [(found[dearer - 1].epsilon + found[dearer].epsilon) / 2], _BUDGET_SHARE
                )
    if points:
        tracer.spread(points)
    else:
        tracer.complete()
    if tracer.was_hurried() and not clock.interruption:
        tracer.probe([point.epsilon for point in tracer.unproven(points)], 1.0)
    shown = tracer.shown(points)
    if budget is not None:
        affordable = [point for point in tracer.points() if point.cost <= budget * (1 + TOLERANCE)][
            -1:
        ]
        if affordable and affordable[0].cost not in [point.cost for point in shown]:
            if len(shown) > 2:
                del shown[1 + int(np.argmin([abs(p.cost - budget) for p in shown[1:-1]]))]
            shown = sorted(shown + affordable, key=lambda point: point.cost)
    proven = all(is_proven(point.cost, point.bound, clock.limits.gap) for point in shown)
    reason = StopReason.GAP
    if tracer.unfinished or not proven or (len(shown) < points and clock.interruption):
        hurried = StopReason.TIME if tracer.was_hurried() else StopReason.STALLED
        reason = clock.interruption or tracer.unfinished or hurried
    complete = not points and reason is StopReason.GAP and clock.limits.gap == 0
    complete = complete and scale.shows_every_feature
    return Frontier(tuple(shown), scale.weights, complete, reason, clock.elapsed, tracer.least_cost)
