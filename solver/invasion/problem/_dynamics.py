"""The invasion's dynamics: the population steps forward, and its harm steps back.

    v_t = surviving_t · (staying·v_t−1 + arrivals_t(v_t−1))
    h_t = surviving_t · (exposure_t + staying·h_t+1),   exposure_t = damage + onward_t+1(h_t+1)

h_t is the harm that one more unit does from period t on, and `onward` the adjoint of `arrivals`.
All but the evaluator and the Pyomo model take these steps from here. Index 0 is period 1.
Under a ceiling, a step saturates, and the harm steps back along its slopes.
Searches write "never" as period T + 1, so that a larger number always means later.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import BoolArray, FloatArray, IntArray, Matrix
from ._evaluate import checked_schedule, first_periods
from ._invasion import InvasionProblem

Arrivals = Callable[[int, FloatArray], FloatArray]


def as_schedule(problem: InvasionProblem, when: IntArray) -> IntArray:
    return np.where(when > problem.periods, 0, when)


def as_when(problem: InvasionProblem, schedule: IntArray) -> IntArray:
    first = first_periods(checked_schedule(problem, schedule))
    return np.where(first == 0, problem.periods + 1, first)


def without_repeats(problem: InvasionProblem, treatments: BoolArray) -> BoolArray:
    """Drop each treatment that adds no period to those before it."""
    treatments = treatments.copy()
    until = problem._head_start
    for period, made in enumerate(treatments):
        end = min(period + problem._lasting, problem.periods)
        made &= until < end
        until = np.where(made, end, until)
    return treatments


class Course(NamedTuple):
    """What one schedule meets in each period. `grown` is the population before treatment."""

    arrivals: list[FloatArray]
    grown: list[FloatArray]
    surviving: list[FloatArray]
    slopes: list[tuple[Any, Any]]
    exposures: list[FloatArray]
    harms: list[FloatArray]


class Dynamics:
    """`inflows` are each period's rates, by receiver and source. They start as the estimates.

    Populations run by any batch, and then by parcel. Treatments run by period before that.
    The start, the growth and the efficacy are the worst, unless others are given.
    """

    def __init__(
        self,
        problem: InvasionProblem,
        growth: FloatArray | None = None,
        efficacy: FloatArray | None = None,
    ) -> None:
        self.problem = problem
        self.periods = problem.periods
        self.start = problem._worst_start
        self.factor = 1 + (problem._worst_growth if growth is None else growth)
        self.efficacy: Any = problem._worst_efficacy if efficacy is None else efficacy
        self.staying = self.factor * problem.retention
        self.outside = self.factor * problem.arrivals
        self.damages = problem._weights[:, None] * problem.damage
        self.inflows: list[Matrix] = [problem.rates.T] * problem.periods
        self.ceiling = problem.ceiling
        if self.ceiling is not None:
            self.settled = np.minimum(self.factor, 1) * problem.retention
            self.offspring = self.staying - self.settled
            self.crowding = 1 / np.where(self.ceiling > 0, self.ceiling, np.inf)
        self._has_outside = problem.arrivals.any()
        self._surviving_untreated = self.surviving(0.0)

    @property
    def clears(self) -> bool:
        """Whether a treated parcel holds nothing."""
        return bool(self.efficacy == 1)

    @property
    def steepness(self) -> float:
        """Unless treatment `clears`, the κ with which exp(−κ) survives it."""
        return -math.log(1 - self.efficacy)

    def under_treatment(self, treated: FloatArray | float) -> FloatArray:
        """How far each parcel is, given how far a schedule has `treated` it."""
        return np.maximum(treated, self.problem.already_treated)

    def surviving(self, treated: FloatArray | float) -> FloatArray:
        return 1 - self.efficacy * self.under_treatment(treated)

    def surviving_under(self, when: IntArray) -> Iterator[FloatArray]:
        """By period. One at a time, since a batch of schedules over all periods can be large."""
        untreated = self._surviving_untreated
        for period in range(1, self.periods + 1):
            yield np.where(when > period, untreated, 1 - self.efficacy)

    def window(self, period: int) -> slice:
        """The periods whose treatments act in this one."""
        return slice(max(period + 1 - self.problem._lasting, 0), period + 1)

    def untouched(self, treatments: FloatArray, period: int) -> FloatArray:
        """The chance that no treatment acts, where `treatments` are flags or chances."""
        spared = (1.0 - treatments[self.window(period)]).prod(axis=0)
        return spared * (period >= self.problem._head_start)

    def surviving_of(self, treatments: FloatArray) -> Iterator[FloatArray]:
        for period in range(self.periods):
            yield 1 - self.efficacy + self.efficacy * self.untouched(treatments, period)

    def _times(self, rates: Matrix, values: FloatArray) -> FloatArray:
        return values @ rates.T if isinstance(rates, np.ndarray) else (rates @ values.T).T

    def _reversed(self, rates: Matrix) -> Matrix:
        return rates.T

    def spreading(self, period: int, population: FloatArray) -> FloatArray:
        """What other parcels send into this period."""
        return self.factor * self._times(self.inflows[period], population)

    def arrivals(self, period: int, population: FloatArray) -> FloatArray:
        """That, and what comes from outside."""
        spreading = self.spreading(period, population)
        return spreading + self.outside if self._has_outside else spreading

    def step(self, population: FloatArray, arrivals: FloatArray) -> FloatArray:
        """The next period's population, before treatment."""
        if self.ceiling is None:
            return self.staying * population + arrivals
        settled = self.settled * population
        newcomers = self.offspring * population + arrivals
        return settled - (self.ceiling - settled) * np.expm1(-self.crowding * newcomers)

    def slopes(self, population: FloatArray, arrivals: FloatArray) -> tuple[Any, Any]:
        """How that `step` rises with each of its arguments."""
        if self.ceiling is None:
            return self.staying, 1.0
        unfilled = np.exp(-self.crowding * (self.offspring * population + arrivals))
        room = (self.ceiling - self.settled * population) * self.crowding * unfilled
        return self.settled * unfilled + self.offspring * room, room

    def exposure(self, period: int, later: FloatArray) -> FloatArray:
        """What a unit does in this period and by spreading, given the harm of later arrivals."""
        rates = self._reversed(self.inflows[period + 1])
        return self.damages[period] + self._times(rates, self.factor * later)

    def step_back(self, exposure: FloatArray, later: FloatArray) -> FloatArray:
        """With no ceiling, a unit's whole harm: its `exposure`, and the harm of what stays."""
        return exposure + self.staying * later

    def forward(
        self,
        surviving: Iterable[FloatArray],
        start: FloatArray | None = None,
        arrivals: Arrivals | None = None,
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        """For each period: what arrives, and the population after treatment."""
        population = self.start if start is None else start
        for period, share in enumerate(surviving):
            arriving = (arrivals or self.arrivals)(period, population)
            population = self.step(population, arriving) * share
            yield arriving, population

    def backward(
        self, surviving: Sequence[FloatArray], slopes: Sequence[tuple[Any, Any]] | None = None
    ) -> tuple[list[FloatArray], ...]:
        """For each period: the exposure, and the harm of a unit that is there after treatment."""
        exposures = [self.damages[-1]]
        harms = [self.damages[-1]]
        for period in reversed(range(self.periods - 1)):
            staying, room = slopes[period + 1] if slopes else (self.staying, 1.0)
            later = harms[-1] * surviving[period + 1]
            exposures.append(self.exposure(period, room * later))
            harms.append(exposures[-1] + staying * later)
        return exposures[::-1], harms[::-1]

    def course(self, treatments: FloatArray) -> Course:
        surviving = list(self.surviving_of(treatments))
        arrivals, after = zip(*self.forward(surviving))
        steps = list(zip([self.start, *after], arrivals))
        slopes = [self.slopes(*step) for step in steps]
        exposures, harms = self.backward(surviving, slopes)
        grown = [self.step(*step) for step in steps]
        return Course(list(arrivals), grown, surviving, slopes, exposures, harms)

    def total_harm(
        self,
        surviving: Iterable[FloatArray],
        start: FloatArray | None = None,
        arrivals: Arrivals | None = None,
    ) -> FloatArray:
        history = self.forward(surviving, start, arrivals)
        return sum(population @ damage for (_, population), damage in zip(history, self.damages))
