"""Fields, maps, charts and words that the findings on schedules share."""

from __future__ import annotations

import numpy as np

from ..solver import InvasionProblem, simulate
from ..solver.internal import BoolArray, FarRates, FloatArray, IntArray, counted, first_periods
from . import _colours as colours
from ._content import Chart, Column, MapClass, MapStyle, Series
from ._words import percent

# Totals that differ by more than this factor are drawn on a logarithmic axis.
_STEEP = 200


def period_field(name: str, alias: str, schedule: IntArray) -> Column:
    """Each parcel's period, which is empty for never."""
    return Column(name, alias, np.where(schedule > 0, schedule, np.nan), "int")


def period_fields(problem: InvasionProblem, made: BoolArray) -> list[Column]:
    """The fields that hold a schedule: one period, or all where treatments are repeated."""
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
    """The parcels by their period in this `field`."""
    classes = []
    for period, shade in enumerate(colours.ramp(colours.EARLY_TO_LATE, problem.periods), 1):
        label = (
            f"First treat in period {period}" if problem.duration else f"Treat in period {period}"
        )
        classes.append(colours.equal_to(label, shade, **{field: period}))
    return MapStyle(title, [*classes, MapClass("Not treated", colours.PALE)])


def graded_map(title: str, column: Column, noun: str, rest: str = "None") -> MapStyle:
    """The parcels by their values above 0. All others are labelled as the `rest`."""
    classes = colours.graded(column.name, column.values, noun)
    return MapStyle(title, [*classes, MapClass(rest, colours.PALE)])


def population_map(title: str, column: Column, scale: list[Column]) -> MapStyle:
    """A map of one population, in classes that suit all the columns of the `scale`."""
    values = np.concatenate([each.values for each in scale])
    return graded_map(title, Column(column.name, column.alias, values), "Population")


def population_fields(
    problem: InvasionProblem, expected: FloatArray, worst: FloatArray
) -> list[Column]:
    """The population at the start, as expected in each period, and at its worst in the end."""
    periods = range(1, problem.periods + 1)
    return [
        Column("pop_start", "Population at the start", expected[0]),
        *(Column(f"pop_{t}", f"Expected population in period {t}", expected[t]) for t in periods),
        Column("pop_worst", f"Worst-case population in period {problem.periods}", worst[-1]),
    ]


def population_chart(problem: InvasionProblem, expected: FloatArray, worst: FloatArray) -> Chart:
    """The whole population over time, with the plan and with no action."""
    periods = np.arange(problem.periods + 1)
    series = [
        Series("With the plan, expected", periods, expected.sum(axis=1)),
        Series("With the plan, worst case", periods, worst.sum(axis=1), "dashed"),
        Series("With no action, expected", periods, simulate(problem, 0).sum(axis=1)),
    ]
    totals = np.array([each.y for each in series])
    steep = bool(totals.min() > 0 and totals.max() > _STEEP * totals.min())
    return Chart("Population over time", "Period", "Population", series, log_y=steep)


def measure(problem: InvasionProblem) -> str:
    """The word for what the objective sums up."""
    return "population" if (problem.damage == 1).all() else "damage"


def _treatment_words(problem: InvasionProblem) -> str:
    """What a treatment does, and for how long."""
    loss = percent(problem.efficacy)
    duration = counted(problem.duration, "period")
    if problem.duration and problem.efficacy < 1:
        return (
            f"A treatment lasts {duration}, in which the parcel loses {loss} of its population in "
            "every period. The invader can then return, and the parcel can be treated again."
        )
    if problem.duration:
        return (
            f"A treatment lasts {duration}, in which the parcel holds nothing. The invader can "
            "then return, and the parcel can be treated again."
        )
    if problem.efficacy < 1:
        return f"From its treatment on, a parcel loses {loss} of its population in every period."
    return "Treatment is complete and lasts: a treated parcel holds nothing from that period on."


def assumptions(problem: InvasionProblem) -> list[str]:
    """What the model takes for granted in this problem."""
    sentences = [
        _treatment_words(problem),
        "A parcel treated in period 1 still spreads its starting population into that period.",
    ]
    if problem.ceiling is None:
        sentences.append(
            "Growth has no ceiling, so populations far ahead are best read as a ranking of plans."
        )
    else:
        sentences.append("Newcomers need free room, so growth slows as a parcel nears its ceiling.")
    if problem.is_robust and problem.growth_beta:
        sentences.append("The share that stays in a parcel is taken as exact.")
    else:
        sentences.append("Growth, and the share that stays in a parcel, are taken as exact.")
    if problem.discount:
        sentences.append(
            f"Sums over the periods are discounted by {percent(problem.discount)} a period."
        )
    if problem.arrivals.any():
        sentences.append("Arrivals from outside are taken as exact.")
    if isinstance(problem.rates, FarRates):
        sentences.append(
            "Spread between far parcels is summed on a grid. Populations are rounded up, and "
            "bounds down, so the gap holds for the spread as it was stated, and cannot reach 0. "
            f"Summed over all pairs, the two roundings differ by {percent(problem.rates.width)}. "
            "A worst case is rounded further, most of all with a small α and a large β. The gap "
            "includes that."
        )
    return sentences
