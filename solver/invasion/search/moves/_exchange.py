"""Tabu search where treatments can be repeated, or a ceiling makes them work together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._arrays import BoolArray, FloatArray, IntArray
from ...._limits import TIE
from ...._search import Search
from .._fixed_worst_case import LinearSpread
from .._sizes import VERY_SMALL
from ._greedy import resource_use
from ._tabu import is_bundle_size

# Each kind of move is tried among so many parcels, and so many moves are simulated at a time.
_CANDIDATES = 12
_SIMULATED = 24
# A pattern is all the periods in which one parcel is treated. So many are tried on other parcels.
_MOST_PATTERNS = 24
# After a move that brought nothing, its parcels rest for so many moves.
_TABU_MOVES = (2, 8)
# A smaller gain is kept, but buys no more patience.
_USEFUL_GAIN = 1e-5


class _Move(NamedTuple):
    """Switch the treatments of the `parcels` in the flagged `periods`, for a likely `change`."""

    change: float
    parcels: list[int]
    periods: BoolArray


def _own_harm(spread: LinearSpread, treatments: BoolArray, others: BoolArray) -> FloatArray:
    """Each parcel's harm if it alone had the treatments of each of the `others`.

    The others run by period, alternative and parcel. Spread that returns to a parcel is left out.
    """
    course = spread.course(treatments)
    surviving = spread.surviving_of(others)
    moved = spread.forward(surviving, arrivals=lambda period, _: course.arrivals[period])
    return sum(population * exposure for (_, population), exposure in zip(moved, course.exposures))


def _with_each_period_switched(treatments: BoolArray) -> BoolArray:
    """The treatments as they are, then one copy for each period with that period switched."""
    periods = len(treatments)
    return treatments[:, None] ^ np.eye(periods, periods + 1, 1, dtype=bool)[..., None]


def _candidates(values: FloatArray, among: BoolArray) -> list[int]:
    """The few flagged parcels that have the lowest values."""
    rows = np.flatnonzero(among)
    return rows[np.argsort(values[rows], kind="stable")[:_CANDIDATES]].tolist()


def _pattern_swaps(
    treatments: BoolArray, change: FloatArray, holders: list[IntArray]
) -> list[_Move]:
    """For each two patterns, the best two parcels to take each other's.

    `change` runs by the pattern that is taken and the parcel. `holders` have each pattern now.
    """
    # By the pattern that is taken, and the pattern that is given up. −1 stands for no parcel.
    best_taker = np.full((len(holders), len(holders)), -1)
    for pattern, members in enumerate(holders):
        if members.size:
            best_taker[:, pattern] = members[change[:, members].argmin(axis=1)]
    can_swap = np.triu((best_taker >= 0) & (best_taker.T >= 0), 1)
    moves = []
    for one, other in np.argwhere(can_swap):
        first = int(best_taker[one, other])
        second = int(best_taker[other, one])
        differing = treatments[:, first] ^ treatments[:, second]
        moves.append(_Move(change[one, first] + change[other, second], [first, second], differing))
    return moves


class ExchangeSearch:
    """Tabu search. A move hands one treatment to another parcel, or all of a parcel's."""

    def __init__(self, spread: LinearSpread, search: Search) -> None:
        self._spread = spread
        self._search = search
        self._problem = spread.problem
        self._exact = self._problem.is_robust and self._problem.parcels <= VERY_SMALL

    def _values(self, batch: BoolArray) -> FloatArray:
        """The objective of each schedule in a batch."""
        surviving = self._spread.surviving_of(batch.swapaxes(0, 1))
        return self._spread.harm_of(surviving, exact=self._exact)

    def _handovers(self, treatments: BoolArray, change: FloatArray, free: BoolArray) -> list[_Move]:
        """Moves that hand one treatment on within its period, or add one where there is room."""
        problem = self._problem
        moves = []
        for made, switch, only_this in zip(treatments, change, np.eye(len(treatments), dtype=bool)):
            for_its_use = switch / resource_use(problem)
            gainers = _candidates(for_its_use, ~made & free)
            losers = _candidates(for_its_use, made & free)
            for gainer in gainers:
                for loser in losers:
                    moves.append(_Move(switch[gainer] + switch[loser], [gainer, loser], only_this))
            if made.sum() < problem._places:
                moves += [_Move(switch[gainer], [gainer], only_this) for gainer in gainers]
        return moves

    def _moves(self, treatments: BoolArray, free: BoolArray) -> list[_Move]:
        """Promising moves among the `free` parcels, the best first."""
        periods = len(treatments)
        patterns, pattern_of = np.unique(treatments, axis=1, return_inverse=True)
        pattern_of = pattern_of.reshape(-1)
        tried = self._search.rng.permutation(patterns.shape[1])[:_MOST_PATTERNS]
        given = np.repeat(patterns[:, tried, None], self._problem.parcels, axis=2)
        alternatives = np.concatenate([_with_each_period_switched(treatments), given], axis=1)
        harm = _own_harm(self._spread, treatments, alternatives)
        change = harm[1:] - harm[0]
        holders = [np.flatnonzero((pattern_of == pattern) & free) for pattern in tried]
        moves = self._handovers(treatments, change[:periods], free)
        moves += _pattern_swaps(treatments, change[periods:], holders)
        return sorted(moves, key=lambda move: move.change)

    def _after(self, treatments: BoolArray, move: _Move) -> BoolArray | None:
        """The schedule after a move, or None if that exceeds a period's limits."""
        problem = self._problem
        moved = treatments.copy()
        moved[:, move.parcels] ^= move.periods[:, None]
        changed = moved[move.periods]
        if changed.sum(axis=1).max() > problem._places:
            return None
        if problem._has_budget and (changed @ problem.costs).max() > problem._spending_limit:
            return None
        return moved

    def _neighbours(self, treatments: BoolArray, free: BoolArray) -> BoolArray:
        """The best moves singly, and since most do not interact, 2, 4, 8… of them at once."""
        singles: list[BoolArray] = []
        bundles = []
        combined = treatments
        combined_moves = 0
        used: set[int] = set()
        for move in self._moves(treatments, free):
            if len(singles) < _SIMULATED:
                single = self._after(treatments, move)
                if single is not None:
                    singles.append(single)
            elif move.change >= 0:
                break
            if move.change < 0 and used.isdisjoint(move.parcels):
                bundle = self._after(combined, move)
                if bundle is None:
                    continue
                combined = bundle
                combined_moves += 1
                used.update(move.parcels)
                if is_bundle_size(combined_moves):
                    bundles.append(bundle)
        return np.array(singles + bundles)

    def run(self, treatments: BoolArray, patience: int) -> BoolArray:
        """The best schedule met before `patience` moves in a row bring nothing."""
        best = treatments
        best_value = float(self._values(treatments[None])[0])
        barred_until = np.zeros(self._problem.parcels, dtype=int)
        step = 0
        last_gain = 0
        while step - last_gain < patience and not self._search.over:
            step += 1
            batch = self._neighbours(treatments, self._problem._treatable & (barred_until <= step))
            if not len(batch):
                continue
            values = self._values(batch)
            after = batch[values.argmin()]
            value = values.min()
            if value < best_value * (1 - _USEFUL_GAIN):
                last_gain = step
            if value < best_value * (1 - TIE):
                best = after
                best_value = value
            else:
                moved = (after != treatments).any(axis=0)
                barred_until[moved] = step + self._search.rng.integers(*_TABU_MOVES)
            treatments = after
        return best
