"""What every algorithm of the provider has in common."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
)

from ..options import Task
from ..worker import packages_folder
from .parameters import parameters_of
from .qt import tr

PROVIDER_ID = "robustconservation"


def packages() -> Path:
    """The folder in the profile that the solver's packages are installed into."""
    return packages_folder(QgsApplication.qgisSettingsDirPath())


class Algorithm(QgsProcessingAlgorithm):
    """An algorithm whose names, parameters and outputs come from the declaration of its `task`."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        self.task = task

    def name(self) -> str:
        return self.task.id

    def displayName(self) -> str:
        return tr(self.task.title)

    def shortHelpString(self) -> str:
        return tr(self.task.help)

    def groupId(self) -> str:
        return self.task.group

    def group(self) -> str:
        return {
            "treatments": tr("Invasion control"),
            "reserves": tr("Reserves"),
            "marxan": tr("Marxan"),
            "helpers": tr("Before and after a plan"),
            "setup": tr("Set-up"),
        }[self.task.group]

    def icon(self) -> Any:
        return self.provider().icon() if self.provider() else super().icon()

    def createInstance(self) -> Algorithm:
        return type(self)(self.task)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in parameters_of(self.task):
            self.addParameter(parameter)
        for returned in self.task.returns:
            kind = QgsProcessingOutputString if returned.is_text else QgsProcessingOutputNumber
            self.addOutput(kind(returned.name, tr(returned.label)))
