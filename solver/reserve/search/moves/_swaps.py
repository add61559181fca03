"""Tabu search over swaps, which may break rows on its way at a price that it keeps adjusting."""

from __future__ import annotations

import numpy as np

from ...._arrays import BoolArray, FloatArray
from ...._search import Search
from .._program import Program

# A broken row's price rises by this factor. All fall while the plan is no cheaper than the best.
_RISE = 1.2
_FALL = 0.9
# Prices start at this multiple of the relaxation's, and stay within these.
_FIRST_PRICE = 2.0
_PRICE_LIMITS = (0.7, 30.0)
_MOVES_BETWEEN_LOOKS = 50
# For so many moves, a decision may not go back.
_TABU_MOVES = (2, 8)
# Single precision is twice as fast, and the evaluator has the last word.
_NOISE = 1e-4


def swapped(
    program: Program, taken: BoolArray, duals: FloatArray, moves: int, search: Search
) -> BoolArray:
    """The best plan met, of a small program whose rows are all hard and whose parcels are free."""
    count = len(taken)
    single = np.float32
    # One more decision stands for none, so that a swap may only take or only drop.
    columns = np.vstack([program.rows.T.toarray(), 0 * program.floors]).astype(single)
    alone, pairs = program.penalties.as_quadratic(1)
    has_pairs = pairs.nnz > 0
    pairs = np.pad(pairs.toarray(), (0, 1)).astype(single)
    state = np.r_[taken, False]
    best = taken
    adds = (np.r_[program.costs + alone, 0] + pairs @ state).astype(single)
    deficits = (program.floors - state @ columns).astype(single)
    prices = (_FIRST_PRICE * duals).astype(single)
    barred_until = np.zeros(count + 1, dtype=int)
    excess = 0.0  # over the best plan's cost
    for move, bars in enumerate(search.rng.integers(*_TABU_MOVES, (moves, 2))):
        if move % _MOVES_BETWEEN_LOOKS == 0:
            prices = np.clip(prices, *np.outer(_PRICE_LIMITS, duals)).astype(single)
            if search.over:
                break
        may_leave = (barred_until <= move) & state
        may_join = (barred_until <= move) & ~state
        may_leave[count] = may_join[count] = True
        leaving = may_leave.nonzero()[0]
        joining = may_join.nonzero()[0]
        broken = (deficits + columns[leaving])[:, None] - columns[joining]
        fines = np.maximum(broken, 0, out=broken).reshape(-1, len(prices)) @ prices
        changes = adds[joining] - adds[leaving, None]
        changes = (changes - pairs[leaving][:, joining] if has_pairs else changes).ravel()
        chosen = np.where(fines > 0, np.inf, changes).argmin()
        if fines[chosen] > 0 or excess + changes[chosen] >= -_NOISE:
            fines[-1] = np.inf
            chosen = (changes + fines).argmin()
        out = leaving[chosen // len(joining)]
        into = joining[chosen % len(joining)]
        state[out] = False
        state[into] = into < count
        barred_until[out], barred_until[into] = move + bars
        deficits += columns[out] - columns[into]
        adds += pairs[into] - pairs[out]
        excess += float(changes[chosen])
        is_broken = deficits > 0
        if excess < -_NOISE and not is_broken.any():
            best = state[:count].copy()
            excess = 0.0
        if excess >= -_NOISE:
            prices *= _FALL
        else:
            prices[is_broken] *= _RISE
    return best
