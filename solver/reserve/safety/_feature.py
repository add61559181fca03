"""One target of a feature, as the Pyomo model and the search see it.

A `Feature` holds a worst case by Γ. Another kind of safety overrides its methods, and the search
needs to know nothing more of that kind.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import COUNT_ROUNDING, BoolArray, FloatArray, IntArray
from ..._uncertainty import marginal_losses, worst_case_loss

Change = Callable[[FloatArray], FloatArray]
# Gives Pyomo's Σ value × decision, for some decisions and their values.
Total = Callable[[IntArray, FloatArray], Any]

# A target counts as met when it is missed by less than this share: rounding, and no more.
TOLERANCE = 1e-9
# Models ease their rows by a little more, so that no bound leaves out a plan that passes.
MARGIN = 1.1 * TOLERANCE
# The search keeps so many bits of each number, which moves a sum by less than this share.
KEPT_BITS = 40
_SUM_ROUNDING = 2.0 ** (1 - KEPT_BITS)
# A cost or an amount is extreme from this multiple of all that is needed.
EXTREME = 1e3
# A range adds a row and a variable to each amount.
_TERMS_WITH_A_RANGE = 5
# A greater μ in a cut of the frontier, as a tiny Γ calls for, gives a row too large for HiGHS.
_MOST_STRETCH = 1e3
# A fractional plan blends levels, from that of its surely taken decisions to that of its possibly
# taken ones. A split stays this share of their span away from both, or a half would gain nothing.
_SURELY = 0.95
_POSSIBLY = 0.05
_INSET = 0.3


@dataclass(frozen=True, eq=False)
class Row:
    """Σ value × decision over the `members` is at least the `floor`."""

    members: IntArray
    values: FloatArray
    floor: float

    def tightened(self, lower: BoolArray, upper: BoolArray) -> Row:
        """The row with no decision counting for more than is still needed.

        The same plans meet it, but fewer fractional ones do.
        """
        lower = lower[self.members]
        upper = upper[self.members]
        need = self.floor - np.minimum(self.values * lower, self.values * upper).sum()
        capped = np.minimum(self.values, max(need, 0.0))
        return replace(self, values=np.where(upper & ~lower, capped, self.values))


@dataclass(frozen=True)
class Split:
    """Where to branch on a feature, and what a fractional plan truly lacks of its target."""

    at: float
    lacking: float


def _hinge_sums(corners: FloatArray, levels: FloatArray) -> FloatArray:
    """Σ max(corner − level, 0) for each level."""
    corners = np.sort(corners)
    below = np.searchsorted(corners, levels)
    return np.r_[corners[::-1].cumsum()[::-1], 0][below] - (len(corners) - below) * levels


@dataclass(frozen=True, eq=False)
class Feature:
    """One target, and the decisions that bear on it: its `members`.

    A plan secures Σ amounts − top(ranges, Γ) of it, where `budget` is Γ. The `shares` that its
    methods take are a plan over its members, whole or fractional.
    """

    members: IntArray
    amounts: FloatArray
    ranges: FloatArray
    budget: float
    target: float

    @cached_property
    def unit(self) -> float:
        """What tolerances are set against: the target or, if that is 0, the least number."""
        if self.target:
            return self.target
        numbers = np.r_[self.amounts, self.ranges]
        return float(numbers[numbers > 0].min()) if (numbers > 0).any() else 1.0

    @property
    def can_go_wrong(self) -> bool:
        """Whether errors can make a plan miss the target, and so leave an ε."""
        return bool((self.ranges > (0 if self.target else self.amounts)).any())

    @cached_property
    def floor(self) -> float:
        """What models take for the target: less than any amount that the evaluator accepts."""
        rounding = _SUM_ROUNDING * float(worst_case_loss(self.ranges, self.budget))
        return self.target - MARGIN * self.unit - rounding

    @property
    def most_lacking(self) -> float:
        """No plan falls further short of the target than this."""
        return self.target + float(np.maximum(self.ranges - self.amounts, 0).sum())

    @cached_property
    def widest_first(self) -> IntArray:
        return np.argsort(-self.ranges)

    def part(self, rows: IntArray, members: IntArray, change: Change = lambda x: x) -> Feature:
        """The feature in some `rows` alone, as these `members`, with a `change` to each number."""
        return replace(
            self,
            members=members,
            amounts=change(self.amounts[rows]),
            ranges=change(self.ranges[rows]),
        )

    def worst(self, shares: FloatArray) -> float:
        """What a plan with these `shares` secures."""
        return float(self.amounts @ shares - worst_case_loss(self.ranges * shares, self.budget))

    # Before the search

    def in_best_zones(self, parcels: IntArray, starts: IntArray) -> Feature:
        """A feature over `parcels` that secures at least as much as any choice of their zones.

        Each parcel's members begin at its entry of `starts`.
        """
        amounts = np.maximum.reduceat(self.amounts, starts)
        lowest = np.maximum.reduceat(self.amounts - self.ranges, starts)
        return replace(self, members=parcels, amounts=amounts, ranges=amounts - lowest)

    def most_secured(self, forced: BoolArray, scale: float = 1.0) -> float:
        """The most that a plan with the `forced` members secures, with the ranges times `scale`."""
        ranges = scale * self.ranges
        if (ranges <= self.amounts).all():
            return float(self.amounts.sum() - worst_case_loss(ranges, self.budget))
        # A parcel can do harm here. At each level z, leave out those with ŵ − z above w̄.
        levels = np.r_[0, ranges]
        spared = _hinge_sums((ranges - self.amounts)[~forced], levels)
        lost = _hinge_sums(ranges, levels) - spared
        return float(self.amounts.sum() - (lost + self.budget * levels).min())

    def moderated(self) -> Feature:
        """The feature with no extreme amount. A member that suffices alone still does so."""
        enough = EXTREME * (self.unit + np.maximum(self.ranges - self.amounts, 0).sum())
        shrink = enough / np.maximum(self.amounts - self.ranges, enough)
        return replace(self, amounts=self.amounts * shrink, ranges=self.ranges * shrink)

    # In the Pyomo model

    @property
    def model_terms(self) -> int:
        return len(self.members) * (_TERMS_WITH_A_RANGE if self.ranges.any() else 1)

    def add_to_model(
        self, model: Any, k: int, total: Total, need: float, *, simplify: bool, on_frontier: bool
    ) -> None:
        """State that what a plan secures, plus `model.lacking[k]`, is at least `need`.

        top(y, Γ) is the least Γ·level + Σ excess, with level + excess ≥ y. With `simplify`, a
        feature whose ranges can all go wrong at once gets a single row.
        """
        from pyomo.environ import quicksum

        members = self.members.tolist()
        held = total(self.members, self.amounts)
        level = 0
        excess = 0
        if simplify and self.budget >= np.count_nonzero(self.ranges):
            excess = total(self.members, self.ranges)
        elif self.ranges.any():
            for i, width in zip(members, self.ranges.tolist()):
                model.worst_case.add(model.level[k] + model.excess[i, k] >= width * model.select[i])
            level = self.budget * model.level[k]
            excess = quicksum(model.excess[i, k] for i in members)
        model.target.add(held - level - excess + model.lacking[k] >= need)
        if on_frontier and members:
            model.target.add(held - level >= need)  # ε can only take away the excess
        elif on_frontier:
            model.lacking[k].setub(0)

    # In the search

    @property
    def height(self) -> int:
        """The number of rows that `rows_near` gives."""
        return 1

    def exact_rows(self, lower: BoolArray, upper: BoolArray, *, firm: bool) -> list[Row] | None:
        """Rows that state the target in full, or None where its worst case depends on the plan.

        Unless the target is `firm`, there must be one row, whose deficit is the shortfall.
        """
        if self.budget < np.count_nonzero(self.ranges[upper[self.members]]):
            return None
        return [Row(self.members, self.amounts - self.ranges, self.floor).tightened(lower, upper)]

    def level_at(self, shares: FloatArray, rank: float) -> float:
        """The range at that rank from the widest, among members that count by their `shares`."""
        held = np.flatnonzero(shares)
        held = held[np.argsort(-self.ranges[held], kind="stable")]
        nth = np.searchsorted(shares[held].cumsum(), rank + COUNT_ROUNDING)
        return float(self.ranges[held[nth]]) if nth < len(held) else 0.0

    def rows_near(
        self,
        shares: FloatArray,
        lower: BoolArray,
        upper: BoolArray,
        *,
        stretch: float,
        on_frontier: bool,
    ) -> list[Row]:
        """Rows that are exact at the plan `shares`. Every plan that meets them meets the target.

        Any level z gives top(ŵx, Γ) ≤ Γz + Σ max(ŵ − z, 0)·x. The Γ-th widest range is best, and
        a `stretch` other than 1 moves z to another rank.
        """
        level = self.level_at(shares, self.budget * stretch)
        if on_frontier:
            slack = self.amounts @ shares - self.target
            level = np.clip(slack / self.budget, 0, level)
        safe = self.amounts - np.maximum(self.ranges - level, 0)
        return [Row(self.members, safe, self.floor + self.budget * level).tightened(lower, upper)]

    def needs_no_cut(self, shares: FloatArray) -> bool:
        """Whether the target holds even if every range goes wrong."""
        return bool((self.amounts - self.ranges) @ shares > self.floor)

    def cut(self, shares: FloatArray, keenness: FloatArray, *, on_frontier: bool) -> Row:
        """A row that every plan meets, and that is tight near these `shares`.

        Each member is charged what it adds to the loss of those with a greater `keenness`. On the
        frontier, Σ ε ≥ top(ŵx, μΓ) − μ·(w̄x − W) for every μ ≥ 1.
        """
        budget = self.budget
        if on_frontier:
            level = (self.amounts @ shares - self.target) / budget
            wider = round(shares[self.ranges > level].sum())
            budget = float(np.clip(wider, budget, _MOST_STRETCH * budget))
        order = np.argsort(-keenness, kind="stable")
        stretch = budget / self.budget
        values = stretch * self.amounts
        values[order] -= marginal_losses(self.ranges[order], budget)
        return Row(self.members, values, stretch * self.floor)

    def split(self, shares: FloatArray) -> Split | None:
        """The level at which to branch, where these `shares` blend plans of different levels."""
        low = self.level_at(1.0 * (shares > _SURELY), self.budget)
        high = self.level_at(1.0 * (shares > _POSSIBLY), self.budget)
        if high <= low:
            return None
        level = self.level_at(shares, self.budget)
        safe = self.amounts - np.maximum(self.ranges - level, 0)
        lacking = self.target + self.budget * level - safe @ shares
        inset = _INSET * (high - low)
        return Split(float(np.clip(level, low + inset, high - inset)), lacking)

    def halves(self, at: float) -> tuple[Feature, Feature]:
        """The feature with its level z at most `at`, and with z at least `at`.

        With z confined to [low, high], the loss is

            Γ·low + Σ max(ŵ − high, 0)·x + top(clip(ŵ, low, high) − low, Γ).

        That is again a feature of this kind, but one whose relaxation is tighter.
        """
        above = np.maximum(self.ranges - at, 0)
        lower = replace(self, amounts=self.amounts - above, ranges=self.ranges - above)
        upper = replace(self, ranges=above, target=self.target + self.budget * at)
        return lower, upper
