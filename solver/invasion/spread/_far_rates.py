"""Spread between more pairs than fit in memory, enclosed between rates rounded down and up.

Populations never fall as a rate rises. So a plan is judged by the rates rounded up, a bound is
taken from those rounded down, and the gap holds for the rates as they were stated.
"""

from __future__ import annotations

import math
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
from ._grid import Grid, SmoothKernel, Spectrum

# The smallest inflows are summed between so many cells, each with a few bundles of like sources.
_CELLS = 2500
_BUNDLES = 4
# A fixed worst case spends one of these shares of Γ on the fullest sources, wherever they lie.
_SHARES_FOR_THE_FULLEST = (0.0, 0.2, 0.6)
# The rest goes to a disc around each receiver, and where that has few parcels, to a wider ring.
_RADII = 256
_RING = 1.4


class _Term(NamedTuple):
    """A kernel, with a factor for each receiver on its left and for each source on its right."""

    left: FloatArray | float
    kernel: Spectrum
    right: FloatArray | float


class _Cells(NamedTuple):
    """Each cell's parcels, with −1 to pad, and the least and most rates between two cells."""

    members: IntArray
    least_rates: FloatArray
    most_rates: FloatArray


def _compact_groups(points: FloatArray, members: IntArray, size: int) -> list[IntArray]:
    """Split the `members` into compact groups of this size. The last may be smaller."""
    if len(members) <= size:
        return [members]
    longer_axis = np.ptp(points[members], axis=0).argmax()
    in_order = members[points[members, longer_axis].argsort()]
    middle = size * (math.ceil(len(members) / size) // 2)
    first_half = _compact_groups(points, in_order[:middle], size)
    return first_half + _compact_groups(points, in_order[middle:], size)


class Landscape:
    """The parcels as `points` on a plane, with the kernel rounded up and down on a grid.

    Distances on the ground are 1 to `stretch` times those between the points.
    """

    def __init__(
        self, points: FloatArray, stretch: float, kernel: SmoothKernel, step: float
    ) -> None:
        self.points = points
        self.stretch = stretch
        self.kernel = kernel
        grid = Grid(points, step)
        self.grid = grid
        self.above = kernel.at_nodes(grid.distances, grid.step, above=True)
        self.below = kernel.at_nodes(stretch * grid.distances, stretch * grid.step, above=False)
        self._counts: dict[float, FloatArray] = {}

    def within(self, radius: float) -> FloatArray:
        """The most other parcels that a kernel of this radius can reach from each."""
        if radius not in self._counts:
            is_inside = self.grid.distances <= radius + self.grid.slack
            disc = self.grid.transformed(is_inside.astype(float))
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
            if self.within(radii[middle]).max() <= count:
                low = middle
            else:
                high = middle
        return float(radii[low])

    @cached_property
    def _cells(self) -> _Cells:
        points = self.points
        count = len(self.points)
        size = _BUNDLES * math.ceil(count / (_CELLS * _BUNDLES))
        cells = _compact_groups(points, np.arange(count), size)
        centres = np.array([points[cell].mean(axis=0) for cell in cells])
        radii = np.array([cdist([c], points[cell]).max() for c, cell in zip(centres, cells)])
        apart = cdist(centres, centres)
        slack = radii + radii[:, None]
        farthest = self.stretch * (apart + slack)
        nearest = np.maximum(apart - slack, 0)
        members = np.concatenate([*cells, np.full(-count % size, -1)]).reshape(-1, size)
        return _Cells(members, self.kernel(farthest), self.kernel(nearest))

    def _by_cell(
        self, loss: Callable[[FloatArray], FloatArray], rates: FloatArray, sent: FloatArray
    ) -> FloatArray:
        """For each parcel, the `loss` of its cell's inflows from what is `sent` by each cell."""
        members = self._cells.members
        sums = np.empty(len(rates))

        def sum_up(rows: slice) -> None:
            sums[rows] = loss((rates[rows, :, None] * sent).reshape(-1, sent.size))

        for_each_block(sum_up, len(members), sent.size)
        each = np.empty(len(self.points) + 1)
        each[members] = np.maximum(sums, 0)[:, None]
        return each[:-1]

    def largest(self, sent: FloatArray, budget: float) -> FloatArray:
        """The most that the smooth kernel brings each parcel from its `budget` largest sources."""
        by_cell = np.append(sent, 0)[self._cells.members]
        largest = partial(worst_case_loss, budget=budget)
        return self._by_cell(largest, self._cells.most_rates, by_cell)

    def spared(self, sent: FloatArray, budget: float) -> FloatArray:
        """The least that each parcel receives from others than its `budget` largest sources."""
        members = self._cells.members
        size = members.shape[1] // _BUNDLES

        def rest(flows: FloatArray) -> FloatArray:
            # One more, since each parcel is among its own sources here.
            return size * (flows.sum(axis=1) - worst_case_loss(flows, (budget + 1) / size))

        least_of_bundles = np.sort(np.append(sent, 0)[members], axis=1)[:, ::size]
        return self._by_cell(rest, self._cells.least_rates, least_of_bundles)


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
        lower = self.lower.T if self.lower else None
        return replace(self, flipped=not self.flipped, lower=lower)

    @cached_property
    def width(self) -> float:
        """By what share the rates, all summed, exceed their lower twin's."""
        ones = np.ones(len(self.left))
        most = (self @ ones).sum()
        least = (rounded_down(self) @ ones).sum()
        return float(1 - least / most) if most else 0.0

    def scaled(self, least: FloatArray, most: FloatArray) -> FarRates:
        """The rates times a factor for each source, which lies between `least` and `most`."""
        lower = self.lower.scaled(least, least) if self.lower else None
        links = self.links @ sparse.diags(most)
        return replace(self, right=self.right * most, links=links, lower=lower)

    def plus(self, links: Matrix) -> FarRates:
        """The rates with further `links` added, which are exact."""
        lower = self.lower.plus(links) if self.lower else None
        return replace(self, links=self.links + links, lower=lower)

    def _times(self, values: FloatArray) -> FloatArray:
        """The rates times each column of `values`."""
        if self.flipped:
            outer = self.right
            inner = self.left
            near = self.near.T
            links = self.links.T
            terms = [_Term(term.right, term.kernel, term.left) for term in self.terms]
        else:
            outer = self.left
            inner = self.right
            near = self.near
            links = self.links
            terms = list(self.terms)
        sent = inner[:, None] * values
        sums = self.nearness * (near @ sent)
        grid = self.landscape.grid
        # A bound takes away the harm that flows back, and so needs that rounded up too.
        up = self.flipped or self.lower is not None
        for term in terms:
            for column in np.flatnonzero(sent.any(axis=0)):
                summed = grid.summed(term.kernel, term.right * sent[:, column], up=up)
                sums[:, column] += term.left * summed
        return outer[:, None] * sums + links @ values

    def __matmul__(self, values: FloatArray) -> FloatArray:
        if values.size == len(values):
            return self._times(values.reshape(-1, 1)).reshape(values.shape)
        product = np.empty(values.shape)
        with ThreadPoolExecutor(2) as pool:
            even = pool.submit(self._times, values[:, ::2])
            odd = pool.submit(self._times, values[:, 1::2])
            product[:, ::2] = even.result()
            product[:, 1::2] = odd.result()
        return product

    def raised(self, population: FloatArray, budget: float, beta: float) -> FarRates:
        """Rates that are within the budget for any population, and nearly the worst for this."""
        order = np.argsort(-self.right * population, kind="stable")
        counts = (int(share * budget) for share in _SHARES_FOR_THE_FULLEST)
        trials = [self._raised(order[:count], budget - count, beta) for count in counts]
        return max(trials, key=lambda rates: (rates @ population).sum())

    def _raised(self, fullest: IntArray, rest: float, beta: float) -> FarRates:
        """Raise all rates from the `fullest` sources, and each receiver's `rest` nearest."""
        land = self.landscape
        grid = self.landscape.grid
        radius = land.widest(rest)
        is_full = np.isin(np.arange(len(self.left)), fullest)
        inner = land.within(radius)
        outer = land.within(_RING * radius)
        in_disc = min(rest / inner.max(), 1.0)
        # Each receiver mixes the two discs, and so their counts.
        in_ring = np.zeros(len(inner))
        if in_disc == 1:
            in_ring = np.clip((rest - inner) / np.maximum(outer - inner, 1), 0, 1)
        extra = beta * land.below
        beyond = grid.distances > radius
        own = land.above if self.lower else land.below
        with_disc = np.where(beyond, own, own + in_disc * extra)
        terms = [_Term(1.0, grid.transformed(with_disc), 1.0)]
        if in_ring.any():
            ring = np.where(beyond & (grid.distances <= _RING * radius), extra, 0.0)
            terms.append(_Term(in_ring, grid.transformed(ring), (~is_full).astype(float)))
        if is_full.any():
            beyond_disc = np.where(beyond, extra, 0.0)
            terms.append(_Term(1.0, grid.transformed(beyond_disc), is_full.astype(float)))
        return replace(self, terms=tuple(terms), nearness=1 + beta * in_disc)


def rounded_down(rates: Matrix) -> Matrix:
    """Rates that are no greater than the true ones. Exact rates are returned as they are."""
    if isinstance(rates, FarRates) and rates.lower is not None:
        return rates.lower
    return rates
