"""The jobs that stress-test a given reserve or zoning."""

from __future__ import annotations

import numpy as np

from ...options import reserves, returns, zones
from ...report import Part
from ...report.internal import Survey, describe_plan, describe_stress
from ...solver import ReserveStress, Trials, stress_reserve
from ...solver.internal import Chance, fresh_trials, summarise, zoning_of
from .._run import Run
from ..messages import Outcome
from ..reading._reserve import read_problem
from ..reading._zones import read_zones, zones_in
from ._comparing import tested_against, try_zoning
from ._outcomes import add_survey, give_miss_rates, plan_outcome, zone_labels


def reserve(run: Run) -> Outcome:
    problem, preview = read_problem(run)
    zoning = zoning_of(problem)
    selected = run.flags(reserves.PLAN_FIELD) | (run.listed(reserves.PLAN_PARCELS) > 0)
    clock = run.start_solving(preview)
    plan = summarise(zoning, selected, run[reserves.KEPT_BUDGET])
    nominal = tested_against(run, plan, clock)
    plans = [plan] if nominal is None else [plan, nominal]
    run.stage("Running the trials")

    def attempt(trials: Trials) -> list[ReserveStress]:
        return [stress_reserve(problem, each.taken, trials, clock.watch("")) for each in plans]

    trials = run.trials_in_time(clock, attempt)
    stress, *others = attempt(trials)
    other = others[0] if others else None
    survey = Survey(plan, run.parcels.ids)
    findings = describe_stress(plan, survey, stress, trials, other)
    measured = fresh_trials(zoning, plan.taken, clock.limits)
    outcome = plan_outcome(run, plan, findings, measured)
    least = float(stress.largest_beta.min())
    outcome.give(
        {
            returns.TARGETS_MET: int(plan.met.sum()),
            returns.LARGEST_BETA: least if np.isfinite(least) else None,
        }
    )
    give_miss_rates(outcome, stress.any_miss_rate, other.any_miss_rate if other else None)
    add_survey(outcome, survey)
    return outcome


def zoning(run: Run) -> Outcome:
    problem, preview = read_zones(run)
    stated = zoning_of(problem)
    numbers = zones_in(run, zones.PLAN_FIELD, list(stated.zone_names)).clip(min=0)
    with run.about(zones.PLAN_PARCELS):
        taken = stated.taken(numbers + run.listed(zones.PLAN_PARCELS))
    clock = run.start_solving(preview)
    plan = summarise(stated, taken, run[reserves.KEPT_BUDGET])
    findings = describe_plan(plan, "Stress test of a zoning", zone_labels(run))
    findings.proof = ["The trials are a sample, and prove nothing."]
    if not isinstance(stated.safety, Chance):
        findings.proof.insert(0, "The worst case is exact.")
    barred = ~stated.allowed[plan.zones, np.arange(stated.parcels)]
    if barred.any():
        places = run.parcels.places.where(barred)
        findings.warnings.append(f"See the locks and 'allowed' of {places}.")
    measured = fresh_trials(stated, taken, clock.limits)
    outcome = plan_outcome(run, plan, findings, measured)
    try_zoning(run, outcome, Part.VERDICT, plan, tested_against(run, plan, clock), clock)
    outcome.give({returns.TARGETS_MET: int(plan.met.sum())})
    return outcome
