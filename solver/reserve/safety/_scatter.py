"""How amounts scatter in random trials.

Each feature has a number u, uniform from 0 to 1, in each parcel. Its amount there is

    with a range r                 the estimate + (2u − 1)·r
    with a chance of presence p    the estimate / p where u < p, and else 0
    with a large standard error    the estimate + ((1 + c)·u^c − 1)·r

The last has that mean and standard error, and never falls below its range. At c = 1 it is the
first. A parcel is lost, with all its features, where a u of its own is under its chance of loss.
A Gaussian copula ties one feature's u together, and those of loss.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray
from ..._trials import Trials
from ._estimates import Estimates
from ._feature import TOLERANCE

# A target that is missed less often than this, by Hoeffding's bound, needs no trials.
_NEGLIGIBLE = 1e-8


def _power_for(variation: FloatArray) -> FloatArray:
    """The c with which (1 + c)·u^c has this standard deviation. Its mean is 1.

    >>> _power_for(np.array([3**-0.5])).round(9).tolist()
    [1.0]
    """
    return variation**2 + variation * np.sqrt(1 + variation**2)


@dataclass(frozen=True, eq=False)
class Scatter:
    """The random amounts for one target, in the decisions that are its `members`.

    `chances` of presence take the place of the `ranges`. So do `powers` where they are above 1.
    """

    members: IntArray
    amounts: FloatArray
    ranges: FloatArray
    chances: FloatArray | None = None
    powers: FloatArray | None = None

    def within(self, kept: BoolArray) -> Scatter:
        """The scatter in some of the members."""
        return Scatter(
            self.members[kept],
            self.amounts[kept],
            self.ranges[kept],
            None if self.chances is None else self.chances[kept],
            None if self.powers is None else self.powers[kept],
        )

    @property
    def is_symmetric(self) -> bool:
        """Whether every amount is uniform over its range."""
        return self.chances is None and self.powers is None

    @property
    def lowest(self) -> FloatArray:
        return self.amounts - self.ranges if self.chances is None else np.zeros(len(self.members))

    @property
    def highest(self) -> FloatArray:
        if self.chances is not None:
            return self.amounts / self.chances
        if self.powers is not None:
            return self.amounts + self.ranges * self.powers
        return self.amounts + self.ranges

    @property
    def variances(self) -> FloatArray:
        if self.chances is not None:
            return self.amounts * (self.highest - self.amounts)
        if self.powers is not None:
            return (self.ranges * self.powers) ** 2 / (2 * self.powers + 1)
        return self.ranges**2 / 3

    def drawn(self, errors: FloatArray) -> FloatArray:
        """The amounts by trial and member, where 2u − 1 is `errors`."""
        if self.chances is not None:
            return (errors < 2 * self.chances - 1) * self.highest
        if self.powers is not None:
            return self.lowest + (self.highest - self.lowest) * ((errors + 1) / 2) ** self.powers
        return self.amounts + errors * self.ranges

    def total(self, errors: FloatArray) -> FloatArray:
        """The sum of `drawn` in each trial."""
        if self.chances is not None:
            return (errors < 2 * self.chances - 1) @ self.highest
        if self.powers is not None:
            return self.drawn(errors).sum(axis=1)
        return self.amounts.sum() + errors @ self.ranges


def _entries(matrix: sparse.csr_matrix, row: int, columns: IntArray) -> FloatArray:
    return matrix[row].toarray().ravel()[columns]


class RandomAmounts:
    """The scatter of every target, and full trials of a plan, in which each parcel is drawn."""

    def __init__(self, estimates: Estimates) -> None:
        self.estimates = estimates
        self.floors = estimates.targets * (1 - TOLERANCE)

    def _scatter(
        self, k: int, members: IntArray, amounts: FloatArray, ranges: FloatArray
    ) -> Scatter:
        presence = self.estimates.presence
        errors = self.estimates.standard_errors
        if presence is not None and presence[k].nnz:
            held = amounts > 0
            chances = _entries(presence, k, members[held])
            chances = np.where(chances > 0, chances, 1.0)
            return Scatter(members[held], amounts[held], np.zeros(held.sum()), chances)
        if errors is not None and errors[k].nnz:
            ranged = ranges > 0
            powers = np.ones(len(members))
            powers[ranged] = _power_for(_entries(errors, k, members[ranged]) / ranges[ranged])
            if powers.max(initial=1) > 1:
                return Scatter(members, amounts, ranges, powers=np.maximum(powers, 1))
        return Scatter(members, amounts, ranges)

    @cached_property
    def scatters(self) -> list[Scatter]:
        return [self._scatter(k, *row) for k, row in enumerate(self.estimates.rows())]

    @cached_property
    def targets_by_feature(self) -> list[list[int]]:
        """The targets of one feature all meet the same errors."""
        targets: list[list[int]] = [[] for _ in range(self.estimates.owners.max() + 1)]
        for k, feature in enumerate(self.estimates.owners.tolist()):
            targets[feature].append(k)
        return targets

    def held(self, taken: BoolArray) -> list[Scatter]:
        """Each target's scatter in the decisions that the plan takes."""
        return [scatter.within(taken[scatter.members]) for scatter in self.scatters]

    def parcels_of(self, scatters: list[Scatter]) -> IntArray:
        """The parcels that bear on any of these, in order."""
        members = np.concatenate([scatter.members for scatter in scatters])
        return np.unique(members // self.estimates.zones)

    def _is_in_danger(self, held: Scatter, floor: float, correlation: float) -> bool:
        """Whether trials could show a miss."""
        loss = self.estimates.loss_of(held.members)
        lowest = np.where(loss > 0, np.minimum(held.lowest, 0), held.lowest)
        if lowest.sum() >= floor:
            return False
        margin = held.amounts @ (1 - loss) - floor
        if correlation or margin <= 0:
            return True
        squares = ((held.highest - lowest) ** 2).sum()
        return bool(2 * margin**2 <= -math.log(_NEGLIGIBLE) * squares)

    def draws_in_a_trial(self, taken: BoolArray, correlation: float) -> int:
        """How many random numbers one trial of the plan takes."""
        draws = sum(
            len(held.members)
            for held, floor in zip(self.held(taken), self.floors)
            if self._is_in_danger(held, floor, correlation)
        )
        if not draws:
            return 0
        return draws + np.count_nonzero(self.estimates.loss_of(np.flatnonzero(taken)))

    def can_miss(self, taken: BoolArray, correlation: float) -> bool:
        """Whether trials could show the plan to miss any target."""
        pairs = zip(self.held(taken), self.floors)
        return any(self._is_in_danger(held, floor, correlation) for held, floor in pairs)

    def misses(
        self, taken: BoolArray, trials: Trials, *, for_any_plan: bool = False
    ) -> Iterator[tuple[int, BoolArray]]:
        """Each target that can be missed, with the trials in which it is.

        `for_any_plan` draws the parcels outside the plan too, so that plans meet the same errors.
        """
        if not self.can_miss(taken, trials.correlation):
            return
        estimates = self.estimates
        held = self.held(taken)
        is_drawn = taken.reshape(-1, estimates.zones).any(axis=1) | for_any_plan
        losable = np.flatnonzero(is_drawn & (estimates.loss > 0))
        lost = np.zeros((trials.count, 0), dtype=bool)
        if len(losable):
            blocks = trials._errors(len(losable), stream=len(self.targets_by_feature))
            lost = np.concatenate([errors < 2 * estimates.loss[losable] - 1 for errors in blocks])

        for feature, targets in enumerate(self.targets_by_feature):
            in_danger = [
                k
                for k in targets
                if self._is_in_danger(held[k], self.floors[k], trials.correlation)
            ]
            if not in_danger:
                continue
            parcels = self.parcels_of(
                [(self.scatters if for_any_plan else held)[k] for k in targets]
            )
            totals: dict[int, list[FloatArray]] = {k: [] for k in in_danger}
            done = 0
            for errors in trials._errors(len(parcels), stream=feature):
                gone = lost[done : done + len(errors)]
                done += len(errors)
                for k in in_danger:
                    totals[k].append(self._totals(held[k], parcels, errors, losable, gone))
            for k in in_danger:
                yield k, np.concatenate(totals[k]) < self.floors[k]

    def _totals(
        self,
        held: Scatter,
        parcels: IntArray,
        errors: FloatArray,
        losable: IntArray,
        lost: BoolArray,
    ) -> FloatArray:
        """The amount in each trial, given the `parcels`' errors, and which `losable` are lost."""
        own = held.members // self.estimates.zones
        if len(own) < len(parcels):
            errors = errors[:, np.searchsorted(parcels, own)]
        totals = held.total(errors)
        at_risk = self.estimates.loss[own] > 0
        if not at_risk.any():
            return totals
        gone = lost[:, np.searchsorted(losable, own[at_risk])]
        return totals - (held.within(at_risk).drawn(errors[:, at_risk]) * gone).sum(axis=1)
