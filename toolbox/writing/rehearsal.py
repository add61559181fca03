"""Try each output before the solve, so that one that cannot work costs no plan."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from qgis.core import QgsDataSourceUri, QgsProcessingFeedback, QgsProviderRegistry

from ...jobs import JobError
from ...options import Cells, Holds, Kind, Task, outputs
from ...report import Column, Table
from ..qt import tr
from ..reading import Features
from ..sources import UnreadableError, other_tables_in
from .destinations import Destinations
from .formats import FormatError, write_file
from .grids import write_raster
from .places import goes_to_the_field, located_sheet
from .sheets import Sheet

_LONGEST_TEXT = {".shp": 254, ".dbf": 254, ".tab": 254, ".mif": 254, ".xlsx": 32767}
_TRIAL_CELLS = Cells([100, 0, 500, 0, -100, 500], 2, 2, np.arange(4), np.ones(4))


def refusal(name: str, where: object, reason: object) -> JobError:
    """The error for an output that could not be written."""
    text = tr(
        "'{}' could not be written ({}). Check that there is room, or choose another format, such "
        "as a GeoPackage."
    )
    return JobError(
        text.format(where, str(reason).strip()[:300] or tr("it came out incomplete")), name
    )


def _columns(rows: int) -> list[Column]:
    """Made-up columns, one of each kind that results have."""
    numbers = np.arange(rows)
    return [
        Column("rc_whole", "", numbers + 1, "id"),
        Column("rc_number", "", np.where(numbers == 1, np.nan, 1234567.125 + numbers)),
        Column("rc_text", "", ["é"] * rows, "text"),
    ]


def _sheet(task: Task, name: str, parcels: Features | None, suffix: str) -> Sheet:
    """A small sheet like the one that an output will get."""
    if goes_to_the_field(task.options[name], suffix):
        if suffix == ".gpx" and not (parcels and parcels.wkt):
            raise FormatError(tr("the parcels have no CRS, and so no coordinates"))
        places = [Column(axis, "", np.ones(2)) for axis in ("lon", "lat")]
        label = Column("label", "", ["a", "b"], "text")
        return located_sheet(Table("", [*_columns(2), *places, label]), suffix)
    is_main = name == outputs.OUTPUT.name
    if parcels is None or not (is_main or task.options[name].holds == (Holds.POLYGONS,)):
        return Sheet(_columns(2))
    samples = parcels.samples()
    return Sheet(_columns(len(samples)), parcels, samples, keep=is_main)


def _require_reachable(name: str, value: str) -> None:
    provider, _, source = value.partition(":")
    if provider.startswith("postg"):
        uri = QgsDataSourceUri(source)
        try:
            metadata = QgsProviderRegistry.instance().providerMetadata("postgres")
            schemas = metadata.createConnection(uri.uri(False), {}).schemas()
        except Exception as error:  # QGIS's class for these cannot be caught by name before 3.24
            raise refusal(name, uri.table(), error) from error
        if (uri.schema() or "public") not in schemas:
            raise refusal(name, uri.table(), tr("there is no schema '{}'").format(uri.schema()))
    elif provider == "ogr" and "dbname=" in source:
        path = Path(QgsDataSourceUri(source).database())
        if not path.parent.is_dir():
            raise refusal(name, path, tr("its folder is not there"))


def _warn_of_long_texts(path: Path, parcels: Features, feedback: QgsProcessingFeedback) -> None:
    if most := _LONGEST_TEXT.get(path.suffix.lower()):
        for index, field in enumerate(parcels.fields):
            values = (row[index] for row in parcels.rows if not field.isNumeric())
            if any(isinstance(value, str) and len(value.encode()) > most for value in values):
                text = tr("'{}' cuts the field '{}' to {} bytes. A GeoPackage would keep it whole.")
                feedback.pushWarning(text.format(path.name, field.name(), most))


def _warn_of_other_tables(path: Path, feedback: QgsProcessingFeedback) -> None:
    try:
        others = other_tables_in(path)
    except UnreadableError as error:
        text = tr(
            "'{}' will be replaced whole, and its tables could not be read ({}). To keep what it "
            "holds, cancel, and choose another name."
        )
        feedback.pushWarning(text.format(path.name, error))
        return
    if others:
        text = tr(
            "'{0}' will be replaced whole, with its tables {1}. To keep them, cancel, and write "
            "to '{0}|layername=plan'."
        )
        feedback.pushWarning(text.format(path.name, ", ".join(others)))


def rehearse(
    task: Task, to: Destinations, parcels: Features | None, feedback: QgsProcessingFeedback
) -> None:
    """Write a sample of each output aside. A JobError names the first that cannot be written."""
    for name, value in to.sinks.items():
        _require_reachable(name, value)
    try:
        for name, path in to.files.items():
            kind = task.options[name].kind
            try:
                if kind is Kind.SINK:
                    write_file(
                        to.staged(name), _sheet(task, name, parcels, path.suffix.lower()), feedback
                    )
                elif kind is Kind.RASTER_OUTPUT:
                    write_raster(
                        to.staged(name),
                        _TRIAL_CELLS,
                        parcels.wkt if parcels else "",
                        _columns(4)[:2],
                    )
            except (FormatError, OSError) as error:
                raise refusal(name, path, error) from error
            if path.suffix.lower() == ".gpkg" and path.is_file() and path.stat().st_size:
                _warn_of_other_tables(path, feedback)
            if name == outputs.OUTPUT.name and parcels is not None:
                _warn_of_long_texts(path, parcels, feedback)
    finally:
        to.clean_up()
