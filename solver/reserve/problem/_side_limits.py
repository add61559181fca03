"""Limits and penalties on sums over the selected parcels."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import BoolArray, FloatArray, IntArray, assign
from ..._errors import InputError, figure
from ..safety._feature import KEPT_BITS, MARGIN, TOLERANCE


@dataclass(frozen=True, eq=False)
class SumLimit:
    """The `values` of the taken `members` sum to at most `most`.

    One side of a side limit has that limit's `label`, and is negated if it is the least. A budget
    has no label.
    """

    members: IntArray
    values: FloatArray
    most: float
    label: str = ""
    is_negated: bool = False

    def words_at(self, most: float) -> str:
        """The limit as a message names it, were it set at `most`."""
        if not self.label:
            return f"a budget of {figure(most)}"
        if self.is_negated:
            return f"{self.label} at least {figure(-most or 0.0)}"
        return f"{self.label} at most {figure(most)}"

    def eased_to(self, most: float) -> str:
        """The same, with `most` rounded so that a plan which has that sum still keeps the limit."""
        step = 10.0 ** (math.floor(math.log10(abs(most))) - 3) if most else 1.0
        return self.words_at(math.ceil(round(most / step, 6)) * step)

    @property
    def name(self) -> str:
        return self.words_at(self.most)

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
        """The sum over the parcels that are selected."""
        return float(self.values[selected[self.members]].sum())

    @cached_property
    def _sums(self) -> list[SumLimit]:
        sums = []
        if self.most is not None:
            sums.append(SumLimit(self.members, self.values, self.most, self.name or "a sum"))
        if self.least is not None:
            sums.append(
                SumLimit(self.members, -self.values, -self.least, self.name or "a sum", True)
            )
        return sums


@dataclass(frozen=True, eq=False)
class ZoneLimit:
    """A side limit in which a parcel counts by its zone: `values` has a row for each zone.

    To limit the area of one zone, give the areas in that zone's row, and 0 in the others.

    >>> ZoneLimit("area of zone 2", [[0, 0, 0], [5, 2, 4]], most=6).values.shape
    (2, 3)
    """

    name: str
    values: ArrayLike
    least: float | None = None
    most: float | None = None
    penalty: float = 0.0
    members: ArrayLike | None = None

    def __post_init__(self) -> None:
        values = np.array(self.values, dtype=float)
        if values.ndim != 2:
            raise InputError(f"The limit '{self.name}' needs a row of values for each zone.")
        members = np.arange(values.shape[1]) if self.members is None else self.members
        assign(self, values=values, members=np.array(members, dtype=int))
        self._over_decisions()  # It checks the rest.

    @classmethod
    def _in_any_zone(cls, limit: SideLimit, zones: int) -> ZoneLimit:
        values = np.tile(limit.values, (zones, 1))
        return cls(limit.name, values, limit.least, limit.most, limit.penalty, limit.members)

    def _over_decisions(self) -> SideLimit:
        values = np.asarray(self.values)
        decisions = len(values) * np.asarray(self.members)[:, None] + np.arange(len(values))
        return SideLimit(
            self.name, values.T.ravel(), self.least, self.most, self.penalty, decisions.ravel()
        )
