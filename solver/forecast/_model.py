"""A fitted spread, and the forecasts that it makes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import FloatArray
from .._kernel import Kernel, kernel_rates
from ..invasion.problem._dynamics import Dynamics
from ..invasion.problem._invasion import InvasionProblem
from ._records import Records

_DAMPINGS = 0.5 ** np.linspace(0, 3, 16)
_EARLIER_FORECASTS = 3


@dataclass(frozen=True, eq=False)
class FittedSpread:
    """The rate into parcel i is `strength` × `suitability[i]` × the kernel, with d in `unit`s.

    The `ceiling` of presences is 1. Counts scatter as a negative binomial of size `evenness`.
    `efficacy` is what a past treatment took off a parcel's spread. `events` is how many parcels
    the fit saw change, and `lead` how far its kernel's log-likelihood is above the other's.
    `memory` is the half-life in periods by which it follows the latest, and `is_local` says that
    the suitability holds what each parcel's surroundings went through. Forecasts take the
    strength times `damping`.
    """

    kernel: Kernel
    unit: float
    exponent: float
    strength: float
    suitability: FloatArray
    arrivals: float
    growth: float
    ceiling: float
    efficacy: float
    evenness: float
    events: float
    lead: float = 0.0
    memory: float = np.inf
    is_local: bool = False
    damping: float = 1.0

    def rates_at(self, metres: FloatArray) -> FloatArray:
        return self.strength * kernel_rates(self.kernel, self.exponent, metres / self.unit)


class Forecaster:
    """From the records' state in one period, by the dynamics that schedules use."""

    def __init__(self, records: Records, fit: FittedSpread, period: int, horizon: int) -> None:
        inflow = records.of_distance(fit.rates_at)
        if isinstance(inflow, np.ndarray):
            inflow *= fit.suitability[:, None]
        else:
            inflow = inflow.multiply(fit.suitability[:, None]).tocsr()
        self._starts = np.minimum(records.state - fit.efficacy * records.checked, fit.ceiling)
        self.start = self._starts[period]
        self._records = records
        self.fit = fit
        self._horizon = horizon
        # Only new invasions count, or else the whole population.
        self.counted = np.ones(records.parcels) if records.counts else records.state[period] == 0
        self._dynamics = Dynamics(
            InvasionProblem(
                self.start,
                inflow.T,
                horizon,
                0,
                fit.growth,
                ceiling=fit.ceiling,
                arrivals=fit.arrivals,
            )
        )
        if not records.counts and horizon > 1:
            self.fit = replace(fit, damping=self._damping(period))

    def _damping(self, now: int) -> float:
        """Chances run ahead of a real front over several steps, since each spreads at once.

        So the spread is weakened as far as forecasts from the latest earlier periods gain by it.
        """
        records = self._records
        dynamics = self._dynamics
        errors = np.zeros(len(_DAMPINGS))
        for start in range(max(now - 1 - _EARLIER_FORECASTS, 0), now - 1):
            end = min(start + self._horizon, now)
            chances = self._starts[start]
            for period in range(end - start):
                chances = dynamics.step(
                    chances, dynamics.arrivals(period, _DAMPINGS[:, None] * chances)
                )
            scored = records.surveyed[end] & (records.state[start] == 0)
            errors += ((chances - records.state[end]) ** 2) @ scored
        return float(_DAMPINGS[errors.argmin()])

    def populations(self, boost: float = 1.0) -> FloatArray:
        """By period and parcel, with the spread between parcels times `boost`."""
        dynamics = self._dynamics
        history = [self.start]
        for period in range(self._horizon):
            arrivals = dynamics.arrivals(period, boost * self.fit.damping * history[-1])
            history.append(dynamics.step(history[-1], arrivals))
        return np.array(history)

    def total(self, boost: float) -> float:
        return float(self.populations(boost)[-1] @ self.counted)

    def runs(self, count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Random futures, with the doubt about the strength that the fit's few events leave.

        Returns their totals by period, and each parcel's chance to be occupied at the end.
        """
        dynamics = self._dynamics
        fit = self.fit
        totals = []
        boost = rng.lognormal(0, 1 / np.sqrt(fit.events + 1), (count, 1))
        population = np.tile(self.start, (count, 1))
        for period in range(self._horizon):
            mean = dynamics.step(population, dynamics.arrivals(period, boost * population))
            if self._records.counts:
                mean *= rng.gamma(fit.evenness, 1 / fit.evenness, mean.shape)
                population = 1.0 * rng.poisson(np.minimum(mean, 1e15))
                totals.append(population @ self.counted)
                population = np.minimum(population, fit.ceiling)
            else:
                caught = rng.random(mean.shape) * (1 - population) < mean - population
                population = np.where(caught, 1.0, population)
                totals.append(population @ self.counted)
        return np.array(totals), (population > 0).mean(axis=0)
