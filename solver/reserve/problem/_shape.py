"""How parcels lie to each other, and what a plan's shape must be or costs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Union

import numpy as np
from scipy import sparse

from ..._arrays import FloatArray, IntArray, assign, quantities, symmetric
from ..._errors import InputError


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
    """Each parcel that has a zone has at least `least` neighbours that have one."""

    least: int

    @property
    def name(self) -> str:
        noun = "neighbour" if self.least == 1 else "neighbours"
        return f"the rule of {self.least} selected {noun}"


@dataclass(frozen=True)
class Connected:
    """The parcels that have a zone form one piece."""

    name = "the rule of one connected piece"


ShapeRule = Union[MinNeighbours, Connected]


@dataclass(frozen=True, eq=False)
class Layout:
    """What it costs where the parcels of a plan lie.

    A shared edge costs the `boundary_penalty` × its length × `boundaries[a, b]`, for the zones on
    its two sides, with 0 for none. An edge with no parcel beyond it counts by the `edge_factor`.
    `links[i, j]` × `link_penalty` is paid where parcel i has a zone, and j has none.
    """

    adjacency: Adjacency | None
    boundary_penalty: float
    edge_factor: float
    boundaries: FloatArray
    links: sparse.csr_matrix | None
    link_penalty: float

    def times(self, factor: float) -> Layout:
        """The same layout with each penalty multiplied by the factor."""
        return replace(
            self,
            boundary_penalty=factor * self.boundary_penalty,
            link_penalty=factor * self.link_penalty,
        )
