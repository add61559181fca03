"""Rates of spread between parcels, from the distances between their centroids."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..solver import InputError
from ..solver.internal import (
    FloatArray,
    Kernel,
    Matrix,
    counted,
    figure,
    for_each_block,
    kernel_rates,
)
from ._ground import Ground
from ._notes import Warn, warn_user

MOST_PARCELS_WITH_ALL_PAIRS = 12_000
MOST_PAIRS = 60_000_000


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


def _near_pairs(ground: Ground, tree: cKDTree, reach: float) -> sparse.csr_matrix:
    """Distances of the pairs within reach. A distance of 0 is stored too."""
    points, reach = ground.centroids, reach * (1 + 1e-9)
    sample = points[:: len(points) // 500 + 1]
    pairs = tree.query_ball_point(sample, reach, return_length=True).mean() * len(points)
    if pairs > MOST_PAIRS:
        raise InputError(
            f"About {pairs:,.0f} pairs of parcels lie within the maximum distance, and at most "
            f"{MOST_PAIRS:,} fit in memory. Lower the maximum distance, or use larger parcels."
        )
    blocks = []
    for first in range(0, len(points), 5000):
        block = points[first : first + 5000]
        found = cKDTree(block).sparse_distance_matrix(tree, reach, output_type="ndarray")
        metres = ground.along_ground(found["v"])
        keep = (found["i"] + first != found["j"]) & (metres <= reach)
        entries = metres[keep], (found["i"][keep], found["j"][keep])
        blocks.append(sparse.csr_matrix(entries, (len(block), len(points))))
    return sparse.vstack(blocks, format="csr")


def _spacing(ground: Ground, max_distance: float | None) -> float:
    """The median distance to the nearest parcel. Refuses more pairs than fit in memory."""
    points = ground.centroids
    count, distinct = len(points), np.unique(points.round(3), axis=0, return_index=True)[1]
    if max_distance is None and count > MOST_PARCELS_WITH_ALL_PAIRS:
        raise InputError(
            f"Spread between all pairs fits in memory for up to {MOST_PARCELS_WITH_ALL_PAIRS:,} "
            f"parcels, and there are {count:,}. Set a maximum distance of spread."
        )
    if len(distinct) == 1:
        return 4.0
    nearest = cKDTree(points[distinct]).query(points[distinct], k=2)[0][:, 1]
    return float(np.median(ground.along_ground(nearest)))


def distances_between(ground: Ground, max_distance: float | None) -> tuple[Matrix, float]:
    """Metres, for all pairs or the near ones, and the spacing. Only a parcel's own is 0."""
    points, spacing = ground.centroids, _spacing(ground, max_distance)
    if max_distance is not None:
        near = _near_pairs(ground, cKDTree(points), max_distance)
        near.data = np.maximum(near.data, spacing * 1e-6)
        return near, spacing
    metres = np.empty((len(points), len(points)), dtype=np.float32)
    for first in range(0, len(points), 256):
        block = ground.along_ground(cdist(points[first : first + 256], points))
        metres[first : first + 256] = np.maximum(block, spacing * 1e-6)
    np.fill_diagonal(metres, 0)
    return metres, spacing


def _scaled(inflow: Matrix, by_source: FloatArray) -> Matrix:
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
    distances, spacing = distances_between(ground, max_distance)
    areas, rows = ground.areas, np.arange(0, len(ground.areas), len(ground.areas) // 200 + 1)
    pairs = sparse.coo_matrix(distances[rows], dtype=float)

    def excess(log_unit: float) -> float:
        weights = areas[pairs.col] * np.exp(-pairs.data / np.exp(log_unit))
        moved, whole = (
            np.bincount(pairs.row, x, len(rows)) for x in (weights * pairs.data, weights)
        )
        return float(np.average(moved / (whole + areas[rows]), weights=areas[rows])) - metres

    low, high = np.log(spacing * 1e-8), np.log(1e4 * (spacing + metres))
    if excess(high) < 0:
        warn(
            f"The parcels, or the maximum distance, leave no room to move {figure(metres)} m on "
            "average. The invader is spread evenly over all that it can reach."
        )
    unit = float(
        np.exp(high if excess(high) < 0 else low if excess(low) > 0 else brentq(excess, low, high))
    )
    inflow = distances.astype(float)
    if sparse.issparse(inflow):
        inflow.data = np.exp(-inflow.data / unit) * np.repeat(areas, np.diff(inflow.indptr))
    else:
        inflow /= -unit
        np.exp(inflow, out=inflow)
        inflow *= areas[:, None]
        np.fill_diagonal(inflow, 0)
    whole = inflow.T @ np.ones(len(areas)) + areas
    neighbour_rate = strength * np.exp(-spacing / unit) * float(np.median(areas / whole))
    inflow, staying = _conserved(_scaled(inflow, strength / whole))
    return SpreadRates(inflow.T, staying, unit, spacing, neighbour_rate)


def _conserved(inflow: Matrix) -> tuple[Matrix, FloatArray]:
    """Rates that take no more than a parcel holds, and the share that they leave in it."""
    leaving = inflow.T @ np.ones(inflow.shape[0])
    return _scaled(inflow, 1 / np.maximum(leaving, 1)), np.maximum(1 - leaving, 0)


def with_links(spread: SpreadRates, links: Matrix, *, conserving: bool) -> SpreadRates:
    """Add the `links`, from row to column. Dense rates are changed in place."""
    inflow, staying, added = spread.rates.T, spread.staying, sparse.coo_matrix(links.T)
    if sparse.issparse(inflow):
        inflow = (inflow + added).tocsr()
    else:
        inflow[added.row, added.col] += added.data
    if conserving:
        inflow, staying = _conserved(inflow)
    return replace(spread, rates=inflow.T, staying=staying)


def spread_rates(
    ground: Ground, spread: Spread | None = None, warn: Warn = warn_user
) -> SpreadRates:
    """Dense rates for all pairs, or sparse ones under a maximum distance."""
    spread, points = spread or Spread(), ground.centroids
    count = len(points)
    spacing = _spacing(ground, spread.max_distance if spread.strength else 0.0)
    unit = spread.unit or spacing / 4
    size = ground.areas / np.median(ground.areas) if spread.by_area else np.ones(count)
    close = 0
    inflow: Matrix
    if not spread.strength:
        inflow = sparse.csr_matrix((count, count))
    elif spread.max_distance is None:
        inflow, too_near = np.empty((count, count)), np.zeros(count, dtype=int)

        def fill(rows: slice) -> None:
            units = ground.along_ground(cdist(points[rows], points)) / unit
            too_near[rows] = np.count_nonzero(units < 1 - 1e-9, axis=1) - 1
            inflow[rows] = np.minimum(spread._rates(units) * size[rows, None], 1)

        for_each_block(fill, count, count)
        close = int(too_near.sum())
        np.fill_diagonal(inflow, 0)
    else:
        inflow = _near_pairs(ground, cKDTree(points), spread.max_distance)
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
    inflow, staying = _scaled(inflow, np.full(count, spread.strength)), np.ones(count)
    if spread.conserving:
        inflow, staying = _conserved(inflow)
    reached = spacing <= (spread.max_distance or np.inf) * (1 + 1e-9)
    neighbour_rate = float(spread._rates(np.array(spacing / unit))) * reached * spread.strength
    return SpreadRates(inflow.T, staying, unit, spacing, neighbour_rate)
