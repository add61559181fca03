"""The jobs on treatment schedules."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ... import solver
from ...geodata.internal import as_label
from ...options import FieldInput, outputs, returns, treatments
from ...report import Column, Table
from ...report.internal import Calendar, timeline
from ...report.treatments import describe_efforts, describe_schedule_stress, describe_schedules
from ...solver import InputError, InvasionProblem, ScheduleEvaluation, TreatmentPlan
from ...solver.internal import (
    BoolArray,
    Clock,
    FloatArray,
    IntArray,
    as_treatments,
    harm_prevented,
    random_objectives,
    require_linear,
)
from .._run import Run, proof_values
from ..messages import Outcome
from ..reading._invasion import read_problem
from ..reading._reserve import UNSWEPT
from ._sweep import run_sweep

# What each treatment prevents is worked out for this long, the earliest first.
_PRICING_SECONDS = 3.0
# In a stress test, the deterministic plan gets this share of the time, and the trials the rest.
_RIVAL_SHARE = 0.5
_SQUARE_METRES_IN_A_HECTARE = 1e4


def _work_list(
    run: Run, problem: InvasionProblem, shown: TreatmentPlan | ScheduleEvaluation, years: Calendar
) -> Table:
    """A row for each treatment: by period, and then the most infested first."""
    parcels = run.parcels
    period_before, rows = np.nonzero(shown.treatments)
    populations = shown.expected[period_before, rows]
    order = np.lexsort((-populations, period_before))
    rows = rows[order]
    periods = period_before[order] + 1
    unknown = np.full(len(rows), np.nan)
    hectares = unknown
    if run.job.parcels is not None and run.job.parcels.crs:
        hectares = parcels.plane.areas[rows] / _SQUARE_METRES_IN_A_HECTARE
    columns = [
        Column("parcel", "Parcel", parcels.ids[rows], "id"),
        Column("label", "Name", list(map(str, parcels.labels[rows])), "text"),
        Column("period", "Period", periods, "int"),
        Column("year", "Year", years.of(periods), "id"),
        Column("area_ha", "Area (ha)", hectares),
        *parcels.coordinates(rows),
        Column("population", "Population, as the period begins", populations[order]),
        Column("cost", "Cost", problem.costs[rows] if run[treatments.COST_FIELD] else unknown),
    ]
    if species := run.facts.get("Species"):
        columns.append(Column("species", "Species", [species] * len(rows), "text"))
    return Table("Work list", columns)


def _add_lists(
    run: Run,
    outcome: Outcome,
    problem: InvasionProblem,
    shown: TreatmentPlan | ScheduleEvaluation,
    years: Calendar,
) -> None:
    """Add what a crew needs of the schedule that is `shown`, and what rolling forward needs."""
    clock = Clock(solver.Limits(seconds=_PRICING_SECONDS))
    prevented = harm_prevented(problem, shown.treatments, clock)
    already_treated = problem.already_treated.astype(int)
    outcome.findings.fields += [
        Column("prevented", "Expected damage that its treatment prevents", prevented),
        Column("pre_treat", "Under treatment from the start", already_treated, "flag"),
    ]
    if problem.duration:
        left = np.where(problem.already_treated, problem.periods_left, 0)
        outcome.findings.fields.append(
            Column("pre_left", "Periods that this still lasts", left, "int")
        )
    outcome.years = list(years)
    outcome.add(outputs.WORK_LIST, _work_list(run, problem, shown, years))
    if years.start != treatments.START_YEAR.default:
        run.facts["Years of the periods"] = f"{years.of(1)} to {years.of(problem.periods)}"
    if run.wanted(outputs.TIMELINE):
        table, style = timeline(problem, shown.treatments, run.parcels.ids, years)
        outcome.add(outputs.TIMELINE, table, style)


def schedule(run: Run) -> Outcome:
    """Find the robust schedule, and set it beside the deterministic one."""
    problem, preview, years = read_problem(run, run.uncertainty)

    def linear_model() -> object:
        require_linear(problem)
        return solver.invasion_model(problem)

    run.write_model(linear_model)
    clock = run.start_solving(preview)
    result = solver.compare_schedules(problem, clock.limits, clock.monitor)
    outcome = Outcome(describe_schedules(problem, result, run.parcels.labels))
    outcome.give(
        {
            **proof_values(result.robust),
            returns.EXPECTED_NOMINAL_PLAN: result.expected_nominal_plan,
            returns.EXPECTED_ROBUST_PLAN: result.expected_robust_plan,
            returns.WORST_ROBUST_PLAN: result.worst_robust_plan,
            returns.WORST_NOMINAL_PLAN: result.worst_nominal_plan,
        }
    )
    _add_lists(run, outcome, problem, result.robust, years)
    return outcome


def _periods_in_field(run: Run, field: FieldInput) -> tuple[IntArray, FloatArray]:
    """Each period that the field lists, after the row of its parcel. An empty cell gives 0."""
    parcels = run.parcels
    rows = []
    parts = []
    for row, cell in enumerate(parcels.cells(field)):
        for part in re.split(r";|,? ", as_label(cell)):  # A comma alone may be a decimal mark.
            rows.append(row)
            parts.append(part)
    periods = parcels.listed_numbers(field, parts, np.array(rows))
    names = run.job.parcels.field_names if run.job.parcels else []
    if field.name == "period" and "periods" in names:
        run.warn("'period' holds only each parcel's first treatment. For all, choose 'periods'.")
    return np.array(rows), np.nan_to_num(periods)


def _plan_to_test(run: Run, problem: InvasionProblem) -> BoolArray:
    """The user's own schedule, as flags by period and parcel."""
    parcels = run.parcels
    field = run[treatments.PLAN_FIELD]
    if field is None:
        listed = treatments.PLAN_PARCELS
        rows, periods = parcels.listed_periods(run[listed], listed.label)
    else:
        rows, periods = _periods_in_field(run, field)
    wrong = ~np.isin(periods, range(problem.periods + 1))
    if wrong.any():
        where = parcels.places.where(np.isin(range(len(parcels)), rows[wrong]))
        raise InputError(
            f"The plan must hold a period from 1 to {problem.periods}, or be empty for never. "
            f"Correct {where}, or raise the number of periods."
        )
    made = np.zeros((problem.periods + 1, problem.parcels), dtype=bool)
    made[periods.astype(int), rows] = True
    return made[1:]


def _rivals(problem: InvasionProblem, clock: Clock) -> dict[str, BoolArray]:
    """The schedules that a tested one is set beside, by name."""
    limits = clock.share(_RIVAL_SHARE)
    deterministic = solver.schedule_treatments(problem.deterministic(), limits, clock.monitor)
    most_infested = solver.rule_of_thumb(problem)
    outliers = solver.rule_of_thumb(problem, outliers_first=True)
    return {
        "Deterministic plan": deterministic.treatments,
        "Most infested first": as_treatments(problem, most_infested),
        "Outliers first": as_treatments(problem, outliers),
    }


def stress(run: Run) -> Outcome:
    """Test the user's schedule, beside the deterministic plan and two rules of thumb."""
    problem, preview, years = read_problem(run, run.uncertainty)
    with run.about(treatments.PLAN_FIELD):
        tested = _plan_to_test(run, problem)
    clock = run.start_solving(preview)
    rivals = _rivals(problem, clock)
    run.stage("Running the trials")

    def try_all(trials: solver.Trials) -> None:
        for each in (tested, *rivals.values()):
            random_objectives(problem, each, trials)

    trials = run.trials_in_time(clock, try_all)
    if run[treatments.FIT_FILE] and not (run[treatments.OWN_BETA] or trials.correlation):
        run.note("A fit's β is an error of all spread at once, so the trials share one error.")
        trials = replace(trials, correlation=1.0)
    result = solver.stress_schedule(problem, tested, trials)
    others = {name: solver.stress_schedule(problem, each, trials) for name, each in rivals.items()}
    outcome = Outcome(describe_schedule_stress(problem, tested, result, trials, others))
    outcome.give({returns.EXPECTED: result.expected, returns.WORST: result.worst})
    outcome.add(outputs.COMPARISON, outcome.findings.table("comparison"))
    shown = result.evaluation or solver.evaluate_schedule(problem, tested)
    _add_lists(run, outcome, problem, shown, years)
    return outcome


def sweep(run: Run) -> Outcome:
    """Solve for each α and β."""
    problem, preview, _ = read_problem(run, UNSWEPT)
    return run_sweep(run, problem, preview)


def efforts(run: Run) -> Outcome:
    """Draw the damage against the number of treatments in a period."""
    problem, preview, _ = read_problem(run, run.uncertainty)
    clock = run.start_solving(preview)
    curve = solver.effort_curve(
        problem,
        clock.limits,
        clock.monitor,
        points=run[treatments.LEVELS],
        most_treatments=run[treatments.MOST_TREATMENTS] or None,
    )
    outcome = Outcome(describe_efforts(problem, curve))
    outcome.give({returns.LEAST_EFFORT: curve.least.enough, returns.TOO_FEW: curve.least.too_few})
    outcome.add(outputs.EFFORTS, outcome.findings.table("efforts"))
    return outcome
