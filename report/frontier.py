"""Findings on the frontier between cost and unaddressed uncertainty."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..solver import Frontier, ReserveProblem, evaluate_reserve, unaddressed_uncertainty
from ..solver.internal import GAP_TOLERANCE, figure, has_penalties
from . import _reserve_parts as parts
from ._content import Chart, Column, Findings, Series, Table
from ._words import UNPROVEN, compared, percent, percent_towards, proves_nothing

__all__ = ["describe_frontier"]


def _cheapest(frontier: Frontier) -> str:
    proven = frontier.least_cost >= frontier.points[0].cost * (1 - GAP_TOLERANCE)
    return "the cheapest" if proven else "the cheapest found"


def _describe_point(
    problem: ReserveProblem, frontier: Frontier, index: int, each: bool, ids: Any
) -> Findings:
    """The map of one point. With `each`, it has a field for each feature's ε."""
    point = frontier.points[index]
    cheapest = frontier.points[0]
    epsilon = unaddressed_uncertainty(problem, point.selected)
    doubts = parts.epsilon_fields(problem, epsilon, frontier.epsilon_weights, each)
    survey = parts.survey_table(problem, epsilon, frontier.epsilon_weights, ids)
    headline = f"Plan {index + 1} of {len(frontier.points)} costs {figure(point.cost)}"
    if index:
        headline += (
            f", {compared(point.cost, cheapest.cost)} plan 1, and absorbs "
            f"{percent(1 - point.epsilon / cheapest.epsilon)} of the uncertainty which that one "
            "leaves."
        )
    else:
        headline += (
            f". It is {_cheapest(frontier)}, and leaves an uncertainty of {figure(point.epsilon)}."
        )
    return Findings(
        f"Frontier plan {index + 1}",
        [headline, *parts.survey_words(survey)],
        tables=[survey],
        fields=[*parts.plan_fields(problem, point.selected), *doubts],
        maps=[parts.survey_map(problem, doubts[0]), parts.reserve_map(problem)],
    )


def _gap_words(gaps: list[float]) -> str:
    useful = [gap for gap in gaps if not proves_nothing(gap)]
    if not useful:
        return UNPROVEN.format("any of these plans")
    margin = (
        f" by more than {percent_towards(max(useful), up=True)}"
        if max(useful) > GAP_TOLERANCE
        else ""
    )
    claim = f"no plan is as safe as one of these and cheaper{margin}."
    if len(useful) < len(gaps):
        unproven = len(gaps) - len(useful)
        claim = (
            f"Nothing is proven yet for {unproven} of the plans: allow more time. "
            f"For the rest, {claim}"
        )
    else:
        claim = f"It is proven that {claim}"
    return f"{claim} The table gives each plan's own gap."


def describe_frontier(
    problem: ReserveProblem, frontier: Frontier, shown: int | None = None, ids: Any = None
) -> Findings:
    """`shown` indexes the point on the map, by default the knee. `ids` number the parcels."""
    shown = frontier.pick() if shown is None else shown
    ids = np.arange(problem.parcels) if ids is None else ids
    findings = _describe_point(problem, frontier, shown, each=True, ids=ids)
    points = frontier.points
    costs, epsilons, gaps = np.array([(p.cost, p.epsilon, p.gap) for p in points]).T
    if epsilons[-1] == 0:
        ending = f"For {figure(costs[-1])}, all targets hold {parts.guarantee(problem)}."
    else:
        ending = (
            f"Even the safest plan found, at {figure(costs[-1])}, leaves an uncertainty of "
            f"{figure(epsilons[-1])}. Surveys or lower targets would reduce that."
        )
    survey = findings.table("survey")
    evaluation = evaluate_reserve(problem, points[shown].selected)
    scaled = bool((frontier.epsilon_weights != 1).any())
    findings.title = "How much safety each budget buys"
    findings.summary[1:1] = [
        f"Every plan meets all targets as estimated. "
        f"{_cheapest(frontier).capitalize()} costs {figure(costs[0])}. "
        f"{ending}"
    ]
    findings.facts["In the worst case"] = parts.safety(problem, evaluation.met)
    findings.proof = [
        _gap_words(gaps.tolist()),
        "It is proven that no nondominated plan is missing."
        if frontier.complete
        else "There may be other plans between these.",
        f"The search took {frontier.seconds:.1f} s, and ended because "
        f"{frontier.stop_reason.value}.",
    ]
    findings.assumptions = [
        *parts.assumptions(problem),
        "ε is how much a parcel's range would have to shrink for the targets to hold in the worst "
        "case. The widest ranges are trimmed first.",
        "ε is summed over features "
        + ("as shares of their targets." if scaled else "in their own units."),
        *["Costs include the penalties."] * has_penalties(problem),
    ]
    curve = [Series("Plans", costs, epsilons)]
    findings.charts = [
        Chart(
            "Cost against uncertainty", "Cost", "Unaddressed uncertainty (Σ ε)", curve, marked=shown
        )
    ]
    columns = [
        Column("point", "Plan", np.arange(1, len(points) + 1), "int"),
        Column("cost", "Cost", costs),
        Column("eps_total", "Unaddressed uncertainty (Σ ε)", epsilons),
        Column("gap", "Gap", gaps, percent=True),
    ]
    findings.tables = [
        parts.target_table(problem, evaluation),
        Table("Plans", columns, name="frontier", order=parts.along(len(points), shown)),
        survey,
    ]
    return findings
