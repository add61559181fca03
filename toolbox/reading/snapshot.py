"""From an algorithm's parameters to a job's inputs. Each kind of option is read here alone."""

from __future__ import annotations

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsRasterLayer,
)

from ...jobs import JobError
from ...options import (
    GPS,
    MOST_PARCELS,
    Holds,
    Kind,
    Option,
    ParcelInput,
    TableInput,
    VectorInput,
    common,
    degree_columns,
    helpers,
    marxan,
    printable,
    reserves,
    zones,
)
from ..base import Algorithm
from ..parameters import given
from ..qt import tr
from ..records import field_in_result, read_record
from ..sources import Store, describe, name_of, stores_of
from .cells import CellFeatures
from .digests import OF_RECORDS, digest_of
from .made import Extent, Hull
from .rasters import RasterSnapshot
from .records import LayerRecords, chosen_coordinates
from .tables import LayerTable, is_text_file, mentioned
from .vectors import Features, LayerFeatures, wkt_of

_PARCELS = common.PARCELS.name


def _marxan_stores(settings: Path) -> list[Store]:
    """An input.dat, and the files near it that it names or that Marxan reads unasked."""
    files = [settings]
    with suppress(OSError):
        with settings.open("rb") as file:
            text = file.read(100_000).replace(b"\0", b"").decode("latin-1").lower()
        names = [line.split(None, 1)[-1].strip() for line in text.splitlines() if line.strip()]
        folders = re.findall(r"(?im)^\s*inputdir\s+(.+?)\s*$", settings.read_text("latin-1"))
        homes = [settings.parent, *filter(Path.is_dir, settings.parent.iterdir())]
        homes += [settings.parent / folder.replace("\\", "/") for folder in folders]
        names += ["pu.dat", "spec.dat", "puvspr.dat"]
        for file_path in (each for home in homes for each in home.glob("*.*")):
            if any(file_path.name.lower() in name for name in names):
                files.append(file_path)
    return [Store.of_file(each) for each in files]


def _moved(points: Any, source: Any, target: Any, transforms: Any) -> Any:
    """The points in another CRS, with NaN for a point that has no place there."""
    transform = QgsCoordinateTransform(source, target, transforms)
    moved = np.full(points.shape, np.nan)
    for index, (x, y) in enumerate(points.tolist()):
        with suppress(QgsCsException):
            point = transform.transform(x, y)
            moved[index] = point.x(), point.y()
    return moved


class Snapshot:
    """An algorithm's inputs. It is taken on the main thread, and can then be read on any."""

    def __init__(
        self, algorithm: Algorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._algorithm = algorithm
        self._context = context
        self._raw = parameters
        self._transforms = context.transformContext()
        self._options = algorithm.task.options
        self._values: dict[str, Any] = {}
        self._given_parcels: Any = None
        self._parcels_name = ""
        self.settings: dict[str, str] = {}
        # All that the inputs are read from, so that no output may overwrite it.
        self.stores: list[Store] = []
        # By parameter: what the user calls its data, and what of it the job's input leaves out.
        self.names: dict[str, str] = {}
        self._besides: dict[str, list[Any]] = defaultdict(list)
        self._placed: list[tuple[str, str, bool]] = []  # parameter, layer, and whether it has a CRS
        for section in algorithm.task.sections:
            for option in section.options:
                if not option.is_output:
                    self._take(option, section.advanced)
        self.parcels = self._parcels()
        unplaced = [(name, layer) for name, layer, known in self._placed if not known]
        if 0 < len(unplaced) < len(self._placed):
            name, layer = unplaced[0]
            text = tr(
                "'{}' has no CRS, so it cannot be placed on the other layers. Set its CRS in its "
                "properties."
            )
            raise JobError(text.format(layer), name)

    def _parcels(self) -> Features | None:
        """The parcels: a layer's polygons, a raster's extent, or the cost raster's cells."""
        parcels = self._given_parcels
        costs = self._values.get(reserves.COST_RASTER.name)
        if parcels is None:
            return None if costs is None else CellFeatures(costs)
        if isinstance(parcels, RasterSnapshot):
            return Extent(parcels)
        are_records = parcels.dimension == 0 or degree_columns(parcels.fields.names())
        if self._parcels_name == helpers.AREA.name and parcels.dimension != 2 and are_records:
            return Hull(parcels, self._parcels_name)
        if parcels.dimension in (0, 1) or not parcels.is_spatial:
            text = tr("'{}' has no polygons. Choose a polygon layer as the parcels.")
            raise JobError(text.format(parcels.name), self._parcels_name)
        if parcels.count > MOST_PARCELS:
            text = tr(
                "'{}' has more than the {:,} parcels that can be planned. Use larger parcels, or "
                "a smaller area."
            )
            raise JobError(text.format(parcels.name, MOST_PARCELS), self._parcels_name)
        return parcels

    def _children(self, layer: Option[Any]) -> list[Option[Any]]:
        """The options that choose a field or a band of this layer."""
        return [option for option in self._options.values() if layer in option.parents]

    def _take(self, option: Option[Any], advanced: bool) -> None:
        """Take one input, and record it as a setting unless it is a default under Advanced."""
        raw = given(self._raw, option.name, self._context)
        if raw is None and option.default is None:
            return
        value, text = self._layers(option, raw) if option.is_layer else self._plain(option, raw)
        if option.as_parcels:
            # A result is read twice: as the parcels, and for its plan and record.
            own = self._layers(option, raw)[0] if option.is_result else value
            self._given_parcels = own
            self._parcels_name = option.name
        if option.is_result or not option.as_parcels:
            self._values[option.name] = value
        if option.always_recorded or not (advanced and value == option.default):
            self.settings[tr(option.label)] = printable(text)

    def _plain(self, option: Option[Any], raw: Any) -> tuple[Any, str]:
        """The value of an input that is no layer, and the text that records it."""
        algorithm = self._algorithm
        arguments = ({option.name: raw}, option.name, self._context)
        if option.kind is Kind.FIELD:
            # The name changed in QGIS 3.32.
            read = getattr(algorithm, "parameterAsStrings", None) or algorithm.parameterAsFields
            names = read(*arguments)
            self.names[option.name] = ", ".join(f"'{name}'" for name in names)
            return names if option.many else names[0], ", ".join(names)
        if option.kind is Kind.CHOICE:
            index = algorithm.parameterAsEnum(*arguments)
            return index, tr(option.choices[index])
        if option.kind is Kind.SWITCH:
            on = algorithm.parameterAsBoolean(*arguments)
            return on, tr("yes") if on else tr("no")
        if option.kind in (Kind.NUMBER, Kind.WHOLE, Kind.BAND):
            read = (
                algorithm.parameterAsDouble
                if option.kind is Kind.NUMBER
                else algorithm.parameterAsInt
            )
            number = read(*arguments)
            return number, f"{number:.12g}"
        text = algorithm.parameterAsString(*arguments)
        if option.kind is Kind.FILE:
            is_project = option is marxan.INPUT_FILE
            stores = _marxan_stores(Path(text)) if is_project else [Store.of_file(text)]
            self.stores += stores
            self.names[option.name] = f"'{Path(text).name}'"
            self._besides[option.name] = sorted({Path(store.home) for store in stores})
        return text, text

    def _open(self, option: Option[Any], item: Any) -> Any:
        algorithm = self._algorithm
        find = algorithm.parameterAsVectorLayer
        if Holds.RASTERS in option.holds:
            either = option.kind is Kind.OVERLAY
            find = algorithm.parameterAsLayer if either else algorithm.parameterAsRasterLayer
        layer = find({option.name: item}, option.name, self._context)
        if layer is None or not layer.isValid():
            text = tr("The layer '{}' cannot be opened. Check that it is there, and undamaged.")
            raise JobError(text.format(item if layer is None else name_of(layer)), option.name)
        return layer

    def _band(self, raster: Option[Any]) -> int | None:
        """The band that is chosen for a raster. None stands for every band."""
        for band in self._children(raster):
            return max(self._algorithm.parameterAsInt(self._raw, band.name, self._context), 1)
        return None if raster.many else 1

    def _snapshot_of(
        self, option: Option[Any], layer: Any
    ) -> RasterSnapshot | LayerFeatures | LayerTable:
        """Take a layer as the raster, the features or the table that its option needs."""
        definition = self._raw[option.name]
        if isinstance(layer, QgsRasterLayer):
            return RasterSnapshot(layer, option.name, self._band(option))
        if option.is_table:
            return LayerTable(layer, definition)
        if option.holds_records and (layer.isSpatial() or chosen_coordinates(layer)):
            return LayerRecords(layer, definition, option.name)
        if option.holds_records:
            return LayerTable(layer, definition, of_records=True)
        if layer.isSpatial() or option.as_parcels:
            features = LayerFeatures(layer, definition)
            features.record = read_record(layer) if option.is_result else None
            return features
        text = tr("'{}' is a table with no geometry. Choose a layer that has shapes.")
        raise JobError(text.format(name_of(layer)), option.name)

    def _only_the_job_reads(self, option: Option[Any], item: Any) -> bool:
        """Whether records are in a text file that QGIS cannot open, as GBIF's occurrence.txt is."""
        if not (option.holds_records and is_text_file(item)):
            return False
        find = self._algorithm.parameterAsVectorLayer
        layer = find({option.name: item}, option.name, self._context)
        return layer is None or not layer.isValid()

    def _layers(self, option: Option[Any], raw: Any) -> tuple[Any, str]:
        """The snapshot of an option's layer or layers, and the text that records them."""
        name = option.name
        if option.is_table and is_text_file(raw):
            self.stores.append(Store.of_file(raw))
            return TableInput(Path(raw).name, raw), raw
        taken: list[Any] = []
        texts = []
        names = []
        for item in raw if isinstance(raw, list) else [raw]:
            if self._only_the_job_reads(option, item):
                self.stores.append(Store.of_file(item))
                taken.append(TableInput(Path(item).stem, item))
                texts.append(item)
                names.append(f"'{Path(item).name}'")
                continue
            layer = self._open(option, item)
            snapshot = self._snapshot_of(option, layer)
            taken.append(snapshot)
            if not isinstance(snapshot, LayerTable):
                self._placed.append((name, name_of(layer), snapshot.crs.isValid()))
            self.stores += stores_of(layer)
            self._besides[name].append(layer.crs().authid())
            names.append(f"'{name_of(layer)}'")
            text = describe(layer)
            if getattr(self._raw[name], "selectedFeaturesOnly", False):
                text += tr(", selected features only")
            texts.append(text)
        self.names[name] = ", ".join(names)
        return taken if option.many else taken[0], "; ".join(texts)

    def _vector(
        self, option: Option[Any], layer: LayerFeatures, crs: str, feedback: QgsProcessingFeedback
    ) -> VectorInput | TableInput:
        if isinstance(layer, LayerRecords):
            chosen = [self._values.get(field.name, "") for field in self._children(option)]
            return layer.as_records(crs, chosen, feedback)
        columns = {}
        ids = self._values.get(common.ID_FIELD.name) if option.is_result else None
        if ids and (index := field_in_result(layer.fields, ids)) >= 0:
            columns[common.ID_FIELD.name] = index
        return layer.as_vector(crs, columns, feedback)

    def _named_by_tables(self, names: list[str], inputs: dict[str, Any]) -> list[int]:
        """The parcels' fields that a table may name."""
        tables = [table for name, table in inputs.items() if self._options[name].names_fields]
        return list(mentioned(tables, names))

    def _unasked_fields(self, names: list[str], inputs: dict[str, Any]) -> list[int]:
        """The parcels' fields that a table may name, or that the job may have to speak of."""
        telling = [
            index
            for index, name in enumerate(names)
            if name == zones.NAME_FIELD or any(x.fullmatch(name) for x in reserves.TELLING_FIELDS)
        ]
        return sorted(
            {
                *self._named_by_tables(names, inputs),
                *(telling if reserves.COST_FIELD.name in self._options else ()),
            }
        )

    def read(
        self, folder: Path, feedback: QgsProcessingFeedback
    ) -> tuple[ParcelInput | None, dict[str, Any]]:
        """The parcels, and every other input by name. Needs nothing of the project any more."""
        parcels = self.parcels
        if parcels is None:
            return None, self._values
        source = parcels.as_parcels(feedback)
        anchors = source.anchors

        def key_of(crs: Any) -> str:
            if crs == parcels.crs:
                return ""
            if not anchors:
                anchors[""] = parcels.anchors()
            if (key := wkt_of(crs)) not in anchors:
                anchors[key] = _moved(anchors[""], parcels.crs, crs, self._transforms)
            return key

        # A table of records may hold longitudes and latitudes.
        reads_records = any(self._options[name].holds_records for name in self._values)
        if parcels.wkt and (reads_records or any(x.located for x in self._options.values())):
            anchors[""] = parcels.anchors()
            gps = QgsCoordinateReferenceSystem(GPS)
            anchors[GPS] = _moved(anchors[""], parcels.crs, gps, self._transforms)

        def convert(option: Option[Any], value: Any) -> Any:
            if isinstance(value, list):
                return [convert(option, item) for item in value]
            if isinstance(value, RasterSnapshot):
                return value.as_input(folder, key_of(value.crs), feedback)
            if isinstance(value, LayerTable):
                return value.as_input(feedback)
            if isinstance(value, LayerFeatures):
                return self._vector(option, value, key_of(value.crs), feedback)
            if option.parent and option.parent.name == _PARCELS:
                return parcels.column(parcels.field_index(value, option.name))
            return value

        inputs = {name: convert(self._options[name], x) for name, x in self._values.items()}
        if source.geometries is not None:
            unasked = self._unasked_fields(source.field_names, inputs)
            source.named_fields = list(map(parcels.column, unasked))
        return source, inputs

    def digests(self, parcels: ParcelInput | None, inputs: dict[str, Any]) -> dict[str, str]:
        """A digest of the data behind each layer, field and file that was `read`, by parameter."""
        if parcels is not None:
            # A field that is read only to warn of it is no part of the problem.
            names = parcels.field_names
            named = {names[index] for index in self._named_by_tables(names, inputs)}
            parcels = replace(
                parcels, named_fields=[x for x in parcels.named_fields if x.name in named]
            )
        digests = {}
        for name in self.names:
            option = self._options[name]
            value: Any = parcels if name == self._parcels_name else inputs[name]
            values = value if option.many else [value]
            if option.kind is Kind.FILE:
                values = []  # Its path is no data.
            elif option is reserves.CLASS_RASTERS:
                values = [*values, *(raster.classes for raster in values)]
            elif option.kind is Kind.FIELD and isinstance(value, str):
                continue  # Its values come with its layer.
            mark = OF_RECORDS if option.holds_records else ""
            digests[name] = mark + digest_of([*values, *self._besides[name]])
        return digests
