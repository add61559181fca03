"""The jobs that select one plan: a reserve or a zoning, the cheapest or the best for a budget."""

from __future__ import annotations

from ...options import common, reserves, returns, zones
from ...report import Part
from ...report.internal import ZoneLabels, describe_solution, price_words
from ...solver import Aim, InfeasibleError, NoPlanError, PlanningError, Proof, StopReason
from ...solver.internal import (
    Best,
    BoolArray,
    Chance,
    Clock,
    PlanSummary,
    Solution,
    Zoning,
    best_plan,
    figure,
    goal_for,
    model_of,
    percent,
    released,
    require_possible,
    zoning_of,
)
from .._run import Run, proof_values
from ..messages import Outcome
from ..reading._reserve import read_problem
from ..reading._zones import read_zones
from ._comparing import SIDE_SHARE, compare_with_practice, priced_by, side_limits, try_zoning
from ._outcomes import plan_outcome, zone_labels

_TRIAL_SHARE = 0.03
_AGAIN_SHARE = 0.7
# Past this gap, a plan says little of what the targets cost, or of what the budget can buy.
_TELLING_GAP = 0.1
# A plan that leaves more than this share of the budget is worth a word.
_NOTABLY_UNSPENT = 0.1


def foresee(run: Run, zoning: Zoning, preview: Outcome, budget: float | None = None) -> None:
    """Let a check tell of what is out of reach, and still list the features."""
    if not run.job.check_only:
        return
    try:
        require_possible(zoning, goal_for(zoning, budget))
    except PlanningError as error:
        preview.obstacle = str(error)
        if budget is not None:
            preview.obstacle_at = reserves.BUDGET.name
        else:
            preview.obstacle_at = (zones.ZONE_TABLE if zoning.zone_names else reserves.TARGET).name


def _starts(run: Run, zoning: Zoning) -> list[BoolArray]:
    if reserves.START_PARCELS not in run or not run[reserves.START_PARCELS]:
        return []
    return [((run.listed(reserves.START_PARCELS) > 0) | zoning.lower) & zoning.upper]


def _search_share(run: Run, zoning: Zoning, budget: float | None) -> float:
    """The share of the time for the plan itself. The rest goes to what it is compared with."""
    share = 1.0
    if zoning.safety.is_robust or budget is not None:
        share -= SIDE_SHARE
    if isinstance(zoning.safety, Chance):
        share -= SIDE_SHARE
    if common.TRIALS in run:
        share -= _TRIAL_SHARE
    return share


def _searched(run: Run, zoning: Zoning, budget: float | None, aim: Aim, clock: Clock) -> Best:
    own = Clock(clock.share(_search_share(run, zoning, budget)), clock.monitor)
    return best_plan(zoning, own, budget, aim, _starts(run, zoning))


def _falls_short(plan: PlanSummary, best: Best) -> bool:
    """Whether a plan under a budget misses a target, or the chance that was asked for."""
    safety = plan.zoning.safety
    if isinstance(safety, Chance) and best.reliability is not None:
        return best.reliability.high < safety.reliability or not plan.met.all()
    return bool(plan.shortfall())


def _meeting_everything(run: Run, zoning: Zoning, proof: Proof, clock: Clock) -> Solution | None:
    """The cheapest plan found that meets every target, whatever its penalties."""
    own = Clock(side_limits(proof, clock), clock.watch("What all targets would cost"))
    try:
        return best_plan(zoning.with_penalties_times(0), own).solution
    except InfeasibleError as error:
        run.warn(f"No budget would meet every target. {error}")
    except NoPlanError as error:
        if not own.interruption:
            run.warn(f"More money may not meet every target. {error}")
    return None


def _within_budget(
    run: Run, zoning: Zoning, budget: float, aim: Aim, clock: Clock
) -> tuple[Best, Solution | None]:
    """The best plan for the budget and, if that falls short, one that would meet every target."""
    best = _searched(run, zoning, budget, aim, clock)
    if not _falls_short(released(zoning, best.solution.taken, budget), best):
        return best, None
    complete = _meeting_everything(run, zoning, best.solution, clock)
    if complete is None or complete.objective > budget or zoning.has_penalties:
        return best, complete
    # A budget that only just suffices is hard to search, and this plan shows that it does.
    again = Clock(clock.share(_AGAIN_SHARE), clock.monitor)
    return best_plan(zoning, again, budget, aim, [complete.taken, best.solution.taken]), None


def _warn_of_an_unfinished_search(run: Run, plan: PlanSummary, proof: Proof, budget: float) -> None:
    """Money that is left because the search ended is no sign that it would buy nothing."""
    unspent = budget - plan.cost
    is_rough = proof.stop_reason is StopReason.TIME and proof.gap > _TELLING_GAP
    if is_rough and not plan.met.all() and unspent > _NOTABLY_UNSPENT * budget:
        run.warn(
            f"Time ran out with {figure(unspent)} of the budget unspent, and a gap of "
            f"{percent(proof.gap)}. Allow more time: a better plan may be within the budget."
        )


def _name_the_obstacle(
    run: Run, outcome: Outcome, plan: PlanSummary, budget: float, complete: Solution
) -> None:
    """Say what keeps a plan from the targets that the `complete` one meets."""
    cost = released(plan.zoning, complete.taken).cost
    needed = figure(cost, up=True)
    unspent = budget - plan.cost
    if cost > budget and complete.gap > _TELLING_GAP:
        outcome.findings.say(
            Part.AIM,
            f"A plan in which every target holds was found for {needed}, but by a brief search, "
            "so far less may do. For the least cost, run without a budget, or allow more time.",
        )
    elif cost > budget:
        outcome.findings.say(
            Part.AIM,
            "The budget is too small for every target to hold. A plan in which they do was found "
            f"for {needed}.",
        )
    else:
        run.warn(
            f"Targets are missed with {figure(unspent)} of the budget unspent, though {needed} "
            "would meet them all. A penalty outweighs them: a wholly missed target counts only as "
            "its weight, 1 by default. To spend more, lower the penalties on the boundary, on "
            "links or on fields."
        )


def select_plan(
    run: Run,
    zoning: Zoning,
    preview: Outcome,
    budget: float | None = None,
    labels: ZoneLabels | None = None,
) -> tuple[PlanSummary, Proof, Outcome]:
    """Solve, and in the time that is left, set the plan beside others."""
    aim = Aim.SUMMED_SHORTFALL if budget is None else Aim(run[reserves.AIM])
    foresee(run, zoning, preview, budget)
    run.write_model(lambda: model_of(zoning, goal_for(zoning, budget, aim)))
    clock = run.start_solving(preview)
    complete = None
    if budget is None:
        best = _searched(run, zoning, None, aim, clock)
    else:
        best, complete = _within_budget(run, zoning, budget, aim, clock)
    proof = best.solution
    plan = released(zoning, proof.taken, budget)
    outcome = plan_outcome(run, plan, describe_solution(plan, proof, aim, labels), best.reliability)
    outcome.give({**proof_values(proof), returns.NOMINAL_COST: None})

    nominal = None
    if budget is not None:
        _warn_of_an_unfinished_search(run, plan, proof, budget)
        if complete is not None:
            _name_the_obstacle(run, outcome, plan, budget, complete)
    elif not zoning.safety.is_robust:
        outcome.give({returns.NOMINAL_COST: plan.cost})
    else:
        nominal = priced_by(plan, proof, clock)
        if nominal is not None:
            outcome.findings.say(Part.PRICE, price_words(plan, nominal.plan, nominal.gap))
            outcome.give({returns.NOMINAL_COST: nominal.plan.cost})
        briefly = Clock(side_limits(proof, clock), clock.monitor)
        compare_with_practice(run, outcome, plan, nominal, briefly)
    if common.TRIALS in run:
        try_zoning(run, outcome, Part.NOTES, plan, nominal.plan if nominal else None, clock)
    return plan, proof, outcome


def select_reserve(run: Run) -> Outcome:
    """The cheapest reserve or, in the task that has a budget, the best for that."""
    problem, preview = read_problem(run)
    run.shows_plans = run.job.wants_alternatives
    budget = run.get(reserves.BUDGET)
    _, _, outcome = select_plan(run, zoning_of(problem), preview, budget)
    return outcome


def select_zones(run: Run) -> Outcome:
    problem, preview = read_zones(run)
    _, _, outcome = select_plan(
        run, zoning_of(problem), preview, run[zones.BUDGET], zone_labels(run)
    )
    return outcome
