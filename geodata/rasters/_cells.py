"""What a raster's cells mean: which of its bands and values are data."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from ...solver import InputError
from ...solver.internal import BoolArray, FloatArray, IntArray, counted
from .._notes import Warn

_CELLS_AT_ONCE = 8_000_000
_CACHE_MEGABYTES = 256
# What programs write for no data, and then forget to declare. So is all beyond ±9e36.
_FILL_VALUES = (-999, -9999, -99999, -32767, -32768, 1 - 2**31, -(2**31), 2**31 - 1, 2**32 - 1)
_FLOAT_FILLS = (1e20, 1e30)
_HUGE = 9e36
# These are often no data too, but can be real.
_TOP_VALUES = (255, 32767, 65535)
_OPAQUE = 255
# Whether a band is a mask is judged on at most so many cells each way.
_MASK_SAMPLE = 2000
_MOST_CODES = 40
# The formats that read nothing but their own files.
_SELF_CONTAINED = ("GTiff", "HFA", "AAIGrid")
_MOST_DIGESTED_BYTES = 300_000_000


def _read_band(dataset: DatasetReader, band: int, **options: object) -> np.ndarray:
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
    """A raster that is being read, with what has been noticed in its cells so far.

    `bands` are the numbers of the bands that hold data. `seen` holds the whole numbers that were
    met in each of those bands, while they are few.
    """

    def __init__(self, raster: Raster, stack: ExitStack) -> None:
        self.raster = raster
        self.label = raster._label
        with self._explained():
            self.dataset = stack.enter_context(rasterio.open(raster.path))
            self._masks = self._mask_bands()
        dataset = self.dataset
        if dataset.transform.is_identity:
            raise InputError(f"{self.label} has no place on the map. Georeference or warp it.")
        self.bands = self._data_bands()
        # GDAL masks by any band that is tagged as alpha, and tags the fourth of four unasked.
        masks_by_alpha = any(MaskFlags.alpha in flags for flags in dataset.mask_flag_enums)
        self._uses_own_mask = raster.use_own_no_data and not masks_by_alpha
        self._data_types = dataset.dtypes
        self._scales = list(zip(dataset.scales, dataset.offsets))
        self.seen: dict[int, set[int]] = {band: set() for band in self.bands}
        self._fills: set[float] = set()
        self._tops: dict[int, float] = {}
        self._highest_below_top = dict.fromkeys(self.bands, 0.0)
        self._cells_read = dict.fromkeys(self.bands, 0)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn GDAL's errors into one that names the raster and a remedy."""
        try:
            yield
        except RasterioError as error:
            raise InputError(
                f"{self.label} cannot be read: {error.__cause__ or error}. The file may be "
                "damaged or cut short. Restore it, or export it again as a GeoTIFF."
            ) from error

    def _mask_bands(self) -> list[int]:
        """The bands that are masks of transparency. A band that was asked for is never one."""
        meanings = enumerate(self.dataset.colorinterp, 1)
        tagged = [band for band, meaning in meanings if meaning == ColorInterp.alpha]
        return [band for band in tagged if band not in self.raster.bands and self._is_mask(band)]

    def _is_mask(self, band: int) -> bool:
        """A mask has no name of its own, and is opaque wherever it is not clear, or nearly."""
        dataset = self.dataset
        if (dataset.descriptions[band - 1] or "alpha").lower() not in ("alpha", "mask"):
            return False
        size = (min(dataset.height, _MASK_SAMPLE), min(dataset.width, _MASK_SAMPLE))
        values = _read_band(dataset, band, out_shape=size)
        shown = values[values > 0]
        if not shown.size:
            return dataset.count != 4
        return bool(shown.max() in _TOP_VALUES and np.median(shown) >= _OPAQUE)

    def _data_bands(self) -> list[int]:
        """The bands that were asked for, or else all but the masks."""
        dataset = self.dataset
        unmasked = [band for band in dataset.indexes if band not in self._masks]
        bands = list(self.raster.bands) or unmasked
        if not bands or not set(bands) <= set(dataset.indexes):
            raise InputError(
                f"{self.label} has {counted(dataset.count, 'band')}. Choose one of them."
            )
        if any("complex" in dataset.dtypes[band - 1] for band in bands):
            raise InputError(f"{self.label} holds complex numbers. Export their amplitude.")
        return bands

    def _stored(self, bands: list[int], window: Window) -> list[np.ndarray]:
        """Each band's cells in the window, as the file stores them."""
        options = {"window": window, "masked": self._uses_own_mask}
        if len({self._data_types[band - 1] for band in bands}) > 1:  # as a VRT may have
            return [_read_band(self.dataset, band, **options) for band in bands]
        return list(self.dataset.read(bands, **options))

    def read(
        self, window: Window, used: IntArray, *, signed: bool = False
    ) -> Iterator[tuple[int, FloatArray, BoolArray]]:
        """For each of `bands`: its position, the values of the `used` cells, and which have data.

        A negative value is refused, unless the values may be `signed`.
        """
        bands_at_once = max(1, _CELLS_AT_ONCE // (window.width * window.height))
        shown = np.ones(len(used), dtype=bool)
        with self._explained():
            for band in self._masks:
                shown &= _read_band(self.dataset, band, window=window).ravel()[used] > 0
        for start in range(0, len(self.bands), bands_at_once):
            with self._explained():
                planes = self._stored(self.bands[start : start + bands_at_once], window)
            for position, plane in enumerate(planes, start):
                band = self.bands[position]
                values, present = self._values(band, plane.ravel()[used], shown)
                if not signed:
                    self._require_amounts(band, values)
                yield position, values, present

    def _values(
        self, band: int, stored: np.ndarray, shown: BoolArray
    ) -> tuple[FloatArray, BoolArray]:
        """What the `stored` cells stand for, with 0 for no data, and which of them have data.

        The file's no-data is tested before scale and offset. The user's is after, as in QGIS.
        """
        raw = np.ma.getdata(stored)
        scale, offset = self._scales[band - 1]
        numbers = raw.astype(float)
        present = shown & ~np.ma.getmaskarray(stored) & ~np.isnan(numbers)
        values = np.clip(numbers, -1e300, 1e300) * scale + offset
        slack = 1e-7 if raw.dtype == np.float32 else 0.0  # A typed 0.1 is not the 32-bit 0.1.
        for low, high in self.raster.no_data.get(band, ()):
            in_range = (values >= low - slack * abs(low)) & (values <= high + slack * abs(high))
            present &= ~in_range
        present[self._filled_cells(numbers, present)] = False
        self._notice(band, raw[present])
        if self.raster.presence:
            values = values != 0
        return np.where(present, values, 0.0), present

    def _filled_cells(self, numbers: FloatArray, present: BoolArray) -> IntArray:
        """The cells that hold a usual fill value. Those values are kept for `tell`."""
        suspects = np.flatnonzero(present & ((numbers <= _FILL_VALUES[0]) | (numbers > 2e9)))
        found = numbers[suspects]
        filled = np.isin(found, _FILL_VALUES) | (np.abs(found) > _HUGE)
        filled |= np.isclose(found[:, None], _FLOAT_FILLS, rtol=1e-6).any(axis=1)
        self._fills.update(np.unique(found[filled])[:3].tolist())
        return suspects[filled]

    def _notice(self, band: int, raw: np.ndarray) -> None:
        """Keep what `tell` and `looks_coded` need to know of these stored values."""
        top = float(raw.max(initial=0))
        if top in _TOP_VALUES:
            self._tops[band] = top
            raw = raw[raw < top]
        highest = float(raw.max(initial=0))
        self._highest_below_top[band] = max(self._highest_below_top[band], highest)
        self._cells_read[band] += len(raw)
        if raw.dtype.kind in "iu" and len(self.seen[band]) <= _MOST_CODES:
            self.seen[band].update(np.unique(raw)[: _MOST_CODES + 1].tolist())

    def _require_amounts(self, band: int, values: FloatArray) -> None:
        negative = values < 0
        if negative.any():
            raise InputError(
                f"{self.label} holds {values[negative][0]:g} in band {band} under the parcels, and "
                "values must not be negative. If that stands for no data, say so in the "
                "layer's properties, under Transparency."
            )

    def looks_coded(self, band: int) -> bool:
        """Whether a band holds a few whole numbers with wide gaps, such as 11, 41, 42 and 90."""
        codes = self.seen[band] - {0}
        if not 3 <= len(codes) < _MOST_CODES:
            return False
        are_repeated = self._cells_read[band] >= 5 * len(codes)
        have_gaps = len(codes) < 0.35 * (max(codes) - min(codes))
        return are_repeated and have_gaps and min(codes) > 1

    def tell(self, warn: Warn) -> None:
        """Warn of what the user should know about the cells that were read."""
        for band in self._masks:
            warn(
                f"{self.label} has a transparency mask as band {band}. It is not read as data, "
                "and the cells that it hides count as no data."
            )
        if self._fills:
            fills = " and ".join(f"{value:g}" for value in sorted(self._fills)[:3])
            warn(f"{self.label} holds {fills}, a usual fill value. It counts as no data.")
        for band, top in self._tops.items():
            if self._highest_below_top[band] < top / 2:
                warn(
                    f"{self.label} holds {top:g}, far above its other values, and that counts as "
                    "it stands. If it means no data, say so in the layer's properties, under "
                    "Transparency."
                )


@contextmanager
def opened(rasters: Sequence[Raster]) -> Iterator[list[OpenRaster]]:
    """Open the rasters, with a limit on GDAL's cache, and close them afterwards."""
    with ExitStack() as stack:
        cache_bytes = _CACHE_MEGABYTES * 2**20
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=cache_bytes, GDAL_PAM_ENABLED=True))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield [OpenRaster(raster, stack) for raster in rasters]


@dataclass(frozen=True)
class RasterHeader:
    """A raster's CRS as WKT, and the description of every band. Each is empty if not stated."""

    crs: str
    descriptions: list[str]


def raster_header(raster: Raster) -> RasterHeader:
    """What a raster's file says of itself, for those who have no QGIS to ask."""
    with opened([raster]) as (source,):
        crs = source.dataset.crs
        descriptions = [text or "" for text in source.dataset.descriptions]
        return RasterHeader(crs.to_wkt() if crs else "", descriptions)


def raster_digest(raster: Raster) -> bytes:
    """A digest of the content of all of a raster's files.

    It is empty where the files are large, or may not be all that the raster reads.
    """
    with suppress(OSError, RasterioError), rasterio.open(raster.path) as dataset:
        files = [Path(name) for name in dataset.files]
        is_small = sum(file.stat().st_size for file in files) <= _MOST_DIGESTED_BYTES
        if files and is_small and dataset.driver in _SELF_CONTAINED:
            digest = hashlib.blake2b()
            for file in files:
                digest.update(hashlib.blake2b(file.read_bytes()).digest())
            return digest.digest()
    return b""
