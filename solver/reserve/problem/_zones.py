"""A problem with zones, or actions, as the user states it: each parcel gets one or none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._arrays import FloatArray, Matrix, assign, quantities, quantity_matrix, require_quantities
from ..._errors import InputError, listing
from ._reserve import ReserveProblem, require_few_limits, require_own_parcels
from ._side_limits import ZoneLimit
from ._zone import Zone, zone_estimates
from ._zoning import Zoning

MOST_ZONES = 20
MOST_ZONE_DECISIONS = 3_000_000


@dataclass(frozen=True, eq=False)
class ZoneProblem:
    """The `landscape` gives the features, their overall targets and all else but the costs.

    That includes the kind of safety, the weights and the rules on shape. Zones are numbered from
    1, and 0 is none. `allowed` has a row of flags for each number, and a column for each parcel. A
    locked-in parcel gets some zone, and a locked-out one none. A shared edge costs the boundary
    penalty × its length × `boundaries[a, b]`, by default 1 where they differ. The landscape's
    limits, links and rules on shape count every parcel that has a zone. `limits` count by zone.
    """

    landscape: ReserveProblem
    zones: Sequence[Zone]
    allowed: ArrayLike = True
    boundaries: ArrayLike | None = None
    limits: Sequence[ZoneLimit] = ()

    def __post_init__(self) -> None:
        count = len(self.zones)
        if not 0 < count <= MOST_ZONES or count * self.landscape.parcels > MOST_ZONE_DECISIONS:
            raise InputError(
                f"There may be 1 to {MOST_ZONES} zones, and {MOST_ZONE_DECISIONS:,} parcels × "
                "zones. Merge zones, or use larger parcels."
            )
        assign(
            self,
            boundaries=self._checked_boundaries(),
            allowed=self._checked_allowed(),
            zones=tuple(map(self._checked_zone, self.zones)),
            limits=tuple(self.limits),
        )
        require_few_limits(len(self.limits) + len(self.landscape.limits))
        for limit in self.limits:
            require_own_parcels(limit.name, np.asarray(limit.members), self.landscape.parcels)
            if len(np.asarray(limit.values)) != count:
                raise InputError(f"The limit '{limit.name}' needs a row of values for each zone.")

    def _checked_boundaries(self) -> FloatArray:
        size = len(self.zones) + 1
        if self.boundaries is None:
            return 1 - np.eye(size)
        boundaries = np.array(self.boundaries, float)
        require_quantities(boundaries, "Boundary costs")
        if boundaries.shape != (size, size) or (boundaries != boundaries.T).any():
            raise InputError(
                "Boundary costs need a symmetric row and column for no zone, and for each zone."
            )
        return boundaries

    def _checked_allowed(self) -> np.ndarray:
        land = self.landscape
        shape = (len(self.zones) + 1, land.parcels)
        if np.shape(self.allowed) not in ((), shape):
            raise InputError(f"The allowed zones need the shape {shape}.")
        allowed = np.ones(shape, dtype=bool) & np.array(self.allowed, bool)
        allowed[0] &= ~land.locked_in
        allowed[1:] &= ~land.locked_out
        stuck = np.flatnonzero(~allowed.any(axis=0))
        if stuck.size:
            raise InputError(
                f"The locks leave no choice at all for the positions {listing(stuck)}."
            )
        return allowed

    def _by_feature_and_parcel(self, values: Matrix, what: str) -> sparse.csr_matrix | None:
        if values is None:
            return None
        matrix = quantity_matrix(values, what)
        if matrix.shape != self.landscape.amounts.shape:
            raise InputError(f"{what} need the shape {self.landscape.amounts.shape}.")
        return matrix

    def _checked_zone(self, zone: Zone) -> Zone:
        features, parcels = self.landscape.amounts.shape
        what = f"The contributions of '{zone.name}'"
        if sparse.issparse(zone.contributions) or np.ndim(zone.contributions) == 2:
            contributions = self._by_feature_and_parcel(zone.contributions, what)
        else:
            contributions = quantities(zone.contributions, features, what)
        presence = self._by_feature_and_parcel(zone.presence, f"The chances of '{zone.name}'")
        if presence is not None and presence.max() > 1:
            raise InputError("A chance of presence is at most 1. For 20%, write 0.2.")
        return Zone(
            zone.name,
            quantities(zone.costs, parcels, f"The costs of '{zone.name}'"),
            contributions,
            quantities(zone.targets, features, f"The targets of '{zone.name}'"),
            self._by_feature_and_parcel(zone.amounts, f"The amounts of '{zone.name}'"),
            presence,
        )

    def deterministic(self) -> ZoneProblem:
        """The same problem with exact estimates."""
        zones = [replace(zone, presence=None) for zone in self.zones]
        return replace(self, landscape=self.landscape.deterministic(), zones=zones)

    @cached_property
    def _zoning(self) -> Zoning:
        land = self.landscape
        count = len(self.zones)
        estimates = zone_estimates(land._estimates, self.zones)
        in_any_zone = [ZoneLimit._in_any_zone(limit, count) for limit in land.limits]
        return Zoning(
            safety=land._safety_over(estimates),
            weights=land.weights[estimates.owners],
            costs=np.column_stack([zone.costs for zone in self.zones]).ravel(),
            allowed=np.asarray(self.allowed),
            limits=[limit._over_decisions() for limit in (*in_any_zone, *self.limits)],
            shape_rules=land._zoning.shape_rules,
            layout=replace(land._zoning.layout, edge_factor=0.0, boundaries=self.boundaries),
            totals=land._zoning.totals[estimates.owners],
            zone_names=[zone.name for zone in self.zones],
        )


def zoning_of(problem: ReserveProblem | ZoneProblem) -> Zoning:
    """The form in which either kind of problem is judged and solved."""
    return problem._zoning
