"""Write a job's outcome to its destinations."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ... import files
from ...jobs import JobError, Outcome
from ...options import outputs
from ...report import Column, MapStyle
from .. import qt
from ..base import PROVIDER_ID
from ..feedback import stop_if_cancelled
from ..qt import tr
from ..reading import Features
from ..sources import Store, table_at
from .destinations import Destinations
from .formats import MOST_FIELDS, FormatError, fill, reopened, write_file
from .grids import write_raster
from .keeping import keep_run
from .places import goes_to_the_field, located_sheet
from .rehearsal import refusal
from .rescue import rescue
from .sheets import Sheet, over_all_rows
from .styling import Dress, DressOnLoad


def _maps(outcome: Outcome, output: str) -> list[MapStyle]:
    return [outcome.styles[output]] if output in outcome.styles else []


def _bands(columns: list[Column]) -> list[Column]:
    """The columns that a raster result holds."""
    return [column for column in columns if not column.optional and column.kind != "text"]


def _copy(source: Path, target: Path) -> None:
    """Copy a file or a folder. A move would keep the access rights of the worker's folder."""
    if source.is_dir():
        target.mkdir()
        for each in source.iterdir():
            _copy(each, target / each.name)
    elif source.exists():
        files.copy(source, target)


def _watch_for_changes(package: str) -> None:
    """Make QGIS notice new tables in a GeoPackage that it has open.

    QGIS looks at the file's date only once it has had to open a second copy for a table by name.
    """
    if Path(package).is_file() and (table := table_at(package, 0)):
        layers = [QgsVectorLayer(f"{package}|layername={table}") for _ in range(2)]
        layers.clear()


class Writer:
    """Writes all outputs of one run. If one fails, the plan is rescued into the profile."""

    def __init__(
        self,
        algorithm: Any,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        destinations: Destinations,
    ) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._feedback = feedback
        self._to = destinations

    def write(
        self,
        outcome: Outcome,
        parcels: Features | None,
        made: dict[str, Path],
        keep_in: Path | None,
    ) -> dict[str, Any]:
        """Write the outcome, and the files that the worker `made`. Returns where each output went.

        The planner gives a folder to `keep_in`.
        """
        dress = Dress(outcome.findings, f"{PROVIDER_ID}:{self._algorithm.name()}", outcome.values)
        total = len(parcels.rows) if parcels else 0
        columns = over_all_rows(outcome.findings.fields, outcome.rows, total)
        sheets = self._sheets(outcome, columns, parcels, dress)
        looks = {name: look for name, (_, look) in sheets.items()}
        results = {name: str(path) for name, path in self._to.files.items()}
        name = ""
        raster = outputs.OUTPUT_RASTER.name
        try:
            for name, path in made.items():
                _copy(path, self._to.staged(name))
            if raster in self._to and outcome.cells and parcels:
                name = raster
                write_raster(self._to.staged(raster), outcome.cells, parcels.wkt, _bands(columns))
                looks[raster] = replace(dress, maps=_maps(outcome, raster))
            # Files come first: unlike a database table, they can be taken back.
            for name in sorted(sheets, key=self._to.sinks.__contains__):
                write = self._write_file if name in self._to.files else self._write_sink
                results[name] = write(name, *sheets[name])
            stop_if_cancelled(self._feedback)
            self._to.commit()
            if keep_in is not None:
                name = outputs.OUTPUT.name
                keep_run(keep_in, outcome, *sheets[name])
        except (FormatError, OSError, JobError) as error:
            self._to.clean_up()  # first, since the disk may be full
            failure = self._failure(name, error)
            raise JobError(f"{failure} {rescue(sheets, made)}", failure.parameter) from error
        finally:
            self._to.clean_up()
        for name, look in looks.items():
            self._show(name, results[name], look)
        return results

    def _failure(self, name: str, error: Exception) -> JobError:
        """The error to show, for one that came up while this output was written."""
        if isinstance(error, JobError):
            return error
        where = getattr(error, "filename", "") or self._to.files.get(name) or self._label(name)
        return refusal(name, where, getattr(error, "strerror", "") or error)

    def _label(self, name: str) -> str:
        return str(self._algorithm.parameterDefinition(name).description())

    def _sheets(
        self, outcome: Outcome, columns: list[Column], parcels: Features | None, dress: Dress
    ) -> dict[str, tuple[Sheet, Dress]]:
        """Each output layer's content and dress, by its parameter."""
        main = self._main_sheet(columns, parcels)
        sheets = {outputs.OUTPUT.name: (main, outcome.findings.maps)}
        for name, table in outcome.tables.items():
            suffix = self._to.files.get(name, Path()).suffix.lower()
            if name in self._to and goes_to_the_field(self._algorithm.task.options[name], suffix):
                sheets[name] = located_sheet(table, suffix), []
            elif name in self._to:
                sheets[name] = Sheet.of_table(table, parcels, outcome.rows), _maps(outcome, name)
        dressed = {}
        for name, (sheet, maps) in sheets.items():
            is_timeline = name == outputs.TIMELINE.name
            own_dress = replace(dress, maps=maps, aliases=sheet.aliases, temporal=is_timeline)
            dressed[name] = (sheet, own_dress)
        return dressed

    def _main_sheet(self, columns: list[Column], parcels: Features | None) -> Sheet:
        """The plan's sheet. Where the format has too few fields, ε goes into a table of its own."""
        sheet = Sheet.of_parcels(columns, parcels)
        file = self._to.files.get(outputs.OUTPUT.name)
        most = MOST_FIELDS.get(file.suffix.lower() if file else "", MOST_FIELDS["other"])
        if len(sheet.fields) > most and any(column.optional for column in columns):
            sheet = Sheet.of_parcels([column for column in columns if not column.optional], parcels)
            if outputs.EPSILON.name not in self._to:
                plan = file or Path(QgsProcessingUtils.generateTempFilename("plan.gpkg"))
                paths = (plan.with_name(f"{plan.stem}_epsilon{n or ''}.csv") for n in count())
                free = (path for path in paths if not self._to.is_input(Store.of_file(path)))
                self._to.files[outputs.EPSILON.name] = next(free)
            where = self._to.files.get(outputs.EPSILON.name, tr("Unaddressed uncertainty"))
            text = tr(
                "The output has no room for a field for each feature. Their ε is in the table '{}'."
            )
            self._feedback.pushWarning(text.format(where))
        for old, new in sheet.renamed.items():
            self._feedback.pushInfo(tr("The input's field '{}' is kept as '{}'.").format(old, new))
        return sheet

    def _write_file(self, name: str, sheet: Sheet, dress: Dress) -> str:
        path = self._to.staged(name)
        target = self._to.files[name]
        write_file(path, sheet, self._feedback, self._context.transformContext())
        with reopened(path) as layer:
            if layer.isSpatial() and self._to.may_have_sidecars(name):
                dress.store_beside(layer, path)
            elif layer.isValid() and path.suffix.lower() == ".gpkg":
                dress.store_in(layer)
        # A shapefile with no shapes is its .dbf alone.
        return str(target if path.exists() else target.with_suffix(".dbf"))

    def _sink(self, name: str, sheet: Sheet) -> tuple[Any, str]:
        value = self._to.sinks[name]
        asked = self._parameters.get(name)
        if value.startswith("ogr:"):
            _watch_for_changes(QgsDataSourceUri(value[4:]).database())
            value = re.sub(r" \(\w*\)|$", f" ({sheet.free_name('geom')})", value, count=1)
        destination = QgsProcessingOutputLayerDefinition(value)
        if isinstance(asked, QgsProcessingOutputLayerDefinition):
            destination = QgsProcessingOutputLayerDefinition(asked)
            destination.sink = QgsProcessingOutputLayerDefinition(value).sink
        fields = sheet.bare_fields if value.startswith("memory:") else sheet.fields
        try:
            return self._algorithm.parameterAsSink(
                {name: destination}, name, self._context, fields, sheet.wkb_type, sheet.crs
            )
        except QgsProcessingException as error:
            raise FormatError(str(error)) from error

    def _write_sink(self, name: str, sheet: Sheet, dress: Dress) -> str:
        is_package = self._to.sinks[name].startswith("ogr:")
        if self._to.sinks[name].startswith("postg"):
            sheet = sheet.without_names("geom")
        sink, where = self._sink(name, sheet)
        try:
            fill(sink, sheet, self._feedback)
        except Exception:
            sip.delete(sink)
            # A table cannot be written aside. An empty one at least does not look whole.
            if layer := QgsProcessingUtils.mapLayerFromString(where, self._context):
                layer.dataProvider().truncate()
            raise
        sip.delete(sink)
        if is_package:
            layer = QgsVectorLayer(where, "", "ogr")
            dress.store_in(layer)
            sip.delete(layer)
        elif name not in self._to.shown and (layer := self._context.getMapLayer(where)):
            dress.put_on(layer)
        return str(where)

    def _show(self, name: str, where: str, dress: Dress) -> None:
        """Have an output loaded if that was asked for. QGIS drops its own note of a file."""
        context = self._context
        asked = self._to.shown.get(name)
        if asked is not None and not context.willLoadLayerOnCompletion(where):
            hint = qt.RASTER_HINT if name == outputs.OUTPUT_RASTER.name else qt.VECTOR_HINT
            title = asked.destinationName or self._label(name)
            details = QgsProcessingContext.LayerDetails(title, asked.destinationProject, name, hint)
            context.addLayerToLoadOnCompletion(where, details)
        if context.willLoadLayerOnCompletion(where):
            context.layerToLoadOnCompletionDetails(where).setPostProcessor(DressOnLoad(dress))
