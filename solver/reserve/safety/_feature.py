"""One feature, as the evaluator, the model and the search see it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._arrays import FloatArray, IntArray
from ..._uncertainty import worst_case_loss

Change = Callable[[FloatArray], FloatArray]

# A target counts as met when it is missed by less than this share: rounding, and no more.
TOLERANCE = 1e-9
# Models ease their rows by a little more, so that no bound leaves out a plan that passes.
MARGIN = 1.1 * TOLERANCE
# The search keeps so many bits of each number, which moves a sum by less than this share.
KEPT_BITS = 40
_SUM_ROUNDING = 2.0 ** (1 - KEPT_BITS)


@dataclass(frozen=True, eq=False)
class Feature:
    """One feature in its `members`: the parcels, or decisions, that bear on it. `budget` is Γ."""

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

    @cached_property
    def widest_first(self) -> IntArray:
        return np.argsort(-self.ranges)

    @property
    def all_go_wrong(self) -> bool:
        return self.budget >= np.count_nonzero(self.ranges)

    def part(self, rows: FloatArray, members: IntArray, change: Change = lambda x: x) -> Feature:
        """Its `rows` alone, as these `members`, and with a `change` to each number."""
        return replace(
            self,
            members=members,
            amounts=change(self.amounts[rows]),
            ranges=change(self.ranges[rows]),
        )
