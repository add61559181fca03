"""The price of robustness: one solve for each α and β."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ._batch import Solve, run_solves
from ._errors import InfeasibleError
from ._limits import Clock, Limits, Monitor, StopReason, contradicts
from ._uncertainty import Uncertainty
from .invasion.problem._invasion import InvasionProblem
from .invasion.studies._schedule import schedule_treatments
from .reserve.problem._reserve import ReserveProblem
from .reserve.studies._plans import ReservePlan
from .reserve.studies._select import one_of_many


@dataclass(frozen=True, eq=False)
class SweepCell:
    """The result for one pair of α and β.

    `plan` is a ReservePlan, a TreatmentPlan, or None if no plan was found. `infeasible` means that
    it is proven that no plan exists.
    """

    alpha: float
    beta: float
    plan: Any
    infeasible: bool


def sweep_uncertainty(
    problem: ReserveProblem | InvasionProblem,
    alphas: Sequence[float],
    betas: Sequence[float],
    limits: Limits | None = None,
    monitor: Monitor | None = None,
    *,
    executor: Executor | None = None,
) -> list[SweepCell]:
    """Solve for every pair of α and β. Where a problem has its own ranges, β multiplies them."""
    settings = [(float(alpha), float(beta)) for alpha in alphas for beta in betas]
    solves: list[Solve[Any]] = []
    for alpha, beta in settings:
        uncertainty = Uncertainty(alpha, beta, problem.uncertainty.rule)
        if isinstance(problem, InvasionProblem):
            solves.append(partial(schedule_treatments, replace(problem, uncertainty=uncertainty)))
        else:
            solves.append(partial(_select, problem, uncertainty))
    clock = Clock(limits or Limits(), monitor)
    cells = []
    results = run_solves(solves, clock, executor, "Settings solved")
    for (alpha, beta), result in zip(settings, results):
        if isinstance(result, InfeasibleError):
            cells.append(SweepCell(alpha, beta, plan=None, infeasible=True))
        else:
            cells.append(SweepCell(alpha, beta, plan=result, infeasible=False))
    return [_checked(cell, cells, clock) for cell in cells]


def _checked(cell: SweepCell, cells: list[SweepCell], clock: Clock) -> SweepCell:
    """The cell, without its bound if the plan of a harsher setting refutes that bound.

    A plan for a greater α and β is feasible here too, and its objective is no worse here.
    """
    harsher = (c for c in cells if c.plan and c.alpha >= cell.alpha and c.beta >= cell.beta)
    best = min((c.plan.objective for c in harsher), default=math.inf)
    if cell.plan:
        bound = cell.plan.bound
    elif cell.infeasible:
        bound = math.inf
    else:
        bound = 0.0
    if not contradicts(bound, best):
        return cell
    clock.refute(bound, best)
    plan = cell.plan
    if plan:
        plan = replace(plan, bound=0.0, stop_reason=StopReason.CONTRADICTION)
    return replace(cell, plan=plan, infeasible=False)


def _select(
    problem: ReserveProblem, uncertainty: Uncertainty, limits: Limits, monitor: Monitor | None
) -> ReservePlan:
    """Select a reserve under one setting. β multiplies any ranges that the problem has."""
    ranges = None if problem.ranges is None else problem.ranges * uncertainty.beta
    return one_of_many(replace(problem, uncertainty=uncertainty, ranges=ranges), limits, monitor)
