"""Simulated annealing of many schedules at once, for small landscapes with strong spread.

There every treatment bears on every other, and tabu search alone keeps to one kind of plan.
"""

from __future__ import annotations

import numpy as np

from ...._arrays import TINY, BoolArray, IntArray
from ...._search import Search
from ...problem._invasion import InvasionProblem
from .._fixed_worst_case import LinearSpread

# So many chains cost little more than one, and each parcel moves often enough to settle.
_CHAINS = 96
_STEPS_PER_PARCEL = 50
# Temperatures, as shares of the change that a typical move makes.
_HOT = 0.15
_COLD = 0.02
# Chains whose values agree to so many digits have found the same schedule.
_DIGITS_APART = 9


def _is_affordable(problem: InvasionProblem, batch: IntArray, periods: IntArray) -> BoolArray:
    """Whether each schedule of the batch keeps the budget in its one of the `periods`."""
    spent = (batch == periods[:, None]) @ problem.costs
    return (spent <= problem._spending_limit) | (periods > problem.periods)


def anneal(spread: LinearSpread, when: IntArray, search: Search) -> IntArray:
    """Different schedules that came of exchanging periods in `when`, the best first."""
    problem = spread.problem
    rng = search.rng
    free = np.flatnonzero(problem._treatable)
    chain = np.arange(_CHAINS)
    batch = np.tile(when, (_CHAINS, 1))
    values = np.log(spread.values(batch) + TINY)
    steps = _STEPS_PER_PARCEL * len(free)
    pairs = rng.choice(free, (steps, 2, _CHAINS))
    luck = rng.exponential(size=(steps, _CHAINS))
    temperatures = np.geomspace(_HOT, _COLD, steps)
    typical_change = 0.0
    for (one, other), allowance, temperature in zip(pairs, luck, temperatures):
        search.checkpoint()
        tried = batch.copy()
        tried[chain, one] = batch[chain, other]
        tried[chain, other] = batch[chain, one]
        changes = np.log(spread.values(tried) + TINY) - values
        if not typical_change:
            typical_change = float(np.abs(changes).mean())
        taken = changes < allowance * temperature * typical_change
        if problem._has_budget:
            taken &= _is_affordable(problem, tried, tried[chain, one])
            taken &= _is_affordable(problem, tried, tried[chain, other])
        batch[taken] = tried[taken]
        values[taken] += changes[taken]
    _, distinct = np.unique(values.round(_DIGITS_APART), return_index=True)
    return batch[distinct]
