"""Linear underestimates of the harm, as sums over paths through parcels and periods.

With X_it = 1 once parcel i is treated, each gives harm ≥ constant − Σ savings·X for every
schedule. They are closest at the fractional `shares` of X for which they were made.
Shares run by period, subproblem and parcel. Masses run by subproblem, parcel and layer.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from .._arrays import FloatArray, Matrix
from ._linear import LinearSpread

_MOST_PARCELS_WITH_OWN_WORST_CASE = 64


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
    best = (head + part * (flows.sum(axis=-1, keepdims=True) - head)).argmax(axis=-1)[..., None]
    shares = np.empty_like(flows)
    np.put_along_axis(shares, order, np.where(np.arange(flows.shape[-1]) < best, 1, part[best]), -1)
    return shares


def _times(matrix: Matrix, mass: FloatArray) -> FloatArray:
    if not sparse.issparse(matrix) and (matrix.ndim == 3 or len(matrix) < 100):
        return matrix @ mass
    batch, parcels, layers = mass.shape
    product = matrix @ mass.swapaxes(0, 1).reshape(parcels, -1)
    return product.reshape(parcels, batch, layers).swapaxes(0, 1)


class Paths:
    def __init__(self, spread: LinearSpread, shares: FloatArray) -> None:
        self._problem = problem = spread.problem
        self._factor, self._staying = spread.factor[:, None], spread.staying[:, None]
        self._damage = problem.damage[:, None]
        self._first = spread.staying * spread.start + spread.first_arrivals
        self._inflows = list(spread.inflows)
        if problem._is_robust and problem.parcels <= _MOST_PARCELS_WITH_OWN_WORST_CASE:
            self._choose_worst_cases(shares)

    def _choose_worst_cases(self, shares: FloatArray) -> None:
        """One for each subproblem, since the parcels left untreated differ among them."""
        problem, inflow = self._problem, self._problem.rates.T
        inflow = inflow.toarray() if sparse.issparse(inflow) else inflow
        surviving = 1 - problem.efficacy * np.maximum(shares, problem.already_treated)
        population = (self._first * surviving[0])[..., None]
        for period in range(1, problem.periods):
            sources = problem.parcels - 1
            if problem.efficacy == 1 and problem._fills_capacity:
                sources -= min(problem.capacity * period, problem._treatable.sum())
            wrong = _wrong_shares(inflow * population.swapaxes(1, 2), problem._gamma, sources)
            self._inflows[period] = inflow * (1 + problem._beta * wrong)
            population = self._staying * population + self._arrivals(period, population)
            population *= surviving[period][..., None]

    def _arrivals(self, period: int, mass: FloatArray) -> FloatArray:
        return self._factor * _times(self._inflows[period], mass)

    def _onward(self, period: int, harm: FloatArray) -> FloatArray:
        inflow = self._inflows[period]
        return _times(inflow.T if inflow.ndim == 2 else inflow.swapaxes(1, 2), self._factor * harm)

    def hinge(self, shares: FloatArray, layers: int) -> tuple[FloatArray, FloatArray]:
        """A path survives unless one of its stays ends in a treated parcel.

        So survival ≥ ω·(1 − Σ X over those ends), for any ω in [0, 1]. The best ω is 1 where
        the shares sum to under 1, and else 0. That sum is tracked in `layers` steps.
        """
        periods, batch, parcels = shares.shape
        steps = np.maximum(shares, self._problem.already_treated).reshape(periods, -1) * layers
        whole, part = steps.astype(int), (steps % 1)[..., None]
        padded = np.zeros((batch * parcels, 3 * layers + 2))
        views, rows = sliding_window_view(padded, layers + 1, axis=1), np.arange(batch * parcels)

        def shifted(mass: FloatArray, period: int, up: bool) -> FloatArray:
            padded[:, layers + 1 : 2 * layers + 1] = mass.reshape(-1, layers)
            view = views[rows, layers - whole[period] if up else layers + 1 + whole[period]]
            near, far = (view[:, 1:], view[:, :-1]) if up else (view[:, :-1], view[:, 1:])
            return (near + part[period] * (far - near)).reshape(mass.shape)

        reach = np.zeros((batch, parcels, layers))
        reach[..., 0] = self._first
        sent = [shifted(reach, 0, True)]
        for period in range(1, periods):
            reach = self._staying * reach + self._arrivals(period, sent[-1])
            sent.append(shifted(reach, period, True))
        savings, later = np.empty_like(shares), np.zeros_like(reach)
        exposure = later + self._damage
        for period in reversed(range(periods)):
            savings[period] = np.einsum("npl,npl->np", sent[period], exposure)
            if period:
                later = shifted(exposure, period, False) + self._staying * later
                exposure = self._damage + self._onward(period, later)
        return (self._problem.damage @ sum(sent)).sum(axis=1), savings

    def tangent(self, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
        """With an efficacy e below 1, survival is exp(−κ Σ X), κ = −ln(1 − e), which is convex."""
        steepness = -math.log(1 - self._problem.efficacy)
        surviving = np.exp(-steepness * np.maximum(shares, self._problem.already_treated))[
            ..., None
        ]
        sent = [surviving[0] * self._first[:, None]]
        for period in range(1, len(shares)):
            arriving = self._staying * sent[-1] + self._arrivals(period, sent[-1])
            sent.append(surviving[period] * arriving)
        savings, exposure = np.empty_like(shares), self._damage
        for period in reversed(range(len(shares))):
            savings[period] = steepness * (sent[period] * exposure)[..., 0]
            if period:
                later = surviving[period] * exposure
                exposure = self._damage + self._staying * later + self._onward(period, later)
        harm = (self._problem.damage @ sum(sent)).sum(axis=1)
        return harm + (savings * shares).sum(axis=(0, 2)), savings
