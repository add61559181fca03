"""Findings on a plan's trials and scenarios, and on what the usual practice would cost."""

from __future__ import annotations

import math

import numpy as np

from ..solver import Reliability, Trials
from ..solver.internal import (
    Chance,
    FloatArray,
    PlanSummary,
    UsualPractice,
    figure,
    listing,
    percent,
    tie_words,
    under_closer_ties,
)
from ._content import Chart, Column, Findings, Part, Series, Table
from ._targets import MOST_BARS
from ._words import compared, fine_percent, trial_words


def reached_words(measured: Reliability) -> str:
    low = math.floor(1000 * measured.low) / 10
    high = math.ceil(1000 * measured.high) / 10
    return (
        f"In {measured.trials.count:,} fresh trials, all targets held together in "
        f"{fine_percent(measured.reached)} (95% interval: {low:g}–{high:g}%), "
        f"{tie_words(measured.trials.correlation)}."
    )


def _rank_by_misses(table: Table, *rates: FloatArray) -> None:
    """Put the most missed targets first. The last of the `rates` counts most."""
    table.order = np.lexsort((np.argsort(table.order), *(-each for each in rates)))


def add_reliability(findings: Findings, plan: PlanSummary, measured: Reliability) -> None:
    """Tell of the plan's fresh trials, and of its chance if errors are more alike."""
    findings.say(Part.TRIALS, reached_words(measured))
    safety = plan.zoning.safety
    if isinstance(safety, Chance) and (chances := under_closer_ties(safety, plan.taken)):
        others = ", ".join(f"{percent(chance)} at {tie:g}" for tie, chance in chances.items())
        findings.say(
            Part.TRIALS,
            "If errors are more alike, as from one survey or one model, the chance changes: by "
            f"their correlation, to about {others}.",
        )
    table = findings.table("targets")
    if all(column.name != "miss_rate" for column in table.columns):
        rates = Column("miss_rate", "Missed in trials", measured.miss_rates, percent=True)
        table.columns.append(rates)
    _rank_by_misses(table, measured.miss_rates)
    findings.proof.append(
        "The chance comes from trials, which are a sample. No search has seen the fresh ones."
    )


def add_miss_rates(
    findings: Findings, trials: Trials, rates: FloatArray, nominal: FloatArray | None
) -> Chart:
    """Add how often each target is missed, by the plan and by the deterministic one.

    Returns the same as a chart.
    """
    table = findings.table("targets")
    # These take the place of any from fresh trials, so that the two plans' come from the same.
    table.columns[:] = [column for column in table.columns if column.name != "miss_rate"]
    table.columns.append(Column("miss_rate", "Missed in trials", rates, percent=True))
    others = np.full(len(rates), np.nan) if nominal is None else nominal
    table.columns.append(
        Column("miss_nom", "Missed by the deterministic plan", others, percent=True)
    )
    _rank_by_misses(table, np.nan_to_num(others), rates)
    findings.assumptions.append(trial_words(trials, "every amount"))
    shown = table.order[:MOST_BARS]
    series = [Series("This plan", [], 100 * rates[shown])]
    if nominal is not None:
        series.append(Series("Deterministic plan", [], 100 * nominal[shown]))
    title = "How often each target is missed"
    if len(shown) < len(rates):
        title = f"How often each target is missed: the {len(shown)} most missed of {len(rates):,}"
    names = [table.column("feature").values[k] for k in shown]
    return Chart(title, "Per cent of the trials", "", series, names)


def add_zone_trials(
    findings: Findings, part: Part, tried: Reliability, nominal: Reliability | None
) -> None:
    """Tell of a zoning's random trials, beside the deterministic plan's in the same ones."""
    rate = percent(tried.any_miss_rate)
    words = f"This zoning misses at least one target in {rate} of the random trials."
    if nominal is not None:
        words = f"{words} The deterministic plan does in {percent(nominal.any_miss_rate)}."
    findings.say(part, words)
    others = None if nominal is None else nominal.miss_rates
    chart = add_miss_rates(findings, tried.trials, tried.miss_rates, others)
    if any(series.y.any() for series in chart.series):
        findings.charts.append(chart)


def member_table(plan: PlanSummary, totals: FloatArray, names: list[str]) -> Table:
    """A row for each target and scenario. `totals` run by target and member, with NaN for none."""
    zoning = plan.zoning
    targets, members = np.nonzero(~np.isnan(totals))
    amounts = totals[targets, members]
    columns = [
        Column("scenario", "Scenario", [names[member] for member in members], "text"),
        Column("feature", "Feature", [zoning.names[k] for k in targets], "text"),
        Column("amount", "In the reserve", amounts),
        Column("target", "Target", zoning.targets[targets]),
        Column(
            "met", "Met", (amounts >= zoning.safety.least_accepted[targets]).astype(int), "flag"
        ),
    ]
    return Table("Scenarios", columns)


def add_members(
    findings: Findings, part: Part, plan: PlanSummary, totals: FloatArray, names: list[str]
) -> int:
    """Tell which scenarios break which targets. Returns how many break any."""
    zoning = plan.zoning
    missed = totals < zoning.safety.least_accepted[:, None]
    failing = int(missed.any(axis=0).sum())
    if failing:
        misses = missed.sum(axis=1)
        often = (
            f"{zoning.names[k]} ({misses[k]})"
            for k in np.argsort(-misses, kind="stable")
            if misses[k]
        )
        findings.say(
            part,
            f"It misses a target in {failing} of the ensemble's {len(names)} scenarios. Most "
            f"often: {listing(often, 4)}.",
        )
    else:
        findings.say(part, f"Every target holds in all {len(names)} scenarios of the ensemble.")
    shares = totals / np.where(zoning.targets > 0, zoning.targets, np.nan)[:, None]
    lowest = np.nan_to_num(shares, nan=np.inf).min(axis=0)
    broken = [listing((zoning.names[k] for k in np.flatnonzero(column)), 6) for column in missed.T]
    columns = [
        Column("scenario", "Scenario", names, "text"),
        Column("missed", "Targets missed", missed.sum(axis=0), "int"),
        Column("lowest", "Lowest share of a target", lowest, percent=True),
        Column("features", "Which", broken, "text"),
    ]
    order = np.lexsort((lowest, -missed.sum(axis=0)))
    table = Table("Which scenarios break which targets", columns, name="scenarios", order=order)
    findings.tables = [table, *findings.tables]
    return failing


def raised_targets_words(plan: PlanSummary) -> str:
    beta = float(plan.zoning.estimates.betas.max())
    share = float(f"{plan.selected.mean():.2g}")
    return (
        f"All of this {plan.zoning.noun}'s parcels may be wrong at once, so it amounts to raising "
        f"every target by {percent(beta / (1 - beta))}. That is the price of errors that are all "
        "alike. If they are not, it is cheaper to ask for a chance, such as 95%, or to set α well "
        f"under {share:g}."
    )


def practice_words(plan: PlanSummary, usual: UsualPractice | None) -> str:
    if usual is None:
        return (
            "The usual practice is to raise every target alike. A brief search found no such plan "
            "that is as safe, though there may be one."
        )
    theirs = usual.plan.new_cost + usual.plan.penalty
    measures = {
        (False, False): "a cost",
        (False, True): "a cost with the penalty",
        (True, False): "a new cost",
        (True, True): "a new cost with the penalty",
    }
    measure = measures[bool(plan.zoning.lower.any()), plan.zoning.has_penalties]
    return (
        "The usual practice is to raise every target alike. To be as safe, that took "
        f"{percent(usual.factor - 1)} more of each, at {measure} of {figure(theirs)}: "
        f"{compared(theirs, plan.new_cost + plan.penalty)} this plan's."
    )
