"""Findings on one reserve or zoning. Every figure comes from the plan's one summary."""

from __future__ import annotations

import numpy as np

from ..solver import Aim, Proof
from ..solver.internal import Chance, PlanSummary, Zoning, counted, figure, listing, percent
from ._content import Findings, Part
from ._reserve_maps import reserve_fields, reserve_map
from ._targets import limit_table, safety_words, target_charts, target_table
from ._words import compared, proof_words
from ._zones import ZoneLabels

# What a proof is about, without penalties and with them.
_OBJECTIVES = {
    None: ("a cost", "a cost plus penalty"),
    Aim.SUMMED_SHORTFALL: ("a shortfall", "a shortfall plus penalty"),
    Aim.LARGEST_SHORTFALL: ("a largest shortfall", "a largest shortfall plus penalty"),
    Aim.MISSED_TARGETS: ("a weight of missed targets", "a weight of missed targets plus penalty"),
}


def assumptions(zoning: Zoning) -> list[str]:
    """What a plan for this problem takes for granted."""
    layout = zoning.layout
    if zoning.zone_names:
        lines = [
            "A parcel has one zone at most, and its amounts count by that zone's contribution. For "
            "a target within a zone, they count in full. Costs are exact."
        ]
    else:
        lines = [
            "A parcel is selected whole, and its amounts add to those of the others. Costs are "
            "exact."
        ]
    lines += zoning.safety.assumptions
    if layout.boundary_penalty:
        lines.append(
            f"Each unit of boundary counts {figure(layout.boundary_penalty)}. An edge with no "
            f"parcel beyond it counts {percent(layout.edge_factor)} of its length."
        )
    if zoning.shape_rules:
        lines.append("Parcels are neighbours if they share an edge. A corner is not enough.")
    if zoning.shape_rules and zoning.zone_names:
        lines.append("The rules on shape count every parcel that has a zone, whichever it is.")
    if zoning.limits:
        lines.append("The fields of side limits are taken as exact.")
    if layout.links is not None:
        price = figure(layout.link_penalty)
        lines.append(f"Each unit of a link that leaves the selected parcels counts {price}.")
    return lines


def _headline(plan: PlanSummary) -> str:
    zoning = plan.zoning
    parcels = counted(zoning.parcels, "parcel")
    cost = figure(plan.cost)
    if zoning.zone_names:
        counts = np.bincount(plan.zones, minlength=zoning.zones + 1)[1:]
        shares = ", ".join(f"{count:,} in {name}" for count, name in zip(counts, zoning.zone_names))
        if plan.budget is None:
            return f"The zoning costs {cost}. Of {parcels}, it has {shares}."
        budget = figure(plan.budget)
        return f"The zoning costs {cost} of the budget of {budget}. Of {parcels}, it has {shares}."
    count = plan.selected.sum()
    if plan.budget is None:
        words = f"The reserve has {count:,} of {parcels}, and costs {cost}."
    else:
        budget = figure(plan.budget)
        words = (
            f"The reserve has {count:,} of {parcels}, and costs {cost} of the budget of {budget}."
        )
    if not zoning.lower.any():
        return words
    return f"{words} Of that, {figure(plan.new_cost)} is new, and the rest is locked in."


def penalty_words(plan: PlanSummary) -> list[str]:
    """A sentence on each kind of penalty that the problem has."""
    layout = plan.zoning.layout
    lines = []
    if layout.boundary_penalty:
        lines.append(
            f"Its boundary length of {figure(plan.boundary)} adds a penalty of "
            f"{figure(plan.boundary_cost)}."
        )
    if layout.links is not None:
        lines.append(f"Links that leave it add a penalty of {figure(plan.link_cost)}.")
        arriving = layout.links.T @ plan.selected.astype(float)
        if arriving.any():
            within = percent(arriving[plan.selected].sum() / arriving.sum())
            lines.append(f"Of its parcels' links, {within} stay within it.")
    if any(limit.penalty for limit in plan.zoning.limits):
        lines.append(f"Penalties on fields add {figure(plan.field_penalties)}.")
    return lines


def findings_on(plan: PlanSummary, title: str, labels: ZoneLabels | None = None) -> Findings:
    """The fields, maps, tables and assumptions of any plan, and a warning of each broken rule."""
    zoning = plan.zoning
    findings = Findings(title, assumptions=assumptions(zoning), tables=[target_table(plan)])
    findings.warnings = [f"The plan breaks a rule: {rule}" for rule in plan.broken_rules]
    if zoning.zone_names:
        labels = labels or ZoneLabels()
        findings.fields = labels.fields(plan)
        findings.maps = [labels.map(plan)]
        findings.tables = [labels.table(plan), *findings.tables]
    else:
        findings.fields = reserve_fields(plan)
        findings.maps = [reserve_map(zoning)]
    if zoning.limits:
        findings.tables.append(limit_table(plan))
    return findings


def describe_plan(plan: PlanSummary, title: str, labels: ZoneLabels | None = None) -> Findings:
    """Those findings, with what the plan costs, how safe it is, and a chart of its targets."""
    findings = findings_on(plan, title, labels)
    findings.charts = target_charts(plan)
    findings.say(Part.PLAN, _headline(plan))
    findings.say(Part.SAFETY, safety_words(plan))
    findings.say(Part.PENALTIES, *penalty_words(plan))
    return findings


def _aim_words(plan: PlanSummary, aim: Aim) -> str:
    zoning = plan.zoning
    value = figure(plan.shortfall(aim))
    if aim == Aim.SUMMED_SHORTFALL:
        return f"The weighted shortfalls, as shares of the targets, sum to {value}."
    if not plan.shortfall(aim):
        return "No target that has a weight falls short."
    if aim == Aim.LARGEST_SHORTFALL:
        k = int((zoning.weights * plan.shortfalls).argmax())
        return (
            f"The largest weighted shortfall is {value}: {zoning.names[k]} lacks "
            f"{percent(plan.shortfalls[k])} of its target."
        )
    missed = np.flatnonzero(plan.shortfalls)
    if isinstance(zoning.safety, Chance):  # No other sentence names them.
        names = listing(zoning.names[k] for k in missed)
        return f"The targets that do not hold with that chance weigh {value} in all: {names}."
    return f"The targets that are missed weigh {value} in all, of {figure(zoning.weights.sum())}."


def describe_solution(
    plan: PlanSummary,
    proof: Proof,
    aim: Aim = Aim.SUMMED_SHORTFALL,
    labels: ZoneLabels | None = None,
) -> Findings:
    """The findings on a plan that a search gave: the cheapest, or under its budget, the best."""
    zoning = plan.zoning
    plain, with_penalties = _OBJECTIVES[None if plan.budget is None else aim]
    objective = with_penalties if zoning.has_penalties else plain
    if plan.budget is None:
        findings = describe_plan(plan, f"The cheapest {zoning.noun}", labels)
        findings.proof = proof_words(proof, objective)
        if zoning.lower.any() and np.array_equal(plan.taken, zoning.lower):
            findings.say(
                Part.AIM, "The locked-in parcels already meet every target, so nothing was added."
            )
    elif isinstance(zoning.safety, Chance) and aim == Aim.SUMMED_SHORTFALL:
        findings = describe_plan(plan, f"The most reliable {zoning.noun} for the budget", labels)
        _, *how = proof_words(proof, objective)
        findings.proof = ["It is not proven that no plan within the budget is more reliable.", *how]
        findings.say(Part.AIM, "It is the most reliable that was found.")
    else:
        findings = describe_plan(plan, f"The best {zoning.noun} for the budget", labels)
        findings.proof = proof_words(proof, objective)
        findings.say(Part.AIM, _aim_words(plan, aim))
    return findings


def _exposure_words(nominal: PlanSummary) -> str:
    """How the deterministic plan fares under the safety that was asked for."""
    safety = nominal.zoning.safety
    if isinstance(safety, Chance) and safety.reliability:
        chance = percent(safety.likeness.judge(nominal.taken).together)
        return f"In that plan, all targets hold together about {chance} of the time."
    missed = np.count_nonzero(~nominal.met)
    targets = counted(len(nominal.met), "target")
    return f"That plan would miss {missed:,} of {targets} {safety.case}."


def price_words(plan: PlanSummary, nominal: PlanSummary, gap: float) -> str:
    """The plan beside the deterministic one, whose `gap` is given.

    What is locked in is paid for either way, and would hide the price.
    """
    theirs = nominal.new_cost + nominal.penalty
    more = compared(plan.new_cost + plan.penalty, theirs)
    figures = f"{figure(theirs)}, gap {percent(gap)}"
    templates = {
        (False, False): "it costs {} the deterministic plan ({})",
        (False, True): "with the penalties, it costs {} the deterministic plan ({})",
        (True, False): "its new cost is {} the deterministic plan's ({})",
        (True, True): "with the penalties, its new cost is {} the deterministic plan's ({})",
    }
    price = templates[bool(plan.zoning.lower.any()), plan.zoning.has_penalties].format(
        more, figures
    )
    return f"The price of robustness: {price}. {_exposure_words(nominal)}"
