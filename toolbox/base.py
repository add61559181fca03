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

from ..worker.install import packages_folder
from .define import Parameter
from .qt import tr

PROVIDER_ID = "robustconservation"
_TEXT_RETURNS = ("STATUS", "STOP_REASON", "FOLDER")


def packages() -> Path:
    return packages_folder(QgsApplication.qgisSettingsDirPath())


class Algorithm(QgsProcessingAlgorithm):
    ID = ""
    GROUP = ""

    def parameters(self) -> list[Parameter]:
        raise NotImplementedError

    def returns(self) -> dict[str, str]:
        """The name and label of each number or text that is returned."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return {
            "treatments": tr("Invasion control"),
            "reserves": tr("Reserves"),
            "marxan": tr("Marxan"),
            "setup": tr("Set-up"),
        }[self.GROUP]

    def icon(self) -> Any:
        return self.provider().icon() if self.provider() else super().icon()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in self.parameters():
            self.addParameter(parameter)
        for name, label in self.returns().items():
            kind = QgsProcessingOutputString if name in _TEXT_RETURNS else QgsProcessingOutputNumber
            self.addOutput(kind(name, label))
