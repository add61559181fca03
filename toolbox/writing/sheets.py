"""Lay out the fields and features of an output layer."""

from __future__ import annotations

import re
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import count, repeat
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsRectangle,
    QgsWkbTypes,
)

from ...options import printable
from ...report import Column, Table
from .. import qt
from ..reading import Features, plain

_NUMBERED = re.compile(r"^(pop|eps|plan)_\d+$")
_KEYS = ("fid", "ogc_fid")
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
    """A column's values as attributes, with None for no value."""
    if column.kind == "text":
        return list(column.values)
    values = np.asarray(column.values)
    known = np.isfinite(values)
    number_type = float if column.kind == "float" else np.int64
    attributes = np.where(known, values, 0).astype(number_type).astype(object)
    attributes[~known] = None
    return attributes.tolist()


def as_text(value: Any) -> Any:
    """A value that a spreadsheet will not run. Text like a formula gets an apostrophe in front."""
    if (
        isinstance(value, str)
        and value.startswith(_FORMULA_STARTS)
        and not re.fullmatch(r"[-+][\d.,]+", value)
    ):
        return f"'{value}"
    return value


def _common_type(parcels: Features) -> Any:
    """The kind of geometry that holds all parcels, whatever their layer is declared as."""
    kinds = {row.geometry().wkbType() for row in parcels.rows if row.hasGeometry()}
    kind = parcels.wkb_type
    if kind != qt.POINT and qt.DIMENSIONS.get(QgsWkbTypes.geometryType(kind)) != 2:
        polygons = [x for x in kinds if qt.DIMENSIONS.get(QgsWkbTypes.geometryType(x)) == 2]
        kind = max(polygons, key=int, default=qt.POLYGON)
    return QgsWkbTypes.multiType(kind) if any(map(QgsWkbTypes.isMultiType, kinds)) else kind


class Sheet:
    """An output's columns, beside the shapes of `carriers` and, with `keep`, their attributes."""

    def __init__(
        self,
        columns: list[Column],
        parcels: Features | None = None,
        carriers: Any = None,
        *,
        keep: bool = False,
    ) -> None:
        self.columns = columns
        self._carriers = carriers
        self._keep = keep
        self.crs = parcels.crs if parcels else QgsCoordinateReferenceSystem()
        self.wkb_type = qt.NO_GEOMETRY if parcels is None else _common_type(parcels)
        self.fields = QgsFields()
        self.renamed: dict[str, str] = {}
        if parcels and keep:
            self._keep_fields(parcels)
        for column in columns:
            self.fields.append(QgsField(column.name, qt.field_type(column.kind)))
        self.aliases = {field.name(): field.alias() for field in self.fields if field.alias()}
        self.aliases.update((column.name, printable(column.alias)) for column in columns)

    @property
    def bare_fields(self) -> QgsFields:
        """The fields with no aliases or comments, of which QGIS warns in a scratch layer."""
        fields = QgsFields()
        for field in map(QgsField, self.fields):
            field.setAlias("")
            field.setComment("")
            fields.append(field)
        return fields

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

    @property
    def shapes(self) -> int:
        """How many rows have a geometry."""
        if self.wkb_type == qt.NO_GEOMETRY:
            return 0
        return sum(not self._shape(carrier).isEmpty() for carrier in self._carriers)

    @property
    def extent(self) -> QgsRectangle:
        boxes = [row.geometry().boundingBox() for row in self._carriers if row.hasGeometry()]
        for box in boxes[1:]:
            boxes[0].combineExtentWith(box)
        return boxes[0]

    def free_name(self, name: str) -> str:
        taken = {each.lower() for each in self.fields.names()}
        return next(free for n in count() if (free := f"{name}{n or ''}").lower() not in taken)

    def _keep_fields(self, parcels: Features) -> None:
        """Add the input's fields. One that clashes with a result's gets the prefix old_.

        So does one that only its capitals tell from an earlier one.
        """
        ours = {_NUMBERED.sub(r"\1_#", column.name) for column in self.columns}
        # Ten letters must tell the names apart, for a shapefile.
        taken = {name.lower()[:10] for name in parcels.fields.names()}
        seen = set()
        for index, field in enumerate(parcels.fields):
            name = printable(field.name())
            field = QgsField(field)
            field.setName(name)
            field.setAlias(printable(field.alias()))
            clashes = name.lower() in seen or _NUMBERED.sub(r"\1_#", name.lower()) in ours
            if clashes or (name.lower() in _KEYS and not _rising(parcels, index)):
                options = (f"old{n if n > 1 else ''}_{name}" for n in count(1))
                self.renamed[name] = next(new for new in options if new.lower()[:10] not in taken)
                taken.add(self.renamed[name].lower()[:10])
                field.setName(self.renamed[name])
                field.setAlias("")
            seen.add(name.lower())
            self.fields.append(field)

    def _with_names(self, names: list[str]) -> Sheet:
        sheet = copy(self)
        sheet.fields = QgsFields()
        for field, name in zip(map(QgsField, self.fields), names):
            field.setName(name)
            sheet.fields.append(field)
        return sheet

    def without_names(self, reserved: str) -> Sheet:
        """A copy with no field of the name that a database has `reserved` for the geometry."""
        free = self.free_name(f"old_{reserved}")
        return self._with_names([free if x.lower() == reserved else x for x in self.fields.names()])

    def fit_for(self, suffix: str) -> Sheet:
        """A copy whose names and shapes suit the format with this ending."""
        names = self.fields.names()
        sheet = self._with_names(list(map(as_text, names)) if suffix in (".csv", ".ods") else names)
        if suffix == ".dbf":
            sheet.wkb_type = qt.NO_GEOMETRY
        return sheet

    def _shape(self, carrier: QgsFeature) -> QgsGeometry:
        """A carrier's shape as the sheet's kind of geometry. Empty if it is no polygon."""
        shape = carrier.geometry()
        if shape.isNull() or shape.wkbType() == self.wkb_type:
            return shape
        if QgsWkbTypes.flatType(shape.wkbType()) == qt.COLLECTION:
            shape.convertGeometryCollectionToSubclass(QgsWkbTypes.geometryType(qt.POLYGON))
        if qt.DIMENSIONS.get(shape.type()) != 2:
            return QgsGeometry()
        if QgsWkbTypes.isMultiType(self.wkb_type):
            shape.convertToMultiType()
        return shape

    def features(self, *, for_spreadsheet: bool = False) -> Iterator[QgsFeature]:
        for carrier, results in zip(self._carriers or repeat(None), zip(*map(cells, self.columns))):
            feature = QgsFeature(self.fields)
            values = [*(carrier.attributes() if self._keep else ()), *results]
            feature.setAttributes(
                [as_text(value) for value in values] if for_spreadsheet else values
            )
            if carrier is not None and self.wkb_type != qt.NO_GEOMETRY:
                feature.setGeometry(self._shape(carrier))
            yield feature


def _rising(parcels: Features, index: int) -> bool:
    """Whether a field holds rising whole numbers, and so can be a database's key, such as fid."""
    keys = [plain(feature[index]) for feature in parcels.rows]
    return all(isinstance(key, int) for key in keys) and all(a < b for a, b in zip(keys, keys[1:]))
