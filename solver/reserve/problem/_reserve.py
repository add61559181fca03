"""The reserve selection problem, as the user states it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import FloatArray, IntArray, Matrix, assign, flags, quantities, quantity_matrix
from ..._errors import InputError, listing
from ..._uncertainty import BudgetRule, Uncertainty
from ..safety._chance import MOST_RELIABILITY, Chance
from ..safety._estimates import Estimates
from ..safety._safety import Safety
from ..safety._scenarios import EnsembleRule, OverScenarios
from ..safety._worst_case import WorstCase
from ._shape import Adjacency, Connected, Layout, MinNeighbours, ShapeRule
from ._side_limits import SideLimit
from ._zoning import Zoning

MOST_LIMITS = 5_000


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
    them a target holds. `standard_errors`, shaped like the amounts, are for errors that are too
    large to be uniform over their ranges. In trials, such an amount has that standard error, and
    is skewed so that it stays above the low end of its range.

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
    standard_errors: Matrix = None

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
        self._check_errors()
        self._check_chances()
        self._check_ensemble()
        self._check_sums()

    def _check_errors(self) -> None:
        if self.standard_errors is not None:
            assign(self, standard_errors=quantity_matrix(self.standard_errors, "Standard errors"))
            if self.standard_errors.shape != self.amounts.shape:
                raise InputError(f"Standard errors need the shape {self.amounts.shape}.")

    def _check_sums(self) -> None:
        quantities(self.link_penalty, 1, "The link penalty")
        assign(
            self,
            limits=tuple(self.limits),
            links=None if self.links is None else quantity_matrix(self.links, "Links"),
        )
        if self.links is not None and self.links.shape != (self.parcels,) * 2:
            raise InputError("Links need a row and a column for each parcel.")
        require_few_limits(len(self.limits))
        for limit in self.limits:
            require_own_parcels(limit.name, limit.members, self.parcels)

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

    @property
    def _has_chances(self) -> bool:
        return bool(self.reliability or self.own_reliability.any())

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

    @cached_property
    def _estimates(self) -> Estimates:
        features = len(self.targets)
        return Estimates(
            self.amounts,
            self.targets,
            self.names,
            owners=np.arange(features),
            zones=1,
            betas=quantities(self.uncertainty.beta, features, "Values of β"),
            loss=self.loss,
            stated_ranges=self.ranges,
            standard_errors=self.standard_errors,
            presence=self.presence,
            ensemble=self.ensemble,
        )

    def _parcels_in_doubt(self, estimates: Estimates) -> IntArray:
        """For each feature: in how many parcels it has a range, here or in any zone."""
        if estimates is self._estimates:
            return np.array([np.count_nonzero(ranges) for _, _, ranges in estimates.rows()])
        in_doubt = [[members[ranges > 0]] for members, _, ranges in self._estimates.rows()]
        for feature, (members, _, ranges) in zip(estimates.owners, estimates.rows()):
            in_doubt[feature].append(members[ranges > 0] // estimates.zones)
        return np.array([len(np.unique(np.concatenate(parcels))) for parcels in in_doubt])

    def _safety_over(self, estimates: Estimates) -> Safety:
        """The kind of safety that was asked for. This is the one place that tells them apart."""
        if self._has_chances:
            own = self.own_reliability[estimates.owners]
            return Chance(estimates, self.reliability, own, self.correlation)
        if self.ensemble_rule:
            return OverScenarios(estimates, EnsembleRule(self.ensemble_rule), self.ensemble_level)
        budgets = self.uncertainty.budgets(self.parcels, self._parcels_in_doubt(estimates))
        from_confidence = self.uncertainty.rule == BudgetRule.CONFIDENCE
        return WorstCase(estimates, budgets[estimates.owners], from_confidence)

    @cached_property
    def _zoning(self) -> Zoning:
        layout = Layout(
            self.adjacency,
            self.boundary_penalty,
            self.edge_factor,
            1 - np.eye(2),
            self.links,
            self.link_penalty,
        )
        return Zoning(
            safety=self._safety_over(self._estimates),
            weights=self.weights,
            costs=self.costs,
            allowed=np.array([~self.locked_in, ~self.locked_out]),
            limits=self.limits,
            shape_rules=self._shape_rules,
            layout=layout,
            totals=self.amounts @ np.ones(self.parcels),
        )

    @property
    def is_robust(self) -> bool:
        """Whether any estimate can go wrong."""
        return self._zoning.safety.is_robust

    def deterministic(self) -> ReserveProblem:
        """The same problem with exact estimates: D2."""
        return replace(
            self,
            uncertainty=Uncertainty(),
            ranges=None,
            standard_errors=None,
            reliability=0.0,
            own_reliability=0.0,
            presence=None,
            loss=0.0,
            ensemble=None,
            ensemble_rule=EnsembleRule.LOWEST_MEMBER,
        )


def require_few_limits(count: int) -> None:
    if count > MOST_LIMITS:
        raise InputError(
            f"There are {count:,} limits, and at most {MOST_LIMITS:,} fit. Merge groups."
        )


def require_own_parcels(limit: str, members: IntArray, parcels: int) -> None:
    is_unknown = (members < 0) | (members >= parcels)
    if is_unknown.any() or len(np.unique(members)) < len(members):
        raise InputError(f"The limit '{limit}' must name parcels of the problem, each once.")


def require_chance(reliability: float) -> None:
    if reliability and not 0.5 <= reliability <= MOST_RELIABILITY:
        raise InputError(
            f"The reliability is a chance from 0.5 to {MOST_RELIABILITY}, or 0 for none. For "
            "95%, enter 0.95. For certainty, plan for the worst case with α at 1."
        )
