"""The invasion's dynamics: the population steps forward, and its harm steps back.

    v_t = surviving_t · (staying·v_t−1 + arrivals_t(v_t−1))
    h_t = surviving_t · (exposure_t + staying·h_t+1),   exposure_t = damage + onward_t+1(h_t+1)

h_t is the harm that one more unit does from period t on, and `onward` the adjoint of `arrivals`.
All but the evaluator and the Pyomo model take these steps from here. Index 0 is period 1.
Searches write "never" as period T + 1, so that a larger number always means later.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from .._arrays import FloatArray, IntArray, Matrix
from ._problem import InvasionProblem

Arrivals = Callable[[int, FloatArray], FloatArray]


def as_schedule(problem: InvasionProblem, when: IntArray) -> IntArray:
    return np.where(when > problem.periods, 0, when)


def as_when(problem: InvasionProblem, schedule: IntArray) -> IntArray:
    return np.where(schedule == 0, problem.periods + 1, schedule)


class Dynamics:
    """`inflows` are each period's rates, by receiver and source. They start as the estimates.

    Populations run by any batch, and then by parcel.
    """

    def __init__(self, problem: InvasionProblem) -> None:
        self.problem, self.periods = problem, problem.periods
        self.start = problem._worst_start
        self.factor = 1 + problem.growth
        self.staying = self.factor * problem.retention
        self.damage = problem.damage
        self.inflows: list[Matrix] = [problem.rates.T] * problem.periods
        self._surviving_untreated = self.surviving(0.0)

    @property
    def clears(self) -> bool:
        """Whether a treated parcel holds nothing."""
        return self.problem.efficacy == 1

    @property
    def steepness(self) -> float:
        """Unless treatment `clears`, the κ with which exp(−κ) survives it."""
        return -math.log(1 - self.problem.efficacy)

    def under_treatment(self, treated: FloatArray | float) -> FloatArray:
        """How far each parcel is, given how far a schedule has `treated` it."""
        return np.maximum(treated, self.problem.already_treated)

    def surviving(self, treated: FloatArray | float) -> FloatArray:
        return 1 - self.problem.efficacy * self.under_treatment(treated)

    def surviving_under(self, when: IntArray) -> Iterator[FloatArray]:
        """By period. One at a time, since a batch of schedules over all periods can be large."""
        untreated = self._surviving_untreated
        for period in range(1, self.periods + 1):
            yield np.where(when > period, untreated, 1 - self.problem.efficacy)

    def _times(self, rates: Matrix, values: FloatArray) -> FloatArray:
        return values @ rates.T if isinstance(rates, np.ndarray) else (rates @ values.T).T

    def _reversed(self, rates: Matrix) -> Matrix:
        return rates.T

    def arrivals(self, period: int, population: FloatArray) -> FloatArray:
        """What other parcels send into this period."""
        return self.factor * self._times(self.inflows[period], population)

    def step(self, population: FloatArray, arrivals: FloatArray) -> FloatArray:
        """The next period's population, before treatment."""
        return self.staying * population + arrivals

    def exposure(self, period: int, later: FloatArray) -> FloatArray:
        """What a unit does in this period and by spreading, given the next period's harms."""
        rates = self._reversed(self.inflows[period + 1])
        return self.damage + self._times(rates, self.factor * later)

    def step_back(self, exposure: FloatArray, later: FloatArray) -> FloatArray:
        """A unit's whole harm: its `exposure`, and the harm of what stays."""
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

    def backward(self, surviving: Sequence[FloatArray]) -> tuple[list[FloatArray], ...]:
        """For each period: the exposure, and the harm of a unit that is there before treatment."""
        exposures, harms = [self.damage], [self.damage * surviving[-1]]
        for period in reversed(range(self.periods - 1)):
            exposures.append(self.exposure(period, harms[-1]))
            harms.append(self.step_back(exposures[-1], harms[-1]) * surviving[period])
        return exposures[::-1], harms[::-1]

    def total_harm(
        self, when: IntArray, start: FloatArray | None = None, arrivals: Arrivals | None = None
    ) -> FloatArray:
        history = self.forward(self.surviving_under(when), start, arrivals)
        return sum(population @ self.damage for _, population in history)
