"""Limits and penalties on sums over the selected parcels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import BoolArray, FloatArray, IntArray, assign
from ..._errors import InputError, figure
from ..safety._feature import KEPT_BITS, MARGIN, TOLERANCE


@dataclass(frozen=True, eq=False)
class SumLimit:
    """The `values` of the selected `members` sum to at most `most`. A side limit has a `name`."""

    members: IntArray
    values: FloatArray
    most: float
    name: str = ""

    @cached_property
    def unit(self) -> float:
        """What tolerances are set against: the limit or, if that is 0, the least value."""
        sizes = np.abs(self.values[self.values != 0])
        return abs(self.most) or (float(sizes.min()) if sizes.size else 1.0)

    @property
    def accepted(self) -> float:
        return self.most + TOLERANCE * self.unit

    @cached_property
    def ceiling(self) -> float:
        """What models take for the limit: more than any sum that the evaluator accepts."""
        cancelling = min(self.values.clip(min=0).sum(), -self.values.clip(max=0).sum())
        return self.most + MARGIN * self.unit + 2.0 ** (2 - KEPT_BITS) * float(cancelling)


@dataclass(frozen=True, eq=False)
class SideLimit:
    """The `values` of the selected parcels sum to at least `least`, and at most `most`.

    `penalty` × that sum is added to the objective. With `members`, the values are those parcels'.
    """

    name: str
    values: Any
    least: float | None = None
    most: float | None = None
    penalty: float = 0.0
    members: Any = None

    def __post_init__(self) -> None:
        values = np.array(self.values, dtype=float).ravel()
        members = np.arange(len(values)) if self.members is None else np.array(self.members, int)
        ends = [end for end in (self.least, self.most) if end is not None]
        if not np.isfinite([*values, *ends, self.penalty]).all() or members.shape != values.shape:
            raise InputError(
                f"The limit '{self.name}' needs finite numbers, and one for each parcel."
            )
        if ends != sorted(ends):
            raise InputError(f"The least of '{self.name}' is above its most. Swap them.")
        if (self.penalty * values < 0).any():
            raise InputError(
                f"The penalty on '{self.name}' would be a reward in some parcels. Penalise what is "
                "unwanted instead, with numbers that are not negative."
            )
        assign(self, values=values, members=members)

    def total(self, selected: BoolArray) -> float:
        return float(self.values[selected[self.members]].sum())

    @cached_property
    def _sums(self) -> list[SumLimit]:
        sides = ((self.most, 1, "at most"), (self.least, -1, "at least"))
        return [
            SumLimit(
                self.members, sign * self.values, sign * end, f"{self.name} {words} {figure(end)}"
            )
            for end, sign, words in sides
            if end is not None
        ]
