"""Findings on one reserve: as selected, ranked or stress-tested."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..solver import (
    ReplacementCosts,
    ReservePlan,
    ReserveProblem,
    ReserveStress,
    Trials,
    evaluate_reserve,
    unaddressed_uncertainty,
)
from ..solver.internal import GAP_TOLERANCE, counted, figure, has_chances, has_penalties, penalty_of
from . import _colours as colours
from . import _reserve_parts as parts
from ._content import Chart, Column, Findings, MapClass, MapStyle, Series
from ._words import compared, percent, percent_towards, proof_words, trial_words

__all__ = ["describe_ranking", "describe_reserve", "describe_reserve_stress"]


def _price_words(problem: ReserveProblem, plan: ReservePlan, nominal: ReservePlan) -> str:
    """What is locked in is paid for either way, and would hide the price."""
    exposed = evaluate_reserve(problem, nominal.selected)
    ours, theirs = (
        parts.new_cost(problem, x.selected) + penalty_of(problem, x.selected)
        for x in (plan, nominal)
    )
    what = "its new cost is" if problem.locked_in.any() else "it costs"
    what = "with the penalties, " * has_penalties(problem) + what
    case = "too often" if has_chances(problem) else "in the worst case"
    whose = "deterministic plan's" if problem.locked_in.any() else "deterministic plan"
    return (
        f"The price of robustness: {what} {compared(ours, theirs)} the {whose} "
        f"({figure(theirs)}, gap {percent(nominal.gap)}). That plan would miss "
        f"{(~exposed.met).sum():,} of {counted(len(exposed.met), 'target')} {case}."
    )


def describe_reserve(
    problem: ReserveProblem,
    plan: ReservePlan,
    nominal: ReservePlan | None = None,
    budget: float | None = None,
) -> Findings:
    """`nominal` is the deterministic plan, against which the price of robustness is given."""
    summary = [
        f"The reserve has {plan.selected.sum():,} of {counted(problem.parcels, 'parcel')}, and "
        "costs "
        + figure(plan.cost)
        + ("." if budget is None else f" of the budget of {figure(budget)}."),
        parts.safety(problem, plan.met),
    ]
    if problem.locked_in.any():
        new = figure(parts.new_cost(problem, plan.selected))
        summary[0] += f" Of that, {new} is new, and the rest is locked in."
    if budget is not None:
        summary.append(
            f"The weighted shortfalls, as shares of the targets, sum to {figure(plan.shortfall)}."
        )
    elif problem.locked_in.any() and np.array_equal(plan.selected, problem.locked_in):
        summary.append("The locked-in parcels already meet every target, so nothing was added.")
    summary += parts.penalty_words(problem, plan.selected, plan.boundary)
    if nominal is not None:
        summary.append(_price_words(problem, plan, nominal))
    what = "a cost" if budget is None else "a shortfall"
    return Findings(
        "The cheapest reserve" if budget is None else "The best reserve for the budget",
        summary,
        proof_words(plan, what + " plus penalty" * has_penalties(problem)),
        parts.assumptions(problem),
        charts=parts.target_chart(problem, plan),
        tables=[parts.target_table(problem, plan)],
        fields=parts.plan_fields(problem, plan.selected),
        maps=[parts.reserve_map(problem)],
    )


def _replaceable_words(found: Any) -> str:
    known = found[~np.isnan(found)]
    if not known.size:
        return ""
    return (
        f" For {counted(known.size, 'other')}, a reserve without the parcel was found that "
        f"costs up to {figure(known.max())} more."
    )


def _replacement_words(plan: ReservePlan) -> str:
    """The true cost is measured from the very best plan, which may be cheaper than this one."""
    most = "the one found"
    if plan.gap > GAP_TOLERANCE:
        most += (
            f" plus {figure(plan.objective - plan.bound, up=True)}, by which this plan itself may "
            "be too dear"
        )
    return (
        "A replacement cost is that of the best reserve found without the parcel, less this "
        f"plan's. The true one is at least the proven least, and at most {most}."
    )


def describe_ranking(
    problem: ReserveProblem, plans: Sequence[ReservePlan], costs: ReplacementCosts
) -> Findings:
    """`plans` is a portfolio, and `costs` belong to its first plan."""
    findings = describe_reserve(problem, plans[0])
    findings.title = "Which parcels matter"
    unique = np.isinf(costs.least)
    ranked = ~np.isnan(costs.least)
    frequency = np.mean([plan.selected for plan in plans], axis=0)
    finite = np.where(unique, np.nan, costs.found)
    replacement = Column("repl_cost", "Replacement cost", finite)
    findings.fields += [
        replacement,
        Column(
            "repl_least", "Replacement cost, proven at least", np.where(unique, np.nan, costs.least)
        ),
        Column("irreplace", "Irreplaceable", np.where(ranked, unique, np.nan), "flag"),
        Column("frequency", "Share of the plans that select it", frequency, percent=True),
        *(
            Column(f"plan_{n}", f"In plan {n}", 1 * p.selected, "int")
            for n, p in enumerate(plans, 1)
        ),
    ]
    findings.summary[1:1] = [
        f"Parcels proven irreplaceable, without which no reserve meets the targets: "
        f"{unique.sum():,}.{_replaceable_words(finite)}",
        f"Clearly different plans found: {len(plans)}. The dearest costs "
        f"{compared(max(plan.objective for plan in plans), plans[0].objective)} the first. "
        f"All of them share {counted((frequency == 1).sum(), 'parcel')}.",
    ]
    findings.proof.append(_replacement_words(plans[0]))
    if unranked := np.count_nonzero(ranked & np.isnan(costs.found)):
        findings.warnings.append(
            f"The search ended before it had ranked {counted(unranked, 'parcel')}, which "
            "may be "
            "irreplaceable too. Allow more time."
        )
    if loose := np.count_nonzero(finite - costs.least > 0.02 * plans[0].objective):
        findings.warnings.append(
            f"For {counted(loose, 'parcel')}, the replacement cost is uncertain by over 2% "
            "of the plan's cost. Allow more time."
        )
    by_cost = parts.graded_map(
        problem, "Replacement cost", replacement, "Cost to replace", "free to replace"
    )
    by_cost.classes.insert(0, colours.equal_to("Irreplaceable", "#3f007d", irreplace=1))
    for group in by_cost.classes:
        if group.label.startswith("Locked in"):
            group.label, group.tests = "Locked in", group.tests[:1]
    if unranked:
        by_cost.classes[-1].label = "Not selected, or not ranked"
    steps = [(0.999, 1, "In every plan"), (0.5, 0.999, "In most plans"), (0, 0.5, "In some plans")]
    often = [
        MapClass(label, colour, [["frequency", low, high]])
        for (low, high, label), colour in zip(steps, colours.COOL[:0:-1])
    ]
    often.append(MapClass("In no plan", colours.PALE))
    findings.maps = [by_cost, MapStyle("Selection frequency", often)]
    return findings


def describe_reserve_stress(
    problem: ReserveProblem,
    selected: Any,
    stress: ReserveStress,
    trials: Trials,
    nominal: ReserveStress | None = None,
    ids: Any = None,
) -> Findings:
    """`nominal` is the deterministic plan under the same trials. `ids` number the parcels."""
    ids = np.arange(problem.parcels) if ids is None else ids
    epsilon = unaddressed_uncertainty(problem, selected)
    weights = np.ones(len(problem.targets))
    table = parts.target_table(problem, stress)
    survey = parts.survey_table(problem, epsilon, weights, ids)
    table.columns += [
        Column("max_beta", "Largest β survived", stress.largest_beta),
        Column("miss_rate", "Missed in trials", stress.miss_rates, percent=True),
    ]
    summary = [
        f"This reserve misses at least one target in {percent(stress.any_miss_rate)} of the "
        "random trials."
        + f" In the worst case, it misses {counted((~stress.met).sum(), 'target')}."
        * (not (stress.met.all() or has_chances(problem))),
        f"It has {counted(selected.sum(), 'parcel')}, and costs {figure(stress.cost)}. "
        + parts.safety(problem, stress.met),
    ]
    least = stress.largest_beta.min()
    if np.isnan(least):
        summary.append("It misses a target even if the estimates are exact.")
    elif np.isfinite(least):
        summary.append(
            f"At this α, every target survives errors of up to "
            f"{percent_towards(least, up=False)} (β)."
        )
    others = 0 * weights if nominal is None else nominal.miss_rates
    tightness = np.argsort(table.order)
    table.order = np.lexsort((tightness, -others, -stress.miss_rates))
    shown = table.order[: parts.MOST_BARS]
    cut = f": the {len(shown)} most missed of {len(weights):,}" * (len(shown) < len(weights))
    series = [Series("This plan", [], 100 * stress.miss_rates[shown])]
    if nominal is not None:
        table.columns.append(
            Column("miss_nom", "Missed by the deterministic plan", nominal.miss_rates, percent=True)
        )
        series.append(Series("Deterministic plan", [], 100 * nominal.miss_rates[shown]))
        summary.append(
            f"The deterministic plan costs {figure(nominal.cost)}, and misses a target in "
            f"{percent(nominal.any_miss_rate)} of the same trials."
        )
    aimed = np.divide(1, problem.targets, out=0 * weights, where=problem.targets > 0)
    blame = Column("worst_loss", "Worst-case loss, in shares of targets", stress.losses.T @ aimed)
    doubts = parts.epsilon_fields(problem, epsilon, weights)
    names = [problem.names[k] for k in shown]
    return Findings(
        "Stress test of a reserve",
        summary + parts.survey_words(survey),
        ["The worst case and the largest β are exact. The trials are a sample, and prove nothing."],
        [*parts.assumptions(problem), trial_words(trials, "every amount")],
        [f"The plan breaks a rule: {rule}" for rule in stress.broken_rules],
        [
            Chart(
                f"How often each target is missed{cut}", "Per cent of the trials", "", series, names
            ),
            *parts.target_chart(problem, stress),
        ],
        [table, survey],
        [*parts.plan_fields(problem, selected), blame, *doubts],
        [
            parts.graded_map(problem, "Parcels behind the worst case", blame, "Loss", "no loss"),
            parts.survey_map(problem, doubts[0]),
        ],
    )
