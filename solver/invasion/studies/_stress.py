"""Stress-test any schedule."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import BoolArray, FloatArray
from ..._limits import Clock
from ..._trials import Trials
from ..problem._dynamics import Dynamics
from ..problem._evaluate import ScheduleEvaluation, evaluate_schedule, first_periods
from ..problem._invasion import InvasionProblem
from ..spread._worst_inflows import worst_rates

_SCHEDULES_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class ScheduleStress:
    """The objective as `expected`, at its `worst`, and in each of the random `trials`.

    `blame` splits worst − expected over the parcels whose estimates go wrong. `evaluation` has
    the populations behind the two objectives.
    """

    expected: float
    worst: float
    blame: FloatArray
    trials: FloatArray
    broken_rules: tuple[str, ...]
    evaluation: ScheduleEvaluation | None = None


def _blame(problem: InvasionProblem, treatments: BoolArray, worst: FloatArray) -> FloatArray:
    """Each extra unit of the worst case, times the harm that it goes on to do as expected."""
    dynamics = Dynamics(problem.deterministic())
    harsh = Dynamics(problem)
    inflow = problem.rates.T
    course = dynamics.course(treatments)
    harms = [harm * share for harm, share in zip(course.harms, course.surviving)]
    landing = [dynamics.factor * slope.room * harm for slope, harm in zip(course.slopes, harms)]
    at_the_start = inflow.T @ landing[0] + course.slopes[0].staying * harms[0]
    blame = (worst[0] - problem.populations) * at_the_start
    is_harsher = (harsh.factor != dynamics.factor).any() or harsh.efficacy != dynamics.efficacy
    for period, (before, after) in enumerate(zip(worst, worst[1:])):
        raised = worst_rates(inflow, before, problem._gamma, problem._beta)
        blame += before * (raised.T @ landing[period] - inflow.T @ landing[period])
        if is_harsher:
            milder = dynamics.step(before, dynamics.factor * (raised @ before) + dynamics.outside)
            blame += (after - milder * course.surviving[period]) * course.harms[period]
    return np.maximum(blame, 0)


def random_objectives(
    problem: InvasionProblem, treatments: BoolArray, trials: Trials
) -> FloatArray:
    """The objective in each of the random trials.

    A trial draws, for each parcel, one error for all spread from it, and one for its start.
    Growth and efficacy are each one estimate, and get one error for all parcels.
    """
    shared = np.random.default_rng([trials.seed, 2])

    def totals(spread_errors: FloatArray, start_errors: FloatArray) -> FloatArray:
        shared_errors = shared.uniform(-1, 1, (len(spread_errors), 2, 1))
        faster = shared_errors[:, 0]
        weaker = shared_errors[:, 1]
        growth = np.maximum(problem.growth + faster * problem.growth_beta * abs(problem.growth), -1)
        efficacy = np.minimum(problem.efficacy * (1 - weaker * problem.efficacy_beta), 1)
        dynamics = Dynamics(problem, growth, efficacy)
        strength = np.maximum(1 + problem._beta * spread_errors, 0)
        start = np.maximum(problem.populations + problem.start_ranges * start_errors, 0)
        return dynamics.total_harm(
            dynamics.surviving_of(treatments),
            problem._capped(start),
            lambda period, population: dynamics.arrivals(period, population * strength),
        )

    blocks = zip(trials._errors(problem.parcels, 0), trials._errors(problem.parcels, 1))
    return np.concatenate([totals(of_spread, of_start) for of_spread, of_start in blocks])


def stress_schedule(
    problem: InvasionProblem, schedule: ArrayLike, trials: Trials | None = None
) -> ScheduleStress:
    """Test any schedule as expected, in its worst case, and in random trials.

    The same `trials` give every schedule the same errors, so that schedules compare fairly.
    """
    evaluation = evaluate_schedule(problem, schedule)
    expected = evaluation.expected_objective
    worst = evaluation.worst_objective
    blame = _blame(problem, evaluation.treatments, evaluation.worst)
    if problem.ceiling is not None and blame.any():  # A ceiling's slopes suit only small errors.
        blame *= max(worst - expected, 0) / blame.sum()
    return ScheduleStress(
        expected=expected,
        worst=worst,
        blame=blame,
        trials=random_objectives(problem, evaluation.treatments, trials or Trials()),
        broken_rules=evaluation.broken_rules,
        evaluation=evaluation,
    )


def harm_prevented(problem: InvasionProblem, treatments: BoolArray, clock: Clock) -> FloatArray:
    """How much more damage is expected without each parcel's treatments. NaN where time ran out."""
    dynamics = Dynamics(problem.deterministic())
    first = first_periods(treatments)
    base = dynamics.total_harm(dynamics.surviving_of(treatments))
    prevented = np.full(problem.parcels, np.nan)
    treated = np.argsort(first, kind="stable")[np.count_nonzero(first == 0) :]
    for done in range(0, len(treated), _SCHEDULES_AT_ONCE):
        if done and clock.interruption:
            break
        some = treated[done : done + _SCHEDULES_AT_ONCE]
        without = np.repeat(treatments[:, None], len(some), axis=1)
        without[:, np.arange(len(some)), some] = False
        prevented[some] = np.maximum(dynamics.total_harm(dynamics.surviving_of(without)) - base, 0)
    return prevented
