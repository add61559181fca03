"""Solve D2 and R2, for the least cost or within a budget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from numpy.typing import ArrayLike

from .._arrays import BoolArray, flags
from .._errors import InfeasibleError, InputError
from .._search import Limits, Method, Monitor, Proof, Search
from ._automatic import AutomaticMethod, tidy
from ._diagnose import screened
from ._evaluate import ReserveEvaluation, evaluate_reserve, goal_value
from ._exact import full_milp, solve_exactly
from ._problem import Goal, ReserveProblem
from ._scaled import Scaled


@dataclass(frozen=True, eq=False)
class ReservePlan(Proof, ReserveEvaluation):
    """A checked reserve: which parcels are `selected`, its evaluation, and its proof."""

    selected: BoolArray


def solve_goal(
    problem: ReserveProblem,
    goal: Goal,
    limits: Limits,
    monitor: Monitor | None = None,
    starts: Sequence[BoolArray] = (),
) -> ReservePlan:
    """Every reserve solve comes through here. `starts` need not be feasible."""
    search = Search(partial(goal_value, problem, goal), limits, monitor)
    usable = screened(problem, goal)
    for start in (problem.locked_in, *starts):
        search.offer(start)
    if limits.method == Method.AUTOMATIC:
        search.offer(~usable.locked_out)  # so that even an early stop has a plan to return
    scaled: list[Scaled] = []

    def method() -> None:
        scaled.append(Scaled(usable, goal, search))
        if limits.method == Method.FULL_MILP:
            solve_exactly(scaled[0], full_milp(scaled[0]))
        else:
            AutomaticMethod(scaled[0], starts).run()

    if not (~usable.locked_out & ~usable.locked_in).any():
        search.raise_bound(search.objective)
    search.run(method)
    if search.infeasible:
        raise InfeasibleError(
            "Each requirement can be met alone, but no reserve meets them all at once. "
            "Lower β or the targets, raise the budget, or ease the rules on shape."
        )
    if search.plan is not None and scaled:
        search.amend(partial(tidy, scaled[0]))
    proof = search.proof()
    assert search.plan is not None
    evaluation = evaluate_reserve(problem, search.plan)
    return ReservePlan(**vars(evaluation), **vars(proof), selected=search.plan)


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
    return solve_goal(problem, Goal(), limits or Limits(), monitor, _checked(problem, starts))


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
    return solve_goal(problem, Goal(budget), limits or Limits(), monitor, _checked(problem, starts))
