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
from ..reading._reserve import read_problem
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
    problem, preview = read_problem(run)
    clock = run.start_solving(preview)
    ranking = solver.map_priorities(
        problem, run[reserves.BUDGET_STEPS], clock.limits, clock.monitor
    )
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
