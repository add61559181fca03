"""Stress-test any schedule, and make the schedules that rules of thumb give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import FloatArray, IntArray
from .._limits import Clock
from .._trials import Trials
from ._dynamics import Dynamics, as_schedule, as_when
from ._evaluate import broken_rules, checked_schedule, simulate, total_damage
from ._flows import worst_rates
from ._improve import fill_period
from ._problem import InvasionProblem

_SCHEDULES_AT_ONCE = 32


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
    dynamics, inflow = Dynamics(problem), problem.rates.T
    _, harms = dynamics.backward(list(dynamics.surviving_under(as_when(problem, schedule))))
    spreading = inflow.T @ (dynamics.factor * harms[0])
    blame = (worst[0] - problem.populations) * dynamics.step_back(spreading, harms[0])
    for before, harm in zip(worst, dynamics.factor * harms):
        raised = worst_rates(inflow, before, problem._gamma, problem._beta)
        blame += before * (raised.T @ harm - inflow.T @ harm)
    return np.maximum(blame, 0)


def _random_objectives(problem: InvasionProblem, schedule: IntArray, trials: Trials) -> FloatArray:
    """A trial draws, for each parcel, one error for all spread from it, and one for its start."""
    dynamics, when = Dynamics(problem), as_when(problem, schedule)

    def totals(spread_errors: FloatArray, start_errors: FloatArray) -> FloatArray:
        strength = np.maximum(1 + problem._beta * spread_errors, 0)
        start = np.maximum(problem.populations + problem.start_ranges * start_errors, 0)
        return dynamics.total_harm(when, start, lambda t, v: dynamics.arrivals(t, v * strength))

    errors = (trials._errors(problem.parcels, stream) for stream in (0, 1))
    return np.concatenate(list(map(totals, *errors)))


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


def harm_prevented(problem: InvasionProblem, schedule: IntArray, clock: Clock) -> FloatArray:
    """How much more damage is expected without each treatment. NaN where time ran out."""
    dynamics, when = Dynamics(problem.deterministic()), as_when(problem, schedule)
    base, prevented = dynamics.total_harm(when), np.full(problem.parcels, np.nan)
    treated = np.argsort(when, kind="stable")[: np.count_nonzero(schedule)]
    for first in range(0, len(treated), _SCHEDULES_AT_ONCE):
        if first and clock.interruption:
            break
        some = treated[first : first + _SCHEDULES_AT_ONCE]
        without = np.tile(when, (len(some), 1))
        without[np.arange(len(some)), some] = problem.periods + 1
        prevented[some] = np.maximum(dynamics.total_harm(without) - base, 0)
    return prevented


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
        fill_period(problem, when, period, priority, problem._places)
    return as_schedule(problem, when)
