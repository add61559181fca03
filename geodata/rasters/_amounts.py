"""Area-weighted amounts from rasters. A raster is read on its own grid, and never resampled."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from rasterio.windows import Window
from scipy import sparse

from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, IntArray, counted
from .._notes import Warn, warn_user
from ..places._globe import folded
from ..places._placement import Placement
from ..places._shapes import Shapes, as_shapes
from ..places._systems import System
from ._cells import OpenRaster, Raster, cell_areas, on_grid, opened
from ._coverage import coverages, in_cells

MOST_AMOUNTS = 400_000_000
_MOST_CLASSES = 10_000
_STRIP_CELLS = 2_000_000


class Statistic(IntEnum):
    SUM = 0
    MEAN = 1
    DENSITY = 2  # each value times the square kilometres that it covers


@dataclass(frozen=True, eq=False)
class RasterAmounts:
    """`values` and `has_data` run by band and parcel. `cells` is each parcel's area in cells.

    `bands` are the numbers of the bands that were read.
    """

    values: FloatArray
    has_data: BoolArray
    cells: FloatArray
    bands: Sequence[int] = ()


@dataclass(frozen=True, eq=False)
class Reading(RasterAmounts):
    """`codes` counts a band's different whole numbers, and `coded` says they look like classes.

    `unevenness` is the largest cell's area over the smallest's.
    """

    codes: int = 0
    coded: bool = False
    unevenness: float = 1.0


class _Walk:
    """The windows of one grid that hold parcels. `areas` are the parcels' square metres."""

    def __init__(self, grid: Any, shapes: Shapes, system: System, areas: FloatArray | None) -> None:
        self._grid = grid
        self._system = system
        self._areas = areas
        if period := system.period:
            # One turn around the grid's middle, so that a repeated column counts once.
            middle = on_grid(grid.transform, grid.width / 2, grid.height / 2)[0, 0]
            shapes = folded(shapes, middle - period / 2, period)
        self._cells = in_cells(shapes, grid.transform)
        self.sizes = shapely.area(self._cells)
        self._covered, self._ground = np.zeros((2, len(shapes)))
        self.extremes = np.inf, 0.0

    def windows(self, *, by_area: bool) -> Iterator[tuple[Any, IntArray, IntArray, Any]]:
        """Each with the cells used, its parcels, and their shares or areas of those."""
        grid = self._grid
        for window, parcels, cover in coverages(self._cells, grid.width, grid.height):
            self._covered[parcels] += cover @ np.ones(cover.shape[1])
            used = np.flatnonzero(np.bincount(cover.indices))
            cover = cover[:, used]
            if len(used) and self._areas is not None:
                sample = used if by_area else used[:: len(used) // 100 + 1]
                areas = cell_areas(self._system, grid.transform, window, sample)
                least, most = self.extremes
                self.extremes = min(least, areas.min()), max(most, areas.max())
                if by_area:
                    cover = cover @ sparse.diags(areas)
                    self._ground[parcels] += cover @ np.ones(len(used))
            yield window, used, parcels, cover

    @property
    def _beyond(self) -> BoolArray:
        return (self._covered < (1 - 1e-4) * self.sizes) | (self._covered == 0)

    def corrections(self) -> FloatArray:
        """What makes the cells under a wholly covered parcel add up to its own area."""
        if self._areas is None:
            raise ValueError("Cells cannot be weighed by area without the parcels' areas.")
        factors = self._areas / np.maximum(self._ground, 1e-300)
        return np.where(self._beyond, 1, factors)

    def tell(self, raster: OpenRaster, warn: Warn) -> None:
        if not self._covered.any():
            raise InputError(
                f"{raster.label} does not overlap any parcel. "
                "Check that it is the right raster, and that both layers have the right CRS."
            )
        beyond = self._beyond
        if beyond.any() and not raster.raster.presence:
            warn(
                f"{raster.label} misses all or part of {counted(beyond.sum(), 'parcel')} "
                f"({np.count_nonzero(self._covered == 0):,} wholly). Amounts are zero there."
            )
        raster.tell(warn)


def _read_grid(
    rasters: list[OpenRaster], walk: _Walk, statistic: Statistic, warn: Warn
) -> list[Reading]:
    """Rasters on one grid share the work of covering it."""
    mean = statistic is Statistic.MEAN
    by_area = statistic is Statistic.DENSITY
    sums, weights = (
        [np.zeros((len(raster.bands), len(walk.sizes)), kind) for raster in rasters]
        for kind in (float, float if mean else bool)
    )
    for window, used, parcels, cover in walk.windows(by_area=by_area):
        for raster, total, weight in zip(rasters, sums, weights):
            for row, values, present in raster.read(window, used):
                total[row, parcels] += cover @ values
                weight[row, parcels] += (cover @ present.astype(float)).astype(weight.dtype)
    readings = []
    for raster, total, weight in zip(rasters, sums, weights):
        walk.tell(raster, warn)
        if mean:
            total /= np.where(weight > 0, weight, 1)
        elif by_area:
            total *= walk.corrections() / 1e6
        readings.append(
            Reading(
                total,
                weight > 0,
                walk.sizes,
                raster.bands,
                codes=max(len(seen - {0}) for seen in raster.seen.values()),
                coded=any(map(raster.looks_coded, raster.bands)),
                unevenness=max(walk.extremes[1] / max(walk.extremes[0], 1e-300), 1),
            )
        )
    return readings


def read_rasters(
    rasters: Sequence[Raster],
    shapes: Shapes,
    system: System,
    areas: FloatArray | None,
    statistic: Statistic,
    warn: Warn,
) -> list[Reading]:
    """`shapes` are valid, and in the rasters' `system`."""
    with opened(rasters) as sources:
        band_count = sum(len(source.bands) for source in sources)
        if band_count * len(shapes) > MOST_AMOUNTS:
            raise InputError(
                f"{band_count:,} bands for {len(shapes):,} parcels is more than the "
                f"{MOST_AMOUNTS:,} amounts that fit in memory. Use fewer features or larger "
                "parcels."
            )
        grids: dict[Any, list[OpenRaster]] = {}
        for source in sources:
            grids.setdefault((source.dataset.transform, source.dataset.shape), []).append(source)
        results: dict[OpenRaster, Reading] = {}
        for group in grids.values():
            walk = _Walk(group[0].dataset, shapes, system, areas)
            results.update(zip(group, _read_grid(group, walk, statistic, warn)))
    return [results[source] for source in sources]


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
    shapes = system.tidied(as_shapes(geometries))[0]
    return list(read_rasters(rasters, shapes, system, None, Statistic(int(mean)), warn))


def class_areas(raster: Raster, placement: Placement, warn: Warn) -> dict[tuple[int, int], Any]:
    """For each band and code under the parcels: a sparse row of its square metres in each."""
    count = len(placement.shapes)
    rows: dict[tuple[int, int], int] = {}
    entries = []
    with opened([raster]) as (source,):
        walk = _Walk(source.dataset, placement.shapes, placement.system, placement.ground.areas)
        for window, used, parcels, cover in walk.windows(by_area=True):
            for place, values, present in source.read(window, used, signed=True):
                codes, kinds = np.unique(values[present], return_inverse=True)
                if (codes % 1).any() or len(rows) > _MOST_CLASSES or len(codes) > _MOST_CLASSES:
                    raise InputError(
                        f"{source.label} holds measurements, and not the whole numbers of up to "
                        f"{_MOST_CLASSES:,} classes. Reclassify it, or give it as a raster of "
                        "features."
                    )
                keys = [(source.bands[place], int(code)) for code in codes]
                numbers = np.array([rows.setdefault(key, len(rows)) for key in keys], dtype=int)
                cells = np.ones(len(kinds)), (np.flatnonzero(present), kinds)
                held = (cover @ sparse.csr_matrix(cells, (len(used), max(len(codes), 1)))).tocoo()
                entries.append((held.data, numbers[held.col], parcels[held.row]))
        walk.tell(source, warn)
    if not rows:
        raise InputError(f"{source.label} has no data under the parcels. Choose another raster.")
    areas, kinds, parcels = map(np.concatenate, zip(*entries))
    entry = areas * walk.corrections()[parcels], (kinds, parcels)
    matrix = sparse.csr_matrix(entry, (len(rows), count))
    return {key: matrix[rows[key]] for key in sorted(rows)}


def cells_with_data(
    raster: Raster, most: int, warn: Warn
) -> tuple[list[float], tuple[int, int], IntArray, FloatArray]:
    """The grid, its height and width, and the places and values of the cells that have one.

    Reading stops once there are more than `most`.
    """
    places = []
    found = []
    with opened([raster]) as (source,):
        height, width = source.dataset.shape
        step = _STRIP_CELLS // width + 1
        for top in range(0, height, step):
            window = Window(0, top, width, min(step, height - top))
            _, values, present = next(source.read(window, np.arange(window.height * width)))
            places.append(top * width + np.flatnonzero(present))
            found.append(values[present])
            if sum(map(len, places)) > most:
                break
        source.tell(warn)
        grid = list(source.dataset.transform[:6])
    return grid, (height, width), np.concatenate(places), np.concatenate(found)
