"""Tabu search over lasting schedules, in which parcels exchange their periods."""

from __future__ import annotations

import numpy as np

from ...._arrays import BoolArray, FloatArray, IntArray
from ...._limits import TIE
from ...._search import Search
from .._fixed_worst_case import LinearSpread
from .._sizes import SMALL, VERY_SMALL
from ._greedy import fill_period, resource_use

# So many neighbours are simulated as take a few milliseconds: work / parcels^power, within limits.
_BATCH_WORK = 1.5e5
_BATCH_POWER = 1.6
_BATCH_LIMITS = (12, 160)
# For each, so many more moves are listed, to be tried in bundles.
_MOVES_FOR_EACH = 20
# The best few of a batch meet their exact worst case.
_JUDGED_EXACTLY = 12
# Every pair of candidates is priced, so their numbers are limited. Each period names a third of
# the waiting ones.
_WAITING_LIMITS = (40, 300)
_MOST_TREATED = 600
# For so many moves, a parcel may not go back.
_TABU_MOVES = (3, 10)
# A smaller gain is kept, but buys no more patience.
_USEFUL_GAIN = 1e-6
# A shake clears this share of up to so many treatments, and refills with noise in the gains.
_SHAKEN_SHARE = (0.3, 1.0)
_MOST_SHAKEN = 40
_SHAKE_NOISE = 0.4
# Parcels far from a shake's focus keep at least this share of their gain.
_FAR_FROM_FOCUS = 1e-3


def is_bundle_size(moves: int) -> bool:
    """Whether so many moves are tried at once: 2, 4, 8 and so on."""
    return moves > 1 and moves & (moves - 1) == 0


class TabuSearch:
    """Tabu search. A move gives two parcels each other's period, or moves one into spare room.

    Moves are rows of a parcel, its new period, a partner, and the partner's new period. A parcel
    that moves alone is its own partner.
    """

    def __init__(self, spread: LinearSpread, search: Search) -> None:
        problem = spread.problem
        self._spread = spread
        self._search = search
        self._problem = problem
        self._never = problem.periods + 1
        self._batch = int(np.clip(_BATCH_WORK / problem.parcels**_BATCH_POWER, *_BATCH_LIMITS))
        self._exact = problem.is_robust and problem.parcels <= VERY_SMALL
        self._tie_order = search.rng.permutation(problem.parcels)

    def _candidates(self, when: IntArray, change: FloatArray) -> tuple[IntArray, IntArray]:
        """The treated parcels that may move, and the waiting parcels that would gain the most."""
        free = self._tie_order[self._problem._treatable[self._tie_order]]
        treated = free[when[free] < self._never]
        waiting = free[when[free] == self._never]
        most = int(np.clip(len(treated), *_WAITING_LIMITS))
        if len(waiting) > most:
            best = np.argpartition(change[:-1, waiting], most // 3, axis=1)[:, : most // 3]
            waiting = waiting[np.unique(best)]
        if len(treated) > _MOST_TREATED:
            treated = self._search.rng.choice(treated, _MOST_TREATED, replace=False)
        return treated, waiting

    def _money_left(self, when: IntArray) -> FloatArray:
        """What each period can still spend, by the period's number."""
        spent = np.bincount(when, self._problem.costs, self._never + 1)
        money = self._problem._spending_limit - spent
        money[self._never] = np.inf
        return money

    def _exchanges(self, when: IntArray, treated: IntArray, pool: IntArray) -> IntArray:
        """The affordable exchanges of a `treated` parcel with a later one of the `pool`."""
        money = self._money_left(when)
        rows, columns = np.nonzero(when[treated, None] < when[pool])
        early = treated[rows]
        late = pool[columns]
        extra = self._problem.costs[late] - self._problem.costs[early]
        fits = (extra <= money[when[early]]) & (-extra <= money[when[late]])
        early = early[fits]
        late = late[fits]
        return np.column_stack([early, when[late], late, when[early]])

    def _single_moves(self, when: IntArray, pool: IntArray) -> IntArray:
        """The moves of one parcel of the `pool` into a period that has room for it."""
        problem = self._problem
        has_place = np.bincount(when, minlength=self._never + 1) < problem._places
        room = has_place[:, None] & (problem.costs[pool] <= self._money_left(when)[:, None])
        room[0] = False
        room[self._never] = problem._has_budget  # Dropping a treatment pays only by freeing money.
        is_elsewhere = np.arange(self._never + 1)[:, None] != when[pool]
        periods, columns = np.nonzero(room & is_elsewhere)
        parcels = pool[columns]
        return np.column_stack([parcels, periods, parcels, periods])

    def _moves(self, when: IntArray, barred: BoolArray) -> tuple[IntArray, FloatArray]:
        """Promising moves, the best first, and the change in harm that each is likely to make."""
        harm = self._spread.harm_by_period(when)
        change = harm - harm[when - 1, np.arange(len(when))]
        change[barred] = np.inf
        treated, waiting = self._candidates(when, change)
        pool = np.concatenate([treated, waiting])
        exchanges = self._exchanges(when, treated, pool)
        moves = np.concatenate([exchanges, self._single_moves(when, pool)])
        estimates = change[moves[:, 1] - 1, moves[:, 0]]
        estimates[: len(exchanges)] += change[exchanges[:, 3] - 1, exchanges[:, 2]]
        order = np.argsort(estimates, kind="stable")[: _MOVES_FOR_EACH * self._batch]
        order = order[np.isfinite(estimates[order])]
        return moves[order], estimates[order]

    def _bundles(self, when: IntArray, moves: IntArray) -> list[IntArray]:
        """The schedules after the first 2, 4, 8… exchanges that share no parcel."""
        costs = self._problem.costs
        combined = when.copy()
        bundles = []
        used: set[int] = set()
        spent = np.bincount(when, costs, self._never + 1)
        for parcel, period, partner, partners_period in moves.tolist():
            if parcel == partner or parcel in used or partner in used:
                continue
            extra = costs[partner] - costs[parcel]
            spent_then = spent.copy()
            spent_then[partners_period] += extra
            spent_then[period] -= extra
            if spent_then[:-1].max() <= self._problem._spending_limit:
                combined[parcel] = period
                combined[partner] = partners_period
                spent = spent_then
                used.update((parcel, partner))
                if is_bundle_size(len(used) // 2):
                    bundles.append(combined.copy())
        return bundles

    def _neighbours(self, when: IntArray, moves: IntArray, estimates: FloatArray) -> IntArray:
        """The schedules that are worth simulating, as a batch."""
        chosen = moves[: self._batch]
        batch = np.tile(when, (len(chosen), 1))
        rows = np.arange(len(chosen))
        batch[rows, chosen[:, 0]] = chosen[:, 1]
        batch[rows, chosen[:, 2]] = chosen[:, 3]
        if len(when) <= SMALL:
            return batch
        # Among many parcels most exchanges do not interact, so several are tried at once.
        return np.vstack([batch, *self._bundles(when, moves[estimates < 0])])

    def run(self, when: IntArray, patience: int) -> IntArray:
        """The best schedule met before `patience` moves in a row bring nothing."""
        best = when
        best_value = float(self._spread.values(when, exact=self._exact))
        barred_until = np.zeros((self._never, len(when)), dtype=int)
        step = 0
        last_gain = 0
        while step - last_gain < patience and not self._search.over:
            step += 1
            moves, estimates = self._moves(when, barred_until > step)
            if not len(moves):
                break
            batch = self._neighbours(when, moves, estimates)
            values = self._spread.values(batch)
            if self._exact:  # The fixed worst case is close enough to screen, but not to choose.
                batch = batch[np.argsort(values, kind="stable")[:_JUDGED_EXACTLY]]
                values = self._spread.values(batch, exact=True)
            after = batch[values.argmin()]
            value = values.min()
            moved = np.flatnonzero(after != when)
            barred_until[when[moved] - 1, moved] = step + self._search.rng.integers(*_TABU_MOVES)
            when = after
            if value < best_value * (1 - _USEFUL_GAIN):
                last_gain = step
            if value < best_value * (1 - TIE):
                best = when
                best_value = value
        return best

    def shaken(self, when: IntArray) -> IntArray:
        """A schedule some way off: part of it is cleared and filled again, with noise."""
        problem = self._problem
        rng = self._search.rng
        when = when.copy()
        treated = np.flatnonzero(when <= problem.periods)
        count = round(min(len(treated), _MOST_SHAKEN) * rng.uniform(*_SHAKEN_SHARE))
        when[rng.choice(treated, count, replace=False)] = self._never
        # Starting from one random parcel lets another part of the map become the focus.
        focus = np.zeros(len(when))
        focus[rng.integers(len(when))] = 1.0
        near = self._spread.spreading(problem.periods - 1, focus) + focus
        noise = rng.lognormal(0, _SHAKE_NOISE, len(when))
        noise *= (near / near.max() + _FAR_FROM_FOCUS) ** rng.random()
        for period in range(1, problem.periods + 1):
            harm = self._spread.harm_by_period(when)
            gains = (harm[-1] - harm[period - 1]) * noise / resource_use(problem)
            gains[when < self._never] = 0.0
            fill_period(problem, when, period, gains, problem._places)
        return when
