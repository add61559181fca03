"""How parcels lie to each other, and what a plan's shape must be or costs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._arrays import FloatArray, IntArray, assign, quantities, symmetric
from ..._errors import InputError, counted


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


class ShapeRule(ABC):
    """A rule on where the parcels lie that have a zone.

    It may ask for so many selected `neighbours`, or for `one_piece`.
    """

    neighbours = 0
    one_piece = False

    @property
    @abstractmethod
    def name(self) -> str:
        """The rule as a message names it."""

    @abstractmethod
    def fault(self, inside: sparse.csr_matrix, noun: str) -> str:
        """How a plan breaks the rule, if it does. `inside` is the graph of its parcels."""

    def milder(self) -> list[ShapeRule]:
        """Rules of this kind that more plans keep, the strictest first."""
        return []


@dataclass(frozen=True)
class MinNeighbours(ShapeRule):
    """Each parcel that has a zone has at least so many `neighbours` that have one."""

    neighbours: int = 1

    @property
    def name(self) -> str:
        return f"the rule of {counted(self.neighbours, 'selected neighbour')}"

    def fault(self, inside: sparse.csr_matrix, noun: str) -> str:
        lonely = np.count_nonzero(np.diff(inside.indptr) < self.neighbours)
        return f"Too few neighbours are selected for {counted(lonely, 'parcel')}." if lonely else ""

    def milder(self) -> list[ShapeRule]:
        return [MinNeighbours(fewer) for fewer in range(self.neighbours - 1, 0, -1)]


@dataclass(frozen=True)
class Connected(ShapeRule):
    """The parcels that have a zone form one piece."""

    one_piece = True

    @property
    def name(self) -> str:
        return "the rule of one connected piece"

    def fault(self, inside: sparse.csr_matrix, noun: str) -> str:
        pieces = connected_components(inside, directed=False)[0] if inside.shape[0] else 0
        return f"{pieces} separate pieces make up the {noun}." if pieces > 1 else ""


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
