"""Read a table as the user sees it."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsProcessingFeedback, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...options import TableInput
from ..sources import file_of
from .vectors import LayerFeatures, plain

TEXT_TABLES = (".csv", ".tsv", ".txt", ".dat")
_WORKBOOKS = (".xlsx", ".xls", ".ods")
_MOST_SCANNED = 20_000_000


def is_text_file(value: Any) -> bool:
    """Whether a parameter's value is the path of a text table."""
    return (
        isinstance(value, str)
        and Path(value).suffix.lower() in TEXT_TABLES
        and Path(value).is_file()
    )


def _rows_of(sheet: LayerFeatures, feedback: QgsProcessingFeedback) -> list[list[Any]]:
    """A table's header, and then its rows."""
    with sheet.stream(feedback) as features:
        rows = [[plain(value) for value in row.attributes()] for row in features]
    names = sheet.fields.names()
    # GDAL makes up these names where it takes a sheet's first row for data.
    is_made_up = names == [f"Field{number + 1}" for number in range(len(names))]
    return rows if is_made_up else [names, *rows]


def encoding_of(layer: Any) -> str:
    """The encoding that was chosen for a layer's file, or "" if none was."""
    encoding = layer.dataProvider().encoding()
    return "" if encoding == "System" else str(encoding)


def delimited_settings(layer: Any) -> dict[str, str]:
    """What the user chose in 'Add Delimited Text Layer'."""
    query = QUrlQuery(QUrl.fromEncoded(layer.source().encode()))
    return dict(query.queryItems(QUrl.ComponentFormattingOption.FullyDecoded))


def is_plainly_delimited(layer: Any) -> bool:
    """Whether a layer of delimited text is split as the job's own reader would split it."""
    settings = delimited_settings(layer)
    has_header = settings.get("useHeader", "yes").lower() == "yes"
    is_usual = settings.get("delimiter", ",") in (",", ";", "|", "\t", "\\t")
    return settings.get("type", "csv") == "csv" and has_header and is_usual


class LayerTable:
    """A table, taken on its layer's own thread. A workbook given as a file brings every sheet."""

    def __init__(self, layer: Any, definition: Any, *, of_records: bool = False) -> None:
        features = LayerFeatures(layer, definition)
        self._features = features
        file = file_of(layer)
        provider = layer.dataProvider()
        as_stored = features.is_as_stored
        self._file = file if as_stored and Path(file).suffix.lower() in TEXT_TABLES else ""
        # Whoever adds delimited text says how it is to be split.
        self._is_set_up = layer.providerType() == "delimitedtext" and len(layer.fields()) > 1
        if self._is_set_up and of_records and is_plainly_delimited(layer):
            self._is_set_up = False  # QGIS would lose the rows after a stray quote.
        self._encoding = encoding_of(layer)
        self._sheets = {features.name: features}
        if as_stored and layer.source() == file and file.lower().endswith(_WORKBOOKS):
            names = [x.split(QgsDataProvider.sublayerSeparator())[1] for x in provider.subLayers()]
            sheets = {name: QgsVectorLayer(f"{file}|layername={name}", name) for name in names}
            self._sheets = {name: LayerFeatures(x) for name, x in sheets.items()} or self._sheets

    def as_input(self, feedback: QgsProcessingFeedback) -> TableInput:
        """The job's input. A text file is left to the job's reader, which knows more dialects."""
        as_file = TableInput(self._features.name, self._file, self._encoding)
        if self._file and not self._is_set_up:
            return as_file
        sheets = {name: _rows_of(sheet, feedback) for name, sheet in self._sheets.items()}
        cells = (cell for rows in sheets.values() for row in rows for cell in row)
        if self._file and any("\ufffd" in cell for cell in cells if isinstance(cell, str)):
            return as_file  # QGIS took it for UTF-8, and it is not.
        return TableInput(self._features.name, sheets=sheets)


def mentioned(tables: list[TableInput], names: list[str]) -> list[int]:
    """The indices of the `names` that the tables may hold. In doubt, a name is included."""
    parts = [
        str(cell)
        for table in tables
        for rows in table.sheets.values()
        for row in rows
        for cell in row
    ]
    for table in (table for table in tables if table.path):
        with suppress(OSError), Path(table.path).open("rb") as file:
            parts.append(file.read(_MOST_SCANNED).replace(b"\0", b"").decode("latin-1"))
    text = " ".join(parts).lower()
    words = (re.findall("[a-z0-9_]+", name.lower()) if name.isascii() else [] for name in names)
    return [index for index, each in enumerate(words) if tables and all(x in text for x in each)]
