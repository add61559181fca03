"""A problem as yes-or-no decisions, which is all that the Pyomo model and the search see."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray, symmetric
from ..safety._feature import Feature
from ._choice import Choice
from ._layout_costs import layout_penalties
from ._penalties import Penalties
from ._zoning import Zoning


@dataclass(frozen=True, eq=False)
class Decisions:
    """Each decision is taken at least `lower` and at most `upper`.

    `pairs` are neighbouring parcels. Beside the costs, any objective but Σ ε has the `penalties`,
    and Σ own_penalties·x: for edges with no neighbour, and from side limits.
    """

    costs: FloatArray
    lower: BoolArray
    upper: BoolArray
    features: list[Feature]
    pairs: IntArray
    penalties: Penalties
    own_penalties: FloatArray
    choice: Choice

    @classmethod
    def of(cls, zoning: Zoning) -> Decisions:
        layout = zoning.layout
        pairs = np.zeros((0, 2), dtype=int)
        own = np.zeros(len(zoning.costs))
        if layout.adjacency is not None:
            pairs = layout.adjacency.pairs
            exposed = layout.boundary_penalty * (layout.edge_factor * layout.adjacency.exposed)
            own = np.repeat(exposed, zoning.zones)
        for limit in zoning.limits:
            np.add.at(own, limit.members, limit.penalty * limit.values)
        # With one zone, `lower` already says which parcels must have it.
        required = ~zoning.allowed[0] & (zoning.zones > 1)
        return cls(
            costs=zoning.costs,
            lower=zoning.lower,
            upper=zoning.upper,
            features=zoning.safety.features,
            pairs=pairs,
            penalties=layout_penalties(zoning),
            own_penalties=own,
            choice=Choice(zoning.zones, required),
        )

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def free(self) -> BoolArray:
        return self.upper & ~self.lower

    @property
    def has_penalties(self) -> bool:
        return bool(len(self.penalties) or self.own_penalties.any())

    @property
    def fullest(self) -> BoolArray:
        """The plan with every available parcel, in the zone where it does most for the targets."""
        if self.choice.zones == 1:
            return self.upper
        worth = np.zeros(len(self))
        for feature in self.features:
            worth[feature.members] += feature.amounts / feature.unit
        return self.choice.legal(self.upper, self.upper, worth)

    @property
    def leanest(self) -> BoolArray:
        """The plan with only the parcels that must have a zone, each in its cheapest."""
        return self.choice.legal(self.lower, self.upper, -self.costs)

    @cached_property
    def parcel_graph(self) -> sparse.csr_matrix:
        """1 for each two neighbouring parcels."""
        return symmetric(self.pairs, np.ones(len(self.pairs)), len(self.choice.required))

    @cached_property
    def graph(self) -> sparse.csr_matrix:
        """1 for each two decisions that put neighbours into the same zone."""
        if self.choice.zones == 1:
            return self.parcel_graph
        return sparse.kron(self.parcel_graph, sparse.identity(self.choice.zones), "csr")
