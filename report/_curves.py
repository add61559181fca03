"""Findings on how much safety each budget buys: against ε, or against reliability."""

from __future__ import annotations

import numpy as np

from ..solver import Frontier, ReliabilityCurve
from ..solver.internal import GAP_TOLERANCE, PlanSummary, figure, percent
from ._content import Chart, Column, Findings, Part, Series, Table
from ._plan import findings_on, penalty_words
from ._reserve_maps import reserve_fields, reserve_map
from ._safety import reached_words
from ._survey import Survey
from ._targets import safety_words
from ._words import UNPROVEN, along, compared, fine_percent, percent_towards, proves_nothing

_TITLE = "How much safety each budget buys"


def _point_findings(plan: PlanSummary, title: str) -> Findings:
    """Just enough for a click on the curve."""
    findings = Findings(title, fields=reserve_fields(plan), maps=[reserve_map(plan.zoning)])
    findings.warnings = [f"The plan breaks a rule: {rule}" for rule in plan.broken_rules]
    return findings


def _curve_findings(plan: PlanSummary, columns: list[Column], shown: int) -> Findings:
    """The findings on the plan that is shown, with a table of all the curve's plans."""
    findings = findings_on(plan, _TITLE)
    count = len(columns[0].values)
    numbers = Column("point", "Plan", np.arange(1, count + 1), "int")
    findings.tables.append(
        Table("Plans", [numbers, *columns], name="frontier", order=along(count, shown))
    )
    if plan.zoning.has_penalties:
        findings.assumptions.append("Costs include the penalties.")
    return findings


# The frontier of ε


def _cheapest(frontier: Frontier) -> str:
    proven = frontier.least_cost >= frontier.points[0].cost * (1 - GAP_TOLERANCE)
    return "the cheapest" if proven else "the cheapest found"


def _point_words(frontier: Frontier, index: int) -> str:
    point = frontier.points[index]
    cheapest = frontier.points[0]
    count = len(frontier.points)
    if not index:
        return (
            f"Plan 1 of {count} costs {figure(point.cost)}. It is {_cheapest(frontier)}, and "
            f"leaves an uncertainty of {figure(point.epsilon)}."
        )
    return (
        f"Plan {index + 1} of {count} costs {figure(point.cost)}, "
        f"{compared(point.cost, cheapest.cost)} plan 1, and absorbs "
        f"{percent(1 - point.epsilon / cheapest.epsilon)} of the uncertainty which that one leaves."
    )


def _add_point(
    findings: Findings, frontier: Frontier, index: int, survey: Survey, *, each_feature: bool
) -> None:
    findings.say(Part.PLAN, _point_words(frontier, index))
    findings.say(Part.SURVEY, survey.words())
    findings.tables.append(survey.table)
    findings.fields.append(survey.total)
    if each_feature:
        findings.fields += survey.feature_fields()
    findings.maps = [survey.map(), *findings.maps]


def describe_point(
    plan: PlanSummary, survey: Survey, frontier: Frontier, index: int, *, each_feature: bool
) -> Findings:
    """One plan of a frontier. With `each_feature`, its map has a field for each feature's ε."""
    findings = _point_findings(plan, f"Frontier plan {index + 1}")
    _add_point(findings, frontier, index, survey, each_feature=each_feature)
    return findings


def _gap_words(gaps: list[float]) -> str:
    useful = [gap for gap in gaps if not proves_nothing(gap)]
    if not useful:
        return UNPROVEN.format("any of these plans")
    claim = "no plan is as safe as one of these and cheaper"
    if max(useful) > GAP_TOLERANCE:
        most = percent_towards(max(useful), up=True)
        claim = f"no plan is as safe as one of these and cheaper by more than {most}"
    if len(useful) < len(gaps):
        return (
            f"Nothing is proven yet for {len(gaps) - len(useful)} of the plans: allow more time. "
            f"For the rest, {claim}. The table gives each plan's own gap."
        )
    return f"It is proven that {claim}. The table gives each plan's own gap."


def _frontier_words(plan: PlanSummary, frontier: Frontier) -> str:
    first = frontier.points[0]
    last = frontier.points[-1]
    start = (
        f"Every plan meets all targets as estimated. {_cheapest(frontier).capitalize()} costs "
        f"{figure(first.cost)}."
    )
    if last.epsilon == 0:
        return f"{start} For {figure(last.cost)}, all targets hold {plan.zoning.safety.guarantee}."
    return (
        f"{start} Even the safest plan found, at {figure(last.cost)}, leaves an uncertainty of "
        f"{figure(last.epsilon)}. Surveys or lower targets would reduce that."
    )


def describe_epsilon_curve(
    plan: PlanSummary, survey: Survey, frontier: Frontier, shown: int
) -> Findings:
    """The whole frontier. The `plan` and its `survey` are those of the point that is `shown`."""
    costs = np.array([point.cost for point in frontier.points])
    epsilons = np.array([point.epsilon for point in frontier.points])
    gaps = [point.gap for point in frontier.points]
    label = "Unaddressed uncertainty (Σ ε)"
    columns = [
        Column("cost", "Cost", costs),
        Column("eps_total", label, epsilons),
        Column("gap", "Gap", np.array(gaps), percent=True),
    ]
    findings = _curve_findings(plan, columns, shown)
    _add_point(findings, frontier, shown, survey, each_feature=True)
    findings.say(Part.STUDY, _frontier_words(plan, frontier))
    findings.facts["In the worst case"] = safety_words(plan)
    completeness = "There may be other plans between these."
    if frontier.complete:
        completeness = "It is proven that no nondominated plan is missing."
    findings.proof = [
        _gap_words(gaps),
        completeness,
        f"The search took {frontier.seconds:.1f} s, and ended because "
        f"{frontier.stop_reason.value}.",
    ]
    findings.assumptions.append(
        "ε is how much a parcel's range would have to shrink for the targets to hold in the worst "
        "case. The widest ranges are trimmed first."
    )
    if (frontier.epsilon_weights != 1).any():
        findings.assumptions.append("ε is summed over features as shares of their targets.")
    else:
        findings.assumptions.append("ε is summed over features in their own units.")
    curve = [Series("Plans", costs, epsilons)]
    findings.charts = [Chart("Cost against uncertainty", "Cost", label, curve, marked=shown)]
    return findings


# Cost against reliability


def _reliable_point_words(curve: ReliabilityCurve, index: int) -> str:
    point = curve.points[index]
    count = len(curve.points)
    holds = f"All its targets hold together {fine_percent(point.reliability.reached)} of the time."
    if not index:
        return f"Plan 1 of {count} costs {figure(point.cost)}. {holds}"
    more = compared(point.cost, curve.points[0].cost)
    return f"Plan {index + 1} of {count} costs {figure(point.cost)}, {more} plan 1. {holds}"


def describe_reliable_point(plan: PlanSummary, curve: ReliabilityCurve, index: int) -> Findings:
    """One plan of a reliability curve."""
    measured = curve.points[index].reliability
    findings = _point_findings(plan, f"Plan {index + 1}, {percent(measured.reached)} reliable")
    findings.say(Part.PLAN, _reliable_point_words(curve, index))
    findings.say(Part.TRIALS, reached_words(measured))
    findings.say(Part.PENALTIES, *penalty_words(plan))
    return findings


def describe_chance_curve(plan: PlanSummary, curve: ReliabilityCurve, shown: int) -> Findings:
    """The whole reliability curve. The `plan` is that of the point that is `shown`."""
    costs = np.array([point.cost for point in curve.points])
    measured = [point.reliability for point in curve.points]
    reached = np.array([each.reached for each in measured])
    columns = [
        Column("cost", "Cost", costs),
        Column("reliab", "Reliability", reached, percent=True),
        Column("rel_low", "95% interval: from", np.array([x.low for x in measured]), percent=True),
        Column("rel_high", "to", np.array([x.high for x in measured]), percent=True),
    ]
    findings = _curve_findings(plan, columns, shown)
    findings.say(Part.PLAN, _reliable_point_words(curve, shown))
    if len(costs) > 1:
        findings.say(
            Part.STUDY,
            f"From {figure(costs[0])} to {figure(costs[-1])}, the chance that all targets hold "
            f"rises from {percent_towards(reached[0], up=False)} to "
            f"{percent_towards(reached[-1], up=False)}.",
        )
    else:
        findings.say(Part.STUDY, "No more reliable plan was found, at any cost.")
    findings.say(Part.PENALTIES, *penalty_words(plan))
    findings.proof = [
        "It is not proven that no cheaper plan is as reliable as one of these: for a bound, select "
        "a reserve at that chance."
    ]
    series = [Series("Plans", costs, 100 * reached)]
    y_label = "All targets hold (% of trials)"
    findings.charts = [Chart("Cost against reliability", "Cost", y_label, series, marked=shown)]
    return findings
