"""The plain evaluator of D1 and R1: a simulation, with no solver."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import FloatArray, IntArray, one_each
from .._errors import InputError, counted, listing
from ._flows import largest_inflows
from ._problem import InvasionProblem

# Leaves room to square and sum such numbers.
_MOST_POPULATION = 1e100


def checked_schedule(problem: InvasionProblem, schedule: ArrayLike) -> IntArray:
    periods = one_each(schedule, problem.parcels, "Periods")
    wrong = np.flatnonzero(~np.isin(periods, np.arange(problem.periods + 1)))
    if wrong.size:
        raise InputError(
            f"A period is a whole number from 1 to {problem.periods}, or 0 for never. "
            f"Correct positions {listing(wrong)}."
        )
    return periods.astype(int)


def _surviving(problem: InvasionProblem, schedule: IntArray, period: int) -> FloatArray:
    """The share of each parcel's population that outlives treatment in a period."""
    treated = problem.already_treated | ((schedule > 0) & (schedule <= period))
    return 1 - problem.efficacy * treated


def simulate(
    problem: InvasionProblem, schedule: ArrayLike, *, worst_case: bool = False
) -> FloatArray:
    """Populations by period (0 to T) and parcel. `schedule` holds periods, and 0 for never.

    v_it = (1+g_i) · [ r_i v_i,t−1 + Σ_j p_ji v_j,t−1 + top_j(β p_ji v_j,t−1, Γ) ],
    less the share `efficacy` once i is treated. The last term is the worst case's alone.
    """
    schedule = checked_schedule(problem, schedule)
    inflow = problem.rates.T
    history = [problem._worst_start if worst_case else problem.populations]
    for period in range(1, problem.periods + 1):
        before = history[-1]
        arriving = problem.retention * before + inflow @ before
        if worst_case and problem._beta and problem._gamma:
            arriving += problem._beta * largest_inflows(inflow, before, problem._gamma)
        history.append((1 + problem.growth) * arriving * _surviving(problem, schedule, period))
        if not history[-1].max() < _MOST_POPULATION:
            raise InputError(
                f"The population grows beyond {_MOST_POPULATION:g} by period {period}. "
                "Use fewer periods, a lower growth rate or a smaller distance unit."
            )
    return np.array(history)


def total_damage(problem: InvasionProblem, history: FloatArray) -> float:
    """The objective: the weighted population, summed over periods 1 to T."""
    return float((history[1:] @ problem.damage).sum())


def broken_rules(problem: InvasionProblem, schedule: IntArray) -> list[str]:
    """Each way in which a schedule exceeds what is allowed, in words."""
    broken = []
    barred = int(((schedule > 0) & (problem.untreatable | problem.already_treated)).sum())
    if barred:
        broken.append(f"It treats {counted(barred, 'parcel')} that it may not.")
    for period in range(1, problem.periods + 1):
        chosen = schedule == period
        if chosen.sum() > problem.capacity:
            broken.append(f"Period {period} has more than {problem.capacity} treatments.")
        if problem.costs[chosen].sum() > problem._spending_limit:
            broken.append(f"Period {period} costs more than its budget.")
    return broken


def schedule_objective(problem: InvasionProblem, schedule: IntArray) -> float:
    """The worst-case objective, or infinity for a schedule that is not allowed."""
    if broken_rules(problem, schedule):
        return math.inf
    return total_damage(problem, simulate(problem, schedule, worst_case=True))
