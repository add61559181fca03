"""Fields, maps, charts and words that the findings on schedules share."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..solver import InvasionProblem, simulate
from ..solver.internal import BoolArray, FarRates, counted, first_periods
from . import _colours as colours
from ._content import Chart, Column, MapClass, MapStyle, Series
from ._words import percent


def period_field(name: str, alias: str, schedule: Any) -> Column:
    return Column(name, alias, np.where(schedule > 0, schedule, np.nan), "int")


def period_fields(problem: InvasionProblem, made: BoolArray) -> list[Column]:
    first = first_periods(made)
    if not problem.duration:
        return [period_field("period", "Period of treatment", first)]
    every = ["; ".join(map(str, np.flatnonzero(column) + 1)) for column in made.T]
    return [
        period_field("period", "Period of the first treatment", first),
        Column("periods", "Periods of all treatments", every, "text"),
        Column("times", "Number of treatments", made.sum(axis=0), "int"),
    ]


def period_map(problem: InvasionProblem, title: str, field: str) -> MapStyle:
    shades = enumerate(colours.ramp(colours.EARLY_TO_LATE, problem.periods), 1)
    verb = "First treat" if problem.duration else "Treat"
    classes = [
        colours.equal_to(f"{verb} in period {t}", shade, **{field: t}) for t, shade in shades
    ]
    return MapStyle(title, [*classes, MapClass("Not treated", colours.PALE)])


def population_map(title: str, column: Column, both: list[Column]) -> MapStyle:
    """The maps of the start and the end have one scale."""
    values = np.concatenate([each.values for each in both])
    classes = colours.graded(column.name, values, "Population")
    return MapStyle(title, [*classes, MapClass("None", colours.PALE)])


def population_fields(problem: InvasionProblem, expected: Any, worst: Any) -> list[Column]:
    periods = range(1, problem.periods + 1)
    return [
        Column("pop_start", "Population at the start", expected[0]),
        *(Column(f"pop_{t}", f"Expected population in period {t}", expected[t]) for t in periods),
        Column("pop_worst", f"Worst-case population in period {problem.periods}", worst[-1]),
    ]


def population_chart(problem: InvasionProblem, expected: Any, worst: Any) -> Chart:
    periods = np.arange(problem.periods + 1)
    series = [
        Series("With the plan, expected", periods, expected.sum(axis=1)),
        Series("With the plan, worst case", periods, worst.sum(axis=1), "dashed"),
        Series("With no action, expected", periods, simulate(problem, 0).sum(axis=1)),
    ]
    totals = np.array([each.y for each in series])
    steep = bool(totals.min() > 0 and totals.max() > 200 * totals.min())
    return Chart("Population over time", "Period", "Population", series, log_y=steep)


def measure(problem: InvasionProblem) -> str:
    return "population" if (problem.damage == 1).all() else "damage"


def _treatment_words(problem: InvasionProblem) -> str:
    effect = "holds nothing"
    if problem.efficacy < 1:
        effect = f"loses {percent(problem.efficacy)} of its population in every period"
    if problem.duration:
        return (
            f"A treatment lasts {counted(problem.duration, 'period')}, in which the parcel "
            f"{effect}. The invader can then return, and the parcel can be treated again."
        )
    if problem.efficacy < 1:
        return f"From its treatment on, a parcel {effect}."
    return "Treatment is complete and lasts: a treated parcel holds nothing from that period on."


def assumptions(problem: InvasionProblem) -> list[str]:
    doubted = problem.is_robust and problem.growth_beta
    return [
        _treatment_words(problem),
        "A parcel treated in period 1 still spreads its starting population into that period.",
        "Growth has no ceiling, so populations far ahead are best read as a ranking of plans."
        if problem.ceiling is None
        else "Newcomers need free room, so growth slows as a parcel nears its ceiling.",
        "The share that stays in a parcel is taken as exact."
        if doubted
        else "Growth, and the share that stays in a parcel, are taken as exact.",
        *[f"Sums over the periods are discounted by {percent(problem.discount)} a period."]
        * bool(problem.discount),
        *["Arrivals from outside are taken as exact."] * bool(problem.arrivals.any()),
        *_rounding_words(problem),
    ]


def _rounding_words(problem: InvasionProblem) -> list[str]:
    if not isinstance(problem.rates, FarRates):
        return []
    return [
        "Spread between far parcels is summed on a grid. Populations are rounded up, and bounds "
        "down, so the gap holds for the spread as it was stated, and cannot reach 0. Summed over "
        f"all pairs, the two roundings differ by {percent(problem.rates.width)}. A worst case is "
        "rounded further, most of all with a small α and a large β. The gap includes that."
    ]
