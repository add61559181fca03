"""Run a fitted spread forward, as expected and in random futures."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._arrays import BoolArray, FloatArray
from ..invasion.problem._dynamics import Dynamics
from ..invasion.problem._invasion import InvasionProblem
from ._fitted import fitted_rates
from ._likelihood import fit_until
from ._records import InvasionRecords

# The dampings that are tried, and on how many forecasts from earlier periods.
_DAMPINGS = 0.5 ** np.linspace(0, 3, 16)
_EARLIER_FORECASTS = 3
# numpy draws no Poisson count with a much greater mean.
_MOST_MEAN = 1e15


class Forecaster:
    """Fits the records up to one `period`, and runs on from there by the dynamics of schedules.

    Totals are over the `counted` parcels: by default all for counts, and else those still free.
    """

    def __init__(
        self, records: InvasionRecords, period: int, horizon: int, counted: BoolArray | None = None
    ) -> None:
        fit = fit_until(records, period)
        self.records = records
        self.period = period
        self.horizon = horizon
        self.fit = fit
        if counted is None:
            counted = np.ones(records.parcels) if records.counts else records.state[period] == 0
        self.counted = counted
        spreading = records.state - fit.efficacy * records._treated_state
        self._starts = np.minimum(spreading, fit.ceiling)
        problem = InvasionProblem(
            populations=self._starts[period],
            rates=fitted_rates(records, fit),
            periods=horizon,
            capacity=0,
            growth=fit.growth,
            ceiling=fit.ceiling,
            arrivals=fit.arrivals,
        )
        self._dynamics = Dynamics(problem)
        if not records.counts and horizon > 1:
            self.fit = replace(fit, damping=self._best_damping())

    def _step(self, period: int, population: FloatArray, boost: FloatArray | float) -> FloatArray:
        """The next period's population, with the spread between parcels times `boost`."""
        arrivals = self._dynamics.arrivals(period, boost * population)
        return self._dynamics.step(population, arrivals)

    def _best_damping(self) -> float:
        """The factor on the spread with which the latest earlier forecasts would have done best.

        Chances run ahead of a real front over several steps, since each spreads at once.
        """
        records = self.records
        now = self.period
        errors = np.zeros(len(_DAMPINGS))
        for start in range(max(now - 1 - _EARLIER_FORECASTS, 0), now - 1):
            end = min(start + self.horizon, now)
            chances = self._starts[start]
            for period in range(end - start):
                chances = self._step(period, chances, _DAMPINGS[:, None])
            scored = records.surveyed[end] & (records.state[start] == 0)
            errors += ((chances - records.state[end]) ** 2) @ scored
        return float(_DAMPINGS[errors.argmin()])

    def populations(self, boost: float = 1.0) -> FloatArray:
        """Expected populations by period and parcel, with the spread times `boost`."""
        history = [self._starts[self.period]]
        for period in range(self.horizon):
            history.append(self._step(period, history[-1], boost * self.fit.damping))
        return np.array(history)

    def total(self, boost: float) -> float:
        """The expected total at the end, with the spread times `boost`."""
        return float(self.populations(boost)[-1] @ self.counted)

    def futures(self, count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Random futures, with the doubt about the strength that the fit's few events leave.

        Returns their totals by period, and each parcel's chance to be occupied at the end.
        """
        fit = self.fit
        totals = []
        boost = rng.lognormal(0, 1 / np.sqrt(fit.events + 1), (count, 1))
        population = np.tile(self._starts[self.period], (count, 1))
        for period in range(self.horizon):
            mean = self._step(period, population, boost)
            if self.records.counts:
                mean *= rng.gamma(fit.evenness, 1 / fit.evenness, mean.shape)
                population = rng.poisson(np.minimum(mean, _MOST_MEAN)).astype(float)
                totals.append(population @ self.counted)
                population = np.minimum(population, fit.ceiling)
            else:
                caught = rng.random(mean.shape) * (1 - population) < mean - population
                population = np.where(caught, 1.0, population)
                totals.append(population @ self.counted)
        return np.array(totals), (population > 0).mean(axis=0)
