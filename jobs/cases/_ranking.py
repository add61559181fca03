"""The jobs that weigh parcels and penalties: rankings, priority maps, and a boundary penalty."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ... import solver
from ...options import outputs, reserves, returns
from ...report.internal import add_calibration, add_ranking, curves_table, describe_solution
from ...report.reserves import describe_priorities
from ...solver import ReservePlan
from ...solver.internal import Clock, Zoning, fresh_trials, rank_parcels, released, zoning_of
from .._run import Run, proof_values
from ..messages import Outcome
from ..reading._reserve import read_problem, read_reserve
from ._outcomes import plan_outcome
from ._selecting import foresee


def _outcome_of(run: Run, zoning: Zoning, plan: ReservePlan, clock: Clock) -> Outcome:
    """The outcome for the one plan that a study shows."""
    summary = released(zoning, plan.selected)
    measured = plan.reliability or fresh_trials(zoning, plan.selected, clock.limits)
    outcome = plan_outcome(run, summary, describe_solution(summary, plan), measured)
    outcome.give(proof_values(plan))
    return outcome


def rank(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    zoning = zoning_of(problem)
    foresee(run, zoning, preview)
    difference = run[reserves.DIFFERENCE]
    extra_cost = run[reserves.EXTRA_COST]
    clock = run.start_solving(preview)
    ranking = rank_parcels(
        problem, run[reserves.PLAN_COUNT], clock, difference=difference, extra_cost=extra_cost
    )
    outcome = _outcome_of(run, zoning, ranking.plans[0], clock)
    add_ranking(outcome.findings, zoning, ranking.plans, ranking.costs)
    outcome.give(
        {
            returns.IRREPLACEABLE: int(np.isinf(ranking.costs.least).sum()),
            returns.PLANS_FOUND: len(ranking.plans),
        }
    )
    return outcome


def calibrate(run: Run) -> Outcome:
    problem, preview = read_problem(run, needs_boundary=True)
    foresee(run, zoning_of(problem), preview)
    clock = run.start_solving(preview)
    result = solver.calibrate_boundary(problem, run[reserves.STEPS], clock.limits, clock.monitor)
    penalty = result.penalties[result.suggested]
    # The report gives the time of the whole search, and not of the suggested plan's part in it.
    plan = replace(result.plans[result.suggested], seconds=clock.elapsed)
    outcome = _outcome_of(run, zoning_of(replace(problem, boundary_penalty=penalty)), plan, clock)
    add_calibration(outcome.findings, result)
    outcome.give({returns.SUGGESTED_PENALTY: penalty})
    outcome.add(outputs.CURVE, outcome.findings.table("penalties"))
    return outcome


def prioritise(run: Run) -> Outcome:
    landscape = read_reserve(run)
    problem = landscape.problem
    rank_by = solver.RankBy(run[reserves.RANK_BY])
    by_coverage = rank_by is solver.RankBy.COVERAGE
    if not (by_coverage or problem.targets.any()):
        run.warn("Every target is 0, so the ranking is in effect by coverage.")
    tiers = np.zeros(problem.parcels)
    if field := run[reserves.TIER_FIELD]:
        with run.about(reserves.TIER_FIELD):
            tiers = run.parcels.numbers(field, blank=0.0, least=-np.inf)
    balance = run[reserves.BALANCE] if by_coverage else reserves.BALANCE.default
    clock = run.start_solving(landscape.preview)
    ranking = solver.map_priorities(
        problem,
        run[reserves.BUDGET_STEPS],
        clock.limits,
        clock.monitor,
        rank_by=rank_by,
        balance=balance,
        tiers=tiers,
        avoided=landscape.avoided,
    )
    outcome = Outcome(describe_priorities(problem, ranking))
    if clock.interruption:
        run.warn(
            "The search ended early, so the higher ranks go only by what each parcel held for its "
            "cost at that point. Allow more time."
        )
    outcome.give({returns.STEP_GAP: None if by_coverage else float(ranking.gaps.max())})
    outcome.add(outputs.CURVES, curves_table(problem, ranking))
    outcome.styles[outputs.OUTPUT_RASTER.name] = outcome.findings.maps[0]
    return outcome
