"""The reserve selection problem, as a value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Union

import numpy as np
from scipy import sparse

from ..._arrays import (
    FloatArray,
    IntArray,
    Matrix,
    assign,
    flags,
    quantities,
    quantity_matrix,
    symmetric,
)
from ..._errors import InputError, listing
from ..._uncertainty import Uncertainty
from ..safety._chance import Likeness, Scatter, scatters_of
from ..safety._feature import Feature
from ..safety._scenarios import EnsembleRule, Scenarios
from ._penalties import Penalties
from ._side_limits import SideLimit, SumLimit

MOST_RELIABILITY = 0.9999
MOST_LIMITS = 5_000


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
class ReserveProblem:
    """Select parcels so that each feature reaches its target, whatever goes wrong.

    `amounts` has a row for each feature and a column for each parcel, dense or sparse.
    `ranges`, of the same shape, is how far each amount may be off, in place of β × amount.
    `weights` rank the features under a budget. The `adjacency` is needed for a
    `boundary_penalty` (for each unit of length), `min_neighbours` and a `connected` reserve.

    Two other kinds of safety can take the place of α. With a `reliability`, all targets hold
    together with that chance, and with `own_reliability`, each alone with its own. Errors are then
    those of `Trials` with this `correlation`. `presence`, shaped like the amounts, is the chance
    that an amount is there at all, in place of its range, and the amounts are then the expected
    ones. `loss` is each parcel's chance to be lost. An `ensemble` has, for each feature, None or a
    row of amounts for each member. The `ensemble_rule`, at the `ensemble_level`, says in which of
    them a target holds.

    Every plan keeps the `limits`. `links[i, j]` × `link_penalty` is added to the objective where
    parcel i is selected, and j is not.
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
    reliability: float = 0.0
    correlation: float = 0.0
    own_reliability: Any = 0.0
    presence: Matrix = None
    loss: Any = 0.0
    ensemble: Any = None
    ensemble_rule: EnsembleRule = EnsembleRule.LOWEST_MEMBER
    ensemble_level: float = 0.75
    limits: Sequence[SideLimit] = ()
    links: Matrix = None
    link_penalty: float = 1.0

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
        self._check_chances()
        self._check_ensemble()
        self._check_sums()

    def _check_sums(self) -> None:
        quantities(self.link_penalty, 1, "The link penalty")
        assign(
            self,
            limits=tuple(self.limits),
            links=None if self.links is None else quantity_matrix(self.links, "Links"),
        )
        if self.links is not None and self.links.shape != (self.parcels,) * 2:
            raise InputError("Links need a row and a column for each parcel.")
        if len(self.limits) > MOST_LIMITS:
            raise InputError(
                f"There are {len(self.limits):,} limits, and at most {MOST_LIMITS:,} fit. Merge "
                "groups."
            )
        for limit in self.limits:
            if (
                len(np.unique(limit.members)) < len(limit.members)
                or ((limit.members < 0) | (limit.members >= self.parcels)).any()
            ):
                raise InputError(
                    f"The limit '{limit.name}' must name parcels of the problem, each once."
                )

    def _check_chances(self) -> None:
        assign(
            self,
            own_reliability=quantities(self.own_reliability, len(self.targets), "Chances"),
            loss=quantities(self.loss, self.parcels, "Chances of loss"),
            presence=None
            if self.presence is None
            else quantity_matrix(self.presence, "Chances of presence"),
        )
        require_chance(self.reliability)
        if self.own_reliability.max() > MOST_RELIABILITY:
            raise InputError(f"A target's own chance is at most {MOST_RELIABILITY}.")
        if not 0 <= self.correlation <= 1:
            raise InputError("The correlation of errors lies from 0 to 1.")
        if self.presence is not None and self.presence.shape != self.amounts.shape:
            raise InputError(f"Chances of presence need the shape {self.amounts.shape}.")
        if max(self.loss.max(), 0 if self.presence is None else self.presence.max()) > 1:
            raise InputError("A chance of presence or of loss is at most 1. For 20%, write 0.2.")

    def _check_ensemble(self) -> None:
        if not 0 <= self.ensemble_level <= 1 or self.ensemble_rule not in list(EnsembleRule):
            raise InputError("An ensemble has a rule from 0 to 3, and a level from 0 to 1.")
        if self.ensemble_rule and (self.ensemble is None or self._has_chances):
            raise InputError("A rule on scenarios needs an ensemble, and goes with no reliability.")
        if self.ensemble is not None:
            rows = [
                None if x is None else quantity_matrix(x, "An ensemble's amounts")
                for x in self.ensemble
            ]
            shapes = [x.shape for x in rows if x is not None]
            if len(rows) != len(self.targets) or any(
                not n or width != self.parcels for n, width in shapes
            ):
                raise InputError(
                    "For each feature, an ensemble has None, or a row for each member and a column "
                    "for each parcel."
                )
            assign(self, ensemble=rows)

    @cached_property
    def _chances(self) -> FloatArray:
        """The least with which each target must hold."""
        return np.maximum(self.own_reliability, self.reliability)

    @property
    def _has_chances(self) -> bool:
        return bool(self._chances.any())

    @property
    def _has_worst_case(self) -> bool:
        return not (self._has_chances or self.ensemble_rule)

    @cached_property
    def _scatters(self) -> list[Scatter]:
        return scatters_of(self)

    @cached_property
    def _likeness(self) -> Likeness:
        return Likeness(self, self.correlation)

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
    def _rules(self) -> list[ShapeRule | SumLimit]:
        return [*(each for limit in self.limits for each in limit._sums), *self._shape_rules]

    @cached_property
    def _link_penalties(self) -> Penalties:
        """The two ways between a pair share a row."""
        links = sparse.csr_matrix((self.parcels,) * 2) if self.links is None else self.links
        both = sparse.triu(links + 1j * links.T, 1, format="coo")
        prices = self.link_penalty * both.data
        return Penalties.between(np.c_[both.row, both.col], prices.real, prices.imag, self.parcels)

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
            layout = self.amounts
            amounts = self.amounts.data
            widths = ranges.data
        else:  # A complex sum lines the two up, where a parcel has only one of them.
            layout = (self.amounts + 1j * ranges).tocsr()
            amounts = layout.data.real.copy()
            widths = layout.data.imag.copy()
        spans = [slice(*layout.indptr[k : k + 2]) for k in range(len(self.targets))]
        in_doubt = np.array([np.count_nonzero(widths[span]) for span in spans])
        budgets = self.uncertainty.budgets(self.parcels, in_doubt) * self._has_worst_case
        features = [
            Feature(layout.indices[span], amounts[span], widths[span] * (gamma > 0), gamma, target)
            for span, gamma, target in zip(spans, budgets.tolist(), self.targets.tolist())
        ]
        for k, rows in enumerate(self.ensemble if self.ensemble_rule else ()):
            if rows is not None:
                features[k] = Scenarios.of(
                    rows, features[k].target, self.ensemble_rule, self.ensemble_level
                )
        return features

    @property
    def is_robust(self) -> bool:
        """Whether any estimate can go wrong."""
        return not self._has_worst_case or any(feature.ranges.any() for feature in self._features)

    def deterministic(self) -> ReserveProblem:
        """The same problem with exact estimates: D2."""
        return replace(
            self,
            uncertainty=Uncertainty(),
            ranges=None,
            reliability=0.0,
            own_reliability=0.0,
            presence=None,
            loss=0.0,
            ensemble=None,
            ensemble_rule=EnsembleRule.LOWEST_MEMBER,
        )


def parcels_in_doubt(problem: ReserveProblem) -> list[float]:
    """Γ for each feature: in how many parcels its estimate may go wrong at once."""
    return [feature.budget for feature in problem._features]


def has_shape_rules(problem: ReserveProblem) -> bool:
    return bool(problem._shape_rules)


def features_of(problem: ReserveProblem) -> list[Feature]:
    return problem._features


def has_chances(problem: ReserveProblem) -> bool:
    return problem._has_chances


def require_worst_case(problem: ReserveProblem, what: str) -> None:
    if not problem._has_worst_case:
        raise InputError(
            f"{what} is for a worst case by α and β, and not for a chance or scenarios."
        )


def require_chance(reliability: float) -> None:
    if reliability and not 0.5 <= reliability <= MOST_RELIABILITY:
        raise InputError(
            f"The reliability is a chance from 0.5 to {MOST_RELIABILITY}, or 0 for none. For "
            "95%, enter 0.95. For certainty, plan for the worst case with α at 1."
        )


def has_penalties(problem: ReserveProblem) -> bool:
    linked = problem.links is not None and problem.link_penalty
    return bool(problem.boundary_penalty or linked or any(x.penalty for x in problem.limits))
