"""Area-weighted amounts from rasters. A raster is read on its own grid, and never resampled."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import shapely
from affine import Affine
from numpy.typing import ArrayLike
from rasterio.io import DatasetReader
from rasterio.windows import Window
from scipy import sparse

from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, IntArray, counted
from .._notes import Warn, warn_user
from ..places._globe import folded
from ..places._placement import Placement
from ..places._shapes import Shapes, as_shapes
from ..places._systems import System
from ._cell_areas import cell_areas, on_grid
from ._cells import OpenRaster, Raster, opened
from ._coverage import coverages, in_cells

MOST_AMOUNTS = 400_000_000
_MOST_CLASSES = 10_000
_STRIP_CELLS = 2_000_000
# Areas that differ by more than these factors change a plan noticeably.
_UNEVEN_CELLS = 1.2
_UNEVEN_PARCELS = 1.5


class Statistic(IntEnum):
    """How the cells under a parcel make its amount. Each counts by the share that is covered."""

    SUM = 0
    MEAN = 1
    DENSITY = 2  # each value times the square kilometres that it covers


@dataclass(frozen=True, eq=False)
class RasterAmounts:
    """What one raster holds in each parcel.

    `values` and `has_data` run by band and parcel. `cells` is each parcel's area in cells.
    `bands` are the numbers of the bands that were read.
    """

    values: FloatArray
    has_data: BoolArray
    cells: FloatArray
    bands: Sequence[int] = ()


@dataclass(frozen=True, eq=False)
class Reading(RasterAmounts):
    """A raster's amounts, with signs that they may have been read by the wrong statistic.

    `codes` counts a band's different whole numbers, and `coded` says that they look like classes.
    `unevenness` is the largest cell's area over the smallest's.
    """

    codes: int = 0
    coded: bool = False
    unevenness: float = 1.0

    @property
    def has_uneven_cells(self) -> bool:
        """Whether the cells differ so much in area that a plain sum of densities misleads."""
        return self.unevenness > _UNEVEN_CELLS


def are_uneven(areas: FloatArray) -> bool:
    """Whether parcels differ so much in area that their means of a raster mislead."""
    small, large = np.quantile(areas, [0.05, 0.95])
    return bool(large > _UNEVEN_PARCELS * small)


class _Walk:
    """A pass over the windows of one grid that hold parcels. `areas` are their square metres.

    `sizes` are the parcels' areas in cells.
    """

    def __init__(
        self, dataset: DatasetReader, shapes: Shapes, system: System, areas: FloatArray | None
    ) -> None:
        self._dataset = dataset
        self._system = system
        self._areas = areas
        if period := system.period:
            # One turn around the grid's middle, so that a repeated column counts once.
            middle = on_grid(dataset.transform, dataset.width / 2, dataset.height / 2)[0, 0]
            shapes = folded(shapes, middle - period / 2, period)
        self._shapes = in_cells(shapes, dataset.transform)
        self.sizes = shapely.area(self._shapes)
        self._cells_covered = np.zeros(len(shapes))
        self._ground_covered = np.zeros(len(shapes))
        self._smallest_cell = np.inf
        self._largest_cell = 0.0

    def windows(
        self, *, by_area: bool
    ) -> Iterator[tuple[Window, IntArray, IntArray, sparse.csr_matrix]]:
        """Each window, its cells that are used, its parcels, and a matrix of parcels × those cells.

        The matrix holds the share of a cell that a parcel covers, or `by_area`, the square metres.
        """
        dataset = self._dataset
        for window, parcels, cover in coverages(self._shapes, dataset.width, dataset.height):
            self._cells_covered[parcels] += cover @ np.ones(cover.shape[1])
            used = np.flatnonzero(np.bincount(cover.indices))
            cover = cover[:, used]
            if len(used) and self._areas is not None:
                measured = used if by_area else used[:: len(used) // 100 + 1]
                areas = cell_areas(self._system, dataset.transform, window, measured)
                self._smallest_cell = min(self._smallest_cell, areas.min())
                self._largest_cell = max(self._largest_cell, areas.max())
                if by_area:
                    cover = cover @ sparse.diags(areas)
                    self._ground_covered[parcels] += cover @ np.ones(len(used))
            yield window, used, parcels, cover

    @property
    def unevenness(self) -> float:
        """The area of the largest cell that was used, over that of the smallest."""
        return max(self._largest_cell / max(self._smallest_cell, 1e-300), 1)

    @property
    def _beyond(self) -> BoolArray:
        """The parcels that lie beyond the grid, wholly or in part."""
        return (self._cells_covered < (1 - 1e-4) * self.sizes) | (self._cells_covered == 0)

    def corrections(self) -> FloatArray:
        """The factors that make the cells under a wholly covered parcel add up to its own area."""
        if self._areas is None:
            raise ValueError("Cells cannot be weighed by area without the parcels' areas.")
        factors = self._areas / np.maximum(self._ground_covered, 1e-300)
        return np.where(self._beyond, 1, factors)

    def tell(self, raster: OpenRaster, warn: Warn) -> None:
        """After the pass, refuse a raster that misses all parcels, and warn of lesser faults."""
        if not self._cells_covered.any():
            raise InputError(
                f"{raster.label} does not overlap any parcel. "
                "Check that it is the right raster, and that both layers have the right CRS."
            )
        beyond = self._beyond
        if beyond.any() and not raster.raster.presence:
            wholly = np.count_nonzero(self._cells_covered == 0)
            warn(
                f"{raster.label} misses all or part of {counted(beyond.sum(), 'parcel')} "
                f"({wholly:,} wholly). Amounts are zero there."
            )
        raster.tell(warn)


def _read_grid(
    rasters: list[OpenRaster], walk: _Walk, statistic: Statistic, warn: Warn
) -> list[Reading]:
    """Read rasters that lie on one grid, and so share the work of covering it."""
    shapes = [(len(raster.bands), len(walk.sizes)) for raster in rasters]
    sums = [np.zeros(shape) for shape in shapes]
    # Only a mean needs the number of cells with data. Flags take less memory.
    weight_type = float if statistic is Statistic.MEAN else bool
    weights = [np.zeros(shape, weight_type) for shape in shapes]
    for window, used, parcels, cover in walk.windows(by_area=statistic is Statistic.DENSITY):
        for raster, total, weight in zip(rasters, sums, weights):
            for row, values, present in raster.read(window, used):
                total[row, parcels] += cover @ values
                weight[row, parcels] += (cover @ present.astype(float)).astype(weight_type)
    readings = []
    for raster, total, weight in zip(rasters, sums, weights):
        walk.tell(raster, warn)
        if statistic is Statistic.MEAN:
            total /= np.where(weight > 0, weight, 1)
        elif statistic is Statistic.DENSITY:
            total *= walk.corrections() / 1e6
        reading = Reading(
            values=total,
            has_data=weight > 0,
            cells=walk.sizes,
            bands=raster.bands,
            codes=max(len(seen - {0}) for seen in raster.seen.values()),
            coded=any(raster.looks_coded(band) for band in raster.bands),
            unevenness=walk.unevenness,
        )
        readings.append(reading)
    return readings


def read_rasters(
    rasters: Sequence[Raster],
    shapes: Shapes,
    system: System,
    areas: FloatArray | None,
    statistic: Statistic,
    warn: Warn,
) -> list[Reading]:
    """Each raster's amounts in the `shapes`, which are valid and in the rasters' `system`.

    `areas` are the shapes' square metres, which a density needs.
    """
    with opened(rasters) as sources:
        band_count = sum(len(source.bands) for source in sources)
        if band_count * len(shapes) > MOST_AMOUNTS:
            raise InputError(
                f"{band_count:,} bands for {len(shapes):,} parcels is more than the "
                f"{MOST_AMOUNTS:,} amounts that fit in memory. Use fewer features or larger "
                "parcels."
            )
        by_grid: dict[tuple[Affine, tuple[int, int]], list[OpenRaster]] = {}
        for source in sources:
            grid = (source.dataset.transform, source.dataset.shape)
            by_grid.setdefault(grid, []).append(source)
        readings: dict[OpenRaster, Reading] = {}
        for group in by_grid.values():
            walk = _Walk(group[0].dataset, shapes, system, areas)
            readings.update(zip(group, _read_grid(group, walk, statistic, warn)))
    return [readings[source] for source in sources]


def _weighted_on_one_grid(
    values: OpenRaster, weights: OpenRaster, pairs: list[tuple[int, int]], walk: _Walk
) -> FloatArray:
    """For each pair of a band of values and a band of weights: each parcel's weighted mean."""
    sums = np.zeros((len(pairs), len(walk.sizes)))
    totals = np.zeros(sums.shape)
    for window, used, parcels, cover in walk.windows(by_area=False):
        weight_of = {row: cells for row, cells, _ in weights.read(window, used)}
        value_of = {row: cells for row, cells, _ in values.read(window, used)}
        for number, (value_row, weight_row) in enumerate(pairs):
            sums[number, parcels] += cover @ (value_of[value_row] * weight_of[weight_row])
            totals[number, parcels] += cover @ weight_of[weight_row]
    return sums / np.where(totals > 0, totals, 1)


def weighted_means(
    values: Raster, weights: Raster, pairs: list[tuple[int, int]], placement: Placement
) -> FloatArray | None:
    """Each parcel's mean of some bands, with every cell weighted by a band of another raster.

    `pairs` give the positions of those bands, among the bands that are read. None if the rasters
    lie on different grids.
    """
    with opened([values, weights]) as (of_values, of_weights):
        one = of_values.dataset
        other = of_weights.dataset
        if (one.transform, one.shape) != (other.transform, other.shape):
            return None
        walk = _Walk(one, placement.shapes, placement.system, None)
        return _weighted_on_one_grid(of_values, of_weights, pairs, walk)


def raster_amounts(
    rasters: Sequence[Raster],
    geometries: ArrayLike,
    *,
    mean: bool = False,
    in_degrees: bool = False,
    warn: Warn = warn_user,
) -> list[RasterAmounts]:
    """For each raster: the sum of cell values, each weighted by the share that a parcel covers.

    The parcels must be in the rasters' CRS. `mean` divides by the covered cells that have data.
    With `in_degrees`, longitudes wrap around the globe.
    """
    system = System("EPSG:4326" if in_degrees else None)
    shapes, _, _ = system.tidied(as_shapes(geometries))
    statistic = Statistic.MEAN if mean else Statistic.SUM
    return list(read_rasters(rasters, shapes, system, None, statistic, warn))


def _require_classes(source: OpenRaster, codes: FloatArray, known_classes: int) -> None:
    if (codes % 1).any() or max(known_classes, len(codes)) > _MOST_CLASSES:
        raise InputError(
            f"{source.label} holds measurements, and not the whole numbers of up to "
            f"{_MOST_CLASSES:,} classes. Reclassify it, or give it as a raster of features."
        )


def class_areas(
    raster: Raster, placement: Placement, warn: Warn
) -> dict[tuple[int, int], sparse.csr_matrix]:
    """For each band and code under the parcels: a sparse row of its square metres in each."""
    row_of_class: dict[tuple[int, int], int] = {}
    # The entries of a matrix of classes × parcels, a window at a time.
    areas = []
    rows = []
    columns = []
    with opened([raster]) as (source,):
        walk = _Walk(source.dataset, placement.shapes, placement.system, placement.ground.areas)
        for window, used, parcels, cover in walk.windows(by_area=True):
            for position, values, present in source.read(window, used, signed=True):
                codes, code_of_cell = np.unique(values[present], return_inverse=True)
                _require_classes(source, codes, len(row_of_class))
                keys = [(source.bands[position], int(code)) for code in codes]
                for key in keys:
                    row_of_class.setdefault(key, len(row_of_class))
                row_of_code = np.array([row_of_class[key] for key in keys], dtype=int)
                cells_by_code = sparse.csr_matrix(
                    (np.ones(len(code_of_cell)), (np.flatnonzero(present), code_of_cell)),
                    (len(used), max(len(codes), 1)),
                )
                held = (cover @ cells_by_code).tocoo()
                areas.append(held.data)
                rows.append(row_of_code[held.col])
                columns.append(parcels[held.row])
        walk.tell(source, warn)
    if not row_of_class:
        raise InputError(f"{source.label} has no data under the parcels. Choose another raster.")
    parcels = np.concatenate(columns)
    corrected = np.concatenate(areas) * walk.corrections()[parcels]
    shape = (len(row_of_class), len(placement.shapes))
    matrix = sparse.csr_matrix((corrected, (np.concatenate(rows), parcels)), shape)
    return {key: matrix[row_of_class[key]] for key in sorted(row_of_class)}


def cells_with_data(
    raster: Raster, most: int, warn: Warn
) -> tuple[list[float], tuple[int, int], IntArray, FloatArray]:
    """The grid, its height and width, and the places and values of the cells that have data.

    Only the first band is read, and reading stops once there are more than `most` such cells.
    """
    places = []
    found = []
    with opened([raster]) as (source,):
        height, width = source.dataset.shape
        strip_rows = _STRIP_CELLS // width + 1
        for top in range(0, height, strip_rows):
            window = Window(0, top, width, min(strip_rows, height - top))
            _, values, present = next(source.read(window, np.arange(window.height * width)))
            places.append(top * width + np.flatnonzero(present))
            found.append(values[present])
            if sum(len(strip) for strip in places) > most:
                break
        source.tell(warn)
        grid = list(source.dataset.transform[:6])
    return grid, (height, width), np.concatenate(places), np.concatenate(found)
