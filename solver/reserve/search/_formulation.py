"""From decisions and a goal to the programs that the automatic method computes with."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._arrays import ROW_SIZE, BoolArray, FloatArray, stack_rows
from ..problem._decisions import Decisions
from ..problem._goal import (
    Aim,
    Epsilon,
    EpsilonLimit,
    EstimatesHold,
    Goal,
    Shortfall,
    ShortfallLimit,
    SumLimit,
    TargetsHold,
)
from ..safety._feature import MARGIN, Feature, Row
from ._program import Program
from ._shape_handlers import shape_handlers


@dataclass(frozen=True, eq=False)
class Doubtful:
    """A feature whose worst case depends on the plan, so that no single row states it.

    `expected_row` is where the frontier's demand on its estimates stands, or else None.
    """

    feature: Feature
    price: float
    expected_row: int | None


def _price_of(feature: Feature, k: int, goal: Goal) -> float | None:
    """The price of each unit that a feature lacks: 0 if it may lack none, None if any is free."""
    objective = goal.objective
    if goal.every(TargetsHold):
        return 0.0
    if limits := goal.every(ShortfallLimit):
        return limits[0].weights[k] / (feature.target or 1)
    epsilons = [objective] if isinstance(objective, Epsilon) else goal.every(EpsilonLimit)
    if epsilons and feature.ranges.any():
        return epsilons[0].weights[k]
    if not (isinstance(objective, Shortfall) and feature.target and objective.weights[k]):
        return None
    if objective.aim == Aim.MISSED_TARGETS:
        # At this price no miss costs more than its weight, so the program is a relaxation.
        return objective.weights[k] / feature.most_lacking
    return objective.weights[k] / feature.target


def _matrix(rows: list[Row], width: int) -> sparse.csr_matrix:
    return stack_rows([row.members for row in rows], [row.values for row in rows], width)


class Formulation:
    """`fixed` holds all that is linear. The `doubtful` features and some rules on shape are not."""

    def __init__(self, decisions: Decisions, goal: Goal) -> None:
        self.doubtful: list[Doubtful] = []
        self.shape_handlers = shape_handlers(decisions, goal)
        self._aim = goal.aim
        rows: list[Row] = []
        prices: list[float] = []
        for k, feature in enumerate(decisions.features):
            expected_row = None
            if goal.every(EstimatesHold):
                # Not tightened, because a linearised program raises this row's floor.
                expected_row = len(rows)
                rows.append(Row(feature.members, feature.amounts, feature.floor))
                prices.append(0.0)
            price = _price_of(feature, k, goal)
            if price is None:
                continue
            exact = feature.exact_rows(decisions.lower, decisions.upper, firm=not price)
            if exact is None:
                self.doubtful.append(Doubtful(feature, price, expected_row))
            else:
                rows += exact
                prices += [price] * len(exact)
        for limit in goal.every(SumLimit):
            scale = -ROW_SIZE / limit.unit
            rows.append(Row(limit.members, scale * limit.values, scale * limit.ceiling))
            prices.append(0.0)
        allowances = [
            x.most for x in goal.constraints if isinstance(x, (EpsilonLimit, ShortfallLimit))
        ]
        self.fixed = Program(
            costs=goal.own_costs(decisions.costs) + decisions.own_penalties,
            offset=0.0,
            penalties=decisions.penalties,
            choice=decisions.choice,
            rows=_matrix(rows, len(decisions)),
            floors=np.array([row.floor for row in rows], dtype=float),
            prices=np.array(prices, dtype=float),
            allowance=allowances[0] * (1 + MARGIN) if allowances else None,
            lower=decisions.lower,
            upper=decisions.upper,
            largest_only=goal.aim == Aim.LARGEST_SHORTFALL and any(prices + self._doubtful_prices),
        )
        self._first_shape_row = len(rows)
        for handler in self.shape_handlers:
            for matrix, floors in handler.rows():
                self.fixed = self.fixed.with_rows(matrix, floors, 0 * floors)

    @property
    def _doubtful_prices(self) -> list[float]:
        return [doubt.price for doubt in self.doubtful]

    @property
    def is_linear(self) -> bool:
        """Whether `fixed` is the whole problem."""
        if self.doubtful or self._aim == Aim.MISSED_TARGETS:
            return False
        return all(handler.linear for handler in self.shape_handlers)

    def shape_rows(self, program: Program) -> BoolArray:
        """Which rows of a linearised program concern the rules on shape."""
        index = np.arange(len(program.floors))
        first = len(self.fixed.floors)
        end = first + sum(doubt.feature.height for doubt in self.doubtful)
        of_doubtful = (index >= first) & (index < end)
        return (index >= self._first_shape_row) & ~of_doubtful

    def linearised(self, shares: FloatArray, stretch: FloatArray | None = None) -> Program:
        """A program that is exact at the plan `shares`, and whose every plan is robust.

        `stretch` moves each feature's worst case, for a search to look further. The program leaves
        out plans, so its bounds hold for itself alone.
        """
        program = self.fixed
        if not self.doubtful:
            return program
        floors = program.floors.copy()
        rows: list[Row] = []
        prices: list[float] = []
        for index, doubt in enumerate(self.doubtful):
            near = doubt.feature.rows_near(
                shares[doubt.feature.members],
                program.lower,
                program.upper,
                stretch=1.0 if stretch is None else stretch[index],
                on_frontier=doubt.expected_row is not None,
            )
            if doubt.expected_row is not None:
                floors[doubt.expected_row] = near[0].floor
            rows += near
            price = doubt.price if program.largest_only else doubt.price / len(near)
            prices += [price] * len(near)
        needs = np.array([row.floor for row in rows])
        raised = replace(program, floors=floors)
        return raised.with_rows(_matrix(rows, len(shares)), needs, np.array(prices))

    def around(
        self, taken: BoolArray, rng: np.random.Generator, stretch: FloatArray | None = None
    ) -> Program:
        """The linearised program, with rows that keep the rules on shape near this plan."""
        program = self.linearised(taken.astype(float), stretch)
        for handler in self.shape_handlers:
            for rows, floors in handler.rows_around(taken, rng):
                program = program.with_rows(rows, floors, 0 * floors)
        return program
