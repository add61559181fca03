"""The jobs on reserves."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ... import solver
from ...options import outputs, reserves, returns
from ...report import Column, Findings
from ...report.frontier import describe_frontier
from ...report.internal import (
    curves_table,
    describe_point,
    describe_priorities,
    describe_reliability_curve,
    describe_reliable_point,
    epsilon_table,
    ledger_of,
    limit_table,
    new_cost,
    plans_table,
    survey_style,
    survey_table,
)
from ...report.reserves import describe_ranking, describe_reserve, describe_reserve_stress
from ...report.sweeps import describe_calibration
from ...solver import PlanningError, ReservePlan, ReserveProblem
from ...solver.internal import (
    BoolArray,
    Clock,
    Reliability,
    figure,
    has_chances,
    has_penalties,
    most_reliable,
    priorities,
    rank_parcels,
    reliability_curve,
)
from .._run import Run, proof_values
from ..messages import JobError, Outcome
from ..reading._reserve import Doubt, foresee, read_problem
from ._safety import compare_with_practice, confirmed, fresh_trials, tell_of_safety
from ._sweep import run_sweep

# The most values that are sent along, so that a click on the frontier shows each feature's ε.
_MOST_ALTERNATIVE_VALUES = 2_000_000
# The deterministic plan only prices the robust one, so it gets a small share of the time, and
# needs no finer gap than this.
NOMINAL_SHARE = 0.1
_NOMINAL_GAP = 0.002
# Its gap may also be twice the plan's, up to this: the last of a gap is slow, and hardly moves it.
_LOOSE_NOMINAL_GAP = 0.015


def _outcome(run: Run, findings: Findings, problem: ReserveProblem, selected: BoolArray) -> Outcome:
    outcome = Outcome(
        findings, ledger=ledger_of(problem, selected) if run.job.wants_alternatives else None
    )
    cost = float(problem.costs[selected].sum())
    outcome.give({returns.COST: cost, returns.NEW_COST: new_cost(problem, selected)})
    add_limits(outcome, problem, selected)
    return outcome


def add_limits(outcome: Outcome, problem: ReserveProblem, selected: BoolArray) -> None:
    table = limit_table(problem, selected)
    outcome.add(outputs.LIMITS, table)
    outcome.findings.tables += [table] * bool(len(table))


def _starts(run: Run, problem: ReserveProblem) -> list[BoolArray]:
    if reserves.START_PARCELS not in run or not run[reserves.START_PARCELS]:
        return []
    return [((run.listed(reserves.START_PARCELS) > 0) | problem.locked_in) & ~problem.locked_out]


def _plan_outcome(
    run: Run,
    findings: Findings,
    problem: ReserveProblem,
    plan: ReservePlan,
    measured: Reliability | None = None,
) -> Outcome:
    outcome = _outcome(run, findings, problem, plan.selected)
    tell_of_safety(run, outcome, problem, plan.selected, measured)
    outcome.give(proof_values(plan))
    outcome.add(outputs.TARGETS, findings.table("targets"))
    return outcome


def aside(plan: solver.Proof, clock: Clock) -> solver.Limits:
    """For a solve that only serves to compare the plan with."""
    limits = clock.share(0.7)
    return replace(
        limits,
        gap=max(limits.gap, _NOMINAL_GAP),
        seconds=min(limits.seconds, max(NOMINAL_SHARE * clock.limits.seconds, plan.seconds)),
        method=solver.Method.AUTOMATIC,
    )


def _nominal(problem: ReserveProblem, plan: ReservePlan, clock: Clock) -> ReservePlan | None:
    with suppress(solver.NoPlanError):
        watch = clock.watch("Deterministic plan, for comparison")
        limits = aside(plan, clock)
        limits = replace(limits, gap=max(limits.gap, min(2 * limits.gap, _LOOSE_NOMINAL_GAP)))
        nominal = solver.select_reserves(
            problem.deterministic(), limits, watch, starts=[plan.selected]
        )
        if nominal.objective < plan.objective or nominal.status == "optimal":
            return nominal
    return None  # It had no time to move from its start.


def cheapest(run: Run, problem: ReserveProblem, preview: Outcome) -> tuple[ReservePlan, Outcome]:
    """The robust plan, and in the time that is left, the deterministic one to price it by."""
    foresee(run, problem, preview)
    run.write_model(lambda: solver.reserve_model(problem))
    clock = run.start_solving(preview)
    limits = clock.share(1 - NOMINAL_SHARE * (problem.is_robust + 2 * has_chances(problem)))
    plan = solver.select_reserves(problem, limits, clock.monitor, starts=_starts(run, problem))
    measured = None
    if has_chances(problem):
        plan, measured = confirmed(run, problem, plan, clock)
    nominal = _nominal(problem, plan, clock) if problem.is_robust else None
    outcome = _plan_outcome(run, describe_reserve(problem, plan, nominal), problem, plan, measured)
    compare_with_practice(
        run, outcome, problem, plan, nominal, Clock(aside(plan, clock), clock.monitor)
    )
    priced_by = nominal if problem.is_robust else plan
    outcome.give({returns.NOMINAL_COST: priced_by.cost if priced_by else None})
    return plan, outcome


def select(run: Run) -> Outcome:
    run.shows_plans = run.job.wants_alternatives
    _, outcome = cheapest(run, *read_problem(run))
    return outcome


def _warn_of_unspent(run: Run, problem: ReserveProblem, plan: ReservePlan, budget: float) -> None:
    """Shortfalls are shares, so a penalty that suits costs can dwarf them."""
    short = problem.amounts @ plan.selected.astype(float) < 0.99 * problem.targets
    open_ = ~plan.selected & ~problem.locked_out & (problem.costs <= budget - plan.cost)
    if has_penalties(problem) and (problem.amounts @ open_.astype(float))[short].any():
        run.warn(
            f"Targets are missed with {figure(budget - plan.cost)} of the budget unspent. The "
            f"{'boundary ' * bool(problem.boundary_penalty)}penalty outweighs them: a wholly "
            "missed target counts only as its weight, 1 by default. To spend more, lower the "
            "penalty."
        )


def _unproven(objective: float, clock: Clock) -> solver.Proof:
    return solver.Proof(
        objective, 0.0, clock.interruption or solver.StopReason.STALLED, clock.elapsed
    )


def _most_reliable(run: Run, problem: ReserveProblem, budget: float, clock: Clock) -> Outcome:
    selected = most_reliable(problem, budget, clock).selected
    measured = fresh_trials(run, problem, selected)
    evaluation = solver.evaluate_reserve(problem, selected)
    plan = ReservePlan(
        **vars(evaluation), **vars(_unproven(1 - measured.reached, clock)), selected=selected
    )
    findings = describe_reserve(problem, plan, budget=budget)
    findings.title = "The most reliable reserve for the budget"
    findings.summary[1:3] = ["It is the most reliable that was found."]
    findings.proof[0] = "It is not proven that no plan within the budget is more reliable."
    if not measured.reached:
        run.warn(
            "The budget is too small for all targets to hold. This plan comes nearest to them."
        )
    return _plan_outcome(run, findings, problem, plan, measured)


def within_budget(run: Run) -> Outcome:
    (problem, preview) = read_problem(run)
    budget = run[reserves.BUDGET]
    foresee(run, problem, preview, budget)
    run.write_model(lambda: solver.reserve_model(problem, budget=budget))
    clock = run.start_solving(preview)
    if has_chances(problem):
        return _most_reliable(run, problem, budget, clock)
    run.shows_plans = run.job.wants_alternatives
    plan = solver.budget_reserves(
        problem, budget, clock.limits, clock.monitor, starts=_starts(run, problem)
    )
    _warn_of_unspent(run, problem, plan, budget)
    return _plan_outcome(run, describe_reserve(problem, plan, budget=budget), problem, plan)


def _add_survey(run: Run, outcome: Outcome, problem: ReserveProblem, selected: BoolArray) -> None:
    findings = outcome.findings
    ids = run.parcels.ids
    survey = findings.table("survey")
    epsilon = solver.unaddressed_uncertainty(problem, selected)
    findings.fields.append(Column("parcel", "Parcel", ids, "id"))
    outcome.add(outputs.TARGETS, findings.table("targets"))
    outcome.add(outputs.EPSILON, epsilon_table(problem, epsilon, ids))
    outcome.add(outputs.SURVEY, survey, survey_style(survey))
    outcome.add(outputs.SURVEY_SHEET, replace(survey, parcels=None))


def _reliability_curve(run: Run, problem: ReserveProblem, clock: Clock) -> Outcome:
    budget = run[reserves.SHOWN_BUDGET]
    ids = run.parcels.ids
    points = reliability_curve(problem, run[reserves.POINTS] or reserves.POINTS.default, clock)
    run.stage("Running fresh trials")
    measured = [fresh_trials(run, problem, x.selected, share=3 / (len(points) + 2)) for x in points]
    # The search's own trials may have favoured a dearer plan by luck.
    reached = np.array([each.reached for each in measured])
    kept = np.flatnonzero(reached > np.r_[-1, np.maximum.accumulate(reached)[:-1]])
    points = [points[n] for n in kept]
    measured = [measured[n] for n in kept]
    costs = np.array([x.cost for x in points])
    enough = [x.reliability >= problem.reliability for x in points]
    shown = enough.index(True) if any(enough) else len(points) - 1
    if budget is not None and (shown := int(np.searchsorted(costs, budget, "right")) - 1) < 0:
        raise JobError(
            f"The cheapest plan found costs {figure(costs[0], up=True)}. Raise the budget.",
            reserves.SHOWN_BUDGET.name,
        )
    selected = points[shown].selected
    findings = describe_reliability_curve(problem, points, measured, shown)
    outcome = _outcome(run, findings, problem, selected)
    tell_of_safety(run, outcome, problem, selected, measured[shown])
    findings.tables.append(
        survey_table(problem, solver.unaddressed_uncertainty(problem, selected), 1.0, ids)
    )
    outcome.give(
        {
            **proof_values(_unproven(costs[shown], clock)),
            returns.EPSILON_TOTAL: None,
            returns.POINT: shown + 1,
            returns.WORST_GAP: 1.0,
        }
    )
    _add_survey(run, outcome, problem, selected)
    outcome.add(outputs.FRONTIER, findings.table("frontier"))
    outcome.add(outputs.PLANS, plans_table(points, ids))
    if run.job.wants_alternatives:
        outcome.alternatives = [
            describe_reliable_point(problem, points, measured, n) for n in range(len(points))
        ]
    return outcome


def frontier(run: Run) -> Outcome:
    (problem, preview) = read_problem(run)
    budget = run[reserves.SHOWN_BUDGET]
    foresee(run, problem.deterministic(), preview)
    clock = run.start_solving(preview)
    if has_chances(problem):
        return _reliability_curve(run, problem, clock)
    with run.about(reserves.POINTS):
        curve = solver.trace_frontier(
            problem,
            run[reserves.POINTS],
            clock.limits,
            clock.monitor,
            scale_by_target=run[reserves.SCALE_EPSILON],
            budget=budget,
        )
    with run.about(reserves.SHOWN_BUDGET):
        shown = curve.pick(budget)
    point = curve.points[shown]
    ids = run.parcels.ids
    outcome = _outcome(run, describe_frontier(problem, curve, shown, ids), problem, point.selected)
    outcome.give(
        {
            **proof_values(solver.Proof(point.cost, point.bound, curve.stop_reason, curve.seconds)),
            returns.EPSILON_TOTAL: point.epsilon,
            returns.POINT: shown + 1,
            returns.WORST_GAP: max(each.gap for each in curve.points),
        }
    )
    _add_survey(run, outcome, problem, point.selected)
    tell_of_safety(run, outcome, problem, point.selected)
    outcome.add(outputs.FRONTIER, outcome.findings.table("frontier"))
    if run.wanted(outputs.PLANS):
        outcome.add(outputs.PLANS, plans_table(curve.points, ids))
    if run.job.wants_alternatives:
        count = len(curve.points)
        each = count * np.prod(problem.amounts.shape) <= _MOST_ALTERNATIVE_VALUES
        outcome.alternatives = [describe_point(problem, curve, n, each, ids) for n in range(count)]
    return outcome


def rank(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    foresee(run, problem, preview)
    difference = run[reserves.DIFFERENCE]
    extra = run[reserves.EXTRA_COST]
    clock = run.start_solving(preview)
    ranking = rank_parcels(
        problem, run[reserves.PLAN_COUNT], clock, difference=difference, extra_cost=extra
    )
    plans = ranking.plans
    costs = ranking.costs
    outcome = _plan_outcome(run, describe_ranking(problem, plans, costs), problem, plans[0])
    outcome.give(
        {returns.IRREPLACEABLE: int(np.isinf(costs.least).sum()), returns.PLANS_FOUND: len(plans)}
    )
    return outcome


def calibrate(run: Run) -> Outcome:
    problem, preview = read_problem(run, needs_boundary=True)
    foresee(run, problem, preview)
    clock = run.start_solving(preview)
    result = solver.calibrate_boundary(problem, run[reserves.STEPS], clock.limits, clock.monitor)
    # The report gives the time of the whole search, and not of the suggested plan's part in it.
    result = replace(result, plans=tuple(replace(p, seconds=clock.elapsed) for p in result.plans))
    penalty = result.penalties[result.suggested]
    findings = describe_calibration(replace(problem, boundary_penalty=penalty), result)
    outcome = _plan_outcome(run, findings, problem, result.plans[result.suggested])
    outcome.give({returns.SUGGESTED_PENALTY: penalty})
    outcome.add(outputs.CURVE, findings.table("penalties"))
    return outcome


def _nominal_plan(run: Run, problem: ReserveProblem, clock: Clock) -> list[BoolArray]:
    try:
        limits = clock.share(0.5)
        watch = clock.watch("Deterministic plan")
        return [solver.select_reserves(problem.deterministic(), limits, watch).selected]
    except PlanningError as error:
        run.warn(f"There is no deterministic plan to compare with. {error}")
        return []


def stress(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    selected = run.flags(reserves.PLAN_FIELD) | (run.listed(reserves.PLAN_PARCELS) > 0)
    clock = run.start_solving(preview)
    plans = [selected, *_nominal_plan(run, problem, clock)]
    run.stage("Running the trials")

    def attempt(trials: solver.Trials) -> list[solver.ReserveStress]:
        return [solver.stress_reserve(problem, plan, trials, clock.watch("")) for plan in plans]

    trials = run.trials_in_time(clock, attempt)
    result, *others = attempt(trials)
    nominal = others[0] if others else None
    least = float(result.largest_beta.min())
    findings = describe_reserve_stress(problem, selected, result, trials, nominal, run.parcels.ids)
    outcome = _outcome(run, findings, problem, selected)
    outcome.give(
        {
            returns.TARGETS_MET: int(result.met.sum()),
            returns.LARGEST_BETA: least if np.isfinite(least) else None,
            returns.MISS_RATE: result.any_miss_rate,
            returns.NOMINAL_MISS_RATE: nominal.any_miss_rate if nominal else None,
        }
    )
    _add_survey(run, outcome, problem, selected)
    tell_of_safety(run, outcome, problem, selected)
    if problem.ensemble is not None:  # Its members are real futures, which trials may never draw.
        missed = outcome.values[returns.MEMBERS_MISSED.name] / len(findings.table("scenarios"))
        outcome.give({returns.MISS_RATE: max(missed, result.any_miss_rate)})
        findings.summary.insert(0, findings.summary.pop(2))
    return outcome


def prioritise(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    clock = run.start_solving(preview)
    ranking = priorities(problem, run[reserves.BUDGET_STEPS], clock)
    outcome = Outcome(describe_priorities(problem, ranking))
    if clock.interruption:
        run.warn(
            "The search ended early, so the lower ranks go only by what each parcel holds for its "
            "cost. Allow more time."
        )
    outcome.give({returns.STEP_GAP: float(np.nanmax(ranking.gaps))})
    outcome.add(outputs.CURVES, curves_table(problem, ranking))
    outcome.styles[outputs.OUTPUT_RASTER.name] = outcome.findings.maps[0]
    return outcome


def sweep(run: Run) -> Outcome:
    return run_sweep(run, *read_problem(run, Doubt.SWEPT))
