"""Findings on a series of solves: the price of robustness, and of compactness."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..solver import Calibration, InvasionProblem, ReserveProblem, SweepCell
from ..solver.internal import figure, listing
from . import _colours as colours
from ._content import Chart, Column, Findings, MapClass, MapStyle, Series, Table
from ._words import compared, percent_towards
from .reserves import describe_reserve

__all__ = ["describe_calibration", "describe_sweep"]


def describe_sweep(
    problem: ReserveProblem | InvasionProblem, cells: Sequence[SweepCell]
) -> Findings:
    reserves = isinstance(problem, ReserveProblem)
    what, verb = ("Cost", "selected") if reserves else ("Worst-case population", "treated")
    plans = [cell.plan for cell in cells if cell.plan is not None]
    chosen = [plan.selected if reserves else plan.schedule > 0 for plan in plans]
    frequency = np.mean(chosen, axis=0) if chosen else np.zeros(problem.parcels)
    alphas, betas = np.array([(cell.alpha, cell.beta) for cell in cells]).T
    values, gaps = np.array(
        [(c.plan.objective, c.plan.gap) if c.plan else (np.nan, np.nan) for c in cells]
    ).T
    impossible = np.array([cell.infeasible for cell in cells])
    states = [
        c.plan.status if c.plan else "infeasible" if c.infeasible else "unsolved" for c in cells
    ]
    summary = ["No setting has a plan."]
    if plans:
        summary = [
            f"{what} runs from {figure(np.nanmin(values))} to {figure(np.nanmax(values))} over "
            f"the {len(plans)} settings that have a plan.",
            f"Parcels {verb} in all of them: {(frequency == 1).sum():,}, and "
            f"{(frequency > 0).sum():,} in at least one.",
        ]
    limits = [
        f"β = {betas[impossible & (alphas == a)].min():g} at α = {a:g}"
        for a in np.unique(alphas[impossible])
    ]
    if limits:
        summary.append(f"The targets are out of reach from {listing(limits)}.")
    elif reserves and len(plans) == len(cells):
        summary.append("The targets can be met at every setting.")
    series = [
        Series(f"α = {a:g}", betas[alphas == a], values[alphas == a]) for a in np.unique(alphas)
    ]
    if impossible.any() and plans:
        beyond = np.unique(betas[impossible])
        series.append(
            Series(
                "Out of reach for some α", beyond, 0 * beyond + 1.05 * np.nanmax(values), "points"
            )
        )
    steps = [
        (0.999999, 1, "at every setting"),
        (0.5, 0.999999, "at most settings"),
        (0, 0.5, "at some settings"),
    ]
    classes = [
        MapClass(f"{verb.capitalize()} {label}", colour, [["frequency", low, high]])
        for (low, high, label), colour in zip(steps, colours.COOL[:0:-1])
    ]
    columns = [
        Column("alpha", "α", alphas),
        Column("beta", "β", betas),
        Column("objective", what, values),
        Column("gap", "Gap", gaps, percent=True),
        Column("status", "Status", states, "text"),
    ]
    unsolved = states.count("unsolved")
    return Findings(
        "The price of robustness",
        summary,
        [
            "Each plan was checked, and the table gives its gap. Infeasible means proven to have "
            "no plan."
        ],
        ["Plans within the gap are near-ties, so a parcel may come and go by chance."],
        [f"The search ended before {unsolved} settings had a plan. Allow more time."]
        * bool(unsolved),
        [Chart(f"{what} by uncertainty", "How far estimates may be off (β)", what, series)],
        [Table("Settings", columns, name="sweep")],
        [
            Column(
                "frequency", f"Share of the settings at which it is {verb}", frequency, percent=True
            )
        ],
        [
            MapStyle(
                "Parcels chosen throughout", [*classes, MapClass(f"Never {verb}", colours.PALE)]
            )
        ],
    )


def describe_calibration(problem: ReserveProblem, calibration: Calibration) -> Findings:
    """`problem` should carry the suggested penalty."""
    plans = calibration.plans
    index = calibration.suggested
    findings = describe_reserve(problem, plans[index])
    costs, lengths, gaps = np.array([(plan.cost, plan.boundary, plan.gap) for plan in plans]).T
    findings.title = "Cost against compactness"
    findings.summary.insert(
        0,
        f"A boundary penalty of {calibration.penalties[index]:g} is suggested. The boundary is "
        f"then {compared(lengths[index], lengths[0])} with no penalty, at a cost "
        f"{compared(costs[index], costs[0])} that.",
    )
    findings.proof.append(
        f"The widest gap among the plans is {percent_towards(gaps.max(), up=True)}. "
        "The suggestion is the curve's knee: a rule of thumb."
    )
    labels = [f"{penalty:g}" for penalty in calibration.penalties]
    span = np.ptp(lengths) or 1.0
    notes = [
        n if i in (0, index) or abs(lengths[i] - lengths[i - 1]) > 0.04 * span else ""
        for i, n in enumerate(labels)
    ]
    curve = [Series("Plans, with their penalties", costs, lengths)]
    findings.charts.insert(
        0,
        Chart(
            "Cost against boundary", "Cost", "Boundary length (m)", curve, marked=index, notes=notes
        ),
    )
    columns = [
        Column("penalty", "Boundary penalty", np.array(calibration.penalties)),
        Column("cost", "Cost", costs),
        Column("boundary", "Boundary length (m)", lengths),
        Column("gap", "Gap", gaps, percent=True),
    ]
    findings.tables.append(Table("Penalties", columns, name="penalties"))
    return findings
