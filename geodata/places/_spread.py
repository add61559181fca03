"""Rates of spread between parcels, from the distances between their centroids."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from ...solver import InputError
from ...solver.internal import (
    FarRates,
    FloatArray,
    Kernel,
    Landscape,
    Matrix,
    SmoothKernel,
    counted,
    figure,
    for_each_block,
    kernel_rates,
)
from .._notes import Warn, warn_user
from ._distances import (
    distances_between,
    flattened,
    has_too_many_pairs,
    near_pairs,
    near_reach,
    sampled_distances,
    spacing_of,
    too_many_pairs,
)
from ._ground import Ground

# The grid for far pairs gets finer until it encloses the whole spread within the wanted share.
_STEPS_IN_REACH = (13, 20, 32)
_WANTED_ENCLOSURE = 0.006
_WIDEST_ENCLOSURE = 0.05


@dataclass(frozen=True)
class Spread:
    """Distances d count in `unit`s of metres. Beyond `max_distance` metres, nothing spreads.

    The default unit is a quarter of the typical distance between neighbours. `by_area` scales
    each rate by the receiver's area over the median area. With `conserving`, what spreads
    leaves its source, so that spread moves the population without multiplying it. `strength`
    multiplies every rate.
    """

    unit: float | None = None
    max_distance: float | None = None
    kernel: Kernel = Kernel.POWER
    exponent: float = 2.0
    by_area: bool = False
    conserving: bool = False
    strength: float = 1.0

    def __post_init__(self) -> None:
        if not all(v is None or v > 0 for v in (self.unit, self.max_distance, self.exponent)):
            raise InputError(
                "The distance unit, the maximum distance and the exponent must be above 0. "
                "Leave a distance empty to get its default."
            )
        if not 0 <= self.strength < np.inf:
            raise InputError("The strength of the spread must be finite and not negative.")

    def _rates(self, units: FloatArray) -> FloatArray:
        return kernel_rates(self.kernel, self.exponent, units)


@dataclass(frozen=True, eq=False)
class SpreadRates:
    """`rates[j, i]` runs from j to i. `staying` is the share that does not leave each parcel.

    `spacing` is the median distance to the nearest parcel, where the rate is `neighbour_rate`.
    """

    rates: Matrix
    staying: FloatArray
    unit: float
    spacing: float
    neighbour_rate: float


def _enclosed(
    ground: Ground, spread: Spread, unit: float, sizes: FloatArray, most: float
) -> tuple[FarRates, int]:
    """Rates times the receivers' `sizes`, of at `most` so much, and the pairs within one unit."""
    kernel = SmoothKernel(spread.kernel, spread.exponent, unit, near_reach(ground))
    if not kernel.reach or kernel(np.zeros(1))[0] * max(sizes.max(), 1) > most:
        raise too_many_pairs(ground, "Too many lie within about one distance unit of each other. ")
    plane = flattened(ground)
    near = near_pairs(ground, kernel.reach)
    close = np.count_nonzero(near.data < unit * (1 - 1e-9))

    def lacking(rows: slice) -> None:
        starts = near.indptr[rows.start : rows.stop + 1]
        metres = near.data[starts[0] : starts[-1]]
        caps = most / sizes[rows]
        rates = np.minimum(spread._rates(metres / unit), np.repeat(caps, np.diff(starts)))
        metres[:] = np.maximum(rates - kernel(metres), 0)

    for_each_block(lacking, len(sizes), near.nnz // len(sizes))
    for steps in _STEPS_IN_REACH:
        inflow = FarRates.enclosing(Landscape(*plane, kernel, kernel.reach / steps), near, sizes)
        if inflow.width <= _WANTED_ENCLOSURE:
            break
    if inflow.width > _WIDEST_ENCLOSURE:
        raise too_many_pairs(
            ground,
            "They lie in clusters, or too far apart, for the far pairs to be summed on a grid. "
            f"Those within {figure(kernel.reach)} m would fit with ease. ",
        )
    return inflow, close


def _sent(inflow: Matrix) -> tuple[FloatArray, FloatArray]:
    """The least and the most that one unit in each parcel sends to all others."""
    ones = np.ones(inflow.shape[0])
    most = inflow.T @ ones
    return inflow.lower.T @ ones if isinstance(inflow, FarRates) and inflow.lower else most, most


def _scaled(inflow: Matrix, by_source: FloatArray, at_most: FloatArray | None = None) -> Matrix:
    if isinstance(inflow, FarRates):
        return inflow.scaled(by_source, by_source if at_most is None else at_most)
    if sparse.issparse(inflow):
        inflow.data *= by_source[inflow.indices]
    else:
        inflow *= by_source
    return inflow


def moving_rates(
    ground: Ground, metres: float, max_distance: float | None, strength: float, warn: Warn
) -> SpreadRates:
    """Each unit lands on a piece of ground with a chance that falls exponentially with distance,
    so that on average it ends `metres` from where it began, between the parcels' centroids.
    """
    areas = ground.areas
    rows = np.arange(0, len(ground.areas), len(ground.areas) // 200 + 1)
    if on_grid := max_distance is None and has_too_many_pairs(ground):
        rows = np.random.default_rng(0).choice(len(areas), 40)
        spacing = spacing_of(ground)
        pairs = sparse.coo_matrix(sampled_distances(ground, rows))
    else:
        distances, spacing = distances_between(ground, max_distance)
        pairs = sparse.coo_matrix(distances[rows], dtype=float)

    def excess(log_unit: float) -> float:
        weights = areas[pairs.col] * np.exp(-pairs.data / np.exp(log_unit))
        moved, whole = (
            np.bincount(pairs.row, x, len(rows)) for x in (weights * pairs.data, weights)
        )
        return float(np.average(moved / (whole + areas[rows]), weights=areas[rows])) - metres

    low = np.log(spacing * 1e-8)
    high = np.log(1e4 * (spacing + metres))
    if excess(high) < 0:
        warn(
            f"The parcels, or the maximum distance, leave no room to move {figure(metres)} m on "
            "average. The invader is spread evenly over all that it can reach."
        )
    unit = float(
        np.exp(high if excess(high) < 0 else low if excess(low) > 0 else brentq(excess, low, high))
    )
    inflow: Matrix
    if on_grid:
        inflow = _enclosed(ground, Spread(kernel=Kernel.EXPONENTIAL), unit, areas, np.inf)[0]
    elif sparse.issparse(inflow := distances.astype(float)):
        inflow.data = np.exp(-inflow.data / unit) * np.repeat(areas, np.diff(inflow.indptr))
    else:
        inflow /= -unit
        np.exp(inflow, out=inflow)
        inflow *= areas[:, None]
        np.fill_diagonal(inflow, 0)
    least, whole = (sent + areas for sent in _sent(inflow))
    neighbour_rate = strength * np.exp(-spacing / unit) * float(np.median(areas / whole))
    inflow, staying = _conserved(_scaled(inflow, strength / whole, strength / least))
    return SpreadRates(inflow.T, staying, unit, spacing, neighbour_rate)


def _conserved(inflow: Matrix) -> tuple[Matrix, FloatArray]:
    """Rates that take no more than a parcel holds, and the share that they leave in it."""
    least, most = _sent(inflow)
    inflow = _scaled(inflow, 1 / np.maximum(most, 1), 1 / np.maximum(least, 1))
    staying = np.maximum(1 - most, 0)
    if isinstance(inflow, FarRates):
        inflow = replace(inflow, unsure=np.maximum(1 - least, 0) - staying)
    return inflow, staying


def with_links(spread: SpreadRates, links: Matrix, *, conserving: bool) -> SpreadRates:
    """Add the `links`, from row to column. Dense rates are changed in place."""
    inflow = spread.rates.T
    staying = spread.staying
    added = sparse.coo_matrix(links.T)
    if isinstance(inflow, FarRates):
        inflow = inflow.plus(added)
    elif sparse.issparse(inflow):
        inflow = (inflow + added).tocsr()
    else:
        inflow[added.row, added.col] += added.data
    if conserving:
        inflow, staying = _conserved(inflow)
    return replace(spread, rates=inflow.T, staying=staying)


def spread_rates(
    ground: Ground, spread: Spread | None = None, warn: Warn = warn_user
) -> SpreadRates:
    """Dense rates for all pairs, or sparse ones under a maximum distance.

    Where all pairs do not fit in memory, the rates are no matrix, and only suit an InvasionProblem.
    """
    spread = spread or Spread()
    points = ground.centroids
    count = len(points)
    spacing = spacing_of(ground)
    unit = spread.unit or spacing / 4
    size = ground.areas / np.median(ground.areas) if spread.by_area else np.ones(count)
    close = 0
    inflow: Matrix
    if not spread.strength:
        inflow = sparse.csr_matrix((count, count))
    elif spread.max_distance is None and has_too_many_pairs(ground):
        inflow, close = _enclosed(ground, spread, unit, size, 1.0)
    elif spread.max_distance is None:
        inflow = np.empty((count, count))
        too_near = np.zeros(count, dtype=int)

        def fill(rows: slice) -> None:
            units = ground.along_ground(cdist(points[rows], points)) / unit
            too_near[rows] = np.count_nonzero(units < 1 - 1e-9, axis=1) - 1
            inflow[rows] = np.minimum(spread._rates(units) * size[rows, None], 1)

        for_each_block(fill, count, count)
        close = int(too_near.sum())
        np.fill_diagonal(inflow, 0)
    else:
        inflow = near_pairs(ground, spread.max_distance)
        close = np.count_nonzero(inflow.data < unit * (1 - 1e-9))
        receiving = np.repeat(size, np.diff(inflow.indptr))
        inflow.data = np.minimum(spread._rates(inflow.data / unit) * receiving, 1)
        if count > 1 and not inflow.nnz:
            warn("No two parcels lie within the maximum distance, so nothing spreads.")
    if close and spread.kernel == Kernel.POWER:
        warn(
            f"Centroids lie closer than the distance unit for {counted(close // 2, 'pair')} of "
            "parcels. They count as one unit apart."
        )
    inflow = _scaled(inflow, np.full(count, spread.strength))
    staying = np.ones(count)
    if spread.conserving:
        inflow, staying = _conserved(inflow)
    reached = spacing <= (spread.max_distance or np.inf) * (1 + 1e-9)
    neighbour_rate = float(spread._rates(np.array(spacing / unit))) * reached * spread.strength
    return SpreadRates(inflow.T, staying, unit, spacing, neighbour_rate)
