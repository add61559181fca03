"""The invasion control problem, as a value."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._arrays import (
    BoolArray,
    FloatArray,
    Matrix,
    assign,
    flags,
    quantities,
    quantity_matrix,
    require_quantities,
)
from ..._errors import InputError, listing
from ..._uncertainty import BudgetRule, Uncertainty
from ..spread._far_rates import FarRates

MOST_PERIODS = 100
# Costs of 0.1 and 0.2 fit a budget of 0.3.
_SPENDING_ROUNDING = 1e-12
# No population that the evaluator accepts can tell this from no ceiling.
_HIGHEST_CEILING = 1e120


@dataclass(frozen=True, eq=False)
class InvasionProblem:
    """Treat at most `capacity` parcels in each of the `periods`, for the least population.

    `rates[j, i]`, dense or sparse, is the share of parcel j's population that reaches
    another parcel i in a period. `retention` is the share that stays. All then grows by
    the share `growth`. From its treatment on, a parcel loses the share `efficacy` in
    every period. With a `budget`, the `costs` of one period's treatments must fit in it.
    `damage` weights a parcel's population in the objective. `start_ranges` is how much a
    starting population may exceed its estimate. Values for parcels may be given just once.

    No parcel holds more than its `ceiling`, which a greater starting population raises.
    `arrivals` come from outside in every period. A treatment acts for `duration` periods and
    can then be repeated, or with 0, for good. One that was already made has `periods_left`, by
    default all. In the worst case, growth is higher by the share `growth_beta`, and efficacy
    lower by `efficacy_beta`. Period t counts `period_weights[t − 1]` / (1 + `discount`)^t.
    """

    populations: FloatArray
    rates: Matrix
    periods: int
    capacity: int
    growth: ArrayLike = 0.0
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    retention: ArrayLike = 1.0
    costs: ArrayLike = 1.0
    budget: float | None = None
    untreatable: ArrayLike = None
    already_treated: ArrayLike = None
    damage: ArrayLike = 1.0
    efficacy: float = 1.0
    start_ranges: ArrayLike = 0.0
    ceiling: ArrayLike = None
    duration: int = 0
    arrivals: ArrayLike = 0.0
    growth_beta: float = 0.0
    efficacy_beta: float = 0.0
    discount: float = 0.0
    periods_left: ArrayLike = None
    period_weights: ArrayLike = None

    def __post_init__(self) -> None:
        count = int(np.size(self.populations))
        if count == 0:
            raise InputError("There are no parcels.")
        self._check_settings()
        self._store_arrays(count)

    def _check_settings(self) -> None:
        """Refuse any single number that is out of its range."""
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
        if not self.duration >= 0 or self.duration % 1:
            raise InputError("The duration is a whole number of periods, or 0 for good.")
        if not 0 <= self.efficacy_beta < 1:
            raise InputError("The efficacy may be lower by a share from 0 to under 1. 20% is 0.2.")
        quantities([self.growth_beta, self.discount], 2, "The range of growth, and the discount,")

    def _store_arrays(self, count: int) -> None:
        """Check what is given by parcel or by period, and keep it as read-only arrays."""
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
            duration=int(self.duration),
            arrivals=quantities(self.arrivals, count, "Arrivals"),
        )
        if self.periods_left is not None:
            assign(self, periods_left=quantities(self.periods_left, count, "Periods left"))
        if self.period_weights is not None:
            weights = quantities(self.period_weights, self.periods, "The periods' weights")
            assign(self, period_weights=weights)
        if self.ceiling is not None:
            if self.retention.max() > 1:
                raise InputError("Under a ceiling, the retention is a share of at most 1.")
            ceiling = quantities(np.minimum(self.ceiling, _HIGHEST_CEILING), count, "Ceilings")
            assign(self, ceiling=np.maximum(ceiling, self.populations))

    @property
    def parcels(self) -> int:
        return len(self.populations)

    def _remembering(self) -> InvasionProblem:
        """A twin for one solve, which keeps its latest worst cases: each can take seconds."""
        if self._worst_cases is not None:
            return self
        twin = copy.copy(self)
        assign(twin, _worst_cases={})
        return twin

    @cached_property
    def _worst_cases(self) -> dict[bytes, FloatArray] | None:
        """Worst-case populations by schedule, which only a `_remembering` twin keeps."""
        return None

    @property
    def _is_enclosed(self) -> bool:
        """Whether the evaluator rounds rates up, so that a plan may be better than it is judged."""
        return isinstance(self.rates, FarRates)

    @property
    def _most_retention(self) -> FloatArray:
        """The share that stays, rounded up where the rates are."""
        if self._is_enclosed:
            return self.retention + self.rates.unsure
        return self.retention

    @cached_property
    def _beta(self) -> float:
        """β: the share by which an inflow may exceed its estimate."""
        return float(np.max(self.uncertainty.beta))

    @cached_property
    def _gamma(self) -> float:
        """Γ: how many of each parcel's inflows may go wrong at once."""
        return float(self.uncertainty.budgets(self.parcels, np.zeros(1))[0])

    @property
    def _worst_start(self) -> FloatArray:
        """The starting populations at their worst. Each has one uncertain number of its own."""
        return self._capped(self.populations + min(self._gamma, 1.0) * self.start_ranges)

    def _capped(self, populations: FloatArray) -> FloatArray:
        """The populations, cut down to any ceiling."""
        return populations if self.ceiling is None else np.minimum(populations, self.ceiling)

    @property
    def _worst_growth(self) -> FloatArray:
        if not self._gamma:
            return self.growth
        return self.growth + self.growth_beta * np.abs(self.growth)

    @property
    def _worst_efficacy(self) -> float:
        if not self._gamma:
            return self.efficacy
        return self.efficacy * (1 - self.efficacy_beta)

    @cached_property
    def _weights(self) -> FloatArray:
        """What each period counts in the objective."""
        weights = (1.0 + self.discount) ** -np.arange(1.0, self.periods + 1)
        return weights if self.period_weights is None else weights * self.period_weights

    @cached_property
    def _lasting(self) -> int:
        """For how many of the planned periods a treatment acts."""
        return min(self.duration or self.periods, self.periods)

    @cached_property
    def _head_start(self) -> FloatArray:
        """The last period in which a treatment that was already made still acts."""
        if not self.duration:
            left = self.periods
        elif self.periods_left is None:
            left = self._lasting
        else:
            left = self.periods_left
        return np.where(self.already_treated, left, 0)

    @cached_property
    def _wears_off(self) -> bool:
        """Whether any parcel could need a second treatment."""
        earlier = self._head_start[self.already_treated]
        return self._lasting < self.periods or bool((earlier < self.periods).any())

    @property
    def _is_linear_and_lasting(self) -> bool:
        """Whether the model is the paper's, in which each parcel has one period of treatment."""
        return self.ceiling is None and not self._wears_off

    @property
    def is_robust(self) -> bool:
        """Whether any estimate can go wrong."""
        ranges = self._beta, self.start_ranges.any(), self.growth_beta, self.efficacy_beta
        return self._gamma > 0 and any(ranges)

    @cached_property
    def _treatable(self) -> BoolArray:
        """The parcels that may be treated, can be paid for, and could still need it."""
        affordable = self.costs <= self._spending_limit
        return affordable & ~self.untreatable & (self._head_start < self.periods)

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
        """The budget for a period, with room for rounding, or else infinity."""
        return np.inf if self.budget is None else self.budget * (1 + _SPENDING_ROUNDING)

    def deterministic(self) -> InvasionProblem:
        """The same problem with exact estimates: D1."""
        return replace(self, uncertainty=Uncertainty())


def _checked_rates(rates: Matrix, count: int) -> Matrix:
    """The rates, checked, and stored so that each receiving parcel's lie together in memory."""
    if sparse.issparse(rates):
        rates = quantity_matrix(rates.T, "Spread rates").T
    elif not isinstance(rates, FarRates):
        rates = np.asfortranarray(rates, dtype=float)
        require_quantities(rates, "Spread rates")
    if rates.shape != (count, count):
        raise InputError(f"Spread rates need the shape ({count}, {count}), not {rates.shape}.")
    if not isinstance(rates, FarRates) and rates.diagonal().any():
        raise InputError(
            f"Parcels {listing(np.flatnonzero(rates.diagonal()))} spread to themselves. "
            "Set the diagonal of the rates to 0, and give what stays as the retention."
        )
    return rates


def inflows_in_doubt(problem: InvasionProblem) -> float:
    """Γ: how many of each parcel's inflows may go wrong at once."""
    return problem._gamma
