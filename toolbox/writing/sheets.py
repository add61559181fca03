"""Lay out the fields and features of an output layer."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, repeat
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsField, QgsFields

from ...report import Column, Table
from .. import qt
from ..reading import Features, plain

_NUMBERED = re.compile(r"^(pop|eps|plan)_\d+$")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "of:=")


def over_all_rows(columns: list[Column], rows: Any, total: int) -> list[Column]:
    """Columns for every input feature, with no value for those that were left out."""
    if rows is None or len(rows) == total:
        return columns
    spread = [replace(column, values=np.full(total, np.nan)) for column in columns]
    for full, column in zip(spread, columns):
        full.values[rows] = column.values
    return spread


def cells(column: Column) -> list[Any]:
    if column.kind == "text":
        return list(column.values)
    values = np.asarray(column.values)
    known = np.isfinite(values)
    cells = (
        np.where(known, values, 0)
        .astype(float if column.kind == "float" else np.int64)
        .astype(object)
    )
    cells[~known] = None
    return cells.tolist()


def as_text(value: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if (
        isinstance(value, str)
        and value.startswith(_FORMULA_STARTS)
        and not re.fullmatch(r"[-+][\d.,]+", value)
    ):
        return f"'{value}"
    return value


class Sheet:
    """Columns, beside the geometry of `carriers` and, with `keep`, all their attributes too."""

    def __init__(
        self,
        columns: list[Column],
        parcels: Features | None = None,
        carriers: Any = None,
        *,
        keep: bool = False,
    ) -> None:
        self.columns, self._carriers, self._keep = columns, carriers, keep
        self.crs = parcels.crs if parcels else QgsCoordinateReferenceSystem()
        self.wkb_type = parcels.wkb_type if parcels else qt.NO_GEOMETRY
        self.fields = QgsFields()
        self.renamed: dict[str, str] = {}
        if parcels and keep:
            self._keep_fields(parcels)
        for column in columns:
            self.fields.append(QgsField(column.name, qt.field_type(column.kind)))
        self.aliases = {field.name(): field.alias() for field in self.fields if field.alias()}
        self.aliases.update((column.name, column.alias) for column in columns)

    @classmethod
    def of_parcels(cls, columns: list[Column], parcels: Features | None) -> Sheet:
        return cls(columns, parcels, parcels and parcels.rows, keep=parcels is not None)

    @classmethod
    def of_table(cls, table: Table, parcels: Features | None, rows: Any) -> Sheet:
        if table.parcels is None or parcels is None:
            return cls(table.columns)
        return cls(
            table.columns, parcels, [parcels.rows[row] for row in rows[table.parcels].tolist()]
        )

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def _keep_fields(self, parcels: Features) -> None:
        """An input field that has a result's name, or one of its series, gets the prefix old_."""
        ours = {_NUMBERED.sub(r"\1_#", column.name) for column in self.columns}
        # Ten letters must tell the names apart, for a shapefile.
        taken = {name.lower()[:10] for name in parcels.fields.names()}
        for index, field in enumerate(parcels.fields):
            name, field = field.name(), QgsField(field)
            if _NUMBERED.sub(r"\1_#", name.lower()) in ours or (
                name.lower() == "fid" and not _rising(parcels, index)
            ):
                options = (f"old{n if n > 1 else ''}_{name}" for n in count(1))
                self.renamed[name] = next(new for new in options if new.lower()[:10] not in taken)
                taken.add(self.renamed[name].lower()[:10])
                field.setName(self.renamed[name])
                field.setAlias("")
            self.fields.append(field)

    def features(self, *, for_spreadsheet: bool = False) -> Iterator[QgsFeature]:
        for carrier, results in zip(self._carriers or repeat(None), zip(*map(cells, self.columns))):
            feature = QgsFeature(self.fields)
            values = [*(carrier.attributes() if self._keep else ()), *results]
            feature.setAttributes(
                [as_text(value) for value in values] if for_spreadsheet else values
            )
            if carrier is not None:
                feature.setGeometry(carrier.geometry())
            yield feature


def _rising(parcels: Features, index: int) -> bool:
    """A GeoPackage takes the field fid as its key, and sorts by it."""
    keys = [plain(feature[index]) for feature in parcels.rows]
    return all(isinstance(key, int) for key in keys) and all(a < b for a, b in zip(keys, keys[1:]))
