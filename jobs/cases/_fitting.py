"""The job that fits the spread to records."""

from __future__ import annotations

from ...options import fitting, outputs, returns, treatments
from ...report import Findings
from ...report.internal import describe_forecast, judged
from ...solver import InputError
from ...solver.internal import counted, forecast_spread
from .._run import Run
from ..messages import Outcome
from ..reading._fit_file import Fit, middles_of, write_fit
from ..reading._history import read_history


def fit(run: Run) -> Outcome:
    records, calendar = read_history(run)
    periods = len(records.found)
    if not (records.exposure[:-1].any() and records.state[:-1].any()):
        raise InputError(
            "The records leave nothing to learn from: no parcel is known in two periods in a row "
            "before the last, or all were invaded from the start. Use longer periods, or more "
            "parcels."
        )
    span = (
        f"{counted(periods, 'period')} of {'counts' if records.counts else 'presences'}, up to "
        f"{calendar.of(periods - 1)}, with {counted((records.state[-1] > 0).sum(), 'parcel')} "
        "invaded at the end."
    )
    run.end_check(
        Outcome(Findings(""), remarks={fitting.FORECAST_YEARS.name: f"The records give {span}"})
    )
    horizon = -(-run[fitting.FORECAST_YEARS] // calendar.step)
    result = forecast_spread(
        records,
        horizon,
        run[fitting.SEED],
        lambda period: run.stage(f"Fitting to the records up to {calendar.of(period)}"),
    )
    species = run[fitting.SPECIES] or ""
    (verdict, ratio) = judged(result)
    run.facts.update({"Species": species} if species else {}, Records=span)
    outcome = Outcome(describe_forecast(records, result, calendar))
    forecast = result.forecast
    spread = result.forecast.fit
    outcome.give(
        {
            returns.VERDICT: verdict,
            returns.BRIER_RATIO: ratio,
            returns.FORECAST_TOTAL: float(forecast.totals[-1]),
            returns.FORECAST_LOW: float(forecast.low[-1]),
            returns.FORECAST_HIGH: float(forecast.high[-1]),
            returns.FITTED_KERNEL: int(spread.kernel),
            returns.FITTED_UNIT: spread.unit,
            returns.FITTED_EXPONENT: spread.exponent,
            returns.FITTED_STRENGTH: spread.strength,
            returns.FITTED_GROWTH: spread.growth,
            returns.FITTED_CEILING: spread.ceiling,
            returns.FITTED_ARRIVALS: spread.arrivals,
            returns.FITTED_BETA: result.beta,
        }
    )
    outcome.add(outputs.SCORES, outcome.findings.table("scores"))
    if path := run.wanted(outputs.FIT):
        carried = Fit(
            kernel=int(spread.kernel),
            unit=spread.unit,
            exponent=spread.exponent,
            strength=spread.strength * spread.damping,
            max_distance=run[treatments.MAX_DISTANCE] or None,
            growth=spread.growth,
            ceiling=spread.ceiling,
            arrivals=spread.arrivals,
            beta=result.beta,
            counts=records.counts,
            period_years=calendar.step,
            last_year=calendar.of(periods - 1),
            species=species,
            verdict=verdict,
            middles=middles_of(run.parcels),
            suitability=spread.suitability,
            populations=forecast.populations[0],
        )
        write_fit(path, carried)
    return outcome
