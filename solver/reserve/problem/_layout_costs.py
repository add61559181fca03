"""The costs of boundaries and links, as penalties on pairs of decisions."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._arrays import FloatArray
from ._penalties import Penalties
from ._zoning import Zoning

# What is left of a cost between zones is rounding if it is under this share of that cost.
_ROUNDING = 1e-14


def _link_penalties(zoning: Zoning) -> Penalties:
    """Over parcels. The two ways between a pair share a row."""
    links = zoning.layout.links
    if links is None:
        links = sparse.csr_matrix((zoning.parcels, zoning.parcels))
    both = sparse.triu(links + 1j * links.T, 1, format="coo")
    prices = zoning.layout.link_penalty * both.data
    return Penalties.between(np.c_[both.row, both.col], prices.real, prices.imag, zoning.parcels)


def _own_parts(boundaries: FloatArray) -> FloatArray:
    """A cost c_z for each zone's own edge, so that c_a + c_b covers as much as it can of each pair.

    Such costs give far better bounds than those that belong to a pair.
    """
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


def _zone_marks(zoning: Zoning) -> list[sparse.csr_matrix]:
    """For no zone and for each zone: a row for each parcel, which is 1 where it has that zone.

    The rows for no zone lack their constant of 1.
    """
    each = sparse.identity(zoning.parcels, format="csr")
    patterns = (-np.ones(zoning.zones), *np.eye(zoning.zones))
    marks = [sparse.kron(each, pattern[None], "csr") for pattern in patterns]
    for mark in marks:
        mark.eliminate_zeros()
    return marks


def layout_penalties(zoning: Zoning) -> Penalties:
    """All that a plan pays for shared edges and for links."""
    layout = zoning.layout
    links = _link_penalties(zoning)
    pairs = np.zeros((0, 2), dtype=int)
    prices = np.zeros(0)
    if layout.adjacency is not None and layout.boundary_penalty:
        pairs = layout.adjacency.pairs
        prices = layout.boundary_penalty * layout.adjacency.lengths
    if np.array_equal(layout.boundaries, 1 - np.eye(2)):  # One row for an edge will do.
        return Penalties.joined([Penalties.between(pairs, prices, prices, zoning.parcels), links])

    marks = _zone_marks(zoning)
    parts = [replace(links, matrix=(links.matrix @ -marks[0]).tocsr())]
    one, other = pairs.T
    free = np.zeros(len(prices))
    used = np.flatnonzero(zoning.allowed.any(axis=1))
    costs = layout.boundaries[np.ix_(used, used)]
    own = _own_parts(costs)
    for z, part in zip(used, own):
        if part > 0:
            edges = marks[z][one] - marks[z][other]
            parts.append(Penalties(edges, free, part * prices, part * prices))
    rest = costs - (own[:, None] + own) * (1 - np.eye(len(used)))
    for a, b in zip(*np.nonzero(rest > _ROUNDING * costs)):
        both = marks[used[a]][one] + marks[used[b]][other]
        constants = np.count_nonzero(used[[a, b]] == 0)
        offsets = np.full(len(prices), 1.0 - constants)
        parts.append(Penalties(both, offsets, rest[a, b] * prices, free))
    return Penalties.joined(parts)
