"""How a job and its outcome are stored on their way between QGIS and the worker.

A kept run holds its outcome in this form, so the fields of those classes are a stored format.
"""

from __future__ import annotations

import json
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..jobs import Job, Outcome
from ..options import (
    Attributes,
    Cells,
    CodedField,
    ColumnUse,
    FieldInput,
    Geometries,
    ParcelInput,
    RasterInput,
    Record,
    Statement,
    TableInput,
    Tally,
    VectorInput,
)
from ..report import Chart, Column, Findings, MapClass, MapStyle, Series, Table
from ..report.display import Ledger, LedgerLimit

# Beside the job's file: what a check had read when it failed.
STATEMENTS_FILE = "statements.json"
_KINDS = {
    kind.__name__: kind
    for kind in (
        Cells, Chart, Column, FieldInput, Findings, Geometries, Job, Ledger, LedgerLimit, MapClass,
        MapStyle, Outcome, ParcelInput, RasterInput, Record, Series, Table, TableInput, VectorInput,
        Attributes, CodedField, ColumnUse, Statement, Tally,
    )
}  # fmt: skip


def save(message: Job | Outcome | list[Statement], path: Path) -> None:
    """Write a message as JSON, with its arrays in a file beside it. Neither can run as code."""
    with path.with_suffix(".arrays").open("xb") as arrays:

        def encode(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                start = arrays.tell()
                arrays.write(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
                return {"@array": [value.dtype.str, value.shape, start]}
            if is_dataclass(value):
                return {"@kind": type(value).__name__, **vars(value)}
            return value.item()

        text = json.dumps(message, default=encode)
    with path.open("x", encoding="ascii") as file:
        file.write(text)


def load(path: Path) -> Any:
    """The message that `save` wrote. A field that the file lacks gets its default."""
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
