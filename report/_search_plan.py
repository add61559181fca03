"""Findings on where to search for unseen infestations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..solver import SearchPlan, SearchProblem, plan_search
from ..solver.internal import counted, figure
from ._content import Chart, Column, Findings, Part, Series, Table
from ._schedule_parts import graded_map
from ._words import compared

# The chart runs from no effort to twice the plan's, which is its middle point.
_CHART_POINTS = 21


def _budget_chart(problem: SearchProblem, plan: SearchPlan) -> Chart:
    budgets = np.linspace(0, 2 * plan.total_effort, _CHART_POINTS)
    harms = [plan_search(problem, budget).expected_harm for budget in budgets]
    series = [Series("Expected harm", budgets, harms)]
    middle = _CHART_POINTS // 2
    return Chart("Harm by search budget", "Effort", "Expected harm", series, marked=middle)


def _proof_words(plan: SearchPlan) -> str:
    if plan.budget is None:
        return (
            "For these figures, no other share of the effort has less expected harm plus effort. "
            "That is exact."
        )
    return (
        "For these figures, no other share of the effort has less expected harm within the "
        "budget. That is exact."
    )


def describe_search(problem: SearchProblem, plan: SearchPlan, ids: ArrayLike = None) -> Findings:
    """Findings on a search plan. `ids` number the parcels in its list, by default from 0."""
    ids = np.arange(len(plan.efforts)) if ids is None else np.asarray(ids)
    efforts = Column("effort", "Search effort", plan.efforts)
    chances = Column("chance", "Chance of an unseen infestation", problem.chances, percent=True)
    fields = [
        efforts,
        chances,
        Column("harm", "Harm if it stays unseen", problem.harms),
        Column("p_found", "Chance to find it, if it is there", plan.chances_to_find, percent=True),
    ]
    searched = np.argsort(-plan.efforts, kind="stable")[: np.count_nonzero(plan.efforts)]
    listed = [Column("parcel", "Parcel", ids[searched], "id")]
    listed += [replace(field, values=field.values[searched]) for field in fields]
    findings = Findings(
        "Where to search",
        proof=[_proof_words(plan)],
        assumptions=[
            "Chances, harms and detection are taken as exact, and travel takes no effort.",
            "Effort x finds an infestation with the chance 1 − exp(−λx), as in Hauser and McCarthy "
            "(2009).",
        ],
        tables=[Table("Search list", listed, name="search")],
        fields=fields,
        maps=[
            graded_map("Where to search", efforts, "Effort", rest="No search"),
            graded_map("Chance of an unseen infestation", chances, "Chance"),
        ],
    )
    if not len(searched):
        findings.say(Part.PLAN, "No parcel is worth searching, with these figures.")
        return findings
    findings.charts.append(_budget_chart(problem, plan))
    findings.say(
        Part.PLAN,
        f"Search {counted(len(searched), 'parcel')}, with an effort of "
        f"{figure(plan.total_effort)} in all. The expected harm is then "
        f"{figure(plan.expected_harm)}: {compared(plan.expected_harm, plan.unsearched_harm)} with "
        "no search.",
    )
    findings.say(
        Part.SURVEY,
        f"Of the {figure(problem.chances.sum())} unseen infestations to be expected, it should "
        f"find {figure(plan.expected_finds)}.",
    )
    return findings
