"""A little branching on parcels, for a bound that is just short of proving a plan."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...._arrays import TINY, FloatArray
from ...._milp import LinearProgram
from .._program import Program

_WHOLE = 1e-6
# A row may be broken at this multiple of all costs, so that every part has multipliers.
_FINE = 10.0
# The mean rise of the bound counts as this much of an observation of each decision's own.
_PRIOR = 0.3


def rising_bounds(program: Program) -> Iterator[float]:
    """One after each split, of a program with hard rows, one zone and no penalties."""
    costs = program.costs
    floors = program.floors
    count = len(program.costs)
    fines = np.full(len(floors), _FINE * np.abs(costs).sum() / (np.abs(floors).max() or 1.0))
    milp = replace(program, prices=fines).as_milp()
    # No plan has a deficit, so any limit on one keeps the bounds valid.
    most = np.maximum(floors - program.rows.minimum(0) @ np.ones(count), 0)
    relaxed = LinearProgram(replace(milp, upper=np.r_[program.upper, most[fines > 0]]))
    held = dict[int, float]()

    def part(fixed: dict[int, float], known: float) -> tuple[float, dict[int, float]]:
        """Its bound, and its undecided shares."""
        for decision in (x for x in {*held, *fixed} if held.get(x) != fixed.get(x)):
            relaxed.confine(decision, fixed.get(decision, 0.0), fixed.get(decision, 1.0))
        held.clear()
        held.update(fixed)
        if (shares := relaxed.solve()[1]) is None:
            return known, {}
        bound = relaxed.certified()[0]
        undecided = np.flatnonzero((shares[:count] > _WHOLE) & (shares[:count] < 1 - _WHOLE))
        return max(known, bound), dict(zip(undecided.tolist(), shares[undecided].tolist()))

    order = itertools.count()
    (bound, shares) = part({}, -np.inf)
    open_parts = [(bound, next(order), dict[int, float](), shares)]
    rises = np.zeros((2, count))
    tries = np.zeros(count)
    while open_parts[0][3]:
        bound, _, fixed, shares = heapq.heappop(open_parts)
        decision = _most_promising(shares, rises, tries, costs)
        tries[decision] += 1
        for value in (0, 1):
            narrower = {**fixed, decision: float(value)}
            own, undecided = part(narrower, bound)
            rises[value, decision] += (own - bound) / abs(value - shares[decision])
            heapq.heappush(open_parts, (own, next(order), narrower, undecided))
        yield open_parts[0][0]


def _most_promising(
    shares: dict[int, float], rises: FloatArray, tries: FloatArray, costs: FloatArray
) -> int:
    """By what splitting each decision has raised the bound so far, on both sides."""
    decisions = np.array(list(shares))
    up = np.array(list(shares.values()))
    usual = (rises.sum() + TINY) / (2 * tries @ costs + TINY) * costs[decisions]
    expected = (rises[:, decisions] + _PRIOR * usual) / (tries[decisions] + _PRIOR) * [up, 1 - up]
    return int(decisions[(expected + _WHOLE).prod(axis=0).argmax()])
