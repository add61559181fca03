"""Ways to repeat a run: Processing's history, and a qgis_process command."""

from __future__ import annotations

import os
import shlex
import sys
from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject
from qgis.gui import QgsGui

from ..toolbox import tr
from .runner import new_context


def add_to_history(algorithm: Any, parameters: dict[str, Any]) -> None:
    context = new_context()
    command = algorithm.asPythonCommand(parameters, context)
    if hasattr(QgsGui, "historyProviderRegistry"):  # QGIS 3.24 and later
        entry = {
            "python_command": command,
            "algorithm_id": algorithm.id(),
            "parameters": algorithm.asMap(parameters, context),
        }
        QgsGui.historyProviderRegistry().addEntry("processing", entry)
    else:
        from processing.core.ProcessingLog import ProcessingLog

        ProcessingLog.addToLog(command)


def _quoted(argument: str) -> str:
    # Always quoted on Windows, where | and & in a layer's source would split the command.
    return (
        '"{}"'.format(argument.replace('"', '\\"'))
        if sys.platform == "win32"
        else shlex.quote(argument)
    )


def process_command(algorithm: Any, parameters: dict[str, Any]) -> tuple[str, str]:
    """The command, and a word on anything that it cannot repeat."""
    arguments, caveat = [], ""
    for name, value in parameters.items():
        kind = algorithm.parameterDefinition(name).type()
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink.staticValue()
        if value == "TEMPORARY_OUTPUT":
            value = name.lower() + {"sink": ".gpkg", "rasterDestination": ".tif"}.get(kind, ".html")
        if hasattr(value, "selectedFeaturesOnly"):
            value = value.source.staticValue()
            caveat = tr("It cannot see the selection: export that to a file first.")
        for item in value if isinstance(value, list) else [value]:
            layer = (
                QgsProject.instance().mapLayer(item)
                if kind in ("source", "raster", "layer", "multilayer")
                else None
            )
            if layer is not None:
                provider, source = layer.providerType(), layer.publicSource()
                item = source if provider in ("ogr", "gdal") else f"{provider}://{source}"
                if provider == "memory" or (provider != "gdal" and layer.isModified()):
                    caveat = tr("It cannot see temporary layers or unsaved edits: save them first.")
            arguments.append(
                _quoted(f"{name}={str(item).lower() if isinstance(item, bool) else item}")
            )
    program = "qgis_process.bin" if os.path.exists("/usr/bin/qgis_process.bin") else "qgis_process"
    return " ".join([program, "run", algorithm.id(), "--", *arguments]), caveat
