"""Spread between more pairs than fit in memory, enclosed between rates rounded down and up.

Populations never fall as a rate rises. So a plan is judged by the rates rounded up, a bound is
taken from those rounded down, and the gap holds for the rates as they were stated.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ..._arrays import FloatArray, IntArray, Matrix
from ..._blocks import for_each_block
from ..._uncertainty import worst_case_loss
from ._grid import Grid, SmoothKernel

# The smallest inflows are summed between so many cells, each with a few bundles of like sources.
_CELLS = 2500
_BUNDLES = 4
# A fixed worst case spends one of these shares of Γ on the fullest sources, wherever they lie.
_SHARES_FOR_THE_FULLEST = (0.0, 0.2, 0.6)
# The rest goes to a disc around each receiver, and where that has few parcels, to a wider ring.
_RADII = 256
_RING = 1.4


class _Term(NamedTuple):
    left: FloatArray | float
    kernel: tuple[FloatArray, FloatArray]
    right: FloatArray | float


def _cells(points: FloatArray, members: IntArray, size: int) -> list[IntArray]:
    """Compact groups of this size. The last may be smaller."""
    if len(members) <= size:
        return [members]
    along = points[members, np.ptp(points[members], axis=0).argmax()]
    halves = np.split(members[along.argsort()], [size * (-(-len(members) // size) // 2)])
    return [cell for half in halves for cell in _cells(points, half, size)]


class Landscape:
    """Distances on the ground are 1 to `stretch` times those between the `points` of a plane."""

    def __init__(
        self, points: FloatArray, stretch: float, kernel: SmoothKernel, step: float
    ) -> None:
        self.points = points
        self.stretch = stretch
        self.kernel = kernel
        self.grid = grid = Grid(points, step)
        self.above = kernel.at_nodes(grid.distances, grid.step, above=True)
        self.below = kernel.at_nodes(stretch * grid.distances, stretch * grid.step, above=False)
        self._counts: dict[float, FloatArray] = {}

    def within(self, radius: float) -> FloatArray:
        """The most other parcels that a kernel of this radius can reach from each."""
        if radius not in self._counts:
            disc = self.grid.transformed(1.0 * (self.grid.distances <= radius + self.grid.slack))
            self._counts[radius] = self.grid.summed(disc, np.ones(len(self.points)), up=True)
        return self._counts[radius]

    def widest(self, count: float) -> float:
        """A radius that holds up to so many parcels, unless the near pairs are more already."""
        reach = self.kernel.reach
        radii = np.geomspace(reach, max(self.grid.distances.max(), reach), _RADII)
        low = 0
        high = _RADII
        while high - low > 1:
            middle = (low + high) // 2
            fits = self.within(radii[middle]).max() <= count
            low, high = (middle, high) if fits else (low, middle)
        return float(radii[low])

    @cached_property
    def _between_cells(self) -> tuple[IntArray, FloatArray, FloatArray]:
        """Each cell's parcels, with −1 to pad, and the least and most rates between cells."""
        points = self.points
        count = len(self.points)
        size = _BUNDLES * -(-count // (_CELLS * _BUNDLES))
        cells = _cells(points, np.arange(count), size)
        centres = np.array([points[cell].mean(axis=0) for cell in cells])
        radii = np.array([cdist([c], points[cell]).max() for c, cell in zip(centres, cells)])
        apart = cdist(centres, centres)
        slack = radii + radii[:, None]
        farthest = self.stretch * (apart + slack)
        nearest = np.maximum(apart - slack, 0)
        members = np.concatenate([*cells, np.full(-count % size, -1)]).reshape(-1, size)
        return members, self.kernel(farthest), self.kernel(nearest)

    def _by_cell(
        self, loss: Callable[[FloatArray], FloatArray], rates: FloatArray, sent: FloatArray
    ) -> FloatArray:
        """For each parcel, the `loss` of its cell's inflows from what is `sent` by each cell."""
        members = self._between_cells[0]
        sums = np.empty(len(rates))

        def sum_up(rows: slice) -> None:
            sums[rows] = loss((rates[rows, :, None] * sent).reshape(-1, sent.size))

        for_each_block(sum_up, len(members), sent.size)
        each = np.empty(len(self.points) + 1)
        each[members] = np.maximum(sums, 0)[:, None]
        return each[:-1]

    def largest(self, sent: FloatArray, budget: float) -> FloatArray:
        """The most that the smooth kernel brings each parcel from its `budget` largest sources."""
        members, _, rates = self._between_cells
        return self._by_cell(
            partial(worst_case_loss, budget=budget), rates, np.r_[sent, 0][members]
        )

    def spared(self, sent: FloatArray, budget: float) -> FloatArray:
        """The least that each parcel receives from others than its `budget` largest sources."""
        members, rates, _ = self._between_cells
        size = members.shape[1] // _BUNDLES

        def rest(flows: FloatArray) -> FloatArray:
            # One more, since each parcel is among its own sources here.
            return size * (flows.sum(axis=1) - worst_case_loss(flows, (budget + 1) / size))

        return self._by_cell(rest, rates, np.sort(np.r_[sent, 0][members], axis=1)[:, ::size])


@dataclass(frozen=True, eq=False)
class FarRates:
    """left · (`nearness` · `near` + the terms) · right + `links`, which multiplies like a matrix.

    `near` holds what the smooth kernel lacks. Rows receive, unless the rates are `flipped`.
    Rates that are rounded up have a `lower` twin. Where what spreads leaves its source, the
    share that stays may be higher than stated by `unsure`.
    """

    landscape: Landscape
    near: sparse.csr_matrix
    left: FloatArray
    terms: tuple[_Term, ...]
    right: FloatArray
    links: sparse.csr_matrix
    lower: FarRates | None = None
    nearness: float = 1.0
    flipped: bool = False
    unsure: FloatArray | float = 0.0
    ndim = 2

    @classmethod
    def enclosing(cls, landscape: Landscape, near: Matrix, by_receiver: FloatArray) -> FarRates:
        """Rates that are no less than the true ones, whose `lower` rates are no greater."""
        ones = np.ones(len(by_receiver))

        def rates(kernel: FloatArray, lower: FarRates | None) -> FarRates:
            term = _Term(1.0, landscape.grid.transformed(kernel), 1.0)
            no_links = sparse.csr_matrix(near.shape)
            return cls(landscape, near, by_receiver, (term,), ones, no_links, lower)

        return rates(landscape.above, lower=rates(landscape.below, lower=None))

    @property
    def shape(self) -> tuple[int, int]:
        return self.near.shape

    @property
    def size(self) -> int:
        return len(self.left) ** 2

    @property
    def T(self) -> FarRates:  # noqa: N802
        return replace(self, flipped=not self.flipped, lower=self.lower and self.lower.T)

    @cached_property
    def width(self) -> float:
        """By what share the rates, all summed, exceed their lower twin's."""
        most, least = ((x @ np.ones(len(self.left))).sum() for x in (self, self.lower or self))
        return float(1 - least / most) if most else 0.0

    def scaled(self, least: FloatArray, most: FloatArray) -> FarRates:
        """Times a factor for each source, which is known to lie between the two."""
        lower = self.lower and self.lower.scaled(least, least)
        links = self.links @ sparse.diags(most)
        return replace(self, right=self.right * most, links=links, lower=lower)

    def plus(self, links: Matrix) -> FarRates:
        return replace(self, links=self.links + links, lower=self.lower and self.lower.plus(links))

    def _times(self, values: FloatArray) -> FloatArray:
        outer, inner = (self.right, self.left) if self.flipped else (self.left, self.right)
        near, links = (each.T if self.flipped else each for each in (self.near, self.links))
        sent = inner[:, None] * values
        sums = self.nearness * (near @ sent)
        # A bound takes away the harm that flows back, and so needs that rounded up too.
        grid = self.landscape.grid
        up = self.flipped or self.lower is not None
        for left, kernel, right in self.terms:
            after, before = (right, left) if self.flipped else (left, right)
            for k in np.flatnonzero(sent.any(axis=0)):
                sums[:, k] += after * grid.summed(kernel, before * sent[:, k], up=up)
        return outer[:, None] * sums + links @ values

    def __matmul__(self, values: FloatArray) -> FloatArray:
        if values.size == len(values):
            return self._times(values.reshape(-1, 1)).reshape(values.shape)
        product = np.empty(values.shape)
        with ThreadPoolExecutor(2) as pool:
            halves = pool.map(self._times, (values[:, ::2], values[:, 1::2]))
            product[:, ::2], product[:, 1::2] = halves
        return product

    def raised(self, population: FloatArray, budget: float, beta: float) -> FarRates:
        """Rates that are within the budget for any population, and nearly the worst for this."""
        order = np.argsort(-self.right * population, kind="stable")
        counts = (int(share * budget) for share in _SHARES_FOR_THE_FULLEST)
        trials = [self._raised(order[:count], budget - count, beta) for count in counts]
        return max(trials, key=lambda rates: (rates @ population).sum())

    def _raised(self, fullest: IntArray, rest: float, beta: float) -> FarRates:
        land = self.landscape
        grid = self.landscape.grid
        radius = land.widest(rest)
        is_full = np.isin(np.arange(len(self.left)), fullest)
        inner = land.within(radius)
        outer = land.within(_RING * radius)
        in_disc = min(rest / inner.max(), 1.0)
        # Each receiver mixes the two discs, and so their counts.
        in_ring = np.clip((rest - inner) / np.maximum(outer - inner, 1), 0, 1) * (in_disc == 1)
        extra = beta * land.below
        beyond = grid.distances > radius
        own = land.above if self.lower else land.below
        terms = [_Term(1.0, grid.transformed(own + in_disc * extra * ~beyond), 1.0)]
        if in_ring.any():
            ring = extra * (beyond & (grid.distances <= _RING * radius))
            terms.append(_Term(in_ring, grid.transformed(ring), 1.0 * ~is_full))
        if is_full.any():
            terms.append(_Term(1.0, grid.transformed(extra * beyond), 1.0 * is_full))
        return replace(self, terms=tuple(terms), nearness=1 + beta * in_disc)


def rounded_down(rates: Matrix) -> Matrix:
    return (rates.lower or rates) if isinstance(rates, FarRates) else rates
