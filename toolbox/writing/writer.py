"""Write a job's outcome to its destinations."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...jobs import JobError, Outcome
from ...options import outputs
from ...report import MapStyle
from ..base import PROVIDER_ID
from ..feedback import stop_if_cancelled
from ..qt import tr
from ..reading import CellFeatures, Features
from .destinations import Destinations
from .grids import write_raster
from .sheets import Sheet, over_all_rows
from .styling import Dress, DressOnLoad

# Shapefiles, and then PostgreSQL, allow the fewest.
_MOST_FIELDS = {".shp": 255, ".dbf": 255, ".tab": 250, "other": 1500}
_LAYER_OPTIONS = {
    ".csv": ["WRITE_BOM=YES"],  # or Excel garbles accents
    ".fgb": ["SPATIAL_INDEX=NO"],  # which would reorder the features
    ".geojson": ["SIGNIFICANT_FIGURES=17"],
}


def _maps(outcome: Outcome, output: str) -> list[MapStyle]:
    return [outcome.styles[output]] if output in outcome.styles else []


class Writer:
    def __init__(
        self,
        algorithm: Any,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        destinations: Destinations,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._feedback, self._to = feedback, destinations
        self._results: dict[str, Any] = {}

    def write(
        self, outcome: Outcome, parcels: Features | None, made: dict[str, Path]
    ) -> dict[str, Any]:
        """`made` are the files that the worker wrote. Returns each output's destination."""
        findings = outcome.findings
        dress = Dress(outcome.findings, f"{PROVIDER_ID}:{self._algorithm.name()}", outcome.values)
        columns = over_all_rows(findings.fields, outcome.rows, len(parcels.rows) if parcels else 0)
        try:
            sheets = {outputs.OUTPUT.name: (self._main_sheet(columns, parcels), findings.maps)}
            for name, table in outcome.tables.items():
                if name in self._to:
                    sheets[name] = (
                        Sheet.of_table(table, parcels, outcome.rows),
                        _maps(outcome, name),
                    )
            for name, path in made.items():
                if path.exists():
                    shutil.move(str(path), self._to.staged(name))
            raster = outputs.OUTPUT_RASTER.name
            if raster in self._to and isinstance(parcels, CellFeatures):
                bands = [column for column in columns if not column.optional]
                write_raster(self._to.staged(raster), parcels, bands)
                look = replace(dress, maps=_maps(outcome, raster))
                self._dress_on_load(str(self._to.files[raster]), look)
            # Files come first: unlike a database table, they can be taken back.
            for name in sorted(sheets, key=self._to.sinks.__contains__):
                sheet, maps = sheets[name]
                own = replace(
                    dress, maps=maps, aliases=sheet.aliases, temporal=name == outputs.TIMELINE.name
                )
                where = (self._write_file if name in self._to.files else self._write_sink)(
                    name, sheet, own
                )
                self._dress_on_load(where, own)
            stop_if_cancelled(self._feedback)
            self._to.commit()
        finally:
            self._to.clean_up()
        return {**{name: str(path) for name, path in self._to.files.items()}, **self._results}

    def _main_sheet(self, columns: list[Any], parcels: Features | None) -> Sheet:
        sheet, file = Sheet.of_parcels(columns, parcels), self._to.files.get(outputs.OUTPUT.name)
        most = _MOST_FIELDS.get(file.suffix.lower() if file else "", _MOST_FIELDS["other"])
        if len(sheet.fields) > most and any(column.optional for column in columns):
            sheet = Sheet.of_parcels([column for column in columns if not column.optional], parcels)
            if outputs.EPSILON.name not in self._to:
                default = Path(QgsProcessingUtils.generateTempFilename("plan.gpkg"))
                self._to.files[outputs.EPSILON.name] = (file or default).with_name(
                    f"{(file or default).stem}_epsilon.csv"
                )
            where = self._to.files.get(outputs.EPSILON.name, tr("Unaddressed uncertainty"))
            text = tr(
                "The output has no room for a field for each feature. Their ε is in the table '{}'."
            )
            self._feedback.pushWarning(text.format(where))
        if len(sheet.fields) > most and file and file.suffix.lower() in _MOST_FIELDS:
            raise JobError(
                tr(
                    "The result has {} fields, and this format takes {}. Write a GeoPackage."
                ).format(len(sheet.fields), most),
                outputs.OUTPUT.name,
            )
        for old, new in sheet.renamed.items():
            self._feedback.pushInfo(tr("The input's field '{}' is kept as '{}'.").format(old, new))
        return sheet

    def _failure(self, name: str, reason: str) -> JobError:
        text = tr(
            "'{}' could not be written ({}). Check that there is room, or choose another format."
        )
        label = self._to.files.get(name) or self._algorithm.parameterDefinition(name).description()
        return JobError(
            text.format(label, reason.strip()[:300] or tr("it came out incomplete")), name
        )

    def _fill(self, name: str, sink: Any, sheet: Sheet, *, for_spreadsheet: bool = False) -> None:
        for feature in sheet.features(for_spreadsheet=for_spreadsheet):
            stop_if_cancelled(self._feedback)
            if not sink.addFeature(feature):
                raise self._failure(name, sink.lastError())
        if not sink.flushBuffer() and sink.lastError():
            raise self._failure(name, sink.lastError())

    def _write_file(self, name: str, sheet: Sheet, dress: Dress) -> str:
        path = self._to.staged(name)
        suffix, options = path.suffix.lower(), QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = QgsVectorFileWriter.driverForExtension(suffix)
        options.fileEncoding = "UTF-8"
        options.layerOptions = _LAYER_OPTIONS.get(suffix, [])
        if not options.driverName:
            raise self._failure(name, tr("its ending is no known format"))
        writer = QgsVectorFileWriter.create(
            str(path),
            sheet.fields,
            sheet.wkb_type,
            sheet.crs,
            self._context.transformContext(),
            options,
        )
        try:
            if writer.errorMessage():
                raise self._failure(name, writer.errorMessage())
            self._fill(name, writer, sheet, for_spreadsheet=suffix in (".csv", ".ods"))
        finally:
            sip.delete(writer)  # closes the file
        # A full disk can go unreported until the file is closed, so read it back.
        layer = QgsVectorLayer(
            str(path if path.exists() else path.with_suffix(".dbf")), path.stem, "ogr"
        )
        try:
            if len(sheet) and (
                not layer.isValid() or sum(1 for _ in layer.getFeatures()) != len(sheet)
            ):
                raise self._failure(name, "")
            if layer.isSpatial() and self._to.may_have_sidecars(name):
                dress.put_on(layer)
                layer.saveNamedStyle(str(path.with_suffix(".qml")))
                layer.saveNamedMetadata(str(path.with_suffix(".qmd")))
        finally:
            sip.delete(layer)
        return str(self._to.files[name])

    def _write_sink(self, name: str, sheet: Sheet, dress: Dress) -> str:
        try:
            sink, where = self._algorithm.parameterAsSink(
                self._parameters, name, self._context, sheet.fields, sheet.wkb_type, sheet.crs
            )
        except QgsProcessingException as error:
            raise self._failure(name, str(error)) from error
        try:
            self._fill(name, sink, sheet)
        except Exception:
            sip.delete(sink)
            # A table cannot be written aside. An empty one at least does not look whole.
            if layer := QgsProcessingUtils.mapLayerFromString(where, self._context):
                layer.dataProvider().truncate()
            raise
        sip.delete(sink)
        if not self._context.willLoadLayerOnCompletion(where) and (
            layer := self._context.getMapLayer(where)
        ):
            dress.put_on(layer)
        self._results[name] = where
        return str(where)

    def _dress_on_load(self, where: str, dress: Dress) -> None:
        for loaded in self._context.layersToLoadOnCompletion():
            if loaded == where or Path(loaded) == Path(where):
                self._context.layerToLoadOnCompletionDetails(loaded).setPostProcessor(
                    DressOnLoad(dress)
                )
