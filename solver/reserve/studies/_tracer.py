"""Decide where along a frontier to solve next, and gather the points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from ..._arrays import BoolArray
from ..._batch import run_solves
from ..._curves import arc_lengths, evenly_spread
from ..._errors import InfeasibleError, NoPlanError
from ..._limits import TIE, Clock, Method, StopReason, contradicts, is_proven
from ..problem._epsilon import epsilon_sums, epsilon_total
from ..problem._evaluate import goal_value
from ..problem._goal import least_epsilon
from ..problem._zoning import Zoning
from ..safety._feature import TOLERANCE
from ..search._screen import screened
from ..search._solve import solve_goal
from ._enumerate import applies_to
from ._probes import EpsilonScale, FrontierPoint, Probe, descend, enumerate_between

# A complete frontier is cut into intervals, to keep both workers busy. Enumeration prunes well
# only on short ones.
_INTERVALS = 8
_ENUMERATED_INTERVALS = 32
# So many points show the curve's shape, by which the others are then spread.
_OUTLINE_POINTS = 6
# Shares of the time that is left. Each stage keeps some back for the points that it misses.
_SPREADING_SHARE = 0.85
_FILLING_SHARE = 0.7
_RETRY_SHARE = 0.5
# The stretch around a budget is halved so often, each time with this share.
_BUDGET_HALVINGS = 8
_BUDGET_SHARE = 0.04


class Tracer:
    """`unfinished` is why some stretch may hold plans that were not found."""

    def __init__(
        self, zoning: Zoning, scale: EpsilonScale, clock: Clock, executor: Executor | None
    ) -> None:
        self._zoning = zoning
        self._scale = scale
        self._clock = clock
        self._executor = executor
        self._step = scale.step
        self._probes: list[Probe] = []
        self._enumerable = applies_to(zoning) and clock.limits.method == Method.AUTOMATIC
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
        points = self.points()
        solves = []
        for level, bottom in zip(levels, bottoms or [math.inf] * len(levels)):
            within = [point.selected for point in points if point.epsilon <= level][:1]
            # A safer plan that is already within the gap would hide the points between.
            if not bottoms and level not in [point.epsilon for point in points]:
                within = []
            solve = enumerate_between if bottoms and self._enumerable else descend
            solves.append(partial(solve, self._zoning, self._scale, level, bottom, within))
        self._tried.update(levels)
        self._run(solves, fraction, whole=bool(bottoms))

    def _safest(self, fraction: float, exactly: bool) -> BoolArray:
        """The plan with the least Σ ε.

        A gap is a share of that sum, in which a small feature can vanish. To know it `exactly`,
        ask for a safer plan until there is none.
        """
        zoning = self._zoning
        scale = self._scale
        clock = self._clock
        watch = clock.watch("Safest plan")
        goal = least_epsilon(zoning, scale.weights)
        plan = solve_goal(zoning, goal, clock.share(fraction), watch)
        self.unfinished = None if plan.stop_reason is StopReason.GAP else plan.stop_reason
        safest = plan.taken
        least = plan.objective
        while exactly and not self.unfinished and least > scale.step:
            safer = scale.goal(zoning, least - scale.step)
            try:
                safest = solve_goal(zoning, safer, clock.share(fraction), watch).taken
            except InfeasibleError:
                break
            except NoPlanError:
                self.unfinished = clock.interruption or StopReason.STALLED
            least = epsilon_total(zoning, safest, scale.weights)
        return safest

    def find_ends(self, fraction: float, *, exactly: bool) -> None:
        zoning = self._zoning
        weights = self._scale.weights
        goal = least_epsilon(zoning, weights)
        safest = screened(zoning, goal).upper
        least = epsilon_total(zoning, safest, weights)
        harmless = all((f.ranges <= f.amounts).all() for f in zoning.safety.features)
        takes_all = math.isfinite(goal_value(zoning, goal, safest))
        if not takes_all or (least > 0 and not harmless):
            safest = self._safest(fraction, exactly)
            least = epsilon_total(zoning, safest, weights)
        elif least > 0:
            # A feature that stays unsafe even with every parcel needs each one that helps it.
            needed = zoning.lower.copy()
            for weight, feature in zip(weights, zoning.safety.features):
                if epsilon_sums(feature, safest) > 0:
                    helping = weight * (feature.amounts - feature.ranges) > self._step
                    needed[feature.members[helping]] = True
            zoning = zoning.locking_in(needed & safest)
        cheapest = partial(descend, self._zoning, self._scale, math.inf, math.inf, [])
        self._run(
            [cheapest, partial(descend, zoning, self._scale, least, math.inf, [safest])],
            fraction,
            whole=False,
        )
        if not self._probes:
            raise NoPlanError("Time ran out before the frontier had a plan. Allow more time.")
        if len(self._probes) < 2:
            self.unfinished = StopReason.TIME

    def has_cheap_end(self) -> bool:
        """Whether the cheapest point is proven against plans of any Σ ε, not only safer ones."""
        return is_proven(self.points()[0].cost, self.least_cost, self._clock.limits.gap)

    def retry_cheap_end(self) -> None:
        if self.was_hurried() and not (self.has_cheap_end() or self._clock.interruption):
            start = [self.points()[0].selected]
            solve = partial(descend, self._zoning, self._scale, math.inf, math.inf, start)
            self._run([solve], _RETRY_SHARE, whole=False)

    def close_in_on(self, budget: float) -> None:
        for _ in range(_BUDGET_HALVINGS):
            points = self.points()
            dearer = sum(point.cost <= budget for point in points)
            if 0 < dearer < len(points):
                middle = (points[dearer - 1].epsilon + points[dearer].epsilon) / 2
                self.probe([middle], _BUDGET_SHARE)

    def complete(self) -> None:
        points = self.points()
        top = points[0].epsilon - self._step
        bottom = points[-1].epsilon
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
                upper = points[hole].epsilon
                lower = points[hole + 1].epsilon
                options = ((upper + lower) / 2, upper - self._step)
                levels += [x for x in options if x > lower and x not in self._tried][:1]
            if not levels:
                return
            self.probe(levels[: max(count - len(points), 2)], _FILLING_SHARE)

    def shown(self, count: int) -> list[FrontierPoint]:
        points = self.points()
        arcs = arc_lengths([p.cost for p in points], [p.epsilon for p in points])
        return [points[index] for index in evenly_spread(arcs, count or len(points))]

    def shown_with(self, count: int, budget: float) -> list[FrontierPoint]:
        """The safest point within the budget takes the place of the one nearest to it."""
        shown = self.shown(count)
        affordable = [point for point in self.points() if point.cost <= budget * (1 + TOLERANCE)]
        if not affordable or affordable[-1].cost in [point.cost for point in shown]:
            return shown
        if len(shown) > 2:
            del shown[1 + int(np.argmin([abs(point.cost - budget) for point in shown[1:-1]]))]
        return sorted([*shown, affordable[-1]], key=lambda point: point.cost)

    def unproven(self, count: int) -> list[FrontierPoint]:
        gap = self._clock.limits.gap
        return [point for point in self.shown(count) if not is_proven(point.cost, point.bound, gap)]

    @property
    def least_cost(self) -> float:
        return max((p.point.bound for p in self._probes if math.isinf(p.level)), default=0.0)

    def was_hurried(self) -> bool:
        return any(probe.stop_reason is StopReason.TIME for probe in self._probes)
