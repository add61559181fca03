"""The plain evaluator of D1 and R1: a simulation, with no solver."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import BoolArray, FloatArray, IntArray, one_each
from ..._errors import InputError, PlanningError, counted, listing
from ..spread._worst_inflows import largest_inflows
from ._invasion import InvasionProblem

# Leaves room to square and sum such numbers.
_MOST_POPULATION = 1e100
# A solve keeps the worst cases of so many earlier schedules.
_MOST_REMEMBERED = 3


@dataclass(frozen=True, eq=False)
class ScheduleEvaluation:
    """All figures of one schedule, from plain simulation.

    `treatments` flags each treatment by period (1 to T) and parcel. `expected` and `worst` are
    populations by period (0 to T) and parcel, and the two objectives are their weighted sums.
    `broken_rules` says in words how the schedule exceeds what is allowed, if it does.
    """

    treatments: BoolArray
    expected: FloatArray
    worst: FloatArray
    expected_objective: float
    worst_objective: float
    broken_rules: tuple[str, ...]


def as_treatments(problem: InvasionProblem, schedule: ArrayLike) -> BoolArray:
    """Flags by period and parcel, from a schedule of such flags or of each parcel's period."""
    if np.ndim(schedule) == 2:
        treatments = np.array(schedule)
        shape = (problem.periods, problem.parcels)
        if treatments.shape != shape or not ((treatments == 0) | (treatments == 1)).all():
            raise InputError(f"Treatments by period and parcel are 0 or 1, in the shape {shape}.")
        return treatments.astype(bool)
    periods = one_each(schedule, problem.parcels, "Periods")
    wrong = np.flatnonzero(~np.isin(periods, np.arange(problem.periods + 1)))
    if wrong.size:
        raise InputError(
            f"A period is a whole number from 1 to {problem.periods}, or 0 for never. "
            f"Correct positions {listing(wrong)}."
        )
    return periods == np.arange(1, problem.periods + 1)[:, None]


def first_periods(treatments: BoolArray) -> IntArray:
    """Each parcel's first treatment, and 0 for never."""
    return np.where(treatments.any(axis=0), treatments.argmax(axis=0) + 1, 0)


def under_treatment(problem: InvasionProblem, treatments: BoolArray, period: int) -> BoolArray:
    """The parcels in which a treatment acts in this period, which counts from 1."""
    recent = treatments[max(period - problem._lasting, 0) : period]
    return recent.any(axis=0) | (period <= problem._head_start)


def _within_ceiling(ceiling: FloatArray, staying: FloatArray, total: FloatArray) -> FloatArray:
    """Newcomers need free room: K − (K − s)·exp(−n / K), in a form that keeps its digits."""
    crowding = np.maximum(total - staying, 0) / np.where(ceiling > 0, ceiling, np.inf)
    return staying - (ceiling - staying) * np.expm1(-crowding)


def simulate(
    problem: InvasionProblem, schedule: ArrayLike, *, worst_case: bool = False
) -> FloatArray:
    """Populations by period (0 to T) and parcel.

    `schedule` holds each parcel's period, and 0 for never, or else a row of flags for each period.

    v_it = (1+g_i) · [ r_i v_i,t−1 + Σ_j p_ji v_j,t−1 + top_j(β p_ji v_j,t−1, Γ) + b_i ],
    within any ceiling, less the share `efficacy` while i is under treatment. The term with β is
    the worst case's alone.
    """
    treatments = as_treatments(problem, schedule)
    known = problem._worst_cases
    if known is None or not worst_case:
        return _simulated(problem, treatments, worst_case)
    key = treatments.tobytes()
    history = known.get(key)
    if history is None:
        for oldest in list(known)[:-_MOST_REMEMBERED]:
            known.pop(oldest, None)
        history = _simulated(problem, treatments, worst_case)
        known[key] = history
    return history.copy()


def _simulated(problem: InvasionProblem, treatments: BoolArray, worst_case: bool) -> FloatArray:
    """The recurrence of `simulate`, stated apart from the `Dynamics` that searches use."""
    inflow = problem.rates.T
    retention = problem._most_retention
    history = [problem._worst_start if worst_case else problem.populations]
    factor = 1 + (problem._worst_growth if worst_case else problem.growth)
    efficacy = problem._worst_efficacy if worst_case else problem.efficacy
    for period in range(1, problem.periods + 1):
        before = history[-1]
        arriving = retention * before + inflow @ before + problem.arrivals
        if worst_case and problem._beta and problem._gamma:
            arriving += problem._beta * largest_inflows(inflow, before, problem._gamma)
        grown = factor * arriving
        if problem.ceiling is not None:
            staying = np.minimum(factor, 1) * retention * before
            grown = _within_ceiling(problem.ceiling, staying, grown)
        history.append(grown * (1 - efficacy * under_treatment(problem, treatments, period)))
        if not history[-1].max() < _MOST_POPULATION:
            raise InputError(
                f"The population grows beyond {_MOST_POPULATION:g} by period {period}. "
                "Use a ceiling, fewer periods, a lower growth rate or a smaller distance unit."
            )
    return np.array(history)


def total_damage(problem: InvasionProblem, history: FloatArray) -> float:
    """The objective: the weighted population, summed over periods 1 to T."""
    return float((history[1:] @ problem.damage * problem._weights).sum())


def broken_rules(problem: InvasionProblem, schedule: ArrayLike) -> list[str]:
    """Each way in which a schedule exceeds what is allowed, in words."""
    broken = []
    treatments = as_treatments(problem, schedule)
    times = treatments.sum(axis=0)
    for_good = not problem.duration
    closed = problem.untreatable
    if for_good:
        closed = closed | problem.already_treated
    barred = np.count_nonzero((times > 0) & closed)
    if barred:
        broken.append(f"It treats {counted(barred, 'parcel')} that it may not.")
    again = np.count_nonzero(times > 1)
    if for_good and again:
        broken.append(f"It treats {counted(again, 'parcel')} again, though a treatment lasts.")
    for period, chosen in enumerate(treatments, 1):
        if chosen.sum() > problem.capacity:
            broken.append(f"Period {period} has more than {problem.capacity} treatments.")
        if problem.costs[chosen].sum() > problem._spending_limit:
            broken.append(f"Period {period} costs more than its budget.")
    return broken


def require_allowed(problem: InvasionProblem, schedule: ArrayLike) -> None:
    """The gate that every schedule of the solver's own making passes before it is handed out."""
    broken = broken_rules(problem, schedule)
    if broken:
        raise PlanningError(
            f"A schedule was withheld, because it breaks a rule. {' '.join(broken)} This is a "
            "fault of the solver. Please report it, with the data."
        )


def evaluate_schedule(problem: InvasionProblem, schedule: ArrayLike) -> ScheduleEvaluation:
    """Judge any schedule by every rule, as expected and in its worst case.

    `schedule` holds each parcel's period, and 0 for never, or else a row of flags for each period.

    >>> problem = InvasionProblem([4, 2], np.zeros((2, 2)), periods=2, capacity=1)
    >>> evaluate_schedule(problem, [1, 2]).expected_objective
    2.0
    >>> evaluate_schedule(problem, [1, 1]).broken_rules
    ('Period 1 has more than 1 treatments.',)
    """
    treatments = as_treatments(problem, schedule)
    worst = simulate(problem, treatments, worst_case=True)
    expected = simulate(problem, treatments) if problem.is_robust else worst
    return ScheduleEvaluation(
        treatments=treatments,
        expected=expected,
        worst=worst,
        expected_objective=total_damage(problem, expected),
        worst_objective=total_damage(problem, worst),
        broken_rules=tuple(broken_rules(problem, treatments)),
    )


def schedule_objective(problem: InvasionProblem, schedule: ArrayLike) -> float:
    """The worst-case objective, or infinity for a schedule that is not allowed."""
    if broken_rules(problem, schedule):
        return math.inf
    return total_damage(problem, simulate(problem, schedule, worst_case=True))
