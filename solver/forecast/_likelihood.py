"""Fit the spread to the records up to one period, by maximum likelihood."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln

from .._arrays import FloatArray
from .._kernel import Kernel, kernel_rates
from ._model import FittedSpread
from ._records import Records

# Older steps say little of the next, and each costs as much as a new one.
_MOST_STEPS = 20
# The shape is the exponent, or else the spacing over the unit.
_SHAPES = {Kernel.POWER: (0.5, 12.0), Kernel.EXPONENTIAL: (0.02, 12.0)}
_LEAST_MEAN = 1e-12
# Corrections that are tried: half-lives in periods, and the events that a place needs to halve
# the weight of the common rate. Each must gain so much log-likelihood on the latest steps.
_MEMORIES = (np.inf, 2.0, 1.0, 0.5)
_STUBBORNNESS = (np.inf, 10.0, 3.0, 1.0, 0.3)
_PRICE_OF_A_CORRECTION = 3.0
_JUDGING_STEPS = 4
_PRIOR_EVENTS = 3.0
# Normal priors this wide hold the parameters near their first guesses, where records are few.
_PRIOR_WIDTHS = (2.0, 1.0, np.inf, np.inf, np.inf, np.inf, 0.5)
_EFFECT_WIDTH = 3.0


class _Likelihood:
    """The parameters are the logarithms of a neighbour's rate, the shape, the arrivals, 1 + g,
    the ceiling and the evenness. Then come the efficacy, and each covariate's effect.
    """

    def __init__(self, records: Records, last: int, kernel: Kernel) -> None:
        self.records = records
        self.kernel = kernel
        self.steps = steps = slice(max(last - _MOST_STEPS, 0), last)
        self.rows = rows = np.nonzero(records.exposure[steps])
        self.exposure = records.exposure[steps][rows]
        self.outcome = records.state[1:][steps][rows]
        self.before = records.state[steps][rows]
        self.checked = records.checked[steps][rows]
        self._around = records.around[steps][rows]
        self._checked_around = (
            records.checked_around[steps][rows] if records.checked[steps].any() else None
        )
        self._highest = max(records.state[: last + 1].max(), 1.0)
        self._seen = self.outcome > 0
        self._pressures = lru_cache(2)(self._pressure)
        self._guess = self._first_guess()
        self._widths = np.r_[_PRIOR_WIDTHS, np.full(records.covariates.shape[1], _EFFECT_WIDTH)]

    def bounds(self) -> list[tuple[float, float]]:
        top = np.log(self._highest)
        fixed = (0.0, 0.0)
        counts = (
            [(-3.0, 3.0), (top - 2, top + 9), (-5.0, 5.0)] if self.records.counts else [fixed] * 3
        )
        efficacy = fixed if self._checked_around is None else (0.0, 0.99)
        effects = [(-12.0, 12.0)] * self.records.covariates.shape[1]
        shape = tuple(np.log(_SHAPES[self.kernel]))
        return [(-20.0, 6.0), shape, (-16.0, top + 1), *counts, efficacy, *effects]

    def _first_guess(self) -> FloatArray:
        shape = np.log(3.0 if self.kernel == Kernel.POWER else 1.0)
        guess = [-3.0, shape, -7.0, 0.0, np.log(self._highest) + 1, 0.0, 0.5]
        return np.r_[guess, np.zeros(self.records.covariates.shape[1])]

    def _kernel(self, shape: float) -> tuple[float, float, float]:
        """Its unit, its exponent, and its rate at a typical neighbour."""
        spacing = self.records.spacing
        unit, exponent = (
            (spacing / 4, shape) if self.kernel == Kernel.POWER else (spacing / shape, 2.0)
        )
        return unit, exponent, float(kernel_rates(self.kernel, exponent, np.array(spacing / unit)))

    def _pressure(self, shape: float) -> tuple[FloatArray, FloatArray | float]:
        unit, exponent, neighbour = self._kernel(shape)
        rates = kernel_rates(self.kernel, exponent, self.records.nodes / unit) / neighbour
        checked = 0.0 if self._checked_around is None else self._checked_around @ rates
        return self._around @ rates, checked

    def inflow(self, values: FloatArray) -> FloatArray:
        whole, checked = self._pressures(float(np.exp(values[1])))
        suitability = np.exp(values[0] + self.records.covariates @ values[7:])
        return suitability[self.rows[1]] * (whole - values[6] * checked)

    def means(self, values: FloatArray, inflow: FloatArray) -> FloatArray:
        """The expected counts, or for presences the hazards."""
        arrivals, factor, ceiling = np.exp(values[2:5])
        if not self.records.counts:
            return self.exposure * (inflow + arrivals)
        before = np.minimum(self.before - values[6] * self.checked, ceiling)
        settled = min(factor, 1) * before
        newcomers = factor * (before + inflow + arrivals) - settled
        return settled - (ceiling - settled) * np.expm1(-newcomers / ceiling) + _LEAST_MEAN

    def logs(self, values: FloatArray, inflow: FloatArray) -> FloatArray:
        """The log-likelihood of each row, but for a constant."""
        means = self.means(values, inflow)
        seen = self._seen
        if not self.records.counts:
            logs = -means
            logs[seen] = np.log(-np.expm1(-means[seen]))
            return logs
        size = np.exp(values[5])
        counts = self.outcome[seen]
        logs = -size * np.log1p(means / size)
        logs[seen] += gammaln(counts + size) - gammaln(size) - counts * np.log1p(size / means[seen])
        return logs

    def loss(self, values: FloatArray) -> float:
        prior = (((values - self._guess) / self._widths) ** 2).sum() / 2
        return float(prior - self.logs(values, self.inflow(values)).sum())

    def best(self) -> FloatArray:
        low, high = np.array(self.bounds()).T
        values = np.clip(self._guess, low, high)
        free = low < high
        # A loss of a size near 1 keeps the optimiser's first steps modest.
        scale = 1 / np.sqrt(self._seen.sum() + 1.0)

        def loss(some: FloatArray) -> float:
            values[free] = some
            return scale * self.loss(values)

        limits = list(zip(low[free], high[free]))
        found = minimize(
            loss,
            values[free],
            method="L-BFGS-B",
            bounds=limits,
            options={"ftol": 1e-7, "maxiter": 80},
        )
        values[free] = found.x
        return values

    def as_fit(self, values: FloatArray) -> FittedSpread:
        rate, shape, arrivals, factor, ceiling, evenness = np.exp(values[:6]).tolist()
        unit, exponent, neighbour = self._kernel(shape)
        suitability = np.exp(self.records.covariates @ values[7:])
        typical = float(np.median(suitability))
        barren = self.records.barren
        if barren is not None and not self.records.state[: self.steps.stop + 1, barren].any():
            suitability *= ~barren  # Nothing in the records speaks against that.
        return FittedSpread(
            self.kernel, unit, exponent, rate * typical / neighbour, suitability / typical,
            arrivals, factor - 1, ceiling, float(values[6]), evenness,
            events=float(np.count_nonzero(self._seen & (self.before == 0))),
        )  # fmt: skip


def _corrected(model: _Likelihood, values: FloatArray, fit: FittedSpread) -> FittedSpread:
    """Invasions slow down, and stall in places. Scale the spread by how new invasions have lately
    compared with its expectations, everywhere and around each parcel.

    A correction is kept only if it would have foretold the latest steps better.
    """
    records = model.records
    rows = model.rows
    inflow = model.inflow(values)
    shape = model.steps.stop - model.steps.start, records.parcels
    means = model.means(values, inflow)
    free = model.before == 0
    chances = -np.expm1(
        -(fit.evenness * np.log1p(means / fit.evenness) if records.counts else means)
    )
    tallies = np.zeros((2, *shape))
    tallies[0][rows] = free * (model.outcome > 0)
    tallies[1][rows] = free * chances
    totals = tallies.sum(axis=2)
    nearby = np.array([records.in_the_surroundings(tally) for tally in tallies])
    since = np.subtract.outer(np.arange(shape[0] + 1), np.arange(shape[0])) - 1.0
    judged = rows[0] >= max(shape[0] - _JUDGING_STEPS, 1)
    best = -np.inf
    for memory, stubbornness in product(_MEMORIES, _STUBBORNNESS):
        weights = (since >= 0) * 0.5 ** (np.maximum(since, 0) / memory)
        happened, expected = totals @ weights.T + _PRIOR_EVENTS
        pace = (happened / expected)[:, None]
        (here, due) = weights @ nearby
        local = 1 + (here - pace * due) / (stubbornness + pace * due)
        overall = np.minimum(pace, 1)  # A burst is too often a survey that catches up.
        score = model.logs(values, inflow * (overall * local)[rows])[judged].sum()
        score -= _PRICE_OF_A_CORRECTION * np.isfinite([memory, stubbornness]).sum()
        if score > best:
            best = score
            corrected = replace(
                fit,
                strength=fit.strength * float(overall[-1, 0]),
                suitability=fit.suitability * local[-1],
                events=float(happened[-1] - _PRIOR_EVENTS),
                memory=memory,
                is_local=bool(np.isfinite(stubbornness)),
            )
    return corrected


def fit_until(records: Records, last: int) -> FittedSpread:
    """Nothing after period `last` has any part in it."""
    models = [_Likelihood(records, last, kernel) for kernel in Kernel]
    found = [model.best() for model in models]
    losses = [model.loss(values) for model, values in zip(models, found)]
    model = models[np.argmin(losses)]
    values = found[np.argmin(losses)]
    return _corrected(model, values, replace(model.as_fit(values), lead=float(np.ptp(losses))))
