"""A problem as yes-or-no decisions, which is all that the Pyomo model and the search see.

A decision puts one parcel into one zone. A reserve has a single zone, and so a decision for each
parcel. Nothing that works on decisions may count on that.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import BoolArray, FloatArray, IntArray, symmetric
from ._feature import Feature
from ._problem import ReserveProblem


@dataclass(frozen=True, eq=False)
class Decisions:
    """Each is taken at least `lower` and at most `upper`. The features' members are decisions.

    The boundary penalty is Σ penalties·|x_i − x_j| over the neighbouring `pairs`, plus
    Σ edge_penalties·x for the edges that have no neighbour.
    """

    costs: FloatArray
    lower: BoolArray
    upper: BoolArray
    features: list[Feature]
    pairs: IntArray
    penalties: FloatArray
    edge_penalties: FloatArray

    @classmethod
    def of(cls, problem: ReserveProblem) -> Decisions:
        pairs, lengths, exposed = np.zeros((0, 2), dtype=int), np.zeros(0), 0 * problem.costs
        if (adjacency := problem.adjacency) is not None:
            pairs, lengths, exposed = adjacency.pairs, adjacency.lengths, adjacency.exposed
        return cls(
            costs=problem.costs,
            lower=problem.locked_in,
            upper=~problem.locked_out,
            features=problem._features,
            pairs=pairs,
            penalties=problem.boundary_penalty * lengths,
            edge_penalties=problem.boundary_penalty * (problem.edge_factor * exposed),
        )

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def free(self) -> BoolArray:
        return self.upper & ~self.lower

    @property
    def has_boundary_penalty(self) -> bool:
        return bool(self.penalties.any() or self.edge_penalties.any())

    @cached_property
    def graph(self) -> sparse.csr_matrix:
        """1 for each two neighbours."""
        return symmetric(self.pairs, np.ones(len(self.pairs)), len(self))
