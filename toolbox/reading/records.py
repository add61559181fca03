"""Read a layer of records with all its fields, however many rows it has."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsWkbTypes,
)

from ...jobs import JobError
from ...options import (
    MOST_RECORDS,
    Gatherer,
    Geometries,
    TableInput,
    VectorInput,
    coordinate_columns,
    printable,
)
from .. import qt
from ..feedback import stop_if_cancelled
from ..qt import tr
from ..sources import file_of, read_only_address, tables_in
from .tables import delimited_settings, encoding_of, is_plainly_delimited
from .vectors import LayerFeatures, flat_wkb, plain

_ROWS_AT_ONCE = 10_000
# From so many points on, a GeoPackage is read directly, which is several times quicker.
_MANY_POINTS = 50_000
_POINT_BYTES = 21


class _Batch(NamedTuple):
    ids: Sequence[int]
    shapes: list[bytes]
    columns: Sequence[Sequence[Any]]


def has_coordinates(layer: Any) -> bool:
    """Whether a table's fields are named like a pair of coordinates."""
    return bool(coordinate_columns(layer.fields().names()))


def chosen_coordinates(layer: Any) -> list[str]:
    """The fields of x and y of a layer of delimited text that the job can split. Else none."""
    if layer.providerType() != "delimitedtext" or not is_plainly_delimited(layer):
        return []
    settings = delimited_settings(layer)
    columns = [settings.get("xField", ""), settings.get("yField", "")]
    # QGIS calls a column with no heading by its number.
    is_headed = not any(re.fullmatch(r"field_\d+", name) for name in columns)
    return columns if is_headed and set(columns) <= set(layer.fields().names()) else []


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def _table_of_many_points(layer: Any) -> str:
    """The table behind a large layer of plain points in a GeoPackage, or else nothing."""
    is_package = layer.providerType() == "ogr" and layer.dataProvider().storageType() == "GPKG"
    is_plain = layer.wkbType() == QgsWkbTypes.singleType(QgsWkbTypes.flatType(layer.wkbType()))
    are_points = qt.DIMENSIONS.get(layer.geometryType()) == 0
    if not (is_package and is_plain and are_points) or layer.featureCount() < _MANY_POINTS:
        return ""
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    tables = tables_in(file_of(layer))
    return str(parts.get("layerName") or (tables[0] if len(tables) == 1 else ""))


class LayerRecords(LayerFeatures):
    """A layer of records, taken on its own thread."""

    def __init__(self, layer: Any, definition: Any, parameter: str) -> None:
        super().__init__(layer, definition)
        self._parameter = parameter
        self._file = file_of(layer)
        self._table = _table_of_many_points(layer) if self.is_as_stored else ""
        self._keys = layer.primaryKeyAttributes()
        self._as_text: TableInput | None = None
        if self.is_as_stored and (columns := chosen_coordinates(layer)):
            self._as_text = TableInput(
                self.name, self._file, encoding_of(layer), coordinates=columns
            )
            if not self.is_spatial:  # After a stray quote, QGIS may have found no point at all.
                self.crs = QgsCoordinateReferenceSystem(delimited_settings(layer).get("crs", ""))
        if self.count > MOST_RECORDS and self._limit < 0:
            self._refuse_so_many()

    def _refuse_so_many(self) -> None:
        text = tr(
            "'{}' has more than the {:,} records that can be read. Filter it to one species, or "
            "to the study area."
        )
        raise JobError(text.format(self.name, MOST_RECORDS), self._parameter)

    def _through_qgis(self, feedback: QgsProcessingFeedback) -> Generator[_Batch, None, None]:
        with self.stream(feedback) as features:
            while rows := list(islice(features, _ROWS_AT_ONCE)):
                shapes = [flat_wkb(row.geometry()) for row in rows]
                columns = list(zip(*(row.attributes() for row in rows)))
                yield _Batch([row.id() for row in rows], shapes, columns)

    def _from_the_package(self, feedback: QgsProcessingFeedback) -> Generator[_Batch, None, None]:
        del self._source  # releases the file
        with closing(sqlite3.connect(read_only_address(self._file), uri=True)) as package:
            find = (
                "SELECT column_name FROM gpkg_geometry_columns WHERE lower(table_name) = lower(?)"
            )
            (geometry,) = package.execute(find, [self._table]).fetchone()
            # A point's well-known binary ends the package's own form of it.
            shape = f"substr({_quoted(geometry)}, -{_POINT_BYTES})"
            names = ", ".join([shape, *map(_quoted, self.fields.names())])
            rows = package.execute(f"SELECT {names} FROM {_quoted(self._table)}")  # nosec B608
            while batch := rows.fetchmany(_ROWS_AT_ONCE):
                stop_if_cancelled(feedback)
                shapes, *columns = zip(*batch)
                yield _Batch(columns[self._keys[0]], [each or b"" for each in shapes], columns)

    def as_records(
        self, crs: str, chosen: Collection[str], feedback: QgsProcessingFeedback
    ) -> VectorInput | TableInput:
        """The job's input. The `chosen` fields are kept whatever they hold.

        A text file is left to the job, whose reader accounts for the rows that QGIS drops.
        """
        if self._as_text is not None:
            del self._source
            self._as_text.crs = crs
            return self._as_text
        gatherer = Gatherer(list(map(printable, self.fields.names())), chosen, plain)
        ids: list[int] = []
        is_direct = self._table and len(self._keys) == 1

        def shapes(batches: Iterator[_Batch]) -> Iterator[bytes]:
            for batch in batches:
                ids.extend(batch.ids)
                if len(ids) > MOST_RECORDS:
                    self._refuse_so_many()
                gatherer.add(batch.columns, len(batch.ids))
                yield from batch.shapes

        with closing(
            self._from_the_package(feedback) if is_direct else self._through_qgis(feedback)
        ) as batches:
            geometries = Geometries.of(shapes(batches))
        attributes = gatherer.attributes()
        return VectorInput(
            self.name, crs, geometries, np.array(ids, np.int64), {}, [], attributes=attributes
        )
