"""Before a solve: find what makes a problem impossible, and say what would help."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._errors import InfeasibleError, figure, listing
from ..._uncertainty import worst_case_loss
from ..problem._decisions import Decisions
from ..problem._evaluate import reaches_targets
from ..problem._goal import Goal, SumLimit, TargetsHold, least_cost, least_shortfall
from ..problem._reserve import ReserveProblem
from ..safety._feature import Feature
from ..safety._scenarios import Scenarios
from ._shape import keepers

_MOST_FEATURES_EXPLAINED = 12
_MOST_FEATURES_NAMED = 400
# These find the largest β to a billionth, which is then shown to three digits.
_BISECTIONS = 30
_LEAST_SHOWN = 1e-6
_SHOWN_ROUNDING = 1e-4


def _hinge_sums(corners: FloatArray, levels: FloatArray) -> FloatArray:
    """Σ max(corner − level, 0) for each level."""
    corners = np.sort(corners)
    below = np.searchsorted(corners, levels)
    return np.r_[corners[::-1].cumsum()[::-1], 0][below] - (len(corners) - below) * levels


def most_attainable(feature: Feature, forced: BoolArray, allowed: BoolArray, scale: float) -> float:
    """The greatest worst-case amount of one feature, with its ranges times `scale`."""
    open_ = allowed[feature.members]
    if isinstance(feature, Scenarios):
        return feature.worst(1.0 * open_)
    amounts = feature.amounts[open_]
    ranges = scale * feature.ranges[open_]
    if (ranges <= amounts).all():
        return float(amounts.sum() - worst_case_loss(ranges, feature.budget))
    # A parcel can do harm here. At each level z, leave out those with ŵ − z above w̄.
    levels = np.r_[0, ranges]
    optional = ~forced[feature.members][open_]
    lost = _hinge_sums(ranges, levels) - _hinge_sums((ranges - amounts)[optional], levels)
    return float(amounts.sum() - (lost + feature.budget * levels).min())


def _largest_scale(feature: Feature, forced: BoolArray, allowed: BoolArray) -> float:
    low = 0.0
    high = 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        reached = most_attainable(feature, forced, allowed, middle) >= feature.target
        low, high = (middle, high) if reached else (low, middle)
    return low


def _rounded_down(value: float) -> str:
    step = 10.0 ** (math.floor(math.log10(value)) - 2) if value > _LEAST_SHOWN else 1.0
    return f"{math.floor(value / step + _SHOWN_ROUNDING) * step:g}"


def _require_reachable(
    problem: ReserveProblem, allowed: BoolArray, robust: bool, limit: str
) -> None:
    """`limit` names what keeps parcels out of `allowed`."""
    features = problem._features
    forced = problem.locked_in
    safe = np.array([most_attainable(f, forced, allowed, float(robust)) for f in features])
    short = np.flatnonzero(safe < [feature.floor for feature in features])
    if not short.size:
        return
    totals = problem.amounts @ np.ones(problem.parcels)
    expected = problem.amounts @ allowed.astype(float)
    exists = reaches_targets(problem, totals)
    available = reaches_targets(problem, expected)
    betas = np.broadcast_to(np.asarray(problem.uncertainty.beta, dtype=float), len(features))
    lines = []
    workable = []
    for k in short:
        needs = f"{problem.names[k]} needs {_apart(problem.targets[k], safe[k])}, but"
        most = figure(
            max(safe[k], 0), down=True
        )  # A target of this size is safe, so the remedy works.
        if isinstance(features[k], Scenarios):
            lines.append(f"{needs} at most {most} is there in the scenarios that must hold.")
        elif not exists[k]:
            held = _apart(totals[k], problem.targets[k])
            lines.append(
                f"{needs} all parcels together hold {held}. Lower its target to {most} or less."
            )
        elif not available[k]:
            how = "safe" if safe[k] < expected[k] else "attainable"
            lines.append(f"{needs} at most {most} is {how}, because {limit}.")
        else:
            scale = _largest_scale(features[k], forced, allowed)
            workable.append(scale * (betas[k] if problem.ranges is None else 1.0))
            remedy = "β at {}" if problem.ranges is None else "ranges at {} of their size"
            lines.append(
                f"{needs} at most {most} is safe in the worst case. "
                f"It can be reached with {remedy.format(_rounded_down(workable[-1]))} or less."
            )
    if len(lines) > _MOST_FEATURES_EXPLAINED:
        rest = listing(
            (problem.names[k] for k in short[_MOST_FEATURES_EXPLAINED:]), _MOST_FEATURES_NAMED
        )
        lines[_MOST_FEATURES_EXPLAINED:] = [f"Also out of reach: {rest}."]
    if len(workable) == len(short):
        what = "β to" if problem.ranges is None else "the ranges by a factor of"
        lines.append(
            f"Lower these targets, lower {what} {_rounded_down(min(workable))}, or run "
            "'Cost and uncertainty frontier' to see how much safety can be bought."
        )
    else:
        ease = "ease the rule on scenarios, " * bool(problem.ensemble_rule)
        lines.append(f"Lower these targets, {ease}or make more parcels available.")
    count = "1 target is" if len(short) == 1 else f"{len(short)} targets are"
    raise InfeasibleError("\n".join([f"{count} out of reach.", *lines]))


def _apart(value: float, other: float) -> str:
    """With enough digits to tell it from the other value."""
    return f"{value:,.10g}" if figure(value) == figure(other) else figure(value)


def screened(problem: ReserveProblem, goal: Goal) -> Decisions:
    """The problem's decisions, without those that no plan can take. Raises if there is no plan."""
    decisions = Decisions.of(problem)
    robust = bool(goal.every(TargetsHold))
    allowed = decisions.upper
    if goal.needs_targets:
        _require_reachable(problem, allowed, robust, "the rest is locked out")
    for limit in goal.every(SumLimit):
        lower = decisions.lower[limit.members]
        upper = allowed[limit.members]
        least = np.minimum(limit.values * lower, limit.values * upper).sum()
        if least > limit.accepted and limit.name:
            raise InfeasibleError(
                f"No plan has {limit.name}, whatever the targets: within the locks and the other "
                f"limits, it is off by {least - limit.most:,.10g} at the least. Ease that limit."
            )
        if least > limit.accepted:
            raise InfeasibleError(
                f"The locked-in parcels cost more than the budget of {figure(limit.most)}. "
                f"Raise it to at least {least:,.10g}, or unlock some."
            )
        if limit.values.min(initial=0) >= 0:
            allowed = allowed.copy()
            allowed[limit.members[limit.values > limit.accepted]] = False
    for keeper in keepers(decisions, goal):
        allowed = keeper.usable(allowed, goal.needs_targets)
        if goal.needs_targets:
            _require_reachable(problem, allowed, robust, keeper.obstacle)
    return replace(decisions, upper=allowed)


def require_possible(problem: ReserveProblem, budget: float | None = None) -> None:
    """Raise the error that a solve would begin with, if any."""
    screened(problem, least_cost(problem) if budget is None else least_shortfall(problem, budget))
