"""What was recorded in each period, and the pressure of spread that each parcel was under."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import BoolArray, FloatArray, Matrix

# Distances are tabulated at so many nodes, evenly in their logarithm. Rates between two of them
# are then off by under a per cent, wherever they matter.
_NODES = 80
_BLOCK_CELLS = 2_000_000
# What a parcel's surroundings went through counts over about so many spacings.
_SURROUNDINGS = 2.0


@dataclass(frozen=True, eq=False)
class Records:
    """`found`, `absent`, `surveyed` and `treated` run by period and parcel.

    `found` holds `counts`, or else presences, which last until a record says `absent`.
    `distances` are metres, dense or for near pairs alone, and `spacing` is that between typical
    neighbours. `covariates` have a row for each parcel. `barren` ones have no hosts.
    """

    found: FloatArray
    absent: BoolArray
    surveyed: BoolArray
    treated: BoolArray
    counts: bool
    distances: Matrix
    spacing: float
    covariates: FloatArray
    barren: BoolArray | None = None

    @property
    def parcels(self) -> int:
        return int(self.found.shape[1])

    @cached_property
    def state(self) -> FloatArray:
        """The population as far as it is known: a count, or 1 for an invaded parcel."""
        state = self.found.astype(float) if self.counts else 1.0 * (self.found > 0)
        stands = ~self.surveyed if self.counts else (self.found == 0) & ~self.absent
        for period in range(1, len(state)):
            state[period] = np.where(stands[period], state[period - 1], state[period])
        return state

    @cached_property
    def checked(self) -> FloatArray:
        """The part of the `state` that was treated since it was last found."""
        share = self.treated.astype(float)
        for period in range(1, len(share)) if not self.counts else ():
            earlier = share[period - 1] * (self.found[period] == 0)
            share[period] = np.maximum(share[period], earlier)
        return self.state * share

    @cached_property
    def exposure(self) -> FloatArray:
        """For each step to the next period: how many periods' spread the outcome tells of."""
        if self.counts:
            return 1.0 * (self.surveyed[1:] & self.surveyed[:-1])
        unseen = np.ones(self.parcels)
        rows = []
        for surveyed in self.surveyed[1:]:
            rows.append(unseen * surveyed)
            unseen = np.where(surveyed, 1, unseen + 1)
        return np.array(rows) * (self.state[:-1] == 0)

    @cached_property
    def nodes(self) -> FloatArray:
        return np.geomspace(self.spacing / 4, max(self.distances.max(), self.spacing), _NODES)

    def _by_distance(self, sources: FloatArray) -> FloatArray:
        """By period, receiver and node: the population that lies at that distance."""
        active = np.flatnonzero(sources.any(axis=0))
        nodes = np.log(self.nodes)
        sums = np.zeros((len(sources), self.parcels, _NODES))
        step = max(1, _BLOCK_CELLS // max(len(active), 1))
        for first in range(0, self.parcels, step) if len(active) else ():
            block = self.distances[first : first + step][:, active]
            pairs = sparse.coo_matrix(block)  # A parcel's distance to itself is the only 0.
            place = np.interp(np.log(pairs.data), nodes, np.arange(_NODES))
            node = np.minimum(place.astype(int), _NODES - 2)
            shape = (block.shape[0] * _NODES, len(active))
            rows = pairs.row * _NODES + node
            for shares, offset in ((node + 1 - place, 0), (place - node, 1)):
                table = sparse.coo_matrix((shares, (rows + offset, pairs.col)), shape)
                summed = table @ sources[:, active].T
                sums[:, first : first + step] += summed.T.reshape(len(sources), -1, _NODES)
        return sums

    @cached_property
    def around(self) -> FloatArray:
        return self._by_distance(self.state[:-1])

    @cached_property
    def checked_around(self) -> FloatArray:
        return self._by_distance(self.checked[:-1])

    def of_distance(self, function: Callable[[FloatArray], FloatArray]) -> Matrix:
        """The matrix of a function of the distances between different parcels."""
        if sparse.issparse(self.distances):
            matrix = self.distances.astype(float)
            matrix.data = function(matrix.data)
            return matrix
        matrix = np.empty(self.distances.shape)
        step = max(1, _BLOCK_CELLS // self.parcels)
        for first in range(0, self.parcels, step):
            matrix[first : first + step] = function(self.distances[first : first + step])
        np.fill_diagonal(matrix, 0)
        return matrix

    @cached_property
    def _nearness(self) -> Matrix:
        reach = _SURROUNDINGS * self.spacing
        near = self.of_distance(lambda metres: np.exp(-metres / reach) * (metres < 4 * reach))
        return sparse.csr_matrix(near) + sparse.identity(self.parcels)

    def in_the_surroundings(self, values: FloatArray) -> FloatArray:
        return (self._nearness @ values.T).T

    def nearest_infestation(self, period: int) -> FloatArray:
        """In metres. Infinite where there is none within reach."""
        invaded = self.distances[:, np.flatnonzero(self.state[period])]
        if not sparse.issparse(invaded):
            return invaded.min(axis=1, initial=np.inf).astype(float)
        nearest = np.full(self.parcels, np.inf)
        pairs = invaded.tocoo()
        np.minimum.at(nearest, pairs.row, pairs.data)
        return nearest
