"""Lower bounds: a linear underestimate of the harm, minimised over all schedules by sorting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import TINY, BoolArray, FloatArray, IntArray
from ._linear import LinearSpread
from ._paths import Paths
from ._problem import InvasionProblem

# A free treatment ranks as if it cost this share of the dearest.
_LEAST_COST = 1e-12
# A bound is a difference of large numbers, which rounding moves by less than this share of them.
_ROUNDING = 1e-13
# The newest cut weighs this much more than in a plain mean, since early ones are poor.
_RECENCY = 3
# The shares only steer the cuts, so a few small shifts towards the limits are enough.
_PROJECTIONS = 3
_MOST_SHIFT = 0.25


@dataclass(frozen=True)
class Windows:
    """For each of a batch of subproblems, the earliest and latest period of each parcel."""

    earliest: IntArray
    latest: IntArray

    @classmethod
    def widest(cls, problem: InvasionProblem) -> Windows:
        never = problem.periods + 1
        earliest = np.where(problem._treatable, 1, never).astype(np.int8)[None]
        return cls(earliest, np.full_like(earliest, never))

    def states(self, periods: int) -> tuple[BoolArray, BoolArray]:
        """By period: which parcels are surely treated, and which are undecided."""
        period = np.arange(1, periods + 1, dtype=np.int8)[:, None, None]
        treated = self.latest <= period
        return treated, (self.earliest <= period) & ~treated


def _prices(
    problem: InvasionProblem, savings: FloatArray, treated: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Lagrange multipliers of each period's limit: each parcel's price, and their worth."""
    periods, parcels = np.arange(1, problem.periods + 1)[:, None], problem.parcels
    places = np.minimum(problem._places * periods, parcels)
    left = (places - treated.sum(axis=2))[..., None]
    ranked = np.sort(savings, axis=2)
    last_in = np.take_along_axis(ranked, np.clip(parcels - left, 0, parcels - 1), axis=2)
    first_out = np.take_along_axis(ranked, np.clip(parcels - left - 1, 0, parcels - 1), axis=2)
    price = (last_in + first_out) / 2 * (left < parcels)
    worth = price[..., 0] * places
    if not problem._has_budget:
        return price, worth
    money = problem._spending_limit * periods
    returns = savings / np.maximum(problem.costs, _LEAST_COST * (problem.costs.max() or 1.0))
    order = np.argsort(-returns, axis=2)
    spent = (treated @ problem.costs)[..., None] + problem.costs[order].cumsum(axis=2)
    fitting = (spent <= money[..., None]).sum(axis=2, keepdims=True)
    marginal = np.take_along_axis(order, np.minimum(fitting, parcels - 1), axis=2)
    rate = np.take_along_axis(returns, marginal, axis=2) * (fitting < parcels)
    options = [(price, worth), (rate * problem.costs, rate[..., 0] * money)]
    by_places, by_money = (
        total + (np.maximum(savings - each, 0) - treated * each).sum(axis=2)
        for each, total in options
    )
    tighter = by_money < by_places
    return np.where(tighter[..., None], options[1][0], price), np.where(
        tighter, options[1][1], worth
    )


@dataclass(frozen=True)
class Relaxed:
    """A bound for each subproblem. `regret[s − 1]` is its rise if a parcel takes period s."""

    bound: FloatArray
    regret: FloatArray


def least_harm(
    problem: InvasionProblem, harm: FloatArray, savings: FloatArray, windows: Windows
) -> Relaxed:
    """Bound `harm` − Σ savings·X over all schedules within the windows."""
    treated, undecided = windows.states(problem.periods)
    size = harm + savings.sum(axis=(0, 2))
    harm, savings = harm - (savings * treated).sum(axis=(0, 2)), savings * undecided
    prices, worth = _prices(problem, savings, treated)
    profit = np.zeros((problem.periods + 1, *savings.shape[1:]))
    for period in reversed(range(problem.periods)):
        profit[period] = profit[period + 1] + savings[period] - prices[period]
    choice = np.arange(1, problem.periods + 2, dtype=np.int8)[:, None, None]
    np.copyto(profit, -np.inf, where=(choice < windows.earliest) | (choice > windows.latest))
    best = profit.max(axis=0)
    bound = harm - worth.sum(axis=0) - best.sum(axis=1)
    return Relaxed(bound - _ROUNDING * (size + worth.sum(axis=0)), best - profit)


class PathBound:
    """Moves the treated shares towards the optimum of the convex program over all paths."""

    def __init__(
        self, spread: LinearSpread, shares: FloatArray, windows: Windows, layers: int
    ) -> None:
        self._problem, self._windows, self._layers = spread.problem, windows, layers
        self._treated, self._undecided = windows.states(spread.periods)
        self._project(shares)
        self._spread = spread
        self.renew_worst_case()
        self._harm, self.savings = np.zeros(shares.shape[1]), np.zeros_like(shares)
        self._steps = 0

    def renew_worst_case(self) -> None:
        self._paths = Paths(self._spread, self.shares)

    def step(self, half_life: int) -> None:
        """Take a cut, and move the shares, at a pace that halves in `half_life` steps."""
        pace = 0.5 / (1 + self._steps / half_life)
        paths, layers = self._paths, self._layers
        harm, savings = paths.hinge(self.shares, layers) if layers else paths.tangent(self.shares)
        self._steps += 1
        # A mean of valid cuts is valid, and flatter than each of them.
        blend = _RECENCY / (self._steps + _RECENCY - 1)
        self._harm += blend * (harm - self._harm)
        self.savings += blend * (savings - self.savings)
        prices = _prices(self._problem, savings * self._undecided, self._treated)[0]
        self._project(self.shares + pace * (savings - prices) / (savings + prices + TINY))

    def relaxed(self) -> Relaxed:
        return least_harm(self._problem, self._harm, self.savings, self._windows)

    def _project(self, wanted: FloatArray) -> None:
        """Shares near those wanted, which keep each period's limit and never fall over time."""
        problem, undecided = self._problem, self._undecided
        for period in range(1, problem.periods):
            fall = np.maximum(wanted[period - 1] - wanted[period], 0) / 2
            fall *= undecided[period - 1] & undecided[period]
            wanted[period - 1] -= fall
            wanted[period] += fall
        periods = np.arange(1, problem.periods + 1)[:, None]
        low, high = 1.0 * self._treated, 1.0 * (self._treated | undecided)
        for _ in range(_PROJECTIONS):
            shares = np.clip(wanted, low, high)
            moving = (shares > low) & (shares < high)
            cut = (shares.sum(axis=2) - problem._places * periods) / (moving.sum(axis=2) + 1)
            if problem._has_budget:
                over = shares @ problem.costs - problem._spending_limit * periods
                cut = np.maximum(cut, over / (moving @ problem.costs + problem.costs.mean() + TINY))
            wanted = wanted - np.clip(cut, -_MOST_SHIFT, _MOST_SHIFT)[..., None]
        self.shares = np.clip(wanted, low, high)
