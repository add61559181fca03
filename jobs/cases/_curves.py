"""The job on how much safety each budget buys: against ε, or against reliability."""

from __future__ import annotations

import numpy as np

from ... import solver
from ...options import outputs, reserves, returns
from ...report.internal import (
    Survey,
    describe_chance_curve,
    describe_epsilon_curve,
    describe_point,
    describe_reliable_point,
    plans_table,
)
from ...solver import Proof, ReserveProblem
from ...solver.internal import Clock, PlanSummary, released, zoning_of
from .._run import Run, proof_values
from ..messages import Outcome
from ..reading._reserve import read_problem
from ._outcomes import add_survey, plan_outcome
from ._selecting import foresee

# The most values that are sent along, so that a click on the frontier shows each feature's ε.
_MOST_ALTERNATIVE_VALUES = 2_000_000


def _add_curve(run: Run, outcome: Outcome, plans: list[PlanSummary], survey: Survey) -> None:
    add_survey(outcome, survey)
    outcome.add(outputs.FRONTIER, outcome.findings.table("frontier"))
    if run.wanted(outputs.PLANS):
        outcome.add(outputs.PLANS, plans_table(plans, run.parcels.ids))


def _against_reliability(run: Run, problem: ReserveProblem, clock: Clock) -> Outcome:
    count = max(run[reserves.POINTS], 2)
    if not run[reserves.POINTS]:
        count = reserves.POINTS.default
        run.warn(
            f"With a '{reserves.RELIABILITY.label}', not every plan can be listed. So a "
            f"'{reserves.POINTS.label}' of 0 counts as {count}."
        )
    curve = solver.reliability_curve(problem, count, clock.limits, clock.monitor)
    with run.about(reserves.SHOWN_BUDGET):
        shown = curve.pick(run[reserves.SHOWN_BUDGET])
    point = curve.points[shown]
    plans = [released(zoning_of(problem), each.selected) for each in curve.points]
    findings = describe_chance_curve(plans[shown], curve, shown)
    survey = Survey(plans[shown], run.parcels.ids)
    findings.tables.append(survey.table)
    outcome = plan_outcome(run, plans[shown], findings, point.reliability)
    outcome.give(
        {
            **proof_values(Proof(point.cost, 0.0, curve.stop_reason, curve.seconds)),
            returns.EPSILON_TOTAL: None,
            returns.POINT: shown + 1,
            returns.WORST_GAP: 1.0,
        }
    )
    _add_curve(run, outcome, plans, survey)
    if run.job.wants_alternatives:
        outcome.alternatives = [
            describe_reliable_point(plan, curve, index) for index, plan in enumerate(plans)
        ]
    return outcome


def _against_epsilon(run: Run, problem: ReserveProblem, clock: Clock) -> Outcome:
    budget = run[reserves.SHOWN_BUDGET]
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
    plans = [released(zoning_of(problem), each.selected) for each in curve.points]

    def survey_of(plan: PlanSummary) -> Survey:
        return Survey(plan, run.parcels.ids, curve.epsilon_weights)

    survey = survey_of(plans[shown])
    outcome = plan_outcome(
        run, plans[shown], describe_epsilon_curve(plans[shown], survey, curve, shown)
    )
    outcome.give(
        {
            **proof_values(Proof(point.cost, point.bound, curve.stop_reason, curve.seconds)),
            returns.EPSILON_TOTAL: point.epsilon,
            returns.POINT: shown + 1,
            returns.WORST_GAP: max(each.gap for each in curve.points),
        }
    )
    _add_curve(run, outcome, plans, survey)
    if run.job.wants_alternatives:
        each_feature = len(plans) * np.prod(problem.amounts.shape) <= _MOST_ALTERNATIVE_VALUES
        outcome.alternatives = [
            describe_point(plan, survey_of(plan), curve, index, each_feature=each_feature)
            for index, plan in enumerate(plans)
        ]
    return outcome


def frontier(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    foresee(run, zoning_of(problem).deterministic(), preview)
    clock = run.start_solving(preview)
    trace = _against_reliability if problem.reliability else _against_epsilon
    return trace(run, problem, clock)
