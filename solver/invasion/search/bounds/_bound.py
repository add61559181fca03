"""Lower bounds: a linear underestimate of the harm, minimised over all schedules by sorting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._arrays import ROUNDING, TINY, BoolArray, FloatArray, IntArray
from ...._search import Search, Source
from ...problem._invasion import InvasionProblem
from .._linear import LinearSpread
from ._paths import Paths

# A free treatment ranks as if it cost this share of the dearest.
_LEAST_COST = 1e-12
# The newest cut weighs this much more than in a plain mean, since early ones are poor.
_RECENCY = 3
# The shares only steer the cuts, so a few small shifts towards the limits are enough.
_PROJECTIONS = 3
_MOST_SHIFT = 0.25

# More layers tighten the hinge bound little, and cost in proportion. 0 stands for the tangent.
LAYERS = 12
MOST_BOUND_STEPS = 600
_HALF_LIFE = 10
_STEPS_PER_WORST_CASE = 10
# The bound has converged once the recent steps closed under this share of the gap.
_LEAST_BOUND_STEPS = 41
_RECENT_STEPS = 20
_USEFUL_RISE = 0.003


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


def _spans(problem: InvasionProblem) -> IntArray:
    """How many periods' treatments each row of shares holds: all so far, or only its own."""
    periods = np.arange(1, problem.periods + 1)[:, None]
    return periods if problem._is_linear_and_lasting else np.ones_like(periods)


def period_prices(
    problem: InvasionProblem, savings: FloatArray, treated: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Lagrange multipliers of each period's limit: each parcel's price, and their worth."""
    periods = _spans(problem)
    parcels = problem.parcels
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
    harm = harm - (savings * treated).sum(axis=(0, 2))
    savings = savings * undecided
    prices, worth = period_prices(problem, savings, treated)
    profit = np.zeros((problem.periods + 1, *savings.shape[1:]))
    for period in reversed(range(problem.periods)):
        profit[period] = profit[period + 1] + savings[period] - prices[period]
    choice = np.arange(1, problem.periods + 2, dtype=np.int8)[:, None, None]
    np.copyto(profit, -np.inf, where=(choice < windows.earliest) | (choice > windows.latest))
    best = profit.max(axis=0)
    bound = harm - worth.sum(axis=0) - best.sum(axis=1)
    return Relaxed(bound - ROUNDING * (size + worth.sum(axis=0)), best - profit)


class PathBound:
    """Moves the treated shares towards the optimum of the convex program over all paths."""

    def __init__(
        self, spread: LinearSpread, shares: FloatArray, windows: Windows, layers: int
    ) -> None:
        self._problem = spread.problem
        self._windows = windows
        self._layers = layers
        self._treated, self._undecided = windows.states(spread.periods)
        self._project(shares)
        self._spread = spread
        self.renew_worst_case()
        self._harm = np.zeros(shares.shape[1])
        self.savings = np.zeros_like(shares)
        self._steps = 0

    def renew_worst_case(self) -> None:
        self._paths = Paths(self._spread, self.shares)

    def _cut(self) -> tuple[FloatArray, FloatArray]:
        paths = self._paths
        layers = self._layers
        return paths.hinge(self.shares, layers) if layers else paths.tangent(self.shares)

    def step(self, half_life: int) -> None:
        """Take a cut, and move the shares, at a pace that halves in `half_life` steps."""
        pace = 0.5 / (1 + self._steps / half_life)
        harm, savings = self._cut()
        self._steps += 1
        # A mean of valid cuts is valid, and flatter than each of them.
        blend = _RECENCY / (self._steps + _RECENCY - 1)
        self._harm += blend * (harm - self._harm)
        self.savings += blend * (savings - self.savings)
        prices = period_prices(self._problem, savings * self._undecided, self._treated)[0]
        self._project(self.shares + pace * (savings - prices) / (savings + prices + TINY))

    def relaxed(self) -> Relaxed:
        return least_harm(self._problem, self._harm, self.savings, self._windows)

    def _project(self, wanted: FloatArray) -> None:
        """Shares near those wanted, which keep each period's limit and never fall over time."""
        undecided = self._undecided
        for period in range(1, self._problem.periods):
            fall = np.maximum(wanted[period - 1] - wanted[period], 0) / 2
            fall *= undecided[period - 1] & undecided[period]
            wanted[period - 1] -= fall
            wanted[period] += fall
        self._keep_limits(wanted)

    def _keep_limits(self, wanted: FloatArray) -> None:
        problem = self._problem
        undecided = self._undecided
        periods = _spans(self._problem)
        low = 1.0 * self._treated
        high = 1.0 * (self._treated | undecided)
        for _ in range(_PROJECTIONS):
            shares = np.clip(wanted, low, high)
            moving = (shares > low) & (shares < high)
            cut = (shares.sum(axis=2) - problem._places * periods) / (moving.sum(axis=2) + 1)
            if problem._has_budget:
                over = shares @ problem.costs - problem._spending_limit * periods
                cut = np.maximum(cut, over / (moving @ problem.costs + problem.costs.mean() + TINY))
            wanted = wanted - np.clip(cut, -_MOST_SHIFT, _MOST_SHIFT)[..., None]
        self.shares = np.clip(wanted, low, high)


def converge(paths: PathBound, search: Search, steps: int = MOST_BOUND_STEPS) -> float:
    """Raise the search's bound for as long as that pays. Returns the highest."""
    bounds = [-np.inf]
    for step in range(1, steps + 1):
        paths.step(_HALF_LIFE)
        bounds.append(max(bounds[-1], paths.relaxed().bound[0]))
        search.raise_bound(bounds[-1], Source.PATHS)
        search.checkpoint()
        if step % _STEPS_PER_WORST_CASE == 0:
            paths.renew_worst_case()
        useful = _USEFUL_RISE * search.gap * search.objective
        if step > _LEAST_BOUND_STEPS and bounds[-1] - bounds[-_RECENT_STEPS] < useful:
            break
    return bounds[-1]
