"""Anneal a compact plan: redraw many parcels at once, while each row's price follows its deficit.

Parcels that share no penalty can be redrawn together, so a sweep takes a few matrix products.
Cooling lets whole patches form, move and vanish, which single flips and small solves cannot do.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...._arrays import TINY, BoolArray, FloatArray, IntArray, Matrix
from ...._search import Search
from .._formulation import Formulation
from .._program import Program

# Temperatures, in units of what a typical parcel's boundary costs.
_FIRST_TEMPERATURE = 0.45
_LAST_TEMPERATURE = 0.04
# A row's price follows its deficit at once by the first rate, and learns from it by the second.
_PRICE_RESPONSE = 0.05
_PRICE_LEARNING = 0.002
# Where targets may fall short, a whole budget is worth few boundaries, so prices move less.
_RESPONSE_UNDER_A_BUDGET = 0.1
# Worst cases are taken anew so many times as the plan cools.
_STAGES = 10
# Noise is read from a stock that is so much longer than the plan, at a random offset.
_SPARE_NOISE = 200_000


def _independent_sets(graph: Matrix, free: BoolArray, rng: np.random.Generator) -> list[IntArray]:
    """Split the free parcels into groups within which none are neighbours."""
    one, other = graph.nonzero()
    rank = rng.permutation(len(free))
    waiting = free.copy()
    groups = []
    while waiting.any():
        in_group = np.zeros_like(free)
        candidates = waiting.copy()
        while candidates.any():
            is_beaten = candidates[one] & candidates[other] & (rank[one] < rank[other])
            winners = candidates.copy()
            winners[one[is_beaten]] = False
            in_group |= winners
            candidates &= ~winners
            candidates[other[winners[one]]] = False
        groups.append(np.flatnonzero(in_group))
        waiting &= ~in_group
    return groups


@dataclass(frozen=True, eq=False)
class _Group:
    """Decisions that are redrawn together, with their parts of the costs, pairs and rows."""

    decisions: IntArray
    costs: FloatArray
    cost_of_no_zone: FloatArray
    pairs: Matrix
    by_row: Matrix
    by_decision: Matrix


def _typical_pull(pairs: Matrix, free: BoolArray) -> float:
    """What a typical decision saves beside its like. Zones that shun each other play no part."""
    pulls = -np.asarray(pairs.minimum(0).sum(axis=1)).ravel()[free] / 2
    return float(np.median(pulls[pulls > 0])) if pulls.any() else 1.0


def _in_shares(program: Program) -> tuple[sparse.csr_matrix, FloatArray]:
    """The rows as shares of their own sizes, and those sizes."""
    reach = abs(program.rows) @ (1.0 * program.upper)
    sizes = np.where(program.floors != 0, np.abs(program.floors), reach / 2) + TINY
    rows = (sparse.diags(1 / sizes) @ program.rows).tocsr()
    is_a_target = (program.floors > 0) & (rows.min(axis=1).toarray().ravel() >= 0)
    # No decision does more than meet a target.
    of_a_target = np.repeat(is_a_target, np.diff(rows.indptr))
    rows.data[of_a_target] = rows.data[of_a_target].clip(max=1)
    return rows, sizes


class _Annealer:
    """Anneals a program that has penalties on pairs. Its plans nearly meet the rows."""

    def __init__(self, program: Program, search: Search) -> None:
        self._search = search
        self._rng = rng = search.rng
        self._zones = program.choice.zones
        alone, pairs = program.penalties.as_quadratic(self._zones)
        free = program.upper & ~program.lower
        self._unit = _typical_pull(pairs, free)
        self._costs = np.where(program.upper, program.costs + alone, np.inf) / self._unit
        self._pairs = pairs / self._unit
        sums = program.choice.sums
        is_open = program.choice.any_of(free) & ~program.choice.any_of(program.lower)
        self._sets = _independent_sets(sums @ abs(pairs) @ sums.T, is_open, rng)
        draw = rng.logistic if self._zones == 1 else rng.gumbel
        self._noise = draw(size=2 * len(free) + _SPARE_NOISE)
        self._learned = np.zeros(len(program.floors))
        self.take_rows(program)

    def take_rows(self, program: Program) -> None:
        """Go on with these rows, such as those of a worst case near the present plan."""
        rows, sizes = _in_shares(program)
        self._rows = rows
        self._floors = program.floors / sizes
        free = 1.0 * (program.upper & ~program.lower)
        typical_share = (rows.power(2) @ free + TINY) / (abs(rows) @ free + TINY)
        self._steepness = typical_share**-1.5
        if program.prices.any():
            self._steepness *= _RESPONSE_UNDER_A_BUDGET
        own_prices = program.prices * sizes / self._unit
        self._most_prices = np.where(program.prices > 0, own_prices, np.inf)
        columns = rows.tocsc()
        self._groups = []
        for parcels in self._sets:
            decisions = program.choice.of_parcels(parcels)
            own_columns = columns[:, decisions]
            self._groups.append(
                _Group(
                    decisions=decisions,
                    costs=self._costs[decisions],
                    cost_of_no_zone=np.where(program.choice.required[parcels], np.inf, 0.0),
                    pairs=self._pairs[decisions],
                    by_row=own_columns.tocsr(),
                    by_decision=own_columns.T.tocsr(),
                )
            )

    def _some_noise(self, count: int) -> FloatArray:
        offset = self._rng.integers(len(self._noise) - count)
        return self._noise[offset : offset + count]

    def _drawn(self, group: _Group, net_costs: FloatArray, temperature: float) -> FloatArray:
        """Each parcel's zone, or none, drawn with the chances of Boltzmann's law."""
        felt = net_costs - temperature * self._some_noise(len(net_costs))
        if self._zones == 1:
            return 1.0 * (felt < 0)
        table = felt.reshape(-1, self._zones)
        least = group.cost_of_no_zone - temperature * self._some_noise(len(table))
        for zone in table.T:
            least = np.minimum(least, zone)
        return 1.0 * (felt == np.repeat(least, self._zones))

    def sweep(self, plan: FloatArray, temperatures: FloatArray) -> None:
        """Redraw every parcel of the `plan` once at each temperature."""
        deficits = self._floors - self._rows @ plan
        response = _PRICE_RESPONSE * self._steepness
        learning = _PRICE_LEARNING * self._steepness
        for temperature in temperatures.tolist():
            self._search.checkpoint()
            for group in self._groups:
                prices = np.maximum(self._learned + response * deficits, 0)
                prices = np.minimum(prices, self._most_prices)
                net_costs = group.costs + group.pairs @ plan - group.by_decision @ prices
                drawn = self._drawn(group, net_costs, temperature)
                deficits -= group.by_row @ (drawn - plan[group.decisions])
                plan[group.decisions] = drawn
            self._learned = np.clip(self._learned + learning * deficits, 0, self._most_prices)


def can_anneal(program: Program) -> bool:
    """Whether a program has penalties on pairs, and an objective that is a plain sum."""
    return len(program.penalties) > 0 and program.allowance is None and not program.largest_only


def annealed(form: Formulation, guide: FloatArray, sweeps: int, search: Search) -> BoolArray:
    """A compact plan that nearly meets the rows, with no regard to the rules on shape.

    The first worst cases are those of the fractional plan `guide`.
    """

    def rows_near(shares: FloatArray) -> Program:
        program = form.linearised(shares)
        return program.only(~form.shape_rows(program))

    annealer = _Annealer(rows_near(guide), search)
    plan = 1.0 * form.fixed.lower
    temperatures = np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, sweeps)
    for stage in np.array_split(temperatures, _STAGES):
        annealer.sweep(plan, stage)
        if form.doubtful:
            annealer.take_rows(rows_near(plan))
    return plan > 0.5
