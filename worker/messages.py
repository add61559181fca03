"""What crosses between QGIS and the worker, and how it is stored on the way."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, is_dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..report import Chart, Column, Findings, MapClass, MapStyle, Series, Table


class JobError(Exception):
    """A failure with a message for the analyst. `parameter` is the input to blame, if known."""

    def __init__(self, message: str, parameter: str = "") -> None:
        super().__init__(message)
        self.parameter = parameter


class CancelledError(Exception):
    """The user cancelled the job."""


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
    """Geometries are in the parcels' CRS. `dimension` is 0 for points and 2 for polygons."""

    name: str
    dimension: int
    geometries: Geometries
    ids: Any
    fields: dict[str, Any]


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


@dataclass
class Job:
    """`inputs` run by parameter name. Files that are `wanted` are written into `folder`.

    With `check_only`, the inputs are read and described, and nothing is solved.
    """

    name: str
    parcels: ParcelInput | None
    inputs: dict[str, Any]
    wanted: dict[str, str]
    settings: dict[str, str]
    folder: str
    check_only: bool = False


@dataclass
class Outcome:
    """Fields cover the parcels in `rows`. `alternatives` are the frontier's other plans."""

    findings: Findings
    values: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    styles: dict[str, MapStyle] = field(default_factory=dict)
    alternatives: list[Findings] = field(default_factory=list)
    rows: Any = None


class Listener(Protocol):
    """Hears of a running job. Events are "note", "warning", "stage" and "progress"."""

    def hear(self, event: dict[str, Any]) -> None: ...

    def cancelled(self) -> bool: ...

    def should_stop(self) -> bool: ...


_KINDS = {
    kind.__name__: kind
    for kind in (
        Chart, Column, FieldInput, Findings, Geometries, Job, MapClass, MapStyle, Outcome,
        ParcelInput, RasterInput, Series, Table, TableInput, VectorInput,
    )
}  # fmt: skip


def save(message: Job | Outcome, path: Path) -> None:
    """JSON, with the arrays in a file beside it. Nothing in either can run as code."""
    with path.with_suffix(".arrays").open("wb") as arrays:

        def encode(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                start = arrays.tell()
                arrays.write(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
                return {"@array": [value.dtype.str, value.shape, start]}
            if is_dataclass(value):
                return {"@kind": type(value).__name__, **vars(value)}
            return value.item()

        path.write_text(json.dumps(message, default=encode), encoding="ascii")


def load(path: Path) -> Any:
    with path.with_suffix(".arrays").open("rb") as arrays:

        def decode(value: dict[str, Any]) -> Any:
            if isinstance(value.get("@kind"), str):
                return _KINDS[value.pop("@kind")](**value)
            if list(value) != ["@array"]:
                return value
            kind, shape, start = value["@array"]
            arrays.seek(start)
            return np.fromfile(arrays, kind, int(np.prod(shape))).reshape(shape)

        return json.loads(path.read_text(encoding="ascii"), object_hook=decode)
