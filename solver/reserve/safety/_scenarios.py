"""A feature whose amounts come from an ensemble, and how the search keeps its rule."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from scipy import sparse

from ..._arrays import COUNT_ROUNDING, FloatArray, IntArray
from ._feature import Change, Feature


class EnsembleRule(IntEnum):
    LOWEST_MEMBER = 0  # The members only give ranges, as `geodata.ranges_from_data` takes them.
    EVERY_MEMBER = 1
    WORST_ON_AVERAGE = 2  # CVaR: the mean of the worst 1 − level of the members
    SHARE_OF_MEMBERS = 3  # at least the share `level` of them


@dataclass(frozen=True, eq=False)
class Scenarios(Feature):
    """`table` has a row of amounts for each scenario. `amounts` are their greatest.

    Its worst case is the mean of the `tail` lowest totals, once the `spared` lowest are set
    aside. The first `required` scenarios are never set aside.
    """

    table: FloatArray
    tail: float = 1.0
    spared: int = 0
    required: int = 0

    @classmethod
    def of(
        cls, rows: sparse.csr_matrix, target: float, rule: EnsembleRule, level: float
    ) -> Scenarios:
        members = np.unique(rows.indices)
        count = rows.shape[0]
        table = rows[:, members].toarray()
        tail = 1.0
        spared = 0
        if rule == EnsembleRule.WORST_ON_AVERAGE:
            tail = max((1 - level) * count, 1.0)
        elif rule == EnsembleRule.SHARE_OF_MEMBERS:
            spared = count - max(math.ceil(level * count - COUNT_ROUNDING), 1)
        return cls(
            members, table.max(axis=0), np.zeros(len(members)), 0.0, target, table, tail, spared
        )

    def part(self, rows: FloatArray, members: IntArray, change: Change = lambda x: x) -> Scenarios:
        return replace(
            self,
            members=members,
            amounts=change(self.amounts[rows]),
            ranges=self.ranges[rows],
            table=change(self.table[:, rows]),
        )

    @property
    def is_plain(self) -> bool:
        """Whether each scenario must simply meet the target."""
        return self.tail == 1 and not self.spared

    def weights(self, totals: FloatArray) -> FloatArray:
        """What each scenario counts in the worst case, where they have these `totals`."""
        optional = self.required + np.argsort(totals[self.required :], kind="stable")
        counting = np.r_[np.arange(self.required), optional[self.spared :]]
        weights = np.zeros(len(totals))
        lowest_first = counting[np.argsort(totals[counting], kind="stable")]
        weights[lowest_first] = np.clip(self.tail - np.arange(len(counting)), 0, 1) / self.tail
        return weights

    def worst(self, shares: FloatArray) -> float:
        totals = self.table @ shares
        return float(self.weights(totals) @ totals)

    def cut(self, shares: FloatArray) -> FloatArray:
        """Amounts whose sum is never below the worst case, and is near it at these `shares`.

        Of any `spared` + 1 scenarios one counts, so each parcel's greatest among them will do.
        """
        totals = self.table @ shares
        if not 0 < self.spared < len(totals) - self.required:  # There is no choice left.
            return self.weights(totals) @ self.table
        optional = self.table[self.required :]
        chosen = [totals[self.required :].argmin()]
        greatest = optional[chosen[0]]
        some = np.flatnonzero(shares)
        for _ in range(self.spared):
            sums = np.maximum(optional[:, some], greatest[some]) @ shares[some]
            sums[chosen] = np.inf
            chosen.append(sums.argmin())
            greatest = np.maximum(greatest, optional[chosen[-1]])
        if self.required and totals[: self.required].min() < greatest @ shares:
            return self.table[totals[: self.required].argmin()].copy()
        return greatest

    def floors(self, shares: FloatArray) -> FloatArray:
        """A total for each scenario, near these `shares`, with which the target is met."""
        totals = self.table @ shares
        weights = self.weights(totals)
        counted = np.minimum(totals, totals[weights > 0].max())
        if self.spared:
            return np.where(totals >= counted.max(), self.floor, 0.0)
        return counted + self.floor - weights @ counted

    def halves(self, scenario: int) -> tuple[Scenarios, Scenarios]:
        """With that scenario required, and with it spared."""
        others = np.delete(self.table, scenario, axis=0)
        first = np.vstack([self.table[scenario], others])
        return (
            replace(self, table=first, required=self.required + 1),
            replace(self, table=others, spared=self.spared - 1),
        )
