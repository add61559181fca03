"""Start a run so that it is kept, and put its layers on the map when it ends."""

from __future__ import annotations

import copy
import shutil
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import (
    QgsDateTimeRange,
    QgsInterval,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from ..options import Kind, Option, Task, common, outputs, reserves, treatments
from ..toolbox import PLAN_FILE, qt, tr, without_secrets
from .choices import SELECTED_ONLY
from .layers import RUN_PROPERTY, show_only
from .runner import Runner
from .runs import KEPT_FILES, Run, Runs, where_it_is_now
from .typed_tables import is_typed

_TARGETS_FILE, _TEMPORARY = "targets.csv", "TEMPORARY_OUTPUT"


def _inputs(task: Task, parameters: dict[str, Any], folder: Path) -> dict[str, Any]:
    """As JSON can hold them, and with typed tables inside the run's folder."""
    stored: dict[str, Any] = {}
    for name, value in parameters.items():
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            stored[SELECTED_ONLY], value = True, value.source.staticValue()
        if name == reserves.TARGET_TABLE.name:
            value = Path(shutil.copyfile(value, folder / _TARGETS_FILE)).name
        if is_typed(task.options[name], value):
            value = Path(shutil.copyfile(value, folder / f"{name.lower()}.csv")).name
        if not task.options[name].is_output and isinstance(value, (str, int, float, list)):
            stored[name] = without_secrets(value) if isinstance(value, str) else value
    return stored


def inputs_of(run: Run, task: Task) -> dict[str, Any]:
    """The inputs of an earlier run that a task takes."""
    inputs = {name: value for name, value in run.parameters.items() if name in task.options}
    if reserves.TARGET_TABLE.name in inputs:
        inputs[reserves.TARGET_TABLE.name] = str(run.folder / _TARGETS_FILE)
    for name, value in inputs.items():
        if is_typed(task.options[name], value):
            inputs[name] = str(run.folder / value)
    if fit := inputs.get(treatments.FIT_FILE.name):
        inputs[treatments.FIT_FILE.name] = where_it_is_now(fit)
    if run.parameters.get(SELECTED_ONLY):
        parcels = inputs[common.PARCELS.name]
        inputs[common.PARCELS.name] = QgsProcessingFeatureSourceDefinition(parcels, True)
    return inputs


def _destination(option: Option[Any], value: Any, folder: Path) -> Any:
    """What would be temporary goes into the run's folder."""
    if option.name in KEPT_FILES:
        return str(folder / KEPT_FILES[option.name]) if value in (None, _TEMPORARY) else value
    is_main = option.name == outputs.OUTPUT.name
    is_layer = isinstance(value, QgsProcessingOutputLayerDefinition)
    if (is_layer and value.sink.staticValue() == _TEMPORARY) or (is_main and value is None):
        ending = ".tif" if option.kind is Kind.RASTER_OUTPUT else ".gpkg"
        path = folder / (PLAN_FILE if is_main else option.name.lower() + ending)
        return QgsProcessingOutputLayerDefinition(str(path), QgsProject.instance())
    return value


def new_run(
    runs: Runs,
    page: str,
    task: Task,
    parameters: dict[str, Any],
    values: dict[str, Any],
    name: str = "",
) -> tuple[Run, dict[str, Any]]:
    """A run that is not yet saved, and the parameters that fill its folder."""
    folder, label = runs.new_folder(), tr(task.options[outputs.OUTPUT.name].label)
    name = runs.free_name(name or str(parameters.get(common.TITLE.name, "")).strip() or label)
    run = Run(folder, name, page, task.id, _inputs(task, parameters, folder), copy.deepcopy(values))
    filled = dict(parameters)
    for option in (option for option in task.options.values() if option.is_output):
        if (where := _destination(option, parameters.get(option.name), folder)) is not None:
            filled[option.name] = where
    return run, filled


def _play(timeline: Any) -> None:
    """Set QGIS's time slider to its years."""
    year = timeline.fields().indexOf("year")
    first, last = int(timeline.minimumValue(year)), int(timeline.maximumValue(year))
    ends = (QDateTime(QDate(each, 1, 1), QTime(0, 0)) for each in (first, last + 1))
    slider = utils.iface.mapCanvas().temporalController()
    slider.setTemporalExtents(QgsDateTimeRange(*ends))
    slider.setFrameDuration(QgsInterval(1, qt.YEARS))
    slider.setNavigationMode(qt.ANIMATED)
    slider.rewindToStart()


def show_layers(run: Run, runner: Runner) -> None:
    layers = runner.load_layers()
    for name, layer in layers.items():
        is_main = name == outputs.OUTPUT.name
        layer.setName(run.name if is_main else f"{run.name}: {layer.name()}")
        if layer.isSpatial():
            layer.setCustomProperty(RUN_PROPERTY, run.folder.name + "+" * (not is_main))
    if outputs.TIMELINE.name in layers:
        _play(layers[outputs.TIMELINE.name])
    if outputs.OUTPUT.name in layers:
        show_only(*layers.values())
        utils.iface.setActiveLayer(layers[outputs.OUTPUT.name])
    for name, kept in KEPT_FILES.items():
        if (made := (runner.results or {}).get(name)) and Path(made) != run.folder / kept:
            shutil.copyfile(made, run.folder / kept)
