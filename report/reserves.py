"""Findings on one reserve or zoning: as selected, ranked or stress-tested."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..solver import (
    Aim,
    ReplacementCosts,
    ReservePlan,
    ReserveProblem,
    ReserveStress,
    Trials,
    ZonePlan,
    ZoneProblem,
)
from ..solver.internal import summarise, zoning_of
from ._content import Findings, Part
from ._plan import describe_solution, price_words
from ._priorities import describe_priorities
from ._ranking import add_ranking
from ._safety import add_reliability
from ._stress import describe_stress
from ._survey import Survey

__all__ = [
    "describe_priorities",
    "describe_ranking",
    "describe_reserve",
    "describe_reserve_stress",
    "describe_zoning",
]


def describe_reserve(
    problem: ReserveProblem,
    plan: ReservePlan,
    nominal: ReservePlan | None = None,
    budget: float | None = None,
    aim: Aim = Aim.SUMMED_SHORTFALL,
) -> Findings:
    """`nominal` is the deterministic plan, against which the price of robustness is given."""
    zoning = zoning_of(problem)
    summary = summarise(zoning, plan.selected, budget)
    findings = describe_solution(summary, plan, aim)
    if plan.reliability is not None:
        add_reliability(findings, summary, plan.reliability)
    if nominal is not None:
        exposed = summarise(zoning, nominal.selected)
        findings.say(Part.PRICE, price_words(summary, exposed, nominal.gap))
    return findings


def describe_zoning(
    problem: ZoneProblem,
    plan: ZonePlan,
    budget: float | None = None,
    aim: Aim = Aim.SUMMED_SHORTFALL,
) -> Findings:
    """Give the `budget` and the `aim` that the plan was made for."""
    zoning = zoning_of(problem)
    summary = summarise(zoning, zoning.taken(plan.zones), budget)
    findings = describe_solution(summary, plan, aim)
    if plan.reliability is not None:
        add_reliability(findings, summary, plan.reliability)
    return findings


def describe_ranking(
    problem: ReserveProblem, plans: Sequence[ReservePlan], costs: ReplacementCosts
) -> Findings:
    """`plans` is a portfolio, and `costs` belong to its first plan."""
    findings = describe_reserve(problem, plans[0])
    add_ranking(findings, zoning_of(problem), plans, costs)
    return findings


def describe_reserve_stress(
    problem: ReserveProblem,
    selected: ArrayLike,
    stress: ReserveStress,
    trials: Trials,
    nominal: ReserveStress | None = None,
    ids: ArrayLike | None = None,
) -> Findings:
    """`nominal` is the deterministic plan under the same trials. `ids` number the parcels."""
    zoning = zoning_of(problem)
    plan = summarise(zoning, zoning.taken(selected))
    numbers = np.arange(zoning.parcels) if ids is None else np.asarray(ids)
    return describe_stress(plan, Survey(plan, numbers), stress, trials, nominal)
