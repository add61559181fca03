"""Findings on a fit of the spread: its forecast, and how its forecasts of the past fared."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..solver import Forecast, Hindcast, InputError, InvasionRecords, SpreadForecast, Verdict
from ..solver.internal import MOST_BETA, FloatArray, Kernel, counted, figure
from . import _colours as colours
from ._calendar import Calendar
from ._content import Chart, Column, Findings, MapClass, MapStyle, Part, Series, Table
from ._words import compared, percent

VERDICTS = {
    Verdict.SKILFUL: "The fit has skill: it forecast past years better than simple guesses did.",
    Verdict.WEAK: (
        "The fit has little skill: in past years, it did not reliably beat simple guesses."
    ),
    Verdict.UNSKILLED: (
        "The fit has no skill: it forecast past years no better than 'nothing changes'."
    ),
    Verdict.TOO_FEW: "The records are too few to tell whether the fit has any skill.",
}
# A kernel must lead by this much log-likelihood to be told from the other.
_CLEAR_LEAD = 2
# The classes of a map of chances: above, up to, and in words.
_CHANCES = (
    (0.5, 1.0, "over 50%"),
    (0.2, 0.5, "20–50%"),
    (0.05, 0.2, "5–20%"),
    (0.01, 0.05, "1–5%"),
)


def _ratio(errors: float, base: float) -> float:
    return errors / base if base else np.nan


def _score_table(tests: Sequence[Hindcast], calendar: Calendar) -> Table:
    """A row for each hindcast."""

    def column(name: str, alias: str, values: list[float], kind: str = "float") -> Column:
        return Column(name, alias, np.array(values, dtype=float), kind)

    own = [_ratio(test.brier, test.brier_no_change) for test in tests]
    nearest = [_ratio(test.brier_nearest, test.brier_no_change) for test in tests]
    starts = [calendar.of(test.forecast.start) for test in tests]
    columns = [
        column("fitted_to", "Fitted to", starts, "id"),
        column("tested_on", "Tested on", [calendar.of(test.end) for test in tests], "id"),
        column("observed", "Observed", [test.observed for test in tests]),
        column("forecast", "Forecast", [test.forecast.totals[-1] for test in tests]),
        column("low", "90% range: from", [test.forecast.low[-1] for test in tests]),
        column("high", "to", [test.forecast.high[-1] for test in tests]),
        column("brier", "Error, as a share of 'no change'", own),
        column("brier_near", "The same for 'nearest'", nearest),
        column("auc", "Ranking (AUC)", [test.auc for test in tests]),
        column("auc_near", "The same for 'nearest'", [test.auc_nearest for test in tests]),
    ]
    return Table("Forecasts of the past", columns, name="scores")


def _fitted_table(result: SpreadForecast) -> Table:
    """A row for each thing that was fitted."""
    records = result.records
    fit = result.fit
    lead = figure(fit.lead)
    if fit.lead < _CLEAR_LEAD:
        lead = f"{lead} (too close to tell)"
    unit = figure(fit.unit)
    rows = {}
    if fit.kernel == Kernel.POWER:
        rows["Fall with distance"] = f"1/d^{fit.exponent:.3g}, with d in units of {unit} m"
        rows["Its log-likelihood over the exponential kernel's"] = lead
    else:
        rows["Fall with distance"] = f"exp(−d), with d in units of {unit} m"
        rows["Its log-likelihood over the power kernel's"] = lead
    if fit.damping < 1:
        rows["Strength"] = f"{figure(fit.strength)}, times {fit.damping:.2g} in forecasts"
    else:
        rows["Strength"] = figure(fit.strength)
    neighbour_rate = float(fit.rates_at(np.array(records.typical_distance)))
    rows["Rate to a typical neighbour"] = figure(neighbour_rate)
    rows["Arrivals from outside, in a parcel"] = figure(fit.arrivals)
    if records.counts:
        rows["Growth in a period"] = figure(fit.growth)
        rows["Ceiling"] = figure(fit.ceiling)
    if records.shows_efficacy:
        rows["Share of its spread that a treated parcel lost"] = (
            f"{percent(fit.efficacy)}, which is drawn towards 50% where the records say little"
        )
    if np.isfinite(fit.memory):
        rows["Recent periods weigh more, with a half-life of"] = f"{fit.memory:g} × a period"
    rows["Spread differs from place to place"] = "yes" if fit.is_local else "no evidence"
    beta = figure(result.beta)
    rows["β"] = f"{beta} or more" if result.beta >= MOST_BETA else beta
    columns = [
        Column("setting", "Setting", list(rows), "text"),
        Column("value", "Value", list(rows.values()), "text"),
    ]
    return Table("What was fitted", columns, name="fitted")


def _chance_map(title: str, field: str, known: str, year: int) -> MapStyle:
    """The parcels `known` to be invaded by a year, and the others by their chance in a `field`."""
    classes = [colours.equal_to(f"Invaded by {year}", colours.DARK, **{known: 1})]
    for (low, high, words), colour in zip(_CHANCES, colours.WARM[::-1]):
        classes.append(MapClass(f"Chance {words}", colour, [[field, low, high], [known, -1, 0.5]]))
    return MapStyle(title, [*classes, MapClass("Chance under 1%", colours.PALE)])


def _add_hindcast(
    findings: Findings, records: InvasionRecords, test: Hindcast, calendar: Calendar
) -> None:
    """Add the fields and maps that set one past forecast beside what followed."""
    start = calendar.of(test.forecast.start)
    end = calendar.of(test.end)
    known = records.state[test.forecast.start] > 0
    followed = np.where(test.scored, records.state[test.end] > 0, np.nan)
    findings.fields += [
        Column("hind_known", f"Invaded by {start}", known.astype(int), "flag"),
        Column("hind_fcast", f"Chance for {end}, as forecast in {start}", test.forecast.chances),
        Column("hind_fact", f"Newly invaded by {end}", followed, "flag"),
    ]
    fact = [
        colours.equal_to(f"Invaded by {start}", colours.DARK, hind_known=1),
        colours.equal_to(f"Newly invaded by {end}", colours.WARM[-1], hind_fact=1),
        MapClass("No record", colours.PALE),
    ]
    findings.maps += [
        _chance_map(f"Hindcast: {end}, as forecast in {start}", "hind_fcast", "hind_known", start),
        MapStyle(f"Hindcast: {end}, as it was recorded", fact),
    ]


def _course_chart(result: SpreadForecast, calendar: Calendar) -> Chart:
    """The recorded totals, the forecast with its range, and the latest hindcast."""
    records = result.records
    recorded = records.state.sum(axis=1)

    def line(label: str, start: int, totals: FloatArray, style: str) -> Series:
        if not records.counts:  # Those totals are of newly invaded parcels.
            totals = totals + recorded[start]
        years = calendar.of(start + np.arange(len(totals) + 1))
        return Series(label, years, np.append(recorded[start], totals), style)

    forecast = result.forecast
    series = [
        Series("Recorded", calendar.of(np.arange(len(recorded))), recorded),
        line("Forecast", forecast.start, forecast.totals, "line"),
        line("Top of its 90% range", forecast.start, forecast.high, "dashed"),
        line("Bottom", forecast.start, forecast.low, "dashed"),
    ]
    if result.hindcasts:
        past = result.hindcasts[-1].forecast
        label = f"Forecast in {calendar.of(past.start)}"
        series.append(line(label, past.start, past.totals, "dashed"))
    what = "Population" if records.counts else "Invaded parcels"
    return Chart("The invasion over time", "Year", what, series)


def _forecast_fields(result: SpreadForecast, calendar: Calendar) -> list[Column]:
    """Each parcel's population in each period, its chance at the end, and its suitability."""
    forecast = result.forecast
    now = calendar.of(forecast.start)
    end = calendar.of(forecast.start + len(forecast.totals))
    fields = [Column("pop_start", f"Population in {now}", forecast.populations[0])]
    for ahead, population in enumerate(forecast.populations[1:], 1):
        year = calendar.of(forecast.start + ahead)
        fields.append(Column(f"pop_{ahead}", f"Expected in {year}", population))
    known = result.records.state[-1] > 0
    return [
        *fields,
        Column("known", f"Invaded by {now}", known.astype(int), "flag"),
        Column("chance", f"Chance to be invaded in {end}", forecast.chances),
        Column(
            "suit", "How readily it is invaded, beside a typical parcel", result.fit.suitability
        ),
    ]


def _total_words(forecast: Forecast, end: int, *, counts: bool) -> str:
    """The total that is expected by the year `end`, with its range."""
    low = f"{np.floor(forecast.low[-1]):,.0f}"
    high = f"{np.ceil(forecast.high[-1]):,.0f}"
    if counts:
        return (
            f"With no action, it expects a population of {forecast.totals[-1]:,.0f} by {end}, "
            f"with a 90% range from {low} to {high}."
        )
    parcels = counted(round(forecast.totals[-1]), "newly invaded parcel")
    return f"With no action, it expects {parcels} by {end}, with a 90% range from {low} to {high}."


def _hindcast_words(tests: Sequence[Hindcast], ratio: float) -> str:
    """How the forecasts of past years fared."""
    covered = sum(
        test.forecast.low[-1] <= test.observed <= test.forecast.high[-1] for test in tests
    )
    own = sum(test.brier for test in tests)
    nearest = sum(test.brier_nearest for test in tests)
    return (
        f"In {counted(len(tests), 'forecast')} of past years, its error on which parcels were "
        f"newly invaded was {compared(ratio, 1)} that of 'nothing changes', and "
        f"{compared(own, nearest)} that of 'the nearest parcels are next'. "
        f"The 90% range held the total in {covered} of them."
    )


def _beta_words(beta: float) -> str:
    if beta >= MOST_BETA:
        return (
            f"The top of that range takes spread that is {percent(beta)} stronger or more, so a "
            f"schedule with this fit has β = {beta:.2g}."
        )
    return (
        f"The top of that range takes spread that is {percent(beta)} stronger, so a schedule "
        f"with this fit has β = {beta:.2g}."
    )


def describe_forecast(result: SpreadForecast, first_year: int, period_years: int = 1) -> Findings:
    """Findings on a fit and its forecast. The records' first period ends in `first_year`."""
    if not period_years >= 1 or period_years % 1:
        raise InputError("A period must last a whole number of years, 1 or more.")
    calendar = Calendar(first_year, period_years)
    forecast = result.forecast
    tests = result.hindcasts
    verdict = VERDICTS[result.verdict]
    horizon = len(forecast.totals)
    now = calendar.of(forecast.start)
    end = calendar.of(forecast.start + horizon)
    findings = Findings(
        "Forecast of the spread",
        proof=[
            "Nothing here is proven. Each forecast of a past year was fitted only to the records "
            "before it, and is scored only on parcels that were still free."
        ],
        assumptions=[
            "The range comes from random futures of the fit, widened by how far its earlier "
            "forecasts were off.",
            "Records show where people looked, as well as where the invader is. More searching "
            "looks like faster spread.",
            "Control that is not given as past treatments is taken to go on as it did.",
        ],
        charts=[_course_chart(result, calendar)],
        tables=[_score_table(tests, calendar), _fitted_table(result)],
        fields=_forecast_fields(result, calendar),
        maps=[_chance_map(f"Forecast for {end}", "chance", "known", now)],
    )
    total = _total_words(forecast, end, counts=result.records.counts)
    findings.say(Part.VERDICT, f"{verdict} {total}")
    if result.brier_ratio is not None:
        findings.say(Part.STUDY, _hindcast_words(tests, result.brier_ratio))
    findings.say(Part.SAFETY, _beta_words(result.beta))
    if result.verdict is not Verdict.SKILFUL:
        findings.warnings.append(f"{verdict} Do not rely on its map, or on its totals.")
    if tests:
        _add_hindcast(findings, result.records, tests[-1], calendar)
        tested_ahead = len(tests[-1].forecast.totals)
        if tested_ahead < horizon:
            findings.warnings.append(
                f"The records allow tests only {counted(tested_ahead * period_years, 'year')} "
                "ahead. Beyond that, the forecast and its range are untested."
            )
    return findings
