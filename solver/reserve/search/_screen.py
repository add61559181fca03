"""Before a solve: find what makes a problem impossible, and say what would help."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._errors import InfeasibleError, figure, listing
from ..problem._decisions import Decisions
from ..problem._goal import Goal, SumLimit, TargetsHold
from ..problem._zoning import Zoning
from ..safety._feature import Feature
from ..safety._worst_case import WorstCase
from ._shape_handlers import shape_handlers

_MOST_FEATURES_EXPLAINED = 12
_MOST_FEATURES_NAMED = 400
# These find the largest β to a billionth, which is then shown to three digits.
_BISECTIONS = 30
_LEAST_SHOWN = 1e-6
_SHOWN_ROUNDING = 1e-4


class ClashError(InfeasibleError):
    """It is proven that there is no plan, but not yet known which requirements clash."""

    def __str__(self) -> str:
        return (
            f"No {self.args[0]} meets all requirements at once. Lower the targets or the "
            "uncertainty, or ease the limits and the rules on shape."
        )


class _Reach:
    """The most that the `allowed` decisions can secure of each target."""

    def __init__(self, zoning: Zoning, allowed: BoolArray) -> None:
        self._zoning = zoning
        self._allowed = allowed
        self._forced = zoning.numbers(zoning.lower) > 0

    def _over_parcels(self, feature: Feature, allowed: BoolArray) -> Feature:
        kept = np.flatnonzero(allowed[feature.members])
        part = feature.part(kept, feature.members[kept])
        if self._zoning.zones == 1 or not kept.size:
            return part
        parcels, starts = np.unique(part.members // self._zoning.zones, return_index=True)
        return part.in_best_zones(parcels, starts)

    def most(self, feature: Feature, scale: float) -> float:
        """With the feature's ranges times `scale`."""
        part = self._over_parcels(feature, self._allowed)
        return part.most_secured(self._forced[part.members], scale)

    def in_all_parcels(self, feature: Feature) -> float:
        """As estimated, were every decision allowed."""
        return float(self._over_parcels(feature, self._allowed | True).amounts.sum())

    def largest_scale(self, feature: Feature) -> float:
        """The largest share of its ranges with which the feature can meet its target."""
        low = 0.0
        high = 1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            # The best zones depend on the ranges, so those are scaled first.
            eased = replace(feature, ranges=middle * feature.ranges)
            if self.most(eased, 1.0) >= feature.target:
                low = middle
            else:
                high = middle
        return low


def _rounded_down(value: float) -> str:
    step = 10.0 ** (math.floor(math.log10(value)) - 2) if value > _LEAST_SHOWN else 1.0
    return f"{math.floor(value / step + _SHOWN_ROUNDING) * step:g}"


def _apart(value: float, other: float) -> str:
    """The value, with enough digits to tell it from the other one."""
    return f"{value:,.10g}" if figure(value) == figure(other) else figure(value)


def _why_short(
    zoning: Zoning, reach: _Reach, k: int, safe: float, obstacle: str
) -> tuple[str, float | None]:
    """A sentence on one target. Also the β, or share of its ranges, at which it is in reach."""
    safety = zoning.safety
    feature = safety.features[k]
    name = zoning.names[k]
    target = _apart(feature.target, safe)
    # A target of this size is safe, so the remedy works.
    most = figure(max(safe, 0), down=True)
    total = reach.in_all_parcels(feature)
    expected = reach.most(feature, 0.0)
    if not isinstance(safety, WorstCase):
        return f"{name} needs {target}, but at most {most} holds {safety.guarantee}.", None
    if total < safety.least_accepted[k]:
        held = _apart(total, feature.target)
        if zoning.zone_names:
            cause = f"all parcels in their best zones count for {held}"
        else:
            cause = f"all parcels together hold {held}"
        return f"{name} needs {target}, but {cause}. Lower its target to {most} or less.", None
    if expected < safety.least_accepted[k]:
        how = "safe" if safe < expected else "attainable"
        return f"{name} needs {target}, but at most {most} is {how}, because {obstacle}.", None
    workable = reach.largest_scale(feature)
    if zoning.estimates.stated_ranges is None:
        workable *= zoning.estimates.betas[k]
        remedy = f"It can be reached with β at {_rounded_down(workable)} or less."
    else:
        remedy = (
            f"It can be reached with ranges at {_rounded_down(workable)} of their size or less."
        )
    return (
        f"{name} needs {target}, but at most {most} is safe in the worst case. {remedy}",
        workable,
    )


def _remedy(zoning: Zoning, workable: list[float | None], easing: str) -> str:
    """`workable` has the β at which each target is in reach, or None where no β would do."""
    known = [each for each in workable if each is not None]
    if len(known) < len(workable):
        if isinstance(zoning.safety, WorstCase):
            return f"Lower these targets, or {easing}."
        return f"Lower these targets, ask for less safety, or {easing}."
    least = _rounded_down(min(known))
    if zoning.estimates.stated_ranges is None:
        lower = f"lower β to {least}"
    else:
        lower = f"lower the ranges by a factor of {least}"
    if zoning.zone_names:
        return f"Lower these targets, or {lower}."
    return (
        f"Lower these targets, {lower}, or run 'Cost and uncertainty frontier' to see how much "
        "safety can be bought."
    )


def _require_reachable(
    zoning: Zoning, goal: Goal, allowed: BoolArray, obstacle: str, easing: str
) -> None:
    """`obstacle` says what keeps decisions out of `allowed`, and `easing` what would help."""
    if not goal.needs_targets:
        return
    features = zoning.safety.features
    reach = _Reach(zoning, allowed)
    scale = 1.0 if goal.every(TargetsHold) else 0.0
    safe = np.array([reach.most(feature, scale) for feature in features])
    short = np.flatnonzero(safe < [feature.floor for feature in features])
    if not short.size:
        return
    causes = [_why_short(zoning, reach, k, safe[k], obstacle) for k in short]
    lines = [sentence for sentence, _ in causes[:_MOST_FEATURES_EXPLAINED]]
    if others := [zoning.names[k] for k in short[_MOST_FEATURES_EXPLAINED:]]:
        lines.append(f"Also out of reach: {listing(others, _MOST_FEATURES_NAMED)}.")
    lines.append(_remedy(zoning, [workable for _, workable in causes], easing))
    heading = "1 target is" if len(short) == 1 else f"{len(short)} targets are"
    raise InfeasibleError("\n".join([f"{heading} out of reach.", *lines]))


def _least_sum(zoning: Zoning, limit: SumLimit, decisions: Decisions) -> float:
    """The least that any plan within the locks has of a limit's sum."""
    if zoning.zones > 1 or decisions.choice.required.any():
        values: FloatArray = np.bincount(limit.members, limit.values, len(decisions))
        return decisions.choice.regrets(values, decisions.lower, decisions.upper)[0]
    lowest = limit.values * decisions.lower[limit.members]
    return float(np.minimum(lowest, limit.values * decisions.upper[limit.members]).sum())


def _require_within_locks(zoning: Zoning, limit: SumLimit, decisions: Decisions) -> None:
    least = _least_sum(zoning, limit, decisions)
    if least <= limit.accepted:
        return
    if limit.label:
        raise InfeasibleError(
            f"No plan has {limit.name}, whatever the targets. Within the locks, the limit must be "
            f"eased to {limit.eased_to(least)}, or further."
        )
    who = "The parcels that must have a zone" if zoning.zone_names else "The locked-in parcels"
    raise InfeasibleError(
        f"{who} cost more than the budget of {figure(limit.most)}. Raise it to at least "
        f"{least:,.10g}, or unlock some."
    )


def _within_limits(goal: Goal, decisions: Decisions) -> BoolArray:
    """The decisions, without those that alone break a limit."""
    allowed = decisions.upper.copy()
    for limit in goal.every(SumLimit):
        if limit.values.min(initial=0) >= 0:
            allowed[limit.members[limit.values > limit.accepted]] = False
    return allowed


def _in_shape(zoning: Zoning, goal: Goal, decisions: Decisions, allowed: BoolArray) -> BoolArray:
    """The `allowed` decisions, without those that the rules on shape rule out."""
    for handler in shape_handlers(decisions, goal):
        allowed = handler.usable(allowed, goal.needs_targets)
        _require_reachable(zoning, goal, allowed, handler.obstacle, handler.easing)
    return allowed


def screened(zoning: Zoning, goal: Goal) -> Decisions:
    """The problem's decisions, without those that no plan can take. Raises if there is no plan."""
    decisions = Decisions.of(zoning)
    obstacle = "the rest is locked out"
    if zoning.zone_names:
        obstacle = "the rest is locked out, or lies where its zones are not allowed"
    _require_reachable(zoning, goal, decisions.upper, obstacle, "make more parcels available")
    for limit in goal.every(SumLimit):
        _require_within_locks(zoning, limit, decisions)
    allowed = _in_shape(zoning, goal, decisions, decisions.upper)
    affordable = _within_limits(goal, decisions)
    if not np.array_equal(affordable, decisions.upper):
        try:
            allowed = _in_shape(zoning, goal, decisions, affordable)
        except InfeasibleError:  # Its words would blame the shape for what a limit does.
            raise ClashError(zoning.noun) from None
    if (decisions.choice.required & ~decisions.choice.any_of(allowed)).any():
        raise ClashError(zoning.noun)
    return replace(decisions, upper=allowed)
