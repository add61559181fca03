"""Ways to repeat a run: Processing's history, and a qgis_process command."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
)
from qgis.gui import QgsGui

from ..options import reserves
from ..toolbox import tr, without_secrets
from .runner import new_context

# Keeps QGIS from taking a layer's id for the layer, while it writes a command.
_BY_ID = "layer-with-id-"


def _layer(item: Any) -> Any:
    if hasattr(item, "selectedFeaturesOnly"):
        item = item.source.staticValue()
    return QgsProject.instance().mapLayer(item) if isinstance(item, str) else None


def _source(layer: Any) -> str:
    provider = layer.providerType()
    return layer.source() if provider in ("ogr", "gdal") else f"{provider}://{layer.source()}"


def _hidden(item: Any) -> Any:
    """A parameter with no secret in it. A layer whose source has one goes by its id."""
    if isinstance(item, list):
        return [_hidden(each) for each in item]
    layer = _layer(item)
    if layer is not None and without_secrets(layer.source()) != layer.source():
        key = f"{_BY_ID}{layer.id()}"
        return key if isinstance(item, str) else QgsProcessingFeatureSourceDefinition(key, True)
    return without_secrets(item) if isinstance(item, str) else item


def history_entry(algorithm: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """The entry with which Processing's history can repeat a run."""
    context = new_context()
    parameters = {name: _hidden(x) for name, x in parameters.items()}
    entry = {
        "python_command": algorithm.asPythonCommand(parameters, context),
        "algorithm_id": algorithm.id(),
    }
    if hasattr(algorithm, "asMap"):  # QGIS 3.24 and later
        entry["parameters"] = algorithm.asMap(parameters, context)
    return _cleaned(entry)


def _cleaned(value: Any) -> Any:
    """A history entry without the marks of `_hidden`, and without secrets."""
    if isinstance(value, dict):
        return {key: _cleaned(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_cleaned(each) for each in value]
    return without_secrets(value.replace(_BY_ID, "")) if isinstance(value, str) else value


def add_to_history(algorithm: Any, parameters: dict[str, Any]) -> None:
    entry = history_entry(algorithm, parameters)
    if hasattr(QgsGui, "historyProviderRegistry"):  # QGIS 3.24 and later
        QgsGui.historyProviderRegistry().addEntry("processing", entry)
    else:
        from processing.core.ProcessingLog import ProcessingLog

        ProcessingLog.addToLog(entry["python_command"])


def _quoted(argument: str) -> str:
    # Always quoted on Windows, where | and & in a layer's source would split the command.
    return (
        '"{}"'.format(argument.replace('"', '\\"'))
        if sys.platform == "win32"
        else shlex.quote(argument)
    )


def _program() -> str:
    """The qgis_process of the QGIS that is running. Debian 12's wrapper of it is broken."""
    prefix = Path(QgsApplication.prefixPath())
    running = Path(sys.executable or "qgis").parent
    places = {
        # The prefix is apps/qgis or apps/qgis-ltr.
        "win32": [prefix.parent.parent / "bin" / f"qgis_process-{prefix.name}.bat"],
        "darwin": [running / "qgis_process", running / "bin/qgis_process"],
    }
    on_linux = [prefix / "bin/qgis_process.bin", prefix / "bin/qgis_process"]
    found = filter(Path.exists, places.get(sys.platform, on_linux))
    return next((_quoted(str(path)) for path in found), "qgis_process")


def _unseen(layer: Any) -> Iterator[str]:
    """What the project holds of a layer, and its source does not."""
    provider = layer.dataProvider()
    if layer.providerType() == "memory":
        yield tr("temporary layers")
    if without_secrets(layer.source()) != layer.source():
        yield tr("passwords (put them in place of …)")
    if provider.crs() != layer.crs():
        yield tr("a CRS that was set in the project")
    if isinstance(layer, QgsRasterLayer):
        for band in range(1, layer.bandCount() + 1):
            ignored = provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(
                band
            )
            if ignored or provider.userNoDataValues(band):
                yield tr("no-data that was set in a layer's properties")
        return
    if layer.isModified():
        yield tr("unsaved edits")
    if len(layer.fields()) > len(provider.fields()):
        yield tr("joined and virtual fields")
    if provider.encoding().upper() not in ("", "UTF-8", "SYSTEM"):
        yield tr("a layer's chosen encoding")


def process_command(algorithm: Any, parameters: dict[str, Any]) -> tuple[str, str]:
    """The command, and a word on anything that it cannot repeat."""
    arguments = []
    unseen = []
    for name, value in parameters.items():
        kind = algorithm.parameterDefinition(name).type()
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink.staticValue()
        if value == "TEMPORARY_OUTPUT":
            value = name.lower() + {"sink": ".gpkg", "rasterDestination": ".tif"}.get(kind, ".html")
        if hasattr(value, "selectedFeaturesOnly"):
            unseen.append(tr("the selection"))
        for item in value if isinstance(value, list) else [value]:
            if algorithm.task.options[name].is_layer and (layer := _layer(item)) is not None:
                item = _source(layer)
                unseen += _unseen(layer)
                if name == reserves.CLASS_RASTERS.name:
                    unseen.append(tr("names of classes that only the legend has"))
            text = str(item).lower() if isinstance(item, bool) else without_secrets(str(item))
            arguments.append(_quoted(f"{name}={text}"))
    caveat = tr("It cannot see {}. Export such layers to files first, or its plan may differ.")
    command = " ".join([_program(), "run", algorithm.id(), "--", *arguments])
    return command, caveat.format(", ".join(dict.fromkeys(unseen))) if unseen else ""
