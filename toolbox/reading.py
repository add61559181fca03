"""From an algorithm's parameters to a job's inputs. Each kind of parameter is read here alone."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRasterLayer,
)

from ..worker.messages import JobError, ParcelInput, TableInput
from . import qt
from .qt import tr
from .rasters import CellFeatures, RasterSnapshot, require_few_enough
from .vectors import TEXT_TABLES, Features, LayerFeatures

_LAYER_KINDS = ("source", "raster", "layer", "multilayer")
_ALTERNATIVES = (
    (("OCCUPANCY_RASTER", "OCCUPANCY_FIELD", "OCCUPANCY_POINTS"), 1, 1),
    (("VALUE_RASTERS", "VALUE_FIELDS", "VALUE_LAYERS"), 1, 3),
    (("PARCELS", "COST_RASTER"), 1, 2),
    (("COST_FIELD", "COST_RASTER"), 0, 1),
)


def given(parameters: dict[str, Any], name: str, context: QgsProcessingContext) -> Any:
    """A parameter's own value, or None where it is unset."""
    value: Any = parameters.get(name)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink  # In a batch, an output that is left empty comes as one of these.
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext(), None)[0]
    blank = value is None or (isinstance(value, (str, list)) and not any(value))
    return None if blank or (type(value).__name__ == "QVariant" and value.isNull()) else value


def first_problem(
    algorithm: Any, parameters: dict[str, Any], context: QgsProcessingContext
) -> JobError | None:
    """What is missing, or given twice. No layer is opened to find out."""

    def has(name: str) -> bool:
        return given(parameters, name, context) is not None

    def label(name: str) -> str:
        return f"'{algorithm.parameterDefinition(name).description()}'"

    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        required = not definition.flags() & qt.OPTIONAL and definition.defaultValue() is None
        if required and not has(name):
            return JobError(tr("{} is needed.").format(label(name)), name)
        if (
            definition.type() == "field"
            and has(name)
            and not has(parent := definition.parentLayerParameterName())
        ):
            return JobError(
                tr("{} is a field of {}, so choose that layer too.").format(
                    label(name), label(parent)
                ),
                parent,
            )
    for names, least, most in _ALTERNATIVES:
        if (
            all(algorithm.parameterDefinition(name) for name in names)
            and not least <= sum(map(has, names)) <= most
        ):
            text = tr("Give just one of {}.") if any(map(has, names)) else tr("Give one of {}.")
            return JobError(
                text.format(", ".join(map(label, names))), next(filter(has, names), names[0])
            )
    if algorithm.parameterDefinition("ID_FIELD") and has("PARCELS") and not has("ID_FIELD"):
        return JobError(tr("Choose the field that holds the planning units' ids."), "ID_FIELD")
    if has("OUTPUT_RASTER") and has("PARCELS"):
        return JobError(
            tr("A raster result needs the cost raster's cells as the parcels. Clear 'Parcels'."),
            "PARCELS",
        )
    return None


class Snapshot:
    """An algorithm's inputs. It is taken on the main thread, and can then be read on any."""

    def __init__(
        self, algorithm: Any, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._algorithm, self._context, self._raw = algorithm, context, parameters
        self._transforms = context.transformContext()
        self._inputs = [d for d in algorithm.parameterDefinitions() if not d.isDestination()]
        self._values: dict[str, Any] = {}
        self.settings: dict[str, str] = {}
        # Each input's provider and source, so that no output may overwrite one.
        self.sources: list[tuple[str, str]] = []
        self._placed: list[tuple[str, str, bool]] = []  # parameter, layer, and whether it has a CRS
        for definition in self._inputs:
            self._take(definition)
        self.parcels: Features | None = self._values.pop("PARCELS", None)
        if isinstance(self.parcels, LayerFeatures):
            if self.parcels.dimension != 2:
                raise JobError(
                    tr("'{}' has no polygons. Choose a polygon layer as the parcels.").format(
                        self.parcels.name
                    ),
                    "PARCELS",
                )
            require_few_enough(self.parcels.count, self.parcels.name, "PARCELS")
        elif self._values.get("COST_RASTER"):
            self.parcels = CellFeatures(self._values["COST_RASTER"])
        unplaced = [(name, layer) for name, layer, known in self._placed if not known]
        if 0 < len(unplaced) < len(self._placed):
            text = tr(
                "'{}' has no CRS, so it cannot be placed on the other layers. Set its CRS in its "
                "properties."
            )
            raise JobError(text.format(unplaced[0][1]), unplaced[0][0])

    def _take(self, definition: Any) -> None:
        algorithm, name, kind = self._algorithm, definition.name(), definition.type()
        value = given(self._raw, name, self._context)
        if value is None and definition.defaultValue() is None:
            return
        arguments = ({name: value}, name, self._context)
        if kind in _LAYER_KINDS:
            self._take_layers(definition, value)
            return
        if kind == "field":
            # The name changed in QGIS 3.32.
            names = (getattr(algorithm, "parameterAsStrings", None) or algorithm.parameterAsFields)(
                *arguments
            )
            value, text = names if definition.allowMultiple() else names[0], ", ".join(names)
        elif kind == "enum":
            value = algorithm.parameterAsEnum(*arguments)
            text = definition.options()[value]
        elif kind == "boolean":
            value = algorithm.parameterAsBoolean(*arguments)
            text = tr("yes") if value else tr("no")
        elif kind in ("number", "band"):
            whole = kind == "band" or definition.dataType() == qt.INTEGER
            value = (algorithm.parameterAsInt if whole else algorithm.parameterAsDouble)(*arguments)
            text = f"{value:.12g}"
        else:
            value = text = algorithm.parameterAsString(*arguments)
            self.sources += [("file", value)] * (kind == "file")
        self._values[name] = value
        if not (
            definition.flags() & qt.ADVANCED and value == definition.defaultValue()
        ) or name in ("GAP", "SEED"):
            self.settings[definition.description()] = text

    def _take_layers(self, definition: Any, value: Any) -> None:
        algorithm = self._algorithm
        name = definition.name()
        many = definition.type() == "multilayer"
        if (
            name == "TARGET_TABLE"
            and isinstance(value, str)
            and Path(value).suffix.lower() in TEXT_TABLES
            and Path(value).is_file()
        ):
            self._values[name] = TableInput(Path(value).name, value)
            self.settings[definition.description()] = value
            self.sources.append(("file", value))
            return
        taken: list[RasterSnapshot | LayerFeatures] = []
        texts = []
        for item in value if isinstance(value, list) else [value]:
            is_raster = definition.type() == "raster" or (
                many and definition.layerType() == qt.RASTERS
            )
            find = (
                algorithm.parameterAsRasterLayer if is_raster else algorithm.parameterAsVectorLayer
            )
            find = algorithm.parameterAsLayer if definition.type() == "layer" else find
            layer = find({name: item}, name, self._context)
            if layer is None or not layer.isValid():
                text = tr("The layer '{}' cannot be opened. Check that it is there, and undamaged.")
                raise JobError(text.format(item if layer is None else layer.name()), name)
            if isinstance(layer, QgsRasterLayer):
                band = (
                    algorithm.parameterAsInt(self._raw, "OCCUPANCY_BAND", self._context)
                    if name == "OCCUPANCY_RASTER"
                    else 1
                )
                taken.append(RasterSnapshot(layer, name, None if many else max(band, 1)))
            else:
                taken.append(LayerFeatures(layer, self._raw[name]))
            if name != "TARGET_TABLE":
                self._placed.append((name, layer.name(), layer.crs().isValid()))
            self.sources.append((layer.providerType(), layer.source()))
            selected = getattr(self._raw[name], "selectedFeaturesOnly", False)
            where = tr("in memory") if layer.providerType() == "memory" else layer.publicSource()
            texts.append(f"{layer.name()} ({where})" + tr(", selected features only") * selected)
        self._values[name] = taken if many else taken[0]
        self.settings[definition.description()] = "; ".join(texts)

    def read(
        self, folder: Path, feedback: QgsProcessingFeedback
    ) -> tuple[ParcelInput | None, dict[str, Any]]:
        """The parcels, and every other input by name. Needs nothing of the project any more."""
        parcels = self.parcels
        values = self._values
        definitions = {d.name(): d for d in self._inputs}
        if parcels is None:
            return None, values
        parcels.read(feedback)
        copies = {"": parcels.geometries(parcels.crs, self._transforms, feedback)}

        def convert(name: str, value: Any) -> Any:
            if isinstance(value, list):
                return [convert(name, item) for item in value]
            if isinstance(value, RasterSnapshot):
                crs = "" if value.crs == parcels.crs else value.crs.toWkt()
                if crs not in copies:
                    copies[crs] = parcels.geometries(value.crs, self._transforms, feedback)
                return value.as_input(folder, crs)
            if isinstance(value, LayerFeatures):
                if name == "TARGET_TABLE":
                    return value.as_table(feedback)
                if value.dimension < 0 or (name == "OCCUPANCY_POINTS" and value.dimension):
                    raise JobError(
                        tr(
                            "'{}' has the wrong kind of geometry for '{}'. Choose another layer."
                        ).format(value.name, definitions[name].description()),
                        name,
                    )
                own = {"OCCUPANCY_POINTS": "COUNT_FIELD", "VALUE_LAYERS": "NAME_FIELD"}.get(
                    name, ""
                )
                columns = [value.field_index(values[own], own)] if values.get(own) else []
                return value.as_vector(parcels.crs, self._transforms, columns, feedback)
            if (
                definitions[name].type() == "field"
                and definitions[name].parentLayerParameterName() == "PARCELS"
            ):
                return parcels.column(parcels.field_index(value, name))
            return value

        inputs = {name: convert(name, value) for name, value in values.items()}
        crs = parcels.crs.toWkt(qt.WKT2) if parcels.crs.isValid() else ""
        return ParcelInput(parcels.name, crs, parcels.ids(), copies), inputs
