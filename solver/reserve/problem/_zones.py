"""Zones, or actions: each parcel gets one or none."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    assign,
    one_each,
    quantities,
    quantity_matrix,
    require_quantities,
)
from ..._errors import InputError, listing
from ..._uncertainty import Uncertainty
from ._decisions import Decisions
from ._penalties import Penalties
from ._reserve import ReserveProblem, require_worst_case

MOST_ZONES = 20
MOST_ZONE_DECISIONS = 3_000_000


@dataclass(frozen=True, eq=False)
class Zone:
    """A parcel in it has its `costs`, and its amounts count by the `contributions`.

    Those run by feature, or by feature and parcel. `targets` are amounts within the zone, which
    count in full.
    """

    name: str
    costs: Any
    contributions: Any = 1.0
    targets: Any = 0.0


@dataclass(frozen=True, eq=False)
class ZoneProblem:
    """The `landscape` gives the features, their overall targets and all else but the costs.

    Zones are numbered from 1, and 0 is none. `allowed` has a row of flags for each number, and a
    column for each parcel. A locked-in parcel gets some zone, and a locked-out one none. A shared
    edge costs the boundary penalty × its length × `boundaries[a, b]`, by default 1 where they
    differ. Limits and links count every parcel that has a zone.
    """

    landscape: ReserveProblem
    zones: Sequence[Zone]
    allowed: Any = True
    boundaries: Any = None

    def __post_init__(self) -> None:
        land = self.landscape
        count = len(self.zones)
        require_worst_case(land, "Zoning")
        if not 0 < count <= MOST_ZONES or count * land.parcels > MOST_ZONE_DECISIONS:
            raise InputError(
                f"There may be 1 to {MOST_ZONES} zones, and {MOST_ZONE_DECISIONS:,} parcels × "
                "zones. Merge zones, or use larger parcels."
            )
        if land._shape_rules:
            raise InputError("Zones take no rule on neighbours. Use boundary costs instead.")
        boundaries = (
            1 - np.eye(count + 1) if self.boundaries is None else np.array(self.boundaries, float)
        )
        require_quantities(boundaries, "Boundary costs")
        if boundaries.shape != (count + 1,) * 2 or (boundaries != boundaries.T).any():
            raise InputError(
                "Boundary costs need a symmetric row and column for no zone, and for each zone."
            )
        if np.shape(self.allowed) not in ((), (count + 1, land.parcels)):
            raise InputError(f"The allowed zones need the shape {(count + 1, land.parcels)}.")
        allowed = np.ones((count + 1, land.parcels), dtype=bool) & np.array(self.allowed, bool)
        allowed[0] &= ~land.locked_in
        allowed[1:] &= ~land.locked_out
        if (stuck := np.flatnonzero(~allowed.any(axis=0))).size:
            raise InputError(
                f"The locks leave no choice at all for the positions {listing(stuck)}."
            )
        assign(
            self,
            zones=tuple(map(self._checked, self.zones)),
            allowed=allowed,
            boundaries=boundaries,
        )

    def _checked(self, zone: Zone) -> Zone:
        features, parcels = self.landscape.amounts.shape
        what = f"The contributions of '{zone.name}'"
        by_parcel = sparse.issparse(zone.contributions) or np.ndim(zone.contributions) == 2
        shares = (
            quantity_matrix(zone.contributions, what)
            if by_parcel
            else quantities(zone.contributions, features, what)
        )
        if by_parcel and shares.shape != (features, parcels):
            raise InputError(f"{what} need the shape {(features, parcels)}.")
        costs = quantities(zone.costs, parcels, f"The costs of '{zone.name}'")
        return Zone(
            zone.name,
            costs,
            shares,
            quantities(zone.targets, features, f"The targets of '{zone.name}'"),
        )

    @cached_property
    def _rows(self) -> list[tuple[int, int]]:
        """The zone, or 0 for overall, and the feature of each target."""
        own = [
            (z, k)
            for z, zone in enumerate(self.zones, 1)
            for k in np.flatnonzero(zone.targets).tolist()
        ]
        return [(0, k) for k in range(len(self.landscape.targets))] + own

    def _counted(self, values: sparse.csr_matrix, number: int) -> sparse.csr_matrix:
        """By target and parcel: what the `values` count for, if the parcel is in that zone."""
        shares = self.zones[number - 1].contributions
        overall = values.multiply(shares if sparse.issparse(shares) else shares[:, None])
        zones, features = np.array(self._rows[values.shape[0] :], dtype=int).reshape(-1, 2).T
        return sparse.vstack(
            [overall, values[features].multiply((zones == number)[:, None])], format="csr"
        )

    @cached_property
    def _flat(self) -> ReserveProblem:
        """A reserve problem with a parcel for each parcel and zone, the zones side by side."""
        land = self.landscape
        count = len(self.zones)
        order = np.arange(land.parcels * count).reshape(count, -1).T.ravel()

        def spread(values: sparse.csr_matrix) -> sparse.csr_matrix:
            parts = [self._counted(values, number) for number in range(1, count + 1)]
            return sparse.hstack(parts, format="csr")[:, order]

        budgets = np.array([land._features[k].budget for _, k in self._rows])
        betas = np.broadcast_to(np.asarray(land.uncertainty.beta, float), len(land.targets))
        return ReserveProblem(
            costs=np.column_stack([zone.costs for zone in self.zones]).ravel(),
            amounts=spread(land.amounts),
            targets=[self.zones[z - 1].targets[k] if z else land.targets[k] for z, k in self._rows],
            uncertainty=Uncertainty(budgets / len(order), betas[[k for _, k in self._rows]]),
            locked_in=(self.allowed[1:] & (self.allowed.sum(axis=0) == 1)).T.ravel(),
            locked_out=~self.allowed[1:].T.ravel(),
            names=[
                f"{land.names[k]} in {self.zones[z - 1].name}" if z else land.names[k]
                for z, k in self._rows
            ],
            ranges=None if land.ranges is None else spread(land.ranges),
            limits=[
                replace(
                    x,
                    values=np.repeat(x.values, count),
                    members=(count * x.members[:, None] + np.arange(count)).ravel(),
                )
                for x in land.limits
            ],
        )

    def _taken(self, numbers: ArrayLike) -> BoolArray:
        zones = one_each(numbers, self.landscape.parcels, "Zones")
        if (wrong := np.flatnonzero(~np.isin(zones, range(len(self.zones) + 1)))).size:
            raise InputError(
                f"A zone is a number from 1 to {len(self.zones)}, or 0. Correct positions "
                f"{listing(wrong)}."
            )
        return (zones[:, None] == np.arange(1, len(self.zones) + 1)).ravel()

    def _numbers(self, taken: BoolArray) -> IntArray:
        return taken.reshape(-1, len(self.zones)) @ np.arange(1, len(self.zones) + 1)


def _own_parts(boundaries: FloatArray) -> FloatArray:
    """As much of the costs as can be c_a + c_b, which gives far better bounds than the rest."""
    count = len(boundaries)
    apart = boundaries + np.diag(np.full(count, np.inf))
    if count < 2:
        return np.zeros(count)

    def least_detour(z: int) -> float:
        pairs = itertools.combinations(set(range(count)) - {z}, 2)
        detours = (apart[z, a] + apart[z, b] - apart[a, b] for a, b in pairs)
        return max(min(detours, default=apart[z].min()), 0.0)

    parts = np.array([least_detour(z) / 2 for z in range(count)])
    for z in np.argsort(-parts):
        parts[z] = max(min(parts[z], (apart[z] - parts).min()), 0)
    for z in range(count):
        parts[z] = max((apart[z] - parts).min(), 0)
    return parts


def _penalties(problem: ZoneProblem) -> Penalties:
    land = problem.landscape
    count = len(problem.zones)
    # With these and their constants, a parcel's row is 1 where it has that zone.
    each = sparse.identity(land.parcels, format="csr")
    marks = [sparse.kron(each, row[None], "csr") for row in (-np.ones(count), *np.eye(count))]
    for mark in marks:
        mark.eliminate_zeros()
    links = land._link_penalties
    parts = [replace(links, matrix=(links.matrix @ -marks[0]).tocsr())]
    if land.adjacency is None or not land.boundary_penalty:
        return parts[0]
    (one, other) = land.adjacency.pairs.T
    prices = land.boundary_penalty * land.adjacency.lengths
    used = np.flatnonzero(problem.allowed.any(axis=1))
    costs = problem.boundaries[np.ix_(used, used)]
    own = _own_parts(costs)
    rest = costs - (own[:, None] + own) * (1 - np.eye(len(used)))
    for z, part in zip(used, own):
        if part > 0:
            parts.append(
                Penalties(marks[z][one] - marks[z][other], 0 * prices, part * prices, part * prices)
            )
    for a, b in zip(*np.nonzero(rest > 1e-14 * costs)):
        offsets = np.full(len(prices), 1.0 - (used[a] == 0) - (used[b] == 0))
        parts.append(
            Penalties(
                marks[used[a]][one] + marks[used[b]][other],
                offsets,
                rest[a, b] * prices,
                0 * prices,
            )
        )
    return Penalties.joined(parts)


def zone_decisions(problem: ZoneProblem, flat: Decisions) -> Decisions:
    """`flat` are the decisions of the problem's flat form."""
    land = problem.landscape
    count = len(problem.zones)
    pairs = np.zeros((0, 2), int) if land.adjacency is None else land.adjacency.pairs
    return replace(
        flat,
        pairs=(count * pairs[:, None] + np.arange(count)[:, None]).reshape(-1, 2),
        penalties=_penalties(problem),
        choice=replace(flat.choice, zones=count, required=~problem.allowed[0]),
    )
