"""Decide where along a frontier to solve next, and gather the points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from ..._arrays import BoolArray, FloatArray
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


def _arcs(points: list[FrontierPoint]) -> FloatArray:
    """How far along the frontier each point lies."""
    return arc_lengths([point.cost for point in points], [point.epsilon for point in points])


def _even_levels(points: list[FrontierPoint], count: int) -> list[float]:
    """Σ ε at `count` even marks along the curve, without the mark nearest to each known point."""
    if len(points) == 1:
        return []
    arcs = _arcs(points)
    marks = np.linspace(0, arcs[-1], count)
    covered = np.abs(marks[:, None] - arcs).argmin(axis=0)
    epsilons = [point.epsilon for point in points]
    return np.interp(np.delete(marks, covered), arcs, epsilons).tolist()


class Tracer:
    """Traces a frontier by probes, each of which finds the least cost at one level of Σ ε.

    `unfinished` is the reason why some stretch may hold plans that were not found, or None.
    """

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
        found = [probe.point for probe in self._probes]
        for point in sorted(found, key=lambda point: (point.cost, point.epsilon)):
            if kept and point.epsilon > kept[-1].epsilon - self._step / 2:
                continue
            if kept and point.cost <= kept[-1].cost * (1 + TIE):
                kept.pop()
            bound = bounds[levels >= point.epsilon - self._scale.tolerance].max(initial=0)
            kept.append(replace(point, bound=min(bound, point.cost)))
        return kept

    def _run(self, solves: list[partial[list[Probe]]], fraction: float, *, whole: bool) -> None:
        """Run solves in a `fraction` of the remaining time, and keep their probes.

        If they are to cover a `whole` stretch, any that ends early leaves the frontier unfinished.
        """
        for result in run_solves(solves, self._clock, self._executor, "Plans found", fraction):
            if isinstance(result, InfeasibleError):
                if not self._probes:
                    raise result
                # No level is below the safe end's, so each has a plan.
                self._clock.refute(math.inf, self.points()[-1].cost)
                self.unfinished = StopReason.CONTRADICTION
                continue
            if result is None:
                reasons = [StopReason.TIME]
            else:
                self._probes += result
                reasons = [probe.stop_reason for probe in result]
            early_ends = [reason for reason in reasons if reason is not StopReason.GAP]
            if whole and early_ends:
                self.unfinished = early_ends[0]
        self._drop_false_bounds()

    def _drop_false_bounds(self) -> None:
        """Drop each probe's bound that the plan of another probe refutes."""
        costs = np.array([probe.point.cost for probe in self._probes])
        epsilons = np.array([probe.point.epsilon for probe in self._probes])
        for index, probe in enumerate(self._probes):
            cheapest = costs[epsilons <= probe.level].min(initial=math.inf)
            if contradicts(probe.point.bound, cheapest):
                self._clock.refute(probe.point.bound, cheapest)
                self.unfinished = StopReason.CONTRADICTION
                unproven = replace(probe.point, bound=0.0)
                self._probes[index] = Probe(probe.level, unproven, StopReason.CONTRADICTION)

    def probe(
        self, levels: Sequence[float], fraction: float, bottoms: Sequence[float] = ()
    ) -> None:
        """Solve at each level of Σ ε. With `bottoms`, find every point down to each bottom."""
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

        A gap is a share of that sum, in which a small feature can vanish. To know the least
        `exactly`, ask for a safer plan until there is none.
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
        """Find the cheapest plan of all, and the cheapest of the plans with the least Σ ε."""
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
            zoning = zoning.locking_in(self._needed_for_least_epsilon(safest))
        cheap_end = partial(descend, self._zoning, self._scale, math.inf, math.inf, [])
        safe_end = partial(descend, zoning, self._scale, least, math.inf, [safest])
        self._run([cheap_end, safe_end], fraction, whole=False)
        if not self._probes:
            raise NoPlanError("Time ran out before the frontier had a plan. Allow more time.")
        if len(self._probes) < 2:
            self.unfinished = StopReason.TIME

    def _needed_for_least_epsilon(self, available: BoolArray) -> BoolArray:
        """The `available` parcels that every plan with the least Σ ε must take.

        A feature that stays unsafe even with every parcel needs each parcel that helps it.
        """
        needed = self._zoning.lower.copy()
        for weight, feature in zip(self._scale.weights, self._zoning.safety.features):
            if epsilon_sums(feature, available) > 0:
                helping = weight * (feature.amounts - feature.ranges) > self._step
                needed[feature.members[helping]] = True
        return needed & available

    def has_cheap_end(self) -> bool:
        """Whether the cheapest point is proven against plans of any Σ ε, not only safer ones."""
        return is_proven(self.points()[0].cost, self.least_cost, self._clock.limits.gap)

    def retry_cheap_end(self) -> None:
        """Solve again for the cheapest plan, if lack of time may have left it unproven."""
        if self.was_hurried() and not (self.has_cheap_end() or self._clock.interruption):
            start = [self.points()[0].selected]
            solve = partial(descend, self._zoning, self._scale, math.inf, math.inf, start)
            self._run([solve], _RETRY_SHARE, whole=False)

    def close_in_on(self, budget: float) -> None:
        """Bisect the stretch of the frontier in which the cost passes the `budget`."""
        too_dear = -math.inf  # The highest level that the budget was not enough for.
        tries_the_top = False
        for _ in range(_BUDGET_HALVINGS):
            points = self.points()
            first_dearer = sum(point.cost <= budget for point in points)
            if not 0 < first_dearer < len(points):
                return
            top = points[first_dearer - 1].epsilon - self._step
            bottom = max(points[first_dearer].epsilon, too_dear)
            if top <= bottom:
                return
            level = top if tries_the_top else (top + bottom) / 2
            self.probe([level], _BUDGET_SHARE)
            after = self.points()
            if not any(point.cost <= budget and point.epsilon <= level for point in after):
                too_dear = level
            # Where a halving finds no new plan, there may be none. The top level shows that.
            tries_the_top = not tries_the_top and len(after) == len(points)

    def complete(self) -> None:
        """Find every point between the two ends, in intervals that are solved in parallel."""
        points = self.points()
        top = points[0].epsilon - self._step
        bottom = points[-1].epsilon
        if top > bottom:
            intervals = _ENUMERATED_INTERVALS if self._enumerable else _INTERVALS
            levels = np.linspace(top, bottom, intervals + 1).tolist()
            # Each interval may take all the time that is left.
            self.probe(levels[:-1], math.inf, levels[1:])

    def spread(self, count: int) -> None:
        """Find `count` points, evenly spaced along the curve: an outline first, then the rest."""
        for wanted in sorted({min(count, _OUTLINE_POINTS), count}):
            points = self.points()
            levels = _even_levels(points, wanted)
            self.probe(levels, _SPREADING_SHARE * len(levels) / max(count - len(points), 1))
        while True:
            points = self.points()
            if len(points) >= count or self._clock.interruption:
                return
            levels = self._levels_in_holes(points)
            if not levels:
                return
            self.probe(levels[: max(count - len(points), 2)], _FILLING_SHARE)

    def _levels_in_holes(self, points: list[FrontierPoint]) -> list[float]:
        """An untried level between each two neighbouring points, the widest holes first."""
        levels = []
        for hole in np.argsort(-np.diff(_arcs(points)), kind="stable"):
            upper = points[hole].epsilon
            lower = points[hole + 1].epsilon
            for level in ((upper + lower) / 2, upper - self._step):
                if level > lower and level not in self._tried:
                    levels.append(level)
                    break
        return levels

    def shown(self, count: int) -> list[FrontierPoint]:
        """Up to `count` evenly spread points, or all points if `count` is 0."""
        points = self.points()
        return [points[index] for index in evenly_spread(_arcs(points), count or len(points))]

    def shown_with(self, count: int, budget: float) -> list[FrontierPoint]:
        """The shown points, with the safest one within `budget` in place of the nearest."""
        shown = self.shown(count)
        affordable = [point for point in self.points() if point.cost <= budget * (1 + TOLERANCE)]
        if not affordable or affordable[-1].cost in [point.cost for point in shown]:
            return shown
        if len(shown) > 2:
            distances = [abs(point.cost - budget) for point in shown[1:-1]]  # The ends stay.
            del shown[1 + int(np.argmin(distances))]
        return sorted([*shown, affordable[-1]], key=lambda point: point.cost)

    def unproven(self, count: int) -> list[FrontierPoint]:
        """The shown points whose cost is not proven to within the gap."""
        gap = self._clock.limits.gap
        return [point for point in self.shown(count) if not is_proven(point.cost, point.bound, gap)]

    @property
    def least_cost(self) -> float:
        """A lower bound on the cost of any plan, whatever its Σ ε."""
        return max((p.point.bound for p in self._probes if math.isinf(p.level)), default=0.0)

    def was_hurried(self) -> bool:
        """Whether any probe ran out of time."""
        return any(probe.stop_reason is StopReason.TIME for probe in self._probes)
