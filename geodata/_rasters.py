"""Area-weighted amounts from rasters. A raster is read on its own grid, and never resampled."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from numpy.typing import ArrayLike
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..solver import InputError
from ..solver.internal import BoolArray, FloatArray
from ._coverage import coverages, in_cells
from ._notes import Warn, counted, warn_user
from ._shapes import Shapes, as_shapes, repaired, unwrapped

MOST_AMOUNTS = 400_000_000
_CELLS_AT_ONCE = 8_000_000
_CACHE_MEGABYTES = 256


@dataclass(frozen=True)
class Raster:
    """A file that GDAL reads. `bands` count from 1, and all are read if none is given.

    `no_data` gives, by band, further (lowest, highest) values that count as nothing.
    With `presence`, every value but 0 counts as 1.
    """

    path: str | Path
    bands: Sequence[int] = ()
    name: str = ""
    no_data: Mapping[int, Sequence[Sequence[float]]] = field(default_factory=dict)
    use_own_no_data: bool = True
    presence: bool = False

    @property
    def _label(self) -> str:
        return f"The raster '{self.name or Path(self.path).name}'"


@dataclass(frozen=True, eq=False)
class RasterAmounts:
    """`values` and `has_data` run by band and parcel. `cells` is each parcel's area in cells."""

    values: FloatArray
    has_data: BoolArray
    cells: FloatArray


@contextmanager
def _explained(raster: Raster) -> Iterator[None]:
    try:
        yield
    except RasterioError as error:
        raise InputError(
            f"{raster._label} cannot be read: {error.__cause__ or error}. "
            "The file may be damaged or cut short. Restore it, or export it again as a GeoTIFF."
        ) from error


def _bands(raster: Raster, dataset: Any) -> list[int]:
    bands = list(raster.bands or dataset.indexes)
    if not bands or not set(bands) <= set(dataset.indexes):
        raise InputError(
            f"{raster._label} has {counted(dataset.count, 'band')}. Choose one of them."
        )
    return bands


def _cell_values(
    raster: Raster, dataset: Any, band: int, stored: Any
) -> tuple[FloatArray, BoolArray]:
    """The file's no-data is tested before scale and offset. The user's is after, as in QGIS."""
    raw = np.ma.getdata(stored)
    values = raw.astype(float)
    # The lowest 32-bit number is no-data in all but name, whether or not it is declared.
    present = ~np.ma.getmaskarray(stored) & ~np.isnan(values) & ~(values < -3e38)
    values = values * dataset.scales[band - 1] + dataset.offsets[band - 1]
    for low, high in raster.no_data.get(band, ()):
        slack = 1e-7 * (raw.dtype == np.float32)  # A typed 0.1 is not the 32-bit 0.1.
        present &= ~((values >= low - slack * abs(low)) & (values <= high + slack * abs(high)))
    values = np.where(present, values != 0 if raster.presence else values, 0.0)
    wrong = (values < 0) | np.isinf(values)
    if wrong.any():
        raise InputError(
            f"{raster._label} holds {values[wrong][0]:g} in band {band} under the parcels, and "
            "values must be finite and not negative. If that stands for no data, say so in the "
            "layer's properties, under Transparency."
        )
    return values, present


def _read_grid(
    opened: list[tuple[Raster, Any]], shapes: Shapes, in_degrees: bool, mean: bool, warn: Warn
) -> list[RasterAmounts]:
    """Rasters on one grid share the work of covering it."""
    (first, grid), count = opened[0], len(shapes)
    bands = [_bands(raster, dataset) for raster, dataset in opened]
    sums, weights = (
        [np.zeros((len(each), count), kind) for each in bands]
        for kind in (float, float if mean else bool)
    )
    covered = np.zeros(count)
    for turn in (0, -360, 360) if in_degrees else (0,):
        cells = in_cells(shapes, rasterio.Affine.translation(turn, 0) * grid.transform)
        for window, parcels, cover in coverages(cells, grid.width, grid.height):
            covered[parcels] += cover @ np.ones(cover.shape[1])
            used = np.flatnonzero(np.bincount(cover.indices))
            cover, step = cover[:, used], max(1, _CELLS_AT_ONCE // (window.width * window.height))
            for (raster, dataset), numbers, total, weight in zip(opened, bands, sums, weights):
                for start in range(0, len(numbers), step):
                    with _explained(raster):
                        stored = _read(dataset, numbers[start : start + step], window, raster)
                    for row, plane in enumerate(stored, start):
                        values, present = _cell_values(
                            raster, dataset, numbers[row], plane.ravel()[used]
                        )
                        total[row, parcels] += cover @ values
                        weight[row, parcels] += (cover @ present.astype(float)).astype(weight.dtype)
    if not covered.any():
        raise InputError(
            f"{first._label} does not overlap any parcel. "
            "Check that it is the right raster, and that both layers have the right CRS."
        )
    areas = shapely.area(shapes) / abs(grid.transform.determinant)
    beyond = covered < (1 - 1e-4) * areas
    if beyond.any():
        for raster in (raster for raster, _ in opened if not raster.presence):
            warn(
                f"{raster._label} misses all or part of {counted(beyond.sum(), 'parcel')} "
                f"({np.count_nonzero(covered == 0):,} wholly). Amounts are zero there."
            )
    return [
        RasterAmounts(total / np.where(weight > 0, weight, 1) if mean else total, weight > 0, areas)
        for total, weight in zip(sums, weights)
    ]


def _read(dataset: Any, bands: list[int], window: Any, raster: Raster) -> list[Any]:
    if len({dataset.dtypes[band - 1] for band in bands}) > 1:  # as a VRT may have
        return [dataset.read(band, window=window, masked=raster.use_own_no_data) for band in bands]
    return list(dataset.read(bands, window=window, masked=raster.use_own_no_data))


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
    shapes = as_shapes(geometries)
    shapes = repaired(unwrapped(shapes) if in_degrees else shapes)[0]
    grids: dict[Any, dict[int, tuple[Raster, Any]]] = {}
    with ExitStack() as stack:
        stack.enter_context(
            rasterio.Env(GDAL_CACHEMAX=_CACHE_MEGABYTES * 2**20, GDAL_PAM_ENABLED=True)
        )
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        band_count = 0
        for index, raster in enumerate(rasters):
            with _explained(raster):
                dataset = stack.enter_context(rasterio.open(raster.path))
            if dataset.transform.is_identity:
                raise InputError(
                    f"{raster._label} has no place on the map. Georeference or warp it."
                )
            grids.setdefault((dataset.transform, dataset.shape), {})[index] = raster, dataset
            band_count += len(_bands(raster, dataset))
        if band_count * len(shapes) > MOST_AMOUNTS:
            raise InputError(
                f"{band_count:,} bands for {len(shapes):,} parcels is more than the "
                f"{MOST_AMOUNTS:,} amounts that fit in memory. Use fewer features or larger "
                "parcels."
            )
        results: dict[int, RasterAmounts] = {}
        for group in grids.values():
            results.update(
                zip(group, _read_grid(list(group.values()), shapes, in_degrees, mean, warn))
            )
    return [results[index] for index in range(len(rasters))]
