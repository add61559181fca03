"""The names of a raster's classes: from its legend, categories, attribute table or palette."""

from __future__ import annotations

import re
from contextlib import suppress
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


def _from_columns(columns: dict[str, list[Any]], rows: int) -> dict[int, str]:
    """The classes' names by their codes, from the likeliest columns of an attribute table."""
    texts = [name for name, values in columns.items() if any(isinstance(v, str) for v in values)]
    if not texts:
        return {}
    names = columns[min(texts, key=lambda name: not _NAME_COLUMN.search(name))]
    keyed = [
        name for name in columns if name.lower() in ("value", "id", "code") and name not in texts
    ]
    codes = columns[min(keyed, key=lambda name: name.lower() != "value")] if keyed else range(rows)
    return {int(code): str(name or "") for code, name in zip(codes, names) if code is not None}


def _from_attribute_table(table: Any) -> dict[int, str]:
    rows = range(table.GetRowCount())
    columns = {}
    for index in range(table.GetColumnCount()):
        is_text = table.GetTypeOfCol(index) == gdal.GFT_String
        read = table.GetValueAsString if is_text else table.GetValueAsDouble
        is_code = table.GetUsageOfCol(index) in (gdal.GFU_MinMax, gdal.GFU_Min)
        columns["value" if is_code else table.GetNameOfCol(index)] = [read(r, index) for r in rows]
    return _from_columns(columns, len(rows))


def _from_dbf(path: str) -> dict[int, str]:
    """The classes' names from the attribute table that ArcGIS keeps beside a raster."""
    table = QgsVectorLayer(path, "", "ogr")
    with features_of(table) as features:
        rows = [[plain(value) for value in row.attributes()] for row in features]
    return _from_columns(dict(zip(table.fields().names(), map(list, zip(*rows)))), len(rows))


def from_file(dataset: Any, band: int) -> dict[int, str]:
    """The classes' names that a raster's files hold, by their codes."""
    found: dict[int, str] = {}
    if dataset is not None and band <= dataset.RasterCount:
        source = dataset.GetRasterBand(band)
        beside = f"{dataset.GetDescription()}.vat.dbf"
        with suppress(OSError):
            if band == 1 and Path(beside).is_file():
                found.update(_from_dbf(beside))
        if (table := source.GetDefaultRAT()) is not None:
            found.update(_from_attribute_table(table))
        found.update(
            (code, name) for code, name in enumerate(source.GetCategoryNames() or ()) if name
        )
    return found
