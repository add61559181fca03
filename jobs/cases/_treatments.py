"""The jobs on treatment schedules."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ... import solver
from ...geodata.internal import as_label
from ...options import outputs, returns, treatments
from ...report import Column, Table
from ...report.internal import Calendar, describe_efforts, timeline
from ...report.treatments import describe_schedule_stress, describe_schedules
from ...solver import InputError, InvasionProblem
from ...solver.internal import (
    BoolArray,
    Clock,
    checked_schedule,
    effort_curve,
    harm_prevented,
    least_effort,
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


def _work_list(run: Run, problem: InvasionProblem, made: BoolArray, years: Calendar) -> Table:
    """By period, and then the most infested first."""
    parcels = run.parcels
    (before, rows) = np.nonzero(made)
    met = solver.simulate(problem, made)[before, rows]
    order = np.lexsort((-met, before))
    rows, periods, unknown = rows[order], before[order] + 1, np.full(len(rows), np.nan)
    has_metres = run.job.parcels is not None and run.job.parcels.crs
    columns = [
        Column("parcel", "Parcel", parcels.ids[rows], "id"),
        Column("label", "Name", list(map(str, parcels.labels[rows])), "text"),
        Column("period", "Period", periods, "int"),
        Column("year", "Year", years.of(periods), "id"),
        Column("area_ha", "Area (ha)", parcels.plane.areas[rows] / 1e4 if has_metres else unknown),
        *parcels.coordinates(rows),
        Column("population", "Population, as the period begins", met[order]),
        Column("cost", "Cost", problem.costs[rows] if run[treatments.COST_FIELD] else unknown),
    ]
    if species := run.facts.get("Species"):
        columns.append(Column("species", "Species", [species] * len(rows), "text"))
    return Table("Work list", columns)


def _add_lists(
    run: Run, outcome: Outcome, problem: InvasionProblem, made: BoolArray, years: Calendar
) -> None:
    prevented = harm_prevented(problem, made, Clock(solver.Limits(seconds=_PRICING_SECONDS)))
    outcome.findings.fields += [
        Column("prevented", "Expected damage that its treatment prevents", prevented),
        Column("pre_treat", "Under treatment from the start", 1 * problem.already_treated, "flag"),
    ]
    if problem.duration:
        left = problem.periods_left * problem.already_treated
        outcome.findings.fields.append(
            Column("pre_left", "Periods that this still lasts", left, "int")
        )
    outcome.years = list(years)
    outcome.add(outputs.WORK_LIST, _work_list(run, problem, made, years))
    if years.start != treatments.START_YEAR.default:
        run.facts["Years of the periods"] = f"{years.of(1)} to {years.of(problem.periods)}"
    if run.wanted(outputs.TIMELINE):
        outcome.add(outputs.TIMELINE, *timeline(problem, made, run.parcels.ids, years))


def _model(problem: InvasionProblem) -> Any:
    require_linear(problem)
    return solver.invasion_model(problem)


def schedule(run: Run) -> Outcome:
    problem, preview, years = read_problem(run, run.uncertainty)
    run.write_model(lambda: _model(problem))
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
    _add_lists(run, outcome, problem, result.robust.treatments, years)
    return outcome


def _plan_to_test(run: Run, problem: InvasionProblem) -> BoolArray:
    parcels = run.parcels
    field = run[treatments.PLAN_FIELD]
    if field is None:
        rows, periods = parcels.listed_periods(
            run[treatments.PLAN_PARCELS], treatments.PLAN_PARCELS.label
        )
    else:
        # A comma alone may be a decimal mark.
        parts = [re.split(r";|,? ", as_label(cell)) for cell in parcels.cells(field)]
        rows = np.repeat(np.arange(len(parcels)), list(map(len, parts)))
        periods = parcels.listed_numbers(field, [part for cell in parts for part in cell], rows)
        periods = np.nan_to_num(periods)
        names = run.job.parcels.field_names if run.job.parcels else []
        if field.name == "period" and "periods" in names:
            run.warn(
                "'period' holds only each parcel's first treatment. For all, choose 'periods'."
            )
    if (wrong := ~np.isin(periods, range(problem.periods + 1))).any():
        where = parcels.places.where(np.isin(range(len(parcels)), rows[wrong]))
        raise InputError(
            f"The plan must hold a period from 1 to {problem.periods}, or be empty for never. "
            f"Correct {where}, or raise the number of periods."
        )
    made = np.zeros((problem.periods + 1, problem.parcels), dtype=bool)
    made[periods.astype(int), rows] = True
    return made[1:]


def stress(run: Run) -> Outcome:
    problem, preview, years = read_problem(run, run.uncertainty)
    with run.about(treatments.PLAN_FIELD):
        tested = _plan_to_test(run, problem)
    clock = run.start_solving(preview)
    rivals = {
        "Deterministic plan": solver.schedule_treatments(
            problem.deterministic(), clock.share(0.5), clock.monitor
        ).treatments,
        "Most infested first": solver.rule_of_thumb(problem),
        "Outliers first": solver.rule_of_thumb(problem, outliers_first=True),
    }
    run.stage("Running the trials")

    schedules = [checked_schedule(problem, each) for each in (tested, *rivals.values())]
    trials = run.trials_in_time(
        clock, lambda some: [random_objectives(problem, each, some) for each in schedules]
    )
    if run[treatments.FIT_FILE] and not (run[treatments.OWN_BETA] or trials.correlation):
        run.note("A fit's β is an error of all spread at once, so the trials share one error.")
        trials = replace(trials, correlation=1.0)
    result, *others = (solver.stress_schedule(problem, each, trials) for each in schedules)
    findings = describe_schedule_stress(problem, tested, result, trials, dict(zip(rivals, others)))
    outcome = Outcome(findings)
    outcome.give({returns.EXPECTED: result.expected, returns.WORST: result.worst})
    outcome.add(outputs.COMPARISON, findings.table("comparison"))
    _add_lists(run, outcome, problem, tested, years)
    return outcome


def sweep(run: Run) -> Outcome:
    problem, preview, _ = read_problem(run, UNSWEPT)
    return run_sweep(run, problem, preview)


def efforts(run: Run) -> Outcome:
    problem, preview, _ = read_problem(run, run.uncertainty)
    clock = run.start_solving(preview)
    least = least_effort(problem, clock)
    infested = np.count_nonzero(problem.populations)
    top = run[treatments.MOST_TREATMENTS] or 2 * (least.enough or infested or 1)
    levels = np.linspace(0, min(top, least.most), run[treatments.LEVELS]).round().astype(int)
    plans = effort_curve(problem, sorted({*levels.tolist(), least.enough or 0}), clock)
    if missing := len(set(levels.tolist()) - set(plans)):
        run.warn(
            f"Time ran out before {missing} of the curve's points had a plan. Allow more time."
        )
    outcome = Outcome(describe_efforts(replace(problem, capacity=least.enough or 0), least, plans))
    outcome.give(
        {
            returns.LEAST_EFFORT: least.enough,
            returns.TOO_FEW: least.too_few if least.too_few >= 0 else None,
        }
    )
    outcome.add(outputs.EFFORTS, outcome.findings.table("efforts"))
    return outcome
