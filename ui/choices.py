"""What the user has chosen for one algorithm, and the Processing parameters that follow."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)

from ..toolbox import qt
from .editors import is_tick_box_output

SELECTED_ONLY = "selected_only"
_LAYERS = ("source", "raster", "layer")
_TEMPORARY = "TEMPORARY_OUTPUT"
# Choosing one of these clears the others.
_EXCLUSIVE = (
    ("OCCUPANCY_RASTER", "OCCUPANCY_FIELD", "OCCUPANCY_POINTS"),
    ("COST_FIELD", "COST_RASTER"),
)


def parent_of(definition: Any) -> str:
    return definition.parentLayerParameterName() if definition.type() in ("field", "band") else ""


class Choices:
    """Algorithms of one family share `values`, so that inputs are chosen once."""

    def __init__(self, algorithm: Any, values: dict[str, Any]) -> None:
        self.algorithm, self.values = algorithm, values
        self.definitions = {each.name(): each for each in algorithm.parameterDefinitions()}

    def _key(self, name: str) -> str:
        """A budget or an output file means something else to each algorithm."""
        own = name == "BUDGET" or (
            name in self.definitions and self.definitions[name].isDestination()
        )
        return f"{self.algorithm.name()}.{name}" if own else name

    def layer(self, name: str) -> Any:
        return QgsProject.instance().mapLayer(self.values.get(name) or "")

    def get(self, name: str) -> Any:
        """Layers and fields that are gone count as not chosen."""
        definition = self.definitions[name]
        value, kind = self.values.get(self._key(name)), definition.type()
        if kind in _LAYERS:
            return value if self.layer(name) is not None else None
        if kind == "multilayer":
            return [key for key in value or [] if QgsProject.instance().mapLayer(key) is not None]
        if kind == "field":
            layer = self.layer(parent_of(definition))
            names = layer.fields().names() if layer is not None else []
            if definition.allowMultiple():
                return [each for each in value or [] if each in names]
            return value if value in names else None
        return (
            definition.defaultValue() if value is None and not definition.isDestination() else value
        )

    def set(self, name: str, value: Any) -> None:
        for group in _EXCLUSIVE:
            if value and name in group:
                self.values.update(dict.fromkeys(group))
        self.values[self._key(name)] = value

    def parameters(self, *, outputs: bool) -> dict[str, Any]:
        parameters: dict[str, Any] = {}
        for name, definition in self.definitions.items():
            value = self.get(name)
            if definition.isDestination():
                if not outputs:
                    value = None if definition.flags() & qt.OPTIONAL else _TEMPORARY
                elif name in ("OUTPUT", "REPORT") or is_tick_box_output(definition):
                    wanted = name in ("OUTPUT", "REPORT") or value
                    value = (value if isinstance(value, str) else _TEMPORARY) if wanted else None
                if outputs and value and (name == "OUTPUT" or is_tick_box_output(definition)):
                    value = QgsProcessingOutputLayerDefinition(value, QgsProject.instance())
            elif name == "PARCELS" and value and self.values.get(SELECTED_ONLY):
                value = QgsProcessingFeatureSourceDefinition(value, True)
            if value is not None and value != []:
                parameters[name] = value
        return parameters
