"""Simulated annealing of many schedules at once, for small landscapes with strong spread.

There every treatment bears on every other, and tabu search alone keeps to one kind of plan.
"""

from __future__ import annotations

import numpy as np

from ...._arrays import TINY, IntArray
from ...._search import Search
from .._linear import LinearSpread

# So many chains cost little more than one, and each parcel moves often enough to settle.
_CHAINS = 96
_STEPS_PER_PARCEL = 50
# Temperatures, as shares of the change that a typical move makes.
_HOT = 0.15
_COLD = 0.02
# Chains whose values agree to so many digits have found the same schedule.
_DIGITS_APART = 9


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
    heat = None
    for (one, other), allowance, cooling in zip(pairs, luck, np.geomspace(_HOT, _COLD, steps)):
        search.checkpoint()
        tried = batch.copy()
        tried[chain, one] = batch[chain, other]
        tried[chain, other] = batch[chain, one]
        changes = np.log(spread.values(tried) + TINY) - values
        heat = heat or float(np.abs(changes).mean())  # the size of a typical move
        taken = changes < allowance * cooling * heat
        for moved in (one, other) if problem._has_budget else ():
            period = tried[chain, moved]
            spent = (tried == period[:, None]) @ problem.costs
            taken &= (spent <= problem._spending_limit) | (period > problem.periods)
        batch[taken] = tried[taken]
        values = values + changes * taken
    return batch[np.unique(values.round(_DIGITS_APART), return_index=True)[1]]
