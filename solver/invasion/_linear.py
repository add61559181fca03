"""The invasion with its worst case held fixed. That makes it linear, and never worse than R1.

Searches write "never" as period T + 1, so that a larger number always means later.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import FloatArray, IntArray, Matrix
from .._uncertainty import worst_case_loss
from ._evaluate import surviving
from ._flows import worst_rates
from ._problem import InvasionProblem

_MOST_STORED_RATES = 50_000_000


class LinearSpread:
    """Arrays run by period (index 0 is period 1), then by any batch, then by parcel."""

    def __init__(
        self, problem: InvasionProblem, history: FloatArray, *, generous: bool = False
    ) -> None:
        """The worst case is about the one that a simulated `history` meets.

        A `generous` one lets emptied parcels go wrong on top of the budget. That is no longer
        a bound, but it judges other schedules more fairly.
        """
        self.problem = problem
        self.periods = problem.periods
        self.start = problem._worst_start
        self.factor = 1 + problem.growth
        self.staying = self.factor * problem.retention
        inflow = problem.rates.T
        self.size = inflow.nnz if sparse.issparse(inflow) else inflow.size
        self.inflows: list[Matrix] = [inflow] * self.periods
        if problem._beta and problem._gamma:
            # Where memory is short, the first periods share a worst case, and so do the last.
            widest = np.diff(inflow.indptr).max() if sparse.issparse(inflow) else problem.parcels
            room = _MOST_STORED_RATES // max(self.size, 1) if widest > problem._gamma else 1
            # Treated parcels count a little, or other schedules would escape the worst case.
            sources = history.copy()
            for t in range(1, self.periods):
                if_untreated = self.staying * sources[t - 1] + self.factor * (
                    inflow @ history[t - 1]
                )
                sources[t] = np.maximum(history[t], 0.5 * if_untreated)
            for group in np.array_split(np.arange(self.periods), np.clip(room, 1, self.periods)):
                typical = np.sum([sources[t] / (sources[t].sum() or 1.0) for t in group], axis=0)
                # Budget that empty parcels leave unused goes to the nearest ones.
                emptied = np.count_nonzero(sources[group[0]]) - np.count_nonzero(history[group[0]])
                budget = problem._gamma * (
                    1 + generous * emptied / max(problem.parcels - emptied, 1)
                )
                rates = worst_rates(inflow, typical + 1e-12, budget, problem._beta)
                for period in group:
                    self.inflows[period] = rates
        self.first_arrivals = self._spread(0, self.start)

    @cached_property
    def _dense_inflow(self) -> FloatArray:
        return sparse.csr_matrix(self.problem.rates.T).toarray()

    def _spread(self, period: int, population: FloatArray) -> FloatArray:
        inflow = self.inflows[period]
        moved = (inflow @ population.T).T if sparse.issparse(inflow) else population @ inflow.T
        return self.factor * moved

    def arrivals(self, period: int, population: FloatArray) -> FloatArray:
        """What other parcels send into this period. In the first, that is always the same."""
        return self._spread(period, population) if period else self.first_arrivals

    def onward(self, period: int, harm: FloatArray) -> FloatArray:
        """The adjoint: the harm that one unit does by spreading into this period."""
        inflow, weighted = self.inflows[period], self.factor * harm
        return (inflow.T @ weighted.T).T if sparse.issparse(inflow) else weighted @ inflow

    def values(self, when: IntArray, *, exact: bool = False) -> FloatArray:
        """The objective of each schedule in a batch. If `exact`, each meets its own worst case."""
        problem = self.problem
        population, total = self.start, np.zeros(when.shape[:-1])
        for period in range(self.periods):
            if exact and period:
                flows = self._dense_inflow * population[..., None, :]
                extra = problem._beta * worst_case_loss(flows, problem._gamma)
                arrivals = self.factor * (population @ self._dense_inflow.T + extra)
            else:
                arrivals = self.arrivals(period, population)
            population = (self.staying * population + arrivals) * surviving(
                problem, when, period + 1
            )
            total = total + population @ self.problem.damage
        return total

    def harm_by_period(self, when: IntArray) -> FloatArray:
        """Row s − 1: each parcel's harm if it alone were moved to period s.

        It is exact but for spread that leaves the parcel and returns to it.
        """
        population, arrivals = self.start, []
        for period in range(self.periods):
            arrivals.append(self.arrivals(period, population))
            population = (self.staying * population + arrivals[-1]) * surviving(
                self.problem, when, period + 1
            )
        exposure, later = [self.problem.damage] * self.periods, np.zeros_like(self.start)
        for period in range(self.periods - 1, 0, -1):
            later = (exposure[period] + self.staying * later) * surviving(
                self.problem, when, period + 1
            )
            exposure[period - 1] = self.problem.damage + self.onward(period, later)
        choices = np.arange(1, self.periods + 2)[:, None]
        population, harm = self.start, np.zeros((self.periods + 1, len(self.start)))
        for period in range(self.periods):
            arriving = self.staying * population + arrivals[period]
            population = arriving * surviving(self.problem, choices, period + 1)
            harm += population * exposure[period]
        return harm
