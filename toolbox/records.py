"""The record of its run that a result layer carries in its metadata."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any

from qgis.core import QgsVectorLayer

from .. import __version__
from ..options import Record, printable, tasks
from ..report import Findings

MARK = "Robust Conservation"
MADE_BY = "robust_conservation/made_by"
_TARGETS = "robust_conservation/targets"


def is_result(layer: Any) -> bool:
    """Whether a layer is the result of a plan. Parcels that the plugin made are not."""
    first_line = "".join(layer.metadata().history()[:1])
    return layer.customProperty(MADE_BY) == MARK and not first_line.endswith(tasks.MAKE_PARCELS.id)


def field_in_result(fields: Any, name: str) -> int:
    """The index that a field of the parcels has among a result's `fields`, or −1.

    Where the result needed that name, the field of that name is no longer the parcels'.
    """
    return -1 if fields.indexOf(f"old_{name}") >= 0 else int(fields.indexOf(name))


def write_record(layer: Any, findings: Findings, algorithm: str, values: dict[str, Any]) -> None:
    """Put a run's summary, settings, returned values and targets into a layer's metadata."""
    metadata = layer.metadata()
    metadata.setTitle(findings.title)
    metadata.setAbstract("\n\n".join(map(printable, findings.summary + findings.proof)))
    history = [
        f"{MARK} {__version__}, {algorithm}",
        *(f"{name}: {value}" for name, value in findings.settings.items()),
        *(f"{name} = {value}" for name, value in values.items()),
    ]
    metadata.setHistory([printable(line) for line in history])
    for table in (table for table in findings.tables if table.name == "targets"):
        with suppress(KeyError):  # A comparison's table has other columns.
            numbers = [table.column(name).values.tolist() for name in ("target", "worst", "met")]
            rows = zip(table.column("feature").values, *numbers)
            metadata.addKeywords(_TARGETS, [json.dumps(row, ensure_ascii=False) for row in rows])
    layer.setMetadata(metadata)
    layer.setCustomProperty(MADE_BY, MARK)
    layer.setCustomProperty("robust_conservation/format", 1)


def read_record(layer: Any) -> Record:
    """What `write_record` put into a layer. The record is empty for any other layer."""
    metadata = layer.metadata()
    record = Record()
    if not metadata.history() and layer.providerType() == "ogr":
        # Processing opens a file without its metadata.
        opened = QgsVectorLayer(layer.source())
        opened.loadDefaultMetadata()
        metadata = opened.metadata()
    first, *lines = metadata.history() or [""]
    if first.startswith(MARK):
        record.algorithm = first.rpartition(", ")[2]
        for line in lines:
            name, _, value = line.partition(" = ")
            if name.isupper() and name.isidentifier():
                with suppress(ValueError):
                    record.values[name] = float(value)
            else:
                name, _, record.settings[name] = line.partition(": ")
        with suppress(ValueError, TypeError):
            rows = map(json.loads, metadata.keywords(_TARGETS))
            record.targets = {name: numbers for name, *numbers in rows}
    return record
