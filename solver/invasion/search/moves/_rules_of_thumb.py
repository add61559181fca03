"""The schedules that rules of thumb give."""

from __future__ import annotations

import numpy as np

from ...._arrays import BoolArray, FloatArray
from ...problem._dynamics import Dynamics
from ...problem._evaluate import under_treatment
from ...problem._invasion import InvasionProblem
from ._greedy import most_gainful


def _outlier_priorities(
    problem: InvasionProblem, population: FloatArray, treatments: BoolArray
) -> FloatArray:
    """From 1 to 2 for known infestations, by their isolation, and at most 0.5 for other parcels."""
    pressure = problem.rates.T @ population
    isolation = 2 - pressure / (pressure.max() or 1.0)
    is_known = (problem.populations > 0) & (~treatments.any(axis=0) | (population > 0))
    return np.where(is_known, isolation, population / (2 * population.max() or 1))


def follow_rule(problem: InvasionProblem, *, outliers_first: bool = False) -> BoolArray:
    """Fill each period with the most infested parcels, or the most isolated infestations."""
    dynamics = Dynamics(problem.deterministic())
    population = problem.populations
    treatments = np.zeros((problem.periods, problem.parcels), dtype=bool)
    for period, made in enumerate(treatments):
        priority = population
        if outliers_first:
            priority = _outlier_priorities(problem, population, treatments)
        priority = np.where(under_treatment(problem, treatments, period + 1), 0.0, priority)
        made[most_gainful(problem, made, priority, problem._places)] = True
        population = dynamics.step(population, dynamics.arrivals(period, population))
        population[under_treatment(problem, treatments, period + 1)] *= 1 - problem.efficacy
    return treatments
