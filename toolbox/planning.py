"""The one path from layers to result: read, solve in the worker, write."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsVectorLayer

from .. import files
from ..jobs import Job, JobError, Outcome
from ..options import reserves
from ..worker import run_job
from . import qt
from .base import Algorithm, packages
from .feedback import PlannerFeedback, Relay, explained
from .parameters import first_problem, given, refusal
from .qt import tr
from .reading import CellFeatures, Features, Snapshot, is_text_file, made_parcels, shows_a_change
from .records import is_result
from .threads import lasting_crs
from .writing import Destinations, Writer, rehearse


def active_parcels() -> QgsVectorLayer | None:
    """The active layer, if there is one and it holds polygons, and is no result."""
    on_screen = utils.iface is not None and threading.current_thread() is threading.main_thread()
    layer = utils.iface.activeLayer() if on_screen else None
    polygons = isinstance(layer, QgsVectorLayer) and qt.DIMENSIONS.get(layer.geometryType()) == 2
    return layer if polygons and not is_result(layer) else None


class PlanningAlgorithm(Algorithm):
    """Runs any task but the installer: takes a snapshot, has it solved, and writes the outcome."""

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
            items = value if isinstance(value, list) else [value]
            is_text = option.is_table or (option.holds_records and any(map(is_text_file, items)))
            checked = value is not None and not is_text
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
        with lasting_crs(), explained(feedback):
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
        snapshot = self.__dict__.pop("_snapshot")
        destinations = self.__dict__.pop("_destinations")
        planner = feedback if isinstance(feedback, PlannerFeedback) else None
        results: dict[str, Any] = {}
        with lasting_crs(), explained(feedback), files.temporary_folder() as folder:
            job = self._read_job(snapshot, destinations, folder, feedback)
            warnings = []
            if planner is not None and not job.check_only:
                planner.digests = snapshot.digests(job.parcels, job.inputs)
                warnings = self._changes_since_the_earlier_run(planner, snapshot)
            rehearse(self.task, destinations, snapshot.parcels, feedback)
            outcome = run_job(job, packages(), Relay(feedback))
            outcome.findings.warnings += warnings
            if not job.check_only:
                features = _features_of_the_result(outcome, snapshot.parcels, feedback)
                made = {name: folder / job.wanted[name] for name in destinations.files}
                writer = Writer(self, parameters, context, feedback, destinations)
                keep_in = planner.keep_in if planner else None
                results = writer.write(outcome, features, made, keep_in)
        for line in outcome.findings.summary + outcome.findings.proof:
            feedback.pushInfo(line)
        if planner is not None:
            planner.outcome = outcome
        return {**outcome.values, **results}

    def _read_job(
        self,
        snapshot: Snapshot,
        destinations: Destinations,
        folder: Path,
        feedback: QgsProcessingFeedback,
    ) -> Job:
        wanted = {name: name + path.suffix for name, path in destinations.files.items()}
        wanted.update((name, name) for name in destinations.sinks)
        parcels, inputs = snapshot.read(folder, feedback)
        for_planner = isinstance(feedback, PlannerFeedback)
        return Job(
            name=self.task.id,
            parcels=parcels,
            inputs=inputs,
            wanted=wanted,
            settings=snapshot.settings,
            folder=str(folder),
            check_only=for_planner and feedback.check_only,
            wants_alternatives=for_planner,
        )

    def _changes_since_the_earlier_run(
        self, planner: PlannerFeedback, snapshot: Snapshot
    ) -> list[str]:
        """A warning if the data has changed since the run that is gone back to. A repeat stops."""
        changed = [
            self.task.options[name]
            for name, digest in planner.digests.items()
            if shows_a_change(planner.earlier_digests.get(name, digest), digest)
        ]
        # With other parcels, all their fields differ too.
        names = {option.name for option in changed}
        changed = [x for x in changed if x.parent is None or x.parent.name not in names]
        if not changed:
            return []
        listed = "; ".join(f"{snapshot.names[x.name]} ({tr(x.label)})" for x in changed)
        if planner.is_repeat:
            text = tr(
                "This run cannot be repeated, since its data has changed: {}. Its settings are "
                "now in the form. Click Run to plan with the data as it is now."
            )
            raise JobError(text.format(listed), changed[0].name)
        snapshot.settings[tr("Changed since the plan was made")] = listed
        text = tr("This is of the data as it is now, which has changed since the plan: {}.")
        return [text.format(listed)]


def _features_of_the_result(
    outcome: Outcome, parcels: Features | None, feedback: QgsProcessingFeedback
) -> Features | None:
    """The parcels that were given, or else the cells or the shapes that the job made."""
    if isinstance(parcels, CellFeatures) and outcome.cells:
        parcels.fill(outcome.cells, feedback)
    if parcels is not None and outcome.shapes is not None:
        return made_parcels(outcome.shapes, outcome.crs, parcels)
    return parcels
