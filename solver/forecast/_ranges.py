"""A forecast with its range: that of random futures, widened by earlier forecasts' errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from .._arrays import BoolArray, FloatArray
from ._fitted import FittedSpread
from ._forecaster import Forecaster
from ._records import InvasionRecords

_FUTURES = 200
_COVERAGE = 0.9
# The size of chance alone is known, and weighs as much as so many past errors.
_WEIGHT_OF_CHANCE = 5
# Until so many forecasts have been tested, each missing one counts as off by a factor of 2.
LEAST_ERRORS = 3
_UNTESTED_ERROR = 2**0.5 - 1


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast with no action, from the `fit` to the records up to the period `start`.

    `populations` run by period from the start, and by parcel. `chances` are each parcel's, of
    being occupied at the end. `totals` run by period after the start, with their 90% range from
    `low` to `high`. They are of newly invaded parcels, or else of the counts.

    Against random futures of the same fit, a total's error has the mean `drift` and the variance
    `scatter`, on a square-root scale.
    """

    start: int
    fit: FittedSpread
    populations: FloatArray
    chances: FloatArray
    totals: FloatArray
    low: FloatArray
    high: FloatArray
    scatter: FloatArray
    drift: FloatArray


def counted_parcels(records: InvasionRecords, start: int, end: int) -> BoolArray:
    """The parcels whose state at the end is known, and counts towards the total."""
    if records.counts:
        return records.surveyed[end]
    return records.surveyed[end] & (records.state[start] == 0)


def _error(observed: FloatArray, forecast: FloatArray) -> FloatArray:
    """A total's error, on a scale where none at all is as far off as four times as many.

    A logarithm would let one quiet period blow up the top of every later range.
    """
    return np.sqrt((observed + 1) / (forecast + 1)) - 1


def _excess_errors(
    records: InvasionRecords, earlier: list[Forecast], now: int, horizon: int
) -> list[float]:
    """Each earlier forecast's squared error beyond chance, as far as is known `now`."""
    excess = []
    for forecast in earlier:
        ahead = min(now - forecast.start, len(forecast.totals), horizon)
        end = forecast.start + ahead
        counted = counted_parcels(records, forecast.start, end)
        if counted.any():
            error = _error(records.state[end] @ counted, forecast.populations[ahead] @ counted)
            excess.append((error - forecast.drift[ahead - 1]) ** 2 - forecast.scatter[ahead - 1])
    while len(excess) < LEAST_ERRORS:
        excess.append(_UNTESTED_ERROR**2)
    return excess


def forecast_with_range(forecaster: Forecaster, earlier: list[Forecast], seed: int) -> Forecast:
    """The forecaster's forecast, with a range that allows for the errors of `earlier` ones."""
    records = forecaster.records
    start = forecaster.period
    populations = forecaster.populations()
    totals = populations[1:] @ forecaster.counted
    future_totals, occupied = forecaster.futures(_FUTURES, np.random.default_rng([seed, start]))
    errors = _error(future_totals, totals[:, None])
    drift = errors.mean(axis=1)
    scatter = errors.var(axis=1)
    widths = np.empty(forecaster.horizon)
    for index in range(forecaster.horizon):
        excess = _excess_errors(records, earlier, start, index + 1)
        variance = scatter[index] + max(float(np.mean(excess)), 0.0)
        students_t = stdtrit(len(excess) + _WEIGHT_OF_CHANCE, (1 + _COVERAGE) / 2)
        widths[index] = np.sqrt(variance) * students_t
    most = np.inf if records.counts else forecaster.counted.sum()
    return Forecast(
        start=start,
        fit=forecaster.fit,
        populations=populations,
        chances=occupied if records.counts else populations[-1],
        totals=totals,
        low=np.clip((totals + 1) * np.maximum(1 + drift - widths, 0) ** 2 - 1, 0, totals),
        high=np.clip((totals + 1) * (1 + drift + widths) ** 2 - 1, totals, most),
        scatter=scatter,
        drift=drift,
    )
