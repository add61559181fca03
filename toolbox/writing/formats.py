"""Write a sheet as a file in any format, and read it back to see that it is whole."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsProcessingFeedback,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ... import files
from ..feedback import stop_if_cancelled
from ..qt import tr
from ..reading import plain
from ..threads import features_of
from .sheets import Sheet, cells

# Shapefiles, and then PostgreSQL, allow the fewest.
MOST_FIELDS = {".shp": 255, ".dbf": 255, ".tab": 250, ".mif": 250, "other": 1500}
SPREADSHEETS = (".csv", ".xlsx", ".ods")
_LAYER_OPTIONS = {
    ".csv": ["WRITE_BOM=YES"],  # or Excel garbles accents
    ".fgb": ["SPATIAL_INDEX=NO"],  # which would reorder the features
    ".geojson": ["SIGNIFICANT_FIGURES=17"],
    ".geojsonl": ["SIGNIFICANT_FIGURES=17"],
    ".geojsons": ["SIGNIFICANT_FIGURES=17"],
}
# Where QGIS would take the ending for another format's.
_DRIVERS = {".dbf": "ESRI Shapefile", ".json": "GeoJSON"}
# Excel refuses a workbook whose sheet has a longer name, or one of these characters in it.
_LONGEST_SHEET_NAME = 31
_NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f]")


class FormatError(Exception):
    """A sheet could not be written. The message says why."""


def fill(
    sink: Any, sheet: Sheet, feedback: QgsProcessingFeedback, *, as_text: bool = False
) -> None:
    """Add a sheet's features to a sink. With `as_text`, none can be taken for a formula."""
    for feature in sheet.features(for_spreadsheet=as_text):
        stop_if_cancelled(feedback)
        if not sink.addFeature(feature):
            raise FormatError(sink.lastError())
    if not sink.flushBuffer() and sink.lastError():
        raise FormatError(sink.lastError())


def _sheet_name(path: Path) -> str:
    """The file's name, as far as Excel and LibreOffice allow it for a sheet."""
    name = " ".join(_NOT_IN_SHEET_NAMES.sub(" ", path.stem).split())
    # Excel counts in UTF-16, where a rare character takes two places.
    kept = name.lstrip("' ").encode("utf-16-le", "ignore")[: 2 * _LONGEST_SHEET_NAME]
    name = kept.decode("utf-16-le", "ignore").rstrip("' ")
    if name.lower() in ("", "history"):  # Excel keeps that name for itself.
        return "Sheet1"
    return name


def _options(path: Path, sheet: Sheet) -> Any:
    suffix = path.suffix.lower()
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = _DRIVERS.get(suffix) or QgsVectorFileWriter.driverForExtension(suffix)
    options.fileEncoding = "UTF-8"
    options.layerOptions = _LAYER_OPTIONS.get(suffix, [])
    if not options.driverName:
        raise FormatError(tr("its ending is no known format"))
    if suffix == ".mif":
        options.driverName = "MapInfo MIF"
        options.datasourceOptions = ["FORMAT=MIF"]
    if suffix in (".gpkg", ".sqlite"):
        free = sheet.free_name("geom" if suffix == ".gpkg" else "geometry")
        options.layerOptions = [f"GEOMETRY_NAME={free}"]
    if suffix in (".xlsx", ".ods"):
        options.layerName = _sheet_name(path)
    return options


@contextmanager
def reopened(path: Path) -> Iterator[Any]:
    """A written file as a layer, which is closed afterwards: Windows cannot rename an open file."""
    source = str(path if path.exists() else path.with_suffix(".dbf"))
    if path.suffix.lower() == ".gpx":
        source += "|layername=waypoints"
    layer = QgsVectorLayer(source, path.stem, "ogr")
    try:
        yield layer
    finally:
        if layer.isValid():
            layer.dataProvider().reloadData()  # QGIS otherwise keeps a table open for reuse.
        sip.delete(layer)


def _number(value: Any) -> float:
    try:
        return float(plain(value))
    except (TypeError, ValueError):
        return np.nan


def _is_in_place(layer: Any, sheet: Sheet) -> bool:
    """Whether the shapes lie where they did. Some formats reproject, and others only relabel."""
    if layer.crs() == sheet.crs or not layer.crs().isValid():
        return bool(layer.crs().isValid())
    back = QgsCoordinateTransform(layer.crs(), sheet.crs, QgsCoordinateTransformContext())
    with features_of(layer) as features:
        shape = next(row.geometry() for row in features if row.hasGeometry())
    try:
        point = back.transform(shape.boundingBox().center())
    except QgsCsException:
        return False
    # No two datums lie farther apart.
    return bool(sheet.extent.buffered(0.01 if sheet.crs.isGeographic() else 1000).contains(point))


def _require_whole(layer: Any, sheet: Sheet, suffix: str) -> None:
    """Raise a FormatError if the layer lacks any of the sheet, as after an unreported full disk."""
    with features_of(layer) as features:
        rows = list(features)
    if len(rows) != len(sheet):
        raise FormatError(tr("it cannot be read back whole"))
    places = [layer.fields().lookupField(column.name) for column in sheet.columns]
    if min(places) < 0 or len(layer.fields()) < len(sheet.fields):
        raise FormatError(tr("that format does not keep all fields"))
    shapes = sum(row.hasGeometry() and not row.geometry().isEmpty() for row in rows)
    if shapes < sheet.shapes and suffix not in (*SPREADSHEETS, ".dbf"):
        raise FormatError(tr("that format does not keep the shapes"))
    if shapes and sheet.crs.isValid() and not _is_in_place(layer, sheet):
        raise FormatError(tr("that format does not keep the parcels' CRS"))
    for column, place in zip(sheet.columns[:20], places):
        if column.kind != "text":
            wanted = np.nan_to_num(np.array(cells(column), dtype=float))
            found = np.nan_to_num([_number(row[place]) for row in rows])
            if not np.allclose(np.sort(found), np.sort(wanted), 1e-6, 1e-9):
                raise FormatError(
                    tr("that format does not keep the numbers in '{}'").format(column.name)
                )


def write_file(
    path: Path, sheet: Sheet, feedback: QgsProcessingFeedback, transforms: Any = None
) -> None:
    """Write a sheet in the format of the path's ending, and check it by reading it back."""
    suffix = path.suffix.lower()
    sheet = sheet.fit_for(suffix)
    if len(sheet.fields) > MOST_FIELDS.get(suffix, np.inf):
        text = tr("the result has {} fields, and that format takes {}")
        raise FormatError(text.format(len(sheet.fields), MOST_FIELDS[suffix]))
    # The driver adds its own ending to any other, and writes the .dbf alone if there are no shapes.
    writer = QgsVectorFileWriter.create(
        str(path.with_suffix(".shp") if suffix == ".dbf" else path),
        sheet.fields,
        sheet.wkb_type,
        sheet.crs,
        transforms or QgsCoordinateTransformContext(),
        _options(path, sheet),
    )
    try:
        if writer.errorMessage():
            raise FormatError(writer.errorMessage())
        fill(writer, sheet, feedback, as_text=suffix in (".csv", ".ods"))
    finally:
        sip.delete(writer)  # closes the file
    if (misnamed := path.with_name(f"{path.name}.json")).exists():  # QGIS adds it to .geojsonl.
        files.move(misnamed, path)
    if len(sheet):
        with reopened(path) as layer:
            _require_whole(layer, sheet, suffix)
