"""The one path from layers to result: read, solve in the worker, write."""

from __future__ import annotations

import shutil
import tempfile
import threading
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsVectorLayer

from ..worker.client import run_job
from ..worker.messages import Job
from . import qt
from .base import Algorithm, packages
from .destinations import Destinations
from .feedback import PlannerFeedback, Relay, explained
from .qt import tr
from .reading import Snapshot, first_problem, given
from .writing import Writer


def active_parcels() -> QgsVectorLayer | None:
    """The active layer, if there is one and it holds polygons."""
    on_screen = utils.iface is not None and threading.current_thread() is threading.main_thread()
    layer = utils.iface.activeLayer() if on_screen else None
    polygons = isinstance(layer, QgsVectorLayer) and qt.DIMENSIONS.get(layer.geometryType()) == 2
    return layer if polygons else None


def _refusal(definition: Any, value: Any) -> str:
    remedy = tr("Check that it is there, undamaged, and of the right kind.")
    if definition.type() == "number":
        least, most = definition.minimum(), definition.maximum()
        remedy = tr("Give a number from {:g} to {:g}.") if most < 1e9 else tr("Give {:g} or more.")
        remedy = remedy.format(least, most)
    elif definition.type() == "enum":
        remedy = tr("Give a number from {:g} to {:g}.").format(0, len(definition.options()) - 1)
    text = tr("'{}' ({}) cannot be {}.").format(definition.description(), definition.name(), value)
    return f"{text} {remedy}"


class PlanningAlgorithm(Algorithm):
    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        # QGIS offers the active layer only where a layer is required.
        if self.parameterDefinition("COST_RASTER") and (layer := active_parcels()):
            self.parameterDefinition("PARCELS").setGuiDefaultValueOverride(layer.id())

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        if problem := first_problem(self, parameters, context):
            return False, str(problem)
        # QGIS's own message would name no more than the parameter.
        for definition in self.parameterDefinitions():
            value = given(parameters, definition.name(), context)
            # A text table need not be one that QGIS can open.
            checked = value is not None and definition.name() != "TARGET_TABLE"
            if checked and not definition.checkValueIsAcceptable(value, context):
                return False, _refusal(definition, value)
        return True, ""

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        with explained(feedback):
            if problem := first_problem(self, parameters, context):
                raise problem
            self._snapshot = Snapshot(self, parameters, context)
            self._destinations = Destinations(self, parameters, context, self._snapshot.sources)
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        # QGIS may keep this object, as in a batch, long after the features are needed.
        snapshot, destinations = self.__dict__.pop("_snapshot"), self.__dict__.pop("_destinations")
        planner = feedback if isinstance(feedback, PlannerFeedback) else None
        with explained(feedback):
            folder = Path(tempfile.mkdtemp(prefix="robust-conservation-"))
            try:
                wanted = {name: name + path.suffix for name, path in destinations.files.items()}
                wanted.update(
                    (name, name)
                    for name in [*destinations.sinks, *["ALTERNATIVES"] * bool(planner)]
                )
                parcels, inputs = snapshot.read(folder, feedback)
                check_only = planner is not None and planner.check_only
                job = Job(
                    self.ID, parcels, inputs, wanted, snapshot.settings, str(folder), check_only
                )
                outcome, results = run_job(job, packages(), Relay(feedback)), {}
                if not check_only:
                    made = {name: folder / wanted[name] for name in destinations.files}
                    results = Writer(self, parameters, context, feedback, destinations).write(
                        outcome, snapshot.parcels, made
                    )
            finally:
                shutil.rmtree(folder, ignore_errors=True)
        for line in outcome.findings.summary + outcome.findings.proof:
            feedback.pushInfo(line)
        if planner is not None:
            planner.outcome, planner.parcels = outcome, snapshot.parcels
        return {**outcome.values, **results}
