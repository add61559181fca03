"""A problem as yes-or-no decisions, which is all that the Pyomo model and the search see.

A decision puts one parcel into one zone. A reserve has a single zone, and so a decision for each
parcel. Nothing that works on decisions may count on that.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._arrays import BoolArray, FloatArray, IntArray, symmetric
from ..safety._feature import Feature
from ._choice import Choice
from ._penalties import Penalties
from ._reserve import ReserveProblem


@dataclass(frozen=True, eq=False)
class Decisions:
    """Each is taken at least `lower` and at most `upper`. The features' members are decisions.

    `pairs` are neighbours. Beside the costs, any objective but Σ ε has the `penalties`, and
    Σ own_penalties·x: for edges with no neighbour, and from side limits.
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
    def of(cls, problem: ReserveProblem) -> Decisions:
        pairs = np.zeros((0, 2), dtype=int)
        lengths = np.zeros(0)
        exposed = 0 * problem.costs
        if (adjacency := problem.adjacency) is not None:
            pairs = adjacency.pairs
            lengths = adjacency.lengths
            exposed = adjacency.exposed
        prices = problem.boundary_penalty * lengths
        edges = Penalties.between(pairs, prices, prices, problem.parcels)
        own = problem.boundary_penalty * (problem.edge_factor * exposed)
        for limit in problem.limits:
            np.add.at(own, limit.members, limit.penalty * limit.values)
        return cls(
            costs=problem.costs,
            lower=problem.locked_in,
            upper=~problem.locked_out,
            features=problem._features,
            pairs=pairs,
            penalties=Penalties.joined([edges, problem._link_penalties]),
            own_penalties=own,
            choice=Choice(1, problem.locked_in & False),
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
        """Every parcel that may be, in the zone where it does most for the targets."""
        if self.choice.zones == 1:
            return self.upper
        worth = np.zeros(len(self))
        for feature in self.features:
            worth[feature.members] += feature.amounts / feature.unit
        return self.choice.legal(self.upper, self.upper, worth)

    @cached_property
    def graph(self) -> sparse.csr_matrix:
        """1 for each two neighbours."""
        return symmetric(self.pairs, np.ones(len(self.pairs)), len(self))
