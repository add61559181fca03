"""Fit the spread to the records up to one period, by maximum likelihood."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import gammaln

from .._arrays import FloatArray
from .._kernel import Kernel, kernel_rates
from ._fitted import FittedSpread
from ._records import InvasionRecords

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

# The places in the vector of parameters. The first six hold logarithms.
_RATE = 0  # to a typical neighbour
_SHAPE = 1
_ARRIVALS = 2
_FACTOR = 3  # 1 + the growth
_CEILING = 4
_EVENNESS = 5
_EFFICACY = 6
_EFFECTS = slice(7, None)  # one for each predictor
_FIXED = (0.0, 0.0)


class _Parameter(NamedTuple):
    """A first guess, the limits, and the width of a normal prior around the guess.

    The prior holds the parameter near its guess where records are few.
    """

    guess: float
    limits: tuple[float, float]
    prior_width: float = np.inf


class _KernelShape(NamedTuple):
    """A kernel's unit and exponent, and its rate at a typical neighbour."""

    unit: float
    exponent: float
    neighbour_rate: float


class _Likelihood:
    """The likelihood of the records under one kernel.

    Each observation is one parcel's step to the next period. `rows` holds their steps and parcels.
    """

    def __init__(self, records: InvasionRecords, last: int, kernel: Kernel) -> None:
        steps = slice(max(last - _MOST_STEPS, 0), last)
        rows = np.nonzero(records._exposure[steps])
        self.records = records
        self.kernel = kernel
        self.steps = steps
        self.rows = rows
        self.outcome = records.state[1:][steps][rows]
        self.before = records.state[steps][rows]
        self._exposure = records._exposure[steps][rows]
        self._treated = records._treated_state[steps][rows]
        self._around = records._around[steps][rows]
        self._treated_around = None
        if records._treated_state[steps].any():
            self._treated_around = records._treated_around[steps][rows]
        self._seen = self.outcome > 0
        self._pressures = lru_cache(2)(self._pressure)
        parameters = self._parameters(max(records.state[: last + 1].max(), 1.0))
        self._guess = np.array([each.guess for each in parameters])
        self._limits = np.array([each.limits for each in parameters])
        self._widths = np.array([each.prior_width for each in parameters])

    def _parameters(self, highest: float) -> list[_Parameter]:
        """The parameters in the order of their places, given the `highest` population on record."""
        top = np.log(highest)
        counts = self.records.counts
        shape = 3.0 if self.kernel == Kernel.POWER else 1.0
        parameters = [
            _Parameter(-3.0, (-20.0, 6.0), prior_width=2.0),
            _Parameter(np.log(shape), tuple(np.log(_SHAPES[self.kernel])), prior_width=1.0),
            _Parameter(-7.0, (-16.0, top + 1)),
            _Parameter(0.0, (-3.0, 3.0) if counts else _FIXED),
            _Parameter(top + 1, (top - 2, top + 9) if counts else _FIXED),
            _Parameter(0.0, (-5.0, 5.0) if counts else _FIXED),
            _Parameter(0.5, _FIXED if self._treated_around is None else (0.0, 0.99), 0.5),
        ]
        effect = _Parameter(0.0, (-12.0, 12.0), prior_width=3.0)
        return parameters + [effect] * self.records._predictors.shape[1]

    def _kernel_shape(self, shape: float) -> _KernelShape:
        spacing = self.records.typical_distance
        if self.kernel == Kernel.POWER:
            unit = spacing / 4
            exponent = shape
        else:
            unit = spacing / shape
            exponent = 2.0
        neighbour_rate = kernel_rates(self.kernel, exponent, np.array(spacing / unit))
        return _KernelShape(unit, exponent, float(neighbour_rate))

    def _pressure(self, shape: float) -> tuple[FloatArray, FloatArray | float]:
        """Each observation's inflow at a neighbour's rate of 1, and the treated part of that."""
        kernel = self._kernel_shape(shape)
        rates = kernel_rates(self.kernel, kernel.exponent, self.records._nodes / kernel.unit)
        rates = rates / kernel.neighbour_rate
        treated = 0.0 if self._treated_around is None else self._treated_around @ rates
        return self._around @ rates, treated

    def inflow(self, values: FloatArray) -> FloatArray:
        """What spreads into each observation's parcel, with these values of the parameters."""
        whole, treated = self._pressures(float(np.exp(values[_SHAPE])))
        suitability = np.exp(values[_RATE] + self.records._predictors @ values[_EFFECTS])
        return suitability[self.rows[1]] * (whole - values[_EFFICACY] * treated)

    def means(self, values: FloatArray, inflow: FloatArray) -> FloatArray:
        """The expected counts, or for presences the hazards."""
        arrivals, factor, ceiling = np.exp(values[[_ARRIVALS, _FACTOR, _CEILING]])
        if not self.records.counts:
            return self._exposure * (inflow + arrivals)
        before = np.minimum(self.before - values[_EFFICACY] * self._treated, ceiling)
        settled = min(factor, 1) * before
        newcomers = factor * (before + inflow + arrivals) - settled
        return settled - (ceiling - settled) * np.expm1(-newcomers / ceiling) + _LEAST_MEAN

    def logs(self, values: FloatArray, inflow: FloatArray) -> FloatArray:
        """The log-likelihood of each observation, but for a constant."""
        means = self.means(values, inflow)
        seen = self._seen
        if not self.records.counts:
            logs = -means
            logs[seen] = np.log(-np.expm1(-means[seen]))
            return logs
        size = np.exp(values[_EVENNESS])
        counts = self.outcome[seen]
        logs = -size * np.log1p(means / size)
        logs[seen] += gammaln(counts + size) - gammaln(size) - counts * np.log1p(size / means[seen])
        return logs

    def loss(self, values: FloatArray) -> float:
        """The negative logarithm of the likelihood times the priors."""
        prior = (((values - self._guess) / self._widths) ** 2).sum() / 2
        return float(prior - self.logs(values, self.inflow(values)).sum())

    def best(self) -> FloatArray:
        """The values of the parameters with the least loss."""
        low, high = self._limits.T
        values = np.clip(self._guess, low, high)
        free = low < high
        # A loss of a size near 1 keeps the optimiser's first steps modest.
        scale = 1 / np.sqrt(self._seen.sum() + 1.0)

        def scaled_loss(free_values: FloatArray) -> float:
            values[free] = free_values
            return scale * self.loss(values)

        found = minimize(
            scaled_loss,
            values[free],
            method="L-BFGS-B",
            bounds=list(zip(low[free], high[free])),
            options={"ftol": 1e-7, "maxiter": 80},
        )
        values[free] = found.x
        return values

    def as_fit(self, values: FloatArray) -> FittedSpread:
        """The spread that these values of the parameters stand for."""
        records = self.records
        plain = np.exp(values[:_EFFICACY]).tolist()
        kernel = self._kernel_shape(plain[_SHAPE])
        suitability = np.exp(records._predictors @ values[_EFFECTS])
        typical = float(np.median(suitability))
        if not records.state[: self.steps.stop + 1, records._barren].any():
            suitability[records._barren] = 0.0  # Nothing in the records speaks against that.
        return FittedSpread(
            kernel=self.kernel,
            unit=kernel.unit,
            exponent=kernel.exponent,
            strength=plain[_RATE] * typical / kernel.neighbour_rate,
            suitability=suitability / typical,
            arrivals=plain[_ARRIVALS],
            growth=plain[_FACTOR] - 1,
            ceiling=plain[_CEILING],
            efficacy=float(values[_EFFICACY]),
            evenness=plain[_EVENNESS],
            events=float(np.count_nonzero(self._seen & (self.before == 0))),
        )


def _new_invasions(model: _Likelihood, means: FloatArray, evenness: float) -> FloatArray:
    """Two tables by step and parcel: the new invasions that happened, and those expected."""
    hazards = evenness * np.log1p(means / evenness) if model.records.counts else means
    free = model.before == 0
    tallies = np.zeros((2, model.steps.stop - model.steps.start, model.records.parcels))
    tallies[0][model.rows] = free & (model.outcome > 0)
    tallies[1][model.rows] = np.where(free, -np.expm1(-hazards), 0.0)
    return tallies


def _corrected(model: _Likelihood, values: FloatArray, fit: FittedSpread) -> FittedSpread:
    """The fit, corrected for an invasion that slows down, or stalls in places.

    The spread is scaled by how new invasions have lately compared with its expectations,
    everywhere and around each parcel. A correction is kept only if it would have foretold the
    latest steps better.
    """
    inflow = model.inflow(values)
    tallies = _new_invasions(model, model.means(values, inflow), fit.evenness)
    steps = tallies.shape[1]
    totals = tallies.sum(axis=2)
    nearby = np.array([model.records._in_the_surroundings(tally) for tally in tallies])
    # By the step to foretell, and a step to learn from: how many lie between them.
    since = np.subtract.outer(np.arange(steps + 1), np.arange(steps)) - 1.0
    is_judged = model.rows[0] >= max(steps - _JUDGING_STEPS, 1)
    best_score = -np.inf
    corrected = fit
    for memory, stubbornness in product(_MEMORIES, _STUBBORNNESS):
        weights = np.where(since >= 0, 0.5 ** (np.maximum(since, 0) / memory), 0.0)
        happened, expected = totals @ weights.T + _PRIOR_EVENTS
        pace = (happened / expected)[:, None]
        happened_nearby, expected_nearby = weights @ nearby
        due = pace * expected_nearby
        local = 1 + (happened_nearby - due) / (stubbornness + due)
        overall = np.minimum(pace, 1)  # A burst is too often a survey that catches up.
        score = model.logs(values, inflow * (overall * local)[model.rows])[is_judged].sum()
        score -= _PRICE_OF_A_CORRECTION * np.isfinite([memory, stubbornness]).sum()
        if score > best_score:
            best_score = score
            corrected = replace(
                fit,
                strength=fit.strength * float(overall[-1, 0]),
                suitability=fit.suitability * local[-1],
                events=float(happened[-1] - _PRIOR_EVENTS),
                memory=memory,
                is_local=bool(np.isfinite(stubbornness)),
            )
    return corrected


def fit_until(records: InvasionRecords, last: int) -> FittedSpread:
    """The likelier kernel's fit to the records up to period `last`. It sees nothing later."""
    models = [_Likelihood(records, last, kernel) for kernel in Kernel]
    found = [model.best() for model in models]
    losses = [model.loss(values) for model, values in zip(models, found)]
    likelier = int(np.argmin(losses))
    fit = replace(models[likelier].as_fit(found[likelier]), lead=float(np.ptp(losses)))
    return _corrected(models[likelier], found[likelier], fit)
