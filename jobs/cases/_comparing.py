"""Further solves that only serve to set a plan beside another."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from ...options import outputs
from ...report import Part
from ...report.internal import add_zone_trials, practice_words, raised_targets_words
from ...solver import Limits, Method, PlanningError, Proof, Reliability, Trials
from ...solver.internal import (
    Clock,
    PlanSummary,
    amounts_to_raised_targets,
    best_plan,
    released,
    run_trials,
    usual_practice,
)
from .._run import Run
from ..messages import Outcome
from ._outcomes import give_miss_rates

# A plan that only prices another gets a small share of the time, and needs no finer gap than this.
SIDE_SHARE = 0.1
_SIDE_GAP = 0.002
# The deterministic plan's gap may also be twice the plan's, up to this: the last of a gap is slow,
# and hardly moves the price.
_LOOSE_GAP = 0.015


@dataclass(frozen=True, eq=False)
class Nominal:
    """The deterministic plan, as judged under the safety that was asked for, and its gap."""

    plan: PlanSummary
    gap: float


def side_limits(proof: Proof, clock: Clock) -> Limits:
    """The limits for a solve that only serves to compare with a plan that has this proof."""
    limits = clock.share(0.7)
    return replace(
        limits,
        gap=max(limits.gap, _SIDE_GAP),
        seconds=min(limits.seconds, max(SIDE_SHARE * clock.limits.seconds, proof.seconds)),
        method=Method.AUTOMATIC,
    )


def priced_by(plan: PlanSummary, proof: Proof, clock: Clock) -> Nominal | None:
    """The cheapest deterministic plan, unless it had no time to move on from this plan."""
    limits = side_limits(proof, clock)
    limits = replace(limits, gap=max(limits.gap, min(2 * limits.gap, _LOOSE_GAP)))
    watch = clock.watch("Deterministic plan, for comparison")
    with suppress(PlanningError):
        exact = plan.zoning.deterministic()
        found = best_plan(exact, Clock(limits, watch), starts=[plan.taken]).solution
        if found.objective < proof.objective or found.status == "optimal":
            return Nominal(released(plan.zoning, found.taken), found.gap)
    return None


def tested_against(run: Run, plan: PlanSummary, clock: Clock) -> PlanSummary | None:
    """The cheapest deterministic plan, for a stress test of this plan."""
    own = Clock(clock.share(0.5), clock.watch("Deterministic plan"))
    try:
        found = best_plan(plan.zoning.deterministic(), own).solution
    except PlanningError as error:
        run.warn(f"There is no deterministic plan to compare with. {error}")
        return None
    return released(plan.zoning, found.taken)


def compare_with_practice(
    run: Run, outcome: Outcome, plan: PlanSummary, nominal: Nominal | None, clock: Clock
) -> None:
    """Set the plan beside raising all targets alike. Solves for that are made only for a report."""
    if amounts_to_raised_targets(plan):
        outcome.findings.say(Part.PRACTICE, raised_targets_words(plan))
    elif nominal is not None and run.wanted(outputs.REPORT):
        usual = usual_practice(plan.zoning, nominal.plan.taken, clock)
        outcome.findings.say(Part.PRACTICE, practice_words(plan, usual))


def try_zoning(
    run: Run,
    outcome: Outcome,
    part: Part,
    plan: PlanSummary,
    nominal: PlanSummary | None,
    clock: Clock,
) -> None:
    """Put a zoning through the task's random trials, beside the deterministic one."""
    run.stage("Running the trials")
    plans = [plan] if nominal is None else [plan, nominal]

    def attempt(trials: Trials) -> list[Reliability]:
        return [run_trials(plan.zoning, each.taken, trials, for_any_plan=True) for each in plans]

    own, *others = attempt(run.trials_in_time(clock, attempt))
    other = others[0] if others else None
    add_zone_trials(outcome.findings, part, own, other)
    give_miss_rates(outcome, own.any_miss_rate, other.any_miss_rate if other else None)
