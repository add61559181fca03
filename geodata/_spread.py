"""Rates of spread between parcels, from the distances between their centroids."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..solver import InputError
from ..solver.internal import FloatArray, Matrix, counted
from ._ground import Ground
from ._notes import Warn, warn_user

MOST_PARCELS_WITH_ALL_PAIRS = 12_000
MOST_PAIRS = 60_000_000


class Kernel(IntEnum):
    POWER = 0  # 1 / d^exponent
    EXPONENTIAL = 1  # exp(−d)


@dataclass(frozen=True)
class Spread:
    """Distances d count in `unit`s of metres. Beyond `max_distance` metres, nothing spreads.

    The default unit is a quarter of the typical distance between neighbours. `by_area` scales
    each rate by the receiver's area over the median area. With `conserving`, what spreads
    leaves its source, so that spread moves the population without multiplying it.
    """

    unit: float | None = None
    max_distance: float | None = None
    kernel: Kernel = Kernel.POWER
    exponent: float = 2.0
    by_area: bool = False
    conserving: bool = False

    def __post_init__(self) -> None:
        if not all(v is None or v > 0 for v in (self.unit, self.max_distance, self.exponent)):
            raise InputError(
                "The distance unit, the maximum distance and the exponent must be above 0. "
                "Leave a distance empty to get its default."
            )

    def _rates(self, units: FloatArray) -> FloatArray:
        if self.kernel == Kernel.EXPONENTIAL:
            return np.exp(-units)
        return np.maximum(units, 1) ** -float(self.exponent)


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


def spread_rates(
    ground: Ground, spread: Spread | None = None, warn: Warn = warn_user
) -> SpreadRates:
    """Dense rates for all pairs, or sparse ones under a maximum distance."""
    spread, points = spread or Spread(), ground.centroids
    count, distinct = len(points), np.unique(points.round(3), axis=0, return_index=True)[1]
    if spread.max_distance is None and count > MOST_PARCELS_WITH_ALL_PAIRS:
        raise InputError(
            f"Spread between all pairs fits in memory for up to {MOST_PARCELS_WITH_ALL_PAIRS:,} "
            f"parcels, and there are {count:,}. Set a maximum distance of spread."
        )
    spacing = 4.0
    if len(distinct) > 1:
        nearest = cKDTree(points[distinct]).query(points[distinct], k=2)[0][:, 1]
        spacing = float(np.median(ground.along_ground(nearest)))
    unit = spread.unit or spacing / 4
    size = ground.areas / np.median(ground.areas) if spread.by_area else np.ones(count)
    close = 0
    inflow: Matrix
    if spread.max_distance is None:
        inflow = np.empty((count, count))
        for first in range(0, count, 256):
            rows = slice(first, first + 256)
            units = ground.along_ground(cdist(points[rows], points)) / unit
            close += np.count_nonzero(units < 1 - 1e-9) - len(units)
            inflow[rows] = np.minimum(spread._rates(units) * size[rows, None], 1)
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
    staying = np.ones(count)
    if spread.conserving:
        leaving = inflow.T @ staying
        staying, shrink = np.maximum(1 - leaving, 0), 1 / np.maximum(leaving, 1)
        if sparse.issparse(inflow):
            inflow.data *= shrink[inflow.indices]
        else:
            inflow *= shrink
    reached = spacing <= (spread.max_distance or np.inf) * (1 + 1e-9)
    neighbour_rate = float(spread._rates(np.array(spacing / unit))) * reached
    return SpreadRates(inflow.T, staying, unit, spacing, neighbour_rate)
