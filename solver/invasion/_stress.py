"""Stress-test any schedule, and make the schedules that rules of thumb give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import FloatArray, IntArray
from .._trials import Trials
from ._evaluate import broken_rules, checked_schedule, simulate, surviving, total_damage
from ._flows import worst_rates
from ._improve import as_schedule, fill_period
from ._problem import InvasionProblem


@dataclass(frozen=True, eq=False)
class ScheduleStress:
    """The objective as `expected`, at its `worst`, and in each of the random `trials`.

    `blame` splits worst − expected over the parcels whose spread or start goes wrong.
    """

    expected: float
    worst: float
    blame: FloatArray
    trials: FloatArray
    broken_rules: tuple[str, ...]


def _blame(problem: InvasionProblem, schedule: IntArray, worst: FloatArray) -> FloatArray:
    """Each extra flow of the worst case, times the harm that it goes on to do as expected."""
    inflow, blame, later = problem.rates.T, np.zeros(problem.parcels), 0 * problem.damage
    for period in range(problem.periods, 0, -1):
        harm = (
            (problem.damage + later) * surviving(problem, schedule, period) * (1 + problem.growth)
        )
        usual, before = inflow.T @ harm, worst[period - 1]
        raised = worst_rates(inflow, before, problem._gamma, problem._beta)
        blame += before * (raised.T @ harm - usual)
        later = problem.retention * harm + usual
    return np.maximum(blame + (worst[0] - problem.populations) * later, 0)


def _random_objectives(problem: InvasionProblem, schedule: IntArray, trials: Trials) -> FloatArray:
    """A trial draws, for each parcel, one error for all spread from it, and one for its start."""
    totals = []
    for spread, start in zip(*(trials._errors(problem.parcels, stream) for stream in (0, 1))):
        strength = np.maximum(1 + problem._beta * spread, 0)
        population = np.maximum(problem.populations + problem.start_ranges * start, 0)
        totals.append(np.zeros(len(spread)))
        for period in range(1, problem.periods + 1):
            arriving = problem.retention * population + (population * strength) @ problem.rates
            population = (1 + problem.growth) * arriving * surviving(problem, schedule, period)
            totals[-1] += population @ problem.damage
    return np.concatenate(totals)


def stress_schedule(
    problem: InvasionProblem, schedule: ArrayLike, trials: Trials | None = None
) -> ScheduleStress:
    """The same `trials` give every schedule the same errors, so that schedules compare fairly."""
    schedule = checked_schedule(problem, schedule)
    worst = simulate(problem, schedule, worst_case=True)
    return ScheduleStress(
        expected=total_damage(problem, simulate(problem, schedule)),
        worst=total_damage(problem, worst),
        blame=_blame(problem, schedule, worst),
        trials=_random_objectives(problem, schedule, trials or Trials()),
        broken_rules=tuple(broken_rules(problem, schedule)),
    )


def rule_of_thumb(problem: InvasionProblem, *, outliers_first: bool = False) -> IntArray:
    """In each period, treat the most infested parcels.

    With `outliers_first`, treat the known infestations that receive the least from others.
    """
    when = np.full(problem.parcels, problem.periods + 1)
    for period in range(1, problem.periods + 1):
        population = simulate(problem, as_schedule(problem, when))[period - 1]
        priority = population
        if outliers_first:
            pressure = problem.rates.T @ population
            isolation = 2 - pressure / (pressure.max() or 1.0)
            # Once the known infestations are done, the most infested parcels follow.
            priority = np.where(
                problem.populations > 0, isolation, population / (2 * population.max() or 1)
            )
        fill_period(problem, when, period, priority, problem.capacity)
    return as_schedule(problem, when)
