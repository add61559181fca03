"""Safety over the members of an ensemble, such as climate models.

Each target has its own worst members. It holds in every member, on average over the worst of
them, or in a share of them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._arrays import COUNT_ROUNDING, BoolArray, FloatArray, IntArray
from ..._errors import exact_percent
from ._feature import EXTREME, Change, Feature, Row, Split, Total
from ._safety import LinearSums, Safety


class EnsembleRule(IntEnum):
    LOWEST_MEMBER = 0  # The members only give ranges, as `geodata.ranges_from_data` takes them.
    EVERY_MEMBER = 1
    WORST_ON_AVERAGE = 2  # CVaR: the mean of the worst 1 − level of the members
    SHARE_OF_MEMBERS = 3  # at least the share `level` of them


@dataclass(frozen=True, eq=False)
class OverScenarios(Safety):
    """A target with no ensemble is taken as exact."""

    rule: EnsembleRule
    level: float

    heading = "By the rule on scenarios"
    case = "by the rule on scenarios"

    @property
    def _ensembles(self) -> dict[int, sparse.csr_matrix]:
        """The members' amounts, for each target that has them."""
        ensemble = self.estimates.ensemble or ()
        return {k: rows for k, rows in enumerate(ensemble) if rows is not None}

    def _members_that_must_hold(self, count: int) -> int:
        return max(math.ceil(self.level * count - COUNT_ROUNDING), 1)

    def _by_the_rule(self, totals: FloatArray) -> float:
        """The amount that must reach the target, of a plan with these `totals` in the members."""
        totals = np.sort(totals)
        if self.rule == EnsembleRule.SHARE_OF_MEMBERS:
            return float(totals[-self._members_that_must_hold(len(totals))])
        if self.rule == EnsembleRule.WORST_ON_AVERAGE and self.level < 1:
            shares = np.clip((1 - self.level) * len(totals) - np.arange(len(totals)), 0, 1)
            return float(shares @ totals / shares.sum())
        return float(totals[0])

    def secured(self, taken: BoolArray) -> FloatArray:
        secured = self.expected(taken)
        for k, rows in self._ensembles.items():
            secured[k] = self._by_the_rule(rows @ taken.astype(float))
        return secured

    @cached_property
    def _scenarios(self) -> dict[int, Scenarios]:
        found = {}
        for k, rows in self._ensembles.items():
            members = np.unique(rows.indices)
            table = rows[:, members].toarray()
            count = len(table)
            target = float(self.estimates.targets[k])
            plain = Scenarios(
                members, table.max(axis=0), np.zeros(len(members)), 0.0, target, table
            )
            if self.rule == EnsembleRule.WORST_ON_AVERAGE:
                found[k] = replace(plain, tail=max((1 - self.level) * count, 1.0))
            elif self.rule == EnsembleRule.SHARE_OF_MEMBERS:
                found[k] = replace(plain, spared=count - self._members_that_must_hold(count))
            else:
                found[k] = plain
        return found

    @cached_property
    def features(self) -> list[Feature]:
        return [self._scenarios.get(k, exact) for k, exact in enumerate(super().features)]

    def sums_near(self, taken: BoolArray) -> LinearSums:
        values = [feature.amounts for feature in self.features]
        for k, feature in self._scenarios.items():
            values[k] = feature.weights(feature.table @ taken[feature.members]) @ feature.table
        return self._sums(taken, [feature.members for feature in self.features], values)

    @property
    def guarantee(self) -> str:
        if self.rule == EnsembleRule.WORST_ON_AVERAGE and self.level < 1:
            worst = exact_percent(1 - self.level)
            return f"on average over each feature's worst {worst} of the scenarios"
        if self.rule == EnsembleRule.SHARE_OF_MEMBERS:
            return f"in at least {exact_percent(self.level)} of the scenarios, each in its own"
        return "in every scenario"

    @property
    def assumptions(self) -> list[str]:
        return [
            "The scenarios count alike. Nothing is promised for futures that are not among them."
        ]


@dataclass(frozen=True, eq=False)
class Scenarios(Feature):
    """A target over scenarios. `table` has a row of amounts for each, and `amounts` their greatest.

    A plan secures the mean of its `tail` lowest totals, once the `spared` lowest are set aside.
    The first `required` scenarios are never set aside.
    """

    table: FloatArray
    tail: float = 1.0
    spared: int = 0
    required: int = 0

    def part(self, rows: IntArray, members: IntArray, change: Change = lambda x: x) -> Scenarios:
        return replace(
            self,
            members=members,
            amounts=change(self.amounts[rows]),
            ranges=self.ranges[rows],
            table=change(self.table[:, rows]),
        )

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

    @property
    def _has_a_choice(self) -> bool:
        """Whether it is still open which scenarios are set aside."""
        return 0 < self.spared < len(self.table) - self.required

    def _rows(self, floors: FloatArray) -> list[Row]:
        """A row for each scenario."""
        return [
            Row(self.members[amounts > 0], amounts[amounts > 0], floor)
            for amounts, floor in zip(self.table, floors.tolist())
        ]

    def in_best_zones(self, parcels: IntArray, starts: IntArray) -> Scenarios:
        table = np.maximum.reduceat(self.table, starts, axis=1)
        none = np.zeros(len(parcels))
        return replace(self, members=parcels, amounts=table.max(axis=0), ranges=none, table=table)

    def most_secured(self, forced: BoolArray, scale: float = 1.0) -> float:
        return self.worst(np.ones(len(self.members)))

    def moderated(self) -> Scenarios:
        enough = EXTREME * self.unit * self.tail / (self.tail % 1 or 1)
        every = np.arange(len(self.members))
        return self.part(every, self.members, lambda amounts: np.minimum(amounts, enough))

    @property
    def model_terms(self) -> int:
        return int(np.count_nonzero(self.table))

    def add_to_model(
        self, model: Any, k: int, total: Total, need: float, *, simplify: bool, on_frontier: bool
    ) -> None:
        scenarios = range(len(self.table))
        totals = [
            total(self.members[amounts > 0], amounts[amounts > 0]) + model.lacking[k]
            for amounts in self.table
        ]
        if self.spared:
            model.limits.add(sum(model.spared[s, k] for s in scenarios) <= self.spared)
            totals = [totals[s] + self.target * model.spared[s, k] for s in scenarios]
        if self.tail == 1:
            for held in totals:
                model.target.add(held >= need)
            return
        # The mean of the lowest is the most of: a level, less what they lack of it, over the tail.
        for s, held in enumerate(totals):
            model.worst_case.add(held + model.excess[s, k] >= model.level[k])
        below = sum(model.excess[s, k] for s in scenarios)
        model.target.add(model.level[k] - below / self.tail >= need)

    @property
    def height(self) -> int:
        return len(self.table)

    def exact_rows(self, lower: BoolArray, upper: BoolArray, *, firm: bool) -> list[Row] | None:
        if not firm or self.tail != 1 or self.spared:
            return None
        rows = self._rows(np.full(self.height, self.floor))
        return [row.tightened(lower, upper) for row in rows]

    def rows_near(
        self,
        shares: FloatArray,
        lower: BoolArray,
        upper: BoolArray,
        *,
        stretch: float,
        on_frontier: bool,
    ) -> list[Row]:
        """Each scenario must reach a total near its present one, with which the target is met."""
        totals = self.table @ shares
        weights = self.weights(totals)
        counted = np.minimum(totals, totals[weights > 0].max())
        if self.spared:
            return self._rows(np.where(totals >= counted.max(), self.floor, 0.0))
        return self._rows(counted + self.floor - weights @ counted)

    def needs_no_cut(self, shares: FloatArray) -> bool:
        return False

    def cut(self, shares: FloatArray, keenness: FloatArray, *, on_frontier: bool) -> Row:
        """Of any `spared` + 1 scenarios one counts, so each parcel's greatest of them will do."""
        totals = self.table @ shares
        if not self._has_a_choice:
            return Row(self.members, self.weights(totals) @ self.table, self.floor)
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
            greatest = self.table[totals[: self.required].argmin()].copy()
        return Row(self.members, greatest, self.floor)

    def split(self, shares: FloatArray) -> Split | None:
        """Branch on whether the lowest of the scenarios that may fail holds."""
        if not self._has_a_choice:
            return None
        lowest = self.required + (self.table @ shares)[self.required :].argmin()
        return Split(lowest, self.target - self.worst(shares))

    def halves(self, at: float) -> tuple[Scenarios, Scenarios]:
        """The feature with the scenario `at` required, and with that scenario spared."""
        others = np.delete(self.table, int(at), axis=0)
        first = np.vstack([self.table[int(at)], others])
        return (
            replace(self, table=first, required=self.required + 1),
            replace(self, table=others, spared=self.spared - 1),
        )
