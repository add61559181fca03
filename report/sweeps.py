"""Findings on a series of solves: the price of robustness, and of compactness."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..solver import Calibration, InvasionProblem, ReserveProblem, SweepCell
from ..solver.internal import FloatArray, figure, listing
from . import _colours as colours
from ._calibration import add_calibration
from ._content import Chart, Column, Findings, MapClass, MapStyle, Part, Series, Table
from .reserves import describe_reserve

__all__ = ["describe_calibration", "describe_sweep"]


def _status(cell: SweepCell) -> str:
    if cell.plan is not None:
        return cell.plan.status
    return "infeasible" if cell.infeasible else "unsolved"


def _sweep_table(cells: Sequence[SweepCell], measure: str) -> Table:
    values = [cell.plan.objective if cell.plan else np.nan for cell in cells]
    gaps = [cell.plan.gap if cell.plan else np.nan for cell in cells]
    columns = [
        Column("alpha", "α", np.array([cell.alpha for cell in cells])),
        Column("beta", "β", np.array([cell.beta for cell in cells])),
        Column("objective", measure, np.array(values)),
        Column("gap", "Gap", np.array(gaps), percent=True),
        Column("status", "Status", list(map(_status, cells)), "text"),
    ]
    return Table("Settings", columns, name="sweep")


def _sweep_chart(cells: Sequence[SweepCell], table: Table, measure: str) -> Chart:
    alphas = table.column("alpha").values
    betas = table.column("beta").values
    values = table.column("objective").values
    series = [
        Series(f"α = {alpha:g}", betas[alphas == alpha], values[alphas == alpha])
        for alpha in np.unique(alphas)
    ]
    beyond = np.unique([cell.beta for cell in cells if cell.infeasible])
    if beyond.size and not np.isnan(values).all():
        above = np.full(len(beyond), 1.05 * np.nanmax(values))
        series.append(Series("Out of reach for some α", beyond, above, "points"))
    return Chart(f"{measure} by uncertainty", "How far estimates may be off (β)", measure, series)


def _frequency_map(verb: str) -> MapStyle:
    steps = [
        (0.999999, 1, "at every setting"),
        (0.5, 0.999999, "at most settings"),
        (0, 0.5, "at some settings"),
    ]
    classes = [
        MapClass(f"{verb.capitalize()} {label}", colour, [["frequency", low, high]])
        for (low, high, label), colour in zip(steps, colours.COOL[:0:-1])
    ]
    never = MapClass(f"Never {verb}", colours.PALE)
    return MapStyle("Parcels chosen throughout", [*classes, never])


def _first_out_of_reach(cells: Sequence[SweepCell]) -> list[str]:
    """For each α: the least β at which there is no plan."""
    impossible = [cell for cell in cells if cell.infeasible]
    return [
        f"β = {min(cell.beta for cell in impossible if cell.alpha == alpha):g} at α = {alpha:g}"
        for alpha in sorted({cell.alpha for cell in impossible})
    ]


def describe_sweep(
    problem: ReserveProblem | InvasionProblem, cells: Sequence[SweepCell]
) -> Findings:
    """What each α and β costs, and which parcels are chosen throughout."""
    plans = [cell.plan for cell in cells if cell.plan is not None]
    is_reserve = isinstance(problem, ReserveProblem)
    measure = "Cost" if is_reserve else "Worst-case population"
    verb = "selected" if is_reserve else "treated"
    chosen = [plan.selected if is_reserve else plan.schedule > 0 for plan in plans]
    frequency: FloatArray = np.mean(chosen, axis=0) if chosen else np.zeros(problem.parcels)
    table = _sweep_table(cells, measure)
    alias = f"Share of the settings at which it is {verb}"
    findings = Findings(
        "The price of robustness",
        proof=[
            "Each plan was checked, and the table gives its gap. Infeasible means proven to have "
            "no plan."
        ],
        assumptions=["Plans within the gap are near-ties, so a parcel may come and go by chance."],
        charts=[_sweep_chart(cells, table, measure)],
        tables=[table],
        fields=[Column("frequency", alias, frequency, percent=True)],
        maps=[_frequency_map(verb)],
    )
    if plans:
        values = [plan.objective for plan in plans]
        findings.say(
            Part.STUDY,
            f"{measure} runs from {figure(min(values))} to {figure(max(values))} over the "
            f"{len(plans)} settings that have a plan.",
            f"Parcels {verb} in all of them: {np.count_nonzero(frequency == 1):,}, and "
            f"{np.count_nonzero(frequency):,} in at least one.",
        )
    else:
        findings.say(Part.STUDY, "No setting has a plan.")
    if beyond := _first_out_of_reach(cells):
        findings.say(Part.SAFETY, f"The targets are out of reach from {listing(beyond)}.")
    elif is_reserve and len(plans) == len(cells):
        findings.say(Part.SAFETY, "The targets can be met at every setting.")
    if unsolved := table.column("status").values.count("unsolved"):
        findings.warnings.append(
            f"The search ended before {unsolved} settings had a plan. Allow more time."
        )
    return findings


def describe_calibration(problem: ReserveProblem, calibration: Calibration) -> Findings:
    """`problem` should carry the suggested penalty."""
    findings = describe_reserve(problem, calibration.plans[calibration.suggested])
    add_calibration(findings, calibration)
    return findings
