"""Tabu search over swaps. It may break rows on its way, at prices that it keeps adjusting."""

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


def _best_swap(changes: FloatArray, fines: FloatArray, excess: float) -> np.intp:
    """The swap to a new best feasible plan, or else the one with the least cost plus fines.

    `excess` is how much dearer the current plan is than the best. The last swap changes nothing,
    and is barred here by overwriting its fine.
    """
    chosen = np.where(fines > 0, np.inf, changes).argmin()
    if fines[chosen] > 0 or excess + changes[chosen] >= -_NOISE:
        fines[-1] = np.inf
        chosen = (changes + fines).argmin()
    return chosen


def swapped(
    program: Program, taken: BoolArray, duals: FloatArray, moves: int, search: Search
) -> BoolArray:
    """Make so many `moves` of tabu search from `taken`, and return the best feasible plan met.

    The program must be small, with hard rows only and no locked parcels. The `duals` of its
    relaxation set the prices of breaking its rows.
    """
    count = len(taken)
    single = np.float32
    # One more decision stands for none, so that a swap may only take or only drop.
    columns = np.vstack([program.rows.T.toarray(), np.zeros_like(program.floors)]).astype(single)
    alone, pairs = program.penalties.as_quadratic(1)
    has_pairs = pairs.nnz > 0
    pairs = np.pad(pairs.toarray(), (0, 1)).astype(single)
    state = np.r_[taken, False]
    best = taken
    adds = (np.r_[program.costs + alone, 0] + pairs @ state).astype(single)
    deficits = (program.floors - state @ columns).astype(single)
    prices = (_FIRST_PRICE * duals).astype(single)
    tabu_until = np.zeros(count + 1, dtype=int)
    excess = 0.0  # over the best plan's cost
    lowest_prices, highest_prices = np.outer(_PRICE_LIMITS, duals)
    tenures = search.rng.integers(*_TABU_MOVES, (moves, 2))
    for move, (tenure_out, tenure_in) in enumerate(tenures.tolist()):
        if move % _MOVES_BETWEEN_LOOKS == 0:
            prices = np.clip(prices, lowest_prices, highest_prices).astype(single)
            if search.over:
                break
        may_leave = (tabu_until <= move) & state
        may_join = (tabu_until <= move) & ~state
        may_leave[count] = True
        may_join[count] = True
        leaving = may_leave.nonzero()[0]
        joining = may_join.nonzero()[0]
        broken = (deficits + columns[leaving])[:, None] - columns[joining]
        fines = np.maximum(broken, 0, out=broken).reshape(-1, len(prices)) @ prices
        changes = adds[joining] - adds[leaving, None]
        if has_pairs:
            changes = changes - pairs[leaving][:, joining]
        changes = changes.ravel()
        chosen = _best_swap(changes, fines, excess)
        out = leaving[chosen // len(joining)]
        into = joining[chosen % len(joining)]
        state[out] = False
        state[into] = into < count
        tabu_until[out] = move + tenure_out
        tabu_until[into] = move + tenure_in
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
