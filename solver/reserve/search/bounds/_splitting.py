"""A little branching on parcels, for a bound that is just short of proving a plan."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._arrays import TINY, FloatArray
from ...._milp import LinearProgram
from .._program import Program

_WHOLE = 1e-6
# A row may be broken at this multiple of all costs, so that every node has duals.
_FINE = 10.0
# The mean rise of the bound counts as this much of an observation of each decision's own.
_PRIOR = 0.3


class _Node(NamedTuple):
    """A node of the tree. Nodes sort by `bound`, and then by age.

    `fixed` holds the values that branching has set, and `fractional` the relaxation's shares that
    are not whole. Both run by decision.
    """

    bound: float
    number: int
    fixed: dict[int, float]
    fractional: dict[int, float]


class _NodeSolver:
    """Solves the linear relaxation of one node after another, each from the last basis."""

    def __init__(self, program: Program) -> None:
        floors = program.floors
        self._count = len(program.costs)
        fine = _FINE * np.abs(program.costs).sum() / (np.abs(floors).max() or 1.0)
        fines = np.full(len(floors), fine)
        milp = replace(program, prices=fines).as_milp()
        # No plan has a deficit, so any limit on one keeps the bounds valid.
        most_deficits = np.maximum(floors - program.rows.minimum(0) @ np.ones(self._count), 0)
        upper = np.r_[program.upper, most_deficits[fines > 0]]
        self._relaxation = LinearProgram(replace(milp, upper=upper))
        self._fixed: dict[int, float] = {}
        self._numbers = itertools.count()

    def solve(self, fixed: dict[int, float], parent_bound: float) -> _Node:
        """The node in which these decisions are `fixed`, with its bound."""
        relaxation = self._relaxation
        for decision in {*self._fixed, *fixed}:
            if self._fixed.get(decision) != fixed.get(decision):
                relaxation.confine(decision, fixed.get(decision, 0.0), fixed.get(decision, 1.0))
        self._fixed = fixed
        _, values = relaxation.solve()
        if values is None:
            return _Node(parent_bound, next(self._numbers), fixed, {})
        bound, _ = relaxation.certified()
        shares = values[: self._count]
        undecided = np.flatnonzero((shares > _WHOLE) & (shares < 1 - _WHOLE))
        fractional = dict(zip(undecided.tolist(), shares[undecided].tolist()))
        return _Node(max(parent_bound, bound), next(self._numbers), fixed, fractional)


def rising_bounds(program: Program) -> Iterator[float]:
    """Branch best first, and yield the lower bound after each branching.

    The program must have hard rows, one zone and no penalties.
    """
    count = len(program.costs)
    solver = _NodeSolver(program)
    open_nodes = [solver.solve({}, -np.inf)]
    rises = np.zeros((2, count))
    tries = np.zeros(count)
    while open_nodes[0].fractional:
        node = heapq.heappop(open_nodes)
        decision = _most_promising(node.fractional, rises, tries, program.costs)
        tries[decision] += 1
        for value in (0, 1):
            child = solver.solve({**node.fixed, decision: float(value)}, node.bound)
            distance = abs(value - node.fractional[decision])
            rises[value, decision] += (child.bound - node.bound) / distance
            heapq.heappush(open_nodes, child)
        yield open_nodes[0].bound


def _most_promising(
    shares: dict[int, float], rises: FloatArray, tries: FloatArray, costs: FloatArray
) -> int:
    """Choose the decision to branch on, by the product of its two pseudocosts.

    `rises` sums the bound's rise per unit of change, down and up, over a decision's `tries`.
    """
    decisions = np.array(list(shares))
    values = np.array(list(shares.values()))
    usual = (rises.sum() + TINY) / (2 * tries @ costs + TINY) * costs[decisions]
    pseudocosts = (rises[:, decisions] + _PRIOR * usual) / (tries[decisions] + _PRIOR)
    expected = pseudocosts * [values, 1 - values]
    return int(decisions[(expected + _WHOLE).prod(axis=0).argmax()])
