"""Lower bounds: a linear underestimate of the harm, minimised over all schedules by sorting."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._arrays import ROUNDING, TINY, BoolArray, FloatArray, IntArray
from ...._search import Search, Source
from ...problem._invasion import InvasionProblem
from .._fixed_worst_case import LinearSpread
from ._paths import TANGENT, Cut, Paths

# A free treatment ranks as if it cost this share of the dearest.
_LEAST_COST = 1e-12
# The newest cut weighs this much more than in a plain mean, since early ones are poor.
_RECENCY = 3
# The shares only steer the cuts, so a few small shifts towards the limits are enough.
_PROJECTIONS = 3
_MOST_SHIFT = 0.25

# More layers tighten the hinge bound little, and cost in proportion.
LAYERS = 12
MOST_BOUND_STEPS = 600
# The pace of the shares halves in so many steps, and the worst case follows them now and then.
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
        """The whole problem: each treatable parcel may take any period, or none."""
        never = problem.periods + 1
        earliest = np.where(problem._treatable, 1, never).astype(np.int8)[None]
        return cls(earliest, np.full_like(earliest, never))

    def of(self, subproblems: BoolArray | IntArray | slice) -> Windows:
        """The windows of some of the subproblems."""
        return type(self)(self.earliest[subproblems], self.latest[subproblems])

    def states(self, periods: int) -> tuple[BoolArray, BoolArray]:
        """By period: which parcels are surely treated, and which are undecided."""
        period = np.arange(1, periods + 1, dtype=np.int8)[:, None, None]
        treated = self.latest <= period
        return treated, (self.earliest <= period) & ~treated


def _spans(problem: InvasionProblem) -> IntArray:
    """How many periods' treatments each row of shares holds: all so far, or only its own."""
    periods = np.arange(1, problem.periods + 1)[:, None]
    return periods if problem._is_linear_and_lasting else np.ones_like(periods)


class Prices(NamedTuple):
    """Lagrange multipliers of each period's limit.

    `each` is what a parcel's treatment pays, and `worth` is the whole limit at that price.
    """

    each: FloatArray
    worth: FloatArray


def _prices_of_places(problem: InvasionProblem, savings: FloatArray, treated: BoolArray) -> Prices:
    """A place costs about what the last treatment that fits would save."""
    parcels = problem.parcels
    places = np.minimum(problem._places * _spans(problem), parcels)
    left = (places - treated.sum(axis=2))[..., None]
    ranked = np.sort(savings, axis=2)
    last_in = np.take_along_axis(ranked, np.clip(parcels - left, 0, parcels - 1), axis=2)
    first_out = np.take_along_axis(ranked, np.clip(parcels - left - 1, 0, parcels - 1), axis=2)
    price = np.where(left < parcels, (last_in + first_out) / 2, 0.0)
    return Prices(price, price[..., 0] * places)


def _prices_of_money(problem: InvasionProblem, savings: FloatArray, treated: BoolArray) -> Prices:
    """Money costs what it would save in the first treatment that no longer fits the budget."""
    parcels = problem.parcels
    money = problem._spending_limit * _spans(problem)
    returns = savings / np.maximum(problem.costs, _LEAST_COST * (problem.costs.max() or 1.0))
    order = np.argsort(-returns, axis=2)
    spent = (treated @ problem.costs)[..., None] + problem.costs[order].cumsum(axis=2)
    fitting = (spent <= money[..., None]).sum(axis=2, keepdims=True)
    marginal = np.take_along_axis(order, np.minimum(fitting, parcels - 1), axis=2)
    rate = np.where(fitting < parcels, np.take_along_axis(returns, marginal, axis=2), 0.0)
    return Prices(rate * problem.costs, rate[..., 0] * money)


def _most_saved(prices: Prices, savings: FloatArray, treated: BoolArray) -> FloatArray:
    """The upper bound that these prices put on what each period can save."""
    paid_already = np.where(treated, prices.each, 0.0)
    return prices.worth + (np.maximum(savings - prices.each, 0) - paid_already).sum(axis=2)


def period_prices(problem: InvasionProblem, savings: FloatArray, treated: BoolArray) -> Prices:
    """For each period, the prices of its places or of its money, whichever limit is tighter."""
    of_places = _prices_of_places(problem, savings, treated)
    if not problem._has_budget:
        return of_places
    of_money = _prices_of_money(problem, savings, treated)
    by_money = _most_saved(of_money, savings, treated) < _most_saved(of_places, savings, treated)
    return Prices(
        np.where(by_money[..., None], of_money.each, of_places.each),
        np.where(by_money, of_money.worth, of_places.worth),
    )


@dataclass(frozen=True)
class Relaxed:
    """A bound for each subproblem. `regret[s − 1]` is its rise if a parcel takes period s."""

    bound: FloatArray
    regret: FloatArray


class RootBound(NamedTuple):
    """A bound on the whole problem, with the shares and the number of layers that gave it."""

    value: float
    shares: FloatArray
    layers: int


def least_harm(
    problem: InvasionProblem, harm: FloatArray, savings: FloatArray, windows: Windows
) -> Relaxed:
    """Bound `harm` − Σ savings·X over all schedules within the windows."""
    treated, undecided = windows.states(problem.periods)
    size = harm + savings.sum(axis=(0, 2))
    harm = harm - np.where(treated, savings, 0.0).sum(axis=(0, 2))
    savings = np.where(undecided, savings, 0.0)
    prices = period_prices(problem, savings, treated)
    profit = np.zeros((problem.periods + 1, *savings.shape[1:]))
    for period in reversed(range(problem.periods)):
        profit[period] = profit[period + 1] + savings[period] - prices.each[period]
    choice = np.arange(1, problem.periods + 2, dtype=np.int8)[:, None, None]
    np.copyto(profit, -np.inf, where=(choice < windows.earliest) | (choice > windows.latest))
    best = profit.max(axis=0)
    worth = prices.worth.sum(axis=0)
    bound = harm - worth - best.sum(axis=1)
    return Relaxed(bound - ROUNDING * (size + worth), best - profit)


class PathBound:
    """Moves the treated shares towards the optimum of the convex program over all paths.

    It keeps a mean of the cuts that it met on the way, which gives the bound.
    """

    def __init__(
        self, spread: LinearSpread, shares: FloatArray, windows: Windows, layers: int
    ) -> None:
        self._problem = spread.problem
        self._windows = windows
        self.layers = layers
        self._treated, self._undecided = windows.states(spread.periods)
        self._project(shares)
        self._spread = spread
        self.renew_worst_case()
        self._harm = np.zeros(shares.shape[1])
        self.savings = np.zeros_like(shares)
        self._steps = 0

    def renew_worst_case(self) -> None:
        """Fit the worst case behind the cuts to the present shares."""
        self._paths = Paths(self._spread, self.shares)

    def _cut(self) -> Cut:
        if self.layers == TANGENT:
            return self._paths.tangent(self.shares)
        return self._paths.hinge(self.shares, self.layers)

    def step(self, half_life: int) -> None:
        """Take a cut, and move the shares, at a pace that halves in `half_life` steps."""
        pace = 0.5 / (1 + self._steps / half_life)
        harm, savings = self._cut()
        self._steps += 1
        # A mean of valid cuts is valid, and flatter than each of them.
        blend = _RECENCY / (self._steps + _RECENCY - 1)
        self._harm += blend * (harm - self._harm)
        self.savings += blend * (savings - self.savings)
        open_savings = np.where(self._undecided, savings, 0.0)
        prices = period_prices(self._problem, open_savings, self._treated).each
        self._project(self.shares + pace * (savings - prices) / (savings + prices + TINY))

    def relaxed(self) -> Relaxed:
        """The bounds that the mean cut gives."""
        return least_harm(self._problem, self._harm, self.savings, self._windows)

    def _project(self, wanted: FloatArray) -> None:
        """Take shares near those wanted, which keep each period's limit and hardly ever fall."""
        undecided = self._undecided
        for period in range(1, self._problem.periods):
            fall = np.maximum(wanted[period - 1] - wanted[period], 0) / 2
            fall = np.where(undecided[period - 1] & undecided[period], fall, 0.0)
            wanted[period - 1] -= fall
            wanted[period] += fall
        self._keep_limits(wanted)

    def _keep_limits(self, wanted: FloatArray) -> None:
        """Take the wanted shares, with all of a period's shifted alike towards its limits."""
        problem = self._problem
        periods = _spans(problem)
        low = self._treated.astype(float)
        high = (self._treated | self._undecided).astype(float)
        for _ in range(_PROJECTIONS):
            shares = np.clip(wanted, low, high)
            moving = (shares > low) & (shares < high)
            shift = (shares.sum(axis=2) - problem._places * periods) / (moving.sum(axis=2) + 1)
            if problem._has_budget:
                overspent = shares @ problem.costs - problem._spending_limit * periods
                moving_cost = moving @ problem.costs + problem.costs.mean() + TINY
                shift = np.maximum(shift, overspent / moving_cost)
            wanted = wanted - np.clip(shift, -_MOST_SHIFT, _MOST_SHIFT)[..., None]
        self.shares = np.clip(wanted, low, high)


def converge(paths: PathBound, search: Search, steps: int = MOST_BOUND_STEPS) -> RootBound:
    """Raise the search's bound for as long as that pays."""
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
    return RootBound(bounds[-1], paths.shares, paths.layers)
