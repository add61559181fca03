"""The invasion's dynamics: the population steps forward, and its harm steps back.

    v_t = surviving_t · (staying·v_t−1 + arrivals_t(v_t−1))
    h_t = surviving_t · (exposure_t + staying·h_t+1),   exposure_t = damage + onward_t+1(h_t+1)

h_t is the harm that one more unit does from period t on, and `onward` the adjoint of `arrivals`.
All code but the evaluator and the Pyomo model takes these steps from here. Index 0 is period 1.
Under a ceiling, a step saturates, and the harm steps back along its slopes.
Searches hold a lasting schedule as `when`: the period of each parcel, with T + 1 for never, so
that a larger number always means later.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import BoolArray, FloatArray, IntArray, Matrix
from ._evaluate import as_treatments, first_periods
from ._invasion import InvasionProblem

Arrivals = Callable[[int, FloatArray], FloatArray]


def as_schedule(problem: InvasionProblem, when: IntArray) -> IntArray:
    """Each parcel's period, with 0 for never in place of T + 1."""
    return np.where(when > problem.periods, 0, when)


def as_when(problem: InvasionProblem, schedule: IntArray) -> IntArray:
    """Each parcel's first period of treatment, with T + 1 for never."""
    first = first_periods(as_treatments(problem, schedule))
    return np.where(first == 0, problem.periods + 1, first)


def without_repeats(problem: InvasionProblem, treatments: BoolArray) -> BoolArray:
    """Drop each treatment that acts in no period beyond the parcel's earlier treatments."""
    treatments = treatments.copy()
    until = problem._head_start
    for period, made in enumerate(treatments):
        end = min(period + problem._lasting, problem.periods)
        made &= until < end
        until = np.where(made, end, until)
    return treatments


class Slopes(NamedTuple):
    """How a parcel's next population rises with its own population, and with its arrivals."""

    staying: FloatArray
    room: FloatArray | float


class Course(NamedTuple):
    """What one schedule meets in each period. `grown` is the population before treatment."""

    arrivals: list[FloatArray]
    grown: list[FloatArray]
    surviving: list[FloatArray]
    slopes: list[Slopes]
    exposures: list[FloatArray]
    harms: list[FloatArray]


class Dynamics:
    """The steps of one problem's invasion, forward and back.

    `inflows` are each period's rates, by receiver and source. They start as the estimates.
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
        self.efficacy: FloatArray | float = (
            problem._worst_efficacy if efficacy is None else efficacy
        )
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
        """How far each parcel is under treatment, by a schedule or from before the start."""
        return np.maximum(treated, self.problem.already_treated)

    def surviving(self, treated: FloatArray | float) -> FloatArray:
        """The share of each parcel's population that is left, where it is `treated` so far."""
        return 1 - self.efficacy * self.under_treatment(treated)

    def surviving_under(self, when: IntArray) -> Iterator[FloatArray]:
        """The shares that survive lasting schedules, for each period in turn.

        A batch of schedules over all periods at once could be too large.
        """
        untreated = self._surviving_untreated
        for period in range(1, self.periods + 1):
            yield np.where(when > period, untreated, 1 - self.efficacy)

    def window(self, period: int) -> slice:
        """The periods whose treatments act in this one."""
        return slice(max(period + 1 - self.problem._lasting, 0), period + 1)

    def untouched(self, treatments: FloatArray, period: int) -> FloatArray:
        """The chance that no treatment acts, where `treatments` are flags or chances."""
        spared = (1.0 - treatments[self.window(period)]).prod(axis=0)
        return np.where(period >= self.problem._head_start, spared, 0.0)

    def surviving_of(self, treatments: FloatArray) -> Iterator[FloatArray]:
        """The shares that survive `treatments` by period and parcel, for each period in turn."""
        for period in range(self.periods):
            yield 1 - self.efficacy + self.efficacy * self.untouched(treatments, period)

    def _times(self, rates: Matrix, values: FloatArray) -> FloatArray:
        """The rates times each population of a batch."""
        if isinstance(rates, np.ndarray):
            return values @ rates.T
        return (rates @ values.T).T

    def _reversed(self, rates: Matrix) -> Matrix:
        """The rates by source and receiver, along which harm flows back."""
        return rates.T

    def spreading(self, period: int, population: FloatArray) -> FloatArray:
        """What other parcels send into this period."""
        return self.factor * self._times(self.inflows[period], population)

    def arrivals(self, period: int, population: FloatArray) -> FloatArray:
        """What reaches each parcel in a period: spread from others, plus arrivals from outside."""
        spreading = self.spreading(period, population)
        return spreading + self.outside if self._has_outside else spreading

    def step(self, population: FloatArray, arrivals: FloatArray) -> FloatArray:
        """The next period's population, before treatment."""
        if self.ceiling is None:
            return self.staying * population + arrivals
        settled = self.settled * population
        newcomers = self.offspring * population + arrivals
        return settled - (self.ceiling - settled) * np.expm1(-self.crowding * newcomers)

    def slopes(self, population: FloatArray, arrivals: FloatArray) -> Slopes:
        """The derivatives of `step` by each of its arguments."""
        if self.ceiling is None:
            return Slopes(self.staying, 1.0)
        unfilled = np.exp(-self.crowding * (self.offspring * population + arrivals))
        room = (self.ceiling - self.settled * population) * self.crowding * unfilled
        return Slopes(self.settled * unfilled + self.offspring * room, room)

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
        arrivals = arrivals or self.arrivals
        for period, share in enumerate(surviving):
            arriving = arrivals(period, population)
            population = self.step(population, arriving) * share
            yield arriving, population

    def backward(
        self, surviving: Sequence[FloatArray], slopes: Sequence[Slopes] | None = None
    ) -> tuple[list[FloatArray], list[FloatArray]]:
        """For each period: the exposure, and the harm of a unit that is there after treatment."""
        exposures = [self.damages[-1]]
        harms = [self.damages[-1]]
        for period in reversed(range(self.periods - 1)):
            slope = slopes[period + 1] if slopes else Slopes(self.staying, 1.0)
            later = harms[-1] * surviving[period + 1]
            exposures.append(self.exposure(period, slope.room * later))
            harms.append(exposures[-1] + slope.staying * later)
        return exposures[::-1], harms[::-1]

    def course(self, treatments: FloatArray) -> Course:
        """One pass forward and one pass back, for `treatments` that are flags or chances."""
        surviving = list(self.surviving_of(treatments))
        arrivals = []
        grown = []
        slopes = []
        before = self.start
        for arriving, after in self.forward(surviving):
            arrivals.append(arriving)
            grown.append(self.step(before, arriving))
            slopes.append(self.slopes(before, arriving))
            before = after
        exposures, harms = self.backward(surviving, slopes)
        return Course(arrivals, grown, surviving, slopes, exposures, harms)

    def total_harm(
        self,
        surviving: Iterable[FloatArray],
        start: FloatArray | None = None,
        arrivals: Arrivals | None = None,
    ) -> FloatArray:
        """The objective of each schedule in a batch."""
        history = self.forward(surviving, start, arrivals)
        return sum(population @ damage for (_, population), damage in zip(history, self.damages))
