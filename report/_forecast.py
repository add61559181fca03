"""Findings on a fit of the spread: its forecast, and how its forecasts of the past fared."""

from __future__ import annotations

import numpy as np

from ..solver.internal import MOST_BETA, Hindcast, Kernel, Records, SpreadForecast, counted, figure
from . import _colours as colours
from ._calendar import Calendar
from ._content import Chart, Column, Findings, MapClass, MapStyle, Series, Table
from ._words import compared, percent

VERDICTS = {
    "skilful": "The fit has skill: it forecast past years better than simple guesses did.",
    "weak": "The fit has little skill: in past years, it did not reliably beat simple guesses.",
    "unskilled": "The fit has no skill: it forecast past years no better than 'nothing changes'.",
    "too few": "The records are too few to tell whether the fit has any skill.",
}
# With fewer new invasions to learn from, or to be tested on, a score is mostly luck.
_LEAST_LEARNT = 20
_LEAST_TESTED = 10
_CLEARLY_BETTER = 0.95
_CHANCES = (
    (0.5, 1.0, "over 50%"),
    (0.2, 0.5, "20–50%"),
    (0.05, 0.2, "5–20%"),
    (0.01, 0.05, "1–5%"),
)


def _ratio(errors: float, base: float) -> float:
    return errors / base if base else np.nan


def judged(result: SpreadForecast) -> tuple[str, float | None]:
    """A key of `VERDICTS`, and all hindcasts' Brier score as a share of that of 'no change'."""
    tests = result.hindcasts
    own, no_change, nearest = np.sum(
        [(0, 0, 0)] + [(x.brier, x.brier_no_change, x.brier_nearest) for x in tests], axis=0
    )
    ratio = float(own / no_change) if no_change else None
    tested = sum(test.newly_invaded for test in tests)
    if ratio is None or tested < _LEAST_TESTED or result.newly_invaded < _LEAST_LEARNT:
        return "too few", ratio
    misses = np.sum(
        [(abs(x.forecast.totals[-1] - x.observed), abs(x.unchanged - x.observed)) for x in tests],
        axis=0,
    )
    if ratio >= 1 or (result.counts and misses[0] >= misses[1]):
        return "unskilled", ratio
    holds_lately = tests[-1].brier < tests[-1].brier_no_change
    return (
        "skilful" if ratio < _CLEARLY_BETTER and own < nearest and holds_lately else "weak",
        ratio,
    )


def _scores(tests: list[Hindcast], calendar: Calendar) -> Table:
    def column(name: str, alias: str, values: list[float], kind: str = "float") -> Column:
        return Column(name, alias, np.array(values, dtype=float), kind)

    made = [test.forecast for test in tests]
    columns = [
        column("fitted_to", "Fitted to", [calendar.of(x.start) for x in made], "id"),
        column("tested_on", "Tested on", [calendar.of(x.end) for x in tests], "id"),
        column("observed", "Observed", [x.observed for x in tests]),
        column("forecast", "Forecast", [x.totals[-1] for x in made]),
        column("low", "90% range: from", [x.low[-1] for x in made]),
        column("high", "to", [x.high[-1] for x in made]),
        column(
            "brier",
            "Error, as a share of 'no change'",
            [_ratio(x.brier, x.brier_no_change) for x in tests],
        ),
        column(
            "brier_near",
            "The same for 'nearest'",
            [_ratio(x.brier_nearest, x.brier_no_change) for x in tests],
        ),
        column("auc", "Ranking (AUC)", [x.auc for x in tests]),
        column("auc_near", "The same for 'nearest'", [x.auc_nearest for x in tests]),
    ]
    return Table("Forecasts of the past", columns, name="scores")


def _settings(records: Records, result: SpreadForecast) -> Table:
    fit = result.forecast.fit
    is_power = fit.kernel == Kernel.POWER
    law = f"1/d^{fit.exponent:.3g}" if is_power else "exp(−d)"
    other = "exponential" if is_power else "power"
    rows = {
        "Fall with distance": f"{law}, with d in units of {figure(fit.unit)} m",
        f"Its log-likelihood over the {other} kernel's": figure(fit.lead)
        + " (too close to tell)" * (fit.lead < 2),
        "Strength": figure(fit.strength)
        + f", times {fit.damping:.2g} in forecasts" * (fit.damping < 1),
        "Rate to a typical neighbour": figure(float(fit.rates_at(np.array(records.spacing)))),
        "Arrivals from outside, in a parcel": figure(fit.arrivals),
    }
    if records.counts:
        rows.update({"Growth in a period": figure(fit.growth), "Ceiling": figure(fit.ceiling)})
    if records.checked[:-1].any():
        rows["Share of its spread that a treated parcel lost"] = (
            f"{percent(fit.efficacy)}, which is drawn towards 50% where the records say little"
        )
    if np.isfinite(fit.memory):
        rows["Recent periods weigh more, with a half-life of"] = f"{fit.memory:g} × a period"
    rows["Spread differs from place to place"] = "yes" if fit.is_local else "no evidence"
    rows["β"] = figure(result.beta) + " or more" * (result.beta >= MOST_BETA)
    columns = [
        Column("setting", "Setting", list(rows), "text"),
        Column("value", "Value", list(rows.values()), "text"),
    ]
    return Table("What was fitted", columns, name="fitted")


def _chance_map(title: str, field: str, known: str, year: int) -> MapStyle:
    classes = [colours.equal_to(f"Invaded by {year}", colours.DARK, **{known: 1})]
    for (low, high, words), colour in zip(_CHANCES, colours.WARM[::-1]):
        classes.append(MapClass(f"Chance {words}", colour, [[field, low, high], [known, -1, 0.5]]))
    return MapStyle(title, [*classes, MapClass("Chance under 1%", colours.PALE)])


def _add_hindcast(findings: Findings, records: Records, test: Hindcast, calendar: Calendar) -> None:
    start = calendar.of(test.forecast.start)
    end = calendar.of(test.end)
    followed = np.where(test.scored, records.state[test.end] > 0, np.nan)
    findings.fields += [
        Column(
            "hind_known",
            f"Invaded by {start}",
            1 * (records.state[test.forecast.start] > 0),
            "flag",
        ),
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


def _course(records: Records, result: SpreadForecast, calendar: Calendar) -> Chart:
    def line(label: str, start: int, totals: np.ndarray, style: str) -> Series:
        added = totals + (0 if records.counts else recorded[start])
        years = calendar.of(start + np.arange(len(totals) + 1))
        return Series(label, years, np.r_[recorded[start], added], style)

    forecast = result.forecast
    recorded = records.state.sum(axis=1)
    series = [
        Series("Recorded", calendar.of(np.arange(len(recorded))), recorded),
        line("Forecast", forecast.start, forecast.totals, "line"),
        line("Top of its 90% range", forecast.start, forecast.high, "dashed"),
        line("Bottom", forecast.start, forecast.low, "dashed"),
    ]
    for past in (test.forecast for test in result.hindcasts[-1:]):
        series.append(
            line(f"Forecast in {calendar.of(past.start)}", past.start, past.totals, "dashed")
        )
    return Chart(
        "The invasion over time",
        "Year",
        "Population" if records.counts else "Invaded parcels",
        series,
    )


def _record_of(tests: list[Hindcast], ratio: float | None) -> list[str]:
    if ratio is None:
        return []
    covered = sum(x.forecast.low[-1] <= x.observed <= x.forecast.high[-1] for x in tests)
    nearest = sum(x.brier_nearest for x in tests)
    return [
        f"In {counted(len(tests), 'forecast')} of past years, its error on which parcels were "
        f"newly invaded was {compared(ratio, 1)} that of 'nothing changes', and "
        f"{compared(sum(x.brier for x in tests), nearest)} that of 'the nearest parcels are next'. "
        f"The 90% range held the total in {covered} of them."
    ]


def describe_forecast(records: Records, result: SpreadForecast, calendar: Calendar) -> Findings:
    forecast = result.forecast
    tests = result.hindcasts
    (verdict, ratio) = judged(result)
    now = calendar.of(forecast.start)
    horizon = len(forecast.totals)
    end = calendar.of(forecast.start + horizon)
    total = f"{forecast.totals[-1]:,.0f}"
    what = (
        f"a population of {total}"
        if records.counts
        else counted(round(forecast.totals[-1]), "newly invaded parcel")
    )
    findings = Findings(
        "Forecast of the spread",
        [
            f"{VERDICTS[verdict]} With no action, it expects {what} by {end}, with a 90% range "
            f"from {np.floor(forecast.low[-1]):,.0f} to {np.ceil(forecast.high[-1]):,.0f}.",
            *_record_of(tests, ratio),
            f"The top of that range takes spread that is {percent(result.beta)} stronger"
            f"{' or more' * (result.beta >= MOST_BETA)}, so a schedule with this fit has β = "
            f"{result.beta:.2g}.",
        ],
        [
            "Nothing here is proven. Each forecast of a past year was fitted only to the records "
            "before it, and is scored only on parcels that were still free."
        ],
        [
            "The range comes from random futures of the fit, widened by how far its earlier "
            "forecasts were off.",
            "Records show where people looked, as well as where the invader is. More searching "
            "looks like faster spread.",
            "Control that is not given as past treatments is taken to go on as it did.",
        ],
        charts=[_course(records, result, calendar)],
        tables=[_scores(tests, calendar), _settings(records, result)],
        fields=[
            Column("pop_start", f"Population in {now}", forecast.populations[0]),
            *(
                Column(
                    f"pop_{t}", f"Expected in {now + t * calendar.step}", forecast.populations[t]
                )
                for t in range(1, horizon + 1)
            ),
            Column("known", f"Invaded by {now}", 1 * (records.state[-1] > 0), "flag"),
            Column("chance", f"Chance to be invaded in {end}", forecast.chances),
            Column(
                "suit",
                "How readily it is invaded, beside a typical parcel",
                forecast.fit.suitability,
            ),
        ],
        maps=[_chance_map(f"Forecast for {end}", "chance", "known", now)],
    )
    if verdict != "skilful":
        findings.warnings.append(f"{VERDICTS[verdict]} Do not rely on its map, or on its totals.")
    if tests:
        _add_hindcast(findings, records, tests[-1], calendar)
        if (ahead := len(tests[-1].forecast.totals)) < horizon:
            findings.warnings.append(
                f"The records allow tests only {counted(ahead * calendar.step, 'year')} ahead. "
                "Beyond that, the forecast and its range are untested."
            )
    return findings
