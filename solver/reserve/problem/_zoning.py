"""The one form in which every reserve problem is judged and solved.

A reserve is a zoning with one zone. `ReserveProblem` and `ZoneProblem` check what they are given,
and each makes a `Zoning` of it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import BoolArray, FloatArray, IntArray, flags, one_each
from ..._errors import InputError, listing
from ..safety._estimates import Estimates
from ..safety._safety import Safety
from ..safety._worst_case import WorstCase
from ._shape import Layout, ShapeRule
from ._side_limits import SideLimit, SumLimit


@dataclass(frozen=True, eq=False)
class Zoning:
    """Give each parcel one zone or none, so that the targets hold with this `safety`.

    A decision puts one parcel into one zone. With Z zones, decision Z·i + z − 1 puts parcel i into
    zone z, and a plan flags the decisions that are `taken`. `costs` and the `limits` run by
    decision, and `weights` by target. `allowed` has a row for no zone and for each zone, and a
    column for each parcel. `totals` are what the whole landscape holds of each target's feature. A
    plain reserve has no `zone_names`.
    """

    safety: Safety
    weights: FloatArray
    costs: FloatArray
    allowed: BoolArray
    limits: Sequence[SideLimit]
    shape_rules: Sequence[ShapeRule]
    layout: Layout
    totals: FloatArray
    zone_names: Sequence[str] = ()

    @property
    def estimates(self) -> Estimates:
        return self.safety.estimates

    @property
    def targets(self) -> FloatArray:
        return self.estimates.targets

    @property
    def names(self) -> Sequence[str]:
        """The name of each target."""
        return self.estimates.names

    @property
    def zones(self) -> int:
        return len(self.allowed) - 1

    @property
    def parcels(self) -> int:
        return int(self.allowed.shape[1])

    @property
    def noun(self) -> str:
        """What messages call a plan."""
        return "zoning" if self.zone_names else "reserve"

    @cached_property
    def upper(self) -> BoolArray:
        """The decisions that a plan may take."""
        return self.allowed[1:].T.ravel()

    @cached_property
    def lower(self) -> BoolArray:
        """The decisions that every plan takes, since their parcels have no other choice."""
        return self.upper & np.repeat(self.allowed.sum(axis=0) == 1, self.zones)

    @property
    def rules(self) -> list[SumLimit | ShapeRule]:
        """What every plan must keep, whatever its aim."""
        return [*(each for limit in self.limits for each in limit._sums), *self.shape_rules]

    @property
    def has_penalties(self) -> bool:
        layout = self.layout
        linked = layout.links is not None and layout.link_penalty
        return bool(layout.boundary_penalty or linked or any(x.penalty for x in self.limits))

    def taken(self, plan: ArrayLike) -> BoolArray:
        """The decisions of a user's plan: a reserve's flags, or each parcel's number of a zone."""
        if not self.zone_names:
            return flags(plan, self.parcels, "Reserve flags")
        numbers = one_each(plan, self.parcels, "Zones")
        wrong = np.flatnonzero(~np.isin(numbers, range(self.zones + 1)))
        if wrong.size:
            raise InputError(
                f"A zone is a number from 1 to {self.zones}, or 0. Correct positions "
                f"{listing(wrong)}."
            )
        return (numbers[:, None] == np.arange(1, self.zones + 1)).ravel()

    def numbers(self, taken: BoolArray) -> IntArray:
        """Each parcel's number of a zone in that plan, with 0 for none."""
        return taken.reshape(-1, self.zones) @ np.arange(1, self.zones + 1)

    # Variants of the problem

    def deterministic(self) -> Zoning:
        """The same problem with exact estimates."""
        return replace(self, safety=WorstCase.exact(self.estimates))

    def with_targets(self, targets: FloatArray, wanted: BoolArray | None = None) -> Zoning:
        """The same problem with other targets. A target that is not `wanted` binds no plan."""
        estimates = self.estimates.with_targets(targets, wanted)
        return replace(self, safety=replace(self.safety, estimates=estimates))

    def with_stand_in(self, safety: Safety, weights: FloatArray | None = None) -> Zoning:
        """The same parcels and rules, with other targets and another safety."""
        return replace(self, safety=safety, weights=self.weights if weights is None else weights)

    def with_penalties_times(self, factor: float) -> Zoning:
        limits = [replace(limit, penalty=factor * limit.penalty) for limit in self.limits]
        return replace(self, layout=self.layout.times(factor), limits=limits)

    def locking_in(self, parcels: BoolArray) -> Zoning:
        """The same problem, in which these parcels must have a zone too."""
        return replace(self, allowed=np.vstack([self.allowed[0] & ~parcels, self.allowed[1:]]))

    def locking_out(self, parcels: BoolArray) -> Zoning:
        """The same problem, in which these parcels can have no zone."""
        return replace(self, allowed=np.vstack([self.allowed[0], self.allowed[1:] & ~parcels]))
