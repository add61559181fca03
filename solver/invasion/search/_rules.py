"""The schedules that rules of thumb give."""

from __future__ import annotations

import numpy as np

from ..._arrays import IntArray
from ..problem._dynamics import Dynamics
from ..problem._evaluate import first_periods, under_treatment
from ..problem._invasion import InvasionProblem
from .moves._improve import most_gainful


def rule_of_thumb(problem: InvasionProblem, *, outliers_first: bool = False) -> IntArray:
    """In each period, treat the most infested parcels that are not under treatment.

    With `outliers_first`, treat the known infestations that receive the least from others.
    The result is each parcel's period, or where treatments wear off, flags for each period.
    """
    dynamics = Dynamics(problem.deterministic())
    population = problem.populations
    treatments = np.zeros((problem.periods, problem.parcels), dtype=bool)
    for period, made in enumerate(treatments):
        priority = population
        if outliers_first:
            pressure = problem.rates.T @ population
            isolation = 2 - pressure / (pressure.max() or 1.0)
            # Once the known infestations are done, the most infested parcels follow.
            known = (problem.populations > 0) & (~treatments.any(axis=0) | (population > 0))
            priority = np.where(known, isolation, population / (2 * population.max() or 1))
        priority = priority * ~under_treatment(problem, treatments, period + 1)
        made[most_gainful(problem, made, priority, problem._places)] = True
        population = dynamics.step(population, dynamics.arrivals(period, population))
        population *= 1 - problem.efficacy * under_treatment(problem, treatments, period + 1)
    return treatments if problem._wears_off else first_periods(treatments)
