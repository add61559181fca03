"""Read rasters in any CRS onto the parcels, and name their bands as the toolbox does."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Literal, Union

from scipy import sparse

from ..geodata import Ground, Raster
from ..geodata.internal import (
    Placement,
    Reading,
    Statistic,
    Warn,
    are_uneven,
    class_areas,
    raster_header,
    read_rasters,
    tidy,
)
from ..solver import InputError
from ..solver.internal import BoolArray, FloatArray

RasterSource = Union[str, "PathLike[str]", Raster]
RasterSources = Union[RasterSource, Iterable[RasterSource]]
StatisticName = Literal["sum", "mean", "density"]


@dataclass(frozen=True, eq=False)
class Band:
    """One band's amount in each parcel, and whether the band has any data in that parcel."""

    name: str
    amounts: FloatArray
    has_data: BoolArray


def is_raster(source: object) -> bool:
    """Whether an argument that may also name a column gives a raster. Text names a column."""
    return isinstance(source, (PathLike, Raster))


def _as_raster(source: object) -> Raster:
    if isinstance(source, Raster):
        return source
    if isinstance(source, (str, PathLike)):
        return Raster(fspath(source))
    raise InputError(
        "Rasters are given as a path, a geodata.Raster, or a list of those. Save an array or an "
        "open dataset as a GeoTIFF, and give its path."
    )


def _as_rasters(sources: RasterSources) -> list[Raster]:
    """One raster or several, as a list. Several may come from a generator, such as Path.glob."""
    if isinstance(sources, Mapping):
        raise InputError(
            "Rasters are given as a list, and not by name. Name one with "
            "geodata.Raster(path, name=…), or all features with the argument 'names'."
        )
    if isinstance(sources, Iterable) and not isinstance(sources, str):
        return [_as_raster(source) for source in sources]
    return [_as_raster(sources)]


def statistic_called(name: str) -> Statistic:
    """The statistic with this name in lower case."""
    known = {statistic.name.lower(): statistic for statistic in Statistic}
    if name not in known:
        raise InputError(f"The statistic is 'sum', 'mean' or 'density', and not {name!r}.")
    return known[name]


def _title(raster: Raster) -> str:
    return raster.name or Path(raster.path).stem


def _band_name(raster: Raster, descriptions: Sequence[str], band: int) -> str:
    """A lone band goes by its raster's name, and one of several by its own description."""
    is_named_alone = bool(raster.name) and len(raster.bands) == 1
    if len(descriptions) == 1 or is_named_alone:
        return _title(raster)
    return tidy(descriptions[band - 1]) or f"{_title(raster)} {band}"


class RasterReader:
    """Reads rasters for one set of parcels, which it moves to each CRS only once."""

    def __init__(self, ground: Ground, warn: Warn) -> None:
        self._ground = ground
        self._warn = warn
        self._placements: dict[str, Placement] = {}

    def _placement(self, crs: str, raster: Raster) -> Placement:
        if not crs:
            raise InputError(
                f"The raster '{_title(raster)}' has no CRS, so it cannot be placed under the "
                "parcels. Set its CRS, as with `rio edit-info --crs`."
            )
        if crs not in self._placements:
            self._placements[crs] = Placement.without_qgis(self._ground, crs)
        return self._placements[crs]

    def bands(self, sources: RasterSources, statistic: Statistic) -> list[Band]:
        """Every band that holds data, in the order of the rasters."""
        rasters = _as_rasters(sources)
        headers = [raster_header(raster) for raster in rasters]
        readings: dict[int, Reading] = {}
        # Rasters that are read together share the work of covering their grid.
        for crs in dict.fromkeys(header.crs for header in headers):
            indices = [index for index, header in enumerate(headers) if header.crs == crs]
            group = [rasters[index] for index in indices]
            placed = self._placement(crs, group[0])
            areas = self._ground.areas
            read = read_rasters(group, placed.shapes, placed.system, areas, statistic, self._warn)
            readings.update(zip(indices, read))
        bands = []
        for index, raster in enumerate(rasters):
            reading = readings[index]
            self._warn_of_meaning(raster, reading, statistic)
            for row, band in enumerate(reading.bands):
                name = _band_name(raster, headers[index].descriptions, band)
                bands.append(Band(name, reading.values[row], reading.has_data[row]))
        return bands

    def one_band(self, source: RasterSource, statistic: Statistic, argument: str) -> Band:
        """The only band of the raster that was given for this `argument`."""
        bands = self.bands(source, statistic)
        if len(bands) > 1:
            raise InputError(
                f"The raster for '{argument}' has {len(bands):,} bands. Choose one, as with "
                "geodata.Raster(path, bands=[1])."
            )
        return bands[0]

    def classes(self, sources: RasterSources) -> list[tuple[str, sparse.csr_matrix]]:
        """The name of each class under the parcels, and its square metres in each parcel."""
        classes = []
        for raster in _as_rasters(sources):
            header = raster_header(raster)
            areas = class_areas(raster, self._placement(header.crs, raster), self._warn)
            for (band, code), row in areas.items():
                classes.append((f"{_band_name(raster, header.descriptions, band)} {code}", row))
        return classes

    def _warn_of_meaning(self, raster: Raster, reading: Reading, statistic: Statistic) -> None:
        """Say where the statistic looks like the wrong one for the raster."""
        title = _title(raster)
        if reading.coded:
            self._warn(
                f"The raster '{title}' seems to hold the codes of classes, and they are read as "
                "amounts. For each class as a feature, give the raster as 'classes'."
            )
        if statistic is Statistic.SUM and reading.has_uneven_cells:
            self._warn(
                f"The cells of '{title}' differ in area by a factor of {reading.unevenness:.3g}, "
                "and count alike. That is right for counts. For densities or presence, use "
                "statistic='density'."
            )
        if statistic is Statistic.MEAN and are_uneven(self._ground.areas):
            self._warn(
                "The parcels differ in area, and with the mean, a small one counts as much as a "
                "large one. For densities or presence, use statistic='density'."
            )
