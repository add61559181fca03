"""Findings on treatment schedules."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..solver import InvasionProblem, ScheduleComparison, ScheduleStress, Trials, simulate
from ..solver.internal import FarRates, checked_schedule, counted, figure, listing, total_damage
from . import _colours as colours
from ._content import Chart, Column, Findings, MapClass, MapStyle, Series, Table
from ._schedule_parts import (
    assumptions,
    measure,
    period_field,
    period_fields,
    period_map,
    population_chart,
    population_fields,
    population_map,
)
from ._words import compared, proof_words, trial_words, worst_spread_words

__all__ = ["describe_schedule_stress", "describe_schedules"]

_NOTHING_FOUND = (
    "The search ended before it found any schedule that is better than doing nothing. Allow more "
    "time, and keep to the automatic method."
)


def describe_schedules(
    problem: InvasionProblem, comparison: ScheduleComparison, ids: Any = None
) -> Findings:
    """`ids` number the parcels in the table of periods."""
    ids = np.arange(problem.parcels) if ids is None else ids
    plan = comparison.robust
    nominal = comparison.nominal
    what = measure(problem)
    idle = total_damage(problem, simulate(problem, 0))
    repeats = f", with {counted(plan.treatments.sum(), 'treatment')} in all" * bool(
        problem.duration
    )
    summary = [
        f"Treat {counted(np.count_nonzero(plan.schedule), 'parcel')} over "
        f"{counted(problem.periods, 'period')}{repeats}. The "
        f"expected {what}, summed over the periods, is then "
        f"{figure(comparison.expected_robust_plan)}: "
        f"{compared(comparison.expected_robust_plan, idle)} with no action."
    ]
    if not idle and not plan.objective:
        summary = ["There is no infestation, so nothing needs treatment."]
    elif problem.is_robust:
        most = "at most " * isinstance(problem.rates, FarRates) + figure(plan.objective)
        summary.append(f"{worst_spread_words(problem)} The sum is then {most}.")
        summary.append(
            "The deterministic schedule, which trusts the estimates, is the same one."
            if np.array_equal(plan.treatments, nominal.treatments)
            else "In that worst case, this schedule leaves "
            f"{compared(plan.objective, comparison.worst_nominal_plan)} "
            f"the deterministic one, which trusts the estimates. If they are right, it leaves "
            f"{compared(comparison.expected_robust_plan, comparison.expected_nominal_plan)} that "
            "one."
        )
    periods = np.arange(1, problem.periods + 1)
    by_period = [
        Column("period", "Period", periods, "int"),
        *(
            Column(name, alias, [listing(ids[made], 25) for made in p.treatments], "text")
            for name, alias, p in (
                ("robust", "Robust schedule", plan),
                ("nominal", "Deterministic schedule", nominal),
            )
        ),
    ]
    if problem.budget is not None:
        spent = plan.treatments @ problem.costs
        by_period.append(Column("cost", "Cost of the robust one", spent))
    four = [
        Column("schedule", "Schedule", ["Robust", "Deterministic"], "text"),
        Column(
            "expected",
            "Expected",
            [comparison.expected_robust_plan, comparison.expected_nominal_plan],
        ),
        Column(
            "worst", "Worst case", [comparison.worst_robust_plan, comparison.worst_nominal_plan]
        ),
    ]
    populations = population_fields(problem, plan.expected, plan.worst)
    ends = [populations[0], populations[-1]]
    return Findings(
        "Treatment schedule",
        summary,
        proof_words(plan, f"a {'worst-case ' * problem.is_robust}{what}"),
        assumptions(problem),
        warnings=[] if plan.schedule.any() or plan.status == "optimal" else [_NOTHING_FOUND],
        charts=[population_chart(problem, plan.expected, plan.worst)],
        tables=[
            Table("Parcels to treat", by_period, name="periods"),
            Table(f"Summed {what}", four, name="comparison"),
        ],
        fields=[
            *period_fields(problem, plan.treatments),
            period_field("period_nom", "Period in the deterministic schedule", nominal.schedule),
            *populations,
        ],
        maps=[
            period_map(problem, "Robust schedule", "period"),
            period_map(problem, "Deterministic schedule", "period_nom"),
            population_map("Population at the start", populations[0], ends),
            population_map("Worst-case population at the end", populations[-1], ends),
        ],
    )


def describe_schedule_stress(
    problem: InvasionProblem,
    schedule: Any,
    stress: ScheduleStress,
    trials: Trials,
    others: Mapping[str, ScheduleStress],
) -> Findings:
    """`others` are further schedules by name, under the same trials."""
    tested = {"This schedule": stress, **others}
    what = measure(problem)
    low, median, high = np.array(
        [np.quantile(s.trials, [0.05, 0.5, 0.95]) for s in tested.values()]
    ).T
    columns = [
        Column("schedule", "Schedule", list(tested), "text"),
        Column("expected", "Expected", [s.expected for s in tested.values()]),
        Column("worst", "Worst case", [s.worst for s in tested.values()]),
        Column("trial_p05", "Trials: lowest 5%", low),
        Column("trial_p50", "Trials: median", median),
        Column("trial_p95", "Trials: highest 5%", high),
    ]
    bars = [Series(c.alias, [], c.values) for c in columns if c.name in ("expected", "worst")]
    chances = np.linspace(0, 1, 101)
    curves = [
        Series(name, np.quantile(s.trials, chances), 100 * chances) for name, s in tested.items()
    ]
    expected = simulate(problem, schedule)
    worst = simulate(problem, schedule, worst_case=True)
    blame = Column(
        "worst_loss", f"Extra {what} that its errors cause in the worst case", stress.blame
    )
    causes = [
        *colours.graded(blame.name, blame.values, "Extra harm"),
        MapClass("None", colours.PALE),
    ]
    rivals = [f"{compared(stress.worst, s.worst)} with '{name}'" for name, s in others.items()]
    exact = "upper limits" if isinstance(problem.rates, FarRates) else "exact"
    return Findings(
        "Stress test of a schedule",
        [
            f"With this schedule, the {what} summed over the periods is {figure(stress.expected)} "
            f"as expected, and {figure(stress.worst)} in the worst case.",
            worst_spread_words(problem)
            + f" There, this schedule leaves {'; '.join(rivals)}." * bool(rivals),
            f"In 90% of the random trials, it lies between {figure(low[0])} and {figure(high[0])}.",
        ],
        [f"The expected and worst cases are {exact}. The trials are a sample, and prove nothing."],
        [
            *assumptions(problem),
            trial_words(trials, "the strength of the spread from each parcel"),
            *["Growth and efficacy each get one error for all parcels in a trial."]
            * bool(problem.growth_beta or problem.efficacy_beta),
        ],
        [f"The schedule breaks a rule. {rule}" for rule in stress.broken_rules],
        [
            Chart("Beside other schedules", f"Summed {what}", "", bars, list(tested)),
            Chart("The random trials", f"Summed {what}", "Per cent of trials at or below", curves),
            population_chart(problem, expected, worst),
        ],
        [Table(f"Summed {what}", columns, name="comparison")],
        [
            *period_fields(problem, checked_schedule(problem, schedule)),
            *population_fields(problem, expected, worst),
            blame,
        ],
        [
            MapStyle("Parcels behind the worst case", causes),
            period_map(problem, "The schedule", "period"),
        ],
    )
