"""Solve D2 and R2, for the least cost or within a budget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from numpy.typing import ArrayLike

from ..._arrays import BoolArray, flags
from ..._errors import InfeasibleError, InputError
from ..._limits import Clock, Limits, Method, Monitor, Proof
from ..._search import Search, Source
from ..problem._decisions import Decisions
from ..problem._evaluate import (
    ReserveEvaluation,
    evaluate_reserve,
    goal_value,
    objective_value,
    parcels_to_blame,
)
from ..problem._goal import Goal, least_cost, least_shortfall
from ..problem._reserve import ReserveProblem
from ..safety._feature import MARGIN
from ._automatic import AutomaticMethod
from ._clash import clash
from ._diagnose import screened
from ._exact import full_milp, solve_exactly
from ._presolve import plans_below_cliffs
from ._reliable import search_reliably
from ._scaled import Scaled
from .moves._rounding import tidy


@dataclass(frozen=True, eq=False)
class ReservePlan(Proof, ReserveEvaluation):
    """A checked reserve: which parcels are `selected`, its evaluation, and its proof."""

    selected: BoolArray


class ReserveSearch(Search):
    """A search with the plain evaluator as its judge."""

    def __init__(
        self, problem: ReserveProblem, goal: Goal, limits: Limits, monitor: Monitor | None = None
    ) -> None:
        super().__init__(partial(goal_value, problem, goal), limits, monitor)
        self._problem = problem
        self._goal = goal

    def eased_value(self, plan: BoolArray) -> float:
        eased = replace(self._problem, targets=self._problem.targets * (1 - 2 * MARGIN))
        return objective_value(eased, self._goal.objective, plan)

    def to_blame(self, plan: BoolArray) -> BoolArray:
        return parcels_to_blame(self._problem, self._goal, plan)


def search_decisions(
    decisions: Decisions,
    goal: Goal,
    search: Search,
    starts: Sequence[BoolArray] = (),
    *,
    brief: bool = False,
) -> None:
    """Run the chosen method. `starts` need not be feasible. A `brief` one is after a good plan."""
    automatic = search.limits.method == Method.AUTOMATIC
    for start in (decisions.lower, *starts):
        search.offer(start)
    if automatic:
        search.offer(decisions.fullest)  # so that even an early stop has a plan to return
    for plan in plans_below_cliffs(decisions) if goal.minimises_cost else ():
        search.offer(plan)
    scaled: list[Scaled] = []

    def method() -> None:
        scaled.append(Scaled(decisions, goal, search))
        if automatic:
            AutomaticMethod(scaled[-1], starts).run(brief=brief)
        else:
            solve_exactly(scaled[-1], full_milp(scaled[-1]))

    if not decisions.free.any():
        search.raise_bound(search.objective, Source.NO_CHOICE)
    search.run(method)
    if search.plan is not None and scaled:
        search.amend(partial(tidy, scaled[-1]))


def solve_goal(
    problem: ReserveProblem,
    goal: Goal,
    limits: Limits,
    monitor: Monitor | None = None,
    starts: Sequence[BoolArray] = (),
    *,
    brief: bool = False,
) -> ReservePlan:
    """Every reserve solve comes through here. With one zone, what is taken is what is selected."""
    search = ReserveSearch(problem, goal, limits, monitor)
    if problem._has_chances:
        search_reliably(problem, goal, search, starts, solve_goal)
    else:
        search_decisions(screened(problem, goal), goal, search, starts, brief=brief)
    if search.infeasible and problem.limits and not brief:
        raise clash(problem, goal, search, _any_plan)
    if search.infeasible:
        raise InfeasibleError(
            "Each requirement can be met alone, but no reserve meets them all at once. "
            "Lower β or the targets, raise the budget, or ease the rules on shape."
        )
    proof = search.proof()
    evaluation = evaluate_reserve(problem, search.incumbent)
    return ReservePlan(**vars(evaluation), **vars(proof), selected=search.incumbent)


def _any_plan(problem: ReserveProblem, goal: Goal, clock: Clock) -> ReservePlan:
    return solve_goal(problem, goal, clock.limits, clock.monitor)


def _checked(problem: ReserveProblem, starts: Sequence[ArrayLike]) -> list[BoolArray]:
    return [flags(start, problem.parcels, "Reserve flags") for start in starts]


def select_reserves(
    problem: ReserveProblem,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    starts: Sequence[ArrayLike] = (),
) -> ReservePlan:
    """The cheapest reserve that meets every target in the worst case."""
    return solve_goal(
        problem, least_cost(problem), limits or Limits(), monitor, _checked(problem, starts)
    )


def budget_reserves(
    problem: ReserveProblem,
    budget: float,
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    starts: Sequence[ArrayLike] = (),
) -> ReservePlan:
    """The reserve within `budget` with the least Σ weight × max(0, 1 − worst case / target)."""
    if not 0 <= budget < float("inf"):
        raise InputError("The budget must be finite and not negative.")
    if problem._has_chances:
        raise InputError("Under a budget, a reliability has no shortfall. Leave it at 0.")
    goal = least_shortfall(problem, budget)
    return solve_goal(problem, goal, limits or Limits(), monitor, _checked(problem, starts))
