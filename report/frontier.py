"""Findings on the curves of cost against safety."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..solver import Frontier, ReliabilityCurve, ReserveProblem
from ..solver.internal import summarise, zoning_of
from ._content import Findings
from ._curves import describe_chance_curve, describe_epsilon_curve
from ._safety import add_reliability
from ._survey import Survey

__all__ = ["describe_frontier", "describe_reliability_curve"]


def describe_frontier(
    problem: ReserveProblem,
    frontier: Frontier,
    shown: int | None = None,
    ids: ArrayLike | None = None,
) -> Findings:
    """`shown` indexes the point on the map, by default the knee. `ids` number the parcels."""
    shown = frontier.pick() if shown is None else shown
    plan = summarise(zoning_of(problem), frontier.points[shown].selected)
    numbers = np.arange(problem.parcels) if ids is None else np.asarray(ids)
    survey = Survey(plan, numbers, frontier.epsilon_weights)
    return describe_epsilon_curve(plan, survey, frontier, shown)


def describe_reliability_curve(
    problem: ReserveProblem, curve: ReliabilityCurve, shown: int | None = None
) -> Findings:
    """`shown` indexes the point on the map, by default the first with the problem's chance."""
    shown = curve.pick() if shown is None else shown
    point = curve.points[shown]
    plan = summarise(zoning_of(problem), point.selected)
    findings = describe_chance_curve(plan, curve, shown)
    add_reliability(findings, plan, point.reliability)
    return findings
