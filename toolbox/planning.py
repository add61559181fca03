"""The one path from layers to result: read, solve in the worker, write."""

from __future__ import annotations

import threading
from typing import Any

from qgis import utils
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsVectorLayer

from .. import files
from ..jobs import Job
from ..options import reserves
from ..worker import run_job
from . import qt
from .base import Algorithm, packages
from .feedback import PlannerFeedback, Relay, explained
from .parameters import first_problem, given, refusal
from .reading import CellFeatures, Snapshot, made_parcels
from .records import is_result
from .writing import Destinations, Writer, rehearse


def active_parcels() -> QgsVectorLayer | None:
    """The active layer, if there is one and it holds polygons, and is no result."""
    on_screen = utils.iface is not None and threading.current_thread() is threading.main_thread()
    layer = utils.iface.activeLayer() if on_screen else None
    polygons = isinstance(layer, QgsVectorLayer) and qt.DIMENSIONS.get(layer.geometryType()) == 2
    return layer if polygons and not is_result(layer) else None


class PlanningAlgorithm(Algorithm):
    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        # QGIS offers the active layer only where a layer is required.
        parcels = reserves.PARCELS_OR_CELLS
        if parcels in self.task.options.values() and (layer := active_parcels()):
            self.parameterDefinition(parcels.name).setGuiDefaultValueOverride(layer.id())

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        if problem := first_problem(self.task, parameters, context):
            return False, str(problem)
        for name, option in self.task.options.items():
            value = given(parameters, name, context)
            # A text table need not be one that QGIS can open.
            checked = value is not None and not option.is_table
            if checked and not self.parameterDefinition(name).checkValueIsAcceptable(
                value, context
            ):
                return False, refusal(option, value)
        return True, ""

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        with explained(feedback):
            if problem := first_problem(self.task, parameters, context):
                raise problem
            self._snapshot = Snapshot(self, parameters, context)
            self._destinations = Destinations(self, parameters, context, self._snapshot.stores)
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
        with explained(feedback), files.temporary_folder() as folder:
            wanted = {name: name + path.suffix for name, path in destinations.files.items()}
            wanted.update((name, name) for name in destinations.sinks)
            parcels, inputs = snapshot.read(folder, feedback)
            check_only = planner is not None and planner.check_only
            rehearse(self.task, destinations, snapshot.parcels, feedback)
            job = Job(
                name=self.task.id,
                parcels=parcels,
                inputs=inputs,
                wanted=wanted,
                settings=snapshot.settings,
                folder=str(folder),
                check_only=check_only,
                wants_alternatives=planner is not None,
            )
            outcome, results = run_job(job, packages(), Relay(feedback)), {}
            if not check_only:
                if isinstance(snapshot.parcels, CellFeatures) and outcome.cells:
                    snapshot.parcels.fill(outcome.cells, feedback)
                features = snapshot.parcels
                if features is not None and outcome.shapes is not None:
                    features = made_parcels(outcome.shapes, outcome.crs, features)
                made = {name: folder / wanted[name] for name in destinations.files}
                results = Writer(self, parameters, context, feedback, destinations).write(
                    outcome, features, made, planner.keep_in if planner else None
                )
        for line in outcome.findings.summary + outcome.findings.proof:
            feedback.pushInfo(line)
        if planner is not None:
            planner.outcome = outcome
        return {**outcome.values, **results}
