"""A reserve problem as matrices: the form that the automatic method computes with."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._arrays import BoolArray, FloatArray, IntArray, Matrix
from .._milp import Milp
from ._problem import TOLERANCE, Feature, Goal, ReserveProblem
from ._scaled import TARGET_SIZE
from ._shape import towards_root

# Half the evaluator's tolerance, so that a plan that meets these rows passes it too.
MARGIN = TOLERANCE / 2


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise costs·x + offset + Σ penalties·|x_i − x_j| over `pairs`, with rows·x ≥ floors.

    A row with a price may fall short. Its priced deficit adds to the objective or, where
    there is an `allowance`, must fit in that together with the others.
    """

    costs: FloatArray
    offset: float
    pairs: IntArray
    penalties: FloatArray
    rows: sparse.csr_matrix
    floors: FloatArray
    prices: FloatArray
    allowance: float | None
    lower: BoolArray
    upper: BoolArray

    def with_rows(self, rows: Matrix, floors: FloatArray, prices: FloatArray) -> Program:
        return replace(
            self,
            rows=sparse.vstack([self.rows, rows], format="csr"),
            floors=np.r_[self.floors, floors],
            prices=np.r_[self.prices, prices],
        )

    @property
    def differences(self) -> sparse.csr_matrix:
        """The matrix that gives x_i − x_j for each pair."""
        count = len(self.pairs)
        entries = np.tile([1.0, -1.0], count), self.pairs.ravel(), 2 * np.arange(count + 1)
        return sparse.csr_matrix(entries, (count, len(self.costs)))

    def within(self, free: IntArray, selected: BoolArray) -> tuple[Program, BoolArray]:
        """The program over the `free` parcels, the rest as in `selected`, and the rows it kept."""
        place = np.full(len(selected), -1)
        place[free] = np.arange(len(free))
        fixed = selected & (place < 0)
        costs, offset = self.costs[free], self.offset + self.costs[fixed].sum()
        ends, held = place[self.pairs], fixed[self.pairs]
        inner = (ends >= 0).all(axis=1)
        offset += self.penalties[held[:, 0] != held[:, 1]].sum()
        for side in (0, 1):
            rim = (ends[:, side] >= 0) & ~inner
            turn = self.penalties[rim] * (1 - 2 * held[rim, 1 - side])
            costs = costs + np.bincount(ends[rim, side], turn, len(free))
        rows, floors = self.rows[:, free], self.floors - self.rows @ fixed.astype(float)
        binding = np.asarray(rows.minimum(0).sum(axis=1)).ravel() < floors
        return Program(
            costs, offset, ends[inner], self.penalties[inner], rows[binding], floors[binding],
            self.prices[binding], self.allowance, self.lower[free], self.upper[free],
        ), binding  # fmt: skip

    def as_milp(self) -> Milp:
        """Columns: parcels, then deficits, then max(x_i − x_j, 0) for each pair."""
        parcels, edges, soft = len(self.costs), len(self.pairs), np.flatnonzero(self.prices)
        deficits = sparse.identity(len(self.floors), format="csc")[:, soft]
        rows = sparse.bmat(
            [[self.rows, deficits, None], [-self.differences, None, sparse.identity(edges)]],
            format="csr",
        )
        charged = self.prices[soft] * (self.allowance is None)
        extra = np.zeros(len(soft) + edges)
        milp = Milp(
            # |d| = 2·max(d, 0) − d, which takes one row for a pair, and not two.
            np.r_[self.costs - self.differences.T @ self.penalties, charged, 2 * self.penalties],
            rows,
            np.r_[self.floors, np.zeros(edges)],
            np.r_[self.lower, extra],
            np.r_[self.upper, extra + np.inf],
            np.arange(rows.shape[1]) < parcels,
            self.offset,
        )
        if self.allowance is None:
            return milp
        total = np.r_[np.zeros(parcels), -self.prices[soft]]
        return milp.with_rows(total[None], np.array([-self.allowance]))


def stack_rows(parcels: list[IntArray], values: list[FloatArray], width: int) -> sparse.csr_matrix:
    starts = np.cumsum([0, *map(len, parcels)])
    entries = np.concatenate([np.zeros(0), *values]), np.concatenate([starts[:0], *parcels])
    return sparse.csr_matrix((*entries, starts), (len(parcels), width))


def tightened(values: FloatArray, floor: float, lower: BoolArray, upper: BoolArray) -> FloatArray:
    """No parcel can count for more than the row still needs. Plans feel no difference."""
    need = floor - np.minimum(values * lower, values * upper).sum()
    return np.where(upper & ~lower, np.minimum(values, max(need, 0.0)), values)


def level_at(feature: Feature, shares: FloatArray, rank: float) -> float:
    """The range at that rank from the widest, among parcels that count by their `shares`."""
    held = np.flatnonzero(shares)
    held = held[np.argsort(-feature.ranges[held], kind="stable")]
    nth = np.searchsorted(shares[held].cumsum(), rank + 1e-9)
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
    def floor(self) -> float:
        return self.feature.target - MARGIN * self.feature.unit


class Formulation:
    """`fixed` holds all that is linear. The `doubtful` features and connection are not."""

    def __init__(self, problem: ReserveProblem, goal: Goal) -> None:
        self.problem, self.doubtful = problem, []
        lower = problem.locked_in
        upper = ~problem.locked_out
        everywhere = np.arange(problem.parcels)
        rows: list[tuple[IntArray, FloatArray, float, float]] = []

        def cover(feature: Feature, values: FloatArray, price: float) -> None:
            floor, parcels = feature.target - MARGIN * feature.unit, feature.parcels
            values = tightened(values, floor, lower[parcels], upper[parcels])
            rows.append((parcels, values, floor, price))

        for k, feature in enumerate(problem._features):
            price, expected_row = 0.0, None
            if goal.epsilon_weights is not None:
                price, expected_row = goal.epsilon_weights[k], len(rows)
                # Not tightened, because a linearised program raises this row's floor.
                floor = feature.target - MARGIN * feature.unit
                rows.append((feature.parcels, feature.amounts, floor, 0.0))
                if not feature.ranges.any():
                    continue
            elif goal.budget is not None:
                if not (feature.target and problem.weights[k]):
                    continue
                price = problem.weights[k] / feature.target
            if feature.budget >= np.count_nonzero(feature.ranges[upper[feature.parcels]]):
                cover(feature, feature.amounts - feature.ranges, price)
            else:
                self.doubtful.append(Doubtful(feature, price, expected_row))
        if goal.budget is not None:
            scale = TARGET_SIZE / (goal.budget or 1.0)
            rows.append(
                (everywhere, -scale * problem.costs, -scale * goal.budget * (1 + MARGIN), 0)
            )
        rows += [(parcels, -np.ones(len(parcels)), -most, 0.0) for parcels, most in goal.quotas]

        costs = problem.costs * goal.minimises_cost
        pairs, penalties = np.zeros((0, 2), dtype=int), np.zeros(0)
        if problem.adjacency is not None and problem.boundary_penalty:
            outer = problem.edge_factor * problem.adjacency.exposed
            costs = costs + problem.boundary_penalty * outer
            pairs = problem.adjacency.pairs
            penalties = problem.boundary_penalty * problem.adjacency.lengths
        self.fixed = Program(
            costs, 0.0, pairs, penalties,
            stack_rows([row[0] for row in rows], [row[1] for row in rows], problem.parcels),
            np.array([row[2] for row in rows], dtype=float),
            np.array([row[3] for row in rows], dtype=float),
            goal.epsilon_limit, lower, upper,
        )  # fmt: skip
        self._first_shape_row = len(rows)
        if problem.adjacency is not None and problem.min_neighbours:
            own = problem.min_neighbours * sparse.identity(problem.parcels)
            nothing = np.zeros(problem.parcels)
            self.fixed = self.fixed.with_rows(problem.adjacency._graph - own, nothing, nothing)

    def shape_rows(self, program: Program) -> BoolArray:
        """Which rows of a linearised program concern neighbours and connection."""
        index, last = np.arange(len(program.floors)), len(self.fixed.floors)
        return (index >= self._first_shape_row) & (
            (index < last) | (index >= last + len(self.doubtful))
        )

    def linearised(self, shares: FloatArray, stretch: FloatArray | None = None) -> Program:
        """A program that is exact at the plan `shares`, and whose every plan is robust.

        Any level z gives top(ŵx, Γ) ≤ Γz + Σ max(ŵ − z, 0)·x. The Γ-th widest range is best.
        `stretch` moves each feature's z to another rank, for a search to look further.
        """
        program, floors = self.fixed, self.fixed.floors.copy()
        values, needs = [], []
        for index, doubt in enumerate(self.doubtful):
            feature, parcels = doubt.feature, doubt.feature.parcels
            rank = feature.budget * (1.0 if stretch is None else stretch[index])
            level = level_at(feature, shares[parcels], rank)
            if doubt.expected_row is not None:
                slack = feature.amounts @ shares[parcels] - feature.target
                level = np.clip(slack / feature.budget, 0, level)
            needs.append(doubt.floor + feature.budget * level)
            safe = feature.amounts - np.maximum(feature.ranges - level, 0)
            values.append(
                tightened(safe, needs[-1], program.lower[parcels], program.upper[parcels])
            )
            if doubt.expected_row is not None:
                floors[doubt.expected_row] = needs[-1]
        if not values:
            return program
        rows = stack_rows([d.feature.parcels for d in self.doubtful], values, len(shares))
        prices = np.array([doubt.price for doubt in self.doubtful])
        return replace(program, floors=floors).with_rows(rows, np.array(needs), prices)

    def around(
        self, selected: BoolArray, random: np.random.Generator, stretch: FloatArray | None = None
    ) -> Program:
        """The linearised program, with rows that keep a connected plan connected."""
        program = self.linearised(selected.astype(float), stretch)
        if not self.problem.connected:
            return program
        rows, floors = towards_root(self.problem, selected, random)
        return program.with_rows(rows, floors, 0 * floors)
