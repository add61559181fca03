"""The one way into a search, for any goal, any kind of safety and any number of zones."""

from __future__ import annotations

from collections.abc import Sequence

from ..._arrays import BoolArray
from ..._limits import Limits, Monitor
from ..problem._goal import Goal
from ..problem._zoning import Zoning
from ..safety._chance import Chance
from ._direct import Solution, solve_directly
from ._screen import screened
from .chance._budget import search_within_budget
from .chance._cheapest import screen_for_a_chance, search_reliably


def solve_goal(
    zoning: Zoning,
    goal: Goal,
    limits: Limits,
    monitor: Monitor | None = None,
    starts: Sequence[BoolArray] = (),
    *,
    brief: bool = False,
) -> Solution:
    """The best plan that is found. A `brief` solve is after a good plan, and not after a proof."""
    if not isinstance(zoning.safety, Chance):
        return solve_directly(zoning, goal, limits, monitor, starts, brief=brief)
    search = search_within_budget if goal.aim is not None else search_reliably
    return search(zoning, zoning.safety, goal, limits, monitor, starts)


def require_possible(zoning: Zoning, goal: Goal) -> None:
    """Raise the error that a solve would begin with, if any."""
    if isinstance(zoning.safety, Chance) and goal.needs_targets:
        screen_for_a_chance(zoning, zoning.safety, goal)
    else:
        screened(zoning, goal)
