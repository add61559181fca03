"""Rounds of solves with exact amounts, which stand in for a problem with chances.

Each round keeps every other rule. Its plan is then judged by trials, and its scatter sets the
next round's margins.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...._arrays import BoolArray, FloatArray
from ...._errors import InfeasibleError, NoPlanError
from ...._limits import Clock
from ...problem._decisions import Decisions
from ...problem._goal import Goal, ShortfallLimit, TargetsHold
from ...problem._summary import summarise
from ...problem._zoning import Zoning
from ...safety._chance import Chance
from ...safety._margins import hazard_of, margins_near
from .._direct import Solution, solve_directly

STAGE = "Sharing the risk"
# A round needs a finer gap than the whole, or its noise would drown what sharing the risk saves.
_FINER = 4
FINEST_GAP = 1e-3
# A rough round only finds the neighbourhood of a good plan.
_ROUGH_GAP = 0.025
# One round may take this share of the time.
_ROUND_SHARE = 0.2
# A round changes the summed risk by no more than this factor.
MOST_CHANGE = 3.0


def within_hazard(goal: Goal, weights: FloatArray, hazard: float) -> Goal:
    """The goal with a limit on the weighted shortfalls, in place of targets that must hold."""
    others = (each for each in goal.constraints if not isinstance(each, TargetsHold))
    return Goal(goal.objective, (ShortfallLimit(weights, hazard), *others))


class Rounds:
    """`plan` is the latest round's. It need not be reliable, and until one ends it is no plan."""

    def __init__(self, zoning: Zoning, chance: Chance, clock: Clock) -> None:
        self._zoning = zoning
        self._chance = chance
        self._clock = clock
        self.report: Callable[[], None] = lambda: clock.report(np.inf, 0.0, STAGE)
        self.fullest = Decisions.of(zoning).fullest
        self.plan = self.fullest
        self.share = _ROUND_SHARE

    def solve(self, stand_in: Zoning, goal: Goal, *, rough: bool = False) -> Solution:
        clock = self._clock
        seconds = min(clock.share(1).seconds, self.share * clock.limits.seconds)
        gap = max(clock.limits.gap / _FINER, _ROUGH_GAP if rough else FINEST_GAP)
        limits = replace(clock.limits, gap=gap, seconds=seconds)
        monitor = replace(clock.monitor, report=lambda _: self.report())
        return solve_directly(stand_in, goal, limits, monitor, [self.plan], brief=True)

    def move_on(self, stand_in: Zoning, goal: Goal, *, rough: bool = False) -> BoolArray:
        """Make the stand-in's plan the latest, if it has one."""
        with suppress(InfeasibleError, NoPlanError):  # Only these margins are out of reach.
            self.plan = self.solve(stand_in, goal, rough=rough).taken
        return self.plan

    def margins(self, risks: FloatArray, *, shared: bool, firm: bool = True) -> Zoning:
        """The problem with the margins that these risks call for, near the latest plan."""
        zoning = self._zoning
        safety, weights = margins_near(
            self._chance, self.plan, zoning.upper, risks, shared=shared, firm=firm
        )
        return zoning.with_stand_in(safety, weights)

    def start(self, goal: Goal) -> BoolArray:
        """Begin from the plan that meets the targets on average."""
        return self.attempt(goal, None, np.ones(len(self._zoning.targets)), rough=True)

    def attempt(
        self, goal: Goal, hazard: float | None, risks: FloatArray, *, rough: bool = False
    ) -> BoolArray:
        """The cheapest plan with that summed `hazard`, and no target above its own risk."""
        stand_in = self.margins(risks, shared=hazard is not None)
        if hazard is not None:
            # The stand-in overrates the hazard a little, or much where features fail together.
            true = hazard_of(self._chance.likeness.judge(self.plan).together)
            if hazard / MOST_CHANGE < true < hazard * MOST_CHANGE:
                hazard *= max(summarise(stand_in, self.plan).shortfall() / true, 1 / MOST_CHANGE)
            goal = within_hazard(goal, stand_in.weights, hazard)
        return self.move_on(stand_in, goal, rough=rough)
