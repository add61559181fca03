"""Lower bounds that sum over paths through parcels and periods.

A path survives unless one of its stays ends in a treated parcel. With X_it = 1 once parcel i
is treated, survival is at least ω·(1 − Σ X over the stays' ends), for any weight ω in [0, 1].
That is linear in X, so the best X is found by sorting. All that is left is to choose ω well.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import BoolArray, FloatArray, IntArray
from ._linear import LinearSpread
from ._problem import InvasionProblem

_TINY = 1e-300
MODE=0
FAC=1.05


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
    places = np.minimum(problem.capacity * periods, parcels)
    left = (places - treated.sum(axis=2))[..., None]
    ranked = np.sort(savings, axis=2)
    last_in = np.take_along_axis(ranked, np.clip(parcels - left, 0, parcels - 1), axis=2)
    first_out = np.take_along_axis(ranked, np.clip(parcels - left - 1, 0, parcels - 1), axis=2)
    price = (last_in + first_out) / 2 * (left < parcels)
    worth = price[..., 0] * places
    if problem.budget is None:
        return price, worth
    money = problem._spending_limit * periods
    returns = savings / np.maximum(problem.costs, 1e-12 * (problem.costs.max() or 1.0))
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
    prices: FloatArray


def least_harm(
    problem: InvasionProblem, harm: FloatArray, savings: FloatArray, windows: Windows
) -> Relaxed:
    """Bound `harm` − Σ savings·X over all schedules within the windows."""
    treated, undecided = windows.states(problem.periods)
    savings = savings * undecided
    prices, worth = _prices(problem, savings, treated)
    profit = np.zeros((problem.periods + 1, *savings.shape[1:]))
    for period in reversed(range(problem.periods)):
        profit[period] = profit[period + 1] + savings[period] - prices[period]
    choice = np.arange(1, problem.periods + 2, dtype=np.int8)[:, None, None]
    np.copyto(profit, -np.inf, where=(choice < windows.earliest) | (choice > windows.latest))
    best = profit.max(axis=0)
    bound = harm - worth.sum(axis=0) - best.sum(axis=1)
    # These are differences of large numbers, so allow for their rounding.
    return Relaxed(bound - 1e-13 * (harm + worth.sum(axis=0)), best - profit, prices)


def product_bound(
    spread: LinearSpread, weights: FloatArray, windows: Windows, *, tangent: bool = False
) -> tuple[Relaxed, FloatArray, FloatArray]:
    """The bound where ω is the product of θ (`weights`) over a path's stays.

    With `tangent`, for an efficacy e below 1, every period is a stay of its own, and survival
    is exp(−κ ΣX) with κ = −ln(1 − e). That is convex, so its tangent at θ is a bound.
    Returns the bound, a better θ, and the harm that passes through each parcel and period.
    """
    problem = spread.problem
    treated, undecided = windows.states(spread.periods)
    left = 1 - problem.efficacy if tangent else 0.0
    settled = np.where(treated | problem.already_treated, left, 1.0)
    weights = np.where(undecided, np.maximum(weights, left), settled)
    reach, exposure = np.empty_like(weights), np.empty_like(weights)
    stayed = sent = spread.start
    for period in range(spread.periods):
        reach[period] = spread.staying * stayed + spread.arrivals(period, sent)
        sent = weights[period] * reach[period]
        stayed = sent if tangent else reach[period]
    exposure[-1], later = problem.damage, np.zeros_like(weights[0])
    for period in range(spread.periods - 1, 0, -1):
        later = weights[period] * exposure[period] + (0 if tangent else spread.staying * later)
        onward = spread.onward(period, later) + (spread.staying * later if tangent else 0)
        exposure[period - 1] = problem.damage + onward
    harm = ((weights * reach).sum(axis=0)) @ problem.damage
    exposure *= reach
    through = weights * exposure
    steepness = -np.log(left) if tangent else 1.0
    if tangent:
        harm -= (through * np.log(weights) * undecided).sum(axis=(0, 2))
    relaxed = least_harm(problem, harm, steepness * through, windows)
    # Level the largest entries: a parcel worth treating keeps only what its price covers.
    prices = _prices(problem, exposure * undecided, treated)[0] if MODE else relaxed.prices / steepness
    level = np.minimum(1.0, (prices * FAC + _TINY) / (exposure + _TINY))
    return relaxed, np.sqrt(weights * level), through


def layered_cut(
    spread: LinearSpread, shares: FloatArray, layers: int
) -> tuple[float, FloatArray]:
    """Harm and savings where ω is 1 for the paths whose treated `shares` sum to under 1.

    That is the best ω for those shares. The sums are tracked in `layers` steps.
    """
    problem = spread.problem
    steps = np.where(problem.already_treated, 1.0, shares)[:, None] * layers
    whole, part = steps.astype(int), steps % 1
    layer, parcel = np.arange(layers)[:, None], np.arange(problem.parcels)

    def shifted(mass: FloatArray, period: int, direction: int) -> FloatArray:
        padded = np.vstack([mass, np.zeros((layers + 2, problem.parcels))])
        source = layer - direction * whole[period]  # a negative index wraps into the padding
        near, far = padded[source, parcel], padded[source - direction, parcel]
        return near + part[period] * (far - near)

    reach = np.zeros((layers, problem.parcels))
    reach[0] = spread.staying * spread.start + spread.first_arrivals
    sent = [shifted(reach, 0, 1)]
    for period in range(1, spread.periods):
        reach = spread.staying * reach + spread.arrivals(period, sent[-1])
        sent.append(shifted(reach, period, 1))
    savings, later = np.empty_like(shares), np.zeros_like(reach)
    exposure = later + problem.damage
    for period in reversed(range(spread.periods)):
        savings[period] = (sent[period] * exposure).sum(axis=0)
        if period:
            later = shifted(exposure, period, -1) + spread.staying * later
            exposure = problem.damage + spread.onward(period, later)
    return float(sum(mass.sum(axis=0) @ problem.damage for mass in sent)), savings


class LayeredBound:
    """Moves the treated shares towards the optimum of the linear program over all paths."""

    def __init__(self, spread: LinearSpread, when: IntArray, layers: int) -> None:
        self._spread, self._layers, problem = spread, layers, spread.problem
        self._windows = Windows.widest(problem)
        self.shares = 1.0 * (when <= np.arange(1, problem.periods + 1)[:, None])
        self._harm, self._savings = 0.0, np.zeros_like(self.shares)
        self._steps = 0

    def step(self) -> float:
        problem = self._spread.problem
        harm, savings = layered_cut(self._spread, self.shares, self._layers)
        self._steps += 1
        # A mean of valid cuts is valid, and flatter than each of them.
        blend = min(1.0, 4 / (self._steps + 3))
        self._harm += blend * (harm - self._harm)
        self._savings += blend * (savings - self._savings)
        both = np.stack([savings, self._savings], axis=1)
        relaxed = least_harm(problem, np.array([harm, self._harm]), both, self._windows)
        ratio = (savings + _TINY) / (relaxed.prices[:, 0] + _TINY)
        pace = 0.3 / (1 + self._steps / 30) ** 0.5
        self._project(self.shares + pace * (1 - 2 / (1 + ratio)) * 2)
        return float(relaxed.bound.max())

    def _project(self, wanted: FloatArray) -> None:
        """The nearest shares that keep each period's limit, and never fall over time."""
        problem = self._spread.problem
        wanted = np.where(problem._treatable, wanted, -np.inf)
        for _ in range(3):
            for period in range(1, problem.periods):
                pair = wanted[period - 1 : period + 1]
                falling = pair[0] > pair[1]
                pair[:, falling] = pair[:, falling].mean(axis=0)
        periods = np.arange(1, problem.periods + 1)
        low, high = np.full(len(periods), -1.0), np.full(len(periods), 2.0)
        for _ in range(18):
            cut = (low + high) / 2
            self.shares = np.clip(wanted - cut[:, None], 0, 1)
            over = (self.shares.sum(axis=1) > problem.capacity * periods) | (
                self.shares @ problem.costs > problem._spending_limit * periods
            )
            low, high = np.where(over, cut, low), np.where(over, high, cut)
