"""Findings on invasions: schedules, stress tests, effort curves, forecasts and search plans."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..solver import (
    InvasionProblem,
    ScheduleComparison,
    ScheduleStress,
    TreatmentPlan,
    Trials,
    evaluate_schedule,
    simulate,
)
from ..solver.internal import FarRates, counted, figure, listing, total_damage
from ._content import Chart, Column, Findings, Part, Series, Table
from ._effort_curve import describe_efforts
from ._forecast import describe_forecast
from ._schedule_parts import (
    assumptions,
    graded_map,
    measure,
    period_field,
    period_fields,
    period_map,
    population_chart,
    population_fields,
    population_map,
)
from ._search_plan import describe_search
from ._words import compared, proof_words, trial_words, worst_spread_words

__all__ = [
    "describe_efforts",
    "describe_forecast",
    "describe_schedule_stress",
    "describe_schedules",
    "describe_search",
]

# A period's row names at most so many parcels.
_MOST_LISTED = 25
_NOTHING_FOUND = (
    "The search ended before it found any schedule that is better than doing nothing. Allow more "
    "time, and keep to the automatic method."
)


def _plan_words(problem: InvasionProblem, comparison: ScheduleComparison, idle: float) -> str:
    """What the robust schedule does, beside the objective `idle` of no action."""
    plan = comparison.robust
    parcels = counted(np.count_nonzero(plan.schedule), "parcel")
    periods = counted(problem.periods, "period")
    if problem.duration:
        treatments = counted(plan.treatments.sum(), "treatment")
        work = f"Treat {parcels} over {periods}, with {treatments} in all."
    else:
        work = f"Treat {parcels} over {periods}."
    expected = comparison.expected_robust_plan
    effect = (
        f"The expected {measure(problem)}, summed over the periods, is then {figure(expected)}: "
        f"{compared(expected, idle)} with no action."
    )
    return f"{work} {effect}"


def _worst_case_words(problem: InvasionProblem, comparison: ScheduleComparison) -> str:
    worst = figure(comparison.worst_robust_plan)
    if isinstance(problem.rates, FarRates):
        return f"{worst_spread_words(problem)} The sum is then at most {worst}."
    return f"{worst_spread_words(problem)} The sum is then {worst}."


def _price_words(comparison: ScheduleComparison) -> str:
    """The robust schedule beside the deterministic one."""
    if np.array_equal(comparison.robust.treatments, comparison.nominal.treatments):
        return "The deterministic schedule, which trusts the estimates, is the same one."
    at_worst = compared(comparison.worst_robust_plan, comparison.worst_nominal_plan)
    as_expected = compared(comparison.expected_robust_plan, comparison.expected_nominal_plan)
    return (
        f"In that worst case, this schedule leaves {at_worst} the deterministic one, which trusts "
        f"the estimates. If they are right, it leaves {as_expected} that one."
    )


def _period_table(
    problem: InvasionProblem, comparison: ScheduleComparison, ids: ArrayLike
) -> Table:
    """The parcels that each schedule treats in each period."""

    def parcels_of(plan: TreatmentPlan) -> list[str]:
        return [listing(ids[made], _MOST_LISTED) for made in plan.treatments]

    columns = [
        Column("period", "Period", np.arange(1, problem.periods + 1), "int"),
        Column("robust", "Robust schedule", parcels_of(comparison.robust), "text"),
        Column("nominal", "Deterministic schedule", parcels_of(comparison.nominal), "text"),
    ]
    if problem.budget is not None:
        spent = comparison.robust.treatments @ problem.costs
        columns.append(Column("cost", "Cost of the robust one", spent))
    return Table("Parcels to treat", columns, name="periods")


def _comparison_table(problem: InvasionProblem, comparison: ScheduleComparison) -> Table:
    """Both schedules' objectives in both cases."""
    expected = [comparison.expected_robust_plan, comparison.expected_nominal_plan]
    worst = [comparison.worst_robust_plan, comparison.worst_nominal_plan]
    columns = [
        Column("schedule", "Schedule", ["Robust", "Deterministic"], "text"),
        Column("expected", "Expected", expected),
        Column("worst", "Worst case", worst),
    ]
    return Table(f"Summed {measure(problem)}", columns, name="comparison")


def describe_schedules(
    problem: InvasionProblem, comparison: ScheduleComparison, ids: ArrayLike = None
) -> Findings:
    """Findings on the robust and the deterministic schedule. `ids` name the parcels in tables."""
    ids = np.arange(problem.parcels) if ids is None else np.asarray(ids)
    plan = comparison.robust
    nominal = comparison.nominal
    what = measure(problem)
    populations = population_fields(problem, plan.expected, plan.worst)
    at_the_start = populations[0]
    at_the_end = populations[-1]
    findings = Findings(
        "Treatment schedule",
        proof=proof_words(plan, f"a worst-case {what}" if problem.is_robust else f"a {what}"),
        assumptions=assumptions(problem),
        charts=[population_chart(problem, plan.expected, plan.worst)],
        tables=[_period_table(problem, comparison, ids), _comparison_table(problem, comparison)],
        fields=[
            *period_fields(problem, plan.treatments),
            period_field("period_nom", "Period in the deterministic schedule", nominal.schedule),
            *populations,
        ],
        maps=[
            period_map(problem, "Robust schedule", "period"),
            period_map(problem, "Deterministic schedule", "period_nom"),
            population_map("Population at the start", at_the_start, [at_the_start, at_the_end]),
            population_map(
                "Worst-case population at the end", at_the_end, [at_the_start, at_the_end]
            ),
        ],
    )
    if not plan.schedule.any() and plan.status != "optimal":
        findings.warnings.append(_NOTHING_FOUND)
    idle = total_damage(problem, simulate(problem, 0))
    if not idle and not plan.objective:
        findings.say(Part.PLAN, "There is no infestation, so nothing needs treatment.")
        return findings
    findings.say(Part.PLAN, _plan_words(problem, comparison, idle))
    if problem.is_robust:
        findings.say(Part.SAFETY, _worst_case_words(problem, comparison))
        findings.say(Part.PRICE, _price_words(comparison))
    return findings


def _stress_table(problem: InvasionProblem, tested: Mapping[str, ScheduleStress]) -> Table:
    """A row for each schedule, with its objective in both cases and over the trials."""

    def quantiles(share: float) -> list[float]:
        return [np.quantile(stress.trials, share) for stress in tested.values()]

    columns = [
        Column("schedule", "Schedule", list(tested), "text"),
        Column("expected", "Expected", [stress.expected for stress in tested.values()]),
        Column("worst", "Worst case", [stress.worst for stress in tested.values()]),
        Column("trial_p05", "Trials: lowest 5%", quantiles(0.05)),
        Column("trial_p50", "Trials: median", quantiles(0.5)),
        Column("trial_p95", "Trials: highest 5%", quantiles(0.95)),
    ]
    return Table(f"Summed {measure(problem)}", columns, name="comparison")


def _stress_charts(tested: Mapping[str, ScheduleStress], table: Table) -> list[Chart]:
    """The schedules side by side, and the spread of each one's trials."""
    cases = [table.column("expected"), table.column("worst")]
    bars = [Series(case.alias, [], case.values) for case in cases]
    chances = np.linspace(0, 1, 101)
    curves = [
        Series(name, np.quantile(stress.trials, chances), 100 * chances)
        for name, stress in tested.items()
    ]
    return [
        Chart("Beside other schedules", table.title, "", bars, list(tested)),
        Chart("The random trials", table.title, "Per cent of trials at or below", curves),
    ]


def _stress_proof_words(problem: InvasionProblem) -> str:
    if isinstance(problem.rates, FarRates):
        return (
            "The expected and worst cases are upper limits. The trials are a sample, and prove "
            "nothing."
        )
    return "The expected and worst cases are exact. The trials are a sample, and prove nothing."


def describe_schedule_stress(
    problem: InvasionProblem,
    schedule: ArrayLike,
    stress: ScheduleStress,
    trials: Trials,
    others: Mapping[str, ScheduleStress],
) -> Findings:
    """Findings on a stress test. `others` are further schedules by name, under the same trials."""
    evaluation = stress.evaluation or evaluate_schedule(problem, schedule)
    tested = {"This schedule": stress, **others}
    what = measure(problem)
    table = _stress_table(problem, tested)
    blame = Column(
        "worst_loss", f"Extra {what} that its errors cause in the worst case", stress.blame
    )
    findings = Findings(
        "Stress test of a schedule",
        proof=[_stress_proof_words(problem)],
        assumptions=[
            *assumptions(problem),
            trial_words(trials, "the strength of the spread from each parcel"),
        ],
        warnings=[f"The schedule breaks a rule. {rule}" for rule in stress.broken_rules],
        charts=[
            *_stress_charts(tested, table),
            population_chart(problem, evaluation.expected, evaluation.worst),
        ],
        tables=[table],
        fields=[
            *period_fields(problem, evaluation.treatments),
            *population_fields(problem, evaluation.expected, evaluation.worst),
            blame,
        ],
        maps=[
            graded_map("Parcels behind the worst case", blame, "Extra harm"),
            period_map(problem, "The schedule", "period"),
        ],
    )
    if problem.growth_beta or problem.efficacy_beta:
        findings.assumptions.append(
            "Growth and efficacy each get one error for all parcels in a trial."
        )
    findings.say(
        Part.VERDICT,
        f"With this schedule, the {what} summed over the periods is {figure(stress.expected)} "
        f"as expected, and {figure(stress.worst)} in the worst case.",
    )
    findings.say(Part.SAFETY, worst_spread_words(problem))
    for name, other in others.items():
        change = compared(stress.worst, other.worst)
        findings.say(
            Part.SAFETY, f"In that worst case, this schedule leaves {change} with '{name}'."
        )
    low = figure(table.column("trial_p05").values[0])
    high = figure(table.column("trial_p95").values[0])
    findings.say(Part.TRIALS, f"In 90% of the random trials, it lies between {low} and {high}.")
    return findings
