"""The names of a raster's classes: from its legend, categories, attribute table or palette."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsPalettedRasterRenderer, QgsVectorLayer

from ..threads import features_of
from .vectors import plain

_NAME_COLUMN = re.compile("name|class|label|descr|cover|categ|type", re.IGNORECASE)


def from_legend(layer: Any, band: int) -> dict[int, str]:
    """The classes' names in a layer's legend. One that is shown by its number has an empty name."""
    renderer = layer.renderer()
    if not isinstance(renderer, QgsPalettedRasterRenderer) or band not in renderer.usesBands():
        return {}
    classes = (each for each in renderer.classes() if float(each.value).is_integer())
    return {int(c.value): "" if re.fullmatch(r"[-\d.,\s]*", c.label) else c.label for c in classes}


@dataclass
class ClassNames:
    """The classes' `names` by their codes, and the `source` of those names.

    `columns` holds what each column of text in an attribute table would call the classes.
    """

    names: dict[int, str] = field(default_factory=dict)
    source: str = ""
    columns: dict[str, dict[int, str]] = field(default_factory=dict)

    def add(self, names: dict[int, str], source: str) -> None:
        """Take names that win over those so far."""
        named = {code: name for code, name in names.items() if name}
        if any(self.names.get(code) != name for code, name in named.items()):
            self.source = source
        self.names = {**names, **self.names, **named}

    def add_table(self, columns: dict[str, list[Any]], rows: int, marked: str = "") -> None:
        """Take the column that is `marked` as the names, or else the likeliest."""
        texts = [name for name, cells in columns.items() if any(isinstance(x, str) for x in cells)]
        keyed = [x for x in columns if x.lower() in ("value", "id", "code") and x not in texts]
        codes = columns[min(keyed, key=lambda x: x.lower() != "value")] if keyed else range(rows)
        for name in texts:
            pairs = zip(codes, columns[name])
            self.columns[name] = {int(code): str(x or "") for code, x in pairs if code is not None}

        def unlikeliness(name: str) -> tuple[bool, bool, int]:
            # Of two likely columns, the coarser one groups the classes.
            return name != marked, not _NAME_COLUMN.search(name), -len(set(columns[name]))

        if texts:
            best = min(texts, key=unlikeliness)
            self.add(self.columns[best], best)


def _add_attribute_table(found: ClassNames, table: Any) -> None:
    rows = range(table.GetRowCount())
    columns = {}
    marked = ""
    for index in range(table.GetColumnCount()):
        is_text = table.GetTypeOfCol(index) == gdal.GFT_String
        read = table.GetValueAsString if is_text else table.GetValueAsDouble
        usage = table.GetUsageOfCol(index)
        name = "value" if usage in (gdal.GFU_MinMax, gdal.GFU_Min) else table.GetNameOfCol(index)
        columns[name] = [read(row, index) for row in rows]
        if usage == gdal.GFU_Name:
            marked = marked or name
    found.add_table(columns, len(rows), marked)


def _add_dbf(found: ClassNames, path: str) -> None:
    """Add the attribute table that ArcGIS keeps beside a raster."""
    table = QgsVectorLayer(path, "", "ogr")
    with features_of(table) as features:
        rows = [[plain(value) for value in row.attributes()] for row in features]
    found.add_table(dict(zip(table.fields().names(), map(list, zip(*rows)))), len(rows))


def class_names(dataset: Any, band: int, legend: dict[int, str]) -> ClassNames:
    """The names of a band's classes. The layer's `legend` wins over what the files hold."""
    found = ClassNames()
    if dataset is not None and band <= dataset.RasterCount:
        source = dataset.GetRasterBand(band)
        beside = f"{dataset.GetDescription()}.vat.dbf"
        with suppress(OSError):
            if band == 1 and Path(beside).is_file():
                _add_dbf(found, beside)
        if (table := source.GetDefaultRAT()) is not None:
            _add_attribute_table(found, table)
        categories = {code: x for code, x in enumerate(source.GetCategoryNames() or ()) if x}
        found.add(categories, "the file's categories")
    found.add(legend, "the legend")
    return found
