"""Before a solve: find what makes a problem impossible, and say what would help."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._arrays import BoolArray, FloatArray
from .._errors import InfeasibleError, figure, listing
from .._uncertainty import worst_case_loss
from ._evaluate import reaches_targets
from ._problem import TOLERANCE, Feature, Goal, ReserveProblem
from ._shape import pieces, with_enough_neighbours

_MOST_FEATURES_EXPLAINED = 12


def _hinge_sums(corners: FloatArray, levels: FloatArray) -> FloatArray:
    """Σ max(corner − level, 0) for each level."""
    corners = np.sort(corners)
    below = np.searchsorted(corners, levels)
    return np.r_[corners[::-1].cumsum()[::-1], 0][below] - (len(corners) - below) * levels


def most_attainable(feature: Feature, forced: BoolArray, allowed: BoolArray, scale: float) -> float:
    """The greatest worst-case amount of one feature, with its ranges times `scale`."""
    open_ = allowed[feature.parcels]
    amounts, ranges = feature.amounts[open_], scale * feature.ranges[open_]
    if (ranges <= amounts).all():
        return float(amounts.sum() - worst_case_loss(ranges, feature.budget))
    # A parcel can do harm here. At each level z, leave out those with ŵ − z above w̄.
    levels, optional = np.r_[0, ranges], ~forced[feature.parcels][open_]
    lost = _hinge_sums(ranges, levels) - _hinge_sums((ranges - amounts)[optional], levels)
    return float(amounts.sum() - (lost + feature.budget * levels).min())


def _largest_scale(feature: Feature, forced: BoolArray, allowed: BoolArray) -> float:
    low, high = 0.0, 1.0
    for _ in range(30):
        middle = (low + high) / 2
        reached = most_attainable(feature, forced, allowed, middle) >= feature.target
        low, high = (middle, high) if reached else (low, middle)
    return low


def _rounded_down(value: float) -> str:
    step = 10.0 ** (math.floor(math.log10(value)) - 2) if value > 1e-6 else 1.0
    return f"{math.floor(value / step + 1e-4) * step:g}"


def _require_reachable(
    problem: ReserveProblem, allowed: BoolArray, robust: bool, limit: str
) -> None:
    """`limit` names what keeps parcels out of `allowed`."""
    features, forced = problem._features, problem.locked_in
    safe = np.array([most_attainable(f, forced, allowed, float(robust)) for f in features])
    short = np.flatnonzero(~reaches_targets(problem, safe))
    if not short.size:
        return
    totals = problem.amounts @ np.ones(problem.parcels)
    expected = problem.amounts @ allowed.astype(float)
    exists, available = reaches_targets(problem, totals), reaches_targets(problem, expected)
    betas = np.broadcast_to(np.asarray(problem.uncertainty.beta, dtype=float), len(features))
    lines, workable = [], []
    for k in short:
        needs = f"{problem.names[k]} needs {_apart(problem.targets[k], safe[k])}, but"
        if not exists[k]:
            held = _apart(totals[k], problem.targets[k])
            lines.append(f"{needs} all parcels together hold {held}. Lower its target.")
        elif not available[k]:
            lines.append(f"{needs} at most {figure(expected[k])} is attainable, because {limit}.")
        else:
            scale = _largest_scale(features[k], forced, allowed)
            workable.append(scale * (betas[k] if problem.ranges is None else 1.0))
            remedy = "β at {}" if problem.ranges is None else "ranges at {} of their size"
            lines.append(
                f"{needs} at most {figure(safe[k])} is safe in the worst case. "
                f"It can be reached with {remedy.format(_rounded_down(workable[-1]))} or less."
            )
    if len(lines) > _MOST_FEATURES_EXPLAINED:
        rest = listing((problem.names[k] for k in short[_MOST_FEATURES_EXPLAINED:]), 400)
        lines[_MOST_FEATURES_EXPLAINED:] = [f"Also out of reach: {rest}."]
    if len(workable) == len(short):
        what = "β to" if problem.ranges is None else "the ranges by a factor of"
        lines.append(
            f"Lower these targets, lower {what} {_rounded_down(min(workable))}, or run "
            "'Cost and uncertainty frontier' to see how much safety can be bought."
        )
    else:
        lines.append("Lower these targets, or make more parcels available.")
    count = "1 target is" if len(short) == 1 else f"{len(short)} targets are"
    raise InfeasibleError("\n".join([f"{count} out of reach.", *lines]))


def _apart(value: float, other: float) -> str:
    """With enough digits to tell it from the other value."""
    return f"{value:,.10g}" if figure(value) == figure(other) else figure(value)


def screened(problem: ReserveProblem, goal: Goal) -> ReserveProblem:
    """The problem with all parcels locked out that no plan can use. Raises if there is no plan."""
    allowed, robust = ~problem.locked_out, goal.epsilon_weights is None
    if goal.budget is None:
        _require_reachable(problem, allowed, robust, "the rest is locked out")
    elif (least := problem.costs[problem.locked_in].sum()) > goal.budget * (1 + TOLERANCE):
        raise InfeasibleError(
            f"The locked-in parcels cost more than the budget of {figure(goal.budget)}. "
            f"Raise it to at least {least:,.10g}, or unlock some."
        )
    if not problem._has_shape_rules:
        return problem
    allowed = with_enough_neighbours(problem, allowed)
    rule = f"{problem.min_neighbours} selected neighbours"
    if stranded := np.count_nonzero(problem.locked_in & ~allowed):
        raise InfeasibleError(
            f"{stranded} locked-in parcels can never have {rule}. "
            "Ask for fewer neighbours, or change the locks."
        )
    if goal.budget is None:
        _require_reachable(problem, allowed, robust, f"the other parcels can never have {rule}")
    if problem.connected and allowed.any():
        regions = pieces(problem, allowed)
        usable = np.unique(regions[problem.locked_in])
        if len(usable) > 1:
            raise InfeasibleError(
                f"The locked-in parcels lie in {len(usable)} areas that no chain of available "
                "parcels joins. Allow a reserve in several pieces, or change the locks."
            )
        if goal.budget is None:
            usable = usable if len(usable) else np.argsort(-np.bincount(regions[allowed]))
            rich = [
                region
                for region in usable
                if reaches_targets(problem, problem.amounts @ (1.0 * (regions == region))).all()
            ]
            usable = np.array(rich or usable[:1])
        if len(usable):
            allowed = np.isin(regions, usable)
        if goal.budget is None:
            cut_off = "the rest lies on islands that one connected reserve cannot include"
            _require_reachable(problem, allowed, robust, cut_off)
    return replace(problem, locked_out=~allowed)
