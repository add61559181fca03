"""Good schedules: a greedy start, then tabu search over exchanges of periods."""

from __future__ import annotations

import numpy as np

from ...._arrays import BoolArray, FloatArray, IntArray
from ...._limits import TIE
from ...._search import Search
from ...problem._invasion import InvasionProblem
from .._linear import LinearSpread

# Up to this many parcels, a simulation costs next to nothing.
SMALL = 200
# Up to this many, so does the exact worst case of a batch of schedules.
VERY_SMALL = 64

# The greedy start fills a period in so many batches, or in one where a pass over the rates is slow.
_GREEDY_BATCHES = 4
MANY_RATES = 5e6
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


def most_gainful(
    problem: InvasionProblem, taken: BoolArray, gains: FloatArray, most: int
) -> IntArray:
    """Up to `most` parcels that fit in a period beside those `taken`, by falling `gains`."""
    room = min(most, problem._places - int(taken.sum()))
    money = problem._spending_limit - problem.costs[taken].sum()
    chosen = list[int]()
    candidates = np.flatnonzero(problem._treatable & ~taken & (gains > 0))
    for parcel in candidates[np.argsort(-gains[candidates], kind="stable")]:
        if len(chosen) >= room:
            break
        if problem.costs[parcel] <= money:
            chosen.append(parcel)
            money -= problem.costs[parcel]
    return np.array(chosen, dtype=int)


def fill_period(
    problem: InvasionProblem, when: IntArray, period: int, gains: FloatArray, most: int
) -> int:
    """Move up to `most` later parcels into a period. Returns how many."""
    chosen = most_gainful(problem, when == period, np.where(when > period, gains, 0), most)
    when[chosen] = period
    return len(chosen)


def use_of(problem: InvasionProblem) -> FloatArray:
    """A treatment uses up a share of the period's places, and of its budget."""
    return 1 / max(problem._places, 1) + problem.costs / (problem.budget or np.inf)


def greedy(spread: LinearSpread, when: IntArray) -> IntArray:
    """Fill each period in turn with the parcels whose treatment saves the most."""
    problem = spread.problem
    when = when.copy()
    batches = _GREEDY_BATCHES if spread.size < MANY_RATES else 1
    for period in range(1, problem.periods + 1):
        for _ in range(batches):
            harm = spread.harm_by_period(when)
            gains = (harm[when - 1, np.arange(len(when))] - harm[period - 1]) / use_of(problem)
            if not fill_period(problem, when, period, gains, -(-problem._places // batches)):
                break
    return when


class TabuSearch:
    """A move gives two parcels each other's period, or moves one into spare room."""

    def __init__(self, spread: LinearSpread, search: Search) -> None:
        self._spread = spread
        self._search = search
        self._problem = spread.problem
        self._batch = int(
            np.clip(_BATCH_WORK / self._problem.parcels**_BATCH_POWER, *_BATCH_LIMITS)
        )
        self._exact = self._problem.is_robust and self._problem.parcels <= VERY_SMALL
        self._rank = search.rng.permutation(self._problem.parcels)

    def _moves(self, when: IntArray, barred: BoolArray) -> tuple[IntArray, FloatArray]:
        """Promising moves, as rows of (parcel, its new period, partner, its new period)."""
        problem = self._problem
        never = self._problem.periods + 1
        harm = self._spread.harm_by_period(when)
        change = harm - harm[when - 1, np.arange(len(when))]
        change[barred] = np.inf
        free = self._rank[problem._treatable[self._rank]]
        treated = free[when[free] < never]
        waiting = free[when[free] == never]
        most = int(np.clip(len(treated), *_WAITING_LIMITS))
        if len(waiting) > most:
            best = np.argpartition(change[:-1, waiting], most // 3, axis=1)[:, : most // 3]
            waiting = waiting[np.unique(best)]
        if len(treated) > _MOST_TREATED:
            treated = self._search.rng.choice(treated, _MOST_TREATED, replace=False)
        pool = np.concatenate([treated, waiting])
        counts = np.bincount(when, minlength=never + 1)
        money = problem._spending_limit - np.bincount(when, problem.costs, never + 1)
        counts[never] = -1
        money[never] = np.inf

        rows, columns = np.nonzero(when[treated, None] < when[pool])
        early = treated[rows]
        late = pool[columns]
        extra = problem.costs[late] - problem.costs[early]
        fits = (extra <= money[when[early]]) & (-extra <= money[when[late]])
        early = early[fits]
        late = late[fits]
        room = (counts[:, None] < problem._places) & (problem.costs[pool] <= money[:, None])
        room[0] = False
        room[never] = problem._has_budget
        to, columns = np.nonzero(room & (np.arange(never + 1)[:, None] != when[pool]))
        alone = pool[columns]
        moves = np.concatenate(
            [np.c_[early, when[late], late, when[early]], np.c_[alone, to, alone, to]]
        )
        exchanged = change[when[late] - 1, early] + change[when[early] - 1, late]
        estimates = np.concatenate([exchanged, change[to - 1, alone]])
        order = np.argsort(estimates, kind="stable")[: _MOVES_FOR_EACH * self._batch]
        order = order[np.isfinite(estimates[order])]
        return moves[order], estimates[order]

    def _neighbours(self, when: IntArray, moves: IntArray, estimates: FloatArray) -> IntArray:
        chosen = moves[: self._batch]
        batch = np.tile(when, (len(chosen), 1))
        rows = np.arange(len(chosen))
        batch[rows, chosen[:, 0]] = chosen[:, 1]
        batch[rows, chosen[:, 2]] = chosen[:, 3]
        if len(when) <= SMALL:
            return batch
        # Among many parcels most exchanges do not interact, so try 2, 4, 8… at once.
        combined = when.copy()
        bundles = []
        used = set[int]()
        money = np.bincount(when, self._problem.costs, self._problem.periods + 2)
        for parcel, period, partner, other in moves[estimates < 0].tolist():
            if parcel == partner or parcel in used or partner in used:
                continue
            extra = self._problem.costs[partner] - self._problem.costs[parcel]
            spent = money.copy()
            spent[[other, period]] += extra, -extra
            if spent[:-1].max() <= self._problem._spending_limit:
                combined[parcel] = period
                combined[partner] = other
                money = spent
                used.update((parcel, partner))
                if len(used) > 2 and len(used) & (len(used) - 1) == 0:
                    bundles.append(combined.copy())
        return np.vstack([batch, *bundles])

    def run(self, when: IntArray, patience: int) -> IntArray:
        """The best schedule met before `patience` moves in a row bring nothing."""
        best = when
        best_value = float(self._spread.values(when, exact=self._exact))
        barred_until = np.zeros((self._problem.periods + 1, len(when)), dtype=int)
        step = found = 0
        while step - found < patience and not self._search.over:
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
            moved = np.flatnonzero(after != when)
            barred_until[when[moved] - 1, moved] = step + self._search.rng.integers(*_TABU_MOVES)
            when = after
            if values.min() < best_value * (1 - TIE):
                found = step if values.min() < best_value * (1 - _USEFUL_GAIN) else found
                best = when
                best_value = values.min()
        return best

    def shaken(self, when: IntArray) -> IntArray:
        """A schedule some way off: part of it is cleared and filled again, with noise."""
        problem = self._problem
        rng = self._search.rng
        when = when.copy()
        treated = np.flatnonzero(when <= problem.periods)
        count = round(min(len(treated), _MOST_SHAKEN) * rng.uniform(*_SHAKEN_SHARE))
        when[rng.choice(treated, count, replace=False)] = problem.periods + 1
        # Starting from one random parcel lets another part of the map become the focus.
        focus = np.zeros(len(when))
        focus[rng.integers(len(when))] = 1.0
        near = self._spread.spreading(problem.periods - 1, focus) + focus
        noise = rng.lognormal(0, _SHAKE_NOISE, len(when))
        noise *= (near / near.max() + _FAR_FROM_FOCUS) ** rng.random()
        for period in range(1, problem.periods + 1):
            harm = self._spread.harm_by_period(when)
            gains = (
                (harm[-1] - harm[period - 1]) * noise * (when > problem.periods) / use_of(problem)
            )
            fill_period(problem, when, period, gains, problem._places)
        return when
