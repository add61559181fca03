"""The invasion with its worst case held fixed. Its spread is linear, and never worse than R1's."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import FloatArray, IntArray
from ..._uncertainty import worst_case_loss
from ..problem._dynamics import Dynamics
from ..problem._invasion import InvasionProblem
from ..spread._far_rates import rounded_down
from ..spread._worst_inflows import largest_inflows, worst_rates

# These take 400 MB. Beyond them, the first periods share a worst case, and so do the last.
_MOST_STORED_RATES = 50_000_000
# A treated parcel counts as a source by this share, or other schedules would escape the worst case.
_TREATED_SOURCE = 0.5
# With this in every parcel, budget that empty ones leave unused goes to the nearest.
_TRACE = 1e-12


class LinearSpread(Dynamics):
    """The dynamics with one fixed set of raised rates for each period. `size` counts the rates."""

    def __init__(
        self, problem: InvasionProblem, history: FloatArray, *, generous: bool = False
    ) -> None:
        """Fix about the worst case that a simulated `history` meets.

        A `generous` case lets emptied parcels go wrong on top of the budget. That is no longer
        a bound, but it judges other schedules more fairly.
        """
        super().__init__(problem)
        inflow = rounded_down(problem.rates.T)
        self.inflows = [inflow] * self.periods
        self.size = inflow.nnz if sparse.issparse(inflow) else inflow.size
        self._first_arrivals = super().arrivals(0, self.start)
        if problem._beta and problem._gamma:
            self._fix_worst_case(history, generous)
            # The start is the same for every schedule, and so is its worst case.
            extra = problem._beta * largest_inflows(inflow, self.start, problem._gamma)
            self._first_arrivals = self._first_arrivals + self.factor * extra

    def _fix_worst_case(self, history: FloatArray, generous: bool) -> None:
        """Raise each period's rates from the sources that are fullest in the `history`."""
        problem = self.problem
        inflow = self.inflows[0]
        sources = history.copy()
        for t in range(1, self.periods):
            if_untreated = self.step(sources[t - 1], super().arrivals(t - 1, history[t - 1]))
            sources[t] = np.maximum(history[t], _TREATED_SOURCE * if_untreated)
        widest = np.diff(inflow.indptr).max() if sparse.issparse(inflow) else problem.parcels
        matrices = 1  # Where all inflows go wrong at once, every period has the same rates.
        if widest > problem._gamma:
            matrices = np.clip(_MOST_STORED_RATES // max(self.size, 1), 1, self.periods)
        for group in np.array_split(np.arange(self.periods), matrices):
            later = group[group > 0] if group.any() else group
            typical = np.sum([sources[t] / (sources[t].sum() or 1.0) for t in later], axis=0)
            emptied = np.count_nonzero(sources[group[0]]) - np.count_nonzero(history[group[0]])
            extra = emptied / max(problem.parcels - emptied, 1) if generous else 0
            budget = problem._gamma * (1 + extra)
            rates = worst_rates(inflow, typical + _TRACE, budget, problem._beta)
            for period in group:
                self.inflows[period] = rates

    @cached_property
    def dense_inflow(self) -> FloatArray:
        """The estimated rates by receiver and source, for a small landscape."""
        return sparse.csr_matrix(self.problem.rates.T).toarray()

    def arrivals(self, period: int, population: FloatArray) -> FloatArray:
        """What reaches each parcel. In the first period, that is the same for every schedule."""
        return super().arrivals(period, population) if period else self._first_arrivals

    def _worst_arrivals(self, period: int, population: FloatArray) -> FloatArray:
        """What reaches each parcel in the exact worst case for this population."""
        if not period:
            return self._first_arrivals
        flows = self.dense_inflow * population[..., None, :]
        extra = self.problem._beta * worst_case_loss(flows, self.problem._gamma)
        return self.factor * (population @ self.dense_inflow.T + extra) + self.outside

    def values(self, when: IntArray, *, exact: bool = False) -> FloatArray:
        """The objective of each schedule in a batch. If `exact`, each meets its own worst case."""
        return self.harm_of(self.surviving_under(when), exact=exact)

    def harm_of(self, surviving: Iterable[FloatArray], *, exact: bool = False) -> FloatArray:
        """The objective of each schedule in a batch, given the shares that survive it."""
        return self.total_harm(surviving, arrivals=self._worst_arrivals if exact else None)

    def harm_by_period(self, when: IntArray) -> FloatArray:
        """Row s − 1: each parcel's harm if it alone were moved to period s.

        The harm is exact but for spread that leaves the parcel and returns to it.
        """
        surviving = list(self.surviving_under(when))
        arrivals = [arriving for arriving, _ in self.forward(surviving)]
        exposures, _ = self.backward(surviving)
        each_period = self.surviving_under(np.arange(1, self.periods + 2)[:, None])
        moved = self.forward(each_period, arrivals=lambda period, _: arrivals[period])
        return sum(population * exposure for (_, population), exposure in zip(moved, exposures))
