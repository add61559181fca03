"""The jobs on reserves."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ... import solver
from ...report import Column, Findings, MapClass, MapStyle, Table
from ...report._colours import PALE, graded
from ...report._reserve_parts import epsilon_table
from ...report.frontier import _describe_point, describe_frontier
from ...report.reserves import describe_ranking, describe_reserve, describe_reserve_stress
from ...report.sweeps import describe_calibration
from ...solver import PlanningError, ReservePlan, ReserveProblem
from ...solver._search import Clock
from ...solver.reserve._goal import least_cost, least_shortfall
from ..messages import Outcome
from ._reserve_inputs import foresee, read_problem
from ._run import Run, proof_values
from ._sweep import run_sweep

# The most values that are sent along, so that a click on the frontier shows each feature's ε.
_MOST_ALTERNATIVE_VALUES = 20_000_000


def _plan_outcome(findings: Findings, plan: ReservePlan) -> Outcome:
    values = {**proof_values(plan), "COST": plan.cost}
    return Outcome(findings, values, {"TARGETS": findings.tables[0]})


def _write_model(run: Run, problem: ReserveProblem, budget: float | None = None) -> None:
    if (path := run.wanted("MODEL")) and not run.job.check_only:
        run.stage("Writing the model")
        with run.about("MODEL"):
            solver.write_model(solver.reserve_model(problem, budget=budget), path)


def cheapest(run: Run, problem: ReserveProblem, preview: Outcome) -> tuple[ReservePlan, Outcome]:
    """The robust plan, and in the time that is left, the deterministic one to price it by."""
    foresee(run, problem, least_cost(problem), preview)
    _write_model(run, problem)
    clock, nominal = run.start_solving(preview), None
    plan = solver.select_reserves(
        problem, clock.share(0.9 if problem.is_robust else 1), clock.monitor
    )
    if problem.is_robust:
        quick = replace(
            clock.share(1), gap=max(clock.limits.gap, 0.002), method=solver.Method.AUTOMATIC
        )
        quick = replace(
            quick, seconds=min(quick.seconds, max(0.1 * clock.limits.seconds, plan.seconds))
        )
        with suppress(solver.NoPlanError):
            watch = clock.watch("Deterministic plan, for comparison")
            nominal = solver.select_reserves(
                problem.deterministic(), quick, watch, starts=[plan.selected]
            )
        if (
            nominal is not None
            and nominal.objective >= plan.objective
            and nominal.status != "optimal"
        ):
            nominal = None  # It had no time to move from its start.
    outcome = _plan_outcome(describe_reserve(problem, plan, nominal), plan)
    outcome.values["NOMINAL_COST"] = (
        plan.cost if not problem.is_robust else nominal and nominal.cost
    )
    return plan, outcome


def select(run: Run) -> Outcome:
    return cheapest(run, *read_problem(run))[1]


def within_budget(run: Run) -> Outcome:
    (problem, preview), budget = read_problem(run), run["BUDGET"]
    foresee(run, problem, least_shortfall(problem, budget), preview)
    _write_model(run, problem, budget)
    clock = run.start_solving(preview)
    plan = solver.budget_reserves(problem, budget, clock.limits, clock.monitor)
    return _plan_outcome(describe_reserve(problem, plan, budget=budget), plan)


def _add_survey(run: Run, outcome: Outcome, problem: ReserveProblem, selected: np.ndarray) -> None:
    survey, ids = outcome.findings.tables[-1], run.parcels.ids
    outcome.findings.fields.append(Column("parcel", "Parcel", ids, "id"))
    outcome.tables.update(
        TARGETS=outcome.findings.tables[0],
        EPSILON=epsilon_table(problem, solver.unaddressed_uncertainty(problem, selected), ids),
        SURVEY=survey,
        SURVEY_SHEET=replace(survey, parcels=None),
    )
    classes = graded("eps_total", survey.columns[2].values, "Survey priority")
    outcome.styles["SURVEY"] = MapStyle("Where to survey", classes or [MapClass("None", PALE)])


def frontier(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    foresee(run, problem.deterministic(), least_cost(problem), preview)
    clock = run.start_solving(preview)
    with run.about("POINTS"):
        curve = solver.trace_frontier(
            problem,
            run["POINTS"],
            clock.limits,
            clock.monitor,
            scale_by_target=run["SCALE_EPSILON"],
            budget=run["BUDGET"],
        )
    with run.about("BUDGET"):
        shown = curve.pick(run["BUDGET"])
    point, ids = curve.points[shown], run.parcels.ids
    proof = solver.Proof(point.cost, point.bound, curve.stop_reason, curve.seconds)
    values = {**proof_values(proof), "COST": float(problem.costs @ point.selected)}
    values.update(
        EPSILON_TOTAL=point.epsilon, POINT=shown + 1, WORST_GAP=max(p.gap for p in curve.points)
    )
    outcome = Outcome(describe_frontier(problem, curve, shown, ids), values)
    _add_survey(run, outcome, problem, point.selected)
    outcome.tables["FRONTIER"] = outcome.findings.tables[1]
    if run.wanted("PLANS"):
        plan, parcel = np.nonzero([point.selected for point in curve.points])
        columns = [
            Column("point", "Plan", plan + 1, "int"),
            Column("parcel", "Parcel", ids[parcel], "id"),
        ]
        outcome.tables["PLANS"] = Table("Plans", columns)
    if run.wanted("ALTERNATIVES"):
        each = len(curve.points) * np.prod(problem.amounts.shape) <= _MOST_ALTERNATIVE_VALUES
        outcome.alternatives = [
            _describe_point(problem, curve, n, each) for n in range(len(curve.points))
        ]
    return outcome


def rank(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    foresee(run, problem, least_cost(problem), preview)
    difference, extra = run.share("DIFFERENCE", "The difference between plans"), run["EXTRA_COST"]
    clock = run.start_solving(preview)
    # Replacement costs are small differences from this plan, so it is solved to their finer gap.
    plan = solver.select_reserves(
        problem, replace(clock.share(0.2), gap=clock.limits.gap / 5), clock.monitor
    )
    if plan.gap <= clock.limits.gap:
        plan = replace(plan, stop_reason=solver.StopReason.GAP)
    plans = solver.reserve_portfolio(
        problem,
        plan,
        run["PLAN_COUNT"],
        clock.share(0.3),
        clock.watch("Other plans"),
        difference=difference,
        extra_cost=extra,
    )
    costs = solver.replacement_costs(problem, plan, clock.share(1), clock.watch(""))
    outcome = _plan_outcome(describe_ranking(problem, plans, costs), plan)
    outcome.values.update(IRREPLACEABLE=int(np.isinf(costs.least).sum()), PLANS_FOUND=len(plans))
    return outcome


def calibrate(run: Run) -> Outcome:
    problem, preview = read_problem(run, needs_boundary=True)
    foresee(run, problem, least_cost(problem), preview)
    clock = run.start_solving(preview)
    result = solver.calibrate_boundary(problem, run["STEPS"], clock.limits, clock.monitor)
    penalty = result.penalties[result.suggested]
    findings = describe_calibration(replace(problem, boundary_penalty=penalty), result)
    outcome = _plan_outcome(findings, result.plans[result.suggested])
    outcome.values["SUGGESTED_PENALTY"], outcome.tables["CURVE"] = penalty, findings.tables[-1]
    return outcome


def _nominal_stress(run: Run, problem: ReserveProblem, clock: Clock) -> solver.ReserveStress | None:
    try:
        plan = solver.select_reserves(
            problem.deterministic(), clock.limits, clock.watch("Deterministic plan")
        )
    except PlanningError as error:
        run.warn(f"There is no deterministic plan to compare with. {error}")
        return None
    return solver.stress_reserve(problem, plan.selected, run.trials)


def stress(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    with run.about("PLAN_FIELD"):
        selected = run.parcels.flags(run["PLAN_FIELD"])
    nominal = _nominal_stress(run, problem, run.start_solving(preview))
    run.stage("Running the trials")
    result = solver.stress_reserve(problem, selected, run.trials)
    least = float(result.largest_beta.min())
    outcome = Outcome(
        describe_reserve_stress(problem, selected, result, run.trials, nominal, run.parcels.ids),
        {
            "COST": result.cost,
            "TARGETS_MET": int(result.met.sum()),
            "LARGEST_BETA": least if np.isfinite(least) else None,
            "MISS_RATE": result.any_miss_rate,
            "NOMINAL_MISS_RATE": nominal and nominal.any_miss_rate,
        },
    )
    _add_survey(run, outcome, problem, selected)
    return outcome


def sweep(run: Run) -> Outcome:
    return run_sweep(run, *read_problem(run))
