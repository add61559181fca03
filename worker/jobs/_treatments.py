"""The jobs on treatment schedules."""

from __future__ import annotations

import numpy as np

from ... import solver
from ...report import Column, MapClass, MapStyle, Table
from ...report._colours import PALE, SKY, equal_to, graded
from ...report.treatments import describe_schedule_stress, describe_schedules
from ...solver import InputError, InvasionProblem
from ...solver._arrays import IntArray
from ..messages import Outcome
from ._invasion_inputs import read_problem
from ._run import Run, proof_values
from ._sweep import run_sweep


def _add_timeline(run: Run, outcome: Outcome, problem: InvasionProblem, schedule: IntArray) -> None:
    """A row for each parcel and period, a year apart, for QGIS's temporal controller."""
    if not run.wanted("TIMELINE"):
        return
    expected, worst = (
        solver.simulate(problem, schedule, worst_case=case) for case in (False, True)
    )
    period, parcel = np.indices(expected.shape).reshape(2, -1)
    treated = problem.already_treated[parcel] | (
        (schedule[parcel] > 0) & (schedule[parcel] <= period)
    )
    columns = [
        Column("parcel", "Parcel", run.parcels.ids[parcel], "id"),
        Column("period", "Period", period, "int"),
        Column("year", "Year", run["START_YEAR"] + period, "id"),
        Column("expected", "Expected population", expected.ravel()),
        Column("worst", "Worst-case population", worst.ravel()),
        Column("treated", "Treated", 1 * treated, "flag"),
    ]
    classes = graded("expected", expected[1:].ravel(), "Population", quantiles=(0.5, 0.8, 0.95))
    for group in classes:
        group.tests.append(["treated", -0.5, 0.5])
    classes += [equal_to("Treated", SKY, treated=1), MapClass("None", PALE)]
    outcome.tables["TIMELINE"] = Table("Spread over time", columns, parcel)
    outcome.styles["TIMELINE"] = MapStyle("Spread over time", classes)


def schedule(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    if (path := run.wanted("MODEL")) and not run.job.check_only:
        run.stage("Writing the model")
        with run.about("MODEL"):
            solver.write_model(solver.invasion_model(problem), path)
    clock = run.start_solving(preview)
    result = solver.compare_schedules(problem, clock.limits, clock.monitor)
    four = {name.upper(): value for name, value in vars(result).items() if name.endswith("_plan")}
    outcome = Outcome(
        describe_schedules(problem, result, run.parcels.ids),
        {**proof_values(result.robust), **four},
    )
    _add_timeline(run, outcome, problem, result.robust.schedule)
    return outcome


def stress(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    with run.about("PLAN_FIELD"):
        periods = np.nan_to_num(run.parcels.numbers_or_blanks(run["PLAN_FIELD"]))
        if (wrong := ~np.isin(periods, range(problem.periods + 1))).any():
            raise InputError(
                f"The field '{run['PLAN_FIELD'].name}' must hold a period from 1 to "
                f"{problem.periods}, or be empty for never. "
                f"Correct {run.parcels.places.where(wrong)}, or raise the number of periods."
            )
    clock, tested = run.start_solving(preview), periods.astype(int)
    rivals = {
        "Deterministic plan": solver.schedule_treatments(
            problem.deterministic(), clock.limits, clock.monitor
        ).schedule,
        "Most infested first": solver.rule_of_thumb(problem),
        "Outliers first": solver.rule_of_thumb(problem, outliers_first=True),
    }
    run.stage("Running the trials")
    result = solver.stress_schedule(problem, tested, run.trials)
    others = {
        name: solver.stress_schedule(problem, rival, run.trials) for name, rival in rivals.items()
    }
    findings = describe_schedule_stress(problem, tested, result, run.trials, others)
    outcome = Outcome(
        findings,
        {"EXPECTED": result.expected, "WORST": result.worst},
        {"COMPARISON": findings.tables[0]},
    )
    _add_timeline(run, outcome, problem, tested)
    return outcome


def sweep(run: Run) -> Outcome:
    return run_sweep(run, *read_problem(run))
