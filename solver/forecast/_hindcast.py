"""Forecast from past periods, score that against what followed, and take the ranges from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from .._arrays import BoolArray, FloatArray
from ._likelihood import fit_until
from ._model import FittedSpread, Forecaster
from ._records import Records

_MOST_HINDCASTS = 5
# Earlier forecasts that are made only to give those their ranges.
_MOST_REHEARSALS = 2
_RUNS = 200
_COVERAGE = 0.9
# The size of chance alone is known, and weighs as much as so many past errors.
_WEIGHT_OF_CHANCE = 5
# Until so many forecasts have been tested, each missing one counts as off by a factor of 2.
_LEAST_ERRORS = 3
_UNTESTED_ERROR = 2**0.5 - 1
MOST_BETA = 10.0


@dataclass(frozen=True, eq=False)
class Forecast:
    """Made in the period `start`. Totals are of newly invaded parcels, or else of the counts.

    `populations` run by period from the start, and the totals with their 90% range by period
    after it. `chances` are each parcel's, of being occupied at the end.
    """

    start: int
    fit: FittedSpread
    populations: FloatArray
    chances: FloatArray
    totals: FloatArray
    low: FloatArray
    high: FloatArray
    scatter: FloatArray  # the variance that chance alone gives to a total's error
    drift: FloatArray  # the mean error against random futures of the same fit


@dataclass(frozen=True, eq=False)
class Hindcast:
    """A forecast beside what followed, on the parcels that were free and were `scored`.

    A Brier score is the mean squared error of the chances. An AUC is the chance that an invaded
    parcel ranks above a free one. `nearest` names as many parcels as the forecast expects.
    """

    forecast: Forecast
    end: int
    scored: BoolArray
    observed: float
    unchanged: float  # the total if nothing changed
    newly_invaded: int
    brier: float
    brier_no_change: float
    brier_nearest: float
    auc: float
    auc_nearest: float


@dataclass(frozen=True, eq=False)
class SpreadForecast:
    """With spread stronger by `beta`, the `forecast` ends at the top of its range.

    `newly_invaded` is how often the records show a free parcel being invaded.
    """

    forecast: Forecast
    hindcasts: list[Hindcast]
    beta: float
    newly_invaded: int
    counts: bool


def _counted(records: Records, start: int, end: int) -> BoolArray:
    """The parcels whose state at the end is known, and counts towards the total."""
    return records.surveyed[end] & (records.counts | (records.state[start] == 0))


def _error(observed: FloatArray, forecast: FloatArray) -> FloatArray:
    """On this scale, none at all is as far off as four times as many. A logarithm would let one
    quiet period blow up the top of every later range.
    """
    return np.sqrt((observed + 1) / (forecast + 1)) - 1


def _excess(records: Records, earlier: list[Forecast], now: int, horizon: int) -> list[float]:
    """Each earlier forecast's squared error beyond chance, as far as is known `now`."""
    excess = []
    for forecast in earlier:
        ahead = min(now - forecast.start, len(forecast.totals), horizon)
        end = forecast.start + ahead
        if (counted := _counted(records, forecast.start, end)).any():
            error = _error(records.state[end] @ counted, forecast.populations[ahead] @ counted)
            excess.append((error - forecast.drift[ahead - 1]) ** 2 - forecast.scatter[ahead - 1])
    return excess + [_UNTESTED_ERROR**2] * (_LEAST_ERRORS - len(excess))


def _forecast(
    records: Records,
    start: int,
    horizon: int,
    earlier: list[Forecast],
    seed: int,
    counted: BoolArray | None = None,
) -> tuple[Forecast, Forecaster]:
    forecaster = Forecaster(records, fit_until(records, start), start, horizon)
    forecaster.counted = forecaster.counted if counted is None else counted
    populations = forecaster.populations()
    totals = populations[1:] @ forecaster.counted
    runs, occupied = forecaster.runs(_RUNS, np.random.default_rng([seed, start]))
    errors = _error(runs, totals[:, None])
    drift = errors.mean(axis=1)
    scatter = errors.var(axis=1)
    widths = np.empty(horizon)
    for index in range(horizon):
        excess = _excess(records, earlier, start, index + 1)
        variance = scatter[index] + max(float(np.mean(excess)), 0.0)
        widths[index] = np.sqrt(variance) * stdtrit(
            len(excess) + _WEIGHT_OF_CHANCE, (1 + _COVERAGE) / 2
        )
    most = np.inf if records.counts else forecaster.counted.sum()
    low = np.clip((totals + 1) * np.maximum(1 + drift - widths, 0) ** 2 - 1, 0, totals)
    high = np.clip((totals + 1) * (1 + drift + widths) ** 2 - 1, totals, most)
    chances = occupied if records.counts else populations[-1]
    return Forecast(
        start, forecaster.fit, populations, chances, totals, low, high, scatter, drift
    ), forecaster


def _auc(scores: FloatArray, invaded: BoolArray) -> float:
    if invaded.all() or not invaded.any():
        return np.nan
    free = np.sort(scores[~invaded])
    below = sum(np.searchsorted(free, scores[invaded], side).mean() for side in ("left", "right"))
    return float(below / 2 / len(free))


def _scored(records: Records, forecast: Forecast) -> Hindcast:
    start = forecast.start
    end = forecast.start + len(forecast.totals)
    scored = records.surveyed[end] & (records.state[start] == 0)
    invaded = records.state[end][scored] > 0
    chances = forecast.chances[scored]
    metres = records.nearest_infestation(start)[scored].round()
    # Parcels at one distance share what is left of that number.
    nearer, as_near = (np.searchsorted(np.sort(metres), metres, side) for side in ("left", "right"))
    nearest = np.clip((chances.sum() - nearer) / (as_near - nearer), 0, 1)
    brier, no_change, by_nearness = (
        ((each - invaded) ** 2).sum() / max(len(invaded), 1) for each in (chances, 0.0, nearest)
    )
    return Hindcast(
        forecast,
        end,
        scored,
        float(records.state[end] @ _counted(records, start, end)),
        float(records.state[start] @ _counted(records, start, end)),
        int(invaded.sum()),
        brier,
        no_change,
        by_nearness,
        _auc(forecast.populations[-1][scored], invaded),
        _auc(-metres, invaded),
    )


def _beta(forecaster: Forecaster, forecast: Forecast) -> float:
    def short(beta: float) -> float:
        return forecaster.total(1 + beta) - float(forecast.high[-1])

    if short(0.0) >= 0:
        return 0.0
    return MOST_BETA if short(MOST_BETA) <= 0 else float(brentq(short, 0, MOST_BETA, xtol=1e-3))


def forecast_spread(
    records: Records, horizon: int, seed: int = 0, tell: Callable[[int], None] = lambda period: None
) -> SpreadForecast:
    """Hindcasts look as far ahead as the records allow, up to the `horizon`.

    The records need three periods or more. `tell` hears of each period that is fitted up to.
    """
    last = len(records.found) - 1
    ahead = min(horizon, last - 1)
    tested = [s for s in range(1, last - ahead + 1) if records.surveyed[s + ahead].any()]
    made = list[Forecast]()
    hindcasts = []
    for start in tested[-_MOST_HINDCASTS - _MOST_REHEARSALS :]:
        tell(start)
        counted = _counted(records, start, start + ahead)
        made.append(_forecast(records, start, ahead, made, seed, counted)[0])
        hindcasts.append(_scored(records, made[-1]))
    for start in range(last - ahead + 1, last)[: max(_LEAST_ERRORS - len(made), 0)]:
        made.append(_forecast(records, start, last - start, made, seed)[0])
    tell(last)
    forecast, forecaster = _forecast(records, last, horizon, made, seed)
    events = np.count_nonzero((records.state[:-1] == 0) & (records.state[1:] > 0))
    return SpreadForecast(
        forecast, hindcasts[-_MOST_HINDCASTS:], _beta(forecaster, forecast), events, records.counts
    )
