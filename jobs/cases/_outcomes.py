"""What every task gives back for the reserve or zoning that it shows, all from one summary."""

from __future__ import annotations

import numpy as np

from ...options import common, outputs, returns
from ...report import Findings, Part
from ...report.internal import (
    Survey,
    ZoneLabels,
    add_members,
    add_reliability,
    ledger_of,
    limit_table,
    member_table,
)
from ...solver import Reliability
from ...solver.internal import Chance, PlanSummary, exact_percent, in_the_members
from .._run import Run
from ..messages import Outcome


def zone_labels(run: Run) -> ZoneLabels:
    """How to show zones on the job's own parcels, with their hectares where those are known."""
    parcels = run.job.parcels
    if common.ID_FIELD in run and parcels is not None and parcels.crs:
        return ZoneLabels(run.parcels.plane.areas / 1e4)
    return ZoneLabels()


def _tell_of_members(run: Run, outcome: Outcome, plan: PlanSummary, part: Part) -> None:
    totals = in_the_members(plan)
    missed = None
    if totals is None:
        totals = np.zeros((len(plan.met), 0))
    unnamed = range(len(run.members), totals.shape[1])
    names = [*run.members, *(f"Member {number + 1}" for number in unnamed)]
    if totals.size:
        missed = add_members(outcome.findings, part, plan, totals, names)
    outcome.add(outputs.SCENARIOS, member_table(plan, totals, names))
    outcome.give({returns.MEMBERS_MISSED: missed})


def _tell_of_trials(
    run: Run, outcome: Outcome, plan: PlanSummary, measured: Reliability | None
) -> None:
    outcome.give({returns.RELIABILITY_REACHED: measured.reached if measured else None})
    safety = plan.zoning.safety
    if measured is None or not isinstance(safety, Chance):
        return
    add_reliability(outcome.findings, plan, measured)
    if measured.high < safety.reliability:
        chance = exact_percent(safety.reliability)
        run.warn(f"The plan does not reach the chance of {chance} that was asked for.")


def plan_outcome(
    run: Run, plan: PlanSummary, findings: Findings, measured: Reliability | None = None
) -> Outcome:
    """The findings, with the plan's returned values and tables. `measured` are its fresh trials."""
    outcome = Outcome(findings)
    outcome.give({returns.COST: plan.cost, returns.NEW_COST: plan.new_cost})
    outcome.add(outputs.TARGETS, findings.table("targets"))
    outcome.add(outputs.LIMITS, limit_table(plan))
    if plan.zoning.zone_names:
        outcome.add(outputs.ZONES, findings.table("zones"))
        outcome.styles[outputs.OUTPUT_RASTER.name] = findings.maps[0]
    elif run.job.wants_alternatives:
        outcome.ledger = ledger_of(plan)
    _tell_of_trials(run, outcome, plan, measured)
    _tell_of_members(run, outcome, plan, Part.VERDICT if run.is_a_test else Part.SCENARIOS)
    return outcome


def give_miss_rates(outcome: Outcome, own: float, nominal: float | None) -> None:
    """An ensemble's members are real futures, which trials may never draw. They count as well."""
    missed = outcome.values[returns.MEMBERS_MISSED.name]
    if missed is not None:
        own = max(own, missed / len(outcome.findings.table("scenarios")))
    outcome.give({returns.MISS_RATE: own, returns.NOMINAL_MISS_RATE: nominal})


def add_survey(outcome: Outcome, survey: Survey) -> None:
    """The outputs on where to survey."""
    outcome.add(outputs.EPSILON, survey.long_table())
    outcome.add(outputs.SURVEY, survey.table, survey.list_map())
    outcome.add(outputs.SURVEY_SHEET, survey.sheet())
