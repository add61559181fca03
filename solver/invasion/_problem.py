"""The invasion control problem, as a value."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import (
    BoolArray,
    FloatArray,
    Matrix,
    assign,
    flags,
    quantities,
    quantity_matrix,
    require_quantities,
)
from .._errors import InputError, listing
from .._uncertainty import BudgetRule, Uncertainty

MOST_PERIODS = 100
# Costs of 0.1 and 0.2 fit a budget of 0.3.
_SPENDING_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class InvasionProblem:
    """Treat at most `capacity` parcels in each of the `periods`, for the least population.

    `rates[j, i]`, dense or sparse, is the share of parcel j's population that reaches
    another parcel i in a period. `retention` is the share that stays. All then grows by
    the share `growth`. From its treatment on, a parcel loses the share `efficacy` in
    every period. With a `budget`, the `costs` of one period's treatments must fit in it.
    `damage` weights a parcel's population in the objective. `start_ranges` is how much a
    starting population may exceed its estimate. Values for parcels may be given just once.
    """

    populations: FloatArray
    rates: Matrix
    periods: int
    capacity: int
    growth: Any = 0.0
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    retention: Any = 1.0
    costs: Any = 1.0
    budget: float | None = None
    untreatable: Any = None
    already_treated: Any = None
    damage: Any = 1.0
    efficacy: float = 1.0
    start_ranges: Any = 0.0

    def __post_init__(self) -> None:
        count = int(np.size(self.populations))
        if count == 0:
            raise InputError("There are no parcels.")
        if not 1 <= self.periods <= MOST_PERIODS or self.periods % 1:
            raise InputError(f"The number of periods must be whole, from 1 to {MOST_PERIODS}.")
        if self.capacity < 0 or self.capacity % 1:
            raise InputError("The capacity must be a whole number, and not negative.")
        if not 0 < self.efficacy <= 1:
            raise InputError("The efficacy is a share above 0, and at most 1. 80% is 0.8.")
        if self.budget is not None and not self.budget >= 0:
            raise InputError("The budget for a period must not be negative.")
        if np.size(self.uncertainty.alpha) > 1 or np.size(self.uncertainty.beta) > 1:
            raise InputError("Invasion control takes one α and one β.")
        if self.uncertainty.rule != BudgetRule.ALL_PARCELS:
            raise InputError("In invasion control, α is a share of all parcels.")
        quantities(np.add(self.growth, 1), count, "Growth rates plus 1")
        assign(
            self,
            periods=int(self.periods),
            capacity=int(self.capacity),
            populations=quantities(self.populations, count, "Populations"),
            rates=_checked_rates(self.rates, count),
            growth=np.broadcast_to(np.array(self.growth, dtype=float), count),
            retention=quantities(self.retention, count, "Retentions"),
            costs=quantities(self.costs, count, "Treatment costs"),
            untreatable=flags(self.untreatable, count, "Untreatable flags"),
            already_treated=flags(self.already_treated, count, "Already-treated flags"),
            damage=quantities(self.damage, count, "Damage weights"),
            start_ranges=quantities(self.start_ranges, count, "Starting ranges"),
        )

    @property
    def parcels(self) -> int:
        return len(self.populations)

    @cached_property
    def _beta(self) -> float:
        return float(np.max(self.uncertainty.beta))

    @cached_property
    def _gamma(self) -> float:
        return float(self.uncertainty.budgets(self.parcels, np.zeros(1))[0])

    @property
    def _worst_start(self) -> FloatArray:
        # Each starting population has a constraint to itself, with one uncertain number.
        return self.populations + min(self._gamma, 1.0) * self.start_ranges

    @property
    def is_robust(self) -> bool:
        """Whether any estimate can go wrong."""
        return self._gamma > 0 and (self._beta > 0 or bool(self.start_ranges.any()))

    @cached_property
    def _treatable(self) -> BoolArray:
        affordable = self.costs <= self._spending_limit
        return affordable & ~self.untreatable & ~self.already_treated

    @property
    def _places(self) -> int:
        """The capacity, without any excess that could overflow a sum."""
        return min(self.capacity, self.parcels)

    @property
    def _has_budget(self) -> bool:
        return self._spending_limit < np.inf

    @property
    def _fills_capacity(self) -> bool:
        """A treatment never does harm, so without a budget some best schedule uses every place."""
        return not self._has_budget

    @property
    def _spending_limit(self) -> float:
        return np.inf if self.budget is None else self.budget * (1 + _SPENDING_ROUNDING)

    def deterministic(self) -> InvasionProblem:
        """The same problem with exact estimates: D1."""
        return replace(self, uncertainty=Uncertainty())


def _checked_rates(rates: Matrix, count: int) -> Matrix:
    """Stored so that each receiving parcel's rates lie together. Dense ones are not copied."""
    if sparse.issparse(rates):
        rates = quantity_matrix(rates.T, "Spread rates").T
    else:
        rates = np.asfortranarray(rates, dtype=float)
        require_quantities(rates, "Spread rates")
    if rates.shape != (count, count):
        raise InputError(f"Spread rates need the shape ({count}, {count}), not {rates.shape}.")
    if rates.diagonal().any():
        raise InputError(
            f"Parcels {listing(np.flatnonzero(rates.diagonal()))} spread to themselves. "
            "Set the diagonal of the rates to 0, and give what stays as the retention."
        )
    return rates


def inflows_in_doubt(problem: InvasionProblem) -> float:
    """Γ: how many of each parcel's inflows may go wrong at once."""
    return problem._gamma
