"""From decisions and a goal to the programs that the automatic method computes with."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import COUNT_ROUNDING, ROW_SIZE, BoolArray, FloatArray, IntArray, stack_rows
from ..problem._decisions import Decisions
from ..problem._goal import (
    Epsilon,
    EpsilonLimit,
    EstimatesHold,
    Goal,
    Shortfall,
    ShortfallLimit,
    SumLimit,
    TargetsHold,
)
from ..safety._feature import MARGIN, Feature
from ..safety._scenarios import Scenarios
from ._program import Program
from ._shape import keepers


def tightened(values: FloatArray, floor: float, lower: BoolArray, upper: BoolArray) -> FloatArray:
    """No decision can count for more than the row still needs. Plans feel no difference."""
    need = floor - np.minimum(values * lower, values * upper).sum()
    return np.where(upper & ~lower, np.minimum(values, max(need, 0.0)), values)


def level_at(feature: Feature, shares: FloatArray, rank: float) -> float:
    """The range at that rank from the widest, among members that count by their `shares`."""
    held = np.flatnonzero(shares)
    held = held[np.argsort(-feature.ranges[held], kind="stable")]
    nth = np.searchsorted(shares[held].cumsum(), rank + COUNT_ROUNDING)
    return float(feature.ranges[held[nth]]) if nth < len(held) else 0.0


@dataclass(frozen=True, eq=False)
class Doubtful:
    """A feature whose worst case depends on the plan, so that no single row states it.

    `expected_row` is where the frontier's demand on its estimates stands, or else None.
    """

    feature: Feature
    price: float
    expected_row: int | None

    @property
    def height(self) -> int:
        """Its rows in a linearised program."""
        return len(self.feature.table) if isinstance(self.feature, Scenarios) else 1


@dataclass(frozen=True, eq=False)
class _Row:
    members: IntArray
    values: FloatArray
    floor: float
    price: float = 0.0


def _worst_cases(decisions: Decisions, goal: Goal) -> Iterator[tuple[Feature, float | None]]:
    """Each feature, and the price of what its worst case lacks.

    That is 0 where it may lack nothing, and None where its worst case does not matter.
    """
    objective = goal.objective
    epsilons = [objective] if isinstance(objective, Epsilon) else goal.every(EpsilonLimit)
    for k, feature in enumerate(decisions.features):
        if goal.every(TargetsHold):
            yield feature, 0.0
        elif limits := goal.every(ShortfallLimit):
            yield feature, limits[0].weights[k] / (feature.target or 1)
        elif epsilons and feature.ranges.any():
            yield feature, epsilons[0].weights[k]
        elif isinstance(objective, Shortfall) and feature.target and objective.weights[k]:
            yield feature, objective.weights[k] / feature.target
        else:
            yield feature, None


class Formulation:
    """`fixed` holds all that is linear. The `doubtful` features and some `keepers` are not."""

    def __init__(self, decisions: Decisions, goal: Goal) -> None:
        self.doubtful: list[Doubtful] = []
        self.keepers = keepers(decisions, goal)
        lower = decisions.lower
        upper = decisions.upper
        rows = list[_Row]()
        for feature, price in _worst_cases(decisions, goal):
            members = feature.members
            expected_row = None
            if goal.every(EstimatesHold):
                # Not tightened, because a linearised program raises this row's floor.
                expected_row = len(rows)
                rows.append(_Row(members, feature.amounts, feature.floor))
            if price is None:
                continue
            if isinstance(feature, Scenarios) and (price or not feature.is_plain):
                self.doubtful.append(Doubtful(feature, price, None))
            elif isinstance(feature, Scenarios):
                for row in feature.table:
                    own = members[row > 0]
                    safe = tightened(row[row > 0], feature.floor, lower[own], upper[own])
                    rows.append(_Row(own, safe, feature.floor))
            elif feature.budget >= np.count_nonzero(feature.ranges[upper[members]]):
                safe = feature.amounts - feature.ranges
                safe = tightened(safe, feature.floor, lower[members], upper[members])
                rows.append(_Row(members, safe, feature.floor, price))
            else:
                self.doubtful.append(Doubtful(feature, price, expected_row))
        for limit in goal.every(SumLimit):
            scale = -ROW_SIZE / limit.unit
            rows.append(_Row(limit.members, scale * limit.values, scale * limit.ceiling))
        allowances = [
            x.most for x in goal.constraints if isinstance(x, (EpsilonLimit, ShortfallLimit))
        ]
        self.fixed = Program(
            costs=decisions.costs * goal.minimises_cost + decisions.own_penalties,
            offset=0.0,
            penalties=decisions.penalties,
            choice=decisions.choice,
            rows=stack_rows([r.members for r in rows], [r.values for r in rows], len(decisions)),
            floors=np.array([row.floor for row in rows], dtype=float),
            prices=np.array([row.price for row in rows], dtype=float),
            allowance=allowances[0] * (1 + MARGIN) if allowances else None,
            lower=lower,
            upper=upper,
        )
        self._first_shape_row = len(rows)
        for keeper in self.keepers:
            for matrix, floors in keeper.rows():
                self.fixed = self.fixed.with_rows(matrix, floors, 0 * floors)

    @property
    def is_linear(self) -> bool:
        """Whether `fixed` is the whole problem."""
        return not self.doubtful and all(keeper.linear for keeper in self.keepers)

    def shape_rows(self, program: Program) -> BoolArray:
        """Which rows of a linearised program concern the rules on shape."""
        index = np.arange(len(program.floors))
        last = len(self.fixed.floors)
        of_doubtful = (index >= last) & (
            index < last + sum(doubt.height for doubt in self.doubtful)
        )
        return (index >= self._first_shape_row) & ~of_doubtful

    def linearised(self, shares: FloatArray, stretch: FloatArray | None = None) -> Program:
        """A program that is exact at the plan `shares`, and whose every plan is robust.

        Any level z gives top(ŵx, Γ) ≤ Γz + Σ max(ŵ − z, 0)·x. The Γ-th widest range is best.
        `stretch` moves each feature's z to another rank, for a search to look further.
        It leaves out plans, so its bounds hold for itself alone.
        """
        program = self.fixed
        floors = self.fixed.floors.copy()
        values = []
        needs = []
        columns = []
        for index, doubt in enumerate(self.doubtful):
            feature = doubt.feature
            members = doubt.feature.members
            if isinstance(feature, Scenarios):
                needs += feature.floors(shares[members]).tolist()
                values += [row[row > 0] for row in feature.table]
                columns += [members[row > 0] for row in feature.table]
                continue
            columns.append(members)
            rank = feature.budget * (1.0 if stretch is None else stretch[index])
            level = level_at(feature, shares[members], rank)
            if doubt.expected_row is not None:
                slack = feature.amounts @ shares[members] - feature.target
                level = np.clip(slack / feature.budget, 0, level)
            needs.append(feature.floor + feature.budget * level)
            safe = feature.amounts - np.maximum(feature.ranges - level, 0)
            values.append(
                tightened(safe, needs[-1], program.lower[members], program.upper[members])
            )
            if doubt.expected_row is not None:
                floors[doubt.expected_row] = needs[-1]
        if not values:
            return program
        rows = stack_rows(columns, values, len(shares))
        prices = np.repeat(*zip(*((d.price / d.height, d.height) for d in self.doubtful)))
        return replace(program, floors=floors).with_rows(rows, np.array(needs), prices)

    def around(
        self, taken: BoolArray, rng: np.random.Generator, stretch: FloatArray | None = None
    ) -> Program:
        """The linearised program, with rows that keep the rules on shape near this plan."""
        program = self.linearised(taken.astype(float), stretch)
        for keeper in self.keepers:
            for rows, floors in keeper.rows_around(taken, rng):
                program = program.with_rows(rows, floors, 0 * floors)
        return program
