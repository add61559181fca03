"""One zone, and what a parcel holds towards each target if it is in that zone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._arrays import Matrix, quantity_matrix
from ..._errors import InputError
from ..safety._estimates import Estimates


@dataclass(frozen=True, eq=False)
class Zone:
    """A parcel in this zone has its `costs`, and its amounts count by the `contributions`.

    Contributions run by feature, or by feature and parcel. `targets` are amounts within the zone,
    which count in full. `amounts`, by feature and parcel, are what a parcel holds if it is in this
    zone, as after restoration. Their errors are the landscape's, in proportion. `presence` takes
    the place of the landscape's chances of presence.
    """

    name: str
    costs: ArrayLike
    contributions: ArrayLike | Matrix = 1.0
    targets: ArrayLike = 0.0
    amounts: Matrix = None
    presence: Matrix = None


class _InZone:
    """The landscape's matrices, by feature and parcel, as they are for a parcel in one zone."""

    def __init__(self, land: Estimates, zone: Zone) -> None:
        self._land = land
        self.amounts = land.amounts if zone.amounts is None else zone.amounts
        self.presence = land.presence if zone.presence is None else zone.presence
        known = self.amounts.multiply(land.amounts > 0)
        # Each amount is larger by the share `_gain`, and `_new` where the landscape has none.
        self._gain = sparse.csr_matrix((known - land.amounts).multiply(land.amounts.power(-1)))
        self._new = sparse.csr_matrix(self.amounts - known)

    def in_proportion(self, values: sparse.csr_matrix) -> sparse.csr_matrix:
        """Ranges or standard errors, which grow and shrink with the amounts."""
        return (values + values.multiply(self._gain)).maximum(0).multiply(self._is_kept(values))

    def _is_kept(self, values: sparse.csr_matrix) -> sparse.csr_matrix:
        """Rounding must leave no error where this zone takes the whole amount away."""
        is_gone = (self._land.amounts > 0) > (self.amounts > 0)
        return (values > 0) > is_gone

    def ranges(self) -> sparse.csr_matrix:
        by_beta = sparse.diags(self._land.betas) @ self._new
        return self.in_proportion(self._land.ranges) + by_beta

    def members(self, feature: int, rows: sparse.csr_matrix) -> sparse.csr_matrix:
        """One feature's amounts in each member of the ensemble."""
        factors = np.maximum(1 + self._gain[feature].toarray(), 0)
        return rows.multiply(factors) + self._new[[feature] * rows.shape[0]]


def _require_one_kind_of_doubt(land: Estimates, views: Sequence[_InZone]) -> None:
    """A feature scatters by its chances of presence or by its ranges, and never by both."""
    has_chances = np.zeros((len(views), len(land.targets)), dtype=bool)
    has_ranges = np.zeros_like(has_chances)
    for z, view in enumerate(views):
        if view.presence is not None:
            has_chances[z] = view.presence.getnnz(axis=1) > 0
        has_ranges[z] = (view.ranges() > 0).getnnz(axis=1) > 0
    is_mixed = has_chances.any(axis=0) & (has_ranges & ~has_chances).any(axis=0)
    if is_mixed.any():
        raise InputError(
            f"{land.names[np.argmax(is_mixed)]} has chances of presence in one zone, and ranges "
            "in another. Give it chances of presence in every zone or in none, or set its β to 0."
        )


def zone_estimates(land: Estimates, zones: Sequence[Zone]) -> Estimates:
    """A landscape's estimates over decisions: each overall target, and then those within zones."""
    features = len(land.targets)
    within = [(z, k) for z, zone in enumerate(zones) for k in np.flatnonzero(zone.targets).tolist()]
    target_zones, target_features = np.array(within, dtype=int).reshape(-1, 2).T
    owners = np.r_[np.arange(features), target_features]
    views = [_InZone(land, zone) for zone in zones]
    shares = [
        zone.contributions if sparse.issparse(zone.contributions) else np.c_[zone.contributions]
        for zone in zones
    ]
    side_by_side = np.arange(land.parcels * len(zones)).reshape(len(zones), -1).T.ravel()

    def over_decisions(by_zone: list[Matrix]) -> sparse.csr_matrix:
        return quantity_matrix(sparse.hstack(by_zone, format="csr")[:, side_by_side], "Amounts")

    def by_target(values_of: Callable[[_InZone], Matrix]) -> sparse.csr_matrix:
        parts = []
        for z, view in enumerate(views):
            values = sparse.csr_matrix(values_of(view))
            own = values[target_features].multiply((target_zones == z)[:, None])
            parts.append(sparse.vstack([values.multiply(shares[z]), own], format="csr"))
        return over_decisions(parts)

    def members(target: int, rows: sparse.csr_matrix) -> sparse.csr_matrix:
        feature = owners[target]
        parts = []
        for z, view in enumerate(views):
            values = sparse.csr_matrix(view.members(feature, rows))
            if target < features:
                parts.append(values.multiply(sparse.csr_matrix(shares[z][[feature]]).toarray()))
            else:
                parts.append(values * float(target_zones[target - features] == z))
        return over_decisions(parts)

    presence = None
    if any(view.presence is not None for view in views):
        _require_one_kind_of_doubt(land, views)
        certain = sparse.csr_matrix(land.amounts.shape)
        chances = [certain if view.presence is None else view.presence for view in views]
        presence = over_decisions([each[owners] for each in chances])
    errors = None
    if land.standard_errors is not None:
        errors = by_target(lambda view: view.in_proportion(land.standard_errors))
    ensemble = None
    if land.ensemble is not None:
        ensembles = (land.ensemble[feature] for feature in owners)
        ensemble = [None if rows is None else members(k, rows) for k, rows in enumerate(ensembles)]
    return Estimates(
        amounts=by_target(lambda view: view.amounts),
        targets=np.r_[land.targets, [np.asarray(zones[z].targets)[k] for z, k in within]],
        names=[*land.names, *(f"{land.names[k]} in {zones[z].name}" for z, k in within)],
        owners=owners,
        zones=len(zones),
        betas=land.betas[owners],
        loss=land.loss,
        stated_ranges=None if land.stated_ranges is None else by_target(_InZone.ranges),
        standard_errors=errors,
        presence=presence,
        ensemble=ensemble,
    )
