"""The reserve selection problem, as a value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Union

import numpy as np
from scipy import sparse

from .._arrays import (
    FloatArray,
    IntArray,
    Matrix,
    assign,
    flags,
    quantities,
    quantity_matrix,
    symmetric,
)
from .._errors import InputError, listing
from .._uncertainty import Uncertainty, worst_case_loss

# A target counts as met when it is missed by less than this share: rounding, and no more.
TOLERANCE = 1e-9
# Models ease their rows by a little more, so that no bound leaves out a plan that passes.
MARGIN = 1.1 * TOLERANCE
# The search keeps so many bits of each number, which moves a sum by less than this share.
KEPT_BITS = 40
_SUM_ROUNDING = 2.0 ** (1 - KEPT_BITS)


@dataclass(frozen=True, eq=False)
class Adjacency:
    """Neighbouring `pairs` of parcels, each once, and the `lengths` that they share.

    `exposed` is the length of each parcel's edge that touches no other parcel.
    """

    pairs: IntArray
    lengths: FloatArray
    exposed: FloatArray

    def __post_init__(self) -> None:
        pairs = np.array(self.pairs, dtype=int).reshape(-1, 2)
        count = int(np.size(self.exposed))
        if ((pairs < 0) | (pairs >= count)).any() or (pairs[:, 0] == pairs[:, 1]).any():
            raise InputError("Each pair of neighbours must name two different parcels.")
        if len(np.unique(pairs.min(axis=1) * count + pairs.max(axis=1))) < len(pairs):
            raise InputError("Each pair of neighbours must be given once.")
        assign(
            self,
            pairs=pairs,
            lengths=quantities(self.lengths, len(pairs), "Shared lengths"),
            exposed=quantities(self.exposed, count, "Exposed lengths"),
        )

    @cached_property
    def _graph(self) -> sparse.csr_matrix:
        return symmetric(self.pairs, np.ones(len(self.pairs)), len(self.exposed))


@dataclass(frozen=True)
class MinNeighbours:
    """Each selected parcel has at least `least` selected neighbours."""

    least: int


@dataclass(frozen=True)
class Connected:
    """The selected parcels form one piece."""


ShapeRule = Union[MinNeighbours, Connected]


@dataclass(frozen=True, eq=False)
class Feature:
    """One feature in its `members`: the parcels, or decisions, that bear on it. `budget` is Γ."""

    members: IntArray
    amounts: FloatArray
    ranges: FloatArray
    budget: float
    target: float

    @cached_property
    def unit(self) -> float:
        """What tolerances are set against: the target or, if that is 0, the least number."""
        if self.target:
            return self.target
        numbers = np.r_[self.amounts, self.ranges]
        return float(numbers[numbers > 0].min()) if (numbers > 0).any() else 1.0

    @property
    def can_go_wrong(self) -> bool:
        """Whether errors can make a plan miss the target, and so leave an ε."""
        return bool((self.ranges > (0 if self.target else self.amounts)).any())

    @cached_property
    def floor(self) -> float:
        """What models take for the target: less than any amount that the evaluator accepts."""
        rounding = _SUM_ROUNDING * float(worst_case_loss(self.ranges, self.budget))
        return self.target - MARGIN * self.unit - rounding

    @cached_property
    def widest_first(self) -> IntArray:
        return np.argsort(-self.ranges)

    @property
    def all_go_wrong(self) -> bool:
        return self.budget >= np.count_nonzero(self.ranges)


@dataclass(frozen=True, eq=False)
class ReserveProblem:
    """Select parcels so that each feature reaches its target, whatever goes wrong.

    `amounts` has a row for each feature and a column for each parcel, dense or sparse.
    `ranges`, of the same shape, is how far each amount may be off, in place of β × amount.
    `weights` rank the features under a budget. The `adjacency` is needed for a
    `boundary_penalty` (for each unit of length), `min_neighbours` and a `connected` reserve.
    """

    costs: FloatArray
    amounts: Matrix
    targets: FloatArray
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    locked_in: Any = None
    locked_out: Any = None
    names: Sequence[str] = ()
    ranges: Matrix = None
    weights: Any = 1.0
    adjacency: Adjacency | None = None
    boundary_penalty: float = 0.0
    edge_factor: float = 0.5
    min_neighbours: int = 0
    connected: bool = False

    def __post_init__(self) -> None:
        amounts = quantity_matrix(self.amounts, "Amounts")
        features, parcels = amounts.shape
        if not (features and parcels):
            raise InputError("A reserve needs at least one parcel and one feature.")
        assign(
            self,
            amounts=amounts,
            costs=quantities(self.costs, parcels, "Costs"),
            targets=quantities(self.targets, features, "Targets"),
            locked_in=flags(self.locked_in, parcels, "Locked-in flags"),
            locked_out=flags(self.locked_out, parcels, "Locked-out flags"),
            names=tuple(self.names) or tuple(f"Feature {k + 1}" for k in range(features)),
            ranges=None if self.ranges is None else quantity_matrix(self.ranges, "Ranges"),
            weights=quantities(self.weights, features, "Weights"),
        )
        quantities(self.uncertainty.alpha, features, "Values of α")
        quantities(self.uncertainty.beta, features, "Values of β")
        shape = (self.boundary_penalty, self.edge_factor, self.min_neighbours)
        quantities(shape, 3, "The boundary penalty, edge factor and number of neighbours")
        if len(self.names) != features:
            raise InputError(f"There are {features} features, but {len(self.names)} names.")
        if self.ranges is not None and self.ranges.shape != amounts.shape:
            raise InputError(f"Ranges need the shape of the amounts, {amounts.shape}.")
        both = np.flatnonzero(self.locked_in & self.locked_out)
        if both.size:
            raise InputError(f"Parcels {listing(both)} are locked both in and out. Clear one lock.")
        if self.adjacency is None and (self.boundary_penalty or self._shape_rules):
            raise InputError("A boundary penalty or a rule on neighbours needs an adjacency.")
        if self.adjacency is not None and len(self.adjacency.exposed) != parcels:
            raise InputError(f"The adjacency must cover all {parcels} parcels.")

    @property
    def parcels(self) -> int:
        return len(self.costs)

    @property
    def _shape_rules(self) -> list[ShapeRule]:
        rules: list[ShapeRule] = []
        if self.min_neighbours:
            rules.append(MinNeighbours(self.min_neighbours))
        if self.connected:
            rules.append(Connected())
        return rules

    @property
    def _ranges(self) -> sparse.csr_matrix:
        if self.ranges is not None:
            return self.ranges
        beta = quantities(self.uncertainty.beta, len(self.targets), "Values of β")
        ranges = self.amounts.copy()
        ranges.data *= np.repeat(beta, np.diff(ranges.indptr))
        return ranges

    @cached_property
    def _features(self) -> list[Feature]:
        ranges = self._ranges
        if self.ranges is None:
            layout, amounts, widths = self.amounts, self.amounts.data, ranges.data
        else:  # A complex sum lines the two up, where a parcel has only one of them.
            layout = (self.amounts + 1j * ranges).tocsr()
            amounts, widths = layout.data.real.copy(), layout.data.imag.copy()
        spans = [slice(*layout.indptr[k : k + 2]) for k in range(len(self.targets))]
        in_doubt = np.array([np.count_nonzero(widths[span]) for span in spans])
        budgets = self.uncertainty.budgets(self.parcels, in_doubt)
        return [
            Feature(layout.indices[span], amounts[span], widths[span] * (gamma > 0), gamma, target)
            for span, gamma, target in zip(spans, budgets.tolist(), self.targets.tolist())
        ]

    @property
    def is_robust(self) -> bool:
        """Whether any estimate can go wrong."""
        return any(feature.ranges.any() for feature in self._features)

    def deterministic(self) -> ReserveProblem:
        """The same problem with exact estimates: D2."""
        return replace(self, uncertainty=Uncertainty(), ranges=None)


def parcels_in_doubt(problem: ReserveProblem) -> list[float]:
    """Γ for each feature: in how many parcels its estimate may go wrong at once."""
    return [feature.budget for feature in problem._features]


def has_shape_rules(problem: ReserveProblem) -> bool:
    return bool(problem._shape_rules)


def features_of(problem: ReserveProblem) -> list[Feature]:
    return problem._features
