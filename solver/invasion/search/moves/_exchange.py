"""Good schedules where treatments can be repeated, or a ceiling makes them work together."""

from __future__ import annotations

import numpy as np

from ...._arrays import TINY, BoolArray, FloatArray, IntArray
from ...._limits import TIE
from ...._search import Search
from .._linear import LinearSpread
from ._improve import VERY_SMALL, most_gainful, use_of

# A period is filled in so many batches, since each treatment changes what the others save.
_BATCHES = 4
_DESCENT_STEPS = 40
# No share falls so low that it could not come back within a few steps.
_LEAST_SHARE = 1e-3
_BISECTIONS = 25
# Each kind of move is tried among so many parcels, and so many moves are simulated at a time.
_CANDIDATES = 12
_SIMULATED = 24
_MOST_PATTERNS = 24
_TABU_MOVES = (2, 8)
_USEFUL_GAIN = 1e-5


def _own_harm(spread: LinearSpread, treatments: BoolArray, others: BoolArray) -> FloatArray:
    """Each parcel's harm if it alone had the treatments of each of the `others`.

    They run by period, alternative and parcel. Spread that returns to a parcel is left out.
    """
    course = spread.course(treatments)
    moved = spread.forward(spread.surviving_of(others), arrivals=lambda t, _: course.arrivals[t])
    return sum(population * exposure for (_, population), exposure in zip(moved, course.exposures))


def _flipped(treatments: BoolArray) -> BoolArray:
    """As they are, and then with each period in turn reversed."""
    periods = len(treatments)
    return treatments[:, None] ^ np.eye(periods, periods + 1, 1, dtype=bool)[..., None]


def _gradient(spread: LinearSpread, shares: FloatArray) -> FloatArray:
    """What each treatment saves, where all are made with the chances `shares`."""
    course = spread.course(shares)
    savings = np.zeros_like(shares)
    for period, (grown, harm) in enumerate(zip(course.grown, course.harms)):
        at_stake = spread.efficacy * grown * harm * spread.untouched(shares, period)
        savings[spread.window(period)] += at_stake
    return savings / (1 - shares)


def _within_limits(spread: LinearSpread, wanted: FloatArray) -> FloatArray:
    """Each period's shares, scaled until they just fit."""
    problem = spread.problem
    low = np.full(len(wanted), -12.0)
    high = np.full(len(wanted), 12.0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        shares = np.minimum(wanted * np.exp(middle)[:, None], 1 - _LEAST_SHARE)
        over = shares.sum(axis=1) > problem._places
        over |= shares @ problem.costs > problem._spending_limit
        low = np.where(over, low, middle)
        high = np.where(over, middle, high)
    return shares


def descend(spread: LinearSpread, shares: FloatArray, search: Search) -> FloatArray:
    """Mirror descent on the chances of treatment. It finds treatments that pay only together."""
    problem = spread.problem
    use = use_of(spread.problem)
    floor = _LEAST_SHARE * problem._places / problem.parcels
    shares = _within_limits(spread, (shares + floor) * problem._treatable)
    for _ in range(_DESCENT_STEPS):
        search.checkpoint()
        returns = _gradient(spread, shares) / use + TINY
        doubt = shares * (1 - shares)
        typical = (returns * doubt).sum(axis=1) / (doubt.sum(axis=1) + TINY) + TINY
        wanted = shares * np.clip(returns / typical[:, None], 0.2, 5)
        shares = _within_limits(spread, (wanted + floor) * problem._treatable)
    return shares


def rounded(spread: LinearSpread, shares: FloatArray) -> BoolArray:
    """Fill each period in turn with what saves the most, while later ones keep their `shares`."""
    problem = spread.problem
    chances = np.minimum(shares, 1 - _LEAST_SHARE)
    treatments = np.zeros(shares.shape, dtype=bool)
    for period, made in enumerate(treatments):
        for batch in range(_BATCHES):
            gains = _gradient(spread, chances)[period] / use_of(problem)
            if batch + 1 < _BATCHES:  # The likely ones go first.
                gains *= chances[period] + _LEAST_SHARE
            made[most_gainful(problem, made, gains, -(-problem._places // _BATCHES))] = True
            kept = 1 - (batch + 1) / (_BATCHES - 1)
            chances[period] = np.where(made, 1 - TIE, shares[period] * min(max(2 * kept, 0), 0.999))
    return treatments


def _fewest(values: FloatArray, among: BoolArray) -> IntArray:
    rows = np.flatnonzero(among)
    return rows[np.argsort(values[rows], kind="stable")[:_CANDIDATES]]


class ExchangeSearch:
    """Tabu search. A move hands one treatment to another parcel, or all of a parcel's."""

    def __init__(self, spread: LinearSpread, search: Search) -> None:
        self._spread = spread
        self._search = search
        self._problem = spread.problem
        self._exact = self._problem.is_robust and self._problem.parcels <= VERY_SMALL

    def _values(self, batch: BoolArray) -> FloatArray:
        surviving = self._spread.surviving_of(batch.swapaxes(0, 1))
        return self._spread.harm_of(surviving, exact=self._exact)

    def _moves(
        self, treatments: BoolArray, free: BoolArray
    ) -> list[tuple[float, int, int, BoolArray]]:
        """The likely change, two parcels, and the periods in which each is reversed."""
        problem = self._problem
        periods = len(treatments)
        patterns, kinds = np.unique(treatments, axis=1, return_inverse=True)
        kinds = kinds.reshape(-1)
        tried = self._search.rng.permutation(patterns.shape[1])[:_MOST_PATTERNS]
        given = np.repeat(patterns[:, tried, None], problem.parcels, axis=2)
        harm = _own_harm(self._spread, treatments, np.concatenate([_flipped(treatments), given], 1))
        change = harm[1:] - harm[0]
        moves = []
        for period, (made, only) in enumerate(zip(treatments, np.eye(periods, dtype=bool))):
            each = change[period]
            gainers = _fewest(each / use_of(problem), ~made & free).tolist()
            losers = _fewest(each / use_of(problem), made & free).tolist()
            moves += [(each[i] + each[j], i, j, only) for i in gainers for j in losers]
            if made.sum() < problem._places:
                moves += [(each[i], i, i, only) for i in gainers]
        taking = change[periods:]
        best = np.full((len(tried), len(tried)), -1)
        for column, kind in enumerate(tried):
            if (members := np.flatnonzero((kinds == kind) & free)).size:
                best[:, column] = members[taking[:, members].argmin(axis=1)]
        for one, other in zip(*np.nonzero(np.triu((best >= 0) & (best.T >= 0), 1))):
            i = best[one, other]
            j = best[other, one]
            moves.append(
                (taking[one, i] + taking[other, j], i, j, treatments[:, i] ^ treatments[:, j])
            )
        return sorted(moves, key=lambda move: move[0])

    def _neighbours(self, treatments: BoolArray, free: BoolArray) -> BoolArray:
        """The best moves singly, and since most do not interact, 2, 4, 8… of them at once."""
        problem = self._problem
        batch = list[BoolArray]()
        bundles = list[BoolArray]()
        combined = treatments
        used = set[int]()

        def moved(plan: BoolArray, parcels: list[int], periods: BoolArray) -> BoolArray | None:
            plan = plan.copy()
            plan[:, parcels] ^= periods[:, None]
            fits = plan[periods].sum(axis=1).max() <= problem._places
            if problem._has_budget:
                fits &= (plan[periods] @ problem.costs).max() <= problem._spending_limit
            return plan if fits else None

        count = 0
        for change, one, other, periods in self._moves(treatments, free):
            parcels = sorted({int(one), int(other)})
            if len(batch) >= _SIMULATED and change >= 0:
                break
            if (
                len(batch) < _SIMULATED
                and (plan := moved(treatments, parcels, periods)) is not None
            ):
                batch.append(plan)
            if (
                change < 0
                and used.isdisjoint(parcels)
                and (plan := moved(combined, parcels, periods)) is not None
            ):
                combined = plan
                count = count + 1
                used.update(parcels)
                if count > 1 and count & (count - 1) == 0:
                    bundles.append(plan)
        return np.array([*batch, *bundles])

    def run(self, treatments: BoolArray, patience: int) -> BoolArray:
        """The best schedule met before `patience` moves in a row bring nothing."""
        best = treatments
        best_value = float(self._values(treatments[None])[0])
        barred_until = np.zeros(self._problem.parcels, dtype=int)
        step = 0
        found = 0
        while step - found < patience and not self._search.over:
            step += 1
            batch = self._neighbours(treatments, self._problem._treatable & (barred_until <= step))
            if not len(batch):
                continue
            values = self._values(batch)
            after = batch[values.argmin()]
            value = values.min()
            if value < best_value * (1 - TIE):
                found = step if value < best_value * (1 - _USEFUL_GAIN) else found
                best = after
                best_value = value
            else:
                moved = (after != treatments).any(axis=0)
                barred_until[moved] = step + self._search.rng.integers(*_TABU_MOVES)
            treatments = after
        return best
