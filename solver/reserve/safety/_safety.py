"""What every kind of safety has to say: what a plan secures, its rows, its trials and its words."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..._arrays import BoolArray, FloatArray, IntArray
from ._estimates import Estimates
from ._feature import TOLERANCE, Feature
from ._scatter import RandomAmounts


@dataclass(frozen=True, eq=False)
class LinearSums:
    """For each target: values of some decisions, whose sum less an `excess` is what is secured."""

    members: list[IntArray]
    values: list[FloatArray]
    excess: FloatArray


@dataclass(frozen=True, eq=False)
class Safety(ABC):
    """One way in which the `estimates` may go wrong. A plan is given as its `taken` decisions."""

    estimates: Estimates

    # What a plan secures, as the heading of a column, and how a target is missed, as in
    # "That plan would miss 2 of 5 targets in the worst case".
    heading: ClassVar[str]
    case: ClassVar[str]

    @abstractmethod
    def secured(self, taken: BoolArray) -> FloatArray:
        """The amount that the plan secures for each target. It is plain, and judges all plans."""

    @property
    @abstractmethod
    def guarantee(self) -> str:
        """What may go wrong, as the end of "The targets hold…"."""

    @property
    @abstractmethod
    def assumptions(self) -> list[str]:
        """Sentences on what this kind of safety takes for granted."""

    @cached_property
    def features(self) -> list[Feature]:
        """Each target as the Pyomo model and the search see it. By default, amounts are exact."""
        return [
            Feature(members, amounts, np.zeros(len(members)), 0.0, target)
            for (members, amounts, _), target in zip(
                self.estimates.rows(), self.estimates.targets.tolist()
            )
        ]

    @property
    def is_robust(self) -> bool:
        """Whether any estimate can go wrong."""
        return True

    @cached_property
    def least_accepted(self) -> FloatArray:
        """The amount that counts as meeting each target."""
        units = np.array([feature.unit for feature in self.features])
        return self.estimates.targets - TOLERANCE * units

    @cached_property
    def random_amounts(self) -> RandomAmounts:
        """How the amounts scatter in random trials."""
        return RandomAmounts(self.estimates)

    def expected(self, taken: BoolArray) -> FloatArray:
        """The amount that the plan holds for each target on average."""
        return self.estimates.amounts @ taken.astype(float)

    def holds(self, taken: BoolArray) -> bool:
        """Whether the plan meets all its targets with this safety."""
        return bool((self.secured(taken) >= self.least_accepted).all())

    def sums_near(self, taken: BoolArray) -> LinearSums:
        """Sums that give what this plan secures, and roughly what a plan near it does."""
        members = [feature.members for feature in self.features]
        return self._sums(taken, members, [feature.amounts for feature in self.features])

    def _sums(
        self, taken: BoolArray, members: list[IntArray], values: list[FloatArray]
    ) -> LinearSums:
        sums = np.array([row @ taken[own] for own, row in zip(members, values)])
        return LinearSums(members, values, sums - self.secured(taken))
