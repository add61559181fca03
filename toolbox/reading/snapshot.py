"""From an algorithm's parameters to a job's inputs. Each kind of option is read here alone."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsRasterLayer

from ...jobs import JobError
from ...options import Holds, Kind, Option, ParcelInput, TableInput, VectorInput, common, reserves
from .. import qt
from ..base import Algorithm
from ..parameters import given
from ..qt import tr
from .rasters import CellFeatures, RasterSnapshot, require_few_enough
from .vectors import TEXT_TABLES, Features, LayerFeatures

_PARCELS = common.PARCELS.name


def _is_text_file(value: Any) -> bool:
    return (
        isinstance(value, str)
        and Path(value).suffix.lower() in TEXT_TABLES
        and Path(value).is_file()
    )


class Snapshot:
    """An algorithm's inputs. It is taken on the main thread, and can then be read on any."""

    def __init__(
        self, algorithm: Algorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._algorithm, self._context, self._raw = algorithm, context, parameters
        self._transforms, self._options = context.transformContext(), algorithm.task.options
        self._values: dict[str, Any] = {}
        self.settings: dict[str, str] = {}
        # Each input's provider and source, so that no output may overwrite one.
        self.sources: list[tuple[str, str]] = []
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
        parcels, costs = (
            self._values.pop(_PARCELS, None),
            self._values.get(reserves.COST_RASTER.name),
        )
        if parcels is None:
            return None if costs is None else CellFeatures(costs)
        if parcels.dimension != 2:
            text = tr("'{}' has no polygons. Choose a polygon layer as the parcels.")
            raise JobError(text.format(parcels.name), _PARCELS)
        require_few_enough(parcels.count, parcels.name, _PARCELS)
        return parcels

    def _children(self, layer: Option[Any]) -> list[Option[Any]]:
        return [option for option in self._options.values() if option.parent is layer]

    def _take(self, option: Option[Any], advanced: bool) -> None:
        raw = given(self._raw, option.name, self._context)
        if raw is None and option.default is None:
            return
        value, text = self._layers(option, raw) if option.is_layer else self._plain(option, raw)
        self._values[option.name] = value
        if option.always_recorded or not (advanced and value == option.default):
            self.settings[tr(option.label)] = text

    def _plain(self, option: Option[Any], raw: Any) -> tuple[Any, str]:
        """The value, and how it is recorded."""
        algorithm, arguments = self._algorithm, ({option.name: raw}, option.name, self._context)
        if option.kind is Kind.FIELD:
            # The name changed in QGIS 3.32.
            read = getattr(algorithm, "parameterAsStrings", None) or algorithm.parameterAsFields
            names = read(*arguments)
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
            self.sources.append(("file", text))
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
            raise JobError(text.format(item if layer is None else layer.name()), option.name)
        return layer

    def _band(self, raster: Option[Any]) -> int | None:
        """None stands for every band."""
        for band in self._children(raster):
            return max(self._algorithm.parameterAsInt(self._raw, band.name, self._context), 1)
        return None if raster.many else 1

    def _layers(self, option: Option[Any], raw: Any) -> tuple[Any, str]:
        name = option.name
        if option.is_table and _is_text_file(raw):
            self.sources.append(("file", raw))
            return TableInput(Path(raw).name, raw), raw
        taken: list[RasterSnapshot | LayerFeatures] = []
        texts = []
        for item in raw if isinstance(raw, list) else [raw]:
            layer = self._open(option, item)
            if isinstance(layer, QgsRasterLayer):
                taken.append(RasterSnapshot(layer, name, self._band(option)))
            else:
                taken.append(LayerFeatures(layer, self._raw[name]))
            if not option.is_table:
                self._placed.append((name, layer.name(), layer.crs().isValid()))
            self.sources.append((layer.providerType(), layer.source()))
            selected = getattr(self._raw[name], "selectedFeaturesOnly", False)
            where = tr("in memory") if layer.providerType() == "memory" else layer.publicSource()
            texts.append(f"{layer.name()} ({where})" + tr(", selected features only") * selected)
        return taken if option.many else taken[0], "; ".join(texts)

    def _vector(
        self, option: Option[Any], layer: LayerFeatures, crs: Any, feedback: QgsProcessingFeedback
    ) -> VectorInput:
        if layer.dimension < 0 or (Holds.POINTS in option.holds and layer.dimension):
            text = tr("'{}' has the wrong kind of geometry for '{}'. Choose another layer.")
            raise JobError(text.format(layer.name, tr(option.label)), option.name)
        columns = {
            field.name: layer.field_index(self._values[field.name], field.name)
            for field in self._children(option)
            if field.name in self._values
        }
        return layer.as_vector(crs, self._transforms, columns, feedback)

    def read(
        self, folder: Path, feedback: QgsProcessingFeedback
    ) -> tuple[ParcelInput | None, dict[str, Any]]:
        """The parcels, and every other input by name. Needs nothing of the project any more."""
        parcels = self.parcels
        if parcels is None:
            return None, self._values
        parcels.read(feedback)
        copies = {"": parcels.geometries(parcels.crs, self._transforms, feedback)}

        def convert(option: Option[Any], value: Any) -> Any:
            if isinstance(value, list):
                return [convert(option, item) for item in value]
            if isinstance(value, RasterSnapshot):
                crs = "" if value.crs == parcels.crs else value.crs.toWkt()
                if crs not in copies:
                    copies[crs] = parcels.geometries(value.crs, self._transforms, feedback)
                return value.as_input(folder, crs)
            if isinstance(value, LayerFeatures):
                if option.is_table:
                    return value.as_table(feedback)
                return self._vector(option, value, parcels.crs, feedback)
            if option.parent and option.parent.name == _PARCELS:
                return parcels.column(parcels.field_index(value, option.name))
            return value

        inputs = {name: convert(self._options[name], value) for name, value in self._values.items()}
        crs = parcels.crs.toWkt(qt.WKT2) if parcels.crs.isValid() else ""
        return ParcelInput(parcels.name, crs, parcels.ids(), copies), inputs
