"""Linear underestimates of the harm, as sums over paths through parcels and periods.

With X_it = 1 once parcel i is treated, each gives harm ≥ constant − Σ savings·X for every
schedule. They are closest at the fractional `shares` of X for which they were made.
Shares run by period, subproblem and parcel. Masses run by subproblem, parcel and layer.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from ...._arrays import FloatArray, IntArray, Matrix
from ...problem._dynamics import Dynamics
from .._fixed_worst_case import LinearSpread

# This number of layers asks for the tangent in place of the hinge.
TANGENT = 0
# Beyond this, a matrix of rates for each subproblem costs more than its better bound saves.
_MOST_PARCELS_WITH_OWN_WORST_CASE = 64
# From this size on, one wide product is faster than many narrow ones.
_LEAST_PARCELS_FOR_ONE_PRODUCT = 100
_LEAST_PARCELS_FOR_TWO_THREADS = 2000


class Cut(NamedTuple):
    """For each subproblem and every schedule X: harm ≥ `constant` − Σ `savings`·X."""

    constant: FloatArray
    savings: FloatArray


def _wrong_shares(flows: FloatArray, budget: float, sources: int) -> FloatArray:
    """How far each flow goes wrong, within the budget for any choice of that many `sources`.

    The n largest go wrong in full, and all others by (Γ − n) / (sources − n), for the best n.
    """
    if sources <= budget:
        return np.ones_like(flows)
    order = np.argsort(-flows, axis=-1)
    ranked = np.take_along_axis(flows, order, axis=-1)
    full = np.arange(math.floor(budget) + 1)
    part = (budget - full) / (sources - full)
    head = ranked[..., : len(full)].cumsum(axis=-1) - ranked[..., : len(full)]
    tail = flows.sum(axis=-1, keepdims=True) - head
    best = (head + part * tail).argmax(axis=-1)[..., None]
    by_rank = np.where(np.arange(flows.shape[-1]) < best, 1, part[best])
    shares = np.empty_like(flows)
    np.put_along_axis(shares, order, by_rank, axis=-1)
    return shares


def _product(rates: Matrix, values: FloatArray) -> FloatArray:
    """The matrix product, on two threads where the rates are dense and many."""
    if not isinstance(rates, np.ndarray) or len(rates) < _LEAST_PARCELS_FOR_TWO_THREADS:
        return rates @ values
    with ThreadPoolExecutor(2) as pool:
        return np.vstack(list(pool.map(lambda half: half @ values, np.array_split(rates, 2))))


def reversed_rates(rates: Matrix) -> Matrix:
    """Rates, for all subproblems or for each, by source and receiver."""
    return rates.T if rates.ndim == 2 else rates.swapaxes(1, 2)


def times(rates: Matrix, values: FloatArray) -> FloatArray:
    """Rates, for all subproblems or for each, times masses."""
    if isinstance(rates, np.ndarray) and (
        rates.ndim == 3 or len(rates) < _LEAST_PARCELS_FOR_ONE_PRODUCT
    ):
        return rates @ values
    batch, parcels, layers = values.shape
    product = _product(rates, values.swapaxes(0, 1).reshape(parcels, -1))
    return product.reshape(parcels, batch, layers).swapaxes(0, 1)


class Shifts:
    """Moves masses through their layers by one of the `amounts`, of which 1 passes all layers.

    What leaves the top is dropped. Going down is the adjoint of going up.
    """

    def __init__(self, amounts: FloatArray, layers: int) -> None:
        steps = amounts.reshape(len(amounts), -1) * layers
        self._layers = layers
        self._rows = np.arange(steps.shape[1])
        self._whole = steps.astype(int)
        self._part = (steps % 1)[..., None]
        # A sum of two shares loses no digits, where a difference would.
        self._rest = 1 - self._part
        self._padded = np.zeros((len(self._rows), 3 * layers + 2))
        self._views = sliding_window_view(self._padded, layers + 1, axis=1)

    def up(self, mass: FloatArray, which: int) -> FloatArray:
        """The masses, raised by the amounts in row `which`."""
        view = self._window(mass, self._layers - self._whole[which])
        return self._mixed(view[:, 1:], view[:, :-1], which).reshape(mass.shape)

    def down(self, mass: FloatArray, which: int) -> FloatArray:
        """The masses, lowered by the amounts in row `which`."""
        view = self._window(mass, self._layers + 1 + self._whole[which])
        return self._mixed(view[:, :-1], view[:, 1:], which).reshape(mass.shape)

    def _window(self, mass: FloatArray, starts: IntArray) -> FloatArray:
        """The masses, padded with empty layers, and read from each parcel's start."""
        layers = self._layers
        self._padded[:, layers + 1 : 2 * layers + 1] = mass.reshape(-1, layers)
        return self._views[self._rows, starts]

    def _mixed(self, near: FloatArray, far: FloatArray, which: int) -> FloatArray:
        """A shift by part of a layer, as a mix of the two whole shifts around it."""
        moved = self._rest[which] * near
        moved += self._part[which] * far
        return moved


class Paths(Dynamics):
    """The dynamics of masses, which have layers after their parcels."""

    def __init__(self, spread: LinearSpread, shares: FloatArray) -> None:
        super().__init__(spread.problem)
        self._first = spread.arrivals(0, spread.start)[:, None]
        self.start = self.start[:, None]
        self.damages = self.damages[..., None]
        self.factor = self.factor[:, None]
        self.staying = self.staying[:, None]
        self.inflows = list(spread.inflows)
        if self.problem.is_robust and self.problem.parcels <= _MOST_PARCELS_WITH_OWN_WORST_CASE:
            self._choose_worst_cases(shares)

    def _times(self, rates: Matrix, values: FloatArray) -> FloatArray:
        return times(rates, values)

    def _reversed(self, rates: Matrix) -> Matrix:
        return reversed_rates(rates)

    def arrivals(self, period: int, population: FloatArray) -> FloatArray:
        """What comes from outside begins a path, and so goes into the first layer."""
        if not period:
            return self._first
        arriving = self.spreading(period, population)
        if self._has_outside:
            arriving[..., 0] += self.outside
        return arriving

    def _choose_worst_cases(self, shares: FloatArray) -> None:
        """Give each subproblem its own worst case, since their untreated parcels differ."""
        problem = self.problem
        inflow = self.problem.rates.T
        inflow = inflow.toarray() if sparse.issparse(inflow) else inflow
        history = self.forward(self.surviving(shares)[..., None])
        # The next step of the history is taken only once its rates are chosen here.
        for period, (_, population) in zip(range(1, self.periods), history):
            sources = problem.parcels - 1
            if self.clears and problem._fills_capacity:
                sources -= min(problem._places * period, problem._treatable.sum())
            wrong = _wrong_shares(inflow * population.swapaxes(1, 2), problem._gamma, sources)
            self.inflows[period] = inflow * (1 + problem._beta * wrong)

    def hinge(self, shares: FloatArray, layers: int) -> Cut:
        """The cut that suits strong treatments.

        A path survives unless one of its stays ends in a treated parcel.
        So survival ≥ ω·(1 − Σ X over those ends), for any ω in [0, 1]. The best ω is 1 where
        the shares sum to under 1, and else 0. That sum is tracked in `layers` steps.
        """
        periods, batch, parcels = shares.shape
        shifts = Shifts(self.under_treatment(shares), layers)
        reach = np.zeros((batch, parcels, layers))
        reach[..., :1] = self.step(self.start, self._first)
        sent = [shifts.up(reach, 0)]
        for period in range(1, periods):
            reach = self.step(reach, self.arrivals(period, sent[-1]))
            sent.append(shifts.up(reach, period))
        savings = np.empty_like(shares)
        later = np.zeros_like(reach)
        exposure = later + self.damages[-1]
        for period in reversed(range(periods)):
            savings[period] = np.einsum("npl,npl->np", sent[period], exposure)
            if period:
                later = self.step_back(shifts.down(exposure, period), later)
                exposure = self.exposure(period - 1, later)
        return Cut(self._summed(sent), savings)

    def tangent(self, shares: FloatArray) -> Cut:
        """The cut that suits weak treatments: a tangent to the convex survival exp(−κ Σ X)."""
        surviving = np.exp(-self.steepness * self.under_treatment(shares))[..., None]
        sent = np.array([population for _, population in self.forward(surviving)])
        _, by_period = self.backward(surviving)
        harms = np.array([np.broadcast_to(harm, sent[0].shape) for harm in by_period])
        savings = self.steepness * (sent * harms)[..., 0]
        return Cut(self._summed(sent) + (savings * shares).sum(axis=(0, 2)), savings)

    def _summed(self, masses: Iterable[FloatArray]) -> FloatArray:
        """Each subproblem's damage, over all periods, parcels and layers."""
        harms = [damage[:, 0] @ mass for damage, mass in zip(self.damages, masses)]
        return np.sum(harms, axis=(0, 2))
