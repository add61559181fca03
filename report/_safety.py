"""Findings on safety as a chance or over scenarios, and on what the usual practice would cost."""

from __future__ import annotations

import numpy as np

from ..solver import ReservePlan, ReserveProblem, evaluate_reserve
from ..solver.internal import (
    FloatArray,
    Reliability,
    ReliablePoint,
    UsualPractice,
    figure,
    has_penalties,
    least_accepted,
    listing,
    penalty_of,
)
from . import _reserve_parts as parts
from ._content import Chart, Column, Findings, Series, Table
from ._words import compared, percent, percent_towards, tie_words


def _reached_words(measured: Reliability) -> str:
    return (
        f"In {measured.trials.count:,} fresh trials, all targets held together in "
        f"{measured.reached:.1%} (95% interval: {np.floor(1000 * measured.low) / 10:g}–"
        f"{np.ceil(1000 * measured.high) / 10:g}%), {tie_words(measured.trials.correlation)}."
    )


def add_reliability(
    findings: Findings, measured: Reliability, if_alike: dict[float, float]
) -> None:
    """`if_alike` is the plan's reliability under higher correlations."""
    findings.summary.insert(2, _reached_words(measured))
    if if_alike:
        others = ", ".join(f"{chance:.0%} at {tie:g}" for tie, chance in if_alike.items())
        findings.summary.insert(
            3,
            "If errors are more alike, as from one survey or one model, that falls: by their "
            f"correlation, to about {others}.",
        )
    table = findings.table("targets")
    if all(column.name != "miss_rate" for column in table.columns):
        table.columns.append(
            Column("miss_rate", "Missed in trials", measured.miss_rates, percent=True)
        )
    table.order = np.lexsort((np.argsort(table.order), -measured.miss_rates))
    findings.proof.append(
        "The chance comes from trials, which are a sample. The search never saw the fresh ones."
    )


def add_members(
    findings: Findings, problem: ReserveProblem, totals: FloatArray, names: list[str]
) -> Table:
    """`totals` run by feature and member. Returns them as a table."""
    missed = totals < least_accepted(problem)[:, None]
    failing = missed.any(axis=0)
    shares = totals / np.where(problem.targets > 0, problem.targets, np.nan)[:, None]
    words = f"Every target holds in all {len(names)} scenarios of the ensemble."
    if failing.any():
        often = [k for k in np.argsort(-missed.sum(axis=1), kind="stable") if missed[k].any()]
        words = (
            f"It misses a target in {failing.sum()} of the ensemble's {len(names)} scenarios. Most "
            f"often: {listing((f'{problem.names[k]} ({missed[k].sum()})' for k in often), 4)}."
        )
    findings.summary.insert(2, words)
    lowest = np.nan_to_num(shares, nan=np.inf).min(axis=0)
    broken = [listing((problem.names[k] for k in np.flatnonzero(column)), 6) for column in missed.T]
    columns = [
        Column("scenario", "Scenario", names, "text"),
        Column("missed", "Targets missed", missed.sum(axis=0), "int"),
        Column("lowest", "Lowest share of a target", lowest, percent=True),
        Column("features", "Which", broken, "text"),
    ]
    order = np.lexsort((lowest, -missed.sum(axis=0)))
    findings.tables.insert(
        0, Table("Which scenarios break which targets", columns, name="scenarios", order=order)
    )
    features, members = np.nonzero(~np.isnan(totals))
    columns = [
        Column("scenario", "Scenario", [names[m] for m in members], "text"),
        Column("feature", "Feature", [problem.names[k] for k in features], "text"),
        Column("amount", "In the reserve", totals[features, members]),
        Column("target", "Target", problem.targets[features]),
        Column("met", "Met", 1 * ~missed[features, members], "flag"),
    ]
    return Table("Scenarios", columns)


def raised_targets_words(problem: ReserveProblem, plan: ReservePlan) -> str:
    beta = float(np.max(problem.uncertainty.beta))
    return (
        "All of this reserve's parcels may be wrong at once, so it amounts to raising every "
        f"target by {percent(beta / (1 - beta))}. That is the price of errors that are all alike. "
        "If they are not, it is cheaper to ask for a chance, such as 95%, or to set α well under "
        f"{float(f'{plan.selected.mean():.2g}'):g}."
    )


def practice_words(problem: ReserveProblem, plan: ReservePlan, usual: UsualPractice | None) -> str:
    if usual is None:
        return "Raising every target alike, as is usual, gave no plan as safe in the time allowed."
    ours, theirs = (
        parts.new_cost(problem, x.selected) + penalty_of(problem, x.selected)
        for x in (plan, usual.plan)
    )
    what = "new cost" if problem.locked_in.any() else "cost"
    return (
        f"The usual practice is to raise every target alike. To be as safe, that took "
        f"{percent(usual.factor - 1)} more of each, at a "
        f"{what}{' with the penalty' * has_penalties(problem)} of {figure(theirs)}: "
        f"{compared(theirs, ours)} this plan's."
    )


def describe_reliable_point(
    problem: ReserveProblem, points: list[ReliablePoint], measured: list[Reliability], index: int
) -> Findings:
    point = points[index]
    extra = f", {compared(point.cost, points[0].cost)} plan 1" * bool(index)
    return Findings(
        f"Plan {index + 1}, {measured[index].reached:.0%} reliable",
        [
            f"Plan {index + 1} of {len(points)} costs {figure(point.cost)}{extra}. All its targets "
            f"hold together {measured[index].reached:.1%} of the time.",
            _reached_words(measured[index]),
        ],
        fields=parts.plan_fields(problem, point.selected),
        maps=[parts.reserve_map(problem)],
    )


def describe_reliability_curve(
    problem: ReserveProblem, points: list[ReliablePoint], measured: list[Reliability], shown: int
) -> Findings:
    findings = describe_reliable_point(problem, points, measured, shown)
    costs = np.array([x.cost for x in points])
    reached = np.array([x.reached for x in measured])
    findings.title = "How much safety each budget buys"
    findings.summary[1] = (
        f"From {figure(costs[0])} to {figure(costs[-1])}, the chance that all targets hold rises "
        f"from {percent_towards(reached[0], up=False)} to {percent_towards(reached[-1], up=False)}."
    )
    findings.proof = [
        "It is not proven that no cheaper plan is as reliable as one of these: for a bound, select "
        "a reserve at that chance."
    ]
    findings.assumptions = [
        *parts.assumptions(problem),
        *["Costs include the penalties."] * has_penalties(problem),
    ]
    curve = [Series("Plans", costs, 100 * reached)]
    findings.charts = [
        Chart(
            "Cost against reliability",
            "Cost",
            "All targets hold (% of trials)",
            curve,
            marked=shown,
        )
    ]
    columns = [
        Column("point", "Plan", np.arange(1, len(points) + 1), "int"),
        Column("cost", "Cost", costs),
        Column("reliab", "Reliability", reached, percent=True),
        Column("rel_low", "95% interval: from", np.array([x.low for x in measured]), percent=True),
        Column("rel_high", "to", np.array([x.high for x in measured]), percent=True),
    ]
    findings.tables = [
        parts.target_table(problem, evaluate_reserve(problem, points[shown].selected)),
        Table("Plans", columns, name="frontier", order=parts.along(len(points), shown)),
    ]
    return findings
