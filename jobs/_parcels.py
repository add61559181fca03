"""The parcels of a job, and the one place where their fields, rasters and overlays are read."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..geodata import Ground, Raster, RasterAmounts, covered_areas, point_shares, raster_amounts
from ..geodata.internal import (
    Places,
    Shapes,
    Warn,
    as_shapes,
    count_overlapping,
    counted,
    read_flags,
    read_numbers,
    repaired,
)
from ..options import FieldInput, Geometries, ParcelInput, RasterInput, VectorInput
from ..solver import InputError
from ..solver.internal import BoolArray, FloatArray


def shapes_of(geometries: Geometries) -> Shapes:
    return shapely.from_wkb(as_shapes(geometries.blobs()), on_invalid="ignore")


def checked_numbers(
    values: Any, what: str, places: Places, warn: Warn, blank: float | None, least: float = 0.0
) -> FloatArray:
    """Finite numbers of at least `least`. Blanks become `blank`, or are refused if it is None."""
    numbers = read_numbers(values, what, places)
    empty = np.isnan(numbers)
    if empty.any():
        if blank is None:
            raise InputError(f"{what} is empty for {places.where(empty)}. Fill in a number there.")
        warn(f"{what} is empty for {counted(empty.sum(), places.noun)}. That counts as {blank:g}.")
        numbers[empty] = blank
    if (wrong := np.isinf(numbers) | (numbers < least)).any():
        limit = f"at least {least:g}" if least else "not negative"
        raise InputError(f"{what} must be finite and {limit}. Correct {places.where(wrong)}.")
    return numbers


class Parcels:
    """`rows` are the input's features that have an area. All arrays run over those alone."""

    def __init__(self, source: ParcelInput, warn: Warn) -> None:
        self._source, self._warn, self.name = source, warn, source.name
        shapes = shapes_of(source.geometries[""])
        self.rows = np.flatnonzero(~shapely.is_empty(repaired(shapes)[0]))
        if not len(self.rows):
            raise InputError(
                f"'{self.name}' has no parcels with an area. Check its filter and selection."
            )
        self.shapes, self.ids = shapes[self.rows], source.ids[self.rows]
        self.places = Places("parcel", self.ids)
        if len(self.rows) < len(shapes):
            left_out = np.isin(np.arange(len(shapes)), self.rows, invert=True)
            warn(
                f"Left out for having no area: {Places('parcel', source.ids).where(left_out)}. "
                "Their results are empty."
            )
        self.plane = Ground(self.shapes, source.crs or None)
        if not source.crs:
            warn(f"'{self.name}' has no CRS. Its coordinates are used as they are.")
        if self.plane.repairs:
            warn(
                f"The geometry of {counted(self.plane.repairs, 'parcel')} was repaired for the "
                "computation only."
            )
        if overlapping := count_overlapping(repaired(self.plane.shapes)[0]):
            warn(
                f"{counted(overlapping, 'parcel')} overlap others. Amounts on shared land count "
                "twice."
            )

    def __len__(self) -> int:
        return len(self.rows)

    def ground(self, purpose: str) -> Ground:
        """The plane, for a `purpose` that needs real metres."""
        if not self._source.crs:
            raise InputError(
                f"'{self.name}' has no CRS, and {purpose} needs metres. Set the layer's CRS."
            )
        return self.plane

    def cells(self, field: FieldInput) -> Any:
        if isinstance(field.values, np.ndarray):
            return field.values[self.rows]
        return [field.values[row] for row in self.rows.tolist()]

    def _what(self, field: FieldInput) -> str:
        return f"The field '{field.name}' of '{self.name}'"

    def numbers(
        self, field: FieldInput, blank: float | None = None, least: float = 0.0
    ) -> FloatArray:
        return checked_numbers(
            self.cells(field), self._what(field), self.places, self._warn, blank, least
        )

    def numbers_or_blanks(self, field: FieldInput) -> FloatArray:
        return read_numbers(self.cells(field), self._what(field), self.places)

    def flags(self, field: FieldInput | None) -> BoolArray:
        if field is None:
            return np.zeros(len(self), dtype=bool)
        return read_flags(self.cells(field), self._what(field), self.places)

    @cached_property
    def _in_each_crs(self) -> dict[str, Shapes]:
        copies = self._source.geometries.items()
        return {crs: shapes_of(copy)[self.rows] if crs else self.shapes for crs, copy in copies}

    def amounts(
        self, rasters: Sequence[RasterInput], *, mean: bool = False, presence: bool = False
    ) -> list[RasterAmounts]:
        results: dict[int, RasterAmounts] = {}
        for crs in dict.fromkeys(raster.grid_crs for raster in rasters):
            group = {index: r for index, r in enumerate(rasters) if r.grid_crs == crs}
            sources = [
                Raster(
                    r.path,
                    r.bands,
                    r.name,
                    dict(zip(r.bands, r.no_data)),
                    r.use_own_no_data,
                    presence,
                )
                for r in group.values()
            ]
            degrees = any(raster.in_degrees for raster in group.values())
            read = raster_amounts(
                sources, self._in_each_crs[crs], mean=mean, in_degrees=degrees, warn=self._warn
            )
            results.update(zip(group, read))
        return [results[index] for index in range(len(rasters))]

    def point_shares(self, layer: VectorInput) -> Any:
        shares = point_shares(self.shapes, shapes_of(layer.geometries))
        outside = np.count_nonzero(shares.getnnz(axis=0) == 0)
        if outside and outside == shares.shape[1]:
            raise InputError(
                f"No point of '{layer.name}' lies in a parcel. Check both layers' CRS and filters."
            )
        if outside:
            self._warn(
                f"Of the points of '{layer.name}', {outside:,} lie in no parcel, and do not count."
            )
        return shares

    def covered(self, layer: RasterInput | VectorInput, least_share: float) -> BoolArray:
        """The parcels of which a layer covers that share, or that its points or lines touch."""
        if isinstance(layer, RasterInput):
            cover = self.amounts([layer], presence=True)[0]
            shares = cover.values[0] / cover.cells
        elif layer.dimension == 2:
            shares = covered_areas(self.plane, shapes_of(layer.geometries)) / self.plane.areas
        else:
            touched = shapely.STRtree(shapes_of(layer.geometries)).query(
                repaired(self.shapes)[0], "intersects"
            )
            shares = 1.0 * np.isin(np.arange(len(self)), touched[0])
        covered = (shares > 1e-6) & (shares >= least_share - 1e-6)
        if not covered.any():
            self._warn(f"'{layer.name}' covers too little of any parcel to lock it.")
        return covered
