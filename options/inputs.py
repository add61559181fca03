"""What a job gets for each kind of layer, as plain data that needs no QGIS."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MOST_PARCELS = 2_000_000
MOST_RECORDS = 5_000_000
RESULT_FIELDS = (
    "reserve",
    "period",
    "parcel",
    "parcel_no",
    "pop_start",
    "pre_treat",
    "pre_left",
    "zone_name",
)
# The key of the parcels' anchors in the CRS that a GPS uses.
GPS = "EPSG:4326"
# The first spelling is ours. The others are Marxan's, prioritizr's and Darwin Core's.
PARCEL_COLUMNS = ("parcel", "pu", "puid", "pu_id", "parcel_id")
FEATURE_COLUMNS = ("feature", "species", "scientificname")
AMOUNT_COLUMNS = ("amount", "value", "count", "abundance")
# A point as well-known binary, with its least significant bytes first.
_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)])
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replace control characters, which XML cannot hold, with spaces. Drop zero-width spaces."""
    return _UNPRINTABLE.sub(" ", text).replace("\u200b", "")


@dataclass
class Geometries:
    """Geometries as well-known binary, end to end in `data`. A missing one has the size 0."""

    data: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, blobs: Iterator[bytes]) -> Geometries:
        """Pack geometries that come as one blob of well-known binary each."""
        data = bytearray()
        sizes = []
        for blob in blobs:
            data += blob
            sizes.append(len(blob))
        return cls(np.frombuffer(data, np.uint8), np.array(sizes, np.int64))

    def points(self) -> np.ndarray | None:
        """The coordinates, if every geometry is one plain point or is missing. That has NaN."""
        is_there = self.sizes > 0
        if (self.sizes[is_there] != _POINT.itemsize).any():
            return None
        packed = self.data.view(_POINT)
        if (packed["order"] != 1).any() or (packed["kind"] != 1).any():
            return None
        points = np.full((len(self.sizes), 2), np.nan)
        points[is_there] = packed["xy"]
        return points

    def blobs(self) -> Iterator[bytes | None]:
        """Yield each geometry's well-known binary, or None where the geometry is missing."""
        data = self.data.data
        for end, size in zip(self.sizes.cumsum().tolist(), self.sizes.tolist()):
            yield bytes(data[end - size : end]) or None


@dataclass
class FieldInput:
    """A field of a layer, with a value for each feature."""

    name: str
    values: Any


@dataclass
class CodedField:
    """A field of many records: its different `values`, and each record's position among them."""

    name: str
    values: list[Any]
    codes: np.ndarray


@dataclass
class Attributes:
    """The fields of a layer of records. Of all that have `names`, the `columns` may matter.

    `originals` gives for each record the first one that has the same value in the `id_column`. With
    no such column, it is the first that is the same in every field.
    """

    names: list[str]
    columns: list[CodedField]
    originals: np.ndarray
    id_column: str = ""


@dataclass
class RasterInput:
    """A raster file to read. `crs` is empty where the raster has the parcels' CRS.

    With no `bands`, all bands that hold data are read. The other lists run over every band.
    `classes` are pairs of a code and its name, if it has one, and `named_by` says where those names
    are from. `class_columns` holds such pairs for each column of text in an attribute table.
    """

    name: str
    path: str
    bands: list[int]
    band_names: list[str]
    no_data: list[Any]
    classes: list[Any]
    use_own_no_data: bool
    crs: str = ""
    named_by: list[str] = field(default_factory=list)
    class_columns: list[dict[str, Any]] = field(default_factory=list)


@dataclass
class Record:
    """What a result layer's metadata says of its run. `targets` are (target, worst case, met)."""

    algorithm: str = ""
    settings: dict[str, str] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    targets: dict[str, list[float]] = field(default_factory=dict)


@dataclass
class VectorInput:
    """The features of a vector layer. `crs` is empty where the layer has the parcels' CRS.

    `fields` are keyed by the name of the option that chose them. `extras` are the fields of a
    result. A layer of records has `attributes` instead.
    """

    name: str
    crs: str
    geometries: Geometries
    ids: np.ndarray
    fields: dict[str, FieldInput]
    extras: list[FieldInput]
    record: Record = field(default_factory=Record)
    attributes: Attributes | None = None
    field_names: list[str] = field(default_factory=list)


@dataclass
class TableInput:
    """A table: the `path` of a text file, or else the rows of its `sheets`, with their headers.

    A file that was added as delimited text has the columns of `coordinates` and the `crs` that the
    user chose for it.
    """

    name: str
    path: str = ""
    encoding: str = ""
    sheets: dict[str, list[Any]] = field(default_factory=dict)
    coordinates: list[str] = field(default_factory=list)
    crs: str = ""


@dataclass
class ParcelInput:
    """The layer of parcels. With no `geometries`, the cost raster's cells are the parcels.

    `anchors` are sample points among the parcels, keyed by the CRS that QGIS has moved them to,
    with "" for the parcels' own. `named_fields` are the fields that a table may refer to.
    """

    name: str
    crs: str
    ids: np.ndarray
    geometries: Geometries | None
    field_names: list[str]
    anchors: dict[str, np.ndarray]
    named_fields: list[FieldInput] = field(default_factory=list)


@dataclass
class Cells:
    """The cells that served as parcels, at their `places` in a grid that is read row by row.

    A corner lies at x = a·column + b·row + c and y = d·column + e·row + f, with a to f in `grid`.
    """

    grid: list[float]
    height: int
    width: int
    places: np.ndarray
    costs: np.ndarray

    def corners(self) -> np.ndarray:
        """Each cell's ring of five points."""
        rows, columns = np.divmod(self.places[:, None], self.width)
        rows = rows + np.array([1, 1, 0, 0, 1])
        columns = columns + np.array([0, 1, 1, 0, 0])
        a, b, c, d, e, f = self.grid
        return np.stack([a * columns + b * rows + c, d * columns + e * rows + f], axis=-1)
