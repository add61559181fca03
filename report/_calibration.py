"""Findings on the choice of a boundary penalty."""

from __future__ import annotations

import numpy as np

from ..solver import Calibration
from ._content import Chart, Column, Findings, Part, Series, Table
from ._words import compared, percent_towards

# A point is labelled if it lies this share of the curve's height from the one before.
_APART = 0.04


def add_calibration(findings: Findings, calibration: Calibration) -> None:
    """Extend the findings on the suggested plan by the whole curve."""
    index = calibration.suggested
    costs = np.array([plan.cost for plan in calibration.plans])
    lengths = np.array([plan.boundary for plan in calibration.plans])
    gaps = np.array([plan.gap for plan in calibration.plans])
    findings.title = "Cost against compactness"
    findings.say(
        Part.VERDICT,
        f"A boundary penalty of {calibration.penalties[index]:g} is suggested. The boundary is "
        f"then {compared(lengths[index], lengths[0])} with no penalty, at a cost "
        f"{compared(costs[index], costs[0])} that.",
    )
    findings.proof.append(
        f"The widest gap among the plans is {percent_towards(gaps.max(), up=True)}. "
        "The suggestion is the curve's knee: a rule of thumb."
    )
    is_labelled = np.abs(np.diff(lengths, prepend=np.inf)) > _APART * (np.ptp(lengths) or 1.0)
    is_labelled[index] = True
    notes = [f"{x:g}" if shown else "" for x, shown in zip(calibration.penalties, is_labelled)]
    curve = [Series("Plans, with their penalties", costs, lengths)]
    y_label = "Boundary length (m)"
    chart = Chart("Cost against boundary", "Cost", y_label, curve, marked=index, notes=notes)
    findings.charts = [chart, *findings.charts]
    columns = [
        Column("penalty", "Boundary penalty", np.array(calibration.penalties)),
        Column("cost", "Cost", costs),
        Column("boundary", y_label, lengths),
        Column("gap", "Gap", gaps, percent=True),
    ]
    findings.tables.append(Table("Penalties", columns, name="penalties"))
