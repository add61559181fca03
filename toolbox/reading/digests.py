"""Digests of a job's inputs, which tell whether a later run has read the same data.

A layer's name and place play no part, so data that was renamed or moved is the same data.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...options import FieldInput, Geometries, ParcelInput, RasterInput, TableInput, VectorInput
from .rasters import opened_raster

# A larger file goes by its size and its time, since reading it would slow every run.
_MOST_BYTES_READ = 200_000_000
_BYTES_AT_ONCE = 1 << 20
# QGIS writes statistics and overviews into these while it merely draws a raster.
_NO_DATA = (".aux.xml", ".ovr")
# It starts a digest of records, which covers all their columns. Kept runs of format 2 hold
# digests of the chosen columns alone.
OF_RECORDS = "records:"


def _file(path: Path) -> Iterator[bytes]:
    with suppress(OSError):  # The job says so, if a file cannot be read.
        facts = path.stat()
        if facts.st_size > _MOST_BYTES_READ:
            yield f"{facts.st_size} {int(facts.st_mtime)}".encode()
            return
        with path.open("rb") as file:
            yield from iter(lambda: file.read(_BYTES_AT_ONCE), b"")


def _raster_files(raster: RasterInput) -> list[Path]:
    dataset = opened_raster(raster.path)
    listed = None if dataset is None else dataset.GetFileList()
    names = listed or [raster.path]
    return [Path(name) for name in names if not name.lower().endswith(_NO_DATA)]


def _coded(layer: VectorInput) -> list[Any]:
    """The fields of a layer of records, in the order of their names."""
    columns = layer.attributes.columns if layer.attributes else []
    return [
        part for each in sorted(columns, key=lambda x: x.name) for part in (each.values, each.codes)
    ]


def _parts(value: Any) -> list[Any] | None:
    """All of an input that can change a plan, or None if it is plain data."""
    if isinstance(value, ParcelInput):
        return [value.ids, value.geometries, *value.named_fields]
    if isinstance(value, VectorInput):
        return [value.geometries, *value.fields.values(), *value.extras, *_coded(value)]
    if isinstance(value, RasterInput):
        return [*_raster_files(value), value.bands, value.no_data, value.use_own_no_data]
    if isinstance(value, TableInput):
        return [Path(value.path)] if value.path else list(value.sheets.values())
    if isinstance(value, Geometries):
        return [value.data]
    if isinstance(value, FieldInput):
        return [value.values]
    return None


def _content(value: Any) -> Iterator[Any]:
    if (parts := _parts(value)) is not None:
        for part in parts:
            yield from _content(part)
    elif isinstance(value, Path):
        yield from _file(value)
    elif isinstance(value, np.ndarray):
        yield np.ascontiguousarray(value).data
    else:
        yield json.dumps(value, default=str).encode()


def digest_of(values: list[Any]) -> str:
    """One digest of inputs, files and plain data, in this order."""
    digest = hashlib.blake2b(digest_size=12)
    for value in values:
        for chunk in _content(value):
            digest.update(chunk)
    return digest.hexdigest()


def shows_a_change(earlier: str, now: str) -> bool:
    """Whether two digests of an input were made in the same way, and differ."""
    return earlier.startswith(OF_RECORDS) == now.startswith(OF_RECORDS) and earlier != now
