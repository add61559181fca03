"""Solve a goal whose kind of safety a linear model states: a worst case, or scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from ..._arrays import BoolArray
from ..._limits import Limits, Method, Monitor, Proof
from ..._search import Search, Source
from ..problem._decisions import Decisions
from ..problem._evaluate import decisions_to_blame, goal_value, objective_value
from ..problem._goal import Aim, Goal
from ..problem._zoning import Zoning
from ..safety._feature import MARGIN
from ._automatic import AutomaticMethod
from ._exact import full_milp, solve_exactly
from ._presolve import plans_below_cliffs
from ._scaled import Scaled
from ._screen import ClashError, screened
from .moves._rounding import tidy


@dataclass(frozen=True, eq=False)
class Solution(Proof):
    """The decisions that are `taken` in the best plan of a search, and what is proven of it."""

    taken: BoolArray


class ReserveSearch(Search):
    """A search with the plain evaluator as its judge."""

    def __init__(
        self, zoning: Zoning, goal: Goal, limits: Limits, monitor: Monitor | None = None
    ) -> None:
        super().__init__(partial(goal_value, zoning, goal), limits, monitor)
        self._zoning = zoning
        self._goal = goal

    def eased_value(self, plan: BoolArray) -> float:
        if self._goal.aim == Aim.MISSED_TARGETS:  # Here a hair is worth a whole weight.
            return self.evaluate(plan)
        eased = self._zoning.with_targets(self._zoning.targets * (1 - 2 * MARGIN))
        return objective_value(eased, self._goal.objective, plan)

    def to_blame(self, plan: BoolArray) -> BoolArray:
        return decisions_to_blame(self._zoning, self._goal, plan)

    def solution(self) -> Solution:
        """The best plan. Raises if there is none, or none was found."""
        if self.infeasible:
            raise ClashError(self._zoning.noun)
        return Solution(**vars(self.proof()), taken=self.incumbent)


def search_decisions(
    decisions: Decisions,
    goal: Goal,
    search: Search,
    starts: Sequence[BoolArray] = (),
    *,
    brief: bool = False,
) -> None:
    """Run the chosen method. `starts` need not be feasible. A `brief` one is after a good plan."""
    is_automatic = search.limits.method == Method.AUTOMATIC
    for start in (decisions.lower if goal.needs_targets else decisions.leanest, *starts):
        search.offer(start)
    if is_automatic:
        search.offer(decisions.fullest)  # so that even an early stop has a plan to return
    if goal.minimises_cost:
        for plan in plans_below_cliffs(decisions):
            search.offer(plan)
    scaled: list[Scaled] = []

    def method() -> None:
        scaled.append(Scaled(decisions, goal, search))
        if is_automatic:
            AutomaticMethod(scaled[-1], starts).run(brief=brief)
        else:
            solve_exactly(scaled[-1], full_milp(scaled[-1]))

    if not decisions.free.any():
        search.raise_bound(search.objective, Source.NO_CHOICE)
    search.run(method)
    if search.plan is not None and scaled:
        search.amend(partial(tidy, scaled[-1]))


def solve_directly(
    zoning: Zoning,
    goal: Goal,
    limits: Limits,
    monitor: Monitor | None = None,
    starts: Sequence[BoolArray] = (),
    *,
    brief: bool = False,
) -> Solution:
    search = ReserveSearch(zoning, goal, limits, monitor)
    search_decisions(screened(zoning, goal), goal, search, starts, brief=brief)
    return search.solution()
