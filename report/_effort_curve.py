"""Findings on what more treatments buy."""

from __future__ import annotations

import numpy as np

from ..solver import EffortCurve, InvasionProblem, LeastEffort, TreatmentPlan, evaluate_schedule
from ..solver.internal import counted
from ._content import Chart, Column, Findings, Part, Series, Table
from ._schedule_parts import (
    assumptions,
    measure,
    period_fields,
    period_map,
    population_chart,
    population_fields,
)
from ._words import compared, percent_towards, worst_spread_words


def _least_effort_words(problem: InvasionProblem, least: LeastEffort) -> str:
    """The least effort that was found to shrink the invasion."""
    last = problem.periods
    if least.enough is None and problem.is_robust:
        return (
            f"No schedule was found with which the population ends period {last} smaller than it "
            "began even in the worst case."
        )
    if least.enough is None:
        return (
            f"No schedule was found with which the population ends period {last} smaller than it "
            "began."
        )
    treatments = counted(least.enough, "treatment")
    if problem.is_robust:
        return (
            f"With {treatments} in each period, the population ends period {last} smaller than it "
            "began even in the worst case."
        )
    return (
        f"With {treatments} in each period, the population ends period {last} smaller than it "
        "began."
    )


def _proven_words(least: LeastEffort) -> str:
    """What is proven about smaller efforts."""
    if least.enough == 0:
        return "That was checked by simulation."
    if least.too_few is None:
        return "It is not proven how many treatments it takes. More time may tell."
    if least.too_few == least.most:
        return "It is proven that no number of treatments does so, within the other limits."
    if least.too_few + 1 == least.enough:
        return "It is proven that no fewer do so."
    return (
        f"It is proven that {least.too_few:,} or fewer cannot do so. Beyond that it is not proven "
        "how many it takes. More time may tell."
    )


def _gain_words(problem: InvasionProblem, plans: dict[int, TreatmentPlan]) -> str:
    """The greatest effort on the curve beside the least."""
    treatments = counted(max(plans), "treatment")
    fewest = min(plans) or "none"
    what = measure(problem)
    change = compared(plans[max(plans)].objective, plans[min(plans)].objective)
    if problem.is_robust:
        return (
            f"With {treatments} in each period, the {what} summed over the periods is {change} "
            f"with {fewest}, in the worst case."
        )
    return (
        f"With {treatments} in each period, the {what} summed over the periods is {change} "
        f"with {fewest}."
    )


def _plan_to_show(problem: InvasionProblem, curve: EffortCurve) -> TreatmentPlan | None:
    """A plan at the least effort that shrinks the invasion, or else at the greatest effort."""
    least = curve.least
    if least.enough is None:
        return curve.plans.get(max(curve.plans, default=0))
    on_the_curve = curve.plans.get(least.enough)
    if on_the_curve and on_the_curve.worst[-1].sum() < problem.populations.sum():
        return on_the_curve
    return least.plan


def _effort_table(problem: InvasionProblem, curve: EffortCurve) -> Table:
    plans = curve.plans.values()
    expected = np.array([plan.expected_objective for plan in plans])
    ends = np.array([plan.worst[-1].sum() for plan in plans])
    columns = [
        Column("capacity", "Treatments in a period", np.array(list(curve.plans), dtype=int), "int"),
        Column("expected", f"Summed {measure(problem)}, expected", expected),
        Column("worst", "In the worst case", np.array([plan.objective for plan in plans])),
        Column("gap", "Gap", np.array([plan.gap for plan in plans]), percent=True),
        Column("end_worst", "Worst-case population at the end", ends),
    ]
    return Table("Efforts", columns, name="efforts")


def _effort_chart(problem: InvasionProblem, curve: EffortCurve, table: Table) -> Chart:
    what = measure(problem)
    capacities = table.column("capacity").values
    series = [
        Series("Worst case", capacities, table.column("worst").values),
        Series("Expected", capacities, table.column("expected").values, "dashed"),
    ]
    chart = Chart(f"Summed {what} by effort", "Treatments in a period", f"Summed {what}", series)
    if curve.least.enough in curve.plans:
        chart.marked = capacities.tolist().index(curve.least.enough)
    return chart


def describe_efforts(problem: InvasionProblem, curve: EffortCurve) -> Findings:
    """Findings on an effort curve. Their map has the schedule at the least effort that suffices."""
    shown = _plan_to_show(problem, curve) or evaluate_schedule(problem, 0)
    table = _effort_table(problem, curve)
    widest_gap = percent_towards(table.column("gap").values.max(initial=0), up=True)
    busiest = counted(shown.treatments.sum(axis=1).max(), "treatment")
    findings = Findings(
        "What more treatments buy",
        proof=[
            f"Each point is a checked schedule, and the widest gap is {widest_gap}. The curve's "
            "schedules aim at the least sum, and the search for the least effort at the least "
            "population at the end."
        ],
        assumptions=assumptions(problem),
        charts=[
            _effort_chart(problem, curve, table),
            population_chart(problem, shown.expected, shown.worst),
        ],
        tables=[table],
        fields=[
            *period_fields(problem, shown.treatments),
            *population_fields(problem, shown.expected, shown.worst),
        ],
        maps=[period_map(problem, f"Schedule with {busiest} in a period", "period")],
    )
    findings.say(Part.VERDICT, _least_effort_words(problem, curve.least))
    findings.say(Part.VERDICT, _proven_words(curve.least))
    if shown is curve.least.plan:
        findings.say(
            Part.PLAN,
            "That takes a schedule aimed at the end, which is on the map. The curve's schedules "
            "aim at the least sum.",
        )
    if len(curve.plans) > 1:
        findings.say(Part.STUDY, _gain_words(problem, curve.plans))
    if problem.is_robust:
        findings.say(Part.SAFETY, worst_spread_words(problem))
    if curve.unsolved:
        findings.warnings.append(
            f"Time ran out before {len(curve.unsolved)} of the curve's points had a plan. Allow "
            "more time."
        )
    return findings
