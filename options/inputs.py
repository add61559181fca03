"""What a job gets for each kind of layer, as plain data that needs no QGIS."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MOST_PARCELS = 2_000_000
# Fields that come with a layer of records unasked. A shapefile cuts their names to ten letters.
STATUS_FIELDS = re.compile(r"occurrence_?status|occurrence|occurren_?\d+", re.IGNORECASE)
SPECIES_FIELDS = re.compile(
    r"species(_?name)?|scientific(_?name)?|sci_?name|binomial|taxon(_?name)?", re.IGNORECASE
)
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
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def usual_species_field(names: list[str]) -> str:
    """The field that most likely names the species, or "" if none does."""
    candidates = [name for name in names if SPECIES_FIELDS.fullmatch(name)]
    for name in candidates:
        # Darwin Core's 'species' is cleaner than its 'scientificName', which holds authors too.
        if name.lower() == "species":
            return name
    return candidates[0] if candidates else ""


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
class RasterInput:
    """A raster file to read. `crs` is empty where the raster has the parcels' CRS.

    With no `bands`, all bands that hold data are read. The other lists run over every band.
    `classes` are pairs of a code and its name, if it has one.
    """

    name: str
    path: str
    bands: list[int]
    band_names: list[str]
    no_data: list[Any]
    classes: list[Any]
    use_own_no_data: bool
    crs: str = ""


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

    `fields` are keyed by the name of the option that chose them. `extras` are the fields that came
    unasked.
    """

    name: str
    crs: str
    geometries: Geometries
    ids: np.ndarray
    fields: dict[str, FieldInput]
    extras: list[FieldInput]
    record: Record = field(default_factory=Record)


@dataclass
class TableInput:
    """A table: the `path` of a text file, or else the rows of its `sheets`, with their headers."""

    name: str
    path: str = ""
    encoding: str = ""
    sheets: dict[str, list[Any]] = field(default_factory=dict)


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
