"""What a raster's cells mean: which bands and values are data, and how much ground each covers."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from scipy import ndimage

from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, IntArray, counted
from .._notes import Warn
from ..places._globe import in_space
from ..places._systems import System

_CELLS_AT_ONCE = 8_000_000
_CACHE_MEGABYTES = 256
# What programs write for no data, and then forget to declare. So is all beyond ±9e36.
_FILL_VALUES = (-999, -9999, -99999, -32767, -32768, 1 - 2**31, -(2**31), 2**31 - 1, 2**32 - 1)
_FLOAT_FILLS = (1e20, 1e30)
_HUGE = 9e36
# These are often no data too, but can be real.
_TOP_VALUES = (255, 32767, 65535)
_OPAQUE = 255
_MOST_CODES = 40
_LATTICE = 129

_SELF_CONTAINED = ("GTiff", "HFA", "AAIGrid")
_MOST_DIGESTED_BYTES = 300_000_000


def _read_band(dataset: Any, band: int, **options: Any) -> Any:
    """The cells of one band. For a bare number, rasterio 1.4 uses what numpy 2.5 deprecates."""
    return dataset.read([band], **options)[0]


@dataclass(frozen=True)
class Raster:
    """A file that GDAL reads. `bands` count from 1. With none, all are read but a mask.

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


class OpenRaster:
    """`bands` hold data. `seen` are the whole numbers met in each, while they are few."""

    def __init__(self, raster: Raster, stack: ExitStack) -> None:
        self.raster = raster
        self.label = raster._label
        with self._explained():
            self.dataset = dataset = stack.enter_context(rasterio.open(raster.path))
            tagged = [b for b, k in enumerate(dataset.colorinterp, 1) if k == ColorInterp.alpha]
            self._masks = [band for band in tagged if self._is_mask(band)]
        if dataset.transform.is_identity:
            raise InputError(f"{self.label} has no place on the map. Georeference or warp it.")
        # A band that was asked for is data, whatever it looks like.
        self._masks = [band for band in self._masks if band not in raster.bands]
        self.bands = list(raster.bands or (b for b in dataset.indexes if b not in self._masks))
        if not self.bands or not set(self.bands) <= set(dataset.indexes):
            raise InputError(
                f"{self.label} has {counted(dataset.count, 'band')}. Choose one of them."
            )
        if any("complex" in dataset.dtypes[band - 1] for band in self.bands):
            raise InputError(f"{self.label} holds complex numbers. Export their amplitude.")
        # GDAL masks by any band that is tagged as alpha, and tags the fourth of four unasked.
        self._own_mask = raster.use_own_no_data and not any(
            MaskFlags.alpha in flags for flags in dataset.mask_flag_enums
        )
        self._kinds = dataset.dtypes
        self._scales = list(zip(dataset.scales, dataset.offsets))
        self.seen: dict[int, set[int]] = {band: set() for band in self.bands}
        self._fills: set[float] = set()
        self._highest = dict.fromkeys(self.bands, 0.0)
        self._tops: dict[int, float] = {}
        self._cells_read = dict.fromkeys(self.bands, 0)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except RasterioError as error:
            raise InputError(
                f"{self.label} cannot be read: {error.__cause__ or error}. The file may be "
                "damaged or cut short. Restore it, or export it again as a GeoTIFF."
            ) from error

    def _is_mask(self, band: int) -> bool:
        """A mask has no name of its own, and is opaque wherever it is not clear, or nearly."""
        dataset = self.dataset
        if (dataset.descriptions[band - 1] or "alpha").lower() not in ("alpha", "mask"):
            return False
        size = min(dataset.height, 2000), min(dataset.width, 2000)
        values = _read_band(dataset, band, out_shape=size)
        shown = values[values > 0]
        if not shown.size:
            return dataset.count != 4
        return bool(shown.max() in _TOP_VALUES and np.median(shown) >= _OPAQUE)

    def _stored(self, bands: list[int], window: Any) -> list[Any]:
        options = {"window": window, "masked": self._own_mask}
        if len({self._kinds[band - 1] for band in bands}) > 1:  # as a VRT may have
            return [_read_band(self.dataset, band, **options) for band in bands]
        return list(self.dataset.read(bands, **options))

    def read(
        self, window: Any, used: IntArray, *, signed: bool = False
    ) -> Iterator[tuple[int, FloatArray, BoolArray]]:
        """For each of `bands`: its place, the values of the `used` cells, and which have one."""
        step = max(1, _CELLS_AT_ONCE // (window.width * window.height))
        shown = np.ones(len(used), dtype=bool)
        with self._explained():
            for band in self._masks:
                shown &= _read_band(self.dataset, band, window=window).ravel()[used] > 0
        for start in range(0, len(self.bands), step):
            with self._explained():
                planes = self._stored(self.bands[start : start + step], window)
            for row, plane in enumerate(planes, start):
                values, present = self._values(self.bands[row], plane.ravel()[used], shown)
                if not signed:
                    self._require_amounts(self.bands[row], values)
                yield row, values, present

    def _values(self, band: int, stored: Any, shown: BoolArray) -> tuple[FloatArray, BoolArray]:
        """The file's no-data is tested before scale and offset. The user's is after, as in QGIS."""
        raw = np.ma.getdata(stored)
        scale, offset = self._scales[band - 1]
        numbers = raw.astype(float)
        present = shown & ~np.ma.getmaskarray(stored) & ~np.isnan(numbers)
        values = np.clip(numbers, -1e300, 1e300) * scale + offset
        for low, high in self.raster.no_data.get(band, ()):
            slack = 1e-7 * (raw.dtype == np.float32)  # A typed 0.1 is not the 32-bit 0.1.
            present &= ~((values >= low - slack * abs(low)) & (values <= high + slack * abs(high)))
        odd = np.flatnonzero(present & ((numbers <= _FILL_VALUES[0]) | (numbers > 2e9)))
        found = numbers[odd]
        filled = np.isin(found, _FILL_VALUES) | (np.abs(found) > _HUGE)
        filled |= np.isclose(found[:, None], _FLOAT_FILLS, rtol=1e-6).any(axis=1)
        self._fills.update(np.unique(found[filled])[:3].tolist())
        present[odd[filled]] = False
        self._watch(band, raw[present])
        return np.where(present, values != 0 if self.raster.presence else values, 0.0), present

    def _watch(self, band: int, raw: Any) -> None:
        top = float(raw.max(initial=0))
        if top in _TOP_VALUES:
            self._tops[band] = top
            raw = raw[raw < top]
        self._highest[band] = max(self._highest[band], float(raw.max(initial=0)))
        self._cells_read[band] += len(raw)
        if raw.dtype.kind in "iu" and len(self.seen[band]) <= _MOST_CODES:
            self.seen[band].update(np.unique(raw)[: _MOST_CODES + 1].tolist())

    def _require_amounts(self, band: int, values: FloatArray) -> None:
        if (wrong := values < 0).any():
            raise InputError(
                f"{self.label} holds {values[wrong][0]:g} in band {band} under the parcels, and "
                "values must not be negative. If that stands for no data, say so in the "
                "layer's properties, under Transparency."
            )

    def looks_coded(self, band: int) -> bool:
        """A few whole numbers with wide gaps between them, as in 11, 41, 42 and 90."""
        codes = self.seen[band] - {0}
        few = 3 <= len(codes) < _MOST_CODES and self._cells_read[band] >= 5 * len(codes)
        return few and len(codes) < 0.35 * (max(codes) - min(codes)) and min(codes) > 1

    def tell(self, warn: Warn) -> None:
        """What the user should know of the cells that were read."""
        for band in self._masks:
            warn(
                f"{self.label} has a transparency mask as band {band}. It is not read as data, "
                "and the cells that it hides count as no data."
            )
        if self._fills:
            fills = " and ".join(f"{value:g}" for value in sorted(self._fills)[:3])
            warn(f"{self.label} holds {fills}, a usual fill value. It counts as no data.")
        for band, top in self._tops.items():
            if self._highest[band] < top / 2:
                warn(
                    f"{self.label} holds {top:g}, far above its other values, and that counts as "
                    "it stands. If it means no data, say so in the layer's properties, under "
                    "Transparency."
                )


@contextmanager
def opened(rasters: Sequence[Raster]) -> Iterator[list[OpenRaster]]:
    with ExitStack() as stack:
        stack.enter_context(
            rasterio.Env(GDAL_CACHEMAX=_CACHE_MEGABYTES * 2**20, GDAL_PAM_ENABLED=True)
        )
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield [OpenRaster(raster, stack) for raster in rasters]


def on_grid(grid: Sequence[float], columns: Any, rows: Any) -> FloatArray:
    """The coordinates of these places among the cells."""
    a, b, c, d, e, f = grid[:6]
    return np.c_[a * columns + b * rows + c, d * columns + e * rows + f]


def cell_areas(system: System, grid: Any, window: Any, used: IntArray) -> FloatArray:
    """The square metres of a window's `used` cells, interpolated from a lattice of them."""
    planar = abs(grid.determinant) * system.metres**2
    shape = min(window.height, _LATTICE), min(window.width, _LATTICE)
    rows, columns = np.meshgrid(
        np.linspace(0.5, window.height - 0.5, shape[0]) + window.row_off,
        np.linspace(0.5, window.width - 0.5, shape[1]) + window.col_off,
        indexing="ij",
    )
    points = on_grid(grid, columns.ravel(), rows.ravel())
    if system.is_true_at(points[:: len(points) // 200 + 1]):
        return np.full(len(used), planar)
    step = 0.01 * np.sqrt(abs(grid.determinant))
    if system.is_angular:  # A row may be centred on a pole.
        reach = system.period / 4 - 25 * step
        points[:, 1] = np.clip(points[:, 1], -reach, reach)
    start, east, north = (
        in_space(system.unproject(points + move)) for move in ([0, 0], [step, 0], [0, step])
    )
    areas = 1e4 * np.linalg.norm(np.cross(east - start, north - start), axis=1).reshape(shape)
    off_earth = np.isnan(areas)
    if off_earth.all():
        return np.full(len(used), planar)
    nearest = ndimage.distance_transform_edt(off_earth, return_distances=False, return_indices=True)
    strides = (np.array(shape) - 1) / np.maximum([window.height - 1, window.width - 1], 1)
    places = np.array(np.divmod(used, window.width)) * strides[:, None]
    return ndimage.map_coordinates(areas[tuple(nearest)], places, order=1, mode="nearest")


def raster_digest(raster: Raster) -> bytes:
    """Of all its files' content. Empty where they are large, or may not be all that it reads."""
    digest = hashlib.blake2b()
    with suppress(OSError, rasterio.errors.RasterioError), rasterio.open(raster.path) as dataset:
        files = list(map(Path, dataset.files))
        is_small = sum(file.stat().st_size for file in files) <= _MOST_DIGESTED_BYTES
        if files and is_small and dataset.driver in _SELF_CONTAINED:
            for file in files:
                digest.update(hashlib.blake2b(file.read_bytes()).digest())
            return digest.digest()
    return b""
