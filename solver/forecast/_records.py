"""What was recorded in each period, and the pressure of spread that each parcel was under."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._arrays import (
    BoolArray,
    FloatArray,
    Matrix,
    assign,
    quantities,
    quantity_matrix,
    require_quantities,
)
from .._errors import InputError, counted, listing

# Two periods are needed to learn from, and one to test on.
LEAST_PERIODS = 3
# Each takes some 1.5 kB in the fit.
_MOST_PARCEL_PERIODS = 1_200_000
# Distances are tabulated at so many nodes, evenly in their logarithm. Rates between two of them
# are then off by under a per cent, wherever they matter.
_NODES = 80
_BLOCK_CELLS = 2_000_000
# What a parcel's surroundings went through counts over about so many spacings.
_SURROUNDINGS = 2.0
# Parcels whose areas differ by this factor differ in how much they catch.
_UNEVEN = 1.5
# The logarithm of hosts or area, beside a typical parcel's, is cut off here.
_WIDEST_LOG_RATIO = 5
# A covariate that varies by less is the same everywhere.
_LEAST_VARIATION = 1e-6


def require_modest_history(periods: int, parcels: int) -> None:
    """Refuse records whose fit would not fit in memory."""
    if periods * parcels > _MOST_PARCEL_PERIODS:
        raise InputError(
            f"{parcels:,} parcels over {periods} periods is more than fits in memory. Use "
            "larger parcels, or longer periods."
        )


def _table(values: ArrayLike, what: str) -> FloatArray:
    """A copy as finite numbers."""
    try:
        table = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers, in rows of equal length.") from error
    if not np.isfinite(table).all():
        raise InputError(f"{what} must be finite. Replace the missing values.")
    return table


def _flag_table(values: ArrayLike, shape: tuple[int, int], what: str) -> BoolArray:
    """Flags by period and parcel. One flag, or one row, stands for all periods."""
    table = _table(values, what)
    if table.shape not in ((), shape[1:], shape):
        raise InputError(f"{what} need the shape {shape} of what was found, not {table.shape}.")
    return np.broadcast_to(table != 0, shape)


def _parcel_columns(values: ArrayLike, parcels: int, what: str) -> FloatArray:
    """A row for each parcel, from None, one column, or several."""
    if values is None:
        return np.zeros((parcels, 0))
    table = _table(values, what)
    if table.ndim not in (1, 2) or len(table) != parcels:
        raise InputError(f"{what} need {parcels} rows, one a parcel, not the shape {table.shape}.")
    return table[:, None] if table.ndim == 1 else table


def _checked_distances(distances: Matrix, parcels: int) -> Matrix:
    """The distances as a sparse copy, or else as a dense array, which may be too large to copy."""
    if sparse.issparse(distances):
        distances = quantity_matrix(distances, "Distances")
    elif not isinstance(distances, np.ndarray) or distances.dtype.kind != "f":
        distances = _table(distances, "Distances")
    if distances.shape != (parcels, parcels):
        raise InputError(f"Distances need the shape ({parcels}, {parcels}), not {distances.shape}.")
    if distances.diagonal().any():
        raise InputError(
            "A parcel's distance to itself must be 0. Correct positions "
            f"{listing(np.flatnonzero(distances.diagonal()))}."
        )
    if not sparse.issparse(distances):
        require_quantities(distances, "Distances")
        if np.count_nonzero(distances) < parcels * (parcels - 1):
            raise InputError(
                "Two different parcels are at a distance of 0. Give them a small distance, or "
                "for near pairs alone, give a sparse matrix."
            )
    return distances


def _median_spacing(distances: Matrix) -> float:
    """The median distance from a parcel to its nearest neighbour."""
    if sparse.issparse(distances):
        rows = np.split(distances.data, distances.indptr[1:-1])
    else:
        rows = (row[row > 0] for row in distances)
    nearest = [row.min() for row in rows if row.size]
    if not nearest:
        raise InputError("No parcel has a neighbour. Give the distances between more parcels.")
    return float(np.median(nearest))


def _log_ratios(values: FloatArray, typical: float) -> FloatArray:
    """The logarithm of each value beside the typical one, and 0 where there is none."""
    ratios = np.where(values > 0, values / typical, 1)
    return np.log(ratios).clip(-_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO)


@dataclass(frozen=True, eq=False)
class InvasionRecords:
    """What was `found` of an invader, by period and parcel, in three periods or more.

    With `counts`, those are populations that were counted again in each period. Otherwise any
    value above 0 is a presence, which lasts until a record says `absent`. Where a parcel was not
    `surveyed`, its last known state stands. `treated` flags past treatments. These three flags
    run by period and parcel too, or are given just once.

    `distances` are metres between parcels: dense, or sparse for near pairs alone. `spacing` is the
    distance between typical neighbours, by default the median to the nearest.

    `hosts`, `areas` and `covariates` have a row for each parcel, and the fit finds how much each
    of their columns helps the invader. It takes hosts and areas by a power. A parcel with no
    hosts cannot be invaded, unless the records show that one was.
    """

    found: FloatArray
    distances: Matrix
    counts: bool = False
    absent: ArrayLike = False
    surveyed: ArrayLike = True
    treated: ArrayLike = False
    spacing: float | None = None
    hosts: ArrayLike = None
    areas: ArrayLike = None
    covariates: ArrayLike = None

    def __post_init__(self) -> None:
        found = _table(self.found, "The records")
        if found.ndim != 2 or not found.size:
            raise InputError(
                "The records need a row for each period and a column for each parcel, but have "
                f"the shape {found.shape}."
            )
        require_quantities(found, "The records")
        periods, parcels = found.shape
        if periods < LEAST_PERIODS:
            raise InputError(
                f"The records have {counted(periods, 'period')}. A fit needs three: two to learn "
                "from, and one to test on. Use shorter periods."
            )
        require_modest_history(periods, parcels)
        if self.spacing is not None and not 0 < self.spacing < np.inf:
            raise InputError("The spacing must be above 0. Give None to have it worked out.")
        found.setflags(write=False)
        assign(
            self,
            found=found,
            distances=_checked_distances(self.distances, parcels),
            counts=bool(self.counts),
            absent=_flag_table(self.absent, found.shape, "Absent flags"),
            surveyed=_flag_table(self.surveyed, found.shape, "Surveyed flags"),
            treated=_flag_table(self.treated, found.shape, "Treated flags"),
            hosts=_parcel_columns(self.hosts, parcels, "Hosts"),
            covariates=_parcel_columns(self.covariates, parcels, "Covariates"),
        )
        require_quantities(self.hosts, "Hosts")
        if self.areas is not None:
            assign(self, areas=quantities(self.areas, parcels, "Areas"))
            if not self.areas.all():
                raise InputError("Areas must be above 0. Leave out the parcels that have none.")
        if not (self._exposure[:-1].any() and self.state[:-1].any()):
            raise InputError(
                "The records leave nothing to learn from: no parcel is known in two periods in a "
                "row before the last, or all were invaded from the start. Use longer periods, or "
                "more parcels."
            )

    @property
    def periods(self) -> int:
        return int(self.found.shape[0])

    @property
    def parcels(self) -> int:
        return int(self.found.shape[1])

    @cached_property
    def typical_distance(self) -> float:
        """The `spacing` as it was given, or else the median distance to the nearest parcel."""
        return self.spacing or _median_spacing(self.distances)

    @cached_property
    def state(self) -> FloatArray:
        """The population by period and parcel, as far as it is known: a count, or 1 if invaded."""
        if self.counts:
            state = self.found.copy()
            unchanged = ~self.surveyed
        else:
            state = (self.found > 0).astype(float)
            unchanged = (self.found == 0) & ~self.absent
        for period in range(1, self.periods):
            state[period] = np.where(unchanged[period], state[period - 1], state[period])
        return state

    @property
    def shows_efficacy(self) -> bool:
        """Whether any record follows a treatment of an invaded parcel."""
        return bool(self._treated_state[:-1].any())

    @cached_property
    def _treated_state(self) -> FloatArray:
        """The part of the `state` that was treated since the invader was last found there."""
        treated = self.treated.copy()
        if not self.counts:
            for period in range(1, self.periods):
                treated[period] |= treated[period - 1] & (self.found[period] == 0)
        return np.where(treated, self.state, 0.0)

    @cached_property
    def _exposure(self) -> FloatArray:
        """For each step to the next period: how many periods' spread the outcome tells of."""
        if self.counts:
            return (self.surveyed[1:] & self.surveyed[:-1]).astype(float)
        unseen = np.ones(self.parcels)
        rows = []
        for surveyed in self.surveyed[1:]:
            rows.append(np.where(surveyed, unseen, 0.0))
            unseen = np.where(surveyed, 1, unseen + 1)
        return np.where(self.state[:-1] == 0, rows, 0.0)

    @cached_property
    def _host_columns(self) -> list[FloatArray]:
        """The kinds of host that occur anywhere."""
        return [column for column in self.hosts.T if column.any()]

    @cached_property
    def _barren(self) -> BoolArray:
        """The parcels that lack any of those hosts."""
        barren = np.zeros(self.parcels, dtype=bool)
        for column in self._host_columns:
            barren |= column == 0
        return barren

    @cached_property
    def _predictors(self) -> FloatArray:
        """A row for each parcel, and a column for each thing that may make it easier to invade."""
        columns = []
        for hosts in self._host_columns:
            columns.append((hosts == 0).astype(float))
            columns.append(_log_ratios(hosts, np.median(hosts[hosts > 0])))
        if self.areas is not None:
            small, typical, large = np.quantile(self.areas, [0.05, 0.5, 0.95])
            if large > _UNEVEN * small:
                columns.append(_log_ratios(self.areas, typical))
        columns.extend(self.covariates.T)
        varied = [column for column in columns if np.ptp(column) > _LEAST_VARIATION]
        return np.array(varied).reshape(len(varied), self.parcels).T

    @cached_property
    def _nodes(self) -> FloatArray:
        """The distances at which the populations around each parcel are tabulated."""
        spacing = self.typical_distance
        return np.geomspace(spacing / 4, max(self.distances.max(), spacing), _NODES)

    def _by_distance(self, sources: FloatArray) -> FloatArray:
        """By period, receiver and node: the population that lies at that distance."""
        active = np.flatnonzero(sources.any(axis=0))
        sums = np.zeros((len(sources), self.parcels, _NODES))
        if not len(active):
            return sums
        log_nodes = np.log(self._nodes)
        step = max(1, _BLOCK_CELLS // len(active))
        for first in range(0, self.parcels, step):
            block = self.distances[first : first + step][:, active]
            pairs = sparse.coo_matrix(block)  # A parcel's distance to itself is the only 0.
            place = np.interp(np.log(pairs.data), log_nodes, np.arange(_NODES))
            node = np.minimum(place.astype(int), _NODES - 2)
            shape = (block.shape[0] * _NODES, len(active))
            rows = pairs.row * _NODES + node
            # Each pair is shared between the node below its distance, and the one above.
            for offset, shares in enumerate([node + 1 - place, place - node]):
                table = sparse.coo_matrix((shares, (rows + offset, pairs.col)), shape)
                summed = table @ sources[:, active].T
                sums[:, first : first + step] += summed.T.reshape(len(sources), -1, _NODES)
        return sums

    @cached_property
    def _around(self) -> FloatArray:
        """By step, receiver and node: the population at that distance."""
        return self._by_distance(self.state[:-1])

    @cached_property
    def _treated_around(self) -> FloatArray:
        """By step, receiver and node: the treated population at that distance."""
        return self._by_distance(self._treated_state[:-1])

    def _of_distance(self, function: Callable[[FloatArray], FloatArray]) -> Matrix:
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
        """How far each parcel belongs to each other's surroundings."""
        reach = _SURROUNDINGS * self.typical_distance

        def weight(metres: FloatArray) -> FloatArray:
            return np.where(metres < 4 * reach, np.exp(-metres / reach), 0)

        return sparse.csr_matrix(self._of_distance(weight)) + sparse.identity(self.parcels)

    def _in_the_surroundings(self, values: FloatArray) -> FloatArray:
        """Values by period and parcel, summed over each parcel's surroundings."""
        return (self._nearness @ values.T).T

    def _nearest_infestation(self, period: int) -> FloatArray:
        """Each parcel's metres to an infested one, and infinity where none is within reach."""
        invaded = self.distances[:, np.flatnonzero(self.state[period])]
        if not sparse.issparse(invaded):
            return invaded.min(axis=1, initial=np.inf).astype(float)
        nearest = np.full(self.parcels, np.inf)
        pairs = invaded.tocoo()
        np.minimum.at(nearest, pairs.row, pairs.data)
        return nearest
