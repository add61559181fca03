"""Fit the spread to records, forecast it, and say how far that forecast can be trusted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from scipy.optimize import brentq

from .._errors import InputError
from .._uncertainty import Uncertainty
from ..invasion.problem._invasion import MOST_PERIODS, InvasionProblem
from ._fitted import FittedSpread, fitted_rates
from ._forecaster import Forecaster
from ._hindcast import Hindcast, Verdict, brier_ratio, scored_hindcast, verdict_of
from ._ranges import LEAST_ERRORS, Forecast, counted_parcels, forecast_with_range
from ._records import InvasionRecords

_MOST_HINDCASTS = 5
# Earlier forecasts that are made only to give the hindcasts their ranges.
_MOST_REHEARSALS = 2
MOST_BETA = 10.0


@dataclass(frozen=True, eq=False)
class SpreadForecast:
    """The `forecast` from the last period of the `records`, and its tests on earlier periods.

    With all spread stronger by the share `beta`, the forecast ends at the top of its range.
    `brier_ratio` is the error of all `hindcasts`, as a share of that of "nothing changes", and is
    None where nothing did change. The `verdict` says whether the fit has skill.
    """

    records: InvasionRecords
    forecast: Forecast
    hindcasts: tuple[Hindcast, ...]
    beta: float
    brier_ratio: float | None
    verdict: Verdict

    @property
    def fit(self) -> FittedSpread:
        """The spread as it was fitted to all the records."""
        return self.forecast.fit

    def problem(self, periods: int, capacity: int, *, alpha: float = 1.0) -> InvasionProblem:
        """The problem of treating this invasion from the last period on, with the fit's β.

        Untreated, it runs as the forecast does. With an `alpha` of 1, its worst case is the top
        of the forecast's range. Add costs or any other field with `dataclasses.replace`.
        """
        fit = self.fit
        return InvasionProblem(
            populations=self.forecast.populations[0],
            rates=fitted_rates(self.records, fit) * fit.damping,
            periods=periods,
            capacity=capacity,
            growth=fit.growth,
            uncertainty=Uncertainty(alpha, self.beta),
            ceiling=fit.ceiling,
            arrivals=fit.arrivals,
        )


def _beta(forecaster: Forecaster, forecast: Forecast) -> float:
    """By what share all spread must be stronger to reach the top of the forecast's range."""

    def overshoot(beta: float) -> float:
        return forecaster.total(1 + beta) - float(forecast.high[-1])

    if overshoot(0.0) >= 0:
        return 0.0
    if overshoot(MOST_BETA) <= 0:
        return MOST_BETA
    return float(brentq(overshoot, 0, MOST_BETA, xtol=1e-3))


def forecast_spread(
    records: InvasionRecords,
    horizon: int,
    *,
    seed: int = 0,
    on_fit: Callable[[int], None] = lambda period: None,
) -> SpreadForecast:
    """Fit the spread to the records, and forecast so many periods with no action.

    The fit is repeated up to earlier periods, and tested on what followed, as far ahead as the
    records allow. `seed` is that of the random futures behind the ranges. `on_fit` hears of each
    period that is about to be fitted up to, and may raise to stop.

    Here a front moves along a row of parcels, by one in each period:

    >>> import numpy as np
    >>> places = 100.0 * np.arange(12)
    >>> records = InvasionRecords(np.tri(5, 12), distances=abs(places - places[:, None]))
    >>> result = forecast_spread(records, horizon=1)
    >>> chances = result.forecast.chances
    >>> bool(chances[5] > 0.5 > chances[7]), result.verdict.value
    (True, 'too few')
    >>> result.problem(periods=3, capacity=1).populations[:6].tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0, 0.0]
    """
    if not 1 <= horizon <= MOST_PERIODS or horizon % 1:
        raise InputError(
            f"The horizon must be a whole number of periods, from 1 to {MOST_PERIODS}."
        )
    if not seed >= 0 or seed % 1:
        raise InputError("The seed must be a whole number, and not negative.")
    horizon = int(horizon)
    seed = int(seed)
    last = records.periods - 1
    ahead = min(horizon, last - 1)
    starts = range(1, last - ahead + 1)
    testable = [start for start in starts if records.surveyed[start + ahead].any()]
    earlier: list[Forecast] = []
    hindcasts = []
    for start in testable[-_MOST_HINDCASTS - _MOST_REHEARSALS :]:
        on_fit(start)
        counted = counted_parcels(records, start, start + ahead)
        past = forecast_with_range(Forecaster(records, start, ahead, counted), earlier, seed)
        earlier.append(past)
        hindcasts.append(scored_hindcast(records, past))
    # Where those are too few to give a range, shorter forecasts from later periods add errors.
    missing = max(LEAST_ERRORS - len(earlier), 0)
    for start in range(last - ahead + 1, last)[:missing]:
        shorter = Forecaster(records, start, last - start)
        earlier.append(forecast_with_range(shorter, earlier, seed))
    on_fit(last)
    forecaster = Forecaster(records, last, horizon)
    forecast = forecast_with_range(forecaster, earlier, seed)
    shown = tuple(hindcasts[-_MOST_HINDCASTS:])
    return SpreadForecast(
        records=records,
        forecast=forecast,
        hindcasts=shown,
        beta=_beta(forecaster, forecast),
        brier_ratio=brier_ratio(shown),
        verdict=verdict_of(records, shown),
    )
