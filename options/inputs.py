"""What a job gets for each kind of layer, as plain data that needs no QGIS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Geometries:
    """Well-known binary, end to end. A missing geometry has the size 0."""

    data: Any
    sizes: Any

    @classmethod
    def of(cls, blobs: Sequence[bytes]) -> Geometries:
        return cls(np.frombuffer(b"".join(blobs), np.uint8), np.fromiter(map(len, blobs), np.int64))

    def blobs(self) -> list[bytes | None]:
        data, ends = self.data.tobytes(), self.sizes.cumsum().tolist()
        return [data[end - size : end] or None for end, size in zip(ends, self.sizes.tolist())]


@dataclass
class FieldInput:
    name: str
    values: Any


@dataclass
class RasterInput:
    """`grid_crs` names the copy of the parcels that is in this raster's CRS."""

    name: str
    path: str
    bands: list[int]
    band_names: list[str]
    no_data: list[Any]
    use_own_no_data: bool
    grid_crs: str = ""
    in_degrees: bool = False


@dataclass
class VectorInput:
    """Geometries are in the parcels' CRS. `dimension` is 0 for points and 2 for polygons.

    `fields` run by the name of the option that chose them.
    """

    name: str
    dimension: int
    geometries: Geometries
    ids: Any
    fields: dict[str, FieldInput]


@dataclass
class TableInput:
    """A text file's `path`, or else `rows` with their header."""

    name: str
    path: str = ""
    rows: list[Any] = field(default_factory=list)


@dataclass
class ParcelInput:
    """`geometries` holds the parcels in their own CRS under "", and in each raster's."""

    name: str
    crs: str
    ids: Any
    geometries: dict[str, Geometries]
