"""Findings on what effort buys: more treatments, or a search."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..solver import InvasionProblem, TreatmentPlan, simulate
from ..solver.internal import FloatArray, LeastEffort, counted, figure, search_efforts, total_damage
from . import _colours as colours
from ._content import Chart, Column, Findings, MapClass, MapStyle, Series, Table
from ._schedule_parts import (
    assumptions,
    measure,
    period_fields,
    period_map,
    population_chart,
    population_fields,
)
from ._words import compared, percent_towards, worst_spread_words


def _least_words(problem: InvasionProblem, least: LeastEffort) -> tuple[str, str]:
    """What was found, and what is proven."""
    case = " even in the worst case" * problem.is_robust
    ends = f"ends period {problem.periods} smaller than it began{case}"
    found = f"No schedule was found with which the population {ends}."
    if least.enough is not None:
        found = f"With {counted(least.enough, 'treatment')} in each period, the population {ends}."
    if least.enough == 0:
        return found, "That was checked by simulation."
    if least.too_few == least.most:
        return found, "It is proven that no number of treatments does so, within the other limits."
    if least.too_few + 1 == least.enough:
        return found, "It is proven that no fewer do so."
    proven = f"It is proven that {least.too_few:,} or fewer cannot do so. " * (least.too_few >= 0)
    return found, f"{proven}Beyond that it is not proven how many it takes. More time may tell."


def describe_efforts(
    problem: InvasionProblem, least: LeastEffort, plans: dict[int, TreatmentPlan]
) -> Findings:
    """The map has the best schedule at the least effort, or else at the greatest that was tried."""
    what = measure(problem)
    capacities = np.array(list(plans), dtype=int)
    worst, gaps, ends = (
        np.array([(x.objective, x.gap, x.worst[-1].sum()) for x in plans.values()]).reshape(-1, 3).T
    )
    expected = np.array([total_damage(problem, plan.expected) for plan in plans.values()])
    shown = plans.get(capacities.max(initial=0) if least.enough is None else least.enough)
    if least.plan and not (shown and shown.worst[-1].sum() < problem.populations.sum()):
        shown = least.plan
    apart = [
        "That takes a schedule aimed at the end, which is on the map. The curve's aim at the least "
        "sum."
    ] * (shown is least.plan is not None)
    made = shown.treatments if shown else np.zeros((problem.periods, problem.parcels), dtype=bool)
    histories = simulate(problem, made), simulate(problem, made, worst_case=True)
    found, proven = _least_words(problem, least)
    summary = [found, proven, *apart]
    if len(plans) > 1:
        summary.append(
            f"With {counted(capacities[-1], 'treatment')} in each period, the {what} summed over "
            f"the periods is {compared(worst[-1], worst[0])} with {capacities[0] or 'none'}"
            f"{', in the worst case' * problem.is_robust}."
        )
    series = [
        Series("Worst case", capacities, worst),
        Series("Expected", capacities, expected, "dashed"),
    ]
    marked = capacities.tolist().index(least.enough) if least.enough in plans else None
    columns = [
        Column("capacity", "Treatments in a period", capacities, "int"),
        Column("expected", f"Summed {what}, expected", expected),
        Column("worst", "In the worst case", worst),
        Column("gap", "Gap", gaps, percent=True),
        Column("end_worst", "Worst-case population at the end", ends),
    ]
    title = f"Schedule with {counted(made.sum(axis=1).max(), 'treatment')} in a period"
    return Findings(
        "What more treatments buy",
        summary + [worst_spread_words(problem)] * problem.is_robust,
        [
            f"Each point is a checked schedule, and the widest gap is "
            f"{percent_towards(gaps.max(initial=0), up=True)}. The curve's schedules aim at the "
            "least sum, and the search for the least effort at the least population at the end."
        ],
        assumptions(problem),
        charts=[
            Chart(
                f"Summed {what} by effort",
                "Treatments in a period",
                f"Summed {what}",
                series,
                marked=marked,
            ),
            population_chart(problem, *histories),
        ],
        tables=[Table("Efforts", columns, name="efforts")],
        fields=[*period_fields(problem, made), *population_fields(problem, *histories)],
        maps=[period_map(problem, title, "period")],
    )


class Lookout(NamedTuple):
    """Each parcel's chance of an unseen infestation, its harm if unseen and if found, and λ."""

    chances: FloatArray
    harms: FloatArray
    if_found: FloatArray
    detection: FloatArray

    def expected_harm(self, efforts: FloatArray) -> float:
        missed = np.exp(-self.detection * efforts)
        return float(self.chances @ (self.if_found + missed * (self.harms - self.if_found)))


def describe_search(
    lookout: Lookout, efforts: FloatArray, budget: float | None, ids: Any
) -> Findings:
    harm = lookout.expected_harm(efforts)
    unsearched = lookout.expected_harm(0 * efforts)
    stakes = lookout.chances * (lookout.harms - lookout.if_found)
    finding = -np.expm1(-lookout.detection * efforts)
    budgets = np.linspace(0, 2 * efforts.sum(), 21)
    harms = [lookout.expected_harm(search_efforts(stakes, lookout.detection, x)) for x in budgets]
    rows = np.argsort(-efforts, kind="stable")[: np.count_nonzero(efforts)]
    fields = [
        Column("effort", "Search effort", efforts),
        Column("chance", "Chance of an unseen infestation", lookout.chances, percent=True),
        Column("harm", "Harm if it stays unseen", lookout.harms),
        Column("p_found", "Chance to find it, if it is there", finding, percent=True),
    ]
    listed = [Column(x.name, x.alias, x.values[rows], percent=x.percent) for x in fields]
    summary = [
        f"Search {counted(len(rows), 'parcel')}, with an effort of {figure(efforts.sum())} in all. "
        f"The expected harm is then {figure(harm)}: {compared(harm, unsearched)} with no search.",
        f"Of the {figure(lookout.chances.sum())} unseen infestations to be expected, it should "
        f"find {figure(lookout.chances @ finding)}.",
    ]
    aim = "harm plus effort" if budget is None else "harm within the budget"
    return Findings(
        "Where to search",
        summary if len(rows) else ["No parcel is worth searching, with these figures."],
        [
            f"For these figures, no other share of the effort has less expected {aim}. That is "
            "exact."
        ],
        [
            "Chances, harms and detection are taken as exact, and travel takes no effort.",
            "Effort x finds an infestation with the chance 1 − exp(−λx), as in Hauser and McCarthy "
            "(2009).",
        ],
        charts=[
            Chart(
                "Harm by search budget",
                "Effort",
                "Expected harm",
                [Series("Expected harm", budgets, harms)],
                marked=10,
            )
        ]
        * bool(len(rows)),
        tables=[
            Table(
                "Search list", [Column("parcel", "Parcel", ids[rows], "id"), *listed], name="search"
            )
        ],
        fields=fields,
        maps=[
            MapStyle(
                title, [*colours.graded(x.name, x.values, words), MapClass(rest, colours.PALE)]
            )
            for title, x, words, rest in (
                ("Where to search", fields[0], "Effort", "No search"),
                ("Chance of an unseen infestation", fields[1], "Chance", "None"),
            )
        ],
    )
