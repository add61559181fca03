"""Rates of spread between parcels, from the distances between their centroids.

An inflow is the transpose of the rates: `inflow[i, j]` is the share of parcel j that reaches i.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from ...solver import InputError
from ...solver.internal import (
    FarRates,
    FloatArray,
    IntArray,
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
    distances_from,
    flattened,
    has_too_many_pairs,
    near_pairs,
    near_reach,
    spacing_of,
    too_many_pairs,
)
from ._ground import Ground

# The grid for far pairs gets finer until it encloses the whole spread within the wanted share.
_STEPS_IN_REACH = (13, 20, 32)
_WANTED_ENCLOSURE = 0.006
_WIDEST_ENCLOSURE = 0.05
# The mean distance moved is taken over about so many sources, and over fewer for a grid.
_SAMPLED_SOURCES = 200
_SAMPLED_SOURCES_ON_GRID = 40
# Distances that differ by less than this share count as equal.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Spread:
    """How the rate of spread falls with distance.

    Distances count in `unit`s of metres. Beyond `max_distance` metres, nothing spreads. The default
    unit is a quarter of the typical distance between neighbours. `by_area` scales each rate by the
    receiver's area over the median area. With `conserving`, what spreads leaves its source, so
    that spread moves the population without multiplying it. `strength` multiplies every rate.
    """

    unit: float | None = None
    max_distance: float | None = None
    kernel: Kernel = Kernel.POWER
    exponent: float = 2.0
    by_area: bool = False
    conserving: bool = False
    strength: float = 1.0

    def __post_init__(self) -> None:
        positives = (self.unit, self.max_distance, self.exponent)
        if not all(value is None or value > 0 for value in positives):
            raise InputError(
                "The distance unit, the maximum distance and the exponent must be above 0. "
                "Leave a distance empty to get its default."
            )
        if not 0 <= self.strength < np.inf:
            raise InputError("The strength of the spread must be finite and not negative.")

    def _rates(self, units: FloatArray) -> FloatArray:
        """The kernel's rates at these distances, before the strength."""
        return kernel_rates(self.kernel, self.exponent, units)


@dataclass(frozen=True, eq=False)
class SpreadRates:
    """The rates of spread between parcels, where `rates[j, i]` runs from j to i.

    `staying` is the share that does not leave each parcel. `spacing` is the median distance to
    the nearest parcel, where the rate is `neighbour_rate`.
    """

    rates: Matrix
    staying: FloatArray
    unit: float
    spacing: float
    neighbour_rate: float


def _inflow_on_grid(
    ground: Ground, spread: Spread, unit: float, sizes: FloatArray, highest_rate: float
) -> tuple[FarRates, int]:
    """An inflow with the far pairs summed on a grid, and the number of pairs within one unit.

    Each rate is multiplied by the receiver's size, and is then at most `highest_rate`.
    """
    kernel = SmoothKernel(spread.kernel, spread.exponent, unit, near_reach(ground))
    if not kernel.reach or kernel(np.zeros(1))[0] * max(sizes.max(), 1) > highest_rate:
        raise too_many_pairs(ground, "Too many lie within about one distance unit of each other.")
    points, shortening = flattened(ground)
    near = near_pairs(ground, kernel.reach)
    close = np.count_nonzero(near.data < unit * (1 - _ROUNDING))

    def to_remainders(rows: slice) -> None:
        """Replace these rows' distances by what the smooth kernel lacks of the true rates."""
        starts = near.indptr[rows.start : rows.stop + 1]
        metres = near.data[starts[0] : starts[-1]]
        caps = np.repeat(highest_rate / sizes[rows], np.diff(starts))
        rates = np.minimum(spread._rates(metres / unit), caps)
        metres[:] = np.maximum(rates - kernel(metres), 0)

    for_each_block(to_remainders, len(sizes), near.nnz // len(sizes))
    for steps in _STEPS_IN_REACH:
        landscape = Landscape(points, shortening, kernel, kernel.reach / steps)
        inflow = FarRates.enclosing(landscape, near, sizes)
        if inflow.width <= _WANTED_ENCLOSURE:
            break
    if inflow.width > _WIDEST_ENCLOSURE:
        raise too_many_pairs(
            ground,
            "They lie in clusters, or too far apart, for the far pairs to be summed on a grid.",
            f"Those within {figure(kernel.reach)} m would fit with ease.",
        )
    return inflow, close


def _dense_inflow(
    ground: Ground, spread: Spread, unit: float, sizes: FloatArray
) -> tuple[FloatArray, int]:
    """The inflow between all pairs, and the number of pairs within one unit."""
    count = len(sizes)
    inflow = np.empty((count, count))
    close = np.zeros(count, dtype=int)

    def fill(rows: slice) -> None:
        units = distances_from(ground, rows) / unit
        close[rows] = np.count_nonzero(units < 1 - _ROUNDING, axis=1) - 1
        inflow[rows] = np.minimum(spread._rates(units) * sizes[rows, None], 1)

    for_each_block(fill, count, count)
    np.fill_diagonal(inflow, 0)
    return inflow, int(close.sum())


def _sparse_inflow(
    ground: Ground, spread: Spread, unit: float, sizes: FloatArray, reach: float
) -> tuple[sparse.csr_matrix, int]:
    """The inflow between the pairs within `reach`, and the number of pairs within one unit."""
    inflow = near_pairs(ground, reach)
    close = np.count_nonzero(inflow.data < unit * (1 - _ROUNDING))
    receiving = np.repeat(sizes, np.diff(inflow.indptr))
    inflow.data = np.minimum(spread._rates(inflow.data / unit) * receiving, 1)
    return inflow, close


def _sent(inflow: Matrix) -> tuple[FloatArray, FloatArray]:
    """The least and the most that one unit in each parcel sends to all others."""
    ones = np.ones(inflow.shape[0])
    most = inflow.T @ ones
    if isinstance(inflow, FarRates) and inflow.lower:
        return inflow.lower.T @ ones, most
    return most, most


def _scaled(inflow: Matrix, by_source: FloatArray, at_most: FloatArray | None = None) -> Matrix:
    """The inflow times a factor for each source. A matrix is changed in place.

    Where the rates are only enclosed, the true factors lie from `by_source` to `at_most`.
    """
    if isinstance(inflow, FarRates):
        return inflow.scaled(by_source, by_source if at_most is None else at_most)
    if sparse.issparse(inflow):
        inflow.data *= by_source[inflow.indices]
    else:
        inflow *= by_source
    return inflow


def _conserved(inflow: Matrix) -> tuple[Matrix, FloatArray]:
    """An inflow that takes no more than a parcel holds, and the share that stays in each parcel."""
    least, most = _sent(inflow)
    inflow = _scaled(inflow, 1 / np.maximum(most, 1), 1 / np.maximum(least, 1))
    staying = np.maximum(1 - most, 0)
    if isinstance(inflow, FarRates):
        inflow = replace(inflow, unsure=np.maximum(1 - least, 0) - staying)
    return inflow, staying


def _unit_for_mean(
    metres: float,
    sample: sparse.coo_matrix,
    sources: IntArray,
    areas: FloatArray,
    spacing: float,
    warn: Warn,
) -> float:
    """The unit of an exponential kernel under which the mean distance moved is `metres`.

    `sample` holds the distances from the `sources` to the parcels that they can reach.
    """

    def excess(log_unit: float) -> float:
        weights = areas[sample.col] * np.exp(-sample.data / np.exp(log_unit))
        moved = np.bincount(sample.row, weights * sample.data, len(sources))
        leaving = np.bincount(sample.row, weights, len(sources))
        means = moved / (leaving + areas[sources])
        return float(np.average(means, weights=areas[sources])) - metres

    low = np.log(spacing * 1e-8)
    high = np.log(1e4 * (spacing + metres))
    if excess(high) < 0:
        warn(
            f"The parcels, or the maximum distance, leave no room to move {figure(metres)} m on "
            "average. The invader is spread evenly over all that it can reach."
        )
        return float(np.exp(high))
    if excess(low) > 0:
        return float(np.exp(low))
    return float(np.exp(brentq(excess, low, high)))


def _landing_weights(distances: Matrix, unit: float, areas: FloatArray) -> Matrix:
    """For each pair of different parcels, the receiver's area × exp(−distance / unit)."""
    weights = distances.astype(float)
    if sparse.issparse(weights):
        weights.data = np.exp(-weights.data / unit) * np.repeat(areas, np.diff(weights.indptr))
        return weights
    # In place, since a second matrix of all pairs may not fit.
    weights /= -unit
    np.exp(weights, out=weights)
    weights *= areas[:, None]
    np.fill_diagonal(weights, 0)
    return weights


def moving_rates(
    ground: Ground, metres: float, max_distance: float | None, strength: float, warn: Warn
) -> SpreadRates:
    """Rates that move a population by `metres` on average, between the parcels' centroids.

    Each unit lands on a piece of ground with a chance that falls exponentially with distance.
    """
    areas = ground.areas
    if max_distance is None and has_too_many_pairs(ground):
        spacing = spacing_of(ground)
        sources = np.random.default_rng(0).choice(len(areas), _SAMPLED_SOURCES_ON_GRID)
        sample = sparse.coo_matrix(distances_from(ground, sources))
        unit = _unit_for_mean(metres, sample, sources, areas, spacing, warn)
        weights, _ = _inflow_on_grid(ground, Spread(kernel=Kernel.EXPONENTIAL), unit, areas, np.inf)
    else:
        distances, spacing = distances_between(ground, max_distance)
        sources = np.arange(0, len(areas), len(areas) // _SAMPLED_SOURCES + 1)
        sample = sparse.coo_matrix(distances[sources], dtype=float)
        unit = _unit_for_mean(metres, sample, sources, areas, spacing, warn)
        weights = _landing_weights(distances, unit, areas)
    least_sent, most_sent = _sent(weights)
    # A unit may also land in the parcel where it began.
    least_total = least_sent + areas
    most_total = most_sent + areas
    neighbour_rate = strength * np.exp(-spacing / unit) * float(np.median(areas / most_total))
    inflow, staying = _conserved(_scaled(weights, strength / most_total, strength / least_total))
    return SpreadRates(inflow.T, staying, unit, spacing, neighbour_rate)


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


def _kernel_inflow(ground: Ground, spread: Spread, unit: float, warn: Warn) -> Matrix:
    """The inflow before its strength, in whichever form fits in memory."""
    count = len(ground.centroids)
    if not spread.strength:
        return sparse.csr_matrix((count, count))
    sizes = ground.areas / np.median(ground.areas) if spread.by_area else np.ones(count)
    inflow: Matrix
    if spread.max_distance is not None:
        inflow, close = _sparse_inflow(ground, spread, unit, sizes, spread.max_distance)
        if count > 1 and not inflow.nnz:
            warn("No two parcels lie within the maximum distance, so nothing spreads.")
    elif has_too_many_pairs(ground):
        inflow, close = _inflow_on_grid(ground, spread, unit, sizes, 1.0)
    else:
        inflow, close = _dense_inflow(ground, spread, unit, sizes)
    if close and spread.kernel == Kernel.POWER:
        warn(
            f"Centroids lie closer than the distance unit for {counted(close // 2, 'pair')} of "
            "parcels. They count as one unit apart."
        )
    return inflow


def spread_rates(
    ground: Ground, spread: Spread | None = None, warn: Warn = warn_user
) -> SpreadRates:
    """Dense rates for all pairs, or sparse ones under a maximum distance.

    Where all pairs do not fit in memory, the rates are no matrix, and only suit an InvasionProblem.
    """
    spread = spread or Spread()
    count = len(ground.centroids)
    spacing = spacing_of(ground)
    unit = spread.unit or spacing / 4
    inflow = _scaled(_kernel_inflow(ground, spread, unit, warn), np.full(count, spread.strength))
    staying = np.ones(count)
    if spread.conserving:
        inflow, staying = _conserved(inflow)
    neighbour_rate = 0.0
    if spacing <= (spread.max_distance or np.inf) * (1 + _ROUNDING):
        neighbour_rate = float(spread._rates(np.array(spacing / unit))) * spread.strength
    return SpreadRates(inflow.T, staying, unit, spacing, neighbour_rate)
