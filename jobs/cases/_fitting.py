"""The job that fits the spread to records."""

from __future__ import annotations

import math

from ...options import fitting, outputs, returns, treatments
from ...report import Findings
from ...report.internal import Calendar
from ...report.treatments import describe_forecast
from ...solver import InvasionRecords, SpreadForecast, forecast_spread
from ...solver.internal import counted
from .._run import Run
from ..messages import Outcome
from ..reading._dated_records import read_history
from ..reading._fit_file import Fit, middles_of, write_fit


def _extent_words(records: InvasionRecords, calendar: Calendar) -> str:
    """How much the records hold."""
    periods = counted(records.periods, "period")
    year = calendar.of(records.periods - 1)
    parcels = counted((records.state[-1] > 0).sum(), "parcel")
    if records.counts:
        return f"{periods} of counts, up to {year}, with {parcels} invaded at the end."
    return f"{periods} of presences, up to {year}, with {parcels} invaded at the end."


def _fit_to_store(run: Run, result: SpreadForecast, calendar: Calendar) -> Fit:
    """What a later schedule or search needs of the fit."""
    spread = result.fit
    return Fit(
        kernel=int(spread.kernel),
        unit=spread.unit,
        exponent=spread.exponent,
        strength=spread.strength * spread.damping,
        max_distance=run[treatments.MAX_DISTANCE] or None,
        growth=spread.growth,
        ceiling=spread.ceiling,
        arrivals=spread.arrivals,
        beta=result.beta,
        counts=result.records.counts,
        period_years=calendar.step,
        last_year=calendar.of(result.forecast.start),
        species=run[fitting.SPECIES] or "",
        verdict=result.verdict.value,
        middles=middles_of(run.parcels),
        suitability=spread.suitability,
        populations=result.forecast.populations[0],
    )


def fit(run: Run) -> Outcome:
    """Fit the spread to dated records, and forecast it."""
    records, calendar = read_history(run)
    extent = _extent_words(records, calendar)
    run.end_check(
        Outcome(Findings(""), remarks={fitting.FORECAST_YEARS.name: f"The records give {extent}"})
    )

    def tell(period: int) -> None:
        run.stage(f"Fitting to the records up to {calendar.of(period)}")

    horizon = math.ceil(run[fitting.FORECAST_YEARS] / calendar.step)
    result = forecast_spread(records, horizon, seed=run[fitting.SEED], on_fit=tell)
    if species := run[fitting.SPECIES]:
        run.facts["Species"] = species
    run.facts["Records"] = extent
    outcome = Outcome(describe_forecast(result, calendar.start, calendar.step))
    outcome.give(
        {
            returns.VERDICT: result.verdict.value,
            returns.BRIER_RATIO: result.brier_ratio,
            returns.FORECAST_TOTAL: float(result.forecast.totals[-1]),
            returns.FORECAST_LOW: float(result.forecast.low[-1]),
            returns.FORECAST_HIGH: float(result.forecast.high[-1]),
            returns.FITTED_KERNEL: int(result.fit.kernel),
            returns.FITTED_UNIT: result.fit.unit,
            returns.FITTED_EXPONENT: result.fit.exponent,
            returns.FITTED_STRENGTH: result.fit.strength,
            returns.FITTED_GROWTH: result.fit.growth,
            returns.FITTED_CEILING: result.fit.ceiling,
            returns.FITTED_ARRIVALS: result.fit.arrivals,
            returns.FITTED_BETA: result.beta,
        }
    )
    outcome.add(outputs.SCORES, outcome.findings.table("scores"))
    if path := run.wanted(outputs.FIT):
        write_fit(path, _fit_to_store(run, result, calendar))
    return outcome
