"""Start a run so that it is kept, and put its layers on the map when it ends."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import (
    QgsDateTimeRange,
    QgsInterval,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from .. import files
from ..options import Kind, Option, Task, common, outputs, reserves
from ..toolbox import PLAN_FILE, qt, tr, without_secrets
from .known_layers import follow_layers
from .layers import RUN_PROPERTY, show_only
from .run import KEPT_FILES, TARGETS_FILE, Run
from .runner import Runner
from .runs import Runs
from .stored_values import SELECTED_ONLY
from .typed_tables import is_typed

_TEMPORARY = "TEMPORARY_OUTPUT"


def _inputs(task: Task, parameters: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A run's inputs as JSON can hold them. Typed tables are copied into the run's folder."""
    stored: dict[str, Any] = {}
    for name, value in parameters.items():
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            stored[SELECTED_ONLY] = True
            value = value.source.staticValue()
        if name == reserves.TARGET_TABLE.name:
            files.copy(Path(value), folder / TARGETS_FILE)
            value = TARGETS_FILE
        if is_typed(task.options[name], value):
            files.copy(Path(value), folder / f"{name.lower()}.csv")
            value = f"{name.lower()}.csv"
        if not task.options[name].is_output and isinstance(value, (str, int, float, list)):
            stored[name] = without_secrets(value) if isinstance(value, str) else value
    return stored


def _destination(option: Option[Any], value: Any, folder: Path) -> Any:
    """Where an output goes. What would be temporary goes into the run's folder."""
    if option.name in KEPT_FILES:
        return str(folder / KEPT_FILES[option.name]) if value in (None, _TEMPORARY) else value
    is_main = option.name == outputs.OUTPUT.name
    is_layer = isinstance(value, QgsProcessingOutputLayerDefinition)
    if (is_layer and value.sink.staticValue() == _TEMPORARY) or (is_main and value is None):
        ending = ".tif" if option.kind is Kind.RASTER_OUTPUT else ".gpkg"
        path = folder / (PLAN_FILE if is_main else option.name.lower() + ending)
        return QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
    return value


@dataclass
class Request:
    """A run that is to start. `values` are the planner's settings behind its `parameters`.

    It may go back to an `earlier` run, and as a repeat of that needs the very same data.
    `for_history` are parameters that take the place of others outside the project.
    """

    task: Task
    parameters: dict[str, Any]
    values: dict[str, Any]
    name: str = ""
    earlier: Run | None = None
    is_repeat: bool = False
    for_history: dict[str, Any] = field(default_factory=dict)


def new_run(runs: Runs, page: str, request: Request) -> tuple[Run, dict[str, Any]]:
    """A run that is not yet saved, and the parameters that fill its folder."""
    task = request.task
    parameters = request.parameters
    title = str(parameters.get(common.TITLE.name, "")).strip()
    runs.find_new_runs()
    name = runs.free_name(request.name or title or tr(task.options[outputs.OUTPUT.name].label))
    values = copy.deepcopy(request.values)
    follow_layers(values)
    folder = runs.new_folder()
    try:
        run = Run(folder, name, page, task.id, _inputs(task, parameters, folder), values)
    except OSError:
        files.discard(folder)
        raise
    filled = dict(parameters)
    for option in (option for option in task.options.values() if option.is_output):
        if (where := _destination(option, parameters.get(option.name), folder)) is not None:
            filled[option.name] = where
    return run, filled


def _play(timeline: QgsVectorLayer) -> None:
    """Set QGIS's time slider to the years of a timeline."""
    year = timeline.fields().indexOf("year")
    first = int(timeline.minimumValue(year))
    last = int(timeline.maximumValue(year))
    start = QDateTime(QDate(first, 1, 1), QTime(0, 0))
    end = QDateTime(QDate(last + 1, 1, 1), QTime(0, 0))
    slider = utils.iface.mapCanvas().temporalController()
    slider.setTemporalExtents(QgsDateTimeRange(start, end))
    slider.setFrameDuration(QgsInterval(1, qt.YEARS))
    slider.setNavigationMode(qt.ANIMATED)
    slider.rewindToStart()


def _drop_overwritten(new: list[QgsMapLayer]) -> None:
    """Remove earlier runs' layers of the same files, which would now show the new plan."""
    project = QgsProject.instance()
    sources = {layer.source() for layer in new}
    for layer in list(project.mapLayers().values()):
        if layer.customProperty(RUN_PROPERTY) and layer.source() in sources and layer not in new:
            project.removeMapLayer(layer)


def show_layers(run: Run, runner: Runner) -> None:
    """Put a finished run's layers on the map, and its report and fit into its folder."""
    layers = runner.load_layers()
    _drop_overwritten(list(layers.values()))
    for name, layer in layers.items():
        is_main = name == outputs.OUTPUT.name
        layer.setName(run.name if is_main else f"{run.name}: {layer.name()}")
        if layer.isSpatial():
            mark = run.folder.name if is_main else f"{run.folder.name}+"
            layer.setCustomProperty(RUN_PROPERTY, mark)
    if outputs.TIMELINE.name in layers:
        _play(layers[outputs.TIMELINE.name])
    if outputs.OUTPUT.name in layers:
        show_only(*layers.values())
        utils.iface.setActiveLayer(layers[outputs.OUTPUT.name])
    for name, kept in KEPT_FILES.items():
        if (made := (runner.results or {}).get(name)) and Path(made) != run.folder / kept:
            files.copy(Path(made), run.folder / kept)
